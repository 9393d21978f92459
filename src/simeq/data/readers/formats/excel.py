"""Excel and OpenDocument workbooks. The library reads a sheet whole."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from simeq.data.readers.cells.spelling import holds_text, spell_cell
from simeq.data.readers.header import SAMPLE_ROWS, Row, column_names, filled, find_header, row_range, sample, settled
from simeq.data.source import ReadOptions
from simeq.errors import SimeqError, listed, suggestion


@dataclass(frozen=True)
class _Table:
    sheet: Any
    header: int  # counted from 1
    first_column: int
    names: list[str]
    detected: dict[str, str]
    top: Sequence[Row]  # the first rows


@contextmanager
def _opened(path: Path) -> Iterator[CalamineWorkbook]:
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            yield book
    except CalamineError as error:
        raise SimeqError(f"{path.name} cannot be read as a workbook ({error}). Save it again as .xlsx.") from None


def read_names(path: Path, options: ReadOptions) -> list[str]:
    with _opened(path) as book:
        return _locate(book, options, path.name).names


def top_rows(path: Path, options: ReadOptions) -> Sequence[Row]:
    with _opened(path) as book:
        return _locate(book, options, path.name).top


def ingest(path: Path, options: ReadOptions, target: Path) -> None:
    from simeq.data.readers.cells.buffers import from_objects, from_strings
    from simeq.data.readers.cells.reading import Storage
    from simeq.data.readers.extent.observations import observations
    from simeq.data.readers.typed_parquet import Chunk, RawTable, store

    with _opened(path) as book:
        table = _locate(book, options, path.name)
        below = islice(enumerate(table.sheet.to_python(skip_empty_area=False), 1), table.header, None)
    rows = {number: row[table.first_column :] for number, row in below if any(map(_is_filled, row))}
    spelt = [from_strings([spell_cell(row[at]) for row in rows.values()]) for at in range(len(table.names))]
    below_header = [Chunk(list(rows), spelt)]
    chosen = observations(table.top[: table.header], table.names, lambda: iter(below_header), options, table.detected)
    numbers = [int(number) for chunk in chosen for number in chunk.rows]
    columns, labels, storage = [], {}, {}
    for position, name in enumerate(table.names):
        values = [_value(rows[number][position]) for number in numbers]
        columns.append(from_objects(values, name in options.text))
        storage[name] = Storage(is_text=holds_text(values, options.na))
        if storage[name].is_text:
            labels[position] = from_objects(values, as_labels=True)
    chunk = Chunk(numbers, columns, labels)
    raw = RawTable(path.name, table.names, lambda: iter([chunk]), table.detected, storage=storage)
    store(raw, settled(options, table.header), target)


def _is_filled(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _value(cell: Any) -> Any:
    return None if cell == "" else float(cell) if type(cell) is int else cell


def _texts(row: list[Any]) -> list[str]:
    return [spell_cell(cell) for cell in row]


def _locate(book: CalamineWorkbook, options: ReadOptions, source: str) -> _Table:
    sheet = _sheet(book, options.sheet, source)
    n_rows = SAMPLE_ROWS + max(options.header or 0, row_range(options)[0] or 0)
    rows = sample(map(_texts, sheet.to_python(skip_empty_area=False, nrows=n_rows)), options)
    header = find_header(rows, options, f'{source}, sheet "{sheet.name}"')
    used = {position for row in rows[header:] for position in filled(row)}
    names = column_names(rows[header][min(used) :], max(used) - min(used) + 1)
    others = [name for name in book.sheet_names if name != sheet.name]
    described = f"{sheet.name} (the workbook also has {listed(others)})" if others else sheet.name
    detected = {"format": "workbook", "sheet": described, "header row": str(header + 1)}
    return _Table(sheet, header + 1, min(used), names, detected, [row[min(used) :] for row in rows])


def _sheet(book: CalamineWorkbook, given: str | None, source: str) -> Any:
    """The sheet of that name; or the first visible one that has numbers beside each other or beside labels."""
    if given is not None:
        if given not in book.sheet_names:
            raise SimeqError(
                f'{source} has no sheet "{given}".{suggestion(given, book.sheet_names)} '
                f"Set `sheet` to one of: {listed(book.sheet_names)}."
            )
        return book.get_sheet_by_name(given)
    names = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    for sheet in map(book.get_sheet_by_name, names):
        rows = sheet.to_python(nrows=SAMPLE_ROWS) if sheet.width > 1 else []
        if sum(any(isinstance(cell, int | float) for cell in row) for row in rows) > 1:
            return sheet
    return book.get_sheet_by_name((names or book.sheet_names)[0])
