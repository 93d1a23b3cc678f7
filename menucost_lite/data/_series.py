"""Read one dated series from a file: the one asked for, or else its only price index."""

import os
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._tables.cells import listing, matching, nearest, options
from .._tables.dates import parse_dates, periods_of
from .._tables.files import candidate_sheets, encoding_name, load_sheets, reading
from .._tables.layouts import check_alignment, find_tables, why_no_table
from .._tables.numbers import legible_numbers
from .._tables.stacks import Candidate, candidates, finest_rows, read_candidate
from ..errors import DataError, DataNotice
from ._inflation import is_rate, quarterly_index, title_of_rate

Reader = Callable[[Candidate, list[str]], pd.Series]

_INDEX = "a price index"
_EXAMINED = 60  # once this many indices are found, the rest are listed unexamined
_WEIGHTS = re.compile(r"weights?\b|gewicht|ponder|\bpesos? |ウエイト", re.IGNORECASE)
_HEADLINE = re.compile(
    r"\b(all.(items|groups)|cp00|total|overall|g[eé]n[eé]ral|geral|ensemble|insgesamt)|総合|\bcpi"
    r"|\bna[ct]ional|^$",  # a total often has no label
    re.IGNORECASE,
)


def read_series(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    where: Mapping[str, object] | None = None,
) -> pd.Series:
    """Read a time series from a text file or an Excel workbook, as downloaded or saved.

    The layout, separator, spelling of dates and frequency are inferred. The options are needed
    only where the file leaves a choice, and the error then names the one to pass. Of several
    series, the only monthly or quarterly price index is taken. Values are never adjusted.

    Parameters
    ----------
    path : str or path-like
        A CSV or other delimited text file, or an ``.xlsx`` or ``.xls`` workbook, zipped or not,
        of up to 25 MB unpacked.
    column : str, optional
        The heading of the values, in either case, if the file holds several series.
    sheet : str, optional
        The name of the worksheet, or of the file in a zip archive, if several hold data.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date such as ``01/02/2024``.
    decimal : {".", ","}, optional
        The decimal mark. The other of the two then separates thousands.
    encoding : str, optional
        The encoding of a text file that is not Unicode, if the guess is wrong.
    where : mapping, optional
        The labels of the series, such as ``{"geo": "EA"}``, in a table that stacks several or has
        one in each row.

    Returns
    -------
    pandas.Series
        Floats named after the column, oldest first, on a daily, monthly, quarterly or annual
        ``PeriodIndex``. Missing values are NaN, as are months, quarters and years without a row.

    Raises
    ------
    DataError
        If the file is ambiguous, a date or value is unreadable, or a period appears twice. The
        message names the row.
    FileNotFoundError
        If there is no such file.

    Warns
    -----
    DataNotice
        If one series is taken from several, a row with a value is left out, or a century,
        decimal mark or encoding is assumed.
    """
    file = Path(path).expanduser()
    with reading(file, date_order, decimal) as notices:
        if not isinstance(where, Mapping | None):
            raise DataError(f'where maps names to values, as {{"geo": "EA"}} does, not {where!r}.')
        labels = {str(name): str(value) for name, value in (where or {}).items()}
        found = _contents(file, sheet, encoding, labels)
        read = partial(read_candidate, date_order=date_order, decimal=decimal)
        named = found if column is None else _named(found, str(column))
        given = {"sheet": sheet, "column": column, "where": labels}
        chosen = _only_index(named, date_order, read, given) if len(named) > 1 else named[0]
        title = _title(chosen, found, labels)
        if len(named) > 1:
            notices.append(f"of its {len(named)} series, {title!r} is taken: no other is {_INDEX}.")
        series = read(chosen, notices).rename(title)
        if series.count() > 5 and series.nunique() == 1:
            notices.append(f"{title!r} is always {series.max():g}, so it is not {_INDEX}.")
        if (guess := chosen.table.sheet.encoding_guessed) and not title.isascii():
            notices.append(
                f"the file is not Unicode and is read as {encoding_name(guess)}. If the name "
                f"{title!r} looks garbled, pass encoding (--encoding); the values are not affected."
            )
        return series


def read_other_series(path: Path, what: str, given: Mapping[str, Any]) -> pd.Series:
    """Read a series that is no price index: the only one, that asked for, or that headed `what`.

    `given` has every option of `read_series`. Messages spell them as ``--WHAT-column`` and so on.
    """

    def renamed(message: object) -> str:
        return re.sub(r"(?<=[ (])--(?=[a-z])", f"--{what.replace('_', '-')}-", str(message))

    file, labels, column = path.expanduser(), given["where"] or {}, given["column"]
    with reading(file, given["date_order"], given["decimal"]) as notices:
        try:
            found = _contents(file, given["sheet"], given["encoding"], labels)
            usual = [each for each in found if matching(each.names(), what)]
            named = usual or found if column is None else _named(found, column)
            if len(named) > 1:
                raise DataError(
                    "there are several series. Choose one with --column, --where NAME=VALUE or "
                    f"--sheet, from these:{_catalogue(named)}"
                )
            series = read_candidate(
                named[0], notices, date_order=given["date_order"], decimal=given["decimal"]
            )
        except DataError as error:
            raise DataError(renamed(error)) from None
        notices[:] = map(renamed, notices)
        return series.rename(_title(named[0], found, labels))


