"""Feather, which is Arrow's own format, as a file or as a stream."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from simeq.data.readers.formats.parquet import index_ranges
from simeq.data.source import ReadOptions
from simeq.errors import SimeqError

_CELLS_PER_CHUNK = 1 << 22


@contextmanager
def _opened(path: Path) -> Iterator[tuple[pa.Schema, Iterator[pa.RecordBatch]]]:
    try:
        with pa.OSFile(str(path)) as file:
            start = file.read(6)
            file.seek(0)
            if start == b"ARROW1":
                reader = pa.ipc.open_file(file)
                yield reader.schema, map(reader.get_batch, range(reader.num_record_batches))
            elif start.startswith(b"FEA1"):
                from pyarrow import feather

                table = feather.read_table(file)
                yield table.schema, iter(table.to_batches())
            else:
                reader = pa.ipc.open_stream(file)
                yield reader.schema, iter(reader)
    except (OSError, UnicodeError, pa.ArrowException) as error:
        raise SimeqError(f"{path.name} is cut short, damaged or not a Feather file. Save or copy it again.") from error


def read_names(path: Path, options: ReadOptions) -> list[str]:
    with _opened(path) as (schema, batches):
        return [*schema.names, *_ranges(schema, batches)]


def ingest(path: Path, options: ReadOptions, target: Path) -> None:
    from simeq.data.readers.formats.arrow_types import storage_of
    from simeq.data.readers.typed_parquet import RawTable, store

    with _opened(path) as (schema, batches):
        ranges = _ranges(schema, batches)
    found: dict[int, list[pa.Array]] = {at: [] for at, kind in enumerate(schema.types) if pa.types.is_dictionary(kind)}
    with _opened(path) as (_, batches):
        for batch in batches if found else ():
            for at, dictionaries in found.items():
                if not dictionaries or not dictionaries[-1].equals(batch.column(at).dictionary):
                    dictionaries.append(batch.column(at).dictionary)
        storage = {field.name: storage_of(field, found.get(at), options) for at, field in enumerate(schema)}
    chunks = partial(_chunks, path, ranges)
    store(
        RawTable(path.name, [*schema.names, *ranges], chunks, {"format": "Feather"}, storage=storage), options, target
    )


def _ranges(schema: pa.Schema, batches: Iterator[pa.RecordBatch]) -> dict[str, tuple[int, int]]:
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    is_named = any(isinstance(index, dict) and index["name"] is not None for index in indexes)
    return index_ranges(schema, sum(map(len, batches))) if is_named else {}


def _chunks(path: Path, ranges: dict[str, tuple[int, int]]) -> Iterator[Any]:
    from simeq.data.readers.cells.buffers import from_numpy
    from simeq.data.readers.typed_parquet import Chunk

    done = 0
    with _opened(path) as (schema, batches):
        size = max(1, _CELLS_PER_CHUNK // max(1, len(schema)))
        for batch in batches:
            for field, cells in zip(schema, batch.columns, strict=True):
                # Feather has no checksums, and offsets that point astray must not be followed.
                cells.validate()
                if field.type in (pa.string(), pa.large_string()):
                    cells.view(pa.binary() if field.type == pa.string() else pa.large_binary()).validate(full=True)
            for start in range(0, len(batch), size):
                piece = batch.slice(start, size)
                rows = np.arange(done, done + len(piece))
                indexes = [from_numpy(first + step * rows) for first, step in ranges.values()]
                yield Chunk(rows + 1, [*piece.columns, *indexes])
                done += len(piece)
