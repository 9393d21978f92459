"""New rows are read as the fitted ones were."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from read_back import contents
from typed_tables import like, values

from simeq.data.categories.levels import Coder, coded
from simeq.data.frame import FrameSource
from simeq.errors import SimeqError
from simeq.shared.tree import Node

DAYS = pd.to_datetime(["1990-02-01", "1990-02-13"])
NUMBERS = [
    [1, 2], [1.0, 2.0], ["1", "2"], np.float32([1, 2]), pd.array([1, 2], "Int8"), np.array([1, "2"], object),
    pd.Categorical([1, 2], [2, 1]), pd.Categorical([1.0, 2.0]), pd.Categorical(["1", "2"]),
]  # fmt: skip
FRACTIONS = [
    [0.2, 1 / 3], np.float32([0.2, 1 / 3]), pd.array([0.2, 1 / 3], "Float32"), pd.Categorical([0.2, 1 / 3]),
    pd.Categorical(np.float32([0.2, 1 / 3])), ["0.2", str(1 / 3)],
]  # fmt: skip
FLAGS = [[False, True], [0, 1], pd.array([False, True], "boolean"), pd.Categorical([False, True])]
DATES = [DAYS, DAYS.date, ["1990-02-01", "1990-02-13"], ["1feb1990", "13feb1990"], pd.Categorical(DAYS)]
WORDS = [["a", "NA"], pd.Categorical(["a", "NA"], ["z", "NA", "a"]), np.array(["a", "NA"], object)]


def places(fitted, new, use="labels", **options):
    """Each new row's position among the fitted rows, which are distinct; None if it is not there."""
    table = like({"x": fitted}, {"x": new}, **options)
    old, fresh = (each.whole(each.interpret(Node("column", "x"), use)) for each in (table.like, table))
    levels, codes = coded(old)
    return [codes.tolist().index(code) if code >= 0 else None for code in Coder(levels)(fresh)]


@pytest.mark.parametrize("kinds", [NUMBERS, FRACTIONS, FLAGS, DATES, WORDS])
@pytest.mark.parametrize("text", [[], ["x"]])
def test_every_type_finds_the_levels_of_every_other(kinds, text):
    for fitted in kinds:
        for new in kinds:
            if text and kinds is DATES and isinstance(fitted, list) and isinstance(new, list):
                continue  # under `text`, two spellings are two labels
            assert places(fitted, new[::-1], text=text) == [1, 0], (fitted, new)
            assert places(fitted, new[:1], text=text) == [0], (fitted, new)
        for nothing in ([None], [np.nan], [pd.NaT], pd.Categorical([None])):
            assert places(fitted, nothing, text=text) == places(fitted, nothing, "term", text=text) == [None]


def test_digits_find_their_labels():
    assert places(["01", "2A", "03"], [3, 4]) == [2, None]
    assert places(["01", "1"], ["1", "001"]) == [1, None]
    assert places(["a", "b", "c", "7"], ["7"], "term") == places(["a", "b", "c", "7"], [7], "term") == [3]
    with pytest.raises(SimeqError, match="1 may stand for any of the fitted labels"):
        places(["01", "1"], [1])


def test_marks_are_those_of_the_fit():
    assert values(like({"x": ["0,5", "1.234"]}, {"x": ["1.234"]}), "x") == [1234]
    assert values(like({"x": ["0,5"]}, {"x": [1.234]}), "x") == [1.234]
    assert values(like({"x": ["13/02/1990"]}, {"x": ["01/02/1990"]}), "x") == ["1990-02-01"]
    assert places(["13/02/1990", "01/02/1990"], DAYS) == [1, 0]


@pytest.mark.parametrize(
    ("fitted", "new", "message"),
    [([1.5], ["north"], "held numbers"), ([1.5], ["1,234"], "decimal mark"), (DAYS, [1990], "held dates")],
)
def test_what_cannot_be_read_so_is_refused(fitted, new, message):
    with pytest.raises(SimeqError, match=message):
        values(like({"x": fitted}, {"x": new}), "x")


def test_comparisons_are_those_of_the_fit():
    grades = pd.Categorical(["low", "high"], ["low", "mid", "high"], ordered=True)
    assert values(like({"x": grades}, {"x": ["high", "low"]}), "x >= 'mid'") == [1, 0]
    assert values(like({"x": np.float32([0.2])}, {"x": [0.2, float(np.float32(0.2))]}), "x == 0.2") == [1, 1]
    assert values(like({"x": [0.2]}, {"x": np.float32([0.2])}), "x == 0.2") == [1]
    assert values(like({"x": [1.0]}, {"x": pd.Categorical([5])}), "x", "term") == [5]


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("1990-01-01", periods=9, freq="MS"),
        pd.period_range("1990Q1", periods=9, freq="Q"),
        pd.date_range("1990-01-01", periods=9, freq="D"),
        pd.date_range("2021-10-31", periods=9, freq="h", tz="Europe/Berlin"),
    ],
)
def test_the_step_is_that_of_the_fit(times):
    fitted = {"t": times[:4], "x": range(4)}
    assert values(like(fitted, {"t": times[[0, 4, 8]], "x": [1, 2, 3]}), "L(x)") == [None] * 3
    assert values(like(fitted, {"t": times[[0, 4, 8]], "x": [1, 2, 3]}), "L(x, 4)") == [None, 1, 2]
    assert values(like(fitted, {"t": times[[2, 3]], "x": [1, 2]}), "L(x)") == [None, 1]


def test_times_off_the_fitted_step_are_refused():
    hours = pd.date_range("1990-01-01", periods=4, freq="h")
    with pytest.raises(SimeqError, match=r"steps of the fitted ones \(hour\)"):
        values(like({"t": hours, "x": range(4)}, {"t": hours + pd.Timedelta("30min"), "x": range(4)}), "L(x)")


def test_a_source_can_be_pickled_and_shared_between_threads():
    columns = {f"x{at}": column for at, column in enumerate([*NUMBERS, *FRACTIONS, *FLAGS, *DATES, *WORDS])}
    frame = pd.DataFrame(columns, pd.Index([5, 6], name="t"))
    expected, before = contents(FrameSource(frame)), list(warnings.filters)
    source = FrameSource(frame)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(contents, [source] * 8)) == [expected] * 8
    assert warnings.filters == before
    assert contents(pickle.loads(pickle.dumps(source))) == expected
