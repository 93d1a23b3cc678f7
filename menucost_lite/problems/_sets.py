"""A problem set: one MyST notebook that runs as its own solution, and the three faces made from it.

Those are a student's handout, its solutions, and a web page of the questions.
"""

from __future__ import annotations

import ast
import hashlib
import re
import textwrap
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from .._pages.notebooks import install_cell, plain_text
from .._pages.sources import as_notebook, code, markdown, pages, parse_page
from ._key import Key, pack

_RANGE = re.compile(r"^(\w+) = \S+  # from (\S+) to (\S+)$", re.M)


class Question(NamedTuple):
    """A variable that the student must define."""

    name: str
    points: int
    rtol: float | None  # None for a formula

    @property
    def terms(self) -> str:
        """Say how it is marked."""
        how = "any equivalent formula" if self.rtol is None else f"within {100 * self.rtol:g}%"
        return f"{self.points} point{'s' * (self.points != 1)}, {how}"


def role(cell: Any) -> str:
    """Say whether a cell is ``parameters``, an ``answer``, a ``rubric``, or shown as it is."""
    tags = cell.metadata.get("tags", [])
    return next((tag for tag in ("parameters", "answer", "rubric") if tag in tags), "")


def questions(cell: Any) -> list[Question]:
    """Read the calls to ``expect`` in a solution, without running it."""
    found = []
    for node in ast.parse(cell.source).body if role(cell) == "answer" else []:
        call = node.value if isinstance(node, ast.Expr) else None
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "problems.expect":
            given = {option.arg: option.value for option in call.keywords}
            if not (call.args and isinstance(call.args[0], ast.Name) and "points" in given):
                raise ValueError("problems.expect needs the name of a variable, and its points.")
            rtol = ast.literal_eval(given["rtol"]) if "rtol" in given else None
            found.append(Question(call.args[0].id, ast.literal_eval(given["points"]), rtol))
    return found


@dataclass(frozen=True)
class Source:
    """A problem set."""

    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> Source:
        """Read a set from its file."""
        return cls(path, path.read_text(encoding="utf-8"))

    @cached_property
    def cells(self) -> list[Any]:
        """All of its cells, solutions included."""
        return list(parse_page(self.text).cells)

    @property
    def title(self) -> str:
        """Its first heading."""
        found = re.search(r"^# (.+)", self.cells[0].source, re.M) if self.cells else None
        return found[1] if found else self.path.stem

    @property
    def questions(self) -> list[Question]:
        """Those that are checked by machine."""
        return [question for cell in self.cells for question in questions(cell)]

    @property
    def rubrics(self) -> list[dict[str, Any]]:
        """The points and the model answer of each question that is marked by hand."""
        cells = (cell for cell in self.cells if role(cell) == "rubric")
        return [{"points": cell.metadata["points"], "text": cell.source} for cell in cells]

    @property
    def summary(self) -> str:
        """Its title, and what it is worth."""
        checked = sum(question.points for question in self.questions)
        written = sum(rubric["points"] for rubric in self.rubrics)
        return f"{self.title}: {checked} points checked, {written} written"

    def ranges(self) -> dict[str, tuple[Decimal, Decimal]]:
        """Read lines such as ``THETA = 6.0  # from 4.0 to 8.0``."""
        text = "\n".join(cell.source for cell in self.cells if role(cell) == "parameters")
        return {name: (Decimal(low), Decimal(high)) for name, low, high in _RANGE.findall(text)}

    def draw(self, seed: str) -> dict[str, str]:
        """Draw each parameter from its range, in steps of the last digit of its lower end."""
        drawn = {}
        for name, (low, high) in self.ranges().items():
            step = Decimal(1).scaleb(int(low.as_tuple().exponent))
            digest = hashlib.sha256(f"{seed}\n{self.path.stem}\n{name}".encode()).digest()
            drawn[name] = str(low + step * (int.from_bytes(digest) % int((high - low) / step + 1)))
        return drawn

    def code(self, cell: Any, parameters: dict[str, str]) -> str:
        """Return a cell's text, with these values in place of the defaults and their ranges."""
        if role(cell) != "parameters":
            return str(cell.source)
        return _RANGE.sub(
            lambda m: f"{m[1]} = {parameters.get(m[1], m[0].split()[2])}", str(cell.source)
        )


def bundled() -> list[Source]:
    """List the book's problem sets."""
    return [Source.read(path) for path in pages("problem_sets")]


