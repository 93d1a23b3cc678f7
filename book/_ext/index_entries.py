"""Index each term of the glossary wherever a chapter defines it in bold, or has it in a heading."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform


@cache
def _terms() -> list[str]:
    glossary = (Path(__file__).parent.parent / "glossary.md").read_text(encoding="utf-8")
    return re.findall(r"^(\S.*)\n  \S", glossary, re.M)


class IndexTerms(SphinxTransform):
    """Point each entry at its section, under the number of its chapter."""

    default_priority = 840  # before Sphinx collects the entries

    def apply(self, **_: Any) -> None:
        """Leave other pages alone."""
        if not (match := re.match(r"chapters/(\d+)-", self.env.docname)):
            return
        for section in list(self.document.findall(nodes.section)):
            own = [child for child in section.children if not isinstance(child, nodes.section)]
            marked = [own[0], *(bold for child in own for bold in child.findall(nodes.strong))]
            text = " | ".join(" ".join(node.astext().split()) for node in marked)
            entries = [
                ("single", f"{term}; chapter {match[1]}", section["ids"][0], "", None)
                for term in _terms()
                if re.search(rf"\b{re.escape(term)}s?\b", text, re.IGNORECASE)
            ]
            if entries:
                section.insert(1, addnodes.index(entries=entries))


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the transform."""
    app.add_transform(IndexTerms)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
