"""The best band for a quadratic loss: the five conditions of chapters 3 to 5, solved numerically.

Inside the band L < z* < U, the firm's cost V solves the HJB equation

    r V = b z² − π V′ + (σ²/2) V″,

    V(L) = V(U) = V(z*) + k        value matching
    V′(L) = V′(z*) = V′(U) = 0     smooth pasting, and the best reset point.

We differentiate it, which removes the level of V and so allows r = 0, and go round three steps:

1. Given the sizes of a rise and a cut, z* − L and U − z*, solve for V′ on each side of the reset
   point, with V′ = 0 at both ends of each side. That meets the second line of conditions.
2. Place z* so that V(L) = V(U). Two errors remain: V(U) − V(z*) may not be k, and the two sides
   may meet with different V″.
3. Correct the two sizes by Newton's method.

The chapters' closed forms serve only as the starting point. What is returned has passed steps 1 to
3, so it is an independent check on them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial
from typing import Any, NamedTuple

import numpy as np

from .._numbers import (
    FINITE,
    NON_NEGATIVE,
    POSITIVE,
    Array,
    OnError,
    Real,
    check_fields,
    first_where,
    flattened,
    shape_of,
    should_raise,
)
from .._results import in_blocks
from ..errors import ModelError, NoConvergence
from ._steady_state import LEAST_VARIANCE, Band, FixedBand, Spell, phi, roots

_RULES = {
    "b": POSITIVE,
    "k": POSITIVE,
    "sigma": NON_NEGATIVE,
    "r": NON_NEGATIVE,
    "inflation": FINITE,
}
_BUMP = 1e-6  # in a log size, for derivatives
_LAST_STEP = 1e-5  # Newton's method then leaves an error of about its square
_MOST_STEPS = 30
_TERMS = 15  # of a power series
_TAYLOR = np.array([[1 / factorial(j + m) for j in range(_TERMS)] for m in range(5)])


@dataclass(frozen=True, kw_only=True)
class Quadratic:
    """A firm that loses ``b * z**2`` per unit of time, and pays ``k`` to reset ``z``.

    The gap ``z`` is the log price less its optimum, and ``dz = -inflation * dt + sigma * dW``.
    This is the problem of Barro (1972) and Dixit (1991), as in section 3 of Vavra (2013). With
    ``r = 0`` and no inflation the band is ``±(6 * k * sigma**2 / b) ** 0.25``.

    Parameters may be arrays, which broadcast. The defaults are annual, and ours: they give about
    one change of 10% a year.

    Parameters
    ----------
    b
        Curvature of the loss.
    k
        Menu cost, in the units of the loss times time.
    sigma
        Volatility of the optimal log price.
    r
        Discount rate. At zero the firm minimises its long-run average loss.
    inflation
        Drift of the optimal log price.

    Examples
    --------
    >>> round(Quadratic(b=6, k=0.01, sigma=0.1, r=0).solve().upper, 10)
    0.1
    """

    b: Real = 6.0
    k: Real = 0.01
    sigma: Real = 0.1
    r: Real = 0.0
    inflation: Real = 0.0

    def __post_init__(self) -> None:
        check_fields(self, _RULES)

    def solve(self, *, errors: OnError = "raise") -> Band:
        """Return the optimal band, without any small-cost approximation.

        With no volatility, inflation or discounting there is no band: raise
        :class:`~menucost_lite.errors.ModelError`, or give NaN if ``errors="nan"``.
        """
        return in_blocks(lambda block: block._solve(should_raise(errors)), self)

    def _solve(self, strict: bool) -> Band:
        b, k, sigma, r, inflation = flattened(self)
        if strict and ((sigma == 0) & (inflation == 0) & (r == 0)).any():
            raise ModelError(
                "With sigma = 0, inflation = 0 and r = 0, any gap is worth closing and none ever "
                "opens, so there is no band. Make one of them positive."
            )
        with np.errstate(all="ignore"):
            rise, cut, reset = _best_band(k / b, sigma, r, inflation)
            found = Spell(reset, rise, cut, sigma, inflation, 0.0).statistics()
        if strict and np.isnan(reset).any():
            point = first_where(self, np.isnan(reset).reshape(shape_of(self)))
            raise NoConvergence(f"The band at {point} is beyond floating point: rescale the units.")
        return Band._from_flat(shape_of(self), found)

    def policy(self) -> FixedBand:
        """Return the optimal band as a :class:`FixedBand`, for its density or to simulate it."""
        band = self.solve()
        edges = {"lower": band.lower, "reset": band.reset, "upper": band.upper}
        return FixedBand(**edges, sigma=self.sigma, inflation=self.inflation)


def _best_band(cost: Array, sigma: Array, r: Array, inflation: Array) -> Array:
    """Return the sizes of a rise and a cut, and z*, where ``cost`` is k/b. NaN marks a failure."""
    unit, guess, firms = change_units(cost, sigma, r, np.abs(inflation))
    found, small = np.empty((3, unit.size)), firms[1] < 0.5  # α, the larger root
    for side, rows in (_by_series, np.flatnonzero(small)), (_by_layer, np.flatnonzero(~small)):
        found[:, rows] = newton(side, _errors, guess.take(rows, axis=1), firms.take(rows, axis=1))
    rise, cut, reset = found * unit
    # Deflation is the mirror image of inflation. With neither, make the symmetry exact.
    cut, reset = np.where(inflation == 0, [rise, 0 * rise], [cut, reset])
    return np.where(inflation < 0, [cut, rise, -reset], [rise, cut, reset])


def change_units(cost: Array, sigma: Array, r: Array, pi: Array) -> tuple[Array, Array, Array]:
    """Choose units of price and time in which b = k = 1 and the band is about one wide.

    Returns the unit of price, a guess at the two sizes, and rows of σ², α and β, where e^(αz) and
    e^(βz) solve the HJB equation with no loss. The guess blends the sizes of a firm that has only
    shocks (Barro–Dixit), only inflation (Sheshinski–Weiss), or only discounting.
    """
    limits = [np.sqrt(sigma * np.sqrt(6 * cost)), np.cbrt(6 * cost * abs(pi)), np.sqrt(r * cost)]
    unit = np.max(limits, axis=0)
    shocks, drift, discounting = np.square(np.square(limits / unit))
    common = shocks + discounting + 1.2 * np.sqrt(discounting * shocks)  # right to first order in r
    guess = np.sqrt(np.sqrt([common + drift, common + drift / 16]))
    variance = np.maximum(shocks / 6, LEAST_VARIANCE)
    alpha, beta = roots(variance, pi * cost / unit**3, r * cost / unit**2)
    return unit, np.where(pi < 0, guess[::-1], guess), np.array([variance, alpha, beta])


class Side(NamedTuple):
    """V′ between the reset point and one edge, in units with b = k = 1.

    The marginal loss is 2z* + 2(z − z*), so each quantity is a pair: z* times its first entry,
    plus its second.
    """

    length: Array
    area: Any  # ∫V′ dz
    slope: Any  # of V′ at the reset point, going into the side


def _by_series(length: Array, below: bool, variance: Array, alpha: Array, beta: Array) -> Side:
    """Solve a side by power series, when the roots are small and e^(αt) and e^(βt) nearly equal.

    Let h solve the equation of `_side` for f = 0, from h(0) = 0 and h′(0) = 1. Minus its integral
    solves it for f = 1, and minus its second integral for f = t.
    """
    total, product = (alpha + beta) * length, alpha * beta * length**2
    derivatives = np.empty((_TERMS, length.size))  # of h at zero, from the first up
    derivatives[0], derivatives[1] = 1, total
    for j in range(2, _TERMS):
        derivatives[j] = total * derivatives[j - 1] - product * derivatives[j - 2]
    slope, h, once, twice, thrice = _TAYLOR @ derivatives  # at t = 1
    particular = [(0, -h, -once, -twice), (0, -once, -twice, -thrice)]
    return _side(length, below, variance, (1, slope, h, once), particular)


def _by_layer(length: Array, below: bool, variance: Array, alpha: Array, beta: Array) -> Side:
    """Solve a side when α is large, so that e^(αt) matters only in a layer near the upper end.

    For f = 0 take e^(α(t−1)) − e^(βt−α), which cannot overflow. With I(t) the integral of e^(βt),
    I/α solves the equation of `_side` for f = 1, and (∫I + I/α)/α for f = t.
    """
    a, b = alpha * length, beta * length
    once, twice, thrice = phi(b, 3)  # the integrals of e^(βt), at t = 1
    decay, tail = np.exp(b), np.exp(-np.minimum(a, 200))  # underflow is slow
    both = tail * decay
    free = tail * (a - b), a - b * both, 1 - both, (1 - tail) / a - tail * once
    constant = 1 / a, decay / a, once / a, twice / a
    linear = 1 / a**2, (once + decay / a) / a, (twice + once / a) / a, (thrice + twice / a) / a
    return _side(length, below, variance, free, [constant, linear])


def _side(length: Array, below: bool, variance: Array, free: Any, particular: Any) -> Side:
    """Impose V′ = 0 at both ends of a side (step 1).

    Let t run from 0 to 1 up the side, and multiply α and β by its length. Then V′ is
    4·length²/σ² times the w that solves, for f = z,

        w″ − (α + β) w′ + αβ w = −f,    w(0) = w(1) = 0.

    ``free`` is a solution for f = 0, and ``particular`` has those for f = 1 and f = t. All start
    from w(0) = 0, and are given as w′(0), w′(1), w(1) and ∫w, in that order.
    """
    scale, areas, slopes = 4 * length / variance, [], []
    for w in particular:
        multiple = w[2] / free[2]  # of the free solution, which cancels w(1)
        areas.append(scale * length**2 * (w[3] - multiple * free[3]))
        slopes.append(scale * (multiple * free[1] - w[1] if below else w[0] - multiple * free[0]))
    # z − z* is length·(t − 1) below the reset point, and length·t above it.
    area, slope = ((one, length * (t - one if below else t)) for one, t in (areas, slopes))
    return Side(length, area, slope)


def _errors(left: Side, right: Side, firms: Array) -> Array:
    """Return the errors in value matching and in the smoothness of V′, and z* (step 2)."""
    # V(L) = V(U) if the two areas cancel, and V″ is continuous if the slopes do. Each gives a z*.
    reset = -(left.area[1] + right.area[1]) / (left.area[0] + right.area[0])
    smooth = -(left.slope[1] + right.slope[1]) / (left.slope[0] + right.slope[0])
    saving = reset * right.area[0] + right.area[1]  # V(U) − V(z*), which should be one
    return np.array([np.log(saving), (reset - smooth) / (left.length + right.length), reset])


def newton(
    side: Callable[..., Side], errors: Callable[..., Array], sizes: Array, firms: Array
) -> Array:
    """Correct the log sizes until both errors vanish (step 3). Each column is one firm.

    Returns the two sizes and z*, or NaN for a firm that does not converge.
    """
    found, pending = np.full((3, sizes.shape[1]), np.nan), np.arange(sizes.shape[1])
    for _ in range(_MOST_STEPS):
        if not pending.size:
            break
        left, wider_left = (side(sizes[0] * x, True, *firms) for x in (1, 1 + _BUMP))
        right, wider_right = (side(sizes[1] * x, False, *firms) for x in (1, 1 + _BUMP))
        error = errors(left, right, firms)
        by_rise = (errors(wider_left, right, firms) - error) / _BUMP
        by_cut = (errors(left, wider_right, firms) - error) / _BUMP
        step = np.array([_det(by_cut, error), _det(error, by_rise)]) / _det(by_rise, by_cut)
        longest = np.abs(step).max(axis=0)
        sizes = sizes * np.exp(step / np.maximum(1, 2 * longest))  # at most 0.5, in logs
        if not (going := longest >= _LAST_STEP).all():
            reset = error[2] + by_rise[2] * step[0] + by_cut[2] * step[1]
            found[:, pending] = np.where(longest < _LAST_STEP, [*sizes, reset], np.nan)
            pending, sizes, firms = (a.compress(going, axis=-1) for a in (pending, sizes, firms))
    return found


def _det(first: Array, second: Array) -> Any:
    """Return the determinant of two columns, for Cramer's rule."""
    return first[0] * second[1] - first[1] * second[0]
