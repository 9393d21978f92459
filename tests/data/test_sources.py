"""Folders of Parquet, Feather, R's files, and Arrow's streams."""

import gzip
import struct

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import rdata
from as_dataset import column, fitted
from pyarrow import feather
from read_back import read

import simeq
from simeq import SimeqError
from simeq.data.locations import lasting_name, shards_in

FRAME = pd.DataFrame({"y": np.arange(12.0) ** 2, "x": np.sin(np.arange(12.0)), "year": [9, 10, 11] * 4})


def test_a_partitioned_folder_is_one_table(tmp_path):
    frame = FRAME.assign(place=["São Paulo/SP", "07", None, "east"] * 3)
    frame.to_parquet(tmp_path / "data", partition_cols=["year", "place"])
    for name in ("_SUCCESS", ".part-0.parquet.crc", "_temporary/part-0.parquet", "README.txt"):
        (tmp_path / "data" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "data" / name).touch()
    paths = shards_in(tmp_path / "data")
    assert lasting_name(paths[0]) == f"year=9/place=07/{paths[0].name}"
    rows = zip(*(column(paths, name) for name in ("y", "year", "place")), strict=True)
    assert sorted(rows) == list(zip(frame.y, frame.year, ["São Paulo/SP", "07", None, "east"] * 3, strict=True))
    assert fitted(paths, "y ~ x + C(year)")[0] == pytest.approx(dict(simeq.fit(frame, "y ~ x + C(year)", "ols").params))


@pytest.mark.parametrize(("other", "fault"), [("more.csv", "but also more.csv"), ("_delta_log", "a Delta table")])
def test_a_folder_that_is_not_just_its_parquet_files_is_refused(tmp_path, other, fault):
    (tmp_path / other).touch()
    assert shards_in(tmp_path) == []
    FRAME.to_parquet(tmp_path / "000000_0")
    with pytest.raises(SimeqError, match=fault):
        shards_in(tmp_path)


def test_feather_reads_as_parquet_does(tmp_path):
    frame = FRAME.assign(
        quarter=pd.period_range("1990Q1", periods=12, freq="Q"),
        day=pd.date_range("2020-01-01", periods=12, tz="Asia/Tokyo"),
        g=pd.Categorical(["b", None, "a"] * 4),
        id=2**60 + np.arange(12),
    ).rename_axis("t")
    frame.to_parquet(tmp_path / "a.parquet")
    feather.write_feather(frame, tmp_path / "a.feather", chunksize=5)
    table = pa.Table.from_pandas(frame)
    with pa.ipc.new_stream(str(tmp_path / "a.arrow"), table.schema) as stream:
        stream.write_table(table, 5)
    assert read(tmp_path / "a.feather") == read(tmp_path / "a.arrow") == read(tmp_path / "a.parquet")


