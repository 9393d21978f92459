from datetime import date, datetime
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from read_back import contents, open_shard, read

from simeq.data.readers.formats import readstat
from simeq.data.shard import FORMAT_MARK, Shard
from simeq.errors import SimeqError


def test_parquet_types(tmp_path):
    path = tmp_path / "data.parquet"
    columns = {
        "single": pa.array([0.5, -99.9, None], pa.float32()),
        "small": pa.array([1, -999, None], pa.int16()),
        "long": [2**60 + 1, -999, None],
        "flag": [True, False, None],
        "money": [Decimal("0.10"), Decimal("1.234"), None],
        "label": pa.array(["b", "a", None]).dictionary_encode(),
        "digits": pa.array(["1.5", " 2", "NA"], pa.large_string()),
        "quarter": ["1990q1", "1990q2", None],
        "day": [date(1950, 1, 31), date(1990, 2, 1), None],
        "local": pa.array([datetime(1990, 1, 31, 23), datetime(1990, 2, 1, 9, 30), None], pa.timestamp("s", "+01:00")),
        "code": [1, 20, None],
        "a.b": pa.nulls(3),
    }
    pq.write_table(pa.table(columns), path, row_group_size=2)
    assert read(path, na=["-999", "-99.9"], text=["code"]) == {
        "single": [0.5, None, None],
        "small": [1, None, None],
        "long": [2**60 + 1, None, None],
        "flag": [1, 0, None],
        "money": [0.1, 1.234, None],
        "label": ["b", "a", None],
        "digits": [1.5, 2, None],
        "quarter": ["1990Q1", "1990Q2", None],
        "day": ["1950-01-31", "1990-02-01", None],
        "local": ["1990-02-01", "1990-02-01 10:30:00", None],
        "code": ["1", "20", None],
        "a.b": [None] * 3,
    }


def test_parquet_faults_stay_in_their_columns(tmp_path):
    path = tmp_path / "data.parquet"
    pq.write_table(pa.table({"x": [1, 2, 3], "stray": ["1", "2", "12x"], "nested": [[1], [2], []]}), path)
    shard = open_shard(path)
    assert 'row 3: "12x"' in shard.columns["stray"].fault
    assert "list<" in shard.columns["nested"].fault
    assert contents(shard, ["x"]) == {"x": [1, 2, 3]}


def test_parquet_from_pandas_keeps_its_periods_and_index(tmp_path):
    periods = {unit: pd.period_range("1969-12-31", periods=2, freq=unit) for unit in "YQMD"}
    pd.DataFrame(periods, index=pd.RangeIndex(1990, 2000, 5, name="year")).to_parquet(tmp_path / "data.parquet")
    assert contents(open_shard(tmp_path / "data.parquet"), rows=1) == {
        "Y": [1969, 1970],
        "Q": ["1969Q4", "1970Q1"],
        "M": ["1969-12", "1970-01"],
        "D": ["1969-12-31", "1970-01-01"],
        "year": [1990, 1995],
    }


def test_parquet_rows_are_not_copied_and_a_change_is_noticed(tmp_path):
    path = tmp_path / "data.parquet"
    pq.write_table(pa.table({"x": np.arange(10_000.0)}), path)
    shard = open_shard(path)
    assert (tmp_path / "data.parquet.ingested").stat().st_size < path.stat().st_size / 20
    assert [length for length, _ in shard.batches([], 4000)] == [4000, 4000, 2000]
    pq.write_table(pa.table({"x": np.arange(9_000.0)}), path)
    with pytest.raises(SimeqError, match="has changed"):
        contents(shard)


def test_no_damage_to_an_ingested_file_changes_a_value(tmp_path):
    path, target = tmp_path / "data.csv", tmp_path / "data.csv.ingested"
    path.write_text("x,y,g\n1.5,3,a\n2.5,4,b\n")
    expected, whole = read(path), target.read_bytes()
    assert FORMAT_MARK in whole[-256:]
    assert str(tmp_path).encode() not in whole
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(len(whole))]
    for damaged in [*flipped, whole[:-1], whole[:100], b""]:
        target.write_bytes(damaged)
        try:
            assert contents(Shard(target, path)) == expected
        except SimeqError as error:
            assert "damaged" in str(error)


