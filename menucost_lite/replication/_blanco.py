"""How each number of Blanco, Boar, Jones and Midrigan is recomputed, in the chapters' order.

A group whose name ends in 2026 is for their version of February 2026.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermegauss
from scipy.optimize import minimize_scalar

from .. import accelerator, data
from ..accelerator import Economy, TaylorEconomy, ThreeShockEconomy, us_observables
from ..errors import ModelNotice
from ._computed import Estimate, against_one_run, estimates, slow

_SAMPLE = slice("1962Q1", "2023Q4")
_QUARTERS, _REPEATS = 10_000, 12  # the length of the paper's simulation, and how many we run
_BLOCKS = 10  # stretches of a simulation, each so long that they are nearly independent
_TARGETS = {"mean_inflation": 3.517, "std_inflation": 2.739, "mean_frequency": 0.297}
_SLOPE = {"slope": 0.016}
_CHAINS, _DRAWS, _PARTICLES, _SEED = 4, 3000, 1000, 0


def _published() -> dict[str, Any]:
    """The economies of Tables 1 to 4."""
    return {
        "base": Economy(),
        "calvo": Economy(xi=math.inf, n_bar=0.297, sigma=0.024),
        "theta6": Economy(eta=1, xi=0.365, n_bar=0.232, sigma=0.019),
        "theta3": Economy(eta=1, theta=3, xi=0.109, n_bar=0.227, sigma=0.018),
        "products": Economy(xi=17, n_bar=0, sigma=0.023, sigma_z=0.068),
        "taylor": TaylorEconomy(),
        "persistent": TaylorEconomy(mu=0.037, xi=1.688, rho_u=0.685, sigma_u=0.00551),
    }


def _us_inflation(smooth: int = 3) -> Any:
    return data.quarterly_inflation(data.us_cpi(), smooth=smooth).loc[_SAMPLE]


def _at_trends(economy: Any, trends: dict[int, float]) -> dict[str, float]:
    """Return n and the slopes at each trend, which is named by its percentage."""
    found: dict[str, float] = {}
    for percent, mu in trends.items():
        moved = replace(economy, mu=mu)
        n, slope = moved.steady_state().n, moved.elasticities()
        found |= {f"n_{percent}": n, f"K_{percent}": slope.K, f"kappa_{percent}": slope.kappa}
    return found


def _peak(economy: Any) -> dict[str, float]:
    """Find the trend at which steady-state output is highest."""

    def output(mu: float) -> Any:
        return replace(economy, mu=mu).steady_state().output

    peak = minimize_scalar(lambda mu: -output(mu), bounds=(0, 0.02), options={"xatol": 1e-8}).x
    return {"peak_inflation": 100 * peak, "peak_output": 100 * (output(peak) / output(0) - 1)}


def steady_state() -> dict[str, float]:
    return _at_trends(Economy(), {0: 0, 10: 4 * math.log(1.025)}) | _peak(Economy())


def slopes() -> dict[str, float]:
    return _at_trends(Economy(), {0: 0, 10: math.log(1.1)})


def responses() -> dict[str, float]:
    high = Economy(mu=4 * math.log(1.025))
    fixed = replace(high, xi=math.inf, n_bar=high.steady_state().n)
    found = {"frequency_10": high.impulse_response()["frequency"].iloc[0]}
    for name, economy in {"0": Economy(mu=0), "10_fixed": fixed, "10": high}.items():
        output = 100 * economy.impulse_response(horizon=400)["output"]
        found |= {f"impact_{name}": output.iloc[0], f"cumulative_{name}": output.sum()}
    return found


def large_shocks() -> dict[str, float]:
    economy = Economy()
    fixed = replace(economy, xi=math.inf, n_bar=economy.steady_state().n)
    chosen, held = (case.impulse_response(0.1, 200, "nonlinear") for case in (economy, fixed))
    return {
        "frequency": chosen["frequency"].iloc[0],
        "ratio": chosen["output"].sum() / held["output"].sum(),
    }


def accuracy() -> dict[str, float | Estimate]:
    economy = Economy()
    shocks = economy.sigma * np.random.default_rng(0).standard_normal(_QUARTERS)
    projected, errors = _by_projection(economy.global_solution(), shocks)
    perturbed, perturbed_errors = _by_perturbation(economy, shocks)
    worst: Any = (perturbed["n"] - projected["n"]).abs()[projected["pi"] < 1].idxmax()
    blocks = perturbed_errors.reshape(_BLOCKS, -1).mean(axis=1)
    return {
        "mean": errors.mean(),
        "max": errors.max(),
        "perturbed_mean": Estimate(blocks.mean(), blocks.std(ddof=1) * math.sqrt(2 / _BLOCKS)),
        "perturbed_max": perturbed_errors.max(),
        "deflation": 400 * math.log(projected["pi"][worst]),
        "perturbed_deflation": 400 * math.log(perturbed["pi"][worst]),
        "frequency": projected["n"][worst],
        "perturbed_frequency": perturbed["n"][worst],
    }


def _by_projection(solution: accelerator.GlobalSolution, shocks: Any) -> tuple[pd.DataFrame, Any]:
    """Return the levels of the variables along a simulation, and their errors."""

    def named(table: Any) -> Any:
        return table.assign(pi=np.exp(table.inflation), n=table.frequency, p=1 / table.output)

    def ahead(shock: float) -> Any:
        s = levels["p"] / np.exp(economy.mu / 4 + shock)
        return named(solution.evaluate(s, levels["x"], tolerance=math.inf))

    economy, levels = solution.economy, named(solution.simulate(shocks, tolerance=math.inf))
    start = named(solution.stochastic_steady_state().to_frame().T).iloc[0]
    return levels, _euler_errors(economy, start, levels, shocks, ahead)


def _by_perturbation(economy: Economy, shocks: Any) -> tuple[pd.DataFrame, Any]:
    """Do as :func:`_by_projection`, at third order."""

    def ahead(shock: float) -> Any:
        moved = rule.step(np.log((levels / rest).to_numpy().T), np.full((1, len(shocks)), shock))
        return pd.DataFrame(np.exp(moved.T), columns=list(rule.variables)) * rest

    rule = economy.perturbation().rule
    rest, levels = rule.steady_state, rule.simulate(shocks)
    return levels, _euler_errors(economy, rest, levels, shocks, ahead)


def _euler_errors(
    economy: Economy, start: Any, levels: pd.DataFrame, shocks: Any, ahead: Callable[[float], Any]
) -> Any:
    """Return the errors [quarter, equation], relative to the variable that each determines.

    ``ahead`` gives the levels that follow each quarter, if the next shock is the one given.
    """
    from ..symbolic import to_numpy

    model = economy.equations()
    n = model.symbols("n")
    relative = to_numpy(
        [(eq.lhs - eq.rhs) / (n if eq.lhs.has(n) else eq.lhs) for eq in model.equations.values()]
    )
    point: dict[Any, Any] = asdict(economy)
    point |= {model.shocks[0]: shocks}
    for v in model.variables:
        point |= {v: levels[v.stem], v(-1): levels[v.stem].shift(fill_value=start[v.stem])}
    total = 0
    for node, weight in zip(*hermegauss(5), strict=True):
        later = ahead(float(economy.sigma * node))
        total += weight * relative(point | {v(1): later[v.stem] for v in model.variables})
    return np.abs(total) / math.sqrt(2 * math.pi)


def _simulated(prefix: str, economy: Any, perturbed: bool) -> dict[str, Estimate]:
    """Set the mean of several simulations as long as the paper's against one more, the paper's.

    The standard errors come from blocks of quarters. A dozen whole runs are too few to show them.
    """

    def measured(path: pd.DataFrame) -> pd.Series:
        found = accelerator.moments(path["inflation"], path["frequency"])
        if not perturbed and economy.xi < math.inf:
            repricing = economy.xi / 2 * (path["frequency"] - economy.n_bar) ** 2
            production = (path["output"] / path["x"] ** economy.theta) ** (1 / economy.eta)
            found["repricing_labour"] = 100 * (repricing / (repricing + production)).mean()
        return found

    size = economy.sigma if isinstance(economy, Economy) else economy.sigma_u
    runs, blocks = [], []
    for shocks in size * np.random.default_rng(0).standard_normal((_REPEATS, _QUARTERS)):
        with warnings.catch_warnings(action="ignore", category=ModelNotice):
            if perturbed:
                path = economy.perturbation().simulate(shocks)
            else:
                path = economy.global_solution().simulate(shocks, tolerance=math.inf)
        runs.append(measured(path))
        blocks += [measured(path.iloc[part]) for part in np.split(np.arange(_QUARTERS), _BLOCKS)]
    error = pd.DataFrame(blocks).std() * math.sqrt((1 + 1 / _REPEATS) / _BLOCKS)
    return estimates(prefix, pd.DataFrame(runs).mean(), error)


@slow(
    f"the mean of {_REPEATS} simulations of {_QUARTERS:,} quarters (seed 0) at the published "
    "parameters, by projection, or at third order under a Taylor rule. Standard errors come "
    f"from blocks of {_QUARTERS // _BLOCKS:,} quarters. The size of price changes is at third "
    "order."
)
def moments() -> dict[str, Estimate]:
    found = _simulated("perturbed", Economy(), True)
    for name, economy in _published().items():
        found |= _simulated(name, economy, not isinstance(economy, Economy))
    products = _published()["products"]
    runs = [products.moments(quarters=2 * _QUARTERS, seed=s)["value"] for s in range(_REPEATS)]
    return found | against_one_run("products", pd.DataFrame(runs)[["std_changes"]])


@slow(
    f"the mean of {_REPEATS} calibrations of the third-order solution to the printed targets, "
    f"each on {_QUARTERS:,} shocks and their negatives (seeds 0 to {_REPEATS - 1})."
)
def calibration() -> dict[str, Estimate]:
    special: dict[str, tuple[dict[str, float], list[str] | None]] = {
        "calvo": ({}, None),
        "products": ({"std_changes": 0.129}, ["mu", "sigma", "xi", "sigma_z"]),
        "persistent": (_SLOPE | {"autocorr_inflation": 0.942}, None),
    }
    found: dict[str, Estimate] = {}
    for name, economy in _published().items():
        extra, free = special.get(name, (_SLOPE, None))
        fits = [
            asdict(economy.calibrate(_TARGETS | extra, free=free, quarters=2 * _QUARTERS, seed=s))
            for s in range(_REPEATS)
        ]
        runs = pd.DataFrame(fits).replace(math.inf, 0)
        if "sigma_u" in runs:
            runs["sigma_u"] *= 100
        fitted = runs.filter(["mu", "sigma", "sigma_u", "sigma_z", "rho_u", "n_bar", "xi"])
        found |= against_one_run(name, fitted)
    return found


def inflation() -> dict[str, float]:
    annual = (100 * data.quarterly_inflation(data.us_cpi()).rolling(4).sum()).loc[_SAMPLE]
    return {
        "mean": annual.mean(),
        "std": annual.std(),
        "autocorr": annual.autocorr(),
        "in_1980": annual["1980Q1"],
        "in_1995": annual["1995Q1"],
    }


def _through_us_history(economy: Any) -> dict[str, float]:
    """Match US inflation, and measure the slopes and the frequency at the paper's dates."""
    with warnings.catch_warnings(action="ignore", category=ModelNotice):  # see chapter 14
        table = economy.history(_us_inflation())
    found: dict[str, float] = {}
    for name, path in {"K": table["K"], "kappa": table["kappa"], "n": table["frequency"]}.items():
        found |= {f"{name}_low": path.min(), f"{name}_high": path.max()}
        found |= {f"{name}_{year}": path[f"{year}Q1"] for year in (1980, 1995, 2019, 2022)}
    return found | {
        "K_1990s": table["K"]["1990":"1999"].mean(),
        "K_ratio": found["K_2022"] / found["K_2019"],
        "kappa_share": found["kappa_high"] / found["K_high"],
    }


