"""Read an annual panel of states from a file."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from .._tables.cells import Cell, Entry, Row, Sheet, as_text, listing, same_name
from .._tables.dates import looks_like_date, month_number, parse_dates, periods_of
from .._tables.files import candidate_sheets, encoding_name, load_sheets, reading
from .._tables.numbers import is_missing, looks_like_number, parse_numbers
from ..errors import DataError

# Headings, without case or punctuation, in order of preference.
_STATE = ("state", "stabbr", "statename", "stateandarea", "geoname", "areaname", "area", "region")
_DATE = ("year", "date", "observationdate", "timeperiod", "time", "period", "month", "quarter")
_PART = ("month", "quarter", "qtr", "period")
_SERIES = ("spiname", "description", "series", "variable", "indicator", "linecode", "line")
_VALUE = ("value", "datavalue", "obsvalue")
_CODE = re.compile(r"(geo|state|area)?fips(code)?|linecode|line|region|id|index|")
_HEADER_ROWS = 50
_WITHHELD = {"(D)", "(L)", "(NM)", "(T)"}  # the BEA's marks for a value that it does not print
_STATES = (
    "AL Alabama,AK Alaska,AZ Arizona,AR Arkansas,CA California,CO Colorado,CT Connecticut,"
    "DE Delaware,DC District of Columbia,FL Florida,GA Georgia,HI Hawaii,ID Idaho,IL Illinois,"
    "IN Indiana,IA Iowa,KS Kansas,KY Kentucky,LA Louisiana,ME Maine,MD Maryland,MA Massachusetts,"
    "MI Michigan,MN Minnesota,MS Mississippi,MO Missouri,MT Montana,NE Nebraska,NV Nevada,"
    "NH New Hampshire,NJ New Jersey,NM New Mexico,NY New York,NC North Carolina,ND North Dakota,"
    "OH Ohio,OK Oklahoma,OR Oregon,PA Pennsylvania,RI Rhode Island,SC South Carolina,"
    "SD South Dakota,TN Tennessee,TX Texas,UT Utah,VT Vermont,VA Virginia,WA Washington,"
    "WV West Virginia,WI Wisconsin,WY Wyoming"
)
_CODES = {
    spelling.casefold(): state[:2]
    for state in _STATES.split(",")
    for spelling in (state[:2], state[3:])
}
_FOOTNOTES = re.compile(r"(\s*(\*+|\b\d{1,2}/))+$")


def read_states(
    path: str | os.PathLike[str],
    *,
    state: str | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a panel of states or other regions, and average months or quarters into years.

    The file may have a column for each series; or a column of series names beside one called
    ``value``; or, as the BEA's tables do, a column for each year.

    Parameters
    ----------
    path : str or path-like
        A delimited text file, gzipped or not, or an Excel workbook, of up to 25 MB.
    state : str, optional
        The heading of the regions, if it is not a usual one such as ``state`` or ``GeoName``.
    sheet, date_order, decimal, encoding : str, optional
        As in :func:`read_series`.

    Returns
    -------
    pandas.DataFrame
        Indexed by ``state`` and ``year``, with a column for each series. If most regions are US
        states, they are named by their postal codes, and the others are left out. A year is NaN if
        any of its months is missing.

    Raises
    ------
    DataError
        If a cell is unreadable, or a state has two values for one date. The message names the row.

    Warns
    -----
    DataNotice
        If areas, rows or incomplete years are left out.
    """
    file = Path(path).expanduser()
    try:
        with reading(file, date_order, decimal) as notices:
            layout = _layout(candidate_sheets(load_sheets(file, encoding=encoding), sheet), state)
            return _panel(layout, date_order, decimal, notices)
    except DataError as error:  # this reader has no command line
        raise DataError(re.sub(r" \(--[^)]*\)", "", str(error))) from error.__cause__


# From a sheet to a list of its values


class _Layout(NamedTuple):
    """Which column of a sheet is which."""

    sheet: Sheet
    header: Row
    area: int
    date: int | None  # None if the dates are headings

    def column(self, headings: tuple[str, ...]) -> int | None:
        """Return the column with the first of these headings, other than the area and date."""
        return _find(self.header, headings, self.area, self.date)


