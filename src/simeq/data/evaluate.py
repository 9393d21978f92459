"""Evaluates an expression's tree on a batch of rows. NaN is a missing value, and an unknown truth."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, cast

import numpy as np

from simeq.data.categories.crossing import crossed
from simeq.data.categories.meaning import number_in
from simeq.data.precision import at_precision
from simeq.data.source import Column, Labels
from simeq.data.time.parts import PARTS, part_of
from simeq.data.time.periods import canonical
from simeq.errors import SimeqError
from simeq.shared.arrays import Array, Mask
from simeq.shared.tree import Node

Lookup = Callable[[Node], Column]  # gives `column` and `row` nodes their values
_Value = Column | str | float

_COMPARISONS = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip


def _known(result: Any, *operands: Any) -> Array:
    return np.where(reduce(operator.or_, map(np.isnan, operands)), np.nan, result)


def _connective(decisive: bool) -> Callable[..., Array]:
    """`or` is true once one side is, and `and` false once one side is, even if the other is missing."""

    def combine(*operands: Array) -> Array:
        decided = reduce(operator.or_, (np.abs(operand) > 0 if decisive else operand == 0 for operand in operands))
        return np.where(decided, float(decisive), _known(float(not decisive), *operands))

    return combine


_FUNCTIONS: dict[str, Callable[..., Array]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "//": np.floor_divide, "%": np.mod,
    "**": lambda base, exponent: base * base if np.ndim(exponent) == 0 and exponent == 2
    else _known(np.power(base, exponent), base, exponent),
    "log": np.log, "log2": np.log2, "log10": np.log10, "log1p": np.log1p, "exp": np.exp, "expm1": np.expm1,
    "sqrt": np.sqrt, "abs": np.abs, "sign": np.sign, "floor": np.floor, "ceil": np.ceil, "round": np.round,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "tanh": np.tanh, "asinh": np.arcsinh,
    "min": np.minimum, "max": np.maximum, "stored": at_precision,
    "and": _connective(False), "or": _connective(True), "not": lambda value: _known(value == 0, value),
    "ifelse": lambda condition, then, otherwise: _known(np.where(condition != 0, then, otherwise), condition),
}  # fmt: skip


def _comparison(name: str) -> Callable[..., Array]:
    return lambda first, second: _known(_COMPARISONS[name](first, second), first, second)


ARITHMETIC = _FUNCTIONS | {name: _comparison(name) for name in _COMPARISONS}  # all that takes and gives numbers


def evaluate(tree: Node, lookup: Lookup, n_rows: int) -> Column:
    if tree.kind == "column":
        return lookup(tree)
    with np.errstate(all="ignore"):
        value = _value(tree, lookup)
    if isinstance(value, Labels):
        return value
    numbers = as_numbers(value, tree)
    return numbers if np.ndim(numbers) else np.full(n_rows, numbers)


def is_text(value: _Value) -> bool:
    return isinstance(value, str) or (isinstance(value, Labels) and value.values.dtype == object)


def as_numbers(value: _Value, tree: Node) -> Array:
    if is_text(value):
        example = f' (such as "{value.values[0]}")' if isinstance(value, Labels) and len(value.values) else ""
        raise SimeqError(
            f"{tree.text} is text{example}, but a number is needed there. Compare it, as in "
            f'{tree.text} == "north", or use it in a formula as a category.'
        )
    return _spread(value, value.values) if isinstance(value, Labels) else np.asarray(value, dtype=float)


def is_missing(column: Column) -> Mask:
    return column.codes < 0 if isinstance(column, Labels) else ~np.isfinite(column)


def take(column: Column, rows: np.ndarray | slice) -> Column:
    return Labels(column.codes[rows], column.values) if isinstance(column, Labels) else column[rows]


def _spread(labels: Labels, by_value: np.ndarray) -> Array:
    return np.append(by_value.astype(float), np.nan)[labels.codes]


def _value(node: Node, lookup: Lookup) -> _Value:
    if node.kind in ("column", "row"):
        return lookup(node)
    if node.kind in ("number", "text"):
        return node.value
    values = [_value(argument, lookup) for argument in node.arguments]
    if node.kind == "derived":
        return values[0]
    name = str(node.value)
    if name in ("isna", "notna"):
        subject = values[0] if isinstance(values[0], Labels) else as_numbers(values[0], node.arguments[0])
        return (is_missing(subject) == (name == "isna")).astype(float)
    if name in PARTS:
        if isinstance(values[0], Labels) or np.ndim(values[0]):
            return part_of(cast(Column, values[0]), name, node.arguments[0].text)
        raise SimeqError(f"{node.text} needs a column of times, as in {name}(date).")
    if name == ":":
        return crossed([value if isinstance(value, Labels) else np.asarray(value, dtype=float) for value in values])
    if name in ("number", "rank"):
        return _of_categories(node, *values)
    if name in _COMPARISONS:
        return _compare(node, *values)
    return _FUNCTIONS[name](*map(as_numbers, values, node.arguments))


def _of_categories(node: Node, labels: _Value, *order: _Value) -> Array:
    """The number that each label spells, or its place in the order."""
    assert isinstance(labels, Labels)
    read = number_in if node.value == "number" else {level: float(place) for place, level in enumerate(order)}.get
    by_value = np.full(len(labels.values), np.nan)
    for code in np.unique(labels.codes[labels.codes >= 0]).tolist():
        if (number := read(labels.values[code])) is None:
            fault = "is not a number" if node.value == "number" else "is not among the ordered categories"
            raise SimeqError(f'{node.arguments[0].text} holds "{labels.values[code]}", which {fault}.')
        by_value[code] = number
    return _spread(labels, by_value)


def _compare(node: Node, left: _Value, right: _Value) -> Array:
    compare = _COMPARISONS[str(node.value)]
    for labels, literal, test in ((left, right, compare), (right, left, lambda a, b: compare(b, a))):
        if isinstance(labels, Labels) and isinstance(literal, str if is_text(labels) else int):
            return _spread(labels, np.asarray(test(labels.values, _comparable(literal, labels, node))))
    if isinstance(left, Labels) and isinstance(right, Labels) and is_text(left) == is_text(right):
        known = (left.codes >= 0) & (right.codes >= 0)
        result = np.full(len(known), np.nan)
        result[known] = compare(left.values[left.codes[known]], right.values[right.codes[known]])
        return result
    if is_text(left) != is_text(right):
        for side in (left, right):
            if isinstance(side, np.ndarray) and side.ndim and np.isnan(side).all():
                return side  # a column of text that is empty in this shard
        raise SimeqError(
            f'{node.text} compares text with a number. Put text, dates and periods in quotes, as in "1990Q1", '
            "and numbers without."
        )
    return ARITHMETIC[str(node.value)](*map(as_numbers, (left, right), node.arguments))


def _comparable(literal: Any, labels: Labels, node: Node) -> Any:
    """Periods compare as text, which is right only if both sides are spelt alike."""
    example = labels.values[0] if isinstance(literal, str) and len(labels.values) else None
    if example is None or canonical(example) != example:
        return literal
    period = canonical(literal)
    if period and (period[4], example[4]) == ("Q", ":") and all(value[5:] <= "04" for value in labels.values):
        return f"{period[:4]}:0{period[5]}"
    if period is None or _shape(period) != _shape(example):
        if node.value in ("==", "!=") and not all(canonical(value) for value in labels.values[:100]):
            return literal
        raise SimeqError(f'{node.text} compares times that are spelt differently. Write the value like "{example}".')
    return period


def _shape(period: str) -> str:
    return "".join("0" if character.isdigit() else character for character in period[:10])
