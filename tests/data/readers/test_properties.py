"""A table reads back equal in whatever form it is saved, and any bytes give a table or our own error."""

import csv
import gzip
import io
from contextlib import suppress
from datetime import date

import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from read_back import contents, open_shard, read

from simeq.data.frame import FrameSource
from simeq.data.readers.formats import text_rows
from simeq.errors import SimeqError

seeded = settings(derandomize=True, database=None, deadline=None)
LABELS = ["north", "São Paulo, SP", 'the "old" town', "a;b", "x|y", "Zürich"]
DAY_FORMATS = {"%Y-%m-%d": None, "%Y/%m/%d": None, "%d%b%Y": None, "%d.%m.%Y": "dmy", "%m/%d/%Y": "mdy"}


@st.composite
def tables(draw, numbers):
    n_rows = draw(st.integers(2, 12))

    def column(values, first):
        return [first, *draw(st.lists(st.none() | values, min_size=n_rows - 1, max_size=n_rows - 1))]

    return {
        "id": draw(st.permutations(range(n_rows))),
        "x": column(numbers, 0.25),  # which shows the decimal mark
        "n": column(st.integers(-(10**9), 10**9), 1200),
        "flag": column(st.booleans(), True),
        "city": column(st.sampled_from(LABELS), "Köln"),
        "day": column(st.dates(date(1901, 1, 1), date(2100, 1, 1)), date(1990, 2, 1)),
        "quarter": column(st.builds("{}Q{}".format, st.integers(1900, 2100), st.integers(1, 4)), "1990Q1"),
    }


def as_read(table):
    return table | {"day": [day and day.isoformat() for day in table["day"]]}


@st.composite
def saved_as_text(draw, table):
    """The bytes of a file, and the keys that it needs."""
    delimiter, decimal = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(".,"))
    thousands = draw(st.sampled_from(["", " ", "'", "," if decimal == "." else "."]))
    if (delimiter, thousands) == (",", "."):
        thousands = ""  # between commas, 1.200 is ambiguous
    missing, padding = draw(st.sampled_from(["", "NA", ".", "#N/A", "n/a"])), draw(st.sampled_from(["", " "]))
    day_format, case = draw(st.sampled_from(list(DAY_FORMATS))), draw(st.sampled_from([str.upper, str.lower]))
    marks = str.maketrans({".": decimal, ",": thousands})

    def spell(name, value):
        if value is None:
            return missing
        if name in ("x", "n"):
            return f"{value:,}".translate(marks)
        return value.strftime(day_format) if name == "day" else value if name == "city" else case(str(value))

    rows = [list(table), *zip(*([spell(name, value) for value in table[name]] for name in table), strict=True)]
    rows = [[padding + cell + padding for cell in row] for row in rows]
    if draw(st.booleans()):
        rows = [[str(number - 1) if number else "", *row] for number, row in enumerate(rows)]
    empty = draw(st.sampled_from([[], [""] * len(rows[0])]))
    for position in draw(st.lists(st.integers(0, len(rows)), max_size=2)):
        rows.insert(position, empty)
    if draw(st.booleans()):
        rows.insert(0, ["Prices, 1990; all regions", *empty[1:]])
    text, newline = io.StringIO(), draw(st.sampled_from(["\n", "\r\n"]))
    text.write(draw(st.sampled_from(["", f"sep={delimiter}{newline}"])))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text, delimiter=delimiter, lineterminator=newline, quoting=quoting).writerows(rows)
    content = text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])))
    return gzip.compress(content) if draw(st.booleans()) else content, {"date_order": DAY_FORMATS[day_format]}


@settings(seeded, max_examples=100)
@given(st.data(), tables(st.floats(allow_nan=False)), st.sampled_from([40, 1 << 20]), st.integers(1, 20))
def test_text_in_any_form_reads_back_equal(tmp_path_factory, data, table, block_bytes, rows):
    content, options = data.draw(saved_as_text(table))
    path = tmp_path_factory.mktemp("text") / "data.csv"
    path.write_bytes(content)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_rows, "_BLOCK_BYTES", block_bytes)
        assert contents(open_shard(path, **options), list(table), rows) == as_read(table)


@settings(seeded, max_examples=10)
@given(tables(st.integers(-(10**9), 10**9).map(lambda thousandths: thousandths / 1000)))
def test_every_format_reads_back_equal(tmp_path_factory, table):
    folder, frame = tmp_path_factory.mktemp("formats"), pd.DataFrame(table)
    frame.to_parquet(folder / "data.parquet")
    frame.to_excel(folder / "data.xlsx", index=False)
    frame.to_csv(folder / "data.csv", index=False)
    pyreadstat.write_dta(frame.astype({"flag": float}), folder / "data.dta")
    pyreadstat.write_sav(frame.astype({"flag": float}), folder / "data.sav")
    for path in list(folder.iterdir()):
        assert read(path) == as_read(table), path.name
    for form in frame, frame.astype(object), frame.convert_dtypes(), frame.convert_dtypes(dtype_backend="pyarrow"):
        assert contents(FrameSource(form)) == as_read(table)


@settings(seeded, max_examples=200)
@given(st.binary(max_size=40) | st.text('ab12e.,;"#-/ \t\n\r\0é\ufeff', max_size=40).map(str.encode), st.booleans())
def test_any_bytes_give_a_table_or_our_error(tmp_path_factory, content, with_header):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(b"x,y\n" * with_header + content)
    with suppress(SimeqError):
        shard = open_shard(path)
        for name in [name for name, info in shard.columns.items() if not info.fault]:
            assert len(contents(shard, [name])[name]) == shard.n_rows
