"""The series that go into the model and come out of it: their checks, and their moments.

The last part builds the US observables of chapter 15.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import data
from .._numbers import FINITE, Array, checked, checked_number
from ..errors import DataError, ParameterError


def require_shocks(shocks: ArrayLike) -> pd.Series[float]:
    """Return one path of shocks as a Series, on its own index if it has one."""
    path = np.asarray(checked("shocks", shocks, FINITE))
    if path.ndim != 1 or not path.size:
        raise ParameterError("shocks must be a sequence with one number for each quarter.")
    return pd.Series(path, shocks.index if isinstance(shocks, pd.Series) else None)


def require_inflation(inflation: pd.Series[float] | Sequence[float]) -> pd.Series[float]:
    """Return the input as a Series of finite numbers for consecutive quarters, or say why not."""
    try:
        series = pd.Series(inflation, dtype=float)
    except (TypeError, ValueError):
        raise DataError("inflation must be a Series with one number for each quarter.") from None
    if series.empty:
        raise DataError("inflation is empty.")
    if not (finite := np.isfinite(series.to_numpy())).all():
        raise DataError(
            f"Inflation is missing or infinite in {series.index[int(np.argmin(finite))]}. "
            "Drop missing values at the ends with .dropna(), and fill any in between."
        )
    if isinstance(dates := series.index, pd.PeriodIndex | pd.DatetimeIndex):
        steps = np.diff(12 * dates.year + dates.month)
        if (steps != 3).any():
            t = int(np.argmax(steps != 3))
            raise DataError(
                f"Inflation must be for consecutive quarters, but {dates[t + 1]} follows "
                f"{dates[t]}. data.quarterly_inflation makes such a series from a price index."
            )
    return series


def why_unmatched(quarter: Any, inflation: float, gain: float) -> str:
    """Say why a solution cannot reproduce one quarter's inflation, given the loop gain there."""
    if gain >= 1:
        cause = f"the loop gain M·A is {gain:.2f}, and at one the Phillips curve turns vertical"
    else:
        cause = "the solution is not accurate that far from the steady state"
    if abs(inflation) > 0.5:
        advice = "Is this a percentage? The model takes quarterly log inflation: 0.01 is 4% a year."
    else:
        advice = 'Leave that quarter out, as Economy.history does with errors="nan".'
    return (
        f"Inflation of {4 * inflation:.1%} a year in {quarter} is beyond the model's range: "
        f"{cause}. {advice}"
    )


def response_table(response: dict[str, Any], shock: float) -> pd.DataFrame:
    """Return an impulse response as a table, unless the shock was too large to make sense."""
    table = pd.DataFrame(response).rename_axis("quarter")
    if not table["frequency"].between(0, 1).all():
        raise ParameterError(
            f"A shock of {shock:g} takes the fraction of price changes outside [0, 1]. "
            "Shocks are in log points: 0.01 is 1%."
        )
    return table


def moments(
    inflation: pd.Series[float], frequency: pd.Series[float] | None = None
) -> pd.Series[float]:
    """Measure the targets of the paper's Table 1 on your own series.

    Parameters
    ----------
    inflation
        Quarterly log inflation, not smoothed.
    frequency
        The fraction of prices that change in each quarter. It may cover fewer quarters, or have
        gaps.

    Returns
    -------
    pandas.Series
        ``mean_inflation``, ``std_inflation`` and ``autocorr_inflation`` of inflation over four
        quarters, in percent. With a frequency, also ``mean_frequency``, and the ``slope`` of its
        four-quarter mean on the absolute value of that inflation.
    """
    inflation = require_inflation(inflation)
    if len(inflation) < 8 or not np.ptp(inflation.to_numpy()):
        raise DataError("Moments need at least 8 quarters of inflation, and some variation in it.")
    if inflation.abs().median() > 0.25:
        raise DataError("Is inflation a percentage? Give quarterly log changes: 0.01 is 4% a year.")
    annual = 100 * over_a_year(inflation.to_numpy())
    found = of_inflation(annual)
    if frequency is not None:
        fraction = pd.Series(frequency, dtype=float).dropna()
        if not fraction.between(0, 1).all():
            raise DataError("frequency must be a fraction between 0 and 1: 0.25 is 25% a quarter.")
        mean = over_a_year(fraction.reindex(inflation.index).to_numpy()) / 4
        if (known := np.isfinite(mean)).sum() < 5:
            raise DataError("frequency must share at least 8 consecutive quarters with inflation.")
        found |= of_frequency(annual[known], mean[known])
    return pd.Series(found, name="value")


def over_a_year(values: Any) -> Array:
    """Sum each four consecutive quarters, along the last axis."""
    return np.asarray(values[..., 3:] + values[..., 2:-1] + values[..., 1:-2] + values[..., :-3])


