"""Read a folder or a zip of submissions, and tell whose each file is. Nothing is unpacked."""

from __future__ import annotations

import contextlib
import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO, Any

from ._roster import described, words
from ._sets import points_of
from ._submission import read_cells

MAX_BYTES, MAX_TOTAL, MAX_FILES = 50_000_000, 2_000_000_000, 5000
# What each system puts before the name that the student chose.
_CANVAS = re.compile(r"([^_]*)_(?:late_)?(\d+)_\d+_(.+)", re.I)
_BLACKBOARD = re.compile(r"(.+?)_attempt_\d{4}(?:-\d\d){5}(.*)", re.I)
_MOODLE = re.compile(r"(.+?)_\d+_assignsubmission_[a-z]+_?(.*)")
Student = dict[str, Any]


@dataclass
class Entry:
    """A row of the report: a file, a student, or both."""

    file: str
    student: Student | None = None  # whose row it is
    owner: Student | None = None  # whose handout it is
    cells: list[Any] | None = None
    status: str = "graded"
    flags: list[str] = field(default_factory=list)

    def refused(self, status: str, reason: str) -> Entry:
        """Return this entry, marked as one that will not be run."""
        self.status = status
        self.flags.append(reason)
        return self


def collect(path: Path, students: list[Student]) -> list[Entry]:
    """Read every file before any is run. Return entries in the order of the class."""
    entries, seen, directory = [], set(), _Directory(students)
    for name, content in _Files().within(path):
        entry = _identified(name, content, directory)
        sender = (id(entry.student), entry.status, *re.findall(r"_(\d+)_assignsubmission", name))
        if (mark := (sender, hashlib.sha256(content).digest())) not in seen:
            entries.append(entry)
        if entry.student:  # the very same file, twice from one student, is one submission
            seen.add(mark)
    if not entries:
        raise ValueError(f"{path} has no files.")
    ordered = []
    for student in students:
        own = [entry for entry in entries if entry.student is student]
        rivals = [entry for entry in own if entry.owner]
        for entry in rivals if len(rivals) > 1 else []:
            entry.flags.append(f"One of {len(rivals)} files from this student. Keep one row.")
        own = own or [Entry("", student, status="missing")]
        own[0].flags += [
            f"Their handout was sent as {entry.file}."
            for entry in entries
            if entry.owner is student and entry.student is not student
        ]
        ordered += own
    return ordered + [entry for entry in entries if entry.student is None]


class _Files:
    """Read files within one allowance, however they are packed."""

    def __init__(self) -> None:
        self._count = self._bytes = 0

    def within(self, path: Path) -> Iterator[tuple[str, bytes]]:
        if path.is_dir():
            for file in filter(Path.is_file, sorted(path.rglob("*"))):
                name = file.relative_to(path).as_posix()
                yield from self._file(name, partial(file.open, "rb"), nested=False)
        elif path.suffix == ".ipynb" and path.is_file():
            yield from self._file(path.name, partial(path.open, "rb"), nested=False)
        else:
            try:
                yield from self._members(path, "", nested=False)
            except (OSError, zipfile.BadZipFile):
                raise ValueError(f"{path} is not a folder, a notebook or a whole zip.") from None

    def _members(self, file: Any, prefix: str, nested: bool) -> Iterator[tuple[str, bytes]]:
        with zipfile.ZipFile(file) as archive:
            members = [member for member in archive.infolist() if member.filename[-1:] != "/"]
            self._check(len(members), sum(member.file_size for member in members))
            for member in sorted(members, key=lambda member: member.filename):
                name = member.filename.replace("\\", "/")
                with contextlib.suppress(UnicodeError):  # UTF-8 that is not declared
                    name = name if member.flag_bits & 0x800 else name.encode("cp437").decode()
                # Other methods unpack without regard to the size that is asked for.
                bounded = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
                opener = partial(archive.open, member) if bounded else io.BytesIO
                yield from self._file(prefix + name, opener, nested)

    def _file(
        self, name: str, opener: Callable[[], IO[Any]], nested: bool
    ) -> Iterator[tuple[str, bytes]]:
        receipt = (match := _BLACKBOARD.fullmatch(name)) and match[2] == ".txt"
        if receipt or re.search(r"(^|/)(\.[^./]|__MACOSX)", name):
            return
        try:
            with opener() as file:
                content = file.read(MAX_BYTES + 1)
        except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
            content = b""
        self._count, self._bytes = self._count + 1, self._bytes + len(content)
        self._check(0, 0)
        if name.lower().endswith(".zip") and not nested:  # a student's own archive
            with contextlib.suppress(zipfile.BadZipFile, ValueError):
                inside = list(self._members(io.BytesIO(content), f"{name}/", nested=True))
                if notebooks := [each for each in inside if each[0].endswith(".ipynb")]:
                    yield from notebooks
                    return
        yield name.encode(errors="replace").decode(), content

    def _check(self, count: int, size: int) -> None:
        if self._count + count > MAX_FILES or self._bytes + size > MAX_TOTAL:
            raise ValueError(
                f"The submissions are over the limit of {MAX_FILES:,} files, or of "
                f"{MAX_TOTAL / 1e9:g} GB unpacked. Grade them in parts."
            )


