"""How far the rounding of columns that were stored in single precision may have moved the terms.

Shares that add up to one do so, in single precision, only to seven digits. What is left is no variation to estimate
from. But x, x² and x³ share one rounding error, and are as independent as ever. So the errors are imitated row by row
and passed through the terms' expressions, and a combination of terms is judged against the same combination of errors.
"""

from dataclasses import replace

import numpy as np

from simeq.data.scan import Block, Scan
from simeq.data.table import Table
from simeq.data.term_columns import Layout
from simeq.moments.algebra import independent
from simeq.moments.kernel import block_rows, factor_block, merge
from simeq.moments.weights import row_weights
from simeq.shared.arrays import Array
from simeq.shared.tree import Node, call
from simeq.study.spec import SampleSpec, Term

_ERROR = 7e-7  # relative, at most: six units in the last place, for values that were also computed in single precision
_SUSPICIOUS = 1e-4  # a column that the others explain less closely than this owes nothing to rounding
_STEPS = ("floor", "ceil", "round", "sign", "//", "%")


def storage_errors(table: Table, spec: SampleSpec, layout: Layout, factor: Array, scales: Array) -> Array | None:
    """A factor of the imitated errors of the layout's columns. None, and no pass, unless they could decide a rank."""
    terms = tuple(_disturbed_term(term, table, layout) for term in layout.terms)
    if terms == layout.terms or not _is_nearly_dependent(factor, scales):
        return None
    disturbed = replace(spec, terms=tuple(term for term in terms if term.factors))
    rows = block_rows(layout.width)
    exact = Scan(table, spec).map(lambda block: block, layout, [], rows)
    moved = Scan(table, disturbed).map(lambda block: block, Layout(terms, layout.levels), [], rows)
    return merge((factor_block(_difference(*pair)) for pair in zip(exact, moved, strict=True)), layout.width)


def _is_nearly_dependent(factor: Array, scales: Array) -> bool:
    kept = independent(factor, scales)
    return bool((np.linalg.svd(factor[:, kept] / scales[kept], compute_uv=False) < _SUSPICIOUS).any())


def _difference(exact: Block, moved: Block) -> Array:
    _, own, other = np.intersect1d(exact.rows, moved.rows, assume_unique=True, return_indices=True)
    errors = moved.values[:, other] - exact.values[:, own]
    weights = row_weights(exact)
    return np.ascontiguousarray(errors if weights is None else errors * np.sqrt(weights[own]))


def _disturbed_term(term: Term, table: Table, layout: Layout) -> Term:
    return Term(
        tuple(f if f.key in layout.levels else replace(f, tree=_disturbed(f.tree, table)) for f in term.factors)
    )


def _disturbed(node: Node, table: Table) -> Node:
    if node.is_truth or (node.kind == "call" and node.value in _STEPS):
        return node
    if node.kind != "column":
        return replace(node, arguments=tuple(_disturbed(argument, table) for argument in node.arguments))
    if not table.column(str(node.value)).is_single:
        return node
    size = call("abs", node)
    is_exact = call("and", call("==", call("%", size, _number(1)), _number(0)), call("<", size, _number(2**24)))
    # Like a rounding error, this is a function of the value that looks random.
    error = call("*", _number(_ERROR), call("sin", call("*", _number(1e9), call("log", size))))
    return call("ifelse", is_exact, node, call("*", node, call("+", _number(1), error)))


def _number(value: float) -> Node:
    return Node("number", value)