def history() -> dict[str, float]:
    return _through_us_history(Economy())


def policy() -> dict[str, float]:
    solution = Economy().global_solution()
    matched: Any = solution.match(_us_inflation())
    ratio: Any = solution.sacrifice_ratio(matched)

    def cumulative(date: str, on: bool) -> float:
        response = solution.impulse_response(matched.loc[date], horizon=100, accelerator=on)
        return float(100 * response["output"].sum())

    return {
        "output_1995": cumulative("1995Q1", True),
        "output_1980": cumulative("1980Q1", True),
        "output_1980_off": cumulative("1980Q1", False),
        "sacrifice_low": ratio.max(),
        "sacrifice_1990s": ratio["1990":"1999"].max(),
        "sacrifice_high": ratio.min(),
        "sacrifice_2019": ratio["2019"].mean(),
        "sacrifice_2022": ratio["2022Q1"],
        "sacrifice_2023": ratio["2023Q4"],
        "raw_peak": solution.match(_us_inflation(smooth=1))["K"].max(),
    }


def variants() -> dict[str, float]:
    found = {
        f"{name}_{key}": value
        for name in ("theta6", "products", "taylor", "persistent")
        for key, value in _through_us_history(_published()[name]).items()
    }
    rise = {c: found[f"theta6_{c}_high"] - found[f"theta6_{c}_low"] for c in ("K", "kappa")}
    return found | {
        "theta6_share": rise["kappa"] / rise["K"],
        "products_share": found["products_kappa_share"],
    }


