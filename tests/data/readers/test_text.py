import gzip
import subprocess
import sys

import pytest
from read_back import contents, open_shard, read

from simeq.data.readers.formats import text_rows
from simeq.errors import SimeqError

TABLE = {"year": [1990, 1991, 1992], "price": [1.5, None, -0.25], "city": ["Köln", "São Paulo", "Köln"]}
CLEAN = "year,price,city\n1990,1.5,Köln\n1991,,São Paulo\n1992,-0.25,Köln\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(text_rows, "_BLOCK_BYTES", 1000)


def column_file(cells):
    return "id,x\n" + "".join(f'{row},"{cell}"\n' for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        CLEAN + "  \n,,\n",
        CLEAN + "\nSource: a survey, 1993\n1 Provisional\n",
        CLEAN + "Total,1.25,\nSource: a survey,,\n",
        "Prices,,\nIn euros,,\n,,\n" + CLEAN,
        "Source:,a survey\nUpdated:,2020-01-31\n\n" + CLEAN,
        "# made by a script, at night, alone\n# and checked\n" + CLEAN,
        "# " + CLEAN,
        'year, price, city\n1990, 1.5, "Köln"\n1991, NA, "São Paulo"\n1992, -0.25, "Köln"\n',
        'year  price city\n1990    1.5 Köln\n1991      . "São Paulo"\n1992  −0.25 Köln\n',
        "year,price,city\n1990,1.5,Köln,\n1991,,São Paulo\n1992,-0.25,Köln\n",
        "year,price,city,\n1990,1.5,Köln\n1991,,São Paulo\n1992,-0.25,Köln\n",
    ],
)
def test_untidy_files_hold_the_clean_table(saved, content):
    assert read(saved(content)) == TABLE


@pytest.mark.parametrize("content", [",x\n0,1.5\n1,2.5\n", '"x" "y"\n"1" 1.5 3\n"2" 2.5 4\n', "x,y\n1.5,3,\n2.5,4,\n"])
def test_a_column_without_a_name_shifts_no_other(saved, content):
    assert read(saved(content))["x"] == [1.5, 2.5]


