import numpy as np
import pytest
from arrays_model import build

from simeq.moments.algebra import orthonormal, residualize
from simeq.moments.passes.fourth_moments import PairwiseProducts
from simeq.moments.passes.tasks import meat_of, together
from simeq.shared.settings import Covariance


@pytest.mark.parametrize("count", [1, 4, 5, 6, 17])
def test_each_order_of_four_columns_gets_their_sum(count):
    random = np.random.default_rng(count)
    products, values = PairwiseProducts(random.normal(size=(count, 20)), count, count), random.normal(size=(20, 2500))
    expected = products(values) @ products(values).T
    np.testing.assert_allclose(products.squared(values), expected, atol=1e-12 * expected.max())


@pytest.mark.parametrize(("residuals", "partialled"), [(1, 1), (1, 11), (4, 9), (6, 7), (5, 5)])
def test_a_narrow_reach_has_the_products_that_it_names_and_zeros(residuals, partialled):
    values = np.random.default_rng(0).normal(size=(11, 1500))
    products, (a, b) = PairwiseProducts(np.eye(11), residuals, partialled), np.triu_indices(11)
    columns = np.stack(np.broadcast_arrays(a[:, None], b[:, None], a, b))
    is_named = ((columns < residuals).sum(axis=0) >= 2) | (columns < partialled).all(axis=0)
    np.testing.assert_allclose(products.squared(values), is_named * (products(values) @ products(values).T), atol=1e-9)


def test_scores_beyond_a_narrow_reach_make_the_rows_be_read_again():
    random, robust = np.random.default_rng(1), Covariance("robust")
    data = dict(zip("yxwabz", random.normal(size=(6, 300)) ** 3, strict=True))
    equations = {"y": ("y", "Intercept", "x", "w", "a")}
    model, rows = build(data, equations, instruments="bz")
    every, controls = model.columns.vectors, model.columns.select(["Intercept", "x"]).vectors
    terms = model.columns.select(equations["y"]).vectors
    rows.focus, partialled = (controls, terms), residualize(orthonormal(controls), every)

    def check(instruments, residuals, reach):
        parts = [(instruments, residuals @ random.normal(size=residuals.shape[1])) for _ in range(200)]
        found = rows.run(together(meat_of(robust, part) for part in parts))
        expected = build(data, equations, instruments="bz")[1].run(meat_of(robust, parts[-1]))
        np.testing.assert_allclose(found[-1].matrix, expected.matrix, rtol=1e-9)
        assert rows.fourth_moments[robust].reach.residuals == reach

    check(every, residualize(orthonormal(controls), terms), 3)
    check(partialled[:, -3:], partialled, 3)
    check(every, partialled, 7)
