"""Writes a table's raw cells as typed Parquet."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simeq.data.readers.cells.column_decision import column_info, decide
from simeq.data.readers.cells.column_survey import Parsed, Rows, Survey
from simeq.data.readers.cells.convert import convert, convert_view, to_stored
from simeq.data.readers.cells.reading import Reading, Storage
from simeq.data.readers.cells.strings import Cell
from simeq.data.readers.header import duplicate_fault
from simeq.data.shard import footer
from simeq.data.source import ColumnInfo, ReadOptions, view_key
from simeq.errors import SimeqError, listed

Verdict = tuple[Reading, str]
_CELLS_PER_ROW_GROUP = 1 << 22
_PLAIN = Reading("number")


@dataclass(frozen=True)
class Chunk:
    rows: Rows  # their numbers in the file, for messages
    columns: Sequence[pa.Array]
    labels: Mapping[int, pa.Array] = field(default_factory=dict)  # by position, where `columns` respells some cells


@dataclass(frozen=True)
class RawTable:
    source: str
    names: Sequence[str]
    chunks: Callable[[], Iterator[Chunk]]  # starts from the top at each call
    detected: dict[str, str]  # reading the chunks may add to it
    labels: Mapping[str, str] = field(default_factory=dict)
    delimiter: str | None = None
    storage: Mapping[str, Storage] = field(default_factory=dict)


def store(table: RawTable, options: ReadOptions, target: Path) -> None:
    """Write the rows as the first chunk suggests while surveying them all, and start again if that proves wrong."""
    surveys = [Survey(name, options) for name in table.names]
    writer = None
    try:
        for chunk in chain(table.chunks(), [Chunk([], [pa.nulls(0)] * len(surveys))]):
            parsed = [survey.add(cells, chunk.rows) for survey, cells in zip(surveys, chunk.columns, strict=True)]
            writer = writer or _Writer(target, table, verdicts_of(table, surveys), options)
            writer.write(chunk, parsed)
        assert writer is not None
        verdicts = verdicts_of(table, surveys)
        if not writer.agrees_with(verdicts):
            writer.file.close()
            writer = _Writer(target, table, verdicts, options)
            for chunk in table.chunks():
                writer.write(chunk, [None] * len(surveys))
            if not writer.agrees_with(verdicts):
                raise SimeqError(f"{table.source} changed while it was being read. Run again.")
        writer.flush()
        writer.file.add_key_value_metadata(footer(describe(table, surveys, verdicts, writer.n_rows)))
    finally:
        if writer:
            writer.file.close()


def verdicts_of(table: RawTable, surveys: Sequence[Survey]) -> list[Verdict]:
    uses = Counter(table.names)
    return [
        verdict if uses[name] == 1 else (_PLAIN, duplicate_fault(table.source, name))
        for name, verdict in zip(table.names, decide(surveys, table.source, table.delimiter), strict=True)
    ]


def describe(table: RawTable, surveys: Sequence[Survey], verdicts: Sequence[Verdict], n_rows: int) -> dict[str, Any]:
    """What a `Shard` is told of the table."""
    columns = {name: asdict(info) for name, info in zip(table.names, _infos(table, verdicts), strict=True)}
    detected = table.detected | _conventions(surveys, verdicts)
    return {"n_rows": n_rows, "columns": columns, "detected": detected}


def _infos(table: RawTable, verdicts: Sequence[Verdict]) -> list[ColumnInfo]:
    uses = Counter(table.names)
    storage = {name: each for name, each in table.storage.items() if uses[name] == 1}
    return [
        column_info(reading, fault, storage.get(name, Storage()), table.labels.get(name) or "")
        for name, (reading, fault) in zip(table.names, verdicts, strict=True)
    ]


def _conventions(surveys: Sequence[Survey], verdicts: Sequence[Verdict]) -> dict[str, str]:
    marks, grouped, orders = set(), [], []
    for survey, (reading, fault) in zip(surveys, verdicts, strict=True):
        if reading.form == "number" and not fault:
            point = reading.decimal == "."
            if survey.count(Cell.POINT, Cell.COMMA, Cell.POINT_OR_GROUP if point else Cell.COMMA_OR_GROUP):
                marks.add("point" if point else "comma")
            if survey.count(Cell.COMMA_OR_GROUP if point else Cell.POINT_OR_GROUP):
                grouped.append(f"{'comma' if point else 'point'} in {survey.name}")
        elif reading.date_order and survey.count(Cell.DAY_FIRST, Cell.MONTH_FIRST, Cell.EITHER_FIRST):
            orders.append(f"{'day' if reading.date_order == 'dmy' else 'month'} first in {survey.name}")
    found = {"decimal": " and ".join(sorted(marks)), "thousands": listed(grouped), "date order": listed(orders)}
    return {key: text for key, text in found.items() if text}


def _as_stored(reading: Reading) -> Reading:
    return _PLAIN if reading.form == "empty" else reading


class _Writer:
    """Converts and writes the columns that have no fault, and the views, in row groups of a bounded size."""

    def __init__(self, target: Path, table: RawTable, verdicts: Sequence[Verdict], options: ReadOptions) -> None:
        self._na = options.na
        self._readings = {at: _as_stored(reading) for at, (reading, fault) in enumerate(verdicts) if not fault}
        infos = _infos(table, verdicts)
        self._views = {(at, view): _as_stored(verdicts[at][0]) for at, info in enumerate(infos) for view in info.views}
        self._failed: set[int] = set()
        self._pending: list[pa.RecordBatch] = []
        self._pending_cells = 0
        self.n_rows = 0
        types = {"number": pa.float64(), "whole": pa.int64(), "text": pa.string(), "time": pa.string()}
        forms = {table.names[at]: reading.form for at, reading in self._readings.items()}
        for at, view in self._views:
            forms[view_key(table.names[at], view)] = "text" if view == "labels" else "number"
        self._schema = pa.schema(pa.field(key, types[form], nullable=form != "number") for key, form in forms.items())
        # Numbers are stored as they lie in memory, since every pass over the rows reads them again.
        labels = [column.name for column in self._schema if column.nullable]
        self.file = pq.ParquetWriter(
            target,
            self._schema,
            compression="none",
            use_dictionary=labels,
            write_statistics=False,
            write_page_checksum=True,
            store_schema=False,
        )

    def agrees_with(self, verdicts: Sequence[Verdict]) -> bool:
        return all(
            fault or (at not in self._failed and self._readings.get(at) == _as_stored(reading))
            for at, (reading, fault) in enumerate(verdicts)
        ) and all(reading == _as_stored(verdicts[at][0]) for (at, _), reading in self._views.items())

    def write(self, chunk: Chunk, parsed: Sequence[Parsed | None]) -> None:
        self.n_rows += len(chunk.rows)
        if not len(chunk.rows) or not len(self._schema):
            return
        arrays = [self._stored(at, chunk.columns[at], parsed[at]) for at in self._readings]
        for (at, view), reading in self._views.items():
            cells = chunk.labels.get(at, chunk.columns[at]) if view == "labels" else chunk.columns[at]
            arrays.append(to_stored(convert_view(cells, view, reading, self._na)))
        self._pending.append(pa.RecordBatch.from_arrays(arrays, schema=self._schema))
        self._pending_cells += self._pending[-1].nbytes // 8
        if self._pending_cells >= _CELLS_PER_ROW_GROUP:
            self.flush()

    def _stored(self, at: int, cells: pa.Array, parsed: Parsed | None) -> pa.Array:
        reading = self._readings[at]
        if parsed and parsed[0] == reading:
            return to_stored(parsed[1])
        if at not in self._failed:
            try:
                return to_stored(convert(cells, reading, self._na))
            except pa.ArrowInvalid:
                self._failed.add(at)
        return to_stored(np.full(len(cells), np.nan)) if reading.form == "number" else pa.nulls(len(cells), pa.int64())

    def flush(self) -> None:
        if self._pending:
            self.file.write_table(pa.Table.from_batches(self._pending))
        self._pending, self._pending_cells = [], 0
