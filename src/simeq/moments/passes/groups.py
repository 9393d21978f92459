"""Sums of scores by group: by cluster, by period or by place."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from simeq.moments.passes.stream import RowBlock
from simeq.moments.passes.sums import RowFunction
from simeq.shared.arrays import Array, Indices

GroupSums = tuple[Indices, Array]  # the groups in order, and scores × groups
_PENDING = 1 << 23  # numbers that wait to be merged


def stacked_scores(functions: Sequence[RowFunction], block: RowBlock) -> tuple[Array, list[int]]:
    """All the functions' scores, added up over the repeats of a row; and where each function's end."""
    parts = [function(block.values) for function in functions]
    scores = parts[0] if len(parts) == 1 else np.vstack(parts)
    return scores if block.counts is None else scores * block.counts, np.cumsum([len(p) for p in parts]).tolist()


def sum_by(keys: Indices, scores: Array) -> GroupSums:
    if (keys[1:] < keys[:-1]).any():
        order = np.argsort(keys, kind="stable")
        keys, scores = keys[order], scores.take(order, axis=1)
    starts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
    return keys[starts], np.add.reduceat(scores, starts, axis=1)


def merged(parts: Iterable[GroupSums]) -> GroupSums:
    """In memory that grows with the groups, and not with the parts."""
    waiting: list[GroupSums] = []
    for part in parts:
        waiting.append(part)
        if sum(sums.size for _, sums in waiting[1:]) > max(_PENDING, waiting[0][1].size):
            waiting = [_joined(waiting)]
    return _joined(waiting)


def sums_by_key(
    blocks: Callable[[Callable[[RowBlock], Any]], Iterator[Any]],
    key: Callable[[RowBlock], Indices],
    functions: Sequence[RowFunction],
) -> tuple[Indices, list[Array]]:
    """The distinct keys, and each function's sums. `blocks` makes the pass."""
    ends: list[int] = []

    def work(block: RowBlock) -> GroupSums:
        scores, ends[:] = stacked_scores(functions, block)
        return sum_by(key(block), scores)

    keys, sums = merged(blocks(work))
    return keys, list(by_function(sums, ends))


def by_function(sums: Array, ends: Sequence[int]) -> Iterator[Array]:
    return (sums[start:stop] for start, stop in zip([0, *ends], ends, strict=False))


def _joined(parts: Sequence[GroupSums]) -> GroupSums:
    return sum_by(np.concatenate([keys for keys, _ in parts]), np.hstack([sums for _, sums in parts]))
