"""Two-step GMM and CUE against their definitions on the rows."""

from dataclasses import replace

import numpy as np
import pytest
from inference.dense import CLASSICAL, CLUSTER, DEPENDENT, HAC, ROBUST, projector, simulated
from pytest import approx
from scipy.optimize import minimize

from simeq.estimators.single import gmm
from simeq.shared.settings import Linear


def weight(case, coefficients, covariance):
    z = case.instruments
    return z @ np.linalg.solve(case.meat(z * (case.y - case.regressors @ coefficients)[:, None], covariance), z.T)


def criterion(coefficients, case, covariance):
    residual = case.y - case.regressors @ coefficients
    moments = case.instruments.T @ residual
    return moments @ np.linalg.solve(case.meat(case.instruments * residual[:, None], covariance), moments)


@pytest.mark.parametrize("covariance", DEPENDENT)
def test_two_step_matches_its_definition(covariance):
    case = simulated(2, 4)
    x = case.regressors
    weights = weight(case, np.linalg.lstsq(projector(case.instruments) @ x, case.y)[0], covariance)
    influence = weights @ x @ np.linalg.inv(x.T @ weights @ x)
    (found,) = case.estimates("gmm", covariance=covariance).found
    assert found.values == approx(influence.T @ case.y)
    assert found.covariance == approx(case.meat(influence * (case.y - x @ found.values)[:, None], covariance))


@pytest.mark.parametrize("covariance", DEPENDENT)
def test_cue_is_at_the_minimum_of_its_criterion(covariance):
    case = simulated(2, 4)
    start, found = case.estimates("2sls", "cue", covariance=covariance).found
    best = minimize(criterion, start.values, (case, covariance), method="BFGS", options={"gtol": 1e-7})
    assert found.values == approx(best.x, abs=1e-5)
    x = case.regressors
    assert found.covariance == approx(np.linalg.inv(x.T @ weight(case, found.values, covariance) @ x))
    assert found.fit[-1][1] == "iterations" and found.fit[-1][2] <= 10


@pytest.mark.parametrize("covariance", [ROBUST, CLUSTER])
@pytest.mark.parametrize("seed", range(6))
def test_cue_finds_the_deepest_valley_with_useless_instruments(seed, covariance):
    case = simulated(1, 4, strength=0.0, n_obs=90, seed=seed)
    (found,) = case.estimates("cue", covariance=covariance).found
    slopes = np.tan(np.linspace(-1.55, 1.55, 150))
    grid = [np.r_[np.linalg.lstsq(case.controls, case.y - slope * case.data["p1"])[0], slope] for slope in slopes]
    assert criterion(found.values, case, covariance) <= min(criterion(point, case, covariance) for point in grid)


def test_under_a_constant_variance_they_are_two_stage_and_liml():
    two_stage, liml, two_step, cue = simulated(2, 5).estimates("2sls", "liml", "gmm", "cue", small_sample=True).found
    assert two_step.values == approx(two_stage.values) and two_step.covariance == approx(two_stage.covariance)
    assert cue.values == approx(liml.values) and cue.df == two_step.df == {"y": 146}


def test_exactly_identified_they_are_two_stage():
    two_stage, *others = simulated(2, 2).estimates("2sls", "gmm", "cue", covariance=CLUSTER, small_sample=True).found
    for found in others:
        assert found.values == approx(two_stage.values) and found.covariance == approx(two_stage.covariance)
        assert found.df == {"y": 49}


@pytest.mark.parametrize(("name", "covariance"), [("gmm", HAC), ("cue", HAC), ("jive", ROBUST), ("hful", ROBUST)])
def test_a_restriction_is_a_substitution(name, covariance):
    case = simulated(2, 4)
    restriction = Linear("p1 + p2 = 1", (("y", "p1", 1), ("y", "p2", 1)), 1)
    (found,) = case.estimates(name, covariance=covariance, restrictions=(restriction,)).found
    substituted = case.but(y=case.y - case.data["p2"], p1=case.data["p1"] - case.data["p2"], p2=None)
    (expected,) = substituted.estimates(name, covariance=covariance).found
    assert found.values == approx([*expected.values, 1 - expected.values[-1]])
    assert found.std_errors == approx([*expected.std_errors, expected.std_errors[-1]])


@pytest.mark.parametrize("name", ["gmm", "cue"])
def test_units_and_origins_do_not_matter(name):
    case = simulated()
    moved = case.but(y=1e9 * case.y, p1=1e-9 * case.data["p1"], w1=case.data["w1"] + 1e7, z1=1e9 * case.data["z1"])
    (found,), (expected,) = (each.estimates(name, covariance=CLUSTER).found for each in (moved, case))
    assert found.values[1:] / [1e9, 1e18] == approx(expected.values[1:])
    assert found.std_errors[1:] / [1e9, 1e18] == approx(expected.std_errors[1:])


def test_fewer_clusters_than_instruments_withholds_them():
    estimates = replace(simulated(), clusters={"group": np.arange(150) % 5}).estimates(
        "2sls", "gmm", "cue", covariance=CLUSTER
    )
    assert [found.estimator for found in estimates.found] == ["2sls"]
    assert all("fewer clusters (5) than instruments (6" in withheld.reason for withheld in estimates.withheld)


def test_a_dummy_for_one_row_removes_that_row():
    case = simulated()
    (found,) = case.but(w2=np.eye(150)[0]).estimates("gmm", covariance=ROBUST).found
    shorter = replace(case, data={name: column[1:] for name, column in case.data.items()}, clusters={})
    assert found.values[-1] == approx(shorter.estimates("gmm", covariance=ROBUST).found[0].values[-1])


@pytest.mark.parametrize("covariance", [CLASSICAL, ROBUST])
def test_an_exact_fit_is_recovered(covariance):
    case = simulated()
    estimates = case.but(y=2 * case.data["p1"] + 1).estimates("gmm", "cue", "jive", "hful", covariance=covariance)
    assert np.array([found.values for found in estimates.found]) == approx(np.tile([1, 0, 2], (4, 1)), abs=1e-10)


def test_cue_is_withheld_if_it_does_not_converge(monkeypatch):
    monkeypatch.setattr(gmm, "_MOST_ITERATIONS", 1)
    (withheld,) = simulated().estimates("cue", covariance=ROBUST).withheld
    assert "did not converge" in withheld.reason
