"""Reduces a sample's rows to moments, shard by shard, and merges the shards."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from simeq.data.categories.levels import Coder, Collector, Levels, level_name
from simeq.data.doubts import doubts
from simeq.data.rounding import rounding_errors
from simeq.data.scan import Block, Part, Scan
from simeq.data.table import Table
from simeq.data.term_columns import Layout
from simeq.errors import SimeqError
from simeq.moments.absorbed import effects
from simeq.moments.algebra import lengths
from simeq.moments.assumptions import columns_read, lagged_rows, meanings
from simeq.moments.kernel import block_rows, factor_block, merge
from simeq.moments.storage_errors import storage_errors
from simeq.moments.weights import row_weights
from simeq.shared.arrays import Array, Mask
from simeq.study.spec import SampleSpec

_SERIES_TABLE_ROWS = 100_000  # a larger table gets no dynamic simulation
_SERIES_PERIODS = 1000
_SAFE_RANGE = 1e70  # fourth moments of larger or smaller values leave the floats


@dataclass(frozen=True)
class Absorbed:
    levels: tuple[Levels, ...]
    solution: effects.Solution
    sums: tuple[Array, ...]
    cells: effects.Cells
    owners: tuple[int, ...]  # of the slopes
    seen: tuple[Mask, ...] = ()  # once the shards are together, in place of sums and cells: the levels with rows


@dataclass(frozen=True)
class Excerpt:
    """The first periods of the sample (of a panel's first unit), in order."""

    periods: tuple[str, ...]
    clock: Array
    values: Array  # periods × columns


@dataclass(frozen=True)
class Moments:
    spec: SampleSpec
    layout: Layout
    factor: Array  # of the rows times the roots of their weights, which are not yet scaled to a mean of 1
    squares: Array  # by column, before any effect is absorbed
    n_rows: int
    n_obs: int  # with frequency weights, their sum
    total_weight: float
    lost: dict[str, int]
    present: dict[str, Mask]  # by categorical factor: which levels have rows in the sample
    rounding: dict[str, float]  # by numeric factor
    absorbed: Absorbed | None = None
    step: str = ""  # of the time, as detected
    extremes: Array | None = None  # columns × their least and greatest values; × nothing unless asked for
    # What a shard's own moments assume; nothing, if it could not be reduced alone:
    meanings: str = ""
    lagged_rows: str = ""
    # Known once the shards are together:
    effect_levels: dict[str, int] = field(default_factory=dict)
    singletons: int = 0
    means: Array | None = None  # by column, weighted
    excerpt: Excerpt | None = None
    labels: dict[str, str] = field(default_factory=dict)  # the data's variable labels, by factor
    orders: dict[str, tuple[str, ...]] = field(default_factory=dict)  # a DataFrame's own order of categories
    typed_text: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by factor: text that it reads as numbers
    storage_errors: Array | None = None  # a factor like `factor`, where single precision may decide a rank
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)  # by categorical factor and level
    doubts: dict[str, tuple[str, ...]] = field(default_factory=dict)  # warnings by factor, and under "" for all

    @property
    def weight_scale(self) -> float:
        return float(np.sqrt(self.n_obs / self.total_weight)) if self.n_obs else 1.0


def reduce_table(table: Table, spec: SampleSpec, with_extremes: bool = True) -> Moments:
    scan = Scan(table, spec)
    return _finish(_reduce(scan, with_extremes), scan)


def reduce_shard(table: Table, spec: SampleSpec) -> Moments:
    """What one shard can tell by itself. It leaves to `merge_shards` the rows whose lags may lie in others.

    It leaves any fault too, since the other shards may settle what is ambiguous in this one.
    """
    part: Part = "inside" if spec.lags else "all"
    try:
        scan = Scan(table, spec, part)
        moments = replace(_reduce(scan), meanings=meanings(table, spec))
    except SimeqError:
        return Moments(spec, Layout((), {}), np.zeros((0, 0)), np.zeros(0), 0, 0, 0.0, {}, {}, {})
    if spec.lags:
        moments = replace(moments, lagged_rows=lagged_rows(scan.clock, 0, table.n_rows, spec.lags))
    if moments.absorbed is None:
        return moments
    return replace(moments, absorbed=replace(moments.absorbed, cells=moments.absorbed.cells.compacted()))


