"""A whole class, through the command line."""

import csv
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from menucost_lite.cli import main
from menucost_lite.problems._roster import read_roster

SET = Path(__file__).with_name("small_set.md")
RIGHT = ("variance = S**2 / 6", "value = WIDTH**2 / 6")
DEAF = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\nwhile True: pass"
WORK = {
    "Right": RIGHT,
    "=Equivalent()": ("variance = (sp.Symbol('S') / 6**0.5) ** 2", "value = WIDTH**2 / 6.001"),
    "007": ("variance = S**2 / 6 + S**4 / 10**5", "value = WIDTH**2 / 6.02"),
    "Blank, Zoë": ("variance = ...", "value = ..."),
    "Raises": ("variance = 1 / 0", RIGHT[1]),
    "Loops": ("while True: pass", RIGHT[1]),
    "Exits": ("import os; os._exit(1)", RIGHT[1]),
    "Tampers": ("variance = 1", "value = 1 / 6"),
    "../Stripped": RIGHT,
    "Truncated": RIGHT,
    "Absent": None,
}


def release(folder, names, *options):
    (folder / "class.txt").write_text("\n".join(names), encoding="utf-8")
    roster = ["--students", str(folder / "class.txt")]
    assert main(["problems", "release", str(SET), str(folder / "set"), *roster, *options]) == 0
    return json.loads((folder / "set/release.json").read_bytes())["students"]


def filled(folder, student, work):
    path = folder / "set/handouts" / f"small_set-{student['stem']}.ipynb"
    notebook, answers = json.loads(path.read_bytes()), iter([*work, f"Says {student['stem']}."])
    for cell in notebook["cells"]:
        if cell["metadata"].get("editable"):
            cell["source"] = next(answers)
    return notebook