def test_stata_dates_labels_and_missing_codes(tmp_path):
    path = tmp_path / "data.dta"
    counts = {"day": [-1, 10988], "clock": [0, 3_600_500], "week": [0, 52], "month": [-1, 360], "quarter": [120, None]}
    frame = pd.DataFrame({"wage": [1.5, "a"], "union": [0, 1], "city": ["Köln", ""], "year": [1990, 1991], **counts})
    formats = {"day": "%tdDD/NN/YY", "clock": "%tc", "week": "%tw", "month": "%tm", "quarter": "%tq", "year": "%ty"}
    pyreadstat.write_dta(
        frame,
        path,
        column_labels={"wage": "Hourly wage"},
        variable_value_labels={"union": {0: "no", 1: "yes"}},
        missing_user_values={"wage": ["a"]},
        variable_format=formats,
    )
    shard = open_shard(path)
    assert shard.columns["wage"].label == "Hourly wage"
    assert contents(shard) == {
        "wage": [1.5, None],
        "union": [0, 1],
        "city": ["Köln", None],
        "year": [1990, 1991],
        "day": ["1959-12-31", "1990-01-31"],
        "clock": ["1960-01-01", "1960-01-01 01:00:00.5"],
        "week": ["1960W01", "1961W01"],
        "month": ["1959-12", "1990-01"],
        "quarter": ["1990Q1", None],
    }


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_versions_and_long_strings(tmp_path, version):
    long_strings = {"convert_strl": ["city"]} if version > 114 else {}
    frame = pd.DataFrame({"x": np.array([1, 2], np.int8), "city": ["Köln", "Bonn"]})
    frame.to_stata(tmp_path / "data.dta", version=version, write_index=False, **long_strings)
    assert read(tmp_path / "data.dta") == {"x": [1, 2], "city": ["Köln", "Bonn"]}


def test_spss_missing_ranges_are_missing(tmp_path):
    frame = pd.DataFrame({"x": [1.0, 98, 99]})
    pyreadstat.write_sav(frame, tmp_path / "data.sav", missing_ranges={"x": [{"lo": 98, "hi": 99}]})
    assert read(tmp_path / "data.sav") == {"x": [1, None, None]}


@pytest.mark.parametrize("n_rows", [20, 23])
@pytest.mark.parametrize(
    ("suffix", "write", "how"),
    [
        ("dta", pyreadstat.write_dta, {}),
        ("sav", pyreadstat.write_sav, {"row_compress": True}),
        ("zsav", pyreadstat.write_sav, {"compress": True}),
        ("por", pyreadstat.write_por, {}),
        ("xpt", pyreadstat.write_xport, {}),
        ("xpt", pyreadstat.write_xport, {"file_format_version": 5}),
    ],
)
def test_statistical_files_are_read_in_chunks(tmp_path, monkeypatch, suffix, write, how, n_rows):
    monkeypatch.setattr(readstat, "_CELLS_PER_CHUNK", 10)
    days = [date(1990, 1, 1 + row) for row in range(n_rows)]
    write(pd.DataFrame({"X": np.arange(float(n_rows)), "DAY": days}), tmp_path / f"data.{suffix}", **how)
    assert read(tmp_path / f"data.{suffix}") == {"X": list(range(n_rows)), "DAY": [str(day) for day in days]}


@pytest.mark.parametrize("suffix", ["dta", "sav", "xpt", "xlsx", "parquet"])
def test_a_file_cut_short_is_refused(tmp_path, suffix):
    path, frame = tmp_path / f"data.{suffix}", pd.DataFrame({"x": np.arange(1000.0)})
    writers = {"dta": frame.to_stata, "xlsx": frame.to_excel, "parquet": frame.to_parquet}
    writers["xpt"] = lambda path: pyreadstat.write_xport(frame, path)
    writers.get(suffix, lambda path: pyreadstat.write_sav(frame, path))(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(SimeqError, match=path.name):
        open_shard(path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_table_is_found_in_a_workbook(tmp_path):
    rows = [
        [],
        [None, "Prices"],
        [None, "day", " price ", 2020, "stray"],
        [None, date(1990, 1, 31), 1.234, True, 1],
        [],
        [None, datetime(1990, 2, 1, 12), "2,5", False, "12x"],
        [None, "Source: a survey"],
    ]
    path = workbook(tmp_path / "data.xlsx", Notes=[["Read me"], ["first"]], Data=rows, More=[["x", "y"], [1, 2]])
    shard = open_shard(path)
    assert contents(shard, ["day", "price", "2020"]) == {
        "day": ["1990-01-31", "1990-02-01 12:00:00"],
        "price": [1.234, 2.5],
        "2020": [1, 0],
    }
    assert 'row 6: "12x"' in shard.columns["stray"].fault
    assert shard.detected["sheet"].startswith("Data")
    assert read(path, sheet="More") == {"x": [1], "y": [2]}
    with pytest.raises(SimeqError, match='Did you mean "More"'):
        open_shard(path, sheet="more")
    with pytest.raises(SimeqError, match="is empty"):
        open_shard(path, sheet="Sheet")
