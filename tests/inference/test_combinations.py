import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import DEMAND, klein, market

import simeq

SYSTEM = {"a": "y ~ x + p", "b": "q ~ w + p"}
ROLES = {"endogenous": "p", "instruments": ["z1", "z2", "z3"]}


def by_small_steps(result, function):
    b = result.params
    steps = 1e-6 * np.eye(len(b))
    gradient = np.array([function(b + step) - function(b - step) for step in steps]) / 2e-6
    return function(b), np.sqrt(gradient @ result.cov.to_numpy() @ gradient)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("G / (1 - L(C))", lambda b: b["G"] / (1 - b["L(C)"])),
        ("exp(G) - 1", lambda b: np.exp(b["G"]) - 1),
        ("-G/(2*I(G**2))", lambda b: -b["G"] / (2 * b["I(G ** 2)"])),
        ("log(T) * 1e-2 + L(C) ^ 2", lambda b: b["log(T)"] / 100 + b["L(C)"] ** 2),
        ("log(0.5) / log(L(C))", lambda b: np.log(0.5) / np.log(b["L(C)"])),
        ("G + C(A > 0)[T.True] + 3 * G:A", lambda b: b["G"] + b["C(A > 0)[T.True]"] + 3 * b["G:A"]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*cannot tell from zero")
def test_the_delta_method(text, function):
    formula = "C ~ L(C) + G + I(G ** 2) + log(T) + C(A > 0) + G:A"
    result = simeq.fit(klein(), formula, time="year", covariance="robust", combinations={"it": text})
    assert_allclose(
        result.combinations.loc[0, ["estimate", "std_error"]].tolist(), by_small_steps(result, function), 1e-5
    )


@pytest.mark.parametrize("keys", [{}, {"small_sample": True, "covariance": "cluster(firm)"}])
def test_a_linear_one_has_the_p_value_of_its_hypothesis(keys):
    result = simeq.fit(
        market(), SYSTEM, "3sls", combinations={"gap": "a[x] - b[w] - 1"}, hypotheses="a[x] - b[w] = 1", **ROLES, **keys
    )
    assert result.combinations.p_value[0] == pytest.approx(result.tests.query("test == 'wald'").p_value.item())


def test_equations_that_are_estimated_apart_give_the_value_and_no_error():
    result = simeq.fit(market(), SYSTEM, "liml", combinations={"sum": "a[p] + b[p]", "one": "2 * b[p]"}, **ROLES)
    found = result.combinations.set_index("name")
    assert found.estimate["sum"] == pytest.approx(result.params.xs("p", level=1).sum())
    assert np.isnan(found.std_error["sum"]) and found.std_error["one"] == pytest.approx(2 * result.std_errors["b", "p"])
    assert "one at a time" in result.withheld.query("term == 'sum'").reason.item()


def test_what_a_restriction_fixes_has_no_test():
    result = simeq.fit(market(), DEMAND, restrictions="x + p = 0.3", combinations={"sum": "x + p"})
    found = result.combinations.iloc[0]
    assert (found.estimate, found.std_error, found.p_value) == (pytest.approx(0.3), 0, None)


def test_the_normalization_does_not_matter():
    usual, other = (
        simeq.fit(market(20_000), DEMAND, "liml", normalization=each, combinations={"it": "x / (1 - p)"}).combinations
        for each in ("first", "variance")
    )
    assert_allclose(other.estimate, usual.estimate)
    assert_allclose(other.std_error, usual.std_error, rtol=1e-3)


def test_a_doubtful_divisor_and_an_undefined_value_are_told():
    result = simeq.fit(market(), "y ~ x + w + p", combinations={"a": "x / w", "b": "w / x", "c": "log(p)"})
    text = " ".join(result.summary().split())
    assert "a divides by what the data cannot tell from zero" in text and "b divides" not in text
    with pytest.warns(simeq.SimeqWarning) as caught:
        assert result.combinations.name.tolist() == ["a", "b"]
    assert "c is undefined" in str(caught[-1].message)
    assert "undefined" in result.withheld.query("term == 'c'").reason.item()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"it": "x / (1 - pp)"}, 'combination "it": .* names pp, which is not an estimated term'),
        ({"it": "abs(x)"}, "needs a smooth function"),
        ({"it": "x +"}, "cannot be read"),
        ({"it": "x = 1"}, "list it under `hypotheses`"),
        ({"it": "1 + 2"}, "names no coefficient"),
        ({"it": "(x"}, "lacks a closing"),
        ({"x": "2 * x"}, "that no term has"),
    ],
)
def test_a_fault_is_named(given, message):
    with pytest.raises(simeq.SimeqError, match=message):
        simeq.fit(market(), DEMAND, combinations=given)


def test_a_paper_table_lists_one_among_its_terms():
    result = simeq.fit(market(), DEMAND, combinations={"ratio": "p / x"})
    text = simeq.compare([result, simeq.fit(market(), "y ~ x")], terms={"x": "x", "ratio": "Ratio"}, digits=3).to_csv()
    found = result.combinations.iloc[0]
    assert f"Ratio,{found.estimate:.3f}***,\r\n,({found.std_error:.3f})," in text