def of_inflation(annual: Array) -> dict[str, float]:
    """Return the moments of four-quarter inflation, pooled over any paths."""
    today, before = annual[..., 1:], annual[..., :-1]
    return {
        "mean_inflation": float(annual.mean()),
        "std_inflation": float(annual.std(ddof=1)),
        "autocorr_inflation": float(np.corrcoef(today.ravel(), before.ravel())[0, 1]),
    }


def of_frequency(annual: Array, frequency: Array) -> dict[str, float]:
    """Return the mean frequency, and its least-squares slope on absolute inflation."""
    size = np.abs(annual) - np.abs(annual).mean()
    spread, mean = float(np.sum(size**2)), float(frequency.mean())
    slope = float(np.sum(size * (frequency - mean))) / spread if spread else np.nan
    return {"mean_frequency": mean, "slope": slope}


def quarterly_frequency(
    frequency: pd.Series[float], per: Literal["month", "quarter"] | None = None
) -> pd.Series[float]:
    """Turn measured frequencies of price changes into the model's: fractions a quarter.

    A price lasts a quarter only if it lasts each month, so n = 1 − (1 − f₁)(1 − f₂)(1 − f₃). That
    takes the months to be independent. If the same prices change again and again, as with sales,
    it overstates n.

    Parameters
    ----------
    frequency
        Fractions between 0 and 1, on a monthly, quarterly or annual ``PeriodIndex``. A quarter
        that lacks a month is NaN, and a year's figure stands for each of its quarters.
    per
        Whether each is the fraction that changes in a month or in a quarter. The default is the
        spacing of the dates, but tables by quarter or year often average *monthly* fractions.

    Examples
    --------
    >>> months = pd.period_range("2020-01", periods=3, freq="M")
    >>> quarterly_frequency(pd.Series(0.1, months)).round(3).tolist()
    [0.271]
    """
    dates = getattr(frequency, "index", None)
    if (
        not isinstance(dates, pd.PeriodIndex)
        or dates.freqstr[0] not in "MQY"
        or not dates.is_unique
    ):
        raise DataError("The frequency must be dated by month, quarter or year, each date once.")
    if per not in ("month", "quarter", None):
        raise ParameterError(f'per must be "month" or "quarter", not {per!r}.')
    if (unit := per or {"M": "month", "Q": "quarter"}.get(dates.freqstr[0])) is None:
        raise DataError(
            "The frequency is dated by year. Is it the fraction of prices that change in a month, "
            'or in a quarter? Pass per="month" (--frequency-per month) or per="quarter".'
        )
    known = frequency.dropna().astype(float)
    if known.empty:
        raise DataError("The frequency has no values.")
    if len(wrong := known[(known <= 0) | (known >= 1)]):
        raise DataError(
            f"The frequency is {wrong.iloc[0]:g} in {wrong.index[0]}, but must be a fraction "
            "between 0 and 1: 0.25 is 25%. Leave a missing value empty."
        )
    months = pd.period_range(dates.min().asfreq("M", "S"), dates.max().asfreq("M", "E"))
    lasts = 1 - known.reindex(months.asfreq(dates.freqstr)).to_numpy()
    monthly = pd.Series(lasts if unit == "month" else np.cbrt(lasts), months.asfreq("Q"))
    return (1 - monthly.groupby(level=0).prod(min_count=3)).rename("frequency")


# Each series, and the variable of the model that it measures. All but the last are in logs.
VARIABLES = {"inflation": "pi", "growth": "growth", "rate": "R", "frequency": "n"}

_LOWER_BOUND = 0.25  # percent a year: the top of the lowest target range


