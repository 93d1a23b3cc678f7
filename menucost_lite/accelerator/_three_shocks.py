"""Chapter 15 and section 6.4: a model with three shocks, and its likelihood."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cache
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import solvers
from .._numbers import (
    FINITE,
    NON_NEGATIVE,
    POSITIVE,
    OnError,
    Rule,
    check_scalar_fields,
    checked_count,
    should_raise,
)
from ..errors import DataError, NoConvergence, OutOfRange, ParameterError
from ..solvers import Prior
from ..solvers._inference.metropolis import stored_mode
from ..solvers._inference.posterior import require_priors
from ._data import VARIABLES, as_levels
from ._elasticities import at_date
from ._model import PERSISTENCE, Parameters, equations, steady_state

if TYPE_CHECKING:
    from ..symbolic import Model


_SHOCKS = {"productivity": "z", "cost-push": "tau", "monetary": "u"}
_INNOVATIONS = [f"epsilon_{letter}" for letter in _SHOCKS.values()]
_RULES: dict[str, Rule] = {
    **dict.fromkeys(["gamma", "phi_pi", "phi_y", "sigma_z", "sigma_tau", "sigma_u"], NON_NEGATIVE),
    **dict.fromkeys(["rho_z", "rho_tau", "rho_u"], PERSISTENCE),
    "phi_i": (lambda v: (v >= 0) & (v < 1), "at least 0 and below 1"),
    "xi": POSITIVE,
}
_ERROR_SHARE, _FREQUENCY_ERROR = 0.1, 0.1
_PARTICLES = 300
_SAMPLER_PARTICLES = 1000  # with fewer, chains stick at lucky estimates and take longer to agree


@dataclass(frozen=True, kw_only=True)
class ThreeShockEconomy:
    """The accelerator with a Taylor rule, three persistent shocks and elastic labour supply.

    The defaults are the posterior medians of the paper's Table D.2 and the values of its section
    D.3. It does not give ``mu``, which we take from Table 1.

    Parameters
    ----------
    beta, theta, eta, xi, n_bar
        As in :class:`Economy`. The cost of repricing is in hours.
    mu
        The inflation target, annual and in logs.
    gamma
        The inverse of the Frisch elasticity of labour supply.
    phi_i, phi_pi, phi_y
        The Taylor rule's inertia, and its responses to inflation and to output growth.
    sigma_z, sigma_tau, sigma_u
        Standard deviations of the quarterly innovations to the logs of aggregate productivity, the
        tax on labour and the interest rate: 0.01 is 1%.
    rho_z, rho_tau, rho_u
        The persistence of each.
    """

    beta: float = 0.99
    theta: float = 6.0
    eta: float = 2 / 3
    xi: float = 1.70
    n_bar: float = 0.23
    mu: float = 0.035
    gamma: float = 2.0
    phi_i: float = 0.65
    phi_pi: float = 2.35
    phi_y: float = 0.51
    sigma_z: float = 0.0126
    sigma_tau: float = 0.0884
    sigma_u: float = 0.0035
    rho_z: float = 0.99
    rho_tau: float = 0.70
    rho_u: float = 0.41

    def __post_init__(self) -> None:
        check_scalar_fields(self, dict.fromkeys(vars(self), FINITE) | _RULES)
        _pricing_block(self, 1.0)  # checks the firms' parameters

    @staticmethod
    def equations() -> Model:
        """Return the equilibrium conditions in sympy.

        The variables are those of :func:`equations` except ``p``, with output ``y``, its gross
        ``growth``, hours ``h``, the gross interest rate ``R``, and the levels of the three shocks,
        ``z``, ``tax`` and ``u``. Their innovations are ``epsilon_z``, ``epsilon_tau`` and
        ``epsilon_u``.
        """
        return _equations()

    @staticmethod
    def priors() -> dict[str, Prior]:
        """Return the priors of Table D.2, the normal ones cut off where the model ends."""
        # The table gives the standard deviations of shocks in percent.
        return {
            "sigma_z": Prior("inverse gamma", 0.01, 0.02),
            "sigma_tau": Prior("inverse gamma", 0.01, 0.02),
            "sigma_u": Prior("inverse gamma", 0.0025, 0.05),
            **dict.fromkeys(["rho_z", "rho_tau", "rho_u"], Prior("beta", 0.5, 0.1)),
            "xi": Prior("normal", 0.75, 0.5, lower=0),
            "n_bar": Prior("normal", 0.23, 0.1, lower=0, upper=1),
        }

    def steady_state(self) -> pd.Series[float]:
        """Return the non-stochastic level of each variable of :meth:`equations`."""
        return pd.Series(_steady_levels(self), name="steady state")

    def solve(self) -> solvers.DecisionRule:
        """Return the third-order :meth:`perturbation`."""
        return self.perturbation()

    def perturbation(self, order: int = 3) -> solvers.DecisionRule:
        """Solve the model by a polynomial in logs."""
        std = {f"epsilon_{letter}": getattr(self, f"sigma_{letter}") for letter in _SHOCKS.values()}
        return solvers.perturbation(
            self.equations(), asdict(self), _steady_levels(self), order, std=std
        )

    def simulate(self, shocks: ArrayLike | pd.DataFrame, *, order: int = 3) -> pd.DataFrame:
        """Simulate from the stochastic steady state, without pruning.

        ``shocks`` has a row for each quarter, and the columns ``epsilon_z``, ``epsilon_tau`` and
        ``epsilon_u``, by name or in that order. The result has the quarterly logs ``inflation``,
        ``growth`` and ``rate``, and the level of ``frequency``.
        """
        if not isinstance(shocks, pd.DataFrame):
            if np.ndim(shocks) != 2 or np.shape(shocks)[1] != 3:
                raise ParameterError(f"shocks must have a column for each of {_INNOVATIONS}.")
            shocks = pd.DataFrame(np.asarray(shocks), columns=_INNOVATIONS)
        rule = self.perturbation(order)
        return _series(rule.simulate(shocks, start=rule.stochastic_steady_state()))

    def history(self, observed: pd.DataFrame, *, errors: OnError = "raise") -> pd.DataFrame:
        """Find the shocks that reproduce inflation, growth and the interest rate exactly.

        The solution is of third order, and starts from its stochastic steady state. An observed
        frequency is not used.

        Returns
        -------
        pandas.DataFrame
            The columns of :meth:`simulate`, the innovations, the levels of the other variables,
            and the :class:`Elasticities` at each date. The slopes ``K`` and ``kappa`` are with
            respect to current marginal cost, holding hours and expectations fixed.
            ``index_error`` is the amount by which the polynomial fails the price index (8).
            Where it nears 0.01, the recovered shocks are less reliable than the slope.

        Raises
        ------
        OutOfRange
            Naming the first quarter that cannot be reproduced, or in which the loop gain reaches
            one. With ``errors="nan"``, such a quarter has NaN for ``K`` instead.
        """
        levels = as_levels(observed).reindex(columns=["pi", "growth", "R"])
        if (gaps := levels.isna().any(axis=1)).any():
            raise DataError(
                "Recovering three shocks needs inflation, growth and rate in every quarter; one is "
                f"missing in {gaps.idxmax()}."
            )
        rule = self.perturbation()
        rest = rule.stochastic_steady_state()
        return self._described(rule.match(levels, start=rest), rest, errors)

    def decomposition(self, history: pd.DataFrame, *, errors: OnError = "raise") -> pd.DataFrame:
        """Replay a :meth:`history` with one kind of shock at a time.

        ``result["K"]``, and likewise each other variable, has the columns ``productivity``,
        ``cost-push``, ``monetary``, ``all`` and ``none``. The model is not linear, so the three
        departures from ``none`` do not add up to that of ``all``. One shock alone can take the
        loop gain past one; ``errors`` is as for :meth:`history`.
        """
        if not isinstance(history, pd.DataFrame) or not set(_INNOVATIONS) <= set(history):
            raise ParameterError(f"history must have the columns {_INNOVATIONS}.")
        rule = self.perturbation()
        rest, shocks, paths = rule.stochastic_steady_state(), history[_INNOVATIONS], {}
        cases = {name: shocks[[f"epsilon_{letter}"]] for name, letter in _SHOCKS.items()}
        for name, chosen in (cases | {"all": shocks, "none": 0 * shocks}).items():
            try:
                paths[name] = self._described(rule.simulate(chosen, start=rest), rest, errors)
            except OutOfRange as error:
                raise OutOfRange(f"With {name} shocks: {error}") from None
        return pd.concat(paths, axis=1).swaplevel(axis=1)

    def filter(
        self,
        observed: pd.DataFrame,
        *,
        order: int = 3,
        measurement_error: Mapping[str, float] | None = None,
        **options: Any,
    ) -> solvers.Filtered:
        """Compute the likelihood, from the stochastic steady state in the quarter before the data.

        Parameters
        ----------
        observed
            Any of the columns of :meth:`simulate`, with NaN where a value is missing.
        order
            1 uses the Kalman filter, and 2 or 3 a particle filter.
        measurement_error
            Standard deviations, by series. The default is a tenth of the series' own standard
            deviation, and 0.1 for the log of the frequency.
        options
            For :func:`~menucost_lite.solvers.particle_filter`. Here the defaults are 300
            particles and ``proposal="guided"``.
        """
        return _Likelihood(self, observed, order, measurement_error, options)({})

    def posterior_mode(
        self,
        observed: pd.DataFrame,
        *,
        priors: Mapping[str, Prior] | None = None,
        measurement_error: Mapping[str, float] | None = None,
    ) -> solvers.Mode:
        """Climb from this economy's parameters to a peak of the linear model's posterior.

        Parameters without a prior keep their values. By default the priors are :meth:`priors`,
        less that of ``n_bar`` if the frequency is not observed: the other series cannot pin it.
        """
        likelihood = _Likelihood(self, observed, 1, measurement_error, {})
        priors = _chosen_priors(self, observed, priors)
        start = {name: getattr(self, name) for name in priors}
        return solvers.posterior_mode(likelihood, priors, start=start)

    def estimate(
        self,
        observed: pd.DataFrame,
        *,
        order: int = 3,
        priors: Mapping[str, Prior] | None = None,
        measurement_error: Mapping[str, float] | None = None,
        particles: int = _SAMPLER_PARTICLES,
        proposal: str = "guided",
        degenerate: str = "keep",
        mode: solvers.Mode | None = None,
        **options: Any,
    ) -> solvers.Posterior:
        """Draw from the posterior, with chains that start around the linear model's ``mode``.

        The arguments are those of :meth:`filter` and :meth:`posterior_mode`. Further ``options``,
        such as ``draws``, ``seed``, ``executor`` and ``checkpoint``, go to
        :func:`~menucost_lite.solvers.metropolis_hastings`. The result counts degenerate filters.
        """
        chosen = {"particles": particles, "proposal": proposal, "degenerate": degenerate}
        likelihood = _Likelihood(
            self, observed, order, measurement_error, chosen if order != 1 else {}
        )
        priors = _chosen_priors(self, observed, priors)
        linear = _Likelihood(self, observed, 1, measurement_error, {})
        mode = (
            mode
            or stored_mode(linear, priors, options.get("checkpoint"))
            or self.posterior_mode(observed, priors=priors, measurement_error=measurement_error)
        )
        label = f"{order} {proposal} {particles} {degenerate}"
        options.setdefault("label", "Kalman" if order == 1 else label)
        return solvers.metropolis_hastings(likelihood, priors, mode, **options)

    def _described(
        self, path: pd.DataFrame, start: pd.Series[float], errors: OnError
    ) -> pd.DataFrame:
        """Add the elasticities of Appendix A.3, with today's wage in both kinds of cost."""
        series, now = _series(path), SimpleNamespace(**{str(v): path[v].to_numpy() for v in path})
        now.x_lag = np.append(start["x"], now.x[:-1])
        cost = now.tax * now.h**self.gamma * (now.y / now.z) ** (1 / self.eta)
        now.p = cost**-self.eta  # the baseline's variable that stands for the flow of costs
        found = pd.DataFrame(at_date(_pricing_block(self, now.h), now), path.index)
        vertical = (gain := found["M"] * found["A"]) >= 1
        if should_raise(errors) and vertical.any():
            raise OutOfRange(
                f"In {vertical.idxmax()} the loop gain M·A is {gain[vertical].iloc[0]:.2f}, and "
                "the slope is not defined once it reaches one. Smooth inflation, raise xi, or "
                'pass errors="nan".'
            )
        found["K"] = found["K"].mask(vertical)
        new, old = now.q ** (1 - self.theta), now.pi ** (self.theta - 1)
        found["index_error"] = now.n * new + (1 - now.n) * old - 1
        return pd.concat([series, path.drop(columns=list(VARIABLES.values())), found], axis=1)


