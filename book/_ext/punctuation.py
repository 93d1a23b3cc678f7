"""Keep punctuation on the same line as the formula that it touches."""

import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

_CLOSING = re.compile(r"[.,;:?!)]+")


def attach(app: Sphinx, tree: nodes.document, _: str) -> None:
    """Wrap each such formula and its marks in a span that book.css does not let break."""
    if app.builder.format != "html":
        return
    for formula in list(tree.findall(nodes.math)):
        parent = formula.parent
        place = parent.index(formula)
        group: list[nodes.Node] = [formula]
        before = parent[place - 1] if place else None
        after = parent[place + 1] if place + 1 < len(parent) else None
        if isinstance(before, nodes.Text) and before.endswith("("):
            group.insert(0, nodes.Text("("))
            parent[place - 1] = nodes.Text(before[:-1])
        if isinstance(after, nodes.Text) and (mark := _CLOSING.match(after)):
            group.append(nodes.Text(mark[0]))
            parent[place + 1] = nodes.Text(after[mark.end() :])
        if len(group) > 1:
            parent[place] = nodes.inline("", "", *group, classes=["unbroken"])


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.connect("doctree-resolved", attach)
    return {"parallel_read_safe": True}
