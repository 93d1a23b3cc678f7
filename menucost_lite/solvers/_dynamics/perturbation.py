"""Perturbation to third order.

The solution is y = g(z), where z holds last period's states, today's shocks and a number σ that
scales future shocks. Write each equation as a series in z and those shocks, and take its
expectation. Given the lower terms of g, the term of each degree is then linear in g's next term.

A series is a list of its terms of degree one, two and three.
"""

from __future__ import annotations

from collections.abc import Mapping
from math import comb
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg

from ..._numbers import Array, checked_count
from ...errors import ModelError, NoConvergence
from .calibrated import Calibrated, Layout, standard_deviations
from .decision_rule import DecisionRule, fold, folding, monomials, substitute
from .linear import stable_solution

if TYPE_CHECKING:
    from ...symbolic import Model

_MOST_MONOMIALS = 2100  # 21 states and shocks at third order, or 63 at second
_MOST_PRODUCTS = 125_000  # of those, and of the shocks of each period up to the longest lead


def perturbation(
    model: Model,
    values: Mapping[Any, float],
    steady_state: Any,
    order: int = 3,
    *,
    std: Mapping[Any, float] | float,
) -> DecisionRule:
    """Approximate a model's solution by a polynomial around its steady state.

    Variables are expanded in logs or in levels, as declared. The first call for a model compiles
    its derivatives; later calls, at any parameters, take milliseconds.

    Parameters
    ----------
    model, values, steady_state
        As for :func:`first_order`.
    order
        1, 2 or 3.
    std
        The standard deviation of each shock, by symbol or by name, or one number for all. Shocks
        are independent and symmetric. Risk affects the solution from second order on.

    Raises
    ------
    BlanchardKahnError
        If there is no stable solution, or there are many.
    ModelError
        If an equation has a kink.
    """
    system = Calibrated(model, values)
    layout, order = system.layout, checked_count("order", order, 1, 3)
    system.require_smooth()
    _require_small(layout, order)
    spreads, point = standard_deviations(std, layout.shock_names), system.coordinates(steady_state)
    jacobian = system.require_steady_state(point)
    matrices = layout.matrices(jacobian)
    P, Q, _ = stable_solution(*matrices, names=layout.extended)
    terms = [np.concatenate([P[:, layout.states], Q, np.zeros((len(P), 1))], axis=1)]
    if order == 1:
        return DecisionRule(layout, point, spreads, terms, None)

    equations = [jacobian, *system.expand(point, range(2, order + 1))]
    if not np.isfinite(equations[-1]).all():
        raise ModelError(f"The equations have no derivatives of order {order} at the steady state.")
    lead, current = matrices[:2]
    factors = linalg.lu_factor(current + lead @ P)
    feedback = linalg.lu_solve(factors, lead)
    for degree in range(2, order + 1):
        terms.append(np.zeros(terms[-1].shape + terms[-1].shape[-1:]))
        slots, extras, tomorrow = _slots(layout, terms, spreads)
        random = tomorrow.shape[1] - len(tomorrow)
        known = fold(np.concatenate([_compose(equations, slots, degree), extras]), random)
        carry = _expected_monomials(tomorrow, degree, random)
        found = _sylvester(feedback, carry, -linalg.lu_solve(factors, known))
        terms[-1] = _unfold(found, terms[0].shape[1], degree)
    return DecisionRule(layout, point, spreads, terms, _directions(layout, equations))


def _require_small(layout: Layout, order: int) -> None:
    inputs = len(layout.states) + len(layout.shock_names)
    if order > 1 and comb(inputs + order, order) > _MOST_MONOMIALS:
        raise ModelError(
            f"{inputs} states and shocks are too many for order {order}: the limit is 21 at third "
            "order and 63 at second. Lower the order, or use solvers.to_dynare."
        )
    lead, shocks = layout.offset.max(), len(layout.shock_names)
    if order > 1 and (inputs + 1 + lead * shocks) ** order > _MOST_PRODUCTS:
        raise ModelError(
            f"A lead of {lead} periods brings in {lead * shocks} future shocks, too many for order "
            f"{order}. Lower the order, or write the long sum as a recursion."
        )