def _series(path: pd.DataFrame) -> pd.DataFrame:
    if (too_high := path["n"] > 1).any():
        raise OutOfRange(
            f"In {too_high.idxmax()} the fraction of price changes passes one: the polynomial has "
            "left the region where it is accurate."
        )
    logs = {name: np.log(path[variable]) for name, variable in VARIABLES.items()}
    return pd.DataFrame(logs).assign(frequency=path["n"])


@cache
def _equations() -> Model:
    """Change the baseline where the wage, the shocks and the policy rule enter."""
    import sympy as sp

    from ..symbolic import parameters, shocks, variables

    baseline = equations()
    beta, theta, eta, xi, n_bar, mu = baseline.symbols("beta theta eta xi n_bar mu")
    pi, n, p, x = baseline.symbols("pi n p x")
    y, h, R, growth, z, tax, u = variables("y h R growth z tax u")
    gamma, phi_i, phi_pi, phi_y = parameters("gamma phi_i phi_pi phi_y")
    log, labour = sp.log, (y / z) ** (1 / eta)  # the hours needed if all prices were equal

    def process(level: Any, name: str) -> Any:
        rho = parameters(f"rho_{name}", positive=False)
        return sp.Eq(log(level), rho * log(level(-1)) + shocks(f"epsilon_{name}"))

    def gap(rate: Any) -> Any:
        return log(rate) + log(beta) - mu / 4

    target = phi_pi * (log(pi) - mu / 4) + phi_y * log(growth)
    # In units of marginal utility the wage is h^γ, where the baseline's is one.
    return baseline.replace(
        {
            "cost": baseline["cost"].subs(p ** (-1 / eta), tax * h**gamma * labour),
            "frequency": baseline["frequency"].subs(xi, xi * h**gamma),
            "spending": None,
            "hours": sp.Eq(h, labour * x ** (-theta / eta) + xi / 2 * (n - n_bar) ** 2),
            "growth": sp.Eq(log(growth), log(y) - log(y(-1))),
            "Euler": sp.Eq(1, beta * R / (growth(+1) * pi(+1))),
            "rule": sp.Eq(gap(R), phi_i * gap(R(-1)) + (1 - phi_i) * target + log(u)),
            "productivity": process(z, "z"),
            "tax": process(tax, "tau"),
            "policy": process(u, "u"),
        }
    )


