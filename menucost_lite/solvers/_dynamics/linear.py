"""First-order solutions, by the generalised Schur (QZ) decomposition."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.linalg import lapack

from ..._numbers import FINITE, Array, checked, checked_count, checked_number
from ...errors import BlanchardKahnError, ModelError, NoConvergence, ParameterError
from .calibrated import Calibrated, by_stem, standard_deviations

if TYPE_CHECKING:
    from ...symbolic import Model

MAX_HORIZON = 100_000
_UNIT_CIRCLE = 1 + 1e-6  # a unit root, such as a random walk, counts as stable


@dataclass(frozen=True, eq=False)
class TheoreticalMoments:
    """The exact moments of a linear solution's deviations, in its stationary distribution.

    A variable that never moves has a standard deviation of zero, and NaN for the rest.

    Attributes
    ----------
    std : pandas.Series
        Standard deviations, in logs or in levels as each variable was declared.
    correlation : pandas.DataFrame
        Correlations at one date.
    autocorrelation : pandas.DataFrame
        Each variable's correlation with its own past, with a column for each lag.
    variance_decomposition : pandas.DataFrame
        The share of each variable's variance that is due to each shock. Rows sum to one.
    """

    std: pd.Series[float]
    correlation: pd.DataFrame
    autocorrelation: pd.DataFrame
    variance_decomposition: pd.DataFrame

    def _repr_html_(self) -> str:
        shares = self.variance_decomposition.add_prefix("share of ")
        table = pd.concat(
            [self.std, self.autocorrelation[1].rename("autocorrelation"), shares], axis=1
        )
        return (table.round(12) + 0.0).to_html(float_format="{:.4f}".format, border=0)


@dataclass(frozen=True, eq=False)
class LinearSolution:
    r"""The unique stable solution :math:`y_t = P y_{t-1} + Q \varepsilon_t`.

    Attributes
    ----------
    transition : pandas.DataFrame
        :math:`P`.
    impact : pandas.DataFrame
        :math:`Q`, with a column for each shock.
    roots : numpy.ndarray
        The finite, nonzero roots of the system, from the smallest modulus up.
    """

    transition: pd.DataFrame
    impact: pd.DataFrame
    roots: Any

    def impulse_response(
        self, shock: Any = None, size: float = 1.0, horizon: int = 40
    ) -> pd.DataFrame:
        """Return the deviations in the ``horizon`` periods from a single shock, impact first.

        ``shock`` is a symbol or a name, and can be left out if the model has only one.
        """
        horizon = checked_count("horizon", horizon, 1, MAX_HORIZON)
        column = shock_index(shock, list(self.impact.columns))
        path = np.empty((horizon, len(self.impact)))
        path[0] = checked_number("size", size) * self.impact.to_numpy()[:, column]
        transition = self.transition.to_numpy()
        for t in range(1, horizon):
            path[t] = transition @ path[t - 1]
        return pd.DataFrame(path, pd.RangeIndex(horizon, name="period"), self.impact.index)

    def moments(
        self,
        std: Mapping[Any, float] | float,
        variables: Sequence[Any] | str | None = None,
        lags: int = 5,
    ) -> TheoreticalMoments:
        r"""Return standard deviations, correlations and the variance that is due to each shock.

        Shock :math:`j` contributes the :math:`V` that solves :math:`V = P V P' + \sigma_j^2 Q_j
        Q_j'`. Nothing is simulated or filtered.

        Parameters
        ----------
        std
            The standard deviation of each shock, by symbol or by name, or one number for all.
            Shocks are independent.
        variables
            Those to report, as symbols or names. By default, all.
        lags
            The longest lag of the autocorrelations.

        Raises
        ------
        ModelError
            If one of those variables has a unit root. The message names it.
        """
        names, shocks = list(self.impact.index), list(self.impact.columns)
        lags = checked_count("lags", lags, 1, MAX_HORIZON)
        asked = variables.replace(",", " ").split() if isinstance(variables, str) else variables
        wanted = list(by_stem(dict.fromkeys(names if asked is None else asked), names, "variables"))
        rows = [names.index(name) for name in wanted]
        P, Q = self.transition.to_numpy(), self.impact.to_numpy() * standard_deviations(std, shocks)

        # Project out the directions that have a unit root. Variables outside them are unaffected.
        _, basis, count = linalg.schur(P, sort=lambda re, im: math.hypot(re, im) > 1 / _UNIT_CIRCLE)
        trends = basis[:, :count]
        if drifting := [names[i] for i in rows if np.abs(trends[i]).sum() > 1e-9]:
            raise ModelError(
                f"There is a unit root in {', '.join(drifting)}, and so no finite variance. List "
                "the others in variables=[...], or add an equation for a growth rate."
            )
        P, Q = P - trends @ trends.T @ P, Q - trends @ trends.T @ Q

        parts = np.reshape([_covariance(P, column) for column in Q.T], (-1, *P.shape))
        covariance = parts.sum(axis=0)
        moves = covariance.diagonal() > 1e-26 * covariance.max()  # by more than rounding error
        variance = np.where(moves, covariance.diagonal(), np.nan)[rows]
        spread, lagged, own_past = np.sqrt(variance), covariance[:, rows], {}
        for lag in range(1, lags + 1):
            lagged = P @ lagged
            own_past[lag] = lagged[rows].diagonal() / variance
        return TheoreticalMoments(
            pd.Series(np.nan_to_num(spread), wanted, name="std"),
            pd.DataFrame(covariance[rows][:, rows] / np.outer(spread, spread), wanted, wanted),
            pd.DataFrame(own_past, wanted).rename_axis(columns="lag"),
            pd.DataFrame((parts[:, rows, rows] / variance).T, wanted, shocks),
        )

    def _repr_html_(self) -> str:
        states = self.transition.loc[:, self.transition.any()].add_suffix("(t-1)")
        rules = states.join(self.impact).round(12) + 0.0  # no negative zeros
        return rules.to_html(float_format="{:.4f}".format, border=0)


def _covariance(P: Array, impact: Array) -> Array:
    """Sum the squared impulse responses, doubling the horizon each time.

    The sum is kept as R'R. A Lyapunov solver would leave errors of 1e-8 in a standard deviation,
    and so invent correlations for a variable that does not move.
    """
    R: Any = impact[None]
    for _ in range(30):
        R, P = np.linalg.qr(np.vstack([R, R @ P.T]), mode="r"), P @ P
    return np.asarray(R.T @ R)


def shock_index(shock: Any, names: list[str]) -> int:
    """Find a shock, given as a symbol, a name, or None if there is only one."""
    if shock is None and len(names) == 1:
        return 0
    name = getattr(shock, "stem", str(shock))
    if name not in names:
        raise ParameterError(f"shock must be one of {names}, not {shock!r}.")
    return names.index(name)


def first_order(model: Model, values: Mapping[Any, float], steady_state: Any) -> LinearSolution:
    """Log-linearise a model around a steady state and solve it.

    Leads and lags may be of any length. A longer one adds rows such as ``x(-1)`` to the solution.

    Parameters
    ----------
    model
        The equations.
    values
        A number for each parameter, by symbol or by name.
    steady_state
        The level of each variable, as :func:`steady_state` returns it. It is checked.

    Raises
    ------
    BlanchardKahnError
        If there is no stable solution, or there are many.
    """
    system = Calibrated(model, values)
    system.require_smooth()
    return linear_solution(system, system.coordinates(steady_state))


def linear_solution(system: Calibrated, point: Array) -> LinearSolution:
    """Solve the equations as they are near a steady state, whatever they do further away."""
    layout = system.layout
    matrices = layout.matrices(system.require_steady_state(point))
    return solve_linear(*matrices, variables=layout.extended, shocks=layout.shock_names)


def solve_linear(
    lead: ArrayLike,
    current: ArrayLike,
    lag: ArrayLike,
    loading: ArrayLike,
    *,
    variables: Sequence[str] | None = None,
    shocks: Sequence[str] | None = None,
) -> LinearSolution:
    r"""Solve :math:`A\,E_t y_{t+1} + B y_t + C y_{t-1} + D \varepsilon_t = 0`.

    Parameters
    ----------
    lead, current, lag
        The square matrices :math:`A`, :math:`B` and :math:`C`.
    loading
        :math:`D`, with a column for each shock.
    variables, shocks
        Labels for the result.

    Raises
    ------
    BlanchardKahnError
        If there is no stable solution or there are many. It counts the unstable roots, and names
        the forward-looking variables and the roots nearest to one. A unit root counts as stable.
    """
    matrices = _validated(lead, current, lag, loading)
    names = [f"y{i}" for i in range(len(matrices[0]))] if variables is None else list(variables)
    P, Q, roots = stable_solution(*matrices, names=names)
    sources = [f"e{i}" for i in range(Q.shape[1])] if shocks is None else list(shocks)
    return LinearSolution(
        pd.DataFrame(P, names, names), pd.DataFrame(Q, names, sources), _roots(*roots)
    )


def stable_solution(
    A: Array, B: Array, C: Array, D: Array, *, names: Sequence[str] = ()
) -> tuple[Array, Array, Any]:
    """Return P, Q, and the numerators and denominators of the roots. Errors use the names."""
    n, wide = len(B), np.concatenate([A, B, C, D], axis=1)
    scale = np.abs(wide[:, : 3 * n]).max(axis=1, keepdims=True)
    wide /= np.where(scale > 0, scale, 1)  # so that an equation's units do not matter
    A, B, C, D = wide[:, :n], wide[:, n : 2 * n], wide[:, 2 * n : 3 * n], wide[:, 3 * n :]

    # Stack z = (the states in y[t-1], y[t]), so that  left @ z[t+1] = right @ z[t].
    states = np.flatnonzero(C.any(axis=0))
    k = len(states)
    left, right = np.eye(k + n), np.zeros((k + n, k + n))
    left[k:, k:], right[k:, :k], right[k:, k:] = A, -C[:, states], -B
    right[range(k), k + states] = 1
    _, _, stable, real, imaginary, beta, _, Z, _, failed = lapack.dgges(
        _is_stable, right, left, jobvsl=0, sort_t=1
    )
    alpha = real + 1j * imaginary
    if failed or stable != k or (np.abs(alpha) + beta).min() < 1e-6:
        _require_independent_equations(A, B, C)
    if failed:
        raise NoConvergence("The roots are too close to the unit circle to be sorted.")

    forward = np.flatnonzero(A.any(axis=0))
    spans_states = not k or lapack.dgesdd(Z[:k, :k], compute_uv=0)[1][-1] > 1e-10
    # Each variable without a lead adds an infinite root that says nothing about stability.
    unstable = int(k - stable + len(forward))
    if stable != k or not spans_states:
        jumping = [name for i, name in enumerate(names) if i in forward]
        raise _not_unique(unstable, len(forward), jumping, _roots(alpha, beta))

    P = np.zeros((n, n))
    P[:, states] = np.linalg.solve(Z[:k, :k].T, Z[k:, :k].T).T
    impact = A @ P + B
    error = np.abs(impact @ P + C).max() / max(1, np.abs(P).max() ** 2)
    if not error < 1e-9:
        raise NoConvergence(f"The solution misses the equations by {error:.1e}: rescale them.")
    return P, np.asarray(np.linalg.solve(impact, -D), float), (alpha, beta)


def _roots(alpha: Any, beta: Array) -> Any:
    """Return the finite, nonzero roots, from the smallest modulus up."""
    proper = (np.abs(beta) > 1e-9 * np.abs(alpha)) & (np.abs(alpha) > 1e-9 * np.abs(beta))
    return np.real_if_close(sorted(alpha[proper] / beta[proper], key=abs), tol=1e6)


def _is_stable(real: float, imaginary: float, denominator: float) -> bool:
    return math.hypot(real, imaginary) <= _UNIT_CIRCLE * abs(denominator)


def _validated(*matrices: ArrayLike) -> list[Array]:
    names = ("lead", "current", "lag", "loading")
    A, B, C, D = (np.asarray(checked(*pair, FINITE)) for pair in zip(names, matrices, strict=True))
    A, B, C = np.atleast_2d(A, B, C)
    D = D.reshape(-1, 1) if D.ndim < 2 else D
    n = len(B)
    if not (A.shape == B.shape == C.shape == (n, n) and D.ndim == 2 and len(D) == n):
        raise ParameterError(
            "lead, current and lag must be square and of one size, and loading must have as many "
            f"rows; their shapes are {A.shape}, {B.shape}, {C.shape} and {D.shape}."
        )
    return [A, B, C, D]


def _require_independent_equations(A: Array, B: Array, C: Array) -> None:
    """A z² + B z + C is singular at every z just when some equation is redundant."""
    ranks = [np.linalg.matrix_rank(A * z**2 + B * z + C) for z in np.exp([0.7j, 0.3 + 2.1j])]
    if max(ranks) < len(B):
        raise ModelError(
            f"Only {max(ranks)} of the {len(B)} linear equations are independent: one repeats "
            "the others, or a variable drops out at first order."
        )


def _not_unique(unstable: int, forward: int, names: list[str], roots: Any) -> BlanchardKahnError:
    """Say which of Blanchard and Kahn's conditions fails, and where to look for the cause."""
    slips = (
        "a rule that sets i(+1) in place of i; a shock process written z(+1) = rho*z + e in place "
        "of z = rho*z(-1) + e; capital dated as in a textbook, where K(+1) and K should be K and "
        "K(-1)"
    )
    if unstable < forward:
        verdict = "there are many stable solutions (indeterminacy)"
    elif unstable > forward:
        verdict = "there is no stable solution"
        slips = (
            "an Euler equation written in C and C(-1) in place of C(+1) and C; a rule that "
            "responds to a lag by mistake; a process whose persistence is above one"
        )
    else:
        verdict = "the counts agree, but an unstable root belongs to a variable that cannot jump"
    lines = [
        f"The model has {unstable} unstable root{'s' * (unstable != 1)} for {forward} "
        f"forward-looking variable{'s' * (forward != 1)}: {verdict}."
    ]
    if names:
        lines.append(f"Forward-looking, because they appear with a lead: {', '.join(names)}.")
    if nearest := sorted(sorted(np.abs(roots), key=lambda size: abs(math.log(size)))[:4]):
        moduli = ", ".join(f"{size:.6g}" for size in nearest)
        lines.append(f"Moduli of the roots nearest to one: {moduli}.")
    lines.append(f"Unless the parameters are the cause, look for a slip of timing: {slips}.")
    return BlanchardKahnError("\n".join(lines), unstable, forward)