class _Directory:
    """Look students up by what a file's name or its cells say of them."""

    def __init__(self, students: list[Student]) -> None:
        self.students = students
        self._spellings = []
        for student in students:
            name = words(student["name"])
            codes = [student.get(key, "") for key in ("id", "login", "email")]
            spellings = [name, words(student["stem"]), *(words(c) for c in codes if len(c) > 2)]
            spellings += [["".join(name[i:] + name[:i])] for i in range(len(name))]
            self._spellings += [(frozenset(each), student) for each in spellings if each]

    def named(self, path: str) -> tuple[list[list[Student]], bool]:
        """List whom each part of a path may name, beginning with what a system put there.

        Also say whether the system names a sender who ought to be in the class list, and is not.
        """
        found, strangers = [], []
        for part in path.split("/"):
            if match := _BLACKBOARD.fullmatch(part):
                listed = [s for s in self.students if "login" in s]
                ends = [s for s in listed if match[1].endswith(f"_{s['login']}")]
                exact = sorted(ends, key=lambda student: len(student["login"]))[-1:]
                found += [exact or self._spelt(match[1].rpartition("_")[2]), self._spelt(match[2])]
                strangers.append(not exact and len(listed) == len(self.students))
            elif match := _MOODLE.fullmatch(part):
                found += [sender := self._spelt(match[1]), self._spelt(match[2])]
                strangers.append(not sender)
            elif match := _CANVAS.fullmatch(part):
                exact = [s for s in self.students if s.get("canvas") == match[2]]
                found += [exact or self._spelt(match[1]), self._spelt(match[3])]
                strangers.append(not exact and all("canvas" in s for s in self.students))
            else:
                found.append(self._spelt(part))
        return [students for students in found if students], any(strangers[:1])

    def _spelt(self, text: str) -> list[Student]:
        """Find the fullest matches, so that Ann Lee's file does not also name Ann."""
        present = set(words(text))
        fits = [(each, student) for each, student in self._spellings if each <= present]
        best = (s for each, s in fits if not any(each < other for other, _ in fits))
        return list({student["token"]: student for student in best}.values())

    def by_cells(self, cells: list[Any]) -> list[Student]:
        """Find the one handout that has most in common with a notebook, by name or parameters."""
        texts = {cell["text"] for cell in cells}
        shared = [
            len(texts & {cell["source"] for cell in student["notebook"]["cells"]})
            for student in self.students
        ]
        most = max(shared)
        return [s for s, count in zip(self.students, shared, strict=True) if count == most]


def _identified(name: str, content: bytes, directory: _Directory) -> Entry:
    named, from_a_stranger = directory.named(name)
    owners = [student for student in directory.students if student["token"].encode() in content]
    sender = named[0] if named else []
    entry = Entry(name, next((who[0] for who in (sender, owners) if len(who) == 1), None))
    try:
        if len(content) > MAX_BYTES:
            return entry.refused("unreadable", f"It is over {MAX_BYTES // 10**6} MB.")
        cells = read_cells(content)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return entry.refused("unreadable", "It is not a whole .ipynb file.")
    if len(owners) != 1:
        if not owners and _is_foreign(content, cells, directory.students[0]):
            return entry.refused("unmatched", "It is not a handout of this release.")
        whose = " and ".join(map(described, owners))
        owners = owners or directory.by_cells(cells)
        owners = owners if len(owners) == 1 else [s for s in sender if s in owners]
        if len(owners) != 1:
            return entry.refused("unmatched", "Nothing says whose it is. Put that in its name.")
        entry.flags.append(
            f"It has parts of the handouts of {whose}."
            if whose
            else "Its mark of ownership is gone, so it was matched by its text or its name."
        )
    entry.cells, entry.owner = cells, owners[0]
    entry.student = sender[0] if len(sender) == 1 else entry.owner
    if others := [who for who in named if entry.owner not in who]:
        entry.status = "held" if others[0] is sender else "graded"
        entry.flags.append(
            f"It is the handout of {described(entry.owner)}, under the name of "
            f"{' or '.join(map(described, others[0]))}."
        )
    elif len(sender) > 1 and _MOODLE.match(name):
        entry.flags.append("Its sender has a namesake. Check that each got their own handout.")
    if re.search(r"_LATE_\d+_\d+_", name):
        entry.flags.append("It was sent late.")
    if from_a_stranger:
        entry.flags.append("Its name is that of a sender who is not in the class list.")
    return entry


def _is_foreign(content: bytes, cells: list[Any], student: Student) -> bool:
    """Say whether a notebook has another release's mark, or no trace of this set."""
    asked = "|".join(map(re.escape, points_of(student["notebook"])))
    answers = any(re.search(rf"\b({asked})\b", cell["text"]) for cell in cells)
    return bool(re.search(rb"copy-[0-9a-f]{20}", content)) or not answers
