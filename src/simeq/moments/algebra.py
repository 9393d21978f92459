"""Ranks, bases and projections of vectors in the frame.

Importing SciPy would double the time of a small job, so it is left to the matrices that are large enough to repay it.
"""

from contextlib import suppress

import numpy as np

from simeq.errors import Unavailable
from simeq.shared.arrays import Array, Mask

# What is left of a unit column after the earlier ones. The tenth power in NIST's Filip leaves 5e-8, and must stay.
_NEGLIGIBLE = 1e-11
# Rounding in a combination grows with its terms: x is redundant beside 1 and x + 1e7, though it leaves 1e-9.
ROUNDING = 32 * np.finfo(float).eps
_REGULAR = 1e-8  # a squared singular value of unit columns
SMALL = 64  # columns
_SINGULAR = 1e-12  # an eigenvalue of a covariance with unit diagonal


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->j", vectors, vectors))


def independent(vectors: Array, scales: Array | None = None, errors: Array | None = None) -> Mask:
    """Which columns are not combinations of earlier ones.

    Each is judged against its scale: by default its length, but for a residual the length of what it came from.
    `errors` has a column for each: what a combination leaves must also exceed the same combination of those.
    """
    scales = lengths(vectors) if scales is None else scales
    if vectors.shape[1] == 1 and errors is None:
        return lengths(vectors) > _NEGLIGIBLE * np.where(scales > 0, scales, 1)
    divisors = np.where(scales > 0, scales, 1)
    unit, noise = vectors / divisors, np.zeros((0, len(scales))) if errors is None else errors / divisors
    dimension, count = unit.shape
    if 0 < count <= dimension:
        with np.errstate(over="ignore", invalid="ignore"), suppress(np.linalg.LinAlgError):
            inverse = solve_upper(np.array(np.linalg.qr(unit, mode="r")), np.eye(count))
            if np.abs(inverse).sum(axis=0).max() * _NEGLIGIBLE < 1 and lengths(noise @ inverse).max() < 1:
                return np.ones(count, dtype=bool)
    return _independent_one_by_one(unit, noise)


def is_regular(vectors: Array, scales: Array) -> bool:
    """Whether `independent` would keep any choice of these columns, in any order, with room to spare."""
    if not (scales > 0).all():
        return False
    unit = vectors / scales
    try:
        np.linalg.cholesky(unit.T @ unit - _REGULAR * np.eye(len(scales)))
    except np.linalg.LinAlgError:
        return False
    return True


def _independent_one_by_one(unit: Array, noise: Array) -> Mask:
    """Gram–Schmidt, twice over. What earlier panels explain of a panel is taken out at once, which is far faster."""
    dimension, count = unit.shape
    most = min(dimension, count)
    found, inverse = np.zeros((most, dimension)), np.zeros((most, most))
    found_noise = np.zeros((most, len(noise)))
    kept = np.zeros(count, dtype=bool)
    rank = 0
    for start in range(0, count, SMALL):
        earlier, panel = rank, unit[:, start : start + SMALL].T
        on_earlier = panel @ found[:earlier].T
        panel = panel - on_earlier @ found[:earlier]
        panel -= (panel @ found[:earlier].T) @ found[:earlier]
        earlier_weights = on_earlier @ inverse[:earlier, :earlier].T
        errors = noise[:, start : start + SMALL].T - on_earlier @ found_noise[:earlier]
        for index, column in enumerate(panel):
            if rank == most:
                return kept
            known = found[earlier:rank]
            along = known @ column
            rest = column - along @ known
            known = known if rest @ rest > 1e-4 * (column @ column) else found[:rank]
            rest -= (known @ rest) @ known
            weights = inverse[:rank, earlier:rank] @ along
            weights[:earlier] += earlier_weights[index]
            size, error = np.linalg.norm(rest), errors[index] - along @ found_noise[earlier:rank]
            if size > max(_NEGLIGIBLE, ROUNDING * np.abs(weights).sum(), np.linalg.norm(error)):
                found[rank], inverse[:rank, rank], inverse[rank, rank] = rest / size, -weights / size, 1 / size
                found_noise[rank] = error / size
                kept[start + index] = True
                rank += 1
    return kept


def orthonormal(vectors: Array) -> Array:
    """An orthonormal basis of independent columns, whose first j span the first j columns."""
    return np.linalg.qr(vectors)[0]


def span(vectors: Array, scales: Array | None = None) -> Array:
    """An orthonormal basis of any columns."""
    return orthonormal(vectors[:, independent(vectors, scales)])


def project(basis: Array, vectors: Array) -> Array:
    """P v, for an orthonormal basis."""
    return basis @ (basis.T @ vectors)


def residualize(basis: Array, vectors: Array) -> Array:
    """M v, for an orthonormal basis."""
    return vectors - project(basis, vectors)


def solve_upper(triangle: Array, right: Array) -> Array:
    if not right.size:
        return np.zeros(right.shape)
    if len(triangle) <= SMALL:
        return np.linalg.solve(triangle, right).astype(float, copy=False)  # with nothing to pivot, back substitution
    from scipy.linalg import solve_triangular

    return solve_triangular(triangle, right, check_finite=False)


def block_diagonal(*blocks: Array) -> Array:
    rows, columns = np.cumsum([(0, 0), *(block.shape for block in blocks)], axis=0).T
    matrix = np.zeros((rows[-1], columns[-1]))
    for index, block in enumerate(blocks):
        matrix[rows[index] : rows[index + 1], columns[index] : columns[index + 1]] = block
    return matrix


def regress(regressors: Array, targets: Array) -> Array:
    """Least-squares coefficients on independent columns."""
    basis, triangle = np.linalg.qr(regressors)
    return solve_upper(triangle, basis.T @ targets)


def whitener(covariance: Array, reason: str) -> Array:
    """W with W′W the inverse of a covariance matrix. If that is not positive definite: `Unavailable(reason)`."""
    variances = np.diag(covariance)
    if not (np.isfinite(covariance).all() and (variances > 0).all()):
        raise Unavailable(reason)
    deviations = np.sqrt(variances)
    values, directions = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    if len(values) and values[0] <= _SINGULAR * values[-1]:
        raise Unavailable(reason)
    return (directions / np.sqrt(values)).T / deviations
