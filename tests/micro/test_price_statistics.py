"""Statistics of panels whose answers are known."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from menucost_lite import micro
from menucost_lite.errors import DataError, DataNotice, ParameterError


def panel(prices, **columns):
    prices = np.atleast_2d(np.array(prices, float))
    item, month = np.indices(prices.shape).reshape(2, -1)
    dates = pd.period_range("2019-11", periods=prices.shape[1], freq="M")[month]
    more = {name: np.broadcast_to(value, prices.shape).ravel() for name, value in columns.items()}
    return pd.DataFrame({"item": item, "date": dates, "price": prices.ravel()} | more)


def calvo(frequency, lines=2000, months=40, size=0.1, mean=0.0):
    rng = np.random.default_rng(0)
    steps = (mean + size * rng.standard_normal((lines, months))) * (
        rng.random((lines, months)) < frequency
    )
    return np.exp(steps.cumsum(axis=1))


def test_moments_agree_with_scipy_whatever_the_order_of_rows():
    prices = calvo(0.2, 200, mean=0.03)
    every = np.diff(np.log(prices))
    change = every[every != 0]
    expected = {
        "frequency": np.mean(every != 0),
        "median_frequency": np.median(np.mean(every != 0, axis=1)),
        "frequency_up": np.mean(every > 0),
        "frequency_down": np.mean(every < 0),
        "share_up": np.mean(change > 0),
        "mean_abs_size": np.abs(change).mean(),
        "median_abs_size": np.median(np.abs(change)),
        "size_up": change[change > 0].mean(),
        "size_down": -change[change < 0].mean(),
        "mean_change": change.mean(),
        "std_changes": change.std(),
        "iqr_changes": np.ptp(np.quantile(change, [0.25, 0.75], method="averaged_inverted_cdf")),
        "skewness": stats.skew(change),
        "kurtosis": stats.kurtosis(change, fisher=False),
        "share_small": np.mean(np.abs(change) < np.abs(change).mean() / 2),
        "inflation": every.mean(),
        "pairs": every.size,
        "changes": change.size,
    }
    found = micro.price_change_moments(panel(prices).sample(frac=1, random_state=0))
    assert found.to_dict() == pytest.approx(expected)


def test_a_weight_of_two_is_two_items_and_of_zero_none():
    prices, copies = calvo(0.3, 30), np.arange(30) % 3
    weighted, repeated = panel(prices, weight=copies[:, None]), panel(prices.repeat(copies, axis=0))
    for measure in (micro.price_change_moments, micro.durations, micro.inflation_margins):
        one, other = measure(weighted, weighted=True), measure(repeated)
        names = one.index.difference(["pairs", "changes", "completed"])
        pd.testing.assert_series_equal(one[names], other[names])


def test_each_group_has_the_statistics_of_its_own_rows():
    quotes = panel(calvo(0.3, 60), sector=np.array(["b", "a", "c"] * 20)[:, None])
    part = quotes[quotes["sector"] == "b"]
    for measure in (micro.price_change_moments, micro.durations, micro.inflation_margins):
        assert np.allclose(measure(quotes, by="sector").loc["b"], measure(part))
    pd.testing.assert_frame_equal(micro.hazards(quotes, by="sector").loc["b"], micro.hazards(part))


@pytest.mark.parametrize(
    "dates",
    [
        [1, 2, 3, 5, 6],
        [201911, 201912, 202001, 202003, 202004],
        pd.to_datetime(["2019-11-30", "2019-12-31", "2020-01-31", "2020-03-31", "2020-04-30"]),
        pd.to_datetime(["2020-01-06", "2020-01-13", "2020-01-20", "2020-02-03", "2020-02-10"]),
        pd.PeriodIndex(["2019Q3", "2019Q4", "2020Q1", "2020Q3", "2020Q4"], freq="Q"),
    ],
)
def test_a_gap_is_never_one_period(dates):
    quotes = pd.DataFrame({"item": "tea", "date": dates, "price": [1, 1, 1, 2, 2]})
    assert micro.price_changes(quotes)["change"].tolist() == [0, 0, 0]
    assert micro.price_changes(quotes, gaps=True)["elapsed"].tolist() == [1, 1, 2, 1]


def test_single_precision_noise_is_no_change_but_a_penny_is():
    change = micro.price_changes(panel([[0.59, 0.58999997], [999.98, 999.99]]))["change"]
    assert change[0] == 0 and change[1] > 0


def test_a_substitution_survives_the_removal_of_its_quote():
    quotes = panel([5, 5, 7, 9, 9], sale=[0, 0, 1, 0, 0], substitution=[0, 0, 1, 0, 0])
    assert not micro.price_changes(quotes, sales="flagged", gaps=True)["change"].any()
    kept = micro.price_changes(quotes, sales="flagged", gaps=True, substitutions="keep")
    assert kept["substitution"].tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("prices", "changes"),
    [
        ([5, 4, 5], 0),
        ([5, 4, 3, 5], 0),
        ([5, 4, 5, 4, 5], 0),
        ([5, 4, 4, 4, 5], 2),
        ([5, 4, math.nan, math.nan, 5], 2),
        ([5, 4, 6], 2),
        ([5, 6, 5], 2),
    ],
)
def test_a_v_is_a_cut_that_is_soon_exactly_reversed(prices, changes):
    found = micro.price_changes(panel(prices), sales="v", gaps=True)
    assert np.count_nonzero(found["change"]) == changes


def test_trimming_ignores_tiny_changes_and_misplaced_decimal_points():
    found = micro.price_changes(panel([100, 100.05, 1000.5, 100.05, 110]), trim=True)
    assert found["change"].tolist() == pytest.approx([0, math.log(110 / 100.05)])


def test_standardising_removes_the_kurtosis_that_comes_from_mixing_items():
    size = np.repeat([0.02, 0.2], 1000)[:, None]
    quotes = panel(calvo(0.3, size=size)).rename(columns={"item": "outlet"})
    quotes["item"] = quotes["outlet"] // 1000
    raw, standard = (micro.price_change_moments(quotes, standardize=on) for on in (False, True))
    assert raw["kurtosis"] > 5.5 and standard["kurtosis"] == pytest.approx(3, abs=0.1)
    assert standard[["frequency", "inflation"]].equals(raw[["frequency", "inflation"]])


def test_calvo_hazard_is_flat_despite_censoring_and_completed_spells_are_too_short():
    quotes = panel(calvo(0.15, 8000, 20)).sample(frac=0.9, random_state=0)
    hazard, duration = micro.hazards(quotes).loc[:10], micro.durations(quotes)
    assert (np.abs(hazard["hazard"] - 0.15) < 3.5 * hazard["error"]).all()
    assert np.allclose(hazard["survival"], 0.85**hazard.index, atol=0.015)
    assert duration["implied"] == pytest.approx(1 / 0.15, rel=0.02)
    assert duration["median_spell"] == 5 and duration["mean_completed"] < 4


def test_taylor_contracts_end_at_one_age():
    quotes = panel(1.0 + (np.arange(20) + np.arange(4)[:, None]) // 4)
    assert micro.hazards(quotes)["hazard"].to_dict() == {1: 0, 2: 0, 3: 0, 4: 1}
    assert micro.durations(quotes)[["implied", "mean_completed"]].tolist() == [4, 4]


def test_dispersion_is_within_items_and_outlet_effects_remove_lasting_gaps():
    logs = np.array([0, 0.1, 0.2, 5, 5.3, 5.6, 9])[:, None] + 0.01 * np.arange(4)
    quotes = panel(np.exp(logs), weight=np.array([3, 3, 3, 1, 1, 1, 1])[:, None])
    quotes = quotes.assign(outlet=quotes["item"] % 3, item=quotes["item"] // 3)
    assert np.allclose(micro.price_dispersion(quotes), [0.2, 6])
    assert np.allclose(micro.price_dispersion(quotes, weighted=True)["dispersion"], 0.15)
    assert np.allclose(micro.price_dispersion(quotes, outlet_effects=True)["dispersion"], 0)


def test_margins_tell_more_changes_from_larger_ones():
    month, firm = np.arange(12), np.arange(20)[:, None]
    larger = micro.inflation_margins(panel(np.exp(np.cumsum(0.01 * month * (firm < 5), axis=1))))
    more = micro.inflation_margins(panel(np.exp(np.cumsum(0.05 * (firm < month - 1), axis=1))))
    fewer = micro.inflation_margins(panel(np.exp(np.cumsum(-0.05 * (firm < month), axis=1))))
    assert np.allclose(larger[["intensive", "increases"]], 1)
    steps = 0.01 * (1 + month) * (firm < 5) - 0.05 * (firm >= 15)  # as many cuts as rises
    assert micro.inflation_margins(panel(np.exp(steps.cumsum(axis=1))))[
        "net_size"
    ] == pytest.approx(1)
    assert np.allclose(more[["extensive", "net_frequency", "increases"]], 1)
    assert fewer["decreases"] == pytest.approx(1)


def test_prices_that_never_change_have_a_frequency_and_no_sizes():
    with pytest.warns(DataNotice, match="zero"):
        found = micro.price_change_moments(panel([2, 2, 0, 2, 2]), standardize=True)
    assert found["frequency"] == 0 and found["pairs"] == 2 and math.isnan(found["kurtosis"])
    assert micro.durations(panel([2, 2, 2]))["implied_continuous"] == math.inf


@pytest.mark.parametrize(
    ("quotes", "options", "message"),
    [
        (panel([[1], [2]]), {}, "need two"),
        (panel([1, math.nan, 2]), {}, "2 periods apart"),
        (panel([1, -2]), {}, "not in logs"),
        (panel([[1, 2], [1, 2]]).assign(item=0), {}, "two quotes"),
        (panel([1, 2]).assign(date=["May", "June"]), {}, "periods, timestamps"),
        (panel([1, 2]), {"weighted": True}, "'weight'"),
        (panel([1, 2], weight=-1), {"weighted": True}, "zero or positive"),
        (panel([1, 2], sale="no"), {"sales": "both"}, "true or false"),
        (panel([1, 2]), {"by": "sector"}, "'sector'"),
        (panel([1, 2]), {"sales": "drop"}, "must be one of"),
    ],
)
def test_unusable_input_is_explained(quotes, options, message):
    with pytest.raises((DataError, ParameterError), match=message):
        micro.price_change_moments(quotes, **options)


@pytest.mark.parametrize("seed", range(4))
def test_a_price_that_always_changes_has_a_frequency_of_exactly_one(seed):
    weight = np.random.default_rng(seed).random(200)
    quotes = pd.DataFrame(
        {"item": "a", "date": range(200), "price": [2, 3] * 100, "weight": weight}
    )
    assert micro.price_change_moments(quotes, weighted=True)["median_frequency"] == 1
    assert micro.durations(quotes, weighted=True)["implied_median"] == 0


def test_a_date_that_is_the_lowest_integer_does_not_mix_up_the_lines():
    dates = [2, 1, np.iinfo(np.int64).min]  # the last is what NaT becomes as an integer
    quotes = pd.DataFrame({"item": [*"aaabbb"], "date": dates * 2, "price": [4, 2, 1, 27, 9, 3]})
    changes = micro.price_changes(quotes)
    assert changes["item"].tolist() == ["a", "b"]
    np.testing.assert_allclose(changes["change"], np.log([2, 3]))
