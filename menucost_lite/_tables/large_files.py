"""Open the large tables in a file: text, a workbook, Stata, Parquet or an archive."""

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
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, TextIO, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from ..errors import DataError
from .cells import Sheet, as_text, listing, tidy
from .columns import Column
from .files import (
    GZIP,
    OLD_EXCEL,
    ZIP,
    code_page,
    evident_encoding,
    read_xls,
    read_xlsx,
)
from .large_text import Headings, Kinds, Recoded, Table, text_table

_T = TypeVar("_T")
_SAMPLE = 100_000  # bytes from which to judge a file
_BATCH = 500_000  # rows of a Stata or Parquet file
_MAX_WORKBOOK = 500_000_000  # bytes, unpacked
_TABLES = (".csv", ".tsv", ".gz", ".xlsx", ".xls", ".dta", ".parquet")
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_ALONE = threading.Lock()  # for readers that change the filters on warnings, which threads share


# Tables that are not text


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
        return parse(text_table(Recoded(_as_csv(sheets))))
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
        return parse(text_table(file, errors))
    try:
        text = io.TextIOWrapper(file, encoding, errors)
    except LookupError:
        raise DataError(f"{encoding!r} is not a known encoding. Try utf-8 or cp1252.") from None
    try:
        return parse(text_table(Recoded(text)))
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
