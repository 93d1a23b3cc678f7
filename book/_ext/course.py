"""Publish what a course needs: notebooks, the package's wheel, and sets without their solutions."""

import shutil
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sphinx.application import Sphinx

from menucost_lite._pages.notebooks import chapter_notebook, launch_links
from menucost_lite._pages.sources import ROOT, as_bytes, pages
from menucost_lite.problems._sets import Source, bundled, questions_page

_LOGOS = {"Colab": "logo_colab.png", "Binder": "logo_binder.svg"}  # the theme has them
_handouts: dict[str, Future[bytes]] = {}


def keep_only_questions(app: Sphinx, page: str, text: list[str]) -> None:
    """Swap a problem set for its questions before it is parsed."""
    if page.startswith("problem_sets/"):
        text[0] = questions_page(Source.read(Path(app.env.doc2path(page))))


def start_handouts(app: Sphinx, *_: Any) -> None:
    """Solve the sets for their keys in another process, while Sphinx works in this one."""
    worker = ThreadPoolExecutor(1)
    for path in pages("problem_sets"):
        page = f"problem_sets/{path.stem}"
        if app.builder.format == "html" and page in app.env.found_docs:
            _handouts[page] = worker.submit(_handout, path)


def _handout(path: Path) -> bytes:
    with TemporaryDirectory() as folder:
        _python("menucost_lite", "problems", "release", path, folder)
        return next(Path(folder).glob("*.ipynb")).read_bytes()


def _python(*module: str | Path) -> None:
    done = subprocess.run([sys.executable, "-m", *module], cwd=ROOT, capture_output=True)
    if done.returncode:
        raise RuntimeError(done.stderr.decode(errors="replace"))


def offer_notebook(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Have the theme list a notebook in its download menu."""
    if page.startswith(("chapters/", "problem_sets/")):
        context["ipynb_source"] = f"{page}.ipynb"


def offer_launch(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Add a menu of the services that can open that notebook, if the repository is known."""
    buttons = [
        {"type": "link", "text": name, "tooltip": f"Open on {name}", "url": url}
        | {"icon": f"_static/images/{_LOGOS[name]}"}
        for name, url in launch_links(f"{page}.ipynb").items()
    ]
    if buttons and context.get("ipynb_source"):
        menu = {"type": "group", "tooltip": "Run this notebook", "label": "launch-buttons"}
        context["header_buttons"].append(menu | {"icon": "fas fa-rocket", "buttons": buttons})


def write_downloads(app: Sphinx, error: Exception | None) -> None:
    """Write the notebooks, and replace the sources of the sets, which Sphinx has copied whole."""
    if error or app.builder.format != "html":
        for handout in _handouts.values():
            handout.cancel()
        return
    downloads = Path(app.outdir, "_sources")
    for path in pages("chapters"):
        if f"chapters/{path.stem}" in app.env.found_docs:  # a preview has only some
            copy = downloads / "chapters" / f"{path.stem}.ipynb"
            copy.write_bytes(as_bytes(chapter_notebook(path)))
    for source in bundled():
        if (copy := downloads / "problem_sets" / source.path.name).exists():
            copy.write_text(questions_page(source), encoding="utf-8")
    for page, handout in _handouts.items():
        (downloads / f"{page}.ipynb").write_bytes(handout.result())
    if "book/using" in app.env.found_docs:
        _write_wheel(Path(app.outdir, "wheel"))


def _write_wheel(folder: Path) -> None:
    """Name the wheel in a file whose address never changes, so that old notebooks find it."""
    shutil.rmtree(folder, ignore_errors=True)
    _python("hatchling", "build", "-t", "wheel", "-d", folder)
    (folder / "latest.txt").write_text(next(folder.glob("*.whl")).name, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    """Run on both sides of the theme, which builds its buttons at priority 501."""
    app.connect("env-before-read-docs", start_handouts)
    app.connect("source-read", keep_only_questions)
    app.connect("html-page-context", offer_notebook, priority=400)
    app.connect("html-page-context", offer_launch, priority=502)
    app.connect("build-finished", write_downloads)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
