"""Class lists, archives, late students and gradebooks. No notebook is run."""

import csv
import json
import zipfile
from pathlib import Path
from threading import Event

import openpyxl
import pytest

from menucost_lite.cli import main
from menucost_lite.errors import DataError, DataNotice
from menucost_lite.problems import _inbox, _sandbox
from menucost_lite.problems._roster import read_roster
from menucost_lite.problems._submission import Piece

HERE = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore:.*own test student")


def problems(*arguments):
    return main(["problems", *map(str, arguments)])


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def students_of(folder):
    return json.loads((folder / "set/release.json").read_bytes())["students"]


def release(folder, roster, source=HERE / "small_set.md"):
    assert problems("release", source, folder / "set", "--students", roster, "--seed", "a") == 0
    return students_of(folder)


def archive(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in files.items():
            text = content if isinstance(content, str | bytes) else json.dumps(content["notebook"])
            zipped.writestr(name, text)
    return path


@pytest.mark.parametrize("system", ["canvas", "moodle", "blackboard"])
@pytest.mark.parametrize("form", ["as given", "utf-16 tabs", "semicolons", "workbook"])
def test_an_export_has_three_students_of_whom_two_share_a_name(tmp_path, system, form):
    rows, path = rows_of(given := HERE / f"rosters/{system}.csv"), tmp_path / "class.xls"
    if form == "workbook":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        encoding, separator = ("utf-16", "\t") if "tabs" in form else ("utf-8", ";")
        with path.open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=separator).writerows(rows)
    students = read_roster(given if form == "as given" else path).students
    assert [student["id"] for student in students] == ["S001", "S002", "S003"]
    names = ["Álpha, One", "Beta, Two"] if system == "canvas" else ["One Álpha", "Two Beta"]
    assert [student["name"] for student in students] == [*names, names[1]]


@pytest.mark.parametrize(
    "lines",
    [
        ["```text", "Ada", "Bo", "```"],
        ["name", "-----", "Ada", " ", "Bo"],
        ["| name | year |", "| --- | :-: |", "| Ada | 1 |", "| Bo | 2 |"],
        ["ECON 702", "ID,Full name", "1,Ada", "2,Bo"],
    ],
)
def test_fences_rules_and_titles_are_not_students(tmp_path, lines):
    (tmp_path / "class.md").write_text("\n".join(lines), encoding="utf-8")
    assert [s["name"] for s in read_roster(tmp_path / "class.md").students] == ["Ada", "Bo"]


def test_a_zipped_roster_is_read_if_it_is_alone(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "class.zip", "w") as archive:
        archive.writestr("class.txt", "Ada\nBo\n")
    assert [s["name"] for s in read_roster(path).students] == ["Ada", "Bo"]
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("auditors.txt", "Cy\n")
    with pytest.raises(DataError, match="several tables"):
        read_roster(path)


def test_a_doubtful_roster_is_refused_or_remarked_on(tmp_path):
    for text, message in {
        "Vorname,Nachname,Matrikel\nAda,Byron,7": "no known heading",
        "name,id\nAda,7\nBo,7": "'7' is listed twice",
    }.items():
        (tmp_path / "class.csv").write_text(text, encoding="utf-8")
        with pytest.raises(DataError, match=message):
            read_roster(tmp_path / "class.csv")
    with pytest.warns(DataNotice, match="Student, Test"):
        read_roster(HERE / "rosters/canvas.csv")


