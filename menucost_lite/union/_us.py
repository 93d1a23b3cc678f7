"""The three US series of the aggregate VAR, from the bundled data."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .. import data
from .._numbers import checked_count


def us_aggregates(first: int = 1976, last: int = 2012) -> pd.DataFrame:
    """Return annual US ``inflation``, ``wage_inflation`` and ``employment_growth``, detrended.

    They are changes in the log of second-quarter means. Both inflation rates are net of a
    Hodrick–Prescott trend with smoothing 100, and employment growth is net of its mean.

    None is the paper's series. Prices are the CPI less shelter, not the whole CPI. Wages are
    hourly earnings in goods-producing industries, not adjusted for who is employed. Employment is
    a count of all civilians, not the employment rate of men aged 25 to 54.
    """
    from statsmodels.tsa.filters.hp_filter import hpfilter  # slow to import

    codes = {
        "inflation": "CUSR0000SA0L2",
        "wage_inflation": "CES0600000008",
        "employment_growth": "CE16OV",
    }
    monthly = pd.DataFrame({name: data.us_series(code) for name, code in codes.items()})
    months = pd.PeriodIndex(monthly.index)
    spring = monthly[months.quarter == 2].groupby(months.year[months.quarter == 2]).mean()
    growth = spring.apply(np.log).diff().dropna().rename_axis("year")
    first = checked_count("first", first, growth.index[0], growth.index[-1] - 19)
    growth = growth.loc[first : checked_count("last", last, first + 19, growth.index[-1])].copy()
    for name in ("inflation", "wage_inflation"):
        growth[name] = hpfilter(growth[name], 100)[0]
    return growth - growth.mean()
