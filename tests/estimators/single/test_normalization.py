import numpy as np
import pytest
from samples import DEMAND, market

import simeq

PHI = [[1, 0.5], [0.5, 2]]


@pytest.mark.parametrize("normalization", ["variance", PHI])
def test_every_normalization_gives_the_same_equation(normalization):
    first, other = (simeq.fit(market(), DEMAND, "liml", normalization=n) for n in ("first", normalization))
    assert other.params["y"] > 0
    np.testing.assert_allclose(-other.params.drop("y") / other.params["y"], first.params, rtol=1e-12)
    np.testing.assert_allclose(other.residuals, first.residuals, atol=1e-12)
    if normalization == "variance":
        assert np.mean((other.params["y"] * first.residuals) ** 2) == pytest.approx(1)
    else:
        assert other.params[["y", "p"]] @ np.array(PHI) @ other.params[["y", "p"]] == pytest.approx(1)


@pytest.mark.parametrize("normalization", ["variance", PHI])
@pytest.mark.parametrize(("covariance", "spread"), [("classical", 0), ("bekker", 0), ("robust", 1)])
def test_standard_errors_match_the_spread_over_samples(normalization, covariance, spread):
    def draw(seed):
        frame = market(400, seed).eval(f"y = 1 + x - 0.8 * p + u * (1 + {spread} * abs(z1))")
        result = simeq.fit(frame, DEMAND, "liml", normalization=normalization, covariance=covariance)
        return result.params, result.std_errors

    estimates, errors = np.array([draw(seed) for seed in range(150)]).transpose(1, 0, 2)
    # Three standard errors of a standard deviation from 150 draws.
    np.testing.assert_allclose(estimates.std(axis=0), np.sqrt((errors**2).mean(axis=0)), rtol=3 / np.sqrt(300))


@pytest.mark.parametrize(
    ("matrix", "words"),
    [([[1]], "y, p"), ([[1, 2], [0, 1]], "symmetric"), ([[1, 0], [0, -1]], "semi-definite"), ([[1, 0]], "square")],
)
def test_a_wrong_matrix_is_refused(matrix, words):
    with pytest.raises(simeq.SimeqError, match=words):
        simeq.fit(market(), DEMAND, "liml", normalization=matrix)
