"""Find the Markdown sources, in an installed wheel or in a copy of the repository."""

from pathlib import Path
from typing import Any

_HERE = Path(__file__).resolve().parent
ROOT = _HERE / "bundled" if (_HERE / "bundled").is_dir() else _HERE.parent.parent


def pages(folder: str) -> list[Path]:
    """List the numbered pages of ``chapters`` or of ``problem_sets``."""
    return sorted((ROOT / folder).glob("[0-9]*.md"))


def read_page(path: Path) -> Any:
    """Read a MyST page as a notebook."""
    return parse_page(path.read_text(encoding="utf-8"))


def parse_page(text: str) -> Any:
    """Split the text of a MyST page into cells."""
    import jupytext

    return jupytext.reads(text, "myst")


def as_notebook(cells: list[Any]) -> Any:
    """Wrap cells for the default Python kernel, with identifiers that do not change."""
    from nbformat import from_dict

    for number, cell in enumerate(cells):
        cell["id"] = f"cell-{number}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    whole = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return from_dict(whole)  # type: ignore[no-untyped-call]


def markdown(text: str, **metadata: Any) -> dict[str, Any]:
    """Make a cell of text."""
    return {"cell_type": "markdown", "source": text.strip(), "metadata": metadata}


def code(text: str, **metadata: Any) -> dict[str, Any]:
    """Make a cell of code that has not been run."""
    empty: dict[str, Any] = {"outputs": [], "execution_count": None}
    return {"cell_type": "code", "source": text.strip(), "metadata": metadata, **empty}


def as_bytes(notebook: Any) -> bytes:
    """Return the content of an ``.ipynb`` file."""
    import nbformat

    return f"{nbformat.writes(notebook)}\n".encode()  # type: ignore[no-untyped-call]
