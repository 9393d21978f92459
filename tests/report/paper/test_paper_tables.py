"""A paper's tables, through `simeq.compare` and `write_report`."""

import csv
import io
import math
import re
import subprocess
import sys
import time
from dataclasses import replace

import docx
import numpy as np
import pandas as pd
import pytest
from report.samples import AWKWARD, examined, grid, model, program, study, system, without_figures

import simeq
from simeq.library.comparison import Comparison
from simeq.report.content import formats
from simeq.report.write import write_report
from simeq.study.keys.paper_table import PaperTableKeys
from simeq.study.term_names import covers

SHORT, LONG = "y ~ [p ~ z1]", "y ~ x + I(x ** 2) + C(region) + [p ~ z1 + z2]"


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.normal(size=(300, 6)), columns=["x", "z1", "z2", "z3", "u", "v"])
    frame = frame.assign(region=rng.integers(1, 4, 300), firm=np.arange(300) % 60, p=frame.eval("z1 + z2 / 2 + u + v"))
    return frame.assign(y=frame.eval("x - p + u"), q=frame.eval("z2 - z3 + v"))


@pytest.fixture(scope="module")
def fits(frame):
    return {
        "short": simeq.fit(frame, SHORT, estimators=["2sls", "ols"], covariance="robust"),
        "long": simeq.fit(frame, LONG, estimators=["2sls", "ols", "liml"], covariance="robust"),
        "within": simeq.fit(frame, SHORT, absorb="region", covariance="cluster(firm)"),
    }


def lines(table):
    return list(csv.reader(io.StringIO(table.to_csv())))


def row(table, label, after="", below=0):
    found = lines(table)
    start = next(i for i, line in enumerate(found) if line[0].startswith(after))
    return found[next(i for i in range(start, len(found)) if found[i][0] == label) + below][1:]


def laid_out(*results, **keys):
    return Comparison(results, [f"m{i}" for i in range(len(results))], PaperTableKeys(**keys))


def test_each_panel_has_the_numbers_of_its_own_regression(fits, frame):
    panels = ["2sls", "first_stage", "reduced_form", "ols"]
    table = simeq.compare(
        fits, columns=["long"], panels=panels, terms={"p": "Price", "z2": "Rain"}, digits=4, stars=False
    )
    on_instruments = "~ x + I(x ** 2) + C(region) + z1 + z2"
    for panel, label, formula, estimator, term in [
        ("Panel A: 2SLS", "Price", LONG, "2sls", "p"),
        ("Panel B: First stage for Price", "Rain", f"p {on_instruments}", "ols", "z2"),
        ("Panel C: Reduced form", "Rain", f"y {on_instruments}", "ols", "z2"),
        ("Panel D: OLS", "Price", LONG, "ols", "p"),
    ]:
        alone = simeq.fit(frame, formula, estimator, covariance="robust")
        assert row(table, label, panel) == [f"{alone.params[term]:.4f}"]
        assert row(table, label, panel, below=1) == [f"({alone.std_errors[term]:.4f})"]


def test_without_keys_for_them_the_rows_are_the_usual_ones(fits):
    table = simeq.compare(fits, digits=2)
    labels = [line[0] for line in lines(table) if line[0] and any(line[1:])]
    assert labels[:6] == ["p", "x", "I(x ** 2)", "region effects", "Observations", "Clusters"]
    assert lines(table)[:2] == [["", "short", "long", "within"], ["", "(1)", "(2)", "(3)"]]
    assert row(table, "region effects") == ["No", "Yes", "Yes"]
    assert row(table, "Clusters") == ["", "", "60"]
    assert all(row(table, "Effective F"))
    assert "robust in (1)–(2); cluster(firm) in (3)" in table.to_csv()


def test_a_plain_comparison_collapses_categories_and_has_the_strength(fits):
    table = simeq.compare(fits)
    assert "[T." not in repr(table)
    assert row(table, "region effects") == ["No"] * 2 + ["Yes"] * 4
    assert row(table, "Clusters") == [""] * 5 + ["60"]
    strength = fits["long"].tests.set_index("test").statistic["effective_f"]
    assert row(table, "Effective F")[2] == f"{strength:.2f}"


def test_many_dummies_take_one_row_in_a_summary_which_names_no_file(frame):
    text = simeq.fit(frame, "y ~ C(firm) + C(region) + [p ~ z1]").summary()
    assert ("C(firm)[" in text, "C(region)[T.2]" in text, ".csv" in text) == (False, True, False)
    assert "`.params`" in text


