from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from read_back import contents

from simeq.data.frame import FrameSource


@pytest.mark.parametrize(
    ("values", "kind", "expected"),
    [
        (np.array([True, False]), "number", [1, 0]),
        (np.array([1, 255], np.uint8), "number", [1, 255]),
        (np.array([2**53 + 1, 2**53]), "number", [2**53 + 1, 2**53]),
        (pd.array([2**53 + 1, None], "Int64"), "number", [2**53 + 1, None]),
        (pd.array([True, None], "boolean"), "number", [1, None]),
        (pd.array([0.5, None], "float64[pyarrow]"), "number", [0.5, None]),
        (pd.arrays.SparseArray([0.0, 2.0], fill_value=0), "number", [0, 2]),
        (np.array([1, 1.234, "2.5", Decimal("0.1"), pd.NA], object), "number", [1, 1.234, 2.5, 0.1, None]),
        (np.array([None, np.nan], object), "empty", [None, None]),
        (["b", None, "a"], "text", ["b", None, "a"]),
        (["1990m1", "1990m12"], "text", ["1990-01", "1990-12"]),
        (pd.to_datetime(["1990-01-31", None]), "text", ["1990-01-31", None]),
        (pd.to_datetime(["1990-01-31"]).tz_localize("Asia/Tokyo"), "text", ["1990-01-31"]),
        (pd.PeriodIndex(["1990Q4", None], freq="Q"), "text", ["1990Q4", None]),
        (pd.PeriodIndex(["1990-02"], freq="M"), "text", ["1990-02"]),
        (pd.PeriodIndex(["1990"], freq="Y"), "number", [1990]),
        (pd.PeriodIndex(["1990-01-03"], freq="W"), "text", ["1990-01-01"]),
    ],
)
def test_column_types(values, kind, expected):
    source = FrameSource(pd.DataFrame({"x": values}))
    assert (source.columns["x"].kind, contents(source, rows=2)["x"]) == (kind, expected)


def test_categories_keep_their_order():
    source = FrameSource(pd.DataFrame({"x": pd.Categorical([2.0, None, 0.5, -9], [10.0, 2.0, -9, 0.5])}), na=[-9])
    assert (source.columns["x"].kind, source.columns["x"].order) == ("text", ("10", "2", "0.5"))
    assert contents(source)["x"] == ["2", None, "0.5", None]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([1.5, "12x", 3], 'row 2: "12x"'),
        (["1", "2", "12x"], 'row 3: "12x"'),
        ([1j, 2j], "complex128"),
        (pd.to_timedelta([1, 2], "D"), "duration"),
        (np.array([2**63 + 1, 1], np.uint64), "too long"),
    ],
)
def test_faults(values, words):
    assert words in FrameSource(pd.DataFrame({"x": values})).columns["x"].fault


def test_names_and_index_levels():
    index = pd.MultiIndex.from_tuples([("a", 1990, 7)], names=["firm", "year", "z"])
    source = FrameSource(pd.DataFrame([[1, 2, 3, 4]], index, ["x", "x", 2020, "z"]))
    assert "more than one column" in source.columns["x"].fault
    assert contents(source, ["2020", "z", "firm", "year"]) == {"2020": [3], "z": [4], "firm": ["a"], "year": [1990]}


def test_floats_are_not_copied():
    frame = pd.DataFrame({"x": np.arange(10.0)})
    _, load = next(FrameSource(frame).batches(["x"], 4))
    assert np.shares_memory(load()["x"], frame["x"].to_numpy())
    assert not load()["x"].flags.writeable


def test_keys_apply_and_leave_the_frame_as_it_was():
    frame = pd.DataFrame({"x": [1.0, -999], "code": [7.0, -999], "mixed": [np.nan, "1,234"]}).astype({"mixed": object})
    before = frame.copy(deep=True)
    source = FrameSource(frame, na=[-999], text=["code"], thousands=",")
    assert contents(source) == {"x": [1, None], "code": ["7", None], "mixed": [None, 1234]}
    pd.testing.assert_frame_equal(frame, before)
