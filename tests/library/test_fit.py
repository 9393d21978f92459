import pickle

import numpy as np
import pandas as pd
import pytest
from samples import DEMAND, assert_same_estimates, market

import simeq
from simeq.shared import parallel


def test_the_result_is_indexed_by_term():
    result = simeq.fit(market(), DEMAND, "liml")
    assert list(result.params.index) == list(result.cov.columns) == ["Intercept", "x", "p"]
    np.testing.assert_allclose(result.conf_int(0.9).ci_low, result.params - 1.6448536269514722 * result.std_errors)
    assert "LIML" in result.summary()
    assert "<table" in result._repr_html_()


def test_a_dict_fits_a_system_in_the_order_written():
    result = simeq.fit(market(), {"supply": "q ~ w + p", "demand": DEMAND}, "liml", instrument_sets="shared")
    assert list(result.residuals.columns) == ["supply", "demand"]
    alone = simeq.fit(market(), DEMAND, "liml", instruments=["w"])
    pd.testing.assert_series_equal(result.params["demand"], alone.params, rtol=1e-10)


def test_fitted_values_and_residuals_follow_the_frames_index():
    frame = market().set_axis([f"row {i}" for i in range(240)])
    frame.loc["row 3", "z1"] = np.nan
    result = simeq.fit(frame, DEMAND + " + kind", where="year > 1990 or firm < 6", weights="mass")
    assert len(result.residuals) == result.n_obs == 233
    pd.testing.assert_series_equal(result.predict() + result.residuals, frame.y[result.residuals.index])
    new = pd.DataFrame({"x": [1, 1, np.nan], "p": [2, 2, 2], "kind": ["south", "west", "east"]})
    expected = result.params @ [1, 1, 2, 0, 1]
    np.testing.assert_allclose(result.predict(new), [expected, np.nan, np.nan])


def test_lost_rows_are_counted_once_by_cause():
    frame = market()
    frame.loc[[20, 21], "x"], frame.loc[[21, 22], "z1"], frame.loc[23, "mass"], frame.loc[24, "firm"] = (
        np.nan,
        np.inf,
        0,
        None,
    )
    result = simeq.fit(frame, DEMAND, where="year > 1990", weights="mass", covariance="cluster(firm)")
    assert result._record.sample.lost == {
        "excluded by year > 1990": 12,
        "firm is missing": 1,
        "the weight is zero": 1,
        "x is missing": 2,
        "z1 is missing": 1,
    }
    clean = frame.drop([*range(12), *range(20, 25)])
    assert_same_estimates(result, simeq.fit(clean, DEMAND, weights="mass", covariance="cluster(firm)"))


def test_lags_are_taken_by_time_within_units_and_before_the_filter():
    frame = market().sample(frac=0.9, random_state=0)
    earlier = frame[["firm", "year", "x"]].assign(year=frame.year + 1).rename(columns={"x": "before"})
    by_hand = simeq.fit(frame.merge(earlier).query("year >= 1995"), "y ~ before")
    result = simeq.fit(frame, "y ~ L(x)", time="year", panel="firm", where="year >= 1995")
    np.testing.assert_allclose(result.params, by_hand.params, rtol=1e-11)


def test_a_pool_gives_its_common_sample():
    frame = market()
    frame.loc[:9, "w"] = np.nan
    pool = ["y + x + p + w", "z1", "z2", "z3"]
    assert_same_estimates(simeq.fit(frame, DEMAND, pool=pool), simeq.fit(frame.dropna(), DEMAND))
    assert simeq.fit(frame, DEMAND + " + q", pool=pool).n_obs == 240


def test_the_number_of_threads_changes_no_bit(monkeypatch):
    frame, found = market(100_000, firms=500), []
    for threads in (1, 3):
        monkeypatch.setattr(parallel, "thread_count", lambda threads=threads: threads)
        found.append(simeq.fit(frame, DEMAND, "liml", covariance="cluster(firm)", absorb=["firm", "year"]).cov)
    pd.testing.assert_frame_equal(*found, check_exact=True)


def test_a_result_can_be_sent_to_another_process():
    result = simeq.fit(market(), DEMAND + " + kind", covariance="cluster(firm, year)")
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).tests, result.tests)


def test_compare_sets_results_side_by_side():
    text = repr(simeq.compare({"naive": simeq.fit(market(), DEMAND, "ols"), "careful": simeq.fit(market(), DEMAND)}))
    assert text.index("naive") < text.index("careful") < text.index("Intercept")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"covarience": "robust"}, 'Did you mean "covariance"'),
        ({"estimator": "ols", "estimators": ["ols"]}, "not both"),
    ],
)
def test_wrong_arguments(keys, words):
    with pytest.raises(simeq.SimeqError, match=words):
        simeq.fit(market(), DEMAND, **keys)
