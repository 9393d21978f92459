"""With many draws, the bands are those that the normal distribution gives."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from forecasts.economy import data, fitted, path, rows, warnings_of
from numpy.testing import assert_allclose
from samples import ROOT, market
from scipy.stats import norm

import simeq
from simeq.forecasts.draws import Parameters

MANY = 100_000


def test_a_small_sample_has_the_exact_interval_of_a_regression():
    frame = data()
    expected = sm.OLS(frame.C[:10], sm.add_constant(frame.W[:10])).fit().get_prediction(sm.add_constant(frame.W[18:]))
    result = simeq.fit(frame, "C ~ W", time="year", where="year < 1930", small_sample=True, level=0.9)
    found = rows(result, 1938, 1941, draws=MANY)
    low, high = expected.conf_int(obs=True, alpha=0.1).T
    assert_allclose(found.high - found.low, high - low, rtol=0.015)
    assert not warnings_of(result, draws=200)
    assert "bands are too narrow" in warnings_of(simeq.fit(frame, "C ~ W", time="year"), draws=200)


def test_errors_pile_up_along_a_dynamic_path_and_under_autoregression():
    random = np.random.default_rng(3)
    frame = pd.DataFrame({"t": range(20_000), "x": random.normal(size=20_000), "y": random.normal(size=20_000)})
    frame["y"] = frame.y.ewm(alpha=0.3).mean() / 0.3
    expected = 2 * norm.ppf(0.975) * np.sqrt(np.cumsum(0.49 ** np.arange(6)))
    for formula, estimator in (("y ~ L(y)", "ols"), ("y ~ x", "fida-ml")):
        found = rows(simeq.fit(frame, formula, estimator, time="t"), 100, 105, draws=MANY)
        assert_allclose(found.high - found.low, expected, rtol=0.03)


def test_the_band_of_an_effect_is_that_of_its_multiplier():
    frame = pd.read_csv(ROOT / "config/data/dynamic.csv")
    frame = pd.concat([frame] * 50, ignore_index=True).assign(period=lambda f: f.index)
    result = simeq.fit(frame, {"a": "y1 ~ y2 + w1 + w2", "b": "y2 ~ y1 + w3 + w4"}, "3sls", time="period")
    found = rows(result, 5, 5, set={"w1": "w1 + 1"}, baseline=True, draws=MANY)
    expected = result.multipliers.query("exogenous == 'w1'")
    widths = (expected.ci_high - expected.ci_low).astype(float)
    assert_allclose(found.difference_high - found.difference_low, widths, rtol=0.015)


def test_a_scenario_shares_its_draws_with_its_baseline():
    found = rows(fitted(), 1935, 1941, set={"G": "G + 0"}, baseline=True)
    assert_allclose(found[["difference", "difference_low", "difference_high"]], 0, atol=1e-8)
    later = rows(fitted(), 1935, 1938, static=True, baseline={"from": 1930, "to": 1941})
    assert_allclose(later[["difference_low", "difference_high"]], 0, atol=1e-8)


def test_the_seed_decides_the_draws():
    first, again, other = (path(fitted(seed=seed), draws=400, column="low") for seed in (1, 1, 2))
    assert first.equals(again)
    assert not np.isclose(first, other).any()


def test_equations_that_are_estimated_apart_are_drawn_as_under_2sls():
    equations = {"a": "y ~ x + p", "b": "p ~ x + w + z1 + z2"}
    result = simeq.fit(market(), equations, estimators=["2sls", "kclass(1)"], instruments="z3")
    apart = [each for each in result._record.estimates if each.estimator == "kclass(1)"]
    loading = Parameters(result._reduced.model, result._spec.settings, apart)._loading()
    assert_allclose(loading @ loading.T, result.cov, atol=1e-12)


def test_draws_without_a_solution_are_counted_and_too_many_leave_no_band():
    result = simeq.fit(data(), "I(X ** 2) ~ A", time="year")
    center = result.predict()[[20, 21]].to_numpy()
    add = {"I(X**2)": {1940: 2500 - center[0], 1941: 100 - center[1]}}
    found = rows(result, 1940, 1941, add=add)
    assert found.low.notna().tolist() == [True, False]
    assert "of the 2,000 draws of forecast have no solution, first in 1940" in warnings_of(
        result, 1940, 1941, add=add, draws=2000
    )


def test_without_standard_errors_there_is_a_path_and_no_band():
    result = simeq.fit(data(), "X ~ L(X) + I(year == 1930)", time="year", covariance="jackknife")
    with pytest.warns(simeq.SimeqWarning, match="have no bands"):
        found = result.forecast(1932, 1941)
    assert found.value.notna().all() and found.low.isna().all()


def test_errors_of_fit():
    asked = {"all": {"from_": 1932, "to": 1944, "draws": 0}, "given": {"from": 1932, "to": 1941, "set": {"I": "I"}}}
    asked["what if"] = {"from": 1932, "to": 1941, "set": {"G": 3}}
    result = fitted(data(3), forecasts=asked, small_sample=True)
    errors = result.forecast_errors.set_index(["forecast", "endogenous"])
    assert set(errors.index.get_level_values(0)) == {"all", "given"} and ("given", "I") not in errors.index
    actual, value = data().X, result.forecasts.query("forecast == 'all' and endogenous == 'X'").value[:10].to_numpy()
    gaps = actual[-10:] - value

    def root_mean_square(x):
        return np.sqrt(np.mean(x**2))

    rmse = root_mean_square(gaps)
    expected = [10, gaps.mean(), gaps.abs().mean(), rmse, rmse / root_mean_square(actual.diff()[-10:])]
    expected.append(rmse / (root_mean_square(actual[-10:]) + root_mean_square(value)))
    assert_allclose(errors.loc["all", "X"].iloc[1:].astype(float), expected)
    assert "Theil's U" in result.summary()
