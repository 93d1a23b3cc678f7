"""A symbolic model with numbers for its parameters, and its steady state."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import linalg, optimize

from ..._numbers import FINITE, NON_NEGATIVE, POSITIVE, Array, checked_number
from ...errors import ModelError, ModelNotice, NoSteadyState, ParameterError

if TYPE_CHECKING:
    from ...symbolic import Model, Variable

_TOLERANCE = 1e-11  # for a steady state that we find
_GIVEN_TOLERANCE = 1e-8  # for one that we are given


class Layout:
    """The dated symbols in some equations are their *slots*.

    ``owner`` gives the variable or shock in each slot, counting shocks after variables, and
    ``offset`` gives its date. For the local solvers, x(t-2) is the lag of an *extra* variable that
    holds x(t-1), and likewise for leads. ``extended`` names the variables and then the extras, and
    ``place`` is each slot's position in (leads, current values, lags, shocks) of those.
    ``extras`` holds the linear equations that define the extras, in the same positions.
    """

    def __init__(self, dated: Sequence[Variable]) -> None:
        roles = dict(sorted((v.stem, v.role) for v in dated))
        self.names = [name for name, role in roles.items() if role != "shock"]
        self.shock_names = [name for name, role in roles.items() if role == "shock"]
        self.in_logs = np.array([roles[name] == "log" for name in self.names])
        everything, n = self.names + self.shock_names, len(self.names)
        slots = [(everything.index(v.stem), v.offset) for v in dated]
        self.owner, self.offset = np.array(slots).T
        self.slot_in_logs = np.array([v.role == "log" for v in dated])

        columns = {(i, 0): i for i in range(n)}
        for i, offset in slots:
            for step in range(1, abs(offset)):
                columns.setdefault((i, int(np.sign(offset)) * step), len(columns))
        size = len(columns)
        self.extended = [self.names[i] + (f"({k:+d})" if k else "") for i, k in columns]
        self.origin = np.array([i for i, _ in columns])

        def place(i: int, offset: int) -> int:
            date = int(np.sign(offset))
            return (1 - date) * size + columns[i, offset - date] if i < n else 3 * size + i - n

        self.place = np.array([place(*slot) for slot in slots])
        self.extras = np.zeros((size - n, 3 * size + len(self.shock_names)))
        for (i, offset), column in list(columns.items())[n:]:
            self.extras[column - n, [size + column, place(i, offset)]] = 1, -1
        used = np.asarray(self.extras.any(axis=0))
        used[self.place] = True
        self.states = np.flatnonzero(used[2 * size : 3 * size])

    def matrices(self, jacobian: Array) -> tuple[Array, Array, Array, Array]:
        """Spread derivatives by slot into coefficients on leads, current values, lags, shocks."""
        wide = np.concatenate([np.zeros((len(jacobian), self.extras.shape[1])), self.extras])
        n = len(self.extended)
        wide[: len(jacobian), self.place] = jacobian
        return wide[:, :n], wide[:, n : 2 * n], wide[:, 2 * n : 3 * n], wide[:, 3 * n :]


layout_of = lru_cache(maxsize=64)(Layout)


class Calibrated:
    """Evaluates a model at points whose coordinates are logs or levels, as each was declared."""

    def __init__(self, model: Model, values: Mapping[Any, float]) -> None:
        self.model, self.layout = model, layout_of(model._dated)
        self.values = model._parameter_values(values)
        self.steady = [self.layout.names.index(v.stem) for v in model._steady]  # used as v.ss
        given = {str(key): value for key, value in values.items()} if model._steady else {}
        self.stated = {v.stem: given[v.stem] for v in model._steady if v.stem in given}

    def coordinates(self, levels: Mapping[Any, float], defaults: bool = False) -> Array:
        """Read levels keyed by variable or by name; those absent default to coordinate zero."""
        names = self.layout.names
        given = by_stem(levels, names, "variables")
        if not defaults and (missing := [name for name in names if name not in given]):
            raise ParameterError(f"The steady state has no value for {missing[0]}.")
        pairs = zip(names, self.layout.in_logs, strict=True)
        return np.array([coordinate(n, given[n], log) if n in given else 0.0 for n, log in pairs])

    def levels(self, point: Array) -> Array:
        """Undo :meth:`coordinates`."""
        return levels_of(point, self.layout.in_logs)

    def at_rest(self, point: Array) -> Array:
        """Fill the slots with one point at every date, and no shock."""
        return np.concatenate([point, np.zeros(len(self.layout.shock_names))])[self.layout.owner]

    def arguments(self, slots: Array, rest: Array | None) -> tuple[Array, list[float]]:
        """Return the level in each slot, and the parameters with the steady-state values in use."""
        steady = self.levels(rest)[self.steady] if rest is not None and self.steady else ()
        return levels_of(slots, self.layout.slot_in_logs), [*np.array(self.values), *steady]

    def evaluate(
        self, slots: Array, rest: Array | None = None, orders: Sequence[int] = (0, 1)
    ) -> list[Array]:
        """Return terms of the equations' Taylor series, for slots along the last axis.

        By default they are the residuals and their derivatives. ``rest`` is the steady state, which
        is needed only if the equations refer to it.
        """
        with np.errstate(all="ignore"):
            arguments = self.arguments(slots, rest)
            return [self.model._taylor_term(order)(*arguments) for order in orders]

    def expand(self, point: Array, orders: Sequence[int] = (0, 1)) -> list[Array]:
        """Return the same terms at rest at one point."""
        return self.evaluate(self.at_rest(point), point, orders)

    def require_smooth(self) -> None:
        """Refuse a model whose expansion at one point would hide a kink."""
        if kinked := self.model._kinked_equations:
            raise ModelError(
                f"Equation {kinked[0]!r} has a kink (Max, Min, Abs, sign or Piecewise), "
                "which an expansion at one point cannot see. Write the branch that holds at the "
                "steady state, or use solvers.transition."
            )

    def require_steady_state(self, point: Array, tolerance: float = _GIVEN_TOLERANCE) -> Array:
        """Return the derivatives at a point, having checked that it is a steady state."""
        residuals, jacobian = self.expand(point)
        errors = relative_errors(residuals, jacobian)
        worst = errors.argmax()
        if errors[worst] > tolerance:
            where = ", ".join(map("{} = {:.4g}".format, self.layout.names, self.levels(point)))
            raise NoSteadyState(
                f"Equation {list(self.model.equations)[worst]!r} is off by "
                f"{residuals[worst]:.3g} at {where}, so that is not a steady state. Pass a closer "
                "guess to solvers.steady_state, or check that these parameters admit one. A "
                "level that trends has none: write it as a ratio or a growth rate."
            )
        for name, value in self.stated.items():
            level = self.levels(point)[self.layout.names.index(name)]
            if not math.isclose(level, checked_number(name, value), rel_tol=1e-6, abs_tol=1e-9):
                raise ParameterError(
                    f"{name} = {value:g} is among the values, but in the equations it stands for "
                    f"{name}.ss, which is {level:g}. Leave it out, or if you meant a parameter, "
                    "give that a name of its own."
                )
        return jacobian


def by_stem(values: Any, names: Any, kind: str) -> dict[str, Any]:
    """Re-key by name a mapping whose keys are dated symbols or names, all of which are known."""
    given = {getattr(key, "stem", None) or str(key): value for key, value in values.items()}
    if unknown := [name for name in given if name not in names]:
        raise ParameterError(f"{unknown[0]} is not one of the {kind} {list(names)}.")
    return given


def standard_deviations(std: Mapping[Any, float] | float, names: list[str]) -> Array:
    """Read one number for each shock, keyed by shock or by name, or one for them all."""
    each: Any = std if hasattr(std, "items") else dict.fromkeys(names, std)
    given = by_stem(each, names, "shocks")
    if missing := [name for name in names if name not in given]:
        raise ParameterError(f"std has no standard deviation for {missing[0]}.")
    return np.array([checked_number(f"std of {n}", given[n], NON_NEGATIVE) for n in names])


def coordinate(name: str, level: Any, in_logs: bool) -> float:
    """Return a level, or its log."""
    number = checked_number(name, level, POSITIVE if in_logs else FINITE)
    return math.log(number) if in_logs else number


def levels_of(points: Array, in_logs: Any) -> Array:
    """Undo the logs, for variables along the last axis."""
    return np.exp(points, where=in_logs, out=points.copy())


def relative_errors(residuals: Array, jacobian: Array) -> Array:
    """Divide each residual by its largest derivative, so that an equation's units do not matter."""
    with np.errstate(all="ignore"):
        scale = np.abs(jacobian).max(axis=-1)
        errors = np.where(residuals == 0, 0, np.abs(residuals) / scale)
    return np.where(np.isfinite(errors) & np.isfinite(scale), errors, np.inf)


