"""Estimate a VAR on a panel of states and years, and test a prediction of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import linalg, special

from .._numbers import Array, checked_count
from .._results import Result, meaning
from ..errors import DataError
from ._var import VAR, among

_STEP = 1e-5  # of a numerical derivative


def as_panel(table: Any, columns: Iterable[str] | None = None) -> pd.DataFrame:
    """Return columns of floats, indexed by state and by a whole number that counts periods.

    A time series becomes a panel with one state.
    """
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"The data must be a pandas DataFrame, not {type(table).__name__}.")
    if {"state", "year"} <= set(table.columns):
        table = table.set_index(["state", "year"])
    names = list(table.columns if columns is None else dict.fromkeys(columns))
    if missing := [name for name in names if name not in table.columns]:
        raise DataError(
            f"The data have no column {missing[0]!r}; they have "
            f"{', '.join(map(repr, table.columns))}."
        )
    if table.index.nlevels > 2 or table.columns.has_duplicates or table.empty:
        raise DataError("The data need rows, distinct columns, and an index of state and year.")
    state = table.index.get_level_values(0) if table.index.nlevels == 2 else np.zeros(len(table))
    index = pd.MultiIndex.from_arrays(
        [state, _counted(table.index.get_level_values(-1))], names=["state", "year"]
    )
    if index.has_duplicates:
        raise DataError(f"{table.index[index.duplicated()][0]} appears twice in the data.")
    try:
        values = table[names].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"The columns {names} must hold numbers: {error}.") from None
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise DataError(f"{names[column]} is infinite at {table.index[row]}.")
    return pd.DataFrame(values, index, names)


def _counted(dates: pd.Index) -> Any:
    if isinstance(dates, pd.PeriodIndex):
        return dates.year if dates.freqstr.startswith("Y") else dates.astype("int64")
    if pd.api.types.is_numeric_dtype(dates) and (np.asarray(dates) % 1 == 0).all():
        return dates.astype("int64")
    raise DataError(
        "The last level of the index must count periods, as years or a PeriodIndex do. "
        "Convert dates with to_period()."
    )


def lagged(values: Array, index: Any, periods: int = 1) -> Array:
    """Return each state's values some periods earlier, or NaN where the panel has a gap."""
    (state, year), years = np.array(index.codes, dtype=int), index.levels[1]
    earlier = years.get_indexer(years - periods)[year]
    rows = pd.Index(state * len(years) + year).get_indexer(state * len(years) + earlier)
    found: Array = values[rows]
    found[(rows < 0) | (earlier < 0)] = np.nan
    return found


def demeaned(table: Array, group: Any, weights: Array) -> Array:
    """Subtract from each row the weighted mean of its group, as a fixed effect does."""
    sums = np.array([np.bincount(group, weights * column) for column in table.T])
    return np.asarray(table - (sums / np.bincount(group, weights)).T[group])


class FittedVAR(VAR):
    """A :class:`VAR` that knows its sampling error. :func:`fit_var` makes it.

    Attributes
    ----------
    residuals : pandas.DataFrame
        The forecast errors, indexed like the data.
    """

    residuals: pd.DataFrame
    _free: NDArray[np.intp]  # which columns of (ρ₁ … ρₚ) were estimated
    _sampling: Array  # the covariance of _estimates(self)

    def _estimates(self, var: VAR) -> Array:
        """List a VAR's counterparts of the numbers that were estimated."""
        slopes = np.hstack(list(var.lags))[:, self._free]
        return np.concatenate([slopes.ravel(), var._V[np.tri(len(var._V), dtype=bool)]])

    def _nearby(self) -> Iterator[VAR]:
        """Move the estimates by ``_STEP`` standard errors, in each independent direction."""
        p, k, _ = self.lags.shape
        count = k * len(self._free)
        for moved in self._estimates(self) + _STEP * np.linalg.cholesky(self._sampling).T:
            slopes, V = np.zeros((k, p * k)), np.zeros((k, k))
            slopes[:, self._free] = moved[:count].reshape(k, -1)
            V[np.tri(k, dtype=bool)] = moved[count:]
            yield VAR(np.hsplit(slopes, p), V + np.tril(V, -1).T, variables=self.variables)


