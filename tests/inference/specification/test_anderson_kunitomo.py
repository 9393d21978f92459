"""The ten tests and their named cases, against the formulas on T × T matrices."""

import numpy as np
import pytest
from arrays_model import build
from inference.dense import DEPENDENT, annihilator, by_test, projector, reasons, roots, simulated
from pytest import approx
from scipy import stats

from simeq.errors import SimeqError
from simeq.inference.run import infer
from simeq.shared.settings import Alternative, Questions, Settings


def restricted_prediction(terms, residuals, instruments):
    inside, outside = projector(instruments), annihilator(instruments)
    return inside @ (
        terms - residuals @ np.linalg.solve(residuals.T @ outside @ residuals, residuals.T @ outside @ terms)
    )


def ten_tests(left, free, tested, controls, instruments):
    n_obs, count = left.shape
    right = np.hstack([free, tested])
    terms, first = np.hstack([left, right]), np.hstack([left, free])
    inside, outside = projector(instruments) - projector(controls), annihilator(instruments)
    values, vectors = roots(terms, controls, instruments)
    starred, starred_vectors = roots(first, np.hstack([controls, tested]), np.hstack([instruments, tested]))
    values, starred = values[:count], starred[:count]

    two_stage = left - right @ np.linalg.solve(right.T @ inside @ right, right.T @ inside @ left)
    null = annihilator(controls, tested) @ first @ starred_vectors[:, :count]
    fitted = np.hstack([restricted_prediction(free, null, np.hstack([instruments, tested])), tested, controls])
    gain = projector(fitted, outside @ tested) - projector(fitted)

    liml = annihilator(controls) @ terms @ vectors[:, :count]
    predicted = restricted_prediction(right, liml, instruments)
    omega, spread = (right - predicted).T @ (right - predicted) / n_obs, annihilator(controls) @ predicted
    rows, eta = omega[free.shape[1] :], tested.T @ liml / n_obs
    middle = rows[:, free.shape[1] :] + rows @ np.linalg.solve(spread.T @ spread / n_obs, rows.T)
    sums = {
        "overid_lr": np.log1p(values).sum(),
        "overid_lm": (values / (1 + values)).sum(),
        "overid_wald": np.trace(np.linalg.solve(two_stage.T @ outside @ two_stage, two_stage.T @ inside @ two_stage)),
        "overid_wald_liml": values.sum(),
        "joint_lr": np.log1p(starred).sum(),
        "joint_lm": (starred / (1 + starred)).sum(),
        "joint_wald": starred.sum(),
        "exog_lr": np.log((1 + starred) / (1 + values)).sum(),
        "exog_lm": np.trace(np.linalg.solve(null.T @ null, null.T @ gain @ null)),
        "exog_wald": np.trace(np.linalg.solve(liml.T @ liml / n_obs, eta.T @ np.linalg.solve(middle, eta))),
    }
    return {name: n_obs * value for name, value in sums.items()}


def pair(case, second=("q", "Intercept", "p1", "p2", "z5"), **questions):
    noise = np.random.default_rng(1).normal(size=case.n_obs)
    data = {"q": 0.5 * case.y - case.data["p2"] + case.data["z5"] + noise, **case.data}
    equations = {"a": ("y", "Intercept", "w1", "p1", "p2"), "b": second}
    model, rows = build(data, equations, ["p1", "p2"], case.named("z"))
    return data, rows.run(infer(model, Settings(), Questions(blocks={"both": ("a", "b")}, **questions), []))


@pytest.mark.parametrize("n_free", [0, 1, 2])
def test_one_equation_matches_the_dense_formulas(n_free):
    case = simulated(3, 6)
    found = by_test(case.findings(exogeneity=tuple(case.named("p")[n_free:])))
    free, tested = np.split(case.endogenous, [n_free], axis=1)
    for name, value in ten_tests(case.y[:, None], free, tested, case.controls, case.instruments).items():
        df = {"overid": 3, "exog": 3 - n_free, "joint": 6 - n_free}[name.split("_")[0]]
        assert (found[name].statistic, found[name].df1) == (approx(value), df), name
        assert found[name].p_value == approx(stats.chi2.sf(value, df))
    assert ("revankar_hartley" in found) == (n_free == 0)