def _as_printed(name: str) -> float:
    return 100 if name.startswith("sigma") else 1


def linear_mode() -> dict[str, float]:
    mode = ThreeShockEconomy().posterior_mode(us_observables())
    return {str(name): _as_printed(str(name)) * value for name, value in mode.values.items()}


@slow(
    f"{_CHAINS} chains of {_DRAWS:,} draws, the first 25% discarded, with a guided filter "
    f"of {_PARTICLES:,} particles and seed {_SEED}."
)
def estimation() -> dict[str, float | Estimate]:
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


def three_shocks() -> dict[str, float]:
    economy, observed = ThreeShockEconomy(), us_observables()
    K = economy.history(observed)["K"]
    bootstrap = economy.filter(observed, proposal="bootstrap", particles=10_000, degenerate="keep")
    return {
        "K_1990s": K["1990":"1999"].min(),
        "K_high": K["1970":"1989"].max(),
        "degenerate_2009": "2009Q1" in bootstrap.degenerate,
        "degenerate_2020": "2020Q2" in bootstrap.degenerate,
    }


def steady_2026() -> dict[str, float]:
    economy, mu = TaylorEconomy.february_2026(), math.log(1.08)
    response = replace(economy, mu=mu).impulse_response(-float(economy.sigma_u) / 4)
    found = _at_trends(economy, {0: 0, 8: mu}) | _peak(economy)
    return found | {"n_shock": response["frequency"].iloc[0]}


def history_2026() -> dict[str, float]:
    return _through_us_history(TaylorEconomy.february_2026())


def moments_2026() -> dict[str, Estimate]:
    ours = 100_000  # quarters; that the paper simulates as many as in 2025 is our assumption
    both = math.sqrt(1 + ours / _QUARTERS)  # the error of the gap, over that of our simulation
    found: dict[str, Estimate] = {}
    for prefix in ("base", "calvo"):
        table = TaylorEconomy.february_2026(calvo=prefix == "calvo").moments(quarters=ours)
        found |= estimates(prefix, table["value"], both * table["error"])
    return found
