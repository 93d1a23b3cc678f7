"""A band in discrete time: its steady state, and its response to news (chapters 7 and 25).

Small news gives a Phillips curve. For news of any size nothing is linearised: the Bellman equation
is solved backwards, and the distribution of prices is pushed forwards. Inside the solvers, prices
are in units of σ, the standard deviation of one period's shock.

In chapter 7's letters, `_Period.stay` is the operator Q, `_Spell.margins` gives the weights ψ and
the survival functions Φ, and `_time_dependent` is Ψ(Φ).
"""

from dataclasses import astuple, dataclass, fields
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.optimize import brentq
from scipy.special import ndtr, roots_legendre

from .._numbers import (
    FINITE,
    POSITIVE,
    Array,
    Real,
    Rule,
    check_fields,
    checked,
    checked_count,
    checked_number,
    flattened,
    require_scalar,
    shape_of,
)
from .._results import Result, meaning
from ..errors import ParameterError

_RULES: dict[str, Rule] = {
    "sigma": POSITIVE,
    "band": (lambda v: v >= 0, "zero or positive (math.inf for Calvo)"),
    "free_resets": (lambda v: (v >= 0) & (v <= 1), "a probability, from 0 to 1"),
}
_DISCOUNT: Rule = (lambda v: (v > 0) & (v <= 1), "above 0 and at most 1")
_WIDEST, _WIDEST_TRANSITION = 300, 40  # standard deviations of the shock
_LONGEST = 4000  # periods


@dataclass(frozen=True)
class DiscreteStatistics(Result):
    """Price changes under a band in discrete time, free resets included."""

    frequency: Real = meaning("share of prices that change in a period")
    mean_abs_size: Real = meaning("mean absolute log price change")
    std_changes: Real = meaning("standard deviation of log price changes")
    kurtosis: Real = meaning("kurtosis of log price changes; 3 if they are normal")
    extensive_margin: Real = meaning("impact of a small shock on prices, beyond the frequency")


@dataclass(frozen=True, kw_only=True)
class DiscreteBand:
    """Gaps follow a Gaussian random walk, and are reset to zero outside a band or at random.

    In each period the shock comes first, and then the decision. The band is taken to be the
    optimal one for some menu cost, with a quadratic loss. The defaults are quarterly, and ours.
    Parameters broadcast in :meth:`solve`.

    Parameters
    ----------
    sigma
        Standard deviation of the shock in one period.
    band
        A firm resets if its gap exceeds this in absolute value. ``math.inf`` is Calvo.
    free_resets
        Probability that it resets whatever its gap.

    Examples
    --------
    >>> round(DiscreteBand(band=float("inf"), free_resets=0.25).solve().frequency, 10)
    0.25
    """

    sigma: Real = 0.05
    band: Real = 0.075
    free_resets: Real = 0.0

    def __post_init__(self) -> None:
        check_fields(self, _RULES)

    def solve(self) -> DiscreteStatistics:
        """Return the stationary frequency and moments of price changes."""
        points = [_Spell(*point).statistics() for point in zip(*flattened(self), strict=True)]
        names = [f.name for f in fields(DiscreteStatistics)]
        columns = np.reshape(points, (-1, len(names))).T
        return DiscreteStatistics._from_flat(shape_of(self), dict(zip(names, columns, strict=True)))

    def pass_through(self, *, beta: float = 0.99, horizon: int = 40) -> Array:
        """Return Ψ: the response of the log price level at t to log nominal marginal cost at s.

        It is a mixture of two time-dependent models (Auclert, Rigato, Rognlie and Straub, 2023).
        Row t and column s count from the date of the news, and ``beta`` is the discount factor.
        """
        return self._pass_through(beta, horizon, settled=False)[0]

    def phillips_curve(self, *, beta: float = 0.99, horizon: int = 40) -> Array:
        """Return the response of inflation at t to log *real* marginal cost at s.

        In the Calvo model this is ``kappa * beta ** (s - t)`` for ``s >= t``, and zero otherwise.
        """
        # Solve P = Ψ(mc + P), holding the price level constant beyond the last date. Setting it to
        # zero there would force a deflation whose effects fade only at the discount rate.
        psi, row_sums = self._pass_through(beta, horizon, settled=True)
        feedback = psi.copy()
        feedback[:, -1] += row_sums - psi.sum(axis=1)
        prices = linalg.solve(np.eye(len(psi)) - feedback, psi)
        return np.asarray(np.diff(prices, axis=0, prepend=0)[:horizon, :horizon])

    def calvo_slope(self, *, beta: float = 0.99, horizon: int = 40) -> float:
        """Return the slope of the Calvo curve closest to :meth:`phillips_curve` in squares."""
        curve = self.phillips_curve(beta=beta, horizon=horizon)
        calvo = np.triu(linalg.toeplitz(beta ** np.arange(horizon)))
        return float((curve * calvo).sum() / (calvo**2).sum())

    def _pass_through(self, beta: float, horizon: int, settled: bool) -> tuple[Array, Array]:
        """Return Ψ, and what its rows would add up to over all future dates.

        If ``settled``, go on past the horizon until the effects of a shock have died out.
        """
        horizon = checked_count("horizon", horizon, 1, _LONGEST)
        require_scalar(self, "The pass-through matrix")
        beta = checked_number("beta", beta, _DISCOUNT)
        weights, survivals = _Spell(*map(float, astuple(self))).margins()
        if settled and survivals.shape[1] == 1:
            raise ParameterError(
                "Every price changes every period: the Phillips curve is vertical."
            )
        size = horizon + settled * survivals.shape[1]
        parts = [_time_dependent(survival, beta, size) for survival in survivals]
        matrix, totals = (np.tensordot(weights, part, 1) for part in zip(*parts, strict=True))
        return matrix, totals


