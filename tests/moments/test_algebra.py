import numpy as np
import pytest

from simeq.moments.algebra import independent, is_regular, lengths


@pytest.mark.parametrize(("gap", "expected"), [(1, True), (1e-2, True), (1e-6, False), (0, False)])
def test_regular_columns_are_independent_in_any_order(gap, expected):
    random = np.random.default_rng(1)
    vectors = random.normal(size=(12, 6))
    vectors[:, 5] = vectors[:, 0] - vectors[:, 2] + gap * vectors[:, 5]
    vectors *= 10.0 ** np.arange(-9, 9, 3)
    assert is_regular(vectors, lengths(vectors)) == expected
    if expected:
        assert all(independent(vectors[:, random.permutation(6)]).all() for _ in range(20))
