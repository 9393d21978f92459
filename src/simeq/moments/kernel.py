"""The moment kernel: an upper triangular R with R′R = A′A, as accurate as a Householder QR of A.

Cholesky of A′A loses the square of A's condition number, so it serves only where that is small. A block is tried
three ways, cheapest first, and the first two must prove themselves well conditioned on the whole block:

1. Cholesky of A′A, after centring where there is a constant.
2. Cholesky of B′B, where B = A S⁻¹ and S is the factor of a sample of the rows. Then R = chol(B′B) S.
3. Householder QR.
"""

from collections.abc import Iterable

import numpy as np

from simeq.moments import blas
from simeq.moments.algebra import ROUNDING, SMALL, solve_upper
from simeq.shared.arrays import Array

_STRIP = 2048  # rows that stay in cache between two BLAS calls
_LEAST_EIGENVALUE = 4e-3  # with unit diagonal; Cholesky's error is then within about 16 times QR's
_SAMPLE_CONDITION = 1e4  # multiplying by an explicit inverse is backward stable only up to its condition
_SMALLEST_SQUARE = 1e-280  # squares below this have lost digits to underflow


def block_rows(width: int) -> int:
    """Rows in a block: enough to repay its small factorizations, in 32 MB, or 128 MB where it is very wide."""
    values = 2**22 if width <= 512 else 2**24
    return int(np.clip(values // max(width, 1) // _STRIP * _STRIP, _STRIP, 32768))


def factor_block(block: Array) -> Array:
    """The factor of one block, given a term to a row. The block may be overwritten."""
    width, rows = block.shape
    if rows >= max(_STRIP, 12 * width):
        with np.errstate(all="ignore"):
            factor = _by_cholesky(block)
        if factor is not None:
            return factor
    return _by_householder(block)


def merge(factors: Iterable[Array], width: int) -> Array:
    """The factor of all the rows behind `factors`, which need not be triangular."""
    total = np.zeros((width, width), order="F")
    for factor in factors:
        total = _absorb(total, np.array(factor.T, order="C"))
    return total


def _by_householder(block: Array) -> Array:
    width, rows = block.shape
    factor = np.zeros((width, width), order="F")
    for start in range(0, rows, _STRIP):
        factor = _absorb(factor, block[:, start : start + _STRIP])
    return factor


def _absorb(factor: Array, block: Array) -> Array:
    """The factor of `factor` stacked on a block, by Householder QR. Either may be overwritten."""
    width, rows = block.shape
    if width <= SMALL and rows < _STRIP:
        return np.asfortranarray(np.linalg.qr(np.vstack([factor, block.T]), mode="r"))
    if rows:
        blas.householder_update(factor, block, rows == width and not np.triu(block, 1).any())
    return factor


def _by_cholesky(block: Array) -> Array | None:
    width, rows = block.shape
    sample = np.array(block[:, :: max(rows // max(4 * width, 256), 1) | 1], order="C")
    if _is_well_conditioned(sample @ sample.T):
        factor = _trusted_cholesky(block @ block.T)
        if factor is not None:
            return factor
    if not (block[0] == 1).all():
        return _preconditioned(block, sample, np.zeros(width))

    # Subtracting a number near the mean is all but exact, and is undone exactly through the constant.
    shift = sample.mean(axis=1)
    shift[0] = 0
    sample -= shift[:, None]
    factor = None
    if _is_well_conditioned(sample @ sample.T):
        factor = _trusted_cholesky(_gram(block, shift, None))
    if factor is None:
        factor = _preconditioned(block, sample, shift)
    return None if factor is None else factor + np.outer(factor[:, 0], shift)


def _preconditioned(block: Array, sample: Array, shift: Array) -> Array | None:
    lengths = np.linalg.norm(sample, axis=1)
    lengths[lengths == 0] = 1
    if not np.isfinite(lengths).all():
        return None
    guide = _by_householder(sample / lengths[:, None])
    # A column that the sample finds redundant is left as its residual on the earlier ones.
    redundant = np.abs(np.diag(guide)) < 1e-10
    if redundant.any():
        guide = _guide_without(guide, redundant)
    if not np.diag(guide).all():
        return None
    inverse = solve_upper(guide, np.eye(len(guide)))
    if not np.abs(inverse).sum(axis=0).max() < _SAMPLE_CONDITION:
        return None
    gram = _gram(block, shift, inverse / lengths[:, None])
    noise = ROUNDING * np.abs(inverse).sum(axis=0) * np.sqrt(block.shape[1] / sample.shape[1])
    kept = np.flatnonzero(~(redundant & (np.diag(gram) <= noise**2)))
    if any(block[column].any() for column in np.flatnonzero(~sample.any(axis=1)) if column not in kept):
        return None  # absent from the sample, so its size is unknown and nothing in it is noise
    core = _trusted_cholesky(gram[np.ix_(kept, kept)])
    if core is None:
        return None
    factor = np.zeros_like(gram)
    factor[np.ix_(kept, kept)] = core
    return factor @ (guide * lengths)


def _guide_without(guide: Array, redundant: np.ndarray) -> Array:
    """An invertible triangle in which each redundant column has a unit diagonal and no part in later columns."""
    order = np.argsort(redundant, kind="stable")
    ordered = np.array(np.linalg.qr(guide[:, order], mode="r"))
    ordered[redundant[order]] = np.eye(len(guide))[redundant[order]]
    back = np.argsort(order)
    return np.triu(ordered[np.ix_(back, back)])


def _gram(block: Array, shift: Array, transform: Array | None) -> Array:
    width, rows = block.shape
    gram = np.zeros((width, width))
    buffer = np.empty((width, _STRIP + 8))  # a power of two would map every row to the same cache lines
    upper = None if transform is None else np.asfortranarray(transform)
    for start in range(0, rows, _STRIP):
        part = block[:, start : start + _STRIP]
        strip = np.subtract(part, shift[:, None], out=buffer[:, : part.shape[1]])
        if upper is not None:
            blas.multiply_triangular(strip, upper)
        gram += strip @ strip.T
    return gram


def _is_well_conditioned(gram: Array) -> bool:
    squares = np.diag(gram)
    if not (len(gram) and np.isfinite(gram).all() and (squares > _SMALLEST_SQUARE).all()):
        return False
    try:
        np.linalg.cholesky(gram - np.diag(_LEAST_EIGENVALUE * squares))
    except np.linalg.LinAlgError:
        return False
    return True


def _trusted_cholesky(gram: Array) -> Array | None:
    return np.linalg.cholesky(gram).T.astype(float) if _is_well_conditioned(gram) else None
