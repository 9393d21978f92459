"""Which rows are observations, in text files and sheets alike."""

import csv
import re

import numpy as np
import openpyxl
import pytest
from read_back import contents, open_shard

from simeq.data.readers import ingest, read_header
from simeq.data.readers.formats import text_rows
from simeq.data.shard import Shard
from simeq.errors import SimeqError
from simeq.pipeline.loaded_study import load_study
from simeq.study.keys.dataset import DatasetKeys
from simeq.study.schema import validate

VALUES = np.random.default_rng(1).normal(5, 2, (30, 3)).round(2)
Y = VALUES[:, 0].tolist()
NAMES = ["key", "y", "x", "z"]
STATES = [[f"S{at}", *row] for at, row in enumerate(VALUES.tolist())]
MONTHS = [[f"{1990 + at // 12}-{at % 12 + 1:02}", *row] for at, row in enumerate(VALUES.tolist())]
YEARS = [[1990 + at, *row] for at, row in enumerate(VALUES.tolist())]
SUMS, MEANS = VALUES.sum(axis=0).round(2).tolist(), VALUES.mean(axis=0).round(3).tolist()
OTHER = [[1990, 1.5, 2.5, 3.5], [1991, 4.5, 5.5, 6.5], [1992, 7.5, 8.5, 9.5]]
UNITS = ["", "EUR bn", "%", "2015=100"]


@pytest.fixture(params=["csv", "padded", "blocks", "xlsx"])
def saved(request, tmp_path, monkeypatch):
    if request.param == "blocks":
        monkeypatch.setattr(text_rows, "_BLOCK_BYTES", 100)

    def save(rows):
        path = tmp_path / ("data.xlsx" if request.param == "xlsx" else "data.csv")
        if request.param == "xlsx":
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(path)
            return path
        width = max(map(len, rows)) if request.param == "padded" else 0
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([*row, *[""] * (width - len(row))] for row in rows)
        return path

    return save


def warnings(shard):
    return " ".join(text for key, text in shard.detected.items() if key.startswith("warning"))


def y_of(shard):
    return contents(shard, ["y"])["y"]


# The rows; the first that is left out; and whether that is a judgement.
LEFT_OUT = {
    "units": ([NAMES, UNITS, *YEARS], 2, False),
    "no units": ([NAMES, ["", "-", "-", "-"], *YEARS], 2, False),
    "descriptions and units": ([NAMES, ["State", "Output", "Price", "Rain"], UNITS, *STATES], 2, False),
    "transformation codes": ([NAMES, ["factors", 1, 0, 1], ["Transform:", 5, 5, 2], *MONTHS], 2, True),
    "codes beside labels": ([NAMES, ["tcode", 5, 5, 2], *STATES], 2, True),
    "nameless codes": ([NAMES, ["", 5, 5, 2], *MONTHS], 2, True),
    "numbered columns": ([NAMES, ["A", 1, 2, 3], *STATES], 2, True),
    "total on top": ([NAMES, ["Total", *SUMS], *STATES], 2, True),
    "total": ([NAMES, *STATES, ["Total (30 states)", *SUMS]], 32, False),
    "total that does not add up": ([NAMES, *STATES, ["Insgesamt", 200, 300, 400]], 32, True),
    "nameless total": ([NAMES, *STATES, ["", *SUMS], ["Source: a survey"]], 32, True),
    "nameless mean": ([NAMES, *YEARS, [], ["", *MEANS]], 33, True),
    "whole country": ([NAMES, *STATES, ["United States", *SUMS[:2], 5.12]], 32, True),
    "no labels at all": ([NAMES[1:], *VALUES.tolist(), SUMS, MEANS], 32, True),
    "statistics": ([NAMES, *STATES, ["Min", 1, 1, 1], ["Average", *MEANS], ["St. dev.", 2, 2, 2]], 32, True),
    "word among years": ([NAMES, *YEARS, ["Change", 1.5, 2.5, 0.5]], 32, True),
    "notes under numbers": ([NAMES, *MONTHS, ["", "Sept price is the close", "estimated"]], 32, False),
    "footnotes": ([NAMES, *YEARS, [], ["Footnotes:"], [1, "Revised"], [2, "Provisional"]], 33, False),
    "legend": ([NAMES, *STATES, [], ["Special value"], [":", "not available"]], 33, False),
    "same names": ([NAMES, *MONTHS, [], ["Annual"], NAMES, *OTHER, [], ["Copyright 2020"]], 33, True),
    "other names": ([NAMES, *YEARS, [], ["year", "a", "b"], *(row[:3] for row in OTHER)], 33, True),
    "wider table": ([NAMES, *YEARS, [], [*"abcde"], *([*row, 1] for row in OTHER)], 33, True),
    "table at once": ([NAMES, *STATES, ["year", "a", "b", "c"], *OTHER], 32, True),
    "one sum": ([NAMES[1:], *VALUES.tolist(), ["", "", SUMS[2]]], 32, True),
    "years as names": ([["y", 2020, 2021], *VALUES.tolist(), [], ["x", 2022, 2023], *VALUES.tolist()], 33, True),
    "series descriptions": (
        [NAMES, ["Unit", 1, 1, 1], ["Start", *["1990-01"] * 3], ["No.", 30, 30, 30], ["ID", "A1", "A2", "A3"], *MONTHS],
        2,
        True,
    ),
    "header again": ([NAMES, *STATES[:15], NAMES, *STATES[15:]], 17, True),
}


