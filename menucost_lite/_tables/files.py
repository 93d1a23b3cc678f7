"""Open a file as sheets of cells, judging its kind by its content and not by its name."""

import codecs
import csv
import difflib
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import date, datetime
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from ..errors import DataError, DataNotice
from .cells import Cell, Row, Sheet, listing, matching, option, tidy
from .dates import ORDERS, looks_like_date
from .numbers import looks_like_number

MAX_BYTES = 25_000_000  # some forty times the whole of FRED-MD
_SAVE_AS = "Download or save the data as CSV or Excel."
ZIP, GZIP, OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Western text has lone bytes above 127; these have runs of them, each in its own range.
_SCRIPTS = {
    "utf-8": rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}",  # with a few bytes damaged
    "cp932": rb"(?:[\x81-\x83\x88-\x98][\x40-\xfc]){2,}|(?<=\d)(?:\x94N|\x8c\x8e)",  # Shift-JIS
    "cp1251": rb"[\xc0-\xff]?[\xe0-\xff]{2,}|(?<= )[\xe0-\xff](?=[ .])",  # Cyrillic
    "cp949": rb"(?:[\xa1-\xa3\xb0-\xc8][\xa1-\xfe])+",  # Korean
    "gb18030": rb"(?:[\xa1-\xa3\xb0-\xd7][\xa1-\xfe])+",  # Chinese
}
_TABLE_NAME = re.compile(r"(?!__MACOSX/).*\.(csv|tsv|txt|dat|xlsx?)", re.IGNORECASE)
_OTHER_FORMATS = {
    ("<!doctype", "<html", "<head", "<body", "<table", "<!--", "<meta"): "a web page (HTML)",
    ("<?xml",): "an XML document",
    ('{"', "{\n", "{\r", "{ ", "[{", "[\n", "[\r"): "JSON",
    ("charset=", "axis-version="): "a PC-Axis file",
    ("%pdf",): "a PDF document",
    ("{\\rtf",): "a rich-text document",
}


@contextmanager
def reading(path: Path, date_order: str | None, decimal: str | None) -> Iterator[list[str]]:
    """Check a reader's options, collect its notices, and name the file in all that it says."""
    if date_order not in (None, *ORDERS):
        raise DataError(f"date_order (--date-order) is dmy, mdy or ymd, not {date_order!r}.")
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal (--decimal) is '.' or ',', not {decimal!r}.")
    notices: list[str] = []
    try:
        yield notices
    except DataError as error:
        raise DataError(f"{path.name or path}: {error}") from error.__cause__
    for notice in notices:
        warnings.warn(f"{path.name}: {notice}", DataNotice, stacklevel=4)


def require_file(path: Path) -> None:
    """Say in a sentence that a file does not exist, and name one that nearly has its name."""
    if path.exists():
        return
    beside = [other.name for other in islice(path.parent.glob("*"), 1000)]
    close = difflib.get_close_matches(path.name, beside, n=1, cutoff=0.8)
    hint = f"Did you mean {close[0]!r}?" if close else "Check its name and its folder."
    raise FileNotFoundError(f"there is no file {str(path)!r}. {hint}")


def load_sheets(path: Path, *, encoding: str | None, max_bytes: int = MAX_BYTES) -> list[Sheet]:
    """Load a text file or a workbook, gzipped or not, or those in a zip archive."""
    content = _read_bytes(path, max_bytes)
    if content.startswith(ZIP) and (members := _unzip(content, max_bytes)):
        sheets, largest = [], max(members.values(), key=len)
        for name, member in members.items():
            try:
                inside = _sheets(member, encoding, max_bytes)
            except DataError as error:
                if member is largest:  # the others may be mere notes
                    raise DataError(f"{name}: {error}") from error.__cause__
            else:
                sheets += [replace(s, name=f"{name}/{s.name}".rstrip("/")) for s in inside]
        return sheets
    return _sheets(content, encoding, max_bytes)


def _sheets(content: bytes, encoding: str | None, max_bytes: int) -> list[Sheet]:
    if content.startswith(ZIP):
        return read_xlsx(content, max_unpacked=4 * max_bytes)
    if content.startswith(OLD_EXCEL):
        return read_xls(content)
    text, guessed = decode(content, encoding)
    check_is_a_table(text)
    rows, separator = split_text(text)
    return [Sheet(rows, separator=separator, encoding_guessed=guessed, text=text)]


