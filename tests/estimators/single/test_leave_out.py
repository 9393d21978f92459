"""The jackknife covariance against fitting every leave-out afresh, and UJIVE against its dense formula."""

import numpy as np
import pandas as pd
import pytest
from samples import DEMAND, assert_same_estimates, market
from scipy import stats

import simeq

FRAME = market(96, firms=8).drop([3, 20, 21]).assign(count=lambda f: 1 + f.year % 2)
KCLASS = ["2sls", "ols", "liml", "fuller(1)", "nagar", "kclass(0.5)"]


def afresh(frame, formula, by, **keys):
    groups = frame[by] if by else frame.index.to_series()
    fits = [simeq.fit(frame[groups != g], formula, **keys)._record.estimates for g in sorted(set(groups))]
    return [np.array([each.values for each in estimates]) for estimates in zip(*fits, strict=True)]


@pytest.mark.parametrize(
    ("by", "formula", "keys"),
    [
        ("firm", DEMAND, {}),
        ("firm", "y ~ x + [p + q ~ z1 + z2 + z3]", {"weights": "mass", "absorb": ["firm", "year"]}),
        ("firm", DEMAND, {"absorb": ["year", "kind"], "frequency_weights": "count"}),
        ("year", DEMAND, {"absorb": ["firm[w]", "kind:year"]}),
        ("firm", "y ~ x + [p ~ z1 + z2:C(firm)]", {"absorb": "firm"}),
        ("", DEMAND, {"absorb": ["firm", "kind:year"], "weights": "mass"}),
    ],
)
def test_it_is_the_spread_of_the_fits_without_each_group(by, formula, keys):
    frame, keys = FRAME if by else FRAME.head(48), keys | {"estimators": KCLASS}
    result = simeq.fit(frame, formula, covariance=f"jackknife({by})", **keys)
    for estimate, fits in zip(result._record.estimates, afresh(frame, formula, by, **keys), strict=True):
        changes, count = fits - estimate.values, len(fits)
        np.testing.assert_allclose(estimate.covariance, (count - 1) / count * changes.T @ changes, rtol=1e-7)
        assert set(estimate.df.values()) == {count - 1}
        if by:
            np.testing.assert_allclose(estimate.influence.values[:, -1], fits[:, -1], rtol=1e-8)
            assert estimate.influence.clusters == tuple(map(str, sorted(set(frame[by]))))
    np.testing.assert_allclose(
        result.conf_int().ci_high - result.params, stats.t.ppf(0.975, count - 1) * result.std_errors
    )


def test_dummies_of_the_clusters_have_no_error_and_change_no_other():
    written = simeq.fit(FRAME, f"{DEMAND} + C(firm)", "liml", covariance="jackknife(firm)")
    assert_same_estimates(simeq.fit(FRAME, DEMAND, "liml", absorb="firm", covariance="jackknife(firm)"), written)
    assert written.std_errors.drop(["x", "p"]).isna().all()


def test_a_regressor_that_one_cluster_identifies_gets_a_warning_and_no_error():
    result = simeq.fit(FRAME.assign(z1=FRAME.z1 * (FRAME.firm == 2)), "y ~ [p ~ z1]", covariance="jackknife(firm)")
    assert np.isnan(result.std_errors["p"])
    assert "a single cluster identifies" in " ".join(result.summary(tests=False).split())


@pytest.mark.parametrize(("covariance", "like"), [("jackknife", "robust"), ("jackknife(firm)", "cluster(firm)")])
def test_the_tests_and_other_estimators_are_the_sandwichs(covariance, like):
    found, expected = (simeq.fit(FRAME, DEMAND, "gmm", covariance=c, absorb="kind") for c in (covariance, like))
    assert_same_estimates(found, expected)
    pd.testing.assert_frame_equal(found.tests, expected.tests)
    first = simeq.fit(FRAME, "p ~ x + z1 + z2 + z3", covariance=covariance, absorb="kind")
    np.testing.assert_allclose(found.reduced_form.query("endogenous == 'p'").std_error, first.std_errors, rtol=1e-9)


def test_a_system_has_the_covariance_between_its_equations():
    equations, keys = {"a": "y ~ x + p", "b": "w ~ q"}, {"endogenous": ["p", "q"], "instruments": "z1 + z2 + z3"}
    result = simeq.fit(FRAME, equations, covariance="jackknife(firm)", **keys)
    changes = afresh(FRAME, equations, "firm", **keys)[0] - result.params.to_numpy()
    np.testing.assert_allclose(result.cov, 7 / 8 * changes.T @ changes, rtol=1e-7)


def courts():
    frame = market(300)
    judge = np.r_[np.arange(80) % 40, np.random.default_rng(2).integers(40, size=216), 40, 41, 42, 43]
    leniency = np.random.default_rng(3).normal(size=44)[judge]
    return frame.assign(judge=judge, court=np.minimum(judge // 7, 6), p=frame.p + leniency + 3)


@pytest.mark.parametrize("weights", [None, "mass"])
@pytest.mark.parametrize("written", [True, False])
def test_ujive_is_its_formula_whether_effects_are_absorbed_or_written(written, weights):
    frame = courts()
    rest = frame[frame.judge < 40]
    roots = np.sqrt(rest[["mass"]].to_numpy()) if weights else 1
    controls = np.c_[rest.x, pd.get_dummies(rest.court), pd.get_dummies(rest.kind)].astype(float) * roots
    hat, own = (
        z @ np.linalg.pinv(z, rcond=1e-10) for z in (np.c_[controls, pd.get_dummies(rest.judge) * roots], controls)
    )
    y, p = (rest[["y", "p"]].to_numpy() * roots).T
    instrument = (hat - own) @ p - np.diag(hat - own) / (1 - np.diag(hat)) * (p - hat @ p)
    beta = instrument @ y / (instrument @ p)
    error = np.linalg.norm(instrument * ((np.eye(296) - own) @ (y - beta * p))) / abs(instrument @ p)

    more, absorb = ("+ C(court) + kind", []) if written else ("", ["court", "kind"])
    result = simeq.fit(
        frame, f"y ~ x {more} + [p ~ C(judge)]", "ujive", absorb=absorb, covariance="robust", weights=weights
    )
    assert result.params["p"] == pytest.approx(beta, rel=1e-9)
    assert result.std_errors["p"] == pytest.approx(error * np.sqrt(1 if written else 296 / (296 - 8)), rel=1e-9)
    assert result.n_obs == 296
    assert "UJIVE drops 4 rows" in result.summary(tests=False)


def test_ujive_counts_frequency_weights_as_rows_and_is_least_squares_without_instruments():
    frame = courts().assign(count=lambda f: 1 + f.firm % 2)
    formula, keys = "y ~ x + [p + q ~ z3 + C(judge)]", {"estimator": "ujive", "covariance": "cluster(year)"}
    repeated = simeq.fit(frame.loc[frame.index.repeat(frame["count"])], formula, **keys)
    assert_same_estimates(simeq.fit(frame, formula, frequency_weights="count", **keys), repeated)
    assert_same_estimates(*(simeq.fit(frame, "y ~ x", name, covariance="robust") for name in ("ujive", "ols")))
