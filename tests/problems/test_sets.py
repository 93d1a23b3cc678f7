import json
import re

import pytest

from menucost_lite.problems import _release, _sets

SETS = _sets.bundled()


def test_the_sets_cover_the_chapters_in_order():
    linked = [re.findall(r"chapters/(\d\d)-", each.cells[0].source) for each in SETS]
    assert len(SETS) == 9
    assert [int(n) for each in linked for n in each] == [*range(1, 20), *range(21, 27)]


@pytest.mark.parametrize("source", SETS, ids=lambda source: source.path.stem)
def test_a_set_is_admissible_at_both_ends_and_its_handout_gives_nothing_away(source):
    for end in (0, 1):
        parameters = {name: str(ends[end]) for name, ends in source.ranges().items()}
        keys = _release.solve(source, parameters)
    handout = _sets.handout(source, parameters, keys, "")
    shown = "\n".join(cell.source for cell in handout.cells) + _sets.questions_page(source)
    public = "\n".join(c.source for c in source.cells if not _sets.role(c))
    secret = [c.source for c in source.cells if _sets.role(c) in ("answer", "rubric")]
    lines = [line.strip() for text in secret for line in text.splitlines() if len(line) > 30]
    assert lines and not [line for line in lines if line in shown and line not in public]
    assert all(f"`{question.name}" in public for question in source.questions)
    assert "{cite" not in json.dumps(handout) and sum(r["points"] for r in source.rubrics) > 0
