"""Read a column of dates, and find the days, months, quarters or years for which they stand."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import DataError
from .cells import Cell, Entry, as_text, option

Unit = Literal["day", "month", "quarter", "year"]

FREQUENCY: dict[Unit, str] = {"day": "D", "month": "M", "quarter": "Q", "year": "Y"}


def infer_unit(dates: Sequence[date]) -> Unit:
    """Infer the period from the spacing of dates, whichever of its days stands for a period."""
    days = np.unique([day.toordinal() for day in dates])
    if days.size > 1 and np.median(np.diff(days)) < 20:
        return "day"
    steps = np.diff(np.unique([12 * day.year + day.month for day in dates]))
    if steps.size and np.all(steps % 12 == 0):
        return "year"
    # Not all steps: one mistyped month should be reported, not turn the series monthly.
    if steps.size and np.mean(steps % 3 == 0) >= 0.75:
        return "quarter"
    return "month"


def likely_period(days: pd.DatetimeIndex) -> str:
    """Infer from their spacing whether dates stand for days, weeks, months, quarters or years."""
    distinct = sorted(set(days.date))
    steps = np.diff([day.toordinal() for day in distinct])
    if steps.size and np.median(steps) < 20 and np.mean(steps % 7 == 0) >= 0.75:
        # Centre the week on the usual day, so that a visit a day late stays in its week.
        usual = int(np.bincount([day.weekday() for day in distinct]).argmax())
        return "W-" + ("THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED")[usual]
    unit = infer_unit(distinct)
    # Two dates three months apart are as likely to be months with a gap as quarters.
    return "M" if steps.size == 1 and unit != "day" else FREQUENCY[unit]


def to_periods(dates: Sequence[date], unit: Unit) -> pd.PeriodIndex:
    """Return the period that contains each date."""
    days = np.array([day.toordinal() for day in dates]) - date(1970, 1, 1).toordinal()
    return pd.PeriodIndex.from_ordinals(days, freq="D").asfreq(FREQUENCY[unit]).rename(unit)


def fill_calendar(series: pd.Series) -> pd.Series:
    """Insert NaN for the periods that are absent from a sorted series."""
    index = series.index
    return series.reindex(pd.period_range(index[0], index[-1], name=index.name))


ORDERS = ("dmy", "mdy", "ymd")

# English, German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_NOISE = re.compile(
    r"[t ]\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$"  # time of day
    r"|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
    r"|(?<=\d)(st|nd|rd|th|er|e|º|°)(?!\w)|\b(de|of)\b| ?[(\[][pre][)\]]$|\*+$"
    r"| \[\w+\]$"  # the World Bank repeats the date as a code
)
_QUARTER = r"(?:q|qtr|quarter|quartal|t|trim|trimestre|k|k[vw]artaa?l)"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NAMED_PERIODS: tuple[tuple[Unit, re.Pattern[str]], ...] = (
    ("quarter", re.compile(rf"{_YEAR} {_QUARTER} (?P<n>\d\d?)")),
    ("quarter", re.compile(rf"{_QUARTER} (?P<n>\d\d?) {_YEAR}")),
    ("quarter", re.compile(rf"(?P<n>\d) {_QUARTER} {_YEAR}")),
    ("quarter", re.compile(rf"{_YEAR} (?P<n>\d) {_QUARTER}")),
    ("month", re.compile(rf"{_YEAR} mm? (?P<n>\d\d?)")),
    ("month", re.compile(rf"m (?P<n>\d\d?) {_YEAR}")),
)
_PLAIN_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+([eE][+-]\d+)?")
_EXCEL_EPOCH = date(1899, 12, 30)


class Stamp(NamedTuple):
    """A date as one cell gives it."""

    start: date
    unit: Unit
    short_year: bool = False  # then the century of `start` is provisional
    serial: bool = False  # written as Excel's count of days


def any_stamp(cell: Cell) -> Stamp | None:
    """Read a cell in the first order of day, month and year that makes it a date."""
    return next(filter(None, (read_stamp(cell, order) for order in ORDERS)), None)


def looks_like_date(cell: Cell) -> bool:
    """Say whether a cell is a date in some order of day, month and year."""
    return any_stamp(cell) is not None


def could_be_number(cell: Cell) -> bool:
    """Say whether a date is spelled like a plain number, as 1990 and 199001 are."""
    return _PLAIN_NUMBER.fullmatch(as_text(cell)) is not None


def month_number(text: str) -> int | None:
    """Return the number of the month that a name or an abbreviation denotes."""
    return _MONTHS.get(_fold(text).rstrip("."))


@lru_cache(maxsize=4096)
def read_stamp(cell: Cell, order: str) -> Stamp | None:
    """Read one cell, using the order only where its spelling leaves a choice."""
    if isinstance(cell, date):
        return Stamp(cell, "day")
    text = as_text(cell)
    if len(text) > 50:
        return None
    try:
        if could_be_number(text):
            return _from_number(text)
        return _from_words(_NOISE.sub("", _fold(text)), order)
    except ValueError:  # no such day in the calendar
        return None


def _fold(text: str) -> str:
    letters = unicodedata.normalize("NFD", text.lower())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", plain)


def _from_number(text: str) -> Stamp | None:
    text = text.removesuffix(".0")
    if re.fullmatch(r"(1\d|2[01])\d\d", text):
        return _stamp("year", text)
    if match := re.fullmatch(r"(\d{4})\.?(\d\d)", text):
        return _stamp("month", match[1], match[2])
    if match := re.fullmatch(r"(\d\d)\.(\d{4})", text):
        return _stamp("month", match[2], match[1])
    if re.fullmatch(r"\d{8}", text):
        return _stamp("day", text[:4], text[4:6], text[6:])
    if text.isdecimal() and 2200 <= int(text) < 80000:
        return Stamp(_EXCEL_EPOCH + timedelta(int(text)), "day", serial=True)
    return None


def _from_words(text: str, order: str) -> Stamp | None:
    # Anything else, such as a semicolon, means that the text is more than a date.
    if re.search(r"[^\w ./,:'’\-‐‑–]|\d,\d", text):
        return None
    if match := re.fullmatch(r"(\d{4}) ?(年度?|년|jj00)", text):
        return _stamp("year", match[1])
    words = re.findall(r"\d+|[^\W\d_年月日년월일]+", text)
    for unit, pattern in _NAMED_PERIODS:
        if match := pattern.fullmatch(" ".join(words)):
            n = int(match["n"])
            return _stamp(unit, match["year"], 3 * n - 2 if unit == "quarter" else n)
    numbers = [word for word in words if word.isdecimal()]
    names = [word for word in words if not word.isdecimal()]
    if not names:
        return _from_digits(numbers, order)
    if len(names) > 1 or names[0] not in _MONTHS:
        return None
    month = _MONTHS[names[0]]
    if len(numbers) == 1:
        return _stamp("month", numbers[0], month)
    if len(numbers) == 2:
        year_first = len(numbers[0]) == 4 or (
            order == "ymd" and len(numbers[1]) < 4 and words[1] == names[0]
        )
        year, day = numbers if year_first else reversed(numbers)
        return _stamp("day", year, month, day)
    return None


def _from_digits(numbers: list[str], order: str) -> Stamp | None:
    if len(numbers) not in (2, 3):
        return None
    if len(numbers[0]) == 4:
        order = "ymd"
    if len(numbers) == 2:
        year_first = order == "ymd" and len(numbers[1]) < 4
        year, month = numbers if year_first else reversed(numbers)
        return _stamp("month", year, month)
    parts = dict(zip(order, numbers, strict=True))
    return _stamp("day", parts["y"], parts["m"], parts["d"])


def _stamp(unit: Unit, year: str, month: str | int = 1, day: str | int = 1) -> Stamp | None:
    short = len(year) == 2
    if not (short or 1000 <= int(year) < 2200) or max(int(month), int(day)) > 31:
        return None
    return Stamp(date(int(year) + 2000 * short, int(month), int(day)), unit, short)


_FORECAST_YEARS = 5  # how far past today a two-digit year may lie


def parse_dates(entries: Sequence[Entry], *, order: str | None, notices: list[str]) -> list[Stamp]:
    """Read every entry as a date, or raise an error that names its row."""
    orders = (order,) if order else ORDERS
    readings = {each: [read_stamp(entry.cell, each) for entry in entries] for each in orders}
    valid = {
        each: _with_centuries([stamp for stamp in stamps if stamp])
        for each, stamps in readings.items()
        if None not in stamps
    }
    if not valid:
        best = min(readings, key=lambda each: readings[each].count(None))
        raise DataError(_why_unread(entries[readings[best].index(None)], best, bool(order)))
    stamps = _settle_order(entries, valid)
    _check_serials(entries, stamps)
    if years := [stamp.start.year for stamp in stamps if stamp.short_year]:
        notices.append(
            f"two-digit years are read as {min(years)} to {max(years)}. "
            "If the century is wrong, write the years with four digits."
        )
    return stamps


def periods_of(stamps: Sequence[Stamp]) -> pd.PeriodIndex:
    """Return the period for which each date stands."""
    dates = [stamp.start for stamp in stamps]
    units = {stamp.unit for stamp in stamps}
    if units == {"quarter"} or units == {"year"}:
        return to_periods(dates, units.pop())
    # 1990:1 to 1990:4 followed by 1991:1 are quarters.
    several_years = len({day.year for day in dates}) > 1
    if units == {"month"} and several_years and {day.month for day in dates} == {1, 2, 3, 4}:
        return to_periods([day.replace(month=3 * day.month) for day in dates], "quarter")
    return to_periods(dates, infer_unit(dates))


def _why_unread(entry: Entry, order: str, given: bool) -> str:
    if entry.cell == "":
        return f"row {entry.row} has no date. Give it one, or delete the row."
    if not looks_like_date(entry.cell):
        return f"{entry} is not a date. Write it like 2024-01-31, 2024-01 or 2024Q1, or delete it."
    if given:
        return f"{entry} is not a date under {option('date_order', order)}."
    return f"{entry} is not a date in the order of the other rows ({order}). Write them all alike."


def _settle_order(entries: Sequence[Entry], readings: dict[str, list[Stamp]]) -> list[Stamp]:
    first, *others = readings.values()
    if all(stamps == first for stamps in others):
        return first
    periods = {order: periods_of(stamps) for order, stamps in readings.items()}
    fit = {order: _regularity(readings[order], periods[order]) for order in readings}
    best = max(fit, key=fit.__getitem__)
    for rival in readings:
        if fit[rival] > fit[best] / 2 and not periods[rival].equals(periods[best]):
            at = next(i for i, stamp in enumerate(readings[rival]) if stamp != readings[best][i])
            one, other = (readings[order][at].start for order in (best, rival))
            raise DataError(
                f"{entries[at]} is ambiguous: it may be {one.day} {one:%B %Y} or {other.day} "
                f"{other:%B %Y}, and the other dates do not settle it. "
                f"Pass {option('date_order', best)} or {option('date_order', rival)}."
            )
    return readings[best]


def _regularity(stamps: Sequence[Stamp], periods: pd.PeriodIndex) -> float:
    """Return the share of its span that a reading fills, less if it puts two dates in a period.

    The first of each month, read the wrong way round, fills twelve days of every 365.
    """
    filled = periods.nunique()
    share = filled / len(pd.period_range(periods.min(), periods.max()))
    return share if filled == len({stamp.start for stamp in stamps}) else share / 4


def _with_centuries(stamps: list[Stamp]) -> list[Stamp]:
    if not any(stamp.short_year for stamp in stamps):
        return stamps
    return [
        stamp._replace(start=date(year, stamp.start.month, 1) + timedelta(stamp.start.day - 1))
        for stamp, year in zip(stamps, _full_years(stamps), strict=True)
    ]


def _full_years(stamps: list[Stamp]) -> NDArray[np.int64]:
    """Keep the years consecutive, which no fixed pivot does, and end them as late as is likely."""
    years = np.array([stamp.start.year for stamp in stamps])
    full = np.flatnonzero([not stamp.short_year for stamp in stamps])
    if full.size:
        nearby = years[full[np.searchsorted(full, np.arange(years.size)).clip(max=full.size - 1)]]
        return np.asarray(nearby + (years - nearby + 50) % 100 - 50)
    steps = (np.diff(years) + 50) % 100 - 50
    unwound = years[0] + np.r_[0, np.cumsum(steps)]
    if not (np.all(steps >= 0) or np.all(steps <= 0)) or np.any(np.abs(steps) > 10):
        # Out of order: the series starts after the longest run of years that do not occur.
        seen = np.unique(years)
        start = seen[np.diff(seen, prepend=seen[-1] - 100).argmax()]
        unwound = start + (years - start) % 100
    centuries = (date.today().year + _FORECAST_YEARS - unwound.max()) // 100
    return np.asarray(unwound + 100 * centuries)


def _check_serials(entries: Sequence[Entry], stamps: Sequence[Stamp]) -> None:
    """Take whole numbers for Excel's dates only if they are spaced as a calendar is."""
    serials = [entry for entry, stamp in zip(entries, stamps, strict=True) if stamp.serial]
    if not serials:
        return
    days = np.unique([stamp.start.toordinal() for stamp in stamps])
    steps = np.diff(days)
    spacings = ([1, 2, 3, 4], [7], range(28, 32), range(89, 93), [365, 366])
    regular = steps.size and any(np.isin(steps, spacing).mean() > 0.8 for spacing in spacings)
    stray = len(serials) < len(stamps) and steps.size and max(steps[0], steps[-1]) > 366
    if stray or not regular:
        raise DataError(
            f"{serials[0]} is not a date: taken as Excel's day numbers, such values are not evenly "
            "spaced. Write the dates like 2024-01-31, 2024-01 or 2024Q1."
        )


