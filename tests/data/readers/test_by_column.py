"""Any choice of columns has the rows, values and faults that those columns have in the whole file."""

import csv
import gzip
import resource
from random import Random

import pytest
from read_back import contents, open_shard

from simeq.data.column_files import ColumnFiles
from simeq.data.readers import can_ingest_columns, ingest_columns, typed_parquet
from simeq.data.readers.formats import text_block, text_rows
from simeq.data.readers.formats.dialect import sniff
from simeq.data.source import ReadOptions, view_key
from simeq.data.table import Table
from simeq.errors import SimeqError

CELLS = {
    "point": lambda random: f"{random.gauss(5, 2):.2f}",
    "comma": lambda random: f"{random.gauss(5, 2):.2f}".replace(".", ","),
    "point or group": lambda random: f"{random.uniform(1, 99):.3f}",
    "comma or group": lambda random: f"{random.uniform(1, 99):.3f}".replace(".", ","),
    "late comma": lambda random: random.choice(["1,5", *["7"] * 30]),
    "whole": lambda random: str(random.randrange(1000)),
    "long": lambda random: str(2**60 + random.randrange(9)),
    "sparse": lambda random: random.choice(["", "", "NA", "3"]),
    "stray": lambda random: random.choice(["12x", *"0123456789" * 4]),
    "label": lambda random: random.choice(["north", "São Paulo, SP", 'the "old" town', "two\nlines"]),
    "day first": lambda random: f"{random.randint(1, 14):02}/{random.randint(1, 12):02}/1990",
    "either first": lambda random: f"{random.randint(1, 5):02}/{random.randint(6, 12):02}/1990",
    "zoned": lambda random: f"2020-01-0{random.randint(1, 9)}T10:00:00+0{random.randint(1, 2)}:00",
    "empty": lambda random: "",
}


def by_column(path, names, **options):
    files = {name: path.with_name(f"column{at}") for at, name in enumerate(names)}
    ingest_columns(path, ReadOptions(**options), path.with_name("outline"), files)
    return ColumnFiles(path.with_name("outline"), files, path)


def write_untidy(path, random):
    kinds = ["whole", *random.choices(list(CELLS), k=random.randint(2, 6))]
    random.shuffle(kinds)
    names = [f"v{min(at, 5)}" for at in range(len(kinds))]  # the last may be given twice
    blank = [""] * len(kinds)
    rows = [[CELLS[kind](random) for kind in kinds] for _ in range(random.randint(30, 70))]
    at = kinds.index("whole")
    total = [*blank[:at], sum(int(row[at]) for row in rows), *blank[at + 1 :]]
    for extra in random.choices([[], blank, names, ["# a comment"], [*blank[1:], "4"]], k=random.randint(0, 2)):
        rows.insert(random.randrange(len(rows)), extra)
    top = random.choice([[names], [["Prices"], [], names], [names, ["EUR"] * len(kinds)]])
    foot = random.choice([[], [total], [["Total", *total[1:]]], [[], ["Source: a survey"]], [[], names, *rows[:5]]])
    with (gzip.open if random.random() < 0.2 else open)(path, "wt", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=random.choice(",;\t")).writerows(top + rows + foot)


@pytest.mark.parametrize("seed", range(40))
def test_any_columns_read_as_in_the_whole(seed, tmp_path, monkeypatch):
    random, path = Random(seed), tmp_path / "data.csv"
    write_untidy(path, random)
    monkeypatch.setattr(text_rows, "_BLOCK_BYTES", random.choice([300, 1 << 20]))
    try:
        whole = open_shard(path)
    except SimeqError as error:
        with pytest.raises(SimeqError) as raised:
            by_column(path, ["v1"])
        assert str(raised.value) == str(error)
        return
    for size in (1, 2, len(whole.columns)):
        names = random.sample(list(whole.columns), size)
        part = by_column(path, names)
        assert (part.n_rows, part.warnings, list(part.columns)) == (whole.n_rows, whole.warnings, list(whole.columns))
        assert part.detected.get("left out") == whole.detected.get("left out")
        assert [part.columns[name] for name in names] == [whole.columns[name] for name in names]
        keys = [name for name in names if not whole.columns[name].fault]
        keys += [view_key(name, view) for name in names for view in whole.columns[name].views]
        if keys:
            assert contents(part, keys, 7) == contents(whole, keys)
    assert part.detected == whole.detected


@pytest.mark.parametrize(("other", "value"), [("0,5", 1234), ("0.5", 1.234)])
def test_a_column_that_nobody_uses_still_settles_the_decimal_mark(other, value, tmp_path, monkeypatch):
    monkeypatch.setattr(text_rows, "_BLOCK_BYTES", 100)
    path = tmp_path / "data.csv"
    path.write_text("x;other\n" + "1;2\n" * 500 + f"1.234;{other}\n" + "1;2\n" * 500)
    assert contents(by_column(path, ["x"]), ["x"])["x"][500] == value


def test_other_columns_are_neither_surveyed_nor_gathered_between_the_ends(tmp_path, monkeypatch):
    surveyed, gathered, gather = [], [], text_block.TextBlock._gathered
    survey = typed_parquet.Survey
    monkeypatch.setattr(typed_parquet, "Survey", lambda name, options: surveyed.append(name) or survey(name, options))
    monkeypatch.setattr(text_block.TextBlock, "_gathered", lambda *given: gathered.extend(given[1]) or gather(*given))
    monkeypatch.setattr(text_rows, "_BLOCK_BYTES", 8000)
    path = tmp_path / "data.csv"
    path.write_text("a,b,c,d\n" + "".join(f'{at},{at % 7}.5,{at % 5}.25,"{at % 3}"\n' for at in range(21_000)))
    assert by_column(path, ["c"]).n_rows == 21_000
    assert surveyed == ["c"]
    assert gathered.count(3) <= 3 < 30 < gathered.count(2)


def test_a_stray_quote_in_an_unused_column_still_stops_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(text_rows, "_BLOCK_BYTES", 8000)
    path, rows = tmp_path / "data.csv", "1,2,a\n" * 5000
    path.write_text(f'x,y,name\n{rows}1,2,"b\n3,4,c\n5,6,d"\n{rows}')
    with pytest.raises(SimeqError, match="row 5002: a quote opens a cell"):
        by_column(path, ["x"])


def test_a_missing_column_is_compared_with_every_name(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("x,income\n1,2\n3,5\n")
    assert can_ingest_columns(path)
    with pytest.raises(SimeqError, match=r'no column "incme".*income'):
        Table([by_column(path, ["x"])]).stored("incme")


def test_more_columns_than_a_process_may_at_first_open_files(tmp_path):
    path, names = tmp_path / "data.csv", [f"v{at}" for at in range(120)]
    path.write_text(",".join(names) + "\n" + ",".join("7" * 120))
    part, limits = by_column(path, names), resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (100, limits[1]))
    try:
        assert contents(part) == {name: [7] for name in names}
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_blocks_are_the_same_text_whether_cut_as_bytes_or_not(encoding, newline, tmp_path, monkeypatch):
    monkeypatch.setattr(text_rows, "_BLOCK_BYTES", 7)
    path, body = tmp_path / "data.csv", '1,Köln\n2,"two\nlines"\n3,Ulm\n' * 9
    path.write_text(f"größe,city\n{body}", encoding, newline=newline)
    assert b"".join(text_rows._blocks(path, sniff(path, ReadOptions()))).decode() == body
