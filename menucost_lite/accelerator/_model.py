"""The model of chapter 10: its parameters, its equilibrium conditions and its steady state.

Equation numbers and letters are the paper's, so π is gross inflation, the chapter's Π. In the
steady state, ``revenue_share`` and ``labour_share`` are the chapter's ñ and l̃, and ``frequency``
finds n.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .._numbers import (
    FINITE,
    NON_NEGATIVE,
    Array,
    OnError,
    Real,
    Rule,
    check_fields,
    first_where,
    shape_of,
    should_raise,
)
from .._results import Result, meaning
from ..errors import NoConvergence, NoSteadyState

if TYPE_CHECKING:
    from ..symbolic import Model


PERSISTENCE: Rule = (lambda v: np.abs(v) < 1, "between -1 and 1")


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Those of the firms, the same under every monetary policy. ``Economy`` describes each."""

    beta: Real = 0.99
    theta: Real = 6.0
    eta: Real = 2 / 3
    xi: Real = 1.767
    n_bar: Real = 0.241
    mu: Real = 0.035
    sigma_z: Real = 0.0

    _rules: ClassVar[dict[str, Rule]] = {
        "beta": (lambda v: (v > 0) & (v <= 1), "above 0 and at most 1"),
        "theta": (lambda v: (v > 1) & (v < np.inf), "above 1 and finite"),
        "eta": (lambda v: (v > 0) & (v <= 1), "above 0 and at most 1"),
        "xi": (lambda v: v > 0, "positive (math.inf for Calvo)"),
        "n_bar": (
            lambda v: (v == 0) | ((v >= 1e-9) & (v < 1)),
            "a fraction: 0, or from 1e-9 to below 1",
        ),
        "mu": FINITE,
        "sigma_z": NON_NEGATIVE,
    }
    _volatility: ClassVar[str]  # the field that holds the standard deviation of the shock

    def __post_init__(self) -> None:
        check_fields(self, self._rules)


@dataclass(frozen=True, kw_only=True)
class Baseline(Parameters):
    """The firms' parameters, and the volatility of a random walk in nominal spending."""

    sigma: Real = 0.022

    _rules: ClassVar[dict[str, Rule]] = Parameters._rules | {"sigma": NON_NEGATIVE}
    _volatility: ClassVar[str] = "sigma"


@cache
def equations(*, product_shocks: bool = False) -> Model:
    """Return the equilibrium conditions of Blanco, Boar, Jones and Midrigan, section 2.5.

    The variables are gross inflation ``pi``, the fraction of price changes ``n``, the reset price
    relative to the price level ``q``, the price level relative to nominal spending ``p``, the
    misallocation index ``x``, and the present values ``b1`` and ``b2``. The shock is ``epsilon``.
    The parameters are those of :class:`Economy`.

    The equations are named ``"price index"`` (8), ``"reset price"`` (9), ``"revenue"`` (10),
    ``"cost"`` (11), ``"frequency"`` (12), ``"misallocation"`` and ``"spending"``. The frequency
    condition is divided by ``xi``, so that an infinite value gives the Calvo model.

    With ``product_shocks``, they are those of section 6.2 and have the parameter ``sigma_z``.
    """
    import sympy as sp  # slow to import, and the closed forms do not need it

    from ..symbolic import Model, parameters, shift, shocks, variables

    beta, theta, eta, xi, n_bar = parameters("beta theta eta xi n_bar")
    mu = parameters("mu", positive=False)
    pi, n, q, p, x, b1, b2 = variables("pi n q p x b1 b2")
    epsilon = shocks("epsilon")
    tau, power = 1 - 1 / theta, theta / eta

    half_variance = parameters("sigma_z") ** 2 / 2 if product_shocks else 0
    # What a quarter does to the revenue and to the cost of a price that is left alone.
    revenue = sp.exp(half_variance * (theta - 1) ** 2) * pi ** (theta - 1)
    cost = sp.exp(half_variance * power**2) * pi**power

    revenue_gain = q ** (1 - theta) - revenue
    cost_gain = x(-1) ** -power * cost - q**-power
    survival = beta * (1 - n(+1))
    return Model(
        {
            "price index": sp.Eq(1, n * q ** (1 - theta) + (1 - n) * revenue),
            "reset price": sp.Eq(q ** (1 + theta * (1 / eta - 1)), b2 / (eta * b1)),
            "revenue": sp.Eq(b1, 1 + survival * shift(revenue, 1) * b1(+1)),
            "cost": sp.Eq(b2, p ** (-1 / eta) + survival * shift(cost, 1) * b2(+1)),
            "frequency": sp.Eq(n - n_bar, (b1 * revenue_gain + tau * b2 * cost_gain) / xi),
            "misallocation": sp.Eq(x**-power, n * q**-power + (1 - n) * x(-1) ** -power * cost),
            "spending": sp.Eq(pi, p / p(-1) * sp.exp(mu / 4 + epsilon)),
        }
    )


