"""Make plain Jupyter notebooks, which install the package from where the book is published.

A chapter is rewritten, with its citations, so that it reads well in JupyterLab.
"""

import codecs
import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import latexcodec  # noqa: F401  (it registers the codec for accents)
from pybtex.database import parse_file

from .numbering import PRINTED, equations, find, items, with_section_numbers, with_tags
from .sources import ROOT, as_notebook, code, markdown, parse_page

NOTEBOOK_BRANCH = "notebooks"  # the publishing workflow writes it
_INSTALL = """\
# Installs the book's package if it is missing, as it is on Colab.
import importlib.util
import subprocess
import sys
import urllib.request

SITE = "{site}"  # the address of the book's website

if importlib.util.find_spec("menucost_lite") is None:
    if not SITE:
        raise ModuleNotFoundError(
            "menucost_lite is not installed. Set SITE, above, to the address of the "
            "book's website (a chapter's, less /chapters/...), and run this cell again."
        )
    folder = SITE.rstrip("/") + "/wheel/"
    with urllib.request.urlopen(folder + "latest.txt", timeout=60) as name:
        pip = [sys.executable, "-m", "pip", "install", folder + name.read().decode()]
    subprocess.run([*pip, "--quiet"], check=True)
    importlib.invalidate_caches()"""


def _address(name: str, given: str = "") -> str:
    address = (given or os.environ.get(name, "")).strip().rstrip("/")
    if address and not re.fullmatch(r"https?://[\w.~:/%@+-]+", address):
        raise ValueError(f"{name} must be an address that starts https://, not {address!r}.")
    return address


def repository() -> str:
    """Return the address of the repository, or nothing."""
    return _address("MENUCOST_REPOSITORY").removesuffix(".git")


def _on_github() -> list[str]:
    found = re.fullmatch(r"https://github\.com/([^/]+)/([^/]+)", repository())
    return list(found.groups()) if found else []


def site(flag: str = "") -> str:
    """Return the address of the website: as given, or else the repository's GitHub Pages."""
    if (given := _address("--site" if flag else "MENUCOST_SITE", flag)) or not _on_github():
        return given
    owner, name = _on_github()
    host = f"{owner.lower()}.github.io"
    return f"https://{host}" + ("" if name.lower() == host else f"/{name}")


def launch_links(notebook: str) -> dict[str, str]:
    """Return the services that can open a published notebook, and its address on each."""
    if github := "/".join(_on_github()):
        return {
            "Colab": "https://colab.research.google.com/github/"
            f"{github}/blob/{NOTEBOOK_BRANCH}/{notebook}",
            "Binder": f"https://mybinder.org/v2/gh/{github}/{NOTEBOOK_BRANCH}?labpath={notebook}",
        }
    if address := quote(repository(), safe=""):
        return {
            "Binder": f"https://mybinder.org/v2/git/{address}/{NOTEBOOK_BRANCH}?labpath={notebook}"
        }
    return {}


def install_cell(address: str = "") -> dict[str, Any]:
    """Return a notebook's first cell of code. It does nothing if the package is there."""
    return code(_INSTALL.format(site=site(address)))


@cache
def _entries() -> Any:
    return parse_file(ROOT / "book" / "references.bib", "bibtex").entries


def _plain(text: str) -> str:
    return codecs.decode(text.encode(), "latex+utf8").replace("{", "").replace("}", "")


def _joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def cited(key: str, parenthetical: bool) -> str:
    """Return "Calvo (1983)", or "Calvo, 1983" to go inside brackets."""
    entry = _entries()[key]
    names = [_plain(" ".join(p.prelast_names + p.last_names)) for p in entry.persons["author"]]
    who = _joined(names) if len(names) < 3 else f"{names[0]} et al."
    return f"{who}, {entry.fields['year']}" if parenthetical else f"{who} ({entry.fields['year']})"


def reference(key: str) -> str:
    """Return an entry of the list of references."""
    entry = _entries()[key]
    fields = {name: _plain(value) for name, value in entry.fields.items()}
    names = _joined([_plain(str(person)) for person in entry.persons["author"]])
    places = ("journal", "school", "institution", "publisher", "howpublished", "note")
    where = [
        fields[name] for name in (*places, "type", "volume", "number", "pages") if name in fields
    ]
    return f"{names} ({fields['year']}). *{fields['title']}*. {', '.join(where)}".strip(" .") + "."


_DIRECTIVE = re.compile(r"^```\{([\w-]+)\} *([^\n]*)\n((?::[^\n]*\n)*)(.*?)^```$", re.M | re.S)
_CITATION = re.compile(r"\{cite:([tp])\}`([^`]+)`")
_FOLDED = {"jp-MarkdownHeadingCollapsed": True}
_ANCHOR = '<a id="{}"></a>\n\n'
_GUARD = "# Checks the text, at the book's parameters.\n"


