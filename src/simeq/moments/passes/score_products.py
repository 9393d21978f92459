"""Scores that are instruments times a residual, as a function of a block's values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simeq.moments.algebra import lengths
from simeq.moments.passes.sums import outer
from simeq.shared.arrays import Array

LONG = 200_000  # rows, from which the shorter way to the squares repays its tests
_MOST_CANCELLED = 16  # the lengths of an instrument's parts, over its own; the square of it is lost in accuracy


@dataclass(frozen=True)
class ScoreProducts:
    recipe: Array  # the instruments of every part, then each part's residual
    edges: tuple[int, ...]  # of the parts' instruments
    factor: Array | None = None  # of the columns, if the sample is long

    def __call__(self, values: Array) -> Array:
        rows = self.recipe @ values
        for index, residual in enumerate(rows[self.edges[-1] :]):
            rows[self.edges[index] : self.edges[index + 1]] *= residual
        return rows[: self.edges[-1]]

    def squared(self, values: Array) -> Array:
        """Σ sₜsₜ′. Where it is safe, the columns' own scores are summed, and the recipe is applied to that sum."""
        if self._turn is None or not isinstance(values, np.ndarray):
            return outer(self(values))
        recipe, shift = self._turn
        scores = values * (self.recipe[-1] @ values)
        if shift is not None:
            scores -= shift[:, None] * scores[0]
        total = recipe @ outer(scores) @ recipe.T
        np.fill_diagonal(total, np.maximum(total.diagonal(), 0))
        return total

    @cached_property
    def _turn(self) -> tuple[Array, Array | None] | None:
        """The instruments from the columns as they are, or less a multiple of the first, which centres them."""
        factor, recipe = self.factor, self.recipe[:-1]
        if factor is None or len(self.edges) > 2 or 2 * len(recipe) < factor.shape[1] or not factor[:, 0].any():
            return None
        allowed = _MOST_CANCELLED * lengths(factor @ recipe.T)
        if (np.abs(recipe) @ lengths(factor) <= allowed).all():
            return recipe, None
        shift = np.r_[0, factor[:, 0] @ factor[:, 1:] / (factor[:, 0] @ factor[:, 0])]
        recipe = np.column_stack([recipe[:, 0] + recipe @ shift, recipe[:, 1:]])
        centred = factor - np.outer(factor[:, 0], shift)
        return (recipe, shift) if (np.abs(recipe) @ lengths(centred) <= allowed).all() else None