@pytest.mark.parametrize("name", ["a.feather", "a.rds"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    path = tmp_path / name
    FRAME.to_feather(path) if name == "a.feather" else rdata.write_rds(path, FRAME)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(SimeqError, match="cut short"):
        read(path)


def r_vector(values, **attributes):
    """In the layout of "R Internals", section 1.8. None is a missing string or integer."""
    kind = next(type(value) for value in values if value is not None)

    def string(text):
        return (
            struct.pack(">ii", 9, -1)
            if text is None
            else struct.pack(">ii", 0x8009, len(text.encode())) + text.encode()
        )

    code, pack = {
        int: (13, lambda value: struct.pack(">i", -(2**31) if value is None else value)),
        float: (14, struct.Struct(">d").pack),
        str: (16, string),
        bytes: (19, bytes),
    }[kind]
    pairs = [struct.pack(">ii", 0x402, 1) + string(name) + value for name, value in attributes.items()]
    head = struct.pack(">ii", code | 0x200 * bool(pairs), len(values))
    return b"".join([head, *map(pack, values), *pairs, struct.pack(">i", 254) * bool(pairs)])


def test_r_classes_keep_their_meaning(tmp_path):
    def of_class(*names):
        return {"class": r_vector(names)}

    columns = {
        "y": r_vector([1.0, 4.0, 2.0, 9.0], label=r_vector(["Output"])),
        "n": r_vector([1, None, 3, 4]),
        "size": r_vector([2, 1, 2, None], levels=r_vector(["small", "big"]), **of_class("ordered", "factor")),
        "city": r_vector(["Zürich", None, "Bern", "Bern"]),
        "day": r_vector([0.0, 365.0, np.nan, 1.5], **of_class("Date")),
        "at": r_vector([0.0, 60.0, np.nan, 0.0], tzone=r_vector(["Asia/Tokyo"]), **of_class("POSIXct", "POSIXt")),
        "sex": r_vector([1.0, 2.0, 2.0, 1.0], labels=r_vector([1.0, 2.0], names=r_vector(["male", "female"]))),
        "nested": r_vector([r_vector([1])] * 4),
    }
    layout = {"names": r_vector(list(columns)), "row.names": r_vector([None, -4])}
    frame = r_vector(list(columns.values()), **layout, **of_class("tbl_df", "tbl", "data.frame"))
    paths = [tmp_path / "a.rds"]
    paths[0].write_bytes(gzip.compress(b"X\n" + struct.pack(">iii", 2, 0x40000, 0x20300) + frame))
    assert column(paths, "n") == [1, None, 3, 4]
    assert column(paths, "city") == ["Zürich", None, "Bern", "Bern"]
    assert column(paths, "day") == ["1970-01-01", "1971-01-01", None, "1970-01-02"]
    assert column(paths, "at")[:3] == ["1970-01-01 09:00:00", "1970-01-01 09:01:00", None]
    assert fitted(paths, "y ~ size")[0] == pytest.approx({"Intercept": 4, "size[T.big]": -2.5})
    assert fitted(paths, "y ~ 1", where='size > "small"')[1].sample.n_obs == 2
    assert fitted(paths, "y ~ C(sex)")[1].labels == {"y": "Output", "C(sex)[T.2]": "sex: female"}
    with pytest.raises(SimeqError, match="its type, list, cannot be used"):
        column(paths, "nested")


def test_sheet_chooses_among_the_data_frames_of_an_rdata_file(tmp_path):
    path = tmp_path / "a.RData"
    rdata.write_rda(path, {"note": "text", "all": FRAME})
    assert read(path) == FRAME.to_dict("list")
    rdata.write_rda(path, {"all": FRAME, "few": FRAME[:2]})
    assert read(path, sheet="few") == FRAME[:2].to_dict("list")
    with pytest.raises(SimeqError, match="`sheet` to one of: all, few"):
        read(path)


class Stream:
    def __init__(self, table):
        self.__arrow_c_stream__ = table.__arrow_c_stream__


def assert_fits_alike(data, frame):
    keys = {"equation": "y ~ x + g + C(id)", "estimator": "ols", "where": 'city != "Bern" or x > 0'}
    found, expected = simeq.fit(data, **keys), simeq.fit(frame, **keys)
    pd.testing.assert_series_equal(found.params, expected.params)
    pd.testing.assert_series_equal(found.predict(data), expected.predict(frame))


MIXED = FRAME.assign(
    g=pd.Categorical(["b", "a", "c"] * 4),
    city=["Bern", "Sion"] * 6,
    id=pd.array([None] + [2**60] * 5 + [2**60 + 1] * 6, "Int64"),
)


def test_fit_and_predict_take_an_arrow_stream():
    assert_fits_alike(Stream(pa.table(MIXED).replace_schema_metadata()), MIXED)
    with pytest.raises(SimeqError, match="cannot be read as a table"):
        simeq.fit(pa.chunked_array([[1.0]]), "y ~ x")


def test_polars_frames_and_their_files(tmp_path):
    polars = pytest.importorskip("polars")
    frame = polars.from_pandas(MIXED.astype({"g": object})).cast({"g": polars.Categorical})
    assert_fits_alike(frame, MIXED)
    in_order = frame.cast({"g": polars.String}).cast({"g": polars.Enum(["c", "b", "a"])})
    assert_fits_alike(in_order, MIXED.assign(g=MIXED.g.cat.reorder_categories(["c", "b", "a"])))
    for data, last in ((frame, "g[T.c]"), (in_order, "g[T.a]")):
        data.write_ipc(tmp_path / "a.ipc")
        data.write_parquet(tmp_path / "a.parquet")
        for name in ("a.ipc", "a.parquet"):
            assert list(fitted([tmp_path / name], "y ~ g", where='city != "Bern"')[0]) == ["Intercept", "g[T.b]", last]
