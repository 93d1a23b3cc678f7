"""The series that ship with the package; ``tools/build_data.py`` writes their files."""

from functools import cache
from importlib import resources

import pandas as pd

from .._tables.dates import fill_calendar
from ..errors import DataError

_PEAKS_AND_TROUGHS = (
    ("1948-11", "1949-10"),
    ("1953-07", "1954-05"),
    ("1957-08", "1958-04"),
    ("1960-04", "1961-02"),
    ("1969-12", "1970-11"),
    ("1973-11", "1975-03"),
    ("1980-01", "1980-07"),
    ("1981-07", "1982-11"),
    ("1990-07", "1991-03"),
    ("2001-03", "2001-11"),
    ("2007-12", "2009-06"),
    ("2020-02", "2020-04"),
)


def us_cpi() -> pd.Series:
    """Return the US consumer price index less shelter, seasonally adjusted.

    Returns
    -------
    pandas.Series
        BLS series ``CUSR0000SA0L2`` (1982–84 = 100), monthly from January 1947 to August 2026.
        October 2025, for which the BLS published no index, is NaN.
    """
    return us_series("CUSR0000SA0L2")


def us_series(name: str) -> pd.Series:
    """Return one of the bundled US series, in levels.

    Parameters
    ----------
    name : str
        The FRED code, in either case: ``CUSR0000SA0L2`` (CPI less shelter), ``GDPC1`` (real GDP),
        ``FEDFUNDS`` (federal funds rate), ``INDPRO`` (industrial production), ``CE16OV`` (civilian
        employment), ``PAYEMS`` (nonfarm payrolls) or ``CES0600000008`` (hourly earnings in
        goods-producing industries).

    Returns
    -------
    pandas.Series
        On a quarterly ``PeriodIndex`` for ``GDPC1`` and a monthly one otherwise. A month that was
        not published is NaN.

    Raises
    ------
    DataError
        If no series of that name is bundled.
    """
    table = _table("us_series.csv")
    code = name.upper()
    if code not in table.columns:
        raise DataError(
            f"no series named {name!r} is bundled. Choose from {', '.join(table.columns)}, "
            "or download it and call read_series."
        )
    observed = table[code].dropna()
    if code == "GDPC1":
        return observed.set_axis(pd.PeriodIndex(observed.index).asfreq("Q").rename("quarter"))
    return fill_calendar(observed)


def us_items() -> pd.DataFrame:
    """Return the price indices of 63 items of the US consumer price index, seasonally adjusted.

    They are the finest items outside shelter for which the BLS has an adjusted index in every
    month of the span. No two overlap. They do not exhaust :func:`us_cpi`, and come without
    weights. An index averages many quotes, so it does not show how often a price changes.

    Returns
    -------
    pandas.DataFrame
        Levels, monthly from January 1990 to December 2024 with none missing, in a column for each
        item under the BLS's name for it. Bases differ, so compare changes and not levels.

    Examples
    --------
    >>> us_items()[["Eggs", "Electricity"]].shape
    (420, 2)
    """
    return _table("us_items.csv").rename_axis(columns="item").copy()


def us_regions() -> pd.DataFrame:
    """Return the consumer price index of the United States, its four regions and twelve cities.

    These are the BLS's annual averages for all items, shelter included. A city stands for its
    metropolitan area, and is also part of its region.

    Returns
    -------
    pandas.DataFrame
        Levels by year, from 2000 to 2024 with none missing. The columns are ``United States``,
        ``Northeast``, ``Midwest``, ``South``, ``West``, and then the cities. Each is 100 in
        1982–84, so they compare changes in prices and not the cost of living.

    Examples
    --------
    >>> us_regions().loc[2007:2010, ["Detroit", "Houston"]].shape
    (4, 2)
    """
    return _table("us_regions.csv").rename_axis(columns="area").copy()


def brazil_cpi() -> pd.Series:
    """Return Brazil's broad consumer price index, the IPCA. It is not seasonally adjusted.

    Returns
    -------
    pandas.Series
        Monthly from January 2003 to August 2026, with December 1993 = 100. The source, which must
        be credited, is the Instituto Brasileiro de Geografia e Estatística (IBGE), table 1737.
    """
    return _table("brazil_cpi.csv")["IPCA"].copy()


def recessions() -> pd.DataFrame:
    """Return the US business-cycle peaks and troughs since 1948, as dated by the NBER.

    Returns
    -------
    pandas.DataFrame
        One row a recession, with monthly periods in the columns ``peak`` and ``trough``.
    """
    return pd.DataFrame(_PEAKS_AND_TROUGHS, columns=["peak", "trough"]).astype(pd.PeriodDtype("M"))


@cache
def _table(name: str) -> pd.DataFrame:
    with (resources.files("menucost_lite.data") / name).open(encoding="utf-8") as file:
        table = pd.read_csv(file, index_col=0).astype(float)
    monthly = table.index.name == "month"
    return table.set_axis(pd.PeriodIndex(table.index, freq="M")) if monthly else table
