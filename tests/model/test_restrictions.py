import numpy as np
import pandas as pd
import pytest
from samples import DEMAND, assert_same_estimates, klein, market

import simeq
from simeq import SimeqError

SYSTEM = {"a": "y ~ x + [p ~ z1 + z2]", "b": "q ~ w + p"}


@pytest.mark.parametrize("covariance", ["classical", "robust"])
@pytest.mark.parametrize("estimator", ["ols", "2sls", "liml", "fuller(1)"])
def test_a_restriction_is_a_substitution(estimator, covariance):
    frame, keys = market(), {"estimator": estimator, "covariance": covariance, "small_sample": True}
    restricted = simeq.fit(frame, DEMAND, restrictions=["2 * (x + p) = 0.4"], **keys)
    by_hand = simeq.fit(frame.eval("y = y - 0.2 * x").eval("p = p - x"), "y ~ [p ~ x + z1 + z2 + z3]", **keys)
    assert_same_estimates(by_hand, restricted)
    assert restricted.params["x"] + restricted.params["p"] == pytest.approx(0.2, abs=1e-14)


def test_a_fixed_coefficient_is_exact_and_has_no_error():
    result = simeq.fit(market(), DEMAND + " + kind", restrictions=["kind[T.north] = kind[T.south] = 1e-1"])
    assert (result.params["kind[T.north]"], result.std_errors["kind[T.south]"]) == (0.1, 0)


def test_a_restriction_can_identify_an_equation():
    restricted = simeq.fit(market(), "y ~ [p + q ~ z1]", "liml", restrictions=["p = q"])
    assert_same_estimates(simeq.fit(market().eval("p = p + q"), "y ~ [p ~ z1]"), restricted)
    with pytest.raises(SimeqError, match="not identified"):
        simeq.fit(market(), "y ~ [p + q + w ~ z1]", restrictions=["p = q"])


def test_ols_across_equations_is_ols_on_the_stacked_rows():
    frame = market()
    restricted = simeq.fit(
        frame, {"a": "y ~ x", "b": "q ~ w"}, "ols", restrictions=["a[x] = b[w]"], covariance="robust"
    )
    stacked = pd.concat([frame.assign(b=0), frame.assign(b=1, y=frame.q, x=frame.w)]).reset_index(names="row")
    by_hand = simeq.fit(stacked, "y ~ x + b", "ols", covariance="cluster(row)")
    assert restricted.params["b", "w"] == pytest.approx(by_hand.params["x"], rel=1e-12)
    assert restricted.std_errors["a", "x"] == pytest.approx(by_hand.std_errors["x"], rel=1e-10)


def test_a_repeated_restriction_does_no_harm():
    once, twice = (simeq.fit(market(), DEMAND, restrictions=r) for r in (["x = p"], ["x = p", "p / 3 = x / 3"]))
    assert_same_estimates(once, twice)


@pytest.mark.parametrize(
    ("estimator", "restrictions", "words"),
    [
        ("2sls", ["a[x] = 1", "a[x] = 2"], "contradictory"),
        ("2sls", ["a[xx] = 1"], 'Did you mean "x"'),
        ("2sls", ["x = 1"], r"equation\[term\]"),
        ("2sls", ["a[x] * a[p] = 1"], "not linear"),
        ("2sls", ["a[x] >= 1"], "not an equality"),
        ("liml", ["a[p] = b[p]"], "one equation at a time"),
    ],
)
def test_faulty_restrictions(estimator, restrictions, words):
    with pytest.raises(SimeqError, match=words):
        simeq.fit(market(), SYSTEM, estimator, restrictions=restrictions)


@pytest.mark.parametrize(
    ("columns", "identity"),
    [
        (lambda f: f.assign(s=f.p + f.x + 2).round(1), "s = p + x + 2"),
        (lambda f: (1000 * f[["y", "x", "p", "z1"]].assign(s=f.p - f.x / 2)).round(-1), "s = p - 0.5 * x"),
        (lambda f: f.assign(s=(f.p + f.x).astype(np.float32)), "p + x = s"),
        (
            lambda f: np.exp(2 + f[["y", "x", "p", "z1"]].assign(s=f.p + f.x - 2) / 4).round(2),
            "log(s) = log(p) + log(x) - 2.5",
        ),
    ],
)
def test_an_identity_may_be_off_by_the_rounding_of_the_data(columns, identity):
    frame, keys = columns(market()), {"endogenous": ["s"], "identities": [identity]}
    assert simeq.fit(frame, {"a": "y ~ [p ~ z1]"}, **keys).n_obs == 240
    with pytest.raises(SimeqError, match="does not hold"):
        simeq.fit(frame.assign(s=frame.s * 1.15), {"a": "y ~ [p ~ z1]"}, **keys)


def test_one_mistyped_cell_breaks_an_identity():
    frame = klein()
    frame.loc[5, "X"] += 1
    with pytest.raises(SimeqError, match=r'"X = C \+ I \+ G" does not hold'):
        simeq.fit(frame, {"c": "C ~ X"}, identities=["X = C + I + G"])
