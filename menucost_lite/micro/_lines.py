"""Check a table of quotes, put it in order, and take out sales."""

from __future__ import annotations

import warnings
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._numbers import Array, checked_count
from ..errors import DataError, DataNotice, ParameterError
from ._calendar import period_numbers
from ._groups import codes_of, require

Sales: TypeAlias = Literal["keep", "flagged", "v", "both"]

NOISE = 1e-6  # in logs: several times the error of a price stored in single precision


class Lines(NamedTuple):
    """The usable quotes, in order of price line and then of date."""

    row: Any  # position in the user's table
    line: Any
    product: Any  # rises at each new line and at each substitution
    time: Any
    log_price: Array

    def where(self, mask: Any) -> Lines:
        """Return some of the quotes."""
        return self if mask.all() else Lines(*(column[mask] for column in self))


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


def differs(values: Any) -> Any:
    """Mark the first value, and each that is not the same as the one before."""
    return np.r_[True, values[1:] != values[:-1]][: len(values)]


def line_numbers(quotes: pd.DataFrame) -> Any:
    """Give each pair of item and outlet a number."""
    line = codes_of(quotes["item"]).astype(np.int64)
    if "outlet" in quotes:
        outlet = codes_of(quotes["outlet"])
        line = line * (int(outlet.max()) + 1) + outlet
    return line


def ordering(line: Any, time: Any) -> Any:
    """Return the positions that sort by line and then by time."""
    span = int(time.max()) - int(time.min()) + 1
    if (int(line.max()) + 1) * span >= 2**63:
        return np.lexsort((time, line))
    return np.argsort(line * span + (time - time.min()), kind="stable")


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
    line, time = line_numbers(quotes), period_numbers(quotes["date"])
    row = ordering(line, time)
    first, time = differs(line[row]), time[row]
    if (shared := ~first & ~differs(time)).any():
        example = quotes.iloc[row[shared.argmax()]]
        raise DataError(
            f"Item {example['item']} has two quotes from one outlet in the period of "
            f"{example['date']}. Add an outlet column that tells them apart, or drop them."
        )
    # Products are counted before any quote is removed, so that no substitution is lost with it.
    new = first | _flags(quotes, "substitution")[row] if "substitution" in quotes else first
    count = np.int32 if len(row) < 2**31 else np.int64
    log_price = _log_prices(quotes)[row]
    lines = Lines(row, first.cumsum(dtype=count), new.cumsum(dtype=count), time, log_price)
    return lines.where(~np.isnan(log_price))


def _log_prices(quotes: pd.DataFrame) -> Array:
    try:
        price = quotes["price"].to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"Prices must be numbers ({error}).") from None
    if (bad := (price < 0) | np.isinf(price)).any():
        raise DataError(
            f"Prices must be positive and finite, and not in logs, but row "
            f"{quotes.index[int(bad.argmax())]} has {price[bad][0]:g}."
        )
    if zeros := np.count_nonzero(price == 0):
        warnings.warn(f"Prices of zero are taken as missing: {zeros:,}.", DataNotice, stacklevel=6)
        price = np.where(price == 0, np.nan, price)
    return np.asarray(np.log(price))


def _flags(quotes: pd.DataFrame, name: str) -> Any:
    column = quotes[name]
    if column.dtype == bool:
        return column.to_numpy()
    if odd := [value for value in column.dropna().unique() if value not in (0, 1)]:
        raise DataError(f"{name} must be true or false, not {odd[0]!r}.")
    return column.isin([1, True]).to_numpy()


def _v_shaped(lines: Lines, longest: int) -> Any:
    """Mark runs of lower prices after which the old price returns exactly, and soon."""
    _, _, product, time, price = lines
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
