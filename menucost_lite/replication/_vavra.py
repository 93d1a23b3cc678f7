"""How each number of Vavra (2013) is recomputed."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import data, ss
from ..volatility import Economy, Equilibrium, Grid
from ._computed import Estimate, against_one_run, estimates, slow


def band() -> dict[str, float]:
    """Read Proposition 1's constants off the exact solver, which does not contain them."""
    b, k, sigma = 5.0, 0.003, 0.13
    exact: Any = ss.Quadratic(b=b, k=k, sigma=sigma, r=0).solve()
    costlier: Any = ss.Quadratic(b=b, k=2 * k, sigma=sigma, r=0).solve()
    return {
        "constant": exact.upper**4 * b / (k * sigma**2),
        "exponent": np.log2(costlier.upper / exact.upper),
        "frequency": b * sigma**2 / (k * exact.frequency**2),
        "dispersion": exact.std_changes / exact.upper,
    }


_MONTHS, _SAMPLE, _FIRMS, _BURN_IN = 14_400, 288, 5000, 100
_BATCHES = 5  # independent simulations as long as the paper's, for standard errors
_GRID = "at 171 × 21 × 14 × 5 points, with the rule fitted on 14,400 months (seed 0)"
_DATA = {
    "frequency": 0.11,
    "share_up": 0.65,
    "size_up": 0.07,
    "size_down": 0.09,
    "share_small": 0.33,
    "kurtosis": 6.4,
}


def costs() -> dict[str, float]:
    economy = Economy()
    frequency = economy.stationary().frequency
    total = 100 * economy.menu_cost * (frequency - economy.free_resets)
    return {"total": total, "per_change": total / frequency}


@slow("a least-squares fit of the stationary economy.")
def calibration() -> dict[str, float]:
    start = Economy(theta=3, f=0.003, free_resets=0.04, p_z=0.06, rho_z=0.35, sigma_z=0.1)
    return asdict(start.calibrate(_DATA, closest=True))


def _sample(solution: Equilibrium, seed: int) -> dict[str, float]:
    """Measure one panel as long as the paper's data, filtered as they are."""
    from statsmodels.tsa.filters.bk_filter import bkfilter

    history = solution.simulate(_BURN_IN + _SAMPLE, seed=seed)
    prices = solution.panel(history, _FIRMS, seed=seed)["price"].to_numpy().reshape(_FIRMS, -1)
    every = np.diff(np.log(prices))[:, -_SAMPLE:]
    changes = pd.DataFrame(np.where(every != 0, every, np.nan))
    frequency, dispersion, pooled = changes.notna().mean(), changes.std(), every[every != 0]
    output = history["output"].to_numpy()[-_SAMPLE:]
    series: list[Any] = [dispersion, frequency, output, dispersion / frequency]
    correlation = np.corrcoef(bkfilter(np.transpose(series), 18, 96, 33).T)
    return {
        "frequency": frequency.mean(),
        "share_up": np.mean(pooled > 0),
        "size_up": pooled[pooled > 0].mean(),
        "size_down": -pooled[pooled < 0].mean(),
        "share_small": np.mean(np.abs(pooled) < np.abs(pooled).mean() / 2),
        "kurtosis": np.mean((pooled - pooled.mean()) ** 4) / pooled.var() ** 2,
        "dispersion_frequency": correlation[0, 1],
        "dispersion_output": correlation[0, 2],
        "frequency_output": correlation[1, 2],
        "ratio_output": correlation[3, 2],
        "intensive": 100 * frequency.mean() ** 2 * changes.mean().var() / every.mean(0).var(ddof=1),
    }


