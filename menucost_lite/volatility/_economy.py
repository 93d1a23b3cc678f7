"""What can be asked of an economy: its two solutions, and parameters that fit the data."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import approx_fprime, least_squares

from .._numbers import Array, Rule, checked_count, checked_number
from ..errors import ModelError, ModelNotice, NoConvergence, ParameterError
from ._equilibrium import Equilibrium, solve_equilibrium
from ._model import Grid, Parameters
from ._stationary import Stationary, solve_stationary

_USUAL = {
    "frequency": "f",
    "share_up": "rho_z",
    "size_up": "sigma_z",
    "size_down": "theta",
    "mean_abs_size": "sigma_z",
    "std_changes": "sigma_z",
    "share_small": "free_resets",
    "kurtosis": "p_z",
}
_BOUNDS = {
    "f": (1e-5, 10),
    "rho_z": (0.01, 0.95),
    "sigma_z": (0.002, 0.5),
    "theta": (1.5, 15),
    "free_resets": (0.001, 0.99),
    "p_z": (0.005, 1),
}
_FRACTION: Rule = (lambda v: (v > 0) & (v < 1), "between 0 and 1 (0.11 is 11%)")
_KURTOSIS: Rule = (lambda v: (v >= 1) & (v < np.inf), "at least 1 (a normal distribution has 3)")
_TOLERANCE = 1e-3


@dataclass(frozen=True, kw_only=True)
class Economy(Parameters):
    """A monthly economy with menu costs, shocks to each firm, and shocks to their size.

    The defaults are the paper's Table III and section 4.5. ``p_z=1, free_resets=0`` is the model
    of Golosov and Lucas, and ``f=math.inf`` is Calvo's.

    Parameters
    ----------
    beta, theta
        The discount factor and the elasticity of demand.
    f, free_resets
        The menu cost in units of labour, and the chance that it is waived.
    hours
        Hours worked if prices were flexible and firms identical. It sets the disutility of
        labour, which the paper omits; 1/3 fits the costs in its footnote 21.
    p_z, rho_z, sigma_z
        The chance that a firm's log productivity moves, and its persistence and innovation if so.
    mu, rho_s, sigma_s
        Mean, persistence and innovation of the growth of log nominal spending.
    rho_a, sigma_a
        Persistence and innovation of log aggregate productivity.
    sigma_d
        How far log volatility falls when ``sigma_a`` is added to productivity. The paper omits it.
        Chapter 9 derives the default from its target, reading "1.01" as 0.101.
    rho_v, sigma_v
        Persistence and innovation of a further part of log volatility, independent of the rest.

    Warns
    -----
    ModelNotice
        If ``mu`` is 0.015 or more in size, and so may be an annual rate given for a monthly one.

    Examples
    --------
    >>> round(Economy().stationary().frequency, 2)
    0.11
    """

    def solve(self, grid: Grid | None = None) -> Equilibrium | Stationary:
        """Return :meth:`equilibrium`, or :meth:`stationary` if there is no aggregate shock."""
        shocks = self.sigma_s or self.sigma_a or self.sigma_v
        return self.equilibrium(grid) if shocks else self.stationary(grid)

    def stationary(self, grid: Grid | None = None) -> Stationary:
        """Solve the economy with constant aggregate productivity and volatility.

        Nominal shocks remain, taken as independent over time, and the results average over them.
        """
        return solve_stationary(self, grid or Grid())

    def equilibrium(
        self, grid: Grid | None = None, *, months: int = 14_400, seed: int = 0
    ) -> Equilibrium:
        """Solve the economy with all of its aggregate shocks, by the method of Krusell and Smith.

        ``months`` and ``seed`` give the simulation on which the forecasting rule is fitted.

        Raises
        ------
        NoConvergence
            If the rule does not settle.
        """
        if self.sigma_d and not self.sigma_a:
            raise ParameterError(
                "sigma_d ties volatility to productivity, but sigma_a is zero. Set sigma_d = 0, "
                "and use sigma_v for volatility that moves by itself."
            )
        if not (self.sigma_s or self.sigma_a or self.sigma_v):
            raise ParameterError("This economy has no aggregate shock. Use stationary().")
        months = checked_count("months", months, 300, 1_000_000)
        return solve_equilibrium(
            self, grid or Grid(), months, checked_count("seed", seed, 0, 2**63)
        )

    def calibrate(
        self,
        targets: Mapping[str, float] | pd.Series[float],
        *,
        free: Sequence[str] | None = None,
        closest: bool = False,
        grid: Grid | None = None,
    ) -> Economy:
        """Return an economy, found from this one, whose stationary moments equal the targets.

        Parameters
        ----------
        targets
            By name. Each frees one parameter: ``frequency`` frees ``f``, ``size_up`` or
            ``mean_abs_size`` frees ``sigma_z``, ``size_down`` frees ``theta``, ``share_up`` frees
            ``rho_z``, ``share_small`` frees ``free_resets``, and ``kurtosis`` frees ``p_z``.
        free
            Other parameters to free instead, from among those six.
        closest
            Accept a local minimum of the squared percentage gaps, if they cannot all be closed.

        Raises
        ------
        NoConvergence
            If a gap of over 0.1% remains and ``closest`` is false. The message lists the gaps.
        """
        return _calibrated(self, targets, free, closest, grid or Grid())


def _calibrated(
    economy: Economy, targets: Any, free: Sequence[str] | None, closest: bool, grid: Grid
) -> Economy:
    """Minimise squared percentage gaps over the logs of the parameters, within bounds."""
    wanted = _checked_targets(targets)
    names = list(dict.fromkeys([_USUAL[name] for name in wanted] if free is None else free))
    if not names or not set(names) <= set(_BOUNDS):
        raise ParameterError(f"free must list some of {list(_BOUNDS)}, not {free!r}.")
    low, high = np.log([_BOUNDS[name] for name in names]).T

    def moved(logs: Array) -> Economy:
        with warnings.catch_warnings(action="ignore", category=ModelNotice):  # mu is as it was
            return replace(economy, **dict(zip(names, np.exp(logs).tolist(), strict=True)))

    def gaps(logs: Array) -> Array:
        found = moved(logs).stationary(grid)
        return np.array([getattr(found, name) / value - 1 for name, value in wanted.items()])

    def guarded(logs: Array) -> Array:
        try:
            return np.nan_to_num(gaps(logs), nan=10.0)
        except ModelError:  # a trial step has left the admissible region, and will be shortened
            return np.full(len(wanted), 10.0)

    def slopes(logs: Array) -> Any:
        """Use wide steps, which see past the small ripples that a grid leaves."""
        return approx_fprime(logs, guarded, np.where(logs + 0.01 > high, -0.01, 0.01))

    start = np.log([np.clip(getattr(economy, name), *_BOUNDS[name]) for name in names])
    gaps(start)  # if the starting point is at fault, its own error says why
    fit = least_squares(guarded, start, slopes, (low, high), ftol=1e-3, xtol=1e-5, max_nfev=60)
    if np.abs(fit.fun).max() > _TOLERANCE and not (closest and fit.success):
        listed = ", ".join(f"{name} {gap:+.1%}" for name, gap in zip(wanted, fit.fun, strict=True))
        advice = "Pass closest=True to accept that" if fit.success else "The search did not finish"
        raise NoConvergence(
            f"The best fit found misses the targets: {listed}. {advice}; or start elsewhere, or "
            "free other parameters."
        )
    return moved(fit.x)


def _checked_targets(targets: Any) -> dict[str, float]:
    given = dict(targets) if hasattr(targets, "items") else {}
    if not given or not set(given) <= set(_USUAL):
        raise ParameterError(f"targets must name some of {list(_USUAL)}, not {list(given)}.")
    return {
        name: checked_number(name, value, _KURTOSIS if name == "kurtosis" else _FRACTION)
        for name, value in given.items()
    }
