"""From quotes to price changes: put each price line in order, remove sales, and compare."""

from __future__ import annotations

import warnings
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._numbers import Array, checked_count
from .._tables.arrays import (
    carried,
    differs,
    in_parallel,
    ordering,
    pieces,
    piecewise,
    positions,
    taken,
)
from .._tables.cells import option
from .._tables.dates import likely_period, mondays
from ..errors import DataError, DataNotice, ParameterError
from ._groups import By, Groups, codes_of, grouped, ratio, require, weights_of

Sales: TypeAlias = Literal["keep", "flagged", "v", "both"]

NOISE = 1e-6  # in logs: several times the error of a price stored in single precision
_ONLY_CHANGES = (
    "No price is quoted twice running, and periods are missing. If the table lists only changes, "
    'the frequency is wrong: load it with read_quotes(path, absent="unchanged").'
)
_SMALLEST, _LARGEST = np.log(1.001), np.log(6)  # Vavra's 0.1% and 500%


class Lines(NamedTuple):
    """The usable quotes, in order of price line and then of date."""

    order: Any  # positions in the user's table, or None if these are all its rows, in order
    first: Any  # marks the start of each line
    new: Any  # marks those, and each substitution
    time: Any
    price: Array

    @property
    def row(self) -> Any:
        """The position of each quote in the user's table."""
        return np.arange(len(self.time)) if self.order is None else self.order

    def rows_at(self, at: Any) -> Any:
        """Return the positions in the user's table of some of the quotes."""
        return at if self.order is None else taken(self.order, at)

    def where(self, mask: Any) -> Lines:
        """Return some of the quotes. No substitution is lost with those left out."""
        if mask.all():
            return self
        at = positions(mask)
        time, price = taken(self.time, at), taken(self.price, at)
        first, new = carried(self.first, at), carried(self.new, at)
        return Lines(self.rows_at(at), first, new, time, price)


class Pairs(NamedTuple):
    """Pairs of successive quotes on the same line."""

    lines: Lines
    later: Any  # position of the later quote among the lines
    row: Any  # and in the user's table
    change: Array

    @property
    def time(self) -> Any:
        """The period of the later quote."""
        return self.lines.time[self.later]

    @property
    def elapsed(self) -> Any:
        """The number of periods since the earlier quote."""
        return self.time - self.lines.time[self.later - 1]


def price_changes(
    quotes: pd.DataFrame,
    *,
    sales: Sales = "keep",
    substitutions: Literal["drop", "keep"] = "drop",
    trim: bool = False,
    standardize: bool = False,
    gaps: bool = False,
    sale_length: int = 2,
) -> pd.DataFrame:
    """Return the log change in price between consecutive quotes of each item and outlet.

    Parameters
    ----------
    quotes
        Columns ``item``, ``date`` and ``price``, and optionally ``outlet``, ``weight``, ``sale``,
        ``substitution`` and any others. Dates are periods, timestamps or whole numbers.
    sales
        Which quotes to treat as missing: none, those ``"flagged"`` in ``sale``, ``"v"``-shaped
        cuts that are exactly reversed, or ``"both"``.
    substitutions
        Whether to compare a product with the one that it replaced.
    trim
        Apply Vavra's (2013, footnote 6) limits. A change below 0.1% counts as none, and a pair
        in which one price is more than 500% above the other is left out.
    standardize
        Subtract from each change the mean of its item's changes, and divide by their standard
        deviation. Zeros stay zero. The result is NaN if the item's changes are all alike.
    gaps
        Also compare quotes that have missing periods between them.
    sale_length
        The most periods that a V-shaped sale lasts.

    Returns
    -------
    pandas.DataFrame
        The later quote of each pair, with the ``change``, exactly zero if it is below one in a
        million, and the number of periods ``elapsed``.
    """
    pairs = pairs_of(
        quotes,
        sales=sales,
        substitutions=substitutions,
        trim=trim,
        gaps=gaps,
        sale_length=sale_length,
    )
    table = quotes.take(pairs.row).reset_index(drop=True)
    if "substitution" in table:
        table["substitution"] = pairs.lines.new[pairs.later]
    change = standardized(quotes, pairs) if standardize else pairs.change
    return table.assign(change=change, elapsed=pairs.elapsed)


def pairs_of(
    quotes: pd.DataFrame,
    *,
    sales: Sales = "keep",
    substitutions: str = "drop",
    trim: bool = False,
    gaps: bool = False,
    sale_length: int = 2,
) -> Pairs:
    """Do the work of :func:`price_changes` without copying the table."""
    check_choice("substitutions", substitutions, ("drop", "keep"))
    lines = price_lines(quotes, sales, sale_length)
    kept = ~(lines.first if substitutions == "keep" else lines.new)
    if not gaps and len(kept):
        before, after = lines.time[:-1], lines.time[1:]
        kept[1:] &= piecewise(lambda rows: after[rows] - before[rows] == 1, len(after))
    later = positions(kept)

    def changes(rows: slice) -> Array:
        after, before = lines.price.take(later[rows]), lines.price.take(later[rows] - 1)
        change, at = np.zeros(len(after)), np.flatnonzero(after != before)
        step = np.log(after[at]) - np.log(before[at])
        slight = np.abs(step) < _SMALLEST - 1e-12 if trim else np.abs(step) <= NOISE
        change[at] = np.where(slight, 0, step)
        return change

    change = piecewise(changes, len(later))
    if trim:
        moderate = np.abs(change) <= _LARGEST + 1e-12
        later, change = later[moderate], change[moderate]
    return Pairs(lines, later, lines.rows_at(later), change)


