"""Absorbed effects use up rows: the same numbers come from the T − a orthogonal deviations, with nothing absorbed."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import DEMAND, assert_same_estimates, market
from scipy.linalg import null_space

import simeq
from simeq.estimators.run import estimate_all
from simeq.moments.passes.rows import Rows

NO_INTERCEPT = "y ~ 0 + x + [p ~ z1 + z2 + z3]"
SYSTEM = {"demand": "y ~ 0 + p + x", "price": "p ~ 0 + y + z1 + z2"}
K_CLASS = ["2sls", "ols", "liml", "fuller", "nagar", "kclass(0.5)", "gmm", "cue"]
POWER = {"leak": {"direct": {"z1": 0.1}, "correlation": {"p": 0.2}}}


def panel(periods):
    return market(60 * periods, firms=60)


def deviations(frame, absorb):
    dummies = np.hstack([pd.get_dummies(frame[name], dtype=float) for name in absorb])
    values = frame[["y", "p", "q", "x", "w", "z1", "z2", "z3"]]
    return pd.DataFrame(null_space(dummies.T).T @ values.to_numpy(), columns=values.columns)


def assert_same_results(formula, absorb, periods=3, **keys):
    frame = panel(periods)
    absorbed = simeq.fit(frame, formula, absorb=absorb, **keys)
    plain = simeq.fit(deviations(frame, absorb), formula, **keys)
    assert absorbed.n_obs == len(frame)
    for first, second in zip(absorbed._record.estimates, plain._record.estimates, strict=True):
        assert first.df == second.df
        assert_allclose(first.values, second.values, rtol=1e-6, err_msg=first.estimator)
        assert_allclose(first.covariance, second.covariance, rtol=1e-6, err_msg=first.estimator)
        for name, matrix in first.matrices.items():
            assert_allclose(matrix.values, second.matrices[name].values, rtol=1e-6, err_msg=name)
    assert_allclose(absorbed._record.reduced_form.omega.values, plain._record.reduced_form.omega.values)
    for table in ("fit", "tests", "confidence_sets", "power", "reduced_form"):
        first, second = (getattr(result, table) for result in (absorbed, plain))
        if table == "fit":
            first, second = (rows[~rows.name.isin(["n_obs", "iterations"])] for rows in (first, second))
        pd.testing.assert_frame_equal(first, second, rtol=1e-6, obj=table)
    return absorbed, plain


@pytest.mark.parametrize("small_sample", [False, True])
@pytest.mark.parametrize("covariance", ["classical", "bekker"])
@pytest.mark.parametrize(("absorb", "periods"), [(["firm"], 2), (["firm", "year"], 3)])
def test_one_equation_equals_its_orthogonal_deviations(absorb, periods, covariance, small_sample):
    keys = {"covariance": covariance, "small_sample": small_sample, "power": POWER, "hypotheses": ["p = -1"]}
    absorbed, plain = assert_same_results(NO_INTERCEPT, absorb, periods, estimators=K_CLASS, **keys)
    assert {"sargan", "durbin", "anderson_lm", "joint_lr", "wald"} <= set(absorbed.tests.test)
    for kind in "abcd":
        assert_allclose(absorbed.region(kind).projection("p"), plain.region(kind).projection("p"), rtol=1e-6)


@pytest.mark.parametrize("normalization", ["variance", [[1, 0], [0, 2]]])
@pytest.mark.parametrize("covariance", ["classical", "bekker"])
def test_normalizations_equal_their_orthogonal_deviations(normalization, covariance):
    assert_same_results(NO_INTERCEPT, ["firm"], estimator="liml", normalization=normalization, covariance=covariance)


@pytest.mark.parametrize("small_sample", [False, True])
def test_a_system_equals_its_orthogonal_deviations(small_sample):
    estimators = ["2sls", "sur", "isur", "3sls", "i3sls", "fiml", "subsystem-liml"]
    keys = {"instruments": ["z3", "w"], "blocks": {"both": list(SYSTEM)}, "small_sample": small_sample}
    absorbed, _ = assert_same_results(SYSTEM, ["firm"], estimators=estimators, **keys)
    assert {"system_overid_lr", "hansen_sargan", "diagonal_covariance"} <= set(absorbed.tests.test)


@pytest.mark.parametrize("small_sample", [False, True])
def test_robust_results_on_two_periods_are_those_of_first_differences(small_sample):
    frame, keys = panel(2), {"estimators": K_CLASS, "covariance": "robust", "small_sample": small_sample}
    values = frame.select_dtypes(float)
    absorbed = simeq.fit(frame, NO_INTERCEPT, absorb="firm", **keys)
    differenced = simeq.fit((values.diff(60) / np.sqrt(2)).dropna(), NO_INTERCEPT, **keys)
    for first, second in zip(absorbed._record.estimates, differenced._record.estimates, strict=True):
        assert_allclose(first.covariance, second.covariance, rtol=1e-6, err_msg=first.estimator)
    assert "hansen_j" in set(absorbed.tests.test)
    pd.testing.assert_frame_equal(absorbed.tests, differenced.tests, rtol=1e-6)
    pd.testing.assert_frame_equal(absorbed.reduced_form, differenced.reduced_form, rtol=1e-6)


def test_the_robust_variance_normalization_on_two_periods_is_that_of_first_differences():
    frame, keys = panel(2), {"covariance": "robust", "normalization": "variance"}
    differences = (frame.select_dtypes(float).diff(60) / np.sqrt(2)).dropna()
    absorbed = simeq.fit(frame, NO_INTERCEPT, "liml", absorb="firm", **keys)
    assert_same_estimates(absorbed, simeq.fit(differences, NO_INTERCEPT, "liml", **keys))


@pytest.mark.parametrize(
    ("covariance", "factor"),
    [("classical", 1.5), ("bekker", 1.5), ("robust", 1.5), ("hac(1)", 1.5), ("cluster(firm)", 1)],
)
@pytest.mark.parametrize("estimator", ["2sls", "gmm", "jive"])
def test_only_clusters_get_no_factor(estimator, covariance, factor):
    frame, keys = panel(3), {"covariance": covariance, "time": "year", "panel": "firm"}
    values = frame.select_dtypes(float)
    within = frame.assign(**(values - values.groupby(frame.firm).transform("mean")))
    absorbed = simeq.fit(frame, DEMAND, estimator, absorb="firm", **keys)
    assert_allclose(absorbed.cov, factor * simeq.fit(within, NO_INTERCEPT, estimator, **keys).cov, rtol=1e-9)


def test_autoregressive_estimators_use_up_rows():
    estimators = ["fida", "cifida", "fida-2step", "fida-2step-restricted", "fida-ml", "lida", "lida-2step", "fair"]
    keys = {"time": "year", "panel": "firm", "absorb": "firm", "instruments": ["z3"], "estimators": estimators}
    absorbed = simeq.fit(market(480, firms=60), SYSTEM, **keys)._estimated.dynamic
    model = replace(absorbed.model, sample=replace(absorbed.model.sample, n_obs=420 - 60, absorbed=0))
    plain = Rows(model.columns.vectors, 420 - 60, None).run(estimate_all(model, absorbed.estimates.settings))
    assert len(plain.found) == len(estimators)
    for first, second in zip(absorbed.estimates.found, plain.found, strict=True):
        assert_allclose(first.covariance, second.covariance, rtol=1e-6, err_msg=first.estimator)
        assert_allclose(first.matrices["sigma"].values, second.matrices["sigma"].values, rtol=1e-6)


@pytest.mark.parametrize("estimator", ["2sls", "liml", "gmm", "cue", "jive", "hful", "3sls", "fiml"])
def test_each_count_of_two_way_clusters_is_reported(estimator):
    def counts(covariance):
        formula = {"demand": "y ~ p + x", "price": "p ~ z1 + z2 + x"}
        fit = simeq.fit(market(1200, firms=30), formula, estimator, covariance=covariance).fit
        return dict(fit[fit.name.str.startswith("n_clusters") & (fit.equation == "demand")][["name", "value"]].values)

    assert counts("cluster(year, firm)") == {"n_clusters": 30, "n_clusters[year]": 40, "n_clusters[firm]": 30}
    assert counts("cluster(year)") == {"n_clusters": 40}
