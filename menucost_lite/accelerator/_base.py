"""The price-setting side of the model, which is the same under every monetary policy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from .. import solvers
from .._numbers import FINITE, NON_NEGATIVE, OnError, Real, Rule, check_fields, require_scalar
from .._sweep import in_blocks
from ..errors import ParameterError
from ._calibration import calibrate
from ._elasticities import Elasticities, at_steady_state
from ._moments import simulated_moments
from ._perturbed import PerturbedSolution
from ._responses import response_table
from ._steady_state import SteadyState, steady_state

if TYPE_CHECKING:
    from ..symbolic import Model


@dataclass(frozen=True, kw_only=True)
class BaseEconomy:
    """A subclass adds a policy: its parameters, its equations and its one shock."""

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

    def equations(self) -> Model:
        """Return this economy's equilibrium conditions, whose parameters are its fields."""
        raise NotImplementedError

    def steady_state(self, *, errors: OnError = "raise") -> SteadyState:
        """Return the non-stochastic steady state, from equation (13) and Appendix A.1.

        Where there is none, raise :class:`~menucost_lite.errors.NoSteadyState`, or give NaN if
        ``errors="nan"``.
        """
        return in_blocks(lambda block: steady_state(block, errors), self)

    def steady_levels(self) -> dict[str, float]:
        """Return the steady state by the names in :meth:`equations`, as the solvers take it."""
        require_scalar(self, "Solving the dynamics")
        steady: Any = self.steady_state()
        return {
            "pi": steady.pi,
            "n": steady.n,
            "q": steady.reset_price,
            "p": 1 / steady.output,
            "x": steady.x,
            "b1": steady.b1,
            "b2": steady.b2,
        }

    def elasticities(self, *, errors: OnError = "raise") -> Elasticities:
        """Return 𝓜, 𝓝, 𝓐, 𝓑, 𝓒 and the slopes 𝓚 and κ at the steady state, from (14) to (17).

        Once the loop gain 𝓜𝓐 reaches one the slope is not defined: raise
        :class:`~menucost_lite.errors.OutOfRange`, or give NaN if ``errors="nan"``.
        """
        return in_blocks(lambda block: at_steady_state(block, errors), self)

    def impulse_response(
        self,
        shock: float = 0.01,
        horizon: int = 40,
        method: Literal["linear", "nonlinear"] = "linear",
    ) -> pd.DataFrame:
        """Trace one unexpected monetary shock from the steady state.

        Parameters
        ----------
        shock
            Its size in log points.
        horizon
            Number of quarters, the impact included.
        method
            ``"linear"`` for the log-linear solution, ``"nonlinear"`` for perfect foresight.

        Returns
        -------
        pandas.DataFrame
            ``output`` and quarterly ``inflation`` as log deviations, ``frequency`` as a level.
        """
        model, values, levels = self._problem()
        if method == "linear":
            path = solvers.first_order(model, values, levels).impulse_response(None, shock, horizon)
            frequency = levels["n"] * (1 + path["n"])
        elif method == "nonlinear":
            path = solvers.transition(model, values, levels, None, shock, horizon)
            frequency = levels["n"] * np.exp(path["n"])
        else:
            raise ParameterError(f'method must be "linear" or "nonlinear", not {method!r}.')
        response = {"output": -path["p"], "inflation": path["pi"], "frequency": frequency}
        return response_table(response, shock)

    def perturbation(self, order: int = 3) -> PerturbedSolution:
        """Expand the solution in logs around the non-stochastic steady state, to order 1 to 3."""
        std = getattr(self, self._volatility)
        return PerturbedSolution(self, solvers.perturbation(*self._problem(), order, std=std))

    def moments(
        self, *, quarters: int = 100_000, seed: int = 0, order: int = 3, pruning: bool = False
    ) -> pd.DataFrame:
        """Simulate a perturbation solution, and measure it as the paper's Table 1 does.

        The quarters are spread over 100 paths, in pairs with opposite shocks.

        Returns
        -------
        pandas.DataFrame
            The ``value`` and Monte Carlo standard ``error`` of each of the four-quarter
            :func:`moments`, and of three more means: ``std_changes``, the standard deviation of
            log price changes (Appendix D.1); ``repricing_labour``, in percent of all labour; and
            ``out_of_bounds``, the share of quarters in which the approximation breaks n̄ ≤ n ≤ 1.
        """
        return simulated_moments(self, quarters, seed, order, pruning)

    def calibrate(
        self,
        targets: Mapping[str, float] | pd.Series[float],
        *,
        free: Sequence[str] | None = None,
        quarters: int = 100_000,
        seed: int = 0,
        order: int = 3,
        pruning: bool = False,
    ) -> Self:
        """Return the economy, nearest this one, whose :meth:`moments` equal the targets.

        Parameters
        ----------
        targets
            By name. Each frees one parameter: ``mean_inflation`` frees ``mu``, ``std_inflation``
            the size of the shock, ``mean_frequency`` frees ``n_bar``, ``slope`` frees ``xi``,
            ``std_changes`` frees ``sigma_z``, and ``autocorr_inflation`` frees ``rho_u`` under a
            Taylor rule. Inflation is in percent a year, as in the paper's tables.
        free
            Other parameters to free instead, one for each target.
        quarters, seed, order, pruning
            As for :meth:`moments`. Every trial uses the same shocks.

        Raises
        ------
        NoConvergence
            If the targets cannot be reached from here. The message gives the nearest point found.
        """
        return calibrate(self, targets, free, (quarters, seed, order, pruning))

    @property
    def _has_product_shocks(self) -> bool:
        return bool(np.any(self.sigma_z))

    def _problem(self) -> tuple[Model, dict[str, Any], dict[str, float]]:
        levels = self.steady_levels()
        return self.equations(), vars(self), levels
