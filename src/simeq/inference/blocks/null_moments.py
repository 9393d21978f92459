"""The instruments' moments with the residual of any null, and their covariance: the score form of the robust tests."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from simeq.errors import Unavailable
from simeq.estimators.single.gmm import moment_whitener
from simeq.inference.blocks.block import Block
from simeq.inference.blocks.score import require_more_clusters
from simeq.inference.blocks.small_bases import sum_of_squares
from simeq.moments.passes.tasks import Meat, Task, meat_of
from simeq.shared.arrays import Array


@dataclass(frozen=True)
class NullMoments:
    """For u = M_Z₁Yb, the moments are g = Q′u. Their covariance Ψ is quadratic in b, so one meat serves every null."""

    block: Block
    meat: Meat | None = None  # of Q times each vector of an orthonormal basis of M_Z₁Y; none under a constant variance
    coordinates: Array | None = None  # of M_Z₁Y in that basis
    curves: dict[int, Any] = field(default_factory=dict)  # by regressor: what its K and CLR sets share

    def cross_covariance(self, first: Array, second: Array, directions: Array | None = None) -> Array:
        """Of the moments of two combinations of Y, or of these directions of the moments."""
        assert self.coordinates is not None
        size, weights = self.block.n_excluded, np.outer(self.coordinates @ first, self.coordinates @ second)
        covariance = (weights.ravel() @ self._by_pair).reshape(size, size)
        return covariance if directions is None else directions.T @ covariance @ directions

    @cached_property
    def _by_pair(self) -> Array:
        assert self.meat is not None and self.coordinates is not None
        size, rank = self.block.n_excluded, len(self.coordinates)
        return self.meat.matrix.reshape(rank, size, rank, size).swapaxes(1, 2).reshape(rank**2, -1)

    def statistic(self, combination: Array, directions: Array | None = None) -> float:
        """S = g′Ψ⁻¹g."""
        assert self.meat is not None
        split = self.block.relation
        moments = split.inside @ combination if directions is None else directions.T @ (split.inside @ combination)
        require_more_clusters(self.meat, len(moments))
        variance = sum_of_squares(split.stacked @ combination) / self.block.equation.sample.free_rows
        whitener = moment_whitener(self.cross_covariance(combination, combination, directions), variance)
        return sum_of_squares(whitener @ moments)

    def statistics(self, combinations: Array, directions: Array | None = None) -> Array:
        return np.array([self.statistic(combination, directions) for combination in combinations.T])


def null_moments_of(block: Block) -> Task[NullMoments]:
    if not block.has_robust_moments:
        return NullMoments(block)
    try:
        basis, coordinates = np.linalg.qr(block.relation.stacked)
    except Unavailable:  # each test says so itself
        return NullMoments(block)
    parts = ((block.equation.excluded_basis, residual) for residual in (block.frame @ basis).T)
    return NullMoments(block, (yield from meat_of(block.settings.covariance, *parts)), coordinates)
