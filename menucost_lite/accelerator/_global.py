"""Using the global solution (chapter 13): simulate it, match inflation, and add one more shock."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial.chebyshev import chebder, chebroots, chebval
from numpy.typing import ArrayLike
from scipy.optimize import brentq, newton

from .._numbers import (
    POSITIVE,
    Array,
    OnError,
    checked,
    checked_count,
    checked_number,
    should_raise,
)
from ..errors import NoConvergence, OutOfRange, ParameterError
from ..solvers._dynamics.calibrated import Calibrated
from ._data import require_inflation, require_shocks, response_table, why_unmatched
from ._elasticities import at_date
from ._model import equations
from ._projection import (
    NODES,
    WEIGHTS,
    Policy,
    Quarter,
    euler_error,
    next_states,
    quarter_at,
    steady_states,
)

_TOLERANCE = 0.01
_STEEP = 0.75  # above this loop gain, the slope magnifies any error more than fourfold
_POINT = 0.01  # the sacrifice ratio lowers inflation over a year by this much
_RUN_OUT = 200  # quarters beyond the horizon, after which the end of a path no longer matters


@dataclass(frozen=True, eq=False)
class GlobalSolution:
    """The nonlinear equilibrium as a function of its two states.

    Get one from :meth:`Economy.global_solution`. It keeps its ``economy``, and its methods return
    tables with these columns:

    ``s``, ``x_lag``
        The states: last quarter's price level over current nominal spending, and last quarter's
        misallocation index.
    ``inflation``, ``frequency``, ``output``
        Quarterly log inflation, the fraction of price changes, and the level of output.
    ``q``, ``x``, ``b1``, ``b2``
        The other variables of :func:`equations`.
    ``M``, ``N``, ``A``, ``B``, ``C``, ``K``, ``kappa``
        The elasticities of Appendix A.3. ``K`` is NaN where 𝓜𝓐 ≥ 1.
    ``euler_error``
        The largest error in the equilibrium conditions, relative to the variable concerned.

    Each method raises :class:`~menucost_lite.errors.OutOfRange` rather than return a row whose
    Euler error exceeds ``tolerance``. Pass ``math.inf`` to inspect such rows.
    """

    economy: Any  # the Economy that was solved
    _policy: Policy = field(repr=False)

    def evaluate(
        self, s: ArrayLike, x_lag: ArrayLike, *, tolerance: float = _TOLERANCE
    ) -> pd.DataFrame:
        """Return the equilibrium at each pair of states."""
        return _accurate(self._table(*_states({"s": s, "x_lag": x_lag})), tolerance, "point")

    def stochastic_steady_state(self) -> pd.Series[float]:
        """Return the point where the economy rests if shocks are expected but none arrives."""
        table = self._table(*self._resting_point()[:, None])
        return _accurate(table, _TOLERANCE, "point").iloc[0].rename("stochastic steady state")

    def simulate(self, shocks: ArrayLike, *, tolerance: float = _TOLERANCE) -> pd.DataFrame:
        """Feed in shocks to log nominal spending, starting from the stochastic steady state."""
        path = require_shocks(shocks)
        table = self._run(path, lambda shock, log_s, _: log_s - shock)
        table.insert(0, "shock", path)
        return _accurate(table, tolerance, "quarter")

    def match(
        self,
        inflation: pd.Series[float],
        *,
        tolerance: float = _TOLERANCE,
        errors: OnError = "raise",
    ) -> pd.DataFrame:
        """Find the shocks for which :meth:`simulate` gives this quarterly log inflation.

        The slope magnifies errors by 1 / (1 − 𝓜𝓐), so ``tolerance`` bounds the Euler error
        times that factor, and a quarter with 𝓜𝓐 ≥ 1 is refused.

        With ``errors="nan"``, such a quarter keeps only its ``inflation``. The economy restarts
        with the misallocation that it had before the gap, and its first ``shock`` is unknown. A
        further column, ``note``, gives the reason for each gap, marks each restart, and flags a
        slope near the vertical, where 𝓜𝓐 exceeds 0.75.
        """
        inflation, strict = require_inflation(inflation), should_raise(errors)
        centre = self._resting_point()[0]

        def reliable(table: pd.DataFrame) -> Any:
            gain = (table["M"] * table["A"]).to_numpy()
            return (gain < 1) & (table["euler_error"].to_numpy() <= tolerance * (1 - gain))

        def shocked(pi: float, _: float, log_x_lag: float) -> float:
            return _invert(self._policy, log_x_lag, pi, centre)

        table = self._run(inflation, shocked)
        if not strict and not reliable(table).all():
            table = self._run(inflation, shocked, reliable)
        matched, gain = reliable(table), table["M"] * table["A"]
        if strict and not matched.all():
            t = int(np.argmin(matched))
            raise OutOfRange(why_unmatched(inflation.index[t], inflation.iloc[t], gain.iloc[t]))
        table.loc[~matched] = np.nan
        calm = np.append(centre, -np.log(table["output"].to_numpy()[:-1]) - self.economy.mu / 4)
        table.insert(0, "shock", calm - np.log(table["s"]))
        if strict:
            return table
        notes = _notes(matched, gain.to_numpy(), inflation.to_numpy() > self.economy.mu / 4)
        return table.assign(inflation=inflation, note=notes)

    def impulse_response(
        self,
        state: pd.Series[float],
        shock: float = 0.01,
        horizon: int = 40,
        *,
        accelerator: bool = True,
    ) -> pd.DataFrame:
        """Trace an extra shock through the time-varying linear system (19) and (20).

        The system is expanded around the path that follows the state if no other shock arrives.

        Parameters
        ----------
        state
            A row of a table from :meth:`match` or :meth:`simulate`: the quarter of the shock.
        shock, horizon
            As for :meth:`Economy.impulse_response`, which also describes the result.
        accelerator
            If false, 𝓜 is set to zero at every date, and nothing else is changed.
        """
        shock, horizon = checked_number("shock", shock), checked_count("horizon", horizon, 1, 5000)
        log_s, log_x_lag = _states(state)
        if log_s.size != 1:
            raise ParameterError('state must be one row, such as history.loc["1980Q1"].')
        with np.errstate(all="ignore"):
            path = _calm_path(self._policy, log_s[0], log_x_lag[0], horizon + _RUN_OUT)
            states = np.log([[now.s, now.x_lag] for now in path]).T
        _accurate(self._table(*states), _TOLERANCE, "quarter")
        now = quarter_at(self._policy, *states)
        unit = _linear_response(self._policy, now, accelerator)
        response = {
            "output": -shock * unit["p"],
            "inflation": shock * unit["pi"],
            "frequency": now.n * (1 + shock * unit["n"]),
        }
        return response_table(response, shock).iloc[:horizon]

    def sacrifice_ratio(
        self, states: pd.DataFrame, *, errors: OnError = "raise"
    ) -> pd.Series[float]:
        """Return the percent of a year's output lost in lowering that year's inflation by a point.

        At each row of a table from :meth:`match` or :meth:`simulate`, spending is cut once and for
        all, and no other shock follows. The year begins with the quarter of the cut. Where the
        solution is not accurate, raise :class:`~menucost_lite.errors.OutOfRange`, or give NaN if
        ``errors="nan"``.
        """
        with np.errstate(all="ignore"):
            ratio, error = _sacrifice(self._policy, *_states(states))
        index = states.index if isinstance(states, pd.DataFrame) else pd.RangeIndex(len(ratio))
        if should_raise(errors) and (error > _TOLERANCE).any():
            raise OutOfRange(
                f"A disinflation in {index[int(np.argmax(error > _TOLERANCE))]} goes where the "
                'solution is not accurate. Pass errors="nan" to skip such quarters.'
            )
        return pd.Series(np.where(error > _TOLERANCE, np.nan, ratio), index, name="sacrifice_ratio")

    def _next_state(self, log_s: float, log_x_lag: float) -> Array:
        """Return next quarter's states if no shock arrives."""
        with np.errstate(all="ignore"):
            return np.array(next_states(self.economy, quarter_at(self._policy, log_s, log_x_lag)))

    def _resting_point(self) -> Array:
        state = steady_states(self.economy)
        for _ in range(5000):
            state, last = self._next_state(*state), state
            if np.abs(state - last).max() < 1e-14:
                return state
        raise NoConvergence("Without shocks, this economy does not come to rest.")

    def _run(
        self,
        series: pd.Series[float],
        shocked: Callable[..., float],
        reliable: Callable[[pd.DataFrame], Any] | None = None,
    ) -> pd.DataFrame:
        """Go forward from rest. Each quarter, ``shocked(value, log_s, log_x_lag)`` moves log s.

        A quarter that is not ``reliable`` leaves the state as it found it.
        """
        state, states = self._resting_point(), np.full((2, len(series)), np.nan)
        for t, value in enumerate(series):
            states[:, t] = shocked(value, *state), state[1]
            if reliable is None or reliable(self._table(*states[:, t, None])).all():
                state = self._next_state(*states[:, t])
            if not np.isfinite(state[1]):
                break
        return self._table(states[0], states[1], series.index)

    def _table(self, log_s: Array, log_x_lag: Array, index: Any = None) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            now = quarter_at(self._policy, log_s, log_x_lag)
            found = at_date(self.economy, now)
            found["K"] = np.where(found["M"] * found["A"] < 1, found["K"], np.nan)
            errors = euler_error(self._policy, now)
            columns = {
                "s": now.s,
                "x_lag": now.x_lag,
                "inflation": np.log(now.pi),
                "frequency": now.n,
                "output": 1 / now.p,
                **{name: getattr(now, name) for name in ("q", "x", "b1", "b2")},
                **found,
                "euler_error": np.where((now.n > 0) & (now.n < 1) & (errors >= 0), errors, np.inf),
            }
        return pd.DataFrame(columns, index=index)


