"""The report's folder, and its figures."""

import json
import os
import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from report.samples import AWKWARD, examined, grid, model, ordinary_study, study, system, without_figures

from simeq.report.background import in_background
from simeq.report.content.grids import Grid, grid_section
from simeq.report.figures import figure_files
from simeq.report.figures.charts import model_charts
from simeq.report.figures.curve import grid_charts
from simeq.report.figures.draw import draw
from simeq.report.write import write_report


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_report_is_the_same_whatever_the_folder_clock_cores_or_matplotlibrc(ordinary_report, tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        write_report(ordinary_study(), tmp_path)
    assert contents(tmp_path) == contents(ordinary_report)


def test_every_figure_is_a_pdf_and_an_svg_and_every_link_leads_to_a_file(ordinary_report):
    kinds = {"wage": "coefficients p_values region power", "market": "coefficients multipliers simulation"}
    names = ["many--specifications", *(f"{name}--{kind}" for name in kinds for kind in kinds[name].split())]
    figures = {f"figures/{name}.{extension}" for name in names for extension in ("pdf", "svg")}
    links = set(re.findall(r'<a href="([^#"]+)"', (ordinary_report / "index.html").read_text()))
    assert figures <= links == contents(ordinary_report).keys() - {"index.html", "figures/checksums.json"}


def test_provenance_is_in_its_file_and_on_the_page(ordinary_report):
    record = json.loads((ordinary_report / "provenance.json").read_text())
    assert (record["seed"], record["study"], record["versions"]) == (7, {"level": 0.95}, {"simeq": "0.1.0"})
    assert record["data"][0]["sha256"] == "ab" * 32
    page = (ordinary_report / "index.html").read_text()
    assert all(part in page for part in ("ab" * 32, "simeq 0.1.0", "delimiter", "0.95\n}"))


def test_no_name_leaves_the_folder_or_takes_the_file_of_another(tmp_path):
    names = [
        "a",
        "A",
        "á",
        "a/",
        "../a",
        "/a",
        "a.",
        "nul",
        "all-models",
        "a--first_stages",
        "x" * 300,
        "x" * 301,
        "中",
    ]
    folder = tmp_path / "report"
    folder.mkdir()
    write_report(study(*(without_figures(model(name)) for name in names)), folder)
    assert list(tmp_path.iterdir()) == [folder]
    written = {path.name.lower() for path in (folder / "tables").iterdir()}
    assert len(written) == len(names) + 1
    assert all(re.fullmatch(r"[a-z0-9_-]{1,60}\.tex", name) for name in written)
    assert {"a.tex", "nul.tex"} & written == {"a.tex"}


def test_a_figure_shows_dollar_signs_and_markup_as_text():
    (chart,) = model_charts(model(term=r"$\undefined$ <b> & 中"))
    assert r"$\undefined$ <b> & 中" in [element.text for element in ElementTree.fromstring(draw(chart)["svg"]).iter()]


def test_lines_are_drawn_inside_a_frame_that_shows_them(ordinary_report):
    svg = ElementTree.parse(ordinary_report / "figures" / "wage--coefficients.svg")
    (frame,) = (clip[0].attrib for clip in svg.findall(".//{*}clipPath"))
    box = [float(frame[key]) for key in ("x", "y", "width", "height")]
    assert box == pytest.approx(model_charts(examined())[0].plots[0].box)


def test_the_coefficient_plot_holds_the_estimates_and_the_rays():
    plot = model_charts(examined())[0].plots[0]
    assert [label for _, label in plot.y_ticks] == ["OLS", "2SLS", "Anderson–Rubin"]
    marks = {mark.kind: mark for mark in plot.marks}
    assert (marks["o"].x, marks["o"].y) == ([0.5, 0.6], [0, -1])
    assert marks["<"].y == marks[">"].y == [-2]


def test_each_multiplier_is_plotted_under_its_cause_and_beside_its_effect():
    plots = model_charts(system())[1].plots
    assert [(plot.title, plot.y_label) for plot in plots] == [("income", "q"), ("cost", ""), ("", "p"), ("", "")]
    assert [plot.marks[-1].y[0] for plot in plots] == [1, 3, 2, 4]


@pytest.mark.parametrize("value", [0, 1e-200, 1e200])
def test_degenerate_numbers_can_be_drawn(value):
    result = model(estimators=["2sls"])
    flat = replace(result.estimates[0], values=np.full(3, float(value)), covariance=np.full((3, 3), np.nan))
    (chart,) = model_charts(replace(result, estimates=(flat,)))
    assert chart.plots[0].x_limits[0] < value < chart.plots[0].x_limits[1]
    assert draw(chart)["pdf"].startswith(b"%PDF")


def test_a_grid_is_one_section(ordinary_report):
    assert (ordinary_report / "index.html").read_text().count('<section id="model-') == 3
    assert sorted(path.name for path in ordinary_report.glob("tables/many*")) == [
        "many--specifications.tex",
        "many.tex",
    ]


def test_a_grid_is_summed_up_and_its_curve_keeps_choices_with_their_estimates():
    specifications = grid(2)[::-1]
    many = Grid(specifications, {"grid": {"key0": {"a": "x + w", "b": ""}}})
    text = " ".join(remark.text for remark in grid_section(many).remarks)
    for part in ("4 specifications, of which 1 could not", "from 0.500 to 0.520", "weak in 2 of 3"):
        assert part in text
    assert (many.meaning("key0", "a"), many.meaning("key0", "b")) == ("x + w", "none")
    curve, choices = grid_charts(many)[0].plots
    assert curve.marks[-1].y == [0.5, 0.51, 0.52]
    rows, dots = {label: y for y, label in choices.y_ticks}, choices.marks[-1]
    taken = {label: [x for x, y in zip(dots.x, dots.y, strict=True) if y == row] for label, row in rows.items()}
    assert taken == {"key0: a": [0, 1], "key0: b": [2], "key1: a": [0, 2], "key1: b": [1]}


def test_only_changed_or_damaged_figures_are_drawn_again(ordinary_report, tmp_path, monkeypatch):
    previous = shutil.copytree(ordinary_report, tmp_path / "previous")
    (previous / "figures" / "wage--power.pdf").write_bytes(b"%PDF")
    (previous / "figures" / "wage--region.svg").unlink()
    edited = ordinary_study()
    edited.models[-1].estimates[0].values[2] += 1e-9
    drawn, original = [], figure_files._draw
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr(figure_files, "_draw", lambda chart: drawn.append(chart.name) or original(chart))
    (tmp_path / "next").mkdir()
    write_report(replace(edited, title=AWKWARD), tmp_path / "next", previous)
    assert drawn == ["wage--coefficients", "wage--region", "wage--power"]
    before, after = contents(ordinary_report / "figures"), contents(tmp_path / "next" / "figures")
    assert {name for name in before if before[name] != after[name]} <= {
        "checksums.json",
        "wage--coefficients.pdf",
        "wage--coefficients.svg",
    }


def test_the_work_of_a_process_that_dies_is_still_done(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    parent = os.getpid()

    def square(number):
        return os._exit(1) if number == 3 and os.getpid() != parent else number**2

    with in_background(square, range(6), 2) as results:
        assert sorted(results()) == [0, 1, 4, 9, 16, 25]
