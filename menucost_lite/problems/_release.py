"""Solve a set at each student's parameters, and write their notebooks and the record of them."""

from __future__ import annotations

import contextlib
import hashlib
import io
import json
import re
import warnings
from collections import Counter
from concurrent.futures import Executor
from itertools import count, repeat
from pathlib import Path
from typing import Any, NamedTuple

from nbformat import from_dict
from tqdm import tqdm

from .._output import make_folder, new_folder, write_whole
from .._pages.sources import as_bytes
from .._tables.cells import listing
from ._key import Key, declared
from ._roster import CODES, MAX_STUDENTS, Roster, code_of, described, words
from ._sets import Source, handout, solutions

RECORD = "release.json"
FORMAT = 1
_DRAWS = 10


def for_oneself(source: Source, folder: Path, seed: str | None, site: str) -> Path:
    """Write one notebook, with its checks and without its solutions."""
    path = make_folder(folder) / f"problems-{source.path.stem}.ipynb"
    if path.exists():
        raise ValueError(f"{path} already exists, and may hold your work. Move it first.")
    notebook = handout(source, *solve_for(source, seed), "# Run this cell first.", site)
    write_whole(path, as_bytes(notebook))
    return path


def release(
    source: Source,
    roster: Roster,
    seed: str | None,
    site: str,
    folder: Path,
    executor: Executor | None,
) -> None:
    """Write ``handouts/``, ``solutions/`` and the record, all or nothing."""
    record = {
        "format": FORMAT,
        "title": source.title,
        "rubrics": source.rubrics,
        # The first releases have none of these five, so nothing may rely on them.
        "set": source.path.stem,
        "source": source.text,
        "seed": seed,
        "site": site,
        "headings": roster.headings,
        "students": [],
    }
    with new_folder(folder) as draft:
        _enrol(record, roster.students, _solved(source, roster.students, record, executor), draft)


def add(folder: Path, roster: Roster) -> str:
    """Give a handout to each student who has none, and note the others' IDs. Return a summary."""
    record = read_record(folder)
    known = len(record["students"])
    new = _newcomers(roster.students, record["students"])
    if known + len(new) > MAX_STUDENTS:
        raise ValueError(f"A class may have up to {MAX_STUDENTS} students.")
    record["headings"] = roster.headings or record.get("headings", [])
    try:
        source = Source(Path(f"{record['set']}.md"), record["source"])
        copies, lenders = _solved(source, new, record, None), []
    except (KeyError, ValueError):  # the set as it stands today may ask other questions
        lenders = [record["students"][(known - 1 - i) % known] for i, _ in enumerate(new)]
        copies = [_borrowed(lender, folder) for lender in lenders]
    paths = _enrol(record, new, copies, folder)
    lines = [f"Wrote {path} for {described(s)}." for path, s in zip(paths, new, strict=True)]
    if lenders:
        lines.append(
            "This release cannot be solved afresh, so they have its questions with the parameters "
            f"of {listing(map(described, lenders))}, in that order."
        )
    return "\n".join(lines) or "Everyone has a handout already. Their IDs are recorded."


class _Copy(NamedTuple):
    """A handout that is not yet anyone's."""

    parameters: dict[str, str]
    notebook: Any
    solutions: bytes


def _solved(
    source: Source, students: list[dict[str, str]], record: Any, executor: Executor | None
) -> list[_Copy]:
    if record["seed"] is None:
        solved = [solve_for(source, None)] * len(students)
    else:
        taken = {tuple(student["parameters"].values()) for student in record["students"]}
        seeds = _seeds(source, list(map(described, students)), record["seed"], taken)
        work = (executor.map if executor else map)(solve_for, repeat(source), seeds)
        solved = list(tqdm(work, "Solving", len(students), disable=None))
    first = f"# Run this cell first. It is copy-{'0' * 20}.", record.get("site", "")
    return [
        _Copy(drawn, handout(source, drawn, keys, *first), as_bytes(solutions(source, drawn)))
        for drawn, keys in solved
    ]


def _borrowed(lender: dict[str, Any], folder: Path) -> _Copy:
    notebook = from_dict(lender["notebook"])  # type: ignore[no-untyped-call]
    notebook.cells[0].source = re.sub(r"\n\nFor .*", "", notebook.cells[0].source, count=1)
    worked = sorted(folder.glob(f"solutions/*-{lender['stem']}.ipynb"), key=lambda p: len(p.name))
    return _Copy(lender["parameters"], notebook, worked[0].read_bytes() if worked else b"")


