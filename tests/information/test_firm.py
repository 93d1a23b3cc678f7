import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from menucost_lite import ss
from menucost_lite.errors import ModelError, OutOfRange, ParameterError
from menucost_lite.information import Firm, _firm

FIGURE = Firm(menu_cost=0.001, information_cost=0.002, mu=0.1, sigma_id=0.22, sigma_c=0.22)


@pytest.mark.parametrize("rho", [0, 0.03, 0.5])
def test_with_free_price_changes_the_review_time_has_a_closed_form(rho):
    wait = (
        Firm(menu_cost=1e-10, sigma_id=0, mu=0, rho=rho, information_cost=0.1).solve().review_time
    )
    worth = wait / rho + math.expm1(-rho * wait) / rho**2 if rho else wait**2 / 2
    assert 0.1987**2 * worth == pytest.approx(0.1, rel=1e-3)


def test_with_rare_reviews_the_band_is_that_of_the_shocks_seen():
    band = replace(FIGURE, information_cost=0.5).solve().band.iloc[0]
    exact = ss.Quadratic(b=1, k=0.001, sigma=0.22, r=0.03, inflation=0.1).solve()
    np.testing.assert_allclose(
        band.iloc[:3].astype(float), [exact.lower, exact.reset, exact.upper], atol=8e-4
    )


def test_a_finer_grid_changes_little():
    coarse, fine = FIGURE.solve(), FIGURE.solve(refine=2)
    assert coarse.review_time == pytest.approx(fine.review_time, rel=3e-3)
    assert coarse.flow_cost == pytest.approx(fine.flow_cost, rel=2e-3)


@settings(max_examples=15)
@given(
    st.builds(
        Firm,
        menu_cost=st.floats(1e-4, 0.01),
        information_cost=st.floats(1e-3, 1),
        mu=st.floats(-0.2, 0.2),
        rho=st.floats(0, 0.1),
        sigma_id=st.floats(0.03, 0.2),
        sigma_c=st.floats(0.1, 0.4),
    )
)
def test_the_inequality_holds_and_deflation_mirrors_inflation(firm):
    policy, mirror = firm.solve(), replace(firm, mu=-firm.mu).solve()
    value = policy.value.to_numpy()
    assert (np.ptp(value, axis=1) <= firm.menu_cost * (1 + 1e-9)).all()
    assert value.max() <= firm.menu_cost + firm.information_cost + 1e-9
    np.testing.assert_allclose(policy.band["lower"], -mirror.band["upper"], atol=1e-6)
    density = policy.ergodic().density
    cell = density.index[1] * (density.columns[1] - density.columns[0])
    assert density.to_numpy().sum() * cell == pytest.approx(1)


def test_a_region_that_no_grid_contains_is_reported(monkeypatch):
    original = _firm.Grid
    monkeypatch.setattr(_firm, "Grid", lambda firm, refine, *_: original(firm, refine, 0.3, 1))
    with pytest.raises(OutOfRange, match="extends beyond"):
        replace(FIGURE, mu=0.11).solve()


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"information_cost": 0}, ParameterError, "ss.Quadratic"),
        ({"sigma_c": 20}, ParameterError, "0.2 is 20%"),
        ({"mu": math.nan}, ParameterError, "mu must be"),
        ({"information_cost": 1e4}, ModelError, "would wait over"),
        ({"menu_cost": 1e-10}, OutOfRange, "too many"),
    ],
)
def test_what_cannot_be_solved_says_why(changes, error, message):
    with pytest.raises(error, match=message):
        Firm(**changes).solve()