def _states(table: Any) -> tuple[Array, Array]:
    try:
        s, x_lag = table["s"], table["x_lag"]
    except (KeyError, IndexError, TypeError):
        raise ParameterError(
            "A state needs s and x_lag, as in the tables from GlobalSolution.match and simulate."
        ) from None
    s, x_lag = np.broadcast_arrays(checked("s", s, POSITIVE), checked("x_lag", x_lag, POSITIVE))
    return np.log(s).ravel(), np.log(x_lag).ravel()


def _invert(policy: Policy, log_x_lag: float, target: float, centre: float) -> float:
    """Solve for log s on the falling stretch of the curve that contains the steady state.

    A search that started from last quarter's answer could cross to another stretch and stay.
    """
    middle, radius = (policy.high[0] + policy.low[0]) / 2, (policy.high[0] - policy.low[0]) / 2
    # Inflation as a polynomial in z = (log s − middle) / radius, which was fitted from −1 to 1.
    gap = policy.coefficients[0] @ policy.basis(1, log_x_lag)
    gap[0] -= target
    roots, z = chebroots(chebder(gap)), (centre - middle) / radius
    turns = roots.real[np.abs(roots.imag) < 1e-12]
    low, high = turns[turns < z].max(initial=-1.5), turns[turns > z].min(initial=1.5)
    if not chebval(high, gap) <= 0 <= chebval(low, gap):
        return np.nan
    return float(middle + radius * brentq(chebval, low, high, args=(gap,), xtol=1e-15))


