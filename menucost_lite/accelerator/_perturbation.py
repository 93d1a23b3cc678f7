"""Beyond first order (chapter 12): a perturbation solution, its moments, and their calibration."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._numbers import POSITIVE, Array, Rule, checked_count, checked_number, require_scalar
from ..errors import ModelError, ModelNotice, NoConvergence, OutOfRange, ParameterError
from ..solvers import DecisionRule
from ..solvers._dynamics.continuation import follow
from ._data import (
    of_frequency,
    of_inflation,
    over_a_year,
    require_inflation,
    require_shocks,
    why_unmatched,
)
from ._elasticities import at_date
from ._model import PERSISTENCE, Parameters

_ROUNDING = 1e-12  # how far below n_bar a Calvo economy's frequency can be by arithmetic alone
_PAIRS, _BURN_IN, _QUARTERS = 50, 60, (1000, 10_000_000)
_GROUPS = 25  # the standard errors come from the spread of this many independent estimates

Kind = TypeVar("Kind", bound=Parameters)

# Each target's usual parameter and admissible values. None stands for the size of the shock.
_TARGETS: dict[str, tuple[str | None, Rule]] = {
    "mean_inflation": ("mu", (lambda v: np.abs(v) < 100, "in percent, between -100 and 100")),
    "std_inflation": (None, (lambda v: (v >= 0.1) & (v < 100), "in percent, from 0.1 to 100")),
    "autocorr_inflation": ("rho_u", PERSISTENCE),
    "mean_frequency": ("n_bar", (lambda v: (v > 0) & (v < 1), "a fraction between 0 and 1")),
    "slope": ("xi", POSITIVE),
    "std_changes": ("sigma_z", (lambda v: (v > 0) & (v < 1), "between 0 and 1 (0.1 is 10%)")),
    "repricing_labour": ("xi", POSITIVE),
}
_TOLERANCE = 1e-9
_IN_LOGS = ("xi", "sigma", "sigma_u", "sigma_z")  # the moments are nearer linear in their logs


@dataclass(frozen=True, eq=False)
class PerturbedSolution:
    """A polynomial approximation of the equilibrium, from :meth:`Economy.perturbation`.

    A polynomial knows nothing of the bounds n̄ ≤ n ≤ 1. A path that dips below n̄ comes with a
    :class:`~menucost_lite.errors.ModelNotice`, and one that passes 1 or explodes raises
    :class:`~menucost_lite.errors.OutOfRange`.

    Attributes
    ----------
    rule : DecisionRule
        The polynomial itself, for its coefficients or to simulate many paths at once.
    """

    _economy: Parameters
    rule: DecisionRule

    def _repr_html_(self) -> str:
        return self.rule._repr_html_()

    def simulate(self, shocks: ArrayLike, *, pruning: bool = False) -> pd.DataFrame:
        """Feed in monetary shocks, in log points, from the non-stochastic steady state.

        Returns
        -------
        pandas.DataFrame
            ``output`` and ``frequency`` as levels, and quarterly log ``inflation``.
        """
        path = self.rule.simulate(require_shocks(shocks), pruning=pruning)
        self._check_bounds(path["n"])
        return pd.DataFrame(_headline(path))

    def match(self, inflation: pd.Series[float]) -> pd.DataFrame:
        """Find the shocks that give this quarterly log inflation, from the stochastic steady state.

        Returns
        -------
        pandas.DataFrame
            ``shock``, the columns of :meth:`simulate`, the other variables of the equations, and
            the elasticities of Appendix A.3.
        """
        inflation, rest = require_inflation(inflation), self.rule.stochastic_steady_state()
        with np.errstate(over="ignore"):
            path = self.rule.match(pd.DataFrame({"pi": np.exp(inflation)}), start=rest)
        found = at_date(self._economy, path.assign(x_lag=path["x"].shift(fill_value=rest["x"])))
        gain = np.asarray(found["M"] * found["A"])
        if (gain >= 1).any():
            t = int(np.argmax(gain >= 1))
            raise OutOfRange(why_unmatched(inflation.index[t], inflation.iloc[t], gain[t]))
        self._check_bounds(path["n"])
        others = dict(path.drop(columns=["epsilon", "pi", "n", "p"]))
        return pd.DataFrame({"shock": path["epsilon"], **_headline(path), **others, **found})

    def _check_bounds(self, n: pd.Series[float]) -> None:
        if (n > 1).any():
            raise OutOfRange(
                f"In quarter {(n > 1).idxmax()} the approximation has more than all prices change. "
                "The shocks are too large for it; they are in log points, so 0.01 is 1%."
            )
        if (below := n < self._economy.n_bar - _ROUNDING).any():
            warnings.warn(
                f"The frequency is below n_bar in {below.sum():,} of {len(n):,} quarters, first in "
                f"{below.idxmax()} and by at most {self._economy.n_bar - n.min():.2g}. The exact "
                "model has a floor there, which a polynomial cannot see.",
                ModelNotice,
                stacklevel=3,
            )


def _headline(path: pd.DataFrame) -> dict[str, Any]:
    return {"output": 1 / path["p"], "frequency": path["n"], "inflation": np.log(path["pi"])}


def simulated_series(
    solution: PerturbedSolution, quarters: int, seed: int, pruning: bool, sizes: bool = True
) -> dict[str, Array]:
    """Simulate the series behind Table 1, as arrays [path, quarter].

    ``std_changes`` is slow, and is left out unless ``sizes`` is true.
    """
    quarters = checked_count("quarters", quarters, *_QUARTERS)
    draws = _draws(quarters // (2 * _PAIRS), checked_count("seed", seed, 0, 2**63))
    economy, rule = solution._economy, solution.rule
    if not rule.std[0]:
        raise ParameterError(f"Moments need shocks, but {economy._volatility} is zero.")
    paths = rule.simulate_many(rule.std[0] * draws, pruning=pruning)
    n, log_pi = paths["n"], np.log(paths["pi"])
    if (share := np.mean(n > 1)) > 0.001:
        raise OutOfRange(
            f"The approximation has more than all prices change in {share:.1%} of quarters. "
            "The shocks are too large for it."
        )
    paid = n - economy.n_bar
    repricing = 0 * n if np.isinf(economy.xi) else economy.xi / 2 * paid**2
    production = (paths["p"] * paths["x"] ** economy.theta) ** (-1 / economy.eta)
    series: dict[str, Any] = {
        "inflation": 100 * over_a_year(log_pi),
        "frequency": over_a_year(n) / 4,
    }
    if sizes:
        series["std_changes"] = _std_of_changes(economy, n, log_pi, np.log(paths["q"]))
    series["repricing_labour"] = 100 * repricing / (repricing + production)
    series["out_of_bounds"] = (paid < -_ROUNDING) | (n > 1)
    return {name: values[:, _BURN_IN - draws.shape[1] :] for name, values in series.items()}


def with_errors(series: dict[str, Array]) -> pd.DataFrame:
    """Return each moment of the series with its Monte Carlo standard error."""
    groups = [_pooled({k: v[g::_GROUPS] for k, v in series.items()}) for g in range(_GROUPS)]
    return pd.DataFrame({"value": _pooled(series), "error": pd.DataFrame(groups).sem()})


def _pooled(series: dict[str, Array]) -> dict[str, float]:
    """Pool over paths and quarters."""
    others = dict(series)
    annual, frequency = others.pop("inflation"), others.pop("frequency")
    means = {name: float(values.mean()) for name, values in others.items()}
    return of_inflation(annual) | of_frequency(annual, frequency) | means


@lru_cache(maxsize=2)
def _draws(length: int, seed: int) -> Array:
    half = np.random.default_rng(seed).standard_normal((_PAIRS, _BURN_IN + length))
    return np.concatenate([half, -half])


def _std_of_changes(economy: Parameters, n: Array, log_pi: Array, log_q: Array) -> Array:
    """Carry the mean and variance of log relative prices forward, as in Appendix D.1.

    Products are picked at random and all are reset to one price, so the changes have the variance
    that prices have just before.
    """
    mean: Any = 0.0
    variance: Any = 0.0
    found = np.empty(n.T.shape)
    for t, (share, inflation, reset) in enumerate(zip(n.T, log_pi.T, log_q.T, strict=True)):
        found[t] = variance = variance + economy.sigma_z**2
        change, kept = reset - (mean - inflation), np.maximum(1 - share, 0)
        mean, variance = reset - kept * change, kept * (variance + share * change**2)
    return np.sqrt(found.T)


def calibrate(
    economy: Kind,
    targets: Any,
    free: Sequence[str] | None,
    simulate: Callable[..., dict[str, Array]],
    quarters: int,
) -> Kind:
    """Move the moments from the economy's own to the targets, by Newton steps.

    ``simulate(economy, quarters, sizes)`` gives the series. A tenth of the quarters usually brings
    the search near the answer. If it does not, the whole search is made with all of them.
    """
    require_scalar(economy, "calibrate")
    wanted, quarters = _checked_targets(targets), checked_count("quarters", quarters, *_QUARTERS)
    names = _parameters(economy, wanted, free)
    start = np.array([getattr(economy, name) for name in names])
    in_logs = np.isin(names, _IN_LOGS)

    def moved(step: Array) -> Kind:
        values = np.where(in_logs, start * np.exp(step), start + step).tolist()
        return replace(economy, **dict(zip(names, values, strict=True)))

    @cache
    def measured(trial: Kind, length: int = quarters) -> list[float]:
        found = _pooled(simulate(trial, length, "std_changes" in wanted))
        return [found[name] for name in wanted]

    def response(steps: Array, length: int = quarters) -> Array:
        try:
            return np.transpose([measured(moved(step), length) for step in steps.T])
        except ModelError:
            return np.full(steps.shape, np.nan)

    goal = np.array(list(wanted.values()))
    rough = partial(response, length=max(quarters // 10, _QUARTERS[0]))
    step, share = follow(rough, goal, 1e-4, shortest=0.02)
    if share == 1 and (refined := _refine(response, rough, step, goal)) is not None:
        return moved(refined)
    measured(economy)  # if the starting point is at fault, its own error says why
    step, share = follow(response, goal, _TOLERANCE, shortest=0.02)
    nearest = moved(step)
    if share < 1:
        reached = ", ".join(map("{} = {:.4g}".format, wanted, measured(nearest)))
        where = ", ".join(f"{name} = {getattr(nearest, name):.4g}" for name in names)
        raise NoConvergence(
            f"The targets are out of reach. The search got {share:.0%} of the way, to {reached}, "
            f"at {where}. Beyond that a parameter leaves its range, the simulation explodes "
            "(try pruning=True), or these parameters no longer move these moments."
        )
    return nearest


def _refine(exact: Any, rough: Any, x: Array, goal: Array) -> Array | None:
    """Solve exact(x) = goal from nearby by Broyden's method, starting with the slopes of rough."""
    around = rough(x[:, None] + 1e-7 * np.eye(len(x), len(x) + 1, 1))
    slopes, miss = (around[:, 1:] - around[:, :1]) / 1e-7, exact(x[:, None])[:, 0] - goal
    for _ in range(15):
        if np.abs(miss).max() < _TOLERANCE:
            return x
        step = -np.linalg.solve(slopes, miss)
        if not np.abs(step).max() < 0.5:  # not nearby after all, or the simulation failed
            break
        x = x + step
        miss = exact(x[:, None])[:, 0] - goal
        slopes += np.outer(miss, step) / (step @ step)
    return None