def _pricing_block(economy: ThreeShockEconomy, hours: Any) -> Parameters:
    """Return the baseline's firms that face the same cost of repricing at these hours."""
    shared = {name: getattr(economy, name) for name in ("beta", "theta", "eta", "n_bar", "mu")}
    return Parameters(xi=economy.xi * hours**economy.gamma, **shared)


def _steady_levels(economy: ThreeShockEconomy) -> dict[str, float]:
    """Given hours, firms behave as in the baseline. Find the hours that their choices use up."""
    gamma, eta, hours = economy.gamma, economy.eta, economy.eta ** (1 / (1 + economy.gamma))
    for _ in range(200):
        rest: Any = steady_state(_pricing_block(economy, hours), "raise")
        # The baseline's output^(1/η) is the flow of costs, which here is h^γ y^(1/η).
        production = (rest.output / rest.productivity) ** (1 / eta) / hours**gamma
        repricing = economy.xi / 2 * (rest.n - economy.n_bar) ** 2
        step = (production + repricing - hours) / (1 + gamma * production / hours)
        if abs(step) < 1e-13 * hours:
            pricing = {name: getattr(rest, name) for name in ("pi", "n", "x", "b1", "b2")}
            return pricing | {
                "q": rest.reset_price,
                "y": rest.output / hours ** (gamma * eta),
                "h": hours,
                "R": math.exp(economy.mu / 4) / economy.beta,
                **dict.fromkeys(["growth", "z", "tax", "u"], 1.0),
            }
        hours += step
    raise NoConvergence("Steady-state hours did not converge. Bring mu closer to zero.")


