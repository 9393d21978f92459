"""The factor of a sample with many dummies, from counts and sums by level.

With D the dummies and A the other columns, both net of any absorbed effects, the factor is [[R, Rα], [0, W]]. R is the
Cholesky factor of the counts D′D, α the regression of A on D, and W the factor of its residuals, from the rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from simeq.data.scan import Block
from simeq.data.term_columns import Layout
from simeq.moments.absorbed import effects
from simeq.moments.algebra import solve_upper
from simeq.shared.arrays import Array, Indices
from simeq.study.spec import Term

_FEWEST_DUMMIES = 32
_FEWEST_CELLS = 1 << 21  # rows times dummies; a smaller matrix is multiplied out in no time
_DEPENDENT = 1e-10  # of a dummy's weight: counts leave no more of one that the others make up


@dataclass(frozen=True)
class Dummies:
    """A layout, split into the terms that are nothing but categories and the rest."""

    layout: Layout

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return tuple(t for t in self.layout.terms if t.factors and len(self.layout.shape(t.key)) == len(t.key))

    @cached_property
    def rest(self) -> Layout:
        """A scan of it still codes every category."""
        return Layout(tuple(term for term in self.layout.terms if term not in self.terms), self.layout.levels)

    @cached_property
    def columns(self) -> Indices:
        return self._columns_of(self.terms)

    @cached_property
    def other_columns(self) -> Indices:
        return self._columns_of(self.rest.terms)

    @property
    def sizes(self) -> list[int]:
        return [prod(self.layout.shape(term.key)) for term in self.terms]

    def are_many(self, n_rows: int) -> bool:
        return len(self.columns) >= _FEWEST_DUMMIES and len(self.columns) * n_rows >= _FEWEST_CELLS

    def codes(self, block: Block) -> list[Indices]:
        return [cell_codes(self.layout, term, block.levels) for term in self.terms]

    def _columns_of(self, terms: Sequence[Term]) -> Indices:
        return np.array([column for term in terms for column in self.layout.spans[term.key]], dtype=np.int64)


def cell_codes(layout: Layout, term: Term, levels: dict[str, Indices]) -> Indices:
    codes = levels[term.key[0]]
    for factor in term.key[1:]:
        codes = codes * len(layout.levels[factor]) + levels[factor]
    return codes


class Counts:
    """D′D and D′A, and D's sums by level of the absorbed effects, over blocks."""

    def __init__(self, dummies: Dummies, effect_sizes: Sequence[int]) -> None:
        self._dummies, self._sizes, self._starts = dummies, dummies.sizes, np.cumsum([0, *dummies.sizes])
        count = len(dummies.columns)
        self.square, self.cross = np.zeros((count, count)), np.zeros((count, dummies.rest.width))
        self.by_effect = [np.zeros((count, size)) for size in effect_sizes]

    def add(self, block: Block, weighted: Array, cells: effects.Cells, owners: Sequence[int]) -> None:
        """`weighted` is A times the weights, and `cells` has an entry for each row."""
        codes, variables = self._dummies.codes(block), [*np.ones((len(cells.codes), 1)), *cells.slopes]
        for index, (own, size) in enumerate(zip(codes, self._sizes, strict=True)):
            rows = own + self._starts[index]
            for other, start in zip(codes[index:], self._starts[index:], strict=False):
                np.add.at(self.square.reshape(-1), rows * len(self.square) + other + start, cells.weights)
            for total, column in zip(self.cross[self._starts[index] :][:size].T, weighted, strict=True):
                total += np.bincount(own, column, size)
            levels = effects.by_effect(cells.codes, owners)
            for total, level, variable in zip(self.by_effect, levels, variables, strict=True):
                np.add.at(total.reshape(-1), rows * total.shape[1] + level, cells.weights * variable)

    def regression(self, own_means: Sequence[Array], other_means: Sequence[Array]) -> tuple[Array, Array]:
        """R and α, given the absorbed effects of D and of A."""
        from scipy.linalg import lapack

        square, cross = self.square + np.triu(self.square, 1).T, self.cross.copy()
        for sums, own, other in zip(self.by_effect, own_means, other_means, strict=True):
            square -= sums @ own.T
            cross -= sums @ other.T
        sizes = np.sqrt(np.diag(self.square))
        scaling = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
        square *= np.outer(scaling, scaling)
        if np.diag(square).max() <= _DEPENDENT:  # LAPACK takes the first pivot whatever the tolerance
            return np.zeros((0, len(sizes))), np.zeros(cross.shape)
        triangle, pivots, rank, _ = lapack.dpstrf(square, tol=_DEPENDENT, overwrite_a=True)
        triangle, pivots = np.triu(triangle[:rank]), pivots - 1
        factor, slopes, kept = np.zeros((rank, len(sizes))), np.zeros(cross.shape), pivots[:rank]
        factor[:, pivots] = triangle * sizes[pivots]
        half = solve_upper(triangle[::-1, rank - 1 :: -1].T, (cross * scaling[:, None])[kept][::-1])[::-1]
        slopes[kept] = solve_upper(triangle[:, :rank], half) * scaling[kept, None]
        return factor, slopes

    def explained(self, slopes: Array, codes: Sequence[Indices]) -> Array:
        """(Dα)′ for some rows."""
        tables = [np.ascontiguousarray(part.T) for part in np.split(slopes, self._starts[1:-1])]
        return effects.fitted(tables, codes, (), ())
