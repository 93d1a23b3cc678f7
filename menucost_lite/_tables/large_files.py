"""Read some columns of a table with millions of rows, from text, Stata, Parquet or an archive.

pyarrow splits the text, a block at a time. A block that it cannot split, or might split wrongly,
goes to the slower ``csv`` module, which puts up with ragged rows and can say which row is at fault.
"""

from __future__ import annotations

import codecs
import csv
import gzip
import io
import re
import threading
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple, TextIO, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..errors import DataError
from .cells import HXL_TAG, Sheet, as_text, listing, tidy
from .columns import Column, clean, stacked
from .files import (
    GZIP,
    OLD_EXCEL,
    ZIP,
    check_is_a_table,
    code_page,
    evident_encoding,
    read_xls,
    read_xlsx,
)

# The columns to read, by position. It is faster to say int of codes whose leading zeros mean
# nothing, and float of amounts, which may then come back as an array. Neither need be true.
Kinds: TypeAlias = dict[int, type]

_T = TypeVar("_T")
_ARROW = {str: pa.dictionary(pa.int32(), pa.string()), int: pa.int32(), float: pa.float64()}
_HEAD_LINES = 60
_SAMPLE = 100_000  # bytes from which to judge a file
_LONGEST_LINE = 1_000_000
_BLOCK = 2**24  # bytes read at a time
_CACHED = 2**18  # bytes that pyarrow splits at a time, to stay within the processor's cache
_BATCH = 500_000  # rows of a Stata or Parquet file
_MAX_WORKBOOK = 500_000_000  # bytes, unpacked
_TABLES = (".csv", ".tsv", ".gz", ".xlsx", ".xls", ".dta", ".parquet")
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_ALONE = threading.Lock()  # for readers that change the filters on warnings, which threads share


# Tables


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
    codes = np.empty(len(values), np.min_scalar_type(low - high - 2))
    return Column(np.subtract(values, low, out=codes, casting="unsafe"), labels, numbered=True)


@lru_cache(maxsize=64)
def _numerals(low: int, high: int) -> Any:
    return pa.array(np.arange(low, high + 1)).cast(pa.string())


def _is_data(label: str, heading: str) -> bool:
    return clean(label) not in ("", heading) and not HXL_TAG.fullmatch(clean(label))


class _Recoded(NamedTuple):
    """Any text, served as UTF-8 in which each line ends with a line feed."""

    text: TextIO

    def seek(self, start: int) -> None:
        self.text.seek(start)

    def read(self, size: int) -> bytes:
        return self.text.read(size).encode()

    def readline(self, size: int) -> bytes:
        return self.text.readline(size).encode()


def _text_table(file: Any, errors: str = "strict") -> Table:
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


def _parquet_table(file: Any) -> Table:
    from pyarrow.parquet import ParquetFile

    pa.array(pd.PeriodIndex([], freq="M").array)  # makes pandas teach pyarrow its periods
    with _binary("Parquet"):
        source = ParquetFile(file)
    names = source.schema_arrow.names

    def blocks(_: Headings, used: Kinds) -> Iterator[list[Column]]:
        with _binary("Parquet"):
            for batch in source.iter_batches(_BATCH, columns=[names[at] for at in used]):
                yield [_spelt(batch.column(names[at]).to_pandas()) for at in used]

    return Table(iter([Headings(0, ",", list(map(tidy, names)))]), blocks, source.metadata.num_rows)


def _stata_table(file: Any) -> Table:
    with _binary("Stata"), pd.read_stata(file, iterator=True) as reader:
        names = list(reader.variable_labels())
        # Values are read by their labels, unless two values share one.
        labelled = all(
            len({*each.values()}) == len(each) for each in reader.value_labels().values()
        )

    def blocks(_: Headings, used: Kinds) -> Iterator[list[Column]]:
        file.seek(0)
        wanted = [names[at] for at in used]
        with (
            _binary("Stata"),
            pd.read_stata(
                file, columns=wanted, convert_categoricals=labelled, chunksize=_BATCH
            ) as rows,
        ):
            for batch in rows:
                yield [_spelt(batch[name]) for name in wanted]

    return Table(iter([Headings(0, ",", names)]), blocks)