def fit_var(
    data: pd.DataFrame,
    lags: int = 2,
    *,
    predetermined: Sequence[str] | None = None,
    weights: str | None = None,
) -> FittedVAR:
    """Estimate a VAR by least squares, equation by equation.

    Parameters
    ----------
    data
        A column for each variable. A time series gets a constant. A panel, indexed by state and
        year, is pooled with year effects, so that each state is measured from that year's mean.
    lags
        The order of the VAR.
    predetermined
        The variables whose lags appear in the model, if not all do. Only they get the last lag, as
        in the VAR(2) that such a model implies.
    weights
        A column of positive weights, such as population.

    Raises
    ------
    DataError
        If too few rows are complete, or the variables are collinear.
    """
    from statsmodels.regression.linear_model import WLS  # slow to import

    lags = checked_count("lags", lags, 1, 24)
    panel = as_panel(data)
    weight = as_panel(data, [weights]).to_numpy()[:, 0] if weights else np.ones(len(panel))
    if (weight <= 0).any():
        raise DataError(f"The weights must be positive, but the smallest is {np.nanmin(weight):g}.")
    panel = panel.drop(columns=weights) if weights else panel
    names, k = list(panel.columns), panel.shape[1]
    has_lag = np.ones((lags, k), bool)
    has_lag[-1] = among(names, predetermined)
    free = np.flatnonzero(has_lag)

    now = panel.to_numpy()
    past = np.hstack([lagged(now, panel.index, lag + 1) for lag in range(lags)])
    table = np.column_stack([weight, now, past[:, free]])
    complete = np.flatnonzero(~np.isnan(table).any(axis=1))
    w, table = table[complete, 0], table[complete, 1:]
    pooled = panel.index.get_level_values("state").nunique() > 1
    group, groups = pd.factorize(panel.index.get_level_values("year")[complete] * pooled)
    spare = len(w) - len(groups) - len(free)
    if spare < k or not len(free):
        raise DataError(f"{len(w)} complete rows are too few for {len(free)} regressors.")
    table = demeaned(table, group, w)
    sizes = np.linalg.norm(table, axis=0)
    if not sizes.all() or np.linalg.svd(table / sizes, compute_uv=False)[-1] < 1e-9:
        raise DataError(
            "The variables and their lags are collinear. Drop a variable or a lag, or say which "
            "variables are predetermined."
        )

    Y, X, w = table[:, :k], table[:, k:], w / w.mean()
    fit = WLS(Y, X, w).fit()
    slopes = np.zeros((k, lags * k))
    slopes[:, free] = np.reshape(fit.params, (-1, k)).T
    errors = Y - X @ slopes[:, free].T
    V = errors.T @ (w[:, None] * errors) / spare
    var = FittedVAR(np.hsplit(slopes, lags), V, variables=names)
    index = data.index if data.index.nlevels == 2 or not pooled else panel.index
    var.residuals = pd.DataFrame(errors, index[complete], names)

    # The sampling covariance under normal shocks that have one variance in all states.
    bread = fit.normalized_cov_params @ (X.T * w)
    i, j = np.tril_indices(k)
    fourth = V[np.ix_(i, i)] * V[np.ix_(j, j)] + V[np.ix_(i, j)] * V[np.ix_(j, i)]
    var._free = free
    var._sampling = linalg.block_diag(np.kron(V, bread @ bread.T), fourth * np.mean(w**2) / spare)
    return var


@dataclass(frozen=True)
class WaldTest(Result):
    """A test of the hypothesis that a set of models generated the data under both policies."""

    statistic: float = meaning("The squared distance between prediction and estimate")
    degrees_of_freedom: int = meaning("The number of coefficients and covariances compared")
    p_value: float = meaning("From the asymptotic chi-squared distribution")


def wald(after: FittedVAR, predicted: VAR, nearby: Sequence[VAR]) -> WaldTest:
    """Return e' Ω⁻¹ e, where e is the miss of the prediction and Ω = Σ₁ + J Σ₀ J'.

    Σ₀ and Σ₁ are the sampling covariances before and after. J, the prediction's derivative, comes
    from ``nearby``: the predictions from each of the first VAR's ``_nearby()``.
    """
    centre = after._estimates(predicted)
    slopes = np.array([after._estimates(var) - centre for var in nearby]) / _STEP
    covariance = after._sampling + slopes.T @ slopes
    size = np.sqrt(np.diag(covariance))
    gap = (after._estimates(after) - centre) / size
    statistic = float(gap @ np.linalg.solve(covariance / np.outer(size, size), gap))
    return WaldTest(statistic, len(gap), float(special.chdtrc(len(gap), statistic)))