class _Period(NamedTuple):
    """A period's rule: a Gauss–Legendre quadrature over its band, and the reset price."""

    nodes: Array
    weights: Array  # times the chance of no free reset
    reset: float = 0.0
    savings: Any = 0.0  # at each node, the cost of resetting less that of keeping the price

    @property
    def places(self) -> Array:
        """Where firms are after the decision: at the nodes, and last at the reset price."""
        return np.append(self.nodes, self.reset)

    def stay(self, prices: Any) -> Array:
        """Return the chance of moving from each price to each node, and of staying there."""
        return self.weights * _normal(np.subtract.outer(prices, self.nodes))

    def stationary(self) -> Array:
        """Return the mass at each of the places, if the rule never changes."""
        moves = self.stay(self.places)
        visits = np.linalg.solve(np.eye(len(self.nodes)) - moves[:-1].T, moves[-1])
        return np.asarray(np.append(visits, 1) / (1 + visits.sum()))


class _Spell:
    """The life of one price in the steady state."""

    def __init__(self, sigma: float, band: float, free: float) -> None:
        if np.isinf(band) and free == 0:
            raise ParameterError("With an infinite band and no free resets, no price ever changes.")
        self.sigma, self.keep = sigma, 1 - free
        # The density falls like exp(−√(2·free)·gap), so a band far beyond that is never met.
        self.edge = min(band / sigma, 10 + 40 / np.sqrt(2 * free) if free else np.inf)
        if self.edge > _WIDEST:
            raise ParameterError(
                f"band must be under {_WIDEST} times sigma, not {band / sigma:.4g}. "
                "With steps so small, use FixedBand, which is in continuous time."
            )
        nodes, weights = roots_legendre(20 + 2 * int(2.5 * self.edge))
        self.rule = _Period(self.edge * nodes, self.keep * self.edge * weights)
        self.mass = self.rule.stationary()
        at_edge = self.mass @ _normal(self.edge - self.rule.places)
        self.extensive_margin = float(2 * self.keep * self.edge * at_edge)

    def statistics(self) -> list[float]:
        """Return the fields of :class:`DiscreteStatistics`."""
        frequency, gaps = self.mass[-1], self.rule.places

        def beyond(level: float) -> float:
            """E[|z|; |z| > level], before the decision."""
            return float(2 * self.mass @ (gaps * ndtr(gaps - level) + _normal(gaps - level)))

        size = ((1 - self.keep) * beyond(0) + self.keep * beyond(self.edge)) / frequency
        # Resets must undo, on average, what the shocks add to z² and to z⁴.
        kurtosis = frequency * (6 * self.mass @ gaps**2 + 3)
        sizes = [self.sigma * size, self.sigma / np.sqrt(frequency)]
        return [frequency, *sizes, kurtosis, self.extensive_margin]

    def margins(self) -> tuple[Array, Array]:
        """Return the weights and survival functions of the intensive and extensive margins.

        With E_t(z) the expected gap t periods after z, they are E_t′(0) and E_t(edge)/edge.
        """
        rule, z = self.rule, self.rule.nodes
        probes = np.array([rule.stay(0.0) * z, rule.stay(self.edge) / (self.edge or 1)])
        survive, expected, survivals = rule.stay(z), z, [np.ones(2)]
        while (latest := probes @ expected).max() > 1e-13:
            survivals.append(latest)
            expected = survive @ expected
            if len(survivals) > _LONGEST:
                raise ParameterError(
                    f"Shocks take over {_LONGEST} periods to die out. Use a longer period."
                )
        curves = np.transpose(survivals)
        return np.array([self.mass[-1], self.extensive_margin]) * curves.sum(axis=1), curves


def _normal(x: Any) -> Array:
    return np.asarray(np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi))