def _notes(matched: Any, gain: Array, above_trend: Any) -> list[str]:
    """Say why each empty quarter is empty, and what to beware of in the others."""
    cases = {
        "out of range: inflation too low": ~matched & ~above_trend,
        "out of range: inflation too high": ~matched & above_trend,
        "restart": matched & np.append(False, ~matched[:-1]),
        "near vertical": matched & (gain > _STEEP),
    }
    return ["; ".join(note for note in cases if cases[note][t]) for t in range(len(gain))]


def _accurate(table: pd.DataFrame, tolerance: float, row: str) -> pd.DataFrame:
    good = (table["euler_error"] <= tolerance).to_numpy()
    if not good.all():
        t = int(np.argmin(good))
        error = table["euler_error"].iloc[t]
        symptom = f"its Euler error is {error:.2g}" if np.isfinite(error) else "it is not defined"
        raise OutOfRange(
            f"The solution cannot be trusted at {row} {table.index[t]}: {symptom}. That state is "
            f"too far from the steady state (s = {table['s'].iloc[t]:.4g}, "
            f"x_lag = {table['x_lag'].iloc[t]:.4g})."
        )
    return table


def _calm_path(policy: Policy, log_s: Any, log_x_lag: Any, quarters: int) -> list[Quarter]:
    """Follow each state for some quarters in which no shock arrives."""
    path = []
    for _ in range(quarters):
        path.append(now := quarter_at(policy, log_s, log_x_lag))
        log_s, log_x_lag = next_states(policy.economy, now)
    return path


