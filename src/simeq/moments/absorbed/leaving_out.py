"""What leaving a group of rows out does to a regression, for all groups at once.

With residuals V and H the group's block of the projection, the moments of the residuals fall by V′(I − H)⁺V. Each zero
eigenvalue of I − H is a coefficient that only this group identifies.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from simeq.moments.absorbed.projection import FULL_LEVERAGE, Projection
from simeq.shared.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class LeftOut:
    residuals: Array  # (I − H)⁺V, by row
    lost_rank: Array  # by group
    is_identified: Mask  # by column of the influences: whatever group is left out


def left_out(projection: Projection, groups: Indices | None, residuals: Array, influences: Array) -> LeftOut:
    """Without `groups`, each row is one. `influences` are those of some coefficients, by row."""
    sizes = (influences**2).sum(axis=0)
    if groups is None:
        is_full = projection.leverages > FULL_LEVERAGE
        inflation = ~is_full / np.where(is_full, 1, 1 - projection.leverages)
        lost = (influences[is_full] ** 2).sum(axis=0)
        return LeftOut(residuals * inflation[:, None], is_full.astype(float), lost <= 1e-12 * sizes)
    order = np.argsort(groups, kind="stable")
    found, lost_rank, lost = np.zeros(residuals.shape), np.zeros(groups.max() + 1), np.zeros(len(sizes))
    for group, rows in enumerate(np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)):
        root, lost_rank[group] = _inverse_root(projection, rows)
        basis, values = root(projection.basis_rows(rows)), root(residuals[rows])
        directions, shares = _principal(basis)
        is_full = shares > FULL_LEVERAGE
        excess = np.where(is_full, -1, shares / np.where(is_full, 1, 1 - shares))
        found[rows] = root(values + directions @ (excess[:, None] * (directions.T @ values)))
        lost_rank[group] += is_full.sum()
        lost += ((directions[:, is_full].T @ root(influences[rows])) ** 2).sum(axis=0)
    return LeftOut(found, lost_rank, lost <= 1e-12 * sizes)


def _inverse_root(projection: Projection, rows: Indices) -> tuple["_Root", int]:
    """(I − FF′)^(−1/2) on a group's rows, for values orthogonal to F; and the levels that lie wholly in the group."""
    if not projection.first.shape[1]:
        return _Root(None, np.zeros(0)), 0
    codes, values = np.unique(projection.first.indices[rows], return_inverse=True)[1], projection.first.data[rows]
    shares = np.bincount(codes, values**2)
    is_whole = shares > FULL_LEVERAGE
    if is_whole.all():
        return _Root(None, np.zeros(0)), len(shares)
    gains = np.where(is_whole, 0, (1 / np.sqrt(np.where(is_whole, 1, 1 - shares)) - 1) / shares)
    return _Root(sparse.csr_array((values, codes, np.arange(len(rows) + 1))), gains), int(is_whole.sum())


@dataclass(frozen=True)
class _Root:
    dummies: sparse.csr_array | None
    gains: Array

    def __call__(self, values: Array) -> Array:
        if self.dummies is None:
            return values
        return values + self.dummies @ (self.gains[:, None] * (self.dummies.T @ values))


def _principal(basis: Array) -> tuple[Array, Array]:
    """The eigenvectors and eigenvalues of BB′ that count, from the smaller of B's two squares."""
    if len(basis) <= basis.shape[1]:
        shares, directions = np.linalg.eigh(basis @ basis.T)
        return directions, shares
    shares, axes = np.linalg.eigh(basis.T @ basis)
    kept = shares > 1e-15
    return basis @ (axes[:, kept] / np.sqrt(shares[kept])), shares[kept]