def some_pairs(quotes: pd.DataFrame, **cleaning: Any) -> Pairs:
    """Return the pairs, or say why there are none."""
    pairs = pairs_of(quotes, **cleaning)
    across_gaps: dict[str, Any] = cleaning | {"gaps": True}
    if len(pairs.row):
        if pairs.change.all() and "dropped" not in quotes.attrs:  # read_quotes has its own test
            spanning = pairs_of(quotes, **across_gaps)
            if len(spanning.row) >= 8 and spanning.change.all() and spanning.elapsed.max() > 1:
                warnings.warn(_ONLY_CHANGES, DataNotice, stacklevel=3)
        return pairs
    if quotes["date"].nunique() == 1:
        raise DataError(
            f"All the quotes are from {quotes['date'].iloc[0]}, and price changes need two "
            "consecutive periods. Add the quotes of the period before or after."
        )
    spanning = pairs_of(quotes, **across_gaps)
    raise DataError(
        "No product is quoted at one outlet in two consecutive periods, so there are no price "
        f"changes to measure.{_how_to_close_gaps(quotes, spanning) if len(spanning.row) else ''}"
    )


def _how_to_close_gaps(quotes: pd.DataFrame, pairs: Pairs) -> str:
    advice = f" The closest quotes are {pairs.elapsed.min()} periods apart: add the periods between"
    if isinstance(quotes["date"].dtype, pd.PeriodDtype):
        later: Any = quotes["date"].array.take(pairs.row)
        for period in "WMQY":
            apart = later.asfreq(period).asi8 - (later - pairs.elapsed).asfreq(period).asi8
            if np.mean(apart == 1) >= 0.5:
                return f"{advice}, or read the file with {option('period', period)}."
    return f"{advice}."


def grouped_pairs(
    quotes: pd.DataFrame, pairs: Pairs, by: By, weighted: bool
) -> tuple[Groups, Any, Any]:
    """Return the groups and their labels, and which pairs have the weight to be in them."""
    weight = weights_of(quotes, pairs.row, weighted)
    kept = weight > 0 if weighted and not weight.all() else slice(None)
    return *grouped(quotes, pairs.row[kept], by, weight[kept]), kept


def standardized(quotes: pd.DataFrame, pairs: Pairs) -> Array:
    """Return the changes in standard deviations from the mean of their item's changes."""
    moved = pairs.change != 0
    item = codes_of(quotes["item"])[pairs.row[moved]]
    items = Groups.equal(item, int(item.max(initial=0)) + 1)
    deviation = pairs.change[moved] - items.mean(pairs.change[moved])[item]
    spread = np.sqrt(items.mean(deviation**2))
    score = ratio(deviation, np.where(spread > NOISE, spread, 0)[item])
    result = np.zeros(len(moved))
    result[moved] = np.where(score == 0, np.finfo(float).tiny, score)  # zero means unchanged
    return result


# Price lines, with or without their sales


def price_lines(quotes: pd.DataFrame, sales: Sales = "keep", sale_length: int = 2) -> Lines:
    """Return the quotes that have a price and are not sales of the kind named."""
    check_choice("sales", sales, ("keep", "flagged", "v", "both"))
    sale_length = checked_count("sale_length", sale_length, 1, 366)
    lines = _in_order(quotes)
    if sales in ("flagged", "both"):
        require(quotes, ["sale"], f'sales="{sales}", unlike sales="v",')
        lines = lines.where(~_flags(quotes, "sale")[lines.row])
    if sales in ("v", "both"):
        lines = lines.where(~_v_shaped(lines, sale_length))
    return lines


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    """Refuse an option that is not on offer."""
    if value not in choices:
        raise ParameterError(f"{name} must be one of {choices}, not {value!r}.")


def line_codes(quotes: pd.DataFrame) -> list[Any]:
    """Return the codes of the items and, if there are any, of the outlets."""
    return [codes_of(quotes[name]) for name in ("item", "outlet") if name in quotes]


def line_numbers(quotes: pd.DataFrame) -> Any:
    """Give each pair of item and outlet a number."""
    codes = line_codes(quotes)
    return np.ravel_multi_index(codes, [int(each.max()) + 1 for each in codes])


