"""Streams a table as blocks of a sample's terms."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np

from simeq.data.categories.levels import Coder, Collector, Levels, distinct
from simeq.data.evaluate import as_numbers, evaluate, is_missing, take
from simeq.data.interpret import unwrapped
from simeq.data.source import Column, Labels
from simeq.data.table import Piece, Table, Use
from simeq.data.term_columns import Layout, check_level_count
from simeq.data.time.clock import Clock
from simeq.data.time.strays import NO_TIME_CAUSE, stray_rows
from simeq.errors import SimeqError
from simeq.shared.arrays import Array, Indices, Mask
from simeq.shared.parallel import map_in_order
from simeq.shared.tree import Node
from simeq.study.spec import INTERCEPT, Calendar, Factor, SampleSpec

Result = TypeVar("Result")
# A shard's own job takes the rows whose lags all lie inside it; the job that merges shards takes the rest.
Part = Literal["all", "inside", "border"]
_SURVEY_ROWS = 1 << 17


@dataclass(frozen=True)
class Block:
    """The rows of one piece that are in the sample."""

    values: Array  # the layout's columns × rows, unweighted
    weights: Array | None  # the analytic weights alone
    rows: Indices  # positions in the table
    levels: dict[str, Indices]  # by categorical factor
    labels: tuple[Indices, ...]  # by column asked for; -1 where it is missing
    lost: Counter[str]
    slopes: tuple[Array, ...] = ()  # the variables of the absorbed slopes
    counts: Array | None = None  # the frequency weights


class Cells:
    """One piece's columns, lagged where asked."""

    def __init__(self, scan: "Scan", piece: Piece) -> None:
        self._scan, self._piece, self._batch = scan, piece, piece.load()
        self.earlier = {lag: scan.clock.earlier(piece.rows, lag) for lag in scan.lags}
        self._labels: dict[Node, Column] = {}

    def __call__(self, tree: Node, use: Use = "values") -> Column:
        return evaluate(self._scan.table.interpret(tree, use), self.lookup, self._piece.length)

    def labels(self, tree: Node) -> Column:
        if tree not in self._labels:
            self._labels[tree] = self(tree, "labels")
        return self._labels[tree]

    def numbers(self, tree: Node) -> Array:
        return as_numbers(self(tree), tree)

    def lookup(self, node: Node) -> Column:
        if not node.lag:
            return self._batch[str(node.value)] if node.kind == "column" else np.ones(self._piece.length)
        rows = self.earlier[node.lag]
        if node.kind == "row":
            return np.where(rows < 0, np.nan, 1.0)
        column = take(self._scan.history[str(node.value)], rows)
        if isinstance(column, Labels):
            return Labels(np.where(rows < 0, -1, column.codes), column.values)
        return np.where(rows < 0, np.nan, column)


