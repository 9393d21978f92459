"""S, K and the strength r at every value of one coefficient, under a covariance that is not classical."""

from dataclasses import dataclass, field
from functools import cached_property
from math import pi

import numpy as np

from simeq.errors import Unavailable
from simeq.estimators.single.gmm import NOT_DEFINITE, moment_whitener
from simeq.inference.blocks.instrument_split import Split
from simeq.inference.blocks.null_moments import NullMoments
from simeq.inference.blocks.score import require_more_clusters
from simeq.inference.blocks.small_bases import sum_of_squares
from simeq.inference.weak_instruments.circle import Circle, Mesh
from simeq.shared.arrays import Array

_NARROWEST = 1e-10  # a pole this near the circle is on it
BATCH = 1 << 18  # entries of the covariances that are solved at once


def circle_of(null: NullMoments, position: int) -> Circle:
    """It starts at LIML, where a narrow set keeps all its digits. Every point's residual has length 1."""
    purged, spare = null.block.net_of_others[position]
    split = null.block.relation.combined(purged)
    return Circle(Split(spare.T @ split.inside, split.outside).canonical.vectors)


@dataclass(frozen=True)
class ScoreCurve:
    """Other regressors are replaced by their 2SLS fit given β, and the moments that this fit uses are left out."""

    null: NullMoments
    position: int
    searched: list[Array] = field(default_factory=list)  # angles, S and the root of K, which K and CLR share

    @cached_property
    def circle(self) -> Circle:
        return circle_of(self.null, self.position)

    @cached_property
    def axes(self) -> tuple[Array, Array]:
        """The two axes' moments (2 × k), and their covariances (2 × 2 × k × k)."""
        null = self.null
        purged, spare = null.block.net_of_others[self.position]
        axes = (purged @ self.circle.axes).T
        null.statistic(axes[0], spare)  # a singular Ψ is refused with its reason
        covariances = np.array([[null.cross_covariance(first, second, spare) for second in axes] for first in axes])
        return axes @ null.block.relation.inside.T @ spare, covariances

    @cached_property
    def total(self) -> float:
        """S + r, which is the same at every β: the score statistic of both axes' moments."""
        moments, covariances = self.axes
        assert self.null.meat is not None
        require_more_clusters(self.null.meat, moments.size)
        joint = covariances.swapaxes(1, 2).reshape(moments.size, -1)
        return sum_of_squares(moment_whitener(joint, 1 / self.null.block.free_rows) @ moments.ravel())

    def at(self, angles: Array) -> Array:
        """S, and the signed root of K."""
        return statistics_at(self.axes[0][None], self.axes[1][None], Mesh(np.zeros(len(angles), np.intp), angles))

    @cached_property
    def poles(self) -> np.ndarray:
        """The complex roots of |Ψ(θ)| = 0. The statistics change fast only near them."""
        (first, cross), (_, last) = self.axes[1]
        size = len(first)
        companion = np.eye(2 * size, k=size)
        companion[size:] = -np.linalg.solve(first, np.hstack([last, cross + cross.T]))
        cotangents = np.linalg.eigvals(companion).astype(complex)
        # ±i is a pole infinitely far away, as all are where Ψ is the same at every angle.
        poles = pi / 2 - np.arctan(cotangents[np.abs(cotangents**2 + 1) > _NARROWEST])
        if (np.abs(poles.imag) < _NARROWEST).any():
            raise Unavailable(NOT_DEFINITE)
        return poles[poles.imag > 0]  # the others are their mirror images


def statistics_at(moments: Array, covariances: Array, points: Mesh) -> Array:
    """S and the signed root of K, for the `axes` of several curves, one above the other."""
    size, found = moments.shape[-1], np.empty((2, len(points.angles)))
    step = max(BATCH // covariances[0].size, 1)
    for start in range(0, len(points.angles), step):
        owner, angles = points.owner[start : start + step], points.angles[start : start + step]
        chosen = owner if len(moments) > 1 else slice(None)
        own = np.column_stack([np.cos(angles), np.sin(angles)])
        # D is the same for p as for any other combination that is not u, but for scale.
        both = np.stack([own, own[:, ::-1] * (-1, 1)], axis=1)
        pairs = (both[..., None] * own[:, None, None]).reshape(-1, 2, 4)
        psi, cross = (pairs @ covariances.reshape(-1, 4, size**2)[chosen]).reshape(-1, 2, size, size).swapaxes(0, 1)
        g, d = (both @ moments[chosen]).swapaxes(0, 1)[..., None]
        weighted = np.linalg.solve(psi, g)
        d = d - cross @ weighted
        information = np.maximum(np.sum(d * np.linalg.solve(psi, d), axis=(1, 2)), np.finfo(float).tiny)
        score = np.sum(d * weighted, axis=(1, 2))
        found[:, start : start + step] = np.sum(g * weighted, axis=(1, 2)), score / np.sqrt(information)
    return found