def merge_shards(table: Table, spec: SampleSpec, shards: Sequence[Moments]) -> Moments:
    """A shard that read a column otherwise than the whole does is reduced again."""
    scan = Scan(table, spec, "border" if spec.lags else "all")
    shards, agreed, names = list(shards), meanings(table, spec), columns_read(spec)
    for at, (first, last) in enumerate(pairwise(table.edges.tolist())):
        if shards[at].meanings != agreed or any(table.is_read_anew(at, name) for name in names):
            shards[at] = reduce_shard(table.part(at), spec)
        calendar = lagged_rows(scan.clock, first, last, spec.lags) if spec.lags else ""
        if not shards[at].meanings or shards[at].lagged_rows != calendar:
            return reduce_table(table, spec)
    parts = [shard for shard in shards if shard.n_obs or shard.lost]
    if spec.lags:
        parts = [replace(part, step=scan.clock.step) for part in (*parts, _reduce(scan))]
    whole = Scan(table, spec) if spec.lags and table.n_rows <= _SERIES_TABLE_ROWS else scan
    return _finish(_merged(parts or shards), whole)


def prepared(block: Block, absorbed: Absorbed | None, weights: Array | None) -> Array:
    """A block's values, free of the effects and times the roots of the weights. It overwrites the block."""
    values = block.values
    if absorbed:
        codes = block.labels[: len(absorbed.levels)]
        values -= effects.fitted(absorbed.solution.means, codes, absorbed.owners, block.slopes)
    if weights is not None:
        values *= np.sqrt(weights)
    return values


def cells_of(block: Block) -> effects.Cells:
    """A cell for each row."""
    ones, weights = np.ones(len(block.rows)), row_weights(block)
    return effects.Cells(
        np.array(block.labels),
        np.reshape(block.slopes, (len(block.slopes), len(ones))),
        ones if weights is None else weights,
        ones if block.counts is None else block.counts,
    )


def _reduce(scan: Scan, with_extremes: bool = True) -> Moments:
    spec = scan.spec
    layout, effect_levels = scan.survey(spec.absorb)
    labels, rows = list(zip(spec.absorb, effect_levels, strict=True)), block_rows(layout.width)
    absorbed, squares = None, None
    if spec.absorb:
        sizes, owners = [len(levels) for levels in effect_levels], [owner for owner, _ in spec.slopes]
        tally, squares = effects.Tally(sizes, owners, layout.width), np.zeros(layout.width)
        for block, weighted, block_squares in scan.map(_weighted, layout, labels, rows):
            tally.add(weighted, cells_of(block))
            squares += block_squares
        _require_range(layout, squares)
        absorbed = _absorbed(effect_levels, tally, squares)

    def work(block: Block) -> tuple[Array, Block]:
        bounds = _extremes(block.values if with_extremes else block.values[:, :0])
        return factor_block(prepared(block, absorbed, row_weights(block))), replace(block, values=bounds)

    factor, n_rows, n_obs, total_weight, lost = np.zeros((0, layout.width)), 0, 0, 0.0, Counter[str]()
    present = {key: np.zeros(len(levels), dtype=bool) for key, levels in layout.levels.items()}
    extremes = np.zeros((layout.width, 0))
    for block_factor, block in scan.map(work, layout, labels, rows):
        factor = merge([factor, block_factor], layout.width)
        weights, extremes = row_weights(block), _extremes(np.hstack([extremes, block.values]))
        n_rows += len(block.rows)
        n_obs += len(block.rows) if block.counts is None else int(block.counts.sum())
        total_weight += len(block.rows) if weights is None else float(weights.sum())
        lost += block.lost
        for key, codes in block.levels.items():
            present[key][codes] = True
    with np.errstate(over="ignore"):
        squares = lengths(factor) ** 2 if squares is None else squares
    _require_range(layout, squares)
    rounding = rounding_errors(scan, [key for key in spec.factors if key not in layout.levels])
    step = scan.clock.step if spec.lags else ""
    return Moments(
        spec,
        layout,
        factor,
        squares,
        n_rows,
        n_obs,
        total_weight,
        dict(lost),
        present,
        rounding,
        absorbed,
        step,
        extremes,
    )


