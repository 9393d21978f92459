"""One file whose columns were ingested apart, read back in batches."""

import resource
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

from simeq.data.shard import LazyColumns, Shard
from simeq.data.source import Batch, split_key
from simeq.errors import SimeqError

_SPARE_DESCRIPTORS = 256


class ColumnFiles:
    """The `Source` for what `ingest_columns` wrote. It knows the name of every column, and the values of `files`."""

    def __init__(self, outline: Path, files: Mapping[str, Path], original: Path) -> None:
        self._outline, self._files = Shard(outline, original), files
        self.name, self.n_rows, self.warnings = self._outline.name, self._outline.n_rows, self._outline.warnings
        self._part = cache(self._open)
        self.columns = LazyColumns(dict.fromkeys(self._outline.names), lambda name: self._part(name).columns[name])

    @property
    def detected(self) -> dict[str, str]:
        from simeq.data.decision import own_conventions

        found = own_conventions([self._part(name) for name in self.columns if name in self._files])
        return self._outline.detected | {key: text for key, text in found.items() if text}

    def batches(self, names: Sequence[str], rows: int) -> Iterator[tuple[int, Callable[[], Batch]]]:
        by_column: dict[str, list[str]] = {}
        for key in names:
            by_column.setdefault(split_key(key)[0], []).append(key)
        _allow_open_files(len(by_column))
        streams = [self._part(name).batches(keys, rows, len(by_column)) for name, keys in by_column.items()]
        for parts in zip(*streams or [self._outline.batches([], rows)], strict=True):
            (length,) = {length for length, _ in parts}
            yield length, partial(_joined, [load for _, load in parts])

    def _open(self, name: str) -> Shard:
        if name not in self._files:
            raise KeyError(f'column "{name}" of {self.name} was not ingested')
        part = Shard(self._files[name], self._outline.original)
        if part.n_rows != self.n_rows:
            raise SimeqError(f"{self.name} changed while it was being read. Delete {self._files[name]} and run again.")
        return part


def _joined(loaders: Sequence[Callable[[], Batch]]) -> Batch:
    return {key: column for load in loaders for key, column in load().items()}


def _allow_open_files(count: int) -> None:
    """A process may start with room for only 256. A pass and its lags may each hold every file open."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 2 * count + _SPARE_DESCRIPTORS
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard))