# The dates of a panel, in which each may occur many times and in any order.

_COUNTER = re.compile(r"-?\d{1,4}")
_FULL_YEAR = r"(?:1[89]|2[01])\d\d"
_NUMBERED = re.compile(
    rf"(?P<year>{_FULL_YEAR})[-/._ ]?(?P<n>\d\d?)(?:\.0)?"
    rf"|(?P<before>\d\d?)[-/._ ](?P<after>{_FULL_YEAR})"
)
_WEEK = r"(?:w|wk|week|[ck]w)[ .]?(?P<n>\d\d?)"
_WEEKS = (
    re.compile(rf"(?P<year>{_FULL_YEAR})[-/._ ]?{_WEEK}(?:-[1-7])?", re.I),
    re.compile(rf"{_WEEK}[-/._, ]+(?P<year>{_FULL_YEAR})", re.I),
)
_TIME_OF_DAY = re.compile(r"[T ]\d\d:\d\d[\d:.]*(Z|[+-][\d:]+)?$")


def panel_label(text: str, unit: str | None) -> str:
    """Spell out the unit of a date such as 202403, if its heading says ``"week"`` or ``"quarter"``.

    The time of day goes, or every row of a scraped file would be a date of its own.
    """
    text = _TIME_OF_DAY.sub("", text)
    if unit and (match := _NUMBERED.fullmatch(text)):
        year, number = match["year"] or match["after"], int(match["n"] or match["before"])
        return f"{year}-W{number:02}" if unit == "week" else f"{year}Q{number}"
    return text