def _extremes(values: Array) -> Array:
    return np.column_stack([values.min(axis=1), values.max(axis=1)]) if values.shape[1] else np.zeros((len(values), 0))


def _weighted(block: Block) -> tuple[Block, Array, Array]:
    weights = row_weights(block)
    weighted = block.values if weights is None else block.values * weights
    return block, weighted, np.einsum("ij,ij->i", weighted, block.values)


def _absorbed(levels: Sequence[Levels], tally: effects.Tally, squares: Array) -> Absorbed:
    cells = tally.cells()
    solution = effects.solve(tally.sums, cells, tally.owners, np.sqrt(squares))
    return Absorbed(tuple(levels), solution, tuple(tally.sums), cells, tally.owners)


def _require_range(layout: Layout, squares: Array) -> None:
    for term, span in zip(layout.terms, layout.spans.values(), strict=True):
        size = np.sqrt(squares[span.start : span.stop].sum())
        if size != 0 and not 1 / _SAFE_RANGE < size < _SAFE_RANGE:
            raise SimeqError(
                f"{term.name} has values too {'small' if size < 1 else 'large'} to compute with. Rescale it or the "
                "weights, or list a missing-value code under the dataset's `na` key."
            )


def _merged(parts: Sequence[Moments]) -> Moments:
    filled = [part for part in parts if part.n_obs] or parts[:1]
    first = filled[0]
    levels = {key: Collector(part.layout.levels[key] for part in filled).levels() for key in first.layout.levels}
    layout = Layout(first.layout.terms, levels)
    present = {key: np.zeros(len(values), dtype=bool) for key, values in levels.items()}
    squares, factors, places = np.zeros(layout.width), [], [layout.place(part.layout) for part in filled]
    for part, place in zip(filled, places, strict=True):
        squares[place] += part.squares
        factors.append(_widened(part.factor.T, place, layout.width).T)
        for key, seen in part.present.items():
            present[key][Coder(levels[key]).positions(part.layout.levels[key][seen])] = True
    absorbed = None
    if first.absorbed:
        absorbed, between = _merged_effects([part.absorbed for part in filled if part.absorbed], places, squares)
        factors += between
    return Moments(
        first.spec,
        layout,
        merge(factors, layout.width),
        squares,
        sum(part.n_rows for part in parts),
        sum(part.n_obs for part in parts),
        sum(part.total_weight for part in parts),
        dict(sum((Counter(part.lost) for part in parts), Counter())),
        present,
        {key: max(part.rounding.get(key, 0.0) for part in filled) for key in first.rounding},
        absorbed,
        first.step,
        _extremes(
            np.hstack(
                [
                    _widened(part.extremes, place, layout.width)
                    for part, place in zip(filled, places, strict=True)
                    if part.extremes is not None
                ]
            )
        ),
    )


def _widened(values: Array, place: np.ndarray, width: int) -> Array:
    wide = np.zeros((width, values.shape[1]))
    wide[place] = values
    return wide


def _merged_effects(
    parts: Sequence[Absorbed], places: Sequence[np.ndarray], squares: Array
) -> tuple[Absorbed, list[Array]]:
    """The effects of all rows, and the factors of what each shard's own effects had taken out beyond them.

    A shard's residuals are orthogonal to its dummies, so their moments and those of the difference simply add.
    """
    width, owners = len(squares), parts[0].owners
    coders = [Coder(Collector(levels).levels()) for levels in zip(*(part.levels for part in parts), strict=True)]
    tally, recoded = effects.Tally([len(coder.levels) for coder in coders], owners, width), []
    for part, place in zip(parts, places, strict=True):
        positions = [coder.positions(levels) for coder, levels in zip(coders, part.levels, strict=True)]
        recoded.append(effects.by_effect(positions, owners))
        for total, sums, levels in zip(tally.sums, part.sums, recoded[-1], strict=True):
            total[np.ix_(place, levels)] += sums
        codes = np.array([levels[codes] for levels, codes in zip(positions, part.cells.codes, strict=True)])
        tally.add_cells(replace(part.cells, codes=codes))
    absorbed = _absorbed([coder.levels for coder in coders], tally, squares)
    factors, size = [], block_rows(width)
    for part, place, positions in zip(parts, places, recoded, strict=True):
        gaps = [
            _widened(own, place, width) - whole[:, levels]
            for own, whole, levels in zip(part.solution.means, absorbed.solution.means, positions, strict=True)
        ]
        strips = (part.cells[start : start + size] for start in range(0, len(part.cells.weights), size))
        blocks = (effects.fitted(gaps, s.codes, owners, s.slopes) * np.sqrt(s.weights) for s in strips)
        factors.append(merge(map(factor_block, blocks), width))
    return absorbed, factors


