"""Factor an expression into the brackets that an economist would write."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import sympy as sp

from ..errors import ModelError
from ._notation import as_expression, by_name, symbols_in

_LONGEST_SEARCH = 12  # terms; trying every grouping of a longer polynomial is slow


def tidy(
    expression: Any,
    using: Mapping[Any, Any] | None = None,
    *,
    positive_at: Mapping[Any, float] | None = None,
    names: Mapping[Any, Any] | None = None,
) -> sp.Expr:
    r"""Factor an expression, keeping powers such as :math:`\pi^{\theta-1}` whole.

    Parameters
    ----------
    expression
        Any sympy expression.
    using
        Relations to substitute first, typically from the steady state. A key is a symbol or a
        power of one, such as ``q**(1 - theta)``. Relations may refer to each other.
    positive_at
        Typical values, by symbol or by name. Each bracket is written so that it is positive
        there, and the sign of the result can then be read off. The value is never changed.
    names
        Abbreviations, such as ``{tau: 1 - 1/theta}``. A bracket that is a multiple of a definition
        is written with its symbol.

    Examples
    --------
    >>> from menucost_lite.symbolic import parameters
    >>> beta, n, pi, theta = parameters("beta n pi theta")
    >>> tidy(1 - beta * pi**theta / pi + beta * n * pi ** (theta - 1))
    -beta*pi**(theta - 1)*(1 - n) + 1
    """
    names = {symbol: as_expression(definition) for symbol, definition in (names or {}).items()}
    powers, hidden = hide_and_substitute(as_expression(expression), {**(using or {}), **names})
    hidden = powers.absorb(hidden)
    writer = _Writer(powers, by_name(positive_at or {}), names)
    factored = powers.reveal(writer.product(hidden))
    exponents = {sp.expand(definition): symbol for symbol, definition in names.items()}
    return factored.replace(lambda e: e.is_Pow, lambda p: p.base ** exponents.get(p.exp, p.exp))


def hide_and_substitute(expression: sp.Expr, using: Mapping[Any, Any]) -> tuple[Powers, sp.Expr]:
    """Apply relations until none is left to apply, and hide the symbolic powers."""
    rules = {as_expression(key): as_expression(value) for key, value in using.items()}
    symbols_in([expression, *rules, *rules.values()])
    for key in rules:
        if not (key.is_Symbol or (key.is_Pow and key.base.is_Symbol)):
            raise ModelError(f"Cannot substitute for {key}: use a symbol or a power of a symbol.")
    lettered = [key for key in rules if key.is_Pow and not key.exp.is_Rational]
    plain = {key: value for key, value in rules.items() if key not in lettered}
    for _ in range(len(rules) + 1):
        expression = expression.subs(plain, simultaneous=True) if plain else expression
        powers = Powers([*lettered, expression])
        hidden = powers.hide(expression)
        due = {a: rules[p] for a, p in powers.originals.items() if p in lettered and hidden.has(a)}
        if not due and not expression.has(*plain):
            return powers, hidden
        expression = hidden.xreplace({**powers.originals, **due})
    raise ModelError("The relations to substitute refer to each other in a circle.")


class _Writer:
    """Chooses among the many ways to write one rational function."""

    def __init__(self, powers: Powers, typical: dict[str, float], names: dict[Any, Any]) -> None:
        self.powers, self.typical, self.names = powers, typical, names
        self._sums: dict[sp.Expr, sp.Expr] = {}

    def product(self, expression: sp.Expr) -> sp.Expr:
        """Factor, then write each factor as briefly as possible and with a natural sign."""
        number, factors = sp.factor(expression).as_coeff_mul()
        brackets: list[tuple[sp.Expr, sp.Expr]] = []
        free_to_flip = []
        for base, exponent in (factor.as_base_exp() for factor in factors):
            if base.is_Add and exponent.is_Integer:
                base = self._abbreviated(base)
            if base.is_Add and exponent.is_Integer:
                sign = self._sign(base)
                if sign == -1 or (sign is None and base.as_coeff_Add()[0].is_negative):
                    base, number = -base, number * (-1) ** exponent
                common, base = _common_letters(self.sum(base))
                brackets.append((common, exponent))
                if sign is None and exponent.is_odd:
                    free_to_flip.append(len(brackets))
            brackets.append((base, exponent))
        if number.is_negative and len(free_to_flip) > 1:
            base, exponent = brackets[free_to_flip[-1]]
            brackets[free_to_flip[-1]], number = (-base, exponent), -number
        return sp.Mul(number, *(base**exponent for base, exponent in brackets))

    def sum(self, polynomial: sp.Expr) -> sp.Expr:
        """Return the shortest of the groupings of a polynomial that does not factor."""
        terms = sp.Add.make_args(polynomial)
        if len(terms) <= 2:
            return polynomial
        if polynomial not in self._sums:
            letters = sorted(polynomial.free_symbols, key=sp.default_sort_key)
            hidden = [a for a in letters if a in self.powers.originals]
            groupings = [hidden] if hidden else []
            if len(terms) <= _LONGEST_SEARCH:
                groupings += [[a] for a in letters]
            candidates = [self._grouped(terms, by) for by in groupings]
            self._sums[polynomial] = min([*candidates, polynomial], key=_length)
        return self._sums[polynomial]

    def _grouped(self, terms: tuple[sp.Expr, ...], by: list[sp.Symbol]) -> sp.Expr:
        groups: dict[sp.Expr, sp.Expr] = {}
        for term in terms:
            key = term.as_independent(*by, as_Add=False)[1]
            groups[key] = groups.get(key, 0) + term
        if len(groups) == 1:
            return sp.Add(*terms)
        return sp.Add(*map(self.product, groups.values()))

    def _abbreviated(self, bracket: sp.Expr) -> sp.Expr:
        if not self.names:
            return bracket
        written = self.powers.reveal(bracket)
        for symbol, definition in self.names.items():
            if definition.free_symbols == written.free_symbols:
                powers, hidden = hide_and_substitute(written / definition, {})
                if not (ratio := sp.factor(hidden)).atoms(sp.Add):
                    return powers.reveal(ratio) * symbol
        return bracket

    def _sign(self, expression: sp.Expr) -> int | None:
        expression = expression.xreplace(self.powers.originals)
        point = {s: self.typical.get(str(s), s) for s in expression.free_symbols}
        value = expression.xreplace({s: as_expression(v) for s, v in point.items()})
        return 1 if value.is_positive else -1 if value.is_negative else None


def _common_letters(bracket: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Take out the letters that an abbreviation has left in every term."""
    terms = sp.Add.make_args(bracket)
    shared = set.intersection(*(set(sp.Mul.make_args(term)) for term in terms))
    common = sp.Mul(*(factor for factor in shared if factor.is_Symbol))
    return common, sp.Add(*(term / common for term in terms))


