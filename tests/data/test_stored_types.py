"""What a format with types says of a column: text, categories and precision."""

import numpy as np
import pandas as pd
import pytest
from typed_tables import TYPED, table_of, values

import simeq
from simeq.data.categories.meaning import find_level
from simeq.data.table import Table
from simeq.errors import SimeqError
from simeq.model.binding import sample_levels
from simeq.moments.reduction import merge_shards, reduce_shard, reduce_table
from simeq.shared.tree import Node, call
from simeq.study.spec import Factor, SampleSpec, Term

X, Y = Node("column", "x"), Node("column", "y")
SCHOOLS = ["primary", "secondary", "college", "graduate"]
RATES = [0.1, 0.2, 0.3]


def ordered(labels, categories=SCHOOLS):
    return pd.Categorical(labels, categories, ordered=True)


@pytest.mark.parametrize("form", TYPED)
def test_digits_in_text_are_labels_as_typed_and_numbers_elsewhere(tmp_path, form):
    typed = ["1.1", "1.10", "01", "1", "NA", "", "-9.0"]
    table = table_of(tmp_path, form, {"x": typed, "t": range(7)}, na=["-9"])
    assert (table.column("x").is_typed_text, table.column("t").is_typed_text) == (True, False)
    assert values(table, "x", "labels") == [*typed[:5], None, None]
    assert values(table, "L(code)", "labels", code="x") == [None, *typed[:5], None]
    assert values(table, "x") == [1.1, 1.1, 1, 1, None, None, None]
    assert values(table, "x == 1")[:4] == [0, 0, 1, 1]
    assert values(table, "x == '01'")[:4] == [0, 0, 1, 0]


@pytest.mark.parametrize("form", TYPED)
def test_a_word_among_digits_is_a_fault_only_for_numbers(tmp_path, form):
    table = table_of(tmp_path, form, {"x": ["01", "02", "2A"]}, {"x": ["2B", "2C"]}, {"x": ["1"]})
    assert values(table, "x", "labels") == ["01", "02", "2A", "2B", "2C", "1"]
    assert values(table, "notna(x)") == [1] * 6
    with pytest.raises(SimeqError, match='"2A" is not a number'):
        values(table, "x + 1")


def test_text_files_and_marks_among_numbers_are_not_typed_text(tmp_path):
    for form, cells in (("csv", ["01", "1", "NA"]), ("xlsx", [1, 1, "NA"]), ("frame", [1, 1, "n.a."])):
        table = table_of(tmp_path, form, {"x": cells, "y": [1, 2, 3]})
        assert not table.column("x").is_typed_text
        assert values(table, "x", "labels") == [1, 1, None]


@pytest.mark.parametrize("form", ["frame", "xlsx"])
def test_true_numbers_among_text_are_labels_as_shown(tmp_path, form):
    table = table_of(tmp_path, form, {"x": [1.5, 2, "02", "1.50"], "y": [1, 2, 3, 4]})
    assert values(table, "x", "labels") == ["1.5", "2", "02", "1.50"]


@pytest.mark.parametrize(
    ("shards", "levels"),
    [
        ([["10", "2"], ["NA", "1"]], ["1", "2", "10", "NA"]),
        ([["10", "2", "2A"], [2, 1]], ["1", "2", "10", "2A"]),
        ([["1990m10", "1990m2"], ["1990m1"]], ["1990m1", "1990m2", "1990m10"]),
        ([np.float32([0.2, 0.1]), [0.2, 0.3]], RATES),
        ([ordered(["college"], SCHOOLS[1:]), ordered(SCHOOLS[:2], SCHOOLS[:2])], SCHOOLS[:3]),
    ],
)
def test_shards_give_the_levels_of_the_whole_in_their_order(tmp_path, shards, levels):
    table = table_of(tmp_path, "parquet", *({"x": shard} for shard in shards))
    spec = SampleSpec((Term((Factor("C(x)", X, categorical=True),)),))
    merged = merge_shards(table, spec, [reduce_shard(Table([source]), spec) for source in table.sources])
    whole = reduce_table(table, spec)
    assert sample_levels(merged) == sample_levels(whole) == {"C(x)": levels}
    np.testing.assert_allclose(merged.factor.T @ merged.factor, whole.factor.T @ whole.factor, atol=1e-12)


def test_fit_names_and_orders_levels():
    frame = pd.DataFrame({"y": np.arange(12.0) ** 2, "code": ["10", "3", "02"] * 4, "rate": np.float32(RATES * 4)})
    frame["month"] = ["1990m10", "1990m2"] * 6
    for term, names in {
        "C(code)": ["C(code)[T.3]", "C(code)[T.10]"],
        "C(rate)": ["C(rate)[T.0.2]", "C(rate)[T.0.3]"],
    }.items():
        assert list(simeq.fit(frame, f"y ~ {term}", "ols").params.index) == ["Intercept", *names]
    with pytest.warns(simeq.SimeqWarning, match="holds dates"):
        assert list(simeq.fit(frame, "y ~ month", "ols").params.index) == ["Intercept", "month[T.1990-10]"]
    assert simeq.fit(frame, "y ~ C(rate, base=0.2)", "ols").params["Intercept"] == pytest.approx(frame.y[1::3].mean())