NAMES = {
    "canvas": ["alphaone_101_71_", "betatwo_LATE_102_72_", "betatwo_103_73_"],
    "moodle": [
        f"{name}_{i}_assignsubmission_file_/"
        for i, name in enumerate(["One Álpha", "Two Beta", "Two Beta"], 51)
    ],
    "blackboard": [f"Set 1_{u}_attempt_2027-09-08-10-00-00_" for u in ("alpha", "beta", "beta2")],
}
IMPORTS = {
    "canvas": [
        ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", "Problem Set 1 (48211)"],
        ["Points Possible", "", "", "", "", "9.0"],
        ["Álpha, One", "101", "S001", "alpha", "ECON 702", "3.0"],
        ["Beta, Two", "103", "S003", "beta2", "ECON 702", "5.5"],
    ],
    "moodle": [
        ["Full name", "ID number", "Email address", "Username", "Problem set 1"],
        ["One Álpha", "S001", "alpha@example.edu", "", "3.0"],
        ["Two Beta", "S003", "beta2@example.edu", "", "5.5"],
    ],
    "blackboard": [
        ["Last Name", "First Name", "Username", "Student ID", "Problem set 1"],
        ["Álpha", "One", "alpha", "S001", "3.0"],
        ["Beta", "Two", "beta2", "S003", "5.5"],
    ],
}


@pytest.fixture
def three_points(monkeypatch):
    monkeypatch.setattr(_sandbox, "run", lambda *_: _sandbox.Outcome(verdicts={"variance": ""}))


def enter(folder, *changes):
    """Edit the table as a spreadsheet might: semicolons, another order, and IDs mangled."""
    header, *rows = rows_of(folder / "out/grades.csv")
    with (folder / "marked.csv").open("w", encoding="utf-8", newline="") as file:
        table = csv.DictWriter(file, header, delimiter=";")
        table.writeheader()
        for row, change in reversed(list(zip(rows, changes, strict=True))):
            if change is not None:
                table.writerow(dict(zip(header, row, strict=True)) | {"id": "7"} | change)
    return problems("export", folder / "set", folder / "marked.csv", folder / "book")


@pytest.mark.parametrize("system", NAMES)
def test_from_the_class_list_to_the_gradebook(tmp_path, system, three_points, capsys):
    text = (HERE / "small_set.md").read_text("utf-8").replace("A small set", "Problem set 1: Small")
    (tmp_path / "small.md").write_text(text, encoding="utf-8")
    one, two, three = release(tmp_path, HERE / f"rosters/{system}.csv", tmp_path / "small.md")
    assert two["parameters"] != three["parameters"]
    sent = dict(
        zip([f"{name}work.ipynb" for name in NAMES[system]], [one, one, three], strict=True)
    )
    sent["Set 1_beta_attempt_2027-09-08-10-00-00.txt"] = "A receipt."
    zipped = archive(tmp_path / "in.zip", sent)
    assert problems("grade", tmp_path / "set", zipped, tmp_path / "out") == 0
    header, *rows = rows_of(tmp_path / "out/grades.csv")
    rows = [dict(zip(header, row, strict=True)) for row in rows]
    assert [row["status"] for row in rows if row["file"]] == ["graded", "held", "graded"]
    assert "(S001), under the name of" in rows[1]["flags"]
    assert ("sent late" in rows[1]["flags"]) == (system == "canvas")
    # Moodle's files name no ID, so namesakes who got each other's handouts would swap marks.
    assert "namesake" in rows[-1]["flags"] if system == "moodle" else not rows[-1]["flags"]
    assert rows[0]["checked"] == rows[0]["points_variance"] == "3"  # whatever the decimal mark

    gap = [{}] * (len(rows) - 3)  # Moodle's name fits two students, so one is still missing
    assert enter(tmp_path, {}, {"written": "1"}, *gap, {"written_1": "5"}) == 2
    error = capsys.readouterr().err
    assert "written is empty" in error and "read its flags" in error and "from 0 to 4" in error
    marks = [{"written": "0"}, None, *gap, {"written_1": "2,5"}]
    assert enter(tmp_path, *marks) == 0 and "(S002)" in capsys.readouterr().out
    assert rows_of(tmp_path / f"book/{system}.csv") == IMPORTS[system]
    assert enter(tmp_path, *marks) == 2 and "already exists" in capsys.readouterr().err


