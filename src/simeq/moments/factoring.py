"""The passes that turn a scan's rows into a factor."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simeq.data.categories.levels import Levels
from simeq.data.scan import Block, Scan
from simeq.data.term_columns import Layout
from simeq.errors import SimeqError
from simeq.moments.absorbed import effects
from simeq.moments.absorbed.absorbed_rows import Absorbed, cells_of, prepared, solved
from simeq.moments.algebra import lengths
from simeq.moments.dummies.summed import Counts, Dummies
from simeq.moments.kernel import block_rows, factor_block, merge
from simeq.moments.weights import row_weights
from simeq.shared.arrays import Array

_SAFE_RANGE = 1e70  # fourth moments of larger or smaller values leave the floats


class Factored:
    """The factor, and what is counted on the way."""

    def __init__(self, layout: Layout) -> None:
        self.factor, self.extremes = np.zeros((0, layout.width)), np.zeros((layout.width, 0))
        self.squares = np.zeros(layout.width)
        self.absorbed: Absorbed | None = None
        self.n_rows, self.n_obs, self.total_weight, self.lost = 0, 0, 0.0, Counter[str]()
        self.present = {key: np.zeros(len(levels), dtype=bool) for key, levels in layout.levels.items()}

    def add(self, factor: Array, extremes: Array, block: Block) -> None:
        weights = row_weights(block)
        self.factor = merge([self.factor, factor], len(self.extremes))
        self.extremes = extremes_of(np.hstack([self.extremes, extremes]))
        self.n_rows += len(block.rows)
        self.n_obs += len(block.rows) if block.counts is None else int(block.counts.sum())
        self.total_weight += len(block.rows) if weights is None else float(weights.sum())
        self.lost += block.lost
        for key, codes in block.levels.items():
            self.present[key][codes] = True


def factor_rows(scan: Scan, layout: Layout, effect_levels: Sequence[Levels], with_extremes: bool) -> Factored:
    dummies = Dummies(layout)
    if dummies.are_many(scan.table.n_rows):
        return _with_summed_dummies(scan, dummies, effect_levels, with_extremes)
    found, labels = Factored(layout), list(zip(scan.spec.absorb, effect_levels, strict=True))
    if labels:
        tally = _tally(scan, layout, effect_levels, found.squares, None)
        found.absorbed = solved(effect_levels, tally, found.squares)

    def work(block: Block) -> tuple[Array, Array, Block]:
        bounds = extremes_of(block.values[:, : None if with_extremes else 0])
        factor = factor_block(prepared(block, found.absorbed, row_weights(block)))
        return factor, bounds, replace(block, values=np.zeros(0))

    for item in scan.map(work, layout, labels, block_rows(layout.width)):
        found.add(*item)
    if not labels:
        with np.errstate(over="ignore"):
            found.squares = lengths(found.factor) ** 2
        _require_range(layout, found.squares)
    return found


def _tally(
    scan: Scan, layout: Layout, levels: Sequence[Levels], squares: Array, counts: Counts | None
) -> effects.Tally:
    """The sums by level of the absorbed effects. It adds to `squares`, and to `counts`."""

    def work(block: Block) -> tuple[Block, Array, Array]:
        weights = row_weights(block)
        weighted = block.values if weights is None else block.values * weights
        return block, weighted, np.einsum("ij,ij->i", weighted, block.values)

    tally = effects.Tally(list(map(len, levels)), [owner for owner, _ in scan.spec.slopes], layout.width)
    labels = list(zip(scan.spec.absorb, levels, strict=True))
    for block, weighted, block_squares in scan.map(work, layout, labels, block_rows(layout.width)):
        cells = cells_of(block)
        squares += block_squares
        if labels:
            tally.add(weighted, cells)
        if counts:
            counts.add(block, weighted, cells, tally.owners)
    _require_range(layout, squares)
    return tally


def _with_summed_dummies(scan: Scan, dummies: Dummies, levels: Sequence[Levels], with_extremes: bool) -> Factored:
    layout, rest, own, other = dummies.layout, dummies.rest, dummies.columns, dummies.other_columns
    found, labels = Factored(rest), list(zip(scan.spec.absorb, levels, strict=True))
    counts = Counts(dummies, effects.by_effect(list(map(len, levels)), [owner for owner, _ in scan.spec.slopes]))
    tally = _tally(scan, rest, levels, found.squares, counts)

    def placed(of_dummies: Array, of_others: Array) -> Array:
        whole = np.zeros((layout.width, *of_others.shape[1:]))
        whole[own], whole[other] = of_dummies, of_others
        return whole

    found.squares = placed(np.diag(counts.square), found.squares)
    means: Sequence[Array] = ()
    if labels:
        tally.sums = list(map(placed, counts.by_effect, tally.sums))
        found.absorbed = solved(levels, tally, found.squares)
        means = found.absorbed.solution.means
    triangle, slopes = counts.regression([table[own] for table in means], [table[other] for table in means])
    tables = [table[other] - slopes.T @ table[own] for table in means]

    def work(block: Block) -> tuple[Array, Array, Block]:
        bounds, weights = extremes_of(block.values[:, : None if with_extremes else 0]), row_weights(block)
        values = block.values - counts.explained(slopes, dummies.codes(block))
        if tables:
            values -= effects.fitted(tables, block.labels, tally.owners, block.slopes)
        if weights is not None:
            values *= np.sqrt(weights)
        first = 0 if labels else 1  # the dummies make up the constant, which leaves nothing
        factor = factor_block(values[first:]) if len(values) > first else np.zeros((0, 0))
        return np.pad(factor, ((0, 0), (first, 0))), bounds, replace(block, values=np.zeros(0))

    for item in scan.map(work, rest, labels, block_rows(rest.width)):
        found.add(*item)
    within = placed(np.zeros((len(own), len(found.factor))), found.factor.T)
    found.factor = merge([placed(triangle.T, (triangle @ slopes).T).T, within.T], layout.width)
    found.extremes = placed(
        np.broadcast_to(np.arange(found.extremes.shape[1]), (len(own), found.extremes.shape[1])), found.extremes
    )
    return found


def extremes_of(values: Array) -> Array:
    return np.column_stack([values.min(axis=1), values.max(axis=1)]) if values.shape[1] else np.zeros((len(values), 0))


def _require_range(layout: Layout, squares: Array) -> None:
    for term, span in zip(layout.terms, layout.spans.values(), strict=True):
        size = np.sqrt(squares[span.start : span.stop].sum())
        if size != 0 and not 1 / _SAFE_RANGE < size < _SAFE_RANGE:
            raise SimeqError(
                f"{term.name} has values too {'small' if size < 1 else 'large'} to compute with. Rescale it or the "
                "weights, or list a missing-value code under the dataset's `na` key."
            )
