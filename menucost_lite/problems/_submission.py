"""Find a student's work in a notebook, whatever became of its cells, their labels and order."""

from __future__ import annotations

import ast
import json
import re
import symtable
import warnings
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from ._sets import BLANK, label

_STUB = re.compile(r"^\w+ *= *\.\.\. *(#.*)?$\n?", re.M)
_MAGIC = re.compile(r"^( *)([%!?].*|[\w.]+\?+ *$)", re.M)
_PROSE_FROM = 2  # a written answer comes this many cells after its question
_OPENING = 40  # characters by which a question that was edited is known


@dataclass(frozen=True)
class Piece:
    """Code or text, and the index in the handout of the cell that it is, or that it follows."""

    text: str
    place: int
    kind: str  # given, edited (a given cell, as sent), answer, added (other code) or prose
    number: int = 0  # of its cell in the submission; 0 for the handout's own


@dataclass
class Written:
    """A written answer, and why it may not be the right text, or all of it."""

    texts: list[str] = field(default_factory=list)
    doubt: str = ""

    def add(self, text: str, doubt: str = "") -> None:
        """Take in a text that is new, and keep the first doubt."""
        if text not in self.texts:
            self.texts.append(text)
            self.doubt = self.doubt or doubt


def read_cells(content: bytes) -> list[Any]:
    """Keep the type, text and labels of each cell. Outputs are never trusted."""
    cells = [
        {
            "code": cell.get("cell_type") == "code",
            "text": "".join(cell.get("source") or "").replace("\r\n", "\n").strip(),
            "label": label(cell),
            "id": str(cell.get("id")),
        }
        for cell in json.loads(content)["cells"]
    ]
    return [cell | {"text": cell["text"].encode(errors="replace").decode()} for cell in cells]


class Names(NamedTuple):
    """What code binds, in order, and needs. Sentences, comments and quotations have neither."""

    binds: tuple[str, ...] = ()
    needs: frozenset[str] = frozenset()


@cache
def names(text: str) -> Names:
    """Find the names in a cell, which may use IPython's magics, or may not be code at all."""
    without_magic = _MAGIC.sub(r"\1pass", re.sub(r"(?m)^%time +", "", text))
    for version in (text, without_magic):
        binds, needs = list[str](), set[str]()
        try:
            with warnings.catch_warnings(action="ignore"):
                for statement in ast.parse(version).body:
                    table = symtable.symtable(ast.unparse(statement), "cell", "exec")
                    own, used = [s.get_name() for s in table.get_symbols() if s.is_local()], set()
                    for scope in (scopes := [table]):
                        scopes += scope.get_children()
                        symbols = (s for s in scope.get_symbols() if s.is_referenced())
                        used |= {s.get_name() for s in symbols if s.is_global()}
                    if isinstance(statement, ast.AugAssign):
                        used |= set(own)
                    elif not isinstance(statement, ast.Assign):
                        used -= set(own)
                    needs |= used - set(binds)
                    binds += own
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
        return Names(tuple(binds), frozenset(needs))
    return Names()