def test_names_stay_text_and_a_student_has_one_mark(tmp_path, three_points, capsys):
    (tmp_path / "class.csv").write_text("name,id\n=1+1,007\nBo,008", encoding="utf-8")
    first, _ = release(tmp_path, tmp_path / "class.csv")
    text = json.dumps(first["notebook"])
    zipped = archive(tmp_path / "in.zip", {"a.ipynb": text, "b.ipynb": text, "c.ipynb": text + " "})
    assert problems("grade", tmp_path / "set", zipped, tmp_path / "out") == 0
    assert enter(tmp_path, {"written": "1"}, {"written": "2"}, {}) == 2
    assert "two rows" in capsys.readouterr().err
    assert enter(tmp_path, None, {"written": "2"}, {"checked": "0", "written": "0"}) == 0
    assert [row[::4] for row in rows_of(tmp_path / "book/totals.csv")[1:]] == [
        ["'=1+1", "5.0"],
        ["Bo", "0.0"],
    ]
    cells = openpyxl.load_workbook(tmp_path / "book/totals.xlsx").active[2][:2]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), ("007", "s")]


def test_one_late_notebook_is_graded_and_a_change_that_does_not_count_is_named(
    tmp_path, three_points, capsys
):
    release(tmp_path, HERE / "rosters/blackboard.csv")
    late = tmp_path / "set/handouts/small_set-two-beta-s003.ipynb"
    assert problems("grade", tmp_path / "set", late, tmp_path / "out") == 0
    assert enter(tmp_path, {}, {}, {"points_value": "1,5", "written": "0"}) == 0
    said = capsys.readouterr().out
    assert "(S003): checked is 3, and that counts" in said and "add up to 4.5" in said
    (tmp_path / "out/grades.xlsx").touch()  # marks that were revised in Excel must not be missed
    assert problems("export", tmp_path / "set", tmp_path / "out", tmp_path / "again") == 2
    assert "Give the file" in capsys.readouterr().err


