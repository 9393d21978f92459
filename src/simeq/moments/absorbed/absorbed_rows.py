"""A sample's absorbed effects, and its blocks free of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simeq.data.categories.levels import Levels
from simeq.data.scan import Block
from simeq.moments.absorbed import effects
from simeq.moments.weights import row_weights
from simeq.shared.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class Absorbed:
    levels: tuple[Levels, ...]
    solution: effects.Solution
    sums: tuple[Array, ...]
    cells: effects.Cells
    owners: tuple[int, ...]  # of the slopes
    seen: tuple[Mask, ...] = ()  # once the shards are together, in place of sums and cells: the levels with rows


def solved(levels: Sequence[Levels], tally: effects.Tally, squares: Array) -> Absorbed:
    cells = tally.cells()
    solution = effects.solve(tally.sums, cells, tally.owners, np.sqrt(squares))
    return Absorbed(tuple(levels), solution, tuple(tally.sums), cells, tally.owners)


def prepared(block: Block, absorbed: Absorbed | None, weights: Array | None) -> Array:
    """A block's values, free of the effects and times the roots of the weights. It overwrites the block."""
    values = block.values
    if absorbed:
        codes = block.labels[: len(absorbed.levels)]
        values -= effects.fitted(absorbed.solution.means, codes, absorbed.owners, block.slopes)
    if weights is not None:
        values *= np.sqrt(weights)
    return values


def cells_of(block: Block, more: Sequence[Indices] = ()) -> effects.Cells:
    """A cell for each row, with `more` codes after those of the absorbed effects."""
    ones, weights = np.ones(len(block.rows)), row_weights(block)
    return effects.Cells(
        np.array([*block.labels, *more], dtype=np.int64).reshape(len(block.labels) + len(more), len(ones)),
        np.reshape(block.slopes, (len(block.slopes), len(ones))),
        ones if weights is None else weights,
        ones if block.counts is None else block.counts,
    )
