"""With `frequency_weights`, every result is that of the repeated rows."""

import numpy as np
import pandas as pd
import pytest
from samples import DEMAND, market

import simeq

FRAME = market().assign(count=np.random.default_rng(0).choice([0, 1, 2, 5, 12], 240))
REPEATED = FRAME.loc[FRAME.index.repeat(FRAME["count"])]


@pytest.mark.parametrize("covariance", ["classical", "robust", "bekker", "cluster(firm)", "cluster(firm, year)"])
@pytest.mark.parametrize("keys", [{}, {"weights": "mass", "absorb": ["kind", "firm[w]"], "small_sample": True}])
def test_estimates_and_tests_are_those_of_the_repeated_rows(covariance, keys):
    keys = keys | {"covariance": covariance, "estimators": ["liml", "2sls", "gmm", "cue", "jive", "hful"]}
    found, expected = simeq.fit(FRAME, DEMAND, frequency_weights="count", **keys), simeq.fit(REPEATED, DEMAND, **keys)
    assert found.n_obs == len(REPEATED)
    for one, other in zip(found._record.estimates, expected._record.estimates, strict=True):
        np.testing.assert_allclose([one.values, one.std_errors], [other.values, other.std_errors], rtol=1e-6)
    for table in ("tests", "confidence_sets", "reduced_form"):
        pd.testing.assert_frame_equal(getattr(found, table), getattr(expected, table), rtol=1e-6)


def test_counts_in_the_billions_repeat_no_row():
    huge, plain = (
        simeq.fit(FRAME, DEMAND, covariance="robust", frequency_weights=count) for count in ("count * 1e9", "count")
    )
    np.testing.assert_allclose(huge.std_errors * np.sqrt(1e9), plain.std_errors, rtol=1e-9)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"frequency_weights": "mass"}, "mass is not a count"),
        ({"frequency_weights": "count - 1"}, "is negative"),
        ({"frequency_weights": "count", "covariance": "hac(2)", "time": "year", "panel": "firm"}, "repeats rows"),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(simeq.SimeqError, match=words):
        simeq.fit(FRAME, DEMAND, **keys)
