"""The system tests, roots, multipliers and dynamic simulation."""

from dataclasses import replace

import numpy as np
import pytest
from arrays_model import build
from numpy.testing import assert_allclose

from simeq.inference.system import autoregressive_findings, system_findings
from simeq.model.equations import Identity, Series
from simeq.shared.settings import Covariance, Questions, Settings
from simulations.system_designs import dynamic_model, estimates, market_model


def findings(model, rows, *names, entry=system_findings, figures=True, **options):
    found = tuple(estimates(model, rows, *names, **options).values())
    return rows.run(entry(model, Settings(names, **options), Questions(figures=figures), found))


def by_name(found):
    return {statistic.test: statistic for statistic in found.statistics}


def reasons(found):
    return {item.name: item.reason for item in found.withheld}


@pytest.fixture
def distributed_lag():
    """y = 1 + 0.5 L(y) − 0.3 L(y, 3) + x + 2 L(x, 2), with its estimate set to the truth."""
    y, x = np.random.default_rng(5).standard_normal((2, 33))
    table = {"y": y[3:], "L(y)": y[2:-1], "L(y, 3)": y[:-3], "x": x[3:], "L(x, 2)": x[1:-2]}
    lags = {"L(y)": ("y", 1), "L(y, 3)": ("y", 3), "L(x, 2)": ("x", 2)}
    model, rows = build(
        table, {"y": ("y", "Intercept", *list(table)[1:])}, lags=lags, lagged_endogenous=tuple(lags)[:2]
    )

    def run(values=(1, 0.5, -0.3, 1, 2), clock=range(30)):
        series = Series(tuple(map(str, clock)), np.array(clock), np.column_stack([np.ones(30), *table.values()]))
        estimate = replace(estimates(model, rows, "ols")["ols"], values=np.array(values))
        return rows.run(system_findings(replace(model, series=series), Settings(), Questions(), [estimate]))

    return table, run


@pytest.mark.parametrize("names", [(), ("fiml",), ("subsystem-liml", "3sls")])
def test_kleins_tests_do_not_depend_on_the_estimators(klein, names):
    """Hansen–Sargan: gretl 2022c and linearmodels 7.1."""
    tests = by_name(findings(*klein(), *names))
    assert (tests["hansen_sargan"].statistic, tests["hansen_sargan"].df1) == (pytest.approx(24.291023055), 12)
    assert tests["hansen_sargan"].p_value == pytest.approx(0.018563833266)
    assert (tests["system_overid_lr"].statistic, tests["system_overid_lr"].df1) == (pytest.approx(39.112601904), 12)


def test_one_equations_likelihood_ratio_is_t_log_kappa(klein):
    model, rows = klein(["consumption"])
    kappa = estimates(model, rows, "liml")["liml"].fit[-1][2]
    found = findings(model, rows)
    assert by_name(found)["system_overid_lr"].statistic == pytest.approx(21 * np.log(kappa), rel=1e-10)
    assert "two equations" in reasons(found)["diagonal_covariance"]


def test_without_endogenous_regressors_the_diagonal_test_is_breusch_and_pagans(market):
    written = {"a": ("quantity", "Intercept", "w1"), "b": ("price", "Intercept", "w2")}
    residuals = [market[y] - np.polyval(np.polyfit(market[x], market[y], 1), market[x]) for y, _, x in written.values()]
    found = findings(*build(market, written), "sur")
    assert by_name(found)["diagonal_covariance"].statistic == pytest.approx(200 * np.corrcoef(residuals)[0, 1] ** 2)
    assert not found.implied


def test_tests_that_do_not_exist_are_withheld(market):
    exact = {"demand": ("quantity", "Intercept", "price", "w1"), "supply": ("quantity", "Intercept", "price", "w3")}
    withheld = reasons(findings(*build(market, exact, ["price"])))
    assert set(withheld) == {"system_overid_lr", "hansen_sargan", "system_hansen_j"}
    assert "exactly identified" in withheld["hansen_sargan"]
    twice = {"a": ("quantity", "Intercept", "w1"), "b": ("quantity", "Intercept", "w1")}
    assert ["singular" in reason for reason in reasons(findings(*build(market, twice))).values()] == [True] * 4


@pytest.mark.parametrize(("kind", "flagged"), [("classical", False), ("robust", True)])
def test_tests_are_flagged_under_a_robust_covariance(market, kind, flagged):
    found = findings(*market_model(market), "3sls", covariance=Covariance(kind), figures=False)
    assert [statistic.assumes_constant_variance for statistic in found.statistics] == [flagged, flagged, False, flagged]
    assert not found.implied


def test_an_exactly_identified_system_implies_the_least_squares_reduced_form(market):
    exact = {"demand": ("quantity", "Intercept", "price", "w1"), "supply": ("quantity", "Intercept", "price", "w3")}
    (implied,) = findings(*build(market, exact, ["price"]), "3sls").implied
    z, y = np.column_stack([np.ones(200), market["w1"], market["w3"]]), np.c_[market["quantity"], market["price"]]
    coefficients, squares = np.linalg.lstsq(z, y)[:2]
    assert_allclose(implied.reduced_form.values, coefficients)
    assert_allclose(implied.reduced_form_errors, np.sqrt(np.outer(np.diag(np.linalg.inv(z.T @ z)), squares / 200)))
    assert_allclose(implied.multipliers, [coefficients[1:]])
    assert implied.long_run is None


