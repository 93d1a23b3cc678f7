"""Put each row on its price line or drop it, and catch what would be measured wrongly."""

from __future__ import annotations

import json
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._tables.arrays import (
    by_code,
    carried,
    combined,
    differs,
    in_parallel,
    narrow,
    ordering,
    position_type,
    taken,
)
from .._tables.cells import listing, option, quote
from .._tables.columns import Column, joined
from ..errors import DataError
from ._changes import NOISE, line_numbers
from ._groups import codes_of
from ._headings import CALENDAR, MEASURE, QUANTITY, WHICH_SCALE, fold

MAX_QUOTES = 100_000_000
REPEAT, SHARED = "exact repeat", "share an item, outlet and date"
_EARLIER = "not the last of its period"
SPARE = " "  # marks a column that is read only to be tested; no heading starts with a space


@dataclass(frozen=True)
class Calendar:
    """For each label of a date, its period and its place in time."""

    periods: Any
    moments: Any

    @cached_property
    def numbers(self) -> Any:
        """Whole numbers that rise by one from each period to the next."""
        return np.asarray(getattr(self.periods, "asi8", self.periods), np.int32)

    @cached_property
    def ranks(self) -> Any:
        """The order of the dates, within a period too."""
        return narrow(np.unique(self.moments, return_inverse=True)[1])

    def dates(self, codes: Any) -> Any:
        """Return the periods of the labels that have these codes."""
        whole = taken(self.numbers.astype(np.int64), codes)
        timed = isinstance(self.periods, pd.PeriodIndex)
        return pd.arrays.PeriodArray(whole, dtype=self.periods.dtype) if timed else whole


def check_size(quotes: float) -> None:
    """Refuse more quotes than the limit."""
    if quotes > MAX_QUOTES:
        raise DataError(
            f"there are more than {MAX_QUOTES:,} quotes, which is the limit. Read fewer periods "
            "or items at a time."
        )


