"""The measures of instrument strength and their critical values."""

import numpy as np
import pytest
from inference.dense import CLUSTER, DEPENDENT, ROBUST, annihilator, by_test, projector, roots, simulated
from pytest import approx
from scipy.linalg import sqrtm

from simeq.inference.strength.critical_values import bias_in_closed_form, montiel_olea_pflueger, stock_yogo


def test_classical_statistics_match_their_definitions():
    case = simulated(2, 5)
    found, (first, second) = by_test(case.findings()), case.endogenous.T
    inside, outside = projector(case.excluded), annihilator(case.instruments)
    purged = first - second * (second @ inside @ first) / (second @ inside @ second)
    smallest = roots(case.endogenous, case.controls, case.instruments)[0][0]
    assert found["first_stage_f", "p1"].statistic == approx(
        first @ inside @ first / 5 / (first @ outside @ first / 143)
    )
    conditional = found["sanderson_windmeijer_f", "p1"]
    assert conditional.statistic == approx(purged @ inside @ purged / 4 / (purged @ outside @ purged / 143))
    assert (conditional.df1, conditional.df2, conditional.critical_value) == (4, 143, 24.58)
    assert found["cragg_donald_f"].statistic == approx(smallest * 143 / 5)
    assert (found["anderson_lm"].statistic, found["anderson_lm"].df1) == (approx(150 * smallest / (1 + smallest)), 4)
    assert (found["cragg_donald_f"].critical_value, found["first_stage_f", "p1"].critical_value) == (19.45, None)


@pytest.mark.parametrize("covariance", DEPENDENT)
def test_one_regressor_under_the_models_covariance(covariance):
    case = simulated(1, 3)
    found, p = by_test(case.findings(covariance)), case.data["p1"]
    for name in (("first_stage_f", "p1"), ("sanderson_windmeijer_f", "p1"), "kleibergen_paap_f"):
        assert found[name].statistic == approx(case.wald(p, covariance) / 3)
        assert found[name].critical_value is None and "the effective F" in found[name].note
    meat = case.meat(case.excluded * (annihilator(case.instruments) @ p)[:, None], covariance)
    trace = np.trace(np.linalg.solve(case.excluded.T @ case.excluded, meat))
    assert found["effective_f"].statistic == approx(p @ projector(case.excluded) @ p / trace)


@pytest.mark.parametrize("covariance", [ROBUST, CLUSTER])
def test_kleibergen_paap_matches_the_singular_value_form(covariance):
    case = simulated(3, 5)
    p = annihilator(case.controls) @ case.endogenous
    z = case.excluded @ np.linalg.inv(sqrtm(case.excluded.T @ case.excluded))
    p = p @ np.linalg.inv(sqrtm(p.T @ p))
    left, _, right = np.linalg.svd(z.T @ p)
    selector = np.kron(right[-1:], left[:, 2:].T)
    gap = selector @ (z.T @ p).ravel(order="F")

    def rank_statistic(errors):
        meat = case.meat(np.hstack([z * error[:, None] for error in errors.T]), covariance)
        return gap @ np.linalg.solve(selector @ meat @ selector.T, gap)

    found = by_test(case.findings(covariance))
    assert (found["kleibergen_paap_lm"].statistic, found["kleibergen_paap_lm"].df1) == (approx(rank_statistic(p)), 3)
    assert found["kleibergen_paap_f"].statistic == approx(rank_statistic(annihilator(z) @ p) / 5)


@pytest.mark.parametrize(("covariance", "factor", "df"), [(ROBUST, 150 / 144, 144), (CLUSTER, 50 / 49 * 149 / 144, 49)])
def test_small_sample_corrects_the_f_statistics(covariance, factor, df):
    plain, small = (by_test(simulated().findings(covariance, small_sample)) for small_sample in (False, True))
    for name in (("first_stage_f", "p1"), "kleibergen_paap_f", "effective_f", "anderson_rubin_wald"):
        assert small[name].statistic == approx(plain[name].statistic / factor)
    assert (plain["anderson_rubin_wald"].df2, small["anderson_rubin_wald"].df2) == (144, df)


@pytest.mark.parametrize(
    ("regressors", "instruments", "values"),
    [
        (1, 1, [16.38, 16.38]),
        (1, 3, [22.30, 9.08, 6.46]),
        (1, 30, [86.17, 11.32, 3.88]),
        (2, 2, [7.03, 7.03]),
        (2, 4, [16.87, 7.56, 4.72]),
        (3, 5, [6.61]),
        (3, 4, []),
        (2, 31, []),
        (4, 10, []),
    ],
)
def test_stock_and_yogos_tables_are_aligned(regressors, instruments, values):
    value, note = stock_yogo(regressors, instruments)
    assert value == (values[0] if values else None)
    assert [float(part.split(",")[0]) for part in note.split("above ")[1:]] == values


def test_the_closed_form_agrees_with_the_bias_table_and_extends_it():
    for instruments, tabulated in ((5, 10.83), (10, 11.49), (20, 11.45), (30, 11.32)):
        assert bias_in_closed_form(instruments) == approx(tabulated, abs=0.06)  # the table was simulated
    assert 10 < stock_yogo(1, 180)[0] < stock_yogo(1, 31)[0] < 11.32


def test_the_effective_f_has_the_published_value_for_one_instrument_and_never_a_larger_one():
    assert montiel_olea_pflueger(np.ones(1))[0] == approx(23.11, abs=0.005)
    assert montiel_olea_pflueger(np.ones(4))[0] < montiel_olea_pflueger(np.array([1.0, 1, 1, 9]))[0] < 23.11


@pytest.mark.parametrize("covariance", DEPENDENT)
def test_the_effective_fs_critical_value_is_that_for_2sls(covariance):
    case = simulated(1, 4, seed=1)
    basis, errors = np.linalg.qr(case.excluded)[0], annihilator(case.instruments) @ np.c_[case.y, case.endogenous]
    meat = case.meat(np.hstack([basis * error[:, None] for error in errors.T]), covariance)
    first, cross, second = meat[:4, :4], (meat[:4, 4:] + meat[4:, :4]) / 2, meat[4:, 4:]

    def bias(beta):
        roots = np.linalg.eigvalsh(cross - beta * second)
        scale = np.sqrt(np.trace(second) * np.trace(first - 2 * beta * cross + beta**2 * second))
        return np.abs(roots.sum() - 2 * roots[[0, -1]]).max() / scale

    worst, variances = max(map(bias, np.tan(np.linspace(-1.5707, 1.5707, 4001)))), np.linalg.eigvalsh(second)
    found = by_test(case.findings(covariance))["effective_f"]
    assert found.critical_value == approx(montiel_olea_pflueger(variances, worst)[0], rel=1e-5)
    assert f"simplified value is {montiel_olea_pflueger(variances)[0]:.2f}" in found.note


@pytest.mark.parametrize(("n_excluded", "value"), [(1, 23.11), (2, 3.00), (3, 8.53)])
def test_under_a_constant_variance_the_worst_bias_is_nagars(n_excluded, value):
    """B = |K₂ − 2|/K₂, so the value is the 95% point of χ²(K₂, 10 |K₂ − 2|)/K₂."""
    assert by_test(simulated(1, n_excluded).findings())["effective_f"].critical_value == approx(value, abs=0.005)