def is_panel_date(cell: Cell) -> bool:
    """Say whether a cell is a date or a week."""
    return looks_like_date(cell) or _week(cell) is not None


def check_panel_dates(entries: Sequence[Entry]) -> None:
    """Refuse a cell that is no date, while it is still known which file it is from."""
    if _are_counters(entries) or not (bad := [e for e in entries if not is_panel_date(e.cell)]):
        return
    weekly = all(_week(panel_label(str(entry.cell), "week")) for entry in entries)
    raise DataError(
        f"{bad[0]} is not a date. Write it like 2024-01-31, 2024-W05, 2024-01 or 2024Q1."
        + (f" If these are years and weeks, pass {option('period', 'W')}." if weekly else "")
    )


def mondays(year: NDArray[np.int64], week: NDArray[np.int64], iso: bool = True) -> pd.DatetimeIndex:
    """Return the day on which each numbered week starts.

    Other calendars than the ISO's, such as Stata's or a retailer's, have a week 53 only where one
    is seen. Their weeks are counted on from the first year's, so that they stay consecutive.
    """
    years = range(year.min(), year.max() + 1)
    long = {each for each in years if date(each, 12, 28).isocalendar().week == 53}
    seen = set(year[week == 53].tolist())
    lengths = [52 + (each in (long if iso and seen <= long else seen)) for each in years]
    count = np.r_[0, np.cumsum(lengths)][year - years[0]] + week - 1
    first = np.datetime64(date.fromisocalendar(years[0], 1, 1))
    return pd.DatetimeIndex(first + count * np.timedelta64(7, "D"))


