"""Streaming covariances against their definitions as T × T weights."""

import numpy as np
import pytest
from samples import DEMAND, assert_same_estimates, dense_kclass, market, matrices

import simeq
from simeq.covariances import robust
from simeq.moments import reduction
from simeq.moments.passes import rows, spool, table_stream


def same(column):
    return np.equal.outer(column.to_numpy(), column.to_numpy())


def bartlett(frame, lags):
    distance = np.abs(np.subtract.outer(frame.year.to_numpy(), frame.year.to_numpy()))
    return np.clip(1 - distance / (lags + 1), 0, None) * same(frame.firm)


PAIRS = {
    "robust": lambda frame: np.eye(len(frame)),
    "cluster(firm)": lambda frame: same(frame.firm),
    "cluster(kind)": lambda frame: same(frame.kind),
    "cluster(kind, year)": lambda frame: same(frame.kind) | same(frame.year),
    "hac(3)": lambda frame: bartlett(frame, 3),
    "hac(30)": lambda frame: bartlett(frame, 30),
}


@pytest.fixture(params=[7, 10_000], ids=["small blocks", "one block"])
def block_rows(request, monkeypatch):
    for module in (reduction, table_stream, spool):
        monkeypatch.setattr(module, "block_rows", lambda width: request.param)
    monkeypatch.setattr(spool, "_IN_MEMORY", 100 * request.param)
    monkeypatch.setattr(table_stream, "_KEPT_VALUES", request.param)


@pytest.mark.parametrize("shared", [False, True], ids=["directly", "through fourth moments"])
@pytest.mark.parametrize("covariance", PAIRS)
def test_sandwich_on_unsorted_rows_with_gaps(covariance, shared, block_rows, monkeypatch):
    monkeypatch.setattr(rows.Rows, "_fourth_moments_pay", lambda self, requests: shared)
    frame = market().sample(frac=0.8, random_state=1)
    result = simeq.fit(frame, DEMAND, "kclass(0.7)", covariance=covariance, time="year", panel="firm", weights="mass")
    root = np.sqrt(frame.mass.to_numpy())
    y, regressors, instruments = ((matrix.T * root).T for matrix in matrices(frame))
    coefficients, bread, scores, _ = dense_kclass(y, regressors, instruments, 0.7)
    np.testing.assert_allclose(result.params, coefficients, rtol=1e-10)
    np.testing.assert_allclose(result.cov, bread @ scores.T @ PAIRS[covariance](frame) @ scores @ bread, rtol=1e-9)


@pytest.mark.parametrize("lags", [2, 9])
def test_hac_on_one_unbroken_series(lags, block_rows):
    frame = market(60, firms=1)
    _, bread, scores, _ = dense_kclass(*matrices(frame), 1)
    result = simeq.fit(frame, DEMAND, covariance=f"hac({lags})", time="year")
    np.testing.assert_allclose(result.cov, bread @ scores.T @ bartlett(frame, lags) @ scores @ bread, rtol=1e-9)


@pytest.mark.parametrize(
    ("covariance", "factor"),
    [("classical", 240 / 237), ("robust", 240 / 237), ("hac(2)", 240 / 237), ("cluster(firm)", 12 / 11 * 239 / 237)],
)
def test_small_sample_factors(covariance, factor):
    keys = {"covariance": covariance, "time": "year", "panel": "firm"}
    large, small = (simeq.fit(market(), DEMAND, "liml", small_sample=flag, **keys) for flag in (False, True))
    np.testing.assert_allclose(small.cov, factor * large.cov, rtol=1e-12)


def test_small_sample_intervals_use_t_with_one_less_than_the_clusters():
    result = simeq.fit(market(), DEMAND, covariance="cluster(firm)", small_sample=True)
    np.testing.assert_allclose((result.conf_int().ci_high - result.params) / result.std_errors, 2.200985, rtol=1e-6)


@pytest.mark.parametrize(("absorb", "counted"), [(["firm"], 1), (["year"], 20), (["firm", "year"], 20)])
def test_effects_nested_in_clusters_cost_only_a_constant(absorb, counted):
    keys = {"covariance": "cluster(firm)", "absorb": absorb}
    large, small = (simeq.fit(market(), DEMAND, small_sample=flag, **keys) for flag in (False, True))
    np.testing.assert_allclose(small.cov, 12 / 11 * 239 / (240 - 2 - counted) * large.cov, rtol=1e-12)


def test_the_automatic_bandwidth_grows_with_persistence_and_ignores_units_and_order():
    def lags(frame, formula=DEMAND):
        return simeq.fit(frame, formula, covariance="hac", time="year").fit.set_index("name").value["hac_lags"]

    white = market(2000, firms=1)
    smooth = white.assign(**{name: white[name].ewm(alpha=0.1).mean() for name in ("y", "x", "p", "z1", "z2", "z3")})
    assert lags(smooth) > 2 * lags(white)
    assert lags(smooth) == lags(smooth.assign(z1=1e6 * smooth.z1), "y ~ x + [p ~ z3 + z2 + z1]")
    fixed = simeq.fit(smooth, DEMAND, covariance=f"hac({lags(smooth):.0f})", time="year")
    assert_same_estimates(simeq.fit(smooth, DEMAND, covariance="hac", time="year"), fixed)


def test_estimators_share_one_pass_and_classical_ones_need_none(monkeypatch):
    passes, totals = [], robust.totals
    monkeypatch.setattr(robust, "totals", lambda *arguments: passes.append(1) or totals(*arguments))
    estimators = ["ols", "2sls", "liml", "fuller(1)"]
    assert len(simeq.fit(market(), DEMAND, estimators=estimators).tests) > 10
    assert not passes
    simeq.fit(market(), DEMAND, estimators=estimators, covariance="robust")
    assert len(passes) == 1
