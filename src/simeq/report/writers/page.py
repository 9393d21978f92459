"""The plain data from which the page's templates are rendered."""

from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from markupsafe import Markup

from simeq.errors import counted
from simeq.report.content import formats
from simeq.report.content.printed_table import Table
from simeq.report.content.provenance import as_json, provenance
from simeq.report.content.sections import Section
from simeq.report.figures.scene import Chart
from simeq.report.writers.file_names import stem
from simeq.report.writers.html_tables import as_html
from simeq.shared.results import StudyResult

_HEADINGS = {
    "estimates": "Estimates",
    "combinations": "Combinations of coefficients",
    "specifications": "Specifications",
    "choices": "Choices",
    "first_stages": "First stages",
    "tests": "Tests",
    "sets": "Confidence sets",
    "power": "Power",
    "implied": "What the system implies",
    "forecasts": "Forecasts",
    "forecast_errors": "Errors of fit",
    "effects": "Effects of the scenarios",
    "summary": "Summary statistics",
    "withheld": "Not available",
    "matrices": "Covariance matrices and restricted reduced forms",
}
_FOLDED = ("summary", "withheld", "matrices")
_PIXELS_PER_POINT = 1.6
_MOST_COLUMNS, _MOST_FOR_PAPER = 7, 10


def study_data(study: StudyResult) -> dict[str, Any]:
    record = provenance(study)
    n_models = len({each.description.grid or each.description.name for each in study.models})
    datasets = formats.joined(dict.fromkeys(file.dataset for file in study.files))
    return {
        "title": study.title or study.name,
        "subtitle": counted(n_models, "model") + f" · Data: {datasets}" * bool(datasets),
        "provenance": record,
        "study_text": as_json(record["study"]),
    }


def section_data(section: Section, charts: Sequence[Chart], files: list[str], folder: Path) -> dict[str, Any]:
    anchor, topics = f"model-{stem(section.name)}", []
    for topic, heading in _HEADINGS.items():
        figures = [_figure(chart, folder) for chart in charts if chart.topic == topic]
        tables = [
            html for table in section.tables.get(topic, ()) for html in html_tables(table, topic != "specifications")
        ]
        if figures or tables:
            place = {
                "name": topic,
                "heading": heading,
                "anchor": f"{anchor}--{topic}",
                "is_folded": topic in _FOLDED,
            }
            topics.append({**place, "tables": tables, "figures": figures})
    return {
        "name": section.name,
        "anchor": anchor,
        "formulas": section.formulas,
        "facts": section.facts,
        "decisions": section.decisions,
        "remarks": [remark._asdict() for remark in section.remarks],
        "notes": [note._asdict() for note in (*section.decision_notes, *section.notes)],
        "warnings": [note._asdict() for note in section.notes if note.is_warning],
        "minor_notes": [note._asdict() for note in section.minor_notes],
        "headline": section.headline,
        "n_warnings": sum(remark.is_warning for remark in section.all_remarks),
        "topics": topics,
        "files": files,
    }


def html_tables(table: Table, may_split: bool = True) -> list[Markup]:
    """A table with more columns than a printed page holds is continued beneath."""
    parts = table.split(_MOST_FOR_PAPER if table.is_for_paper else _MOST_COLUMNS) if may_split else [table]
    return [Markup(as_html(part)) for part in parts]


def _figure(chart: Chart, folder: Path) -> dict[str, Any]:
    image = (folder / "figures" / f"{chart.name}.svg").read_bytes()
    return {
        "caption": chart.caption,
        "file": f"figures/{chart.name}",
        "source": f"data:image/svg+xml;base64,{b64encode(image).decode()}",
        "width": round(chart.width * _PIXELS_PER_POINT),
        "height": round(chart.height * _PIXELS_PER_POINT),
    }
