"""Wald tests of linear hypotheses."""

import numpy as np
import pytest
from arrays_model import build
from inference.dense import ROBUST, simulated
from pytest import approx
from scipy import stats

from simeq.errors import SimeqError
from simeq.estimators.run import estimate_all
from simeq.inference.run import infer
from simeq.shared.settings import Linear, Questions, Settings

SUM = Linear("p1 + p2 = 0.5", (("a", "p1", 1), ("a", "p2", 1)), 0.5)
FIRST = Linear("p1 = 0.2", (("a", "p1", 1),), 0.2)
SECOND = Linear("p2 = 0.3", (("a", "p2", 1),), 0.3)
ACROSS = Linear("a[p2] = b[p2]", (("a", "p2", 1), ("b", "p2", -1)), 0)


def run(hypotheses, estimators=("2sls",), **settings):
    case = simulated(2, 5)
    equations = {"a": ("y", "Intercept", "w1", "p1", "p2"), "b": ("p1", "Intercept", "p2")}
    model, rows = build(case.data, equations, ["p2"], case.named("z"))
    estimates = rows.run(estimate_all(model, Settings(estimators, ROBUST, **settings)))
    findings = rows.run(
        infer(model, estimates.settings, Questions(hypotheses=hypotheses, figures=False), estimates.found)
    )
    statistics = {(s.estimator, s.term): s for s in findings.statistics if s.test == "wald"}
    return estimates.found, statistics, {w.term: w.reason for w in findings.withheld if w.name == "wald"}, findings


@pytest.mark.parametrize("small_sample", [False, True])
def test_each_hypothesis_and_all_together_for_each_estimator(small_sample):
    estimates, found, withheld, _ = run((FIRST, SECOND), ("2sls", "liml"), small_sample=small_sample)
    assert len(found) == 6 and not withheld
    for estimate in estimates[:2]:
        gaps = estimate.values[2:4] - [0.2, 0.3]
        wald = gaps @ np.linalg.solve(estimate.covariance[2:4, 2:4], gaps)
        joint = found[estimate.estimator, "p1 = 0.2; p2 = 0.3"]
        assert found[estimate.estimator, "p1 = 0.2"].statistic == approx((gaps[0] / estimate.std_errors[2]) ** 2)
        assert joint.p_value == approx(stats.f.sf(wald / 2, 2, 146) if small_sample else stats.chi2.sf(wald, 2))
        assert (joint.equation, joint.distribution) == ("a", "F" if small_sample else "chi2")


def test_a_hypothesis_across_equations_needs_their_joint_covariance():
    (joint, *_), found, withheld, _ = run((ACROSS,), ("2sls", "liml"))
    weights = np.array([0, 0, 0, 1, 0, -1])
    assert found["2sls", ACROSS.text].statistic == approx(
        (weights @ joint.values) ** 2 / (weights @ joint.covariance @ weights)
    )
    assert found["2sls", ACROSS.text].equation == ""
    assert withheld[ACROSS.text].startswith("with liml, the equations are estimated one at a time")


def test_degrees_of_freedom_follow_the_rank():
    assert run((FIRST, SECOND, SUM))[1]["2sls", "p1 = 0.2; p2 = 0.3; p1 + p2 = 0.5"].df1 == 2
    other = Linear("p1 = 0", FIRST.weights, 0)
    assert "contradicts" in run((FIRST, other))[2]["p1 = 0.2; p1 = 0"]


def test_an_imposed_hypothesis_is_withheld_and_the_other_tests_ignore_the_restrictions():
    _, found, withheld, findings = run((SUM, FIRST), restrictions=(SUM,))
    assert withheld == {SUM.text: "the restrictions impose it"}
    assert found["2sls", f"{SUM.text}; {FIRST.text}"].statistic == approx(found["2sls", FIRST.text].statistic)
    assert findings.statistics[0] == run(())[3].statistics[0]
    assert any("without the restrictions" in note.text for note in findings.notes)


def test_an_unknown_term_is_refused():
    with pytest.raises(SimeqError, match=r'hypotheses: "p11 = 0" names p11.*Did you mean "p1"'):
        run((Linear("p11 = 0", (("a", "p11", 1),), 0),))
