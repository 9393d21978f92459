"""Fills a report's folder."""

from html import escape
from pathlib import Path

from simeq.records import StudyResult
from simeq.report.csv_files import write_csv_files
from simeq.report.provenance import as_json, provenance
from simeq.report.text import summary


def write_report(study: StudyResult, folder: Path) -> None:
    write_csv_files(study.models, folder)
    (folder / "provenance.json").write_text(as_json(provenance(study)), encoding="utf-8")
    body = "".join(f"<pre>{escape(summary(model))}</pre>" for model in study.models)
    page = f'<!doctype html><meta charset="utf-8"><title>{escape(study.title)}</title>{body}'
    (folder / "index.html").write_text(page, encoding="utf-8")
