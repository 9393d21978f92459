"""What does not exist is withheld with its reason, and nothing depends on units or needs a second pass."""

from dataclasses import replace

import numpy as np
import pytest
from arrays_model import build
from inference.dense import CLASSICAL, CLUSTER, ROBUST, TWO_WAY, by_method, by_test, reasons, simulated
from pytest import approx

from simeq.catalogue.questions import Question
from simeq.catalogue.tests import TESTS, block_tests
from simeq.inference.run import infer
from simeq.moments.passes.tasks import Alike, Scores
from simeq.shared.settings import Alternative, Bootstrap, Covariance, Questions, Settings

BOTH = [CLASSICAL, ROBUST]
POWER = {"leak": Alternative({"z1": 0.1}, {"p1": 0.1})}


def answering(*questions):
    return {name for name, row in TESTS.items() if row.question in questions}


def checked(case, covariance, **questions):
    """Findings in which every test is either a finite number or withheld."""
    findings = case.findings(covariance, figures=True, bootstrap=Bootstrap(99), **questions)
    idle = {name for name, row in TESTS.items() if row.is_only_robust and covariance == CLASSICAL}
    assert {s.test for s in findings.statistics} | {w.name for w in findings.withheld} >= set(block_tests()) - idle
    assert all(np.isfinite(s.statistic) and 0 <= (s.p_value or 0) <= 1 for s in findings.statistics)
    assert not any(np.isnan(found.intervals).any() for found in findings.sets)
    assert all(np.isfinite([curve.x, curve.y]).all() for curve in findings.curves)
    return by_test(findings), reasons(findings), by_method(findings)


@pytest.mark.parametrize("covariance", BOTH)
def test_exact_identification_withholds_only_the_overidentification_tests(covariance):
    found, withheld, _ = checked(simulated(2, 2, 2), covariance)
    assert {name for name, reason in withheld.items() if "exactly identified" in reason} == answering(
        Question.OVERIDENTIFICATION
    )
    assert found["joint_lr"].statistic == approx(found["exog_lr"].statistic)
    assert found["clr"].statistic == approx(found["kleibergen_k"].statistic)


@pytest.mark.parametrize("covariance", BOTH)
def test_an_underidentified_equation_keeps_the_tests_that_need_no_estimate(covariance):
    found, withheld, _ = checked(simulated(3, 2), covariance, power=POWER)
    joint = {"joint_lr", "joint_lm", "joint_wald", "revankar_hartley"}
    assert bool(found.pop("wild_anderson_rubin", None)) == (covariance == ROBUST)
    assert set(found) == {"anderson_rubin", "anderson_rubin_wald", *joint, *(("first_stage_f", f"p{j}") for j in "123")}
    assert "3 endogenous regressors and 2 excluded instruments" in withheld["sargan"]
    assert found["joint_lr"].df1 == 2


@pytest.mark.parametrize("covariance", BOTH)
def test_no_excluded_instrument(covariance):
    found, withheld, sets = checked(simulated(1, 1).but(z1=None), covariance)
    assert not found and not sets and withheld["anderson_rubin"] == "no instrument is excluded"


@pytest.mark.parametrize("covariance", BOTH)
@pytest.mark.parametrize("n_obs", [5, 8])
def test_no_more_rows_than_instruments(n_obs, covariance):
    found, withheld, sets = checked(simulated(1, 6, n_obs=n_obs), covariance)
    assert not found and not sets and "rows exactly" in withheld["durbin"]


@pytest.mark.parametrize("covariance", BOTH)
def test_one_row_more_than_instruments(covariance):
    found, withheld, _ = checked(simulated(2, 6, n_obs=9), covariance)
    assert found["overid_ar_f"].df2 == 1 and "singular" in withheld["joint_lr"]


