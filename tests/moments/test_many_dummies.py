"""Dummies that are summed by level, or have no columns at all, give what their columns give."""

import numpy as np
import pandas as pd
import pytest
from samples import market

import simeq
from simeq.moments.dummies import coded_values, summed
from simeq.shared import limits

RANDOM = np.random.default_rng(0)
FRAME = market(600).assign(judge=np.r_[RANDOM.integers(40, size=597), 40, 41, 42], count=RANDOM.integers(1, 3, 600))
FRAME = FRAME.assign(
    court=FRAME.judge // 8 + (FRAME.w > 1), p=FRAME.p + RANDOM.normal(size=43)[FRAME.judge], far=FRAME.x + 1e6
)
JUDGES = "y ~ x + [p ~ C(judge)]"


def assert_same_estimates(found, expected):
    assert [each.labels for each in found._record.estimates] == [each.labels for each in expected._record.estimates]
    for one, other in zip(found._record.estimates, expected._record.estimates, strict=True):
        np.testing.assert_allclose([one.values, one.std_errors], [other.values, other.std_errors], rtol=1e-6)
    pd.testing.assert_frame_equal(found.fit, expected.fit, rtol=1e-7)
    np.testing.assert_allclose(found.predict(), expected.predict(), atol=1e-7)


@pytest.mark.parametrize("joint_cells", [0, 10**6])
@pytest.mark.parametrize(
    ("formula", "keys"),
    [
        ("y ~ far + C(court) + kind + [p ~ C(judge) + kind:C(firm)]", {"covariance": "robust", "weights": "mass"}),
        ("y ~ 0 + kind + x:kind + [p ~ z1 + C(judge)]", {"covariance": "hac(2)", "time": "year", "panel": "firm"}),
        (JUDGES, {"absorb": ["court", "firm[w]"], "covariance": "cluster(year)", "frequency_weights": "count"}),
        ("y ~ court + C(firm) + [p ~ C(judge) + C(court)]", {"absorb": "firm", "covariance": "jackknife(year)"}),
    ],
)
def test_summed_dummies(formula, keys, joint_cells, monkeypatch):
    keys = keys | {"estimators": ["liml", "2sls", "ujive", "hful"], "bootstrap": 0}
    expected = simeq.fit(FRAME, formula, **keys)
    tables = expected.tests, expected.reduced_form
    monkeypatch.setattr(summed.Dummies, "are_many", lambda self, n_rows: True)
    monkeypatch.setattr(coded_values, "_JOINT_CELLS", joint_cells)
    found = simeq.fit(FRAME, formula, **keys)
    assert_same_estimates(found, expected)
    for table, other in zip((found.tests, found.reduced_form), tables, strict=True):
        pd.testing.assert_frame_equal(table, other, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("covariance", ["classical", "bekker", "robust", "cluster(year)", "jackknife(year)"])
@pytest.mark.parametrize(
    ("formula", "keys"),
    [
        (JUDGES, {}),
        (JUDGES, {"absorb": ["court", "kind"], "weights": "mass", "small_sample": True}),
        ("y ~ x + C(court) + [p + q ~ z3 + C(judge):kind]", {"absorb": "firm[w]", "frequency_weights": "count"}),
    ],
)
def test_judges_without_columns(formula, keys, covariance, monkeypatch):
    estimators = ["liml", "2sls", "fuller(1)", "nagar", "jive", "ujive", "hful"]
    keys = keys | {"estimators": estimators, "covariance": covariance}
    expected = simeq.fit(FRAME, formula, **keys)
    monkeypatch.setattr(limits, "LEVELS", 30)
    found = simeq.fit(FRAME, formula, **keys)
    assert found._record.reduced_form is None
    assert_same_estimates(found, expected)
    assert len(found._record.equations[0].excluded) == len(expected._record.equations[0].excluded)


@pytest.mark.parametrize("covariance", ["classical", "robust", "cluster(year)"])
@pytest.mark.parametrize(
    ("formula", "keys"),
    [
        (JUDGES, {"power": {"slight": {"correlation": {"p": 0.2}}}}),
        ("y ~ x + [p + q ~ z3 + C(judge)]", {"absorb": "court", "weights": "mass", "hypotheses": ["p = q"]}),
    ],
)
def test_their_tests_are_those_of_the_columns_or_withheld(formula, keys, covariance, monkeypatch):
    index = ["test", "term"]
    dense, classical = (simeq.fit(FRAME, formula, covariance=kind, **keys) for kind in (covariance, "classical"))
    expected, plain = dense.tests.set_index(index), classical.tests.set_index(index)
    monkeypatch.setattr(limits, "LEVELS", 30)
    found = simeq.fit(FRAME, formula, covariance=covariance, **keys)
    tests, numbers = found.tests.set_index(index), ["statistic", "df1", "df2", "p_value", "critical_value"]
    assert {"first_stage_f", "sargan", "exog_robust", "anderson_rubin", "clr"} <= set(found.tests.test)
    for flagged, rows in tests.groupby("assumes_constant_variance"):
        twins = (plain if flagged else expected).loc[rows.index]
        np.testing.assert_allclose(rows[numbers].astype(float), twins[numbers].astype(float), rtol=1e-6, atol=1e-12)
    dense_reasons = found.withheld[found.withheld.reason.str.contains("dense matrix")]
    assert set(dense.tests.test) - set(found.tests.test) <= set(dense_reasons.name)
    pd.testing.assert_frame_equal(found.power, dense.power, rtol=1e-6)
    if covariance == "classical":
        sets = dense.confidence_sets[~dense.confidence_sets.method.str.startswith("region")]
        pd.testing.assert_frame_equal(found.confidence_sets, sets, rtol=1e-6)
    else:
        assert found.confidence_sets.empty
    assert "First-stage F" in found.summary()
    assert "too many to be written out" in simeq.compare([found], panels=["2sls", "first_stage"]).to_markdown()


def test_the_biased_interval_of_many_weak_judges_is_not_quoted(monkeypatch):
    monkeypatch.setattr(limits, "LEVELS", 30)
    random = np.random.default_rng(1)
    judge, (u, v) = np.arange(6000) % 200, random.normal(size=(2, 6000))
    p = 0.4 * random.normal(size=200)[judge] + u + v
    frame = pd.DataFrame({"judge": judge, "p": p, "y": p + u})

    def said(*estimators):
        return " ".join(
            simeq.fit(frame, "y ~ [p ~ C(judge)]", estimators=estimators, covariance="hc0").summary().split()
        )

    assert "No interval is safe to quote" in said("2sls") and "Add the estimator `ujive`" in said("2sls")
    assert "Quote the usual 95% interval of UJIVE" in said("2sls", "ujive")


@pytest.mark.parametrize(
    ("formula", "keys", "words"),
    [
        ("y ~ x + C(judge)", {}, "among the regressors.*`absorb`"),
        ("y ~ [p ~ z1:C(judge)]", {}, "more levels than the limit"),
        ({"a": "y ~ p"}, {"endogenous": "p", "instruments": "C(judge)"}, "a model of its own"),
        (JUDGES, {"estimator": "gmm", "covariance": "robust"}, "a dense matrix"),
        ("y ~ x", {"pool": "y + x + C(judge)"}, "common_sample"),
    ],
)
def test_what_needs_their_columns_is_refused(formula, keys, words, monkeypatch):
    monkeypatch.setattr(limits, "LEVELS", 30)
    with pytest.raises(simeq.SimeqError, match=words):
        simeq.fit(FRAME, formula, **keys)
