r"""The policy that minimises a quadratic loss in a linear economy, with or without commitment.

The constraints are :math:`A\,E_t y_{t+1} + B y_t + C y_{t-1} + D \varepsilon_t = 0`, and a period's
loss is :math:`w_t' H w_t / 2`, where :math:`w_t` stacks :math:`y_t, y_{t-1}, \varepsilon_t`.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import pinvh

from ..._numbers import Array, Rule, checked_number
from ...errors import BlanchardKahnError, ModelError, ModelNotice, NoConvergence, ParameterError
from .calibrated import Layout
from .linear import LinearSolution, solve_linear

_DISCOUNT: Rule = (lambda v: (v > 0) & (v <= 1), "above 0 and at most 1")
_MAX_PERIODS = 20_000
_OUT_OF_REACH = "Does every explosive variable enter the loss, and can an instrument reach it?"
_UNDECIDED = (
    "The loss and the constraints leave some variable undetermined: an instrument affects nothing "
    "in the loss, two instruments do one job, or a constraint repeats or contradicts the others."
)


def optimal_policy(
    constraints: Mapping[str, Any],
    values: Mapping[Any, float],
    *,
    loss: Any,
    discount: Any,
    commitment: bool = True,
) -> LinearSolution:
    r"""Minimise :math:`E_0 \sum_t \text{discount}^t\, \text{loss}_t` subject to linear equations.

    The result is in deviations, as that of :func:`first_order` is. It gives the best *outcome*,
    and not a rule for the instrument that makes that outcome the only equilibrium.

    Parameters
    ----------
    constraints
        Named equations, fewer than the variables, with leads and lags of any length. Declare the
        variables with ``log=False``.
    values
        A number for each parameter, by symbol or by name.
    loss
        A convex quadratic in current and past variables and current shocks.
    discount
        A number, or an expression in the parameters.
    commitment
        If true, the plan is chosen once, among those in which nothing explodes. The result has a
        row ``multiplier[name]`` for each constraint, its coefficient in
        ``loss + multiplier * (left - right)``, and these start at zero. If false, policy is chosen
        anew each period: the Markov equilibrium that is the limit of ever longer finite horizons.

    Raises
    ------
    ModelError
        If the problem is not linear-quadratic, or has no solution that is unique and stable.

    Examples
    --------
    >>> import sympy as sp
    >>> from menucost_lite.symbolic import shocks, variables
    >>> (pi, gap), u = variables("pi gap", log=False), shocks("u")
    >>> curve = {"Phillips": sp.Eq(pi, gap + 0.99 * pi(+1) + u)}
    >>> best = optimal_policy(curve, {}, loss=pi**2 + gap**2, discount=0.99, commitment=False)
    >>> best.impact["u"].round(3).to_dict()
    {'gap': -0.5, 'pi': 0.5}
    """
    from ...symbolic._compile import numbers  # sympy is slow to load

    equations = getattr(constraints, "equations", constraints)
    if not isinstance(equations, Mapping) or not equations:
        raise ParameterError('constraints must name its equations: {"Phillips": sp.Eq(...), ...}.')
    if hasattr(discount, "free_symbols"):
        discount = numbers([discount], values)[0]
    beta = checked_number("discount", discount, _DISCOUNT)
    layout, matrices = _linear_quadratic(equations, loss, values)
    (A, B, CD, H), units, prices = _balanced(*matrices)
    names, shocks = layout.extended, layout.shock_names
    if commitment:
        extras = names[len(layout.names) :]
        names = names + [f"multiplier[{name}]" for name in [*equations, *extras]]
        units = np.concatenate([units, prices])
    P, Q, roots = (_commitment if commitment else _discretion)(A, B, CD, H, beta)
    P, Q = units[:, None] * P / units, units[:, None] * Q
    return LinearSolution(pd.DataFrame(P, names, names), pd.DataFrame(Q, names, shocks), roots)


def _linear_quadratic(
    constraints: Mapping[str, Any], loss: Any, values: Mapping[Any, float]
) -> tuple[Layout, list[Array]]:
    """Return A, B, C and D side by side, and H, with no lead or lag beyond one period."""
    import sympy as sp

    from ...symbolic._compile import numbers
    from ...symbolic._notation import Variable, residual, symbols_in

    rows, loss = sp.Matrix([residual(eq) for eq in constraints.values()]), residual(loss)
    slots = [v for v in symbols_in([*rows, loss]).values() if isinstance(v, Variable)]
    _require_a_choice(len(rows), slots, loss)
    slopes, gradient = rows.jacobian(slots), sp.Matrix([loss]).jacobian(slots).T
    curvature = gradient.jacobian(slots)
    for name, row in zip(constraints, slopes.tolist(), strict=True):
        if sp.Tuple(*row).has(*slots):
            raise ModelError(f"The constraint {name!r} is not linear. Log-linearise it first.")
    if curvature.has(*slots):
        raise ModelError("The loss is not quadratic. Expand it to second order first.")
    J, H = numbers(slopes, values), numbers(curvature, values)
    units = np.sqrt(np.abs(H.diagonal())) + (H.diagonal() == 0)  # a small weight counts too
    eigenvalues = np.linalg.eigvalsh(H / np.outer(units, units))
    if not eigenvalues[-1] > 0 or eigenvalues[0] < -1e-12 * eigenvalues[-1]:
        raise ModelError("The loss must be a sum of squares with weights of zero or more.")
    if numbers(rows.col_join(gradient).xreplace(dict.fromkeys(slots, sp.S.Zero)), values).any():
        warnings.warn(
            "Constants and targets move only the mean path, which is left out. To see a "
            "target's effect, make it a variable: target = target(-1) + shock.",
            ModelNotice,
            stacklevel=3,
        )
    layout = Layout(slots)
    A, B, C, D = layout.matrices(J)
    n = len(layout.extended)
    from_w = np.equal.outer(layout.place, np.arange(n, 3 * n + D.shape[1]))  # the loss has no leads
    return layout, [A, B, np.hstack([C, D]), from_w.T @ H @ from_w]


def _require_a_choice(constraints: int, slots: list[Any], loss: Any) -> None:
    """Refuse symbols and dates that do not make a problem for policy."""
    if len({v.stem for v in slots}) < len({(v.stem, v.role) for v in slots}):
        raise ModelError("A name is used in two roles, such as a variable and its deviation.")
    if constraints >= (variables := len({v.stem for v in slots if v.role != "shock"})):
        raise ModelError(
            f"There are {constraints} constraints for {variables} variables, so policy has "
            "nothing to choose. Leave out the policy rule."
        )
    for v in slots:
        if v.role == "shock" and v.offset:
            raise ModelError(f"The shock {v} must be dated t. Lag a variable that equals it.")
        if v.offset > 0 and loss.has(v):
            raise ModelError(f"The loss has the lead {v}. Date that term a period earlier.")


def _balanced(A: Array, B: Array, CD: Array, H: Array) -> tuple[list[Array], Array, Array]:
    """Rescale the equations, the variables and the loss, so that their units do not matter.

    The scales bring the constraints' coefficients nearest to one, by least squares in logs. Return
    the new matrices, and the units of the variables and of the multipliers.
    """
    m, n = B.shape
    sizes = np.abs([A, B, CD[:, :n]]).max(axis=0)
    i, j = np.nonzero(sizes > 1e-14 * sizes.max(axis=1, keepdims=True))  # not rounding errors
    logs = np.linalg.lstsq(np.hstack([np.eye(m)[i], np.eye(n)[j]]), -np.log2(sizes[i, j]))[0]
    rows, units = np.split(2 ** logs.round(), [m])
    stacked = np.concatenate([units, units, np.ones(CD.shape[1] - n)])
    H = H * np.outer(stacked, stacked)
    size = np.abs(H[: 2 * n, : 2 * n]).max() or 1.0
    constraints = [rows[:, None] * M for M in (A * units, B * units, CD * stacked[n:])]
    return [*constraints, H / size], units, size * rows


def _commitment(A: Array, B: Array, CD: Array, H: Array, beta: float) -> tuple[Array, Array, Any]:
    """Solve the constraints together with the Lagrangian's derivatives in today's variables."""
    m, n = B.shape
    C, D, zero = CD[:, :n], CD[:, n:], np.zeros((m, m))
    now, past = slice(n), slice(n, 2 * n)
    # y[t] is also in next period's loss and constraints, and in last period's expectations.
    lead = np.block([[beta * H[past, now], beta * C.T], [A, zero]])
    current = np.block([[H[now, now] + beta * H[past, past], B.T], [B, zero]])
    lag = np.block([[H[now, past], A.T / beta], [C, zero]])
    loading = np.vstack([H[now, 2 * n :], D])
    try:
        plan = solve_linear(lead, current, lag, loading)
    except BlanchardKahnError as error:
        message = f"No plan under commitment is both optimal and stable. {_OUT_OF_REACH}"
        if error.unstable < error.forward_looking:  # roots pair off as z and 1/(beta z)
            message = (
                "Many stable plans meet the conditions for commitment. With a discount at or very "
                "near 1, any unit root does this, such as a price level's: lower the discount, or "
                "leave that variable out."
            )
        raise BlanchardKahnError(message, error.unstable, error.forward_looking) from None
    except NoConvergence:
        raise
    except ModelError:
        raise ModelError(_UNDECIDED) from None
    return plan.transition.to_numpy(), plan.impact.to_numpy(), plan.roots


def _discretion(A: Array, B: Array, CD: Array, H: Array, beta: float) -> tuple[Array, Array, Any]:
    """Work backwards, as Dennis (2007) does, to y[t] = P y[t-1] + Q e[t] and its roots.

    Each policymaker takes as given the successor's rule P, and the loss y'Vy/2 that follows.
    """
    n = B.shape[1]
    PQ, V, quiet = np.zeros((n, CD.shape[1])), np.zeros((n, n)), 0
    for _ in range(_MAX_PERIODS):
        P = PQ[:, :n]
        whole, binding = H.copy(), A @ P + B
        whole[:n, :n] += beta * V
        rule, unique = _best_choice(whole[:n], binding, CD)
        outcome = np.vstack([rule[:, :n], np.eye(n)])
        value = outcome.T @ whole[: 2 * n, : 2 * n] @ outcome
        if np.abs(value).max() > 1e12 or np.abs(outcome).max() > 1e6:
            raise NoConvergence(
                "Under discretion the outcome grows without limit as the horizon lengthens. "
                f"{_OUT_OF_REACH} If so, policy may be too weak for so persistent a shock."
            )
        # V need not settle: a random walk makes it infinite without discounting. But the rule
        # must rest for as many periods as V has entries: a change in V can take that long to tell.
        still = np.abs(rule - PQ) <= 1e-12 * np.maximum(1, np.abs(rule).max(axis=0))
        quiet = quiet + 1 if still.all() else 0
        PQ, V = rule, (value + value.T) / 2
        if quiet > np.count_nonzero(V) + 1:
            break
    else:
        raise NoConvergence(
            f"Policy under discretion has not settled after {_MAX_PERIODS:,} periods: it cycles "
            "or drifts as the horizon lengthens."
        )
    if not unique:
        raise ModelError(_UNDECIDED)
    roots = sorted((z for z in np.linalg.eigvals(PQ[:, :n]) if abs(z) > 1e-9), key=abs)
    if roots and abs(roots[-1]) > 1 + 1e-6:
        raise ModelError(
            f"Under discretion the economy explodes, with a root of {abs(roots[-1]):.4g}. "
            + _OUT_OF_REACH
        )
    return PQ[:, :n], PQ[:, n:], np.real_if_close(roots)


def _best_choice(costs: Array, binding: Array, given: Array) -> tuple[Array, bool]:
    """Solve one period's problem for y as a function of s, and say whether the answer is unique.

    The loss has the gradient ``costs @ [y, s]``, and ``binding @ y + given @ s`` must be zero.
    """
    m, n = binding.shape
    left, sizes, right = np.linalg.svd(binding)
    rank = int((sizes > 1e-13 * sizes[0]).sum())
    feasible = -right[:rank].T / sizes[:rank] @ left[:, :rank].T @ given
    free, own = right[rank:].T, costs[:, :n]  # the directions in which policy can move y
    reach = np.abs(free) + 1e-6  # its zeros are not exact
    noise = 1e-14 * (reach.T @ np.abs(own) @ reach).max()
    # A pseudo-inverse, because an instrument that acts with a lag is idle in the last period.
    inverse, useful = pinvh(free.T @ own @ free, atol=noise, return_rank=True)
    rule = feasible - free @ inverse @ free.T @ (own @ feasible + costs[:, n:])
    return rule, rank == m and useful == n - m
