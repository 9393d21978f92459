import pytest
from formulaic.parser import DefaultFormulaParser

from simeq.study.formulas import lone_call


@pytest.mark.parametrize(
    "text", ["log( x )", "I(x**2)", "L(x,-1)", "C(g, base = 3)", "I((a+b)/1e3)", "I(x*.5 - 1_0)", "log(L(x , 2))"]
)
def test_a_lone_call_is_named_as_formulaic_names_it(text):
    (term,) = DefaultFormulaParser(include_intercept=False, feature_flags=set()).get_terms(text).root
    assert [factor.expr for factor in term.factors] == [lone_call(text)]


@pytest.mark.parametrize(
    "text", ["C(a)*C(b)", "C(a):b", "log(a)/log(b)", "f(a)(b)", "log(`a b`)", "I(x +)", "I(1or x)"]
)
def test_anything_else_is_left_to_formulaic(text):
    assert not lone_call(text)