@cache
def taylor_equations(product_shocks: bool) -> Model:
    """Replace the rule for nominal spending by the household's Euler equation and (21)."""
    import sympy as sp

    from ..symbolic import parameters, variables

    model = equations(product_shocks=product_shocks)
    beta, mu, pi, p, epsilon = model.symbols("beta mu pi p epsilon")
    phi_i, phi_pi, phi_y, rho_u = parameters("phi_i phi_pi phi_y rho_u", positive=False)
    R, u = variables("R u")
    target = sp.exp(mu / 4)
    desired = target / beta * (pi / target) ** phi_pi * (p(-1) / p) ** phi_y  # output is 1 / p
    return model.replace({
        "spending": None,
        "Euler": sp.Eq(1, beta * R * p(+1) / (p * pi(+1))),
        "rule": sp.Eq(R, R(-1) ** phi_i * desired ** (1 - phi_i) * u),
        "shock": sp.Eq(sp.log(u), rho_u * sp.log(u(-1)) + epsilon),
    })  # fmt: skip


def dispersion(economy: Parameters) -> tuple[Any, Any]:
    """Return the logs of the factors by which product shocks scale π^(θ−1) and π^(θ/η)."""
    half_variance = economy.sigma_z**2 / 2
    return (
        half_variance * (economy.theta - 1) ** 2,
        half_variance * (economy.theta / economy.eta) ** 2,
    )


@dataclass(frozen=True)
class SteadyState(Result):
    """The non-stochastic steady state."""

    n: Real = meaning("fraction of prices that change in a quarter")
    pi: Real = meaning("gross quarterly inflation")
    reset_price: Real = meaning("reset price over the price level, q")
    output: Real = meaning("level of output")
    x: Real = meaning("misallocation index, at most 1")
    productivity: Real = meaning("productivity, 1 if all prices are equal")
    b1: Real = meaning("present value of revenue weights")
    b2: Real = meaning("present value of cost weights")


def steady_state(economy: Parameters, errors: OnError) -> SteadyState:
    """Evaluate (22) to (26) and (29) at the root of (13)."""
    beta, theta, eta = economy.beta, economy.theta, economy.eta
    n, u, v = frequency(economy, errors)
    # 1 - (1 - n) π^(θ-1) and 1 - (1 - n) π^(θ/η): new prices' shares of revenue and of labour.
    revenue_share, labour_share = n - (1 - n) * u, n - (1 - n) * v
    q = (revenue_share / n) ** (1 / (1 - theta))
    x = q * (labour_share / n) ** (eta / theta)
    b1 = 1 / (1 - beta + beta * revenue_share)
    b2 = eta * b1 * q ** (1 + theta * (1 / eta - 1))
    return SteadyState._from_arrays(
        shape_of(economy),
        n=n,
        pi=np.exp(economy.mu / 4 + 0 * n),
        reset_price=q,
        output=(b2 * (1 - beta + beta * labour_share)) ** eta,
        x=x,
        productivity=x**theta,
        b1=b1,
        b2=b2,
    )


