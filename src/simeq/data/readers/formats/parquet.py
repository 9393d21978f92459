"""Parquet files. Their rows stay where they are: only how to read each column is written down."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from simeq.data.locations import lasting_name, partitions
from simeq.data.shard import footer, open_parquet
from simeq.data.source import ReadOptions
from simeq.errors import SimeqError

_ROWS_PER_READ = 1 << 18


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with open_parquet(path) as file:
            yield file
    except (OSError, UnicodeError, pa.ArrowException) as error:
        name = lasting_name(path)
        raise SimeqError(f"{name} is cut short, damaged or not a Parquet file. Save or copy it again.") from error


def read_names(path: Path, options: ReadOptions) -> list[str]:
    with _opened(path) as file:
        schema = file.schema_arrow
        return [*schema.names, *_constants(path, file), *index_ranges(schema, file.metadata.num_rows)]


def ingest(path: Path, options: ReadOptions, target: Path) -> None:
    from simeq.data.readers.formats.arrow_types import storage_of
    from simeq.data.readers.typed_parquet import RawTable, describe, verdicts_of

    with _opened(path) as file:
        schema, n_rows, constants = file.schema_arrow, file.metadata.num_rows, _constants(path, file)
        leaves = {file.schema.column(leaf).path: leaf for leaf in range(file.metadata.num_columns)}
        surveys = [_survey(file, field, leaves.get(field.name), options) for field in schema]
        described = (schema.pandas_metadata or {}).get("columns", [])
        categorical = {column.get("field_name") for column in described if column.get("pandas_type") == "categorical"}
        storage = {}
        for field, survey in zip(schema, surveys, strict=True):
            if not survey.is_unreadable and schema.names.count(field.name) == 1:
                is_category = pa.types.is_dictionary(field.type) or field.name in categorical
                storage[field.name] = storage_of(field, _categories(file, field) if is_category else None, options)
    surveys += [_survey_constant(name, text, n_rows, options) for name, text in constants.items()]
    detected = {"format": "Parquet"} | ({"columns from the path": ", ".join(constants)} if constants else {})
    table = RawTable(lasting_name(path), [*schema.names, *constants], lambda: iter(()), detected, storage=storage)
    description, ranges = describe(table, surveys, options, n_rows), index_ranges(schema, n_rows)
    description["columns"] |= {name: {"kind": "number"} for name in ranges}
    verdicts = zip(table.names, verdicts_of(table, surveys), strict=True)
    readings = {name: asdict(reading) for name, (reading, _) in verdicts}
    with pq.ParquetWriter(target, pa.schema([])) as writer:
        writer.add_key_value_metadata(
            footer(description | {"readings": readings, "ranges": ranges, "constants": constants})
        )


def index_ranges(schema: pa.Schema, n_rows: int) -> dict[str, tuple[int, int]]:
    """The start and step of a named index that pandas, finding it evenly spaced, has described and not stored."""
    return {
        str(index["name"]): (index["start"], index["step"])
        for index in (schema.pandas_metadata or {}).get("index_columns", [])
        if isinstance(index, dict)
        and index["name"] is not None
        and str(index["name"]) not in schema.names
        and len(range(index["start"], index["stop"], index["step"])) == n_rows
    }


def _constants(path: Path, file: Any) -> dict[str, str]:
    own = {*file.schema_arrow.names, *index_ranges(file.schema_arrow, file.metadata.num_rows)}
    return {name: text for name, text in partitions(path).items() if name not in own}


def _survey_constant(name: str, text: str, n_rows: int, options: ReadOptions) -> Any:
    from simeq.data.readers.cells.buffers import from_strings
    from simeq.data.readers.cells.column_survey import Survey

    survey = Survey(name, options)
    if n_rows:
        survey.add(from_strings([text]), [1])
        survey.n_zoned *= n_rows
        for cell in survey.counts:
            survey.counts[cell] *= n_rows
    return survey


def _survey(file: Any, field: pa.Field, leaf: int | None, options: ReadOptions) -> Any:
    """Reads a column only where its type and statistics leave something open."""
    from simeq.data.readers.cells.column_survey import Survey
    from simeq.data.readers.cells.convert import is_number, is_time
    from simeq.data.readers.cells.strings import Cell

    survey = Survey(field.name, options)
    if leaf is None:
        survey.unusable = str(field.type)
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
        survey.only_integers = pa.types.is_integer(field.type) or nulls == file.metadata.num_rows
        return survey
    done = 0
    for batch in file.iter_batches(_ROWS_PER_READ, columns=[field.name], use_threads=False):
        survey.add(batch.column(0), range(done + 1, done + 1 + batch.num_rows))
        done += batch.num_rows
    return survey


def _categories(file: Any, field: pa.Field) -> Iterator[pa.Array]:
    """Each row group has a dictionary of its own. Of categories that are not text, only the values come back."""
    for group in range(file.num_row_groups):
        for batch in file.iter_batches(_ROWS_PER_READ, [group], [field.name], use_threads=False):
            cells = batch.column(0)
            yield cells.dictionary if pa.types.is_dictionary(cells.type) else cells.unique()
