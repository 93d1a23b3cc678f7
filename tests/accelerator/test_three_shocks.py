import math
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import fsolve

from menucost_lite import data, solvers
from menucost_lite.accelerator import Economy, ThreeShockEconomy, us_observables
from menucost_lite.errors import DataError, OutOfRange, ParameterError
from menucost_lite.replication._computed import stored

SHOCKS = ["epsilon_z", "epsilon_tau", "epsilon_u"]
economy = ThreeShockEconomy()


@pytest.fixture(scope="module")
def us():
    return us_observables()


@pytest.fixture(scope="module")
def history(us):
    return economy.history(us)


def simulated(truth, quarters, order):
    std = [truth.sigma_z, truth.sigma_tau, truth.sigma_u]
    shocks = std * np.random.default_rng(0).standard_normal((quarters, 3))
    return shocks, truth.simulate(shocks, order=order)


@pytest.mark.parametrize("changes", [{}, {"mu": 0.12, "xi": 0.6}, {"gamma": 6.0, "mu": -0.02}])
def test_the_steady_state_solves_the_symbolic_equations(changes):
    other = replace(economy, **changes)
    ours = other.steady_state()
    found = solvers.steady_state(other.equations(), asdict(other), 1.001 * ours)
    np.testing.assert_allclose(found[ours.index], ours, rtol=1e-9)


def test_without_inflation_hours_are_efficient():
    rest = replace(economy, mu=0).steady_state()
    assert rest["h"] == pytest.approx((2 / 3) ** (1 / 3))  # maximises log(h^η) − h³/3
    assert rest["y"] == pytest.approx(rest["h"] ** (2 / 3))


def test_linear_disutility_gives_back_the_baseline():
    calm = replace(economy, gamma=0, sigma_z=0, sigma_tau=0, sigma_u=0)
    baseline = Economy(xi=calm.xi, n_bar=calm.n_bar)
    found = calm.history(calm.simulate(np.zeros((2, 3)))).iloc[-1]
    assert found["y"] == pytest.approx(baseline.steady_state().output)
    for name, value in asdict(baseline.elasticities()).items():
        assert found[name] == pytest.approx(value)


def test_output_follows_productivity_if_prices_are_nearly_flexible():
    _, Q = (rule := replace(economy, n_bar=0.9999, mu=0).perturbation(1)).linear()
    impact = pd.DataFrame(Q, rule.variables, rule.shocks).loc["y"]
    expected = {"epsilon_z": 1, "epsilon_tau": -(2 / 3) / 3, "epsilon_u": 0}  # h³ = η / tax
    assert impact.to_dict() == pytest.approx(expected, abs=0.005)


def test_the_slope_is_the_derivative_of_inflation_in_marginal_cost():
    # Small shocks, so that the polynomial satisfies the equations that we differentiate.
    calm = replace(economy, mu=0.07, sigma_z=0.001, sigma_tau=0.01, sigma_u=0.0005)
    before, now = (row for _, row in calm.history(simulated(calm, 9, 3)[1]).tail(2).iterrows())
    flow = now.tax * now.h**2 * (now.y / now.z) ** 1.5

    def inflation(bump, fixed):
        def gaps(unknowns):
            pi, n = unknowns
            b2 = now.b2 + flow * math.expm1(bump)
            q = (1.5 * b2 / now.b1) ** (1 / 4)
            gain = now.b1 * (q**-5 - pi**5) + 5 / 6 * b2 * ((pi / before.x) ** 9 - q**-9)
            chosen = now.frequency if fixed else calm.n_bar + gain / (calm.xi * now.h**2)
            return n * q**-5 + (1 - n) * pi**5 - 1, n - chosen

        return math.log(fsolve(gaps, [math.exp(now.inflation), now.frequency], xtol=1e-12)[0])

    for name, fixed in {"K": False, "kappa": True}.items():
        numerical = (inflation(1e-4, fixed) - inflation(-1e-4, fixed)) / 2e-4
        assert now[name] == pytest.approx(numerical, rel=1e-3)


def test_history_recovers_the_shocks_of_a_simulation():
    shocks, path = simulated(economy, 40, 3)
    found = economy.history(path)
    np.testing.assert_allclose(found[SHOCKS], shocks, atol=1e-9)
    np.testing.assert_allclose(found["frequency"], path["frequency"])


def test_the_decomposition_adds_up_only_for_small_shocks(us, history):
    def interaction(size):
        paths = economy.decomposition(size * history[SHOCKS], errors="nan")["inflation"]
        moves = paths.sub(paths["none"], axis=0)
        parts = moves[["productivity", "cost-push", "monetary"]].sum(axis=1)
        return (moves["all"] - parts).std() / moves["all"].std(), paths["all"]

    assert interaction(1e-3)[0] < 1e-3 < 0.1 < interaction(1)[0]
    np.testing.assert_allclose(interaction(1)[1], us["inflation"], atol=1e-9)