def test_multipliers_follow_lags_of_any_order(distributed_lag):
    found = distributed_lag[1]()
    (implied,), (roots,) = found.implied, found.roots
    assert implied.exogenous == ("x",)
    assert_allclose(implied.multipliers[:5, 0, 0], [1, 0.5, 2.25, 0.825, 0.2625])
    assert_allclose(implied.long_run, [[3 / 0.8]])
    assert_allclose(np.poly(roots.real + 1j * roots.imaginary), [1, -0.5, 0, 0.3], atol=1e-12)


def test_a_unit_root_gives_a_warning_and_no_long_run(distributed_lag):
    found = distributed_lag[1](values=(1, 0.7, 0.3, 1, 2))
    assert found.implied[0].long_run is None
    assert found.notes[0].warning and "modulus 1," in found.notes[0].text


def test_the_simulation_feeds_on_itself_and_restarts_after_a_gap(distributed_lag):
    table, run = distributed_lag
    path = run(clock=[*range(10), *range(20, 40)]).implied[0].simulated[:, 0]
    given = 1 + table["x"] + 2 * table["L(x, 2)"]
    assert_allclose(path[[0, 10]], (given + 0.5 * table["L(y)"] - 0.3 * table["L(y, 3)"])[[0, 10]])
    assert path[11] == pytest.approx(given[11] + 0.5 * path[10] - 0.3 * table["L(y, 3)"][11])
    assert path[9] == pytest.approx(given[9] + 0.5 * path[8] - 0.3 * path[6])


def test_kleins_multipliers_respect_its_identities(klein):
    (implied,) = findings(*klein(), "3sls").implied
    spending = implied.exogenous.index("G")
    effect = dict(zip(implied.endogenous, implied.multipliers[:, spending].T, strict=True))
    assert_allclose(effect["X"] - effect["C"] - effect["I"], np.eye(21)[0], atol=1e-12)
    assert_allclose(effect["K"], np.cumsum(effect["I"]))
    # Capital settles, so no lasting change moves net investment, whatever the coefficients.
    investment = implied.endogenous.index("I")
    assert_allclose([implied.long_run[:, investment], implied.long_run_errors[:, investment]], 0, atol=1e-9)


def test_bands_equal_the_numerical_delta_method(klein):
    model, rows = klein()
    estimate = estimates(model, rows, "3sls")["3sls"]
    steps = 1e-6 * np.eye(12)
    moved = [replace(estimate, values=estimate.values + step) for step in (*steps, *-steps)]
    centre, *others = rows.run(system_findings(model, Settings(), Questions(), [estimate, *moved])).implied
    for name, errors in (("multipliers", centre.multiplier_errors), ("long_run", centre.long_run_errors)):
        values = np.array([getattr(other, name).ravel() for other in others])
        slopes = (values[:12] - values[12:]) / 2e-6
        expected = np.sqrt(np.abs(np.diag(slopes.T @ estimate.covariance @ slopes)))
        assert_allclose(errors.ravel(), expected, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("how", ["transformed", "declared", "tied"])
def test_dynamics_that_cannot_be_derived_are_withheld(series, how):
    options, structure = {}, {"lags": {"L(y1)": ("y1", 1)}}
    if how != "transformed":
        structure["lagged_endogenous"] = ("L(y1)",)
    if how == "declared":
        options["lagged_endogenous"] = ("L(y2)",)
    if how == "tied":
        structure["identities"] = (Identity("", {"L(y2)": 1, "L(y1)": -1, "w1": -1}),)
    found = findings(*dynamic_model(series, **structure), "3sls", **options)
    (implied,) = found.implied
    assert "L(y2)" in reasons(found)["dynamic_multipliers"] and "L(y2)" not in implied.exogenous
    assert len(implied.multipliers) == 1 and implied.long_run is None and not found.roots


def test_no_autoregression_is_walds_test_from_the_most_efficient_estimate(series):
    model, rows = dynamic_model(series)
    found = findings(model, rows, "fair", "cifida", "lida", entry=autoregressive_findings)
    best, (test,) = estimates(model, rows, "cifida")["cifida"], found.statistics
    assert (test.test, test.estimator, test.df1) == ("no_autoregression", "cifida", 4)
    assert test.statistic == pytest.approx(
        best.values[10:] @ np.linalg.solve(best.covariance[10:, 10:], best.values[10:])
    )
    assert sorted(roots.of for roots in found.roots) == ["errors"] * 3 + ["system"] * 3
    assert len(found.implied) == 3 and not found.notes


def test_explosive_errors_give_a_warning(explosive):
    (note,) = findings(*explosive, "fida-ml", entry=autoregressive_findings, figures=False).notes
    assert note.warning and "R has a root of modulus 1.0" in note.text


def test_a_vector_autoregression_has_roots_and_no_multipliers(series):
    terms = {"Intercept": 0, "L(y1)": 0, "L(y2)": 0}
    model, rows = dynamic_model(series, design={"first": ("y1", terms), "second": ("y2", terms)})
    found, slopes = findings(model, rows, "sur"), estimates(model, rows, "ols")["ols"].values.reshape(2, 3)[:, 1:]
    assert found.implied[0].multipliers.shape == (21, 0, 2)
    assert_allclose(np.poly(found.roots[0].real + 1j * found.roots[0].imaginary), np.poly(slopes))
