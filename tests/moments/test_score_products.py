import numpy as np
import pytest
from samples import market

import simeq
from simeq.moments.passes import score_products


@pytest.mark.parametrize("keys", [{}, {"weights": "mass"}, {"absorb": "firm"}])
@pytest.mark.parametrize(("other", "is_safe"), [("w", True), ("w + 1e4", True), ("x + 1e-4 * w", False)])
def test_the_columns_own_scores_are_summed_only_where_that_is_as_accurate(other, is_safe, keys, monkeypatch):
    def covariance():
        formula = f"y ~ x + I({other}) + z3 + [p ~ z1 + z2]"
        return simeq.fit(market(), formula, "liml", covariance="robust", **keys).cov.to_numpy()

    expected, calls, directly = covariance(), [], score_products.ScoreProducts.__call__
    monkeypatch.setattr(score_products, "LONG", 0)
    monkeypatch.setattr(score_products.ScoreProducts, "__call__", lambda *given: calls.append(1) or directly(*given))
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    np.testing.assert_allclose(covariance() / scale, expected / scale, atol=1e-10)
    assert bool(calls) != is_safe