def _layout(sheets: list[Sheet], state: str | None) -> _Layout:
    """Find the row of headings, below any titles, in the one sheet that has it."""
    layouts = []
    for sheet in sheets:
        for row in sheet.rows[:_HEADER_ROWS]:
            named = (i for i, cell in enumerate(row.cells) if same_name(as_text(cell), state or ""))
            area = next(named, None) if state else _find(row, _STATE)
            date = _find(row, _DATE, area)
            if area is not None and (date is not None or any(map(looks_like_date, row.cells))):
                layouts.append(_Layout(sheet, row, area, date))
                break
    if len(layouts) > 1:
        names = listing(layout.sheet.name for layout in layouts)
        raise DataError(f"several sheets hold data: {names}. Choose one with sheet=.")
    if not layouts:
        raise DataError(
            f"found no row of headings with both {state or 'state'!r} and 'year' (or 'date', or "
            "the years themselves). Name the column of regions with state=, or rename the headings."
        )
    return layouts[0]


def _records(layout: _Layout, notices: list[str]) -> Iterator[tuple[Cell, ...]]:
    """Yield the area, date, month or quarter, series, row and cell of every value."""
    sheet, header, _, date = layout
    label, value, part = map(layout.column, (_SERIES, _VALUE, _PART))
    body = [row for row in sheet.rows if row.number > header.number and row.cells != header.cells]
    if date is None:
        columns = [i for i, cell in enumerate(header.cells) if looks_like_date(cell)]
    elif label is not None and value is not None:
        columns = [value]
    else:
        others = (i for i in range(len(header.cells)) if i not in (layout.area, date, part))
        label, columns = None, [i for i in others if _holds_values(header, body, i)]
    names = [as_text(header.at(i)) for i in columns]
    if len(set(names)) < len(names):
        raise DataError(f"two columns have the same heading, among {listing(names)}. Rename one.")

    for row in body:
        area = as_text(row.at(layout.area))
        numbers = any(looks_like_number(row.at(i)) for i in columns)
        if not area or (date is not None and row.at(date) == ""):
            if numbers:
                notices.append(f"row {row.number} has no state or no date, and is left out.")
            continue
        if not numbers and sum(cell != "" for cell in row.cells) == 1:
            continue  # a footnote
        if any(cell != "" for cell in row.cells[len(header.cells) :]):
            raise DataError(
                f"row {row.number} has more cells than the header in row {header.number}. Put "
                "anything that contains the separator in quotes."
            )
        series = None if label is None else _without_footnotes(as_text(row.at(label)))
        within = "" if part is None else row.at(part)
        for i, name in zip(columns, names, strict=True):
            cell = "" if row.at(i) in _WITHHELD else row.at(i)
            if date is None:
                yield area, header.at(i), "", series or "value", row.number, cell
            else:
                yield area, row.at(date), within, series or name, row.number, cell