def _in_order(quotes: pd.DataFrame) -> Lines:
    if not isinstance(quotes, pd.DataFrame):
        raise DataError(
            f"quotes must be a DataFrame, not {type(quotes).__name__}. read_quotes loads a file."
        )
    require(quotes, ["item", "date", "price"], "A table of quotes")
    if quotes.empty:
        raise DataError("The table has no quotes.")
    for name in ("item", "outlet", "date"):
        if name in quotes and (blank := quotes[name].isna()).any():
            raise DataError(f"Row {blank.idxmax()} has no {name}. Fill it in, or drop the row.")
    codes, time = line_codes(quotes), period_numbers(quotes["date"])
    # A table that is in order, as read_quotes leaves it, needs no copies.
    order = None if _rising(*codes, time) else ordering(*codes, time)
    at = slice(None) if order is None else order
    first, time = differs(*(each[at] for each in codes)), time[at]
    if order is not None and (shared := ~first & ~differs(time)).any():
        example = quotes.iloc[order[shared.argmax()]]
        raise DataError(
            f"Item {example['item']} has two quotes from one outlet in the period of "
            f"{example['date']}. Add an outlet column that tells them apart, or drop them."
        )
    new = first | _flags(quotes, "substitution")[at] if "substitution" in quotes else first
    price = _prices(quotes)[at]
    return Lines(order, first, new, time, price).where(price > 0)


def _rising(*columns: Any) -> bool:
    """Say whether each row comes after the one before, by the first column that differs."""

    def rises(rows: slice) -> bool:
        later = np.zeros(rows.stop - rows.start, bool)
        for column in columns[::-1]:
            before, after = column[:-1][rows], column[1:][rows]
            later = (after > before) | ((after == before) & later)
        return bool(later.all())

    return all(in_parallel(rises, pieces(len(columns[0]) - 1)))


def _prices(quotes: pd.DataFrame) -> Array:
    try:
        price = quotes["price"].to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"Prices must be numbers ({error}).") from None
    if 0 < price.min() <= price.max() < np.inf:
        return price
    if (bad := (price < 0) | np.isinf(price)).any():
        raise DataError(
            f"Prices must be positive and finite, and not in logs, but row "
            f"{quotes.index[int(bad.argmax())]} has {price[bad][0]:g}."
        )
    if zeros := np.count_nonzero(price == 0):
        warnings.warn(f"Prices of zero are taken as missing: {zeros:,}.", DataNotice, stacklevel=6)
    return price


def _flags(quotes: pd.DataFrame, name: str) -> Any:
    column = quotes[name]
    if column.dtype == bool:
        return column.to_numpy()
    if odd := [value for value in column.dropna().unique() if value not in (0, 1)]:
        raise DataError(f"{name} must be true or false, not {odd[0]!r}.")
    return column.isin([1, True]).to_numpy()


def _v_shaped(lines: Lines, longest: int) -> Any:
    """Mark runs of lower prices after which the old price returns exactly, and soon."""
    product, time, price = lines.new.cumsum(), lines.time, np.log(lines.price)
    sale = np.zeros(len(price), bool)
    before = np.flatnonzero(np.diff(price) < -NOISE)  # the last quote before each cut
    for length in range(1, longest + 1):
        before = before[before + length + 1 < len(price)]
        after = before + length + 1
        soon = (product[after] == product[before]) & (time[after] - time[before] <= longest + 1)
        gap = price[after] - price[before]
        ended = before[soon & (np.abs(gap) <= NOISE)]
        sale[ended[:, None] + np.arange(1, length + 1)] = True
        before = before[soon & (gap < -NOISE)]
    return sale


# Periods, numbered so that a gap is never taken for one period


def period_numbers(dates: pd.Series[Any]) -> Any:
    """Return whole numbers that rise by one from each period to the next."""
    if isinstance(dates.dtype, pd.PeriodDtype):
        return dates.array.asi8 // n if (n := dates.dt.freq.n) > 1 else dates.array.asi8
    codes, distinct = pd.factorize(dates)
    values = pd.Index(list(distinct))
    if values.inferred_type in ("integer", "floating"):
        return _from_numbers(values.to_numpy())[codes]
    if values.inferred_type in ("datetime64", "datetime", "date", "period"):
        periods: Any = values
        if not isinstance(values, pd.PeriodIndex):
            days = pd.DatetimeIndex(values).tz_localize(None)
            periods = days.to_period(likely_period(days))
        return periods.asi8[codes]
    raise DataError(
        f"date must hold periods, timestamps or whole numbers, not {values[0]!r}. Convert it, "
        'as in pd.PeriodIndex(dates, freq="M"), or load the file with read_quotes.'
    )


def _from_numbers(values: Any) -> Any:
    if (odd := ~np.isfinite(values) | (values != np.round(values))).any():
        raise DataError(f"A date that is a number must be whole, not {values[odd][0]:g}.")
    whole = values.astype(np.int64)
    year, month = np.divmod(whole, 100)
    if np.all((year >= 1800) & (year < 2200) & (month >= 1) & (month <= 12)):  # 201812
        return 12 * year + month
    if np.all((year >= 1800) & (year < 2200) & (month >= 1) & (month <= 53)):  # 201852
        return period_numbers(pd.Series(mondays(year, month).to_period("W")))
    if np.all((whole >= 18000101) & (whole < 22000101)):  # 20181231
        days = pd.to_datetime(whole.astype(str), format="%Y%m%d", errors="coerce")
        if not days.hasnans:
            return period_numbers(pd.Series(days))
    return whole