@pytest.mark.parametrize(("rows", "number", "is_judged"), LEFT_OUT.values(), ids=LEFT_OUT)
def test_what_is_no_observation_is_left_out_and_recorded(saved, rows, number, is_judged):
    shard = open_shard(saved(rows))
    assert y_of(shard) == Y
    assert re.search(rf"row {number}\b", shard.detected["left out"])
    assert bool(warnings(shard)) == is_judged


KEPT = {
    "names that sound like statistics": [NAMES, *STATES, ["Max", 1.5, 2.5, 3.5]],
    "base year": [NAMES, [1989, 100, 100, 100], *YEARS],
    "missing values at both ends": [NAMES, [1989, "", "", ""], *YEARS, [2020, "NA", "..", ""]],
    "blank rows between groups": [NAMES, *STATES[:10], [], *STATES[10:20], [], *STATES[20:]],
    "a large last row": [NAMES, *STATES, ["Texas", 150.5, 140.5, 160.5]],
    "the centre of a design": [
        NAMES,
        *([r[1] + 1, r[1], 10 + at % 2, at % 2] for at, r in enumerate(STATES)),
        [2, 1, 10.5, 0.5],
    ],
    "a missing value after a gap": [NAMES, *STATES[:10], [], ["Utah", "", 1.5, "refused"], *STATES[10:]],
}


@pytest.mark.parametrize("rows", KEPT.values(), ids=KEPT)
def test_observations_are_kept_without_a_word(saved, rows):
    shard = open_shard(saved(rows))
    assert shard.n_rows == sum(map(bool, rows)) - 1
    assert ("left out" not in shard.detected, warnings(shard)) == (True, "")


@pytest.mark.parametrize("kind", ["normal", "dummies", "scores", "counts"])
def test_the_last_of_random_rows_is_no_total(tmp_path, kind):
    rng = np.random.default_rng(2)
    draws = {
        "normal": lambda size: rng.normal(size=size).round(1),
        "dummies": lambda size: rng.integers(0, 2, size),
        "scores": lambda size: rng.integers(1, 6, size),
        "counts": lambda size: rng.lognormal(2, 1.5, size).round(),
    }
    for _ in range(40):
        values = draws[kind]((rng.integers(4, 30), rng.integers(2, 5)))
        np.savetxt(tmp_path / "data.csv", values, "%g", ",", header=",".join(NAMES[: values.shape[1]]), comments="")
        assert open_shard(tmp_path / "data.csv").n_rows == len(values)


def test_the_total_of_a_long_table_is_found(tmp_path):
    values = np.random.default_rng(3).uniform(0, 9, (25_000, 2)).round(2)
    rows = (f"{a:.2f};{b:.2f}\n".replace(".", ",") for a, b in [*values, values.sum(axis=0)])
    (tmp_path / "data.csv").write_text("y;x\n" + "".join(rows))
    assert open_shard(tmp_path / "data.csv").n_rows == len(values)


@pytest.mark.parametrize(
    ("rows", "counts"),
    [
        ([NAMES, *STATES, ["Total SA", 1.5, 2.5, 3.5]], [30, 31]),
        ([NAMES, *STATES, ["", 1.5, 2.5, 3.5]], [30, 31]),
        ([NAMES, ["Base", 5, 5, 2], *STATES], [30, 31]),
        ([NAMES, ["Code", 5, 5, 2], *STATES], [31]),
        ([["Title"], NAMES, *MONTHS, [], ["Annual"], NAMES, *OTHER], [30, 3]),
        ([NAMES, *STATES[:15], NAMES, *STATES[15:]], [15]),
        ([NAMES, *STATES[:9], ["Total", 1, 2, 3], *STATES[9:]], [31]),
    ],
)
def test_the_advice_in_a_warning_settles_it(saved, rows, counts):
    path = saved(rows)
    advice = re.findall(r"`rows: ([\d-]+)`", warnings(open_shard(path)))
    followed = [open_shard(path, rows=given) for given in advice]
    assert [(shard.n_rows, warnings(shard)) for shard in followed] == [(count, "") for count in counts]


def test_a_title_among_the_rows_is_refused_or_warned_of(saved):
    path = saved([NAMES, *STATES, [], ["Women"], *STATES])
    try:
        said = warnings(open_shard(path))
    except SimeqError as error:
        said = str(error)
    assert "ow 33" in said
    assert y_of(open_shard(path, rows=re.search(r"`rows: ([\d-]+)`", said)[1])) == Y


