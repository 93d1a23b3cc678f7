"""Frequency, kurtosis and the area of the response, each found without the others (chapter 24).

We use finite volumes, on ever finer cells until two answers agree.

*Under any hazard*, measure the gap in units of σ. Away from zero, the density f of gaps and the
cumulative gap m solve

    f″ = 2Λ f,        m″ = 2Λ m − 2 (z − mean gap).

Fix f(0) = 1 and m(0) = 0, and the two sides of zero are separate problems. On each we

1. survey the hazard over sixty orders of magnitude, to find how far firms get;
2. split cells wherever the hazard is high or changing, which also finds its jumps and edges;
3. solve both equations, and count the resets at each gap.

The area is the mean of m′, so it owes nothing to the moments of price changes.

*With many products*, take a ball of radius one, and σ = 1. The expected total u of a flow q, from a
radius r until the gaps leave the ball, solves ½ ∇²u = −q. We find such totals shell by shell, and
then restore the units.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg import solve_banded

from .._numbers import POSITIVE, Array, check_scalar_fields, checked_count
from .._results import Result, meaning
from ..errors import NoConvergence, NoSteadyState, OutOfRange, ParameterError

_TOLERANCE = 1e-6
_SURVEY = np.exp2(np.arange(-100, 100, 1 / 128))
_WALL = 1e200  # stands for an infinite hazard
_NEGLIGIBLE = -40  # the log of a share of firms
_MOST_CELLS = 1_000_000
_TOO_ROUGH = (
    f"The hazard is too rough to solve to {_TOLERANCE:g} on {_MOST_CELLS:,} cells. "
    "It must be a fixed function of the gap, with a moderate number of jumps and turns."
)


def _converged(answers: Iterable[Array], failure: str) -> Array:
    """Return the first answer that agrees with the one before it."""
    for previous, found in pairwise(answers):
        if np.allclose(found, previous, rtol=_TOLERANCE, atol=0):
            return found
    raise NoConvergence(failure)


@dataclass(frozen=True)
class HazardStatistics(Result):
    """The steady state under a hazard, to a relative error of 10⁻⁶."""

    frequency: float = meaning("price changes a year")
    kurtosis: float = meaning("kurtosis of price changes")
    area: float = meaning("cumulative output per unit of a small rise in money, in years")


@dataclass(frozen=True, kw_only=True)
class Hazard:
    """Firms whose gap follows ``dz = sigma * dW``, and is reset to zero at the rate ``hazard(z)``.

    This is the generalised hazard of Caballero and Engel (2007), in the continuous time of Alvarez,
    Lippi and Oskolkov (2022).

    Parameters
    ----------
    hazard
        Takes an array of gaps, and returns the rate a year at each, or one rate for all. It may
        jump, and need not be symmetric. An infinite rate is the edge of a band.
    sigma
        Volatility of the optimal log price.

    Examples
    --------
    >>> calvo = Hazard(sigma=0.1, hazard=lambda z: 2.0).solve()
    >>> round(calvo.kurtosis, 4), round(calvo.area, 4)
    (6.0, 0.5)
    >>> band = Hazard(sigma=0.1, hazard=lambda z: np.where(abs(z) < 0.05, 0, np.inf))
    >>> round(band.solve().frequency, 4)
    4.0
    """

    hazard: Callable[[Array], Any]
    sigma: float = 0.1

    def __post_init__(self) -> None:
        check_scalar_fields(self, {"sigma": POSITIVE})
        if not callable(self.hazard):
            raise ParameterError(
                f"hazard must be a function of the gap, such as lambda z: 1.3, not {self.hazard!r}."
            )

    def solve(self) -> HazardStatistics:
        """Return the frequency and kurtosis of price changes, and the cumulative response.

        Raises
        ------
        ParameterError
            If the hazard is negative or NaN at a gap that firms reach.
        NoSteadyState
            If it lets gaps wander off on either side, or resets them as soon as they open.
        NoConvergence
            If it is too rough to resolve.
        """
        with np.errstate(all="ignore"):
            sides = {sign: _Side(self.hazard, sign * self.sigma) for sign in (1, -1)}
            answers = (_joined(sides, error) for error in 1e-5 / 9.0 ** np.arange(6))
            return HazardStatistics(*_converged(answers, _TOO_ROUGH).tolist())


class _Side:
    """The gaps of one sign: nodes ``x``, in multiples of ``unit``, and ``rate``, 2Λ at each."""

    def __init__(self, hazard: Callable[[Array], Any], unit: float) -> None:
        self.hazard, self.unit = hazard, unit
        self.x, self.rate = _SURVEY, self.rate_at(_SURVEY)
        self.scale = self.x[np.argmax(self.decay() >= 1)]  # a typical gap
        self.trim()
        if self.rate[0] * self.x[0] * self.scale > _TOLERANCE**1.5:
            raise NoSteadyState(
                "The hazard is so high at gaps near zero that prices change without pause. "
                "Make it finite there."
            )

    def rate_at(self, x: Array) -> Array:
        try:
            values = np.asarray(self.hazard(self.unit * x))
            if values.dtype.kind not in "biuf":
                raise TypeError(f"it returned values of type {values.dtype}")
            if values.size == 1 and not np.array_equal(
                values, self.hazard(self.unit * x[:1]), equal_nan=True
            ):
                raise ValueError("it returned one number, which depends on the gaps")
            return np.full(x.shape, np.minimum(2 * values.astype(float), _WALL))
        except (TypeError, ValueError) as error:
            raise ParameterError(
                "hazard must take an array of gaps and return a rate for each: use np.where in "
                f"place of if, and numpy's functions in place of math's. Here: {error}"
            ) from error

    def decay(self) -> Array:
        """Return a low estimate of −log f at each node, from the lower rate in each cell."""
        least = np.fmax(np.minimum(self.rate[:-1], self.rate[1:]), 0)
        return np.append(0, np.cumsum(np.sqrt(least) * np.diff(self.x)))

    def trim(self) -> Array:
        """Drop the gaps that no firm reaches, check the rest, and return how much each matters."""
        log_weight = 4 * np.log(np.maximum(self.x / self.scale, 1)) - self.decay()
        beyond = (log_weight < _NEGLIGIBLE) | (self.rate == _WALL)
        end = int(np.argmax(beyond)) + 1 if beyond.any() else beyond.size
        self.x, self.rate = self.x[:end], self.rate[:end]
        if (bad := ~(self.rate >= 0)).any():
            at = np.argmin(np.where(bad, abs(np.log(self.x)), np.inf))  # the gap nearest to σ
            raise ParameterError(
                f"The hazard must be zero or positive, but is {self.rate[at] / 2:g} at a gap "
                f"of {self.unit * self.x[at]:.3g}."
            )
        if not beyond.any():
            raise NoSteadyState(
                f"The hazard never resets a large {'positive' if self.unit > 0 else 'negative'} "
                "gap, or does so too seldom for gaps to have a variance that we can compute. "
                "Keep it above some positive rate at all large gaps."
            )
        return np.asarray(np.exp(np.minimum(log_weight[:end], 0)))

    def refine(self, error: float) -> None:
        """Halve cells until none adds a relative error of more than about ``error``."""
        while self.x.size < _MOST_CELLS:
            weight = self.trim()[:-1]
            width, reach = np.diff(self.x), np.maximum(self.x[1:], self.scale)
            bend = np.maximum(self.rate[:-1], self.rate[1:]) + reach**-2
            rough = weight * width * (width * bend + reach * abs(np.diff(self.rate))) > error
            split = np.flatnonzero(rough & (width > 1e-12 * self.x[1:]))
            if not split.size:
                return
            middle = self.x[split] + width[split] / 2
            self.x = np.insert(self.x, split + 1, middle)
            self.rate = np.insert(self.rate, split + 1, self.rate_at(middle))
        raise NoConvergence(_TOO_ROUGH)

    def volumes(self) -> Array:
        """Return the length that belongs to each node."""
        return np.convolve(np.diff(self.x), [0.5, 0.5])

    def solve(self, at_zero: float, source: Array) -> tuple[Array, Array]:
        """Solve g″ = 2Λ g − source, with g zero at the far end. Return g, and g′ in each cell.

        Slopes and values alternate as unknowns. Eliminating the slopes would divide by the widths
        of the cells, and lose all accuracy in the tiny ones around a jump.
        """
        volumes = self.volumes()[1:-1] * self.scale
        bands, right = np.ones((3, 2 * self.x.size - 3)), np.zeros(2 * self.x.size - 3)
        bands[1, ::2], bands[1, 1::2] = np.diff(self.x) / self.scale, volumes * self.rate[1:-1]
        bands[0] = -1
        right[0], right[1::2] = -at_zero, volumes * source[1:-1]
        found = solve_banded((1, 1), bands, right)
        return np.concatenate([[at_zero], found[1::2], [0]]), found[::2] / self.scale


def _joined(sides: dict[int, _Side], error: float) -> Array:
    """Refine and solve the side of each sign, and return the frequency, kurtosis and area."""
    firms, total_gap, changes, densities = 0.0, 0.0, np.zeros(3), []
    for sign, side in sides.items():
        side.refine(error)
        f, slope = side.solve(1, np.zeros_like(side.x))
        mass = f * side.volumes()
        resets = np.append(mass[:-1] * side.rate[:-1], -slope[-1]) / 2  # the last, at the edge
        firms, total_gap = firms + mass.sum(), total_gap + sign * mass @ side.x
        changes += [resets @ side.x**power for power in (0, 2, 4)]
        densities.append(f)
    area = 0.0
    for (sign, side), f in zip(sides.items(), densities, strict=True):
        _, slope = side.solve(0, 2 * (side.x - sign * total_gap / firms))
        area += (slope * np.diff(side.x)) @ (f[:-1] + f[1:]) / (2 * firms)
    count, second, fourth = changes  # the mean change is zero, as the gap has no drift
    return np.array([count / firms, count * fourth / second**2, area])


@dataclass(frozen=True)
class MultiProductStatistics(Result):
    """The best rule of a firm with many products, to a relative error of 10⁻⁶."""

    upper: float = meaning("length of the vector of gaps at which the firm resets them all")
    frequency: float = meaning("changes of each price a year")
    kurtosis: float = meaning("kurtosis of the changes in one price")
    area: float = meaning("cumulative output per unit of a small rise in money, in years")


@dataclass(frozen=True, kw_only=True)
class MultiProduct:
    """A firm that loses ``b * z**2`` a year on each of its gaps, and pays ``k`` to reset them all.

    The gaps are independent random walks with no drift, and the firm minimises its long-run average
    cost. This is the problem of Alvarez and Lippi (2014). The defaults are ours, and with one
    product give the firm of :class:`Quadratic`.

    Parameters
    ----------
    b
        Curvature of the loss on each product.
    k
        Menu cost, for all the products together.
    sigma
        Volatility of each optimal log price.
    products
        Their number, from 1 to 10,000.

    Examples
    --------
    >>> round(MultiProduct(products=2).solve().kurtosis, 4)
    1.5
    """

    b: float = 6.0
    k: float = 0.01
    sigma: float = 0.1
    products: int = 2

    def __post_init__(self) -> None:
        check_scalar_fields(self, dict.fromkeys(("b", "k", "sigma"), POSITIVE))
        object.__setattr__(self, "products", checked_count("products", self.products, 1, 10_000))

    def solve(self) -> MultiProductStatistics:
        """Return the best radius, the statistics of price changes, and the cumulative response."""
        answers = (_unit_ball(self.products, 2**doublings) for doublings in range(10, 21))
        failure = f"A million shells do not resolve a firm with {self.products:,} products."
        life, loss, kurtosis, area = _converged(answers, failure)
        # At a radius S, a spell lasts life·S²/σ² and costs k + loss·b·S⁴/σ². Cost per year then has
        # a term in 1/S² and one in S², and is least where they are equal.
        with np.errstate(all="ignore"):
            years = np.sqrt(self.k) / np.sqrt(self.b * loss) / self.sigma  # S²/σ²
            found = np.array([self.sigma * years**0.5, 1 / (life * years), kurtosis, area * years])
        if not ((found > 1e-300) & (found < 1e300)).all():
            raise OutOfRange(f"The rule of {self} is beyond floating point: rescale the units.")
        return MultiProductStatistics(*found.tolist())


def _unit_ball(products: int, shells: int) -> Array:
    """Return a spell's length and its total squared gap, the kurtosis, and the area."""
    radius, one = (np.arange(shells) + 0.5) / shells, np.ones(shells)
    life, loss = (_total(flow, products) for flow in (one, radius**2))

    # Gaps leave through all parts of the sphere alike. Add over rings at each angle to one axis.
    angle = np.pi * radius if products > 1 else np.array([0, np.pi])
    rings = np.sin(angle) ** max(products - 2, 0)
    second, fourth = (np.average(np.cos(angle) ** power, weights=rings) for power in (2, 4))

    # A shift along that axis changes the density by its radial slope times the angle's cosine.
    # Half that slope, over a whole sphere, is the flow of firms outwards: one a spell.
    area = 2 / life * second * _cumulative_gap(products, shells).sum() / shells
    return np.array([life, loss, fourth / second**2, area])


