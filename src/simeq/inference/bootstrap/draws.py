"""A statistic's draws, kept so that it can be had at any null, and the p-values and sets that they give."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, pi
from typing import Any

import numpy as np

from simeq.errors import Unavailable
from simeq.inference.bootstrap.weights import Weights
from simeq.inference.weak_instruments.circle import Circle, Mesh, jumps, on_half_turn, zoomed
from simeq.inference.weak_instruments.intervals import Intervals
from simeq.shared.arrays import Array

Summary = tuple[Array, ...]  # of some draws, which are the last axis of each array
_TIE = 1e-9
_AT_ONCE = 1 << 19  # numbers in the making of some draws
_KEPT_TOGETHER, _NULLS_AT_ONCE = 1000, 8
_MOST_BYTES = 2 << 30
_SCREENED_TAIL = 50  # draws beyond the sample's statistic among those that screen, where p is at the test's size
_CLEAR = 3  # a screening p-value this many times above or below the size is on that side, but for one in 10⁸
_STEP, _WIDEST_CELL, _ZOOMS, _HALVINGS = 0.2, pi / 32, 4, 13
_SMALL_SYSTEM = 5


@dataclass(frozen=True)
class Draws:
    weights: Weights
    size: int  # of the numbers that make one draw
    summarize: Callable[[Array], Summary]  # of weights
    statistics_at: Callable[[Array], Callable[[Summary], Array]]  # of nulls, as columns; then nulls × draws
    is_two_sided: bool

    @cached_property
    def _sample(self) -> Summary:
        return self.summarize(np.ones((1, self.weights.n_clusters)))

    @cached_property
    def _kept(self) -> list[Summary]:
        if (needed := len(self.weights) * sum(part.nbytes for part in self._sample)) > _MOST_BYTES:
            raise Unavailable(f"its draws would take {needed / 2**30:.1f} GB. Give `bootstrap` a smaller number")
        return list(self._made())

    def _made(self) -> Iterator[Summary]:
        count = min(max(_AT_ONCE // self.size, 1), _KEPT_TOGETHER)
        waiting: list[Summary] = []
        for index, weights in enumerate(self.weights.batches(count), start=1):
            waiting.append(self.summarize(weights))
            if len(waiting) * count >= _KEPT_TOGETHER or index * count >= len(self.weights):
                yield tuple(np.ascontiguousarray(np.concatenate(p, axis=-1)) for p in zip(*waiting, strict=True))
                waiting = []

    def observed(self, null: Array) -> float:
        with np.errstate(all="ignore"):
            return float(self.statistics_at(null[:, None])(self._sample)[0, 0])

    def p_value(self, null: Array) -> float:
        return float(self._p_values(null[:, None], self._kept)[0])

    def screened_p_values(self, nulls: Array, level: float) -> Array:
        """From all the draws near the test's size; elsewhere from the first few, which tell the side well enough."""
        size = 1 - level
        first = self._kept[: ceil(round(_SCREENED_TAIL / size / _KEPT_TOGETHER, 6))]
        found = self._p_values(nulls, first)
        near = (size / _CLEAR < found) & (found < size * _CLEAR)
        if len(first) < len(self._kept) and near.any():
            found[near] = self._p_values(nulls[:, near], self._kept)
        return found

    def _p_values(self, nulls: Array, summaries: Sequence[Summary]) -> Array:
        found = []
        for some in np.hsplit(nulls, range(_NULLS_AT_ONCE, nulls.shape[1], _NULLS_AT_ONCE)):
            statistics, tails = self.statistics_at(some), np.zeros((2, some.shape[1]))
            with np.errstate(all="ignore"):
                observed = statistics(self._sample)
                tie = _TIE * np.maximum(np.abs(observed), 1)
                for summary in summaries:
                    excess = statistics(summary) - observed
                    tails += np.count_nonzero([excess > tie, excess < -tie], axis=2)
            found.append(2 * tails.min(axis=0) if self.is_two_sided else tails[0])
        return np.concatenate(found) / sum(summary[0].shape[-1] for summary in summaries)

    def accepted(
        self, circle: Circle, nulls_at: Callable[[Array], Array], centres: Sequence[float], error: float, level: float
    ) -> Intervals:
        """Cells grow from a fifth of the standard `error` with their distance from the `centres`. All are angles."""
        size = round(1 - level, 12)
        offsets = error * np.sinh(np.arange(_STEP / 2, np.arcsinh(_WIDEST_CELL / _STEP / error), _STEP))
        apart = [centres[0], *(centre for centre in centres[1:] if abs(centre - centres[0]) > error)]
        angles = np.r_[np.add.outer(apart, np.r_[-offsets, offsets]).ravel(), np.arange(0.01, pi, _WIDEST_CELL)]
        angles = np.unique(on_half_turn(angles))
        mesh = Mesh(np.zeros(len(angles), dtype=np.intp), angles)

        def screened(points: Mesh) -> Array:
            return self.screened_p_values(nulls_at(points.angles), level) - size

        mesh, values = zoomed(screened, mesh, screened(mesh), _ZOOMS)
        ends = jumps(lambda at: self._p_values(nulls_at(at.angles), self._kept) - size, mesh, values, _HALVINGS)
        return circle.intervals(ends, mesh.angles[0], bool(values[0] >= 0))


def solved(matrices: Array, right: Array) -> Array:
    """Many small systems, which lie along all axes but the first two. It overwrites both arguments."""
    if len(matrices) > _SMALL_SYSTEM:
        try:
            found: Any = np.linalg.solve(*(np.moveaxis(each, (0, 1), (-2, -1)) for each in (matrices, right)))
        except np.linalg.LinAlgError:
            raise Unavailable("a draw's covariance is singular") from None
        return np.moveaxis(found, (-2, -1), (0, 1))
    for row in range(len(matrices) - 1):  # LAPACK's overhead for each would be ten times this work
        multiples = (matrices[row + 1 :, row] / matrices[row, row])[:, None]
        matrices[row + 1 :, row + 1 :] -= multiples * matrices[row, row + 1 :]
        right[row + 1 :] -= multiples * right[row]
    for row in reversed(range(len(matrices))):
        right[row] /= matrices[row, row]
        right[:row] -= matrices[:row, row, None] * right[row]
    return right