def _chosen_priors(
    economy: ThreeShockEconomy, observed: pd.DataFrame, given: Mapping[str, Prior] | None
) -> dict[str, Prior]:
    """Check the priors that were given, or choose those that the data can inform."""
    if given is None:
        seen = "frequency" in observed and observed["frequency"].notna().any()
        return {name: prior for name, prior in economy.priors().items() if seen or name != "n_bar"}
    if unknown := [name for name in require_priors(given) if name not in vars(economy)]:
        raise ParameterError(f"{unknown[0]} is not one of the parameters {list(vars(economy))}.")
    return dict(given)


class _Likelihood:
    """A function of the parameters that change and of a random generator. It can be pickled."""

    def __init__(
        self,
        economy: ThreeShockEconomy,
        observed: pd.DataFrame,
        order: int,
        errors: Mapping[str, float] | None,
        options: dict[str, Any],
    ) -> None:
        self.economy, self.order = economy, checked_count("order", order, 1, 3)
        self.levels, self.errors = as_levels(observed), _errors_of(observed, errors)
        if options and order == 1:
            raise ParameterError(f"The Kalman filter, for order 1, takes no {next(iter(options))}.")
        self.options = {"particles": _PARTICLES, "proposal": "guided"} | options

    def __call__(
        self, values: dict[str, float], rng: np.random.Generator | None = None
    ) -> solvers.Filtered:
        rule = replace(self.economy, **values).perturbation(self.order)
        if self.order == 1:
            return solvers.kalman_filter(rule, self.levels, self.errors, start={})
        options: dict[str, Any] = self.options | ({"seed": rng} if rng else {})
        start = rule.stochastic_steady_state()
        return solvers.particle_filter(rule, self.levels, self.errors, start=start, **options)


def _errors_of(observed: pd.DataFrame, given: Mapping[str, float] | None) -> dict[str, float]:
    """Return the measurement error of each observed variable, filling in the defaults."""
    errors = {str(name): _ERROR_SHARE * observed[name].std() for name in observed}
    if "frequency" in errors:  # no shock is left to fit a fourth series, so it gets more room
        errors["frequency"] = _FREQUENCY_ERROR
    if given is not None and not (hasattr(given, "items") and set(given.keys()) <= set(errors)):
        raise ParameterError(f"measurement_error must be a mapping from some of {list(errors)}.")
    errors |= {} if given is None else dict(given.items())
    if short := [name for name, error in errors.items() if pd.isna(error)]:
        raise DataError(f"{short[0]} has too few values for a default measurement error.")
    return {VARIABLES[name]: error for name, error in errors.items()}