def _slots(layout: Layout, terms: list[Array], std: Array) -> tuple[list[Array], Array, Array]:
    """Return every slot as a series in z and future shocks.

    Also return the highest term of the equations that define the extra variables, and the linear
    part of next period's z.

    The expectation of f(x(t+2)) is not f of the expectation, so x(t+2) is found by applying the
    rule twice more, with fresh shocks each time. Only its highest term, which enters the equations
    linearly, can be read from the extra variable that holds the expectation of x(t+1).
    """
    size, shocks, states = terms[0].shape[1], len(std), layout.states
    leads = max(1, layout.offset.max())
    z = np.eye(size, size + leads * shocks)
    today = [np.zeros((len(term), *[z.shape[1]] * (term.ndim - 1))) for term in terms]
    for widened, term in zip(today, terms, strict=True):
        widened[tuple(map(slice, term.shape))] = term

    def next_inputs(before: list[Array], period: int) -> list[Array]:
        inputs = [np.concatenate([y[states], np.zeros((shocks + 1, *y.shape[1:]))]) for y in before]
        first = size + (period - 1) * shocks
        inputs[0][len(states) : -1, first : first + shocks] = np.diag(std)
        inputs[0][-1] = z[-1]
        return inputs

    ahead = next_inputs(today, 1)
    later = [_compose(terms, ahead, k + 1) for k in range(len(terms))]
    given = [np.zeros((len(y) + shocks, *y.shape[1:])) for y in today]
    given[0][[*states, *range(len(terms[0]), len(given[0]))]] = z[:-1]
    everything = [np.concatenate(dates) for dates in zip(later, today, given, strict=True)]
    slots = [term[layout.place] for term in everything]
    for period in range(2, leads + 1):
        inputs, due = next_inputs(later, period), layout.offset == period
        later = [_compose(terms, inputs, k + 1) for k in range(len(terms) - 1)]
        for slot, term in zip(slots, later, strict=False):
            slot[due] = term[layout.owner[due]]
    return slots, np.tensordot(layout.extras, everything[-1], 1), ahead[0]


def _compose(outer: list[Array], inner: list[Array], degree: int) -> Array:
    """Return one term of outer(inner(z)), by the chain rule. Outer terms must be symmetric."""
    total = substitute(outer[0], inner[degree - 1])
    if degree > 1:
        total += substitute(outer[degree - 1], *[inner[0]] * degree)
    if degree == 3:
        total += 2 * substitute(outer[1], inner[0], inner[1])
    return total


def _expected_monomials(tomorrow: Array, degree: int, random: int) -> Array:
    """Return the expectation of each monomial of next period's z, in today's monomials."""
    first, *others = np.transpose(monomials(len(tomorrow), degree))
    products = tomorrow[first]
    for index in others:
        products = np.einsum("m...,mw->m...w", products, tomorrow[index])
    return fold(products, random)


def _sylvester(feedback: Array, carry: Array, right: Array) -> Array:
    """Solve X + feedback @ X @ carry = right, one row of a triangular form at a time."""
    T, U = linalg.schur(feedback, output="complex")
    X = U.conj().T @ right
    for i in reversed(range(len(X))):
        X[i] -= T[i, i + 1 :] @ X[i + 1 :] @ carry
        if abs(T[i, i]) > 1e-15:
            X[i] = np.linalg.solve(np.eye(len(carry)) + T[i, i] * carry.T, X[i])
    found: Array = (U @ X).real
    error = np.abs(found + feedback @ found @ carry - right).max()
    if not error <= 1e-9 * np.abs(right).max():
        raise NoConvergence("The higher-order terms are not determined: a root is too close to 1.")
    return found


def _unfold(coefficients: Array, variables: int, degree: int) -> Array:
    """Undo ``fold``, giving a symmetric term."""
    matrix = folding(variables, degree)
    shared = coefficients / np.diff(matrix.indptr)
    return np.asarray(matrix.T @ shared.T).T.reshape(-1, *[variables] * degree)


def _directions(layout: Layout, equations: list[Array]) -> Array | None:
    """Return the combinations of states and shocks on which the equations depend.

    A shock and the lag that it adds to count as one, which makes the polynomial much shorter.
    """
    size = len(layout.extended)
    if size > len(layout.names) or not layout.place.max() >= 2 * size:
        return None
    places = [*(2 * size + layout.states), *(3 * size + np.arange(len(layout.shock_names)))]
    selector = np.equal.outer(layout.place, places).astype(float)
    rows = np.hstack([substitute(f, selector).reshape(len(f), -1, len(places)) for f in equations])
    scale = np.abs(rows).max(axis=2, keepdims=True)
    _, strength, basis = np.linalg.svd((rows / np.where(scale, scale, 1))[scale[..., 0] > 0], False)
    return np.asarray(basis[strength > 1e-13]) if strength.size else None
