"""The posterior density: its priors, its peak, and its curvature there."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from ..._numbers import (
    FINITE,
    POSITIVE,
    Array,
    Real,
    Rule,
    check_scalar_fields,
    checked_number,
    plain,
)
from ...errors import ModelError, NoConvergence, ParameterError
from .._dynamics.calibrated import by_stem
from .filters import Filtered

_BOUND: Rule = (lambda v: ~np.isnan(v), "a number, which may be infinite")
_UNSOLVED = 1e6  # how much worse than the start a point without a solution looks to the search


@dataclass(frozen=True)
class Prior:
    """A belief about one parameter, by its ``family``, ``mean`` and standard deviation ``std``.

    ``lower`` and ``upper`` cut the distribution off; the mean and the standard deviation are those
    before the cut. An inverse gamma is the distribution of the parameter, not of its square.

    Examples
    --------
    >>> round(Prior("beta", 0.5, 0.1).quantile(0.95), 3)
    0.665
    """

    family: Literal["normal", "beta", "gamma", "inverse gamma", "uniform"]
    mean: float
    std: float
    _: KW_ONLY
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        rules = {"mean": FINITE, "std": POSITIVE, "lower": _BOUND, "upper": _BOUND}
        check_scalar_fields(self, rules)
        if not self._mass[1] > 0:
            raise ParameterError(f"No probability lies between {self.lower:g} and {self.upper:g}.")

    @cached_property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest value that the prior allows."""
        low, high = self._whole.support()
        return max(float(low), self.lower), min(float(high), self.upper)

    def log_density(self, value: ArrayLike) -> Real:
        """Return the log density, which is minus infinity outside the support and at its ends."""
        points, (low, high) = np.asarray(value, float), self.support
        inside = (points > low) & (points < high)
        return plain(np.where(inside, self._whole.logpdf(points) - np.log(self._mass[1]), -np.inf))

    def quantile(self, probability: ArrayLike) -> Real:
        """Return the value below which the parameter lies with that probability."""
        below, inside = self._mass
        return plain(self._whole.ppf(below + inside * np.asarray(probability, float)))

    @cached_property
    def _mass(self) -> tuple[float, float]:
        """The probability below the lower cut, and that between the cuts."""
        below, within = self._whole.cdf([self.lower, self.upper])
        return below, within - below

    @cached_property
    def _whole(self) -> Any:
        from scipy import stats  # slow to import

        mean, std = self.mean, self.std
        if self.family == "normal":
            return stats.norm(mean, std)
        if self.family == "uniform":
            return stats.uniform(mean - math.sqrt(3) * std, math.sqrt(12) * std)
        if self.family == "beta":
            if (size := mean * (1 - mean) / std**2 - 1) <= 0:
                raise ParameterError(
                    "A beta prior needs a mean between 0 and 1, and a variance below "
                    f"mean × (1 − mean); got mean {mean:g} and std {std:g}."
                )
            return stats.beta(mean * size, (1 - mean) * size)
        if self.family not in ("gamma", "inverse gamma"):
            raise ParameterError(
                'family must be "normal", "beta", "gamma", "inverse gamma" or "uniform", not '
                f"{self.family!r}."
            )
        shape = (checked_number(f"The mean of a {self.family} prior", mean, POSITIVE) / std) ** 2
        if self.family == "gamma":
            return stats.gamma(shape, scale=mean / shape)
        return stats.invgamma(shape + 2, scale=mean * (shape + 1))


