"""Writes a table's raw cells as typed Parquet."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simeq.data.readers.cells.column_decision import Verdict, column_info, conventions, decide, heeds_other_columns
from simeq.data.readers.cells.column_survey import Parsed, Rows, Survey
from simeq.data.readers.cells.convert import convert, convert_view, to_stored
from simeq.data.readers.cells.reading import Reading, Storage
from simeq.data.readers.header import duplicate_fault
from simeq.data.shard import footer
from simeq.data.source import ColumnInfo, DecidedOptions, ReadOptions, view_key
from simeq.errors import SimeqError

_CELLS_PER_ROW_GROUP = 1 << 22
_PLAIN = Reading("number")
_TYPES = {"number": pa.float64(), "whole": pa.int64(), "text": pa.string(), "time": pa.string()}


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
    is_part: bool = False  # the file has further columns


class NeedsOtherColumns(Exception):
    """A part of a table cannot be read without the rest."""


def store(table: RawTable, options: ReadOptions, target: Path) -> None:
    """Write the rows as the first chunk suggests while surveying them all, and start again if that proves wrong."""
    surveys = [Survey(name, options) for name in table.names]
    writer = None
    try:
        for chunk in chain(table.chunks(), [Chunk([], [pa.nulls(0)] * len(surveys))]):
            parsed = [survey.add(cells, chunk.rows) for survey, cells in zip(surveys, chunk.columns, strict=True)]
            writer = writer or _Writer(target, table, surveys, options)
            writer.write(chunk, parsed)
        assert writer is not None
        verdicts = verdicts_of(table, surveys)
        if not writer.agrees_with(verdicts):
            writer.file.close()
            writer = _Writer(target, table, surveys, options)
            for chunk in table.chunks():
                writer.write(chunk, [None] * len(surveys))
            if not writer.agrees_with(verdicts):
                raise SimeqError(f"{table.source} changed while it was being read. Run again.")
        writer.flush()
        writer.file.add_key_value_metadata(footer(describe(table, surveys, options, writer.n_rows)))
    finally:
        if writer:
            writer.file.close()


def verdicts_of(table: RawTable, surveys: Sequence[Survey]) -> list[Verdict]:
    """What the file alone calls for, except where the whole dataset has spoken."""
    for survey in surveys:
        survey.unusable = survey.unusable or _storage(table, survey).unusable
    if table.is_part and any(heeds_other_columns(survey, table.delimiter) for survey in surveys):
        raise NeedsOtherColumns
    uses, verdicts = Counter(table.names), []
    for survey, verdict in zip(surveys, decide(surveys, table.source, table.delimiter), strict=True):
        decided = survey.options.readings if isinstance(survey.options, DecidedOptions) else {}
        settled = decided.get(survey.name) or _by_type(_storage(table, survey), survey, verdict)
        if uses[survey.name] > 1:
            verdict = _PLAIN, duplicate_fault(table.source, survey.name)
        elif settled:
            verdict = settled, ""
        verdicts.append(verdict)
    return verdicts


def _storage(table: RawTable, survey: Survey) -> Storage:
    return table.storage.get(survey.name, Storage())


def _by_type(storage: Storage, survey: Survey, verdict: Verdict) -> Reading | None:
    """The reading of a column whose type leaves nothing to decide. Dates stay dates in a mere dictionary."""
    if survey.is_unreadable:
        return None
    if storage.period:
        return Reading("number" if storage.period == "y" else "time", period=storage.period)
    is_time = verdict[0].form == "time" and not verdict[1] and not storage.is_ordered
    return None if storage.order is None or is_time else Reading("text", keeps_markers=True)


def describe(table: RawTable, surveys: Sequence[Survey], options: ReadOptions, n_rows: int) -> dict[str, Any]:
    """What a `Shard` is told of the table. The columns under "surveys" are open to the other shards' evidence."""
    verdicts, uses = verdicts_of(table, surveys), Counter(table.names)
    columns = zip(table.names, _infos(table, surveys, verdicts), strict=True)
    found = conventions(zip(surveys, verdicts, strict=True))
    return {
        "n_rows": n_rows,
        "columns": {name: vars(info) for name, info in columns},
        "detected": table.detected | {key: text for key, text in found.items() if text},
        "options": {key.name: getattr(options, key.name) for key in fields(ReadOptions)},
        "delimiter": table.delimiter,
        "surveys": {
            survey.name: {
                "cells": survey.record(),
                "reading": vars(verdict[0]),
                "storage": {key: getattr(_storage(table, survey), key) for key in ("is_text", "bits", "is_fixed")},
            }
            for survey, verdict in zip(surveys, verdicts, strict=True)
            if uses[survey.name] == 1
            and not (survey.is_unreadable or _by_type(_storage(table, survey), survey, verdict))
        },
    }


def _infos(table: RawTable, surveys: Sequence[Survey], verdicts: Sequence[Verdict]) -> list[ColumnInfo]:
    uses = Counter(table.names)
    return [
        column_info(
            *verdict,
            Storage() if uses[survey.name] > 1 or survey.is_unreadable else _storage(table, survey),
            table.labels.get(survey.name) or "",
        )
        for survey, verdict in zip(surveys, verdicts, strict=True)
    ]


def parquet_writer(target: Path, schema: pa.Schema) -> pq.ParquetWriter:
    """Numbers are stored as they lie in memory, since every pass over the rows reads them again."""
    return pq.ParquetWriter(
        target,
        schema,
        compression="none",
        use_dictionary=[column.name for column in schema if column.nullable],
        write_statistics=False,
        write_page_checksum=True,
        store_schema=False,
    )


def _as_stored(reading: Reading) -> Reading:
    return _PLAIN if reading.form == "empty" else reading


class _Writer:
    """Converts and writes the columns that have no fault, and the views, in row groups of a bounded size."""

    def __init__(self, target: Path, table: RawTable, surveys: Sequence[Survey], options: ReadOptions) -> None:
        verdicts = verdicts_of(table, surveys)
        self._na = options.na
        self._readings = {at: _as_stored(reading) for at, (reading, fault) in enumerate(verdicts) if not fault}
        infos = _infos(table, surveys, verdicts)
        self._views = {(at, view): _as_stored(verdicts[at][0]) for at, info in enumerate(infos) for view in info.views}
        self._failed: set[int] = set()
        self._pending: list[pa.RecordBatch] = []
        self._pending_cells = 0
        self.n_rows = 0
        forms = {table.names[at]: reading.form for at, reading in self._readings.items()}
        for at, view in self._views:
            forms[view_key(table.names[at], view)] = "text" if view == "labels" else "number"
        self._schema = pa.schema(pa.field(key, _TYPES[form], nullable=form != "number") for key, form in forms.items())
        self.file = parquet_writer(target, self._schema)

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
            try:
                arrays.append(to_stored(convert_view(cells, view, reading, self._na)))
            except (pa.ArrowInvalid, UnicodeError):  # the survey refuses the column
                arrays.append(
                    pa.nulls(len(cells), pa.string()) if view == "labels" else to_stored(np.zeros(len(cells)))
                )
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
            except (pa.ArrowInvalid, UnicodeError):
                self._failed.add(at)
        return (
            to_stored(np.full(len(cells), np.nan))
            if reading.form == "number"
            else pa.nulls(len(cells), _TYPES[reading.form])
        )

    def flush(self) -> None:
        if self._pending:
            self.file.write_table(pa.Table.from_batches(self._pending))
        self._pending, self._pending_cells = [], 0
