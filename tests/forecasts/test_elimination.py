import numpy as np
import pytest

from simeq.forecasts.elimination import Elimination


@pytest.mark.parametrize(("size", "density"), [(1, 1), (2, 1), (9, 0.3), (60, 0.04), (40, 0.6)])
def test_each_draw_gets_the_solution_of_its_own_matrix(size, density):
    random = np.random.default_rng(size)
    pattern = (random.random((size, size)) < density) | np.eye(size, dtype=bool)
    matrices = (random.normal(size=(50, size, size)) + 12 * np.eye(size)) * pattern
    right, entries = random.normal(size=(size, 50)), matrices[:, pattern].T
    elimination = Elimination([(i, j) for i, j in np.argwhere(pattern).tolist()], size)
    expected = np.linalg.solve(matrices, right.T[..., None])[..., 0].T
    for solve in (elimination.sparse, elimination.dense):
        np.testing.assert_allclose(solve(entries, right), expected, atol=1e-11)


def test_a_singular_draw_spoils_no_other():
    entries = np.array([[1.0, 1], [2, 1], [3, 1], [4, 1]])
    found = Elimination([(0, 0), (0, 1), (1, 0), (1, 1)], 2).dense(entries, np.ones((2, 2)))
    np.testing.assert_allclose(found, [[-1, np.nan], [1, np.nan]])
