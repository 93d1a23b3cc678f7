"""Index each term of the glossary wherever a chapter defines it in bold, or has it in a heading."""

import re
from functools import cache
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx


@cache
def _terms() -> list[str]:
    glossary = (Path(__file__).parent.parent / "glossary.md").read_text(encoding="utf-8")
    return re.findall(r"^(\S.*)\n  \S", glossary, re.M)


def add_entries(app: Sphinx, document: nodes.document) -> None:
    """Point each entry at its section, under the number of its chapter."""
    if not (match := re.match(r"chapters/(\d+)-", app.env.docname)):
        return
    for section in list(document.findall(nodes.section)):
        own = [child for child in section.children if not isinstance(child, nodes.section)]
        marked = [own[0], *(bold for child in own for bold in child.findall(nodes.strong))]
        text = " | ".join(" ".join(node.astext().split()) for node in marked)
        where, anchor = f"chapter {int(match[1])}", section["ids"][0]
        entries = [
            ("single", f"{term}; {where}", anchor, "", None)
            for term in _terms()
            if re.search(rf"\b{re.escape(term)}s?\b", text, re.IGNORECASE)
        ]
        if entries:
            section.insert(1, addnodes.index(entries=entries))


def setup(app: Sphinx) -> dict[str, bool]:
    """Run before Sphinx collects the entries, which it does at priority 880."""
    app.connect("doctree-read", add_entries)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