def _finish(moments: Moments, scan: Scan) -> Moments:
    spec, table = scan.spec, scan.table
    if not moments.n_obs:
        return moments
    columns = {key: table.plain(factor.tree) for key, factor in spec.factors.items()}
    unlagged = {key: info for key, info in columns.items() if info and not spec.factors[key].tree.lag}
    moments = replace(
        moments,
        lost=dict(sorted(moments.lost.items(), key=lambda item: (not item[0].startswith("excluded by"), item[0]))),
        labels={key: info.label for key, info in unlagged.items() if info.label},
        orders={key: info.order for key, info in columns.items() if info and info.order},
        means=(moments.absorbed.sums[0].sum(axis=1) if moments.absorbed else moments.factor[:, 0] @ moments.factor)
        / moments.total_weight,
        value_labels={
            key: dict(info.value_labels)
            for key, info in columns.items()
            if info and info.value_labels and key in moments.layout.levels
        },
        doubts=doubts(table, spec, moments.layout.levels),
        typed_text=_typed_text(table, moments),
        storage_errors=storage_errors(table, spec, moments.layout, moments.factor, np.sqrt(moments.squares)),
    )
    if moments.absorbed:
        cells = moments.absorbed.cells
        sizes = [len(levels) for levels in moments.absorbed.levels]
        counts = [np.bincount(codes, cells.counts, size) for codes, size in zip(cells.codes, sizes, strict=True)]
        no_cells = effects.Tally([0] * len(sizes), moments.absorbed.owners, 0).cells()
        alone = np.logical_or.reduce([count[codes] == 1 for count, codes in zip(counts, cells.codes, strict=True)])
        return replace(
            moments,
            absorbed=replace(moments.absorbed, sums=(), cells=no_cells, seen=tuple(count > 0 for count in counts)),
            effect_levels={name: int(np.count_nonzero(n)) for name, n in zip(spec.effect_names, counts, strict=True)},
            singletons=int(alone.sum()),
        )
    if spec.lags and table.n_rows <= _SERIES_TABLE_ROWS:
        return replace(moments, excerpt=_excerpt(scan, moments.layout))
    return moments


def _typed_text(table: Table, moments: Moments) -> dict[str, tuple[str, ...]]:
    """Under "", what the weights and slopes read."""
    spec = moments.spec
    uses = {key: [factor.tree] for key, factor in spec.factors.items() if key not in moments.layout.levels}
    uses[""] = [*filter(None, (spec.weights, spec.counts)), *(tree for _, tree in spec.slopes)]
    names = {key: sorted({name for tree in trees for name, _ in tree.leaves}) for key, trees in uses.items()}
    return {key: found for key in uses if (found := tuple(n for n in names[key] if table.column(n).is_typed_text))}


def _excerpt(scan: Scan, layout: Layout) -> Excerpt:
    clock = scan.clock
    rows, values = np.zeros(0, dtype=np.int64), np.zeros((layout.width, 0))
    for block in scan.map(lambda block: block, layout, [], block_rows(layout.width)):
        rows, values = np.r_[rows, block.rows], np.hstack([values, block.values])
        first = np.argsort(clock.keys[rows])[:_SERIES_PERIODS]
        rows, values = rows[first], values[:, first]
    keys = clock.keys[rows]
    same_unit = (keys // clock.stride == keys[-1 if keys[0] < 0 else 0] // clock.stride) & (keys >= 0)
    periods = tuple(level_name(clock.times[code]) for code in clock.time_codes[rows[same_unit]])
    return Excerpt(periods, (keys[same_unit] % clock.stride).astype(float), values.T[same_unit])
