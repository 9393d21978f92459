"""One unit's data by period. A period without a row has nothing but its time and unit."""

from functools import partial

import numpy as np

from simeq.data.categories.levels import joined, level_name
from simeq.data.categories.meaning import find_level
from simeq.data.evaluate import as_numbers, evaluate, is_missing, is_text, take
from simeq.data.interpret import unwrapped
from simeq.data.source import Column, Labels, split_key
from simeq.data.table import Table, Use
from simeq.data.time.clock import NO_TIME, Clock
from simeq.data.time.naming import PeriodNames
from simeq.errors import SimeqError, listed
from simeq.shared.arrays import Array, Indices
from simeq.shared.tree import Node
from simeq.study.spec import Calendar


class History:
    def __init__(self, table: Table, calendar: Calendar, unit: str | None) -> None:
        clock = Clock(table, calendar)
        rows = np.flatnonzero(clock.keys != NO_TIME)
        if calendar.panel:
            rows = rows[clock.keys[rows] // clock.stride == _unit_code(clock, calendar.panel, unit)]
        if not len(rows):
            raise SimeqError("no row has a time.")
        self._rows = rows[np.argsort(clock.keys[rows])]
        self._periods = clock.keys[self._rows] % clock.stride
        self._table, self._time = table, unwrapped(calendar.time)
        self._panel = unwrapped(calendar.panel) if calendar.panel else None
        self._columns: dict[str, Column] = {}
        self.names = PeriodNames(clock.times[clock.time_codes[self._rows]], self._periods, clock.step)
        self.first = int(self._periods[0])

    def values(self, tree: Node, periods: Indices, use: Use = "values") -> Column:
        return evaluate(self._table.interpret(tree, use), partial(self._lookup, periods), len(periods))

    def numbers(self, tree: Node, periods: Indices) -> Array:
        """NaN where it is missing or undefined."""
        numbers = as_numbers(self.values(tree, periods), tree)
        return np.where(np.isfinite(numbers), numbers, np.nan)

    def gap_in(self, tree: Node, period: int) -> tuple[str, int] | None:
        """A column and a period whose empty cell leaves the tree without a value."""
        for name, lag in sorted(tree.leaves):
            if is_missing(self.values(Node("column", name), np.array([period - lag]), "labels"))[0]:
                return name, period - lag
        return None

    def _lookup(self, periods: Indices, node: Node) -> Column:
        wanted = periods - node.lag
        places = np.searchsorted(self._periods, wanted).clip(max=len(self._periods) - 1)
        exists = self._periods[places] == wanted
        if node.kind == "row":
            return np.where(exists | (wanted > self._periods[-1]), 1.0, np.nan)
        key = str(node.value)
        if key not in self._columns:
            self._columns[key] = take(self._table.whole(Node("column", key)), self._rows)
        column, (name, view) = self._columns[key], split_key(key)
        absent = ~exists & (wanted > self.first)
        if self._time == Node("column", name) and view in (None, "labels") and absent.any():
            times = [self.names.time(period) for period in wanted[absent].tolist()]
            if is_text(column) == isinstance(times[0], str):
                places[absent], exists = len(self._rows) + np.arange(len(times)), exists | absent
                as_labels = Labels(np.arange(len(times)), np.array(times, object))
                column = joined([column, as_labels if is_text(column) else np.array(times, float)])
        if self._panel == Node("column", name):
            exists = exists | absent
        found = take(column, places)
        if isinstance(found, Labels):
            return Labels(np.where(exists, found.codes, -1), found.values)
        return found if view == "bits" else np.where(exists, found, np.nan)


def _unit_code(clock: Clock, panel: Node, unit: str | None) -> int:
    names = [level_name(level) for level in clock.units.tolist()]
    if unit is None and len(names) == 1:
        return 0
    if unit is None:
        raise SimeqError(f"a forecast is of one {panel.value} of the panel. Name it with `unit`: {listed(names, 6)}.")
    if (found := find_level(unit, names)) is None:
        raise SimeqError(f'unit: there is no {panel.value} "{unit}". They are: {listed(names)}.')
    return names.index(found)
