"""Parquet files. Their rows stay where they are: only how to read each column is written down."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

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
        raise SimeqError(f"{path.name} is cut short, damaged or not a Parquet file. Save or copy it again.") from error


def read_names(path: Path, options: ReadOptions) -> list[str]:
    with _opened(path) as file:
        return list(file.schema_arrow.names)


def ingest(path: Path, options: ReadOptions, target: Path) -> None:
    from simeq.data.readers.convert import Reading
    from simeq.data.readers.store import RawTable, describe_in_place, verdicts_of

    with _opened(path) as file:
        schema, n_rows = file.schema_arrow, file.metadata.num_rows
        leaves = {file.schema.column(leaf).path: leaf for leaf in range(file.metadata.num_columns)}
        surveys = [_survey(file, field, leaves.get(field.name), options) for field in schema]
    table = RawTable(path.name, schema.names, lambda: iter(()), {"format": "Parquet"})
    verdicts = verdicts_of(table, surveys)
    for position, field in enumerate(schema):
        if (unit := _period_unit(field)) and not verdicts[position][1]:
            verdicts[position] = Reading("time", period=unit), ""
    with pq.ParquetWriter(target, pa.schema([])) as writer:
        writer.add_key_value_metadata(footer(describe_in_place(table, surveys, verdicts, n_rows, options.na)))


def _survey(file: Any, field: pa.Field, leaf: int | None, options: ReadOptions) -> Any:
    """Reads a column only where its type and statistics leave something open."""
    from simeq.data.readers.convert import is_number, is_time
    from simeq.data.readers.strings import Cell
    from simeq.data.readers.survey import Survey

    survey = Survey(field.name, options)
    if leaf is None:
        survey.unusable = str(field.type)
        return survey
    groups = [file.metadata.row_group(group).column(leaf).statistics for group in range(file.num_row_groups)]
    nulls = sum(group.null_count for group in groups if group is not None and group.has_null_count)
    may_be_long = field.type in (pa.int64(), pa.uint64()) and not all(
        group is not None and group.has_min_max and max(-group.min, group.max) < 2**53 for group in groups
    )
    if (is_number(field.type) or is_time(field.type)) and not may_be_long:
        survey.counts[Cell.DATE if is_time(field.type) else Cell.PLAIN] = file.metadata.num_rows - nulls
        return survey
    done = 0
    for batch in file.iter_batches(_ROWS_PER_READ, columns=[field.name], use_threads=False):
        survey.add(batch.column(0), range(done + 1, done + 1 + batch.num_rows))
        done += batch.num_rows
    return survey


def _period_unit(field: pa.Field) -> str | None:
    """The unit of pandas' periods, which are stored as counts. Arrow knows their type only if pandas is loaded."""
    entries = field.metadata or {}
    if getattr(field.type, "extension_name", "") == "pandas.period":
        frequency = field.type.freq
    elif entries.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(entries[b"ARROW:extension:metadata"])["freq"]
    else:
        return None
    return {"M": "m", "Q": "q"}.get(frequency.partition("-")[0])