@pytest.mark.parametrize("n_free", [0, 1])
def test_a_block_matches_the_dense_formulas(n_free):
    case = simulated(2, 6)
    data, findings = pair(case, exogeneity=("p1", "p2")[n_free:])
    found, controls = by_test(findings, "both"), np.column_stack([case.controls, data["z5"]])
    free, tested = np.split(case.endogenous, [n_free], axis=1)
    left = np.column_stack([case.y, data["q"]])
    for name, value in ten_tests(left, free, tested, controls, case.instruments).items():
        assert found[name].statistic == approx(value), name
    assert [found[name].df1 for name in ("overid_lr", "exog_lr", "koopmans_hood")] == [6, 4 - 2 * n_free, 12]
    smallest = roots(np.hstack([left, case.endogenous]), controls, case.instruments)[0][:3]
    assert found["koopmans_hood"].statistic == approx(case.n_obs * np.log1p(smallest).sum())


def test_equations_that_share_a_left_side_are_a_block_of_their_distinct_terms():
    case = simulated(2, 6)
    found = by_test(pair(case, second=("y", "Intercept", "p2", "z5"))[1], "both")
    controls = np.column_stack([case.controls, case.data["z5"]])
    smallest = roots(np.column_stack([case.y, case.endogenous]), controls, case.instruments)[0][:2]
    assert (found["overid_wald_liml"].statistic, found["overid_wald_liml"].df1) == (approx(150 * smallest.sum()), 8)


def test_the_named_cases_are_the_control_function_regression():
    case = simulated(2, 5)
    found = by_test(case.findings())
    errors = annihilator(case.instruments) @ case.endogenous
    null, wider = (case.y @ annihilator(case.regressors, *more) @ case.y for more in ((), (errors,)))
    widest = case.y @ annihilator(case.instruments, case.endogenous) @ case.y
    assert found["durbin"].statistic == approx(150 * (null - wider) / null) == found["exog_lm"].statistic
    assert found["wu_hausman"].statistic == approx((null - wider) / 2 / (wider / 144))
    assert (found["wu_hausman"].df1, found["wu_hausman"].df2) == (2, 144)
    assert found["revankar"].statistic == approx((null - wider) / (widest / 141))
    assert found["revankar_hartley"].statistic == approx(150 * (null - widest) / widest)


def test_durbin_for_some_regressors_is_a_difference_of_two_stage_criteria():
    case = simulated(2, 5)

    def fit(instruments):
        inside = projector(instruments)
        residual = case.y - case.regressors @ np.linalg.lstsq(inside @ case.regressors, case.y)[0]
        return residual @ inside @ residual, residual @ residual

    (null, total), (free, own_total) = fit(np.column_stack([case.instruments, case.data["p2"]])), fit(case.instruments)
    found = by_test(case.findings(exogeneity=("p2",)))
    assert found["durbin"].statistic == approx(150 * (null - free) / total)
    assert found["sargan"].statistic == approx(150 * free / own_total)
    assert found["basmann_f"].statistic == approx(free / 3 / ((own_total - free) / 143))


def test_under_a_constant_variance_the_robust_tests_are_the_classical_ones():
    found = by_test(simulated(2, 5).findings(exogeneity=("p1",)))
    same = {
        "hansen_j": "sargan",
        "exog_robust": "durbin",
        "kleibergen_paap_lm": "anderson_lm",
        "kleibergen_paap_f": "cragg_donald_f",
    }
    for robust, classical in same.items():
        assert found[robust].statistic == approx(found[classical].statistic)
    assert not any(statistic.assumes_constant_variance for statistic in found.values())


@pytest.mark.parametrize("covariance", DEPENDENT)
def test_hansens_j_and_wooldridges_score_test(covariance):
    case = simulated(2, 4)
    found, x, z = by_test(case.findings(covariance)), case.regressors, case.instruments
    first = case.y - x @ np.linalg.lstsq(projector(z) @ x, case.y)[0]
    weight = z @ np.linalg.solve(case.meat(z * first[:, None], covariance), z.T)
    second = case.y - x @ np.linalg.solve(x.T @ weight @ x, x.T @ weight @ case.y)
    assert (found["hansen_j"].statistic, found["hansen_j"].df1) == (approx(second @ weight @ second), 2)
    scores = annihilator(x) @ annihilator(z) @ case.endogenous * (annihilator(x) @ case.y)[:, None]
    total = scores.sum(axis=0)
    assert found["exog_robust"].statistic == approx(total @ np.linalg.solve(case.meat(scores, covariance), total))
    assert found["sargan"].assumes_constant_variance and not found["hansen_j"].assumes_constant_variance


