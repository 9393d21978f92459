"""Which terms are endogenous, and the warnings where simeq had to choose."""

import warnings

import numpy as np
import pytest
from samples import assert_same_estimates, market

import simeq
from simeq import SimeqError, SimeqWarning

FRAME = market().assign(total=lambda f: f.p + f.x, gross=lambda f: np.exp(f.p + f.z1), net=lambda f: np.exp(f.p))
PANEL = {"time": "year", "panel": "firm"}
SYSTEM = {"a": "y ~ [p ~ z1]", "b": "w ~ [q ~ z3]"}


def quietly(formula, frame=FRAME, **keys):
    with warnings.catch_warnings(action="error", category=SimeqWarning):
        return simeq.fit(frame, formula, **keys)


def endogenous(result):
    return result._record.equations[0].endogenous


@pytest.mark.parametrize(
    ("formula", "keys", "words", "settling"),
    [
        ("y ~ p + x", {"instruments": ["x", "z1"]}, r"\(z1\) but no endogenous.*those of p ", {"endogenous": ["p"]}),
        ("y ~ p + x", {"instruments": ["z1"], "exogenous": ["x"]}, "`endogenous`", {"endogenous": []}),
        ("y ~ p + x", {"instruments": ["z1"]}, "`endogenous`", {"exogenous": ["p + x"]}),
        (SYSTEM, {}, '"a" also gets z3; "b" also gets z1.*instrument_sets', {"instrument_sets": "shared"}),
        ("y ~ d + [p ~ z1 + z2]", {"derive": {"d": "total - p"}}, "d is taken as endogenous", {"exogenous": "d"}),
        ("y ~ d:w + [p ~ z1 + z2]", {"derive": {"d": "total - p"}}, "d:w is taken as endog", {"exogenous": "d"}),
        ("y ~ d + [p ~ z1 + z2]", {"derive": {"d": "p ** 2"}}, "`exogenous`", {"endogenous": "d"}),
        ("y ~ net + [d ~ z1 + z2]", {"derive": {"d": "log(net)"}}, "net is taken as endog", {"endogenous": "net"}),
        ("y ~ p + [p * x ~ z1 * x]", {}, "p:x is endogenous, but p, x are", {"endogenous": "p"}),
    ],
)
def test_a_choice_gets_a_warning_that_its_key_silences(formula, keys, words, settling):
    with pytest.warns(SimeqWarning, match=words) as caught:
        simeq.fit(FRAME, formula, **keys)
    assert [warning.filename for warning in caught] == [__file__]
    quietly(formula, **keys | settling)


@pytest.mark.parametrize(
    ("formula", "keys"),
    [
        ("y ~ p + x", {}),
        ({"a": "y ~ [p ~ z1 + z3]", "b": "w ~ [q ~ z1]"}, {"instruments": ["z3"], "where": "year > 1990"}),
        ({"a": "y ~ p + x", "b": "w ~ q"}, {"endogenous": ["p", "q"], "instruments": ["z1", "z3"]}),
        ("y ~ before + [p ~ z1]", {"derive": {"before": "L(p)"}, **PANEL}),
        ("y ~ [p + q ~ z1 + both]", {"derive": {"both": "p + q"}}),
    ],
)
def test_what_the_study_says_itself_gets_no_warning(formula, keys):
    assert quietly(formula, **keys).n_obs > 200


def test_digits_in_text_get_a_warning_until_a_key_says_what_they_are():
    frame = FRAME.assign(judge=(100 + FRAME.firm).astype(str))
    with pytest.warns(SimeqWarning, match="judge is stored as text.*`text`.*`numbers`"):
        warned = simeq.fit(frame, "y ~ [p ~ z1 + judge]")
    assert_same_estimates(warned, quietly("y ~ [p ~ z1 + judge]", frame, numbers="judge"))
    assert_same_estimates(quietly("y ~ [p ~ judge]", frame, text="judge"), quietly("y ~ [p ~ C(judge)]", frame))


def test_an_exogenous_column_is_a_control_whatever_it_is_built_from():
    result = quietly("y ~ rest + [p ~ z1 + z2]", derive={"rest": "total - p"}, exogenous=["rest"])
    np.testing.assert_allclose(result.params, quietly("y ~ x + [p ~ z1 + z2]").params, rtol=1e-10)
    assert endogenous(quietly("y ~ I(total - p) + [p ~ z1 + z2]", exogenous="I(total - p)")) == ("p",)


