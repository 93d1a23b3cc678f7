import numpy as np
import pandas as pd
import pytest

from menucost_lite.data import quarterly_index, quarterly_inflation, us_cpi, us_series
from menucost_lite.errors import DataError, DataNotice, ParameterError

pytestmark = pytest.mark.filterwarnings("error::menucost_lite.errors.DataNotice")

CPI = us_cpi()[:"2024"]


def series(values, start="2020-01", freq="M"):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq=freq), dtype=float)


def growing(length=24, rate=0.002, **calendar):
    return series(100 * np.exp(rate * np.arange(length)), **calendar)


def test_inflation_is_the_log_change_of_the_quarterly_mean():
    prices = series([100, 101, 105, 106, 107, 111])
    assert quarterly_index(prices).tolist() == [102, 108]
    inflation = quarterly_inflation(prices)
    assert inflation.name == "inflation"
    assert inflation.to_dict() == {pd.Period("2020Q2"): pytest.approx(np.log(108 / 102))}


def test_smoothing_is_centred():
    prices = series(100 * np.exp(np.cumsum([0, 0.01, 0.02, 0.06, 0.01])), freq="Q")
    smoothed = quarterly_inflation(prices, smooth=3)
    assert list(smoothed.index.astype(str)) == ["2020Q3", "2020Q4"]
    assert smoothed.tolist() == pytest.approx([0.03, 0.03])


@pytest.mark.parametrize("smooth", [0, 2, -1, 3.0])
def test_window_is_an_odd_integer(smooth):
    with pytest.raises(ParameterError, match="odd"):
        quarterly_inflation(growing(), smooth=smooth)


@pytest.mark.parametrize("freq", ["M", "Q"])
@pytest.mark.parametrize("how", ["start", "end"])
def test_timestamps_and_order_do_not_matter(freq, how):
    prices = growing(freq=freq)
    dated = prices.to_timestamp(how=how)[::-1]
    pd.testing.assert_series_equal(quarterly_inflation(dated), quarterly_inflation(prices))


@pytest.mark.parametrize("absent", [False, True])
def test_lone_month_is_filled_geometrically(absent):
    prices = growing(rate=0.1)
    prices["2020-10"] = np.nan
    with pytest.warns(DataNotice, match="2020-10 is missing.*geometric mean") as caught:
        inflation = quarterly_inflation(prices.dropna() if absent else prices)
    assert inflation.tolist() == pytest.approx([0.3] * 7)
    assert caught[0].filename == __file__
    assert np.isnan(prices["2020-10"])


def test_incomplete_quarters_at_the_ends_are_dropped():
    prices = growing()
    prices.iloc[[0, -2, -1]] = np.nan
    with pytest.warns(DataNotice, match="incomplete") as caught:
        index = quarterly_index(prices)
    assert [str(notice.message)[:6] for notice in caught] == ["2020Q1", "2021Q4"]
    assert index.index.equals(pd.period_range("2020Q2", "2021Q3", freq="Q"))


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (growing().drop(pd.period_range("2020-05", "2020-06", freq="M")), "2020-05 to 2020-06"),
        (growing(freq="Q").drop(pd.Period("2021Q2")), "missing 2021Q2"),
        (pd.concat([growing(), growing()[4:5]]), "2020-05 appears more than once"),
        (growing(freq="Y"), "annual"),
        (growing(freq="D").to_timestamp(), "daily"),
        (growing(2), "too short"),
        (growing(3), "too short"),
        (series([np.nan] * 6), "no values"),
        (series([100, 101, 0, 102, 103, 104]), "0 in 2020-03.*missing value"),
        (series([100, 101, np.inf, 102, 103, 104]), "inf in 2020-03"),
        (series([180, 180.3, 180.9, 100, 100.2, 100.5]), "180.9 in 2020-03 to 100 in 2020-04"),
        (series([100, 100.2, 100.5, 180, 180.3, 180.9]), "change of base"),
        (series([100, 100.2, 100.4, 1005, 100.7, 100.9, 101, 101.2]), "1005 in 2020-04"),
        (growing().rename("CPIAUCSL_LOG"), "logarithm"),
        (growing().astype(object).replace({100.0: "n"}), "2020-01, 'n', is not a number"),
        (growing().reset_index(drop=True), "no dates"),
        (growing().to_frame(), "must be a pandas Series"),
    ],
)
def test_unusable_series_names_the_cause(prices, message):
    with pytest.raises(DataError, match=message):
        quarterly_inflation(prices)


RATES = {
    "monthly percent": 100 * CPI.pct_change(),
    "annual percent, always positive": 100 * CPI.pct_change(12)["1965":"2005"],
    "annual fraction, always positive": CPI.pct_change(12)["1965":"2005"],
    "interest": us_series("FEDFUNDS"),
    "previous month = 100": (100 * CPI / CPI.shift()).round(1),
    "previous month = 1": CPI / CPI.shift(),
    "previous quarter = 100": (100 * CPI / CPI.shift(3))[2::3].to_timestamp(),
    "a year earlier = 100": (100 * CPI / CPI.shift(12)).round(1),
}


@pytest.mark.parametrize("name", RATES)
def test_rates_are_refused(name):
    with pytest.raises(DataError, match=r"looks like a (gross )?rate") as caught:
        quarterly_inflation(RATES[name])
    caught.match(r"in \d{4}[-Q]\d")


INDICES = {
    "from 23 in 1947": CPI,
    "the deflation of 1949": CPI["1948":"1950"],
    "based at 1": CPI / CPI["2015-01"],
    "starting at 1": CPI["2008":] / CPI["2008-01"],
    "starting at 100": 100 * CPI["2012":"2016"] / CPI["2012-01"],
    "constant": growing(rate=0),
    "steady deflation": growing(rate=-0.003),
    "hyperinflation": series(
        1e-9 * np.cumprod([1.1, 1.1, 1.2, 1.3, 1.8, 2.1, 3, 1.4, 1.1, 1.02, 1.01, 0.99])
    ),
}


@pytest.mark.parametrize("name", INDICES)
def test_indices_are_accepted_on_any_base(name):
    prices = INDICES[name]
    expected = np.diff(np.log(prices.to_numpy().reshape(-1, 3).mean(axis=1)))
    assert quarterly_inflation(prices).to_numpy() == pytest.approx(expected)


def test_stable_prices_near_100_are_accepted_with_a_notice():
    prices = series(101.5 + 2 * np.sin(np.arange(240) / 25))
    with pytest.warns(DataNotice, match="check that it is not a gross rate"):
        assert len(quarterly_inflation(prices)) == 79


def test_a_low_series_that_often_falls_is_accepted_with_a_notice():
    with pytest.warns(DataNotice, match="check that it is not a rate"):
        assert len(quarterly_inflation(series(np.linspace(7, 6, 24)))) == 7


@pytest.mark.parametrize("function", [quarterly_index, quarterly_inflation])
def test_notices_point_at_the_callers_line(function):
    with pytest.warns(DataNotice) as caught:
        function(series(np.linspace(7, 6, 25)))  # perhaps a rate, and with a month left over
    assert [notice.filename for notice in caught] == [__file__, __file__]
