"""From a price index to quarterly inflation: check it, and average it."""

import re
import warnings
from inspect import currentframe
from numbers import Integral
from traceback import walk_stack

import numpy as np
import pandas as pd

from .._tables.dates import fill_calendar, infer_unit, to_periods
from .._tables.numbers import Floats
from ..errors import DataError, DataNotice, ParameterError


def quarterly_index(prices: pd.Series) -> pd.Series:
    """Average a price index over each complete quarter.

    Missing values at either end are trimmed. A lone missing month is filled with the geometric
    mean of its neighbours, and an incomplete first or last quarter is dropped; each gives a
    ``DataNotice``.

    Parameters
    ----------
    prices : pandas.Series
        The level of a price index, on any base, with a monthly or quarterly ``PeriodIndex`` or
        ``DatetimeIndex``.

    Returns
    -------
    pandas.Series
        The mean of the index in each quarter, on a quarterly ``PeriodIndex`` without gaps.

    Raises
    ------
    DataError
        If two months in a row or a quarter are missing, a period appears twice, the data are
        neither monthly nor quarterly, or the values look like a rate or change their base.
    """
    prices = on_calendar(prices)
    _check_name(prices)
    check_positive(prices.dropna())
    check_gaps(prices)
    filled = prices.fillna(prices.shift(1) ** 0.5 * prices.shift(-1) ** 0.5)
    _check_not_a_rate(filled)
    _check_no_break(filled)
    _check_not_a_gross_rate(filled)
    if prices.index.name == "quarter":
        return filled

    by_quarter = filled.groupby(pd.PeriodIndex(filled.index).asfreq("Q").rename("quarter"))
    months = by_quarter.size()
    if months.max() < 3:
        raise DataError(f"the series is too short: {_span(prices.index)} has no complete quarter.")
    lone, rule = filled[prices.isna()], "the geometric mean of the months before and after it"
    if len(lone) == 1:
        notify(f"{lone.index[0]} is missing; it is filled with {rule}, {lone.iloc[0]:g}.")
    elif len(lone):
        named = ", ".join(map(str, lone.index[:12])) + (", ..." if len(lone) > 12 else "")
        notify(f"{len(lone)} lone months are missing ({named}); each is filled with {rule}.")
    for quarter, count in months[months < 3].items():
        notify(f"{quarter} is incomplete ({count} of 3 months) and is left out.")
    return by_quarter.mean()[months == 3]


def quarterly_inflation(prices: pd.Series, *, smooth: int = 1) -> pd.Series:
    r"""Compute quarterly log inflation, :math:`\pi_t = \log P_t - \log P_{t-1}`.

    :math:`P_t` is the mean of the index in quarter :math:`t`, by the rules of
    :func:`quarterly_index`.

    Parameters
    ----------
    prices : pandas.Series
        The level of a price index, on any base, with a monthly or quarterly ``PeriodIndex`` or
        ``DatetimeIndex``.
    smooth : int, default 1
        Width in quarters of a centred moving average; an odd number. Quarters without a full
        window are dropped.

    Returns
    -------
    pandas.Series
        Named ``inflation``, on a quarterly ``PeriodIndex``. It is not annualised: multiply by 400
        for percent a year.

    Raises
    ------
    DataError
        If :func:`quarterly_index` refuses the series, or it has too few complete quarters.
    ParameterError
        If ``smooth`` is not a positive odd integer.
    """
    if not isinstance(smooth, Integral) or smooth < 1 or smooth % 2 == 0:
        raise ParameterError(
            f"smooth = {smooth!r}, but a centred window is an odd number of quarters: 1, 3, 5, ..."
        )
    index = quarterly_index(prices)
    if len(index) <= smooth:
        what = "inflation" if smooth == 1 else f"inflation smoothed over {smooth} quarters"
        raise DataError(
            f"the series is too short: {what} needs {smooth + 1} complete quarters, and it has "
            f"{len(index)} ({_span(index.index)})."
        )
    change = np.diff(np.log(index.to_numpy()))
    mean = np.convolve(change, np.ones(smooth), mode="valid") / smooth
    first = 1 + smooth // 2
    return pd.Series(mean, index=index.index[first : first + mean.size], name="inflation")


