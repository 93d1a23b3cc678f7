"""The economies that a user builds: under a spending or a Taylor rule, or fitted to a country."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import solvers
from .._numbers import (
    FINITE,
    NON_NEGATIVE,
    Array,
    OnError,
    Real,
    Rule,
    checked_count,
    flattened,
    require_scalar,
    shape_of,
)
from .._results import in_blocks
from ..errors import BlanchardKahnError, DataError, DataNotice, NoSteadyState, ParameterError
from ._data import moments, require_inflation, response_table
from ._elasticities import Elasticities, at_steady_state
from ._global import GlobalSolution
from ._model import (
    PERSISTENCE,
    Baseline,
    Parameters,
    SteadyState,
    equations,
    steady_state,
    taylor_equations,
)
from ._perturbation import (
    PerturbedSolution,
    calibrate,
    simulated_series,
    usual_parameter,
    with_errors,
)
from ._projection import solve_globally

if TYPE_CHECKING:
    from ..symbolic import Model

_TABLE_1 = ["mean_inflation", "std_inflation", "mean_frequency", "slope"]
_FEWEST_QUARTERS = 20


@dataclass(frozen=True, kw_only=True)
class BaseEconomy(Parameters):
    """What holds under every policy. A subclass adds one: its parameters, equations and shock."""

    def equations(self) -> Model:
        """Return this economy's equilibrium conditions, whose parameters are its fields."""
        return equations(product_shocks=bool(np.any(self.sigma_z)))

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
        return with_errors(simulated_series(self.perturbation(order), quarters, seed, pruning))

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

        def simulate(trial: Self, length: int, sizes: bool) -> dict[str, Array]:
            return simulated_series(trial.perturbation(order), length, seed, pruning, sizes)

        return calibrate(self, targets, free, simulate, quarters)

    def _problem(self) -> tuple[Model, dict[str, Any], dict[str, float]]:
        levels = self.steady_levels()
        return self.equations(), vars(self), levels


@dataclass(frozen=True, kw_only=True)
class Economy(BaseEconomy, Baseline):
    """A quarterly economy with an endogenous fraction of price changes.

    A monetary shock is a permanent rise in nominal spending. The defaults are the paper's Table 1.
    Parameters may be arrays, which broadcast in :meth:`steady_state` and :meth:`elasticities`.

    Parameters
    ----------
    beta
        Quarterly discount factor.
    theta
        Elasticity of demand.
    eta
        Returns to scale in labour.
    xi
        Scale of the cost of repricing, ``xi / 2 * (n - n_bar)**2``. ``math.inf`` is Calvo.
    n_bar
        Fraction of prices that change for free each quarter.
    mu
        Trend inflation, annual and in logs: 0.035 is 3.5%.
    sigma
        Standard deviation of the quarterly shock to log nominal spending.
    sigma_z
        Standard deviation of the quarterly shock to each product's quality (section 6.2).

    Examples
    --------
    >>> round(Economy(mu=0.0).elasticities().K, 3)
    0.02
    """

    def solve(self) -> GlobalSolution:
        """Return the :meth:`global_solution`, with its defaults."""
        return self.global_solution()

    def global_solution(
        self, *, degrees: tuple[int, int] = (6, 5), seed: int = 0
    ) -> GlobalSolution:
        """Solve the nonlinear, stochastic model by Chebyshev projection, as in Appendix B.

        Parameters
        ----------
        degrees
            Highest power of each state. The default gives the paper's 7 × 6 polynomials.
        seed
            Draws the 10,000 simulated states on which the polynomials are fitted.
        """
        require_scalar(self, "global_solution")
        if np.shape(degrees) != (2,):
            raise ParameterError(f"degrees must be a pair such as (6, 5), not {degrees!r}.")
        first, second = (checked_count("Each degree", d, 1, 10) for d in degrees)
        policy = solve_globally(self, (first, second), checked_count("seed", seed, 0, 2**63))
        return GlobalSolution(self, policy)

    def history(self, inflation: pd.Series[float], *, errors: OnError = "raise") -> pd.DataFrame:
        """Find the shocks that reproduce an inflation series, and the slope at each date.

        The economy starts from its stochastic steady state. For every other variable and
        elasticity, see :meth:`GlobalSolution.match`.

        Parameters
        ----------
        inflation
            Quarterly log inflation, not annualised. It is matched as given, without smoothing.
        errors
            ``"nan"`` leaves empty the quarters beyond the model's range, and adds a ``note``.

        Returns
        -------
        pandas.DataFrame
            ``shock``, ``frequency``, ``K`` and ``kappa``, on the same index.

        Raises
        ------
        OutOfRange
            Naming the first quarter that the model cannot reproduce accurately.
        """
        inflation = require_inflation(inflation)
        matched = self.global_solution().match(inflation, errors=errors)
        return matched.filter(["shock", "frequency", "K", "kappa", "note"])


