"""Errors that are correlated within clusters, in one way or two."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from simeq.moments.passes.spool import Spool
from simeq.moments.passes.stream import RowBlock, Stream
from simeq.moments.passes.sums import Passes, RowFunction, add_up, outer
from simeq.moments.passes.tasks import Meat
from simeq.shared.arrays import Array, Indices
from simeq.shared.parallel import map_in_order
from simeq.shared.settings import Covariance

_GroupSums = tuple[Indices, list[Array]]


def parse(arguments: Sequence[str]) -> dict[str, Any] | None:
    return {"clusters": tuple(arguments)} if len(set(arguments)) == len(arguments) in (1, 2) else None


def meats(passes: Passes, covariance: Covariance, functions: Sequence[RowFunction]) -> list[Meat]:
    """Σ over clusters of the outer product of the scores' sum."""
    if len(covariance.clusters) == 1:
        return _one_way(passes.stream, covariance.clusters[0], functions)
    return _two_way(passes.sorted_by(_pair_key, covariance.clusters), functions)


def _one_way(stream: Stream, column: str, functions: Sequence[RowFunction]) -> list[Meat]:
    def work(block: RowBlock) -> tuple[_GroupSums, RowBlock]:
        groups, order, starts = _grouped(block.clusters[0])
        scores = _repeated(functions, block, order)
        return (groups, [np.add.reduceat(each, starts, axis=1) for each in scores]), block

    clusters = _Clusters()
    for sums, block in stream.map(work, clusters=(column,)):
        clusters.add(sums, block.clusters[0], block.effects)
    count, nested = clusters.count, _nested([clusters])
    return [Meat(sums.T @ sums, count, nested, (count,), by_cluster=sums) for sums in clusters.sums()]


def _pair_key(block: RowBlock) -> Indices:
    return block.clusters[0].astype(np.int64) << 32 | block.clusters[1]


def _two_way(spool: Spool, functions: Sequence[RowFunction]) -> list[Meat]:
    """V₁ + V₂ − V₁₂ (Cameron, Gelbach and Miller, 2011)."""

    def work(item: tuple[RowBlock, int]) -> tuple[list[_GroupSums], list[Array], RowBlock]:
        block, _ = item
        scores = list(_repeated(functions, block, slice(None)))
        first, second, (_, cells) = (_group_sums(codes, scores) for codes in (*block.clusters, _pair_key(block)))
        return [first, second], [outer(cell) for cell in cells], block

    ways = [_Clusters(), _Clusters()]

    def intersections() -> Iterator[list[Array]]:
        for sums, cells, block in map_in_order(work, spool.blocks()):
            for way, part, codes in zip(ways, sums, block.clusters, strict=True):
                way.add(part, codes, block.effects)
            yield cells

    both = add_up(intersections())
    counts = tuple(way.count for way in ways)
    return [
        Meat(first + second - shared, min(counts), _nested(ways), counts)
        for first, second, shared in zip(ways[0].matrices(), ways[1].matrices(), both, strict=True)
    ]


class _Clusters:
    """Running sums of scores by cluster, and which absorbed effects stay inside one cluster."""

    def __init__(self) -> None:
        self._sums: list[Array] = []
        self._seen = np.zeros(0, dtype=bool)
        self._owners: dict[int, Indices] = {}  # by effect: each level's cluster, plus one
        self._crossing: set[int] = set()

    def add(self, sums: _GroupSums, codes: Indices, effects: tuple[Indices, ...]) -> None:
        groups, parts = sums
        self._seen = _grown(self._seen, groups[-1] + 1)
        self._seen[groups] = True
        self._sums = [_grown(total, groups[-1] + 1) for total in self._sums or [part.T[:0] for part in parts]]
        for total, part in zip(self._sums, parts, strict=True):
            total[groups] += part.T
        for index, levels in enumerate(effects):
            if index not in self._crossing:
                owners = self._owners[index] = _grown(self._owners.get(index, np.zeros(0, int)), levels.max() + 1)
                new = owners[levels] == 0
                owners[levels[new]] = codes[new] + 1
                if (owners[levels] != codes + 1).any():
                    self._crossing.add(index)

    @property
    def count(self) -> int:
        return int(self._seen.sum())

    @property
    def effects(self) -> dict[int, int]:
        """The number of levels of each effect that is nested, and 0 for the others."""
        return {i: 0 if i in self._crossing else int(np.count_nonzero(o)) for i, o in self._owners.items()}

    def sums(self) -> list[Array]:
        return [total[: len(self._seen)][self._seen[: len(total)]] for total in self._sums]

    def matrices(self) -> list[Array]:
        return [total.T @ total for total in self._sums]


def _nested(ways: Sequence[_Clusters]) -> int:
    levels = [max(way.effects[index] for way in ways) for index in ways[0].effects]
    # An effect that is not nested still has a constant to pay for, which the nested ones had shared with it.
    return sum(levels) - (0 if all(levels) else sum(count > 0 for count in levels))


def _grown(array: np.ndarray, length: int) -> np.ndarray:
    if length <= len(array):
        return array
    larger = np.zeros((max(length, len(array) * 3 // 2), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def _grouped(codes: Indices) -> tuple[Indices, Indices | slice, Indices]:
    """The distinct codes, the order that sorts the rows by code, and where each code then starts."""
    order = np.argsort(codes, kind="stable") if (codes[1:] < codes[:-1]).any() else slice(None)
    starts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    return codes[order][starts], order, starts


def _in_order(values: Array, order: Indices | slice) -> Array:
    return values if isinstance(order, slice) else values.take(order, axis=1)


def _repeated(functions: Sequence[RowFunction], block: RowBlock, order: Indices | slice) -> Iterator[Array]:
    """Each function's scores, added up over the repeats of a row."""
    values = _in_order(block.values, order)
    return (f(values) if block.counts is None else f(values) * block.counts[order] for f in functions)


def _group_sums(codes: Indices, scores: Sequence[Array]) -> _GroupSums:
    groups, order, starts = _grouped(codes)
    sums = np.add.reduceat(_in_order(np.vstack(scores), order), starts, axis=1)
    return groups, np.split(sums, np.cumsum([len(s) for s in scores])[:-1])