def _linear_response(policy: Policy, now: Quarter, accelerator: bool) -> dict[str, Array]:
    """Solve (19) and (20) for a unit shock, around the path whose quarters ``now`` holds."""
    economy = policy.economy
    system = Calibrated(equations(product_shocks=bool(economy.sigma_z)), vars(economy))
    layout, size = system.layout, len(system.layout.names)
    log_s, log_x_lag = next_states(economy, now)
    shocked = log_s[:, None] - economy.sigma * NODES
    later = quarter_at(policy, shocked.ravel(), log_x_lag.repeat(len(NODES)))
    lags = {"x": now.x_lag, "p": now.s * np.exp(economy.mu / 4)}

    slots = np.zeros((*shocked.shape, len(layout.owner)))
    for slot, (owner, offset) in enumerate(zip(layout.owner, layout.offset, strict=True)):
        if owner < size:
            name = layout.names[owner]
            level = lags[name] if offset < 0 else getattr(later if offset else now, name)
            slots[..., slot] = np.log(level).reshape(len(slots), -1)
    jacobians = np.einsum("k,tkes->tes", WEIGHTS, system.evaluate(slots)[1])
    if not accelerator:  # M = 0: the frequency drops out of the price index
        row = list(system.model.equations).index("price index")
        jacobians[:, row, (layout.owner == layout.names.index("n")) & (layout.offset == 0)] = 0

    rules: list[Any] = [np.zeros((size, size))]
    for jacobian in jacobians[::-1]:
        lead, current, lag, loading = layout.matrices(jacobian)
        effective = current + lead @ rules[-1]
        rules.append(-np.linalg.solve(effective, lag))
    path = [-np.linalg.solve(effective, loading)[:, 0]]
    for rule in rules[-2:0:-1]:
        path.append(rule @ path[-1])
    return dict(zip(layout.names, np.transpose(path), strict=True))


def _sacrifice(policy: Policy, log_s: Array, log_x_lag: Array) -> tuple[Array, Array]:
    """Return the ratio at each state, and the largest Euler error on the paths behind it."""

    def year(cut: Array) -> tuple[Array, Array, list[Quarter]]:
        path = _calm_path(policy, log_s + cut, log_x_lag, 4)
        return np.log([q.pi for q in path]).sum(0), -np.log([q.p for q in path]).mean(0), path

    cut = np.zeros(log_s.shape)
    inflation, output, before = year(cut)
    goal = inflation - _POINT
    # scipy warns if some states fail and raises if all do. Each answer is tested below instead.
    with warnings.catch_warnings(action="ignore"), suppress(RuntimeError):
        cut = newton(lambda trial: year(trial)[0] - goal, cut, tol=1e-12)
    lower, poorer, after = year(cut)
    errors = np.max([euler_error(policy, q) for q in before + after], axis=0)
    solved = (np.abs(lower - goal) <= 1e-13) & (cut > 0) & (errors >= 0)
    return (output - poorer) / _POINT, np.where(solved, errors, np.inf)
