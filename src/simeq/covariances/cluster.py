"""Errors that are correlated within clusters, in any number of ways."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from simeq.covariances.nesting import Nesting, free_levels
from simeq.data.categories.levels import Coder, Collector, Levels
from simeq.moments.passes.groups import GroupSums, by_function, merged, stacked_scores, sum_by
from simeq.moments.passes.spool import Spool
from simeq.moments.passes.stream import RowBlock
from simeq.moments.passes.sums import Passes, RowFunction, add_up, outer
from simeq.moments.passes.tasks import Meat
from simeq.shared.arrays import Array, Indices
from simeq.shared.parallel import map_in_order
from simeq.shared.settings import Covariance

_MOST_WAYS = 6  # each further way doubles the passes


@dataclass(frozen=True)
class ClusterSums:
    """One way's sums over some rows, such as a shard's."""

    labels: Levels
    sums: Array  # scores × clusters
    ends: tuple[int, ...]  # of each function's scores
    owners: tuple[Indices | None, ...]  # as in `Nesting`, by position among `labels`


def parse(arguments: Sequence[str]) -> dict[str, Any] | None:
    return {"clusters": tuple(arguments)} if 0 < len(set(arguments)) == len(arguments) <= _MOST_WAYS else None


def meats(passes: Passes, covariance: Covariance, functions: Sequence[RowFunction]) -> list[Meat]:
    """Σ over clusters of the outer product of the scores' sum.

    Several ways add the sums over the cells of each odd number of them, and subtract those of each even number:
    V₁ + V₂ − V₁₂ for two (Cameron, Gelbach and Miller, 2011).
    """
    if len(covariance.clusters) == 1:
        return _one_way(shard_sums(passes, covariance, functions))
    spool = passes.spool(covariance.clusters)
    ways = [
        _summed(lambda work: map_in_order(work, (block for block, _ in spool.blocks())), way, functions)
        for way in range(len(covariance.clusters))
    ]
    matrices = add_up([outer(part) for part in by_function(sums, ends)] for (_, sums), ends, _ in ways)
    for size in range(2, len(ways) + 1):
        for subset in combinations(range(len(ways)), size):
            cells = _over_cells(spool, subset, functions)
            matrices = [total - (-1) ** size * part for total, part in zip(matrices, cells, strict=True)]
    counts = tuple(len(clusters) for (clusters, _), _, _ in ways)
    return [Meat(matrix, min(counts), free_levels([n.owners for _, _, n in ways]), counts) for matrix in matrices]


def shard_sums(passes: Passes, covariance: Covariance, functions: Sequence[RowFunction]) -> ClusterSums:
    stream = passes.stream
    (clusters, sums), ends, nesting = _summed(lambda work: stream.map(work, covariance.clusters), 0, functions)
    owners = tuple(None if o is None else np.where(o < 0, -1, np.searchsorted(clusters, o)) for o in nesting.owners)
    return ClusterSums(stream.levels(covariance.clusters[0])[clusters], sums, tuple(ends), owners)


def merge_sums(parts: Callable[[], Iterable[ClusterSums]]) -> list[Meat]:
    collector, nesting, ends = Collector(), Nesting(), tuple[int, ...]()
    for part in parts():
        collector.add(part.labels)
        ends = part.ends
    coder = Coder(collector.levels())

    def recoded() -> Iterator[GroupSums]:
        for part in parts():
            positions = coder.positions(part.labels)
            nesting.add_owners([None if o is None else np.where(o < 0, -1, positions[o]) for o in part.owners])
            yield positions, part.sums

    return _one_way(ClusterSums(coder.levels, merged(recoded())[1], ends, tuple(nesting.owners)))


def _one_way(whole: ClusterSums) -> list[Meat]:
    count, nested = len(whole.labels), free_levels([whole.owners])
    are_all_nested = all(owners is not None for owners in whole.owners)
    return [
        Meat(outer(sums), count, nested, (count,), by_cluster=sums.T, are_all_nested=are_all_nested)
        for sums in by_function(whole.sums, whole.ends)
    ]


def _summed(
    blocks: Callable[[Callable[[RowBlock], Any]], Iterator[Any]], way: int, functions: Sequence[RowFunction]
) -> tuple[GroupSums, list[int], Nesting]:
    nesting, ends = Nesting(), list[int]()

    def work(block: RowBlock) -> tuple[GroupSums, RowBlock]:
        scores, ends[:] = stacked_scores(functions, block)
        return sum_by(block.clusters[way], scores), block

    def noted() -> Iterator[GroupSums]:
        for sums, block in blocks(work):
            nesting.add(block.clusters[way], block.effects)
            yield sums

    return merged(noted()), ends, nesting


def _over_cells(spool: Spool, ways: Sequence[int], functions: Sequence[RowFunction]) -> list[Array]:
    """Cells may be nearly as many as rows, so the rows come cell by cell, and no cell's sum is kept."""
    cells = np.zeros(len(spool), dtype=np.int64)
    for way in ways:
        cells = np.unique(cells << 32 | spool.clusters[way], return_inverse=True)[1]

    def work(item: tuple[RowBlock, int]) -> list[Array]:
        block, _ = item
        assert block.clock is not None
        scores, ends = stacked_scores(functions, block)
        return [outer(part) for part in by_function(sum_by(block.clock, scores)[1], ends)]

    return add_up(map_in_order(work, spool.blocks(cells)))
