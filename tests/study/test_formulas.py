import formulaic
import numpy as np
import pytest
from samples import DEMAND, assert_same_estimates, market

import simeq
from simeq import SimeqError

FRAME = market().assign(g=lambda f: f.firm % 3, h=lambda f: f.year % 2, **{"unit price": lambda f: f.mass})


@pytest.mark.parametrize(
    "right",
    [
        "x + I(x**2) + log(mass) + `unit price` + log(`unit price` + 1)",
        "x * w - 1",
        "(x + w + z1) ** 2 - x:w",
        "C(g) + kind",
        "0 + C(g) + kind",
        "C(g) * kind",
        "C(g):kind",
        "0 + kind:C(g)",
        "kind:C(g) + kind",
        "x:kind",
        "x + x:kind:C(h)",
        "kind / x",
        "C(x > 0) + I(w < 0)",
        "C(g):C(h):kind",
        "C(g, contr.treatment(base=2)) + {x + w}",
    ],
)
def test_terms_have_the_names_and_values_that_formulaic_gives_them(right):
    matrix = formulaic.model_matrix(right, FRAME)
    expected = dict(zip(matrix.columns, np.linalg.lstsq(matrix.to_numpy(dtype=float), FRAME.y)[0], strict=True))
    assert simeq.fit(FRAME, f"y ~ {right}", "ols").params.to_dict() == pytest.approx(expected, rel=1e-9)


def test_the_reference_level_is_the_first_that_the_sample_has():
    frame = FRAME.assign(x=FRAME.x.where(FRAME.kind != "east"))
    assert list(simeq.fit(frame, "y ~ x + kind").params.index) == ["Intercept", "x", "kind[T.south]"]


def test_a_dataframes_order_of_categories_is_kept():
    frame = FRAME.astype({"kind": "category"})
    frame["kind"] = frame.kind.cat.reorder_categories(["south", "east", "north"])
    assert list(simeq.fit(frame, "y ~ kind").params.index) == ["Intercept", "kind[T.east]", "kind[T.north]"]


def test_brackets_and_keys_are_one_thing():
    by_keys = simeq.fit(FRAME, "y ~ x + p", endogenous=["p"], instruments=["z1 + z2", "z3"])
    assert_same_estimates(by_keys, simeq.fit(FRAME, DEMAND), rtol=0)


@pytest.mark.filterwarnings("ignore:twice is taken as endogenous")
@pytest.mark.parametrize(
    ("formula", "endogenous"),
    [
        ("y ~ p:w + I(p ** 2) + L(p) + [p ~ z1 + z2 + z3]", ("p:w", "I(p ** 2)", "p")),
        ("y ~ w + [p + p:w ~ z1 + z1:w]", ("p", "p:w")),
        ("y ~ twice + [exp(p) ~ z1 + z2]", ("twice", "exp(p)")),
        ("D(y) ~ D(p) + [L(D(y)) ~ L(y, 2)]", ("L(D(y))",)),
        ("L(y, -1) ~ y + [p ~ z1]", ("p",)),
        ("y ~ [p + q ~ z1 + total]", ("p", "q")),
    ],
)
def test_what_is_built_from_an_endogenous_term_is_endogenous_and_its_lag_is_not(formula, endogenous):
    result = simeq.fit(FRAME, formula, time="year", panel="firm", derive={"twice": "2 * p", "total": "p + q"})
    assert result._record.equations[0].endogenous == endogenous


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ x | firm", "absorb"),
        ("y = x", "not an equation"),
        ("y + w ~ x", "one term"),
        ("y ~ x + x ** 2", r"I\(x \*\* 2\)"),
        ("y ~ x +", "ends in a sign"),
        ("y ~ x + [p ~ z1", "closing"),
        ("y ~ x:[p ~ z1]", "cannot be read"),
        ("y ~ unit price", "back quotes"),
        ("y ~ y + x", "both sides"),
        ("y ~ [p ~ z1 + I(p * x)]", "listed as an instrument"),
        ("kind ~ x", "is a category"),
        ("y ~ C(g, base=7)", "no level 7"),
        ("y ~ " + " * ".join(f"I(x + {i})" for i in range(40)), "limit"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(formula, words):
    with pytest.raises(SimeqError, match=words):
        simeq.fit(FRAME, formula)