def us_observables(
    start: str = "1962Q1",
    end: str = "2023Q4",
    *,
    smooth: int = 3,
    real_rate: float | None = None,
    shadow_rate: pd.Series[float] | None = None,
    frequency: pd.Series[float] | None = None,
) -> pd.DataFrame:
    """Build the US data for :class:`ThreeShockEconomy` from the bundled series.

    Parameters
    ----------
    start, end
        The first and last quarters.
    smooth
        Quarters in the centred mean of inflation; 1 for none.
    real_rate
        If given, a constant is added to the interest rate so that the mean real rate, annual and
        in logs, is this. At β = 0.99 the model's own is 0.04, far above that of the data.
    shadow_rate
        Monthly or quarterly, in percent a year. It replaces the federal funds rate in quarters in
        which that is at most 0.25%.
    frequency
        The fraction of prices that change in a quarter, by quarter. It may have gaps.

    Returns
    -------
    pandas.DataFrame
        ``inflation`` (CPI less shelter), ``growth`` (real GDP, less the slope of its linear trend)
        and the interest ``rate``, each quarterly and in logs; and ``frequency``, if given.
    """
    prices, output = data.us_cpi(), data.us_series("GDPC1").map(math.log)
    funds = _quarterly(data.us_series("FEDFUNDS"), "The federal funds rate").dropna()
    quarters = _sample(start, end, funds.index.intersection(output.index[1:]))
    last_month = (quarters[-1] + (smooth // 2 if isinstance(smooth, int) else 0)).asfreq("M")
    inflation = data.quarterly_inflation(prices[prices.index <= last_month], smooth=smooth)
    trend = np.polyfit(np.arange(len(quarters)), output[quarters], 1)[0]
    funds = funds[quarters] if shadow_rate is None else _spliced(funds[quarters], shadow_rate)

    series = {
        "inflation": inflation,
        "growth": output.diff() - trend,
        "rate": np.log1p(funds / 400),
    }
    table = pd.DataFrame(series).reindex(quarters)
    if real_rate is not None:
        in_data = (table["rate"] - table["inflation"]).mean()
        table["rate"] += checked_number("real_rate", real_rate) / 4 - in_data
    if frequency is not None:
        table["frequency"] = _fractions(frequency, quarters)
    return table


def as_levels(observed: pd.DataFrame) -> pd.DataFrame:
    """Check the series, and rewrite them as levels of the model's variables."""
    known = isinstance(observed, pd.DataFrame) and set(observed) <= set(VARIABLES)
    if not known or observed.empty or observed.columns.has_duplicates:
        raise ParameterError(
            f"observed must be a DataFrame whose columns are among {list(VARIABLES)}, as "
            "us_observables returns."
        )
    levels = observed.astype(float)
    for name in levels:
        values = levels[name].dropna()
        if name == "frequency":
            wrong, units = values[(values <= 0) | (values >= 1)], "a fraction: 0.3 is 30%"
        else:
            wrong, units = values[values.abs() > 0.5], "quarterly and in logs: 0.01 is 4% a year"
            levels[name] = np.exp(levels[name].clip(-1, 1))
        if len(wrong):
            raise DataError(f"{name} is {wrong.iloc[0]:g} in {wrong.index[0]}. It must be {units}.")
    return levels.rename(columns=VARIABLES)


def _sample(start: str, end: str, covered: pd.Index) -> pd.PeriodIndex:
    try:
        first, last = pd.Period(str(start)).asfreq("Q", "S"), pd.Period(str(end)).asfreq("Q", "E")
    except (ValueError, AttributeError):
        raise ParameterError(
            f"start and end must be quarters such as '1962Q1', not {start!r} and {end!r}."
        ) from None
    if not covered[0] <= first <= last - 7 or last > covered[-1]:
        raise DataError(
            f"The sample must be eight quarters or more between {covered[0]} and {covered[-1]}, "
            f"not {first} to {last}."
        )
    return pd.period_range(first, last, name="quarter")


def _quarterly(series: pd.Series[float], what: str) -> pd.Series[float]:
    """Average a monthly series over complete quarters."""
    index = getattr(series, "index", None)
    if not isinstance(index, pd.PeriodIndex) or index.freqstr[0] not in "MQ" or not index.is_unique:
        raise DataError(
            f"{what} must be a monthly or quarterly Series on a PeriodIndex, with each period once."
        )
    groups = series.astype(float).groupby(index.asfreq("Q"))
    return groups.mean().where(groups.count() == (3 if index.freqstr == "M" else 1))


def _spliced(funds: pd.Series[float], shadow_rate: pd.Series[float]) -> pd.Series[float]:
    bound = funds.index[funds <= _LOWER_BOUND]
    shadow = _quarterly(shadow_rate, "The shadow rate").reindex(bound)
    if len(missing := bound[shadow.isna()]):
        raise DataError(
            f"The shadow rate lacks {missing[0]}, when the federal funds rate was at its lower "
            f"bound ({len(missing)} such quarters in all). Complete it, or shorten the sample."
        )
    if len(bound) and not 0.1 < shadow_rate.abs().max() < 50:
        raise DataError("The shadow rate must be in percent a year: -2.5 is minus 2.5%.")
    return funds.mask(funds <= _LOWER_BOUND, shadow)


def _fractions(frequency: pd.Series[float], quarters: pd.PeriodIndex) -> pd.Series[float]:
    if not getattr(getattr(frequency, "index", None), "freqstr", "").startswith("Q"):
        raise DataError(
            "The frequency must be dated by quarter, and be the fraction of prices that change in "
            "a quarter. From a monthly fraction f, that is 1 - (1 - f)**3. Put an annual figure "
            "in one quarter of its year, and leave out the others."
        )
    found = _quarterly(frequency, "The frequency").reindex(quarters)
    if found.isna().all():
        raise DataError(f"The frequency has no value from {quarters[0]} to {quarters[-1]}.")
    as_levels(found.to_frame("frequency"))
    return found
