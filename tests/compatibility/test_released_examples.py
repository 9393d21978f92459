"""The release's example studies, run today, against the tables that the release wrote."""

import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from project import Project

RELEASED = Path(__file__).parent / "released"
DATA = Path(__file__).parents[2] / "config" / "data"
NUMBERS = {"estimate", "std_error", "statistic", "p_value", "ci_low", "ci_high", "value", "df1", "df2", "df", "power"}
NUMBERS |= {"critical_value", "level", "low", "high", "noncentrality", "actual", "simulated"}
NUMBERS |= {"real", "imaginary", "modulus"}
PROSE = {"note", "reason", "failure", "warning"}
# A later release may word a note anew, or compute what this one withheld.
ONLY_COLUMNS = {"notes", "withheld"}

# The released numbers that were wrong: example, table, rows, columns.
ROBUST = "(model == 'wage' or model.str.endswith('robust'))"
CORRECTED = [
    (None, "tests", "test == 'effective_f'", ["critical_value"]),
    ("card", "tests", f"{ROBUST} and test == 'anderson_rubin'", ["statistic", "p_value"]),
    ("card", "confidence_sets", f"{ROBUST} and method == 'anderson_rubin'", ["low", "high"]),
    (
        "card",
        "reduced_form",
        f"{ROBUST} and form == 'unrestricted'",
        ["std_error", "statistic", "p_value", "ci_low", "ci_high"],
    ),
    (None, "fit", "name == 'iterations'", ["value"]),  # no result, and it moves with the rounding
]


def released_tables(example):
    with zipfile.ZipFile(RELEASED / "tables.zip") as archive:
        names = [name for name in archive.namelist() if name.startswith(f"{example}/")]
        return {Path(name).stem: read(archive.open(name)) for name in names}


def read(file):
    table = pd.read_csv(file, dtype=str, keep_default_na=False)
    return table.assign(**{name: table[name].replace("", "nan").astype(float) for name in NUMBERS & set(table)})


def comparable(table, example, name, columns):
    """The numbers that no correction concerns, indexed by the text of their rows, so that rows may be added."""
    table = table[columns].copy()
    for only_in, corrected, rows, cells in CORRECTED:
        if corrected == name and only_in in (None, example):
            table.loc[table.eval(rows, engine="python"), cells] = 0.0
    labels = [column for column in columns if column not in NUMBERS | PROSE]
    table["repeat"] = table.groupby(labels).cumcount()
    return table.set_index([*labels, "repeat"]).filter(sorted(NUMBERS))


@pytest.mark.parametrize("example", ["klein", "kmenta", "card", "dynamic"])
def test_an_example_keeps_its_files_columns_rows_and_numbers(example, tmp_path):
    shutil.copytree(DATA, tmp_path / "data")
    done = Project(tmp_path, (RELEASED / f"{example}.yaml").read_text(encoding="utf-8")).call()
    assert done.returncode == 0, done.stderr
    report, tables = tmp_path / "reports" / example, released_tables(example)
    assert {"coefficients", "fit", "tests"} <= set(tables)
    assert all((report / name).is_file() for name in ("index.html", "provenance.json", "tables/all-models.tex"))
    for name, released in tables.items():
        today, columns = read(report / f"{name}.csv"), list(released)
        assert list(today)[: len(columns)] == columns, name
        if name not in ONLY_COLUMNS:
            then, now = (comparable(table, example, name, columns) for table in (released, today))
            assert not list(then.index.difference(now.index)), f"{name}.csv has lost rows"
            pd.testing.assert_frame_equal(now.loc[then.index], then, rtol=1e-6, atol=1e-9, obj=f"{name}.csv")
