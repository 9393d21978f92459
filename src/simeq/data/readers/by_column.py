"""Ingests some columns of a table, each into a file of its own, with the values that they have in the whole.

Every row is still split into all its cells, so which rows are observations cannot depend on the columns. Only the
decimal mark passes from one column to another, and where it could, all columns are surveyed.
"""

import json
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from simeq.data.readers.typed_parquet import Chunk, NeedsOtherColumns, RawTable, parquet_writer, store
from simeq.data.shard import footer, open_parquet
from simeq.data.source import ReadOptions, split_key

_ROWS_PER_GROUP = 1 << 20


def store_by_column(
    read: Callable[[Collection[str] | None], RawTable], options: ReadOptions, outline: Path, targets: Mapping[str, Path]
) -> None:
    """`read` is told which columns will be used, or None for all.

    `outline` gets what is the same for all columns: their names, the count of rows, and what was detected.
    """
    table = read(targets)
    try:
        store(_narrowed(table, targets), options, outline)
    except NeedsOtherColumns:
        table = read(None)
        store(table, options, outline)
    with open_parquet(outline) as file:
        whole = json.loads(file.metadata.metadata[b"simeq"]) | {"detected": table.detected}
        for name, target in targets.items():
            keys = [key for key in file.schema_arrow.names if split_key(key)[0] == name]
            with parquet_writer(target, pa.schema(map(file.schema_arrow.field, keys))) as writer:
                for batch in file.iter_batches(_ROWS_PER_GROUP, columns=keys, use_threads=False) if keys else ():
                    writer.write_batch(batch)
                writer.add_key_value_metadata(footer(_of_columns(whole, [name])))
    with pq.ParquetWriter(outline, pa.schema([])) as writer:
        writer.add_key_value_metadata(footer(_of_columns(whole, []) | {"names": list(dict.fromkeys(table.names))}))


def _narrowed(table: RawTable, names: Collection[str]) -> RawTable:
    kept = [at for at, name in enumerate(table.names) if name in names]

    def chunks() -> Iterator[Chunk]:
        return (Chunk(chunk.rows, [chunk.columns[at] for at in kept]) for chunk in table.chunks())

    return replace(table, names=[table.names[at] for at in kept], chunks=chunks, is_part=len(kept) < len(table.names))


def _of_columns(description: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    return description | {
        key: {name: description[key][name] for name in names if name in description[key]}
        for key in ("columns", "surveys")
    }
