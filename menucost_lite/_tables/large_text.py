"""Read some columns of a text table with millions of rows.

pyarrow splits the text, a block at a time. A block that it cannot split, or might split wrongly,
goes to the slower ``csv`` module, which puts up with ragged rows and can say which row is at fault.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple, TextIO, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..errors import DataError
from .arrays import code_type
from .cells import HXL_TAG, tidy
from .columns import Column, clean, stacked
from .files import check_is_a_table

# The columns to read, by position. It is faster to say int of codes whose leading zeros mean
# nothing, and float of amounts, which may then come back as an array. Neither need be true.
Kinds: TypeAlias = dict[int, type]

_ARROW = {str: pa.dictionary(pa.int32(), pa.string()), int: pa.int32(), float: pa.float64()}
_HEAD_LINES = 60
_LONGEST_LINE = 1_000_000
_BLOCK = 2**24  # bytes read at a time
_CACHED = 2**18  # bytes that pyarrow splits at a time, to stay within the processor's cache


class Headings(NamedTuple):
    """A row that may hold the headings of a table."""

    row: int
    separator: str
    cells: list[str]


class Table(NamedTuple):
    """An open file: its first rows, and a way to read some of the columns below one of them."""

    head: Iterator[Headings]
    blocks: Callable[[Headings, Kinds], Iterator[list[Any]]]
    size: int = 0  # the number of rows, if the file says

    def read(
        self, headings: Headings, used: Kinds, count: Callable[[int], None]
    ) -> tuple[dict[int, Any], Any]:
        """Return columns by position, and the numbers of their rows. ``count`` hears of each block.

        Rows that are blank are left out, as are rows of HXL tags, and headings that are repeated
        where two downloads were pasted together.
        """
        blocks = []
        count(self.size)
        for block in self.blocks(headings, used):
            count(0 if self.size else len(block[0]))
            blocks.append(block)
        if blocks:
            columns = dict(zip(used, map(_end_to_end, zip(*blocks, strict=True)), strict=True))
            texts = [at for at in used if isinstance(columns[at], Column)]
            # Any other column has an amount in every row, and so shows that all of them are data.
            data = np.full(sum(len(block[0]) for block in blocks), len(texts) < len(used))
            for at in sorted(texts, key=lambda at: len(columns[at].labels)):
                data |= columns[at].matches(partial(_is_data, heading=clean(headings.cells[at])))
                if data.all():
                    return columns, headings.row + 1 + np.arange(len(data), dtype=np.int32)
            if (rows := np.flatnonzero(data).astype(np.int32)).size:
                return {at: each[rows] for at, each in columns.items()}, headings.row + 1 + rows
        where = f" in row {headings.row}" if headings.row else ""
        raise DataError(f"there is nothing below the headings{where}.")


def _end_to_end(blocks: Sequence[Any]) -> Any:
    """Join the blocks of a column. It holds amounts only if every block does."""
    if any(isinstance(block, Column) for block in blocks):
        columns = [b if isinstance(b, Column) else _encoded(b) for b in blocks]
        return stacked(columns) if len(columns) > 1 else columns[0]
    whole = pa.concat_arrays(blocks) if len(blocks) > 1 else blocks[0]
    values = whole.to_numpy()
    if values.dtype.kind == "f":
        return values
    low, high = int(values.min()), int(values.max())
    if high - low > len(values) // 50:
        return replace(_encoded(whole), numbered=True)
    # Numbers in a short range need no hashing: the code of each is its distance from the lowest.
    labels = _numerals(low, high)
    codes = np.empty(len(values), code_type(high - low))
    return Column(np.subtract(values, low, out=codes, casting="unsafe"), labels, numbered=True)


@lru_cache(maxsize=64)
def _numerals(low: int, high: int) -> Any:
    return pa.array(np.arange(low, high + 1)).cast(pa.string())


def _is_data(label: str, heading: str) -> bool:
    return clean(label) not in ("", heading) and not HXL_TAG.fullmatch(clean(label))


class Recoded(NamedTuple):
    """Any text, served as UTF-8 in which each line ends with a line feed."""

    text: TextIO

    def seek(self, start: int) -> None:
        self.text.seek(start)

    def read(self, size: int) -> bytes:
        return self.text.read(size).encode()

    def readline(self, size: int) -> bytes:
        return self.text.readline(size).encode()


def text_table(file: Any, errors: str = "strict") -> Table:
    """Open a table in UTF-8, with a way to deal with bytes that are not."""
    head = (file.readline(_LONGEST_LINE) for _ in range(_HEAD_LINES))
    lines = [line.decode(errors=errors).lstrip("\ufeff") for line in head]
    check_is_a_table("".join(lines))

    def blocks(headings: Headings, used: Kinds) -> Iterator[list[Any]]:
        file.seek(0)
        for _ in range(headings.row):
            file.readline(_LONGEST_LINE)
        row, used = headings.row + 1, dict(used)
        while block := _whole_rows(file, _BLOCK):
            if b"\0" in block:
                raise DataError(
                    "the file has zero bytes among its text, so it is probably damaged."
                )
            if not block.isascii():
                block = block.decode(errors=errors).encode()
            if columns := _split(block, headings, used, _CACHED):
                row += len(columns[0])
                yield columns
                continue
            source = io.BytesIO(block)  # one odd row should not make the whole block slow
            while part := _whole_rows(source, _BLOCK // 8):
                columns = _split(part, headings, used, len(part)) or _split_with_care(
                    part, headings, used, row
                )
                row += len(columns[0])
                yield columns

    return Table((_headings(row, line) for row, line in enumerate(lines, 1)), blocks)


def _headings(row: int, line: str) -> Headings:
    """Split a line by the separator that gives the most cells."""
    splits: dict[str, list[str]] = {mark: [] for mark in "\t;|,"}
    for mark in splits:
        with suppress(csv.Error):
            splits[mark] = next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
    separator = max(splits, key=lambda mark: len(splits[mark]))
    return Headings(row, separator, [tidy(cell) for cell in splits[separator]])


def _whole_rows(file: Any, size: int) -> bytes:
    """Read a block to the end of a line, and a little further if a quotation is open there."""
    start, rest = file.read(size), [file.readline(_LONGEST_LINE)]
    marks = rest[0].count(b'"') + (start.count(b'"') if rest[0] and b'"' in start else 0)
    while marks % 2 and len(rest) < 100:
        rest.append(file.readline(_LONGEST_LINE))
        marks += rest[-1].count(b'"')
    if max(map(len, rest)) >= _LONGEST_LINE:
        raise DataError(f"a line has over {_LONGEST_LINE:,} characters, so it is not a row.")
    block: bytes = start + b"".join(rest)
    return block if block[-1:] in b"\n" else block + b"\n"


def _split(block: bytes, headings: Headings, used: Kinds, step: int) -> list[Any] | None:
    """Split a block in which each line is a full row of at most ``step`` bytes, or return None.

    A column that is not of the kind expected becomes text in ``used``, for later blocks too.
    """
    if quoted := b'"' in block:
        content = np.frombuffer(block, np.uint8)  # numpy scans far faster than bytes do
        lines = np.count_nonzero(content == ord("\n"))
        spaced = ord(" ") in content[np.flatnonzero(content == ord('"')) - 1]
        padded = spaced and re.search(f'(^|[\n{headings.separator}]) +"'.encode(), block)
        # A carriage return that ends a line by itself would spoil the count of lines.
        bare = b"\r" in block and (content[1:][content[:-1] == ord("\r")] != ord("\n")).any()
        if padded or bare or block.count(b'"', block.rfind(b"\n", 0, -1) + 1) % 2:
            return None
    wanted = {str(at): _ARROW[kind] for at, kind in used.items()}
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(block),
            pyarrow.csv.ReadOptions(
                column_names=[str(at) for at in range(len(headings.cells))],
                block_size=step,
                use_threads=False,
            ),
            pyarrow.csv.ParseOptions(delimiter=headings.separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=wanted, include_columns=[*wanted], null_values=[""], check_utf8=False
            ),
        )
    except pa.ArrowInvalid as error:
        wrong = [at for at in used if f"column #{at}:" in str(error) and used[at] is not str]
        if not wrong:
            return None
    else:
        if quoted and len(table) != lines:  # a quotation spans lines, or was not closed
            return None
        found = {at: table[str(at)].combine_chunks() for at in used}
        # Only as text can a cell be shown in a message.
        if not (wrong := [at for at in used if used[at] is float and not _are_amounts(found[at])]):
            return [
                _encoded(each) if used[at] is str or each.null_count else each
                for at, each in found.items()
            ]
    used.update(dict.fromkeys(wrong, str))
    return _split(block, headings, used, step)


def _are_amounts(numbers: Any) -> bool:
    values = numbers.drop_null().to_numpy()
    return bool(values.min(initial=0) >= 0 and values.max(initial=0) < np.inf)


def _split_with_care(content: bytes, headings: Headings, used: Kinds, first: int) -> list[Column]:
    separator, width = headings.separator, len(headings.cells)
    block = io.StringIO(content.decode(), newline=None).read()
    # The blank line that is added comes back as a row, unless an open quotation swallows it.
    reader = csv.reader(io.StringIO(f"{block}\n"), delimiter=separator, skipinitialspace=True)
    cells: list[str] = []
    row, line, last = first, 0, block.count("\n")
    with suppress(csv.Error):
        for record in reader:
            several = reader.line_num > line + 1
            if several and (reader.line_num > last or _swallows_rows(record, headings, used)):
                break
            if any(map(tidy, record[width:])):
                raise DataError(
                    f"row {row} has more cells than the {width} headings. "
                    f"Put quotation marks round any value that contains {separator!r}."
                )
            record += [""] * (width - len(record))
            cells += [record[at] for at in used]
            row, line = row + 1, reader.line_num
        else:
            columns = (cells[at : -len(used) : len(used)] for at in range(len(used)))
            return [_encoded(pa.array(each, pa.string())) for each in columns]
    raise DataError(f"row {row} has a quotation mark that is not closed.")


def _swallows_rows(record: list[str], headings: Headings, used: Kinds) -> bool:
    """Tell a note on several lines from rows that lie between two stray quotation marks."""
    full = len(headings.cells) - 1
    return any(
        cell.count(headings.separator) >= full
        if at in used
        else any(line.count(headings.separator) == full for line in cell.split("\n"))
        for at, cell in enumerate(record)
        if "\n" in cell
    )


def _encoded(array: Any) -> Column:
    array = pc.dictionary_encode(array, null_encoding="encode")  # an empty cell gets a code too
    return Column(array.indices.to_numpy(), array.dictionary.cast(pa.string()).fill_null(""))
