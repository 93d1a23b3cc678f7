"""Read files of price quotes, each by its own conventions, into one table."""

from __future__ import annotations

import os
import re
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, cast

import numpy as np
import pandas as pd
import pyarrow as pa
from tqdm import tqdm

from .._tables.arrays import in_parallel
from .._tables.cells import Entry, listing, option, quote
from .._tables.columns import Column, amounts, clean, joined, stacked
from .._tables.dates import ORDERS, check_panel_dates, is_panel_date, panel_label, panel_periods
from .._tables.files import require_file
from .._tables.large_files import read_tables
from .._tables.large_text import Kinds, Table
from .._tables.numbers import is_missing
from ..errors import DataError, DataNotice, ParameterError
from . import _ons
from ._changes import check_choice
from ._groups import By, codes_of, names_of, ratio
from ._headings import MEASURE, QUANTITY, Layout, Names, find_layout, fold
from ._screening import (
    REPEAT,
    SHARED,
    SPARE,
    Calendar,
    break_at_new_units,
    check_not_logs,
    check_size,
    divide_bundles,
    note_few_pairs,
    note_similar_labels,
    screened,
    tell_apart,
)

_ROLES = ("item", "outlet", "date", "price", "weight", "sale", "substitution")
_QUANTITY = "the quantity"  # a role, which a column that is kept must not be taken for
_ROUNDED_CODE = re.compile(r"\d[.,]\d+E\+\d\d")
_TRUE = {"1", "1.0", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"}
_FALSE = {"0", "0.0", "false", "f", "no", "n", "falsch", "faux", "falso"}
_REGULAR = re.compile(r"r|reg|regular|normal|no[nt]?\b.*")
_BASES = {"log": np.e, "log10": 10.0}


def read_quotes(
    *paths: str | os.PathLike[str],
    item: By = None,
    outlet: By = None,
    date: By = None,
    price: str | None = None,
    weight: str | None = None,
    sale: str | None = None,
    substitution: str | None = None,
    quantity: str | None = None,
    keep: By = None,
    scale: Literal["level", "log", "log10"] | None = None,
    absent: Literal["missing", "unchanged"] | None = None,
    sale_codes: str | Sequence[str] | None = None,
    period: Literal["D", "W", "M", "Q", "Y"] | None = None,
    comparable: Literal["link", "break"] = "link",
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Read price quotes: ONS files, a long table, or a wide one with dates as headings.

    Parameters
    ----------
    *paths
        Text, Excel, Stata or Parquet files, plain, gzipped or zipped, with at most 100 million
        quotes in all. ONS indices among them supply weights, and its classification the COICOP
        groups.
    item, outlet, date, price, weight, sale, substitution
        Headings, in any letter case, where they are not these words. The first three may be
        lists, as in ``date=["year", "month"]``. ONS files need none. ``"none"`` says that there
        is no such column.
    quantity
        The heading of the number of units that a price is for. By default, prices are divided by
        a column such as ``qty`` only if they rise and fall with it.
    keep
        Further columns to carry along, as text.
    scale
        Whether the file holds prices or their logs. By default, as the heading says.
    absent
        Whether a price that has no row in a period is unknown or, as in a log of changes,
        unchanged. It then lasts until its line's next row, or the last period of the file.
    sale_codes
        The codes that mark a sale, as in ``"B,S"``, where the others do not.
    period
        The length of a period, by default inferred. The last quote of each period is kept.
    comparable
        Whether a replacement that the ONS judged comparable continues the old product's price
        line or counts as a substitution.
    date_order, decimal, encoding
        Needed only when a message asks, as for :func:`menucost_lite.data.read_series`.
    progress
        Whether to show a progress bar. By default, only on a terminal and after a second.

    Returns
    -------
    pandas.DataFrame
        One row for each item, outlet and period, in that order. ``attrs["dropped"]`` holds the
        number of rows that each rule dropped, which is also given as a notice.
    """
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ParameterError("Name one or more files, as in read_quotes(path) or (*paths).")
    check_choice("comparable", comparable, ("link", "break"))
    for name, value, choices in (
        ("period", period, ("D", "W", "M", "Q", "Y")),
        ("date_order", date_order, ORDERS),
        ("decimal", decimal, (".", ",")),
        ("scale", scale, ("level", *_BASES)),
        ("absent", absent, ("missing", "unchanged")),
    ):
        if value is not None:
            check_choice(name, value, choices)
    given = zip(_ROLES, (item, outlet, date, price, weight, sale, substitution), strict=True)
    names = {
        role: [] if names_of(headings) == ["none"] else names_of(headings)
        for role, headings in (*given, (_QUANTITY, quantity))
        if headings
    }
    further = [name for name in names_of(keep) if name not in _ROLES]
    codes = {code.strip().lower() for each in names_of(sale_codes) for code in each.split(",")}
    request = _Request(
        [Path(path) for path in paths], names, further, scale, absent, codes, period, comparable,
        date_order, decimal, encoding, progress,
    )  # fmt: skip
    quotes, notices = _read(request) or _read(replace(request, every_column=True))
    for notice in dict.fromkeys(notices):
        warnings.warn(notice, DataNotice, stacklevel=2)
    return cast(pd.DataFrame, quotes)


@dataclass(frozen=True)
class _Request:
    """What the user has said about the files."""

    paths: list[Path]
    names: Names
    keep: list[str]
    scale: str | None
    absent: str | None
    sale_codes: set[str]
    period: str | None
    comparable: str
    date_order: str | None
    decimal: str | None
    encoding: str | None
    progress: bool | None
    every_column: bool = False


def _read(request: _Request) -> Any:
    """Return the quotes and the notices, or None if rows collide and more columns may say why."""
    tables, parts = _load(request)
    priced = [part for part in parts if part.kind in ("long", "ons")]
    layout, ons = priced[0].layout, "ons" in tables
    notices = [notice for part in parts for notice in part.notices]
    cells = {entry.cell: entry for part in reversed(parts) for entry in part.dates}

    def calendar(table: pd.DataFrame, period: str | None) -> Calendar:
        dates = [cells[label] for label in table["date"].cat.categories]
        return Calendar(*panel_periods(dates, request.date_order, period, notices))

    table = tables.pop(priced[0].kind)
    dates, advice = calendar(table, request.period or ("M" if ons else None)), ""
    if request.every_column:
        may_add = "outlet" not in request.names
        advice = tell_apart(table, dates, layout.named("outlet"), may_add, notices)
    rejected = _ons.interpret(table, request.comparable, request.sale_codes) if ons else {}
    absent = request.absent or ("missing" if ons else None)
    quotes, dropped = screened(table, dates, rejected, absent, notices)
    if layout.spare and "item" not in layout.roles | request.names:
        _check_one_product(layout, dropped[SHARED], notices)
    if layout.spare and dropped[REPEAT] + dropped[SHARED] and not request.every_column:
        return None
    dropped = {"no item, outlet or date": sum(part.unplaced for part in priced)} | dropped
    _report(sum(part.size + part.unplaced for part in priced), dropped, advice, notices)

    if ons:
        if (weights := tables.get("weights")) is not None:
            weights["date"] = calendar(weights, "M").periods.take(codes_of(weights["date"]))
        _ons.add_weights(quotes, weights, notices)
        if "classes" in tables:
            _ons.add_classes(quotes, tables["classes"], tables.get("class_names"))
    else:
        if request.scale is None and layout.scale() == "level":
            check_not_logs(quotes)
        if _QUANTITY not in request.names:
            divide_bundles(quotes, notices)
        break_at_new_units(quotes, notices)
        note_similar_labels(quotes, notices)
        note_few_pairs(quotes, notices)
    others = [str(n) for n in quotes if n not in _ROLES and not str(n).startswith(SPARE)]
    quotes = quotes[[*(name for name in _ROLES if name in quotes), *others]]
    if lacking := [name for name in request.keep if name not in quotes]:
        hint = " The ONS's classification file adds coicop and division." if ons else ""
        raise DataError(
            f"No column is called {lacking[0]!r}. There are {listing(quotes.columns)}.{hint}"
        )
    quotes.attrs["dropped"] = dropped
    return quotes, notices


def _check_one_product(layout: Layout, shared: int, notices: list[str]) -> None:
    choice = (
        f"If one of {listing(layout.spare)} names the item, pass {option('item', 'NAME')}. If "
        f"there is one product, pass {option('item', 'none')}."
    )
    if shared:
        raise DataError(f"Cannot tell which column holds the item. {choice}")
    notices.append(f"the rows are taken to be of one product. {choice}")


def _report(rows: int, dropped: dict[str, int], advice: str, notices: list[str]) -> None:
    total = sum(dropped.values())
    counts = "; ".join(f"{rule}: {count:,}" for rule, count in dropped.items() if count)
    if not advice and dropped[SHARED] > rows - total:
        advice = f" Add a column that tells such rows apart, as {option('outlet', 'NAME')}."
    if total == rows:
        raise DataError(f"Every row was dropped ({counts}).{advice}")
    if total:
        notices.append(f"dropped {total:,} of {rows:,} rows ({counts}).{advice}")


# From files to one table of each kind


class _Part(NamedTuple):
    """One table of one file."""

    kind: str
    layout: Layout
    columns: dict[str, Any]  # by role
    size: int
    dates: list[Entry]  # each with the first row that has it, for messages
    unplaced: int  # rows, such as footnotes, with no item, outlet or date
    notices: list[str]


class _Meter:
    """How much has been read, for the progress bar and the limit on size."""

    def __init__(self, bar: Any, paths: list[Path]) -> None:
        self._bar, self._lock = bar, threading.Lock()
        self._quotes = self._bytes = 0
        kinds = {path.suffix.lower() for path in paths}
        self._even = len(kinds) == 1 and kinds <= {".csv", ".tsv", ".txt", ".gz", ".zip"}
        self.stopped = False

    def read(self, size: int) -> None:
        if self.stopped:
            raise InterruptedError
        with self._lock:
            self._bar.update(step := min(size, self._bar.total - self._bytes))  # some are reread
            self._bytes += step

    def count(self, quotes: int) -> None:
        with self._lock:
            self._quotes += quotes
        check_size(self._quotes)
        if self._even and self._quotes > 1_000_000:  # then the rest can be foreseen, roughly
            check_size(self._quotes * self._bar.total / self._bytes / 1.5)


def _load(request: _Request) -> tuple[dict[str, pd.DataFrame], list[_Part]]:
    """Return a table for each kind of file, and what is known of each file."""
    kinds: dict[str, list[_Part]] = {}
    for source, part in (parts := _parsed(request)):
        kinds.setdefault(part.kind, []).append(part)
        odd = kinds[part.kind][0].columns.keys() ^ part.columns.keys()
        if part.kind == "long" and (odd := {name for name in odd if not name.startswith(SPARE)}):
            raise DataError(
                f"{source}: only one of this file and the first has a column for {min(odd)!r}."
            )
    if "long" in kinds and len(kinds) > 1:
        raise DataError("Some of the files are the ONS's and some are not. Read them separately.")
    if not kinds.keys() & {"long", "ons"}:
        raise DataError("These files describe items but hold no prices. Add the price quotes.")
    return {kind: _one_table(each) for kind, each in kinds.items()}, [part for _, part in parts]


def _parsed(request: _Request) -> list[tuple[str, _Part]]:
    """Read the files, a few at a time."""
    for path in request.paths:
        require_file(path)
    bar = tqdm(
        desc="Reading quotes",
        total=sum(path.stat().st_size for path in request.paths),
        unit="B",
        unit_scale=True,
        leave=False,
        delay=0 if request.progress else 1,
        disable=None if request.progress is None else not request.progress,
    )
    meter = _Meter(bar, request.paths)
    parse = partial(_part, request=request, count=meter.count)
    read = partial(
        read_tables,
        parse=parse,
        encoding=request.encoding,
        report=meter.read,
        alone=len(request.paths) == 1,
    )
    with bar:
        try:
            return [table for tables in in_parallel(read, request.paths) for table in tables]
        finally:
            meter.stopped = True  # after an error, the other threads give up


def _one_table(parts: list[_Part]) -> pd.DataFrame:
    """Stack the files, emptying them as it goes. A column that some lack is empty there."""

    def whole(name: str) -> Any:
        model = next(part.columns[name] for part in parts if name in part.columns)
        pieces = [
            part.columns.pop(name) if name in part.columns else _empty(model, part.size)
            for part in parts
        ]
        whole = stacked(pieces) if isinstance(model, Column) else np.concatenate(pieces)
        del pieces, model
        pa.default_memory_pool().release_unused()  # or pyarrow would keep what the pieces held
        return whole

    names = list(dict.fromkeys(name for part in parts for name in part.columns))
    columns = (c.categorical() if isinstance(c, Column) else c for c in in_parallel(whole, names))
    return pd.DataFrame(dict(zip(names, columns, strict=True)), copy=False)


def _empty(model: Any, size: int) -> Any:
    if isinstance(model, Column):
        return Column.of([""], np.zeros(size, np.int8))
    return np.full(size, False if model.dtype == bool else np.nan)


# From one file's text to labels, numbers and flags


def _part(table: Table, request: _Request, count: Callable[[int], None]) -> _Part:
    """Read the rows of one table that belong to a price line."""
    layout = find_layout(table.head, request.names, request.keep)
    columns, rows = _columns(table, layout, request, count)
    unit = layout.unit(request.period)
    ons = layout.kind not in ("long", "wide")
    placed = np.ones(len(rows), bool)
    for role, each in columns.items():
        if role in ("item", "outlet", "date"):
            spell = _whole if role == "date" else _ons.code if ons else clean
            columns[role] = each = [column.respelt(spell) for column in each]
            needed = each[:1] if ons else each  # a region is not a shop
            if not any(column.numbered for column in needed):
                placed &= np.any([column.matches(bool) for column in needed], axis=0)
    if not placed.any():
        raise DataError("no row has all of its item, outlet and date.")
    at = slice(None) if placed.all() else placed
    rows = rows[at]
    dates: list[Entry] = []
    notices: list[str] = []
    part: dict[str, Any] = {"item": Column.of(["item"], np.zeros(len(rows), np.int8))}
    for role, whole in columns.items():
        each = [column[at] for column in whole]
        if role in ("price", "weight", _QUANTITY) or (ons and role in _ons.NUMBERS):
            part[role] = _numbers(role, each[0], rows, layout, request, notices)
        elif role in ("sale", "substitution"):
            part[role] = _flags(role, each[0], rows, request.sale_codes, notices)
        elif role == "date":
            if len(each) == 2 and fold(layout.named(role)[0]) == "year":
                dated = each[1].matches(lambda label: is_panel_date(panel_label(label, unit)))
                each = each[1:] if dated.all() else each  # a month of 2024-01 needs no year
            codes, dates = joined(each, "-").entries(rows)
            dates = [Entry(row, clean(panel_label(str(cell), unit))) for row, cell in dates]
            check_panel_dates(dates)
            part[role] = Column.of([str(entry.cell) for entry in dates], codes)
        elif role in ("item", "outlet"):
            part[role] = joined([_unrounded(column, rows) for column in each], "/")
        else:
            part[role] = each[0].respelt(_ons.code if ons and role in _ons.CODES else clean)
    if layout.kind == "ons":
        _ons.tidy_amounts(part)
    if _QUANTITY in part:  # an empty cell is one unit
        part["price"] = ratio(part["price"], np.nan_to_num(part.pop(_QUANTITY), nan=1))
    kind = layout.kind if ons else "long"
    return _Part(kind, layout, part, len(rows), dates, len(placed) - len(rows), notices)


def _columns(
    table: Table, layout: Layout, request: _Request, count: Callable[[int], None]
) -> tuple[dict[str, list[Column]], Any]:
    """Return each role's columns and the numbers of their rows, with a wide table made long."""
    roles = layout.roles | {
        SPARE + name: [at]
        for name, at in layout.spare.items()
        if request.every_column or QUANTITY.search(fold(name)) or MEASURE.fullmatch(fold(name))
    }
    used: Kinds = dict.fromkeys(
        [*layout.dates, *(at for each in roles.values() for at in each)], str
    )
    said = request.names or request.scale or request.decimal
    if layout.kind == "ons" and layout.headings.separator == "," and not said:
        used |= {at: _ons.KINDS.get(role, str) for role, each in roles.items() for at in each}
    in_a_row = len(layout.dates) or int("price" in roles)
    columns, rows = table.read(layout.headings, used, lambda rows: count(rows * in_a_row))
    found = {role: [columns[at] for at in each] for role, each in roles.items()}
    if layout.kind != "wide":
        return found, rows
    price = stacked([columns[at] for at in layout.dates])
    cell = np.arange(len(price.codes))
    if request.absent == "unchanged":  # an empty cell is an absent row
        cell = np.flatnonzero(price.matches(clean))
    date, line = np.divmod(cell, len(rows))
    found = {role: [column[line] for column in each] for role, each in found.items()}
    found["date"] = [Column.of([layout.headings.cells[at] for at in layout.dates], date)]
    return found | {"price": [price[cell]]}, rows[line]


def _numbers(
    role: str, column: Any, rows: Any, layout: Layout, request: _Request, notices: list[str]
) -> Any:
    """Read a column of numbers, which are not negative unless they are the logs of prices."""
    if isinstance(column, np.ndarray):
        return column
    values = amounts(column, rows, layout.headings.separator, request.decimal)
    scale = (request.scale or layout.scale()) if role == "price" else "level"
    if scale == "level":
        bad, fault = values < 0, "is negative. Correct it, or delete it."
        if role == "price":
            fault += f" If the prices are in logs, pass {option('scale', 'log')}."
    else:
        bad, fault = (
            np.abs(values) > 50,
            f"is too large for a log. Pass {option('scale', 'level')}.",
        )
        if not request.scale:
            notices.append(
                f"{quote(layout.named(role)[0])} is read as the {scale} of the price. If it is the "
                f"price itself, pass {option('scale', 'level')}."
            )
    if bad.any():
        raise DataError(f"{column[bad].entries(rows[bad])[1][0]} {fault}")
    return values if scale == "level" else _BASES[scale] ** values


def _flags(role: str, column: Column, rows: Any, sales: set[str], notices: list[str]) -> Any:
    """Read a column of yes or no, in which an empty cell is no and a kind of sale is yes."""
    codes, cells = column.entries(rows)
    words = [str(entry.cell).lower() for entry in cells]
    if role == "sale" and sales:
        if sales.isdisjoint(words):
            notices.append(f"no quote in a file has a sale code among {listing(sorted(sales))}.")
        return np.isin(words, list(sales))[codes]
    no = [word in _FALSE or is_missing(word) or bool(_REGULAR.fullmatch(word)) for word in words]
    others = [e for e, word, x in zip(cells, words, no, strict=True) if not x and word not in _TRUE]
    if role != "sale":  # where R may stand for a replacement
        others = [
            e
            for e, w in zip(cells, words, strict=True)
            if not (w in _TRUE | _FALSE or is_missing(w))
        ]
    if others:
        kinds = sorted({str(entry.cell) for entry, x in zip(cells, no, strict=True) if not x})
        which = f"name those that mark a sale, as in {option('sale_codes', ','.join(kinds[:2]))}"
        if role != "sale" or not any(no) or not all(str(e.cell)[0].isalpha() for e in others):
            raise DataError(
                f"{others[0]} is neither true nor false. Write 1 or 0, or ignore the column with "
                f"{option(role, 'none')}." + (f" If these are codes, {which}." * (role == "sale"))
            )
        notices.append(
            f"the codes {listing(kinds, 10)} are read as sales. If some are not, {which}."
        )
    return ~np.array(no)[codes]


def _whole(label: str) -> str:
    """Clean a date or a part of one, which may have been saved as a float: 201.0."""
    return re.sub(r"^(\d+)\.0$", r"\1", clean(label))


def _unrounded(column: Column, rows: Any) -> Column:
    if not column.numbered and (rounded := column.matches(_ROUNDED_CODE.search)).any():
        raise DataError(
            f"{column[rounded].entries(rows[rounded])[1][0]} is a code that a spreadsheet has "
            "rounded, so different products may share it. Export the column again, as text."
        )
    return column