def _unzip(content: bytes, max_bytes: int) -> dict[str, bytes]:
    """Return the tables in an archive, or nothing if it is itself a workbook."""
    with _opening(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "[Content_Types].xml" in archive.namelist():
            return {}
        members = [m for m in archive.infolist() if _TABLE_NAME.fullmatch(m.filename)]
        _check_size(sum(member.file_size for member in members), max_bytes)
        return {member.filename: archive.read(member) for member in members}


def candidate_sheets(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    """Return the sheet that is named, or else those that are not hidden."""
    if not sheets:
        raise DataError("the workbook has no worksheet.")
    if name is None:
        return [sheet for sheet in sheets if not sheet.hidden] or sheets
    if not sheets[0].name:
        raise DataError("this is a text file, which has no sheets. Leave out sheet (--sheet).")
    if named := matching([tidy(sheet.name) for sheet in sheets], tidy(str(name))):
        return [sheet for sheet in sheets if tidy(sheet.name) in named]
    raise DataError(f"there is no sheet {name!r}, only {listing(sheet.name for sheet in sheets)}.")


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """Decode text, and name its encoding if that is a guess."""
    known = encoding or evident_encoding(content)
    try:
        return content.decode(known or "utf-8").lstrip("\ufeff"), ""
    except LookupError:
        raise DataError(
            f"{encoding!r} is not a known encoding. Try utf-8, utf-16, cp1252 or shift_jis."
        ) from None
    except UnicodeError as error:
        if known is None:
            # Digits and separators are the same in all code pages; only names can come out wrong.
            return content.decode(guess := code_page(content), errors="replace"), guess
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        guess = (encoding and evident_encoding(content)) or code_page(content)
        fits = "\ufffd" not in content.decode(guess, errors="replace") and "utf-16" not in known
        other = f", or name its encoding, as in {option('encoding', guess)}" if fits else ""
        raise DataError(
            f"row {row} is not valid {known.removesuffix('-sig')} text. "
            f"Save the file as UTF-8{other}."
        ) from None


def encoding_name(encoding: str) -> str:
    """Name an encoding as people know it."""
    return {"cp932": "Shift-JIS", "cp949": "EUC-KR"}.get(
        encoding, encoding.replace("cp", "Windows-")
    )


def code_page(content: bytes) -> str:
    """Guess the encoding of text that is not Unicode, from the bytes of its commonest letters."""
    start = content[:100_000]
    high = len(start) - len(start.decode("ascii", errors="ignore"))
    for encoding, words in _SCRIPTS.items():
        rest = re.sub(words, b"", start)
        if len(rest) - len(rest.decode("ascii", errors="ignore")) < high / 10:
            return encoding
    return "cp1252"


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    require_file(path)
    if path.is_dir():
        raise DataError("this is a folder, not a file. Name the file inside it.")
    with path.open("rb") as file:
        content = file.read(max_bytes + 1)
    if content.startswith(GZIP) and len(content) <= max_bytes:
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(max_bytes + 1)
        except (OSError, EOFError, zlib.error):
            raise DataError("the gzip file is damaged. Download it again.") from None
    _check_size(len(content), max_bytes)
    return content


def _check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise DataError(
            f"the file is too large: the limit is {max_bytes / 1e6:g} MB, unpacked. "
            "Download or save only the series you need."
        )


def evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of Latin text.
    even, odd = content[:2000:2], content[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def check_is_a_table(text: str) -> None:
    start = text.lstrip()[:4000].lower()
    if not start:
        raise DataError("the file is empty.")
    for openings, kind in _OTHER_FORMATS.items():
        if start.startswith(openings):
            raise DataError(f"the file is {kind}, not a table of data. {_SAVE_AS}")
    if len(re.findall(r"[\x00-\x08\x0b\x0e-\x19\x1b-\x1f]", start)) > len(start) / 50:
        raise DataError(f"the file is binary, and neither text nor an Excel workbook. {_SAVE_AS}")


# In order of preference: commas and spaces also occur inside numbers and dates. Two spaces stand
# for columns aligned by padding, whose cells may contain single spaces.
_SEPARATORS = ("\t", ";", "|", ",", "  ", " ")
_SAMPLE_LINES = 300


def split_text(text: str) -> tuple[list[Row], str]:
    """Return the rows that are not blank, and the separator."""
    lines = re.split(r"\r*\n|\r", text)
    if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
        separator, lines[0] = declared[1], ""
    else:
        sample = lines[:: len(lines) // _SAMPLE_LINES + 1]
        scores = {candidate: _data_lines(sample, candidate) for candidate in _SEPARATORS}
        for mark in "\t;|":  # one that is on every line outweighs the numbers within labels
            scores[mark] *= 1 + (sum(mark in s for s in sample) > 0.9 * sum(map(bool, sample)))
        separator = max(scores, key=scores.__getitem__)
    tidied = cache(tidy)  # a stacked table repeats its labels, which then share their memory
    rows = (Row(number, list(map(tidied, row))) for number, row in _records(lines, separator))
    return [row for row in rows if any(row.cells)], separator[0]


def _data_lines(lines: list[str], separator: str) -> int:
    """Count the lines that a separator splits into at least two dates or numbers.

    A line of a dozen counts for ten, so that a few long rows outweigh their footnotes.
    """
    count = 0
    for line in lines:
        cells = map(tidy, islice(filter(None, _split_line(line[:2000], separator)), 40))
        data = (cell for cell in cells if looks_like_number(cell) or looks_like_date(cell))
        found = len(list(islice(data, 2 if separator.startswith(" ") else 12)))
        count += 10 if found == 12 else found > 1
    return count


def _split_line(line: str, separator: str) -> list[str]:
    if separator == "  ":
        return re.split(r"\s{2,}|\t", line.strip())
    if separator == " ":
        return re.findall(r'"[^"]*"|[^ \t]+', line)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator.startswith(" "):
        yield from enumerate((_split_line(line, separator) for line in lines), 1)
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for record in reader:
            # A quoted note may run over several lines, but it should not swallow data.
            quoted = [line for cell in record if "\n" in cell for line in cell.split("\n")[1:]]
            if _data_lines(quoted, separator):
                raise csv.Error
            yield number, record
            number = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"row {number} has a quotation mark that is not closed, or a cell too long to be data."
        ) from None


def read_xlsx(content: bytes, max_unpacked: int) -> list[Sheet]:
    """Read every worksheet of an .xlsx file."""
    import openpyxl

    with _opening():
        _check_archive(content, max_unpacked)
        # Links hold copies of other workbooks, which can dwarf this one.
        load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
        with (
            closing(load(io.BytesIO(content), data_only=True)) as results,
            closing(load(io.BytesIO(content))) as formulas,
        ):
            return [
                Sheet(
                    _rows(_xlsx_values(sheet, formulas[sheet.title])),
                    name=sheet.title,
                    hidden=sheet.sheet_state != "visible",
                )
                for sheet in results.worksheets
            ]


def read_xls(content: bytes) -> list[Sheet]:
    """Read every worksheet of an Excel 97–2003 file."""
    import xlrd

    def value(cell: Any, datemode: int) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    with _opening():
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
        return [
            Sheet(
                _rows([value(cell, book.datemode) for cell in row] for row in sheet.get_rows()),
                name=sheet.name,
                hidden=bool(sheet.visibility),
            )
            for sheet in book.sheets()
        ]


@contextmanager
def _opening() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # remarks on styles, which hold no data
            yield
    except DataError:
        raise
    except Exception as error:  # a damaged workbook raises anything from KeyError to zlib.error
        raise DataError(
            f"the workbook cannot be opened; it may be damaged or protected by a password "
            f"({error}). Download it again, or save it as CSV."
        ) from error


def _check_archive(content: bytes, max_unpacked: int) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        unpacked = sum(member.file_size for member in archive.infolist())
    if {"content.xml", "xl/workbook.bin", "Index/Document.iwa"}.intersection(names):
        raise DataError(".ods, .xlsb and .numbers files are not read. Save it as .xlsx or CSV.")
    if not any(name.startswith("xl/") for name in names):
        raise DataError(
            f"the file is a zip archive of {listing(names, 5)}, not a workbook. "
            "Unzip it and name the file that holds the data."
        )
    if unpacked > max_unpacked:
        raise DataError(
            f"the workbook is too large: it unpacks to more than {max_unpacked / 1e6:g} MB. "
            "Save only the sheet you need, as CSV."
        )


def _xlsx_values(results: Any, formulas: Any) -> Iterator[list[object]]:
    """Give a formula its saved result or, so that it cannot pass for an empty cell, its text."""
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # some programs record a size that cuts the data short
    for saved, typed in zip(results.iter_rows(), formulas.values, strict=True):
        yield [
            text if cell.value is None and cell.data_type != "str" else cell.value
            for cell, text in zip(saved, typed, strict=True)
        ]


def _rows(values: Iterable[Iterable[object]]) -> list[Row]:
    rows = (Row(number, [_cell(value) for value in row]) for number, row in enumerate(values, 1))
    return [row for row in rows if any(cell != "" for cell in row.cells)]


def _cell(value: object) -> Cell:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else tidy(str(value))