def chapter_notebook(path: Path) -> Any:
    """Return a chapter with its numbers, citations, captions and exercises spelt out."""
    cells: list[dict[str, Any]] = []
    chapter = int(path.name[:2])
    text = with_tags(with_section_numbers(path.read_text(encoding="utf-8"), chapter), _ANCHOR)
    for cell in parse_page(text).cells:
        if cell.cell_type == "markdown":
            cells += _text_cells(plain_text(cell.source, path.stem))
            continue
        if anchors := "".join(map(_ANCHOR.format, PRINTED.findall(cell.source))):
            before = cells.pop()["source"] if _is_plain(cells[-1]) else ""
            cells.append(markdown(f"{before}\n\n{anchors}"))
        cells.append(_code_cell(cell, chapter))
        if figure := cell.metadata.get("mystnb", {}).get("figure"):
            caption = plain_text(figure["caption"], path.stem)
            label = figure["name"]
            cells.append(markdown(f"{_ANCHOR.format(label)}**{find(label).name}.** {caption}"))
    cells.insert([cell["cell_type"] for cell in cells].index("code"), install_cell())
    if keys := {key for citation in _CITATION.finditer(text) for key in _keys(citation)}:
        entries = sorted(f"- {reference(key)}" for key in keys)
        cells.append(markdown("\n".join(["## References\n", *entries])))
    return as_notebook(cells)


def _is_plain(cell: dict[str, Any]) -> bool:
    return cell["cell_type"] == "markdown" and not cell["metadata"]


def _code_cell(cell: Any, chapter: int) -> dict[str, Any]:
    """Fold what the site hides. A guard fails if the reader changes a parameter, so go past it."""
    source, tags = _self_contained(cell.source, chapter), cell.metadata.get("tags", [])
    hidden = {"source_hidden": True}
    if "remove-cell" in tags:
        return code(_GUARD + source, jupyter=hidden, tags=["raises-exception"])
    return code(source, jupyter=hidden) if "hide-input" in tags else code(source)


def _self_contained(source: str, chapter: int) -> str:
    """Write the equations into the notebook, which must outlive this edition of the text."""
    if (call := f"lesson.Page({chapter}") not in source:
        return source
    rows = "".join(f"    {label!r}: {row!r},\n" for label, row in equations(chapter).items())
    return source.replace(f"{call})", f"{call}, equations={{\n{rows}}})")


def _keys(citation: re.Match[str]) -> list[str]:
    return [key.strip() for key in citation[2].split(",")]


def plain_text(text: str, page: str | None = None) -> str:
    """Replace MyST's roles and targets.

    References are links only in a chapter, named by ``page``, which has the others beside it.
    """

    def cite(match: re.Match[str]) -> str:
        names = [cited(key, match[1] == "p") for key in _keys(match)]
        return f"({'; '.join(names)})" if match[1] == "p" else ", ".join(names)

    def link(match: re.Match[str]) -> str:
        words, target = match.groups()
        if chapter := re.fullmatch(r"(?:\.\./chapters/)?(\d\d-[\w-]+)\.md", target):
            return f"[{words}]({chapter[1]}.ipynb)" if page else words
        return f"{words} (on the book's website)"

    def refer(match: re.Match[str]) -> str:
        item = find(match[1])
        file = "" if item.page == page else f"{item.page}.ipynb"
        return f"[{item.name}]({file}#{item.label})" if page else item.name

    def anchor(match: re.Match[str]) -> str:
        return _ANCHOR.format(match[1]) if match[1] in items() else ""

    text = re.sub(r"^\(([\w-]+)\)=\n", anchor, text, flags=re.M)
    text = _CITATION.sub(cite, text)
    text = re.sub(r"\{(?:term|index)\}`([^`<]+?)(?: <[^`]+>)?`", r"\1", text)
    text = re.sub(r"\{source\}`([^`]+)`", r"`menucost_lite/\1`", text)
    text = re.sub(r"\[([^\][]+)\]\(([^)\s]+\.md(?:#[\w-]+)?|#[\w-]+)\)", link, text)
    return re.sub(r"\{(?:numref|eq)\}`([^`]+)`", refer, text)


def _text_cells(text: str) -> Iterator[dict[str, Any]]:
    """Start a cell at each statement and exercise, and fold each solution under its heading."""
    position = 0
    for match in _DIRECTIVE.finditer(text):
        if before := text[position : match.start()].strip():
            yield markdown(before)
        position = match.end()
        kind, title, options, body = match.groups()
        label = options.removeprefix(":label:").strip()
        if kind == "exercise":
            yield markdown(
                f"### {find(label).name}: {title}\n\n{_ANCHOR.format(label)}{body.strip()}"
            )
        elif kind in ("definition", "proposition"):
            inside = f"{_ANCHOR.format(label)}**{find(label).name} ({title}).** {body.strip()}"
            yield markdown(f'<div class="alert alert-info">\n\n{inside}\n\n</div>')
        elif kind == "solution-start":
            yield markdown(f"#### Solution to {find(title).name.lower()}", **_FOLDED)
        elif kind != "solution-end":
            raise ValueError(f"The directive {kind} has no form in a plain notebook.")
    if rest := text[position:].strip():
        yield markdown(rest)
