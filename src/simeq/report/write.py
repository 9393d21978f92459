"""Fills a report's folder."""

from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from pathlib import Path
from typing import Any

from simeq.errors import located
from simeq.report.background import in_background
from simeq.report.content.estimate_tables import comparison_table
from simeq.report.content.grids import Grid, grid_section
from simeq.report.content.printed_table import Table
from simeq.report.content.provenance import as_json, provenance
from simeq.report.content.sections import Section, model_section
from simeq.report.figures.charts import model_charts
from simeq.report.figures.curve import grid_charts
from simeq.report.figures.figure_files import writing_figures
from simeq.report.writers import latex, page
from simeq.report.writers.csv_files import as_csv, write_csv_files
from simeq.report.writers.file_names import stem
from simeq.report.writers.markdown import as_markdown
from simeq.report.writers.templating import Templates
from simeq.shared.results import ModelResult, StudyResult

_SUFFIXED = ("combinations", "first_stages", "specifications", "forecasts", "effects", "forecast_errors", "summary")
_IN_LATEX = {"estimates": "", **{topic: f"--{topic}" for topic in _SUFFIXED}}
_ACROSS_MODELS = "all-models"  # no model has this stem
_MANY = 100  # specifications, whose CSV files repay a process of their own


def write_report(study: StudyResult, folder: Path, previous: Path | None = None) -> None:
    """Fills an empty folder. Figures that have not changed are taken from the `previous` report's, if it has them."""
    templates, for_paper = Templates(study.templates), _paper_tables(study)
    models = [model for model in study.models if not model.description.grid]
    grids = [
        Grid(list(specifications), study.study.get("models", {}).get(name, {}))
        for name, specifications in groupby(study.models, key=lambda model: model.description.grid)
        if name
    ]
    charts = [*map(model_charts, models), *map(grid_charts, grids)]
    (folder / "tables").mkdir()
    with (
        in_background(partial(write_csv_files, study.models), [folder], int(len(study.models) > _MANY)) as written,
        writing_figures(list(chain(*charts)), folder / "figures", previous / "figures" if previous else None),
    ):
        _write(folder / "provenance.json", as_json(provenance(study)))
        sections = [*map(model_section, models), *map(grid_section, grids)]
        tables = [_write_tables(section, folder, templates) for section in sections]
        comparison = _write_comparison(models, study.title or study.name, folder, templates)
        papers = [_write_paper_table(name, table, folder, templates) for name, table in for_paper.items()]
        files = [*written()[0], "provenance.json"]
    shown = [page.section_data(*each, folder) for each in zip(sections, charts, tables, strict=True)]
    data = {**page.study_data(study), "tables": papers, "sections": shown, "comparison": comparison, "files": files}
    _write(folder / "index.html", templates.render("index.html.j2", **data))


def _paper_tables(study: StudyResult) -> dict[str, Table]:
    if not (asked := study.study.get("tables")):
        return {}
    from simeq.report.content.paper.table import paper_table  # it brings the parsers of formulas, and pydantic
    from simeq.study.keys.paper_table import PaperTableKeys
    from simeq.study.scanning import natural_order

    tables = {}
    for name in sorted(asked, key=natural_order):
        with located(f'table "{name}"'):
            tables[name] = paper_table(name, PaperTableKeys.model_validate(asked[name]), study.models)
    return tables


def _write_paper_table(name: str, table: Table, folder: Path, templates: Templates) -> dict[str, Any]:
    """Gives what the page shows of it."""
    from simeq.report.writers.word import as_docx

    start = f"tables/{stem(name)}"
    files = {"LaTeX": f"{start}.tex", "Word": f"{start}.docx", "Markdown": f"{start}.md", "CSV": f"{start}.csv"}
    _write_table(stem(name), table, table.title, folder, templates)
    (folder / files["Word"]).write_bytes(as_docx(table))
    _write(folder / files["Markdown"], as_markdown(table))
    _write(folder / files["CSV"], as_csv(table))
    return {"name": name, "anchor": f"table-{stem(name)}", "parts": page.html_tables(table), "files": files}


def _write_tables(section: Section, folder: Path, templates: Templates) -> list[str]:
    files = []
    for topic, suffix in _IN_LATEX.items():
        for table in section.tables.get(topic, ()):
            name = stem(section.name) + suffix + (f"--{stem(table.key)}" if table.key else "")
            files.append(_write_table(name, table, f"{table.title}: {section.name}", folder, templates))
    return files


def _write_comparison(
    models: list[ModelResult], title: str, folder: Path, templates: Templates
) -> dict[str, Any] | None:
    """Gives what the page shows of it, which is nothing where there is one model."""
    if not (estimated := [model for model in models if model.estimates]):
        return None
    table = comparison_table(estimated, [model.description.name for model in estimated], leading_only=True)
    file = _write_table(_ACROSS_MODELS, table, title, folder, templates)
    tables = page.html_tables(replace(table, title="The leading estimator of each"))
    return {"tables": tables, "file": file} if len(estimated) > 1 else None


def _write_table(name: str, table: Table, caption: str, folder: Path, templates: Templates) -> str:
    file, data = f"tables/{name}.tex", latex.table_data(table, name, caption)
    _write(folder / file, templates.render("table.tex.j2", table=data, standalone=True))
    return file


def _write(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", errors="replace", newline="\n")