def test_local_power_matches_the_theorems():
    case, n_obs = simulated(2, 5), 150
    alternative = Alternative({"z1": 0.1, "y[z3]": -0.2}, {"p2": 0.3})
    findings = case.findings(exogeneity=("p2",), power={"both": alternative}, figures=True)

    terms = np.column_stack([case.y, case.endogenous])
    vector = roots(terms, case.controls, case.instruments)[1][:, :1]
    residual = annihilator(case.controls) @ terms @ vector / vector[0]
    predicted = restricted_prediction(case.endogenous, residual, case.instruments)
    omega = (case.endogenous - predicted).T @ (case.endogenous - predicted) / n_obs
    pi, a = np.linalg.lstsq(case.excluded, predicted)[0], case.excluded.T @ case.excluded / n_obs
    variance, xi = np.sum(residual**2) / n_obs, np.sqrt(n_obs) * np.array([0.1, 0, -0.2, 0, 0])
    eta, row = np.sqrt(n_obs) * 0.3 * np.sqrt(variance / omega[1, 1]), omega[1]
    theta = pi.T @ a @ pi
    wider = theta + np.outer(row, row) / omega[1, 1]
    z, d = eta - row @ np.linalg.solve(theta, pi.T @ a @ xi) / omega[1, 1], xi - pi[:, 1] * eta
    expected = {
        "overid": (xi @ (a - a @ pi @ np.linalg.solve(theta, pi.T @ a)) @ xi / variance, 3),
        "exog": (z**2 * (omega[1, 1] - row @ np.linalg.solve(wider, row)) / variance, 1),
        "joint": (d @ (a - a @ pi @ np.linalg.solve(wider, pi.T @ a)) @ d / variance, 4),
    }
    assert len(findings.power) == 10
    for found in findings.power:
        size, df = expected[found.test.split("_")[0]]
        assert (found.noncentrality, found.df) == (approx(size), df)
        assert found.power == approx(stats.ncx2.sf(stats.chi2.isf(0.05, df), df, size))
    curves = {curve.label: curve for curve in findings.curves if curve.kind == "power"}
    for family, (size, df) in expected.items():
        assert curves[family].y[0] == approx(0.05) and 1 < curves[family].x[-1] <= 1 / 0.3
        assert curves[family].y[-1] == approx(
            stats.ncx2.sf(stats.chi2.isf(0.05, df), df, size * curves[family].x[-1] ** 2)
        )


def test_a_blocks_power_does_not_depend_on_how_its_equations_are_combined():
    """With y on its right, the second equation's error lacks the first one's departure; without, it has half of it."""
    case = simulated(2, 8, n_obs=4000)
    written = pair(case, ("q", "Intercept", "y", "p2", "z5"), power={"x": Alternative({"a[z1]": 0.05})})[1]
    solved = pair(case, power={"x": Alternative({"a[z1]": 0.05, "b[z1]": 0.025})})[1]
    sizes = [next(p.noncentrality for p in found.power if p.equation == "both") for found in (written, solved)]
    assert sizes[0] == approx(sizes[1], rel=0.05)


def test_power_is_withheld_for_tests_that_do_not_exist():
    findings = simulated(1, 1).findings(power={"ability": Alternative(correlation={"p1": 0.2})})
    assert {found.test.split("_")[0] for found in findings.power} == {"joint", "exog"}
    assert "exactly identified" in reasons(findings)["power of the overid tests", "ability"]


@pytest.mark.parametrize(
    ("alternative", "message"),
    [
        (Alternative({"w1": 1}), "w1, which is not an excluded instrument"),
        (Alternative({"z11": 1}), 'Did you mean "z1"'),
        (Alternative(correlation={"z1": 0.1}), "not an endogenous regressor"),
        (Alternative(correlation={"p1": 1.5}), "between -1 and 1"),
    ],
)
def test_an_impossible_alternative_is_refused(alternative, message):
    with pytest.raises(SimeqError, match=message):
        simulated().findings(power={"bad": alternative})