def test_what_was_detected_is_recorded(saved):
    content = "Prices\n\nday;x;n\n31.01.1990;1,5;1.200\n01.02.1990;2;7\nSource: a survey\n"
    shard = open_shard(saved(gzip.compress(content.encode("utf-16"))))
    assert contents(shard) == {"day": ["1990-01-31", "1990-02-01"], "x": [1.5, 2], "n": [1200, 7]}
    assert shard.detected == {
        "format": "delimited text, gzipped",
        "encoding": "UTF-16 with a byte-order mark",
        "delimiter": "semicolon",
        "header row": "3",
        "decimal": "comma",
        "thousands": "point in n",
        "date order": "day first in day",
        "left out": 'from row 6 on ("Source: a survey")',
    }


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234", "1,234.5"], {}, [1234, 1234.5]),
        (["1,234", "0,5"], {}, [1.234, 0.5]),
        (["1.234", "1.234.567"], {}, [1234, 1234567]),
        (["1 234,567", "12"], {}, [1234.567, 12]),
        (["1'234.5", "12,34,567"], {}, [1234.5, 1234567]),
        (["1.234", "12"], {}, [1.234, 12]),
        (["1,234", "12"], {"decimal": ","}, [1.234, 12]),
        (["1,234", "12"], {"decimal": "."}, [1234, 12]),
        (["1,234", "12"], {"thousands": ","}, [1234, 12]),
        (["1.234", "12"], {"thousands": "."}, [1234, 12]),
        (["1", "NA", ".", "#N/A", "n/a", "N.A.", ".b", "..", "None"], {}, [1] + [None] * 8),
        (["TRUE", "false", "NA"], {}, [1, 0, None]),
        (["-999.0", "-999", "refused", "3"], {"na": ["-999", "refused"]}, [None, None, None, 3]),
        (["-99,9", "0,5"], {"na": ["-99.9"]}, [None, 0.5]),
        (["-99,9", "0,5"], {"na": ["-99,9"]}, [None, 0.5]),
        (["9007199254740993", "9007199254740992", "NA", "+5"], {}, [2**53 + 1, 2**53, None, 5]),
        (["9007199254740993", "1e3"], {}, [2.0**53, 1000]),
        (["0.1000000000000000055511151231257827", "2.2250738585072011e-308"], {}, [0.1, 2.2250738585072011e-308]),
        (["007", "7", "A1", "NA"], {"text": ["x"]}, ["007", "7", "A1", None]),
        (["DE", "NA", ""], {"text": ["x"]}, ["DE", "NA", None]),
        (["None", " low", "low ", "high", "5", "NA"], {}, ["None", "low", "low", "high", "5", None]),
        (["1990q1", "1990 Q2", "."], {}, ["1990Q1", "1990Q2", None]),
        (["01/02/1990", "01/13/1990"], {}, ["1990-01-02", "1990-01-13"]),
        (["01/02/1990", "01/03/1990"], {"date_order": "dmy"}, ["1990-02-01", "1990-03-01"]),
        (["1992-02-29 00:00:00", "1992-03-01 00:00:00"], {}, ["1992-02-29", "1992-03-01"]),
        (["one\ntwo", "a, b"], {}, ["one\ntwo", "a, b"]),
    ],
)
def test_cells_are_read_as(saved, cells, options, expected):
    assert read(saved(column_file(cells)), **options)["x"] == expected


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        (["1", "12x", "3"], {}, ['row 3: "12x"', "`na`", "`text`"]),
        (["refused"] * 8 + ["1", "2"], {}, ['row 2: "refused"']),
        (["1.5", "2.5", "3,5"], {}, ['row 4: "3,5"', "`decimal`"]),
        (["12", "1,234"], {}, ['row 3: "1,234"', "`decimal`", "`thousands`"]),
        (["1.5"], {"decimal": ","}, ['"1.5"', "`decimal`"]),
        (["1 234", "5 678"], {"thousands": ","}, ['"1 234"', "not a plain number"]),
        (["$1,200", "$15"], {}, ['"$1,200"', "not a plain number"]),
        (["12%", "15%"], {}, ['"12%"']),
        (["01/02/1990", "01/03/1990"], {}, ['"01/02/1990"', "`date_order`"]),
        (["13/02/1990", "14/02/1990", "02/15/1990"], {}, ['row 4: "02/15/1990"']),
        (["1/31/90", "2/28/90"], {}, ["century"]),
        (["1990-02-28", "1990-03-01", "1990-02-30"], {}, ['row 4: "1990-02-30"']),
        (["1990Q1", "1990Q2", "1990-07"], {}, ['"1990-07" is not a quarter']),
        (["12345678901234567890123", "1"], {}, ["too long", "`text`"]),
    ],
)
def test_a_fault_stays_in_its_column(saved, cells, options, words):
    shard = open_shard(saved(column_file(cells)), **options)
    fault = shard.columns["x"].fault
    assert fault.startswith('data.csv, column "x"')
    assert [word for word in words if word not in fault] == []
    assert contents(shard, ["id"]) == {"id": list(range(len(cells)))}
    with pytest.raises(SimeqError, match='column "x"'):
        contents(shard, ["x"])


def test_other_columns_settle_the_decimal_mark(saved):
    assert read(saved('x,y\n"1,234",0.5\n'))["x"] == [1234]
    assert read(saved("x;y\n1,234;0,5\n"))["x"] == [1.234]
    assert "ambiguous" in open_shard(saved("x;y\n1.234;5\n")).columns["x"].fault


def test_a_repeated_name_spoils_only_itself(saved):
    shard = open_shard(saved("x,y,x\n1,2,3\n"))
    assert "more than one column" in shard.columns["x"].fault
    assert contents(shard, ["y"]) == {"y": [2]}


@pytest.mark.usefixtures("small_blocks")
def test_a_stray_cell_far_down_is_found_at_its_row(saved):
    content = "Title\nx,y\n" + "0.5,1\n\n" * 3000 + "12x,1\n" + "0.5,1\n" * 500
    assert 'row 6003: "12x"' in open_shard(saved(content)).columns["x"].fault


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    ("early", "late", "expected"),
    [
        ("", "north", [None, "north"]),
        ("3", "2,5", [3, 2.5]),
        ("1.234", "1.234,5", [1234, 1234.5]),
        ("01/02/1990", "13/02/1990", ["1990-02-01", "1990-02-13"]),
        ("3", "9007199254740993", [3, 2**53 + 1]),
        ("a\nb", "c", ["a\nb", "c"]),
    ],
)
def test_the_last_row_can_settle_how_the_first_is_read(saved, early, late, expected):
    assert read(saved(column_file([early] * 1000 + [late])))["x"] == expected[:1] * 1000 + expected[1:]