def _enrol(
    record: dict[str, Any], students: list[dict[str, str]], copies: list[_Copy], folder: Path
) -> list[Path]:
    """Address each copy and write it. The record goes last, and if that fails nothing stays."""
    prefix = record.get("set", "problems")
    stems = {student["stem"] for student in record["students"]}
    stems |= {path.stem.removeprefix(f"{prefix}-") for path in folder.glob("*/*.ipynb")}
    files = {}
    for student, (parameters, notebook, worked) in zip(students, copies, strict=True):
        identity = [record.get("set", record["title"]), record.get("seed"), described(student)]
        token = f"copy-{hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:20]}"
        for cell in notebook.cells:
            cell.source = re.sub(r"copy-[0-9a-f]{20}", token, cell.source)
        notebook.metadata["menucost_lite"] = {"copy": token}
        notebook.cells[0].source = _addressed(notebook.cells[0].source, described(student))
        stem = _stem(student, stems)
        for kind, content in {"handouts": as_bytes(notebook), "solutions": worked}.items():
            if content:
                files[folder / kind / f"{prefix}-{stem}.ipynb"] = content
        own = {"stem": stem, "token": token, "parameters": parameters, "notebook": notebook}
        record["students"].append(student | own)
    with contextlib.ExitStack() as undo:
        for path, content in files.items():
            make_folder(path.parent)
            write_whole(path, content)
            undo.callback(path.unlink)
        write_whole(folder / RECORD, json.dumps(record, indent=1).encode())
        undo.pop_all()
    return [path for path in files if path.parent.name == "handouts"]


def _newcomers(listed: list[dict[str, str]], enrolled: list[Any]) -> list[dict[str, str]]:
    """Return those who are not enrolled, and give those who are any codes that they lacked."""

    def same(one: Any, other: Any) -> bool:
        if shared := [key for key in CODES if key in one and key in other]:
            return bool(one[shared[0]].casefold() == other[shared[0]].casefold())
        return sorted(words(one["name"])) == sorted(words(other["name"]))

    matches = [[old for old in enrolled if same(student, old)] for student in listed]
    for i, student in enumerate(listed):
        exact = [old for old in matches[i] if described(old) == described(student)]
        matches[i] = exact or matches[i]
    claims = Counter(old["token"] for found in matches for old in found)
    for student, found in zip(listed, matches, strict=True):
        if len(found) > 1 or any(claims[old["token"]] > 1 for old in found):
            raise ValueError(
                f"It is not clear which {student['name']} is in the release already. "
                "List that student alone, with their ID, and then add the other."
            )
        for old in found:
            old.update(student | old)
    return [student for student, found in zip(listed, matches, strict=True) if not found]


def read_record(folder: Path) -> dict[str, Any]:
    """Read what :func:`release` wrote."""
    try:
        record: dict[str, Any] = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        version = record["format"]
    except (OSError, ValueError, KeyError, TypeError):
        raise ValueError(
            f"{folder} has no readable {RECORD}. Name the folder that release --students wrote."
        ) from None
    if version != FORMAT:
        raise ValueError(f"{folder} was released by a newer menucost-lite. Upgrade the package.")
    return record


def _seeds(source: Source, names: list[str], seed: str, taken: set[Any]) -> list[str]:
    """Give each name its own seed, and another if a classmate already has those parameters."""
    seeds = []
    for name in names:
        for again in range(20):
            own = f"{seed}\n{name}\n{again}"
            if (drawn := tuple(source.draw(f"{own}\n0").values())) not in taken:
                break
        taken.add(drawn)
        seeds.append(own)
    return seeds


def _addressed(opening: str, name: str) -> str:
    title, _, rest = opening.partition("\n")
    escaped = "".join(c if c.isalnum() or c in " ,.-'()" else f"&#{ord(c)};" for c in name)
    return f"{title}\n\nFor {escaped}\n{rest}"


def _stem(student: dict[str, str], taken: set[str]) -> str:
    """Make a file name that is safe, and distinct even where case is ignored."""
    both = f"{student['name'][:40]} {code_of(student | {'email': ''})[:20]}"
    plain = re.sub(r"[\W_]+", "-", both.casefold()).strip("-") or "student"
    stem = next(s for i in count(1) if (s := plain if i == 1 else f"{plain}-{i}") not in taken)
    taken.add(stem)
    return stem


def solve(source: Source, parameters: dict[str, str]) -> dict[str, Key]:
    """Execute every cell, with all of the solutions' own checks."""
    namespace: dict[str, Any] = {"__name__": "__main__"}
    declared.clear()
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        for cell in source.cells:
            if cell.cell_type == "code":
                exec(compile(source.code(cell, parameters), source.path.name, "exec"), namespace)
    keys = {}
    for question, key in zip(source.questions, declared, strict=True):
        if (question.rtol is None) != bool(key["symbols"]):
            raise ValueError(
                f"{question.name}: a number must state its rtol, and a formula must not."
            )
        keys[question.name] = key
    return keys


def solve_for(source: Source, seed: str | None) -> tuple[dict[str, str], dict[str, Key]]:
    """Draw parameters until the solutions pass. Without a seed, take the defaults."""
    for attempt in range(1 if seed is None else _DRAWS):
        parameters = {} if seed is None else source.draw(f"{seed}\n{attempt}")
        try:
            return parameters, solve(source, parameters)
        except Exception as error:  # an instructor's own set can fail in any way
            failure = f"{type(error).__name__}: {error}"
    raise ValueError(f"The solutions of {source.path.name} fail at {parameters}. {failure}")
