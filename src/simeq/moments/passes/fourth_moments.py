"""The meat of the products of every two columns. That of any `Scores` is a contraction of it, and needs no pass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from simeq.moments.passes.tasks import Meat, Scores
from simeq.shared.arrays import Array, Indices

_BAND, _STRIP = 4, 512  # of columns; of rows
_REQUESTS = 32  # contracted in one product, since thin ones only wait for memory


def pairwise_products(rows: Array) -> Array:
    """In the order of the upper triangle's rows."""
    count = len(rows)
    products = np.empty((_triangle(count), rows.shape[1]))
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
        count, total = len(self.recipe), np.zeros(1)
        for start in range(0, values.shape[1], _STRIP):
            rows = self.recipe @ values[:, start : start + _STRIP]
            later, sums = pairwise_products(rows), []
            for low, high in _bands(count):
                earlier = np.concatenate([rows[: j + 1] * rows[j] for j in range(low, high)])
                sums.append((earlier @ later[-_triangle(count - low) :].T).ravel())
            total = total + np.concatenate(sums)
        return total[_places(count)]


def contracted(moments: Meat, basis: Array, requests: Sequence[Scores]) -> Iterator[Meat]:
    """`basis` has the columns whose products were summed."""
    first, second = np.triu_indices(basis.shape[1])
    are_distinct = (first != second)[:, None]

    def weights_of(request: Scores) -> Array:
        parts = ((basis.T @ instruments, (basis.T @ residual)[:, None]) for instruments, residual in request.parts)
        return np.hstack([b[first] * u[second] + are_distinct * b[second] * u[first] for b, u in parts])

    for start in range(0, len(requests), _REQUESTS):
        weights = [weights_of(request) for request in requests[start : start + _REQUESTS]]
        images = np.split(np.hstack(weights).T @ moments.matrix, np.cumsum([each.shape[1] for each in weights])[:-1])
        yield from (replace(moments, matrix=image @ each) for image, each in zip(images, weights, strict=True))


def _triangle(size: Any) -> Any:
    """The entries in a triangle of this order, or of each of these."""
    return size * (size + 1) // 2


def _bands(count: int) -> list[tuple[int, int]]:
    return list(pairwise([*range(0, count, _BAND), count]))


@cache
def _places(count: int) -> Indices:
    """For every two pairs of columns, where `squared` has summed their product."""
    first, second = (each.astype(np.int32) for each in np.triu_indices(count))
    i, j, k, last = np.sort(np.broadcast_arrays(first[:, None], second[:, None], first, second), axis=0)
    sizes = [(_triangle(high) - _triangle(low)) * _triangle(count - low) for low, high in _bands(count)]
    low = j // _BAND * _BAND
    width = _triangle(count - low)
    row = _triangle(j) - _triangle(low) + i
    column = width - _triangle(count - k) + last - k
    return np.cumsum([0, *sizes])[j // _BAND] + row * width + column
