"""What a scenario takes from the data, by period; and the words for what the data lack."""

import numpy as np

from simeq.data.history import History
from simeq.errors import SimeqError, located
from simeq.shared.arrays import Array
from simeq.shared.tree import Node
from simeq.study.spec import Path, Scenario


class Inputs:
    """A series is a leaf whose value is its position here. It starts a period early, for the last residuals."""

    def __init__(self, history: History, scenario: Scenario) -> None:
        self.history, self.name = history, history.names.name
        with located("from"):
            self.first = history.names.place(scenario.start)
        with located("to"):
            self.last = history.names.place(scenario.end)
        if self.last < self.first:
            raise SimeqError(f"`to` ({scenario.end}) lies before `from` ({scenario.start}). Exchange them.")
        self.periods = np.arange(self.first - 1, self.last + 1)
        self._series: list[tuple[Array, Node | None]] = []
        self._leaves: dict[str, Node] = {}
        self._actual: dict[tuple[str, int], Array] = {}

    def series(self, tree: Node) -> Node:
        key = f"{tree.kind} {tree.text}"
        if key not in self._leaves:
            self._leaves[key] = self.of_values(self.history.numbers(tree, self.periods), tree)
        return self._leaves[key]

    def of_values(self, values: Array, source: Node | None = None) -> Node:
        self._series.append((values, source))
        return Node("column", len(self._series) - 1)

    def by_period(self, path: Path) -> dict[int, Node]:
        """The expression of each period that has one."""
        if isinstance(path, Node):
            return dict.fromkeys(range(self.first, self.last + 1), path)
        found = {}
        for text, tree in path.items():
            period = self.history.names.place(text)
            if not self.first <= period <= self.last:
                span = f"{self.name(self.first)} to {self.name(self.last)}"
                raise SimeqError(f"{text} lies outside the forecast, {span}. Give only its periods.")
            if period in found:
                raise SimeqError(f"the period {self.name(period)} is given twice. Remove one.")
            found[period] = tree
        return found

    def at(self, leaf: Node, period: int) -> float:
        return self._series[int(leaf.value)][0][period - self.first + 1]

    def source(self, leaf: Node) -> Node | None:
        return self._series[int(leaf.value)][1]

    @property
    def columns(self) -> set[tuple[str, int]]:
        """Those of the table that the series read, each with its lag."""
        return {leaf for _, source in self._series if source for leaf in source.leaves}

    def actual(self, variable: Node, lag: int = 0) -> Array:
        """For each of `periods`."""
        key = (f"{variable.kind} {variable.value}", lag)
        if key not in self._actual:
            self._actual[key] = self.history.numbers(variable, self.periods - lag)
        return self._actual[key]

    def lack(self, tree: Node, period: int, is_solved: bool = False) -> SimeqError:
        gap = self.history.gap_in(tree, period)
        if gap is None:
            return SimeqError(f"{tree.text} is undefined in {self.name(period)}. Correct the data, or `set` it.")
        name, when = gap
        through = f" for {tree.text}" * (tree.kind != "column")
        if when < self.first:
            remedy = "Start the forecast in a period that follows the data, or fill it in."
        elif is_solved:
            remedy = "A static forecast takes every lag from the data: end it sooner, or make it dynamic."
        else:
            remedy = "Add it to the data, or give it with `set`."
        needed = f", and is needed{through}" + f" in {self.name(period)}" * (when != period)
        return SimeqError(f"{name} has no value in {self.name(when)}{needed}. {remedy}")
