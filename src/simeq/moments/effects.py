"""Absorbed effects: least squares on dummies that are never formed.

The normal equations D′WD α = D′WA need only the sums of A by level and the weight of each cell of levels. The effect
with the most levels is eliminated exactly; what is left is solved directly if small, else by conjugate gradients.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simeq.arrays import Array, Indices
from simeq.errors import SimeqError

_DIRECT = 3000  # levels, beside those of the largest effect
_TOLERANCE = 1e-14
_MOST_ITERATIONS = 50_000
_PENDING_ROWS = 1 << 22


@dataclass(frozen=True)
class Cells:
    """Combinations of levels. One may be listed more than once."""

    codes: Indices  # effects × cells
    weights: Array
    counts: Array

    def compacted(self) -> "Cells":
        key = np.zeros(len(self.weights), dtype=np.int64)
        first = np.zeros(0, dtype=np.int64)
        for index, codes in enumerate(self.codes):
            key = key * (int(codes.max(initial=0)) + 1) + codes
            if index or len(self.codes) == 1:
                _, first, key = np.unique(key, return_index=True, return_inverse=True)
        return Cells(self.codes[:, first], _sum_by(key, self.weights), _sum_by(key, self.counts))


class Tally:
    """Sums by level, and the cells, over blocks."""

    def __init__(self, sizes: Sequence[int], width: int) -> None:
        self.sums = [np.zeros((width, size)) for size in sizes]
        self._cells = [Cells(np.zeros((len(sizes), 0), dtype=np.int64), np.zeros(0), np.zeros(0))]

    def add(self, weighted: Array, codes: Sequence[Indices], weights: Array | None) -> None:
        for sums, levels in zip(self.sums, codes, strict=True):
            for total, column in zip(sums, weighted, strict=True):
                np.add.at(total, levels, column)
        ones = np.ones(weighted.shape[1])
        self.add_cells(Cells(np.array(codes), ones if weights is None else weights, ones))

    def add_cells(self, cells: Cells) -> None:
        self._cells.append(cells)
        if sum(len(each.weights) for each in self._cells[1:]) > max(_PENDING_ROWS, len(self._cells[0].weights)):
            self._cells = [self.cells().compacted()]

    def cells(self) -> Cells:
        codes, weights, counts = zip(*((c.codes, c.weights, c.counts) for c in self._cells), strict=True)
        return Cells(np.hstack(codes), np.concatenate(weights), np.concatenate(counts))


@dataclass(frozen=True)
class Solution:
    means: tuple[Array, ...]  # by effect: columns × levels
    rank: int
    is_rank_exact: bool


def fitted(means: Sequence[Array], codes: Sequence[Indices] | Indices) -> Array:
    total = means[0].take(codes[0], axis=1)
    for table, levels in zip(means[1:], codes[1:], strict=True):
        total += table.take(levels, axis=1)
    return total


def solve(sums: Sequence[Array], cells: Cells, scales: Array) -> Solution:
    """`scales` are the weighted lengths of the columns."""
    sizes = [table.shape[1] for table in sums]
    totals = [_sum_by(codes, cells.weights, size) for codes, size in zip(cells.codes, sizes, strict=True)]
    largest = int(np.argmax(sizes))
    reciprocal = _reciprocal(totals[largest])
    if len(sums) == 1 or not len(cells.weights):
        means = tuple(table * _reciprocal(total) for table, total in zip(sums, totals, strict=True))
        return Solution(means, int(np.count_nonzero(reciprocal)), True)

    from scipy import sparse

    def table(first: int, second: int) -> Any:
        pairs = (cells.codes[first], cells.codes[second])
        return sparse.csr_array((cells.weights, pairs), shape=(sizes[first], sizes[second]))

    others = [index for index in range(len(sizes)) if index != largest]
    cross = sparse.hstack([table(largest, other) for other in others], format="csr")
    inner = sparse.block_array(
        [[sparse.diags_array(totals[i]) if i == j else table(i, j) for j in others] for i in others], format="csr"
    )
    diagonal = np.concatenate([totals[other] for other in others])
    right = np.hstack([sums[other] for other in others]).T - cross.T @ (sums[largest] * reciprocal).T
    if len(diagonal) <= _DIRECT:
        rest, rank = _directly(inner.toarray() - _weighted_square(cross, reciprocal), right, diagonal)
    else:
        transposed = cross.T.tocsr()
        rest = _iteratively(
            lambda x: inner @ x - transposed @ (reciprocal[:, None] * (cross @ x)), right, diagonal, scales
        )
        # Each connected set of two effects' levels repeats one constant. Three or more may repeat further ones.
        earlier = [[largest, *others[:position]] for position in range(len(others))]
        repeats = [max(_components(table(i, j)) for i in before) for j, before in zip(others, earlier, strict=True)]
        rank = int(np.count_nonzero(diagonal)) - sum(repeats)
    found = [np.ascontiguousarray(part.T) for part in np.split(rest, np.cumsum([sizes[i] for i in others])[:-1])]
    found.insert(largest, (sums[largest] - (cross @ rest).T) * reciprocal)
    return Solution(tuple(found), int(np.count_nonzero(reciprocal)) + rank, len(diagonal) <= _DIRECT or len(sums) == 2)


def _sum_by(codes: Indices, values: Array, size: int = 0) -> Array:
    return np.bincount(codes, values, size).astype(float, copy=False)


def _reciprocal(values: Array) -> Array:
    return np.divide(1, values, out=np.zeros(values.shape), where=values > 0)


def _weighted_square(cross: Any, weights: Array) -> Array:
    """C′ diag(weights) C. Dense strips are faster than a sparse product unless C is very sparse."""
    scaled = cross.multiply(np.sqrt(weights)[:, None]).tocsr()
    n_rows, width = cross.shape
    if cross.nnz < 0.03 * n_rows * width:
        return (scaled.T @ scaled).toarray()
    square = np.zeros((width, width))
    for start in range(0, n_rows, 2048):
        strip = scaled[start : start + 2048].toarray()
        square += strip.T @ strip
    return square


def _directly(matrix: Array, right: Array, diagonal: Array) -> tuple[Array, int]:
    """Pivoted Cholesky finds the rank; the levels that it leaves over get zero."""
    from scipy.linalg import cho_solve, lapack

    scaling = np.sqrt(_reciprocal(diagonal))
    scaled, solution = matrix * np.outer(scaling, scaling), np.zeros(right.shape)
    if np.diag(scaled).max() <= 1e-10:  # LAPACK takes the first pivot whatever the tolerance
        return solution, 0
    factor, pivots, rank, _ = lapack.dpstrf(scaled, tol=1e-10)
    kept = pivots[:rank] - 1
    solution[kept] = cho_solve((factor[:rank, :rank], False), (right * scaling[:, None])[kept], check_finite=False)
    return solution * scaling[:, None], int(rank)


def _iteratively(apply: Callable[[Array], Array], right: Array, diagonal: Array, scales: Array) -> Array:
    """Preconditioned conjugate gradients, on all columns at once until each has converged."""
    preconditioner = _reciprocal(diagonal)[:, None]
    solution, residual = np.zeros(right.shape), right.copy()
    direction = preconditioner * residual
    size = np.einsum("ij,ij->j", residual, direction)
    active, stalled = np.arange(right.shape[1]), np.zeros(right.shape[1], dtype=int)
    least = size.copy()
    for _ in range(_MOST_ITERATIONS):
        # The matrix is singular, so rounding leaves a floor; iterating on it would drift along the null space.
        at_floor = (stalled[active] > 2) & (least[active] <= (1e3 * _TOLERANCE * scales[active]) ** 2)
        going = (size > (_TOLERANCE * scales[active]) ** 2) & ~at_floor
        active, size, residual, direction = active[going], size[going], residual[:, going], direction[:, going]
        if not len(active):
            return solution
        image = apply(np.ascontiguousarray(direction))
        step = size * _reciprocal(np.einsum("ij,ij->j", direction, image))
        solution[:, active] += step * direction
        residual -= step * image
        previous, size = size, np.einsum("ij,ij->j", residual, preconditioner * residual)
        direction = preconditioner * residual + size / previous * direction
        stalled[active] = np.where(size < least[active], 0, stalled[active] + 1)
        least[active] = np.minimum(least[active], size)
    raise SimeqError(
        f"absorb: the effects did not converge in {_MOST_ITERATIONS:,} iterations, because few rows connect their "
        "levels. Absorb fewer effects, or use a better connected sample."
    )


def _components(table: Any) -> int:
    """Connected sets of the levels of two effects, not counting levels without rows."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    graph = sparse.block_array([[None, table], [table.T, None]], format="csr")
    return int(connected_components(graph, directed=False)[0]) - int(np.count_nonzero(np.diff(graph.indptr) == 0))
