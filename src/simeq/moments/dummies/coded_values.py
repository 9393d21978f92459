"""A block's values with its dummies as codes. A matrix times it is a sum of look-ups."""

from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from simeq.data.scan import Block
from simeq.moments.absorbed import effects
from simeq.moments.dummies.summed import Dummies, cell_codes
from simeq.shared.arrays import Array, Indices

_JOINT_CELLS = 4096  # up to this many combinations of all categories, one look-up serves all terms


class Lookups:
    """For one pass: what each recipe makes of each level."""

    def __init__(self, dummies: Dummies, means: tuple[Array, ...], owners: tuple[int, ...]) -> None:
        self.dummies, self.owners = dummies, owners
        self._means = [table[dummies.columns] for table in means]
        self._other_means = [table[dummies.other_columns] for table in means]
        self._factors = sorted({key for term in dummies.terms for key in term.key})
        self._shape = tuple(len(dummies.layout.levels[key]) for key in self._factors)
        self._is_joint = prod(self._shape) <= _JOINT_CELLS
        self._tables: dict[int, tuple[Array, list[Array], list[Array]]] = {}

    @cached_property
    def identity(self) -> Array:
        return np.eye(self.dummies.layout.width)

    def values(self, block: Block, roots: Array | None) -> "CodedValues":
        """From a block of the columns that are no dummies, which it overwrites."""
        codes = self.dummies.codes(block)
        if self._is_joint:
            codes = [np.asarray(np.ravel_multi_index([block.levels[key] for key in self._factors], self._shape))]
        labels = block.labels[: len(self._means) - len(self.owners)]
        others = block.values
        if self._means:
            others -= effects.fitted(self._other_means, labels, self.owners, block.slopes)
        if roots is not None:
            others *= roots
        return CodedValues(self, others, tuple(codes), labels, block.slopes, roots)

    def tables(self, recipe: Array) -> tuple[list[Array], list[Array]]:
        """By term, and by absorbed effect. The recipe is kept, so that its identity is not given to another."""
        if id(recipe) not in self._tables:
            own = recipe[:, self.dummies.columns]
            by_term = [np.ascontiguousarray(part) for part in np.hsplit(own, np.cumsum(self.dummies.sizes)[:-1])]
            if self._is_joint:
                levels = dict(zip(self._factors, np.indices(self._shape).reshape(len(self._shape), -1), strict=True))
                codes = [cell_codes(self.dummies.layout, term, levels) for term in self.dummies.terms]
                by_term = [effects.fitted(by_term, codes, (), ())]
            self._tables[id(recipe)] = recipe, by_term, [own @ table for table in self._means]
        return self._tables[id(recipe)][1:]


@dataclass(frozen=True)
class CodedValues:
    """It stands for the array of columns × rows wherever that is only multiplied from the left, or cut by rows."""

    lookups: Lookups
    others: Array  # the columns that are no dummies, ready
    codes: tuple[Indices, ...]
    labels: tuple[Indices, ...]
    slopes: tuple[Array, ...]
    roots: Array | None

    __array_ufunc__ = None  # so that NumPy leaves `recipe @ values` to this class

    @property
    def shape(self) -> tuple[int, int]:
        return self.lookups.dummies.layout.width, self.others.shape[1]

    def __rmatmul__(self, recipe: Array) -> Array:
        by_term, by_effect = self.lookups.tables(recipe)
        total = effects.fitted(by_term, self.codes, (), ())
        if by_effect:
            total -= effects.fitted(by_effect, self.labels, self.lookups.owners, self.slopes)
        if self.roots is not None:
            total *= self.roots
        total += recipe[:, self.lookups.dummies.other_columns] @ self.others
        return total

    def __getitem__(self, index: tuple[slice, Any]) -> "CodedValues":
        rows = index[1]
        codes, labels, slopes = (
            tuple(part[rows] for part in parts) for parts in (self.codes, self.labels, self.slopes)
        )
        roots = None if self.roots is None else self.roots[rows]
        return CodedValues(self.lookups, self.others[:, rows], codes, labels, slopes, roots)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return self.lookups.identity @ self
