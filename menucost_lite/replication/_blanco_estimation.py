"""How the numbers of Blanco, Boar, Jones and Midrigan's section 6.4 are recomputed."""

from ..accelerator import ThreeShockEconomy, us_observables
from ._computed import Estimate, Group, Slow

_CHAINS, _DRAWS, _PARTICLES, _SEED = 4, 3000, 1000, 0


def _as_printed(name: str) -> float:
    return 100 if name.startswith("sigma") else 1


def _mode() -> dict[str, float]:
    mode = ThreeShockEconomy().posterior_mode(us_observables())
    return {str(name): _as_printed(str(name)) * value for name, value in mode.values.items()}


def _posterior() -> dict[str, float | Estimate]:
    posterior = ThreeShockEconomy().estimate(
        us_observables(), chains=_CHAINS, draws=_DRAWS, particles=_PARTICLES, seed=_SEED
    )
    found: dict[str, float | Estimate] = {}
    for label, probability in {"median": 0.5, "low": 0.05, "high": 0.95}.items():
        for name, value, error in posterior.quantile(probability).itertuples():
            found[f"{name}_{label}"] = Estimate(*(_as_printed(name) * v for v in (value, error)))
    table, record = posterior.summary(), posterior.record
    return found | {  # no row has these; they say how far the run can be trusted
        "largest_r_hat": table["r_hat"].max(),
        "least_ess": table["ess"].min(),
        "most_ess": table["ess"].max(),
        "acceptance": posterior.acceptance.mean(),
        "share_degenerate": (record["degenerate"] > 0).mean(),
        "share_unsolved": record["unsolved"].mean(),
    }


def _history() -> dict[str, float]:
    economy, observed = ThreeShockEconomy(), us_observables()
    K = economy.history(observed)["K"]
    bootstrap = economy.filter(observed, proposal="bootstrap", particles=10_000, degenerate="keep")
    return {
        "K_1990s": K["1990":"1999"].min(),
        "K_high": K["1970":"1989"].max(),
        "degenerate_2009": "2009Q1" in bootstrap.degenerate,
        "degenerate_2020": "2020Q2" in bootstrap.degenerate,
    }


GROUPS: dict[str, Group] = {
    "linear_mode": _mode,
    "estimation": Slow(
        _posterior,
        f"{_CHAINS} chains of {_DRAWS:,} draws, the first 25% discarded, with a guided filter "
        f"of {_PARTICLES:,} particles and seed {_SEED}.",
    ),
    "three_shocks": _history,
}