def _time_dependent(survival: Array, beta: float, size: int) -> tuple[Array, Array]:
    """Return the pass-through matrix of a survival function, and its untruncated row sums.

    The reset price averages future costs, and the price level averages past reset prices.
    """
    discounted = survival * beta ** np.arange(len(survival))
    backward, forward = (np.pad(w / w.sum(), (0, size))[:size] for w in (survival, discounted))
    matrix = np.outer(backward, forward)  # the part that is due to prices set at date zero
    for t in range(1, size):  # those set later add the same matrix, a period on
        matrix[t, 1:] += matrix[t - 1, :-1]
    return matrix, backward.cumsum()


def transition(economy: DiscreteBand, ideal: ArrayLike, *, beta: float = 0.99) -> pd.DataFrame:
    """Follow the economy from its steady state, when a path of ideal prices becomes known.

    Firms choose their reset point and both edges afresh in each period. The menu cost is the one
    at which the economy's band is optimal in the steady state.

    Parameters
    ----------
    economy
        One economy, whose band is above zero and under 40 times ``sigma``.
    ideal
        The common part of log ideal prices from date 0, measured from the steady state. It stays
        at its last value for ever.
    beta
        The discount factor.

    Returns
    -------
    pandas.DataFrame
        By period, the mean log price, ``price_level``, and the share of prices that change,
        ``frequency``.

    Examples
    --------
    A lasting rise far wider than the band is passed on at once.

    >>> transition(DiscreteBand(), [0.6]).round(6)
       price_level  frequency
    0          0.6        1.0
    """
    if not isinstance(economy, DiscreteBand):
        raise ParameterError(f"A transition needs a DiscreteBand, not {type(economy).__name__}.")
    require_scalar(economy, "A transition")
    beta = checked_number("beta", beta, _DISCOUNT)
    path = np.asarray(checked("ideal", ideal, FINITE))
    if path.ndim != 1 or not path.size:
        raise ParameterError("ideal must be a list of numbers, one for each period.")
    sigma, edge = float(economy.sigma), float(economy.band / economy.sigma)
    if not 0 < edge < _WIDEST_TRANSITION:
        raise ParameterError(
            f"A transition needs a band above zero and under {_WIDEST_TRANSITION} times sigma, not "
            f"{edge:.4g} times. For a band of zero or infinity, pass_through is exact."
        )
    firm = _Firm(edge, 1 - float(economy.free_resets), beta)

    periods = [firm.rest._replace(nodes=firm.rest.nodes + path[-1] / sigma)]
    for target in path[::-1] / sigma:
        periods.append(firm.earlier(target, periods[-1]))

    last, mass, rows = firm.rest, firm.rest.stationary(), []
    for period in periods[:0:-1]:
        kept = mass @ period.stay(last.places)
        last, mass = period, np.append(kept, 1 - kept.sum())
        rows.append((sigma * mass @ period.places, mass[-1]))
    return pd.DataFrame(rows, columns=["price_level", "frequency"])


class _Firm:
    """The firm whose best band in the steady state is ±edge, with a loss of gap²/2."""

    def __init__(self, edge: float, keep: float, beta: float) -> None:
        points, weights = roots_legendre(24 + 2 * int(3 * edge))
        self.beta, self.points, self.weights = beta, points, keep * weights
        rest = _Period(nodes := edge * points, edge * self.weights)
        # With the band known, the Bellman equation is linear in the savings. They are nil at the
        # edge, and equal the menu cost at the centre.
        ahead = beta * (rest.stay(rest.places) - rest.stay(edge))
        savings = np.linalg.solve(np.eye(len(nodes)) - ahead[:-1], (edge**2 - nodes**2) / 2)
        self.menu_cost = edge**2 / 2 + ahead[-1] @ savings
        self.rest = rest._replace(savings=savings)
        # The future is worth at most the menu cost, so no price further than this is ever kept.
        reach = 1.01 * np.sqrt(2 * (1 + beta * keep) * self.menu_cost)
        self.offsets = np.linspace(-reach, reach, 21 + 2 * int(3 * reach))

    def earlier(self, target: float, later: _Period) -> _Period:
        """Take one step back through the Bellman equation."""

        def value(x: Any) -> Any:
            return (x - target) ** 2 / 2 - self.beta * later.stay(x) @ later.savings

        def slope(x: float) -> Any:
            pull = later.stay(x) * (later.nodes - x)
            return x - target - self.beta * pull @ later.savings

        grid = target + self.offsets
        values = value(grid)
        best = values.argmin()
        reset = brentq(slope, grid[best - 1], grid[best + 1], xtol=1e-14)
        indifferent = value(reset) + self.menu_cost
        crossings = np.flatnonzero(np.diff(values < indifferent))
        if len(crossings) != 2:
            raise ParameterError(
                "The ideal price jumps so far between two periods that the prices worth keeping "
                "do not form one band. Use a smoother path."
            )
        low, high = (
            brentq(lambda x: value(x) - indifferent, grid[j], grid[j + 1], xtol=1e-14)
            for j in crossings
        )
        nodes = (high + low) / 2 + (high - low) / 2 * self.points
        return _Period(nodes, (high - low) / 2 * self.weights, reset, indifferent - value(nodes))