def require_priors(priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """Refuse anything but a prior for each of one or more names."""
    pairs = list(priors.items()) if isinstance(priors, Mapping) else []
    if not pairs or not all(isinstance(k, str) and isinstance(p, Prior) for k, p in pairs):
        raise ParameterError('priors must be a mapping such as {"rho": Prior("beta", 0.5, 0.1)}.')
    return dict(pairs)


def log_posterior(
    log_likelihood: Callable[..., float | Filtered],
    priors: Mapping[str, Prior],
    point: Any,
    *arguments: Any,
) -> tuple[float, int]:
    """Return the log density at a point, and the number of periods in which a filter degenerated.

    The priors are independent. Any further arguments go to the likelihood.
    """
    values = dict(zip(priors, map(float, point), strict=True))
    prior = float(sum(priors[name].log_density(value) for name, value in values.items()))
    if prior == -math.inf:
        return prior, 0
    result = log_likelihood(values, *arguments)
    if isinstance(result, Filtered):
        return prior + result.log_likelihood, len(result.degenerate)
    return prior + float(result), 0


@dataclass(frozen=True, eq=False)
class Mode:
    """A local maximum of the posterior density.

    Attributes
    ----------
    values : pandas.Series
        The parameters there.
    covariance : pandas.DataFrame
        Minus the inverse Hessian of the log density: the covariance if the posterior were normal.
    log_posterior : float
        The log likelihood plus the log prior.
    """

    values: pd.Series[float]
    covariance: pd.DataFrame
    log_posterior: float

    def to_frame(self) -> pd.DataFrame:
        """Return each parameter's ``mode``, and the ``std`` that the curvature implies."""
        return pd.DataFrame({"mode": self.values, "std": np.sqrt(np.diag(self.covariance))})

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(float_format="{:.4g}".format, border=0)


def posterior_mode(
    log_likelihood: Callable[[dict[str, float]], float | Filtered],
    priors: Mapping[str, Prior],
    *,
    start: Mapping[str, float] | None = None,
) -> Mode:
    """Climb the posterior density to a local maximum.

    Parameters
    ----------
    log_likelihood
        A smooth function of the parameters by name, so not a particle filter. Where it raises
        :class:`~menucost_lite.errors.ModelError`, the density is zero.
    priors
        One for each parameter to estimate.
    start
        First guesses, where the likelihood must exist. By default, the priors' medians.

    Raises
    ------
    NoConvergence
        If the search ends anywhere but at a peak inside the priors' support.
    """
    from statsmodels.tools.numdiff import approx_fprime, approx_hess3  # slow to import

    priors = require_priors(priors)
    names, axes = list(priors), [_axis(prior) for prior in priors.values()]
    given = by_stem({} if start is None else start, names, "parameters with priors")
    first = [free(_start(n, priors[n], given)) for n, (_, free) in zip(names, axes, strict=True)]

    def values(point: Any) -> Array:
        return np.array([value(w) for (value, _), w in zip(axes, point, strict=True)])

    if not math.isfinite(floor := log_posterior(log_likelihood, priors, values(first))[0]):
        where = dict(zip(names, values(first).tolist(), strict=True))
        raise ParameterError(f"The log likelihood is {floor} at {where}.")

    def depth(point: Array) -> float:
        try:
            found, _ = log_posterior(log_likelihood, priors, values(point))
        except ModelError:
            found = -math.inf
        return -found if math.isfinite(found) else _UNSOLVED - floor

    point = optimize.minimize(depth, first, method="BFGS", options={"gtol": 1e-3, "eps": 1e-6}).x
    hessian = approx_hess3(point, depth, epsilon=1e-3)
    gradient = np.ravel(approx_fprime(point, depth, epsilon=1e-4, centered=True))
    peak = pd.Series(values(point), names)
    curvatures, directions = np.linalg.eigh(hessian)
    # Against a bound the gradient fades in these coordinates, but the Newton step does not.
    step = np.linalg.solve(hessian, gradient) if curvatures[0] > 0 else directions[:, 0]
    if curvatures[0] <= 0 or np.abs(step).max() > 0.1 or step @ gradient > 1e-3:
        name = names[np.abs(step).argmax()]
        raise NoConvergence(
            f"The search stopped at {name} = {peak[name]:.3g}, which is not a peak: the "
            "posterior is flat there, or rises up to a bound or to where the model has no "
            f"solution. Fix {name}, tighten its prior, or try another start."
        )
    slopes = (values(point + 1e-5) - values(point - 1e-5)) / 2e-5
    covariance = np.linalg.inv(hessian) * np.outer(slopes, slopes)
    return Mode(peak, pd.DataFrame(covariance, names, names), -depth(point))


def _start(name: str, prior: Prior, given: Mapping[str, float]) -> float:
    low, high = prior.support
    inside = (lambda v: (v > low) & (v < high), f"in ({low:g}, {high:g})")
    return checked_number(f"The start for {name}", given.get(name, prior.quantile(0.5)), inside)


def _axis(prior: Prior) -> tuple[Callable[[float], float], Callable[[float], float]]:
    """Return a smooth map from the whole line onto a prior's support, and its inverse."""
    (low, high), median = prior.support, float(prior.quantile(0.5))
    if math.isfinite(width := high - low):
        return lambda w: low + width * special.expit(w), lambda v: special.logit((v - low) / width)
    if math.isfinite(bound := low if math.isfinite(low) else high):
        gap = median - bound
        return lambda w: bound + gap * math.exp(min(w, 100)), lambda v: math.log((v - bound) / gap)
    return lambda w: median + prior.std * w, lambda v: (v - median) / prior.std
