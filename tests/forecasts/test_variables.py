"""However a system is written, it has one path. No derived column keeps the data's values while its parts move."""

import numpy as np
import pytest
from forecasts.economy import EQUATIONS, IDENTITIES, KEYS, data, fitted, path, warnings_of
from numpy.testing import assert_allclose

import simeq

SCENARIO = {"set": {"G": "G + 1", "Wg": "2 * Wg"}}
LOGS = {"consumption": "log(C) ~ P + L(P) + log(W)"}
PROFITS, WAGES, PRODUCT, CAPITAL = IDENTITIES
WAYS = {
    "derived, with identities": {"derive": {"W": "Wp + Wg", "K": "K1 + I"}},
    "a definition for an identity": {"derive": {"W": "Wp + Wg"}, "identities": [PROFITS, PRODUCT, CAPITAL]},
    "a derived left side": {"derive": {"lc": "log(C)"}, "equations": {"consumption": "lc ~ P + L(P) + log(W)"}},
    "a derived regressor": {"derive": {"lw": "log(W)"}, "equations": {"consumption": "log(C) ~ P + L(P) + lw"}},
    "a derived lag": {"derive": {"old": "L(P)"}, "equations": {"investment": "I ~ P + old + L(K)"}},
    "a derived exogenous": {"derive": {"g": "2 * G"}, "identities": [PROFITS, WAGES, "X = C + I + g / 2", CAPITAL]},
    "a difference on the left": {"identities": [PROFITS, WAGES, PRODUCT, "D(K) = I"]},
    "other sides": {"identities": ["P + T + Wp = X", "0 = W - Wp - Wg", "C + I + G = X", "L(K) + I = K"]},
    "repeated identities": {"identities": [PRODUCT, "2 * X - 2 * C = 2 * I + 2 * G", PROFITS, WAGES, CAPITAL]},
    "a stored lag, tied by an identity": {
        "equations": {"investment": "I ~ P + L(P) + K1"},
        "identities": [PROFITS, WAGES, PRODUCT, "K = K1 + I", "K1 = L(K)"],
        "instruments": ["G", "T", "Wg", "K1"],
    },
    "a column that hides its own": {"derive": {"C": "C * 1"}},
}


@pytest.mark.parametrize("static", [False, True])
@pytest.mark.parametrize("way", WAYS)
def test_each_way_to_write_the_system_gives_the_same_scenario(way, static):
    keys = dict(WAYS[way])
    expected = path(fitted(equations=LOGS, estimator="ols"), static=static, **SCENARIO)
    result = fitted(equations=LOGS | keys.pop("equations", {}), estimator="ols", **keys)
    assert_allclose(path(result, static=static, **SCENARIO)[expected.columns], expected, rtol=1e-8)
    assert not warnings_of(result, static=static, **SCENARIO)


def test_the_remainder_of_an_identity_keeps_its_data():
    identities = [PROFITS, WAGES, "X = C + I + rest", CAPITAL]
    result = fitted(derive={"rest": "X - C - I"}, identities=identities, instruments=["T", "Wg"])
    assert_allclose(path(result, set={"rest": "rest + 1"}), path(fitted(), set={"G": "G + 1"}))


def test_a_term_that_is_listed_as_exogenous_keeps_its_data():
    identities = [PROFITS, WAGES, "X = C + I + I(X - C - I)", CAPITAL]
    result = fitted(identities=identities, instruments=["T", "Wg"], exogenous="I(X - C - I)")
    assert_allclose(path(result), path(fitted()))


def test_a_derived_column_that_only_a_rule_uses_is_simulated():
    result = fitted(derive={"gap": "X - 60"})
    assert_allclose(path(result, set={"T": "T + gap / 10"}), path(result, set={"T": "T + (X - 60) / 10"}))


def test_a_total_of_exogenous_parts_follows_them():
    frame = data().eval("army = G / 4").eval("roads = G - army")
    result = fitted(frame, identities=[*IDENTITIES, "G = army + roads"], estimator="ols")
    expected = path(fitted(estimator="ols"), set={"G": "G + 1"})
    assert_allclose(path(result, set={"army": "army + 1"}), expected)
    assert_allclose(path(result, set={"G": "G + 1"}), expected)


def test_setting_a_level_suspends_the_equation_of_its_derived_logarithm():
    result = fitted(derive={"lc": "log(C)"}, equations={"consumption": "lc ~ P + L(P) + W"})
    by_level, by_logarithm = path(result, set={"C": 50}), path(result, set={"lc": "log(50)"})
    assert_allclose(by_level.lc, np.log(50))
    assert_allclose(by_logarithm, by_level)


def test_a_ratio_on_the_left_needs_to_be_told_its_variable():
    frame = data().assign(pop=np.linspace(1, 1.3, 22))
    formula = "I(C / pop) ~ L(I(C / pop))"
    with pytest.raises(simeq.SimeqError, match="List one of C, pop under `endogenous`"):
        simeq.fit(frame, formula, time="year").forecast(1932, 1941)
    expected = path(simeq.fit(frame.eval("c = C / pop"), "c ~ L(c)", time="year")).c * frame["pop"][-10:].to_numpy()
    for keys in ({"endogenous": "C"}, {"exogenous": "pop"}):
        assert_allclose(path(simeq.fit(frame, formula, time="year", **keys)).C, expected)


