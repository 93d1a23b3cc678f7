"""Variables, parameters and shocks, and how what a user types is matched to them.

A string is never parsed as mathematics: ``sympify`` reads ``beta``, ``gamma``, ``N`` and ``S`` as
functions, ``pi`` as 3.14159, and chokes on ``lambda``. Here a name is only ever a name.
"""

from __future__ import annotations

import keyword
import operator
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, Literal

import sympy as sp

from ..errors import ModelError, ParameterError
from ._printing import symbol_latex

Role = Literal["log", "level", "shock", "hat"]


class Variable(sp.Symbol):
    """A sympy symbol with a date: ``n`` is :math:`n_t`, ``n(+1)`` is :math:`n_{t+1}`.

    Make them with :func:`variables` and :func:`shocks`.

    Attributes
    ----------
    stem : str
        The name without its date.
    offset : int
        The date, relative to :math:`t`.
    role : str
        ``"log"`` if it is positive and expanded in logs, ``"level"`` if it is expanded in levels,
        ``"shock"`` for a mean-zero innovation, ``"hat"`` for a deviation.
    """

    __slots__ = ("offset", "role", "stem")
    stem: str
    offset: int
    role: Role

    def __new__(cls, stem: str, offset: int = 0, role: Role = "log") -> Variable:
        name = f"{stem}{'_hat' if role == 'hat' else ''}({_date(offset)})"
        assumption = "positive" if role == "log" else "real"
        self: Variable = sp.Symbol.__xnew__(cls, name, **{assumption: True})
        self.stem, self.offset, self.role = stem, offset, role
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[str, int, Role], dict[str, Any]]:
        return (self.stem, self.offset, self.role), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), self.role)

    def __call__(self, periods: int) -> Variable:
        """Return the same variable ``periods`` later."""
        return Variable(self.stem, self.offset + operator.index(periods), self.role)

    @property
    def ss(self) -> sp.Expr:
        """The undated symbol for the steady-state value, or zero for a shock or a deviation."""
        if self.role in ("shock", "hat"):
            return sp.S.Zero
        return parameters(self.stem, positive=self.role == "log")

    @property
    def hat(self) -> Variable:
        """The deviation from the point of expansion, in logs or in levels as declared."""
        return self if self.role == "shock" else Variable(self.stem, self.offset, "hat")

    def _latex(self, printer: Any) -> str:
        return symbol_latex(self.stem, _date(self.offset), hat=self.role == "hat")


def _date(offset: int) -> str:
    return f"t{offset:+d}" if offset else "t"


def one_or_tuple(symbols: list[Any]) -> Any:
    """Return a single symbol as itself, and several as a tuple."""
    return symbols[0] if len(symbols) == 1 else tuple(symbols)


def parameters(names: str, *, positive: bool = True) -> Any:
    """Declare parameters: one symbol for one name, a tuple for several.

    Any name will do, ``lambda``, ``pi``, ``N`` and ``S`` included. Parameters are positive,
    which lets sympy combine powers, unless ``positive=False`` makes them any real number.

    Examples
    --------
    >>> beta, lam = parameters("beta lambda")
    """
    assumption = {"positive" if positive else "real": True}
    return one_or_tuple([sp.Symbol(name, **assumption) for name in split_names(names)])


def variables(names: str, *, log: bool = True) -> Any:
    """Declare endogenous variables: one :class:`Variable` for one name, a tuple for several.

    They are positive and expanded in logs. Pass ``log=False`` for one that can be zero or
    negative, which is then expanded in levels.

    Examples
    --------
    >>> n, x = variables("n x")
    >>> (1 - n(+1)) * x(-1)
    x(t-1)*(1 - n(t+1))
    """
    role: Role = "log" if log else "level"
    return one_or_tuple([Variable(name, 0, role) for name in split_names(names)])


