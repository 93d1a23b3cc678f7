"""Read the list of a class: names alone, or an export from Canvas, Moodle or Blackboard."""

from __future__ import annotations

import csv
import re
import unicodedata
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .._tables.cells import as_text, listing, tidy
from .._tables.files import candidate_sheets, encoding_name, load_sheets, reading
from ..errors import DataError, DataNotice

MAX_STUDENTS = 1000
CODES = ("id", "canvas", "login", "email")  # what tells two students of one name apart
_MAX_BYTES = 10_000_000
_FILLER = re.compile(r"[\s,;|:-]*|\s*```\w*\s*|sep=.")  # an empty row, a rule or a Markdown fence
_HEADINGS = {
    "name": r"(student|name|studentname|fullname)s?",
    "first": r"firstname|givenname|forename|first",
    "last": r"lastname|surname|familyname|last",
    "id": r"sisuserid|idnumber|studentid|studentnumber|id",
    "login": r"sisloginid|username|login|loginid",
    "email": r"email|emailaddress",
    "section": r"section",
}
_PRETENDED = re.compile(r"student, test|test student|.*_previewuser", re.I)


class Roster(NamedTuple):
    """Each student's name and codes, and the headings of the file, which may name assignments."""

    students: list[dict[str, str]]
    headings: list[str]


def words(text: str) -> list[str]:
    """Split a name into words, without the case and the accents that file names lose."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def code_of(student: Mapping[str, Any]) -> str:
    """Return the best of a student's codes, if they have one."""
    return next((student[key] for key in CODES if student.get(key)), "")


def described(student: Mapping[str, Any]) -> str:
    """Name a student so that a namesake cannot be meant."""
    return f"{student['name']} ({code})" if (code := code_of(student)) else str(student["name"])


def read_table(path: Path, is_header: Callable[[list[str]], bool]) -> list[list[str]]:
    """Return the rows of a workbook or of text from its header on, or else its whole lines."""
    with reading(path, None, None) as notices:
        sheets = candidate_sheets(load_sheets(path, encoding=None, max_bytes=_MAX_BYTES), None)
        if not sheets[0].separator:
            lines = [[as_text(cell) for cell in row.cells] for row in sheets[0].rows]
            return next((lines[i:] for i, row in enumerate(lines[:10]) if is_header(row)), lines)
        if len(sheets) > 1:
            raise DataError("the archive holds several tables. Unzip it, and name one.")
        if guess := sheets[0].encoding_guessed:
            notices.append(
                f"it is read as {encoding_name(guess)}. If names look garbled, save it as UTF-8."
            )
        # The separator of a table of names shows in its header, and not in its numbers.
        text = sheets[0].text.splitlines(keepends=True)
        text = [line for line in text if not _FILLER.fullmatch(line.strip())]
        for start, line in enumerate(text[:10]):
            separator = max(",;\t|", key=line.count)
            try:
                rows = list(csv.reader(text[start:], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise DataError(str(error)) from None
            if is_header(rows[0]):
                if len(rows[0]) > 1:
                    return rows
                text = text[start:]
                break
        return [[re.sub(r'^"([^"]*)"$', r"\1", line.strip())] for line in text]


def read_roster(path: Path) -> Roster:
    """Read one name a line, or a table with a column of names."""
    rows = read_table(path, lambda row: bool(_columns(row)))
    with reading(path, None, None):
        if rows and (columns := _columns(rows[0])):
            headings = [tidy(cell) for cell in rows.pop(0)]
        else:
            columns, headings = {"name": 0}, []
            _require_names_alone(rows)
        students = [s for row in rows if (s := _student(row, columns, path))]
        _check(students)
    return Roster(students, headings)


def _columns(header: list[str]) -> dict[str, int]:
    plain, found = ["".join(words(cell)) for cell in header], {}
    for key, pattern in _HEADINGS.items():
        if places := [i for i, cell in enumerate(plain) if re.fullmatch(pattern, cell)]:
            found[key] = min(places, key=lambda i: plain[i] == "id")
    if "id" in plain and "section" in found and plain[0] in ("student", "lastname"):  # Canvas
        found["canvas"] = plain.index("id")
        if found["id"] == found["canvas"]:
            del found["id"]
    return found if "name" in found or {"first", "last"} <= set(found) else {}


def _require_names_alone(rows: list[list[str]]) -> None:
    """Refuse a table whose header is not understood, so that it does not become a student."""
    lines = ["\t".join(filter(None, row)) for row in rows]
    tabular = all(re.search(r"[\t;]|,.*,", line) for line in lines) or any(
        re.search(r"[,;\t] *(\S+@|\w*\d\d)", line) for line in lines
    )
    if lines and tabular:
        raise DataError(
            f"it is a table, but its first row, {listing(lines[:1])}, has no known heading. "
            "Head the columns name (or first name and last name), id, username and email."
        )


def _student(row: list[str], columns: dict[str, int], path: Path) -> dict[str, str] | None:
    cells = {key: " ".join(row[i].split()) if i < len(row) else "" for key, i in columns.items()}
    parts = [cells.get("first", ""), cells.get("last", "")]
    if "name" in cells and "first" in cells and "last" not in cells:
        parts[1] = cells.pop("name")
    name = unicodedata.normalize("NFC", cells.get("name") or " ".join(filter(None, parts)))
    codes = {key: tidy(cells.get(key, "")) for key in (*CODES, "section")}
    student = {"name": name, **{key: code for key, code in codes.items() if code}}
    if "last" in cells:
        student |= {"first": parts[0], "last": parts[1]}
    if not code_of(student) and ("canvas" in columns or name.casefold() == "points possible"):
        return None  # Canvas has rows about the assignments
    if "id" not in student and any(map(_PRETENDED.fullmatch, (name, codes["login"]))):
        message = f"{path.name}: {name!r} is the system's own test student, and is left out."
        warnings.warn(message, DataNotice, stacklevel=2)
        return None
    return student


def _check(students: list[dict[str, str]]) -> None:
    if not 0 < len(students) <= MAX_STUDENTS:
        raise DataError(f"it lists {len(students)} students; give from 1 to {MAX_STUDENTS}.")
    seen = set()
    for place, student in enumerate(students, 1):
        name = student["name"]
        if not name or any(unicodedata.category(c) == "Cc" for c in "".join(student.values())):
            raise DataError(f"student {place} has no name, or one with a control character.")
        for key in [key for key in CODES if key in student] or ["name"]:
            if (mark := (key, student[key].casefold())) in seen:
                raise DataError(
                    f"{student[key]!r} is listed twice. Give each student one row, and two "
                    "students of one name their own entries in a column headed id."
                )
            seen.add(mark)
