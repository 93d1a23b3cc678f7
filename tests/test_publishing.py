"""A published book knows its address, and an unpublished one claims none."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from menucost_lite._pages import notebooks

ROOT = Path(__file__).parent.parent


@pytest.fixture(autouse=True)
def unpublished(monkeypatch):
    for name in ("MENUCOST_SITE", "MENUCOST_REPOSITORY"):
        monkeypatch.delenv(name, raising=False)


def test_without_an_address_there_are_no_buttons_and_the_first_cell_says_what_to_do():
    assert not notebooks.launch_links("chapters/01-calvo.ipynb")
    cell = notebooks.install_cell()["source"]
    bare = subprocess.run([sys.executable, "-I", "-S", "-c", cell], capture_output=True, text=True)
    assert "Set SITE" in bare.stderr
    exec(cell, {})  # with the package there, it does nothing


def test_a_repository_on_github_gives_both_buttons_and_the_site(monkeypatch):
    monkeypatch.setenv("MENUCOST_REPOSITORY", "https://github.com/Owner/book.git")
    links = notebooks.launch_links("chapters/a.ipynb")
    assert links["Colab"].endswith("/github/Owner/book/blob/notebooks/chapters/a.ipynb")
    assert links["Binder"].endswith("/gh/Owner/book/notebooks?labpath=chapters/a.ipynb")
    assert 'SITE = "https://owner.github.io/book"' in notebooks.install_cell()["source"]
    monkeypatch.setenv("MENUCOST_SITE", "https://example.org/prices/")
    assert notebooks.site() == "https://example.org/prices"


def test_another_host_gives_only_binder_and_a_bad_address_is_refused(monkeypatch):
    monkeypatch.setenv("MENUCOST_REPOSITORY", "https://example.org/owner/book")
    assert list(notebooks.launch_links("a.ipynb")) == ["Binder"] and not notebooks.site()
    monkeypatch.setenv("MENUCOST_SITE", 'example.org/"')
    with pytest.raises(ValueError, match="MENUCOST_SITE must be an address"):
        notebooks.install_cell()


def test_the_workflow_fits_githubs_schema():
    workflows = list(ROOT.glob(".github/workflows/*.yml"))
    lint = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "github-workflows"]
    assert workflows and subprocess.run([*lint, *workflows]).returncode == 0


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("git"), reason="needs git and bash")
def test_publishing_adds_to_the_branch_and_leaves_the_clone_alone(tmp_path):
    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path / "clone", text=True).split()

    for folder in ("clone", "site/_sources/chapters", "site/_sources/problem_sets"):
        (tmp_path / folder).mkdir(parents=True)
    for name in ("chapters/a.ipynb", "chapters/a.md", "problem_sets/b.ipynb"):
        (tmp_path / "site/_sources" / name).write_text("{}", encoding="utf-8")
    run("git", "init", "-q", "--bare", "../origin")
    run("git", "init", "-q")
    run("git", "remote", "add", "origin", tmp_path / "origin")
    run("git", "-c", "user.name=a", "-c", "user.email=a@b", "commit", "--allow-empty", "-qm", "a")
    for _ in range(2):
        run("bash", ROOT / "tools/publish_notebooks.sh", "../site")
    origin = ("git", "-C", "../origin")
    published = run(*origin, "ls-tree", "-r", "--name-only", "notebooks")
    assert published == ["chapters/a.ipynb", "problem_sets/b.ipynb"]
    assert run(*origin, "rev-list", "--count", "notebooks") == ["2"]
    assert not run("git", "status", "--porcelain")
