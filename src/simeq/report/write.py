"""Fills a report's folder."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from simeq.records import StudyResult
from simeq.report import latex, page
from simeq.report.csv_files import write_csv_files
from simeq.report.estimate_tables import comparison_table
from simeq.report.figures.charts import model_charts
from simeq.report.figures.curve import grid_charts
from simeq.report.figures.files import write_figures
from simeq.report.figures.scene import Chart
from simeq.report.grids import Grid, grid_section
from simeq.report.layout import Table
from simeq.report.names import stem
from simeq.report.provenance import as_json, provenance
from simeq.report.sections import Section, model_section
from simeq.report.templating import Templates

_IN_LATEX = {"estimates": "", "first_stages": "--first_stages", "specifications": "--specifications"}
_ACROSS_MODELS = "all-models"  # no model has this stem


def write_report(study: StudyResult, folder: Path, previous: Path | None = None) -> None:
    """Fills an empty folder. Figures that have not changed are taken from the `previous` report's, if it has them."""
    templates = Templates(study.templates)
    sections = list(_sections(study))
    charts = [chart for _, own in sections for chart in own]
    images = write_figures(charts, folder / "figures", previous / "figures" if previous else None)
    (folder / "tables").mkdir()

    def write_table(name: str, table: Table, caption: str) -> str:
        file, data = f"tables/{name}.tex", latex.table_data(table, name, caption)
        _write(folder / file, templates.render("table.tex.j2", table=data, standalone=True))
        return file

    shown = []
    for section, own in sections:
        files = [
            write_table(stem(section.name) + suffix, table, f"{table.title}: {section.name}")
            for topic, suffix in _IN_LATEX.items()
            for table in section.tables.get(topic, ())
        ]
        shown.append(page.section_data(section, own, images, files))
    comparison: dict[str, Any] | None = None
    if models := [model for model in study.models if model.estimates and not model.description.grid]:
        table = comparison_table(models, [model.description.name for model in models], leading_only=True)
        file = write_table(_ACROSS_MODELS, table, study.title or study.name)
        comparison = (
            {"tables": page.html_tables(replace(table, title="The leading estimator of each")), "file": file}
            if len(models) > 1
            else None
        )
    files = [*write_csv_files(study.models, folder), "provenance.json"]
    _write(folder / "provenance.json", as_json(provenance(study)))
    data = {**page.study_data(study), "sections": shown, "comparison": comparison, "files": files}
    _write(folder / "index.html", templates.render("index.html.j2", **data))


def _sections(study: StudyResult) -> Iterator[tuple[Section, list[Chart]]]:
    grids_last = sorted(study.models, key=lambda model: bool(model.description.grid))
    for name, models in groupby(grids_last, key=lambda model: model.description.grid):
        if name:
            grid = Grid(list(models), study.study.get("models", {}).get(name, {}))
            yield grid_section(grid), grid_charts(grid)
        else:
            yield from ((model_section(model), model_charts(model)) for model in models)


def _write(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", errors="replace", newline="\n")