@pytest.mark.parametrize("stray", ["Total", "1990-2000 average", "Annual"])
def test_a_row_whose_time_is_none_is_left_out_wherever_it_lies(saved, stray):
    shard = open_shard(saved([NAMES, *MONTHS[:12], [stray, 1, 2, 3], *MONTHS[12:]]), time="key")
    assert y_of(shard) == Y
    assert "Row 14" in warnings(shard)


@pytest.mark.parametrize("time", ["", "NA", "1991-01p"])
def test_a_row_whose_time_is_missing_or_flagged_stays(saved, time):
    assert open_shard(saved([NAMES, *MONTHS[:12], [time, 1, 2, 3], *MONTHS[13:]]), time="key").n_rows == 30


@pytest.mark.parametrize("spelling", ["FY{}", "{}/91", "wave {}", "spring"])
def test_times_that_cannot_be_read_lose_no_row(saved, spelling):
    rows = [[spelling.format(year), *rest] for year, *rest in YEARS]
    assert y_of(open_shard(saved([NAMES, *rows]), time="key")) == Y


@pytest.mark.parametrize(
    ("given", "expected"),
    [("3-34", Y), ("5-34", Y), ("3-", Y), ("-34", Y), ("7-9", Y[2:5]), ("37-", [1.5, 4.5, 7.5]), ("39-40", [4.5, 7.5])],
)
def test_rows_may_start_at_the_header_or_below_it(saved, given, expected):
    second = [[year, x, y, z] for year, y, x, z in OTHER]
    rows = [["Title"], [], NAMES, UNITS, *YEARS, [], ["Other"], ["key", "x", "y", "z"], *second]
    assert y_of(open_shard(saved(rows), rows=given)) == expected


def test_rows_far_down_find_their_own_header(saved):
    rows = [NAMES, *YEARS * 10, [], ["key", "x", "y", "z"], *([a, c, b, d] for a, b, c, d in YEARS * 20)]
    assert y_of(open_shard(saved(rows), rows="874-")) == Y


@pytest.mark.parametrize(
    "top",
    [
        [["Series"], [], ["GDP", "Output, quarterly"], [], ["Frequency: Quarterly"]],
        [["Made from two files", " sorted by size", " then by return", " each month"], ["See the notes."], []],
        [[1, 2]],
    ],
)
def test_the_header_is_the_row_above_the_data(saved, top):
    assert y_of(open_shard(saved([*top, ["key", "y"], *(row[:2] for row in MONTHS)]))) == Y


def loaded(path, *equations):
    models = "".join(f"  m{at}: {{equation: {equation}}}\n" for at, equation in enumerate(equations))
    return load_study(f"datasets:\n  d: {{path: {path.name}}}\nmodels:\n{models}".encode(), path.parent)


def test_the_row_that_holds_the_names_is_the_header(saved):
    path = saved([["Series", "Output", "Price", "Rain"], ["Unit", "y", "x", "mm"], NAMES, *MONTHS])
    options = loaded(path, "y ~ x", "y ~ z").options["d"]
    assert options == loaded(path, "y ~ z", "y ~ x").options["d"]
    assert len({repr(loaded(path, each).options["d"]) for each in ("y ~ x", "y ~ z", "Output ~ Price")}) == 3
    ingest(path, options, path.with_name("first"))
    shard = Shard(path.with_name("first"), path)
    assert (list(shard.columns), y_of(shard), read_header(path, shard.options)) == (NAMES, Y, NAMES)
    with pytest.raises(SimeqError, match=r'no column "zz". Did you mean "z"'):
        loaded(path, "y ~ z", "y ~ zz")


def test_a_label_in_an_observation_is_no_name(saved):
    with pytest.raises(SimeqError, match=r'no column "S3".*z\.$'):
        loaded(saved([NAMES, *STATES]), "S3 ~ 1")


@pytest.mark.parametrize(
    ("spelling", "given"),
    [
        ("5-120", ["5-120", " 5 – 120", "5:120", "5..120", "5 to 120", [5, 120], {"from": 5, "to": 120}]),
        ("5-", ["5-", "5-end", "from 5", [5, None], {"first": 5}]),
        ("-120", [-120, "-120", "to 120", {"to": 120}]),
    ],
)
def test_rows_has_one_spelling(spelling, given):
    assert {validate(DatasetKeys, {"path": "a", "rows": rows}).rows for rows in given} == {spelling}


@pytest.mark.parametrize("rows", [5, "9-5", "0-5", "all", "-", [1, 2, 3], {"form": 5}, True, 1.5, [-1, 5]])
def test_other_rows_are_refused(rows):
    with pytest.raises(SimeqError, match="rows"):
        validate(DatasetKeys, {"path": "a", "rows": rows})
