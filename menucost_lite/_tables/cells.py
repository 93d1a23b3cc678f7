"""Rows of cells, whichever kind of file they came from, and how messages refer to them."""

import difflib
import json
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ..errors import DataError

Cell = str | float | date  # only a workbook yields numbers and dates; an empty cell is ""

MAX_CELLS = 25_000_000
HXL_TAG = re.compile(r"#[a-z]\w*( ?\+\w+)*")  # humanitarian data repeat their headings as these
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff\u00ad\x1a]")
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(.*?)'?|["“](.*)["”]""")

# Not Unicode normalisation, which would also turn a footnote mark such as ¹ into a digit.
_FULL_WIDTH = dict(zip(range(0xFF0B, 0xFF1A), "+,-./0123456789", strict=True))


class Row(NamedTuple):
    """A row that is not blank, numbered as an editor or a spreadsheet shows it."""

    number: int
    cells: Sequence[Cell]

    def at(self, column: int) -> Cell:
        """Return a cell, which is empty beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


class Entry(NamedTuple):
    """A cell with the number of its row."""

    row: int
    cell: Cell

    def __str__(self) -> str:
        return f"row {self.row}: {quote(self.cell)}"


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or the whole of a text file."""

    rows: list[Row]
    name: str = ""
    hidden: bool = False
    separator: str = ""  # empty for a worksheet, a space for any run of white space
    encoding_guessed: str = ""  # the code page taken for text that is not Unicode
    text: str = ""  # the whole of a text file


def check_cell_count(rows: int, columns: int) -> None:
    """Refuse a table that is small only because most of its rows stop short."""
    if rows * columns > MAX_CELLS:
        raise DataError(
            f"the table is too large: {rows:,} rows by {columns:,} columns is over the limit of "
            f"{MAX_CELLS:,} cells. Save only the columns and rows you need."
        )


def tidy(text: str) -> str:
    """Remove padding, invisible characters and the marks that make a spreadsheet keep text."""
    text = " ".join(_INVISIBLE.sub("", text).translate(_FULL_WIDTH).split())
    match = _KEPT_AS_TEXT.fullmatch(text)
    return match[match.lastindex or 0].strip() if match else text


def as_text(cell: Cell) -> str:
    """Spell a cell as a text file would."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def quote(cell: Cell, width: int = 60) -> str:
    """Show a cell in a message."""
    text = as_text(cell)
    return repr(text if len(text) <= width else text[: width - 3] + "...")


def listing(names: Iterable[str], limit: int = 30, width: int = 60) -> str:
    """Show names in a message."""
    shown = [quote(name, width) for name in names]
    rest = f" and {len(shown) - limit} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + rest


def nearest(wanted: str, names: Iterable[str]) -> str:
    """Name, in a sentence for a message, what may have been meant."""
    folded = {name.casefold(): name for name in names}
    close = difflib.get_close_matches(wanted.casefold(), folded, n=1)
    close = close or [name for name in folded if wanted.casefold() in name]
    return f" Did you mean {folded[close[0]]!r}?" if close else ""


def option(name: str, value: str) -> str:
    """Spell an option for Python and for the command line, since a message serves both."""
    return options({name: value})


def options(chosen: Mapping[str, str | dict[str, str]]) -> str:
    """Spell several options, so that either spelling can be pasted."""
    python, shell = [], []
    for name, value in chosen.items():
        python.append(f"{name}={json.dumps(value, ensure_ascii=False)}")
        for text in [value] if isinstance(value, str) else map("=".join, value.items()):
            joint = "=" if text.startswith("-") else " "
            shell.append(f"--{name.replace('_', '-')}{joint}{_for_a_shell(text)}")
    return f"{', '.join(python)} ({' '.join(shell)})"


def _for_a_shell(text: str) -> str:
    if re.fullmatch(r"[\w.,-][\w.,=-]*", text):
        return text
    # Windows knows only double quotes, within which other shells still expand these.
    return shlex.quote(text) if re.search(r'["$`!\\]', text) else f'"{text}"'


def matching(names: Sequence[str], wanted: str) -> list[str]:
    """Return the names that match exactly, or else in either case, or else in part.

    The parts of "GB: United Kingdom 1" are its code, its name, and both without the footnote.
    """

    def parts(name: str) -> list[str]:
        bare = re.sub(r"( \d\d?)+$", "", name)
        return [bare, *(part.strip() for part in bare.split(":", 1))]

    return (
        [name for name in names if name == wanted]
        or [name for name in names if same_name(name, wanted)]
        or [name for name in names if any(same_name(part, wanted) for part in parts(name))]
    )


def same_name(name: str, wanted: str) -> bool:
    """Say whether a heading is the one that the user asked for."""
    return name.casefold() == tidy(str(wanted)).casefold()