def grade(folder, *options):
    paths = [str(folder / name) for name in ("set", "in", "out")]
    assert main(["problems", "grade", *paths, *options]) == 0
    with (folder / "out/grades.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_one_bad_submission_never_stops_the_rest(tmp_path):
    students = release(tmp_path, WORK, "--seed", "autumn")
    (tmp_path / "in/late").mkdir(parents=True)
    for place, student in enumerate(students[:-1]):
        notebook = filled(tmp_path, student, WORK[name := student["name"]])
        if name == "Tampers":  # an easier parameter, one check emptied and the other deleted
            for cell in notebook["cells"]:
                if "WIDTH = " in "".join(cell["source"]):
                    cell["source"] = "WIDTH = 1"
                if 'check("variance' in "".join(cell["source"]):
                    cell["source"] = "pass"
            notebook["cells"] = [c for c in notebook["cells"] if 'check("value' not in str(c)]
        if name == "../Stripped":
            notebook["metadata"] = {}
            notebook["cells"] = [cell | {"metadata": {}} for cell in notebook["cells"]]
        text = json.dumps(notebook)
        path = tmp_path / "in" / ("late" if place % 2 else "") / f"Untitled ({place}).ipynb"
        path.write_text(text[:-40] if name == "Truncated" else text, encoding="utf-8")
    (tmp_path / "in/notes.pdf").write_bytes(b"%PDF")
    before = {path: path.read_bytes() for path in (tmp_path / "in").rglob("*.*")}

    rows = grade(tmp_path, "--cell-seconds", "15", "--workers", "2")
    assert {row["student"]: (row["status"], row["checked"]) for row in rows} == {
        "Right": ("graded", "5.0"),
        "'=Equivalent()": ("graded", "5.0"),
        "007": ("graded", "0.0"),
        "Blank, Zoë": ("graded", "0.0"),
        "Raises": ("graded", "2.0"),
        "Loops": ("graded", "2.0"),
        "Exits": ("crashed", ""),
        "Tampers": ("graded", "0.0"),
        "../Stripped": ("graded", "5.0"),
        "Truncated": ("unreadable", ""),
        "Absent": ("missing", ""),
        "": ("unmatched", ""),
    }
    feedback = [row["feedback"] for row in rows]
    assert "Integrate" in feedback[2] and "no answer yet" in feedback[3]
    assert "ZeroDivisionError" in feedback[4] and "time limit" in feedback[5]
    assert '"007"' in (tmp_path / "out/grades.csv").read_text(encoding="utf-8")
    assert "Says right." in (tmp_path / "out/written.md").read_text(encoding="utf-8")
    page = (tmp_path / "out" / rows[2]["feedback_file"]).read_text(encoding="utf-8")
    assert "Integrate" in page and "mean of its neighbours" not in page
    assert before == {path: path.read_bytes() for path in (tmp_path / "in").rglob("*.*")}


def test_a_notebook_that_ignores_interrupts_is_killed_and_copies_are_flagged(tmp_path):
    (student,) = release(tmp_path, ["Deaf"])
    (tmp_path / "in").mkdir()
    for name in ("one", "two"):
        notebook = json.dumps(filled(tmp_path, student, (DEAF, "")))
        (tmp_path / f"in/{name}.ipynb").write_text(notebook, encoding="utf-8")
    rows = grade(tmp_path, "--seconds", "8", "--workers", "2")
    assert [row["status"] for row in rows] == ["timed out"] * 2
    assert "One of 2 files" in rows[0]["feedback"]


def test_a_seed_gives_each_student_the_same_admissible_parameters_again(tmp_path):
    names, draws = [f"Student {i}" for i in range(12)], []
    for run, (seed, roster) in enumerate([("a", names), ("a", names[::-1]), ("b", names)]):
        (folder := tmp_path / str(run)).mkdir()
        found = release(folder, roster, "--seed", seed)
        draws.append({s["name"]: float(s["parameters"]["WIDTH"]) for s in found})
    assert draws[0] == draws[1] != draws[2]
    assert len(set(draws[0].values())) == 12 and all(1 <= x < 7 for x in draws[0].values())


@pytest.mark.parametrize(
    "lines",
    [
        ["```text", "Ada", "Bo", "```"],
        ["name", "-----", "Ada", " ", "Bo"],
        ["| name | year |", "| --- | :-: |", "| Ada | 1 |", "| Bo | 2 |"],
    ],
)
def test_fences_and_rules_in_a_roster_are_not_students(tmp_path, lines):
    (tmp_path / "class.md").write_text("\n".join(lines), encoding="utf-8")
    assert read_roster(tmp_path / "class.md") == ["Ada", "Bo"]


def test_nothing_is_overwritten_and_mistakes_are_named(tmp_path, capsys):
    release(tmp_path, ["name,email", '"Byron, Ada",a@b'])
    assert (tmp_path / "set/handouts/small_set-byron-ada.ipynb").exists()
    roster, made = str(tmp_path / "class.txt"), str(tmp_path / "set")
    (tmp_path / "twice.txt").write_text("Ada\nada", encoding="utf-8")
    assert main(["problems", "release", str(SET), str(tmp_path)]) == 0
    for arguments, message in [
        (["release", str(SET), made, "--students", roster], "already exists"),
        (["release", str(SET), str(tmp_path)], "may hold your work"),
        (["release", "8", made], "Give 1 to 7"),
        (["release", "1", made, "--students", str(tmp_path / "twice.txt")], "listed twice"),
        (["grade", str(tmp_path), made, str(tmp_path / "out")], "release.json"),
        (["grade", made, str(tmp_path / "none"), str(tmp_path / "out")], "not a folder"),
        (["grade", made, str(tmp_path), str(tmp_path / "out")], "inside the submissions"),
    ]:
        assert main(["problems", *arguments]) == 2
        assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists() and not list(tmp_path.glob(".*"))


def test_ctrl_c_leaves_no_output_and_no_kernel(tmp_path):
    (student,) = release(tmp_path, ["Ada"])
    started = tmp_path / "started"
    work = (
        f"import os, pathlib; pathlib.Path({str(started)!r}).write_text(str(os.getpid()))\n{DEAF}"
    )
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.ipynb").write_text(json.dumps(filled(tmp_path, student, (work, ""))), "utf-8")
    process = subprocess.Popen(
        [sys.executable, "-m", "menucost_lite", "problems", "grade", "set", "in", "out"],
        cwd=tmp_path,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while process.poll() is None and not (started.exists() and started.stat().st_size):
        time.sleep(0.5)
    kernel = psutil.Process(int(started.read_bytes()))
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130
    time.sleep(0.5)
    assert not kernel.is_running() or kernel.status() == psutil.STATUS_ZOMBIE
    assert sorted(path.name for path in tmp_path.iterdir()) == ["class.txt", "in", "set", "started"]


def test_a_release_of_the_first_format_still_grades(tmp_path):
    shutil.copytree(SET.with_name("first_format"), tmp_path / "set")
    notebook = json.loads((tmp_path / "set/release.json").read_bytes())["students"][0]["notebook"]
    text = json.dumps(notebook).replace("variance = ...", RIGHT[0]).replace("value = ...", RIGHT[1])
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.ipynb").write_text(text, encoding="utf-8")
    assert [row["checked"] for row in grade(tmp_path)] == ["5.0"]