@dataclass(frozen=True, kw_only=True)
class TaylorEconomy(BaseEconomy):
    """An :class:`Economy` whose central bank sets the interest rate by equation (21).

    A monetary shock is a rise in the interest rate, so a positive one *lowers* output. The
    defaults are the first economy of the paper's Table 4.

    Parameters
    ----------
    beta, theta, eta, xi, n_bar, sigma_z
        As for :class:`Economy`.
    mu
        The inflation target, annual and in logs.
    phi_i
        Weight on last quarter's interest rate.
    phi_pi, phi_y
        Long-run responses of the rate to inflation and to the growth of output.
    rho_u, sigma_u
        Persistence of the quarterly shock to the rule, and the standard deviation of its
        innovation: 0.02626 is the paper's 2.626.

    Examples
    --------
    >>> TaylorEconomy(phi_pi=[0.5, 2.35]).determinacy().tolist()
    ['indeterminate', 'unique']
    """

    xi: Real = 1.671
    mu: Real = 0.040
    phi_i: Real = 0.65
    phi_pi: Real = 2.35
    phi_y: Real = 0.51
    rho_u: Real = 0.0
    sigma_u: Real = 0.02626

    _rules: ClassVar[dict[str, Rule]] = Parameters._rules | {
        "phi_i": PERSISTENCE,
        "phi_pi": FINITE,
        "phi_y": FINITE,
        "rho_u": PERSISTENCE,
        "sigma_u": NON_NEGATIVE,
    }
    _volatility: ClassVar[str] = "sigma_u"

    @classmethod
    def february_2026(cls, *, calvo: bool = False) -> Self:
        """Return the baseline of the paper's version of February 2026, from its section 3.1.

        With ``calvo``, return the Calvo economy that it fits to the same data. To change a
        parameter of either, use ``dataclasses.replace``.

        Examples
        --------
        >>> TaylorEconomy.february_2026().xi
        1.699
        """
        baseline = cls(
            xi=1.699, n_bar=0.242, mu=0.039, phi_i=0.75, phi_pi=2.0, phi_y=0.5, sigma_u=0.015
        )
        if calvo:
            return replace(baseline, xi=np.inf, n_bar=0.297, mu=0.041, sigma_u=0.018)
        return baseline

    def equations(self) -> Model:
        """Return this economy's equilibrium conditions, whose parameters are its fields.

        In those of :func:`equations`, ``"spending"`` gives way to ``"Euler"``, ``"rule"`` and
        ``"shock"``, with the gross interest rate ``R`` and the shock to the rule ``u``.
        """
        return taylor_equations(bool(np.any(self.sigma_z)))

    def steady_levels(self) -> dict[str, float]:
        """Return the steady state by the names in :meth:`equations`, as the solvers take it."""
        levels = super().steady_levels()
        return levels | {"R": levels["pi"] / float(self.beta), "u": 1.0}

    def solve(self) -> PerturbedSolution:
        """Return the third-order :meth:`perturbation`, by which the paper solves this economy."""
        return self.perturbation()

    def determinacy(self) -> str | NDArray[np.str_]:
        """Count the stable solutions near the steady state, at each parameter point.

        The answer is ``"unique"``, ``"indeterminate"`` (many), ``"explosive"`` (none) or
        ``"no steady state"``. Points are solved one at a time, in under a millisecond each.
        """
        names = [f.name for f in fields(self)]
        points = np.transpose(flattened(self)).tolist()
        found = [_verdict(replace(self, **dict(zip(names, p, strict=True)))) for p in points]
        return np.reshape(found, shape_of(self)) if shape_of(self) else found[0]

    def history(self, inflation: pd.Series[float]) -> pd.DataFrame:
        """Do as :meth:`Economy.history`, with the third-order solution.

        For every other variable and elasticity, see :meth:`PerturbedSolution.match`.
        """
        return self.perturbation().match(inflation)[["shock", "frequency", "K", "kappa"]]


