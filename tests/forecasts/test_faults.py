import numpy as np
import pandas as pd
import pytest
from forecasts.economy import IDENTITIES, data, fitted, path, warnings_of

import simeq

FAULTS = {
    "no future value": ({"to": 1943}, r"(G|T|Wg|A) has no value in 1943.*give it with `set`"),
    "before the data": ({"from": 1920}, "has no value in 1919, and is needed in 1920"),
    "after the data": ({"from": 1944, "to": 1944, "set": dict.fromkeys(["G", "T", "Wg", "A"], 1)}, "no value in 1943"),
    "static, too far": (
        {"to": 1943, "static": True, "set": dict.fromkeys(["G", "T", "Wg", "A"], 1)},
        "has no value in 1942, and is needed in 1943. A static forecast",
    ),
    "own name in the future": ({"to": 1943, "set": {"G": "G + 1", "T": 1, "Wg": 1, "A": 1}}, "G has no value in 1943"),
    "no period": ({"from": "1932Q1"}, 'from: "1932Q1" is not one of the periods. They go from 1920 to 1942'),
    "between periods": ({"to": 1940.5}, '"1940.5" is not one of the periods'),
    "backwards": ({"from": 1940, "to": 1935}, "lies before"),
    "outside": ({"set": {"G": {1925: 1}}}, 'set "G": 1925 lies outside the forecast, 1932 to 1941'),
    "twice": ({"set": {"G": {"1935": 1, "1935.0": 2}}}, "1935 is given twice"),
    "a list": ({"set": {"G": [1, 2]}}, "one for each period"),
    "no number": ({"set": {"G": {1935: np.nan}}}, "in 1935: the value is missing"),
    "a term": ({"set": {"log(G)": 1}}, "Set the variable itself"),
    "a lag": ({"set": {"L(G)": 1}}, "Set the variable itself"),
    "no column": ({"set": {"g": 1}}, 'Did you mean "G"'),
    "unused": ({"set": {"K1": 1}, "frame": data()}, "K1 is in no equation or identity"),
    "not kept": ({"set": {"G": "K1"}}, "the fit kept no column K1"),
    "undefined": ({"set": {"G": "log(A - 3)"}}, r"log\(A - 3\) is undefined in 1932"),
    "a lead": ({"set": {"G": "L(X, -1)"}}, "lies in the future"),
    "no equation": ({"add": {"consumtion": 1}}, 'Did you mean "consumption"'),
    "no key": ({"form": 1932}, 'there is no key "form". Did you mean "from"'),
    "no end": ({"to": None}, 'the key "to" is missing'),
    "few draws": ({"draws": 50}, "at least 200 `draws`"),
    "no baseline": ({"baseline": "history"}, 'no other forecast "history"'),
    "a short baseline": ({"baseline": {"to": 1938}}, "does not reach 1941"),
    "no panel": ({"unit": "a"}, "names no `panel`"),
    "a circle": ({"set": {"G": "T", "T": "G"}}, "no single solution for G, T in 1932"),
    "a contradiction": ({"set": {"G": "T + 1", "T": "G"}}, "no solution was found for G, T in 1932"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named(fault):
    keys, message = FAULTS[fault]
    with pytest.raises(simeq.SimeqError, match=message):
        fitted(data(1)).forecast(**{"from": 1932, "to": 1941, "draws": 0} | keys)


def test_an_incomplete_system_names_the_variable_and_the_period():
    result = fitted(identities=IDENTITIES[1:])
    with pytest.raises(simeq.SimeqError, match="incomplete: no equation or identity determines P in 1932"):
        path(result)
    with pytest.raises(simeq.SimeqError, match="determines P in 1934"):
        path(result, set={"P": {1932: 7, 1933: 8}})
    np.testing.assert_allclose(path(result, set={"P": "P"}).P, data().P[-10:])


def test_an_endogenous_regressor_of_one_equation_needs_a_path():
    result = simeq.fit(data(), "C ~ L(C) + [W ~ G + T]", time="year")
    with pytest.raises(simeq.SimeqError, match="determines W in 1932"):
        path(result)
    np.testing.assert_allclose(path(result, set={"W": "W"}, static=True).C, result.predict()[-10:])


def test_too_many_relations_are_refused():
    frame = data().rename(columns={"C": "q", "P": "p"})
    equations = {"demand": "q ~ p + G", "supply": "q ~ p + T"}
    result = simeq.fit(frame, equations, endogenous="p", time="year")
    with pytest.raises(simeq.SimeqError, match=r"overdetermined in 1932.*p is set, but is on the left of no equation"):
        path(result, set={"p": 10})
    with pytest.raises(simeq.SimeqError, match='Setting q suspends equation "demand" and equation "supply"'):
        path(result, set={"q": 50})
    with pytest.raises(simeq.SimeqError, match=r"overdetermined in 1932.*List under `endogenous`"):
        path(simeq.fit(frame, equations, "ols", time="year"))
    with pytest.raises(simeq.SimeqError, match=r'overdetermined in 1932: the identity ".*" does not hold'):
        path(simeq.fit(data(), {"c": "C ~ G", "i": "I ~ T", "x": "X ~ A"}, identities="X = C + I + G", time="year"))


def test_a_period_without_a_solution_is_named():
    result = fitted(equations={"consumption": "log(C) ~ P + L(P) + log(W)"})
    with pytest.raises(simeq.SimeqError, match=r"by 2sls: no solution was found for C, I, Wp, P, W, X in 1938"):
        path(result, set={"G": {1937: -500}})
    assert "in 1937 lies on another branch" in warnings_of(result, 1932, 1937, set={"G": {1937: -500}})
    square = simeq.fit(data(), "I(X ** 2) ~ G", time="year")
    with pytest.raises(simeq.SimeqError, match="no solution was found for X in 1935"):
        path(square, add={"I(X**2)": {1935: -1e5}})


def test_a_level_that_the_sample_lacks_is_no_base_level():
    frame = data().assign(era=lambda f: np.where(f.year > 1939, "war", np.where(f.year > 1929, "bust", "boom")))
    result = simeq.fit(frame.assign(n=frame.year // 10), "X ~ L(X) + era", time="year", where="year < 1940")
    with pytest.raises(simeq.SimeqError, match="era is war in 1940, and the sample has no such level"):
        path(result)
    with pytest.raises(simeq.SimeqError, match="only numbers can be set"):
        path(result, 1932, 1935, set={"era": 1})
    result = simeq.fit(frame.assign(n=frame.year // 10), "X ~ L(X) + C(n)", time="year")
    with pytest.raises(simeq.SimeqError, match=r"C\(n\) is 195 in 1932"):
        path(result, set={"n": 195})


def test_a_missing_last_residual_is_named():
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(60, 2)), columns=["y", "x"]).assign(t=range(60))
    frame.loc[49, "x"] = np.nan
    with pytest.raises(simeq.SimeqError, match="the residual of 49 is carried forward, but x has no value in 49"):
        path(simeq.fit(frame, "y ~ x", "fair", time="t"), 50, 55)


@pytest.mark.parametrize(("keys", "message"), [({}, "`time` key"), ({"time": "year", "absorb": "era"}, "absorbed")])
def test_a_model_that_cannot_forecast_says_why(keys, message):
    with pytest.raises(simeq.SimeqError, match=message):
        simeq.fit(data().eval("era = year // 10"), "X ~ G", forecasts={"a": {"from": 1932, "to": 1941}}, **keys)


def test_a_baseline_with_other_lags_is_pointed_out():
    assert "do not take the same lags" in warnings_of(fitted(), baseline={"from": 1930})


def test_a_baseline_that_lacks_what_the_scenario_sets_says_so():
    result = simeq.fit(data(), "C ~ L(C) + [P ~ G + T]", time="year")
    with pytest.raises(simeq.SimeqError, match=r"baseline=True, which has no set or add.*determines P in 1935"):
        result.forecast(1935, 1940, set={"P": "P + 1"}, baseline=True)
    found = result.forecast(1935, 1940, set={"P": "P + 1"}, baseline={"set": {"P": "P"}}, draws=0)
    assert found.query("endogenous == 'C'").difference.iloc[0] == pytest.approx(result.params["P"])