class Scan:
    """`also` and `calendar` are for columns that a covariance reads, and that do not shape the sample.

    `is_complete` says that an earlier pass lost no row.
    """

    def __init__(
        self,
        table: Table,
        spec: SampleSpec,
        part: Part = "all",
        also: Sequence[Node] = (),
        calendar: Calendar | None = None,
        is_complete: bool = False,
    ) -> None:
        self._is_complete = is_complete
        self.table, self.spec, self._part, self._calendar = table, spec, part, calendar or spec.calendar
        self.lags = sorted({*spec.lags, *(node.lag for tree in also for node in tree.walk())} - {0})
        numeric = filter(None, [spec.where, spec.weights, spec.counts, *(tree for _, tree in spec.slopes)])
        self._uses: list[tuple[Node, Use]] = [(factor.tree, _use(factor)) for factor in spec.factors.values()]
        self._uses += [(tree, "values") for tree in numeric]
        self._uses += [(tree, "labels") for tree in (*spec.absorb, *spec.required)]
        leaves = sorted(self._leaves([*self._uses, *_as_labels(also)]))
        lagged = dict.fromkeys(name for name, lag in leaves if lag)
        self.history = {name: table.whole(Node("column", name)) for name in lagged}
        # New rows to predict for need no time.
        self._strays = stray_rows(table, spec.calendar.time) if spec.calendar and table.like is None else None
        if self.lags:
            _ = self.clock  # before any thread wants it

    @cached_property
    def clock(self) -> Clock:
        assert self._calendar is not None
        return Clock(self.table, self._calendar, is_part=self._part == "inside")

    def pieces(self, trees: Iterable[Node], rows: int) -> Iterator[Piece]:
        """With what the values of these trees need."""
        return self._pieces([(tree, "values") for tree in trees], rows)

    def _pieces(self, uses: Iterable[tuple[Node, Use]], rows: int) -> Iterator[Piece]:
        return self.table.pieces((name for name, lag in self._leaves(uses) if not lag), rows)

    def _leaves(self, uses: Iterable[tuple[Node, Use]]) -> set[tuple[str, int]]:
        return {leaf for tree, use in uses for leaf in self.table.interpret(tree, use).leaves}

    def _is_category(self, factor: Factor) -> bool:
        inner = unwrapped(factor.tree)
        return factor.categorical or (inner.kind == "column" and self.table.stored(str(inner.value)).kind == "text")

    def survey(self, labels: Sequence[Node], categories: bool = True) -> tuple[Layout, list[Levels]]:
        """The layout, and the levels of `labels`, among the rows that `where` keeps. It reads only those columns."""
        factors = {key: factor for key, factor in self.spec.factors.items() if categories and self._is_category(factor)}
        uses = [*((factor.tree, _use(factor)) for factor in factors.values()), *_as_labels(labels)]
        collectors = [Collector() for _ in uses]

        def look(piece: Piece) -> list[Levels]:
            cells = Cells(self, piece)
            kept = self._selected(cells, piece, Counter())
            return [distinct(cells(*use) if kept is None else take(cells(*use), kept)) for use in uses]

        selection: list[tuple[Node, Use]] = [(self.spec.where, "values")] if self.spec.where else []
        pieces = self._pieces([*uses, *selection], _SURVEY_ROWS) if uses else ()
        for found in map_in_order(look, pieces):
            for collector, values in zip(collectors, found, strict=True):
                collector.add(values)
            for key, collector in zip(factors, collectors, strict=False):
                check_level_count(key, len(collector.levels()))
        levels = [collector.levels() for collector in collectors]
        terms = self.spec.terms if self.spec.absorb else (INTERCEPT, *self.spec.terms)
        return Layout(terms, dict(zip(factors, levels, strict=False))), levels[len(factors) :]

    def map(
        self, work: Callable[[Block], Result], layout: Layout, labels: Sequence[tuple[Node, Levels]], rows: int
    ) -> Iterator[Result]:
        """`work` on every block, in order and on all cores. A block may be empty."""
        coders = {key: Coder(levels) for key, levels in layout.levels.items()}
        label_coders = [(tree, Coder(levels)) for tree, levels in labels]
        pieces = self._pieces([*self._uses, *_as_labels(tree for tree, _ in labels)], rows)
        return map_in_order(lambda piece: work(self._block(piece, layout, coders, label_coders)), pieces)

    def _selected(self, cells: Cells, piece: Piece, lost: Counter[str]) -> Mask | None:
        """The rows of this part that `where` keeps; None for all."""
        kept = None
        if self._part != "all":
            first, last = self.table.edges[piece.shard : piece.shard + 2]
            inside = np.logical_and.reduce([(first <= rows) & (rows < last) for rows in cells.earlier.values()])
            kept = inside if self._part == "inside" else ~inside
        if self._strays is not None:
            kept = _without(kept, self._strays[piece.rows], NO_TIME_CAUSE, lost)
        if self.spec.where:
            kept = _without(
                kept, ~(np.abs(cells.numbers(self.spec.where)) > 0), f"excluded by {self.spec.where.text}", lost
            )
        return kept

    def _block(self, piece: Piece, layout: Layout, coders: dict[str, Coder], labels: list[tuple[Node, Coder]]) -> Block:
        cells, lost = Cells(self, piece), Counter[str]()
        kept = self._selected(cells, piece, lost)
        numbers, levels = {}, {}
        for key, factor in self.spec.factors.items():
            if key in coders:
                levels[key] = coders[key](cells(factor.tree, _use(factor)))
                kept = _without(kept, levels[key] < 0, _unusable(factor.tree), lost)
            else:
                numbers[key] = column = cells.numbers(factor.tree)
                if not (self._is_complete or _surely_finite(column)):
                    kept = _without(kept, ~np.isfinite(column), _unusable(factor.tree), lost)
        for tree in (*self.spec.absorb, *self.spec.required):
            kept = _without(kept, is_missing(cells.labels(tree)), _unusable(tree), lost)
        slopes = [cells.numbers(tree) for _, tree in self.spec.slopes]
        for (_, tree), column in zip(self.spec.slopes, slopes, strict=True):
            kept = _without(kept, ~np.isfinite(column), _unusable(tree), lost)
        weights = {}
        for key, weight in (("weights", self.spec.weights), ("frequency_weights", self.spec.counts)):
            if weight:
                weights[key] = column = cells.numbers(weight)
                self._require_weights(key, weight, column, kept, piece)
                kept = _without(kept, ~np.isfinite(column), _unusable(weight), lost)
                kept = _without(kept, column == 0, "the weight is zero", lost)
        chosen = slice(None) if kept is None else np.flatnonzero(kept)
        rows = np.arange(piece.start, piece.start + piece.length)[chosen]
        levels = {key: codes[chosen] for key, codes in levels.items()}
        weights = {key: column[chosen] for key, column in weights.items()}
        return Block(
            _columns(layout, {key: column[chosen] for key, column in numbers.items()}, levels, len(rows)),
            weights.get("weights"),
            rows,
            levels,
            tuple(coder(take(cells.labels(tree), chosen)) for tree, coder in labels),
            lost,
            tuple(column[chosen] for column in slopes),
            weights.get("frequency_weights"),
        )

    def _require_weights(self, key: str, tree: Node, weights: Array, kept: Mask | None, piece: Piece) -> None:
        faults = {"is negative": weights < 0}
        if key == "frequency_weights":
            faults["is not a count"] = np.isfinite(weights) & ((weights != np.round(weights)) | (weights > 2**40))
        for fault, bad in faults.items():
            for row in np.flatnonzero(bad if kept is None else bad & kept)[:1]:
                raise SimeqError(
                    f"{key}: {tree.text} {fault} ({weights[row]:g}) in {self.table.locate(piece.start + int(row))}. "
                    "Correct it, or leave the row out with `where`."
                )


