"""The clusters' moments from rows in memory: where absorbed effects cross the clusters, or each row is a cluster."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from simeq.inference.bootstrap.cluster_moments import ClusterMoments, FromProducts, FromRows
from simeq.moments.absorbed import effects
from simeq.moments.algebra import residualize
from simeq.moments.passes.held_rows import HeldRows
from simeq.shared.arrays import Array, Indices
from simeq.shared.parallel import map_in_order

_MOST_PIECES = 2000  # clusters times sources: a matrix of this order is decomposed
_MOST_NUMBERS = 1 << 26
_ROWS_FOR_A_THREAD = 1000
_ROUNDING = 1e-13  # of a squared length, beside 1


def moments_of_rows(held: HeldRows, n_instruments: int, sources: Array) -> ClusterMoments:
    """`held` has V and then the controls, and `sources` a row for each of V."""
    labels = held.labels[0] if held.labels else np.arange(len(held))
    clusters = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]
    count, width = int(clusters.max()) + 1, len(sources)
    pieces = count * sources.shape[1] * bool(held.effects)
    levels = sum(int(codes.max()) + 1 for codes in held.effects)
    largest = max(pieces * levels, count * (held.values.shape[1] + min(pieces, levels)) ** 2)
    if pieces > _MOST_PIECES or largest > _MOST_NUMBERS:
        return _from_rows(held, clusters, n_instruments, width)
    crossing = _crossing(held, clusters, count, held.values[:, :width] @ sources) if held.effects else None
    order = np.argsort(clusters.astype(np.min_scalar_type(count)), kind="stable")  # short codes sort fast

    def products_of(rows: Indices) -> Array:
        values = held.values[rows]  # `take` would first copy them all, since they lie column by column
        values = np.hstack([values, crossing(rows)]) if crossing else values
        return values.T @ values

    mapping: Any = map_in_order if len(held) > _ROWS_FOR_A_THREAD * count else map
    products = list(mapping(products_of, np.split(order, np.cumsum(np.bincount(clusters))[:-1])))
    return FromProducts(np.array(products), n_instruments, width)


def _crossing(held: HeldRows, clusters: Indices, count: int, sources: Array) -> Callable[[Indices], Array]:
    """Gives rows of an orthonormal basis of all that the effects fit of any source within any one cluster."""
    plain = held.effects[: len(held.effects) - len(held.slopes)]
    owners = [[np.array_equal(codes, own) for codes in plain].index(True) for own in held.effects[len(plain) :]]
    sums: list[Array] = []
    variables: list[Array | float] = [*(1.0 for _ in plain), *held.slopes]
    for codes, variable in zip(held.effects, variables, strict=True):
        size = int(codes.max()) + 1
        cells, weights = clusters * size + codes, held.roots * variable
        sums.append(np.reshape([np.bincount(cells, weights * each, count * size) for each in sources.T], (-1, size)))
    rows = effects.Cells(np.array(plain), np.reshape(held.slopes, (-1, len(held))), held.roots**2, np.ones(len(held)))
    means = effects.solve([table.copy() for table in sums], rows, owners, np.ones(len(sums[0]))).means
    squares, directions = np.linalg.eigh(np.hstack(means) @ np.hstack(sums).T)
    kept = squares > _ROUNDING
    basis = [(directions[:, kept] / np.sqrt(squares[kept])).T @ table for table in means]

    def some_rows(some: Indices) -> Array:
        fitted = effects.fitted(basis, rows.codes.take(some, axis=1), owners, rows.slopes[:, some])
        fitted *= held.roots[some]
        return fitted.T

    return some_rows


def _from_rows(held: HeldRows, clusters: Indices, n_instruments: int, width: int) -> FromRows:
    order = np.argsort(clusters, kind="stable")
    held, clusters = held.only(order), clusters[order]
    vectors, controls = np.hsplit(held.values, [width])

    def net(values: Array) -> Array:
        return residualize(controls, held.absorbed.residuals(values) if held.effects else values)

    summing = sparse.csr_array((np.ones(len(held)), (clusters, np.arange(len(held)))))
    return FromRows(vectors, n_instruments, clusters, net, summing)
