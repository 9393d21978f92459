import numpy as np
import pytest

from simeq.moments.passes.fourth_moments import PairwiseProducts


@pytest.mark.parametrize("count", [1, 4, 5, 6, 17])
def test_each_order_of_four_columns_gets_their_sum(count):
    random = np.random.default_rng(count)
    products, values = PairwiseProducts(random.normal(size=(count, 20))), random.normal(size=(20, 2500))
    expected = products(values) @ products(values).T
    np.testing.assert_allclose(products.squared(values), expected, atol=1e-12 * expected.max())
