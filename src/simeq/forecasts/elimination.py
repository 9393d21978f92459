"""Solves one sparse linear system for each draw, all side by side.

A model's equations each have few variables. Gaussian elimination in an order that keeps them few (Markowitz, 1957) is
then a few hundred operations on arrays of draws, where a dense factorization for each draw would cost fifty times more.
"""

from collections.abc import Sequence

import numpy as np

from simeq.shared.arrays import Array

Entry = tuple[int, int]
_FEWEST_DRAWS = 16  # with fewer, dense matrices are faster
_CELLS = 1 << 22  # of dense matrices that are held at once


class Elimination:
    """`pattern` names the entries that may differ from zero, the diagonal among them."""

    def __init__(self, pattern: Sequence[Entry], size: int) -> None:
        self.pattern, self._size = pattern, size
        self._steps: list[tuple[int, list[int], list[int]]] = []  # a pivot, the rows below it, the columns beside it
        rows, columns = ({k: set[int]() for k in range(size)} for _ in range(2))
        for i, j in pattern:
            rows[i].add(j)
            columns[j].add(i)
        while rows:
            cost, pivot = min(((len(rows[k]) - 1) * (len(columns[k]) - 1), k) for k in rows)
            if 4 * cost > len(rows) * (len(rows) + 8):  # the rest is as good as dense
                break
            beside, below = rows.pop(pivot) - {pivot}, columns.pop(pivot) - {pivot}
            for i in below:
                rows[i] = (rows[i] | beside) - {pivot}
            for j in beside:
                columns[j] = (columns[j] | below) - {pivot}
            self._steps.append((pivot, sorted(below), sorted(beside)))
        self._core = list(rows)

    def sparse(self, entries: Array, right: Array) -> Array:
        """It does not choose its pivots by their size, so the caller must check the result."""
        if right.shape[1] < _FEWEST_DRAWS:
            return self.dense(entries, right)
        matrix, solution = dict(zip(self.pattern, entries, strict=True)), right.copy()
        for pivot, below, beside in self._steps:
            for i in below:
                factor = matrix.pop((i, pivot)) / matrix[pivot, pivot]
                solution[i] -= factor * solution[pivot]
                for j in beside:
                    matrix[i, j] = matrix.get((i, j), 0) - factor * matrix[pivot, j]
        if places := {k: place for place, k in enumerate(self._core)}:
            core = {(places[i], places[j]): entry for (i, j), entry in matrix.items() if i in places}
            solution[self._core] = _dense(list(core), np.array(list(core.values())), solution[self._core])
        for pivot, _, beside in reversed(self._steps):
            for j in beside:
                solution[pivot] -= matrix[pivot, j] * solution[j]
            solution[pivot] /= matrix[pivot, pivot]
        return solution

    def dense(self, entries: Array, right: Array) -> Array:
        return entries**-1 * right if self._size == 1 else _dense(self.pattern, entries, right)


def _dense(pattern: Sequence[Entry], entries: Array, right: Array) -> Array:
    """NaN for a draw whose matrix is singular."""
    (size, count), (rows, columns) = right.shape, np.array(pattern).T
    solution, chunk = np.full((size, count), np.nan), max(_CELLS // size**2, 1)
    for start in range(0, count, chunk):
        draws = np.arange(start, min(start + chunk, count))
        matrices = np.zeros((len(draws), size, size))
        matrices[:, rows, columns] = entries[:, draws].T
        try:
            solution[:, draws] = np.linalg.solve(matrices, right.T[draws, :, None])[..., 0].T
        except np.linalg.LinAlgError:
            regular = np.isfinite(np.linalg.slogdet(matrices)[1])
            draws = draws[regular]
            solution[:, draws] = np.linalg.solve(matrices[regular], right.T[draws, :, None])[..., 0].T
    return solution
