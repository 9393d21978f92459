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
from simeq.inference.weak_instruments.circle import Circle, Margin, around, smooth_zeros, zoomed
from simeq.inference.weak_instruments.intervals import Intervals
from simeq.shared.arrays import Array

_CELLS = 48
_CELLS_TO_A_POLE = 8
_NARROWEST = 1e-10  # a pole this near the circle is on it
_BATCH = 1 << 21  # entries of the covariances that are solved at once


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
    _known: dict[float, Array] = field(default_factory=dict)  # K and CLR ask for the same points

    @cached_property
    def circle(self) -> Circle:
        return circle_of(self.null, self.position)

    @cached_property
    def _axes(self) -> tuple[Array, Array]:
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
        moments, covariances = self._axes
        assert self.null.meat is not None
        require_more_clusters(self.null.meat, moments.size)
        joint = covariances.swapaxes(1, 2).reshape(moments.size, -1)
        return sum_of_squares(moment_whitener(joint, 1 / self.null.block.free_rows) @ moments.ravel())

    def at(self, angles: Array) -> Array:
        """S, and the signed root of K."""
        wanted = np.array([angle for angle in angles.tolist() if angle not in self._known])
        step = max(_BATCH // self._axes[1][0, 0].size, 1)
        for start in range(0, len(wanted), step):
            batch = wanted[start : start + step]
            self._known.update(zip(batch.tolist(), self._computed(batch), strict=True))
        return np.reshape([self._known[angle] for angle in angles.tolist()], (-1, 2)).T

    def _computed(self, angles: Array) -> Array:
        moments, covariances = self._axes
        own = np.column_stack([np.cos(angles), np.sin(angles)])
        other = own[:, ::-1] * (-1, 1)  # D is the same for p as for any other combination that is not u, but for scale
        size = moments.shape[1]
        psi, cross = (
            ((first[:, :, None] * own[:, None]).reshape(-1, 4) @ covariances.reshape(4, -1)).reshape(-1, size, size)
            for first in (own, other)
        )
        g = (own @ moments)[..., None]
        weighted = np.linalg.solve(psi, g)
        d = (other @ moments)[..., None] - cross @ weighted
        information = np.maximum(np.sum(d * np.linalg.solve(psi, d), axis=(1, 2)), np.finfo(float).tiny)
        score = np.sum(d * weighted, axis=(1, 2))
        return np.column_stack([np.sum(g * weighted, axis=(1, 2)), score / np.sqrt(information)])

    @cached_property
    def _mesh(self) -> Array:
        """The statistics change fast only near the complex roots of |Ψ(θ)| = 0, so cells are small beside those.

        The points at which S turns are added: K is zero there, in a piece that may be narrower than any cell.
        """
        poles = self._poles()
        mesh = np.linspace(-pi / 2, pi / 2, _CELLS, endpoint=False) + 1 / _CELLS  # off LIML, which may be a zero
        while True:
            widths = np.diff(mesh, append=mesh[0] + pi)
            along = (mesh[:, None] + widths[:, None] / 2 - poles.real + pi / 2) % pi - pi / 2
            coarse = widths * _CELLS_TO_A_POLE > np.hypot(along, poles.imag).min(axis=1, initial=np.inf)
            if not coarse.any():
                break
            mesh = np.sort(np.r_[mesh, (mesh + widths / 2)[coarse]])

        def root_of_k(angles: Array) -> Array:
            return self.at(angles)[1]

        mesh, values = zoomed(root_of_k, mesh)
        return around(np.r_[mesh[:-1], smooth_zeros(root_of_k, mesh, values)])

    def _poles(self) -> np.ndarray:
        (first, cross), (_, last) = self._axes[1]
        size = len(first)
        companion = np.eye(2 * size, k=size)
        companion[size:] = -np.linalg.solve(first, np.hstack([last, cross + cross.T]))
        cotangents = np.linalg.eigvals(companion).astype(complex)
        # ±i is a pole infinitely far away, as all are where Ψ is the same at every angle.
        poles = pi / 2 - np.arctan(cotangents[np.abs(cotangents**2 + 1) > _NARROWEST])
        if (np.abs(poles.imag) < _NARROWEST).any():
            raise Unavailable(NOT_DEFINITE)
        return poles

    def accepted(self, margin: Margin) -> Intervals:
        mesh, values = zoomed(margin, self._mesh)
        return self.circle.intervals(smooth_zeros(margin, mesh, values), mesh[0], bool(values[0] >= 0))
