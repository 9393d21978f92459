"""A few columns of the whole sample in memory, for the methods that leave rows out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from simeq.catalogue.code import load
from simeq.catalogue.covariances import ROW_BY_ROW, Clocked
from simeq.data.categories.levels import Levels
from simeq.errors import Unavailable
from simeq.moments.kernel import block_rows
from simeq.moments.passes.stream import RowBlock, Stream
from simeq.moments.passes.sums import Passes
from simeq.moments.passes.tasks import Meat
from simeq.shared.arrays import Array, Indices
from simeq.shared.settings import Covariance

Result = TypeVar("Result")
_MOST_REPEATED = 20_000_000


@dataclass(frozen=True)
class HeldRows:
    """A row with a frequency weight is here that many times."""

    values: Array  # rows × the vectors asked for; weighted, and net of the absorbed effects
    raw: Array  # rows × the combinations of columns asked for; weighted, with the effects still in them
    roots: Array  # of the weights
    effects: tuple[Indices, ...]
    slopes: tuple[Array, ...]  # the variables of the last of the effects
    judges: tuple[Indices, ...]  # the codes of the instruments that have no columns
    labels: tuple[Indices, ...]  # the codes that the covariance reads
    clock: Indices | None
    covariance: Covariance
    source: Stream

    def __len__(self) -> int:
        return len(self.roots)

    def only(self, rows: Any) -> "HeldRows":
        by_row = {name: getattr(self, name)[rows] for name in ("values", "raw", "roots")}
        several = ("effects", "slopes", "judges", "labels")
        by_row |= {name: tuple(part[rows] for part in getattr(self, name)) for name in several}
        return replace(self, clock=None if self.clock is None else self.clock[rows], **by_row)

    @cached_property
    def absorbed(self) -> Any:
        """The `Projection` on the absorbed effects."""
        return self._projection(())

    @cached_property
    def with_judges(self) -> Any:
        return self._projection(self.judges) if self.judges else self.absorbed

    def meat(self, scores: Array) -> Meat:
        """Of scores × rows, as `Rows` would give it; row by row under a constant variance."""
        covariance = Covariance(ROW_BY_ROW) if self.covariance.assumes_constant_variance else self.covariance
        assert covariance.row.meats is not None
        (meat,) = load(covariance.row.meats)(Passes(_Scores(self, scores)), covariance, [np.asarray])
        return meat.inflated(covariance, len(self), self.absorbed.rank)

    def _projection(self, more: Sequence[Indices]) -> Any:
        from simeq.moments.absorbed.projection import Dummies, Projection

        count = len(self.effects) - len(self.slopes)
        dummies = [Dummies(codes, self.roots) for codes in (*self.effects[:count], *more)]
        for codes, variable in zip(self.effects[count:], self.slopes, strict=True):
            means = np.bincount(codes, variable) / np.maximum(np.bincount(codes), 1)
            rest = variable - means[codes]
            dummies.append(Dummies(codes, self.roots * np.where(abs(rest) > 1e-12 * abs(variable), rest, 0), True))
        return Projection(len(self), dummies)


def hold(stream: Stream, covariance: Covariance, recipe: Array, raw: Array) -> HeldRows:
    """`recipe` and `raw` turn a block's values, net of the effects and not, into what is asked for."""

    def work(block: RowBlock) -> tuple[Any, ...]:
        ones = np.ones(block.values.shape[1])
        return (
            (recipe @ block.values).T,
            block.with_effects(raw).T,
            ones if block.roots is None else block.roots,
            block.effects,
            block.slopes,
            block.judges,
            block.clusters,
            block.clock,
            block.counts,
        )

    *parts, counts = map(_joined, zip(*stream.map(work, covariance.columns, covariance.row.clock), strict=True))
    held = HeldRows(*parts, covariance, stream)  # type: ignore[call-arg]
    if counts is not None and counts.sum() > _MOST_REPEATED:
        raise Unavailable(f"it leaves out one counted row at a time, and they are more than {_MOST_REPEATED:,}")
    return held if counts is None else held.only(np.repeat(np.arange(len(counts)), counts.astype(np.int64)))


def _joined(parts: Sequence[Any]) -> Any:
    if isinstance(parts[0], tuple):
        return tuple(map(np.concatenate, zip(*parts, strict=True)))
    return None if parts[0] is None else np.concatenate(parts)


@dataclass(frozen=True)
class _Scores:
    """Scores in memory, as a stream."""

    held: HeldRows
    scores: Array

    def map(
        self, work: Callable[[RowBlock], Result], clusters: tuple[str, ...] = (), clock: Clocked = ""
    ) -> Iterator[Result]:
        held, size = self.held, block_rows(len(self.scores))
        for start in range(0, len(held), size):
            rows = slice(start, start + size)
            labels, effects = (tuple(codes[rows] for codes in each) for each in (held.labels, held.effects))
            yield work(
                RowBlock(self.scores[:, rows], labels, None if held.clock is None else held.clock[rows], effects)
            )

    def levels(self, name: str) -> Levels:
        return self.held.source.levels(name)
