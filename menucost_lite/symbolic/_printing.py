"""LaTeX as an economist would write it: 1 − n, not −n + 1."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.conventions import split_super_sub
from sympy.printing.latex import LatexPrinter, translate

_ACCENTS = {"bar": r"\bar", "hat": r"\hat", "tilde": r"\tilde"}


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
    elif getattr(factor, "role", None) == "hat" or getattr(factor, "offset", 0) > 0:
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
