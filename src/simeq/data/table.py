"""Shards as one table."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from simeq.data.agreement import agreed
from simeq.data.categories.levels import as_text, distinct, joined
from simeq.data.categories.meaning import number_in
from simeq.data.evaluate import evaluate
from simeq.data.interpret import Interpreter, unwrapped
from simeq.data.precision import restored, shortest
from simeq.data.shard import Shard
from simeq.data.source import Batch, Column, ColumnInfo, Labels, Source, split_key, view_key
from simeq.errors import SimeqError
from simeq.shared.tree import Node

Use = Literal["values", "labels", "term", "times"]  # the methods of `Interpreter`
_Maker = Callable[[Batch, int], Column]  # a column from a shard's batch and its length
_ROWS = 1 << 18
_MOST_SORTED = 50_000  # more labels than this are left in the order of their text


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
    """`like` is the table of a fitted model, whose levels and step of time these rows are to share."""

    def __init__(self, sources: Sequence[Source], like: "Table | None" = None) -> None:
        self.sources, self.like = _as_one(sources), like
        self.edges = np.cumsum([0, *(source.n_rows for source in sources)])
        self._all = self.sources  # which say what the columns are
        self._stored: dict[str, ColumnInfo] = {}
        self._columns: dict[str, ColumnInfo] = {}
        self._trees: dict[tuple[Node, Use], Node] = {}

    @property
    def n_rows(self) -> int:
        return int(self.edges[-1])

    def part(self, shard: int) -> "Table":
        """The rows of one shard, with the columns read as they are in the whole."""
        part = Table([self.sources[shard]], self.like)
        part._all, part._stored, part._trees = self._all, self._stored, self._trees
        return part

    def is_read_anew(self, shard: int, name: str) -> bool:
        """Whether a shard has other values in this column than it has by itself."""
        other_reading = getattr(self.sources[shard], "other_reading", None)
        return bool(other_reading and other_reading(name))

    def stored(self, name: str) -> ColumnInfo:
        """What the shards say of a column. It is a fault to use one that is unreadable, or differs between them."""
        if name not in self._stored:
            self._stored[name] = agreed(name, self._all)
        return self._stored[name]

    def column(self, name: str) -> ColumnInfo:
        """As `stored`, with an `order` that is empty or holds every level. That may take a pass over the column."""
        if name not in self._columns:
            self._columns[name] = replace(self.stored(name), order=self._order(name))
        return self._columns[name]

    def plain(self, tree: Node) -> ColumnInfo | None:
        """The column that a tree merely renames or lags, if it does no more."""
        tree = unwrapped(tree)
        return self.column(str(tree.value)) if tree.kind == "column" else None

    def interpret(self, tree: Node, use: Use = "values") -> Node:
        """The tree to evaluate for this use. It raises the faults of the columns that cannot be used so."""
        if (tree, use) not in self._trees:
            self._trees[tree, use] = getattr(Interpreter(self.stored), use)(tree)
        return self._trees[tree, use]

    def pieces(self, keys: Iterable[str], rows: int) -> Iterator[Piece]:
        """`keys` are names of columns, or of their views."""
        wanted = sorted(set(keys))
        for shard, source in enumerate(self.sources):
            start = int(self.edges[shard])
            recipes = {key: self._recipe(key, source) for key in wanted}
            makers = {key: maker for key, (_, maker) in recipes.items() if maker}
            for length, load in source.batches(sorted({key for key, _ in recipes.values() if key}), rows):
                if length:
                    yield Piece(shard, start, length, partial(_completed, load, makers, length) if makers else load)
                start += length

    def whole(self, tree: Node) -> Column:
        """An unlagged, interpreted expression in every row: for the few columns that lags need at hand."""
        parts = []
        for piece in self.pieces((name for name, _ in tree.leaves), _ROWS):
            batch = piece.load()
            parts.append(evaluate(tree, lambda node, batch=batch: batch[str(node.value)], piece.length))  # type: ignore[misc]
        return joined(parts)

    def locate(self, row: int) -> str:
        shard = int(np.searchsorted(self.edges, row, side="right")) - 1
        return f"data row {row - self.edges[shard] + 1:,} of {self.sources[shard].name}"

    def _recipe(self, key: str, source: Source) -> tuple[str, _Maker | None]:
        """What to ask a shard for, if anything, and how to make the column of it unless it is that column."""
        name, view = split_key(key)
        whole, own = self.stored(name), source.columns[name]
        if view == "bits":
            return "", lambda _, length: np.full(length, float(own.bits))
        if view == "offsets":
            return (key, None) if own.has_offsets else ("", lambda _, length: np.full(length, np.nan))
        if view == "labels":
            if own.is_text:
                return key, None
            level = self._levels_of(name, own)
            return name, lambda batch, _: as_text(level(batch[name])) if whole.is_text else level(batch[name])
        if whole.fault:
            raise SimeqError(whole.fault)
        if whole.kind == "text" and own.kind == "empty":  # which a shard reads as numbers
            return "", lambda _, length: Labels(np.full(length, -1), np.zeros(0, dtype=object))
        return key, None

    def _levels_of(self, name: str, own: ColumnInfo) -> Callable[[Any], Column]:
        if self.like and own.bits < self.like.stored(name).bits:
            originals = distinct(self.like.whole(self.like.interpret(Node("column", name), "labels")))
            return partial(restored, bits=own.bits, originals=originals.astype(np.float64))
        return lambda column: column if isinstance(column, Labels) else shortest(column, own.bits)

    def _order(self, name: str) -> tuple[Any, ...]:
        """Categories keep their order. Text that holds numbers or dates takes the order of those."""
        info = self.stored(name)
        if all(source.columns[name].is_category for source in self.sources):
            return info.order
        if not info.is_category and not (info.is_text and (info.kind == "number" or info.is_time)):
            return ()
        labels_key = view_key(name, "labels")
        values: dict[Any, Any] = {}  # by level, for the column as labels and as it is read otherwise
        for piece in self.pieces([labels_key] if info.fault else [labels_key, name], _ROWS):
            batch = piece.load()
            labels = as_text(batch[labels_key])
            codes, rows = np.unique(labels.codes, return_index=True)
            if max(len(codes), len(values)) > _MOST_SORTED:
                return ()
            names = labels.values[codes[codes >= 0]].tolist()
            read = map(number_in, names) if info.fault else _values_at(batch[name], rows[codes >= 0])
            values |= zip(names, read, strict=True)
        if info.kind == "text" or not all(source.columns[name].is_text for source in self.sources):
            values |= {value: value for value in values.values() if value is not None}
        rising = sorted(values, key=lambda level: (values[level] is None, values[level] or 0, str(level)))
        return tuple(dict.fromkeys([*info.order, *rising]))


def _as_one(sources: Sequence[Source]) -> Sequence[Source]:
    shards = [source for source in sources if isinstance(source, Shard)]
    if len(sources) < 2 or len(shards) < len(sources):
        return sources
    from simeq.data.decision import decided  # which loads Arrow's compute functions

    return decided(shards)


def _values_at(column: Column, rows: np.ndarray) -> list[Any]:
    if isinstance(column, Labels):
        known = [*column.values.tolist(), None]
        return [known[code] for code in column.codes[rows].tolist()]
    return [None if np.isnan(value) else value for value in column[rows].tolist()]


def _completed(load: Callable[[], Batch], makers: Mapping[str, _Maker], length: int) -> Batch:
    batch = load()
    return {**batch, **{key: make(batch, length) for key, make in makers.items()}}
