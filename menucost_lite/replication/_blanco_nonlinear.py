"""How Blanco, Boar, Jones and Midrigan's simulated and nonlinear results are recomputed."""

import math
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermegauss

from .. import accelerator, data
from ..accelerator import Economy
from ..errors import ModelNotice
from ._computed import Estimate, Group, Slow

_QUARTERS, _REPEATS = 10_000, 12  # the length of the paper's simulation, and how many we run
_BLOCKS = 10  # stretches of a simulation, each so long that they are nearly independent
_TARGETS = {"mean_inflation": 3.517, "std_inflation": 2.739, "mean_frequency": 0.297}
_SLOPE = {"slope": 0.016}


def _published() -> dict[str, Any]:
    """The economies of Tables 1 to 4."""
    return {
        "base": Economy(),
        "calvo": Economy(xi=math.inf, n_bar=0.297, sigma=0.024),
        "theta6": Economy(eta=1, xi=0.365, n_bar=0.232, sigma=0.019),
        "theta3": Economy(eta=1, theta=3, xi=0.109, n_bar=0.227, sigma=0.018),
        "products": Economy(xi=17, n_bar=0, sigma=0.023, sigma_z=0.068),
        "taylor": accelerator.TaylorEconomy(),
        "persistent": accelerator.TaylorEconomy(mu=0.037, xi=1.688, rho_u=0.685, sigma_u=0.00551),
    }


def _us_inflation(smooth: int = 3) -> Any:
    series: Any = data.quarterly_inflation(data.us_cpi(), smooth=smooth)
    return series["1962Q1":"2023Q4"]


def _large_shocks() -> dict[str, float]:
    economy = Economy()
    fixed = replace(economy, xi=math.inf, n_bar=economy.steady_state().n)
    chosen, held = (case.impulse_response(0.1, 200, "nonlinear") for case in (economy, fixed))
    return {
        "frequency": chosen["frequency"].iloc[0],
        "ratio": chosen["output"].sum() / held["output"].sum(),
    }


def _accuracy() -> dict[str, float | Estimate]:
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


def _policy() -> dict[str, float]:
    solution = Economy().global_solution()
    history: Any = solution.match(_us_inflation())
    ratio: Any = solution.sacrifice_ratio(history)

    def cumulative(date: str, on: bool) -> float:
        response = solution.impulse_response(history.loc[date], horizon=100, accelerator=on)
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


def _variants() -> dict[str, float]:
    found, economies = {}, _published()
    for name in ("theta6", "products", "taylor", "persistent"):
        with warnings.catch_warnings(action="ignore", category=ModelNotice):  # see chapter 14
            history = economies[name].history(_us_inflation())
        for column in ("K", "kappa"):
            found[f"{name}_{column}_low"] = history[column].min()
            found[f"{name}_{column}_high"] = history[column].max()
        found[f"{name}_K_1990s"] = history["K"]["1990":"1999"].mean()
    rise = {c: found[f"theta6_{c}_high"] - found[f"theta6_{c}_low"] for c in ("K", "kappa")}
    return found | {
        "theta6_share": rise["kappa"] / rise["K"],
        "products_share": found["products_kappa_high"] / found["products_K_high"],
    }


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
    mean = pd.DataFrame(runs).mean()
    error = pd.DataFrame(blocks).std() * math.sqrt((1 + 1 / _REPEATS) / _BLOCKS)
    return {f"{prefix}_{name}": Estimate(mean[name], error[name]) for name in mean.index}


def _estimates(prefix: str, runs: pd.DataFrame) -> dict[str, Estimate]:
    """Set the mean of our runs against one more run, the paper's."""
    error = runs.std() * math.sqrt(1 + 1 / len(runs))
    return {f"{prefix}_{name}": Estimate(runs[name].mean(), error[name]) for name in runs.columns}


def _moments() -> dict[str, Estimate]:
    found = _simulated("perturbed", Economy(), True)
    for name, economy in _published().items():
        found |= _simulated(name, economy, not isinstance(economy, Economy))
    products = _published()["products"]
    runs = [products.moments(quarters=2 * _QUARTERS, seed=s)["value"] for s in range(_REPEATS)]
    found |= _estimates("products", pd.DataFrame(runs)[["std_changes"]])
    return found


def _calibration() -> dict[str, Estimate]:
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
        found |= _estimates(
            name, runs.filter(["mu", "sigma", "sigma_u", "sigma_z", "rho_u", "n_bar", "xi"])
        )
    return found


GROUPS: dict[str, Group] = {
    "large_shocks": _large_shocks,
    "accuracy": _accuracy,
    "policy": _policy,
    "variants": _variants,
    "moments": Slow(
        _moments,
        f"the mean of {_REPEATS} simulations of {_QUARTERS:,} quarters (seed 0) at the published "
        "parameters, by projection, or at third order under a Taylor rule. Standard errors come "
        f"from blocks of {_QUARTERS // _BLOCKS:,} quarters. The size of price changes is at third "
        "order.",
    ),
    "calibration": Slow(
        _calibration,
        f"the mean of {_REPEATS} calibrations of the third-order solution to the printed targets, "
        f"each on {_QUARTERS:,} shocks and their negatives (seeds 0 to {_REPEATS - 1}).",
    ),
}