def _use(factor: Factor) -> Use:
    return "labels" if factor.categorical else "term"


def _as_labels(trees: Iterable[Node]) -> list[tuple[Node, Use]]:
    return [(tree, "labels") for tree in trees]


def _unusable(tree: Node) -> str:
    return f"{tree.text} is {'undefined or missing' if tree.kind == 'call' else 'missing'}"


def _surely_finite(column: Array) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.isfinite(column @ column))


def _without(kept: Mask | None, bad: Mask, cause: str, lost: Counter[str]) -> Mask | None:
    newly = bad if kept is None else bad & kept
    count = int(np.count_nonzero(newly))
    if not count:
        return kept
    lost[cause] += count
    return ~bad if kept is None else kept ^ newly


def _columns(layout: Layout, numbers: dict[str, Array], levels: dict[str, Indices], n_rows: int) -> Array:
    # The padding keeps rows of a power-of-two length from competing for the same cache lines.
    values = np.empty((layout.width, n_rows + 8))[:, :n_rows]
    for term, span in layout.spans.items():
        product: Array | float = 1.0
        cell = None
        for factor in term:
            if factor in levels:
                cell = levels[factor] if cell is None else cell * len(layout.levels[factor]) + levels[factor]
            elif isinstance(product, float):
                product = numbers[factor]
            else:
                with np.errstate(over="ignore"):
                    product = product * numbers[factor]
        if cell is None:
            values[span.start] = product
        else:
            values[span.start : span.stop] = 0
            values[span.start + cell, np.arange(n_rows)] = product
    return values
