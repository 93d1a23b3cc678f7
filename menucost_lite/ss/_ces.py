"""The Golosov–Lucas firm of chapter 6: constant elasticity of demand, and permanent cost shocks.

Once cost is divided out, this is the problem of `_quadratic` with the marginal loss 2z replaced by
2e^(−ηz)(eᶻ − 1), where z is the log markup less its frictionless value. The same steps solve it.

The names are the paper's. The chapter's θ is `eta`, and in `CES` itself z is log cost, the
chapter's −a. In `CES._solve`, `discount` and `fall` are the chapter's r + ρₛ and πₛ.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from .._numbers import (
    FINITE,
    NON_NEGATIVE,
    POSITIVE,
    Array,
    OnError,
    Real,
    Rule,
    check_fields,
    checked_number,
    first_where,
    flattened,
    require_scalar,
    shape_of,
    should_raise,
)
from .._results import in_blocks
from ..errors import ModelError, NoConvergence, ParameterError
from ._quadratic import Side, change_units, newton
from ._steady_state import NODES, REMAINDERS, WEIGHTS, Band, FixedBand, Spell, faded_ramp, ramp

_RULES: dict[str, Rule] = {
    "eta": (lambda v: (v > 1) & (v < np.inf), "above 1 and finite"),
    "rho": NON_NEGATIVE,
    "r": NON_NEGATIVE,
    "c": POSITIVE,
    "mu_z": FINITE,
    "sigma": NON_NEGATIVE,
    "inflation": FINITE,
}


@dataclass(frozen=True, kw_only=True)
class CES:
    """A firm with profit ``exp(-eta * p) * (exp(p) - exp(z))`` and a menu cost.

    This is section 3.2.2 of Alvarez, Beraja, Gonzalez-Rozada and Neumeyer, in Beraja (2016), with
    their annual calibration. ``p`` is the log relative price and ``z`` the log real cost. The
    band is in log gross markups, ``x = p - z``. Parameters may be arrays, which broadcast.

    Parameters
    ----------
    eta
        Elasticity of demand.
    rho
        Rate at which products die. A new one starts at ``z = 0`` and sets its price for free.
    r
        Discount rate.
    c
        Menu cost, as a share of a year's frictionless profit.
    mu_z, sigma
        Drift and volatility of ``z``.
    inflation
        Growth of the log price level.

    Examples
    --------
    >>> round(CES().solve().frequency, 3)
    2.445
    """

    eta: Real = 3.0
    rho: Real = 0.1
    r: Real = 0.06
    c: Real = 0.002
    mu_z: Real = 0.02
    sigma: Real = 0.15
    inflation: Real = 0.0

    def __post_init__(self) -> None:
        check_fields(self, _RULES)

    def solve(self, *, errors: OnError = "raise") -> Band:
        """Return the optimal band (Propositions 6 and 9) and its frequencies (Proposition 7).

        If the firm's value is infinite, or the menu cost is so large that a high price is never
        worth cutting, raise :class:`~menucost_lite.errors.ModelError`, or give NaN if
        ``errors="nan"``. With ``r``, ``rho``, ``mu_z`` and ``sigma`` all zero, the firm maximises
        its average profit.
        """
        return in_blocks(lambda block: block._solve(should_raise(errors)), self, block=256)

    def policy(self) -> FixedBand:
        """Return the optimal band as a :class:`FixedBand`, in which deaths are free resets."""
        band = self.solve()
        edges = {"lower": band.lower, "reset": band.reset, "upper": band.upper}
        fall = self.inflation + self.mu_z
        return FixedBand(**edges, sigma=self.sigma, inflation=fall, free_resets=self.rho)

    def calibrate(self, *, frequency: float, size: float) -> "CES":
        """Return this firm with the ``sigma`` and ``c`` that match two moments of :meth:`solve`.

        Parameters
        ----------
        frequency
            Price changes a year, product deaths included.
        size
            Mean absolute log size of a regular change.
        """
        require_scalar(self, "calibrate")
        frequency = checked_number("frequency", frequency, POSITIVE)
        size = checked_number("size", size, POSITIVE)
        regular = frequency - self.rho
        if regular <= 0:
            raise ParameterError(f"frequency must exceed rho = {self.rho:g}, since deaths count.")

        def firm(logs: Array) -> CES:
            sigma, c = np.exp(np.clip(logs, -50, 50))
            return replace(self, sigma=sigma, c=c)

        def misses(logs: Array) -> Array:
            band = firm(logs).solve(errors="nan")
            ratios = np.array([band.frequency / frequency, band.mean_abs_size / size])
            return np.asarray(np.nan_to_num(np.log(ratios), nan=100))

        # The Barro–Dixit band, with the curvature of this profit function.
        guess = [size * np.sqrt(regular), self.eta * (self.eta - 1) * size**2 / (12 * regular)]
        logs = optimize.root(misses, np.log(np.array(guess)), tol=1e-12).x
        if not np.abs(misses(logs)).max() < 1e-9:
            raise NoConvergence(
                f"No sigma and c give {frequency:g} changes a year of size {size:g}. Regular "
                f"changes must add up to more than the drift, {self.inflation + self.mu_z:g}, "
                "but not to so much volatility that the firm's value is infinite."
            )
        return firm(logs)

    def _solve(self, strict: bool) -> Band:
        eta, rho, r, c, mu_z, sigma, inflation = flattened(self)
        # Value is proportional to e^((1 − η)z). Dividing that out changes the discount and drift.
        growth = (1 - eta) * (mu_z - (eta - 1) * sigma**2 / 2)
        discount = r + rho - growth
        fall = inflation + mu_z - (eta - 1) * sigma**2
        average = (r == 0) & (rho == 0) & (mu_z == 0) & (sigma == 0) & (inflation != 0)
        finite = (discount > 1e-14 * (r + rho + (eta - 1) * np.abs(mu_z))) | average
        if strict and not finite.all():
            first = finite.argmin()
            raise ModelError(
                f"The firm has no finite value: expected profit grows at {growth[first] + 0.0:.4g} "
                f"a year, and r + rho is {(r + rho)[first]:.4g}. Raise r or rho above that, or "
                "lower sigma."
            )

        with np.errstate(all="ignore"):
            cost = np.where(finite, 2 * c / (eta * (eta - 1)), np.nan)
            rise, cut, gap = _best_band(cost, sigma, discount, fall, eta)
            reset = gap - np.log1p(-1 / eta)
            found = Spell(reset, rise, cut, sigma, inflation + mu_z, rho).statistics()
        if strict and np.isnan(reset).any():
            point = first_where(self, np.isnan(reset).reshape(shape_of(self)))
            raise ModelError(
                "There is no finite band with c = {c:g} at {inflation:.1%} inflation: the menu "
                "cost eats up the firm's whole value, so a price that is too high is never worth "
                "cutting. Lower c (0.002 is 0.2%).".format(**point)
            )
        return Band._from_flat(shape_of(self), found)


def _best_band(cost: Array, sigma: Array, r: Array, fall: Array, eta: Array) -> Array:
    """Return the sizes of a rise and a cut, and z*. NaN means that there is no finite band."""
    unit, guess, motion = change_units(cost, sigma, r, fall)
    firms = np.array([*motion, eta, unit])
    found = newton(_by_quadrature, _errors, guess, firms)
    # A very wide band is far from the guess. The loss is quadratic when the unit of price is small,
    # so follow the band as that unit grows to its true size.
    if (lost := np.isnan(found[2])).any():
        firms, found[:2, lost] = firms[:, lost], guess[:, lost]
        for remaining in [*np.linspace(0.9, 0.1, 9), *np.geomspace(0.05, 1e-4, 10), 0]:
            firms[-1] = unit[lost] * (1 - remaining)
            found[:, lost] = newton(_by_quadrature, _errors, found[:2, lost], firms)
    return found * unit


def _by_quadrature(length: Array, below: bool, *firm: Array) -> Side:
    """Solve a side by integrating the marginal loss against the Green's function.

    Unlike chapter 6's exponentials, this has no pole where −η or 1 − η is a root. At x = z − z* the
    marginal loss is 2e^((1−η)z*) e^(−ηx) (eˣ − e^(−z*)). So each quantity has three entries, for
    e^(−ηx) times 1, eˣ − 1 and eˣ. The last two keep the digits of a narrow band and a wide one.
    """
    variance, alpha, beta, eta, unit = firm
    a, b = (-beta * length, alpha * length) if below else (alpha * length, -beta * length)
    t, rest = NODES[:, None], REMAINDERS[:, None]  # from the reset point, and to the edge
    x = (-length if below else length) * unit * t
    to_edge = ramp(a + b, rest)
    area = faded_ramp(a, b, t) * to_edge + ramp(a + b, t) * faded_ramp(b, a, rest)
    weights = WEIGHTS[:, None] * np.exp(-eta * x) * (4 * length / variance / ramp(a + b, 1))
    terms = np.array([weights, weights * np.expm1(x), weights * np.exp(x)])
    slope = np.exp(-a * t) * to_edge
    return Side(length, length**2 * (terms * area).sum(axis=1), (terms * slope).sum(axis=1))


def _errors(left: Side, right: Side, firms: Array) -> Array:
    """Return the errors in value matching and in the smoothness of V′, and z*."""
    eta, unit = firms[-2:]
    # The z* at which the two areas cancel, and that at which the slopes do.
    one, excess, whole = np.stack([left.area + right.area, left.slope + right.slope], axis=1)
    reset, smooth = -np.where(whole > one / 2, np.log1p(excess / one), np.log(whole / one)) / unit
    saving = (right.area[1] - np.expm1(-unit * reset) * right.area[0]) / unit
    matching = np.log(saving) + (1 - eta) * unit * reset
    return np.array([matching, (reset - smooth) / (left.length + right.length), reset])
