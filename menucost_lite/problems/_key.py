"""The key to a set: what an author declares, and how an answer is judged against it.

A message says what is wrong with an answer, however it was written, and never what is right.
"""

from __future__ import annotations

import base64
import cmath
import json
import keyword
import re
import unicodedata
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
import sympy as sp
from sympy.parsing.sympy_parser import convert_xor, parse_expr, standard_transformations

from ..errors import ModelError

POINTS = 8
USUAL_RANGE = (0.15, 0.85)
UNANSWERED = "There is no answer yet."
_SPELLINGS = {"lam": "lambda", "lambda_": "lambda", "lamda": "lambda"}
_NAME = re.compile(r"(?<![\w.])([^\W\d]\w*)\b(?!\s*[(.])")


def name_of(symbol: Any) -> str:
    """Spell a symbol one way: θ, \\theta and theta are the same."""

    def letter(match: re.Match[str]) -> str:
        *_, case, _, word = unicodedata.name(match[0]).split()
        return word.capitalize() if case == "CAPITAL" else word.lower()

    name = unicodedata.normalize("NFKC", str(getattr(symbol, "name", symbol)))
    name = re.sub(r"[\\{}]", "", re.sub("[Α-Ωα-ρσ-ω]", letter, name))
    return _SPELLINGS.get(name, name)


def as_formula(answer: Any, expected: Sequence[str] = ()) -> sp.Expr:
    """Accept an expression, its text, a list of one, or an equation with one symbol on its left."""
    if isinstance(answer, list | tuple | set | sp.FiniteSet) and len(answer) == 1:
        (answer,) = answer
    if isinstance(answer, str):
        answer = _parsed(answer, expected)
    if isinstance(answer, sp.Equality) and answer.lhs.is_Symbol:
        answer = answer.rhs
    formula = sp.sympify(answer, strict=True)
    if not isinstance(formula, sp.Expr) or formula.is_Matrix:
        raise TypeError
    return formula.removeO()


def _parsed(text: str, expected: Sequence[str]) -> Any:
    """Every bare name is a symbol, S, E and lambda included. So is pi, if the answer has one."""
    symbols: dict[str, Any] = {"sp": sp, "sympy": sp, "ln": sp.log}

    def slot(match: re.Match[str]) -> str:
        if name_of(match[1]) == "pi" and "pi" not in expected:
            return "pi"
        if keyword.iskeyword(match[1]) and match[1] != "lambda":
            raise TypeError
        symbols[name := f"v{len(symbols)}_"] = sp.Symbol(match[1])
        return name

    steps = (*standard_transformations, convert_xor)
    return parse_expr(_NAME.sub(slot, text.replace("−", "-")), symbols, steps)


def values(
    formula: sp.Expr, ranges: Mapping[str, Sequence[float]], salt: str = ""
) -> list[complex]:
    """Evaluate at points that depend only on each symbol's name and range.

    The symbol called ``salt`` is drawn differently, which shows whether the formula depends on it.
    """
    plain = formula.xreplace({s: sp.Symbol(name_of(s)) for s in formula.atoms(sp.Symbol)})
    found = []
    for point in range(POINTS):
        numbers = {}
        for symbol in plain.free_symbols:
            low, high = ranges.get(symbol.name, USUAL_RANGE)
            # A checksum, not a generator, so that a key means the same in every version of Python.
            draw = zlib.crc32(f"{symbol.name} {point} {symbol.name == salt}".encode()) ** 2 % 10_007
            numbers[symbol] = sp.Float(low + (high - low) * (draw + 0.5) / 10_007, 40)
        value = plain.subs(numbers, simultaneous=not plain.has(sp.Derivative)).doit().evalf(30)
        found.append(complex(value) if value.is_finite is not False else cmath.nan)
    return found


class Key(TypedDict):
    """An answer, as numbers. A formula leaves only its ``symbols``, and values at a few points."""

    symbols: list[str]
    ranges: dict[str, list[float]]
    values: list[float]
    rtol: float
    hint: str
    mistakes: dict[str, list[float]]


def verdict(answer: Any, key: Key) -> str:
    """Return nothing for a right answer, and otherwise a message."""
    if answer is Ellipsis or answer is None:
        return UNANSWERED
    try:
        found, remark = _formula(answer, key) if key["symbols"] else _numbers(answer)
    except Exception:  # an answer can be any object, and can fail in any way
        wanted = (
            f"a sympy formula in {', '.join(key['symbols'])}" if key["symbols"] else "numerical"
        )
        return f"The answer should be {wanted}, and this {type(answer).__name__} cannot be read so."
    right = np.array(key["values"])
    if found.shape != right.shape:
        return f"The answer should be {right.size} number(s), not {found.size}."

    def near(target: Any, slack: float = 1) -> bool:
        return bool((np.abs(found - target) <= slack * key["rtol"] * np.abs(target) + 1e-14).all())

    if near(right):
        return ""
    for message, wrong in key["mistakes"].items():
        if near(np.array(wrong)):
            return message
    if not np.isfinite(found).all():
        remark = "It is not finite."
    elif near(-right):
        remark = "Check the signs."
    elif key["symbols"]:
        if found[0] and right[0] and near(right * found[0] / right[0]):
            remark = "The form is right, but a constant factor is not."
    elif near(100 * right) or near(right / 100):
        remark = "Check the units: fractions, or percent?"
    elif near(right, slack=5):
        remark = "It is close, but not within the tolerance."
    return f"{remark} Hint: {key['hint']}".strip()