def shocks(names: str) -> Any:
    """Declare innovations, which are unforecastable and have mean zero."""
    return one_or_tuple([Variable(name, 0, "shock") for name in split_names(names)])


def dated(expression: sp.Basic) -> list[Variable]:
    """List the variables in an expression: current ones, then leads, then lags, then shocks."""
    return sorted(
        expression.atoms(Variable),
        key=lambda v: (v.role == "shock", v.offset < 0, abs(v.offset), v.stem),
    )


def _replace(expression: Any, new: Callable[[Variable], sp.Expr]) -> Any:
    expression = as_expression(expression)
    rule = {v: new(v) for v in expression.atoms(Variable)}
    if isinstance(expression, sp.Equality):  # keep n = n from collapsing to True
        return sp.Eq(*(side.xreplace(rule) for side in expression.args), evaluate=False)
    return expression.xreplace(rule)


def shift(expression: Any, periods: int) -> Any:
    """Move every variable in an expression or an equation ``periods`` forward."""
    return _replace(expression, lambda v: v(periods))


def at_steady_state(expression: Any) -> Any:
    """Drop the dates from an expression or an equation, and set its shocks to zero."""
    return _replace(expression, lambda v: v.ss)


def require_dated(expression: sp.Basic, what: str) -> list[Variable]:
    """List the variables in an expression that must have some."""
    found = dated(expression)
    if not found:
        raise ModelError(f"{what} contains no dated variable. Declare them with variables().")
    return found


def split_names(names: str) -> list[str]:
    """Split ``"beta, theta n_bar"`` into its names."""
    found = names.replace(",", " ").split()
    if not found or not all(name.isidentifier() for name in found):
        raise ParameterError(
            f"{names!r} is not a list of names. Use letters, digits and underscores, "
            'as in "beta theta n_bar".'
        )
    return found


def name_of(key: Any) -> str:
    """Return the name that a key stands for; ``lambda_`` stands for ``lambda``."""
    name = str(key)
    return name[:-1] if name.endswith("_") and keyword.iskeyword(name[:-1]) else name


def by_name(values: Mapping[Any, Any]) -> dict[str, Any]:
    """Re-key a mapping whose keys are symbols, names, or a mixture."""
    return {name_of(key): value for key, value in values.items()}


def values_of(names: Collection[str], values: Mapping[Any, Any]) -> list[Any]:
    """Look up each name in such a mapping."""
    given = by_name(values)
    if missing := [name for name in names if name not in given]:
        raise ParameterError(f"No value was given for {', '.join(missing)}.")
    return [given[name] for name in names]


def as_expression(value: Any) -> sp.Basic:
    """Accept a sympy object or a number."""
    if isinstance(value, bool | sp.logic.boolalg.BooleanAtom):
        raise ModelError(
            f"Got {value} in place of an equation. Write sp.Eq(left, right), not left == right. "
            "If you did, sympy has decided it already: are both sides the same, or is a "
            "symbol declared positive set to zero?"
        )
    try:
        return sp.sympify(value, strict=True)
    except sp.SympifyError:
        raise ModelError(
            f"{value!r} is not a sympy expression. Build it from the symbols that "
            "parameters() and variables() return."
        ) from None


def residual(equation: Any) -> sp.Expr:
    """Return left minus right; a bare expression is taken to equal zero."""
    equation = as_expression(equation)
    return equation.lhs - equation.rhs if isinstance(equation, sp.Equality) else equation


def symbols_in(expressions: Iterable[sp.Basic]) -> dict[str, sp.Symbol]:
    """Return the free symbols by name, in order, refusing two that only look the same."""
    found: dict[str, sp.Symbol] = {}
    for expression in expressions:
        for symbol in expression.free_symbols:
            if found.setdefault(str(symbol), symbol) != symbol:
                raise ModelError(
                    f"Two different symbols are called {symbol}: they were declared with "
                    "different assumptions, so they would never cancel. Declare it once."
                )
    return dict(sorted(found.items()))