def find(name: str) -> Source:
    """Find a set by its number, or read an instructor's own."""
    sets = {str(int(source.path.name[:2])): source for source in bundled()}
    if name.lstrip("0") in sets:
        return sets[name.lstrip("0")]
    if not Path(name).is_file():
        raise ValueError(f"There is no problem set {name}. Give 1 to {len(sets)}, or a file.")
    source = Source.read(Path(name))
    names = [question.name for question in source.questions]
    if not names or len(set(names)) < len(names):
        raise ValueError(
            f"{name} needs cells tagged answer that expect variables of distinct names."
        )
    return source


BLANK = "YOUR ANSWER HERE"
_ADVICE = """\
Replace each `...` by your answer, and add as many cells as you like. The cell after an answer
checks it. Give symbols the names that the question uses. Before you hand in, choose *Kernel >
Restart Kernel and Run All Cells*, since that is how it will be graded. You may rename this file."""


def _marks(name: str, kind: str = "locked", **more: Any) -> dict[str, Any]:
    """Label a cell as nbgrader does. Grading runs none of the locked ones but ``given-*``."""
    flags = {"grade": "points" in more, "locked": kind == "locked", "solution": kind == "solution"}
    labels = {"grade_id": name, "schema_version": 3, "task": False, **flags, **more}
    return {"nbgrader": labels, "deletable": False, "editable": kind == "solution"}


def handout(
    source: Source, parameters: dict[str, str], keys: dict[str, Key], owner: str, site: str = ""
) -> Any:
    """Return the notebook that a student fills in. ``owner`` is a line that says whose it is."""
    cells, written = [], 0
    for place, cell in enumerate(source.cells):
        if role(cell) == "answer":
            if not (asked := questions(cell)):
                continue
            stub = "\n".join(f"{question.name} = ..." for question in asked)
            cells.append(code(stub, **_marks(f"work-{place}", "solution")))
            going_on = ["raises-exception"]  # so that Run All does not stop at a wrong answer
            for question in asked:
                test = f'check("{question.name}", {question.name})  # {question.terms}'
                marks = _marks(question.name, points=question.points)
                cells.append(code(test, **marks, tags=going_on))
        elif role(cell) == "rubric":
            written += 1
            cells.append(markdown(f"*{cell.metadata['points']} points, marked by hand.*"))
            # nbgrader wants points here. Zero keeps its total to what it can check.
            cells.append(markdown(BLANK, **_marks(f"written-{written}", "solution", points=0)))
        elif cell.cell_type == "code":
            cells.append(code(source.code(cell, parameters), **_marks(f"given-{place}")))
        else:
            cells.append(markdown(plain_text(cell.source)))
    key = textwrap.fill(pack(keys), 88)
    opening = (
        f'{owner}\nfrom menucost_lite.problems import Checker\n\ncheck = Checker("""\n{key}\n""")'
    )
    first = next(i for i, cell in enumerate(cells) if cell["cell_type"] == "code")
    hidden = {"jupyter": {"source_hidden": True}}
    cells[first:first] = [
        markdown(_ADVICE),
        install_cell(site),
        code(opening, **_marks("checker"), **hidden),
    ]
    return as_notebook(cells)


def label(cell: Any) -> str:
    """Return the name under which nbgrader knows a cell, if it has one."""
    metadata = cell.get("metadata")
    marks = metadata.get("nbgrader") if isinstance(metadata, dict) else None
    return str(marks.get("grade_id", "")) if isinstance(marks, dict) else ""


def points_of(notebook: Any) -> dict[str, int]:
    """Return what each checked answer in a handout is worth."""
    marks = (cell["metadata"].get("nbgrader", {}) for cell in notebook["cells"])
    return {mark["grade_id"]: mark["points"] for mark in marks if mark.get("points")}


def key_of(notebook: Any) -> str:
    """Return the key that a handout carries, without running the cell that holds it."""
    (opening,) = (cell["source"] for cell in notebook["cells"] if label(cell) == "checker")
    return str(re.findall(r'Checker\("""(.*?)"""', "".join(opening), re.S)[0])


def solutions(source: Source, parameters: dict[str, str]) -> Any:
    """Return the worked solutions and the rubrics, at one student's parameters."""
    cells = [
        code(source.code(cell, parameters))
        if cell.cell_type == "code"
        else markdown(plain_text(cell.source))
        for cell in source.cells
    ]
    return as_notebook(cells)


def questions_page(source: Source) -> str:
    """Return the questions alone, as MyST Markdown."""
    parts = []
    for cell in source.cells:
        if role(cell) == "answer":
            if asked := questions(cell):
                parts.append("; ".join(f"`{q.name}`: *{q.terms}*" for q in asked) + ".")
        elif role(cell) == "rubric":
            parts.append(f"*{cell.metadata['points']} points, marked by hand.*")
        elif cell.cell_type == "code":
            parts.append(f"```python\n{source.code(cell, {})}\n```")
        else:
            parts.append(cell.source)
    return "\n\n".join(parts) + "\n"
