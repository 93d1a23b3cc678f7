"""How each number of Rigato (2018) is recomputed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..information import Economy
from ._computed import Estimate, slow

_STATISTICS = ["frequency", "mean_abs_size", "median_abs_size", "std_changes", "squared_size"]
_UK = {
    "": [0.1127, 0.0931, 0.0571, 0.1407, 0.0088],
    "food: ": [0.1766, 0.0905, 0.0562, 0.1333, 0.0083],
    "manufactures: ": [0.0885, 0.1025, 0.0673, 0.1526, 0.0107],
    "services: ": [0.0788, 0.0867, 0.0531, 0.1289, 0.0077],
}
_PRODUCTS = {
    "food × manufactures": 0.0093,
    "food × services": 0.0079,
    "manufactures × services": 0.0089,
}


def rigato_moments(*, one_sector: bool = False) -> pd.Series[float]:
    """Return the UK moments that Rigato prints in his Table 4.4, or in Table 4.2 for one sector."""
    found = {
        prefix + name: value
        for prefix, values in _UK.items()
        for name, value in zip(_STATISTICS, values, strict=True)
        if one_sector != bool(prefix)
    }
    return pd.Series(found if one_sector else found | _PRODUCTS, name="UK data")


def _key(name: Any) -> str:
    return str(name).replace(": ", "_").replace(" × ", "_")


@slow("400 samples of 2,000 firms a sector for 120 months (seed 0).")
def moments() -> dict[str, Estimate]:
    found: dict[str, Estimate] = {}
    for economy in (Economy.one_sector(), Economy()):
        samples = economy.moments(paths=400, firms=2000)
        found |= {_key(k): Estimate(v.mean(), v.std() / len(v) ** 0.5) for k, v in samples.items()}
    return found


@slow(
    "relative weights, 60 samples of 1,000 firms a sector for 120 months (seed 0), starting "
    "from the published estimates."
)
def estimates() -> dict[str, Estimate]:
    found, paths = {}, 60
    for prefix, economy in {"one": Economy.one_sector(), "three": Economy()}.items():
        fit = economy.estimate(rigato_moments(one_sector=prefix == "one"), paths=paths)
        for name, (value, error) in fit.estimates.iterrows():
            # Both estimates use the same data, so only the simulation's part of the error counts.
            found[f"{prefix}_{_key(name)}"] = Estimate(value, error / (1 + paths) ** 0.5)
            found[f"{prefix}_{_key(name)}_error"] = Estimate(error)
    return found


@slow(
    "equal weights; 50,000 firms a sector for the response, and 800 paths of 120 months "
    "(seeds 0 to 7) for the volatility of the level of output."
)
def experiments() -> dict[str, Estimate]:
    economy = Economy()
    response = economy.impulse_response(horizon=150)
    falls = []
    for seed in range(8):
        both, alone = (case.output(seed=seed) for case in (economy, replace(economy, sigma_agg=0)))
        falls.append(100 * (1 - np.std(alone.to_numpy()) / np.std(both.to_numpy())))
    return {
        "persistence": Estimate(response["services"].sum() / response["food"].sum()),
        "fall": Estimate(np.mean(falls), np.std(falls, ddof=1) / len(falls) ** 0.5),
    }


def implied() -> dict[str, float]:
    one, three = Economy.one_sector(), Economy()
    ratios = np.divide(three.sigma_sec, three.sigma_agg)
    return {
        "quarterly_one": 100 * one.sigma_agg / 2,
        "quarterly_three": 100 * three.sigma_agg / 2,
        "shrinkage": one.sigma_agg / three.sigma_agg,
        "lowest_ratio": ratios.min(),
        "highest_ratio": ratios.max(),
    }
