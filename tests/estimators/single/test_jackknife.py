"""JIVE and HFUL against their definitions on the rows."""

from dataclasses import replace

import numpy as np
import pytest
from inference.dense import CLASSICAL, CLUSTER, DEPENDENT, ROBUST, projector, simulated
from pytest import approx

from simeq.shared.settings import Covariance


def left_out(case):
    z, x = case.instruments, case.regressors
    return np.array([z[t] @ np.linalg.lstsq(np.delete(z, t, 0), np.delete(x, t, 0))[0] for t in range(case.n_obs)])


@pytest.mark.parametrize("covariance", [CLASSICAL, Covariance("bekker"), *DEPENDENT])
def test_jive_matches_a_first_stage_refitted_without_each_row(covariance):
    case = simulated(2, 6)
    x, predicted = case.regressors, left_out(case)
    bread = np.linalg.inv(predicted.T @ x)
    (found,) = case.estimates("jive", covariance=covariance).found
    assert found.values == approx(bread @ predicted.T @ case.y)
    residual = case.y - x @ found.values
    meat = case.meat(predicted * residual[:, None], covariance)
    if covariance == CLASSICAL:
        meat = np.mean(residual**2) * predicted.T @ predicted
    elif covariance.kind == "bekker":
        p = projector(case.instruments)
        pairs = x * (residual / (1 - np.diag(p)))[:, None]
        meat += pairs.T @ (p - np.diag(np.diag(p))) ** 2 @ pairs
    assert found.covariance == approx(bread @ meat @ bread.T)


@pytest.mark.parametrize("covariance", [CLASSICAL, ROBUST])
def test_hful_matches_the_papers_formulas(covariance):
    case = simulated(2, 12, strength=0.2)
    x, y, p = case.regressors, case.y, projector(case.instruments)
    off_diagonal, both = p - np.diag(np.diag(p)), np.column_stack([y, x])
    least = np.linalg.eigvals(np.linalg.solve(both.T @ both, both.T @ off_diagonal @ both)).real.min()
    alpha = (least - (1 - least) / 150) / (1 - (1 - least) / 150)
    bread = np.linalg.inv(x.T @ off_diagonal @ x - alpha * x.T @ x)
    values = bread @ (x.T @ off_diagonal @ y - alpha * x.T @ y)
    residual = y - x @ values
    purged = x - np.outer(residual, residual @ x) / (residual @ residual)
    own, fitted = purged * residual[:, None], p @ purged * residual[:, None]
    cross = own.T @ (np.diag(p)[:, None] * fitted)
    (found,) = case.estimates("hful", covariance=covariance).found
    assert found.values == approx(values)
    assert found.covariance == approx(bread @ (fitted.T @ fitted - cross - cross.T + own.T @ p**2 @ own) @ bread)
    assert found.fit[-1] == ("y", "alpha", approx(alpha))


@pytest.mark.parametrize("name", ["jive", "hful"])
@pytest.mark.parametrize("role", ["w2", "z5"])
def test_a_row_with_leverage_one_changes_little(name, role):
    case = simulated()
    (found,) = case.but(**{role: np.eye(150)[0]}).estimates(name, covariance=ROBUST).found
    shorter = replace(case, data={term: column[1:] for term, column in case.data.items()}, clusters={})
    (expected,) = shorter.estimates(name, covariance=ROBUST).found
    assert found.values[-1] == approx(expected.values[-1], abs=0.2 * expected.std_errors[-1])
    assert np.isfinite(found.std_errors).all()


@pytest.mark.parametrize("name", ["jive", "hful"])
def test_units_and_origins_do_not_matter(name):
    case = simulated().but(z5=np.eye(150)[0])
    moved = case.but(y=1e9 * case.y, p1=1e-9 * (case.data["p1"] + 1e3), w1=case.data["w1"] + 1e7)
    (found,), (expected,) = (each.estimates(name, covariance=ROBUST).found for each in (moved, case))
    assert found.values[1:] / [1e9, 1e18] == approx(expected.values[1:])
    assert found.std_errors[1:] / [1e9, 1e18] == approx(expected.std_errors[1:])


@pytest.mark.parametrize("name", ["jive", "hful"])
def test_clusters_get_the_small_sample_factor_and_a_caveat(name):
    plain, small = (simulated().estimates(name, covariance=CLUSTER, small_sample=s).found[0] for s in (False, True))
    assert small.covariance == approx(plain.covariance * 50 / 49 * 149 / 147) and small.df == {"y": 49}
    assert "one row at a time" in plain.notes[0].text
