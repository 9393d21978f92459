"""How much of a term's value may be due to the rounding of the data. Identities are allowed that much."""

from collections.abc import Iterator

import numpy as np

from simeq.data.evaluate import as_numbers, evaluate
from simeq.data.scan import Cells, Scan
from simeq.data.source import Column, Labels, split_key
from simeq.shared.arrays import Array
from simeq.study.tree import Node

_ROWS = 64
_STEPS = 10.0 ** np.arange(9, -16, -1)
_SINGLE_PRECISION = 1.2e-7


def rounding_errors(scan: Scan, numeric: list[str]) -> dict[str, float]:
    """By factor: the standard deviation of its rounding error, judged from the last digits of the first rows."""
    trees = {key: scan.spec.factors[key].tree for key in numeric}
    piece = next(scan.pieces(trees.values(), _ROWS), None)
    if piece is None:
        return {}
    cells, read = Cells(scan, piece), {key: scan.table.interpret(tree) for key, tree in trees.items()}
    return {key: float(np.sqrt(sum(_variances(tree, cells, piece.length)))) for key, tree in read.items()}


def _variances(tree: Node, cells: Cells, n_rows: int) -> Iterator[float]:
    """What a uniform error in the last digit of each column does to the expression."""
    values = as_numbers(evaluate(tree, cells.lookup, n_rows), tree)
    for name, lag in sorted(tree.leaves):
        leaf = Node("column", name, lag=lag)
        column = cells.lookup(leaf)
        if isinstance(column, Labels) or split_key(name)[1]:
            continue
        error = _last_digit(column) / np.sqrt(12)
        if tree == leaf:
            yield error**2
            continue

        def disturbed(node: Node, leaf: Node = leaf, moved: Array = column + error) -> Column:
            return moved if node == leaf else cells.lookup(node)

        with np.errstate(all="ignore"):
            squares = (as_numbers(evaluate(tree, disturbed, n_rows), tree) - values) ** 2
        known = squares[np.isfinite(squares)]
        yield float(known.mean()) if len(known) else 0.0


def _last_digit(column: Array) -> float:
    values = np.abs(column[np.isfinite(column) & (column != 0) & (np.abs(column) < 1e100)])[:, None]
    if not len(values):
        return 0.0
    fits = np.abs(values - np.round(values / _STEPS) * _STEPS) <= _SINGLE_PRECISION * values
    return float(np.median(np.where(fits.any(axis=1), _STEPS[fits.argmax(axis=1)], 0)))
