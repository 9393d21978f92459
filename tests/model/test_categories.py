"""Base levels, and interactions with cells that are empty."""

import numpy as np
import pandas as pd
import pytest
from samples import assert_same_estimates, market

import simeq
from simeq import SimeqError, SimeqWarning

FRAME = market().assign(g=lambda f: f.firm % 3, flag=lambda f: f.x > 0)
OTHERS = (1, 2, 4, 5)


def events():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"unit": np.repeat(np.arange(60), 5), "period": np.tile(np.arange(1, 6), 60)})
    frame["offer"] = frame.unit % 2
    frame["takeup"] = frame.offer * (random.random(60) < 0.7)[frame.unit]
    frame["dose"] = frame.takeup + random.normal(size=300) / 4
    frame["y"] = 2 * frame.takeup * (frame.period > 3) + random.normal(size=300)
    by_hand = {f"{n}{t}": frame[n] * (frame.period == t) for n in ("offer", "takeup", "dose") for t in OTHERS}
    return frame.assign(**by_hand)


def by_period(name):
    return " + ".join(f"{name}{t}" for t in OTHERS)


@pytest.mark.parametrize(
    ("right", "by_hand", "absorb"),
    [
        ("offer:C(period, base=3)", by_period("offer"), ["unit", "period"]),
        ("C(offer):C(period, base=3)", by_period("offer"), ["unit", "period"]),
        ("offer:C(period, base=3) + C(unit) + C(period)", f"{by_period('offer')} + C(unit) + C(period)", []),
        *(
            (
                f"[{name}:C(period, base=3) ~ offer:C(period, base=3)]",
                f"[{by_period(name)} ~ {by_period('offer')}]",
                ["unit", "period"],
            )
            for name in ("takeup", "dose")
        ),
    ],
)
def test_an_event_study_is_measured_against_its_base(right, by_hand, absorb):
    result, expected = (simeq.fit(events(), f"y ~ {each}", absorb=absorb) for each in (right, by_hand))
    np.testing.assert_allclose(result.params, expected.params, rtol=1e-9)
    assert not any(term.endswith("base=3)[3]") for term in result.params.index)


def test_a_base_that_nothing_stands_for_keeps_its_coefficient_and_gets_a_warning():
    with pytest.warns(SimeqWarning, match="leaves no level out of x:C.*add x as a term"):
        result = simeq.fit(FRAME, "y ~ x:C(g, base=1)")
    np.testing.assert_allclose(result.params, simeq.fit(FRAME, "y ~ x:C(g)").params)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("right", ["C(g{}) / x", "0 + C(g{})"])
def test_a_base_changes_no_fitted_value(right):
    based, plain = (simeq.fit(FRAME, f"y ~ {right.format(base)}") for base in (", base=1", ""))
    np.testing.assert_allclose(based.predict(), plain.predict(), rtol=1e-10)


@pytest.mark.parametrize("term", ["C(flag, base=True)", "C(flag, base=1)", "C(x > 0, base=True)", "C(x > 0, base=1)"])
def test_a_truth_may_be_the_base(term):
    assert simeq.fit(FRAME, f"y ~ {term}").params["Intercept"] == pytest.approx(FRAME.y[FRAME.flag].mean())


@pytest.mark.parametrize("right", ["x:C(g, base=9)", "0 + C(g, base=9)", "[p ~ z1:C(g, base=9)]"])
def test_a_base_must_exist(right):
    with pytest.raises(SimeqError, match="no level 9"):
        simeq.fit(FRAME, f"y ~ {right}")


@pytest.mark.parametrize("estimator", ["2sls", "3sls"])
def test_each_equation_keeps_its_own_base(estimator):
    equations = {"a": "y ~ C(g) + p", "b": "w ~ C(g, base=2) + p"}
    keys = {"endogenous": "p", "instruments": "z1"}
    system = simeq.fit(FRAME, equations, estimator, **keys)
    for name, formula in equations.items():
        pd.testing.assert_series_equal(system.params[name], simeq.fit(FRAME, formula, **keys).params, rtol=1e-9)


@pytest.mark.parametrize(("empty", "sign"), [(2, ":"), (0, ":"), (2, " * "), (0, " * ")])
def test_an_empty_cell_of_an_endogenous_interaction_is_dropped_and_named(empty, sign):
    frame = FRAME.assign(p=FRAME.p * (FRAME.g != empty), z1=FRAME.z1 * (FRAME.g != empty))
    result = simeq.fit(frame, f"y ~ C(g) + [p{sign}C(g) ~ z1{sign}C(g)]")
    for g in {0, 1, 2} - {empty}:
        alone = simeq.fit(frame[frame.g == g], "y ~ [p ~ z1]")
        np.testing.assert_allclose(result.predict()[frame.g == g], alone.predict(), rtol=1e-9)
    assert f"is zero in every row with g = {empty}" in " ".join(result.summary().split())


def test_an_interaction_that_is_zero_everywhere_is_refused():
    with pytest.raises(SimeqError, match="zero in every row"):
        simeq.fit(FRAME.assign(p=0.0), "y ~ C(g) + [p:C(g) ~ z1:C(g)]")


def test_a_base_of_an_instrument_changes_nothing():
    assert_same_estimates(*(simeq.fit(FRAME, f"y ~ [p ~ z1:C(g{base})]") for base in (", base=1", "")))
