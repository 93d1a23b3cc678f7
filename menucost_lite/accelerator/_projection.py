"""The global solution of chapters 12 and 13 and Appendix B: time iteration on simulated states.

A *policy* maps the states (log s, log x_lag) to (log π, n, log b1, log b2), by Chebyshev
polynomials. It is an equilibrium when it is the best response to itself.

The paper fits its polynomials on a simulation of the economy itself. Real inflation has fatter
tails than that simulation, so we visit a wider set of states. Only the *states* differ:
expectations always use the economy's own Gaussian shocks.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.polynomial.hermite_e import hermegauss
from scipy.linalg import qr, solve_triangular
from threadpoolctl import threadpool_limits

from .._numbers import Array
from ..errors import NoConvergence
from ._elasticities import at_date, at_steady_state
from ._model import Baseline, dispersion, steady_state

NODES, WEIGHTS = hermegauss(5)
WEIGHTS /= WEIGHTS.sum()
_PATHS, _QUARTERS, _BURN_IN = 200, 50, 25
_SMALLEST_SPREAD = 0.022  # so that even a calm economy is solved where US data lie
_STAGES = (0.15, 0.35, 0.55, 0.75, 0.9, 1.0)  # shocks grow to full size by these steps
# A little beyond these loop gains the equilibrium folds back, as no polynomial can. The second is
# for economies in which the fold comes sooner, such as those with product shocks.
_LARGEST_GAINS = (1.25, 1.0)
_TRUSTED_ERROR = 0.02  # a simulation goes only where the previous fit is this good
_DAMPING = 0.8
_MOST_ROUNDS = 1000
_ROUGHNESS_PENALTY = 1e-13


@dataclass(frozen=True, eq=False)
class Quarter:
    """The levels of every variable, at any number of dates or states.

    ``s`` is last quarter's price level over this quarter's nominal spending, and ``p`` is this
    quarter's, so that output is 1 / p.
    """

    s: Array
    x_lag: Array
    pi: Array
    n: Array
    b1: Array
    b2: Array
    q: Array
    p: Array
    x: Array


@dataclass(frozen=True, eq=False)
class Policy:
    """Polynomials on a rectangle of states; coefficients are [choice, degree in s, degree in x]."""

    economy: Baseline
    low: Array
    high: Array
    coefficients: Array

    def basis(self, axis: int, points: Any) -> Array:
        """Evaluate one state's Chebyshev polynomials, along a new first axis."""
        low, high = self.low[axis], self.high[axis]
        z = (2 * points - (low + high)) / (high - low)
        T, twice = np.empty((self.coefficients.shape[1 + axis], *z.shape)), 2 * z
        T[0], T[1] = 1, z
        for k in range(2, len(T)):
            T[k] = twice * T[k - 1] - T[k - 2]
        return T

    def terms(self, log_s: Any, log_x_lag: Any) -> Array:
        """Evaluate every product of two polynomials, giving an array [term, state]."""
        products = self.basis(0, log_s)[:, None] * self.basis(1, log_x_lag)
        return np.reshape(products, (-1, *products.shape[2:]))

    def __call__(self, log_s: Any, log_x_lag: Any) -> Array:
        return self.coefficients.reshape(4, -1) @ self.terms(log_s, log_x_lag)

    def after_shocks(self, log_s: Array, log_x_lag: Array) -> Array:
        """Return the choices [choice, node, state] once each node's shock has lowered log s.

        A polynomial in log s − σ·node is also one in log s, so we move the few coefficients
        rather than the many states.
        """
        step = 2 * self.economy.sigma / (self.high[0] - self.low[0])
        move = _translations(self.coefficients.shape[1], step)
        moved = (move @ self.coefficients[:, None]).reshape(4 * len(NODES), -1)
        return np.reshape(moved @ self.terms(log_s, log_x_lag), (4, len(NODES), -1))


@lru_cache(maxsize=4)
def _translations(size: int, step: float) -> Array:
    """Return matrices that take the coefficients of f(z) to those of each f(z − step·node)."""
    z = chebpts1(size)
    moved = chebvander(z - step * NODES[:, None], size - 1)
    return np.asarray(np.linalg.solve(chebvander(z, size - 1), moved))


def quarter_at(policy: Policy, log_s: Any, log_x_lag: Any) -> Quarter:
    """Return every variable at these states."""
    return _quarter(policy.economy, policy(log_s, log_x_lag), log_s, log_x_lag)


