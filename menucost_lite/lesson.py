"""Tie a chapter's code to its text: number what sympy prints, and check what the text states."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from ._pages import numbering
from .errors import ModelError, ParameterError
from .symbolic import IdentityError, Verdict, check_identity, latex, show
from .symbolic._notation import Display, as_expression, symbol_latex

__all__ = ["Page"]


@dataclass(frozen=True, repr=False)
class _Agreement:
    number: str
    verdict: Verdict
    numerical: bool

    def __repr__(self) -> str:
        points = self.verdict.points
        how = f" at {points} random points (not proved)" if points else ""
        what = "the calculation" if self.numerical else "sympy's result"
        return f"✓ ({self.number}) agrees with {what}{how}."


class Page:
    """The numbered equations of one chapter.

    Parameters
    ----------
    chapter
        The chapter's number.
    equations
        For each label, the equation's number, its LaTeX, and how far its proposition is
        established. An exported notebook brings its own; otherwise they are read from the chapter.

    Examples
    --------
    >>> x = sp.Symbol("x")
    >>> page = Page(1, equations={"square": ("1.1", "f(x) = (1 + x)^2", "Proved")})
    >>> page.check("square", {"f(x)": 1 + 2 * x + x**2})
    ✓ (1.1) agrees with sympy's result.
    """

    def __init__(
        self, chapter: int, equations: Mapping[str, tuple[str, str, str]] | None = None
    ) -> None:
        self._chapter = chapter
        self._equations = numbering.equations(chapter) if equations is None else equations

    def _equation(self, label: str) -> tuple[str, str, str]:
        if label not in self._equations:
            raise ParameterError(
                f"Chapter {self._chapter} has no equation labelled {label!r}. "
                "To display a result without a number, use symbolic.show."
            )
        return self._equations[label]

    def show(self, label: str, *items: Any) -> Any:
        """Display results as :func:`~menucost_lite.symbolic.show` does, with their number."""
        shown = show(*items)
        return Display(shown.markup, shown.text, self._equation(label)[0])

    def check(
        self, label: str, *derived: Any, where: Mapping[Any, Any] | None = None, **options: Any
    ) -> Any:
        r"""Assert that an equation typed in the text is what the code has derived.

        The LaTeX is read with the symbols of ``derived``, spelt as they print, and each side is
        compared. Expectations at :math:`t` are passed over. In a proposition that says it is
        proved, agreement at random points is not enough.

        Parameters
        ----------
        label
            The equation's label.
        derived
            One result for each relation in the display, in order: equations, inequalities, or
            mappings from a left-hand side (an expression, or LaTeX) to its value.
        where
            What else the display mentions: a symbol or any piece of LaTeX, such as a sum, and
            what it stands for. The other entries of a mapping count too.
        options
            Passed to :func:`~menucost_lite.symbolic.check_identity`.

        Raises
        ------
        IdentityError
            If the text and the code disagree.
        """
        number, typed, status = self._equation(label)
        try:
            verdict = _compare(typed, derived, where or {}, options)
        except (IdentityError, ModelError) as error:
            raise IdentityError(f"({number}), {label}, is not what the code has. {error}") from None
        if status == "Proved" and verdict.method != "proved":
            raise IdentityError(
                f"({number}), {label}, is said to be proved, but agrees only at random points."
            )
        return _Agreement(number, verdict, status == "Checked numerically")


def _compare(
    typed: str, derived: tuple[Any, ...], where: Mapping[Any, Any], options: dict[str, Any]
) -> Verdict:
    names: dict[str, sp.Expr] = {}

    def named(key: Any) -> sp.Expr:
        return names.setdefault(key, sp.Dummy()) if isinstance(key, str) else as_expression(key)

    meanings = {named(key): as_expression(value) for key, value in where.items()}
    rows = []
    for item in derived:
        if isinstance(item, Mapping):
            entries = {named(key): as_expression(value) for key, value in item.items()}
            rows += [(left, "==", right) for left, right in entries.items()]
            meanings |= {left: right for left, right in entries.items() if left.is_Symbol}
        else:
            relation = as_expression(item)
            rows.append((relation.lhs, relation.rel_op, relation.rhs))
    everything = sp.Tuple(*meanings.items(), *((left, right) for left, _, right in rows))
    stated = _relations(typed, dict(_spellings(everything)) | names)
    if len(stated) != len(rows):
        raise IdentityError(f"The text has {len(stated)} relations, and the code {len(rows)}.")

    pairs = []
    for (sides, signs), (left, sign, right) in zip(stated, rows, strict=True):
        if set(signs) != {sign}:
            raise IdentityError(f"The text relates the sides by {signs}, and the code by {sign}.")
        others = {key: value for key, value in meanings.items() if key != left}
        for pair in [(sides[0], left), *((side, right) for side in sides[1:])]:
            if pair[0] != pair[1]:
                pairs.append([_spelt_out(side, others) for side in pair])
    if not pairs:
        return Verdict("proved")
    return check_identity([text for text, _ in pairs], [code for _, code in pairs], **options)


def _spellings(expression: sp.Basic) -> Iterator[tuple[str, sp.Expr]]:
    """Yield the symbols, unknown functions and derivatives in an expression, as they print."""
    for atom in expression.atoms(sp.Symbol, sp.Derivative) - expression.atoms(sp.Dummy):
        yield latex(atom), atom
    for call in expression.atoms(AppliedUndef):
        yield f"{symbol_latex(call.name)}({', '.join(map(latex, call.args))})", call


def _spelt_out(side: sp.Expr, meanings: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """Replace names by their meanings, and hyperbolic functions by what sympy can cancel."""
    meanings = {name: value for name, value in meanings.items() if not value.has(name)}
    for _ in meanings:  # one meaning may mention another
        side = side.xreplace(meanings)
    return side.replace(lambda e: isinstance(e, HyperbolicFunction), lambda e: e.rewrite(sp.exp))


_LAYOUT = re.compile(
    r"\\(?:begin|end)\{(?:aligned|gathered)\}|\\mathbb(?:\{E\}| E)_(?:t|\{t\})|[&~]|\\[,;:! ]"
    r"|\\(?:left|right|[bB]igg?[lr]?|quad|displaystyle)(?![a-zA-Z])|\{\}"
)
_RELATIONS = {"<": "<", ">": ">", r"\le": "<=", r"\ge": ">="} | dict.fromkeys(
    ["=", r"\approx", r"\equiv", r"\to"], "=="
)
_BRACKETS = {"(": ")", "[": "]", "{": "}", r"\{": r"\}"}
_FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    f"\\{name}": getattr(sp, name)
    for name in ("exp", "log", "ln", "sin", "cos", "tan", "sinh", "cosh", "tanh", "coth")
}
_CONSTANTS = {"e": sp.E, r"\pi": sp.pi, r"\infty": sp.oo}
_ENDS_A_PRODUCT = {"", "+", "-", *_BRACKETS.values()}


def _tokens(text: str) -> list[str]:
    """Split LaTeX into commands and characters, less whatever only affects the look."""
    text = re.sub(r"\\\\(\[\w+\])?", r" \\newline ", text)
    text = re.sub(r"\\[td]frac", r"\\frac", _LAYOUT.sub(" ", text))
    text = re.sub(r"(\\[lg]e)q(?![a-z])", r"\1", text).replace(r"\widehat", r"\hat")
    tokens: list[str] = []
    for token in re.findall(r"\\[a-zA-Z]+|\\.|\S", text):
        if token == "}" and tokens[-2:-1] == ["{"]:  # braces around one token say nothing
            del tokens[-2]
        else:
            tokens.append(token)
    return tokens


def _split(tokens: list[str], marks: Mapping[str, str]) -> tuple[list[list[str]], list[str]]:
    """Cut at those of ``marks`` that are outside all brackets. Return the pieces and the marks."""
    pieces: list[list[str]] = [[]]
    found, depth = [], 0
    for token in tokens:
        depth += (token in _BRACKETS) - (token in _BRACKETS.values())
        if token in marks and not depth:
            pieces.append([])
            found.append(marks[token])
        elif token not in (r"\newline", r"\qquad"):
            pieces[-1].append(token)
    return pieces, found


def _relations(typed: str, names: Mapping[str, sp.Expr]) -> list[tuple[list[sp.Expr], list[str]]]:
    r"""Return the sides of each relation in a display, and the signs between them.

    A new line or a ``\qquad`` starts a new relation, unless what follows has no left-hand side.
    """
    known = {tuple(_tokens(name)): value for name, value in names.items()}
    joined: list[list[str]] = []
    for piece in _split(_tokens(typed), {r"\newline": "", r"\qquad": ""})[0]:
        sides, signs = _split(piece, _RELATIONS)
        if joined and not (signs and sides[0]):
            joined[-1] += piece
        else:
            joined.append(piece)
    split = [_split(piece, _RELATIONS) for piece in joined]
    return [([_Reader(side, known).whole() for side in sides], signs) for sides, signs in split]


class _Reader:
    r"""Read a formula by recursive descent: a sum of products of powers of atoms.

    sympy's own LaTeX parsers guess: they take ``b (1 - n)`` for a function, and cannot read
    ``\hat\pi_{t+1}`` as one symbol. Here every name is known beforehand, and nothing is guessed.
    """

    def __init__(self, tokens: list[str], names: dict[tuple[str, ...], sp.Expr]) -> None:
        self.tokens, self.names, self.place = tokens, names, 0
        self.within_bars = False

    def whole(self) -> sp.Expr:
        value = self.sum()
        if self.peek():
            raise self.error("an unmatched bracket")
        return value

    def error(self, what: str) -> ModelError:
        rest = " ".join(self.tokens[self.place :][:12]) or "the end"
        names = ", ".join(sorted("".join(name) for name in self.names))
        return ModelError(f"There is {what} at: {rest}. The names that are known: {names}.")

    def name(self) -> tuple[str, ...]:
        """Return the longest known name that starts here."""
        rest = tuple(self.tokens[self.place :])
        return max((name for name in self.names if rest[: len(name)] == name), key=len, default=())

    def peek(self) -> str:
        """Return the next token that is neither punctuation nor words."""
        while self.place < len(self.tokens):
            token = self.tokens[self.place]
            if self.name() or token not in (r"\text", ",", ".", ";"):
                return token
            self.place += 1
            if token == r"\text":
                self.skip()
        return ""

    def skip(self) -> None:
        depth = 0
        for token in self.tokens[self.place :]:
            self.place += 1
            if not (depth := depth + (token == "{") - (token == "}")):
                return

    def take(self, *tokens: str) -> bool:
        found = self.peek() in tokens
        self.place += found
        return found

    def sum(self) -> sp.Expr:
        terms: list[sp.Expr] = []
        while not terms or self.peek() in ("+", "-"):
            sign = -1 if self.peek() == "-" else 1
            self.take("+", "-")
            terms.append(sign * self.product())
        return sp.Add(*terms)

    def product(self) -> sp.Expr:
        value, divided = self.power(), False
        while self.peek() not in _ENDS_A_PRODUCT and not (self.within_bars and self.peek() == "|"):
            if self.take("/"):
                value, divided = value / self.power(), True
            elif self.take(r"\cdot", r"\times") or not divided:
                value, divided = value * self.power(), False
            else:
                raise self.error("a product after a slash, which needs brackets,")
        return value

    def power(self) -> sp.Expr:
        base = self.atom()
        return base ** self.argument() if self.take("^") else base

    def argument(self) -> sp.Expr:
        """Read what TeX takes for one argument: a group in braces, or a single token."""
        if (token := self.peek()) == "{":
            return self.atom()
        self.place += 1
        return _Reader([token], self.names).whole()

    def atom(self) -> sp.Expr:
        token = self.peek()
        if name := self.name():
            self.place += len(name)
            return self.names[name]
        if number := re.match(r"\d+(\.\d+)?", "".join(self.tokens[self.place :])):
            self.place += len(number[0])
            return sp.Rational(number[0])
        if self.take(*_CONSTANTS):
            return _CONSTANTS[token]
        if self.take("|", *_BRACKETS):
            outside, self.within_bars = self.within_bars, token == "|"
            inside = self.sum()
            if not self.take(_BRACKETS.get(token, "|")):
                raise self.error("an unmatched bracket")
            self.within_bars = outside
            return sp.Abs(inside) if token == "|" else inside
        if self.take(r"\frac"):
            return self.argument() / self.argument()
        if self.take(r"\sqrt"):
            return sp.sqrt(self.argument())
        if self.take(r"\underbrace"):
            inside = self.argument()
            if self.take("_"):
                self.skip()
            return inside
        if self.take(*_FUNCTIONS):
            exponent = self.argument() if self.take("^") else 1
            inside = self.atom() if self.peek() in _BRACKETS else self.power()
            return _FUNCTIONS[token](inside) ** exponent
        raise self.error("something unknown")
