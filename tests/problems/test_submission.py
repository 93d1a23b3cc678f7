"""Whatever happens to a notebook's cells, the answers in it are found. No kernel is started."""

import contextlib
import copy
import json
import random
from pathlib import Path

import pytest

from menucost_lite._pages.sources import as_bytes, code, markdown
from menucost_lite.problems import _release, _sets
from menucost_lite.problems._autograde import Examiner
from menucost_lite.problems._submission import Submission, read_cells

# A second problem gives S another meaning, and has answers that build on one another.
MORE = """
+++

Now `S` is a number. Find `double`, and then `triple` from it.

```{code-cell} ipython3
S = 10 * WIDTH
```

```{code-cell} ipython3
:tags: [answer]

double = 2 * S
problems.expect(double, points=1, rtol=0.001, hint="Twice.")
```

```{code-cell} ipython3
:tags: [answer]

triple = 3 * S
problems.expect(triple, points=1, rtol=0.001, hint="Thrice.")
```

Why three?

+++ {"tags": ["rubric"], "points": 4}

It follows two.
"""
HELPER = "def twice(x):\n    return 2 * x"
WORK = {
    "variance": "variance = S**2 / 6",
    "value": "check = sp.Rational(1, 6)\nvalue = check * WIDTH**2",
    "double": "double = twice(S)",
    "triple": "triple = double + S",
}
NEEDS = {"double": [HELPER], "triple": [HELPER, WORK["double"]]}
ESSAYS = ["Its sides are straight.", "Two is too few."]


@pytest.fixture(scope="module")
def handout(tmp_path_factory):
    path = tmp_path_factory.mktemp("set") / "longer.md"
    path.write_text(Path(__file__).with_name("small_set.md").read_text("utf-8") + MORE, "utf-8")
    source = _sets.Source.read(path)
    return json.loads(json.dumps(_sets.handout(source, *_release.solve_for(source, "x"), "")))


def solved(handout):
    cells, essays = [], iter(ESSAYS)
    for cell in copy.deepcopy(handout["cells"]):
        if cell["source"] == "double = ...":
            cells.append(code(HELPER))
        if cell["metadata"].get("editable"):
            cell["source"] = WORK.get(cell["source"].split()[0]) or next(essays)
        cells.append(cell)
    return cells


def stripped(cells):
    return [{"cell_type": cell["cell_type"], "source": cell["source"]} for cell in cells]


def place(cells, start):
    return next(i for i, cell in enumerate(cells) if cell["source"].startswith(start))


def read(cells, handout):
    return Submission(read_cells(json.dumps({"cells": cells}).encode()), handout)


def right(cells, handout):
    found = set()
    for order in read(cells, handout).orders():
        examiner = Examiner(_sets.key_of(handout), namespace := {})
        for piece in order:
            with contextlib.suppress(Exception):
                exec(piece.text, namespace)
            found |= {name for name, wrong in examiner.verdicts([]).items() if not wrong}
    return found


def damaged(cells, rng):
    for _ in range(rng.randint(1, 12)):
        i, j = rng.randrange(len(cells)), rng.randrange(len(cells))
        match rng.choice(["delete", "move", "duplicate"] * 3 + ["strip", "shuffle", "strip all"]):
            case "delete":
                del cells[i]
            case "move":
                cells.insert(j, cells.pop(i))
            case "duplicate":
                cells.insert(j, copy.deepcopy(cells[i]))
            case "strip":
                cells[i] = cells[i] | {"metadata": {}}
            case "shuffle":
                rng.shuffle(cells)
            case "strip all":
                cells = stripped(cells)
    return cells


def test_every_answer_still_present_keeps_its_points_and_no_text_vanishes(handout):
    for seed in range(400):
        cells = damaged(solved(handout), random.Random(seed))
        texts = {cell["source"] for cell in cells}
        present = {name for name in WORK if {WORK[name], *NEEDS.get(name, [])} <= texts}
        assert right(cells, handout) == present, seed
        answers, stray = read(cells, handout).written()
        for essay, answer in zip(ESSAYS, answers, strict=True):
            assert answer.doubt or set(answer.texts) <= {essay} or only_its_place_tells(cells), seed
            assert (essay in texts) == (essay in stray or any(essay in a.texts for a in answers))
            assert essay not in texts or essay in answer.texts or answer.doubt, seed


def only_its_place_tells(cells):
    """An essay with no label, moved under the other question, reads as part of that answer."""
    return any(cell["source"] in ESSAYS and "id" not in cell for cell in cells)