def _length(expression: sp.Expr) -> int:
    """Count letters, which is what a reader does."""
    return sum(node.is_Symbol for node in sp.preorder_traversal(expression))


class Powers:
    """A reversible substitution of a letter for each independent symbolic power.

    Left alone, sympy splits π^(θ−1) into π^θ/π, and does not see that q^(1−θ+θ/η) is
    q^(1−θ)/q^(−θ/η). Once such powers are letters, polynomial algebra applies.

    The first power met of each base gets a letter. Later ones are written as products of
    earlier letters where whole-number exponents allow, which is valid for any nonzero base.
    """

    def __init__(self, preferred: Iterable[sp.Expr] = ()) -> None:
        self.originals: dict[sp.Symbol, sp.Expr] = {}
        self._known: dict[sp.Expr, list[tuple[sp.Expr, sp.Symbol]]] = {}
        for expression in preferred:
            self.hide(expression)

    def hide(self, expression: sp.Expr) -> sp.Expr:
        """Replace every symbolic power by letters."""
        expression = sp.expand_power_base(expression)
        powers = [p for p in expression.atoms(sp.Pow, sp.exp) if not p.exp.is_Rational]
        powers.sort(key=lambda p: (_complexity(p.exp), sp.default_sort_key(p)))
        return expression.xreplace({p: self._letters(p.base, p.exp) for p in powers})

    def reveal(self, expression: sp.Expr) -> sp.Expr:
        """Undo :meth:`hide`, merging powers of one base."""
        merged = sp.powsimp(expression.xreplace(self.originals), combine="exp", deep=True)
        return merged.replace(lambda e: e.is_Pow, lambda p: p.base ** sp.expand(p.exp))

    def absorb(self, hidden: sp.Expr) -> sp.Expr:
        """Choose π^(θ−1) over π^θ as the letter, if that leaves fewer stray powers of π."""
        for letter, power in self.originals.items():
            base = power.base
            if base.is_Symbol and hidden.has(base) and hidden.has(letter):
                trials = {
                    step: sp.factor(hidden.xreplace({letter: letter / base**step}))
                    for step in (0, -1, 1, -2, 2)
                }
                step = min(trials, key=lambda step: _strays(trials[step], base))
                hidden, self.originals[letter] = trials[step], base ** (power.exp + step)
        return hidden

    def _letters(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        known = self._known.setdefault(base if base.is_Atom else sp.cancel(base), [])
        counts = _whole_combination(exponent, tuple(e for e, _ in known))
        if counts is not None:
            letters = [letter for _, letter in known] + [base]
            return sp.Mul(*(letter**count for letter, count in zip(letters, counts, strict=True)))
        letter = sp.Dummy(f"power{len(self.originals)}")
        known.append((exponent, letter))
        self.originals[letter] = base**exponent
        return letter


def _strays(expression: sp.Expr, base: sp.Symbol) -> int:
    """Count a base inside brackets. Outside them it merges with its powers anyway."""
    return sum(bracket.count(base) for bracket in expression.atoms(sp.Add))


def _complexity(exponent: sp.Expr) -> tuple[int, float, int]:
    """Rank θ − 1 before 1 − θ, and both before 2θ and 1 − θ + θ/η."""
    terms = [t for t in sp.Add.make_args(sp.expand(exponent)) if not t.is_number]
    size = sum(abs(float(t.as_coeff_Mul()[0])) for t in terms)
    return len(terms), size, sum(t.could_extract_minus_sign() for t in terms)


@lru_cache(maxsize=1024)
def _whole_combination(target: sp.Expr, basis: tuple[sp.Expr, ...]) -> list[sp.Integer] | None:
    """Find integers with ``target == k[0]*basis[0] + ... + k[-1]``, if there are any."""
    unknowns = [sp.Dummy() for _ in range(len(basis) + 1)]
    gap = target - sum(k * e for k, e in zip(unknowns, [*basis, 1], strict=True))
    conditions: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(sp.numer(sp.together(gap)))):
        number, rest = term.as_coeff_Mul()
        monomial, unknown = rest.as_independent(*unknowns, as_Add=False)
        conditions[monomial] = conditions.get(monomial, 0) + number * unknown
    for solution in sp.linsolve(list(conditions.values()), unknowns):
        counts = [k.subs(dict.fromkeys(unknowns, 0)) for k in solution]
        if all(k.is_Integer for k in counts):
            return counts
    return None
