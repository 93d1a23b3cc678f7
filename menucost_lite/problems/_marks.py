"""The table of marks: grading fills it in, the instructor completes it, and export totals it."""

from __future__ import annotations

import codecs
import importlib.util
import math
import re
import textwrap
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from tqdm import tqdm

from .._numbers import checked_count
from .._output import as_csv, make_folder, new_folder
from .._tables.cells import listing, tidy
from ._inbox import Entry, collect
from ._key import UNANSWERED
from ._release import read_record
from ._roster import code_of, described, read_table
from ._sets import key_of, points_of
from ._submission import Submission, Written

if TYPE_CHECKING:
    from ._sandbox import Outcome

_HEAD = """<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<style>body{font:1rem/1.5 sans-serif;max-width:52rem;margin:auto;padding:1rem}img{max-width:100%}
td,th{text-align:left;vertical-align:top;padding:.2rem 1rem .2rem 0}pre{overflow-x:auto}
.code{background:#f3f3f3;padding:.5rem}blockquote{white-space:pre-wrap}</style>"""


def grade(
    release: Path,
    submissions: Path,
    folder: Path,
    seconds: tuple[int, int],
    workers: int,
    isolate: bool = False,
) -> str:
    """Write ``grades.csv``, ``written.md`` and ``feedback/``, and return a summary."""
    if not all(map(importlib.util.find_spec, ("nbgrader", "ipykernel", "psutil"))):
        raise ValueError('Grading needs nbgrader. Install the extra: pip install ".[grading]"')
    from . import _sandbox

    record, stop = read_record(release), threading.Event()
    for name, limit in zip(("--cell-seconds", "--seconds"), seconds, strict=True):
        checked_count(name, limit, 1, 86_400)
    workers = checked_count("--workers", workers, 1, 256)
    if folder.resolve().is_relative_to(submissions.resolve()):
        raise ValueError(f"{folder} is inside the submissions. Choose a folder beside them.")
    if isolate:
        _sandbox.require_isolation()
    limits = _sandbox.Limits(*seconds, isolate)

    def examine(entry: Entry) -> tuple[Outcome, list[Written], list[str]]:
        if entry.owner is None or entry.cells is None:
            return _sandbox.Outcome(entry.status), [], []
        handout = entry.owner["notebook"]
        work, asked = Submission(entry.cells, handout), list(points_of(handout))
        return _sandbox.run(work.orders(), key_of(handout), asked, limits, stop), *work.written()

    with new_folder(folder) as draft, ThreadPoolExecutor(workers) as pool:
        entries, rows, texts = collect(submissions, record["students"]), [], []
        try:
            results = tqdm(pool.map(examine, entries), "Grading", len(entries), disable=None)
            for entry, (outcome, answers, stray) in zip(entries, results, strict=True):
                entry.flags += ["Some text is under no written question."] * bool(stray)
                rows.append(_row(entry, outcome, answers, record, draft))
                texts += [(entry, answers, stray)] if entry.owner else []
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
        # Whole numbers stay whole: where the decimal mark is a comma, 2.0 can be read as 20.
        table = pd.DataFrame(rows).convert_dtypes().set_index("student")
        (draft / "grades.csv").write_bytes(codecs.BOM_UTF8 + as_csv(table, quote_text=True))
        (draft / "written.md").write_text(_for_marking(texts, record), encoding="utf-8")
    counts = ", ".join(f"{n} {status}" for status, n in Counter(table["status"]).most_common())
    return (
        f"{counts}; {sum(bool(row['flags']) for row in rows)} flagged. "
        f"See {folder / 'grades.csv'}, and mark {folder / 'written.md'} by hand."
    )


def _worth(record: dict[str, Any]) -> tuple[dict[str, int], int]:
    """Return the points of each checked answer, and of the written ones together."""
    written = sum(rubric["points"] for rubric in record["rubrics"])
    return points_of(record["students"][0]["notebook"]), written


