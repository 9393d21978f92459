"""Bases of a few short, independent columns. They call LAPACK directly: at this size NumPy's QR is all overhead."""

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from simeq.moments.algebra import residualize
from simeq.shared.arrays import Array, Mask


def rotation_to(vectors: Array) -> Array:
    """An orthogonal matrix whose first j columns span the first j of `vectors`."""
    dimension, count = vectors.shape
    if not count:
        return np.eye(dimension)
    packed, scalars, _, _ = lapack.dgeqrf(vectors)
    square = np.zeros((dimension, dimension), order="F")
    square[:, :count] = packed
    return lapack.dorgqr(square, scalars, overwrite_a=True)[0]


def basis_and_inverse(vectors: Array) -> tuple[Array, Array]:
    """Q and R⁻¹ of their QR decomposition."""
    count = vectors.shape[1]
    if not count:
        return vectors, np.eye(0)
    packed, scalars, _, _ = lapack.dgeqrf(vectors)
    inverse, is_singular = lapack.dtrtri(np.where(_upper(count), packed[:count], 0))
    if is_singular:
        raise np.linalg.LinAlgError("Singular matrix")
    return lapack.dorgqr(packed, scalars)[0], inverse


@lru_cache(16)
def _upper(size: int) -> Mask:
    return ~np.tri(size, k=-1, dtype=bool)


def basis_of(vectors: Array) -> Array:
    return lapack.dorgqr(*lapack.dgeqrf(vectors)[:2])[0] if vectors.size else vectors


def orthonormalizer(vectors: Array) -> Array:
    """R⁻¹, such that `vectors` times it are orthonormal."""
    return basis_and_inverse(vectors)[1]


def complement(vectors: Array) -> Array:
    """An orthonormal basis of all that is orthogonal to them."""
    return rotation_to(vectors)[:, vectors.shape[1] :]


def beyond(known: Array, vectors: Array) -> Array:
    """An orthonormal basis of what `vectors` add to the span of `known`."""
    return basis_of(np.hstack([known, vectors]))[:, known.shape[1] :]


def slopes_on(regressors: Array, targets: Array) -> Array:
    basis, inverse = basis_and_inverse(regressors)
    return inverse @ (basis.T @ targets)


def unexplained_by(regressors: Array, targets: Array) -> Array:
    return residualize(basis_of(regressors), targets)


def sum_of_squares(values: Array) -> float:
    return float(np.vdot(values, values))