def _cumulative_gap(products: int, shells: int) -> Array:
    """Return w between the shells, where w(r) cos(angle) is the expected total of one gap.

    In polar coordinates, w″ + (N − 1)(w′/r − w/r²) = −2r, with w zero at the centre and the edge.
    """
    node = np.arange(1, shells)
    outwards = (products - 1) / (2 * node)
    bands = [np.roll(1 + outwards, 1), -2 - (products - 1) / node**2, np.roll(1 - outwards, -1)]
    return np.asarray(solve_banded((1, 1), np.array(bands), -2 * node / shells**3))


def _total(flow: Array, dimensions: int) -> float:
    """Return u at the centre, given the flow in each shell.

    By the divergence theorem, −u′/2 times a sphere's surface is the flow inside it. We carry the
    mean flow inside and not its sum, since volumes underflow in many dimensions.
    """
    outer = np.arange(1, flow.size + 1)
    inside = ((outer - 1) / outer) ** dimensions  # the share of each ball that is in the one before
    bands = np.array([np.ones(flow.size), -np.roll(inside, -1)])
    mean = solve_banded((1, 0), bands, (1 - inside) * flow)
    slope = np.append(0, -2 * mean * outer / (flow.size * dimensions))
    return -float(np.trapezoid(slope)) / flow.size