@pytest.mark.parametrize("covariance", BOTH)
def test_an_exact_fit_keeps_only_the_first_stage(covariance):
    case = simulated()
    found, withheld, sets = checked(case.but(y=2 * case.data["p1"] - case.data["w1"]), covariance, power=POWER)
    assert found["cragg_donald_f"].statistic == approx(by_test(case.findings())["cragg_donald_f"].statistic)
    assert not sets and all("fits exactly" in withheld[name] for name in ("sargan", "durbin", "anderson_rubin", "clr"))


@pytest.mark.parametrize("covariance", BOTH)
@pytest.mark.parametrize("offset", [0, 1e7])
def test_a_regressor_that_the_instruments_fit_is_a_control(offset, covariance):
    case = simulated(1, 4)
    whole = np.round(100 * case.data["z4"])  # so that the offset is added exactly
    found, withheld, sets = checked(case.but(p2=whole, z4=whole + offset), covariance)
    expected, _, expected_sets = checked(case.but(w2=whole, z4=None), covariance)
    for name in answering(Question.OVERIDENTIFICATION, Question.JOINT, Question.EXOGENEITY):
        if name != "overid_conservative_f":
            assert (found[name].statistic, found[name].df1) == (approx(expected[name].statistic), expected[name].df1)
    assert np.array(sets["anderson_rubin", "p1"]) == approx(np.array(expected_sets["anderson_rubin", "p1"]))
    assert "singular" in withheld["first_stage_f", "p2"]


@pytest.mark.parametrize("covariance", BOTH)
def test_the_only_regressor_is_fitted_exactly(covariance):
    case = simulated(1, 3)
    case = case.but(p1=case.data["z1"] + case.data["z2"], y=case.y - 0.3 * case.data["p1"])
    _, withheld, sets = checked(case, covariance)
    assert "predetermined" in withheld["durbin"] and "singular" in withheld["cragg_donald_f"]
    for (method, _), pieces in sets.items():
        for end in () if method.startswith(("region", "wild")) else filter(np.isfinite, np.ravel(pieces)):
            assert by_test(case.but(y=case.y - end * case.data["p1"]).findings(covariance))[method].p_value == approx(
                0.05
            )


@pytest.mark.parametrize("covariance", BOTH)
def test_regressors_linked_by_an_identity_lose_a_degree_of_freedom(covariance):
    """Card's experience is age less schooling."""
    case = simulated(1, 4)
    case = case.but(p2=3 * case.data["z4"] - case.data["p1"])
    found, _, _ = checked(case, covariance, power={"leak": Alternative({"z1": 0.1})})
    assert [found[name].df1 for name in ("overid_lr", "exog_lr", "joint_lr", "wu_hausman")] == [2, 1, 3, 1]
    nearly = case.but(p2=case.data["p2"] + 1e-6 * np.random.default_rng(1).normal(size=150)).findings(covariance)
    for name in ("overid_lr", "cragg_donald_f", "kleibergen_paap_f", "kleibergen_k", "clr", "koopmans_hood"):
        assert found[name].statistic == approx(by_test(nearly)[name].statistic, rel=1e-4)


@pytest.mark.parametrize("covariance", BOTH)
def test_an_identity_between_the_two_sides(covariance):
    case = simulated(1, 4)
    found, withheld, _ = checked(case.but(y=case.data["p1"] + case.data["z1"]), covariance)
    assert all("singular" in withheld[name] for name in ("joint_lr", "exog_lr", "revankar", "koopmans_hood"))
    assert "overid_lr" in found


@pytest.mark.parametrize("covariance", BOTH)
def test_instruments_that_are_exactly_uncorrelated(covariance):
    case = simulated(1, 3)
    useless = case.data["p1"] - case.instruments @ np.linalg.lstsq(case.instruments, case.data["p1"])[0]
    found, withheld, _ = checked(case.but(p1=useless), covariance)
    assert found["first_stage_f", "p1"].p_value == approx(1) and "uncorrelated" in withheld["sargan"]