def _numbers(answer: Any) -> tuple[Any, str]:
    if isinstance(answer, str | bool):
        raise TypeError
    return np.array(answer, dtype=complex).ravel(), ""


def _formula(answer: Any, key: Key) -> tuple[Any, str]:
    formula = as_formula(answer, key["symbols"])
    found = np.array(values(formula, key["ranges"]))
    used = {name_of(symbol) for symbol in formula.free_symbols}
    for name in sorted(used - set(key["symbols"])):
        if not np.allclose(values(formula, key["ranges"], name), found, rtol=1e-12, atol=0):
            return found, f"It should not depend on a symbol called {name}."
    if missing := [name for name in key["symbols"] if name not in used]:
        return found, f"It should depend on a symbol called {missing[0]}."
    return found, ""


declared: list[Key] = []  # by the calls to expect, for whoever is running a set


def expect(
    answer: Any,
    *,
    points: int,
    hint: str,
    rtol: float | None = None,
    domain: Mapping[Any, tuple[float, float]] | None = None,
    mistakes: Mapping[str, Any] | None = None,
) -> None:
    """Declare a graded answer, at the end of a solution cell in the source of a problem set.

    Parameters
    ----------
    answer
        The variable that the student must define: a sympy formula, a number or a list of numbers.
    points, hint
        What it is worth, and what to tell a student who has it wrong.
    rtol
        The relative error allowed in a number. Leave it out for a formula.
    domain
        The range in which to compare formulas, for any symbol. The rest run from 0.15 to 0.85.
    mistakes
        Likely wrong answers, each under the message that it should get.

    Raises
    ------
    ModelError
        If the answer is not finite and real, or one of the mistakes would pass for it.
    """
    symbols = (
        sorted({name_of(s) for s in answer.free_symbols}) if isinstance(answer, sp.Expr) else []
    )
    ranges = {name_of(symbol): list(bounds) for symbol, bounds in (domain or {}).items()}

    def numbers(value: Any) -> list[float]:
        found = np.array(values(as_formula(value), ranges) if symbols else value, complex).ravel()
        if not np.isfinite(found).all() or np.abs(found.imag).max() > 1e-20:
            raise ModelError(f"{value} is not finite and real. A formula may need a domain.")
        return [float(x) for x in found.real]

    key = Key(
        symbols=symbols,
        ranges=ranges,
        values=numbers(answer),
        rtol=rtol or 1e-9,
        hint=hint,
        mistakes={message: numbers(wrong) for message, wrong in (mistakes or {}).items()},
    )
    for message, wrong in (mistakes or {}).items():
        if not verdict(wrong, key):
            raise ModelError(f"This mistake is within the tolerance of the answer: {message}")
    declared.append(key)


_FORMAT = "1:"


class WrongAnswer(AssertionError):
    """An answer is missing or wrong. The message is a hint."""

    def _render_traceback_(self) -> list[str]:
        return [f"✗ {self}"]  # what Jupyter shows in place of a traceback


class Checker:
    """Check answers against the key that a released notebook carries.

    Call it as ``check("slope", slope)``. It prints a tick or raises :class:`WrongAnswer`.
    """

    def __init__(self, key: str) -> None:
        self._keys = unpack(key)

    def __call__(self, name: str, answer: Any) -> None:
        """Check the answer to one question."""
        if name not in self._keys:
            raise ValueError(f"No answer is called {name!r}. They are {', '.join(self._keys)}.")
        if message := verdict(answer, self._keys[name]):
            raise WrongAnswer(message)
        print(f"✓ {name} is right.")


def pack(keys: Mapping[str, Key]) -> str:
    """Encode keys so that they are not read by accident. This is no secrecy."""
    return _FORMAT + base64.b64encode(zlib.compress(json.dumps(keys).encode(), 9)).decode()


def unpack(key: str) -> dict[str, Key]:
    """Decode what :func:`pack` wrote."""
    key = "".join(key.split())
    try:
        if not key.startswith(_FORMAT):
            raise ValueError
        packed = base64.b64decode(key.removeprefix(_FORMAT))
        keys: dict[str, Key] = json.loads(zlib.decompress(packed))
    except (ValueError, zlib.error):
        raise ValueError(
            "This notebook's key is damaged, or is from a newer menucost-lite. Upgrade the "
            "package, or copy this cell from the notebook that you were given."
        ) from None
    return keys