def notify(message: str) -> None:
    """Give a notice that points at the line which called this part of the package."""
    folders = (frame.f_globals.get("__package__") for frame, _ in walk_stack(currentframe()))
    level = next(level for level, folder in enumerate(folders, 1) if folder != __package__)
    warnings.warn(message, DataNotice, stacklevel=level)


# The calendar


def on_calendar(prices: pd.Series) -> pd.Series:
    """Return floats for every month or quarter from the first value to the last."""
    if not isinstance(prices, pd.Series):
        raise DataError(
            f"prices must be a pandas Series, not a {type(prices).__name__}. "
            "Select one column of a table, or read a file with read_series."
        )
    if prices.isna().all():
        raise DataError("the series has no values.")
    periods = _months_or_quarters(prices.index)
    if periods.has_duplicates:
        raise DataError(f"{periods[periods.duplicated()][0]} appears more than once in the series.")
    numbers = pd.to_numeric(prices, errors="coerce")
    if (unread := np.flatnonzero(numbers.isna() & prices.notna())).size:
        at = int(unread[0])
        raise DataError(f"the value for {periods[at]}, {prices.iloc[at]!r}, is not a number.")
    return fill_calendar(numbers.set_axis(periods).dropna().astype(float).sort_index())


def _months_or_quarters(index: pd.Index) -> pd.PeriodIndex:
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        raise DataError(
            "the series has no dates: it needs a monthly or quarterly PeriodIndex or "
            "DatetimeIndex, such as pandas.period_range('1990-01', periods=len(prices), freq='M')."
        )
    if index.hasnans:
        raise DataError(f"observation {index.isna().argmax() + 1} of the series has no date.")
    if isinstance(index, pd.DatetimeIndex):
        dates = list(index.date)
        index = to_periods(dates, infer_unit(dates))
    if index.freqstr == "M":
        return index.rename("month")
    if index.freqstr.startswith("Q"):
        return index.rename("quarter")
    spacing = {"Y": "annual", "W": "weekly", "D": "daily or weekly"}.get(index.freqstr[0])
    raise DataError(
        f"the series is {spacing or f'at frequency {index.freqstr}'} ({_span(index)}), but "
        "quarterly inflation needs a monthly or quarterly price index."
    )


def check_gaps(prices: pd.Series) -> None:
    """Refuse any gap but a lone month."""
    unit = prices.index.name
    present = np.flatnonzero(prices.notna())
    long = np.flatnonzero(np.diff(present) > (2 if unit == "month" else 1))
    if not long.size:
        return
    gap = prices.index[present[long[0]] + 1 : present[long[0] + 1]]
    length = f" ({len(gap)} {unit}s in a row)" if len(gap) > 1 else ""
    others = f", the first of {long.size} gaps" if long.size > 1 else ""
    raise DataError(
        f"the series is missing {_span(gap)}{length}{others}. Only a lone missing month is filled "
        "in. Supply the missing values, or keep the data on one side of the gap (--start, --end)."
    )


def periods_a_year(prices: pd.Series) -> int:
    return 12 if prices.index.name == "month" else 4


def _span(index: pd.Index) -> str:
    return str(index[0]) if len(index) == 1 else f"{index.min()} to {index.max()}"


# What is mistaken for a price index

_GIVE_THE_INDEX = "Give the level of the price index; inflation is computed from it."
_PERCENT = re.compile(r"%|per ?cent", re.IGNORECASE)
_CHANGE = re.compile(r"\bchange|growth|varia[tczç]|[äæe]nd(e?r)[iu]ng|mutatie|前年|前月", re.I)
_AND = re.compile(r" (and|&|y|e|et|und|og|och|en) ")
_GROSS_RATE = re.compile(  # such as "same month of the previous year = 100"
    r"((previous|preceding) (month|quarter|year|period)|year (earlier|before|ago)|vorjahr\w*"
    r"|vormonat|anterior|pr[eé]c[eé]dente?) ?= ?100",
    re.IGNORECASE,
)
_FRED_TRANSFORMATION = re.compile(r"[A-Z0-9]+_(CHG|CH1|PCH|PC1|PCA|CCH|CCA|LOG)")


