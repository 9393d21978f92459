"""The meat of the products of every two columns. That of any `Scores` is a contraction of it, and needs no pass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate, combinations_with_replacement, pairwise
from typing import Any

import numpy as np

from simeq.moments.algebra import independent, lengths
from simeq.moments.passes.tasks import Meat, Scores
from simeq.shared.arrays import Array, Indices, Mask

_BAND, _STRIP = 4, 1024  # of columns; of rows
_OUTSIDE = 1e-11  # of a vector's length: rounding
_REQUESTS = 64  # contracted in one product, since thin ones only wait for memory


def pairwise_products(rows: Array, room: Array | None = None) -> Array:
    """In the order of the upper triangle's rows."""
    count = len(rows)
    products = (
        np.empty((_triangle(count), rows.shape[1])) if room is None else room[: _triangle(count), : rows.shape[1]]
    )
    start = 0
    for index, row in enumerate(rows):
        np.multiply(rows[index:], row, out=products[start : start + count - index])
        start += count - index
    return products


@dataclass(frozen=True)
class Reach:
    """Which products of four columns are summed. Called on rows, it gives the products of every two.

    A grid's residuals lie in the span of the first `residuals` columns, and all that its tests use in that of the first
    `partialled`. So a product is needed only if it has two of the former, or four of the latter: about half of them.
    """

    basis: Array  # orthonormal, of the frame
    residuals: int
    partialled: int

    @classmethod
    def whole(cls, basis: Array) -> "Reach":
        return cls(basis, basis.shape[1], basis.shape[1])

    @classmethod
    def around(cls, basis: Array, controls: Array, terms: Array) -> "Reach":
        """For equations that all have these `controls`, and no others than these `terms`."""
        columns = basis.T @ np.hstack([controls, terms])
        kept = independent(columns)
        first, rank = int(kept[: controls.shape[1]].sum()), int(kept.sum())
        rotation = np.linalg.qr(columns[:, kept], mode="complete")[0]
        return cls(basis @ np.roll(rotation, -first, axis=1), rank - first, basis.shape[1] - first)

    def __call__(self, rows: Array) -> Array:
        return pairwise_products(rows)

    def covers(self, requests: Sequence[Scores]) -> bool:
        if self.residuals == self.basis.shape[1] or not requests:
            return True
        residuals = np.array([u for request in requests for _, u in request.parts]).T
        starts = np.cumsum([0, *(len(request.parts) for request in requests[:-1])])
        is_plain = np.logical_and.reduceat(self._within(residuals, self.residuals), starts)
        others = [
            v for request, plain in zip(requests, is_plain, strict=True) if not plain for p in request.parts for v in p
        ]
        return not others or bool(self._within(np.column_stack(others), self.partialled).all())

    def _within(self, vectors: Array, count: int) -> Mask:
        return lengths(self.basis[:, count:].T @ vectors) <= _OUTSIDE * lengths(vectors)


@dataclass(frozen=True)
class Summed:
    reach: Reach
    moments: Meat


@dataclass(frozen=True)
class PairwiseProducts:
    """As a function of a block's values."""

    recipe: Array
    residuals: int
    partialled: int

    def __call__(self, values: Array) -> Array:
        return pairwise_products(self.recipe @ values)

    def squared(self, values: Array) -> Array:
        """Σ sₜsₜ′ within the reach. A product is the same in any order, so little more than i ≤ j ≤ k ≤ l is summed."""
        count, first = len(self.recipe), self.residuals
        bands = _bands(count, first, self.partialled)
        # Fresh arrays for every strip would cost more than the products that fill them.
        room, band_room = np.empty((_triangle(count), _STRIP)), np.empty((_BAND * count, _STRIP))
        sums = [np.zeros((_triangle(high) - _triangle(low), _triangle(end - low))) for low, high, end in bands]
        for start in range(0, values.shape[1], _STRIP):
            rows = self.recipe @ values[:, start : start + _STRIP]
            for (low, high, end), total in zip(bands, sums, strict=True):
                if low in (0, first):
                    later = pairwise_products(rows[low:end], room)
                earlier, place = band_room[: len(total), : rows.shape[1]], 0
                for j in range(low, high):
                    np.multiply(rows[: j + 1], rows[j], out=earlier[place : place + j + 1])
                    place += j + 1
                total += earlier @ later[-total.shape[1] :].T
        return np.concatenate([*(total.ravel() for total in sums), [0.0]])[_places(count, first, self.partialled)]


