"""The rows behind a factor, as the later passes see them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeVar

from simeq.shared.arrays import Array, Indices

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
