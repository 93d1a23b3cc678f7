import numpy as np
import pytest

from menucost_lite.solvers._shifts import Banded, shift_matrix


@pytest.mark.parametrize("size", [21, 64, 65, 300])
@pytest.mark.parametrize(("mean", "std"), [(0, 0), (-0.3, 0.7), (4.5, 9), (-500, 1)])
def test_a_banded_product_is_the_dense_one(size, mean, std):
    moves, array = shift_matrix(size, mean, std), np.random.default_rng(0).random((5, size))
    for matrix in (moves, moves.T):
        np.testing.assert_allclose(array @ Banded(matrix), array @ matrix, rtol=1e-13)