def test_fewer_clusters_than_instruments():
    found, withheld, sets = checked(replace(simulated(1, 4), clusters={"group": np.arange(150) % 4}), CLUSTER)
    assert "fewer clusters (4) than instruments (6" in withheld["hansen_j"]
    for name in ("anderson_rubin", ("anderson_rubin", "p1"), ("first_stage_f", "p1"), "kleibergen_paap_lm"):
        assert "4 clusters" in withheld[name]
    assert set(sets) == {("wild_t", "p1")} and {"sargan", "exog_robust", "effective_f"} <= set(found)


def test_a_two_way_covariance_that_is_not_positive_definite():
    case = replace(simulated(1, 5), clusters={"group": np.arange(150) % 8, "period": np.arange(150) // 19})
    scores = case.excluded * (case.y - case.instruments @ np.linalg.lstsq(case.instruments, case.y)[0])[:, None]
    assert np.linalg.eigvalsh(case.meat(scores, TWO_WAY))[0] < 0
    _, withheld, sets = checked(case, TWO_WAY)
    assert "not positive definite" in withheld["anderson_rubin"] and not sets


def test_an_instrument_that_picks_out_one_row_has_no_robust_variance():
    case = simulated(1, 1)
    _, withheld, _ = checked(case.but(z1=np.eye(150)[0], z2=np.eye(150)[1], w1=np.arange(150) > 1), ROBUST)
    assert "not positive definite" in withheld["first_stage_f", "p1"] and "not positive" in withheld["effective_f"]


def test_absorbed_effects_count_as_controls():
    model, rows = simulated().model()
    model = replace(model, sample=replace(model.sample, absorbed=75))
    found = by_test(rows.run(infer(model, Settings(), Questions(figures=False), [])))
    assert found["basmann_f"].df2 == found["anderson_rubin"].df2 == 144 - 75


def test_a_plain_regression_gets_nothing():
    findings = simulated(1, 1).but(p1=None, z1=None).findings(ROBUST, figures=True)
    assert not any(vars(findings).values())


def test_instruments_without_endogenous_regressors_get_the_f_test_of_their_exclusion():
    case = simulated()
    findings, expected = case.but(p1=None).findings(figures=True), by_test(case.findings())["anderson_rubin"]
    assert by_test(findings)["basmann_f"].statistic == approx(expected.statistic)
    assert not findings.withheld and not findings.sets


@pytest.mark.parametrize("covariance", [CLASSICAL, CLUSTER])
@pytest.mark.parametrize("n_regressors", [1, 2])
def test_nothing_depends_on_units_or_origins(n_regressors, covariance):
    case = simulated(n_regressors, 4, strength=0.9)
    data = case.data
    moved = case.but(
        y=1e9 * data["y"], p1=1e-9 * data["p1"], w1=data["w1"] + 1e7, z1=1e9 * data["z1"], z2=data["z2"] + 1e7
    )
    (found, withheld, sets), expected = checked(moved, covariance), checked(case, covariance)
    assert {name: s.statistic for name, s in found.items()} == approx(
        {n: s.statistic for n, s in expected[0].items()}, rel=1e-5
    )
    assert withheld == expected[1] and set(sets) == set(expected[2])
    for (method, term), pieces in sets.items():
        if term == "p1":
            unit = 1e9 if method in ("region_c", "region_d") else 1e18
            assert np.array(pieces) / unit == approx(np.array(expected[2][method, term]), rel=1e-5)


@pytest.mark.parametrize("covariance", [CLASSICAL, Covariance("bekker"), CLUSTER])
def test_a_system_with_blocks_asks_for_the_rows_once(covariance):
    case = simulated(2, 5)
    equations = {"a": ("y", "Intercept", "p1", "p2"), "b": ("p1", "Intercept", "p2", "w1")}
    model, rows = build(case.data, equations, ["p2"], case.named("z"), case.clusters)
    task = infer(model, Settings((), covariance), Questions(blocks={"both": ("a", "b")}, power=POWER), [])
    requests = next(task)
    assert all(isinstance(request, Scores) and request.covariance == covariance for request in requests)

    def answers():
        return (yield requests)

    with pytest.raises(StopIteration):
        while True:
            requests = task.send(rows.run(answers()))
            assert all(isinstance(request, Alike) for request in requests)
