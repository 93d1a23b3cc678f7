"""Find the table of dated values among the titles, headings and footnotes of a sheet."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest

from ..errors import DataError
from .cells import HXL_TAG, Cell, Entry, Row, Sheet, as_text, check_cell_count
from .dates import any_stamp, looks_like_date, month_number
from .numbers import is_missing, looks_like_number
from .reshaping import Block, sample, sampled_columns, spelled_dates, with_dates_down

DATE_HEADING = re.compile(
    r"(observation[_ ]|sas|ref_)?date|(time[_ ])?period|time_period:.*|time|year|quarter|month|day"
    r"|datum|jahr|monat|mois|fecha|cdid|series id",  # the ONS and the ABS label columns by code
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Table:
    """The rows from the first date to the last, with what surrounds them."""

    sheet: Sheet
    header: Row | None
    headings: list[Row]  # the header, and the rows of titles, units and codes next to it
    body: list[Row]
    margins: list[Row]  # between the header and the body, and below the body
    date_column: int
    origins: Sequence[int]  # if the dates ran across, the row of the file that each column was
    title: str

    def position(self, column: int) -> str:
        """Say where in the file a column is."""
        return f"row {self.origins[column]}" if self.origins else f"column {column + 1}"

    def name(self, column: int) -> str:
        """Return the heading of a column, or else its position."""
        return (as_text(self.header.at(column)) if self.header else "") or self.position(column)

    @property
    def is_headed(self) -> bool:
        """Whether one row names the columns: the only one, or the one that also names the dates."""
        return len(self.headings) < 2 or bool(DATE_HEADING.fullmatch(self.name(self.date_column)))

    def entry(self, row: Row, column: int) -> Entry:
        """Return a cell with the number of its row in the file."""
        return Entry(self.origins[column] if self.origins else row.number, row.at(column))

    def columns(self) -> list[int]:
        """Return every column but that of the dates."""
        return [column for column in range(len(self.cells)) if column != self.date_column]

    @cached_property
    def cells(self) -> list[Sequence[Cell]]:
        """The body by columns. A label that is printed once for a run of rows fills the run."""
        width = max(len(row.cells) for row in [*self.body, *self.headings])
        check_cell_count(len(self.body), width)
        rows = [[*self.body[0].cells, *[""] * width][:width], *(r.cells for r in self.body[1:])]
        columns: list[Sequence[Cell]] = list(zip_longest(*rows, fillvalue=""))
        for i, cells in enumerate(columns[: self.date_column]):
            if cells[0] != "" and 2 * cells.count("") >= len(cells) and not is_value(cells[0]):
                columns[i] = _filled(cells)
        return columns

    def headings_of(self, column: int) -> list[tuple[str, str]]:
        """Return what stands above a column, each with the name of its row if it was a column."""
        found = []
        for row in self._merged_headings:
            name = as_text(row.at(self.date_column)) if self.origins else ""
            cell = row.at(column)
            words = not (is_missing(cell) or looks_like_number(cell) or looks_like_date(cell))
            if name or words or (cell != "" and (self.origins or len(self.headings) == 1)):
                found.append((name, as_text(cell)))
        return list(dict.fromkeys(found))

    @cached_property
    def _merged_headings(self) -> list[Row]:
        """Spread a heading over the columns that it spans, unless each has one of its own."""
        first, width = self.date_column + 1, len(self.cells)
        columns = [i for i in range(first, width) if any(map(is_value, set(self.cells[i])))]
        if any(len({row.at(i) for i in columns} - {""}) == len(columns) for row in self.headings):
            return self.headings
        spread = []
        for row in self.headings[:-1]:
            cells = [row.at(i) for i in range(max(first, width))]
            spread.append(Row(row.number, [*cells[:first], *_filled(cells[first:])]))
        return spread + self.headings[-1:]


def find_tables(sheet: Sheet) -> Iterator[Table]:
    """List the tables in a sheet that have dates beside or above numbers."""
    for block in with_dates_down(sheet.rows, is_text=bool(sheet.separator)):
        if found := _date_column(block.rows):
            yield _table(sheet, block, *found)


def _table(sheet: Sheet, block: Block, column: int, spelled_out: bool) -> Table:
    rows = block.rows
    start, stop = _extent(rows, column, spelled_out)
    top = _header_position(rows[:start], column)
    header, first = None, start
    if top is not None:
        header, first = rows[top], 0 if block.origins else top
        while (
            first
            and rows[first - 1].number == rows[first].number - 1
            and len(rows[first - 1].cells) >= len(header.cells)
        ):
            first -= 1
    # A second page or download repeats the headings, and may have a title of its own.
    repeated = [row.cells for row in rows[first:start]]
    body = [
        row
        for row in rows[start:stop]
        if looks_like_date(row.at(column)) or (_value_columns(row) and row.cells not in repeated)
    ]
    margins = rows[0 if top is None else top + 1 : start] + rows[stop:]
    return Table(sheet, header, rows[first:start], body, margins, column, *block[1:])


def why_no_table(sheet: Sheet) -> str:
    """Explain why a sheet has no table."""
    if not sheet.rows:
        return "the file is empty."
    last = sheet.rows[-1]
    text = (sheet.separator or ", ").join(map(as_text, last.cells))
    return (
        "found no data: no dates (like 2024-01-31, Jan 2024 or 2024Q1) stand beside or above "
        f"numbers. The file ends at {Entry(last.number, text)}."
    )


def check_alignment(table: Table) -> None:
    """Refuse a row whose cells cannot be matched to the headings."""
    separator = table.sheet.separator
    if table.header is None or table.origins or not separator:
        return
    width = max(len(row.cells) for row in table.headings)
    for row in table.body:
        spills = any(looks_like_number(cell) for cell in row.cells[width:])
        # Spaces cannot mark an empty cell, so the values after one would shift left.
        shifts = separator == " " and len(table.body[0].cells) > 2 and 1 < len(row.cells) < width
        if spills or shifts:
            fix = "Give every row one cell for each heading."
            if separator == ",":
                fix = "Put numbers that contain a comma in quotes, or separate with semicolons."
            raise DataError(
                f"{Entry(row.number, separator.join(map(as_text, row.cells)))} has "
                f"{len(row.cells)} cells, but the header in row {table.header.number} has {width}. "
                f"{fix}"
            )


def check_margins(table: Table, column: int, notices: list[str]) -> None:
    """Account for numbers just outside the table: a mistyped first or last date, or a total."""
    for row in table.margins:
        label = as_text(row.at(table.date_column))
        if not looks_like_number(row.at(column)):
            continue
        if table.sheet.separator == " " and len(row.cells) != len(table.body[0].cells):
            continue  # a sentence that happens to have a number as its second word
        entry = table.entry(row, table.date_column)
        if re.match(r"[Qq]?\d", label) or month_number(re.split(r"[\W\d]", label)[0]):
            raise DataError(f"{entry} is not a date. Correct it, or delete the row.")
        # Above the dates, a named row of numbers gives codes or weights.
        if row not in table.headings or not label or re.search(r"\b\d{4}\b", label):
            notices.append(f"{entry} is not a date, so the row and its value are left out.")


def is_value(cell: Cell) -> bool:
    """Say whether a cell is a number, or a formula that should have given one."""
    return looks_like_number(cell) or (isinstance(cell, str) and cell.startswith("="))


def _filled(cells: Sequence[Cell]) -> list[Cell]:
    last: Cell = ""
    return [last := last if cell == "" else cell for cell in cells]


def _value_columns(row: Row) -> set[int]:
    """Return the first two, which show whether a row has a value beside any one of its cells."""
    return set(islice((i for i, cell in enumerate(row.cells) if is_value(cell)), 2))


def _date_column(rows: Sequence[Row]) -> tuple[int, bool] | None:
    """Return the column of dates, and whether they are spelled so as not to be mere numbers."""
    valued = [(row, found) for row in sample(rows) if (found := _value_columns(row))]
    everything = sampled_columns(rows)
    columns = [[r.at(i) for r, found in valued if found != {i}] for i in range(len(everything))]
    spelled = [len(spelled_dates(cells)) for cells in columns]
    dated = [i for i, c in enumerate(columns) if sum(map(looks_like_date, c)) > len(c) / 2]
    for i in dated:
        if re.match("TIME_PERIOD|REF_DATE", as_text(everything[i][0])):  # the standards' names
            return i, spelled[i] > 2
    # Counting distinct dates passes over a column such as "last updated".
    if max(spelled, default=0) > 2:
        return next(i for i, count in enumerate(spelled) if count > max(spelled) / 2), True

    def doubts(i: int) -> tuple[bool, bool]:
        stamps = set(filter(None, map(any_stamp, columns[i])))
        return len(stamps) == 1, any(stamp.serial for stamp in stamps)

    return (min(dated, key=doubts), False) if dated else None


def _extent(rows: Sequence[Row], column: int, spelled_out: bool) -> tuple[int, int]:
    def is_data(i: int) -> bool:
        cell = rows[i].at(column)
        dated = bool(spelled_dates([cell])) if spelled_out else looks_like_date(cell)
        return dated and bool(_value_columns(rows[i]) - {column})

    def grow(edge: int, step: int) -> int:
        """Take in dated rows that lack a value, but not a lone date set apart as a title is."""
        while 0 <= edge + step < len(rows) and looks_like_date(rows[edge + step].at(column)):
            row = rows[edge + step]
            alone = sum(cell != "" for cell in row.cells) == 1
            if alone and abs(row.number - rows[edge].number) > 1:
                break
            edge += step
        return edge

    first = next(filter(is_data, range(len(rows))))
    last = next(filter(is_data, reversed(range(len(rows)))))
    return grow(first, -1), grow(last, 1) + 1


def _header_position(rows: Sequence[Row], column: int) -> int | None:
    """Prefer the row that labels the dates, since a row of units may stand below it."""

    def is_heading(cell: Cell) -> bool:
        return not (is_missing(cell) or looks_like_number(cell))

    candidates = [
        position
        for position, row in reversed(list(enumerate(rows)))
        if any(is_heading(cell) for i, cell in enumerate(row.cells) if i != column)
    ]
    if candidates[1:] and all(HXL_TAG.fullmatch(str(c)) for c in rows[candidates[0]].cells if c):
        del candidates[0]
    width = len(rows[candidates[0]].cells) if candidates else 0
    for position in candidates:
        row = rows[position]
        adjoins = rows[-1].number - row.number == len(rows) - 1 - position
        labelled = DATE_HEADING.fullmatch(as_text(row.at(column)))
        if labelled and adjoins and len(row.cells) >= width and not looks_like_date(row.cells[-1]):
            return position
    return candidates[0] if candidates else None
