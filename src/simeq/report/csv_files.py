"""The long tables as CSV files."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from simeq.records import ModelResult
from simeq.report.tables import COLUMNS, ROWS

_ALWAYS_WRITTEN = ("coefficients", "fit", "tests", "confidence_sets", "withheld", "reduced_form")
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_csv_files(models: Sequence[ModelResult], folder: Path) -> list[str]:
    """Writes the tables that apply, and gives their files' names."""
    names = []
    for table, rows_of in ROWS.items():
        rows = [[_cell(value) for value in row.values()] for model in models for row in rows_of(model)]
        if rows or table in _ALWAYS_WRITTEN:
            names.append(f"{table}.csv")
            with (folder / names[-1]).open("w", encoding="utf-8", errors="replace", newline="") as file:
                csv.writer(file).writerows([COLUMNS[table], *rows])
    return names


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        is_formula = value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(_FORMULA_STARTS)
        return f"'{value}" if is_formula else value
    if isinstance(value, bool):
        return "true" if value else "false"
    return value