def _quarter(economy: Baseline, choices: Array, log_s: Any, log_x_lag: Any) -> Quarter:
    """Given the four choices, the price index and the law of misallocation give the rest."""
    theta, power = economy.theta, economy.theta / economy.eta
    log_pi, n, log_b1, log_b2 = choices
    s, x_lag, pi = np.exp(log_s), np.exp(log_x_lag), np.exp(log_pi)
    on_revenue, on_cost = dispersion(economy)
    log_q = np.log((1 - (1 - n) * np.exp(on_revenue + (theta - 1) * log_pi)) / n) / (1 - theta)
    old_cost = np.exp(on_cost + power * (log_pi - log_x_lag))
    x = (n * np.exp(-power * log_q) + (1 - n) * old_cost) ** (-1 / power)
    return Quarter(s, x_lag, pi, n, np.exp(log_b1), np.exp(log_b2), np.exp(log_q), s * pi, x)


def next_states(economy: Baseline, now: Quarter) -> tuple[Array, Array]:
    """Return next quarter's log s and log x_lag, if no shock arrives."""
    return np.log(now.p) - economy.mu / 4, np.log(now.x)


def steady_states(economy: Baseline) -> Array:
    """Return log s and log x_lag in the non-stochastic steady state."""
    steady: Any = steady_state(economy, "raise")
    return np.log([1 / (steady.output * steady.pi), steady.x])


def best_response(policy: Policy, now: Quarter) -> Array:
    """Return the choices that (8) to (12) imply if the economy follows the policy from now on."""
    economy = policy.economy
    beta, theta, eta = economy.beta, economy.theta, economy.eta
    power, (on_revenue, on_cost) = theta / eta, np.exp(dispersion(economy))
    log_pi, n, log_b1, log_b2 = policy.after_shocks(*next_states(economy, now))
    b1 = 1 + beta * on_revenue * (WEIGHTS @ ((1 - n) * np.exp((theta - 1) * log_pi + log_b1)))
    later_cost = WEIGHTS @ ((1 - n) * np.exp(power * log_pi + log_b2))
    b2 = now.p ** (-1 / eta) + beta * on_cost * later_cost

    q = (b2 / (eta * b1)) ** (1 / (1 + theta * (1 / eta - 1)))
    new_revenue = q ** (1 - theta)
    revenue_gain = new_revenue - on_revenue * now.pi ** (theta - 1)
    cost_gain = on_cost * (now.pi / now.x_lag) ** power - q**-power
    chosen = economy.n_bar + (b1 * revenue_gain + (1 - 1 / theta) * b2 * cost_gain) / economy.xi
    inflation = np.log((1 - now.n * new_revenue) / (1 - now.n) / on_revenue) / (theta - 1)
    return np.array([inflation, chosen, np.log(b1), np.log(b2)])


def euler_error(policy: Policy, now: Quarter) -> Array:
    """Return the largest gap between the policy and the best response, relative to its variable."""
    choices = np.array([np.log(now.pi), now.n, np.log(now.b1), np.log(now.b2)])
    gaps = best_response(policy, now) - choices
    gaps[1] /= now.n
    return np.asarray(np.abs(gaps).max(axis=0))


@lru_cache(maxsize=16)
def solve_globally(economy: Baseline, degrees: tuple[int, int], seed: int) -> Policy:
    """Return the policy, solved on the widest set of states that works."""
    at_steady_state(economy, "raise")  # refuses, with the reason, an economy with no regular one
    try:
        return _solve(economy, degrees, seed, _LARGEST_GAINS[0])
    except NoConvergence:
        return _solve(economy, degrees, seed, _LARGEST_GAINS[1])


def _solve(economy: Baseline, degrees: tuple[int, int], seed: int, gain: float) -> Policy:
    """Alternate between simulating states and solving on them, as the shocks grow."""
    draws = np.random.default_rng(seed).standard_t(4, (_BURN_IN + _QUARTERS, _PATHS))
    drifts = np.linspace(-0.5, 0.5, _PATHS)  # some paths stay above trend, some below
    shocks = max(float(economy.sigma), _SMALLEST_SPREAD) * (draws + drifts)

    policy, trusted = _first_guess(economy), np.inf
    # Trial steps may leave the domain, and every result is tested. The products are so small that
    # threads only wait for each other: on a busy machine they cost a factor of ten.
    with np.errstate(all="ignore"), threadpool_limits(1):
        for scale in _STAGES:
            policy = replace(policy, economy=replace(economy, sigma=scale * economy.sigma))
            states = _visited_states(policy, scale * shocks[:, ::4], trusted, gain)
            policy, trusted = _iterate(policy, states, degrees, 1e-4), _TRUSTED_ERROR
        states = _visited_states(policy, shocks, trusted, gain)
        return _iterate(policy, states, degrees, 1e-7)


