"""Rewrites a tree by what its columns are, so that evaluating it needs nothing but their values.

The new tree reads the views of columns that it needs. Its text is that of the old, for the sake of messages.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise

from simeq.data.categories.meaning import find_level, number_in
from simeq.data.readers.cells.spelling import MISSING
from simeq.data.source import ColumnInfo, View, view_key
from simeq.data.time.periods import canonical
from simeq.errors import SimeqError, listed
from simeq.shared.tree import Node, call

_EQUALITIES = ("==", "!=")
_INEQUALITIES = ("<", "<=", ">", ">=")


def unwrapped(tree: Node) -> Node:
    """Without the derived names round it."""
    while tree.kind == "derived":
        tree = tree.arguments[0]
    return tree


def viewed(tree: Node, view: View) -> Node:
    """A view of the column that the tree renames or lags."""
    column = unwrapped(tree)
    return _shown_as(tree, replace(column, value=view_key(str(column.value), view)))


def _shown_as(tree: Node, new: Node) -> Node:
    return Node("derived", tree.value, (new,), tree.lag)


class Interpreter:
    def __init__(self, describe: Callable[[str], ColumnInfo]) -> None:
        self._describe = describe

    def labels(self, tree: Node) -> Node:
        """For a tree whose values only tell rows apart."""
        inner, info = unwrapped(tree), self._plain(tree)
        if inner.kind == "call" and inner.value == ":":
            return call(":", *map(self.labels, inner.arguments))
        if info and (info.is_text or info.is_single):
            return viewed(tree, "labels")
        return tree if info and info.is_category else self.values(tree)

    def term(self, tree: Node) -> Node:
        """For a factor without C(), where a category of numbers stays a category."""
        info = self._plain(tree)
        return tree if info and info.is_category and not info.fault else self.values(tree)

    def times(self, tree: Node) -> Node:
        info = self._plain(tree)
        return self.labels(tree) if info and info.is_single and not info.is_text else self.values(tree)

    def values(self, tree: Node) -> Node:
        if tree.kind == "column":
            info = self._describe(str(tree.value))
            if info.fault:
                raise SimeqError(info.fault)
            return _shown_as(tree, call("number", tree)) if info.is_numeric_category else tree
        if tree.kind == "call":
            if tree.value == ":":
                return self.labels(tree)
            if tree.value in ("isna", "notna") and (tested := self._plain(tree.arguments[0])) and tested.fault:
                return replace(tree, arguments=(self.labels(tree.arguments[0]),))
            if tree.value in (*_EQUALITIES, *_INEQUALITIES):
                left, right = tree.arguments
                if by_code := self._by_code(tree, left, right) or self._by_code(tree, right, left):
                    return by_code
                if sides := self._compared(tree, left, right) or self._compared(tree, right, left)[::-1]:
                    return replace(tree, arguments=sides)
        return replace(tree, arguments=tuple(map(self.values, tree.arguments)))

    def _plain(self, tree: Node) -> ColumnInfo | None:
        column = unwrapped(tree)
        return self._describe(str(column.value)) if column.kind == "column" else None

    def _by_code(self, tree: Node, subject: Node, other: Node) -> Node | None:
        """A comparison with a value label, as one with its code. Several codes may share a label."""
        info, literal = self._plain(subject), unwrapped(other)
        if not info or not info.value_labels or literal.kind != "text":
            return None
        labels, is_text = dict(info.value_labels), info.is_text or info.kind == "text"
        codes = [code for code, label in labels.items() if label == literal.value]
        if is_text and (not codes or literal.value in labels):
            return None
        if len(codes) != 1 and tree.value in _INEQUALITIES:
            raise SimeqError(
                f"{tree.text}: {literal.text} is not the label of one code of {subject.text}. "
                f"They are: {listed(f'{code} {label}' for code, label in labels.items())}."
            )
        side = self.labels(subject) if is_text else self.values(subject)
        nodes = [Node("text", code) if is_text else Node("number", float(code)) for code in codes]
        tests = [
            replace(tree, arguments=(side, node) if subject is tree.arguments[0] else (node, side))
            for node in nodes or [Node("number", math.inf)]
        ]
        return reduce(partial(call, "or" if tree.value == "==" else "and"), tests)

    def _compared(self, tree: Node, subject: Node, other: Node) -> tuple[Node, ...]:
        """Both sides of a comparison, if what `subject` is calls for another than that of plain values."""
        info, literal = self._plain(subject), unwrapped(other)
        if info and info.is_category and not info.fault:
            return self._ranks(tree, subject, other, info) or self._category_sides(tree, subject, other, info)
        if literal.kind == "text":
            is_unread = info and (info.kind == "number" or info.fault or literal.value in MISSING)
            as_typed = info and info.is_text and is_unread and tree.value in _EQUALITIES
            return (self.labels(subject), other) if as_typed else ()
        column = _without_sign(subject)
        if not other.leaves and getattr(self._plain(column), "is_single", False):
            return tuple(call("stored", self.values(side), viewed(column, "bits")) for side in (subject, other))
        return ()

    def _category_sides(self, tree: Node, subject: Node, other: Node, info: ColumnInfo) -> tuple[Node, ...]:
        """A category of numbers is compared by its labels with text, and with an integer too long for a float."""
        literal, other_info = unwrapped(other), self._plain(other)
        if not info.is_numeric_category:
            return ()
        if literal.kind == "text":
            number = number_in(str(literal.value))
            is_size = tree.value in _INEQUALITIES and number is not None
            return (self.values(subject), Node("number", number or 0)) if is_size else (subject, other)
        if isinstance(literal.value, int) and abs(literal.value) >= 2**53 and tree.value in _EQUALITIES:
            return subject, Node("text", str(literal.value))
        is_words = other_info and other_info.kind == "text" and not other_info.is_numeric_category
        return (subject, self.values(other)) if is_words else ()

    def _ranks(self, tree: Node, subject: Node, other: Node, info: ColumnInfo) -> tuple[Node, ...]:
        if not info.is_ordered or tree.value in _EQUALITIES:
            return ()
        if info.order_fault:
            raise SimeqError(f"{tree.text}: {info.order_fault}")
        if _is_natural(info):
            return ()
        literal, other_info = unwrapped(other), self._plain(other)
        order = [Node("text", level) for level in info.order]
        ranks = _shown_as(subject, call("rank", subject, *order))
        if literal.kind in ("number", "text"):
            level = find_level(literal.value, info.order)
            if level is None:
                raise SimeqError(
                    f"{tree.text}: {literal.text} is no category of {subject.text}. "
                    f"In their order they are: {listed(info.order)}."
                )
            return ranks, Node("number", info.order.index(level))
        if not other_info or other_info.kind != "text":
            return ()
        if other_info.is_ordered and other_info.order != info.order:
            raise SimeqError(f"{tree.text} compares categories with different orders. Give both the same categories.")
        return ranks, _shown_as(other, call("rank", self.term(other), *order))


def _is_natural(info: ColumnInfo) -> bool:
    """Whether the categories are rising numbers or times, among which any other has its place."""
    if info.is_numeric_category:
        return all(a < b for a, b in pairwise(number_in(level) or 0 for level in info.order))
    return all(canonical(level) == level for level in info.order) and all(a < b for a, b in pairwise(info.order))


def _without_sign(tree: Node) -> Node:
    """What lies inside abs() and minus signs, which round nothing."""
    tree = unwrapped(tree)
    is_negation = tree.value == "*" and tree.arguments[:1] == (Node("number", -1),)
    return _without_sign(tree.arguments[-1]) if tree.kind == "call" and (tree.value == "abs" or is_negation) else tree
