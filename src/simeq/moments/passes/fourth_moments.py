"""The meat of the products of every two columns. That of any `Scores` is a contraction of it, and needs no pass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate, combinations_with_replacement, pairwise
from typing import Any

import numpy as np

from simeq.moments.passes.tasks import Meat, Scores
from simeq.shared.arrays import Array, Indices

_BAND, _STRIP = 4, 1024  # of columns; of rows
_REQUESTS = 64  # contracted in one product, since thin ones only wait for memory


def pairwise_products(rows: Array, room: Array | None = None) -> Array:
    """In the order of the upper triangle's rows."""
    count = len(rows)
    products = np.empty((_triangle(count), rows.shape[1])) if room is None else room[:, : rows.shape[1]]
    start = 0
    for index, row in enumerate(rows):
        np.multiply(rows[index:], row, out=products[start : start + count - index])
        start += count - index
    return products


@dataclass(frozen=True)
class PairwiseProducts:
    """As a function of a block's values."""

    recipe: Array

    def __call__(self, values: Array) -> Array:
        return pairwise_products(self.recipe @ values)

    def squared(self, values: Array) -> Array:
        """Σ sₜsₜ′. A product of four columns is the same in any order, so little more than i ≤ j ≤ k ≤ l is summed."""
        count = len(self.recipe)
        # Fresh arrays for every strip would cost more than the products that fill them.
        room, band_room = np.empty((_triangle(count), _STRIP)), np.empty((_BAND * count, _STRIP))
        sums = [np.zeros((_triangle(high) - _triangle(low), _triangle(count - low))) for low, high in _bands(count)]
        for start in range(0, values.shape[1], _STRIP):
            rows = self.recipe @ values[:, start : start + _STRIP]
            later = pairwise_products(rows, room)
            for (low, high), total in zip(_bands(count), sums, strict=True):
                earlier, first = band_room[: len(total), : rows.shape[1]], 0
                for j in range(low, high):
                    np.multiply(rows[: j + 1], rows[j], out=earlier[first : first + j + 1])
                    first += j + 1
                total += earlier @ later[-total.shape[1] :].T
        return np.concatenate([total.ravel() for total in sums])[_places(count)]


class Contraction:
    """`basis` has the columns whose products were summed."""

    def __init__(self, moments: Meat, basis: Array, has_independent_rows: bool) -> None:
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


def _bands(count: int) -> list[tuple[int, int]]:
    return list(pairwise([*range(0, count, _BAND), count]))


@cache
def _places(count: int) -> Indices:
    """For every two pairs of columns, where `squared` has summed their product."""
    first, second = (each.astype(np.int32) for each in np.triu_indices(count))
    i, j, k, last = np.sort(np.stack(np.broadcast_arrays(first[:, None], second[:, None], first, second), -1)).T
    sizes = [(_triangle(high) - _triangle(low)) * _triangle(count - low) for low, high in _bands(count)]
    low = j // _BAND * _BAND
    width = _triangle(count - low)
    row = _triangle(j) - _triangle(low) + i
    column = width - _triangle(count - k) + last - k
    return np.cumsum([0, *sizes])[j // _BAND] + row * width + column