def _contents(
    file: Path, name: str | None, encoding: str | None, where: dict[str, str]
) -> list[Candidate]:
    """List the series of every table that has the labels asked for."""
    sheets = candidate_sheets(load_sheets(file, encoding=encoding), name)
    tables = [table for sheet in sheets for table in find_tables(sheet)]
    if not tables:
        raise DataError(why_no_table(max(sheets, key=lambda sheet: len(sheet.rows))))
    # A sheet of notes or contents may have a few dates beside numbers.
    dates = {table: len(set(table.cells[table.date_column])) for table in tables}
    tables = [table for table in tables if dates[table] > min(max(dates.values()) / 10, 11)]
    tables = [table for table in tables if dates[table] > 1] or tables
    found, errors = [], []
    for table in sorted(tables, key=lambda table: -dates[table]):
        check_alignment(table)
        try:
            found += candidates(table, where)
        except DataError as error:
            errors.append(error)
    if not found:
        raise errors[0] if errors else DataError("found dates, but no values beside them.")
    return found


def _named(found: list[Candidate], wanted: str) -> list[Candidate]:
    """Return the series with this heading, or else with this label."""
    for names in (Candidate.names, lambda each: each.labels.values()):
        known = list(dict.fromkeys(name for each in found for name in names(each)))
        if matches := set(matching(known, wanted)):
            return [each for each in found if matches.intersection(names(each))]
    table = found[0].table
    if matching([table.name(i) for i in table.columns()], wanted):
        raise DataError(
            f"column {wanted!r} has no values, or only codes or a constant, so it is not {_INDEX}."
        )
    titles = list(dict.fromkeys(each.title or _title(each, found, {}) for each in found))
    hint = nearest(wanted, titles)
    if table.sheet.encoding_guessed:
        hint += " If the names look garbled, pass encoding (--encoding)."
    raise DataError(
        f"there is no column of values {wanted!r}.{hint} The file has {listing(titles, 150, 100)}."
    )


def _kind(candidate: Candidate, date_order: str | None) -> str:
    """Say what a series is. One with a fault passes for an index, lest another be taken for it."""
    cells = [entry.cell for entry in candidate.entries(candidate.column)]
    values, title = legible_numbers(cells), candidate.description
    known = np.isfinite(values)
    if not known.any():
        return "a rate" if any(str(cell).endswith("%") for cell in cells) else "empty"
    if known.sum() > 2 and np.ptp(values[known]) == 0:
        return "a constant"
    if known.sum() > 24 and np.unique(values[known]).size == 2:
        return "a code"
    if _WEIGHTS.search(title) and np.unique(values[known]).size < known.sum() / 3:
        return "a weight"
    try:
        dates = candidate.entries(candidate.table.date_column)
        stamps = parse_dates(dates, order=date_order, notices=[])
        kept = [i for i in finest_rows(dates, stamps, known, []) if known[i]]
    except DataError:
        return _INDEX
    periods = periods_of([stamps[i] for i in kept])
    if periods.name in ("year", "day"):
        return "annual" if periods.name == "year" else "daily or weekly"
    return "a rate" if is_rate(pd.Series(values[kept], periods).sort_index(), title) else _INDEX


def _only_index(
    found: list[Candidate], date_order: str | None, read: Reader, given: dict[str, Any]
) -> Candidate:
    """Return the one price index among several series, or ask which is meant."""
    kinds: dict[int, str] = {}
    indices: list[Candidate] = []
    for i in sorted(range(len(found)), key=lambda i: -_breadth(found[i])):
        kinds[i] = _kind(found[i], date_order)
        indices += [found[i]] * (kinds[i] == _INDEX)
        if len(indices) == _EXAMINED:
            break
    if len(indices) == 1:
        return indices[0]
    if not indices:
        tally = " or ".join(kind for kind, _ in Counter(kinds.values()).most_common())
        hint = " If a column counts months, head it 'month'." * ("annual" in tally)
        raise DataError(
            f"none of the {len(found)} series is a monthly or quarterly price index: each is "
            f"{tally}. Download the level of the index, by month or quarter.{hint} To read one all "
            f"the same, choose it with column (--column) or where (--where).{_catalogue(found)}"
        )
    rivals = [each for i, each in enumerate(found) if kinds.get(i, _INDEX) == _INDEX]
    example = min(indices, key=lambda each: _rank(each, read))
    read(example, [])  # if even the best cannot be read, that is the first thing to say
    raise DataError(
        f"several series may be the price index. Choose one, as in "
        f"{options(_choosing(example, rivals, given))}.{_catalogue(rivals)}"
    )


