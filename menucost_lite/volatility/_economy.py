"""The parameters of the model, and what can be asked of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._numbers import POSITIVE, Rule, check_scalar_fields, checked_count
from ..errors import ParameterError
from ._calibration import calibrate
from ._equilibrium import Equilibrium
from ._grid import Grid
from ._krusell_smith import solve_equilibrium
from ._stationary import Stationary, solve_stationary

_PERSISTENCE: Rule = (lambda v: (v >= 0) & (v < 1), "at least 0 and below 1")
_SIZE: Rule = (lambda v: (v >= 0) & (v <= 0.5), "from 0 to 0.5 (0.08 is 8% a month)")
_CHANCE: Rule = (lambda v: (v >= 0) & (v <= 1), "a probability")
_RULES: dict[str, Rule] = {
    "beta": (lambda v: (v > 0) & (v <= 1), "above 0 and at most 1"),
    "theta": (lambda v: (v > 1) & (v <= 50), "above 1 and at most 50"),
    "f": (lambda v: v >= 0, "zero or positive (math.inf for Calvo)"),
    "hours": POSITIVE,
    "mu": (lambda v: np.abs(v) <= 0.2, "from -0.2 to 0.2 (0.002 is 0.2% a month)"),
    **dict.fromkeys(["free_resets", "p_z"], _CHANCE),
    **dict.fromkeys(["rho_z", "rho_s", "rho_a", "rho_v"], _PERSISTENCE),
    **dict.fromkeys(["sigma_z", "sigma_s", "sigma_a", "sigma_d", "sigma_v"], _SIZE),
}


@dataclass(frozen=True, kw_only=True)
class Economy:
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

    Examples
    --------
    >>> round(Economy().stationary().frequency, 2)
    0.11
    """

    beta: float = 0.997
    theta: float = 6.8
    f: float = 0.09
    free_resets: float = 0.09
    hours: float = 1 / 3
    p_z: float = 0.13
    rho_z: float = 0.62
    sigma_z: float = 0.08
    mu: float = 0.002
    rho_s: float = 0.0
    sigma_s: float = 0.0037
    rho_a: float = 0.91
    sigma_a: float = 0.006
    sigma_d: float = 0.063
    rho_v: float = 0.91
    sigma_v: float = 0.0

    def __post_init__(self) -> None:
        check_scalar_fields(self, _RULES)
        if np.isinf(self.f) and not self.free_resets:
            raise ParameterError("With f infinite and free_resets = 0, no price ever changes.")
        if not (self.p_z * self.sigma_z or self.sigma_s or self.mu):
            raise ParameterError("With no shock and no inflation, no price has a reason to change.")

    @property
    def menu_cost(self) -> float:
        """The cost of one price change, as a share of the average firm's revenue in a month."""
        return self.f * (1 - 1 / self.theta) / self.hours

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
        return calibrate(self, targets, free, closest, grid or Grid())