@pytest.mark.usefixtures("small_blocks")
def test_no_row_is_lost_or_repeated_after_an_irregular_one(saved):
    rows = [f'{row},{row % 7}" pipe\n' for row in range(2000)]
    content = "x,y\n" + "".join(rows[:1500]) + "   \n" + "".join(rows[1500:])
    assert read(saved(content))["x"] == list(range(2000))


def test_a_code_page_is_read_even_if_it_shows_only_far_down(saved):
    content = "x,city\n" + "1,Bonn\n" * 50_000 + "2,Köln\n"
    assert read(saved(content.encode("cp1252")))["city"][-2:] == ["Bonn", "Köln"]


def test_other_code_pages(saved):
    content = "год,город\n1990,Москва\n1991,Новосибирск\n1992,Екатеринбург\n"
    assert read(saved(content.encode("cp1251")))["город"][0] == "Москва"
    assert read(saved("x,city\n1,Łódź\n".encode("cp1250")), encoding="cp1250")["city"] == ["Łódź"]


def test_years_can_be_names_if_the_study_says_so(saved):
    assert read(saved("1990,1991\n1,2\n"), header=1) == {"1990": [1], "1991": [2]}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("1,2\n3,4\n", {}, "`header`"),
        ("x,y,z\n1,2,3\n4,5\n6,7,8\n", {}, 'row 3 .*"4,5".* has 2 cells'),
        ("x,y,z\n1,2,3\n4", {}, "row 3 .* has 1 cell"),
        ("x,y\n1,2\nWomen\n3,4\n", {}, "row 3 .* has 1 cell"),
        ('"year","n"\n1990,1,234\n1991,1,345\n', {}, "row 2 .* has 3 cells"),
        ('x,y\n1,"a\n2,b\n3,c"\n4,d\n', {}, "row 2: a quote"),
        ('x,y\n1,a\n2,"b\n3,c\n', {}, "row 3: a quote"),
        (gzip.compress(b"x,y\n" + b"1,2\n" * 100_000)[:-20], {}, "cut short"),
        (bytes(range(256)), {}, "not a table"),
        (b"PK\x03\x04", {}, "zip archive"),
        (CLEAN, {"encoding": "klingon"}, "`encoding`"),
        (CLEAN, {"header": 9}, "`header`"),
        (CLEAN, {"delimiter": "::"}, "`delimiter`"),
        (CLEAN, {"decimal": ",", "thousands": ","}, "`thousands`"),
    ],
    ids=range(15),
)
def test_a_file_that_is_no_table_is_refused(saved, content, options, message):
    with pytest.raises(SimeqError, match=message):
        open_shard(saved(content), **options)


def test_a_header_alone_is_a_table_without_rows(saved):
    shard = open_shard(saved("x,y\n"))
    assert (shard.n_rows, shard.columns["x"].kind, contents(shard)) == (0, "empty", {"x": [], "y": []})


def test_jobs_do_not_pay_for_libraries_they_do_not_need(saved):
    script = """
import sys
from pathlib import Path
from simeq.data.readers import ingest, read_header
from simeq.data.shard import Shard
from simeq.data.source import ReadOptions

path = Path(sys.argv[1])
names = read_header(path, ReadOptions())
assert "pyarrow" not in sys.modules
for target in path.with_name("first.parquet"), path.with_name("second.parquet"):
    ingest(path, ReadOptions(), target)
    assert [len(load()) for _, load in Shard(target, path).batches(names, 10)] == [3]
    path = target
assert "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, saved(CLEAN)], check=True)


@pytest.mark.parametrize("above", [1, 5000])
def test_a_byte_that_the_given_encoding_lacks_spoils_only_its_column(above, tmp_path):
    path = tmp_path / "data.csv"
    path.write_bytes(b"x,city\n" + b"1,Bonn\n" * above + b"2,K\xf6ln\n3,Ulm\n")
    shard = open_shard(path, encoding="utf-8")
    assert contents(shard, ["x"])["x"][-2:] == [2, 3]
    assert f"row {above + 2}" in shard.columns["city"].fault
    assert "`encoding`" in shard.columns["city"].fault
