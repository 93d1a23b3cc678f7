"""Another country's data: quarters beyond the model's range, and a calibration of its own."""

import numpy as np
import pandas as pd
import pytest

from menucost_lite import data
from menucost_lite.accelerator import Economy, TaylorEconomy, calibrate_to, quarterly_frequency
from menucost_lite.errors import DataError, DataNotice, OutOfRange, ParameterError


def dated(values, freq="Q"):
    return pd.Series(values, pd.period_range("2000-01", periods=len(values), freq=freq))


@pytest.fixture(scope="module")
def us():
    return data.quarterly_inflation(data.us_cpi()[:"2024-03"], smooth=3)["1962":]


def test_skipping_changes_nothing_where_all_is_in_range(us):
    lenient = Economy().history(us, errors="nan")
    pd.testing.assert_frame_equal(lenient.drop(columns="note"), Economy().history(us))
    assert not any(lenient["note"])


def test_a_gap_is_left_empty_and_the_economy_goes_on_from_before_it():
    inflation = dated([0.3, 0.01, 0.03, 0.06, 0.9, 0.02, -0.2, 0.01, 0.01, 0.044])
    found = Economy().history(inflation, errors="nan")
    high, low = (f"out of range: inflation too {side}" for side in ("high", "low"))
    notes = [high, "restart", "", high, high, "restart", low, "restart", "", "near vertical"]
    assert found["note"].tolist() == notes
    assert found["shock"].notna().tolist() == [note in ("", "near vertical") for note in notes]
    inside = ~found["note"].str.contains("out of range")
    assert found[~inside].drop(columns="note").isna().all(axis=None)
    np.testing.assert_allclose(
        found["K"][inside], Economy().history(dated(inflation[inside].array)).K
    )
    with pytest.raises(OutOfRange, match=r'2000Q1.*errors="nan"'):
        Economy().history(inflation)


@pytest.mark.parametrize(("first", "last"), [("1974Q1", "1974Q3"), ("2021Q4", "2022Q2")])
def test_a_restart_after_a_us_peak_understates_the_slope_a_little(us, first, last):
    hidden = us.copy()
    hidden[first:last] = 0.1
    error = (Economy().history(hidden, errors="nan").K / Economy().history(us).K - 1)[last:][1:]
    assert error[:4].between(-0.08, 0).all()
    assert error[4:].abs().max() < abs(error.iloc[0]) / 2


def test_a_price_lasts_a_quarter_if_it_lasts_each_month():
    months = dated([0.1, 0.2, 0.5, 0.1, np.nan, 0.1], "M")
    np.testing.assert_allclose(quarterly_frequency(months), [1 - 0.9 * 0.8 * 0.5, np.nan])
    np.testing.assert_allclose(quarterly_frequency(dated([0.3, 0.4])), [0.3, 0.4])
    np.testing.assert_allclose(quarterly_frequency(dated([0.1]), "month"), [0.271])
    np.testing.assert_allclose(quarterly_frequency(dated([0.1], "Y"), "month"), 4 * [0.271])
    with pytest.raises(DataError, match="in a month, or in a quarter"):
        quarterly_frequency(dated([0.1], "Y"))
    with pytest.raises(DataError, match="is 25 in 2000Q2"):
        quarterly_frequency(dated([0.2, 25]))


def test_the_parameters_of_a_simulated_country_are_recovered():
    true = Economy(mu=0.02, sigma=0.012, n_bar=0.35, xi=0.9)
    path = true.global_solution().simulate(np.random.default_rng(1).normal(0, true.sigma, 4000))
    fit = calibrate_to(path["inflation"], path["frequency"])
    for name in ("mu", "sigma", "n_bar", "xi"):
        assert getattr(fit.economy, name) == pytest.approx(getattr(true, name), rel=0.1)
    assert fit.moments["parameter"].tolist() == ["mu", "sigma", "", "n_bar", "xi"]


def test_what_the_data_cannot_tell_is_kept(us):
    with pytest.warns(DataNotice, match="xi is not fitted"):
        fit = calibrate_to(us, 0.4 - us, start=Economy(mu=0.03), keep=["mu"])
    assert (fit.economy.mu, fit.economy.xi) == (0.03, Economy().xi)
    targets = fit.moments[fit.moments["parameter"] != ""]
    assert targets["parameter"].tolist() == ["sigma", "n_bar"]
    np.testing.assert_allclose(targets["model"], targets["data"], rtol=1e-6)
    with pytest.raises(DataError, match="20 quarters"):
        calibrate_to(us[:12])
    with pytest.raises(ParameterError, match="'trend'"):
        calibrate_to(us, keep=["trend"])


def test_the_size_of_a_taylor_rules_shock_can_be_kept(us):
    start = TaylorEconomy()
    fit = calibrate_to(us, start=start, keep=["sigma_u"])
    assert fit.economy.sigma_u == start.sigma_u and fit.economy.mu != start.mu
    assert fit.moments["parameter"].tolist() == ["mu", "", ""]
