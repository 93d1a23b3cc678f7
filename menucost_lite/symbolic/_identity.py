"""Decide whether two expressions are the same function, and say how that was decided."""

import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import mpmath
import sympy as sp

from ..errors import ModelError, ParameterError
from ._notation import as_expression, by_name, symbols_in
from ._tidy import hide_and_substitute

_DIGITS = 50
_DRAWS_PER_POINT = 50
_SIMPLIFY_UP_TO = 60  # operations; sympy.simplify can run for minutes on more

Bounds = tuple[float, float]
Search = Callable[[list[sp.Expr]], None]


@dataclass(frozen=True, repr=False)
class Verdict:
    """How an identity was established.

    Attributes
    ----------
    method : str
        ``"proved"`` by algebra, or ``"confirmed"`` numerically.
    points : int
        Number of random points at which the two sides agreed; zero for a proof.
    """

    method: Literal["proved", "confirmed"]
    points: int = 0

    def __repr__(self) -> str:
        if self.method == "proved":
            return "✓ Proved symbolically."
        return f"✓ Confirmed to {_DIGITS} digits at {self.points} random points (not proved)."


class IdentityError(AssertionError):
    """Two expressions differ.

    Attributes
    ----------
    counterexample : dict
        A value for each symbol, by name, at which they differ.
    """

    def __init__(self, message: str, counterexample: dict[str, float] | None = None) -> None:
        super().__init__(message)
        self.counterexample = counterexample or {}


def check_identity(
    left: Any,
    right: Any,
    using: Mapping[Any, Any] | None = None,
    *,
    domain: Mapping[Any, tuple[float, float]] | None = None,
    points: int = 20,
    seed: int = 0,
) -> Verdict:
    """Assert that two expressions are equal for all values of their symbols.

    Algebra is tried first. If it is inconclusive, both sides are evaluated in high precision at
    random points. That is strong evidence for smooth functions, but it is not a proof, and the
    verdict says so.

    Parameters
    ----------
    left, right
        Expressions, or two lists of them to compare one by one.
    using
        Relations that hold by assumption, as in :func:`tidy`.
    domain
        A range ``(low, high)`` for any symbol. Others are drawn between 0.1 and 10, with either
        sign unless their assumptions rule one out. Points where neither side is real are skipped.
    points, seed
        How many points must agree, and the seed that draws them.

    Raises
    ------
    IdentityError
        With a counterexample, if the two sides differ.

    Examples
    --------
    >>> x = sp.Symbol("x")
    >>> check_identity((x + 1) ** 2, x**2 + 2 * x + 1)
    ✓ Proved symbolically.
    """
    if points < 1:
        raise ParameterError(f"points must be at least 1, not {points}.")
    lefts, rights = _as_list(left), _as_list(right)
    if len(lefts) != len(rights) or not lefts:
        raise ParameterError(f"Cannot compare {len(lefts)} expressions with {len(rights)}.")
    search = partial(_search_for_counterexample, by_name(domain or {}), points, random.Random(seed))
    proved = [_check(*pair, using or {}, search) for pair in zip(lefts, rights, strict=True)]
    return Verdict("proved") if all(proved) else Verdict("confirmed", points)


def _as_list(side: Any) -> list[sp.Expr]:
    many = isinstance(side, list | tuple | sp.MatrixBase)
    entries = [as_expression(entry) for entry in (side if many else [side])]
    for entry in entries:
        if not isinstance(entry, sp.Expr):
            raise ModelError(f"Compare expressions, not {entry}: pass one side, such as its .rhs.")
    # 0.1 means one tenth, not the nearest double.
    return [
        e.xreplace({f: sp.nsimplify(f, rational=True) for f in e.atoms(sp.Float)}) for e in entries
    ]


def _check(left: sp.Expr, right: sp.Expr, using: Mapping[Any, Any], search: Search) -> bool:
    """Return whether the identity was proved, having at least confirmed it."""
    symbols_in([left, right])
    powers, difference = hide_and_substitute(left - right, using)
    if sp.expand(sp.numer(sp.together(difference))) == 0:
        return True
    sides = []
    for side in (left, right):
        letters, hidden = hide_and_substitute(side, using)
        sides.append(hidden.xreplace(letters.originals).doit())
    difference = powers.reveal(difference)
    opaque = sp.Tuple(*sides).atoms(sp.core.function.AppliedUndef)
    if not opaque:
        search(sides)
    if sp.count_ops(difference) <= _SIMPLIFY_UP_TO and sp.simplify(difference) == 0:
        return True
    if opaque:
        raise ModelError(f"No proof was found, and {opaque.pop()} cannot be evaluated at a point.")
    return False


def _search_for_counterexample(
    ranges: dict[str, Bounds], points: int, generator: random.Random, sides: list[sp.Expr]
) -> None:
    symbols = symbols_in(sides)
    slots = {symbol: sp.Symbol(f"_v{i}") for i, symbol in enumerate(symbols.values())}
    evaluate = sp.lambdify(list(slots.values()), [s.xreplace(slots) for s in sides], "mpmath")
    agreed = 0
    for _ in range(points * _DRAWS_PER_POINT):
        point = {name: _draw(s, ranges.get(name), generator) for name, s in symbols.items()}
        agreed += _agree_at(evaluate, point)
        if agreed == points:
            return
    raise ModelError(
        f"The two sides are real and finite at only {agreed} of the points drawn. "
        "Pass domain={symbol: (low, high)} to say where the identity should hold."
    )


def _draw(symbol: sp.Symbol, bounds: Bounds | None, generator: random.Random) -> float:
    if bounds is not None:
        low, high = bounds
        value = generator.uniform(low, high)
    else:
        sign = 1 if symbol.is_nonnegative else -1 if symbol.is_nonpositive else None
        value = (sign or generator.choice([-1, 1])) * 10 ** generator.uniform(-1, 1)
    if not symbol.is_integer:
        return float(f"{value:.6g}")  # short, so that a counterexample can be typed back in
    whole = round(value) or int(symbol.is_nonzero is True) * (1 if value > 0 else -1)
    wrong_parity = symbol.is_odd if whole % 2 == 0 else symbol.is_even
    return whole + bool(wrong_parity) * (1 if value > 0 else -1)


def _agree_at(evaluate: Callable[..., Any], point: dict[str, float]) -> bool:
    """Return True if the sides agree and False if the point says nothing; raise if they differ.

    Rounding error shrinks when the precision doubles. A true difference, however small, stays.
    """
    gaps = []
    for digits in (2 * _DIGITS, 4 * _DIGITS):
        with mpmath.workdps(digits):
            try:
                values = evaluate(*(mpmath.mpf(str(v)) for v in point.values()))
            except (ZeroDivisionError, OverflowError):
                return False
            left, right = map(mpmath.mpmathify, values)
            gaps.append(abs(left - right))
    tiny = mpmath.mpf(10) ** -_DIGITS
    if any(map(mpmath.isnan, gaps)):
        return False
    if all(abs(mpmath.im(side)) > tiny * abs(side) for side in (left, right)):
        return False
    coarse, fine = gaps
    if mpmath.isinf(fine) or (fine and abs(coarse - fine) <= 1e-6 * fine):
        where = ", ".join(f"{name} = {value}" for name, value in point.items())
        raise IdentityError(
            f"The two sides differ{' at ' if where else ''}{where}: the left is "
            f"{mpmath.nstr(left, 10)}, the right is {mpmath.nstr(right, 10)} "
            f"(a gap of {mpmath.nstr(fine, 3)}).",
            point,
        )
    return bool(fine <= tiny * max(abs(left), abs(right), coarse, tiny**2))
