"""Absorbed effects: least squares on dummies that are never formed.

The normal equations D′WD α = D′WA need only the sums of A by level and the weight of each cell of levels. The effects
of the labels with the most levels are eliminated exactly; what is left is solved directly if small, else by conjugate
gradients.

There is an effect for each column of labels, and after those one for each slope. `owners` names each slope's labels.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from simeq.errors import SimeqError
from simeq.moments.absorbed.orthogonal_slopes import OrthogonalSlopes
from simeq.shared.arrays import Array, Indices

_DIRECT = 3000  # levels, beside those of the largest effect
_TOLERANCE = 1e-14
_MOST_ITERATIONS = 50_000
_PENDING_ROWS = 1 << 22


@dataclass(frozen=True)
class Cells:
    """Combinations of levels and of the slopes' variables. One may be listed more than once."""

    codes: Indices  # columns of labels × cells
    slopes: Array  # slopes × cells
    weights: Array
    counts: Array

    def compacted(self) -> "Cells":
        key = np.zeros(len(self.weights), dtype=np.int64)
        first = np.zeros(0, dtype=np.int64)
        parts = [*self.codes, *(np.unique(values, return_inverse=True)[1] for values in self.slopes)]
        for index, codes in enumerate(parts):
            key = key * (int(codes.max(initial=0)) + 1) + codes
            if index or len(parts) == 1:
                _, first, key = np.unique(key, return_index=True, return_inverse=True)
        return Cells(self.codes[:, first], self.slopes[:, first], _sum_by(key, self.weights), _sum_by(key, self.counts))

    def __getitem__(self, chosen: slice) -> "Cells":
        return Cells(self.codes[:, chosen], self.slopes[:, chosen], self.weights[chosen], self.counts[chosen])


class Tally:
    """Sums by level, and the cells, over blocks."""

    def __init__(self, sizes: Sequence[int], owners: Sequence[int], width: int) -> None:
        self.owners = tuple(owners)
        self.sums = [np.zeros((width, size)) for size in by_effect(sizes, owners)]
        nothing = np.zeros(0)
        self._cells = [Cells(np.zeros((len(sizes), 0), dtype=np.int64), np.zeros((len(owners), 0)), nothing, nothing)]

    def add(self, weighted: Array, cells: Cells) -> None:
        """`cells` has an entry for each of the rows."""
        variables = [None] * len(cells.codes) + list(cells.slopes)
        for sums, levels, variable in zip(self.sums, by_effect(cells.codes, self.owners), variables, strict=True):
            for total, column in zip(sums, weighted, strict=True):
                np.add.at(total, levels, column if variable is None else column * variable)
        self.add_cells(cells)

    def add_cells(self, cells: Cells) -> None:
        self._cells.append(cells)
        if sum(len(each.weights) for each in self._cells[1:]) > max(_PENDING_ROWS, len(self._cells[0].weights)):
            self._cells = [self.cells().compacted()]

    def cells(self) -> Cells:
        return Cells(
            *map(np.hstack, zip(*((c.codes, c.slopes, c.weights, c.counts) for c in self._cells), strict=True))
        )


@dataclass(frozen=True)
class Solution:
    means: tuple[Array, ...]  # by effect: columns × levels
    rank: int
    is_rank_exact: bool


def by_effect(by_labels: Any, owners: Sequence[int]) -> list[Any]:
    return [*by_labels, *(by_labels[owner] for owner in owners)]


def fitted(means: Sequence[Array], codes: Any, owners: Sequence[int], slopes: Any) -> Array:
    """Dα, for rows with these codes (by column of labels) and these values of the slopes' variables."""
    total = means[0].take(codes[0], axis=1)
    for table, levels in zip(means[1 : len(codes)], codes[1:], strict=True):
        total += table.take(levels, axis=1)
    for table, owner, variable in zip(means[len(codes) :], owners, slopes, strict=True):
        total += table.take(codes[owner], axis=1) * variable
    return total


def solve(sums: Sequence[Array], cells: Cells, owners: Sequence[int], scales: Array) -> Solution:
    """`scales` are the weighted lengths of the columns."""
    labels = by_effect(range(len(cells.codes)), owners)
    variables = [None] * len(cells.codes) + list(cells.slopes)
    slopes = OrthogonalSlopes(labels, cells.codes, cells.weights, variables, list(sums))
    sizes = [table.shape[1] for table in sums]

    def products(first: int, second: int) -> Array:
        both = (slopes.values[first], slopes.values[second])
        return reduce(np.multiply, (values for values in both if values is not None), cells.weights)

    totals = [_sum_by(cells.codes[labels[i]], products(i, i), size) for i, size in enumerate(sizes)]
    if len(cells.codes) == 1 or not len(cells.weights):
        means = [table * _reciprocal(total) for table, total in zip(slopes.sums, totals, strict=True)]
        return Solution(slopes.restored(means), sum(int(np.count_nonzero(total)) for total in totals), True)

    from scipy import sparse

    def table(first: int, second: int) -> Any:
        if labels[first] == labels[second]:
            return sparse.diags_array(totals[first]) if first == second else None
        pairs = (cells.codes[labels[first]], cells.codes[labels[second]])
        return sparse.csr_array((products(first, second), pairs), shape=(sizes[first], sizes[second]))

    largest = int(np.argmax(np.bincount(labels, sizes)))
    own, others = ([i for i, owner in enumerate(labels) if (owner == largest) == is_own] for is_own in (True, False))
    cross, inner = (
        sparse.block_array([[table(i, j) for j in others] for i in rows], format="csr") for rows in (own, others)
    )
    reciprocal = _reciprocal(np.concatenate([totals[i] for i in own]))
    diagonal = np.concatenate([totals[i] for i in others])
    own_sums = np.hstack([slopes.sums[i] for i in own])
    right = np.hstack([slopes.sums[i] for i in others]).T - cross.T @ (own_sums * reciprocal).T
    if len(diagonal) <= _DIRECT:
        rest, rank = _directly(inner.toarray() - _weighted_square(cross, reciprocal), right, diagonal)
    else:
        transposed = cross.T.tocsr()
        rest = _iteratively(
            lambda x: inner @ x - transposed @ (reciprocal[:, None] * (cross @ x)), right, diagonal, scales
        )
        # Each connected set of two effects' levels repeats one constant. Three or more may repeat further ones.
        plain = [largest, *(i for i in others if i < len(cells.codes))]
        repeats = [max(_components(table(i, j)) for i in plain[:n]) for n, j in enumerate(plain) if n]
        rank = int(np.count_nonzero(diagonal)) - sum(repeats)
    stacked = np.hstack([(own_sums - (cross @ rest).T) * reciprocal, rest.T])
    parts = dict(zip(own + others, np.hsplit(stacked, np.cumsum([sizes[i] for i in own + others])[:-1]), strict=True))
    means = [np.ascontiguousarray(parts[i]) for i in range(len(sizes))]
    is_exact = len(diagonal) <= _DIRECT or len(sums) == 2
    return Solution(slopes.restored(means), int(np.count_nonzero(reciprocal)) + rank, is_exact)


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
