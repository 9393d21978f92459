"""Anderson–Rubin, K and CLR, and that each set holds exactly what its test accepts."""

from dataclasses import replace

import numpy as np
import pytest
from inference.dense import (
    CLASSICAL,
    CLUSTER,
    DEPENDENT,
    HAC,
    ROBUST,
    annihilator,
    by_method,
    by_test,
    holds,
    projector,
    reasons,
    roots,
    simulated,
)
from pytest import approx
from scipy import integrate, stats

from simeq.inference.weak_instruments.clr import conditional_p_value


def p_value_at(case, name, value, covariance=CLASSICAL):
    return by_test(case.but(y=case.y - value * case.data["p1"]).findings(covariance))[name].p_value


def finite_ends(intervals):
    return [end for piece in intervals for end in piece if np.isfinite(end)]


def test_statistics_match_their_definitions():
    case = simulated(2, 5, strength=0.2)
    found, y = by_test(case.findings()), case.y
    inside, outside = projector(case.excluded), annihilator(case.instruments)
    variance = y @ outside @ y / 143
    purged = case.endogenous - np.outer(y, y @ outside @ case.endogenous) / (y @ outside @ y)
    smallest = roots(np.column_stack([y, case.endogenous]), case.controls, case.instruments)[0][0]
    statistic, strength = (
        y @ inside @ y / variance - 143 * smallest,
        143 * roots(purged, case.controls, case.instruments)[0][0],
    )
    assert found["anderson_rubin"].statistic == approx(y @ inside @ y / 5 / variance)
    assert found["kleibergen_k"].statistic == approx(y @ projector(inside @ purged) @ y / variance)
    assert found["clr"].statistic == approx(statistic)
    assert found["clr"].p_value == approx(conditional_p_value(statistic, strength, 2, 3))


@pytest.mark.parametrize("surplus", [1, 2, 7, 179])
@pytest.mark.parametrize("strength", [0.01, 3, 200, 1e5])
@pytest.mark.parametrize("statistic", [0.05, 4, 60])
def test_the_conditional_p_value_matches_adaptive_quadrature(statistic, strength, surplus):
    def integrand(root):
        return 2 * stats.norm.pdf(root) * stats.chi2.sf((statistic + strength) * (1 - root**2 / statistic), surplus)

    edge = np.sqrt(statistic)
    breaks = edge * (1 - np.logspace(-7, -1, 4))
    expected = stats.chi2.sf(statistic, 1) + integrate.quad(integrand, 0, edge, points=breaks, epsabs=0, epsrel=1e-9)[0]
    assert conditional_p_value(statistic, strength, 1, surplus) == approx(expected, rel=1e-7, abs=0)


def test_the_conditional_distribution_lies_between_two_chi_squares():
    assert conditional_p_value(7, 0, 2, 3) == approx(stats.chi2.sf(7, 5))
    assert conditional_p_value(7, 1e14, 2, 3) == approx(stats.chi2.sf(7, 2))


@pytest.mark.parametrize("covariance", [CLASSICAL, *DEPENDENT])
def test_sets_end_where_their_tests_turn(covariance):
    case = simulated(1, 2, strength=0.2, seed=2)
    swapped = case.but(y=case.data["p1"], p1=case.y)
    at_infinity = by_test(swapped.findings(covariance))["anderson_rubin"].p_value
    shapes = []
    for size in (1.5 * at_infinity, 0.999 * at_infinity, 1e-12):
        sets = by_method(case.findings(covariance, level=1 - size))
        shapes.append((len(sets["anderson_rubin", "p1"]), len(finite_ends(sets["anderson_rubin", "p1"]))))
        for (method, _), intervals in sets.items():
            ends = finite_ends(intervals)
            assert [p_value_at(case, method, end, covariance) for end in ends] == approx([size] * len(ends))
            assert holds(intervals, 0.3) == (p_value_at(case, method, 0.3, covariance) >= size)
    assert shapes == [(1, 2), (2, 2), (1, 0)]  # an interval, two rays, the line


@pytest.mark.parametrize("covariance", [CLASSICAL, ROBUST, CLUSTER, HAC])
@pytest.mark.parametrize(("n_regressors", "strength"), [(1, 0.08), (1, 0.4), (2, 0.6)])
def test_sets_hold_all_that_the_curves_accept(n_regressors, strength, covariance):
    findings = simulated(n_regressors, 4, strength, seed=3).findings(covariance, figures=True)
    sets = by_method(findings)
    assert len(findings.curves) == n_regressors * (1 if (n_regressors, covariance) == (2, CLASSICAL) else 3)
    for curve in findings.curves:
        clear = np.abs(curve.y - 0.05) > 1e-6
        assert [holds(sets[curve.label, curve.term], x) for x in curve.x[clear]] == list(curve.y[clear] > 0.05)


