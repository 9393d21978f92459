"""One ingested file, read back in batches."""

import json
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from simeq.data.locations import lasting_name
from simeq.data.source import Batch, Column, ColumnInfo, Labels, ReadOptions, split_key
from simeq.errors import SimeqError
from simeq.shared.cache_format import FORMAT_MARK

# Arrow has a fixed cost for each read, so small batches are cut from larger ones.
_CELLS_PER_READ = 1 << 20
_Converter = tuple[str, Callable[[Any], Any]]  # a column of the file, and what makes values of its cells


def footer(description: Mapping[str, Any]) -> dict[str, str]:
    """The entries that describe an ingested file. Parquet's checksums cover only its pages, so these have their own."""
    text = json.dumps(description)
    return {"simeq": text, FORMAT_MARK.decode(): str(zlib.crc32(text.encode()))}


def open_parquet(path: Path) -> Any:
    """A reader whose memory does not depend on the size of the row groups."""
    import pyarrow.parquet as pq

    return pq.ParquetFile(path, pre_buffer=False, buffer_size=1 << 16, page_checksum_verification=True)


def _column_info(order: Sequence[str] = (), value_labels: Sequence[list[str]] = (), **info: Any) -> ColumnInfo:
    return ColumnInfo(order=tuple(order), value_labels=tuple((code, label) for code, label in value_labels), **info)


def _repeated(read: Callable[[Any], Column], text: str, length: int) -> Column:
    from simeq.data.readers.cells.buffers import from_strings

    one = read(from_strings([text]))
    return Labels(one.codes.repeat(length), one.values) if isinstance(one, Labels) else one.repeat(length)


class LazyColumns(Mapping[str, ColumnInfo]):
    """Each is described when it is first asked for."""

    def __init__(self, names: Collection[str], describe: Callable[[str], ColumnInfo]) -> None:
        self._names, self._describe = names, cache(describe)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, name: str) -> ColumnInfo:
        return self._describe(name)


class Shard:
    """The `Source` for a file that `ingest` has converted. The rows of a Parquet file stay in `original`."""

    def __init__(self, ingested: Path, original: Path) -> None:
        self.original, self.name = original, lasting_name(original)
        self._damage = f"the cached copy of {self.name} is damaged or of another version. Delete {ingested}"
        with self._reading(), open_parquet(ingested) as file:
            entries = file.metadata.metadata or {}
        text = entries.get(b"simeq", b"")
        if entries.get(FORMAT_MARK) != str(zlib.crc32(text)).encode():
            raise SimeqError(f"{self._damage} and run again.")
        description = json.loads(text)
        self.n_rows: int = description["n_rows"]
        self.detected: dict[str, str] = description["detected"]
        self.warnings = [text for key, text in self.detected.items() if key.startswith("warning")]
        self.columns = {name: _column_info(**info) for name, info in description["columns"].items()}
        self.names: list[str] = description.get("names") or list(self.columns)  # also those ingested elsewhere
        self.options = ReadOptions(**description["options"])
        self.delimiter: str | None = description["delimiter"]
        self.surveys: dict[str, dict[str, Any]] = description["surveys"]
        self._readings: dict[str, dict[str, Any]] | None = description.get("readings")
        self._ranges: dict[str, list[int]] = description.get("ranges", {})
        self._constants: dict[str, str] = description.get("constants", {})
        self._path = ingested
        if self._readings is not None:
            self._path = original
            self._damage = f"{self.name} is damaged, or has changed since it was first read. Check the file"

    def batches(self, names: Sequence[str], rows: int, n_files: int = 1) -> Iterator[tuple[int, Callable[[], Batch]]]:
        """`n_files` are read side by side, and share the memory."""
        names = list(dict.fromkeys(names))
        for name in names:
            if not split_key(name)[1] and self.columns[name].fault:
                raise SimeqError(self.columns[name].fault)
        stored = [name for name in names if name not in self._ranges]
        converters = self._converters(stored)
        load = partial(self._load, converters, [name for name in names if name in self._ranges])
        stored = list(dict.fromkeys(column for column, _ in converters.values() if column not in self._constants))
        if not stored or not self.n_rows:
            for start in range(0, self.n_rows, rows):
                length = min(rows, self.n_rows - start)
                yield length, partial(load, None, start, length)
            return
        rows_per_read = rows * max(1, _CELLS_PER_READ // (rows * len(stored) * n_files))
        done = 0
        with self._reading(), open_parquet(self._path) as file:
            if file.metadata.num_rows == self.n_rows:
                for read in file.iter_batches(rows_per_read, columns=stored, use_threads=False):
                    for start in range(0, read.num_rows, rows):
                        batch = read.slice(start, rows)
                        yield batch.num_rows, partial(load, batch, done + start, batch.num_rows)
                    done += read.num_rows
        if done != self.n_rows:
            raise SimeqError(f"{self._damage} and run again.")

    def _converters(self, names: Sequence[str]) -> dict[str, _Converter]:
        from simeq.data.readers.cells.convert import convert, convert_view, from_stored
        from simeq.data.readers.cells.reading import Reading

        if self._readings is None:
            return {name: (name, from_stored) for name in names}
        converters: dict[str, _Converter] = {}
        for key in names:
            name, view = split_key(key)
            read = partial(convert_view, view=view) if view else partial(convert)
            converters[key] = name, partial(read, reading=Reading(**self._readings[name]), na=self.options.na)
        return converters

    def _load(
        self, converters: Mapping[str, _Converter], ranges: Sequence[str], batch: Any, start: int, length: int
    ) -> Batch:
        with self._reading():
            columns = {
                key: _repeated(read, self._constants[name], length) if name in self._constants else read(batch[name])
                for key, (name, read) in converters.items()
            }
        for name in ranges:
            first, step = self._ranges[name]
            columns[name] = first + step * np.arange(start, start + length, dtype=np.float64)
        return columns

    @contextmanager
    def _reading(self) -> Iterator[None]:
        import pyarrow as pa

        try:
            yield
        except MemoryError:
            raise
        except (OSError, KeyError, UnicodeError, pa.ArrowException) as error:
            raise SimeqError(f"{self._damage} and run again.") from error