def _row(
    entry: Entry, outcome: Outcome, answers: list[Written], record: dict[str, Any], folder: Path
) -> dict[str, Any]:
    """Return a row of the table, and write its page of feedback."""
    student, (points, written) = entry.student or {}, _worth(record)
    ran, page = outcome.status == "graded", ""
    verdicts = {name: outcome.verdicts.get(name, UNANSWERED) for name in points if ran}
    scores = {name: 0 if verdict else points[name] for name, verdict in verdicts.items()}
    flags = entry.flags + (outcome.doubts if any(verdicts.values()) else [])
    flags += [] if ran else outcome.remarks
    flags += [f"Written answer {i}: {a.doubt}" for i, a in enumerate(answers, 1) if a.doubt]
    if ran:
        made = len(list(make_folder(folder / "feedback").glob(f"{student['stem']}.*")))
        page = f"feedback/{student['stem']}{f'.{made + 1}' if made else ''}.html"
        text = _page(student, scores, outcome, answers, record)
        (folder / page).write_text(text, encoding="utf-8", errors="replace")
    hints = [f"{name}: {verdict}" for name, verdict in verdicts.items() if verdict]
    return {
        "student": student.get("name", ""),
        "id": code_of(student),
        "file": entry.file,
        "status": entry.status if ran else outcome.status,
        "flags": " | ".join(flags),
        "checked": sum(scores.values()) if ran else None,
        "checked_max": sum(points.values()),
        **{f"written_{i}": None for i, _ in enumerate(record["rubrics"], 1)},
        "written": None,
        "written_max": written,
        "feedback": " | ".join(hints + outcome.remarks).encode(errors="replace").decode(),
        "feedback_file": page,
        **{f"points_{name}": scores.get(name) for name in points},
        "copy": student.get("token", ""),
    }


def _for_marking(
    texts: list[tuple[Entry, list[Written], list[str]]], record: dict[str, Any]
) -> str:
    """Set all answers to a question under its rubric, as indented text that cannot be markup."""

    def shown(entry: Entry, paragraphs: list[str], doubt: str = "") -> list[str]:
        heading = f"{described(entry.student or {})} ({entry.file}):"
        lines = [heading, *([f"[FLAG] {doubt}"] if doubt else []), "\n\n".join(paragraphs)]
        return ["---", textwrap.indent("\n".join(lines), "    ")]

    parts = [f"# {record['title']}: written answers"]
    for i, rubric in enumerate(record["rubrics"]):
        parts += [f"## Question {i + 1}, for {rubric['points']} points", rubric["text"]]
        for entry, answers, _ in texts:
            parts += shown(entry, answers[i].texts or ["(Blank.)"], answers[i].doubt)
    if other := [part for entry, _, stray in texts if stray for part in shown(entry, stray)]:
        parts += ["## Other text", "This was under no written question. It may answer one.", *other]
    return "\n\n".join(parts) + "\n"


def _page(
    student: dict[str, Any],
    scores: dict[str, int],
    outcome: Outcome,
    answers: list[Written],
    record: dict[str, Any],
) -> str:
    """Return a page that has no script, and loads nothing."""
    points, written = _worth(record)
    earned, checked = sum(scores.values()), sum(points.values())
    title = escape(record["title"])
    parts = [
        f"{_HEAD}<title>{title}</title><h1>{title}</h1><p>For {escape(described(student))}</p>",
        f"<p>The set is worth {checked + written} points. You have <b>{earned} of the {checked} "
        f"that are checked by machine</b>. The other {written} are marked by hand.</p>",
        "<table><tr><th>Answer<th>Points<th>Comment",
    ]
    for name, score in scores.items():
        comment = escape(outcome.verdicts.get(name, UNANSWERED) or "Right.")
        share = f"{score}&nbsp;of&nbsp;{points[name]}"
        parts.append(f"<tr><td><code>{name}</code><td>{share}<td>{comment}")
    parts += ["</table>", *(f"<p>{escape(remark)}</p>" for remark in outcome.remarks)]
    for i, (answer, rubric) in enumerate(zip(answers, record["rubrics"], strict=True), 1):
        text = escape("\n\n".join(answer.texts) or "(Nothing was found in its place.)")
        parts.append(f"<h2>Written answer {i}, for {rubric['points']} points</h2>")
        parts.append(f"<blockquote>{text}</blockquote>")
    parts.append("<h2>Your code, as it ran</h2>")
    for piece, outputs in outcome.shown:
        parts.append(f"<h3>{f'Cell {piece.number}' if piece.number else 'Given'}</h3>")
        parts += [f'<pre class="code">{escape(piece.text)}</pre>', *map(_output, outputs)]
    return "\n".join(parts) + "\n"


