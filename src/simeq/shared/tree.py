"""Expressions as trees of plain values. Nothing in a study is ever run as code."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

_CONNECTIVES = {"==", "!=", "<", "<=", ">", ">=", "and", "or"}
_INFIX = {"+", "-", "*", "/", "//", "%", "**", *_CONNECTIVES}


@dataclass(frozen=True)
class Node:
    """Lags are pushed down to the columns, so L(log(x)) and log(L(x)) are one tree.

    A `derived` node has its definition as its one argument. A `row` node is 1 where the lagged row exists.
    A call of ":" stands for the cells of its arguments' labels.
    """

    kind: Literal["column", "derived", "number", "text", "call", "row"]
    value: str | float | int = ""  # the name of a column or a function, or a literal
    arguments: tuple["Node", ...] = ()
    lag: int = 0

    @cached_property
    def text(self) -> str:
        """One spelling for each tree."""
        if self.kind in ("number", "text"):
            return repr(self.value)
        name = str(self.value)
        if self.kind == "call":
            parts = [f"({a.text})" if a.kind == "call" and a.value in _INFIX else a.text for a in self.arguments]
            if name == ":":
                return name.join(parts)
            if name in _INFIX:
                return f" {name} ".join(parts)
            return f"{name}({', '.join(argument.text for argument in self.arguments)})"
        name = name if name.isidentifier() else f"`{name}`"
        return name if not self.lag else f"L({name})" if self.lag == 1 else f"L({name}, {self.lag})"

    @property
    def is_truth(self) -> bool:
        return self.kind == "call" and self.value in {*_CONNECTIVES, "not", "isna", "notna"}

    @cached_property
    def size(self) -> int:
        return 1 + sum(argument.size for argument in self.arguments)

    @cached_property
    def depth(self) -> int:
        return 1 + max((argument.depth for argument in self.arguments), default=0)

    @cached_property
    def leaves(self) -> frozenset[tuple[str, int]]:
        """The table's columns that it reads, each with its lag."""
        return frozenset((str(node.value), node.lag) for node in self.walk() if node.kind == "column")

    @cached_property
    def named(self) -> frozenset[tuple[str, int]]:
        """The same, with derived columns in place of their definitions."""
        nodes = self.walk(into_derived=False)
        return frozenset((str(node.value), node.lag) for node in nodes if node.kind in ("column", "derived"))

    def walk(self, into_derived: bool = True) -> Iterator["Node"]:
        waiting = [self]
        while waiting:
            node = waiting.pop()
            yield node
            if into_derived or node.kind != "derived":
                waiting.extend(reversed(node.arguments))

    def shifted(self, lag: int) -> "Node":
        if not lag or self.kind in ("number", "text"):
            return self
        arguments = tuple(argument.shifted(lag) for argument in self.arguments)
        return replace(self, arguments=arguments, lag=0 if self.kind == "call" else self.lag + lag)

    def lagged(self, lag: int) -> "Node":
        """The value `lag` periods earlier, which is missing where that row is."""
        hides_missing = any(node.kind == "call" and node.value in ("isna", "notna") for node in self.walk())
        shifted = self.shifted(lag)
        return call("ifelse", Node("row", lag=lag), shifted, shifted) if lag and hides_missing else shifted


def call(function: str, *arguments: Node) -> Node:
    return Node("call", function, arguments)
