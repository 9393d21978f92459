"""A pass over the rows as a job for each shard, and the merging of those jobs' sums.

Tasks are repeatable, so each job runs them up to their next pass, sums its own rows, and stops. The last job runs them
once more and finds its answers ready. It takes an answer only if the question was the same, and else reads the rows.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simeq.catalogue.code import load
from simeq.catalogue.covariances import Clocked
from simeq.moments.passes.stream import RowBlock, Stream
from simeq.moments.passes.tasks import Meat
from simeq.shared.arrays import Array
from simeq.shared.settings import Covariance


@dataclass(frozen=True)
class Question:
    """What some scores are made of."""

    vectors: Array
    widths: tuple[int, ...]  # of each part's instruments; for the vectors' fourth moments, a zero and their reach

    def __eq__(self, other: object) -> bool:
        """Up to the rounding of another processor, which may also have chosen another basis."""
        if not isinstance(other, Question) or (self.widths, self.vectors.shape) != (other.widths, other.vectors.shape):
            return False
        gaps = np.linalg.norm(self.vectors - other.vectors, axis=0)
        return bool((gaps <= 1e-11 * np.linalg.norm(self.vectors, axis=0)).all())


@dataclass(frozen=True)
class ShardSums:
    covariance: Covariance
    questions: tuple[Question, ...]
    sums: Any  # what the covariance's `shard_sums` gave; None if the shard has no row in the sample
    n_rows: int


@dataclass(frozen=True)
class Answers:
    covariance: Covariance
    questions: tuple[Question, ...]
    meats: tuple[Meat, ...]


class NoRows(Exception):
    """The shard has no row in the sample."""


class CountingStream:
    def __init__(self, stream: Stream) -> None:
        self._stream, self.levels, self.n_rows = stream, stream.levels, 0

    def map(
        self, work: Callable[[RowBlock], Any], clusters: tuple[str, ...] = (), clock: Clocked = ""
    ) -> Iterator[Any]:
        for count, result in self._stream.map(lambda block: (block.values.shape[1], work(block)), clusters, clock):
            self.n_rows += count
            yield result
        if not self.n_rows:
            raise NoRows


def merge_shard_sums(shards: Callable[[], Iterable[Sequence[ShardSums]]], n_rows: int) -> list[Answers]:
    """`shards` loads one shard's sums after another, so that memory does not grow with their number."""
    first: Sequence[ShardSums] | None = None
    counted = 0
    for parts in shards():
        first = parts if first is None else first
        if [(each.covariance, each.questions) for each in parts] != [
            (each.covariance, each.questions) for each in first
        ]:
            return []
        counted += parts[0].n_rows if parts else 0
    if not first or counted != n_rows:
        return []

    def merged(index: int, part: ShardSums) -> Answers:
        assert part.covariance.row.merge_sums is not None
        meats = load(part.covariance.row.merge_sums)(lambda: (s[index].sums for s in shards() if s[index].n_rows))
        return Answers(part.covariance, part.questions, tuple(meats))

    return [merged(index, part) for index, part in enumerate(first)]