@contextmanager
def _binary(kind: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a damaged file raises anything from struct.error to KeyError
        raise DataError(
            f"the {kind} file cannot be read; it may be damaged ({error}). Save it as CSV."
        ) from None


def _spelt(values: pd.Series[Any]) -> Column:
    """Spell typed values as a text file would, so that the same rules apply to both."""
    if isinstance(values.dtype, pd.PeriodDtype) and values.dtype.name.startswith("period[W"):
        values = values.dt.start_time
    codes, distinct = pd.factorize(values.astype(str) if _nested(values) else values)
    # Unlike a Python float, numpy's single precision prints 3.1 as 3.1.
    single = distinct.dtype == np.float32
    cells = [float(str(cell)) for cell in distinct.to_numpy()] if single else distinct.tolist()
    return Column.of(["", *map(as_text, cells)], codes + 1)


def _nested(values: pd.Series[Any]) -> bool:
    return values.dtype == object and not all(map(pd.api.types.is_hashable, values))


# Files


def read_tables(
    path: Path,
    parse: Callable[[Table], _T],
    encoding: str | None,
    report: Callable[[int], Any],
    alone: bool,
) -> list[tuple[str, _T]]:
    """Return the name and the parsed content of each table in a file, whatever its suffix.

    ``report`` hears of the bytes that are read. A national encoding is guessed only for a file that
    is read ``alone``, since two guesses could spell one label in two ways.
    """
    if path.is_dir():
        raise DataError(f"{path} is a folder. Name the files inside it, as in {path / '*.csv'}.")
    if not path.is_file():
        raise DataError(f"{path} is a pipe or a device. Save the quotes in a file.")
    found = []
    with io.BufferedReader(_Watched(path, report)) as file:
        with naming(str(path)):
            archive = zipfile.ZipFile(file) if file.peek(4).startswith(ZIP) else None
            if archive is None or not (members := _members(archive)):
                file.seek(0)
                return [(str(path), _read(file, parse, encoding, alone))]
        for member in members:
            with naming(source := f"{member} in {path}"), _opened(archive, member) as inner:
                found.append((source, _read(inner, parse, encoding, alone and len(members) == 1)))
    return found


class _Watched(io.FileIO):
    """A file that reports how far it has been read."""

    def __init__(self, path: Path, report: Callable[[int], Any]) -> None:
        super().__init__(path)
        self._report = report

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        self._report(count or 0)
        return count


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the name of a file in front of whatever goes wrong with it."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{source}: {error}") from None
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile):
        raise DataError(f"{source}: the archive is damaged. Download it again.") from None


def _members(archive: zipfile.ZipFile) -> list[str]:
    """List the tables in an archive. A workbook, which is an archive too, has none."""
    names = archive.namelist()
    if "xl/workbook.xml" in names or "content.xml" in names:
        return []
    shown = [name for name in names if not PurePosixPath(name).name.startswith((".", "~$"))]
    if nested := [name for name in shown if name.lower().endswith(".zip")]:
        raise DataError(f"the archive holds other archives: {listing(nested, 5)}. Unzip it first.")
    tables = [name for name in shown if name.lower().endswith(_TABLES)]
    tables = tables or [name for name in shown if name.lower().endswith(".txt")]
    if not tables:
        raise DataError(f"the archive holds no table of data, only {listing(names, 5)}.")
    return tables


def _opened(archive: zipfile.ZipFile, member: str) -> Any:
    try:
        return archive.open(member)
    except RuntimeError as error:  # a password, or a compression that Python lacks
        raise DataError(f"it cannot be unpacked ({error}). Unzip it first.") from None


def _read(file: Any, parse: Callable[[Table], _T], encoding: str | None, alone: bool) -> _T:
    if file.peek(2).startswith(GZIP):
        file = gzip.GzipFile(fileobj=file, mode="rb")
    start = file.read(_SAMPLE)
    file.seek(0)
    if start.startswith((ZIP, OLD_EXCEL)):
        content = file.read(_MAX_WORKBOOK)
        with _ALONE:
            sheets = read_xlsx(content, _MAX_WORKBOOK) if start[:4] == ZIP else read_xls(content)
        return parse(_text_table(_Recoded(_as_csv(sheets))))
    if start.startswith(b"PAR1") and b"\0" in start:
        return parse(_parquet_table(file))
    if _STATA.match(start):
        with _ALONE, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # remarks on labels and their encoding
            return parse(_stata_table(file))
    if not (known := encoding or evident_encoding(start)):
        if alone and (guess := code_page(start)) not in ("utf-8", "cp1252"):
            return _decoded(file, start, parse, guess, "backslashreplace")
        return _decoded(file, start, parse, "utf-8", "menucost_lite.cp1252")
    try:
        return _decoded(file, start, parse, known, "strict")
    except UnicodeError:
        advice = ", or leave out encoding (--encoding)" if encoding else ""
        raise DataError(
            f"the file is not valid {known.removesuffix('-sig')} text. Save it as UTF-8{advice}."
        ) from None


def _as_cp1252(error: Any) -> tuple[str, int]:
    """Read bytes that are not UTF-8 as Windows wrote them, so that a mixed file keeps its names.

    Digits and separators are the same in all code pages, and different names stay different.
    """
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


codecs.register_error("menucost_lite.cp1252", _as_cp1252)


def _decoded(
    file: Any, start: bytes, parse: Callable[[Table], _T], encoding: str, errors: str
) -> _T:
    if encoding in ("utf-8", "utf-8-sig") and not re.search(rb"\r[^\n]", start):
        return parse(_text_table(file, errors))
    try:
        text = io.TextIOWrapper(file, encoding, errors)
    except LookupError:
        raise DataError(f"{encoding!r} is not a known encoding. Try utf-8 or cp1252.") from None
    try:
        return parse(_text_table(_Recoded(text)))
    finally:
        text.detach()


def _as_csv(sheets: list[Sheet]) -> TextIO:
    """Write out the one sheet that holds a table, keeping the numbers of its rows."""
    shown = [sheet for sheet in sheets if not sheet.hidden]
    tables = [sheet for sheet in shown if sum(len(row.cells) > 2 for row in sheet.rows) > 1]
    tables = tables or [sheet for sheet in shown if sum(len(r.cells) > 1 for r in sheet.rows) > 1]
    if len(tables) != 1:
        raise DataError(
            f"the workbook must have one sheet with a table, but has {len(tables)} among "
            f"{listing(sheet.name for sheet in sheets)}. Save each sheet of quotes as CSV."
        )
    text, last = io.StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    for number, cells in tables[0].rows:
        text.write("\n" * (number - last - 1))
        writer.writerow(map(as_text, cells))
        last = number
    text.seek(0)
    return text