def test_a_derived_ratio_on_the_left_is_not_solved_for_a_variable_by_guess():
    frame, keys = data().assign(pop=np.linspace(1, 1.3, 22)), {"endogenous": ["C", "P", "W", "X", "K"]}
    expected = path(fitted(frame, {"consumption": "I(C / pop) ~ P + L(P) + W"}, **keys))
    keys |= {"derive": {"c": "C / pop"}, "equations": {"consumption": "c ~ P + L(P) + W"}}
    with pytest.raises(
        simeq.SimeqError, match=r"incomplete.*definition of c determines it, list pop under `exogenous`"
    ):
        path(fitted(frame, **keys))
    assert_allclose(path(fitted(frame, exogenous="pop", **keys))[expected.columns], expected)


def test_a_stored_lag_is_pointed_out_or_refused():
    keys = {"equations": {"investment": "I ~ P + L(P) + K1"}, "identities": [PROFITS, WAGES, PRODUCT, "K = K1 + I"]}
    assert "K1 equals L(K) in the data" in warnings_of(fitted(**keys))
    assert not warnings_of(fitted(**keys), static=True)
    assert not warnings_of(fitted(exogenous="K1", **keys))
    with pytest.raises(simeq.SimeqError, match=r"K1 is under `lagged_endogenous`.* in 1933"):
        path(fitted(lagged_endogenous="K1", **keys))


def test_a_trend_is_no_stored_lag():
    assert not warnings_of(simeq.fit(data(), "X ~ L(X) + A", time="year"))


def test_a_derived_column_that_is_set_apart_from_its_source_is_pointed_out():
    result = fitted(derive={"g": "log(G)"}, equations={"wages": "Wp ~ X + L(X) + g"})
    assert "g is set, but G, from which it is derived, keeps its data" in warnings_of(result, set={"g": 2})
    assert not warnings_of(result, set={"G": 2})


def test_an_effect_that_the_sample_does_not_identify_is_pointed_out():
    result = simeq.fit(data(), "X ~ L(X) + I(year > 1939) + G + I(2 * G)", time="year", where="year < 1938")
    said = warnings_of(result)
    assert "effect of I(year > 1939), and forecast takes it as zero from 1940 on" in said
    assert "2 * G" not in said


PER_HEAD = {
    "written out": ({"consumption": "log(C / pop) ~ P + log(W / pop)"}, {}),
    "derived": ({"consumption": "log(c) ~ P + log(w)"}, {"c": "C / pop", "w": "W / pop"}),
}


@pytest.mark.parametrize("way", PER_HEAD)
def test_a_variable_inside_a_left_side_is_no_instrument_in_silence(way):
    frame, (equations, derive) = data().assign(pop=np.linspace(1, 1.3, 22)), PER_HEAD[way]
    with pytest.warns(simeq.SimeqWarning) as caught:
        result = simeq.fit(frame, EQUATIONS | equations, derive=derive, **KEYS)
    assert any("is tied to C, which is taken as predetermined" in str(each.message) for each in caught)
    with pytest.raises(simeq.SimeqError, match="determines C"):
        path(result)
    expected = fitted(frame, PER_HEAD["written out"][0], endogenous=[*KEYS["endogenous"], "C"])
    for keys in ({"exogenous": "pop"}, {"exogenous": "pop", "endogenous": [*KEYS["endogenous"], "C"]}):
        result = fitted(frame, equations, derive=derive, **keys)
        assert_allclose(result.params, expected.params)
        assert_allclose(path(result, **SCENARIO)[["C", "X"]], path(expected, **SCENARIO)[["C", "X"]])


@pytest.mark.parametrize("left", ["I(C / X)", "share"])
def test_a_share_on_the_left_is_suspended_by_the_variable_that_it_explains(left):
    keys = {"derive": {"share": "C / X"}, "endogenous": [*KEYS["endogenous"], "C"]}
    result = fitted(equations={"consumption": f"{left} ~ A"}, estimator="ols", **keys)
    assert_allclose(path(result, set={"C": 50}).X, path(fitted(estimator="ols"), set={"C": 50}).X)
    held = path(result, set={"X": 60})
    assert_allclose(held.C / 60, result.predict().consumption[-10:])


def test_a_regressor_of_another_equation_does_not_settle_a_left_side():
    frame = data().assign(pop=np.linspace(1, 1.3, 22))
    with pytest.warns(simeq.SimeqWarning, match="is tied to C"):
        result = simeq.fit(frame, {"a": "log(C / pop) ~ G", "b": "I ~ C"}, time="year")
    with pytest.raises(simeq.SimeqError, match="determines C"):
        path(result)
    assert list(path(simeq.fit(frame, "log(C / pop) ~ pop", time="year"))) == ["C"]


def test_a_stored_logarithm_is_pointed_out_until_it_is_tied():
    frame, equations = data().assign(lc=lambda f: np.log(f.C)), {"consumption": "lc ~ P + L(P) + log(W)"}
    assert "C equals exp(lc) in the data" in warnings_of(fitted(frame, equations), static=True)
    identities = [*IDENTITIES, "lc = log(C)"]
    with pytest.raises(simeq.SimeqError, match="whether the equation of lc determines C"):
        path(fitted(frame, equations, identities=identities))
    tied = fitted(frame, equations, identities=identities, endogenous=[*KEYS["endogenous"], "C"])
    assert_allclose(path(tied).X, path(fitted(equations=LOGS)).X)


@pytest.mark.parametrize(
    ("text", "column"), [("L(X, 2)", lambda x: x.shift(2)), ("L(D(log(X)))", lambda x: np.log(x).diff().shift())]
)
def test_other_stored_lags_are_pointed_out(text, column):
    frame = data().assign(old=column(data().X).round(6))
    assert f"old equals {text} in" in warnings_of(simeq.fit(frame, "X ~ old + G", time="year"))