def _holds_values(header: Row, body: list[Row], column: int) -> bool:
    cells = [row.at(column) for row in body[:: len(body) // 500 + 1]]
    present = [cell for cell in cells if not is_missing(cell)]
    numeric = 2 * sum(map(looks_like_number, present)) >= len(present)
    return numeric and not _CODE.fullmatch(_plain(header.at(column)))


def _plain(heading: Cell) -> str:
    return re.sub(r"[\W_]", "", as_text(heading)).casefold()


def _find(row: Row, headings: tuple[str, ...], *taken: int | None) -> int | None:
    plain = [_plain(cell) if i not in taken else "" for i, cell in enumerate(row.cells)]
    return next((plain.index(heading) for heading in headings if heading in plain), None)


# From the list to a panel


def _panel(
    layout: _Layout, order: str | None, decimal: str | None, notices: list[str]
) -> pd.DataFrame:
    fields = ["area", "date", "part", "series", "row", "cell"]
    table = pd.DataFrame(_records(layout, notices), columns=fields)
    if table.empty:
        raise DataError(f"found no numbers below the headings in row {layout.header.number}.")
    names = _state_names(table["area"].unique(), notices)
    table = table.assign(state=table["area"].map(names)).dropna(subset="state")
    parts = _add_periods(table, layout, order, notices)
    _require_one_value(table)
    for _, rows in table.groupby("series", sort=False):
        table.loc[rows.index, "value"] = parse_numbers(
            _entries(rows, "cell"),
            decimal=decimal,
            separator=layout.sheet.separator,
            notices=notices,
        )
    panel = _annual(table, parts, notices)
    if (guess := layout.sheet.encoding_guessed) and not "".join([*names, *panel.columns]).isascii():
        notices.append(
            f"it is read as {encoding_name(guess)}. If names look garbled, pass encoding."
        )
    return panel


def _entries(table: pd.DataFrame, column: str) -> list[Entry]:
    return list(map(Entry, table["row"].tolist(), table[column].tolist()))


def _add_periods(
    table: pd.DataFrame, layout: _Layout, order: str | None, notices: list[str]
) -> int:
    """Add the columns ``year`` and ``within``, and return how many values make a year."""
    dates = _entries(table.drop_duplicates("date"), "date")
    periods = periods_of(parse_dates(dates, order=order, notices=notices))
    if periods.name == "day":
        raise DataError("the dates are daily or weekly. Give months, quarters or years.")
    periods = periods[table["date"].factorize()[0]]
    table["year"], table["within"] = periods.year, periods.month
    if periods.name != "year":
        return 12 if periods.name == "month" else 4
    if (column := layout.column(_PART)) is None:
        return 1
    parts = 4 if _plain(layout.header.at(column))[0] == "q" else 12
    distinct = _entries(table.drop_duplicates("part"), "part")
    table["within"] = table["part"].map({entry.cell: _part(entry, parts) for entry in distinct})
    return parts


def _part(entry: Entry, parts: int) -> int:
    """Read a month or a quarter. The BLS's annual average, M13, comes out as zero."""
    text, unit = as_text(entry.cell), "month" if parts == 12 else "quarter"
    if text.upper() == "M13":
        return 0
    digits = re.fullmatch(rf"{unit[0]}?(\d+)(\.0*)?", text, re.IGNORECASE)
    number = int(digits[1]) if digits else month_number(text) if parts == 12 else None
    if not number or number > parts:
        raise DataError(f"{entry} is not a {unit}.")
    return number


def _require_one_value(table: pd.DataFrame) -> None:
    key = ["state", "year", "within", "series"]
    if (repeats := table.duplicated(key)).any():
        second = table[repeats].iloc[0]
        first = table[(table[key] == second[key]).all(axis=1)].iloc[0]
        raise DataError(
            f"rows {first['row']} and {second['row']} both give {second['series']!r} "
            f"for {second['state']} at one date in {second['year']}. Delete one of them."
        )


def _annual(table: pd.DataFrame, parts: int, notices: list[str]) -> pd.DataFrame:
    values = table[table["within"] > 0].groupby(["state", "year", "series"])["value"]
    count = values.count()
    if (partial := count[(count > 0) & (count < parts)]).size:
        years = listing(map(str, sorted(set(partial.index.get_level_values("year")))), 10)
        notices.append(f"years that lack a month or a quarter have no average: {years}.")
    panel = values.mean().where(count == parts).unstack().dropna(how="all")
    if panel.empty:
        raise DataError("no state has a complete year of values.")
    return pd.DataFrame(panel.reindex(columns=table["series"].unique())).rename_axis(columns=None)


def _without_footnotes(text: str) -> str:
    """Drop the marks, such as 1/ and *, that the BEA puts after a name."""
    return _FOOTNOTES.sub("", text)


def _folded(area: str) -> str:
    return unicodedata.normalize("NFKC", _without_footnotes(area)).casefold().replace(".", "")


def _state_names(areas: Iterable[str], notices: list[str]) -> dict[str, str]:
    """Map the areas that are kept to their names: postal codes, if most are US states."""
    codes = {area: _CODES.get(_folded(area), "") for area in areas}
    others = [area for area, code in codes.items() if not code]
    if 2 * len(others) >= len(codes):
        first: dict[str, str] = {}
        return {area: first.setdefault(_folded(area), area) for area in codes}
    if others:
        notices.append(f"these areas are not US states, and are left out: {listing(others)}.")
    return {area: code for area, code in codes.items() if code}