def _breadth(candidate: Candidate) -> int:
    """Count the labels and headings that speak of all items, or of the whole country."""
    if re.search("exclu|less|sans|ohne|除く", candidate.description, re.IGNORECASE):
        return 0
    return sum(bool(_HEADLINE.search(part)) for part in candidate.description.split(" | "))


def _rank(candidate: Candidate, read: Reader) -> tuple[float, ...]:
    """Rank as an example: usable, broad, rising, long, and smooth, as a total is by its parts."""
    prices = None
    try:
        prices = read(candidate, [])
        with warnings.catch_warnings(action="ignore", category=DataNotice):
            index = np.log(quarterly_index(prices).to_numpy())
    except DataError:
        return 2 if prices is None else 1, -_breadth(candidate)
    trendless = index[index.size // 2 :].mean() - index.mean() < index.std() / 2
    jolts = np.abs(np.diff(index[-40:], 2)).mean() if index.size > 2 else np.inf
    return 0, -_breadth(candidate), trendless, index.size < 40, jolts


def _choosing(one: Candidate, rivals: list[Candidate], given: dict[str, Any]) -> dict[str, Any]:
    """Add to the options already given those that single out a series."""
    chosen, sheet = {name: value for name, value in given.items() if value}, one.table.sheet
    if any(each.table.sheet is not sheet for each in rivals):
        chosen["sheet"] = sheet.name
        rivals = [each for each in rivals if each.table.sheet is sheet]
    for name in _telling(rivals):
        if name in one.labels and any(each.labels.get(name) != one.labels[name] for each in rivals):
            chosen["where"] = chosen.get("where", {}) | {name: one.labels[name]}
            rivals = [each for each in rivals if each.labels.get(name) == one.labels[name]]
    if len(rivals) > 1:
        counts = Counter(name for each in rivals for name in each.names())
        chosen["column"] = min(one.names(), key=counts.__getitem__)
    return chosen


def _telling(found: list[Candidate]) -> list[str]:
    """Return the labels in which series differ; of a code and its title, the title."""
    alike = defaultdict(list)  # labels that divide the series in the same way
    for name in dict.fromkeys(name for each in found for name in each.labels):
        labels = np.array([each.labels.get(name, "") for each in found], object)
        codes, values = pd.factorize(labels)
        if len(values) > 1:
            letters = len(re.findall(r"[^\W\dA-Z_]", "".join(values)))
            alike[tuple(codes.tolist())].append((name, letters))
    # Labels with few values come first, since a code for the whole series combines them.
    return [max(alike[codes], key=itemgetter(1))[0] for codes in sorted(alike, key=max)]


def _distinctive(found: list[Candidate]) -> Callable[[Candidate], list[str]]:
    """Return a function that gives the headings of a series which not all the others have."""
    shared = set.intersection(*(set(each.headings) for each in found))
    return lambda each: [heading for heading in each.headings if heading not in shared]


def _catalogue(found: list[Candidate]) -> str:
    """List, a line for each, the options by which series differ and the values that they take."""
    own = _distinctive(found)
    lines = {f"where {name}": [each.labels.get(name) for each in found] for name in _telling(found)}
    lines["column"] = [", ".join(own(each)) or None for each in found]
    lines["sheet"] = [each.table.sheet.name for each in found]
    if not any(len(set(values)) > 1 for values in lines.values()):
        lines["column"] = [each.table.position(each.column) for each in found]
    return "".join(
        f"\n  {name}: {listing(distinct, 150 if name == 'column' else 60, 100)}"
        for name, values in lines.items()
        if len(set(values)) > 1
        and (distinct := [v for v in dict.fromkeys(values) if v is not None])
    )


def _title(one: Candidate, found: list[Candidate], where: dict[str, str]) -> str:
    """Name a series by the labels that it was chosen by, or else by its heading."""
    table = one.table
    chosen = [name for wanted in where for name in matching(list(one.labels), wanted)]
    parts = [one.labels.get(name, "") for name in [*chosen, *_telling(found)]]
    if not table.origins and not any(parts) and table.is_headed:
        parts = [table.name(one.column)]
    else:
        parts += _distinctive(found)(one) if any(parts) else one.headings
    title = ", ".join(dict.fromkeys(filter(None, parts))) or table.name(one.column)
    # That it is a rate must go with the series, even if every series in the file is one.
    rate = title_of_rate(one.description)
    return title if rate in title else f"{title}, {rate}"