def test_a_loop_gain_above_one_is_an_error_unless_nan_is_asked_for():
    history = economy.history(us_observables(real_rate=0.04))
    with pytest.raises(OutOfRange, match="With cost-push shocks: In 1980Q4 the loop gain"):
        economy.decomposition(history)
    K = economy.decomposition(history, errors="nan")["K"]
    assert np.isnan(K.loc["1980Q4", "cost-push"]) and K["all"].notna().all()


def test_the_estimator_recovers_the_parameters_of_simulated_data():
    # Productivity and the tax differ only in persistence, so that must differ for both to be found.
    shocks = {"sigma_z": 0.008, "sigma_tau": 0.05, "rho_z": 0.9, "rho_tau": 0.4, "rho_u": 0.6}
    truth = replace(economy, xi=1, n_bar=0.3, **shocks)
    path, rng = simulated(truth, 300, 1)[1], np.random.default_rng(1)
    errors = {"inflation": 3e-4, "growth": 1e-3, "rate": 3e-4, "frequency": 0.02}
    noise = rng.standard_normal(path.shape) * list(errors.values())
    observed = (path + noise).assign(frequency=path["frequency"] * np.exp(noise[:, 3]))
    observed.loc[:100, "frequency"] = np.nan
    table = economy.posterior_mode(observed, measurement_error=errors).to_frame()
    assert list(table.index) == list(economy.priors())
    for name, mode, std in table.itertuples():
        assert abs(mode - getattr(truth, name)) < 3 * std < mode


def test_the_two_filters_agree_when_shocks_are_small():
    calm = replace(economy, sigma_z=1e-5, sigma_tau=1e-4, sigma_u=1e-5)
    observed = simulated(calm, 30, 3)[1].drop(columns="frequency")
    exact = calm.filter(observed, order=1).log_likelihood
    assert calm.filter(observed, particles=2000).log_likelihood == pytest.approx(exact, abs=0.3)


def test_the_stored_run_is_described_with_its_own_diagnostics():
    found = {name: result.value for name, result in stored("blanco.estimation")[0].items()}
    page = (Path(__file__).parents[2] / "book" / "estimation.md").read_text(encoding="utf-8")
    assert f"up to {found['largest_r_hat']:.2f}" in page
    assert f"{found['least_ess']:.0f} to {found['most_ess']:.0f}" in page
    assert f"accepted | {found['acceptance']:.0%} |" in page
    assert f"degenerate quarter | {found['share_degenerate']:.0%} |" in page


def test_the_observables_are_the_bundled_series(us):
    assert (len(us), us.isna().any().any()) == (248, False)
    funds = data.us_series("FEDFUNDS")["1981-04":"1981-06"].mean()
    assert 400 * math.expm1(us.loc["1981Q2", "rate"]) == pytest.approx(funds)
    assert us["growth"].idxmin() == pd.Period("2020Q2") and abs(us["growth"].mean()) < 5e-4
    shifted = us_observables(real_rate=0.04)
    assert 4 * (shifted["rate"] - shifted["inflation"]).mean() == pytest.approx(0.04)


def test_a_shadow_rate_replaces_only_the_lower_bound(us):
    shadow = pd.Series(-2.0, pd.period_range("1990-01", "2022-03", freq="M"))
    changed = us.index[us_observables(shadow_rate=shadow)["rate"] != us["rate"]]
    assert (str(changed[0]), str(changed[-1])) == ("2009Q1", "2022Q1")
    assert pd.Period("2018Q1") not in changed
    with pytest.raises(DataError, match="lacks 2020Q2"):
        us_observables(shadow_rate=shadow[:"2019-12"])
    with pytest.raises(DataError, match="percent a year"):
        us_observables(shadow_rate=shadow / 100)


def frequency(value, start="1980Q1"):
    return pd.Series(value, pd.period_range(pd.Period(start), periods=8))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda us: us_observables(frequency=frequency(30.0)), DataError, "0.3 is 30%"),
        (lambda us: us_observables(frequency=frequency(0.1, "1980-01")), DataError, "by quarter"),
        (lambda us: us_observables(frequency=frequency(0.3, "1950Q1")), DataError, "no value"),
        (lambda us: us_observables("1900"), DataError, "eight quarters or more between"),
        (lambda us: us_observables("soon"), ParameterError, "such as '1962Q1'"),
        (lambda us: economy.filter(400 * us), DataError, "0.01 is 4% a year"),
        (lambda us: economy.filter(us.add_prefix("us_")), ParameterError, "columns are among"),
        (lambda us: economy.filter(us, measurement_error=0.1), ParameterError, "a mapping"),
        (lambda us: economy.history(us.shift()), DataError, "missing in 1962Q1"),
        (lambda us: economy.estimate(us, priors={"psi": 1}), ParameterError, "priors must be"),
        (lambda us: economy.estimate(us, draws=3), ParameterError, "draws must be"),
        (lambda us: ThreeShockEconomy(rho_z=1), ParameterError, "rho_z must be between"),
        (lambda us: ThreeShockEconomy(theta=1), ParameterError, "theta must be above 1"),
    ],
)
def test_bad_input_is_named(us, call, error, message):
    with pytest.raises(error, match=message):
        call(us)