def frequency(economy: Parameters, errors: OnError) -> tuple[Array, Array, Array]:
    """Return the steady-state n, with u = π^(θ−1) − 1 and v = π^(θ/η) − 1.

    Multiplied through by its denominators, (13) says that a product of four increasing linear
    factors equals a line. To the right of the poles the difference is convex and starts below
    zero, so it has one root. Without product shocks it is also increasing, and Newton's method
    cannot miss the root from anywhere; with them we start from n = 1.
    """
    strict = should_raise(errors)
    beta, theta, eta, n_bar = economy.beta, economy.theta, economy.eta, economy.n_bar
    with np.errstate(all="ignore"):
        on_revenue, on_cost = dispersion(economy)
        u = np.expm1((theta - 1) / 4 * economy.mu + on_revenue)
        v = np.expm1(theta / eta / 4 * economy.mu + on_cost)
        a, c, tau_eta = 1 + u, 1 + v, (1 - 1 / theta) * eta
        slope, intercept = (
            (tau_eta * v * a - u * c) / economy.xi,
            (1 - tau_eta) * u * v / economy.xi,
        )
        pole = v / c  # below this, price dispersion is unbounded
        calvo = np.isinf(economy.xi) | ((u == 0) & (v == 0))
        exists = np.where(
            calvo, n_bar > np.maximum(pole, 0), tau_eta * v - u < economy.xi * (1 - n_bar)
        )
    if not exists.all():
        if strict:
            raise NoSteadyState(_why_none(replace(economy, **first_where(economy, ~exists))))
        u, v, c = (np.where(exists, term, np.nan) for term in (u, v, c))

    beta_a = beta * a
    offset = 1 - beta_a
    with np.errstate(all="ignore"):
        # Hold two factors at a guess, and the others make a quadratic, whose root is a better one.
        middle, guess = (n_bar + pole) / 2, np.maximum(n_bar, pole) + 0.1
        spread = (middle - pole) ** 2
        for _ in range(2):
            held = np.abs((slope + intercept / guess) / (c * (offset + beta_a * guess)))
            root = middle + np.sqrt(spread + held)
            guess = (guess + root) / 2
    n = np.where(calvo, n_bar, np.where((root < 1) & (on_cost == 0), root, 1)) + 0 * v
    for _ in range(200):
        paid, horizon, share = n - n_bar, offset + beta_a * n, c * n - v
        first, second = paid * n, horizon * share
        derivative = (paid + n) * second + first * (beta_a * share + c * horizon) - slope
        step = (first * second - slope * n - intercept) / derivative
        n -= step
        if not (np.abs(step) > 1e-8 * share).any():  # the error left is about its square
            return n, u, v
    raise NoConvergence("Equation (13) did not converge: n is too close to one of its poles.")


def _why_none(economy: Any) -> str:
    if economy.mu <= 0 and economy.n_bar == 0 and (economy.mu == 0 or np.isinf(economy.xi)):
        return "With n_bar = 0 no price ever changes here. Raise n_bar above zero."
    if economy.sigma_z and np.isnan(frequency(replace(economy, mu=0.0), "nan")[0]):
        return (
            f"Product shocks of sigma_z = {economy.sigma_z:g} leave no steady state even without "
            "inflation. Lower sigma_z (0.068 is 6.8%), or change xi or n_bar."
        )
    if np.isinf(economy.xi):
        room = -np.log1p(-economy.n_bar) - dispersion(economy)[1]
        limit = 4 * economy.eta / economy.theta * room
        return (
            f"With a fixed frequency n = {economy.n_bar:.3g}, price dispersion is unbounded at "
            f"{economy.mu:.1%} trend inflation; it must be below {limit:.1%}. "
            "Lower mu, raise n_bar, or make xi finite."
        )
    limit = largest_trend(economy, lambda trial: frequency(trial, "nan")[0])
    return (
        f"At {economy.mu:.1%} trend inflation firms would change every price every quarter; it "
        f"must be {'below' if limit > 0 else 'above'} {limit:.1%}. Bring mu closer to zero "
        "(0.035 is 3.5%), or raise xi."
    )


def largest_trend(economy: Parameters, quantity: Callable[[Parameters], Any]) -> float:
    """Find the trend inflation, between zero and the economy's, at which a quantity turns NaN."""
    good, bad = 0.0, float(np.clip(economy.mu, -1e6, 1e6))
    for _ in range(50):
        middle = (good + bad) / 2
        if np.isnan(quantity(replace(economy, mu=middle))):
            bad = middle
        else:
            good = middle
    return bad
