"""Shards as one table."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simeq.data.evaluate import evaluate
from simeq.data.levels import Coder, Collector
from simeq.data.source import Batch, Column, ColumnInfo, Labels, Source
from simeq.errors import SimeqError, suggestion
from simeq.study.tree import Node

_ROWS = 1 << 18


@dataclass(frozen=True)
class Piece:
    """Some consecutive rows of one shard, not yet loaded."""

    shard: int
    start: int  # the position of its first row in the table
    length: int
    load: Callable[[], Batch]

    @property
    def rows(self) -> slice:
        return slice(self.start, self.start + self.length)


class Table:
    def __init__(self, sources: Sequence[Source]) -> None:
        self.sources = sources
        self.edges = np.cumsum([0, *(source.n_rows for source in sources)])
        self._columns: dict[str, ColumnInfo] = {}

    @property
    def n_rows(self) -> int:
        return int(self.edges[-1])

    def column(self, name: str) -> ColumnInfo:
        """What a column holds. It is a fault to use one that is unreadable, or that differs between shards."""
        if name not in self._columns:
            by_kind: dict[str, tuple[str, ColumnInfo]] = {}
            for source in self.sources:
                if name not in source.columns:
                    raise SimeqError(f'{source.name} has no column "{name}".{suggestion(name, source.columns)}')
                info = source.columns[name]
                if info.fault:
                    raise SimeqError(info.fault)
                by_kind.setdefault(info.kind, (source.name, info))
            if "number" in by_kind and "text" in by_kind:
                raise SimeqError(
                    f'column "{name}" holds numbers in {by_kind["number"][0]} and text in {by_kind["text"][0]}. '
                    "Correct the file, or list the column under the dataset's `text` key if it holds labels."
                )
            infos = [source.columns[name] for source in self.sources]
            self._columns[name] = replace(
                (by_kind.get("number") or by_kind.get("text") or by_kind["empty"])[1],
                is_single=any(info.is_single for info in infos),
                is_half=any(info.is_half for info in infos),
                is_typed_text=any(info.is_typed_text for info in infos),
            )
        return self._columns[name]

    def plain(self, tree: Node) -> ColumnInfo | None:
        """The column that a tree merely renames or lags, if it does no more."""
        while tree.kind == "derived":
            tree = tree.arguments[0]
        return self.column(str(tree.value)) if tree.kind == "column" else None

    def pieces(self, names: Iterable[str], rows: int) -> Iterator[Piece]:
        wanted = sorted(set(names))
        textual = [name for name in wanted if self.column(name).kind == "text"]
        for shard, source in enumerate(self.sources):
            start = int(self.edges[shard])
            blank = [name for name in textual if source.columns[name].kind == "empty"]
            for length, load in source.batches(wanted, rows):
                if length:
                    yield Piece(shard, start, length, _with_blank_labels(load, blank, length))
                start += length

    def whole(self, tree: Node) -> Column:
        """An unlagged expression in every row: for the few columns that lags need at hand."""
        parts = []
        for piece in self.pieces((name for name, _ in tree.leaves), _ROWS):
            batch = piece.load()
            parts.append(evaluate(tree, lambda node, batch=batch: batch[str(node.value)], piece.length))  # type: ignore[misc]
        if not any(isinstance(part, Labels) for part in parts):
            return np.concatenate([np.zeros(0), *parts])
        values = (part.values if isinstance(part, Labels) else part[np.isfinite(part)] for part in parts)
        coder = Coder(Collector({id(each): each for each in values}.values()).levels())
        return Labels(np.concatenate([coder(part) for part in parts]), coder.levels)

    def locate(self, row: int) -> str:
        shard = int(np.searchsorted(self.edges, row, side="right")) - 1
        return f"data row {row - self.edges[shard] + 1:,} of {self.sources[shard].name}"


def _with_blank_labels(load: Callable[[], Batch], names: Sequence[str], length: int) -> Callable[[], Batch]:
    """A column of text may be empty in one shard, which then reads it as numbers."""
    if not names:
        return load
    return lambda: {**load(), **dict.fromkeys(names, Labels(np.full(length, -1), np.zeros(0, dtype=object)))}
