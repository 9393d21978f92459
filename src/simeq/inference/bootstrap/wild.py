"""Whether a model is bootstrapped, and what one equation's tests and sets share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simeq.catalogue.code import load
from simeq.catalogue.estimators import arguments_of, estimator_row, uses_instruments
from simeq.errors import Unavailable
from simeq.estimators.single.kappas import Sizes
from simeq.inference.blocks.block import Block
from simeq.inference.blocks.instrument_coefficients import Coefficients
from simeq.inference.blocks.null_moments import NullMoments
from simeq.inference.bootstrap.cluster_moments import ClusterMoments
from simeq.inference.bootstrap.draws import Draws
from simeq.inference.bootstrap.summing import Wanted, moments_for
from simeq.inference.bootstrap.weights import Weights, weights_for
from simeq.inference.sample_sizes import FEW_CLUSTERS
from simeq.inference.weak_instruments.circle import Circle
from simeq.model.judges import require_columns
from simeq.moments.passes.tasks import Task
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate
from simeq.shared.settings import Bootstrap

_NO_VARIATION = 1e-12  # of the instruments' squares


class Kappa(NamedTuple):
    constant: float
    adds_root: bool = False  # LIML's λ, which each draw finds afresh


def to_run(asked: Bootstrap | None, estimates: Sequence[Estimate]) -> Bootstrap | None:
    """The estimates have counted the clusters, so a model with many pays nothing."""
    counts = [value for estimate in estimates for _, name, value in estimate.fit if name == "n_clusters"]
    return None if asked and asked.is_automatic and min(counts, default=FEW_CLUSTERS) >= FEW_CLUSTERS else asked


def weights_of(moments: ClusterMoments, asked: Bootstrap) -> Weights:
    squares = np.trace(moments.observed, axis1=1, axis2=2)
    return weights_for(asked, len(squares), int(np.count_nonzero(squares > _NO_VARIATION * squares.sum())))


@dataclass(frozen=True)
class Wild:
    """The moments are those of `block.frame`. Every use raises `Unavailable` where they could not be had."""

    null: NullMoments
    coefficients: Coefficients
    asked: Bootstrap
    summed: ClusterMoments | Unavailable
    draws: dict[tuple[str, int], Draws] = field(default_factory=dict)  # by statistic and regressor

    @property
    def block(self) -> Block:
        return self.null.block

    @property
    def moments(self) -> ClusterMoments:
        if isinstance(self.summed, Unavailable):
            raise Unavailable(str(self.summed))
        return self.summed

    @cached_property
    def weights(self) -> Weights:
        return weights_of(self.moments, self.asked)

    def angular_error(self, position: int, circle: Circle) -> float:
        """The coefficient's standard error as an angle, near enough to scale a mesh."""
        purged, spare = self.block.net_of_others[position]
        residual, regressor = (self.block.whole.stacked @ purged @ circle.axes).T
        slope = spare @ (spare.T @ regressor[: len(spare)])
        error = np.linalg.norm(self.moments.observed @ residual @ slope) / max(slope @ slope, np.finfo(float).tiny)
        return float(np.clip(error, 1e-12, 1))


def estimator_of(block: Block) -> tuple[str, Kappa] | None:
    """The first of the k-class that uses the instruments."""
    for name in filter(uses_instruments, block.settings.estimators):
        if rule := estimator_row(name).kappa:
            counts = (block.residual_df, block.free_rows, block.surplus)
            at_zero, at_one = (load(rule)(Sizes(root, *counts), *arguments_of(name)) for root in (lambda: 0, lambda: 1))
            return name, Kappa(at_zero, at_one != at_zero and block.surplus > 0)
    return None


def parts_of_terms(block: Block) -> tuple[Array, Array]:
    """An orthonormal basis of M_Z₁Y, and its part outside Z, side by side; and the part inside, after zeros."""
    basis = block.relation.stacked @ block.relation.canonical.vectors
    inside = basis * (np.arange(len(basis)) < block.n_excluded)[:, None]
    return np.hstack([basis, basis - inside]), np.hstack([np.zeros_like(basis), inside])


def moments_of(block: Block, asked: Bootstrap) -> Task[ClusterMoments | Unavailable]:
    try:
        require_columns(block.equation)
        sources, estimator, equation = parts_of_terms(block)[0], estimator_of(block), block.equation
        with_own = estimator is not None and estimator[1] != Kappa(1.0)
        wanted = Wanted(block.frame, block.n_excluded, equation.control_basis, sources, with_own)
        return (yield from moments_for(wanted, block.settings.covariance, equation.sample, asked))
    except Unavailable as reason:
        return reason