class Submission:
    """The cells of a notebook, laid against those of the handout that it began as."""

    def __init__(self, cells: list[Any], handout: Any) -> None:
        self._texts = ["".join(cell["source"]).strip() for cell in handout["cells"]]
        self._labels = [label(cell) for cell in handout["cells"]]
        self._is_code = [cell["cell_type"] == "code" for cell in handout["cells"]]
        self._known = {cell.get("id"): i for i, cell in enumerate(handout["cells"])}
        self._known |= {name: i for i, name in enumerate(self._labels) if name}
        self._asked = {
            name: i for i in self._places("work-") for name in names(self._texts[i]).binds
        }
        self._pieces: list[Piece] = []
        self._labelled: dict[int, int] = {}  # cells that say which written answer they are
        self._trail = [-1]  # the places recognised so far
        self._coded = {n for c in cells if c["code"] for n in names(_STUB.sub("", c["text"])).binds}
        for number, cell in enumerate(cells, 1):
            self._read(cell, number)

    def _places(self, prefix: str) -> list[int]:
        return [i for i, name in enumerate(self._labels) if name.startswith(prefix)]

    def _read(self, cell: Any, number: int) -> None:
        """Go by the text where it can tell, since a label is copied along with its cell."""
        text, claimed = cell["text"], self._known.get(cell["label"], self._known.get(cell["id"]))
        if same := [i for i, original in enumerate(self._texts) if original == text]:
            later = [i for i in same if i > self._trail[-1]]
            place = claimed if claimed in same else (later or same)[0]
            if place in self._places("given-"):
                self._pieces.append(Piece(text, place, "given"))
            if len(same) == 1 or claimed in same or self._is_code[place]:
                self._trail.append(place)
            return
        if not text:
            return
        # A cell of text is run only if it stands in an answer's place, or no code gives the answer.
        here = (claimed, self._trail[-1] + 1)
        answered = [
            self._asked[name]
            for name in names(text).binds
            if name in self._asked
            and (cell["code"] or name not in self._coded or self._asked[name] in here)
        ]
        if claimed in self._places("written-"):
            self._labelled[number] = claimed
            self._pieces.append(Piece(text, self._trail[-1], "prose", number))
            self._trail.append(claimed)
            if not (cell["code"] and names(text).binds) and not answered:
                return
        if answered:
            self._trail.append(claimed if claimed in answered else answered[-1])
            self._pieces.append(Piece(_STUB.sub("", text), self._trail[-1], "answer", number))
            if cell["code"] or number in self._labelled or claimed in answered:
                return
        if cell["code"]:
            self._read_code(text, claimed, number)
        else:
            self._read_prose(text, claimed, number)

    def _read_code(self, text: str, claimed: int | None, number: int) -> None:
        givens, bound = self._places("given-"), set(names(text).binds)
        alike = [i for i in givens if _is_version(bound, set(names(self._texts[i]).binds))]
        if claimed in givens + self._places("work-"):
            self._trail.append(claimed)
        if claimed in givens or (claimed is None and alike):
            place = alike[0] if claimed is None else claimed
            self._pieces.append(Piece(self._texts[place], place, "given"))
            self._pieces.append(Piece(text, place, "edited", number))
        else:
            self._pieces.append(Piece(text, self._trail[-1], "added", number))

    def _read_prose(self, text: str, claimed: int | None, number: int) -> None:
        """Take out the handout's own words, which may share a cell with the student's."""
        prose = {
            i: t for i, t in enumerate(self._texts) if t and t != BLANK and not self._is_code[i]
        }
        begun = [i for i, original in prose.items() if text.startswith(original[:_OPENING])]
        if len(edited := [claimed] if claimed in prose else begun) == 1:
            self._trail += edited  # they may have written between its lines
        patterns = [r"\s+".join(map(re.escape, original.split())) for original in prose.values()]
        flat = [t.split() for t in self._texts]
        for part in re.split(f"({'|'.join(sorted(patterns, key=len, reverse=True))})", text):
            if flat.count(part.split()) == 1:
                self._trail.append(flat.index(part.split()))
            elif part.split() not in flat and part.strip():
                self._pieces.append(Piece(part.strip(), self._trail[-1], "prose", number))

    def orders(self) -> list[list[Piece]]:
        """Return the code as it was sent and, if that differs, in the order of the handout.

        Both have every given cell. Neither has the checks, or a cell that installs the package.
        """
        sent = [p for p in self._pieces if p.kind != "prose" and p.text.strip()]
        for place in self._places("given-"):
            if (given := Piece(self._texts[place], place, "given")) not in sent:
                at = next((i for i, p in enumerate(sent) if p.place >= place), len(sent))
                sent.insert(at, given)
        unique: dict[Any, Piece] = {}
        for piece in sorted(sent, key=lambda p: (p.place, p.kind != "edited", p.kind != "given")):
            unique.setdefault((piece.text, piece.number > 0 or -piece.place - 1), piece)
        tidy = _after_what_they_need(list(unique.values()))
        return [sent] if tidy == sent else [sent, tidy]

    def written(self) -> tuple[list[Written], list[str]]:
        """Return the answer to each written question, and the text that belongs to none."""
        answers = {place: Written() for place in self._places("written-")}
        moved, stray = self._trail != sorted(self._trail), []
        for piece in self._pieces:
            wordy = piece.kind == "added" and (not names(piece.text).binds or _has_words(piece))
            text = piece.text.replace(BLANK, "").strip()
            if not text or not (piece.kind == "prose" or wordy):
                continue
            near = next((p for p in answers if 0 <= p - piece.place <= _PROSE_FROM), None)
            own = self._labelled.get(piece.number)
            copied = list(self._labelled.values()).count(own or -1) > 1
            if own is not None:
                answers[own].add(text)
            if near is not None and near != own and (own is None or copied):
                doubt = "It is taken from a cell of code." if wordy else ""
                if moved:
                    doubt = "Cells were moved or copied, so this may answer another question."
                answers[near].add(text, doubt)
            elif own is None and text not in stray and not (wordy and names(text) != Names()):
                stray.append(text)
        remarks = any(_has_words(piece) for piece in self._pieces if piece.number)
        for answer in answers.values():
            if not answer.texts and (stray or moved or remarks):
                answer.doubt = "Nothing is in its place. Look at their other text, and their code."
            elif re.search(r"!\[.*\]\(|<img", "".join(answer.texts)):
                answer.doubt = "It has a picture. Open the notebook."
        return list(answers.values()), stray


def _is_version(bound: set[str], given: set[str]) -> bool:
    """Say whether a cell binds what a given one does or, for the parameters, more or less."""
    nested = all(map(str.isupper, given)) and (bound <= given or given <= bound)
    return bool(bound and given) and (bound == given or nested)


def _has_words(piece: Piece) -> bool:
    """Say whether code has a comment or a string that may be a written answer."""
    return piece.kind != "prose" and bool(re.search(r"#|\"{3}|'{3}|[\"'].* \w+ ", piece.text))


def _after_what_they_need(pieces: list[Piece]) -> list[Piece]:
    """Keep the order, but run a cell only once the names that it uses exist."""
    waiting, ordered, bound = list(pieces), [], set[str]()

    def giver(piece: Piece) -> Piece | None:
        lacking = names(piece.text).needs - bound
        return next((p for p in waiting if p != piece and lacking & set(names(p.text).binds)), None)

    def take(piece: Piece) -> None:
        waiting.remove(piece)
        stack = [piece]
        while stack:
            if first := giver(stack[-1]):
                waiting.remove(first)
                stack.append(first)
            else:
                ordered.append(stack.pop())
                bound.update(names(ordered[-1].text).binds)

    while waiting:  # a cell that was added waits, and does not pull the handout's out of order
        take(next((p for p in waiting if p.kind != "added" or not giver(p)), waiting[0]))
    return ordered