def test_a_robust_set_misses_no_piece():
    values, counts = np.tan(np.linspace(-1.57, 1.57, 301)), set()
    for seed in range(25):
        case = simulated(1, 3, strength=0.1, n_obs=40, seed=seed)
        case = replace(case, clusters={"group": np.arange(40) // 4})
        pieces = by_method(case.findings(CLUSTER, level=0.8))["anderson_rubin", "p1"]
        statistics = np.array([case.score(case.y - value * case.data["p1"], CLUSTER) for value in values])
        assert [holds(pieces, value) for value in values] == list(statistics / 3 <= stats.f.ppf(0.8, 3, 35))
        counts.add(len(finite_ends(pieces)))
    assert counts >= {0, 2, 4}  # four ends are more than a quadratic has


def test_the_k_set_finds_a_second_piece_that_is_very_narrow():
    case = simulated(1, 3, strength=30)
    pieces = by_method(case.findings())["kleibergen_k", "p1"]
    ((low, high),) = (piece for piece in pieces if not holds([piece], 0.3))
    assert high - low < 1e-2 * abs(low)
    assert [p_value_at(case, "kleibergen_k", end) for end in (low, high)] == approx([0.05, 0.05], rel=1e-4)


@pytest.mark.parametrize("covariance", DEPENDENT)
def test_the_robust_test_has_a_score_form_and_a_wald_form(covariance):
    case = simulated(2, 3)
    found = by_test(case.findings(covariance))
    assert found["anderson_rubin"].statistic == approx(case.score(case.y, covariance) / 3)
    assert found["anderson_rubin_wald"].statistic == approx(case.wald(case.y, covariance) / 3)
    assert by_test(case.findings(covariance, small_sample=True))["anderson_rubin"] == found["anderson_rubin"]
    assert found["clr"].assumes_constant_variance and not found["anderson_rubin"].assumes_constant_variance


@pytest.mark.parametrize("strength", [1e3, 1e6])
def test_a_robust_set_keeps_its_digits_with_a_nearly_exact_first_stage(strength):
    case = simulated(1, 3, strength)
    ((low, high),) = by_method(case.findings(ROBUST))["anderson_rubin", "p1"]
    assert [p_value_at(case, "anderson_rubin", end, ROBUST) for end in (low, high)] == approx([0.05, 0.05], rel=1e-5)


@pytest.mark.parametrize("covariance", [CLASSICAL, ROBUST])
def test_an_invalid_instrument_empties_the_set(covariance):
    case = simulated()
    assert by_method(case.but(y=case.y + 2 * case.data["z1"]).findings(covariance))["anderson_rubin", "p1"] == ()


def test_the_subvector_set_ends_where_the_other_regressors_liml_rejects():
    case = simulated(3, 6, strength=1, seed=2)
    ends = finite_ends(by_method(case.findings())["anderson_rubin", "p2"])
    others = [case.data["p1"], case.data["p3"]]
    for end in ends:
        terms = np.column_stack([case.y - end * case.data["p2"], *others])
        assert roots(terms, case.controls, case.instruments)[0][0] * 142 / 4 == approx(stats.f.isf(0.05, 4, 142))
    assert len(ends) == 2


def test_the_robust_subvector_set_ends_where_the_other_regressors_gmm_rejects():
    case = simulated(2, 4, strength=0.8)
    findings, z, other = case.findings(CLUSTER), case.excluded, case.data["p2"]
    ends = finite_ends(by_method(findings)["anderson_rubin", "p1"])
    for end in ends:
        target = case.y - end * case.data["p1"]
        residual = target - other * (other @ projector(z) @ target) / (other @ projector(z) @ other)
        meat = case.meat(z * (annihilator(case.controls) @ residual)[:, None], CLUSTER)
        weight = z @ np.linalg.solve(meat, z.T)
        least = target @ weight @ target - (other @ weight @ target) ** 2 / (other @ weight @ other)
        assert least / 3 == approx(stats.f.isf(0.05, 3, 144))
    assert len(ends) == 2 and "to be strong" in findings.notes[0].text


def test_sets_that_would_not_be_robust_are_withheld():
    one = simulated().findings(ROBUST, figures=True)
    assert set(by_method(one)) == {(name, "p1") for name in ("anderson_rubin", "kleibergen_k_robust", "clr_robust")}
    assert set(reasons(one)) == {("kleibergen_k", "p1"), ("clr", "p1")}
    weak = simulated(2, 4, strength=0.02).findings(ROBUST)
    assert not weak.sets and "needs strong instruments" in reasons(weak)["anderson_rubin", "p1"]


@pytest.mark.parametrize("covariance", [CLASSICAL, ROBUST])
def test_the_surface_is_the_joint_test(covariance):
    case = simulated(2, 4)
    (surface,) = case.findings(covariance, figures=True).surfaces
    shifted = case.but(y=case.y - surface.x[25] * case.data["p1"] - surface.y[33] * case.data["p2"])
    assert surface.p_values[33, 25] == approx(by_test(shifted.findings(covariance))["anderson_rubin"].p_value)
