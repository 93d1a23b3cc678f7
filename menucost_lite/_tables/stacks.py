"""List the series that a table holds, side by side or stacked, and read one of them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, compress, groupby, islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import DataError
from .cells import Entry, as_text, listing, matching, nearest
from .dates import Stamp, any_stamp, fill_calendar, looks_like_date, parse_dates, periods_of
from .layouts import DATE_HEADING, Table, check_margins, is_value
from .numbers import is_missing, parse_numbers
from .reshaping import SEARCHED_COLUMNS, spelled_dates

_CODE = re.compile(r"(.*[\W_])?(id|c[oó]d(e|igo|ice)?|coordinate|decimals)\W*|cod_.*", re.I)
_VALUE = re.compile(r"(obs.?)?(value|valor|valeur|valore|wert|total)(:.*)?", re.I)
# These describe one observation, so a change in them does not start another series.
_FLAG = re.compile(r"(?!obs.?value)obs_.*|.*(status|flags?|notes?|footnote.*|symbol|_q)", re.I)


class Candidate(NamedTuple):
    """One series: some rows of a column."""

    table: Table
    column: int
    rows: Sequence[int]
    labels: dict[str, str]  # what `where` can choose by
    headings: list[str]  # what `column` can choose by

    def entries(self, column: int) -> list[Entry]:
        """Return the cells that a column has in these rows."""
        body, entry = self.table.body, self.table.entry
        return [entry(body[i], column) for i in self.rows]

    @property
    def title(self) -> str:
        """The headings of its column, from the top down."""
        return ", ".join(self.headings)

    @property
    def description(self) -> str:
        """All that the file says of this series."""
        return " | ".join([*self.labels.values(), *self.headings])

    def names(self) -> list[str]:
        """Return the names of its column: each heading, all of them, and its position."""
        header = self.table.header
        names = [as_text(header.at(self.column)) if header else "", *self.headings, self.title]
        return list(dict.fromkeys(filter(None, [*names, self.table.position(self.column)])))


def candidates(table: Table, where: Mapping[str, str]) -> list[Candidate]:
    """Return the series that have the labels asked for."""
    rows: Sequence[int] = range(len(table.body))
    numeric = [i for i in table.columns() if _holds_values(table, i)]
    stray = (i for i in table.columns() if any(map(is_value, table.cells[i])))
    columns = numeric or [i for i in stray if not _is_code(table, i)]
    columns = [i for i in columns if not _is_clerical(table, i)] or columns
    labelling = [i for i in table.columns()[:SEARCHED_COLUMNS] if i not in columns]
    down: dict[str, int] = {}
    for i in labelling if table.origins else table.columns()[:SEARCHED_COLUMNS]:
        name = table.name(i).replace("=", ":")  # or --where NAME=VALUE could not give it
        down[table.position(i) if name in down else name] = i
    across = {as_text(row.at(table.date_column)).replace("=", ":"): row for row in table.headings}
    across = {name: row for name, row in across.items() if name and name not in down}

    for name, value in where.items():
        names = [*down, *across]
        if not (found := matching(names, name.replace("=", ":"))):
            known = [n for n in names if n in across or down[n] in labelling]
            has = f"It has {listing(known)}." if known else "It has none; choose by column."
            raise DataError(f"there is no label {name!r}.{nearest(name, names)} {has}")
        if found[0] in down:
            cells = {i: as_text(table.cells[down[found[0]]][i]) for i in rows}
            rows = _having(cells, found[0], value)
        else:
            cells = {i: as_text(across[found[0]].at(i)) for i in columns}
            columns = _having(cells, found[0], value)

    # A column of whole numbers may be a code, whatever it is called.
    whole = [i for i in columns if i in down.values() and _could_be_key(table, i)]
    groups, constant = _split(table, rows, labelling, whole if whole != columns else whole[:-1])
    fixed = {name: table.cells[i] for name, i in down.items() if i in constant}
    beside = [{name: as_text(cells[group[0]]) for name, cells in fixed.items()} for group in groups]
    series = []
    for column in [i for i in columns if i not in constant] or columns:
        above = table.headings_of(column)
        headings = [*filter(None, [table.title, *(cell for name, cell in above if not name)])]
        own = {name.replace("=", ":"): cell for name, cell in above if name}
        for group, labels in zip(groups, beside, strict=True):
            series.append(Candidate(table, column, group, labels | own, headings))
    return series


def _is_code(table: Table, column: int) -> bool:
    """Say whether a column holds codes, parts of the date, or a count of the rows."""
    name, cells = table.name(column), table.cells[column]
    if column < table.date_column and any(  # pandas and R write a counter ahead of the dates
        all(as_text(cell) == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1)
    ):
        return True
    measured = sum(not as_text(cell).isdecimal() for cell in set(cells)) > len(cells) / 2
    named = DATE_HEADING.fullmatch(name) or (_CODE.fullmatch(name) and not measured)
    padded = any(re.fullmatch(r"0\d+(\.\d)*", as_text(cell)) for cell in cells[:50])
    return bool(named and not table.origins) or padded


def _holds_values(table: Table, column: int) -> bool:
    cells = table.cells[column]
    spread = {*cells[:: len(cells) // 20 + 1], next((c for c in cells if not is_missing(c)), "")}
    present = [cell for cell in spread if not is_missing(cell)]
    values = [cell for cell in present if is_value(cell)]
    numeric = 2 * len(values) >= len(present) > 0 and len(spelled_dates(values)) < len(values)
    return numeric and not _is_code(table, column)


def _could_be_key(table: Table, column: int) -> bool:
    whole = all(as_text(cell).isdecimal() for cell in set(table.cells[column]) - {""})
    return whole and not table.origins and not _VALUE.fullmatch(table.name(column))


def _is_clerical(table: Table, column: int) -> bool:
    """Say whether whole numbers restate part of the date, or number the records of a stack."""
    if not _could_be_key(table, column):
        return False
    dates, cells = table.cells[table.date_column], table.cells[column]
    step = len(cells) // 100 + 1
    restated = [
        at is not None and as_text(cell) in f"{at.start:%Y %Y%m %Y%m%d} {at.start.month}".split()
        for cell, at in zip(cells[::step], map(any_stamp, dates[::step]), strict=True)
    ]
    serial = (
        len(set(dates)) < len(set(cells)) == len(cells)
        and len(min(map(as_text, cells), key=len)) > 7
    )
    return sum(restated) > 0.6 * len(restated) or serial


def _having(cells: Mapping[int, str], name: str, value: str) -> list[int]:
    values = list(dict.fromkeys(cells.values()))
    if not (wanted := set(matching(values, value))):
        raise DataError(
            f"no series has {name} = {value!r}.{nearest(value, values)} "
            f"There is {listing(values, 60)}."
        )
    return [i for i, cell in cells.items() if cell in wanted]


def _split(
    table: Table, rows: Sequence[int], labelling: list[int], whole: list[int]
) -> tuple[list[Sequence[int]], list[int]]:
    """Group the rows by the fewest labels that keep a date from occurring twice.

    Also return the columns that label the groups, being constant within each.
    """

    def coded(cells: Iterable[object]) -> pd.Series:
        return pd.Series(pd.factorize(np.fromiter(cells, object)[rows])[0])

    def distinct(columns: list[int]) -> int:
        return int((~codes.duplicated(columns)).sum()) if columns else 1

    when = table.date_column
    start = {cell: (any_stamp(cell) or [cell])[0] for cell in set(table.cells[when])}
    labels = {i: coded(table.cells[i]) for i in [*labelling, *whole]}
    counts = {i: int(values.max()) + 1 for i, values in labels.items()}
    codes = pd.DataFrame({**labels, when: coded(map(start.get, table.cells[when]))})
    spellings = int(coded(table.cells[when]).max()) + 1
    keys = [
        i
        for i in sorted(counts, key=lambda i: (-counts[i], -i))
        if 1 < counts[i] <= len(rows) / 2 and not _FLAG.fullmatch(table.name(i))
        # The name of the month tells rows apart no better than the date does.
        if counts[i] < 4 or distinct([when, i]) > spellings
    ]
    # One or two repeated dates are slips, to be reported as such.
    enough = distinct([when, *keys]) - (2 if len(rows) > 8 else 0)
    for key in list(keys):
        if distinct([when, *(rest := [i for i in keys if i != key])]) >= enough:
            keys = rest
    if not keys:
        return [rows], [i for i in labelling if counts[i] == 1]
    groups = sorted(codes.groupby(keys, sort=False).indices.values(), key=lambda group: group[0])
    constant = [i for i in counts if counts[i] == 1 or distinct([*keys, i]) == len(groups)]
    positions = np.asarray(rows)
    return [positions[group].tolist() for group in groups], constant


def read_candidate(
    candidate: Candidate, notices: list[str], *, date_order: str | None, decimal: str | None
) -> pd.Series:
    """Read the dates and values of one series, or raise an error that names the row at fault."""
    table, column = candidate.table, candidate.column
    check_margins(table, column, notices)
    dates, cells = candidate.entries(table.date_column), candidate.entries(column)
    present = np.array([not is_missing(entry.cell) for entry in cells])
    if not present.any():
        raise DataError(f"{table.name(column)!r} has no values.")
    stamps = parse_dates(dates, order=date_order, notices=notices)
    kept = finest_rows(dates, stamps, present, notices)
    periods = periods_of([stamps[i] for i in kept])
    _check_periods([dates[i] for i in kept], periods)
    _note_splices(candidate, [candidate.rows[i] for i in kept], notices)
    others = table.cells if table.origins else [table.cells[column]]
    values = parse_numbers(
        [cells[i] for i in kept],
        decimal=decimal,
        separator=table.sheet.separator,
        notices=notices,
        others=islice(chain.from_iterable(others), 100_000),
    )
    series = pd.Series(values, index=periods).sort_index()
    # Weekends are not missing values of a daily series.
    return series if periods.name == "day" else fill_calendar(series)


def _note_splices(candidate: Candidate, rows: list[int], notices: list[str]) -> None:
    """Point out stacked series that were taken for one, because they share no date."""
    table = candidate.table
    for column in range(table.date_column if _VALUE.fullmatch(table.name(candidate.column)) else 0):
        runs = [cell for cell, _ in groupby(table.cells[column][i] for i in rows)]
        if 1 < len(runs) <= len(rows) / 12 and not looks_like_date(runs[0]):
            notices.append(
                f"{table.name(column)} is {listing(map(as_text, runs), 5)} in turn, and the rows "
                "are read as one series. If they are not, choose with where (--where)."
            )
            return


def finest_rows(
    dates: Sequence[Entry], stamps: Sequence[Stamp], present: NDArray[np.bool_], notices: list[str]
) -> list[int]:
    """Leave out the annual and quarterly averages that the ONS and the BLS list with the months."""
    months = [{"year": 12, "quarter": 3}.get(stamp.unit, 1) for stamp in stamps]
    # A table with columns for every frequency leaves empty those that a series lacks.
    used = set(compress(months, present))
    counts = Counter(length for length in months if length in used)
    finest = min(counts)
    kept = [i for i, length in enumerate(months) if length == finest]
    if len(counts) == 1:
        return kept
    coarse = [i for i, length in enumerate(months) if length != finest and length in used]
    covered = {(stamps[i].start.year, stamps[i].start.month) for i in kept}
    # An average comes in addition to its months; a mistyped date stands in place of one.
    has_gap = len(covered) * finest < np.ptp([12 * y + m for y, m in covered]) + finest
    if counts[finest] < min(max(counts.values()), 24) or (has_gap and len(coarse) == 1):
        raise DataError(
            f"the dates mix frequencies ({dates[kept[0]]}; {dates[coarse[0]]}). "
            "Keep the rows of one frequency, and write their dates alike."
        )
    notices.append(
        f"the file mixes frequencies, and only the highest is read. This leaves out "
        f"{len(coarse)} of its rows, starting at {dates[coarse[0]]}."
    )
    return kept


def _check_periods(dates: Sequence[Entry], periods: pd.PeriodIndex) -> None:
    if periods.has_duplicates:
        second = int(periods.duplicated().argmax())
        first = int((periods == periods[second]).argmax())
        raise DataError(
            f"{periods[second]} appears twice ({dates[first]}; {dates[second]}). Delete the "
            "duplicate; if the file stacks several series, choose one with where (--where)."
        )
    early_january = (periods.month == 1) & (periods.day <= 12)
    if periods.name == "day" and early_january.all() and periods.year.nunique() > 1:
        raise DataError(
            f"every date is read as 1 to 12 January ({dates[1]}), so day and month are swapped. "
            "Check date_order (--date-order), or download the file again if Excel has saved it."
        )
