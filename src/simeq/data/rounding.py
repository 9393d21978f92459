"""How much of a term's value may be due to the rounding of the data. Identities are allowed that much."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from simeq.data.categories.levels import joined
from simeq.data.digits import last_digits
from simeq.data.evaluate import as_numbers, evaluate, take
from simeq.data.scan import Cells, Scan
from simeq.data.source import Column, Labels, split_key
from simeq.data.time.parts import PARTS
from simeq.shared.arrays import Array
from simeq.shared.tree import Node

_FIRST_ROWS = 256
_JUDGED_ROWS = 1 << 14  # of a longer table, so many at even steps
_PIECE_ROWS = 1 << 16
_Leaves = Mapping[Node, Column]


def rounding_errors(scan: Scan, numeric: list[str]) -> dict[str, float]:
    """By factor: the root mean square of its rounding error, in the rows that `where` keeps.

    The table is read to its end only if the factors nearly add up in its first rows. Otherwise nothing depends on it.
    """
    if not numeric or not scan.table.n_rows:
        return dict.fromkeys(numeric, 0.0)
    trees = [scan.spec.factors[key].tree for key in numeric]
    n_first = _FIRST_ROWS + 2 * len(trees)
    values, errors = _judged(scan, trees, n_first, 1)
    if scan.table.n_rows > n_first and _may_add_up(values, errors):
        _, errors = _judged(scan, trees, scan.table.n_rows, 1 + scan.table.n_rows // _JUDGED_ROWS | 1)
    return dict(zip(numeric, errors.tolist(), strict=True))


def _judged(scan: Scan, trees: list[Node], stop: int, step: int) -> tuple[Array, Array]:
    """The values (trees × rows) and the errors of the trees, from the rows in this range."""
    leaves, n_rows = _gathered(scan, trees, stop, step)
    read = [scan.table.interpret(tree) for tree in trees]
    values = np.array([as_numbers(evaluate(tree, leaves.__getitem__, n_rows), tree) for tree in read])
    units = {
        leaf: last_digits(column)
        for leaf, column in leaves.items()
        if leaf.kind == "column" and not isinstance(column, Labels) and not split_key(str(leaf.value))[1]
    }
    variances = [sum(_variances(tree, row, leaves, units)) for tree, row in zip(read, values, strict=True)]
    return values, np.sqrt(variances)


def _gathered(scan: Scan, trees: list[Node], stop: int, step: int) -> tuple[_Leaves, int]:
    """What the trees read, in the rows that `where` keeps; and how many those are."""
    where = scan.spec.where
    nodes = {node for tree in trees for node in scan.table.interpret(tree).walk() if node.kind in ("column", "row")}
    parts, n_rows = defaultdict(list), 0
    for piece in scan.pieces([*trees, where] if where else trees, min(stop, _PIECE_ROWS)):
        cells = Cells(scan, piece)
        rows = np.arange(-piece.start % step, min(piece.length, stop - piece.start), step)
        rows = rows[np.abs(cells.numbers(where)[rows]) > 0] if where else rows
        n_rows += len(rows)
        for node in nodes:
            parts[node].append(take(cells.lookup(node), rows))
        if piece.start + piece.length >= stop:
            break
    return {node: joined(columns) for node, columns in parts.items()}, n_rows


def _variances(tree: Node, values: Array, leaves: _Leaves, units: Mapping[Node, Array]) -> Iterator[float]:
    """What a uniform error in the last digit of each column does to the expression."""
    if any(node.kind == "call" and node.value in PARTS for node in tree.walk()):
        return
    for name, lag in sorted(tree.leaves):
        if (leaf := Node("column", name, lag=lag)) in units and units[leaf].any():
            moved = {**leaves, leaf: leaves[leaf] + units[leaf] / np.sqrt(12)}
            with np.errstate(all="ignore"):
                squares = (as_numbers(evaluate(tree, moved.__getitem__, len(values)), tree) - values) ** 2
                known = squares[np.isfinite(squares)]
                yield float(known.mean()) if len(known) else 0.0


def _may_add_up(values: Array, errors: Array) -> bool:
    """Whether some combination of the factors is constant but for ten times its rounding, or too few rows can tell."""
    values = values[:, (np.abs(values) < 1e100).all(axis=0)]
    if values.shape[1] < len(values) + 16:
        return True
    spreads, sizes = values.std(axis=1), np.abs(values).max(axis=1)
    varies = spreads > 1e-12 * sizes
    # Dummies and counts are exact, however coarse their digits look.
    slack = np.minimum(10 * errors + 1e-5 * sizes, 0.3 * spreads)[varies]
    scaled = (values - values.mean(axis=1, keepdims=True))[varies] / slack[:, None]
    return bool((np.linalg.svd(scaled, compute_uv=False) ** 2 < values.shape[1] - len(values)).any())