def steady_state(
    model: Model, values: Mapping[Any, float], guess: Mapping[Any, float] | None = None
) -> pd.Series[float]:
    """Solve a model's steady-state equations numerically.

    Parameters
    ----------
    model
        The equations.
    values
        A number for each parameter, by symbol or by name.
    guess
        Starting levels for any of the variables. Others start at one, or at zero if declared
        with ``log=False``. If there are several steady states, the guess selects among them.
        A level that the equations leave free, such as ``P`` in ``Pi = P / P(-1)``, keeps its
        guess, and a ``ModelNotice`` names it. A number for ``Pi.ss`` among the ``values`` fixes
        a free level without a notice.

    Returns
    -------
    pandas.Series
        The level of each variable, by name.

    Raises
    ------
    NoSteadyState
        If the search ends anywhere but at a solution. The message names the worst equation.
    """
    system = Calibrated(model, values)
    names = system.layout.names
    guess = by_stem({} if guess is None else guess, names, "variables")
    start = system.coordinates(guess | system.stated, defaults=True)
    point, found = _search(system, start, held=[])
    # Where a level is free, the search may have run off along it without finding anything.
    near = point if found else _search_without_units(system, start)
    held, directions = _free_levels(system, near, guess)
    if held:
        along = near + directions @ (start - near)[held]
        along[held] = start[held]
        point, found = _search(system, start, held)
        point = point if found else _search(system, along, held)[0]
    with np.errstate(over="ignore"):
        system.require_steady_state(point, _TOLERANCE)
    levels = pd.Series(system.levels(point), index=names, name="steady state")
    if free := [names[i] for i in held if names[i] not in system.stated]:
        kept = ", ".join(f"{name} = {levels[name]:g}" for name in free)
        warnings.warn(
            f"The equations leave the steady state of {' and '.join(free)} free, so the guess was "
            f"kept: {kept}. If that is a surprise, one equation repeats the others.",
            ModelNotice,
            stacklevel=2,
        )
    return levels


