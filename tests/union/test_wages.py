import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from menucost_lite import errors, union

ECONOMY = union.MonetaryUnion(lam=0.6, phi=1.5)
LEISURE = {"shock_sizes": {"leisure": 0.005}}


def misses(fit):
    table = fit.table().loc[["lam", "phi"]]
    return np.abs(table["estimate"] - [0.6, 1.5]) / table["std_error"]


def test_least_squares_is_exact_without_leisure_shocks():
    fit = union.wage_equation(ECONOMY.simulate())
    assert (fit.lam, fit.phi) == pytest.approx((0.6, 1.5))
    assert (fit.observations, fit.states) == (192, 48)


def test_it_is_the_regression_with_year_dummies_and_clustered_errors():
    panel = ECONOMY.simulate(wage_error=0.01, **LEISURE)
    panel["mix"] = np.repeat(np.linspace(0, 1, 48), 6)
    growth = np.log(panel.drop(columns="mix")).groupby("state").diff()
    before = growth["wage"].groupby("state").shift()
    rows = growth.assign(y=growth["wage"] - before, x=growth["price"] - before, mix=panel["mix"])
    rows = rows.dropna().reset_index()
    direct = smf.ols("y ~ x + employment + mix + C(year)", rows).fit(
        cov_type="cluster", cov_kwds={"groups": rows["state"]}
    )
    table = union.wage_equation(panel.sample(frac=1, random_state=0), controls=["mix"]).table()
    np.testing.assert_allclose(table["estimate"][:2], direct.params[["x", "employment"]])
    np.testing.assert_allclose(table["std_error"][:2], direct.bse[["x", "employment"]])


@pytest.mark.parametrize(
    ("noise", "cure"),
    [
        ({"price_error": 0.01}, {"split": ("wage_2", "price_2")}),
        ({"wage_error": 0.01}, {"split": ("wage_2", "price_2")}),
        (LEISURE, {"instruments": ["discount_rate", "productivity"]}),
    ],
)
def test_instruments_remove_a_bias(noise, cure):
    panel = ECONOMY.simulate(2000, **noise)
    assert misses(union.wage_equation(panel))["lam"] > 10
    assert misses(union.wage_equation(panel, **cure)).max() < 3


def test_two_stage_errors_match_the_spread_of_the_estimates():
    panel = ECONOMY.simulate(100 * 120, price_error=0.01)
    groups = panel.groupby(panel.index.get_level_values("state") // 100)
    fits = [union.wage_equation(rows, split=("wage_2", "price_2")).table() for _, rows in groups]
    lam = pd.DataFrame([fit.loc["lam"] for fit in fits])
    assert lam["estimate"].std() == pytest.approx(lam["std_error"].mean(), rel=0.2)


def test_an_income_effect_maps_into_the_aggregate_equation():
    rng = np.random.default_rng(0)
    p, n, c = 0.01 * rng.standard_normal((3, 8, 30))
    lam, phi, omega, w = 0.6, 1.5, 0.3, np.zeros((8, 30))
    for t in range(1, 8):
        w[t] = lam * (p[t] + (1 / phi + omega) * n[t] + omega * c[t]) + (1 - lam) * w[t - 1]
    logs = {"wage": w, "price": p, "employment": n, "c": c}
    index = pd.MultiIndex.from_product([range(30), range(8)])
    panel = pd.DataFrame({name: np.exp(v.T.ravel()) for name, v in logs.items()}, index)
    fit = union.wage_equation(panel, consumption="c", years=(3, 7))
    assert fit.lam == pytest.approx(lam * (1 - omega) / (1 - lam * omega))
    assert 1 / fit.phi == pytest.approx((1 / phi + 2 * omega) / (1 - omega))


def test_no_growth_rate_spans_a_gap():
    panel = ECONOMY.simulate().drop((0, 2))
    fit = union.wage_equation(panel.reset_index())
    assert fit.observations == 192 - 3 and fit.lam == pytest.approx(0.6)


def test_unusable_panels_are_refused():
    panel = ECONOMY.simulate()
    for bad, message in [
        (np.log(panel), "not logs"),
        (panel.drop(columns="price"), "no column 'price'"),
        (pd.concat([panel, panel[:1]]), "appears twice"),
        (panel.query("year < 2"), "too few"),
        (panel.assign(wage="high"), "must hold numbers"),
    ]:
        with pytest.raises(errors.DataError, match=message):
            union.wage_equation(bad)
    with pytest.raises(errors.NotIdentified, match="do not vary"):
        union.wage_equation(panel.assign(employment=0.6))
    with pytest.raises(errors.NotIdentified, match="instruments"):
        union.wage_equation(panel, instruments=["discount_rate"], instrument_lags=0)


@pytest.mark.parametrize(("lam", "phi"), [(0.1, 4), (0.69, 2.2), (0.9, 0.5)])
def test_every_member_of_the_set_meets_the_restrictions(lam, phi):
    svar = union.wage_svar(union.us_aggregates(), lam, phi)
    for position in (0.001, 0.5, 0.999):
        impact = svar.at(position).impact
        np.testing.assert_allclose(impact @ impact.T, svar.reduced_form.covariance)
        residual = np.array([lam, -1, lam / phi]) @ impact
        assert np.abs(residual[:2]).max() < 1e-12 and residual.iloc[2] < 0
        prices, wages, jobs = impact.to_numpy()[:, :2]
        assert (jobs > 0).all()
        assert list(np.sign(prices)) == [1, -1] == list(np.sign(prices - wages))
    for end in (0, 1):  # where a sign is about to fail
        prices, wages, jobs = svar.at(end).impact.to_numpy()[:, :2]
        assert np.abs([prices, prices - wages, jobs]).min() < 1e-12


def test_the_contributions_add_up_to_the_forecast_error():
    from statsmodels.tsa.api import VAR

    series = union.us_aggregates()
    forecast = VAR(series.to_numpy()).fit(2).forecast(series.loc[2006:2007].to_numpy(), 5)
    error = (series.loc[2008:] - forecast)["employment_growth"].cumsum()
    parts = union.wage_svar(series).decomposition(0.3, 2008, 2012)
    np.testing.assert_allclose(parts.sum(axis=1), error)
    with pytest.raises(errors.DataError, match="not all known"):
        union.wage_svar(series).decomposition(0.3, 2008, 2020)


def test_the_papers_rule_solves_its_equation():
    svar = union.wage_svar(union.us_aggregates(), 0.3, 2)
    row = np.array([0.3, -1, 0.15]) @ svar.reduced_form.lags[0] + [0, 0.7, 0]
    assert abs(row @ svar.at(svar.paper_position()).impact @ [0.5, 0.5, 0]) < 1e-12
