"""A dataset is read in one way, however its rows are split into files."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from as_dataset import column, fitted, values, warnings_of, written
from hypothesis import given, settings
from hypothesis import strategies as st
from read_back import open_shard

from simeq import SimeqError
from simeq.data.table import Table
from simeq.moments import reduction

POOLS = [
    ["1.234", "12", "", "1.234.567", "7.500"],
    ["1.234", "12", "0.5", "NA"],
    ["1,234", "12", "0,5", "none"],
    ["1,234", "7"],
    ["007", "7", "north", "south", "east", "none", ""],
    ["01/02/1990", "03/04/1990", "31/01/1990", "1990-05-06", ""],
    ["01/02/1990", "31/01/1990", "01/31/1990"],
    ["9007199254740993", "1", "1e3", ""],
    ["1990Q1", "1990-01", "12", ""],
]


@st.composite
def split_tables(draw):
    """Rows of cells that mean little alone, and the places to cut them at."""
    pools = draw(st.lists(st.sampled_from(POOLS), min_size=1, max_size=3))
    rows = draw(st.lists(st.tuples(*map(st.sampled_from, pools)), min_size=2, max_size=8))
    cuts = draw(st.sets(st.integers(1, len(rows) - 1), min_size=1))
    frame = pd.DataFrame(rows, columns=["a", "b", "c"][: len(pools)])
    return frame.assign(n=range(len(frame)), m=1), [0, *sorted(cuts), len(rows)]


def outcome(table, name):
    try:
        return values(table, name)
    except SimeqError as error:
        return "dispute" if "has decimal commas" in str(error) else "refused"


@settings(derandomize=True, database=None, deadline=None, max_examples=120)
@given(split_tables(), st.sampled_from([";", "\t", "parquet"]), st.sampled_from([(), ("a",)]))
def test_any_split_reads_as_the_whole(tmp_path_factory, split, form, text):
    (frame, edges), folder = split, tmp_path_factory.mktemp("split")

    def saved(rows, name):
        path = folder / name
        rows.to_parquet(path) if form == "parquet" else rows.to_csv(path, sep=form, index=False)
        return open_shard(path, text=text, header=1)

    whole = Table([saved(frame, "whole")])
    parts = Table([saved(frame.iloc[a:b], f"part{a}") for a, b in pairwise(edges)])
    for name in frame:
        assert outcome(parts, name) in (outcome(whole, name), "dispute")


def test_a_later_shard_settles_the_marks_and_dates_of_an_earlier_one(tmp_path):
    paths = written(tmp_path, {"a.tsv": "x\tday\n141.891\t01/02/1990\n", "b.tsv": "x\tday\n1.934.969\t31/01/1990\n"})
    assert column(paths, "x") == [141891, 1934969]
    assert column(paths, "day") == ["1990-02-01", "1990-01-31"]
    first = Table([open_shard(path) for path in paths]).sources[0]
    assert (first.detected["thousands"], first.detected.get("decimal")) == ("point in x", None)


def test_digits_are_labels_if_the_other_shards_hold_words(tmp_path):
    texts = {"a.csv": "y,g\n1,007\n2,007\n", "b.csv": "y,g\n3,east\n5,east\n7,west\n9,west\n"}
    assert fitted(written(tmp_path, texts), "y ~ g")[0] == pytest.approx(
        {"Intercept": 1.5, "g[T.east]": 2.5, "g[T.west]": 6.5}
    )


@pytest.mark.parametrize(
    ("first", "second"), [("0.5", "0,5"), ("31/01/1990", "01/31/1990"), ("12", "twelve"), ("1990Q1", "1990-01")]
)
def test_shards_that_contradict_each_other_are_both_named(tmp_path, first, second):
    paths = written(tmp_path, {"2019/data.csv": f"y;x\n1;{first}\n", "2020/data.csv": f"y;x\n2;{second}\n"})
    with pytest.raises(SimeqError) as raised:
        fitted(paths, "y ~ x")
    assert "2019/data.csv" in str(raised.value) and "2020/data.csv" in str(raised.value)
    assert column(paths, "y") == [1, 2]


def test_a_disputed_mark_settles_no_other_column(tmp_path):
    paths = written(tmp_path, {"a.csv": "x;z\n0.5;1.234\n", "b.csv": "x;z\n0,5;2,5\n"})
    with pytest.raises(SimeqError, match=r'a\.csv has decimal points in "x", and b\.csv has decimal commas'):
        column(paths, "z")


def test_only_the_shards_that_assumed_wrongly_are_reduced_again(tmp_path, monkeypatch):
    texts = {"a.tsv": "y\tx\n1\t1.200\n3\t900\n", "b.tsv": "y\tx\n2\t1.000.000\n", "c.tsv": "y\tx\n4\t17\n"}
    again, reduce_shard = [], reduction.reduce_shard
    monkeypatch.setattr(
        reduction, "reduce_shard", lambda table, spec: again.append(table.sources[0].name) or reduce_shard(table, spec)
    )
    monkeypatch.setattr(reduction, "reduce_table", None)
    slope = np.polyfit([1200, 900, 1e6, 17], [1, 3, 2, 4], 1)[0]
    assert fitted(written(tmp_path, texts), "y ~ x")[0]["x"] == pytest.approx(slope)
    assert again == ["a.tsv"]


def test_a_shard_without_week_53_keeps_the_calendar_of_the_whole(tmp_path):
    weeks = [(date(2015, 11, 2) + timedelta(7 * at)).isocalendar() for at in range(20)]
    frame = pd.DataFrame({"t": [f"{year}W{week:02}" for year, week, _ in weeks], "y": np.sin(np.arange(20.0) ** 2)})
    is_last = frame.t == "2015W53"
    paths = written(
        tmp_path, {"a.csv": frame[~is_last].to_csv(index=False), "b.csv": frame[is_last].to_csv(index=False)}
    )
    assert fitted(paths, "y ~ L(y)", time="t")[0]["L(y)"] == pytest.approx(np.polyfit(frame.y[:-1], frame.y[1:], 1)[0])


def waves(folder, *labels):
    paths = [folder / f"wave{at}.dta" for at in range(len(labels))]
    for at, (path, own) in enumerate(zip(paths, labels, strict=True)):
        frame = pd.DataFrame({"y": [1.0 + at, 2, 4, 8], "region": [1, 1, 2, 2]})
        pyreadstat.write_dta(frame, path, variable_value_labels={"region": own} if own else None)
    return paths


def test_one_shard_may_label_the_values_of_all(tmp_path):
    paths = waves(tmp_path, {}, {1: "north"}, {1: "North", 2: "south"})
    found, reduced = fitted(paths, "y ~ 1", where='region == "south"')
    assert (found, reduced.sample.n_obs, warnings_of(reduced)) == ({"Intercept": pytest.approx(6)}, 6, [])


@pytest.mark.parametrize("second", [{1: "south"}, {2: "north"}])
def test_value_labels_must_agree(tmp_path, second):
    paths = waves(tmp_path, {1: "north"}, second)
    with pytest.raises(SimeqError, match=r'"region" differ: .* in wave0\.dta and .* in wave1\.dta'):
        fitted(paths, "y ~ C(region)")
    assert fitted(paths, "y ~ region", options={"numbers": ["region"]})[0]["region"] == pytest.approx(4.25)


def test_a_readers_warning_reaches_the_models(tmp_path, monkeypatch):
    from simeq.data.readers import typed_parquet

    monkeypatch.setattr(typed_parquet, "conventions", lambda _: {"warning on rows": "row 9 is left out."})
    reduced = fitted(written(tmp_path, {"a.csv": "y,x\n1,1\n2,5\n7,2\n"}), "y ~ x")[1]
    assert warnings_of(reduced) == ["a.csv: row 9 is left out."]
