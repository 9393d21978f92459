"""The ways to go over the rows, from which each covariance makes its sums."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from simeq.catalogue.covariances import Clocked
from simeq.moments.passes.spool import Spool
from simeq.moments.passes.stream import RowBlock, Stream
from simeq.shared.arrays import Array

RowFunction = Callable[[Array], Array]  # of a block's values, columns × rows
_STRIP = 4096  # rows whose scores stay in cache


class Passes:
    """The rows as they come, or in the order of a key."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self._spools: dict[tuple[object, ...], Spool] = {}

    def spool(self, clusters: tuple[str, ...] = (), clock: Clocked = "") -> Spool:
        if (clusters, clock) not in self._spools:
            self._spools[clusters, clock] = Spool(self.stream.map(lambda block: block, clusters, clock))
        return self._spools[clusters, clock]


def totals(stream: Stream, functions: Sequence[RowFunction]) -> list[Array]:
    def over(values: Array) -> list[Array]:
        strips = (values[:, start : start + _STRIP] for start in range(0, values.shape[1], _STRIP))
        return add_up([function(strip) for function in functions] for strip in strips)

    def work(block: RowBlock) -> list[Array]:
        if block.counts is None:
            return over(block.values)
        # A function sums over its rows and knows no weights, so each binary digit of the counts takes a turn.
        counts = block.counts.astype(np.int64)
        digits = ((2.0**bit, (counts >> bit) % 2 == 1) for bit in range(int(counts.max()).bit_length()))
        return add_up([times * s for s in over(block.values[:, rows])] for times, rows in digits if rows.any())

    return add_up(stream.map(work))


def outer(scores: Array) -> Array:
    return scores @ scores.T


def add_up(items: Iterable[list[Array]]) -> list[Array]:
    total: list[Array] = []
    for item in items:
        total = [a + b for a, b in zip(total, item, strict=True)] if total else item
    return total