def test_the_site_is_in_every_handout_and_a_late_students_too(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MENUCOST_SITE", "https://other.example")
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    (names := tmp_path / "class.txt").write_text("One Álpha", encoding="utf-8")
    small, site = ["release", HERE / "small_set.md"], ["--site", "https://book.example/a/"]
    assert problems(*small, tmp_path / "own", "--site", "book.example") == 2
    assert "--site must be an address" in capsys.readouterr().err
    assert problems(*small, tmp_path / "own", *site) == 0
    assert "pip install jupyterlab" in capsys.readouterr().out
    assert problems(*small, tmp_path / "set", "--students", names, *site) == 0
    assert problems("add", tmp_path / "set", "--students", HERE / "rosters/moodle.csv") == 0
    paths = [*tmp_path.glob("own/*"), *tmp_path.glob("set/handouts/*")]
    line = 'SITE = \\"https://book.example/a\\"'
    assert [line in path.read_text("utf-8") for path in paths] == [True] * 4


def test_whose_a_file_is(tmp_path):
    (tmp_path / "class.txt").write_text("Ann\nAnn Lee\nZoë Smith", encoding="utf-8")
    students = ann, lee, zoe = release(tmp_path, tmp_path / "class.txt")
    bare = [cell for cell in zoe["notebook"]["cells"] if zoe["token"] not in cell["source"]]
    inner = archive(tmp_path / "inner.zip", {"x.ipynb": lee, "data.csv": "1"}).read_bytes()
    files = {
        "small_set-ann-lee.ipynb": (lee, "Ann Lee", "graded"),
        "small_set-ann.ipynb": (json.dumps(lee["notebook"]) + " ", "Ann", "held"),
        "smithzoe_5_6_small_set-ann.ipynb": (ann, "Zoë Smith", "held"),
        "no-mark.ipynb": (json.dumps({"cells": bare}), "Zoë Smith", "graded"),
        "../../outside.ipynb": (ann, "Ann", "graded"),
        "zoe_smith.pdf": ("%PDF", "Zoë Smith", "unreadable"),
    }
    other = json.dumps(ann["notebook"]).replace(ann["token"], "copy-" + "a" * 20)
    files["old.ipynb"] = (other, None, "unmatched")
    zipped = archive(tmp_path / "in.zip", {name: each[0] for name, each in files.items()})
    before = set(tmp_path.rglob("*"))
    assert {
        entry.file: (entry.student and entry.student["name"], entry.status)
        for entry in _inbox.collect(zipped, students)
    } == {name: each[1:] for name, each in files.items()}
    assert set(tmp_path.rglob("*")) == before and not (tmp_path / "../../outside.ipynb").exists()
    entries = _inbox.collect(archive(tmp_path / "in.zip", {"mine.zip": inner}), students)
    assert [entry.file for entry in entries] == ["", "mine.zip/x.ipynb", ""]


@pytest.mark.parametrize(("limit", "value"), [("MAX_FILES", 2), ("MAX_TOTAL", 2500)])
def test_an_archive_has_limits(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(_inbox, limit, value)
    with pytest.raises(ValueError, match="over the limit"):
        _inbox.collect(archive(tmp_path / "in.zip", dict.fromkeys("abc", "0" * 1000)), [])


def test_a_late_student_gets_the_set_as_it_was_released(tmp_path):
    source = tmp_path / "small.md"
    source.write_bytes((HERE / "small_set.md").read_bytes())
    (tmp_path / "class.txt").write_text("One Álpha", encoding="utf-8")
    (first,) = release(tmp_path, tmp_path / "class.txt", source)
    before = {path: path.read_bytes() for path in (tmp_path / "set").rglob("*.ipynb")}
    source.write_text("Something else.", encoding="utf-8")
    for _ in range(2):
        assert problems("add", tmp_path / "set", "--students", HERE / "rosters/canvas.csv") == 0
    students = students_of(tmp_path)
    assert [student["id"] for student in students] == ["S001", "S002", "S003"]
    assert first.items() <= students[0].items()
    assert len({student["parameters"]["WIDTH"] for student in students}) == 3
    assert all(path.read_bytes() == content for path, content in before.items())
    assert len(list((tmp_path / "set").rglob("*.ipynb"))) == 6


def test_a_sender_who_is_not_in_the_class_is_flagged(tmp_path):
    students = release(tmp_path, HERE / "rosters/canvas.csv")
    for name in (
        "doejo_555_1_",
        "Jo Doe_5_assignsubmission_file/",
        "1_jo_attempt_2027" + "-01" * 5,
    ):
        zipped = archive(tmp_path / "in.zip", {f"{name}work.ipynb": students[0]})
        assert "not in the class list" in _inbox.collect(zipped, students)[0].flags[0]


def test_a_sender_called_none_is_not_every_student_without_a_username(tmp_path):
    (tmp_path / "class.txt").write_text("Ada", encoding="utf-8")
    (ada,) = release(tmp_path, tmp_path / "class.txt")
    zipped = archive(tmp_path / "in.zip", {"1_None_attempt_2027-01-01-01-01-01_a.ipynb": ada})
    (entry,) = _inbox.collect(zipped, [ada])
    assert (entry.student, entry.status) == (ada, "graded")


def test_a_second_run_that_fails_does_not_undo_the_first(monkeypatch):
    attempts = iter([([[0, {"a": ""}]], [[]] * 3, ""), (None, [], "could not be started")])
    monkeypatch.setattr(_sandbox, "_attempt", lambda *_: next(attempts))
    orders = [[Piece("a = 1", 0, "answer", 1)], [Piece("a = 1", 1, "answer", 1)]]
    outcome = _sandbox.run(orders, "", ["a", "b"], _sandbox.Limits(9, 900, False), Event())
    assert (outcome.status, outcome.verdicts) == ("graded", {"a": ""}) and outcome.doubts


@pytest.mark.parametrize("name", ["URLError", "StdinNotImplementedError", "NameError"])
def test_an_error_that_the_student_would_not_have_seen_is_a_doubt(monkeypatch, name):
    outputs = [[], [{"output_type": "error", "ename": name, "evalue": ""}], []]
    monkeypatch.setattr(_sandbox, "_attempt", lambda *_: ([[0, {}]], outputs, ""))
    orders = [[Piece("a = f()", 0, "answer", 1)]]
    outcome = _sandbox.run(orders, "", ["a"], _sandbox.Limits(9, 900, False), Event())
    assert bool(outcome.doubts) == (name != "NameError")