def _output(output: Any) -> str:
    data = output.get("data", {})
    if re.fullmatch(r"[\w+/=\s]+", picture := str(data.get("image/png", ""))):
        return f'<img alt="Output of the cell" src="data:image/png;base64,{picture}">'
    error = f"{output['ename']}: {output['evalue']}" if "ename" in output else ""
    text = str(error or output.get("text") or data.get("text/plain", ""))
    return f"<pre>{escape(text[:5000])}</pre>"


Marked = list[tuple[dict[str, Any], float]]


def export(release: Path, grades: Path, folder: Path, column: str | None) -> str:
    """Write the totals and the import files, all or nothing, and return a summary."""
    record = read_record(release)
    students, (points, written) = record["students"], _worth(record)
    checked = sum(points.values())
    if len(tables := sorted(path.name for path in grades.glob("grades*.*"))) > 1:
        raise ValueError(f"{grades} holds {listing(tables)}. Give the file that has your marks.")
    marks, notes = _marks(grades / "grades.csv" if grades.is_dir() else grades, record, checked)
    most = checked + written
    totals = pd.DataFrame(
        [
            (s["name"], code_of(s), *marks.get(s["token"], (None, None, None)), most)
            for s in students
        ],
        columns=["student", "id", "checked", "written", "total", "total_max"],
    )
    # A blank in an import file could erase a mark that is already in the gradebook.
    marked = [(s, marks[s["token"]][2]) for s in students if s["token"] in marks]
    column = column or _column(record)
    files = _imports(marked, column, most, students)
    with new_folder(folder) as draft:
        for name, table in {"totals.csv": totals, **files}.items():
            content = as_csv(table.set_index(table.columns[0]), quote_text=True)
            bom = codecs.BOM_UTF8 if name in ("totals.csv", "blackboard.csv") else b""
            (draft / name).write_bytes(bom + content)
        with pd.ExcelWriter(draft / "totals.xlsx", engine="openpyxl") as workbook:
            totals.to_excel(workbook, sheet_name="Totals", index=False)
            for row in workbook.sheets["Totals"].iter_rows(max_col=2):
                for cell in row:
                    cell.data_type, cell.number_format = "s", "@"
    lines = [f"Wrote {', '.join(['totals.csv', 'totals.xlsx', *files])} to {folder}."]
    lines += [f"The marks are under the heading {column!r}.", *notes]
    if without := [described(s) for s in students if s["token"] not in marks]:
        lines.append(f"No mark, so left out of the import files: {listing(without)}.")
    if len(files) < 3:
        lines.append(
            "Another system's file needs its IDs. Give its class list to: "
            f"menucost-lite problems add {release} --students FILE"
        )
    return "\n".join(lines)


def _marks(
    path: Path, record: dict[str, Any], most: float
) -> tuple[dict[str, tuple[float, ...]], list[str]]:
    """Read the table as a spreadsheet may have saved it, and name all that is wrong with it."""
    needed = {"student", "status", "checked", "written"}
    header, *rows = read_table(path, lambda row: needed <= set(row)) or [[]]
    if not needed <= set(header):
        raise ValueError(f"{path} is not the grades.csv that grade wrote, or has lost a column.")
    marks, faults, notes = dict[str, tuple[float, ...]](), [], []
    for cells in rows:
        row = dict.fromkeys(header, "") | dict(zip(header, map(tidy, cells), strict=False))
        entered = any(row[name] for name in header if re.fullmatch(r"checked|written(_\d+)?", name))
        if not entered and row["status"] not in ("graded", "held"):
            continue
        try:
            student = _whose(row, record["students"])
            if row["status"] == "held":
                raise ValueError("read its flags, then set its status to graded or delete the row")
            if student["token"] in marks:
                raise ValueError("two rows have marks; delete the one that does not count")
            marks[student["token"]] = (0.0,)
            checked, written = _number(row, "checked", most), _written(row, record["rubrics"])
            marks[student["token"]] = (checked, written, round(checked + written, 6))
            parts = [_number(row, n, most) for n in header if n.startswith("points_") and row[n]]
            if parts and not math.isclose(sum(parts), checked):
                notes.append(
                    f"{described(student)}: checked is {checked:g}, and that counts, though the "
                    f"columns points_ add up to {sum(parts):g}."
                )
        except ValueError as error:
            who = " ".join(filter(None, [row["student"] or row.get("file"), row.get("id")]))
            faults.append(f"\n  {who}: {error}.")
    if faults or not marks:
        more = f"\n  And {len(faults) - 20} more." if len(faults) > 20 else ""
        raise ValueError(f"{path} is not ready.{''.join(faults[:20]) or ' It has no marks.'}{more}")
    return marks, notes


