"""Estimate a VAR from a time series, or from a panel of states."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import linalg

from .._numbers import Array, checked_count
from ..errors import DataError, ParameterError
from ._panels import as_panel, lagged
from ._var import VAR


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
        return np.concatenate([slopes.ravel(), var._V[np.tril_indices(len(var._V))]])

    def _with(self, estimates: Array) -> VAR:
        """Return the VAR that has these in place of its estimates."""
        p, k, _ = self.lags.shape
        slopes, V = np.zeros((k, p * k)), np.zeros((k, k))
        count = k * len(self._free)
        slopes[:, self._free] = estimates[:count].reshape(k, -1)
        V[np.tril_indices(k)] = estimates[count:]
        return VAR(np.hsplit(slopes, p), V + np.tril(V, -1).T, variables=self.variables)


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
    weight = as_panel(data, [weights])[weights] if weights else pd.Series(1.0, panel.index)
    if (weight <= 0).any():
        raise DataError(f"The weights must be positive, but the smallest is {weight.min():g}.")
    panel = panel.drop(columns=weights or [])
    names, k = list(panel.columns), panel.shape[1]
    last = names if predetermined is None else list(predetermined)
    if unknown := [name for name in last if name not in names]:
        raise ParameterError(f"predetermined has {unknown[0]!r}, but the variables are {names}.")
    free = np.flatnonzero([lag < lags - 1 or name in last for lag in range(lags) for name in names])

    past = np.hstack([lagged(panel, lag + 1) for lag in range(lags)])[:, free]
    table = np.column_stack([weight, panel, past])
    complete = ~np.isnan(table).any(axis=1)
    w, table = table[complete, 0], table[complete, 1:]
    pooled = panel.index.get_level_values("state").nunique() > 1
    group, groups = pd.factorize(panel.index.get_level_values("year")[complete] * pooled)
    spare = len(w) - len(groups) - len(free)
    if spare < k or not len(free):
        raise DataError(f"{len(w)} complete rows are too few for {len(free)} regressors.")
    sums = np.array([np.bincount(group, w * column) for column in table.T]).T
    table = table - (sums / np.bincount(group, w)[:, None])[group]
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