def panel_periods(
    entries: Sequence[Entry], order: str | None, period: str | None, notices: list[str]
) -> tuple[pd.Index, NDArray[np.int64]]:
    """Return the period of each entry, which may be a plain count, and its place in time."""
    if _are_counters(entries):
        if period:
            raise DataError(
                f"{entries[0]} counts periods of unknown length. Leave out period (--period)."
            )
        counts = np.array([int(str(entry.cell)) for entry in entries])
        return pd.Index(counts), counts
    weekly = any(_week(entry.cell) for entry in entries)
    days, spelled = (_weeks(entries), "W") if weekly else _days(entries, order, notices)
    return days.to_period(period or spelled), days.to_numpy().astype(np.int64)


def _week(cell: Cell) -> tuple[int, int] | None:
    for pattern in _WEEKS:
        if (match := pattern.fullmatch(str(cell))) and 1 <= int(match["n"]) <= 53:
            return int(match["year"]), int(match["n"])
    return None


def _weeks(entries: Sequence[Entry]) -> pd.DatetimeIndex:
    weeks = [_week(entry.cell) for entry in entries]
    if None in weeks:
        odd = entries[weeks.index(None)]
        raise DataError(f"{odd} is not a week, as other dates are. Write them alike.")
    stata = all(re.fullmatch(r"\d{4}w\d+", str(entry.cell)) for entry in entries)
    year, week = np.array(weeks).T
    # A week belongs to the month and the year of its Thursday.
    return mondays(year, week, iso=not stata) + pd.Timedelta(days=3)


