import numpy as np
import pandas as pd
import pytest
from samples import DEMAND, assert_same_estimates, market

import simeq
from simeq.moments.absorbed import effects


def unbalanced():
    """With singletons, two sets of firms that share no year, and an effect that repeats two others."""
    frame = market(400, firms=25).sample(frac=0.6, random_state=2)
    frame.loc[frame.firm >= 20, "year"] += 100
    frame.iloc[:2, frame.columns.get_loc("firm")] = [77, 78]
    return frame.assign(industry=frame.firm // 5, cohort=frame.year - frame.firm % 4, age=frame.firm % 4)


@pytest.mark.parametrize("direct", [True, False], ids=["directly", "iteratively"])
@pytest.mark.parametrize("weights", [None, "mass"])
@pytest.mark.parametrize("absorb", [["firm"], ["firm", "year"], ["firm", "industry"], ["firm", "year", "kind"]])
def test_absorbing_equals_writing_out_the_dummies(absorb, weights, direct, monkeypatch):
    monkeypatch.setattr(effects, "_DIRECT", 3000 if direct else 0)
    dummies = DEMAND + "".join(f" + C({name})" for name in absorb)
    for covariance in ("classical", "robust"):
        keys = {"estimator": "fuller(1)", "weights": weights, "small_sample": True, "covariance": covariance}
        absorbed, written = (
            simeq.fit(unbalanced(), DEMAND, absorb=absorb, **keys),
            simeq.fit(unbalanced(), dummies, **keys),
        )
        assert list(absorbed.params.index) == ["x", "p"]
        assert_same_estimates(absorbed, written)
    pd.testing.assert_series_equal(absorbed.residuals, written.residuals, atol=1e-9)
    pd.testing.assert_series_equal(absorbed.predict(unbalanced()), written.predict(), atol=1e-9)


def test_the_rank_of_age_period_and_cohort_is_exact():
    absorbed = simeq.fit(unbalanced(), DEMAND, absorb=["age", "year", "cohort"], small_sample=True)
    assert_same_estimates(
        absorbed, simeq.fit(unbalanced(), DEMAND + " + C(age) + C(year) + C(cohort)", small_sample=True)
    )


def test_singletons_and_absorbed_controls_are_reported():
    frame = unbalanced().eval("size = 1e6 + firm / 10")
    result = simeq.fit(frame, DEMAND + " + size", absorb=["firm"])
    assert result._record.sample.singletons == 2
    assert result._record.sample.absorbed == {"firm": 27}
    assert "size is dropped" in result.summary(tests=False)
    assert_same_estimates(result, simeq.fit(frame, DEMAND, absorb=["firm"]))


def test_a_long_thin_chain_of_levels_converges(monkeypatch):
    frame = market(3000).assign(worker=np.arange(3000) // 4, plant=(np.arange(3000) + 2) // 4)
    frame["size"] = np.sqrt(frame.plant)
    exact = simeq.fit(frame, DEMAND + " + size", absorb=["worker", "plant"], small_sample=True)
    monkeypatch.setattr(effects, "_DIRECT", 0)
    iterated = simeq.fit(frame, DEMAND + " + size", absorb=["worker", "plant"], small_sample=True)
    assert list(exact.params.index) == list(iterated.params.index) == ["x", "p"]
    assert_same_estimates(exact, iterated)


def test_identifiers_beyond_a_float_stay_distinct():
    frame = market()
    keys = {"absorb": ["firm"], "covariance": "cluster(firm)"}
    assert_same_estimates(
        simeq.fit(frame.assign(firm=frame.firm + 2**60), DEMAND, **keys), simeq.fit(frame, DEMAND, **keys)
    )