@slow(f"{_GRID}; 50 panels of 5,000 firms for 288 months (seeds 0 to 49).")
def fit() -> dict[str, Estimate]:
    found: dict[str, Estimate] = {}
    for name, economy in {"both": Economy(), "first": Economy(sigma_d=0)}.items():
        solution = economy.equilibrium()
        runs = pd.DataFrame([_sample(solution, seed) for seed in range(_MONTHS // _SAMPLE)])
        errors = math.sqrt(2) * runs.sem()  # the paper's simulation is as long as ours
        found |= estimates(name, runs.mean(), errors)
    baseline = Economy().equilibrium()
    return found | {
        "r_squared": Estimate(baseline.r_squared),
        "den_haan": Estimate(100 * baseline.den_haan_max),
    }


def _near(series: Any, percentile: int) -> Any:
    return series.index[(100 * series.rank(pct=True) - percentile).abs() < 2.5]


def _responses(solution: Equilibrium, seed: int, *, dynamic: bool) -> dict[str, float]:
    """Return the responses at percentiles of volatility and output, in percent of the shock."""
    history = solution.simulate(_MONTHS, seed=seed)
    found: dict[str, float] = {}
    for k in (10, 50, 90):
        dates = _near(history["volatility"], k)
        mean = 100 * history.loc[dates].mean()
        found |= {f"price_{k}": mean["flexibility"], f"output_{k}": 100 - mean["flexibility"]}
        found |= {f"intensive_{k}": mean["frequency"], f"extensive_{k}": mean["extensive_margin"]}
        found[f"cycle_{k}"] = history["flexibility"][_near(history["output"], k)].mean()
        if dynamic:
            output = solution.impulse_response(history, dates[::8])["output"].to_numpy() / 0.002
            found[f"total_{k}"] = 100 * output.sum()
            found[f"half_life_{k}"] = np.interp(-output[0] / 2, -output[:12], np.arange(12))

    def rise(name: str, high: int, low: int) -> float:
        return 100 * (found[f"{name}_{high}"] / found[f"{name}_{low}"] - 1)

    tradeoff = (1 + rise("price", 90, 10) / 100) * (1 + rise("output", 10, 90) / 100)
    extensive, intensive = (found[f"{m}_90"] - found[f"{m}_10"] for m in ("extensive", "intensive"))
    found |= {
        "with_volatility": rise("price", 90, 10),
        "with_recession": rise("cycle", 10, 90),
        "output_rise": rise("output", 10, 90),
        "inflation_needed": 100 * (tradeoff - 1),
        "extensive_share": extensive / (extensive + intensive),
    }
    if dynamic:
        found |= {"total_rise": rise("total", 10, 90), "half_life_rise": rise("half_life", 10, 90)}
    return found


@slow(
    f"{_GRID}, or 4 points for χ in the variants with another state; 5 simulations of 14,400 "
    "months (seeds 1 to 5), averaged over months within 2.5 points of each percentile."
)
def policy() -> dict[str, Estimate]:
    base, tied = Economy(), 0.76  # at this share, dispersion and output correlate as in the data
    loose = math.sqrt(1 - tied**2) * base.sigma_d
    matched = replace(base, sigma_d=tied * base.sigma_d, sigma_v=loose)
    brief = loose * math.sqrt((1 - 0.7**2) / (1 - base.rho_v**2))
    cases = {
        "base": base,
        "matched": matched,
        "brief": replace(matched, rho_v=0.7, sigma_v=brief),
        "small": replace(base, sigma_d=base.sigma_d / 2),
        "growth": replace(base, rho_s=0.61),
    }
    found: dict[str, Estimate] = {}
    for name, economy in cases.items():
        grid = Grid(gaps=4) if name in ("matched", "brief", "growth") else None
        solution, dynamic = economy.equilibrium(grid), name in ("base", "growth")
        runs = [_responses(solution, seed, dynamic=dynamic) for seed in range(1, 1 + _BATCHES)]
        found |= against_one_run(name, pd.DataFrame(runs))
    return found


@slow(f"{_GRID}; CPI less shelter and industrial production, demeaned.")
def episodes() -> dict[str, float]:
    economy = Economy()
    levels: Any = pd.concat([data.us_cpi(), data.us_series("INDPRO")], axis=1)
    growth = levels.map(np.log).diff()["1988":"2011"]
    inflation, output = (column - column.mean() for _, column in growth.items())
    solution = economy.equilibrium()
    history = solution.match(inflation + economy.mu, output, clip=True)
    calm, stormy = (
        solution.impulse_response(history, date)["output"].sum() for date in ("1995-09", "2001-10")
    )
    return {"rise": 100 * (calm / stormy - 1)}