def test_the_footer_has_tests_sets_and_means(fits, frame):
    names = ["hansen_j", "hansen_j_p", "anderson_rubin_set", "mean_y", "sargan", "clr_set"]
    table = simeq.compare(fits, columns=["short", "long"], statistics={name: name for name in names}, digits=3)
    test = fits["long"].tests.set_index("test").loc["hansen_j"]
    assert row(table, "hansen_j") == ["", f"{test.statistic:.2f}"]
    assert row(table, "hansen_j_p") == ["", f"{test.p_value:.3f}"]
    found = fits["long"].confidence_sets.set_index("method").loc["anderson_rubin"]
    assert row(table, "anderson_rubin_set")[1] == f"[{found.low:.3f}, {found.high:.3f}]"
    assert row(table, "mean_y") == [f"{frame.y.mean():.3f}"] * 2
    assert row(table, "sargan")[1].endswith("[a]")
    assert re.search(r"\[a\] Assumes .* constant variance", table.to_csv())
    assert row(table, "clr_set [b]") == ["", ""]


@pytest.mark.parametrize("covariance", ["hac", "driscoll_kraay", "conley(x, z3, 30)", "cluster(firm, region)"])
def test_every_measure_of_fit_can_be_asked_for(frame, covariance):
    keys = {"covariance": covariance, "time": "t", "estimators": ["liml"]}
    result = simeq.fit(frame.assign(t=range(len(frame))), SHORT, **keys)
    names = {name: name for name in result.fit.query("estimator == 'liml'").name}
    table = simeq.compare([result], columns=[{"model": 1, "estimator": "liml"}], statistics=names)
    assert all(row(table, name)[0] for name in names)


def test_a_bootstrap_says_whose_it_is_and_claims_no_more_than_its_draws(frame):
    result = simeq.fit(frame, SHORT, estimators=["2sls", "fuller"], covariance="cluster(firm)", bootstrap=99)
    columns = [{"model": 1, "estimator": name} for name in ("2sls", "fuller")]
    table = simeq.compare([result], columns=columns, statistics={"wild_t_p": "P", "wild_t_set": "Set"})
    assert row(table, "P") == ["0.000 [a]", "0.000 [a,b]"]
    assert row(table, "Set")[1] == row(table, "Set")[0] + " [b]"
    assert re.search(r"\[a\] .*99.*\n\[b\] From 2SLS", table.to_csv())


def test_a_columns_own_estimator_is_named_and_least_squares_has_no_first_stage(fits, frame):
    columns = [{"model": "long", "estimator": name} for name in ("ols", "2SLS", "liml")]
    table = simeq.compare(fits, columns=columns, panels=["2sls", "first_stage"], digits=5, stars=False)
    assert row(table, "Estimator") == ["OLS", "2SLS", "LIML"]
    assert row(table, "p")[2] == f"{simeq.fit(frame, LONG, 'liml').params['p']:.5f}"
    assert [bool(cell) for cell in (*row(table, "z1"), *row(table, "Effective F"))] == [False, True, True] * 2


def test_r2_stands_in_the_panel_that_it_belongs_to(fits, frame):
    table = simeq.compare(fits, columns=["short"], panels=["ols", "first_stage"], statistics=["r2"], digits=4)
    assert row(table, "R²", "Panel A") == [f"{frame.y.corr(frame.p) ** 2:.4f}"]
    assert row(simeq.compare(fits, columns=["within"], statistics=["r2"]), "Within R²")[0]
    assert row(table, "R²", "Panel B") == [f"{frame.z1.corr(frame.p) ** 2:.4f}"]


def test_several_regressors_have_a_first_stage_and_an_f_each(frame):
    result = simeq.fit(frame, "y ~ [p + q ~ z1 + z2 + z3]")
    table = simeq.compare([result], panels=["2sls", "first_stage"], statistics=["first_stage_f"])
    assert row(table, "z3", "Panel C: First stage for q") != row(table, "z3", "Panel B: First stage for p")
    assert row(table, "First-stage F: p") != row(table, "First-stage F: q")
    text = " ".join(result.summary().split())
    assert ("sanderson_windmeijer_f" in text, "Exact region (c)" in text, "- The exact" in text) == (False, True, False)


