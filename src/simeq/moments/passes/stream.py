"""The rows behind a factor, as the later passes see them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

import numpy as np

from simeq.moments.kernel import block_rows
from simeq.shared.arrays import Array, Indices
from simeq.shared.parallel import map_in_order

Result = TypeVar("Result")


@dataclass(frozen=True)
class RowBlock:
    values: Array  # the factor's columns × rows; weighted, and free of absorbed effects
    clusters: tuple[Indices, ...] = ()  # codes from 0
    clock: Indices | None = None  # distinct, and j less at the same unit's row j periods earlier
    effects: tuple[Indices, ...] = ()  # codes of the absorbed effects
    counts: Array | None = None  # frequency weights: how many such rows there are


class Stream(Protocol):
    def map(
        self, work: Callable[[RowBlock], Result], clusters: tuple[str, ...] = (), clock: bool = False
    ) -> Iterator[Result]:
        """One pass: `work` on each block that has rows, in order."""


@dataclass(frozen=True)
class ArrayStream:
    """Rows that are already in memory."""

    values: Array  # columns × rows
    clusters: Mapping[str, Indices] = field(default_factory=dict)
    clock: Indices | None = None  # by default, the rows are consecutive periods

    def map(
        self, work: Callable[[RowBlock], Result], clusters: tuple[str, ...] = (), clock: bool = False
    ) -> Iterator[Result]:
        width, n_rows = self.values.shape
        times = np.arange(n_rows) if self.clock is None else self.clock
        size = block_rows(width)
        parts = (slice(start, start + size) for start in range(0, n_rows, size))
        return map_in_order(
            work,
            (
                RowBlock(self.values[:, part], tuple(self.clusters[name][part] for name in clusters), times[part])
                for part in parts
            ),
        )
