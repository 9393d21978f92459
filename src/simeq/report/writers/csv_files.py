"""The long tables, and a paper's tables, as CSV files."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from simeq.report.content.formats import MINUS
from simeq.report.content.long_tables import CELLS, COLUMNS
from simeq.report.content.printed_table import Cell, Table
from simeq.shared.results import ModelResult

_ALWAYS_WRITTEN = ("coefficients", "fit", "tests", "confidence_sets", "withheld", "reduced_form")
_NOT_FOR_GRIDS = ("reduced_form", "matrices", "summary_statistics")  # they would be twice as long as all the rest
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_csv_files(models: Sequence[ModelResult], folder: Path) -> list[str]:
    """Writes the tables that apply, and gives their files' names."""
    names = []
    for table, cells_of in CELLS.items():
        chosen = (model for model in models if not (model.description.grid and table in _NOT_FOR_GRIDS))
        rows = [(model.description.name, *cells) for model in chosen for cells in cells_of(model)]
        if rows or table in _ALWAYS_WRITTEN:
            names.append(f"{table}.csv")
            with (folder / names[-1]).open("w", encoding="utf-8", errors="replace", newline="") as file:
                writer = csv.writer(file)
                writer.writerow(COLUMNS[table])
                writer.writerows(zip(*map(_column, zip(*rows, strict=True)), strict=True))
    return names


def as_csv(table: Table) -> str:
    """The cells as they are printed, with a minus sign that programs read."""
    table, text = table.labelled(), io.StringIO()

    def line(*texts: str) -> list[str]:
        return [*map(_cell, texts), *[""] * (len(table.columns) - len(texts))]

    rows = [line(*table.groups)] * any(table.groups) + [line(*table.columns)]
    for panel in table.panels:
        rows += [line(panel.title)] * bool(panel.title)
        rows += [[_cell(row.cells[0].with_mark()), *map(_printed, row.cells[1:])] for row in panel.rows]
    csv.writer(text).writerows([*rows, *map(line, table.notes)])
    return text.getvalue()


def _printed(cell: Cell) -> str:
    text = cell.with_mark().replace(MINUS, "-")
    return text if cell.is_number else _cell(text)


def _column(cells: tuple[Any, ...]) -> Iterable[Any]:
    kinds = set(map(type, cells))
    if kinds <= {str, bool}:  # few distinct values, in many rows
        return map({cell: _cell(cell) for cell in set(cells)}.__getitem__, cells)
    if any(issubclass(kind, str | bool) for kind in kinds):
        return map(_cell, cells)
    return [None if cell != cell else cell for cell in cells]  # only NaN differs from itself


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        is_formula = value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(_FORMULA_STARTS)
        return f"'{value}" if is_formula else value
    if isinstance(value, bool):
        return "true" if value else "false"
    return None if value != value else value