def test_indicators_claim_no_more_than_a_column_has(fits, frame):
    results = {**fits, "linear": simeq.fit(frame, "y ~ x + region + [p ~ z1]")}
    asked = {"Controls": ["x", "I(x**2)"], "Effects": "C(region)", "Either": "region", "Second": "z2"}
    table = simeq.compare(results, indicators=asked)
    assert row(table, "Controls") == ["No", "Yes", "No", "Some"]
    assert row(table, "Effects") == ["No", "Yes", "Yes", "No"]
    assert row(table, "Either") == ["No", "Yes", "Yes", "Yes [a]"]
    assert row(table, "Second") == ["No", "Yes", "No", "No"]
    assert "x" not in [line[0] for line in lines(table)]


def test_a_category_gives_its_levels(fits):
    table = simeq.compare(fits, terms={"region": "Region"}, digits=3, stars=False)
    assert row(table, "Region: 3") == ["", f"{fits['long'].params['C(region)[T.3]']:.3f}", ""]


def test_the_datas_labels_name_a_category_and_its_levels(fits):
    result = replace(fits["long"]._record, labels={"C(region)": "Area", "C(region)[T.3]": "Area: south"})
    assert row(laid_out(result), "Area effects") == ["Yes"]
    assert row(laid_out(result, terms=["region"]), "Area: south")
    assert row(laid_out(result, terms={"region": "Home"}), "Home: south")


@pytest.mark.parametrize(
    ("wanted", "name", "expected"),
    [
        ("x:C(g)", "C(g, base=2)[T.a:b]:x", True),
        ("C(g)[3]", "C(g)[T.3]", True),
        ("C(g)[T.3]", "C(g)[T.30]", False),
        ("C(g)", "g", False),
        ("g", "g[T.1]:x", False),
        ('I(s in ["a"]):g', 'I(s in ["a"]):g[T.1]', True),
    ],
)
def test_a_term_is_found_in_any_spelling(wanted, name, expected):
    assert covers(wanted, name) is expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"columns": ["lonk"]}, 'no model "lonk". Did you mean "long"'),
        ({"columns": [{"model": "short", "estimator": "liml"}]}, 'column "short": liml is not estimated'),
        ({"columns": [{"model": "short", "equation": "w"}]}, 'no equation "w"'),
        ({"panels": ["first-stage"]}, 'Did you mean "first_stage"'),
        ({"panels": ["2lss"]}, 'Did you mean "2sls"'),
        ({"panels": ["gmm"]}, "gmm is not estimated"),
        ({"terms": ["regoin"]}, "Did you mean .*region"),
        ({"terms": ["C(region)[T.9]"]}, r"Did you mean \"C\(region\)\[T"),
        ({"terms": ["z1"]}, "no coefficient to print"),
        ({"indicators": {"A": ["z11"]}}, 'Did you mean "z1"'),
        ({"statistics": ["hansen_p"]}, 'Did you mean "hansen_j'),
        ({"digit": 2}, 'Did you mean "digits"'),
        ({"stars": "some"}, '"stars" must be true, false'),
    ],
)
def test_a_wrong_name_is_refused(fits, keys, message):
    with pytest.raises(simeq.SimeqError, match=message):
        simeq.compare(fits, **keys)


@pytest.mark.parametrize(
    ("below", "text"), [("interval", "[0.21, 0.99]"), ("p_value", "(0.003)"), ("statistic", "(3.00)")]
)
def test_what_stands_below_an_estimate(below, text):
    table = laid_out(model(), below=below, digits=2, stars=[0.05, 0.001])
    assert (row(table, "p"), row(table, "p", below=1)) == (["0.60*"], [text])
    assert "*p<0.05, **p<0.001." in table.to_csv()


def test_few_digits_hide_no_error_piece_or_sign():
    result = model(estimators=["2sls"])
    small = replace(result.estimates[0], values=np.full(3, 0.0031), covariance=np.eye(3) * 0.0004**2)
    table = laid_out(replace(result, estimates=(small,)), examined(), digits=2, statistics=["anderson_rubin_set"])
    assert (row(table, "p"), row(table, "p", below=1)) == (["0.00310***", "0.60***"], ["(0.00040)", "(0.20)"])
    assert row(table, "Anderson–Rubin 95% set") == ["", "(-∞, -1.50] ∪ [0.10, ∞)"]
    assert formats.interval_set([(0.002, 0.5)], 2) == "[0.002, 0.500]"
    assert formats.interval_set([(-math.inf, 1.001), (1.003, math.inf)], 2) == "(−∞, 1.001] ∪ [1.003, ∞)"