def _days(
    entries: Sequence[Entry], order: str | None, notices: list[str]
) -> tuple[pd.DatetimeIndex, str]:
    stamps = parse_dates(entries, order=order, notices=notices)
    days = pd.DatetimeIndex(np.array([stamp.start for stamp in stamps], "datetime64[s]"))
    units = {stamp.unit for stamp in stamps}
    if len(units) > 1 and units != {"day", "month"}:
        odd = next(e for e, s in zip(entries, stamps, strict=True) if s.unit != stamps[0].unit)
        raise DataError(f"{odd} is not the same kind of period as {entries[0]}. Write them alike.")
    # Months spelled as months stay months, however few: a gap must not become one period.
    spelled = likely_period(days) if units == {"day"} else FREQUENCY[max(units)]
    week, offset = np.divmod(days.day_of_year.to_numpy() - 1, 7)
    if spelled[0] == "W" and not offset.any() and days.day_of_week.nunique() > 1:
        # Stata's weeks start on 1 January, so their day of the week slips each year.
        return mondays(days.year.to_numpy(), week + 1, iso=False) + pd.Timedelta(days=3), "W"
    return days, spelled


def _are_counters(entries: Sequence[Entry]) -> bool:
    whole = all(_COUNTER.fullmatch(str(entry.cell)) for entry in entries)
    return whole and not all(1800 <= int(str(entry.cell)) < 2200 for entry in entries)
