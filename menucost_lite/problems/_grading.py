"""Match a folder of submissions to a class, grade each, and report."""

from __future__ import annotations

import importlib.util
import textwrap
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from tqdm import tqdm

from .._numbers import checked_count
from .._output import as_csv, make_folder, new_folder
from ._handout import BLANK
from ._release import read_record

if TYPE_CHECKING:
    from ._submission import Outcome

_MAX_BYTES = 50_000_000


@dataclass
class Entry:
    """A row of the report: a file, a student, or both."""

    file: str
    student: dict[str, Any] | None
    notebook: Any
    outcome: Outcome | None  # None until it has been run


def grade(
    release: Path, submissions: Path, folder: Path, limits: tuple[int, int], workers: int
) -> str:
    """Write ``grades.csv``, ``written.md`` and ``feedback/``, and return a summary."""
    if not all(map(importlib.util.find_spec, ("nbgrader", "ipykernel", "psutil"))):
        raise ValueError('Grading needs nbgrader. Install the extra: pip install ".[grading]"')
    from ._submission import run

    record, stop = read_record(release), threading.Event()
    for name, limit in zip(("--cell-seconds", "--seconds"), limits, strict=True):
        checked_count(name, limit, 1, 86_400)
    workers = checked_count("--workers", workers, 1, 256)
    if folder.resolve().is_relative_to(submissions.resolve()):
        raise ValueError(f"{folder} is inside the submissions. Choose a folder beside them.")
    with new_folder(folder) as draft, ThreadPoolExecutor(workers) as pool:
        entries = _collect(submissions, record["students"])
        jobs = [
            (entry, pool.submit(run, entry.notebook, entry.student["notebook"], limits, stop))
            for entry in entries
            if entry.student and not entry.outcome
        ]
        try:
            for entry, job in tqdm(jobs, "Grading", disable=None):
                entry.outcome = job.result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
        table = _table(entries, record, draft)
        (draft / "grades.csv").write_bytes(b"\xef\xbb\xbf" + as_csv(table, quote_text=True))
        (draft / "written.md").write_text(_written(entries, record), encoding="utf-8")
    counts = ", ".join(f"{n} {status}" for status, n in Counter(table["status"]).most_common())
    return f"{counts}. See {folder / 'grades.csv'}, and mark {folder / 'written.md'} by hand."


def _collect(folder: Path, students: list[dict[str, Any]]) -> list[Entry]:
    """Read every file before any is run, and tell whose it is from what is inside it."""
    from ._submission import Outcome, cleaned

    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder of submissions.")
    entries = []
    for path in sorted(folder.rglob("*")):
        relative = path.relative_to(folder)
        if not path.is_file() or any(p.startswith((".", "__MACOSX")) for p in relative.parts):
            continue
        entry = Entry(relative.as_posix(), None, None, None)
        try:
            with path.open("rb") as file:
                content = file.read(_MAX_BYTES + 1)
            owners = [student for student in students if student["token"].encode() in content]
            entry.student = owners[0] if len(owners) == 1 else None
            if len(content) > _MAX_BYTES:
                entry.outcome = Outcome("unreadable", [f"It is over {_MAX_BYTES // 10**6} MB."])
            elif entry.student:
                entry.notebook = cleaned(content, entry.student["notebook"])
            else:
                whose = " and ".join(owner["name"] for owner in owners) or "no one in this release"
                entry.outcome = Outcome("unmatched", [f"It has the handout of {whose}."])
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            entry.outcome = Outcome("unreadable", ["It is not a whole .ipynb file."])
        entries.append(entry)
    if not entries:
        raise ValueError(f"{folder} has no files.")
    ordered = []
    for student in students:
        own = [entry for entry in entries if entry.student is student]
        ordered += own or [Entry("", student, None, Outcome("missing"))]
    return ordered + [entry for entry in entries if entry.student is None]


def _table(entries: list[Entry], record: dict[str, Any], folder: Path) -> pd.DataFrame:
    marks = (
        cell["metadata"].get("nbgrader", {}) for cell in record["students"][0]["notebook"]["cells"]
    )
    points = {mark["grade_id"]: mark["points"] for mark in marks if mark.get("points")}
    copies = Counter(entry.student["stem"] for entry in entries if entry.student)
    rows, seen = [], Counter[str]()
    for entry in entries:
        assert entry.outcome is not None
        student, outcome, page = entry.student or {"name": "", "stem": ""}, entry.outcome, ""
        seen[stem := student["stem"]] += 1
        if outcome.page:
            page = f"feedback/{stem}{f'.{seen[stem]}' if copies[stem] > 1 else ''}.html"
            make_folder(folder / "feedback")
            (folder / page).write_bytes(outcome.page)
        shared = [f"One of {copies[stem]} files from the same handout."] if copies[stem] > 1 else []
        rows.append({
            "student": student["name"],
            "file": entry.file,
            "status": outcome.status,
            "checked": sum(outcome.scores.values()) if outcome.scores else None,
            "checked_max": sum(points.values()),
            "written": None,
            "written_max": sum(rubric["points"] for rubric in record["rubrics"]),
            "feedback": " | ".join([*shared, *outcome.remarks]),
            "feedback_file": page,
            **{f"points_{name}": outcome.scores.get(name) for name in points},
        })  # fmt: skip
    return pd.DataFrame(rows).set_index("student")


def _written(entries: list[Entry], record: dict[str, Any]) -> str:
    """Set all answers to a question under its rubric, as indented text that cannot be markup."""
    from ._submission import label

    parts = [f"# {record['title']}: written answers"]
    for number, rubric in enumerate(record["rubrics"], 1):
        parts += [f"## Question {number}, for {rubric['points']} points", rubric["text"]]
        for entry in entries:
            if entry.student and entry.notebook:
                found = [c.source for c in entry.notebook.cells if label(c) == f"written-{number}"]
                text = found[0] if found else "(The cell is gone; look in the notebook.)"
                text = text.replace(BLANK, "") or "(Blank.)"
                answer = f"{entry.student['name']} ({entry.file}):\n{text}"
                parts += ["---", textwrap.indent(answer, "    ")]
    return "\n\n".join(parts) + "\n"