def test_a_missing_error_is_said_to_be_missing():
    result = model()
    form = replace(result.reduced_form, std_errors=np.full((4, 2), np.nan))
    table = laid_out(replace(result, reduced_form=form), panels=["first_stage"])
    assert row(table, "z1", below=1) == ["(n/a)"]
    assert "(n/a): the estimate has no standard error" in table.to_csv()


def test_a_system_gives_a_column_to_each_equation():
    table = laid_out(system(), digits=1, stars=False)
    assert (lines(table)[0], row(table, "p")) == (["", "demand", "supply"], ["-1.0", "2.0"])
    assert row(laid_out(system(), columns=[{"model": "m0", "equation": "supply"}], digits=1), "p") == ["2.0***"]


def report(folder, models, **tables):
    folder.mkdir()
    write_report(replace(study(*models), study={"tables": tables}), folder)
    return folder / "tables"


def test_a_grid_gives_its_specifications_and_a_failed_one_says_why(tmp_path):
    text = (report(tmp_path / "r", grid(2), t={"columns": ["many"]}) / "t.csv").read_text(encoding="utf-8")
    assert text.startswith(',"a, a","a, b","b, a","b, b"\n')
    assert "Estimator,LIML,LIML,LIML,none [a]" in text
    assert "[a] Not estimated: not identified." in text


def test_text_stays_text_and_the_bytes_stay_the_same(tmp_path, monkeypatch):
    text = f"={AWKWARD} | [a](b)"
    keys = {"title": text, "columns": [{"model": "wage", "label": text}], "terms": {"p": text}, "notes": f"{text}\x07"}
    models = [replace(without_figures(model()), labels={})]
    first = report(tmp_path / "first", models, t=keys)
    later = time.time() + 86400
    monkeypatch.setattr(time, "time", lambda: later)
    second = report(tmp_path / "second", models, t=keys)
    assert all(path.read_bytes() == (second / path.name).read_bytes() for path in first.iterdir())
    document = docx.Document(first / "t.docx")
    cells = [[cell.text for cell in each.cells] for each in document.tables[0].rows]
    assert (document.paragraphs[0].text, cells[0][1], cells[2], cells[3][1]) == (
        text,
        text,
        [text, "0.600***"],
        "(0.200)",
    )
    printed = list(csv.reader(io.StringIO((first / "t.csv").read_text(encoding="utf-8"))))
    assert printed[0][1] == printed[2][0] == f"'{text}"
    assert not any(cell.startswith("=") for line in printed for cell in line)
    markdown = (first / "t.md").read_text(encoding="utf-8")
    assert not re.search(r"<b|(?<!\\)[`$]|(?<!\\)\]\(", markdown)
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in markdown.splitlines() if line.startswith("|")} == {3}
    assert "<b " not in (first.parent / "index.html").read_text(encoding="utf-8")


def test_tables_of_any_width_fit_the_line_and_nine_columns_stay_together(fits, tmp_path):
    keys = {"panels": ["2sls", "first_stage", "ols"], "statistics": ["n_obs", "sargan", "anderson_rubin_set"]}
    keys["terms"] = {"p": "Average protection against the risk of expropriation", "x": AWKWARD, "z1": "Log mortality"}
    sources = {}
    for count in (1, 4, 7, 9, 11, 30):
        columns = [{"model": "long", "label": f"Base sample without group {i // 2}"} for i in range(count)]
        sources[count] = simeq.compare(fits, columns=columns, digits=2, **keys).to_latex(label=f"t{count}")
    assert [source.count(r"\toprule") > 1 for source in (sources[9], sources[30])] == [False, True]
    preamble = r"\documentclass[12pt]{article}\usepackage[margin=1in]{geometry}\usepackage{booktabs,longtable}"
    body = "\\clearpage\n".join(sources.values())
    (tmp_path / "p.tex").write_text(f"{preamble}\\begin{{document}}\n{body}\\end{{document}}", "ascii")
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "p.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=300)
    assert done.returncode == 0, done.stdout[-2000:]
    assert not re.findall(r"Overfull.*|Float too large.*", done.stdout)


def test_python_docx_is_not_imported_until_a_table_needs_it():
    code = "import sys, simeq.report.write, simeq.library.comparison; sys.exit('docx' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0