def _checked_targets(targets: Any) -> dict[str, float]:
    if not hasattr(targets, "items") or not len(targets):
        raise ParameterError(f"targets must give a number for one or more of {list(_TARGETS)}.")
    if unknown := [name for name in targets.keys() if name not in _TARGETS]:  # noqa: SIM118
        raise ParameterError(f"{unknown[0]!r} is not one of the targets {list(_TARGETS)}.")
    return {name: checked_number(name, v, _TARGETS[name][1]) for name, v in targets.items()}


def usual_parameter(economy: Parameters, target: str) -> str:
    """Name the parameter that a target frees, unless the user chooses another."""
    return _TARGETS[target][0] or economy._volatility


def _parameters(economy: Parameters, targets: Any, free: Sequence[str] | None) -> list[str]:
    usual = [usual_parameter(economy, target) for target in targets]
    names = usual if free is None else [free] if isinstance(free, str) else list(free)
    if len(names) != len(targets) or len(set(names)) < len(names):
        raise ParameterError(
            f"{len(targets)} targets need as many different free parameters, not {names}."
        )
    for name, target in zip(names, targets, strict=True):
        if name not in vars(economy):
            raise ParameterError(
                f"{type(economy).__name__} has no {name} with which to match {target}. "
                "Drop that target, or name the parameters in free."
            )
        if name in _IN_LOGS and not 0 < getattr(economy, name) < np.inf:
            raise ParameterError(
                f"To match {target}, start from a {name} that is positive and finite."
            )
    return names
