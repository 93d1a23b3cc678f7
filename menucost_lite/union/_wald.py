"""Compare a predicted VAR with an estimated one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._results import Result, meaning
from ._fit import FittedVAR
from ._var import VAR


@dataclass(frozen=True)
class WaldTest(Result):
    """A test of the hypothesis that a set of models generated the data under both policies."""

    statistic: float = meaning("The squared distance between prediction and estimate")
    degrees_of_freedom: int = meaning("The number of coefficients and covariances compared")
    p_value: float = meaning("From the asymptotic chi-squared distribution")


def wald(
    before: FittedVAR, after: FittedVAR, predicted: VAR, predict: Callable[[VAR], VAR]
) -> WaldTest:
    """Count the sampling error of both VARs, that of the first by the delta method."""
    estimates, centre = before._estimates(before), after._estimates(predicted)
    step = 1e-5  # in standard errors, along independent directions
    slopes = np.array([
        (after._estimates(predict(before._with(estimates + step * direction))) - centre) / step
        for direction in np.linalg.cholesky(before._sampling).T
    ])  # fmt: skip
    covariance = slopes.T @ slopes + after._sampling
    size = np.sqrt(np.diag(covariance))
    gap = (after._estimates(after) - centre) / size
    statistic = float(gap @ np.linalg.solve(covariance / np.outer(size, size), gap))
    return WaldTest(statistic, len(gap), float(special.chdtrc(len(gap), statistic)))
