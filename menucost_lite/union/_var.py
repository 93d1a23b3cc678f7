"""A vector autoregression, and the two obstacles on the way back to a model (chapter 19).

A VAR says neither which of its roots are the economy's (:func:`solvents`), nor which shock is
which (:func:`identify_impact`). P is Beraja's letter for the chapter's A.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import linalg

from .._numbers import FINITE, Array, checked, checked_count
from ..errors import ModelError, NotIdentified, ParameterError
from ..solvers._dynamics.linear import MAX_HORIZON, shock_index

_MAX_ROWS = 2_000_000
_MAX_SOLVENTS = 20_000
_SAME_ROOT = 1e-6


class VAR:
    r"""The process :math:`x_t = \rho_1 x_{t-1} + \dots + \rho_p x_{t-p} + \Lambda u_t`.

    Parameters
    ----------
    lags
        The matrices :math:`\rho_1, \dots, \rho_p`, as in the ``coefs`` of a statsmodels VAR.
    covariance, impact
        One of the two: the covariance :math:`V` of the forecast errors or, if the shocks are
        identified, :math:`\Lambda`. The shocks have unit variance, so :math:`V = \Lambda\Lambda'`.
    variables, shocks
        Names.

    Attributes
    ----------
    variables : tuple of str
    lags : numpy.ndarray
        Of shape (p, k, k).
    covariance : pandas.DataFrame
    identified : bool
        Whether there is an :attr:`impact` matrix.
    """

    def __init__(
        self,
        lags: ArrayLike,
        covariance: ArrayLike | None = None,
        *,
        impact: ArrayLike | None = None,
        variables: Sequence[str] | None = None,
        shocks: Sequence[str] | None = None,
    ) -> None:
        self.lags = np.asarray(checked("lags", lags, FINITE))
        if self.lags.ndim != 3 or self.lags.shape[1] != self.lags.shape[2] or not self.lags.size:
            raise ParameterError(f"lags must be a list of square matrices, not {self.lags.shape}.")
        k = self.lags.shape[1]
        if (covariance is None) == (impact is None):
            raise ParameterError("Give either covariance or impact.")
        self.identified = impact is not None
        self.variables = labels("variables", variables, k, "x")
        self._shocks = labels("shocks", shocks, k, "u")
        if self.identified:
            self._factor = square("impact", impact, k)
        else:
            self._factor = _cholesky(square("covariance", covariance, k))
        self._V = self._factor @ self._factor.T
        self._size = np.sqrt(self._V.diagonal())  # of each forecast error: the variables' units

    @property
    def covariance(self) -> pd.DataFrame:
        return pd.DataFrame(self._V.copy(), self.variables, self.variables)

    @property
    def impact(self) -> pd.DataFrame:
        """The matrix Λ, with a column for each shock."""
        if not self.identified:
            raise NotIdentified("This VAR has no named shocks. See identify_impact.")
        return pd.DataFrame(self._factor.copy(), self.variables, self._shocks)

    @property
    def roots(self) -> Any:
        """The eigenvalues of the companion matrix, from the smallest modulus up."""
        return np.real_if_close(sorted(np.linalg.eigvals(self._companion()), key=abs))

    def impulse_response(self, shock: str, horizon: int = 20) -> pd.DataFrame:
        """Return the response to a shock of one standard deviation, impact first."""
        horizon = checked_count("horizon", horizon, 1, MAX_HORIZON)
        errors = np.zeros((1, horizon, len(self.variables)))
        errors[0, 0] = self.impact.to_numpy()[:, shock_index(shock, list(self._shocks))]
        years = pd.RangeIndex(horizon, name="year")
        return pd.DataFrame(self._paths(errors)[0], years, self.variables)

    def simulate(
        self, states: int = 1, years: int = 100, *, from_rest: bool = False, seed: int = 0
    ) -> pd.DataFrame:
        """Simulate independent states under normal shocks, indexed by state and year.

        They start from the stationary distribution, or at zero if ``from_rest``. Identified VARs
        with the same seed and sizes receive the same shocks.
        """
        index = simulated_index(states, years)
        states, years = index.levshape
        generator, k = np.random.default_rng(seed), len(self.variables)
        errors = generator.standard_normal((states, years, k)) @ self._factor.T
        start = None
        if not from_rest:
            sizes, axes = np.linalg.eigh(self._stationary())
            root = axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T
            start = generator.standard_normal((states, len(root))) @ root
        paths = self._paths(errors, start).reshape(-1, k)
        return pd.DataFrame(paths, index, self.variables)

    def std(self, shocks: Sequence[str] | None = None) -> pd.Series:
        """Return the stationary standard deviations, under all shocks or only those named."""
        variances = np.diag(self._stationary(shocks))[: len(self.variables)]
        return pd.Series(np.sqrt(np.maximum(variances, 0)), self.variables)

    def long_run_std(self, shocks: Sequence[str] | None = None) -> pd.Series:
        """Return the square roots of the long-run variances, the sums of all autocovariances."""
        self._require_stable()
        total = np.linalg.solve(np.eye(len(self._V)) - self.lags.sum(axis=0), self._loading(shocks))
        return pd.Series(np.linalg.norm(total, axis=1), self.variables)

    def _loading(self, shocks: Sequence[str] | None) -> Array:
        if shocks is None:
            return self._factor
        impact, names = self.impact.to_numpy(), list(self._shocks)
        return impact[:, [shock_index(shock, names) for shock in listed(shocks)]]

    def _companion(self) -> Array:
        p, k, _ = self.lags.shape
        return np.vstack([np.hstack(list(self.lags)), np.eye((p - 1) * k, p * k)])

    def _require_stable(self) -> None:
        if (largest := abs(self.roots[-1])) > 1 - 1e-9:
            raise ModelError(f"The VAR is not stationary: it has a root of modulus {largest:.4f}.")

    def _stationary(self, shocks: Sequence[str] | None = None) -> Array:
        self._require_stable()
        companion = self._companion()
        loading = np.eye(len(companion), len(self._V)) @ self._loading(shocks)
        # This method works on the Schur form, and so minds less how the variables are scaled.
        covariance = linalg.solve_discrete_lyapunov(companion, loading @ loading.T, "bilinear")
        return np.asarray(covariance)

    def _paths(self, errors: Array, start: Array | None = None) -> Array:
        """Run forecast errors of shape (states, years, variables) through the lags."""
        companion, k = self._companion().T, len(self._V)
        state = np.zeros((len(errors), len(companion))) if start is None else start
        paths = np.empty_like(errors)
        for t in range(errors.shape[1]):
            state = state @ companion
            state[:, :k] += errors[:, t]
            paths[:, t] = state[:, :k]
        return paths

    def _table(self) -> pd.DataFrame:
        columns = [f"{v}(t-{lag + 1})" for lag in range(len(self.lags)) for v in self.variables]
        table = pd.DataFrame(np.hstack(list(self.lags)), self.variables, columns)
        return (table.join(self.impact) if self.identified else table).round(12) + 0.0

    def __repr__(self) -> str:
        return self._table().to_string(float_format="{:.4f}".format)

    def _repr_html_(self) -> str:
        return self._table().to_html(float_format="{:.4f}".format, border=0)


def solvents(var: VAR, predetermined: Sequence[str] | None = None) -> list[Array]:
    r"""List the real, stable solutions of :math:`\rho_2 = (P - \rho_1) P`.

    Each is a candidate for the model's :math:`P`, and takes some of the VAR's roots as its own.
    Assumption 8 says that there is one, which is rarely so.

    Parameters
    ----------
    var
        A VAR with one lag or two.
    predetermined
        The variables whose lags appear in the model, if not all do. The other columns of
        :math:`P` are zero.

    Raises
    ------
    NotIdentified
        If a repeated root makes the solutions a continuum.
    """
    rho_1, rho_2 = two_lags(var)
    names, k = var.variables, len(rho_1)
    kept = among(names, predetermined)
    s, size = int(kept.sum()), var._size
    if (count := math.comb(k + s, s)) > _MAX_SOLVENTS:
        raise ParameterError(f"There are up to {count:,} solvents; the limit is {_MAX_SOLVENTS:,}.")
    rho_1, rho_2 = (rho * size / size[:, None] for rho in (rho_1, rho_2))
    if (stray := np.flatnonzero(~kept & (np.abs(rho_2).max(axis=0) > 1e-7))).size:
        raise ModelError(
            f"The model has no lag of {names[stray[0]]}, so the VAR can have no second lag of it. "
            f"Estimate with predetermined={np.array(names)[kept].tolist()}."
        )
    if not s:
        return [np.zeros((k, k))]

    companion = np.vstack([np.hstack([rho_1, rho_2[:, kept]]), np.eye(k, k + s)[kept]])
    roots, vectors = np.linalg.eig(companion)
    same = np.abs(roots[:, None] - roots) < _SAME_ROOT
    if (repeated := roots[same.sum(axis=1) > 1]).size:
        raise NotIdentified(
            f"Assumption 8 fails: the VAR has a root of modulus {abs(repeated[0]):.4f} more than "
            "once, so its solvents cannot be listed. Two shocks may be equally persistent, or "
            "fewer variables may be predetermined than were said to be."
        )
    found = []
    for subset in map(list, combinations(np.flatnonzero(np.abs(roots) < 1), s)):
        now, before = vectors[:k, subset], vectors[k:, subset]
        paired = np.abs(roots[subset].conj()[:, None] - roots[subset]).min(axis=1) < _SAME_ROOT
        if paired.all() and np.linalg.svd(before, compute_uv=False)[-1] > 1e-8:
            P = np.zeros((k, k))
            P[:, kept] = np.linalg.solve(before.T, now.T).T.real
            found.append(P * size[:, None] / size)
    return found


def two_lags(var: VAR) -> tuple[Array, Array]:
    """Return ρ₁ and ρ₂, which is zero in a VAR(1)."""
    if not isinstance(var, VAR):
        raise ParameterError(f"var must be a union.VAR, not {type(var).__name__}.")
    if len(var.lags) > 2:
        raise ParameterError(f"The method needs a VAR with one lag or two, not {len(var.lags)}.")
    return var.lags[0], var.lags[1] if len(var.lags) == 2 else np.zeros_like(var.lags[0])


def identify_impact(var: VAR, zeros: Mapping[str, Sequence[ArrayLike]]) -> VAR:
    r"""Find :math:`\Lambda` with :math:`\Lambda\Lambda' = V` from zero restrictions (Lemma 3).

    Parameters
    ----------
    var
        The reduced form.
    zeros
        For each of the k shocks, by name, the rows :math:`a` for which :math:`a\Lambda` is zero in
        that shock's column. A known equation that omits a shock gives the row
        :math:`F\rho_1 + G`. One shock needs k − 1 independent rows, the next k − 2, and so on.
        Further rows are met as nearly as they can be.

    Returns
    -------
    VAR
        With each shock signed so that it raises the first variable that it moves.

    Raises
    ------
    NotIdentified
        If the rows are too few or collinear. The message names the shock.
    """
    k = len(var.variables)
    if len(zeros) != k:
        raise ParameterError(f"zeros must name all {k} shocks, not {len(zeros)}.")
    rows = {}
    for name, given in zeros.items():
        rows[name] = np.atleast_2d(checked(name, given, FINITE)) if len(given) else np.zeros((0, k))
        if rows[name].shape[1:] != (k,):
            raise ParameterError(f"Each row for {name} must have {k} numbers, one a variable.")
    impact = rotated(var._factor, rows)
    moved = np.abs(impact) > 1e-8 * np.linalg.norm(impact, axis=1, keepdims=True)
    impact = impact * np.sign(impact[moved.argmax(axis=0), range(k)])
    return VAR(var.lags, impact=impact, variables=var.variables, shocks=list(zeros))


def rotated(factor: Array, zeros: Mapping[str, Array]) -> Array:
    """Fix the columns one at a time, the most restricted first, each orthogonal to the last."""
    k = len(factor)
    names, pending = list(zeros), {}
    for column, rows in enumerate(zeros.values()):
        rows = rows @ factor
        sizes = np.linalg.norm(rows, axis=1, keepdims=True)
        pending[column] = rows / np.where(sizes > 0, sizes, 1)

    rotation, free = np.empty((k, k)), np.eye(k)  # the columns of free span what is left
    for needed in range(k - 1, 0, -1):
        ranks = {}
        for column, rows in pending.items():
            _, singular, directions = np.linalg.svd(rows @ free)
            ranks[column] = np.count_nonzero(singular > 1e-7)
            if ranks[column] >= needed:
                break
        else:
            best = max(ranks, key=ranks.__getitem__)
            raise NotIdentified(
                f"The rank condition of Lemma 3 fails: {names[best]} has {ranks[best]} "
                f"independent restriction(s) where it needs {needed}, and no other shock has more."
            )
        rotation[:, column], free = free @ directions[-1], free @ directions[:-1].T
        del pending[column]
    rotation[:, list(pending)] = free
    return factor @ rotation


def full_rank(matrix: Array, tolerance: float = 1e-9) -> bool:
    """Say whether a square matrix is invertible, whatever the units of its rows and columns."""
    for axis in (0, 1):
        sizes = np.linalg.norm(matrix, axis=axis, keepdims=True)
        if not sizes.all():
            return False
        matrix = matrix / sizes
    return bool(np.linalg.svd(matrix, compute_uv=False)[-1] > tolerance)


def simulated_index(states: int, years: int) -> pd.MultiIndex:
    """Number the rows of a simulated panel, or refuse one that would not fit in memory."""
    states = checked_count("states", states, 1, 20_000)
    years = checked_count("years", years, 1, _MAX_ROWS)
    if states * years > _MAX_ROWS:
        raise ParameterError(
            f"{states:,} states for {years:,} years exceed the limit of {_MAX_ROWS:,} rows."
        )
    return pd.MultiIndex.from_product([range(states), range(years)], names=["state", "year"])


def square(name: str, matrix: Any, k: int) -> Array:
    """Return a finite k by k matrix."""
    array = np.asarray(checked(name, matrix, FINITE))
    if array.shape != (k, k):
        raise ParameterError(f"{name} must be {k} by {k}, not of shape {array.shape}.")
    return array


def labels(what: str, names: Sequence[str] | None, k: int, stem: str) -> tuple[str, ...]:
    """Return k distinct names."""
    found = tuple(f"{stem}{i}" for i in range(k)) if names is None else tuple(map(str, names))
    if len(set(found)) != k or len(found) != k:
        raise ParameterError(f"{what} must be {k} distinct names, not {found}.")
    return found


def listed(names: Iterable[str]) -> list[str]:
    """Accept one name in place of a list."""
    return [names] if isinstance(names, str) else list(names)


def among(names: Sequence[str], predetermined: Sequence[str] | None) -> NDArray[np.bool_]:
    """Mark the variables whose lags appear in the model. None means that all do."""
    chosen = list(names if predetermined is None else predetermined)
    if unknown := [name for name in chosen if name not in names]:
        raise ParameterError(f"predetermined has {unknown[0]!r}, but the variables are {names}.")
    return np.array([name in chosen for name in names], dtype=bool)


def _cholesky(covariance: Array) -> Array:
    try:
        if np.abs(covariance - covariance.T).max() <= 1e-8 * np.abs(covariance).max():
            return np.asarray(np.linalg.cholesky(covariance), float)
    except np.linalg.LinAlgError:
        pass
    raise ParameterError("covariance must be symmetric and positive definite.")
