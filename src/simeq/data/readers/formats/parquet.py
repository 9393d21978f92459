"""Parquet files. Their rows stay where they are: only how to read each column is written down."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from simeq.data.shard import footer, open_parquet
from simeq.data.source import ReadOptions
from simeq.errors import SimeqError

_ROWS_PER_READ = 1 << 18
_PERIOD_UNITS = {"Y": "y", "A": "y", "Q": "q", "M": "m", "D": "d"}


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with open_parquet(path) as file:
            yield file
    except (OSError, UnicodeError, pa.ArrowException) as error:
        raise SimeqError(f"{path.name} is cut short, damaged or not a Parquet file. Save or copy it again.") from error


def read_names(path: Path, options: ReadOptions) -> list[str]:
    with _opened(path) as file:
        return [*file.schema_arrow.names, *_ranges(file)]


def ingest(path: Path, options: ReadOptions, target: Path) -> None:
    from simeq.data.readers.cells.reading import Reading
    from simeq.data.readers.typed_parquet import RawTable, describe, verdicts_of

    with _opened(path) as file:
        schema, n_rows, ranges = file.schema_arrow, file.metadata.num_rows, _ranges(file)
        leaves = {file.schema.column(leaf).path: leaf for leaf in range(file.metadata.num_columns)}
        surveys = [_survey(file, field, leaves.get(field.name), options) for field in schema]
        storage = {
            field.name: _storage(file, field, options)
            for field, survey in zip(schema, surveys, strict=True)
            if not survey.unusable and schema.names.count(field.name) == 1
        }
    table = RawTable(path.name, schema.names, lambda: iter(()), {"format": "Parquet"}, storage=storage)
    verdicts = verdicts_of(table, surveys)
    for position, field in enumerate(schema):
        if (unit := _PERIOD_UNITS.get(_period(field))) and not verdicts[position][1]:
            verdicts[position] = Reading("number" if unit == "y" else "time", period=unit), ""
        elif field.name in storage and storage[field.name].order is not None:
            verdicts[position] = Reading("text", keeps_markers=True), ""
    description = describe(table, surveys, verdicts, n_rows)
    description["columns"] |= {name: {"kind": "number"} for name in ranges}
    readings = {name: asdict(reading) for name, (reading, _) in zip(schema.names, verdicts, strict=True)}
    with pq.ParquetWriter(target, pa.schema([])) as writer:
        in_place = {"readings": readings, "ranges": ranges, "na": list(options.na)}
        writer.add_key_value_metadata(footer(description | in_place))


def _ranges(file: Any) -> dict[str, tuple[int, int]]:
    """The start and step of a named index that pandas, finding it evenly spaced, has described and not stored."""
    schema = file.schema_arrow
    return {
        str(index["name"]): (index["start"], index["step"])
        for index in (schema.pandas_metadata or {}).get("index_columns", [])
        if isinstance(index, dict)
        and index["name"] is not None
        and str(index["name"]) not in schema.names
        and len(range(index["start"], index["stop"], index["step"])) == file.metadata.num_rows
    }


def _survey(file: Any, field: pa.Field, leaf: int | None, options: ReadOptions) -> Any:
    """Reads a column only where its type and statistics leave something open."""
    from simeq.data.readers.cells.column_survey import Survey
    from simeq.data.readers.cells.convert import is_number, is_time
    from simeq.data.readers.cells.strings import Cell

    survey = Survey(field.name, options)
    if leaf is None:
        survey.unusable = str(field.type)
        return survey
    if _period(field) not in ("", *_PERIOD_UNITS):
        survey.unusable = f"period[{_period(field)}]"
        return survey
    groups = [file.metadata.row_group(group).column(leaf).statistics for group in range(file.num_row_groups)]
    nulls = sum(group.null_count for group in groups if group is not None and group.has_null_count)
    may_be_long = field.type in (pa.int64(), pa.uint64()) and not all(
        group is not None and group.has_min_max and max(-group.min, group.max) < 2**53 for group in groups
    )
    if is_time(field.type):
        survey.add_times(field.type, file.metadata.num_rows - nulls)
        return survey
    if is_number(field.type) and not may_be_long:
        survey.counts[Cell.PLAIN] = file.metadata.num_rows - nulls
        return survey
    done = 0
    for batch in file.iter_batches(_ROWS_PER_READ, columns=[field.name], use_threads=False):
        survey.add(batch.column(0), range(done + 1, done + 1 + batch.num_rows))
        done += batch.num_rows
    return survey


def _storage(file: Any, field: pa.Field, options: ReadOptions) -> Any:
    from simeq.data.agreement import one_order
    from simeq.data.categories.levels import as_text
    from simeq.data.readers.cells.convert import convert, float_bits, is_string
    from simeq.data.readers.cells.reading import Reading, Storage

    if not getattr(field.type, "ordered", False):
        return Storage(is_string(field.type), float_bits(field.type))
    orders: dict[tuple[str, ...], None] = {}
    for group in range(file.num_row_groups):  # each has a dictionary of its own
        for batch in file.iter_batches(_ROWS_PER_READ, [group], [field.name], use_threads=False):
            labels = convert(batch.column(0).dictionary, Reading("text", keeps_markers=True), options.na)
            orders[tuple(as_text(labels).values)] = None
    order, is_certain = one_order(list(orders))
    fault = f'the file\'s row groups do not give the categories of "{field.name}" one order. Save it in one piece.'
    return Storage(order=order, order_fault="" if is_certain else fault)


def _period(field: pa.Field) -> str:
    """The frequency of pandas' periods, which are stored as counts. Arrow knows their type only if pandas is loaded."""
    entries = field.metadata or {}
    if getattr(field.type, "extension_name", "") == "pandas.period":
        return str(field.type.freq).partition("-")[0]
    if entries.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(entries[b"ARROW:extension:metadata"])["freq"]).partition("-")[0]
    return ""