class Contraction:
    def __init__(self, summed: Summed, has_independent_rows: bool) -> None:
        moments, basis = summed.moments, summed.reach.basis
        self._moments, self._basis, rank = moments, basis, basis.shape[1]
        self._upper, place = np.triu_indices(rank), np.zeros((rank, rank), dtype=np.intp)
        place[self._upper] = np.arange(_triangle(rank))
        self._place = place = np.maximum(place, place.T)
        # With independent rows all four columns are of one row, so they may be paired as they are.
        self._by_residuals = (
            None
            if has_independent_rows
            else moments.matrix[place[:, None, :, None], place[None, :, None, :]].reshape(rank**2, -1)
        )

    def _of_all_columns(self, pairs: Array) -> Array:
        """For each pair of residuals: the covariance of the columns times one with the columns times the other."""
        u, v = pairs.swapaxes(0, 1)
        if self._by_residuals is None:
            i, j = self._upper
            return ((u[:, i] * v[:, j] + (i != j) * u[:, j] * v[:, i]) @ self._moments.matrix).take(self._place, 1)
        return ((u[:, :, None] * v[:, None]).reshape(len(u), -1) @ self._by_residuals).reshape(-1, *self._place.shape)

    def meats(self, requests: Sequence[Scores]) -> Iterator[Meat]:
        for start in range(0, len(requests), _REQUESTS):
            some = requests[start : start + _REQUESTS]
            chosen = [[(self._basis.T @ b, u @ self._basis) for b, u in request.parts] for request in some]
            pairs = [(u, v) for parts in chosen for (_, u), (_, v) in combinations_with_replacement(parts, 2)]
            wholes = iter(self._of_all_columns(np.array(pairs)))
            for parts in chosen:
                edges = list(accumulate((b.shape[1] for b, _ in parts), initial=0))
                spans = [(b, slice(*ends)) for (b, _), ends in zip(parts, pairwise(edges), strict=True)]
                matrix = np.empty((edges[-1], edges[-1]))
                for (first, rows), (second, columns) in combinations_with_replacement(spans, 2):
                    matrix[rows, columns] = block = first.T @ next(wholes) @ second
                    matrix[columns, rows] = block.T
                yield replace(self._moments, matrix=matrix)


def _triangle(size: Any) -> Any:
    """The entries in a triangle of this order, or of each of these."""
    return size * (size + 1) // 2


def _bands(count: int, residuals: int, partialled: int) -> list[tuple[int, int, int]]:
    """The ranges of j, each with the end of the range of l."""
    runs = ((0, residuals, count), (residuals, partialled, partialled))
    return [(*band, end) for start, stop, end in runs for band in pairwise([*range(start, stop, _BAND), stop])]


@cache
def _places(count: int, residuals: int, partialled: int) -> Indices:
    """For every two pairs of columns, where `squared` has summed their product; −1 beyond the reach."""
    first, second = (each.astype(np.int32) for each in np.triu_indices(count))
    i, j, k, last = np.sort(np.stack(np.broadcast_arrays(first[:, None], second[:, None], first, second), -1)).T
    by_j, start = np.zeros((3, count), dtype=np.int64), 0
    for low, high, end in _bands(count, residuals, partialled):
        by_j[:, low:high] = np.c_[[start, low, end]]
        start += (_triangle(high) - _triangle(low)) * _triangle(end - low)
    starts, lows, ends = by_j[:, j]
    width = _triangle(ends - lows)
    row, column = _triangle(j) - _triangle(lows) + i, width - _triangle(ends - k) + last - k
    return np.where(last < ends, starts + row * width + column, -1)
