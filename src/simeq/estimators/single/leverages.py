"""Sums over the rows that need each row's leverage among the instruments, net of any absorbed effects."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simeq.model.equations import Equation
from simeq.moments.passes.tasks import AllRows, CustomScores, Meat, RowSum, Task, ask
from simeq.shared.arrays import Array
from simeq.shared.settings import Covariance

Function = Callable[[Array, Array], Array]  # of the leverages, and the rows of some vectors


class Streamed:
    """Where the instruments have columns, a leverage is the squared length of a row of their basis."""

    def __init__(self, equation: Equation, covariance: Covariance) -> None:
        self._basis, self._covariance = equation.basis, covariance

    def total(self, vectors: Array, function: Function) -> Task[Array]:
        return (yield from ask(RowSum(np.hstack([self._basis, vectors]), self._by_row(function))))

    def meat(self, vectors: Array, scores: Function) -> Task[Meat]:
        return (yield from ask(CustomScores(self._covariance, np.hstack([self._basis, vectors]), self._by_row(scores))))

    def pairs(self, vectors: Array, function: Function) -> Task[Array]:
        """Σ Pₛₜ² aₛaₜ′ over s ≠ t. Pₛₜ² is the inner product of qₛqₛ′ and qₜqₜ′, so the double sum is a square."""
        size = self._basis.shape[1]

        def sums(rows: Array) -> Array:
            basis, values = rows[:size], self._by_row(function)(rows)
            own = values * np.einsum("it,it->t", basis, basis)
            return np.vstack([*(basis[i:] * basis[i] @ values.T for i in range(size)), own @ own.T])

        totals = yield from ask(RowSum(np.hstack([self._basis, vectors]), sums))
        first, second = np.triu_indices(size)
        products, diagonal = totals[: len(first)], totals[len(first) :]
        return products.T * np.where(first == second, 1, 2) @ products - diagonal

    def _by_row(self, function: Function) -> Callable[[Array], Array]:
        size = self._basis.shape[1]
        return lambda rows: function(np.einsum("it,it->t", rows[:size], rows[:size]), rows[size:])


class Held:
    """Where some instruments have no columns, P is the difference of two projections on rows in memory."""

    def __init__(self, equation: Equation, covariance: Covariance) -> None:
        self._basis, self._covariance = equation.basis, covariance
        self._whole: Any = None

    def total(self, vectors: Array, function: Function) -> Task[Array]:
        return (yield from self._apply(vectors, function))

    def meat(self, vectors: Array, scores: Function) -> Task[Meat]:
        found = yield from self._apply(vectors, scores)
        return self._held.meat(found)

    def pairs(self, vectors: Array, function: Function) -> Task[Array]:
        from simeq.moments.absorbed.projection import paired_squares

        values = yield from self._apply(vectors, function)
        whole, effects, own = self._whole, self._held.absorbed, values * self._leverages
        both = paired_squares(whole, whole, values) + paired_squares(effects, effects, values)
        return both - 2 * paired_squares(whole, effects, values) - own @ own.T

    def _apply(self, vectors: Array, function: Function) -> Task[Array]:
        size = self._basis.shape[1]
        held = (yield from ask(AllRows(self._covariance, np.hstack([self._basis, vectors]))))()
        if self._whole is None:
            self._held, self._whole = held, held.with_judges.with_columns(held.values[:, :size])
            self._leverages = self._whole.leverages - held.absorbed.leverages
        return function(self._leverages, held.values[:, size:].T)


def leveraged(equation: Equation, covariance: Covariance) -> Streamed | Held:
    return (Held if equation.sample.judges else Streamed)(equation, covariance)