def _whose(row: dict[str, str], students: list[dict[str, Any]]) -> dict[str, Any]:
    """Go by the column ``copy``, which a spreadsheet leaves alone, as it does not an ID."""
    named = [s for s in students if tidy(s["name"]) == row["student"]]
    found = [s for s in students if s["token"] == row["copy"]] if row.get("copy") else named
    if len(found) != 1:
        raise ValueError("it is not the row of one student in this release")
    if named and found[0] not in named:
        raise ValueError(f"its column copy is that of {described(found[0])}")
    return found[0]


def _written(row: dict[str, str], rubrics: list[dict[str, Any]]) -> float:
    parts = {f"written_{i}": rubric["points"] for i, rubric in enumerate(rubrics, 1)}
    if parts and not any(map(row.get, parts)):
        return _number(row, "written", sum(parts.values()))
    total = round(sum(_number(row, name, most) for name, most in parts.items()), 6)
    if row["written"] and not math.isclose(_number(row, "written", math.inf), total):
        raise ValueError(f"written is {row['written']}, but its parts add up to {total:g}")
    return total


def _number(row: dict[str, str], name: str, most: float) -> float:
    if not (text := row.get(name, "")):
        raise ValueError(f"{name} is empty; enter the points, even if they are 0")
    if not re.fullmatch(r"\d+([.,]\d*)?|[.,]\d+", text) or float(text.replace(",", ".")) > most:
        raise ValueError(f"{name} is {text!r}, not a number from 0 to {most:g}")
    return float(text.replace(",", "."))


def _column(record: dict[str, Any]) -> str:
    """Take the heading that the class list has for this set, since it holds the system's ID."""
    short = record["title"].partition(":")[0]
    pattern = re.compile(rf"{re.escape(short)}(:.*| \(\d+\)| \[.*)?", re.I)
    found = list(filter(pattern.fullmatch, record.get("headings", [])))
    return str(found[0] if len(found) == 1 else short)


def _imports(
    marked: Marked, column: str, most: float, students: list[dict[str, Any]]
) -> dict[str, pd.DataFrame]:
    """Lay out a file for each system that could tell every marked student from the others."""

    def table(**keys: str) -> pd.DataFrame:
        rows = [[*(s.get(key, "") for key in keys), total] for s, total in marked]
        return pd.DataFrame(rows, columns=[*keys.values(), column])

    def all_have(*keys: str) -> bool:
        return all(any(map(student.get, keys)) for student, _ in marked)

    files = {}
    if all_have("canvas", "id", "login") or len({s["name"] for s in students}) == len(students):
        canvas = table(
            name="Student", canvas="ID", id="SIS User ID", login="SIS Login ID", section="Section"
        )
        possible = pd.DataFrame([["Points Possible", "", "", "", "", most]], columns=canvas.columns)
        files["canvas.csv"] = pd.concat([possible, canvas])
    if all_have("id") or all_have("email") or all_have("login"):
        files["moodle.csv"] = table(
            name="Full name", id="ID number", email="Email address", login="Username"
        )
    if all_have("login"):
        files["blackboard.csv"] = table(
            last="Last Name", first="First Name", login="Username", id="Student ID"
        )
    return files