def screened(
    table: pd.DataFrame,
    calendar: Calendar,
    rejected: dict[str, Any],
    absent: str | None,
    notices: list[str],
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Return one quote for each line and period, in order, and what each rule dropped."""
    columns = {str(name): table.pop(name).array for name in list(table.columns)}
    own = {
        name: column.codes if isinstance(column, pd.Categorical) else np.asarray(column)
        for name, column in columns.items()
        if not name.startswith(SPARE)
    }
    sift = partial(_sifted, columns=own, calendar=calendar, rejected=rejected, absent=absent)
    found = by_code(sift, own["item"])
    dropped = {rule: sum(each.dropped[rule] for each in found) for rule in found[0].dropped}
    kept = sum(len(each.rows) for each in found) + dropped[_EARLIER]
    if absent is None and dropped[SHARED] <= kept / 10:  # or the gaps are of our own making
        _check_not_only_changes(*np.sum([each.evidence for each in found], axis=0), notices=notices)

    rows = np.concatenate([each.rows for each in found])
    new = np.concatenate([each.substitution for each in found])
    lasts = np.concatenate([each.lasts for each in found])
    flagged = columns.pop("substitution", None) is not None
    date = taken(columns.pop("date").codes, rows)
    del own, sift, found  # so that each column is freed once its rows are taken
    names = list(columns)
    cut = in_parallel(lambda name: _rows_of(columns.pop(name), rows), names)
    chosen = dict(zip(names, cut, strict=True))
    if flagged or dropped[SHARED]:
        chosen["substitution"] = new
    quotes = pd.DataFrame({"date": calendar.dates(date), **chosen}, copy=False)
    return _filled_forward(quotes, lasts) if lasts.size else quotes, dropped


class _Sifted(NamedTuple):
    """What is kept of some items."""

    rows: Any
    substitution: Any
    lasts: Any  # in periods, if a price stands until the next row of its line
    dropped: dict[str, int]
    evidence: list[int]  # on whether the file lists only changes


def _sifted(
    rows: Any,
    columns: dict[str, Any],
    calendar: Calendar,
    rejected: dict[str, Any],
    absent: str | None,
) -> _Sifted:
    """Screen the rows of some items.

    Shared keys are sought before any row is dropped: when one of two shops with the same code is
    out of stock, nothing says which of them is left.
    """
    line = [columns[name].take(rows) for name in ("item", "outlet") if name in columns]
    date = columns["date"].take(rows)
    order = ordering(*line, rank := calendar.ranks.take(date))
    rows, period = rows.take(order), calendar.numbers.take(date.take(order))
    first = differs(*(codes.take(order) for codes in line))  # row of its line
    fresh = first | differs(rank.take(order))  # the first with its line and date
    repeat, shared = np.zeros((2, len(rows)), bool)
    if (copies := np.flatnonzero(~(fresh & np.r_[fresh[1:], True]))).size:
        key = fresh[copies].cumsum()
        cells = {name: column[rows[copies]] for name, column in columns.items()}
        repeat[copies] = pd.DataFrame(cells | {"date": key}).duplicated()
        shared[copies] = np.bincount(key[~repeat[copies]])[key] > 1

    price = columns["price"].take(rows)
    rules = {REPEAT: repeat, SHARED: shared} | {rule: x.take(rows) for rule, x in rejected.items()}
    kept, dropped = np.ones(len(rows), bool), {}
    for rule, bad in (rules | {"no price, or zero": ~(price > 0)}).items():
        dropped[rule] = int(np.count_nonzero(kept & bad))
        kept &= ~bad
    at = np.flatnonzero(kept)
    starts = carried(first, at)
    evidence = _evidence(price[at], period[at], starts) if absent is None else []
    last = np.r_[(starts | differs(period.take(at)))[1:], True][: len(at)]
    dropped[_EARLIER] = len(at) - int(np.count_nonzero(last))
    if dropped[_EARLIER]:
        at = at[last]
        starts = carried(first, at)
    lasts = np.zeros(0, np.int64)
    if absent == "unchanged" and at.size:
        lasts = _lifetimes(first.cumsum(), period, at, repeat, calendar.numbers.max())
    # A substitution passes to the next quote that is kept, and so does the doubt over a shared key.
    new = shared | columns["substitution"].take(rows) if "substitution" in columns else shared
    rows = rows.take(at).astype(position_type(len(columns["date"])))
    return _Sifted(rows, carried(new, at) & ~starts, lasts, dropped, evidence)


def _rows_of(column: Any, rows: Any) -> Any:
    """Return some rows of a column, without the labels that none of them has."""
    if not isinstance(column, pd.Categorical):
        return taken(np.asarray(column), rows)
    codes, used = taken(column.codes, rows), np.zeros(len(column.categories), bool)
    used[codes[differs(codes)]] = True
    if not used.all():
        codes = taken(narrow(used.cumsum() - 1), codes)
    return pd.Categorical.from_codes(codes, column.categories[used], validate=False)


# A log of changes


def _evidence(price: Any, period: Any, first: Any) -> list[int]:
    """Count the pairs of rows, for :func:`_check_not_only_changes`.

    The counts are of all pairs, those across a gap, the unchanged, the inner (which do not end
    their line), and the inner that are unchanged.
    """
    pairs, inner = ~first[1:], ~np.r_[first[2:], True][: max(len(first) - 1, 0)]
    same = ~differs(price)[1:]
    kinds = True, np.diff(period) > 1, same, inner, same & inner
    return [int(np.count_nonzero(pairs & kind)) for kind in kinds]


def _check_not_only_changes(
    pairs: int, gaps: int, same: int, inner: int, same_inner: int, *, notices: list[str]
) -> None:
    """In a panel, prices repeat. In a log of changes they never do, except to close a line."""
    if not gaps or pairs < 3 or (same and (inner < 8 or same_inner > 0.02 * inner)):
        return
    message = (
        "prices are not repeated from one row to the next, and periods are missing, so the file "
        f"may list only changes. If it does, pass {option('absent', 'unchanged')}. If a price "
        f"that is absent is unknown, pass {option('absent', 'missing')}."
    )
    if pairs >= 8 and gaps >= 0.2 * pairs:
        raise DataError(message[0].upper() + message[1:])
    notices.append(message)


def _lifetimes(line: Any, period: Any, at: Any, repeat: Any, final: int) -> Any:
    """Count the periods from some rows to the next of their lines, or to the end of the file."""
    others = np.flatnonzero(~repeat)
    following = others[np.searchsorted(others, at, "right").clip(max=len(others) - 1)]
    goes_on = (following > at) & (line[following] == line[at])
    end = np.where(goes_on, period[following], final + 1)
    return np.maximum(end - period[at], 1).astype(np.int64)


def _filled_forward(quotes: pd.DataFrame, lasts: Any) -> pd.DataFrame:
    """Repeat each quote for the periods that it lasts."""
    check_size(lasts.sum())
    row = np.arange(len(quotes)).repeat(lasts)
    age = np.arange(len(row)) - (lasts.cumsum() - lasts)[row]
    quotes = quotes.take(row).reset_index(drop=True)
    quotes["date"] += age
    if "substitution" in quotes:
        quotes["substitution"] &= age == 0
    return quotes


# Rows that share an item, outlet and date


def tell_apart(
    table: pd.DataFrame, calendar: Calendar, outlets: list[str], may_add: bool, notices: list[str]
) -> str:
    """Add to the outlet the spare columns that part such rows into lines, or else name them."""
    differing, found = _telling_columns(table, calendar)
    if found and may_add:
        parts = [
            table[name].cat for name in ("outlet", *(SPARE + n for n in found)) if name in table
        ]
        columns = [Column.of(list(part.categories), part.codes.to_numpy()) for part in parts]
        table["outlet"] = joined(columns, "/").categorical()
        notices.append(
            f"rows with the same item, outlet and date are told apart by {listing(found)}, as with "
            f"{_outlet_option([*outlets, *found])}."
        )
        return ""
    if not differing:
        return ""
    if not found and (dated := [name for name in differing if CALENDAR.search(fold(name))]):
        return (
            f" The rows that share a date differ in {listing(dated)}. If that is part of the date, "
            "name each part, the year first, with date=[...] (--date for each)."
        )
    return (
        f" The rows that share a date differ in {listing(found or differing, 6)}. If that marks "
        f"separate price lines, pass {_outlet_option([*outlets, *(found or differing[:1])])}."
    )


def _telling_columns(table: pd.DataFrame, calendar: Calendar) -> tuple[list[str], list[str]]:
    """Return the columns that may part colliding rows, best first, and those that clearly do.

    A serial number or a count of sales also tells rows apart, but it breaks the lines up. A label
    of lines gives more pairs of consecutive quotes, and leaves few collisions.
    """
    table = table[~table.duplicated()]
    date, price = codes_of(table["date"]), pd.factorize(table["price"], use_na_sentinel=False)[0]
    rank, period = calendar.ranks[date], calendar.numbers[date]

    def judged(line: Any) -> tuple[Any, Any]:
        order = ordering(line, rank)
        within = ~differs(line[order])[1:]
        pairs, collisions = np.diff(period[order]) == 1, np.diff(rank[order]) == 0
        return np.count_nonzero(within & pairs), np.count_nonzero(within & collisions)

    line = pd.factorize(line_numbers(table))[0]
    pairs, collisions = start = judged(line)
    spare = {str(n)[1:]: codes_of(table[n]) for n in table if str(n).startswith(SPARE)}
    alone = {}
    for name, codes in spare.items():
        finer = combined(line, codes)[0]
        more, fewer = judged(finer)
        # A column that restates the price, in another currency say, would hide every change.
        restates = price.any() and combined(finer, price)[0].max() == finer.max()
        if fewer < collisions and (CALENDAR.search(fold(name)) or (more and not restates)):
            alone[name] = more
    differing, found = sorted(alone, key=lambda name: -alone[name]), []
    for name in differing:
        finer = combined(line, spare[name])[0]
        more, fewer = judged(finer)
        if more > pairs and fewer < collisions and not CALENDAR.search(fold(name)):
            line, pairs, collisions = finer, more, fewer
            found.append(name)
    return differing, found if collisions <= 0.2 * start[1] else []


def _outlet_option(names: list[str]) -> str:
    flags = (option("outlet", name).partition('" (')[2][:-1] for name in names)
    return f"outlet={json.dumps(names, ensure_ascii=False)} ({' '.join(flags)})"


# Prices that are not what they seem, and labels that are nearly alike


def check_not_logs(quotes: pd.DataFrame) -> None:
    """Refuse prices whose exponentials are whole cents or whole units, far beyond chance."""
    values = np.unique(quotes["price"].to_numpy()[:: len(quotes) // 1000 + 1])
    if values[-1] > 20:
        return
    digits = next((n for n in range(7) if np.array_equal(values.round(n), values)), 7)
    error = 0.5 * 10.0**-digits + 2e-7 * np.maximum(values, 1)  # rounding, and single precision
    for level in (100 * np.exp(values), np.exp(values)):
        slack = level * error
        telling = slack < 0.2
        whole = (np.abs(level - level.round()) <= slack)[telling]
        if np.log10(2 * slack[telling]).sum() < -6 and whole.mean() > 0.9:
            raise DataError(
                f"The prices seem to be in logs: {values[0]:g} is the log of "
                f"{np.exp(values[0]):.2f}, and so on. {WHICH_SCALE}"
            )


def divide_bundles(quotes: pd.DataFrame, notices: list[str]) -> None:
    """Divide by a spare column of quantities if prices follow it, as they follow a bundle's size.

    The number of units sold is no such column: it moves while the price stands, or against it.
    """
    names = [str(n) for n in quotes if str(n).startswith(SPARE) and QUANTITY.search(fold(str(n)))]
    doubts = []
    for name in names:
        labels: Any = quotes[name].cat.categories.str.replace(",", ".")
        numbers = pd.to_numeric(labels.where(labels != "", "1"), errors="coerce").to_numpy(float)
        units = np.where(numbers > 0, numbers, np.nan)[codes_of(quotes[name])]
        step = np.diff(np.log(units))
        moved = ~differs(line_numbers(quotes))[1:] & (np.abs(step) > NOISE)
        if not moved.any():
            continue
        elasticity = np.diff(np.log(quotes["price"].to_numpy()))[moved] / step[moved]
        if moved.sum() > 1 and np.mean(elasticity > 0.2) >= 0.7 and not np.isnan(units).any():
            quotes["price"] /= units
            notices.append(
                f"prices rise and fall with {quote(name[1:])}, so they are divided by it. If each "
                f"is already for one unit, pass {option('quantity', 'none')}."
            )
            return
        if not np.isnan(numbers).any():
            doubts.append(name[1:])
    if doubts:
        notices.append(
            f"each price is taken to be for one unit, whatever is in {listing(doubts)}. If it is "
            f"for that many, pass {option('quantity', doubts[0])}; if not, "
            f"{option('quantity', 'none')} says so."
        )


def break_at_new_units(quotes: pd.DataFrame, notices: list[str]) -> None:
    """Start a line afresh where its unit or currency changes: a kilo is not a sack."""
    for name in map(str, list(quotes)):
        if name.startswith(SPARE) and MEASURE.fullmatch(fold(name)):
            labels = pd.Series(map(_letters, quotes[name].cat.categories)).replace("", None)
            units = pd.Series(pd.factorize(labels)[0][codes_of(quotes[name])]).replace(-1, np.nan)
            known = units.groupby(line_numbers(quotes)).ffill()  # an empty cell is no change
            new = (known.diff().abs() > 0).to_numpy() & ~differs(line_numbers(quotes))
            if new.any():
                quotes["substitution"] = new | quotes.get("substitution", False)
                notices.append(
                    f"where {quote(name[1:])} changes within a price line, the quote counts as a "
                    f"substitution, and not as a change of price: {new.sum():,} in all. To compare "
                    f"them all the same, pass {option('substitutions', 'keep')}."
                )


def note_few_pairs(quotes: pd.DataFrame, notices: list[str]) -> None:
    """Point out a period so short that most quotes have no other to be compared with."""
    dates: Any = quotes["date"].array
    longer = {"D": "W", "W": "M", "M": "Q", "Q": "Y"}.get(getattr(dates, "freqstr", " ")[0])
    if longer:
        steps = np.diff(dates.asi8)[~differs(line_numbers(quotes))[1:]]
        if 0 < (pairs := np.count_nonzero(steps == 1)) < steps.size / 4:
            notices.append(
                f"only {pairs:,} of {steps.size:,} pairs of quotes are in consecutive periods, and "
                f"the rest are not compared. For a longer period, pass {option('period', longer)}."
            )


def note_similar_labels(quotes: pd.DataFrame, notices: list[str]) -> None:
    """Point out labels that differ only by case, width or punctuation, and so split a line."""
    for role in ("item", "outlet"):
        seen: dict[str, str] = {}
        labels = quotes[role].cat.categories.tolist() if role in quotes else []
        twins = [(one, x) for x in labels if (one := seen.setdefault(_letters(x), x)) != x]
        if twins:
            notices.append(
                f"{role}s that differ only by case, width or punctuation are kept apart: "
                f"{len(twins):,}, such as {quote(twins[0][0])} and {quote(twins[0][1])}. If they "
                "are the same, spell them alike."
            )


def _letters(label: str) -> str:
    """Fold a label. A mark between digits counts, since 1.5 l is not 15 l."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", label).casefold())
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words)) or label
