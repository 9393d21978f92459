"""The rows behind a factor, as the later passes see them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeVar

from simeq.catalogue.covariances import Clocked
from simeq.data.categories.levels import Levels
from simeq.shared.arrays import Array, Indices

Result = TypeVar("Result")


@dataclass(frozen=True)
class RowBlock:
    values: Array  # the factor's columns × rows; weighted, and free of absorbed effects
    clusters: tuple[Indices, ...] = ()  # codes from 0
    clock: Indices | None = None  # j less at the same unit's row, or at any row, j periods earlier
    effects: tuple[Indices, ...] = ()  # codes of the absorbed effects
    counts: Array | None = None  # frequency weights: how many such rows there are
    roots: Array | None = None  # of the weights
    slopes: tuple[Array, ...] = ()  # the variables of the last of the effects
    judges: tuple[Indices, ...] = ()  # codes of the categories of instruments that have no columns
    means: tuple[Array, ...] = ()  # by effect, what was taken out: columns × levels

    def with_effects(self, recipe: Array) -> Array:
        """Combinations of the columns, with the absorbed effects put back."""
        variables: list[Array | float] = [1.0] * (len(self.effects) - len(self.slopes)) + list(self.slopes)
        total = recipe @ self.values
        for means, codes, variable in zip(self.means, self.effects, variables, strict=False):
            total += (recipe[:, : len(means)] @ means)[:, codes] * variable * (1 if self.roots is None else self.roots)
        return total


class Stream(Protocol):
    def map(
        self, work: Callable[[RowBlock], Result], clusters: tuple[str, ...] = (), clock: Clocked = ""
    ) -> Iterator[Result]:
        """One pass: `work` on each block that has rows, in order."""

    def levels(self, name: str) -> Levels:
        """The labels behind the codes of a column that a pass has read."""