@pytest.mark.parametrize(
    ("identity", "derive"),
    [
        ("p = y + other", {"other": "p - y"}),
        ("p = 2 * y + 0.5 * other + 3", {"other": "(p - 2 * y - 3) * 2"}),
        ("log(net) = y + other", {"other": "log(net / exp(y))"}),
        ("log(net) = y + log(other)", {"other": "net / exp(y)"}),
        ("lnet = same + other", {"other": "log(net) - y", "lnet": "log(net)", "same": "y"}),
    ],
)
def test_the_remainder_of_an_identity_is_predetermined(identity, derive):
    left = identity.partition(" =")[0]
    keys = {"identities": [identity], "derive": derive, "estimator": "fiml"}
    formula = {"c": f"{'same' if 'same' in derive else 'y'} ~ {left}"}
    with pytest.warns(SimeqWarning, match="taken as predetermined, because it is derived as the remainder"):
        result = simeq.fit(FRAME, formula, **keys)
    assert_same_estimates(result, quietly(formula, **keys, exogenous="other"))
    other = FRAME.p - (2 if "2 *" in identity else 1) * FRAME.y
    np.testing.assert_allclose(result.params, quietly("y ~ [p ~ other]", FRAME.assign(other=other)).params, rtol=1e-7)


def test_a_column_that_does_not_close_the_identity_stays_endogenous():
    keys = {"identities": ["sum = y + twice"], "derive": {"twice": "2 * p", "sum": "y + twice"}, "endogenous": "p"}
    with pytest.warns(SimeqWarning, match="twice is taken as endogenous"):
        simeq.fit(FRAME, {"a": "y ~ p"}, instruments="z1", **keys)


@pytest.mark.parametrize(
    ("formula", "keys"),
    [
        ("y ~ [p * x ~ z1 * x]", {}),
        ("y ~ x + [p * x ~ z1 + z1:x]", {}),
        ("y ~ [x * p ~ z1 * x]", {}),
        ("y ~ p * x", {"endogenous": "p * x", "instruments": "z1 * x"}),
    ],
)
def test_a_moderator_in_a_product_is_predetermined(formula, keys):
    result, expected = quietly(formula, **keys), quietly("y ~ x + [p + p:x ~ z1 + z1:x]")
    np.testing.assert_allclose(np.sort(result.params), np.sort(expected.params), rtol=1e-10)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("D(y) ~ [L(D(y)) + L(D(y), 2) ~ L(y, 2) + L(y, 3)]", ("L(D(y))", "L(D(y), 2)")),
        ("D(y) ~ [D(L(log(net), 2)) + D(p) ~ L(log(net), 2) + L(p)]", ("D(L(log(net), 2))", "D(p)")),
        ("y ~ [L(y) ~ L(D(y))]", ("L(y)",)),
    ],
)
def test_past_levels_and_differences_instrument_each_other(formula, expected):
    assert endogenous(quietly(formula, **PANEL)) == expected


@pytest.mark.parametrize(
    ("formula", "keys", "words"),
    [
        ("D(y) ~ [L(D(y)) ~ L(y)]", PANEL, r"L\(y\) is listed as an instrument.*`exogenous`"),
        ("y ~ [L(p, 2) ~ exp(L(p, 2))]", PANEL, "listed as an instrument"),
        ("y ~ [p + x ~ z1 + x]", {}, "x is listed as an instrument"),
        ("y ~ [p ~ z1]", {"exogenous": "p"}, "also endogenous"),
        ("y ~ [p ~ z1]", {"exogenous": "z2"}, "z2 is in no term.*`instruments`"),
        ("y ~ [p ~ firm + I(firm ** 2)]", {"absorb": "firm"}, "instrument firm is dropped: it does not vary once"),
        ("y ~ x + [p ~ I(2 * x)]", {}, r"instrument I\(2 \* x\) is dropped: it is a linear combination"),
        ("y ~ x + [p ~ x]", {}, r"A control is no excluded instrument \(x\)"),
        ("y ~ [p ~ kind]", {"where": "kind == 'east'"}, "kind is dropped: it has a single level"),
        ("y ~ d + [p ~ z1]", {"derive": {"d": "total - p"}}, "not identified.*d is taken as endogenous"),
        ("y ~ x", {"frequency": "month"}, "no `time` is named"),
    ],
)
def test_refusals_name_the_cause(formula, keys, words):
    with pytest.raises(SimeqError, match=words):
        simeq.fit(FRAME, formula, **keys)
