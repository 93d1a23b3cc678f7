"""Find out whether a price index has a seasonal pattern, and take it out."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from .._tables.numbers import Floats
from ..errors import DataError
from ._inflation import check_gaps, check_positive, notify, on_calendar, periods_a_year

_FEWEST_YEARS = 3
_RECENT_YEARS = 10
_WINDOW = 13  # years over which STL averages each month's effect
# Published adjustments leave traces that a test at the usual levels finds, so we act only on
# overwhelming evidence. Between the two p-values, the user decides.
_CERTAIN, _DOUBTFUL = 1e-8, 0.01


def seasonally_adjusted(index: pd.Series, *, force: bool = False) -> pd.Series:
    """Remove the seasonal pattern of a price index, if it has one.

    The test asks whether inflation, less its mean over the surrounding year, ranks higher in some
    months or quarters than in others. The pattern is that which statsmodels' robust STL finds in
    the log changes. It may drift over the years, and leaves the trend of prices as it was.

    Parameters
    ----------
    index : pandas.Series
        The level of a monthly or quarterly price index, as for :func:`quarterly_index`.
    force : bool, default False
        Adjust whatever the test says.

    Returns
    -------
    pandas.Series
        The adjusted index, on a ``PeriodIndex``; or an exact copy, if no pattern is clear.

    Raises
    ------
    DataError
        If a value is not positive, more than a lone month is missing, or ``force`` is set and the
        series covers no more than three years.

    Warns
    -----
    DataNotice
        If the index is adjusted, or is kept although it may be seasonal.
    """
    prices = on_calendar(index)
    check_positive(prices.dropna())
    check_gaps(prices)
    per_year = periods_a_year(prices)
    change = np.diff(pd.Series(np.log(prices.to_numpy())).interpolate()).astype(np.float64)

    if len(change) < _FEWEST_YEARS * per_year:
        short = f"it takes over {_FEWEST_YEARS} years of an index to find its seasonal pattern"
        if force:
            raise DataError(f"{short}, and this has {len(prices)} {prices.index.name}s.")
        notify(f"{short}, so this one is kept as it is. If it is unadjusted, get more years.")
        return index.copy()
    # A long series may have gained its pattern late, as when sales were brought into the index.
    chance = min(_p_value(c, per_year) for c in (change, change[-_RECENT_YEARS * per_year :]))
    if chance > _CERTAIN and not force:
        if chance < _DOUBTFUL or len(change) < 6 * per_year:
            notify(
                "the index may be seasonal, but the evidence is too weak to act on, so it is kept "
                "as it is. If its publisher has not adjusted it, pass force=True "
                "(--seasonal adjust)."
            )
        return index.copy()
    factor = _seasonal_factor(change, per_year)
    notify(
        f"the index is {'' if force else 'seasonal, so it is '}adjusted with STL, which moves it "
        f"by up to {np.abs(factor).max():.1%}. To use it as published, pass --seasonal keep."
    )
    return prices / np.exp(factor)


def _less_annual_mean(values: Floats, per_year: int) -> Floats:
    """Subtract the mean of the year centred on each value, or of the nearest whole year."""
    mean = np.convolve(values, np.r_[0.5, np.ones(per_year - 1), 0.5] / per_year, "valid")
    return values - np.pad(mean, per_year // 2, "edge")


def _p_value(change: Floats, per_year: int) -> float:
    """Test for no seasonality by an analysis of variance on ranks, which outliers cannot sway."""
    surprise = _less_annual_mean(change, per_year)[per_year // 2 : -per_year // 2]
    rank = pd.Series(surprise.round(10)).rank()  # so that floating-point noise has no pattern
    within = float(((rank - rank.groupby(rank.index % per_year).transform("mean")) ** 2).sum())
    between = float(((rank - rank.mean()) ** 2).sum()) - within
    if not within:
        return 0.0 if between else 1.0
    seasons, rest = per_year - 1, len(rank) - per_year
    return float(fdtrc(seasons, rest, max(between, 0) / seasons / (within / rest)))


def _seasonal_factor(change: Floats, per_year: int) -> Floats:
    """Return the seasonal part of the log index.

    In changes, a devaluation or a new tax is one outlier, which the robust fit ignores.
    """
    from statsmodels.tsa.seasonal import STL

    fit = STL(change, per_year, seasonal=_WINDOW, seasonal_deg=0, robust=True).fit()
    return _less_annual_mean(np.r_[0, np.cumsum(fit.seasonal)], per_year)