def test_panel_units_stay_as_typed():
    frame = pd.DataFrame({"unit": np.repeat(["1.1", "1.10", "NA"], 4), "t": [1, 2, 3, 4] * 3, "y": np.arange(12) % 5})
    assert simeq.fit(frame, "y ~ L(y)", "ols", time="t", panel="unit").n_obs == 9


def test_a_literal_finds_its_level():
    assert [find_level(literal, ["03", "1", "01", "1990q1"]) for literal in (3, 1, "1990Q1", 4)] == [
        "03", "1", "1990q1", None,
    ]  # fmt: skip
    assert find_level(1, ["01", "001"]) is None


def test_cells_are_never_confused(tmp_path):
    shards = {"x": ["a:b", "a", "a", None], "y": ["c", "b:c", None, "c"]}, {"x": ["a", "a\\"], "y": ["b:c", "b:c"]}
    cells = values(table_of(tmp_path, "parquet", *shards), call(":", X, Y), "labels")
    assert cells[2:4] == [None, None]
    assert cells[1] == cells[4]
    assert len({cells[0], cells[1], cells[5]}) == 3


def test_cells_of_typed_text_and_numbers(tmp_path):
    shards = {"x": ["01", "1"], "y": np.float32([0.2, 7])}, {"x": ["01", "1"], "y": [0.2, np.nan]}
    assert values(table_of(tmp_path, "dta", *shards), call(":", X, Y), "labels") == ["01:0.2", "1:7", "01:0.2", None]


@pytest.mark.parametrize("form", ["frame", "parquet"])
def test_ordered_categories_compare_in_their_order(tmp_path, form):
    rows = {"x": ordered(["college", "primary", None, "graduate"]), "y": ["secondary"] * 4, "t": range(4)}
    table = table_of(tmp_path, form, rows)
    for expression in ("x >= 'secondary'", "'primary' < x", "x > y", "x != 'primary'"):
        assert values(table, expression) == [1, 0, None, 1]
    assert values(table, "L(school) < 'college'", school="x") == [None, 0, 1, None]
    with pytest.raises(SimeqError, match="'nursery' is no category of x"):
        values(table, "x > 'nursery'")


def test_shards_that_disagree_on_the_order_cannot_be_compared(tmp_path):
    table = table_of(tmp_path, "parquet", {"x": ordered(SCHOOLS)}, {"x": ordered(SCHOOLS, SCHOOLS[::-1])})
    with pytest.raises(SimeqError, match=r"0.parquet.*1.parquet do not give"):
        values(table, "x > 'primary'")


def test_categories_of_numbers():
    years = pd.Categorical([9, 10, 11, None])
    table = table_of(None, "frame", {"t": years, "rank": ordered([1, 2, 3, 3], [3, 2, 1]), "y": [1, 2, 3, 4]})
    assert values(table, "t >= 9.5") == values(table, "t > '9'") == [0, 1, 1, None]
    assert values(table, "t == 10") == values(table, "t == '10'") == [0, 1, 0, None]
    assert values(table, "2 * t") == [18, 20, 22, None]
    assert values(table, "t", "term") == ["9", "10", "11", None]
    assert values(table, "L(y)") == [None, 1, 2, None]
    assert values(table, "rank > 2") == [1, 0, 0, 0]


@pytest.mark.parametrize(
    ("form", "dtype"),
    [
        *(("frame", dtype) for dtype in ("float32", "float16", "Float32", "float32[pyarrow]", "Sparse[float32]")),
        ("parquet", "float32"),
        ("parquet", "float16"),
        ("dta", "float32"),
    ],
)
def test_single_precision_compares_and_names_as_stored(tmp_path, form, dtype):
    single = {"x": pd.Series(RATES).astype(dtype), "t": [1, 2, 3]}
    table = table_of(tmp_path, form, {"x": [0.2 + 1e-12], "t": [0]}, single)
    assert table.column("x").is_single
    assert not table.sources[0].columns["x"].is_single
    assert values(table, "x <= 0.2") == values(table, "-x >= -1 / 5") == [0, 1, 1, 0]
    assert values(table, "x in [0.1, 0.3]") == [0, 1, 0, 1]
    assert values(table, "0.2 == L(rate)", rate="x") == [None, 0, 0, 1]
    assert values(table, "x < 1e300") == [1, 1, 1, 1]
    assert values(table, "x", "labels") == [0.2 + 1e-12, *RATES]


def test_single_precision_as_text_and_as_categories():
    rows = {"x": np.float32(RATES), "y": pd.Categorical(np.float32(RATES)), "id": np.float32([123456792, 1, 2])}
    table = table_of(None, "frame", rows, text=["x"])
    assert values(table, "x", "labels") == values(table, "y", "labels") == ["0.1", "0.2", "0.3"]
    assert values(table, "y <= 0.2") == [1, 1, 0]
    assert values(table, "id", "labels")[0] == 123456792