def _static(system: Calibrated, point: Array) -> tuple[Array, Array, Array]:
    """Return the residuals at rest, their derivatives by variable, and those by slot."""
    residuals, by_slot = system.expand(point)
    with np.errstate(all="ignore"):
        slopes = by_slot @ np.equal.outer(system.layout.owner, np.arange(len(point)))
        if system.steady:
            levels, constants = system.arguments(system.at_rest(point), point)
            slopes[:, system.steady] += system.model._steady_jacobian(*levels, *constants)
    return residuals, slopes, by_slot


def _units(jacobian: Array) -> Array:
    """Return each equation's largest derivative, or one where that says nothing, as a column."""
    scale = np.abs(jacobian).max(axis=1, keepdims=True)
    return np.where((scale > 0) & np.isfinite(scale), scale, 1)


def _search(system: Calibrated, start: Array, held: list[int]) -> tuple[Array, bool]:
    """Move all but the held variables towards a steady state, and say whether they reach one."""
    point, moving = start.copy(), np.delete(np.arange(len(start)), held)

    # With prices held at 100, say, one equation can be 1e16 times the size of another.
    units = _units(system.expand(start)[1]) if held else np.ones((len(start), 1))

    def equations(x: Array) -> tuple[Array, Array]:
        point[moving] = x
        residuals, slopes, _ = _static(system, point)
        with np.errstate(all="ignore"):
            residuals, slopes = residuals / units[:, 0], slopes[:, moving] / units
        return np.nan_to_num(residuals, nan=1e10), np.nan_to_num(slopes)

    for method in ("lm",) if held else ("hybr", "lm"):  # only lm takes spare equations
        if moving.size:
            root = optimize.root(equations, start[moving], jac=True, method=method, tol=1e-14)
            point[moving] = root.x
        if relative_errors(*system.expand(point)).max() <= _TOLERANCE:
            return point, True
    return point, False


def _search_without_units(system: Calibrated, start: Array) -> Array:
    """Minimise relative errors, which cannot be made small by sending every price to zero."""

    def errors(point: Array) -> Array:
        residuals, jacobian = system.expand(point)
        return np.asarray(np.copysign(relative_errors(residuals, jacobian).clip(0, 1e6), residuals))

    with np.errstate(all="ignore"):
        found = optimize.least_squares(errors, start, xtol=1e-14, gtol=1e-14, max_nfev=150)
    return np.asarray(found.x)


def _free_levels(system: Calibrated, point: Array, guess: Any) -> tuple[list[int], Array]:
    """Choose a variable for each direction in which a steady state can move and remain one.

    Also return the move of every variable for a unit move of each of those.
    """
    layout, none = system.layout, np.zeros((len(point), 0))
    residuals, slopes, by_slot = _static(system, point)
    if not (relative_errors(residuals, by_slot).max() < 1e-9 and np.isfinite(slopes).all()):
        return [], none
    _, strength, basis = np.linalg.svd(slopes / _units(by_slot))
    if not len(basis := basis[strength < 1e-8]):
        return [], none
    # Hold a level stated among the values; failing that, one used as .ss, a state, or a guess.
    index = np.arange(len(point))
    priority = 1e8 ** np.isin(layout.names, list(system.stated))
    priority *= 1e4 ** np.isin(index, system.steady) * 100 ** np.isin(index, layout.states)
    priority *= 2 ** np.isin(layout.names, list(guess))
    pivots = linalg.qr(basis * (np.abs(basis) > 1e-6) * priority, pivoting=True)[-1]
    held = sorted(pivots[: len(basis)].tolist())
    directions = np.linalg.solve(basis[:, held], basis).T
    # A repeated root looks the same at first order, but has no other steady state beside it.
    nudge = np.where(layout.in_logs, 1e-3, 1e-2 * np.maximum(1, np.abs(point)))[held]
    beside = any(_search(system, point + directions @ (k * nudge), held)[1] for k in (-1, 1))
    return (held, directions) if beside else ([], none)
