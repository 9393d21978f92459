import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from report.samples import estimate, examined, grid, model, read_csv, statistic, system
from scipy import stats

from simeq.report.content import long_tables
from simeq.report.writers.csv_files import write_csv_files

PUBLIC_COLUMNS = {
    "coefficients": "model,estimator,equation,term,estimate,std_error,statistic,p_value,ci_low,ci_high",
    "fit": "model,estimator,equation,name,value",
    "tests": "model,equation,test,term,statistic,distribution,df1,df2,p_value",
    "power": "model,equation,alternative,test,noncentrality,df,power",
    "confidence_sets": "model,equation,term,method,level,low,high",
}


@pytest.mark.parametrize("table", PUBLIC_COLUMNS)
def test_the_public_columns_come_first(table, tmp_path):
    write_csv_files([examined()], tmp_path)
    assert (tmp_path / f"{table}.csv").read_text().startswith(PUBLIC_COLUMNS[table])


@pytest.mark.parametrize(("df", "law"), [({}, stats.norm()), ({"y": 7}, stats.t(7))])
def test_statistics_follow_the_degrees_of_freedom_and_the_level(df, law):
    result = model()
    found = estimate("2sls", [("y", "p"), ("y", "x")], [-0.7, 30], [0.3, 1], df=df)
    result = replace(result, description=replace(result.description, level=0.9), estimates=(found,))
    near, far = long_tables.coefficient_rows(result)
    assert near["statistic"] == pytest.approx(-7 / 3, rel=1e-14)
    assert near["p_value"] == pytest.approx(2 * law.sf(7 / 3), rel=1e-12)
    assert far["p_value"] == pytest.approx(2 * law.sf(30), rel=1e-10, abs=0)
    assert (near["ci_low"], near["ci_high"]) == pytest.approx(-0.7 + 0.3 * law.ppf([0.05, 0.95]), rel=1e-12)


def test_a_zero_or_absent_error_gives_no_statistic(tmp_path):
    found = estimate("liml", [("y", "p"), ("y", "x")], [1, 2], [0, np.nan], fit=(("y", "r2", np.nan),))
    result = replace(model(), estimates=(found,))
    write_csv_files([result], tmp_path)
    fixed, absent = (list(row.values())[4:] for row in read_csv(tmp_path / "coefficients.csv"))
    assert fixed == ["1.0", "0.0", "", "", "", ""]
    assert absent == ["2.0", "", "", "", "", ""]
    assert read_csv(tmp_path / "fit.csv")[0]["value"] == ""
    assert next(long_tables.fit_rows(result))["value"] is None


def test_the_files_hold_the_rows_at_full_precision(tmp_path):
    models = [examined(), system()]
    write_csv_files(models, tmp_path)
    for name, rows_of in {
        "coefficients": long_tables.coefficient_rows,
        "tests": long_tables.test_rows,
        "reduced_form": long_tables.reduced_form_rows,
        "multipliers": long_tables.multiplier_rows,
        "simulation": long_tables.simulation_rows,
        "roots": long_tables.root_rows,
    }.items():
        rows = [row for each in models for row in rows_of(each)]
        spelt = {None: "", True: "true", False: "false"}
        expected = [{k: spelt[v] if v is None or isinstance(v, bool) else str(v) for k, v in r.items()} for r in rows]
        assert read_csv(tmp_path / f"{name}.csv") == expected != []
    assert float(read_csv(tmp_path / "coefficients.csv")[1]["estimate"]) == -1 / 3


def test_rays_and_the_empty_set(tmp_path):
    write_csv_files([examined()], tmp_path)
    rows = [(row["method"], row["low"], row["high"]) for row in read_csv(tmp_path / "confidence_sets.csv")]
    assert rows == [("anderson_rubin", "-inf", "-1.5"), ("anderson_rubin", "0.1", "inf"), ("region_a", "", "")]


@pytest.mark.parametrize("text", ["=1+1", "+a", "-p = 1", "@x", " =a", "\tx", "\rx"])
def test_text_that_a_spreadsheet_would_run_gets_an_apostrophe(text, tmp_path):
    write_csv_files([model(text, statistics=[statistic("wald", -2.5, 0.1, term=text)])], tmp_path)
    (row,) = read_csv(tmp_path / "tests.csv")
    assert (row["model"], row["term"], row["statistic"]) == (f"'{text}", f"'{text}", "-2.5")


def test_what_is_withheld_has_a_reason_and_no_row_of_tests(tmp_path):
    write_csv_files([examined()], tmp_path)
    assert [(r["name"], r["reason"]) for r in read_csv(tmp_path / "withheld.csv")] == [
        ("kleibergen_k", "p is constant")
    ]
    assert "kleibergen_k" not in (tmp_path / "tests.csv").read_text()


def test_matrices_keep_their_orientation():
    form = {(row["endogenous"], row["term"]): row["estimate"] for row in long_tables.reduced_form_rows(model())}
    assert (form["y", "z1"], form["p", "z1"]) == (4 / 7, 5 / 7)
    effects = {
        (r["exogenous"], r["endogenous"], r["horizon"]): r["estimate"] for r in long_tables.multiplier_rows(system())
    }
    assert (effects["cost", "q", 0], effects["income", "p", 1], effects["cost", "p", "long_run"]) == (3, 1, 8)


def test_a_long_run_multiplier_that_is_rounding_is_not_tested():
    result = system()
    (implied,) = result.findings.implied
    implied.long_run[0, 0], implied.long_run_errors[0, 0] = 3e-17, 1e-18
    row = next(row for row in long_tables.multiplier_rows(result) if row["horizon"] == "long_run")
    assert (row["estimate"], row["p_value"]) == (0, None)


def test_a_grid_lists_its_choices_and_failures(tmp_path):
    write_csv_files(grid(1), tmp_path)
    rows = [list(row.values()) for row in read_csv(tmp_path / "specifications.csv")]
    assert rows == [["many.a", "many", "key0", "a", ""], ["many.b", "many", "key0", "b", "not identified"]]


def test_the_tables_and_displays_import_nothing_heavy():
    script = "import sys, simeq.library.comparison; print({'pandas', 'matplotlib', 'jinja2', 'scipy'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"
