"""Rewrite a chapter so that it reads well in plain JupyterLab."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from .citations import cited, reference
from .sources import as_notebook, code, markdown, pages, read_page

_DIRECTIVE = re.compile(r"^```\{([\w-]+)\} *([^\n]*)\n((?::[^\n]*\n)*)(.*?)^```$", re.M | re.S)
_FOLDED = {"jp-MarkdownHeadingCollapsed": True}


@cache
def _numbers() -> dict[str, str]:
    """Number the figures and exercises of every chapter as the website does."""
    names = {}
    for path in pages("chapters"):
        text, chapter = path.read_text(encoding="utf-8"), int(path.name[:2])
        for kind, pattern in {"Fig.": r"^    name: (\S+)", "Exercise": r"^:label: (\S+)"}.items():
            for place, label in enumerate(re.findall(pattern, text, re.M), 1):
                names[label] = f"{kind} {chapter}.{place}"
    return names


def chapter_notebook(path: Path) -> Any:
    """Return a chapter with its citations, references, captions and exercises spelt out."""
    keys: set[str] = set()
    cells: list[dict[str, Any]] = []
    for cell in read_page(path).cells:
        if cell.cell_type == "markdown":
            cells += _text_cells(plain_text(cell.source, keys))
            continue
        folded = "hide-input" in cell.metadata.get("tags", [])
        cells.append(code(cell.source, **({"jupyter": {"source_hidden": True}} if folded else {})))
        if figure := cell.metadata.get("mystnb", {}).get("figure"):
            caption = plain_text(figure["caption"], keys)
            cells.append(markdown(f"**{_numbers()[figure['name']]}.** {caption}"))
    if keys:
        entries = sorted(f"- {reference(key)}" for key in keys)
        cells.append(markdown("\n".join(["## References\n", *entries])))
    return as_notebook(cells)


def plain_text(text: str, keys: set[str], links: bool = True) -> str:
    """Replace MyST's roles and targets, and add to ``keys`` whatever is cited."""

    def cite(match: re.Match[str]) -> str:
        keys.update(found := [key.strip() for key in match[2].split(",")])
        names = [cited(key, match[1] == "p") for key in found]
        return f"({'; '.join(names)})" if match[1] == "p" else ", ".join(names)

    def link(match: re.Match[str]) -> str:
        words, target = match.groups()
        if chapter := re.fullmatch(r"(?:\.\./chapters/)?(\d\d-[\w-]+)\.md", target):
            return f"[{words}]({chapter[1]}.ipynb)" if links else words
        return f"{words} (on the book's website)"

    text = re.sub(r"^\([\w-]+\)=\n", "", text, flags=re.M)
    text = re.sub(r"\{cite:([tp])\}`([^`]+)`", cite, text)
    text = re.sub(r"\{numref\}`([^`]+)`", lambda match: _numbers()[match[1]], text)
    text = re.sub(r"\{(?:term|index)\}`([^`<]+?)(?: <[^`]+>)?`", r"\1", text)
    return re.sub(r"\[([^\][]+)\]\(([^)\s]+\.md(?:#[\w-]+)?|#[\w-]+)\)", link, text)


def _text_cells(text: str) -> Iterator[dict[str, Any]]:
    """Start a cell at each exercise, and fold each solution under its heading."""
    position = 0
    for match in _DIRECTIVE.finditer(text):
        if before := text[position : match.start()].strip():
            yield markdown(before)
        position = match.end()
        kind, title, options, body = match.groups()
        if kind == "exercise":
            label = options.removeprefix(":label:").strip()
            yield markdown(f"### {_numbers()[label]}: {title}\n\n{body.strip()}")
        elif kind == "solution-start":
            yield markdown(f"#### Solution to {_numbers()[title].lower()}", **_FOLDED)
        elif kind != "solution-end":
            raise ValueError(f"The directive {kind} has no form in a plain notebook.")
    if rest := text[position:].strip():
        yield markdown(rest)
