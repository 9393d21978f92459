"""Reads a sample's rows again, as its factor saw them."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from simeq.catalogue.covariances import Clocked
from simeq.data.categories.levels import Levels
from simeq.data.scan import Block, Scan
from simeq.data.table import Table
from simeq.data.time.clock import NO_TIME
from simeq.data.time.timeline import timeline
from simeq.errors import SimeqError, located
from simeq.moments.absorbed.absorbed_rows import prepared
from simeq.moments.absorbed.effects import by_effect
from simeq.moments.dummies.coded_values import Lookups
from simeq.moments.dummies.judges import judge_codes, split_values
from simeq.moments.dummies.summed import Dummies
from simeq.moments.kernel import block_rows
from simeq.moments.passes.stream import RowBlock
from simeq.moments.reduction import Moments
from simeq.shared.arrays import Array, Indices
from simeq.shared.tree import Node
from simeq.study.spec import Dependence

Result = TypeVar("Result")
_KEPT_VALUES = 1 << 21  # a sample this small stays in memory, for estimators that iterate


class TableStream:
    def __init__(
        self, open_table: Callable[[], Table], moments: Moments, dependence: Dependence, is_whole: bool = True
    ) -> None:
        """Unless `is_whole`, the table is one of the shards."""
        self._is_whole = is_whole
        self._open_table, self._moments, self._dependence = open_table, moments, dependence
        self._levels: dict[Node, Levels] = {}
        if moments.absorbed:
            self._levels = dict(zip(moments.spec.absorb, moments.absorbed.levels, strict=True))
        self._kept: dict[tuple[tuple[str, ...], Clocked], list[RowBlock]] = {}

    def map(
        self, work: Callable[[RowBlock], Result], clusters: tuple[str, ...] = (), clock: Clocked = ""
    ) -> Iterator[Result]:
        if self._moments.n_rows * self._moments.layout.width > _KEPT_VALUES:
            return self._read(work, clusters, clock)
        if (clusters, clock) not in self._kept:
            self._kept[clusters, clock] = list(self._read(lambda block: block, clusters, clock))
        return map(work, self._kept[clusters, clock])

    def levels(self, name: str) -> Levels:
        return self._levels[self._dependence.clusters[name]]

    @cached_property
    def _periods(self) -> Indices:
        """By row of the table."""
        calendar = self._dependence.calendar
        assert calendar is not None
        with located(f'time column "{calendar.time.value}"'):
            line = timeline(self._scan.table, calendar)
        return np.append(line.periods, NO_TIME)[line.codes]

    @cached_property
    def _scan(self) -> Scan:
        moments, trees, calendar = self._moments, list(self._dependence.clusters.values()), self._dependence.calendar
        return Scan(self._open_table(), moments.spec, also=trees, calendar=calendar, is_complete=not moments.lost)

    def _read(self, work: Callable[[RowBlock], Result], clusters: tuple[str, ...], timed: Clocked) -> Iterator[Result]:
        moments, scan = self._moments, self._scan
        trees = [*moments.spec.absorb, *(self._dependence.clusters[name] for name in clusters)]
        unknown = [tree for tree in trees if tree not in self._levels]
        self._levels |= zip(unknown, scan.survey(unknown, categories=False)[1], strict=True)
        n_effects, owners = len(moments.spec.absorb), [owner for owner, _ in moments.spec.slopes]
        keys = self._periods if timed == "periods" else scan.clock.keys if timed else None

        means = moments.absorbed.solution.means if moments.absorbed else ()
        dummies = Dummies(moments.layout)
        is_coded = dummies.are_many(moments.n_rows) and not moments.judges
        lookups, layout = (Lookups(dummies, means, tuple(owners)), dummies.rest) if is_coded else (None, moments.layout)

        def on_rows(block: Block) -> tuple[int, list[Result]]:
            if not len(block.rows):
                return 0, []
            codes, clock = block.labels[n_effects:], None if keys is None else keys[block.rows]
            self._require_known(block, dict(zip(clusters, codes, strict=True)), clock, timed)
            roots = None if block.weights is None else np.sqrt(block.weights) * moments.weight_scale
            values = self._values(block, roots, lookups)
            found = RowBlock(
                values,
                codes,
                clock,
                tuple(by_effect(block.labels[:n_effects], owners)),
                block.counts,
                roots,
                block.slopes,
                judge_codes(moments.layout, block),
                means,
            )
            return len(block.rows), [work(found)]

        labels, n_rows = [(tree, self._levels[tree]) for tree in trees], 0
        for count, results in scan.map(on_rows, layout, labels, block_rows(moments.layout.width)):
            n_rows += count
            yield from results
        if self._is_whole and n_rows != moments.n_rows:
            raise SimeqError("the data changed between two passes over them. Run it again.")

    def _values(self, block: Block, roots: Array | None, lookups: Lookups | None) -> Any:
        moments, weights = self._moments, None if roots is None else roots**2
        if moments.judges:
            explained, left = split_values(moments.layout, block, moments.absorbed, moments.judges.solution, weights)
            return np.vstack([explained + left, explained])
        return lookups.values(block, roots) if lookups else prepared(block, moments.absorbed, weights)

    def _require_known(self, block: Block, clusters: dict[str, Indices], clock: Indices | None, timed: Clocked) -> None:
        gaps = {name: codes < 0 for name, codes in clusters.items()}
        if clock is not None and (calendar := self._dependence.calendar):
            has_unit = timed == "rows" and calendar.panel
            gaps[str(calendar.time.value)] = (
                self._scan.clock.time_codes[block.rows] < 0 if has_unit else clock == NO_TIME
            )
            if has_unit and calendar.panel:
                gaps[str(calendar.panel.value)] = clock == NO_TIME
        for name, missing in gaps.items():
            tree = self._dependence.clusters.get(name)
            parts = [part.text for part in tree.arguments] if tree and tree.kind == "call" else [name]
            for row in block.rows[missing][:1]:
                raise SimeqError(
                    f'covariance: "{name}" is missing in {self._scan.table.locate(row)}, which is in the sample. '
                    f"Leave such rows out with `where: {' and '.join(f'notna({part})' for part in parts)}`."
                )
