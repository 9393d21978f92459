"""Reduces a sample's rows to moments, shard by shard, and merges the shards."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from simeq.data.categories.levels import Coder, Collector, level_name
from simeq.data.doubts import doubts
from simeq.data.rounding import rounding_errors
from simeq.data.scan import Part, Scan
from simeq.data.table import Table
from simeq.data.term_columns import Layout
from simeq.errors import SimeqError
from simeq.moments.absorbed import effects
from simeq.moments.absorbed.absorbed_rows import Absorbed, solved
from simeq.moments.assumptions import columns_read, lagged_rows, meanings
from simeq.moments.dummies.judges import Judges, reduce_judges
from simeq.moments.factoring import extremes_of, factor_rows
from simeq.moments.kernel import block_rows, factor_block, merge
from simeq.moments.storage_errors import storage_errors
from simeq.shared.arrays import Array, Mask
from simeq.study.spec import SampleSpec

_SERIES_TABLE_ROWS = 100_000  # a larger table gets no dynamic simulation
_WAITING = 1 << 21  # numbers of shards' moments that wait to be merged
_SERIES_PERIODS = 1000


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
    judges: Judges | None = None  # where some categories have no columns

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


def merge_shards(table: Table, spec: SampleSpec, shards: Iterable[Moments]) -> Moments:
    """A shard that read a column otherwise than the whole does is reduced again. Few shards are held at once."""
    scan = Scan(table, spec, "border" if spec.lags else "all")
    agreed, names, step = meanings(table, spec), columns_read(spec), scan.clock.step if spec.lags else ""
    parts: list[Moments] = []
    for at, (shard, (first, last)) in enumerate(zip(shards, pairwise(table.edges.tolist()), strict=True)):
        if shard.meanings != agreed or any(table.is_read_anew(at, name) for name in names):
            shard = reduce_shard(table.part(at), spec)
        calendar = lagged_rows(scan.clock, first, last, spec.lags) if spec.lags else ""
        if not shard.meanings or shard.lagged_rows != calendar:
            return reduce_table(table, spec)
        parts.append(replace(shard, step=step))
        if sum(map(_size, parts[1:])) > max(_WAITING, _size(parts[0])) and _have_one_layout(parts):
            parts = [_compacted(_merged(parts))]
    parts += [_reduce(scan)] if spec.lags else []
    if not _have_one_layout(parts):
        return reduce_table(table, spec)
    whole = Scan(table, spec) if spec.lags and table.n_rows <= _SERIES_TABLE_ROWS else scan
    return _finish(_merged(parts), whole)


def _have_one_layout(parts: Sequence[Moments]) -> bool:
    """A category may outgrow its columns only once the shards are together."""
    filled = [part for part in parts if part.n_obs]
    return not filled or {part.layout.judges for part in filled} == {_layout_of(filled).judges}


def _size(moments: Moments) -> int:
    absorbed = moments.absorbed
    return moments.factor.size + (sum(t.size for t in absorbed.sums) + absorbed.cells.codes.size if absorbed else 0)


def _compacted(moments: Moments) -> Moments:
    if moments.absorbed is None:
        return moments
    return replace(moments, absorbed=replace(moments.absorbed, cells=moments.absorbed.cells.compacted()))


def _reduce(scan: Scan, with_extremes: bool = True) -> Moments:
    spec = scan.spec
    layout, effect_levels = scan.survey(spec.absorb)
    found = factor_rows(scan, layout, effect_levels, with_extremes)
    step = scan.clock.step if spec.lags else ""
    return Moments(
        spec,
        layout,
        found.factor,
        found.squares,
        found.n_rows,
        found.n_obs,
        found.total_weight,
        dict(found.lost),
        found.present,
        {},
        found.absorbed,
        step,
        found.extremes,
    )


def _layout_of(parts: Sequence[Moments]) -> Layout:
    first = parts[0].layout
    levels = {key: Collector(part.layout.levels[key] for part in parts).levels() for key in first.levels}
    return Layout(first.terms + first.judges, levels)


def _merged(parts: Sequence[Moments]) -> Moments:
    filled = [part for part in parts if part.n_obs] or parts[:1]
    first = filled[0]
    layout = _layout_of(filled)
    levels = layout.levels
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
        {},
        absorbed,
        first.step,
        extremes_of(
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
    absorbed = solved([coder.levels for coder in coders], tally, squares)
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
        judges=reduce_judges(Scan(table, spec), moments.layout, moments.absorbed, moments.squares)
        if moments.layout.judges
        else None,
        rounding=rounding_errors(scan, [key for key in spec.factors if key not in moments.layout.levels]),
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