def test_an_undisturbed_notebook_runs_once_and_raises_no_doubt(handout):
    for cells in (solved(handout), stripped(solved(handout))):
        work = read(cells, handout)
        assert len(work.orders()) == 1
        answers, stray = work.written()
        assert [(a.texts, a.doubt) for a in answers] == [([e], "") for e in ESSAYS] and not stray
    assert right(handout["cells"], handout) == set()


@pytest.mark.parametrize("strip", [list, stripped])
def test_edits_to_cells_cost_nothing_and_earn_nothing(handout, strip):
    cells = solved(handout)
    cells[place(cells, "WIDTH")]["source"] = "WIDTH = 1\nimport math"
    cells[place(cells, "variance")]["cell_type"] = "markdown"
    cells[place(cells, "import sympy")]["source"] += "\nhalf = 0.5"
    cells[place(cells, "triple")]["source"] = "triple = ..."
    cells.append(code("triple = double * (1 + half)"))
    cells.append(code("double = variance = None"))
    assert right(strip(cells), handout) == set(WORK)
    cells[place(cells, "check =")]["source"] = "value = 1 / 6"  # right for their own WIDTH
    assert right(strip(cells), handout) == set(WORK) - {"value"}


@pytest.mark.parametrize("strip", [list, stripped])
@pytest.mark.parametrize("where", ["added", "question", "comment", "as code", "string", "top"])
def test_a_written_answer_is_found_outside_its_cell(handout, strip, where):
    cells, essay = solved(handout), ESSAYS[0]
    cells[i := place(cells, essay)]["source"] = _sets.BLANK
    if where == "question":
        cells[i - 2]["source"] += f"\n\n{essay}"
    else:
        typed = {"comment": f"# {essay}", "as code": essay, "string": f"answer = {essay!r}"}
        new = code(typed[where]) if where in typed else markdown(essay)
        cells.insert(1 if where == "top" else i + 1, new)
    (first, second), stray = read(strip(cells), handout).written()
    assert essay in "".join(stray if where == "top" else first.texts)
    assert bool(first.doubt) == (where not in ("added", "question"))
    assert second.texts == ESSAYS[1:]


@pytest.mark.parametrize("strip", [list, stripped])
def test_an_answer_between_the_lines_of_a_question_belongs_to_it(handout, strip):
    handout = copy.deepcopy(handout)
    question = handout["cells"][place(handout["cells"], "Why three?")]
    question["source"] = "Why three, when two would have done as well?{}\n\nBe brief."
    cells = solved(handout)
    cells[place(cells, "Why three")]["source"] = question["source"].format(f"\n\n{ESSAYS[1]}")
    cells[place(cells, ESSAYS[1])]["source"] = _sets.BLANK
    (first, second), stray = read(strip(cells), handout).written()
    assert first.texts == ESSAYS[:1] and ESSAYS[1] in second.texts[0] and not stray


def test_a_blank_is_flagged_if_the_answer_may_be_a_comment_elsewhere(handout):
    cells = solved(handout)
    cells[place(cells, ESSAYS[0])]["source"] = _sets.BLANK
    assert not read(cells, handout).written()[0][0].doubt
    cells[place(cells, "check =")]["source"] += f"\n# {ESSAYS[0]}"
    assert "their code" in read(cells, handout).written()[0][0].doubt


def test_a_call_for_help_does_not_turn_code_into_text(handout):
    cells = stripped(solved(handout))
    cells[place(cells, "variance")]["source"] += "\nsp.solve?"
    assert not read(cells, handout).written()[1]


def test_a_cell_of_the_handout_that_is_not_given_code_is_never_run(handout):
    handout = copy.deepcopy(handout)
    handout["cells"].insert(0, code("%pip install menucost-lite"))
    (order,) = read(solved(handout), handout).orders()
    assert not [piece for piece in order if "pip" in piece.text or "Checker" in piece.text]


def test_what_is_assumed_of_nbgrader(handout):
    import nbformat
    from nbgrader.nbgraderformat import MetadataValidator
    from nbgrader.preprocessors import Execute
    from nbgrader.utils import determine_grade

    runner = Execute()
    assert runner.allow_errors and runner.interrupt_on_timeout
    assert runner.error_on_timeout["ename"] == "CellTimeoutError"
    notebook = nbformat.reads(as_bytes(nbformat.from_dict(handout)).decode(), 4)
    MetadataValidator().validate_nb(notebook)
    # Why its scores are not used: silence earns everything, and a warning nothing.
    check = notebook.cells[place(notebook.cells, 'check("variance')]
    assert determine_grade(check) == (3, 3)
    check.outputs = [nbformat.v4.new_output("stream", name="stderr", text="RuntimeWarning")]
    assert determine_grade(check) == (0, 3)
