"""The executable pages meet the standards that the rest of the code does, and the book's own."""

import runpy
import subprocess
import sys
from pathlib import Path

import jupytext
import pytest

ROOT = Path(__file__).parent.parent
CHAPTERS = sorted(ROOT.glob("chapters/*.md"))
SETS = sorted(ROOT.glob("problem_sets/*.md"))
PAGES = (
    CHAPTERS
    + SETS
    + [p for p in sorted(ROOT.glob("book/*.md")) if p.read_bytes().startswith(b"---")]
)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_code_cells_pass_ruff_and_fit_the_page(page):
    notebook = jupytext.writes(jupytext.read(page), "ipynb")
    command = [sys.executable, "-m", "ruff", "check", "--stdin-filename", f"{page.stem}.ipynb"]
    options = ["--line-length", "88", "--extend-ignore", "D1,B018"]  # a bare name is displayed
    result = subprocess.run(
        [*command, *options], input=notebook, capture_output=True, encoding="utf-8", cwd=ROOT
    )
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda page: page.stem)
def test_a_chapter_is_listed_and_has_solved_exercises(chapter):
    text = chapter.read_text(encoding="utf-8")
    assert f"chapters/{chapter.stem}\n" in (ROOT / "_toc.yml").read_text(encoding="utf-8")
    assert "## What to remember" in text
    assert text.count("```{exercise}") == text.count("```{solution-start}") >= 4


def test_every_chapter_has_faults_to_plant_and_they_still_fit():
    faults = runpy.run_path(str(ROOT / "tools/plant_faults.py"))["faults"]()
    assert {ROOT / fault.chapter for fault in faults} == set(CHAPTERS)
    stale = [f for f in faults if (ROOT / f.file).read_text(encoding="utf-8").count(f.right) != 1]
    assert not stale
