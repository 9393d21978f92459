"""The sentences at the head of a model follow from its results."""

from dataclasses import replace

import pytest
from report.samples import examined, model, statistic, system

from simeq.report.content.sentences import remarks
from simeq.shared.results import ConfidenceSet, Withheld


def said(result, warnings_only=False):
    return " ".join(remark.text for remark in remarks(result) if remark.is_warning or not warnings_only)


def strength(value):
    return statistic("cragg_donald_f", value, critical_value=19.93)


def interval(method, *intervals):
    return ConfidenceSet("y", "p", method, 0.95, intervals)


def test_the_first_estimator_that_uses_the_instruments_leads():
    assert said(model()) == "2SLS puts the coefficient of p at 0.600 (95% interval [0.208, 0.992])."


def test_weak_instruments_name_the_set_to_trust():
    sets = [interval("anderson_rubin", (0, 2)), interval("clr", (0.25, 1.5))]
    weak = said(model(statistics=[strength(19.9)], sets=sets), warnings_only=True)
    assert "may be weak (Cragg–Donald F 19.90, critical value 19.93)" in weak
    assert "Conditional LR set" in weak
    assert "Conditional LR set, [0.250, 1.500] for p" in said(model(statistics=[strength(19.9)], sets=sets))
    assert said(model(statistics=[strength(20)], sets=sets), warnings_only=True) == ""


def test_under_a_robust_covariance_only_robust_tests_speak():
    text = said(examined())
    assert "may be weak (Effective F 4.00" in text
    assert "not rejected at 5% (Hansen J, p = 0.260). That does not prove" in text
    assert "cannot bound the coefficient of p" in text
    assert "Sargan" not in text
    assert "Not every test agrees" not in text


def test_a_classical_test_that_must_stand_in_is_marked():
    result = model(covariance="robust", statistics=[statistic("sargan", 7, 0.008, assumes_constant_variance=True)])
    assert "rejected at 5% (Sargan, p = 0.008, assuming constant variance)" in said(result, warnings_only=True)


def test_a_robust_set_for_one_of_several_regressors_states_its_condition():
    tests = [strength(2), statistic("anderson_rubin", 5, 0.02)]
    result = model(covariance="robust", statistics=tests, sets=[interval("anderson_rubin", (0, 2))])
    assert "provided that" not in said(result)
    several = replace(result, equations=(replace(result.equations[0], endogenous=("p", "x")),))
    assert "provided that those for the other regressors are strong" in said(several)


def test_strong_first_stages_do_not_vouch_for_several_regressors():
    tests = [statistic("first_stage_f", 90, term=term) for term in "px"]
    assert "weak instruments" not in said(model(statistics=tests))


def test_an_empty_set_is_not_read_as_precision():
    text = said(model(statistics=[strength(2)], sets=[interval("anderson_rubin")]))
    assert "no sign of precision. A valid model gives one in up to 5% of samples" in text


@pytest.mark.parametrize(("level", "verdict"), [(0.95, "are not rejected at 5%"), (0.9, "are rejected at 10%")])
def test_verdicts_follow_the_level(level, verdict):
    result = model(statistics=[statistic("overid_lr", 3.2, 0.07)])
    assert verdict in said(replace(result, description=replace(result.description, level=level)))


@pytest.mark.parametrize(("other", "is_told"), [("sargan", True), ("overid_conservative_f", False)])
def test_disagreement_among_tests_is_told(other, is_told):
    result = model(statistics=[statistic("overid_lr", 4, 0.045), statistic(other, 3.5, 0.06)])
    assert ("Not every test agrees" in said(result)) == is_told


def test_exact_identification_is_not_taken_for_support():
    assert "in demand and supply, the instruments' validity is assumed and cannot be tested" in said(system())


@pytest.mark.parametrize(("root", "words"), [(0.9996, "root is 0.99960"), (1 - 1e-15, "not stable"), (1.2, "1.200")])
def test_stability(root, words):
    assert words in said(system(largest_root=root), warnings_only=root > 0.9999)


def test_autoregressive_errors_silence_the_tests_that_assume_none():
    def reading(p):
        tests = [statistic("overid_lr", 30, 1e-6), statistic("no_autoregression", 1, p, equation="")]
        return said(model(estimators=("2sls", "cifida"), statistics=tests))

    assert reading(0.001).startswith("CIFIDA puts")
    assert "overidentifying" not in reading(0.001)
    assert "overidentifying" in reading(0.5)


def test_an_estimator_that_failed_is_a_warning():
    result = model(withheld=[Withheld("y", "cue", "it did not converge"), Withheld("y", "sargan", "no reason")])
    assert said(result, warnings_only=True) == "CUE gives no estimate: it did not converge."


def test_a_test_that_ignores_the_covariance_blames_no_instrument():
    result = model(covariance="robust", statistics=[statistic("overid_lr", 70, 1e-9, assumes_constant_variance=True)])
    assert "That says little" in said(result) and "may be invalid" not in said(result)