def _feedback(economy: Baseline, n: Any) -> Any:
    """Roughly how far inflation would fall if firms took a rise in the price level as given."""
    return n / (1 - n) / (economy.eta + economy.theta * (1 - economy.eta))


def _first_guess(economy: Baseline) -> Policy:
    """Hold everything at its steady state but inflation, which falls linearly with s."""
    steady: Any = steady_state(economy, "raise")
    centre, coefficients = steady_states(economy), np.zeros((4, 2, 2))
    coefficients[:, 0, 0] = np.log(steady.pi), steady.n, np.log(steady.b1), np.log(steady.b2)
    coefficients[0, 1, 0] = 1 / (1 + _feedback(economy, steady.n)) - 1
    return Policy(economy, centre - 1, centre + 1, coefficients)


def _visited_states(
    policy: Policy, shocks: Array, trusted: float, gain: float
) -> tuple[Array, Array]:
    """Simulate many paths at once, skipping any shock that would lead where the policy is poor."""
    economy, visited = policy.economy, []
    carried = np.repeat(steady_states(economy)[:, None], shocks.shape[1], axis=1)
    for shock in shocks:
        log_s, log_x_lag = carried[0] - shock, carried[1]
        now = quarter_at(policy, log_s, log_x_lag)
        found = at_date(economy, now)
        kept = euler_error(policy, now) < trusted
        kept &= (found["M"] * found["A"] < gain) & (now.n < 1)
        visited.append([log_s[kept], log_x_lag[kept]])
        carried = np.where(kept, next_states(economy, now), carried)
    log_s, log_x_lag = np.hstack(visited[_BURN_IN:])
    if log_s.size < shocks[_BURN_IN:].size / 4:
        raise _failure(economy, "is inaccurate at most of the states that it visits")
    # Near zero inflation x hardly moves. Spreading it a little keeps its polynomials identified.
    return log_s, log_x_lag + 0.001 * np.sin(np.arange(log_s.size))


def _iterate(
    policy: Policy, states: tuple[Array, Array], degrees: tuple[int, int], tolerance: float
) -> Policy:
    """Move the policy towards the best response to itself until it stops changing."""
    economy, choices, previous = policy.economy, policy(*states), np.array(np.inf)
    low, high = np.min(states, 1), np.max(states, 1)
    blank = Policy(economy, low, high, np.zeros((4, *np.add(degrees, 1))))
    design, least_squares = _regression(blank, *states)
    for _ in range(_MOST_ROUNDS):
        if (change := np.abs(choices - previous).max()) < tolerance:
            return policy
        if np.isnan(change):
            break
        now = _quarter(economy, choices, *states)
        gaps = best_response(policy, now) - choices
        gaps[0] /= 1 + _feedback(economy, now.n)  # undamped, flexible prices would overshoot
        fitted = (choices + _DAMPING * gaps) @ least_squares.T
        policy = replace(blank, coefficients=fitted.reshape(blank.coefficients.shape))
        choices, previous = fitted @ design, choices
    raise _failure(economy, "does not converge")


def _regression(blank: Policy, log_s: Array, log_x_lag: Array) -> tuple[Array, Array]:
    """Return the polynomials [term, state], and the matrix that fits them to values at the states.

    Simulated states leave the corners of their rectangle empty. A slight penalty on the higher
    degrees pins the polynomials down there, without disturbing the fit where there are points.
    """
    design = blank.terms(log_s, log_x_lag)
    degree = np.indices(blank.coefficients.shape[1:]).sum(axis=0).ravel()
    penalty = np.diag(np.sqrt(_ROUGHNESS_PENALTY * len(log_s)) * (degree * (degree - 1)) ** 1.5)
    Q, R = qr(np.hstack([design, penalty]).T, mode="economic", check_finite=False)
    return design, solve_triangular(R, Q[: len(log_s)].T, check_finite=False)


def _failure(economy: Baseline, what: str) -> NoConvergence:
    return NoConvergence(
        f"The global solution {what} once shocks have a standard deviation of "
        f"{economy.sigma:.3g}. The economy probably comes too near a point where its equilibrium "
        "ceases to exist. Lower sigma or mu, raise xi or n_bar, or try other degrees."
    )
