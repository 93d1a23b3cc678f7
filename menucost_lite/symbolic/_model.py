"""The equations of a model, written once, and their log-linear form."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from ..errors import ModelError, ParameterError
from ._compile import TaylorTerm, semi_elasticity, to_numpy
from ._notation import (
    Variable,
    as_expression,
    at_steady_state,
    dated,
    latex,
    one_or_tuple,
    require_dated,
    residual,
    show,
    split_names,
    symbols_in,
    values_of,
)
from ._tidy import tidy

_LINE = 210  # characters of LaTeX that fill a line of the page


@dataclass(frozen=True, repr=False)
class LinearEquation:
    """An equation that is linear in deviations. ``equation[v]`` is the coefficient on ``v.hat``.

    Leads stand for their expectations at :math:`t`.

    Attributes
    ----------
    lhs : sympy.Expr
        The deviation solved for, or zero.
    coefficients : dict
        The coefficient on each deviation on the right-hand side.
    """

    lhs: sp.Expr
    coefficients: dict[Variable, sp.Expr]

    @property
    def rhs(self) -> sp.Expr:
        """The right-hand side, as one sympy expression."""
        return sp.Add(*(c * deviation for deviation, c in self.coefficients.items()))

    def __getitem__(self, variable: Variable) -> sp.Expr:
        return self.coefficients.get(variable.hat, sp.S.Zero)

    def _sympy_(self) -> sp.Eq:
        return sp.Eq(self.lhs, self.rhs, evaluate=False)

    def __repr__(self) -> str:
        terms = " + ".join(f"({c})*{deviation}" for deviation, c in self.coefficients.items())
        return f"{self.lhs} = {terms or 0}"

    def _aligned(self) -> str:
        lines = [""]
        for deviation, coefficient in self.coefficients.items():
            term = _term(coefficient, deviation)
            if lines[-1] and len(lines[-1]) + len(term) > _LINE:
                lines.append("")
            lines[-1] += term
        body = r" \\[3pt] &\quad {}".join(lines).removeprefix(" + ")
        return f"{latex(self.lhs)} &= {body or 0}"

    def _repr_latex_(self) -> str:
        return str(show(self)._repr_latex_())


def _term(coefficient: sp.Expr, deviation: Variable) -> str:
    negative = coefficient.as_coeff_Mul()[0].is_negative
    size = -coefficient if negative else coefficient
    factor = "" if size == 1 else rf"\left({latex(size)}\right)" if size.is_Add else latex(size)
    expectation = r"\mathbb{E}_t" if deviation.offset > 0 else ""
    return rf" {'-' if negative else '+'} {factor}\,{expectation}{latex(deviation)}"


def log_linearize(
    equation: Any,
    solve_for: Variable | None = None,
    using: Mapping[Any, Any] | None = None,
    *,
    around: str = "steady state",
    positive_at: Mapping[Any, float] | None = None,
    names: Mapping[Any, Any] | None = None,
) -> LinearEquation:
    r"""Expand :math:`F(v_1, v_2, \dots) = 0` as :math:`\sum_i v_i F_i \, \hat v_i = 0`.

    An equation that is already linear in deviations is only rearranged, so the same call
    collects terms after one log-linear equation has been substituted into another.

    Parameters
    ----------
    equation
        A sympy equation, or an expression that equals zero.
    solve_for
        The variable whose deviation goes on the left-hand side.
    using, positive_at, names
        Passed to :func:`tidy`, which factors each coefficient.
    around
        ``"steady state"``, or ``"path"`` to expand about any path that satisfies the equation.
        The coefficients then keep their dates.

    Examples
    --------
    >>> from menucost_lite.symbolic import parameters, variables
    >>> alpha = parameters("alpha")
    >>> y, k = variables("y k")
    >>> log_linearize(sp.Eq(y, k(-1) ** alpha), y, {y.ss: k.ss**alpha})
    y_hat(t) = (alpha)*k_hat(t-1)
    """
    if around not in ("steady state", "path"):
        raise ModelError(f'around must be "steady state" or "path", not {around!r}.')
    expression = residual(equation)
    symbols_in([expression])
    found = require_dated(expression, "The equation")
    if any(v.role == "hat" for v in found):  # then any other dated symbol is in a coefficient
        found = [v for v in found if v.role in ("hat", "shock")]
        rest = dict.fromkeys(found, sp.S.Zero)
        if (constant := tidy(expression.xreplace(rest), using, names=names)) != 0:
            raise ModelError(f"The equation mixes deviations with a term in levels, {constant}.")
        slopes = {v: expression.diff(v).xreplace(rest) for v in found}
    else:
        slopes = {v.hat: semi_elasticity(expression, v) for v in found}
        if around == "steady state":
            slopes = {v: at_steady_state(slope) for v, slope in slopes.items()}

    lhs, scale = sp.S.Zero, sp.S.One
    if solve_for is not None:
        if not isinstance(solve_for, Variable):
            raise ModelError(f"solve_for must be a dated variable, not {solve_for!r}.")
        lhs, scale = solve_for.hat, -slopes.pop(solve_for.hat, sp.S.Zero)
        if tidy(scale, using, names=names) == 0:
            raise ModelError(f"Cannot solve for {solve_for}: its coefficient is zero.")
    coefficients = {
        v: tidy(slopes[v] / scale, using, positive_at=positive_at, names=names)
        for v in dated(sp.Tuple(*slopes))
    }
    for v, coefficient in coefficients.items():
        if coefficient.has(sp.nan, sp.zoo, sp.oo):
            raise ModelError(f"The coefficient on {v} is not finite at the point of expansion.")
    return LinearEquation(lhs, {v: c for v, c in coefficients.items() if c != 0})


class Model:
    """A dynamic model: as many equations as variables. ``model[name]`` is one of them.

    An equation that contains a lead holds in expectation at :math:`t`. It may use ``Y.ss``, the
    steady-state value of a variable, which the solvers supply.

    Parameters
    ----------
    equations
        Sympy equations (or expressions that equal zero), by name or in a list.

    Attributes
    ----------
    equations : Mapping
        The equations by name. Those given in a list are named ``"1"``, ``"2"``, …
    variables, shocks, parameters : tuple
        The symbols of each kind, in alphabetical order.

    Examples
    --------
    >>> from menucost_lite.symbolic import parameters, shocks, variables
    >>> rho, a, e = parameters("rho"), variables("a"), shocks("e")
    >>> model = Model({"technology": sp.Eq(sp.log(a), rho * sp.log(a(-1)) + e)})
    >>> model.log_linearize()["technology"]
    0 = (1)*a_hat(t) + (-rho)*a_hat(t-1) + (-1)*e(t)
    """

    def __init__(self, equations: Mapping[str, Any] | Sequence[Any]) -> None:
        if not isinstance(equations, Mapping):
            equations = {str(i): equation for i, equation in enumerate(equations, start=1)}
        self._equations = {name: _as_equation(name, eq) for name, eq in equations.items()}
        symbols = symbols_in(self._equations.values()).values()
        self._dated = tuple(dated(sp.Tuple(*symbols)))
        current = sorted({v(-v.offset) for v in self._dated}, key=lambda v: v.stem)
        self.variables = tuple(v for v in current if v.role != "shock")
        self.shocks = tuple(v for v in current if v.role == "shock")
        self._steady = tuple(v for v in self.variables if v.ss in symbols)  # those used as v.ss
        supplied = {*self._dated, *(v.ss for v in self._steady)}
        self.parameters = tuple(s for s in symbols if s not in supplied)
        self._constants = (*self.parameters, *(v.ss for v in self._steady))
        self._validate(current)
        self._by_name = {v.stem: v for v in current} | {str(p): p for p in self.parameters}
        self._taylor_terms: list[TaylorTerm] = []

    def _validate(self, current: list[Variable]) -> None:
        names = [v.stem for v in current] + [str(p) for p in self.parameters]
        if repeated := sorted({name for name in names if names.count(name) > 1}):
            raise ModelError(
                f"{', '.join(repeated)} is used in two roles (variable in logs, variable in "
                "levels, shock or parameter). Give each its own name."
            )
        for v in self._dated:
            if v.role == "shock" and v.offset:
                raise ModelError(
                    f"The shock {v} must be dated t: write z = rho*z(-1) + {v.stem}, not "
                    f"z(+1) = rho*z + {v.stem}(+1). For news or a moving average, add a variable "
                    "that equals the shock, declared with log=False, and lag that."
                )
            if v.role == "hat":
                raise ModelError(
                    f"{v} is a deviation. Write a linear model in variables(..., log=False)."
                )
        if len(self.variables) != len(self._equations) or not self._equations:
            raise ModelError(
                f"The model has {len(self._equations)} equations for {len(self.variables)} "
                f"variables ({', '.join(v.stem for v in self.variables)})."
            )

    @property
    def equations(self) -> Mapping[str, sp.Eq]:
        return MappingProxyType(self._equations)

    def __getitem__(self, name: str) -> sp.Eq:
        if name not in self._equations:
            raise KeyError(self._unknown(name))
        return self._equations[name]

    def _unknown(self, name: str) -> str:
        return f"No equation is called {name!r}; there are {list(self._equations)}."

    def __repr__(self) -> str:
        return repr(show(self._equations))

    def _repr_latex_(self) -> str:
        return str(show(self._equations)._repr_latex_())

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self._equations,)  # compiled functions do not pickle

    def symbols(self, names: str) -> Any:
        """Look up variables, shocks and parameters: one for one name, a tuple for several."""
        wanted = split_names(names)
        if unknown := [name for name in wanted if name not in self._by_name]:
            raise ModelError(f"The model has no {unknown[0]}; it has {', '.join(self._by_name)}.")
        return one_or_tuple([self._by_name[name] for name in wanted])

    def replace(self, equations: Mapping[str, Any]) -> Model:
        """Return a variant with the named equations changed or added; ``None`` removes one."""
        for name, equation in equations.items():
            if equation is None and name not in self._equations:
                raise ModelError(self._unknown(name))
        merged = {**self._equations, **equations}
        return Model({name: eq for name, eq in merged.items() if eq is not None})

    def steady_state_equations(self) -> dict[str, sp.Eq]:
        """Return the equations without dates or shocks."""
        return {name: at_steady_state(equation) for name, equation in self._equations.items()}

    def log_linearize(
        self,
        using: Mapping[Any, Any] | None = None,
        *,
        positive_at: Mapping[Any, float] | None = None,
        names: Mapping[Any, Any] | None = None,
    ) -> dict[str, LinearEquation]:
        """Apply :func:`log_linearize` to every equation, around the steady state."""
        return {
            name: log_linearize(equation, using=using, positive_at=positive_at, names=names)
            for name, equation in self._equations.items()
        }

    # What follows is the numerical face of a model, shared by the solvers.

    def _parameter_values(self, values: Mapping[Any, float]) -> list[float]:
        given = values_of([p.name for p in self.parameters], values)
        for p, value in zip(self.parameters, given, strict=True):
            if (not isinstance(value, float) and np.ndim(value)) or math.isnan(value):
                raise ParameterError(f"{p} must be one number, not {value!r}.")
            if p.is_positive and value < 0:
                raise ParameterError(
                    f"{p} = {value} was declared positive. Declare it with positive=False."
                )
        return [float(value) for value in given]

    @cached_property
    def _kinked_equations(self) -> list[str]:
        kinks = (sp.Max, sp.Min, sp.Abs, sp.sign, sp.Piecewise, sp.Heaviside)
        return [n for n, eq in self._equations.items() if any(map(dated, eq.atoms(*kinks)))]

    def _taylor_term(self, order: int) -> TaylorTerm:
        """Return one term of the residuals' series in ``_dated``, compiling it on first use."""
        terms = self._taylor_terms
        if not terms:
            levels = {(i,): residual(eq) for i, eq in enumerate(self._equations.values())}
            terms = [TaylorTerm(levels, (len(levels),), self._dated, self._constants)]
        while len(terms) <= order:
            terms = [*terms, terms[-1].differentiated()]  # a new list, as threads may share a model
        self._taylor_terms = terms
        return terms[order]

    @cached_property
    def _steady_jacobian(self) -> Callable[..., Any]:
        """Derivatives of each residual with respect to the deviation of each ``v.ss`` in use."""
        scales = {v.ss: v.ss if v.role == "log" else 1 for v in self._steady}
        residuals = [residual(eq) for eq in self._equations.values()]
        slopes = [[r.diff(s) * k for s, k in scales.items()] for r in residuals]
        return to_numpy(slopes, [*self._dated, *self._constants])


def _as_equation(name: str, equation: Any) -> sp.Eq:
    equation = as_expression(equation)
    if not isinstance(equation, sp.Equality | sp.Expr):
        raise ModelError(f"Equation {name!r} is not an equality: {equation}.")
    require_dated(equation, f"Equation {name!r}")
    return equation if isinstance(equation, sp.Equality) else sp.Eq(equation, 0, evaluate=False)