def _verdict(economy: TaylorEconomy) -> str:
    try:
        solvers.perturbation(*economy._problem(), 1, std=0.0)
    except NoSteadyState:
        return "no steady state"
    except BlanchardKahnError as error:
        return "indeterminate" if error.unstable < error.forward_looking else "explosive"
    return "unique"


@dataclass(frozen=True, eq=False)
class Calibration:
    """The result of :func:`calibrate_to`.

    Attributes
    ----------
    economy : Economy
        With the fitted parameters.
    moments : pandas.DataFrame
        Each of the :func:`moments` in the ``data`` and in a simulation of the ``model``, and the
        ``parameter`` that was fitted to it. That is empty for a moment that was no target.
    """

    economy: Economy
    moments: pd.DataFrame


def calibrate_to(
    inflation: pd.Series[float],
    frequency: pd.Series[float] | float | None = None,
    *,
    start: Economy | None = None,
    keep: Collection[str] = (),
) -> Calibration:
    """Fit as many parameters as a country's data can tell, by :meth:`Economy.calibrate`.

    Inflation gives ``mu`` and ``sigma``. A mean frequency gives ``n_bar``. A series of frequencies
    gives ``xi`` too, from how it rises with inflation; if it does not, a notice says so.

    Parameters
    ----------
    inflation
        Quarterly log inflation, seasonally adjusted but not smoothed, for five years or more.
    frequency
        The fraction of prices that change in a *quarter*: see :func:`quarterly_frequency`.
    start
        The economy that supplies every other parameter. The default is the paper's.
    keep
        Parameters to leave as they are in ``start``. Their moments cease to be targets.
    """
    start, inflation = start or Economy(), require_inflation(inflation)
    if unknown := sorted(set(keep) - set(vars(start))):
        raise ParameterError(f"keep must list parameters of the economy, not {unknown[0]!r}.")
    if len(inflation) < _FEWEST_QUARTERS:
        raise DataError(
            f"A calibration needs {_FEWEST_QUARTERS} quarters of inflation, not {len(inflation)}."
        )
    observed = moments(inflation, frequency if isinstance(frequency, pd.Series) else None)
    if frequency is not None and not isinstance(frequency, pd.Series):
        observed["mean_frequency"] = frequency
    usual = {moment: usual_parameter(start, moment) for moment in _TABLE_1 if moment in observed}
    free = {moment: parameter for moment, parameter in usual.items() if parameter not in keep}
    if "slope" in free and not observed["slope"] > 0:
        del free["slope"]
        warnings.warn(
            "the measured frequency does not rise with inflation, as it does at every finite xi, "
            "so xi is not fitted. The Calvo model, xi=math.inf (--xi inf), is nearer these data.",
            DataNotice,
            stacklevel=2,
        )
    economy = start.calibrate(observed[list(free)]) if free else start
    table = pd.DataFrame({"data": observed, "model": economy.moments()["value"][observed.index]})
    return Calibration(economy, table.assign(parameter=[free.get(m, "") for m in table.index]))
