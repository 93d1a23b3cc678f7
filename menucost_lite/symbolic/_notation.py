"""Variables, parameters and shocks: how they are declared, found by name and typeset.

A string is never parsed as mathematics: ``sympify`` reads ``beta``, ``gamma``, ``N`` and ``S`` as
functions, ``pi`` as 3.14159, and chokes on ``lambda``. Here a name is only ever a name.
"""

from __future__ import annotations

import keyword
import operator
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.conventions import split_super_sub
from sympy.printing.latex import LatexPrinter, translate

from ..errors import ModelError, ParameterError

Role = Literal["log", "level", "shock", "hat"]

_ACCENTS = {"bar": r"\bar", "hat": r"\hat", "tilde": r"\tilde"}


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


def symbol_latex(name: str, date: str = "", *, hat: bool = False) -> str:
    """Typeset a name, reading the suffixes ``_bar``, ``_hat``, ``_tilde`` and ``_star``."""
    stem, above, parts = split_super_sub(name)
    stem = translate(stem)
    if len(stem) > 1 and stem.isalpha():
        stem = rf"\mathit{{{stem}}}"
    below = []
    for part in parts:
        if part in _ACCENTS:
            stem = f"{_ACCENTS[part]}{{{stem}}}"
        elif part == "star":
            above.append("*")
        else:
            below.append(translate(part))
    if hat:
        stem = rf"\widehat{{{stem}}}" if "mathit" in stem else rf"\hat{{{stem}}}"
    if date:
        below.append(date)
    superscript = f"^{{{' '.join(above)}}}" if above else ""
    subscript = f"_{{{','.join(below)}}}" if below else ""
    return f"{stem}{superscript}{subscript}"


class _Printer(LatexPrinter):
    """LaTeX as an economist would write it: 1 − n, not −n + 1."""

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        terms = super()._as_ordered_terms(expr, order)
        return sorted(terms, key=lambda t: (t.as_coeff_Mul()[0].is_negative, not t.is_number))

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        if expr.name.isidentifier():
            return symbol_latex(expr.name)
        return str(super()._print_Symbol(expr, style))

    def _print_Mul(self, expr: sp.Expr) -> str:
        if self._settings["fold_short_frac"] or not expr.is_commutative:
            return str(super()._print_Mul(expr))
        number, factors = expr.as_coeff_mul()  # a float stays among the factors, without its sign
        above, below = [sp.Integer(abs(number.p))], [sp.Integer(number.q)]
        over_bracket = any(f.is_Pow and f.base.is_Add and f.exp.is_negative for f in factors)
        for factor in factors:
            exponent = factor.exp if factor.is_Pow else sp.S.One
            # π^(1−θ) joins the denominator as π^(θ−1), if there is a proper one to join.
            falling = exponent.as_coeff_Add()[1].is_negative and over_bracket
            if falling or (exponent.is_Rational and exponent < 0):
                below.append(factor.base**-exponent)
            else:
                above.append(factor)
        top, bottom = self._product(above), self._product(below)
        if bottom == "1" and len(factors) == 1 and factors[0].is_Add:
            return str(super()._print_Mul(expr))
        return ("- " if number < 0 else "") + (
            top if bottom == "1" else rf"\frac{{{top}}}{{{bottom}}}"
        )

    def _product(self, factors: list[sp.Expr]) -> str:
        factors = sorted((f for f in factors if f != 1), key=_place) or [sp.S.One]
        text = ""
        for factor in factors:
            part = self._print(factor)
            if len(factors) > 1 and self._needs_mul_brackets(factor):
                part = rf"\left({part}\right)"
            text += (r" \cdot " if part[0].isdigit() else " ") * bool(text) + part
        return text

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        function, order = expr.expr, expr.derivative_count
        if isinstance(function, AppliedUndef) and function.args == expr.variables[:1] and order < 4:
            name = symbol_latex(function.name) + "'" * int(order)
            return rf"{name}\left({self._print(function.args[0])}\right)"
        return str(super()._print_Derivative(expr))

    def _print_Pow(self, expr: sp.Pow) -> str:
        if expr.base.is_Symbol and not expr.exp.is_Rational:
            base = self.parenthesize_super(self._print(expr.base))
            # A stacked fraction is too small to read in an exponent.
            exponent = _Printer({"fold_short_frac": True}).doprint(expr.exp)
            return f"{base}^{{{exponent}}}"
        return str(super()._print_Pow(expr))


def _place(factor: sp.Expr) -> tuple[int, Any]:
    """Order a product as numbers, letters, brackets, powers, functions, leads and deviations."""
    base, exponent = factor.as_base_exp()
    if factor.is_number:
        rank = 0
    elif isinstance(factor, Variable) and (factor.role == "hat" or factor.offset > 0):
        rank = 5
    elif exponent.is_Rational:
        rank = 1 if base.is_Symbol else 2 if base.is_Add else 4
    else:
        rank = 3
    return rank, factor.sort_key()


def latex(expression: Any, **settings: Any) -> str:
    """Return LaTeX for an expression, with positive terms first and ``n_bar`` as n̄.

    ``settings`` are those of ``sympy.latex``.
    """
    return str(_Printer(settings).doprint(expression))


def init_printing() -> None:
    """Make a notebook display every sympy expression with :func:`latex`."""
    sp.init_printing(use_latex="mathjax", latex_printer=latex, use_unicode=False)


@dataclass(frozen=True, repr=False)
class Display:
    """Mathematics with a plain-text twin for terminals."""

    markup: str
    text: str
    number: str = ""

    def __repr__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        tag = rf"\tag{{{self.number}}}" if self.number else ""
        return rf"$$\begin{{aligned}}{self.markup}\end{{aligned}}{tag}$$"


def show(*items: Any) -> Any:
    """Display several results in a notebook, one to a line and aligned at the equals sign.

    Each item is an equation, a :class:`LinearEquation`, or a mapping. A mapping's keys are
    left-hand sides (an expression, or a string of LaTeX), or labels if its values are equations.
    """
    rows: list[tuple[Any, Any]] = []
    for item in items:
        rows.extend(item.items() if isinstance(item, Mapping) else [(None, item)])
    lines = [_line(key, value) for key, value in rows]
    return Display(
        r" \\[6pt] ".join(markup for markup, _ in lines), "\n".join(text for _, text in lines)
    )


def _line(key: Any, value: Any) -> tuple[str, str]:
    if hasattr(value, "_aligned"):
        markup, text = value._aligned(), repr(value)
    elif isinstance(value, sp.Equality):
        markup, text = f"{latex(value.lhs)} &= {latex(value.rhs)}", f"{value.lhs} = {value.rhs}"
    elif key is None:
        return f"& {latex(value)}", str(value)
    else:
        left = key if isinstance(key, str) else latex(key)
        return f"{left} &= {latex(value)}", f"{key} = {value}"
    if key is None:
        return markup, text
    return rf"{markup} && \textsf{{{key}}}", f"{key}: {text}"
