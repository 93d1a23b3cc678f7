"""Least squares in one or two stages, with year effects and errors clustered by state."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

from .._numbers import Array
from ..errors import DataError, NotIdentified


class Regression(NamedTuple):
    """The coefficients of interest, and the sample behind them."""

    coefficients: pd.Series
    covariance: pd.DataFrame
    observations: int
    states: int
    first_stage: float


def two_stage(
    outcome: pd.Series,
    regressors: pd.DataFrame,
    controls: pd.DataFrame,
    instruments: Sequence[pd.DataFrame],
) -> Regression:
    """Regress on the complete rows of a panel. Without instruments there is one stage."""
    from statsmodels.regression.linear_model import OLS  # slow to import

    complete = pd.concat([outcome, regressors, controls, *instruments], axis=1).notna().all(axis=1)
    index = outcome.index[complete]
    state, states = pd.factorize(index.get_level_values("state"))
    year, years = pd.factorize(index.get_level_values("year"))
    needed = len(years) + controls.shape[1] + sum(t.shape[1] for t in [regressors, *instruments])
    if len(states) < 3 or len(index) <= needed:
        raise DataError(
            f"Only {len(index)} rows in {len(states)} states are complete, which is too few. A row "
            "needs its own year and the two before it, in a panel indexed by state and year."
        )

    def within_years(table: pd.DataFrame) -> Array:
        return np.asarray(table[complete] - table[complete].groupby(year).transform("mean"))

    W = within_years(controls)

    def net(table: pd.DataFrame) -> Array:
        values = within_years(table)
        return values - W @ np.linalg.lstsq(W, values)[0] if W.size else values

    y, X = net(outcome.to_frame())[:, 0], net(regressors)
    names = list(regressors.columns)
    scale = np.linalg.norm(regressors[complete], axis=0)
    _require_rank(X, scale, f"{', '.join(names)} do not vary independently across states")
    fitted, strength = X, np.nan
    if instruments:
        Z = linalg.orth(np.hstack([net(table) for table in instruments]), rcond=1e-10)
        fitted = Z @ (Z.T @ X)
        _require_rank(fitted, scale, f"the instruments cannot tell {', '.join(names)} apart")
        explained = linalg.eigh(fitted.T @ fitted, X.T @ X, eigvals_only=True)[0]
        spare = len(y) - len(years) - W.shape[1] - Z.shape[1]
        strength = explained / max(1 - explained, 1e-16) * spare / Z.shape[1]
        # The errors of the second stage must be those of the actual regressors.
        y = y - (X - fitted) @ OLS(y, fitted).fit().params
    fit = OLS(y, fitted).fit(cov_type="cluster", cov_kwds={"groups": state})
    absorbed = (len(y) - X.shape[1]) / (len(y) - X.shape[1] - len(years) - W.shape[1])
    covariance = pd.DataFrame(absorbed * fit.cov_params(), names, names)
    return Regression(
        pd.Series(fit.params, names), covariance, len(y), len(states), float(strength)
    )


def _require_rank(columns: Array, scale: Array, why: str) -> None:
    if not scale.all() or np.linalg.svd(columns / scale, compute_uv=False)[-1] < 1e-8:
        raise NotIdentified(f"The wage equation is not identified: {why}.")
