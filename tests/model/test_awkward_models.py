"""Models that are awkward but well defined, and ones that must be refused."""

import numpy as np
import pytest
from samples import DEMAND, assert_same_estimates, market

import simeq

FRAME = market().round(3)
FRAME = FRAME.assign(
    zsum=(FRAME.z1 + FRAME.z2).round(3), far=FRAME.x + 1e7, one=1.0, zero=0.0, same="a", twice=2 * FRAME.p, C=FRAME.x
)


@pytest.mark.parametrize("covariance", ["classical", "robust"])
@pytest.mark.parametrize(
    ("formula", "dropped"),
    [
        ("y ~ x + [p ~ z1 + z2 + z3 + zsum]", "instrument zsum"),
        ("y ~ x + [p ~ zsum + z1 + z2 + z3]", "instrument z2"),
        ("y ~ x + [p ~ C + z1 + z2 + z3]", "instrument C"),
        ("y ~ x + [p ~ far + z1 + z2 + z3]", "instrument far"),
        ("y ~ x + [p ~ x + z1 + z2 + z3 + zero]", "instrument zero"),
        ("y ~ x + one + [p ~ z1 + z2 + z3]", "control one"),
        ("y ~ x + far + [p ~ z1 + z2 + z3]", "control far"),
        ("y ~ x + same + [p ~ z1 + z2 + z3]", "term same"),
    ],
)
def test_what_is_redundant_is_dropped_and_named_and_changes_nothing(formula, dropped, covariance):
    result, plain = (simeq.fit(FRAME, f, "liml", covariance=covariance, small_sample=True) for f in (formula, DEMAND))
    assert f"The {dropped} is dropped" in result._record.findings.notes[0].text
    assert list(result.params.index) == list(plain.params.index)
    assert_same_estimates(result, plain)
    np.testing.assert_allclose(result.tests[["statistic", "df1"]], plain.tests[["statistic", "df1"]], rtol=1e-7)


@pytest.mark.parametrize("rows", [240, 50_000])
def test_a_column_far_from_zero_keeps_its_digits(rows):
    frame = market(rows)
    far, near = (simeq.fit(f, DEMAND, "liml", covariance="robust") for f in (frame.eval("x = x + 1e7"), frame))
    assert_same_estimates(far, near, ["x", "p"], rtol=1e-7)


def test_an_exact_fit_has_its_coefficients_and_no_tests_of_its_errors():
    result = simeq.fit(FRAME.eval("y = 1 + 2 * x + 3 * p"), DEMAND, "liml")
    np.testing.assert_allclose(result.params, [1, 2, 3], rtol=1e-12)
    assert np.isfinite(result.tests.statistic).all()
    assert "overid_lr" in set(result.withheld.name)


def test_an_estimator_that_does_not_exist_is_withheld_beside_those_that_do():
    result = simeq.fit(FRAME, DEMAND, estimators=["2sls", "gmm"], covariance="cluster(kind)")
    assert {"gmm", "hansen_j"} <= set(result.withheld.name)
    assert np.isfinite(result.std_errors).all()


@pytest.mark.parametrize(
    ("formula", "keys", "words"),
    [
        ("y ~ x + [p + q ~ z1]", {}, r"not identified. It has 2 endogenous regressors \(p, q\) and 1 excluded"),
        ("y ~ x + [p ~ C]", {}, "0 excluded instruments once the redundant ones are dropped"),
        ("y ~ x + [p + twice ~ z1 + z2 + z3]", {}, "twice is a linear combination of p,"),
        ("y ~ x + [C ~ z1]", {}, "C is a linear combination of x,"),
        ("y ~ x + [same ~ z1]", {}, "does not vary"),
        ("y ~ [firm ~ z1]", {"absorb": ["firm"]}, "firm does not vary once the effects are absorbed"),
        ("firm ~ x", {"absorb": ["firm"]}, "nothing to explain"),
        (DEMAND, {"where": "year > 3000"}, "no rows are left.*year > 3000"),
        (DEMAND, {"where": "year == 1990 and firm < 3"}, "3 rows, and that is too few"),
        (DEMAND, {"where": "year == 1990 and firm < 5"}, "fit the 5 rows exactly"),
        (DEMAND, {"weights": "x"}, "x is negative"),
        (DEMAND, {"covariance": "cluster(one)"}, "single cluster"),
        (DEMAND, {"covariance": "hac(2)"}, "`time`"),
        (DEMAND, {"covariance": "hac(2)", "time": "year"}, "`panel`"),
        (DEMAND, {"covariance": "cluster(g)", "pool": ["y+x+p+z1+z2+z3"], "derive": {"g": "log(x)"}}, r"notna\(g\)"),
        ("y ~ L(y)", {}, "`time`"),
        ("y ~ I(x * 1e200)", {}, "too large"),
    ],
)
def test_refusals(formula, keys, words):
    with pytest.raises(simeq.SimeqError, match=words):
        simeq.fit(FRAME, formula, **keys)


@pytest.mark.parametrize("estimator", ["ols", "sur"])
def test_least_squares_needs_no_instruments_for_a_recursive_system(estimator):
    result = simeq.fit(FRAME, {"first": "p ~ x", "second": "y ~ p + x"}, estimator)
    np.testing.assert_allclose(result.params["second"], simeq.fit(FRAME, "y ~ p + x").params, rtol=1e-9)
    assert "overid_lr" in set(result.withheld.query("equation == 'second'").name)


def test_an_irrelevant_instrument_is_a_failure_of_identification():
    frame = FRAME.assign(useless=simeq.fit(FRAME, "z1 ~ x + p", "ols").residuals)
    with pytest.raises(simeq.SimeqError, match="not identified in this sample"):
        simeq.fit(frame, "y ~ x + [p ~ useless]")


def test_a_stray_cell_never_makes_a_category():
    frame = FRAME.astype({"x": object})
    frame.loc[7, "x"] = "12x"
    with pytest.raises(simeq.SimeqError, match="12x"):
        simeq.fit(frame, DEMAND)


def test_a_category_with_a_million_levels_gets_a_hint():
    frame = FRAME.sample(1_000_000, replace=True, random_state=0)[["y", "x"]].assign(person=np.arange(1_000_000))
    with pytest.raises(simeq.SimeqError, match=r"C\(person\).*`absorb`"):
        simeq.fit(frame, "y ~ x + C(person)")