def is_rate(prices: pd.Series, title: str) -> bool:
    """Say whether a series without missing values is a rate, by its title or its behaviour."""
    level = prices[prices != 0]  # some files mark a missing value with a zero
    titled = _FRED_TRANSFORMATION.fullmatch(title) or _titled_as_rate(level, title)
    if titled or level.empty or (level < 0).mean() > 0.05:
        return True
    level = level[level > 0]
    if level.median() > 25 and re.search(r"= ?100|[ií]nd(ex|ice|eks)", title, re.IGNORECASE):
        return False
    try:
        with warnings.catch_warnings(action="ignore", category=DataNotice):
            if level.median() <= 25:
                check_positive(prices)
            _check_not_a_rate(level)
            _check_not_a_gross_rate(level)
    except DataError:
        return True
    return False


def _check_name(prices: pd.Series) -> None:
    """Refuse a series that FRED has labelled as a change, a growth rate or a logarithm."""
    if match := _FRED_TRANSFORMATION.fullmatch(str(prices.name)):
        kind = "logarithm" if match[1] == "LOG" else "rate of change"
        raise DataError(
            f"{prices.name} is a {kind}, not a price index, as FRED's suffix _{match[1]} shows "
            f"(it is {_value_in(prices, 0)}). Download it with its units set to Index."
        )
    if _titled_as_rate(prices, str(prices.name)):
        raise DataError(
            f"the series looks like a rate, not a price index, by its title {prices.name!r} (it is "
            f"{_value_in(prices.dropna(), 0)}). {_GIVE_THE_INDEX}"
        )


def title_of_rate(title: str) -> str:
    """Return the part of a title, if any, that makes a series a rate however high its values."""
    for part in re.split(r" \| |, ", title):
        # "Index and percentage change" heads a table of both.
        both = _AND.search(part) or re.search("= ?100", title)
        if _GROSS_RATE.search(part) or (
            _PERCENT.search(part) and _CHANGE.search(part) and not both
        ):
            return part
    return ""


def _titled_as_rate(values: pd.Series, title: str) -> bool:
    hinted = _PERCENT.search(title) or _CHANGE.search(title)
    return bool(title_of_rate(title) or (hinted and values.median() < 25))


def check_positive(prices: pd.Series) -> None:
    """Refuse values that have no logarithm."""
    values = prices.to_numpy()
    if np.isinf(values).any():
        raise DataError(f"the series is {_value_in(prices, int(np.isinf(values).argmax()))}.")
    bad = np.flatnonzero(values <= 0)
    if not bad.size:
        return
    fact = f"a price index is positive, but the series is {_value_in(prices, bad[0])}"
    if bad.size > 1:
        fact += f" ({bad.size} of its {values.size} values are zero or negative)"
    if np.median(values) > 25:
        raise DataError(f"{fact}. If that marks a missing value, leave the cell empty instead.")
    raise DataError(f"{fact}. It looks like a rate of change. {_GIVE_THE_INDEX}")


def _check_not_a_rate(prices: pd.Series) -> None:
    """Refuse a positive rate, such as inflation, interest or unemployment.

    Prices can rise at any speed, but they seldom fall fast, whereas a rate often loses a tenth of
    its value. A series as high as an index based at 100 is given more room, because the prices of
    energy and raw materials do fall fast at times.
    """
    values = prices.to_numpy()
    lag = periods_a_year(prices) // 4
    change = values[lag:] / values[:-lag] - 1
    low = np.median(values) < 25
    fall, share = (0.05, 0.05) if low else (0.15, 0.15)
    count = np.count_nonzero(change < -fall)
    # A single break or mistyped value shows in `lag` of these overlapping changes.
    if count > lag and count > share * change.size:
        worst = int(change.argmin())
        escape = " If it is an index of very volatile prices, rescale it to 100." if low else ""
        raise DataError(
            f"the series looks like a rate, not a price index: {count / change.size:.0%} of its "
            f"changes over a quarter are falls of more than {fall:.0%}, as from "
            f"{_value_in(prices, worst)} to {_value_in(prices, worst + lag)}. "
            f"{_GIVE_THE_INDEX}{escape}"
        )
    if low and np.count_nonzero(change < -0.015) > max(lag, 0.15 * change.size):
        fact = f"it is low ({_value_in(prices, -1)}) and often falls"
        notify(f"the series is taken as a price index, but check that it is not a rate: {fact}.")


