"""Instruments with too many levels to have columns: judges, examiners, caseworkers.

Their dummies D split each column into what they explain beside the absorbed effects, and what is left. The first parts
join the frame as columns of their own. As instruments, those project every term exactly as D does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from simeq.data.categories.levels import Levels
from simeq.data.scan import Block, Scan
from simeq.data.term_columns import Layout
from simeq.moments.absorbed import effects
from simeq.moments.absorbed.absorbed_rows import Absorbed, cells_of, prepared
from simeq.moments.dummies.summed import cell_codes
from simeq.moments.kernel import block_rows, factor_block, merge
from simeq.moments.weights import row_weights
from simeq.shared.arrays import Array, Indices


@dataclass(frozen=True)
class Judges:
    solution: effects.Solution  # of the absorbed effects and D together
    factor: Array  # of the columns, and then of their parts that D explains


def judge_codes(layout: Layout, block: Block) -> tuple[Indices, ...]:
    return tuple(cell_codes(layout, term, block.levels) for term in layout.judges)


def split_values(
    layout: Layout, block: Block, absorbed: Absorbed | None, solution: effects.Solution, weights: Array | None
) -> tuple[Array, Array]:
    """What D explains of the block's values, and what it leaves. It overwrites the block."""
    labels = block.labels[: len(absorbed.levels)] if absorbed else ()
    codes, owners = [*labels, *judge_codes(layout, block)], absorbed.owners if absorbed else ()
    left = block.values - effects.fitted(solution.means, codes, owners, block.slopes)
    if weights is not None:
        left *= np.sqrt(weights)
    return prepared(block, absorbed, weights) - left, left


def reduce_judges(scan: Scan, layout: Layout, absorbed: Absorbed | None, squares: Array) -> Judges:
    levels: Sequence[Levels] = absorbed.levels if absorbed else ()
    labels, rows = list(zip(scan.spec.absorb, levels, strict=True)), block_rows(layout.width)
    sizes = [*map(len, levels), *(prod(layout.shape(term.key)) for term in layout.judges)]
    tally = effects.Tally(sizes, absorbed.owners if absorbed else (), layout.width)
    for block in scan.map(lambda block: block, layout, labels, rows):
        cells = cells_of(block, judge_codes(layout, block))
        tally.add(block.values * cells.weights, cells)
    solution = effects.solve(tally.sums, tally.cells(), tally.owners, np.sqrt(squares))

    def work(block: Block) -> list[Array]:
        return [factor_block(part) for part in split_values(layout, block, absorbed, solution, row_weights(block))]

    between = within = np.zeros((0, layout.width))
    for explained, left in scan.map(work, layout, labels, rows):
        between, within = merge([between, explained], layout.width), merge([within, left], layout.width)
    return Judges(solution, np.block([[between, between], [within, np.zeros(within.shape)]]))
