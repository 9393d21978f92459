import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from simeq import SimeqError
from simeq.data.frame import FrameSource
from simeq.data.scan import Cells, Scan
from simeq.data.table import Table
from simeq.study import linear
from simeq.study.keys.dataset import TableKeys
from simeq.study.models import Dataset
from simeq.study.spec import SampleSpec, Term

NAN = np.nan
FRAME = pd.DataFrame(
    {
        "t": [3, 1, 2, 5],
        "x": [4, 1, NAN, -9],
        "L": [1, 2, 3, 4],
        "class": [0, 1, 1, 0],
        "gdp.pc": [1, 2, 3, 4],
        "unit price": [2, 2, 2, 2],
        "µ": [5, 6, 7, 8],
        "name": ["a", "b", None, "a"],
        "month": ["1990m2", "1990m10", "1990m11", "1991m1"],
    }
)


def values(text, **derive):
    dataset = Dataset(TableKeys(time="t", derive=derive), FRAME.columns)
    tree = dataset.scope.expression(text)
    scan = Scan(Table([FrameSource(FRAME)]), dataset.sample(SampleSpec((), where=tree), [], []))
    return Cells(scan, next(scan.pieces([tree], 10))).numbers(tree)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x ** 2 + 1e1", [-6, 9, NAN, -71]),
        ("np.sqrt(x)", [2, 1, NAN, NAN]),
        ("x ** 0", [1, 1, NAN, 1]),
        ("L(L)", [3, NAN, 2, NAN]),
        ("L(L, 2) + L(L, -2)", [6, NAN, NAN, NAN]),
        ("D(L * 2)", [-4, NAN, 2, NAN]),
        ("L(isna(x))", [1, NAN, 0, NAN]),
        ("isna(L(x))", [1, 1, 0, 1]),
        ("0 < x <= 4", [1, 1, NAN, 0]),
        ("x > 0 or class", [1, 1, 1, 0]),
        ("x > 0 and not class", [1, 0, 0, 0]),
        ("not x > 0", [0, 0, NAN, 1]),
        ("t not in [1, 5]", [1, 0, 1, 0]),
        ("ifelse(class == TRUE, gdp.pc, `unit price` / µ)", [0.4, 2, 3, 0.25]),
        ("name != 'a'", [0, 1, NAN, 0]),
        ("L(name) == 'b'", [NAN, NAN, 1, NAN]),
        ("month >= '1990m3'", [0, 1, 1, 1]),
    ],
)
def test_values(text, expected):
    np.testing.assert_array_equal(values(text), expected)


def test_derived_columns_may_come_in_any_order_and_replace_their_own_source():
    np.testing.assert_array_equal(values("b", b="x + 1", x="2 * x"), [9, 3, NAN, -17])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os').getcwd()", "__import__"),
        ("open('file')", 'no function "open"'),
        ("x.real", 'no column "x.real"'),
        ("x[0]", "not allowed"),
        ("(lambda: 1)()", "not an expression"),
        ("[x for x in t]", "not an expression"),
        ("f'{x}'", "not an expression"),
        ("x ^ 2", r"with \*\*"),
        ("x = 1", "=="),
        ("lgo(x)", "no function"),
        ("L(x, 0.5)", "whole number"),
        ("L(x, 99999999)", "limit"),
        ("name + 1", "is text"),
        ("name == 1", "compares text with a number"),
        ("month > '1990'", 'like "1990-02"'),
        ("(" * 100 + "x" + ")" * 100, "limit"),
        ("-" * 5000 + "x", "limit"),
        ("x" + " + x" * 5000, "limit"),
        ("D(" * 30 + "x" + ")" * 30, "limit"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(text, words):
    with pytest.raises(SimeqError, match=words):
        values(text)


def test_derived_columns_that_loop_or_explode_are_refused():
    with pytest.raises(SimeqError, match="a → b → a"):
        values("a", a="b", b="a")
    with pytest.raises(SimeqError, match="limit"):
        values("x", d0="x", **{f"d{i}": f"d{i - 1} + d{i - 1}" for i in range(1, 39)})


PIECES = [
    *("x", "t", "name", "L", "D", "C", "I", "log", "isna", "0", "1", "2", "9e999", "1e5", ".", "'a'", "`", '"', " "),
    *(
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        "+",
        "-",
        "*",
        "**",
        "/",
        ":",
        "~",
        "|",
        ",",
        "=",
        "==",
        "<",
        " and ",
        " in ",
        "%in%",
    ),
]
TEXTS = st.one_of(st.text(max_size=30), st.lists(st.sampled_from(PIECES), max_size=12).map("".join))


@settings(max_examples=1500)
@given(TEXTS)
@example("9 ** 9 ** 9 ** 9")
@example("(x + t) ** 99999")
def test_any_text_gives_a_result_or_our_own_error(text):
    formulas = Dataset(TableKeys(time="t"), FRAME.columns).formulas
    checks = [
        lambda: len(values(text)) == len(FRAME),
        lambda: isinstance(formulas.equation(f"x ~ {text}").dependent, Term),
        lambda: all(statement.weights for statement in linear.statements(f"{text} = 1", ["x"])),
    ]
    for check in checks:
        try:
            assert check()
        except SimeqError as error:
            assert str(error)