def _check_not_a_gross_rate(prices: pd.Series) -> None:
    """Refuse a series of the kind "previous month = 100" or "a year earlier = 100".

    Such a series stays just above 100 (or 1) without a trend, but so does the index of a country
    with stable prices. The difference is that a rate undoes its moves, in the next period or when
    they leave the annual comparison, and an index does not.
    """
    values = prices.to_numpy()
    base = 1 if np.median(values) < 10 else 100
    if not _hovers_above_one(values / base):
        return
    fact = (
        f"it stays near {base} without a trend, from {_value_in(prices, 0)} "
        f"to {_value_in(prices, -1)}"
    )
    kind = f'a gross rate ("previous period = {base}" or "a year earlier = {base}")'
    if _undoes_its_moves(values, periods_a_year(prices)):
        raise DataError(
            f"the series looks like {kind}, not a price index: {fact}. {_GIVE_THE_INDEX} "
            "If it is an index of very stable prices, double it, which leaves inflation unchanged."
        )
    if values[0] != base:  # a series that starts at its base was made as an index
        notify(f"the series is taken as a price index, but check that it is not {kind}: {fact}.")


def _check_no_break(prices: pd.Series) -> None:
    """Refuse a jump that dwarfs the changes around it, as a change of base year does."""
    change = np.diff(np.log(prices.to_numpy()))
    for t in np.flatnonzero((change < np.log(0.95)) | (change > np.log(1.2))):
        nearby = np.sort(np.abs(np.r_[change[max(t - 3, 0) : t], change[t + 1 : t + 4]]))
        # The second largest, because a mistyped value makes two jumps in a row.
        stands_out = nearby.size > 1 and abs(change[t]) > 10 * nearby[-2]
        # The worst month of a hyperinflation has a bad one beside it; a change of base has not.
        beside = np.r_[change[max(t - 1, 0) : t], change[t + 1 : t + 2]].max(initial=0)
        soaring = change[t] > 0 and beside > max(0.04, change[t] / 15)
        if (stands_out and not soaring) or change[t] < np.log(0.5):
            raise DataError(
                f"the series jumps from {_value_in(prices, t)} to {_value_in(prices, t + 1)}, "
                "which looks like a change of base (rebasing) or a mistyped value. Put the whole "
                "price index on one base, correct the value, or keep one side of the break "
                "(--start, --end)."
            )


def _hovers_above_one(ratio: Floats) -> bool:
    if ratio.size < 8 or np.ptp(ratio) == 0:
        return False
    bottom, middle = np.quantile(ratio, [0.1, 0.5])
    steps = np.diff(ratio)
    trend = np.corrcoef(ratio, np.arange(ratio.size))[0, 1]
    falls_often = np.count_nonzero(steps < 0) > 0.3 * np.count_nonzero(steps)
    return bool(0.99 < bottom < 1.08 and 1 < middle < 1.15 and falls_often and trend < 0.8)


def _undoes_its_moves(values: Floats, per_year: int) -> bool:
    persistence = _autocorrelation(values, 1)
    # Twenty is about the 1% point of the Dickey–Fuller statistic n(1 − ρ) for a random walk.
    reverts = persistence < 0.5 or (persistence < 0.85 and values.size * (1 - persistence) > 20)
    echo = _autocorrelation(np.diff(values), per_year)
    return reverts or bool(echo < -max(0.25, 2.5 / np.sqrt(values.size)))


def _autocorrelation(values: Floats, lag: int) -> float:
    centred = values - values.mean()
    return float(centred[lag:] @ centred[:-lag] / (centred @ centred))


def _value_in(prices: pd.Series, position: int | np.intp) -> str:
    return f"{prices.iloc[int(position)]:g} in {prices.index[int(position)]}"
