import math

import pytest

from menucost_lite.accelerator import Economy
from menucost_lite.replication._computed import stored


@pytest.mark.parametrize("name", ["base", "perturbed"])
def test_the_error_of_mean_inflation_is_that_of_mean_spending_growth(name):
    # Over a long sample prices grow as spending does, and its shocks are independent.
    one_run = 400 * Economy().sigma / math.sqrt(10_000)
    error = stored("blanco.moments")[0][f"{name}_mean_inflation"].error
    assert error == pytest.approx(one_run, rel=0.2)
