"""F tests on the reduced form's coefficients of Z₂, under the model's covariance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simeq.errors import Unavailable
from simeq.estimators.single.gmm import moment_whitener
from simeq.inference.blocks.block import Block
from simeq.inference.blocks.score import require_more_clusters
from simeq.inference.blocks.small_bases import sum_of_squares
from simeq.inference.outcome import Outcome, fisher
from simeq.model.conventions import correction
from simeq.moments.passes.tasks import Meat, Task, meat_of
from simeq.shared.arrays import Array


@dataclass(frozen=True)
class Coefficients:
    """The coefficients of orthonormal Z₂ are `block.whole.inside`. One meat gives the covariance of any combination."""

    block: Block
    df: int
    meat: Meat | None = None  # of Z₂ times each orthonormal error; none under a constant variance
    factor: float = 1.0

    def cross_covariance(self, first: Array, second: Array, directions: Array | None = None) -> Array:
        """Of the coefficients of two combinations of Y, each given by its coordinates outside Z."""
        size = self.block.n_inside
        if self.meat is None:
            return np.eye(size if directions is None else directions.shape[1]) * (first @ second) / self.df
        covariance = (np.outer(first, second).ravel() @ self._by_pair_of_errors).reshape(size, size)
        return covariance if directions is None else directions.T @ covariance @ directions

    @cached_property
    def _by_pair_of_errors(self) -> Array:
        assert self.meat is not None
        size, rank = self.block.n_excluded, len(self.block.whole.outside)
        return self.factor * self.meat.matrix.reshape(rank, size, rank, size).swapaxes(1, 2).reshape(rank**2, -1)

    def wald(self, inside: Array, outside: Array, directions: Array | None = None) -> float:
        """The χ² form for the coefficients `inside`, which are those of `directions` where these are given."""
        variance = sum_of_squares(outside) / self.block.residual_df
        if self.meat is None:
            return sum_of_squares(inside) / variance
        self.require_clusters(len(inside))
        return sum_of_squares(moment_whitener(self.cross_covariance(outside, outside, directions), variance) @ inside)

    def f_test(self, combination: Array, directions: Array | None = None) -> Outcome:
        """That Z₂, or these directions of it, do not explain a combination of Y."""
        split = self.block.with_variance(combination[:, None])
        inside = split.inside[:, 0] if directions is None else directions.T @ split.inside[:, 0]
        count = len(inside) + self.block.equation.sample.unwritten
        return fisher(self.wald(inside, split.outside[:, 0], directions) / count, count, self.df)

    def require_clusters(self, n_moments: int) -> None:
        if self.meat is not None:
            require_more_clusters(self.meat, n_moments)


def coefficients_of(block: Block) -> Task[Coefficients]:
    settings, equation = block.settings, block.equation
    try:
        has_errors = len(block.whole.outside) > 0
    except Unavailable:  # each test says so itself
        has_errors = False
    if not (block.has_robust_moments and has_errors):
        return Coefficients(block, block.residual_df)
    errors = block.frame[:, block.n_excluded :]
    meat = yield from meat_of(settings.covariance, *((equation.excluded_basis, error) for error in errors.T))
    adjust = correction(settings, equation.sample, len(equation.instruments), meat)
    return Coefficients(block, adjust.df or block.residual_df, meat, adjust.factor)
