"""The values of a linear function on half of a quadric cut by an ellipsoidal shell.

The set is not convex, but it has at most two connected parts, and each projects on an interval. The ends are at
stationary points of the function on a face of the set. These are few, so all are tried.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvals

from simeq.inference.blocks.small_bases import complement
from simeq.inference.weak_instruments.intervals import Intervals, union
from simeq.shared.arrays import Array

_ROUNDING = 1e-10


@dataclass(frozen=True)
class Shell:
    """The (t, τ) with Σ insideᵢ tᵢ² + τ² ≤ bound and low ≤ Σ outsideᵢ tᵢ² ≤ high."""

    inside: Array
    outside: Array
    bound: float
    low: float
    high: float

    def projection(self, slopes: Array, spread: float, normal: Array) -> Intervals:
        """The values of slopes′t + spread·τ where normal′t ≥ 0."""
        inside, outside = self.inside, self.outside
        if spread:
            inside, outside, slopes, normal = (
                np.r_[inside, 1],
                np.r_[outside, 0],
                np.r_[slopes, spread],
                np.r_[normal, 0],
            )
        cone = inside - self.bound / self.low * outside
        if not (cone < 0).any():
            return ()
        free = self._candidates(inside, outside, slopes)
        free *= np.where(free @ normal < 0, -1, 1)[:, None]
        on_face = self._on_face(inside, outside, slopes, normal)
        points = np.vstack([free, on_face, -on_face])
        squares = points**2
        feasible = squares @ cone <= _ROUNDING * squares @ np.abs(cone)
        values = points[feasible] @ slopes
        if np.array_equal(slopes, normal):
            values[np.flatnonzero(feasible) >= len(free)] = 0
        within, around = squares[feasible] @ inside, squares[feasible] @ outside
        farthest = self.high / around
        if self.bound:
            farthest = self.bound / np.maximum(within, self.bound / farthest)
        ends = values[:, None] * np.sqrt(np.column_stack([self.low / around, farthest]))
        # With one negative weight the cone has two sheets; with more it is connected.
        sheets = points[feasible, np.argmin(cone)] > 0 if np.count_nonzero(cone < 0) == 1 else np.ones(len(ends), bool)
        return union((ends[part].min(), ends[part].max()) for part in (sheets, ~sheets) if part.any())

    def _on_face(self, inside: Array, outside: Array, slopes: Array, normal: Array) -> Array:
        """The candidates within the plane normal′t = 0."""
        if len(normal) == 1:
            return np.zeros((0, 1))
        # Both forms are diagonal in the plane once it has axes that are orthonormal in a definite mixture of them.
        negative = inside < 0
        shift = self.bound / self.low or 2 * np.max(-inside[negative] / outside[negative])
        scales = 1 / np.sqrt(inside + shift * outside)
        plane = scales[:, None] * complement((scales * normal)[:, None])
        axes = plane @ np.linalg.eigh(plane.T @ (outside[:, None] * plane))[1]
        return self._candidates(inside @ axes**2, outside @ axes**2, slopes @ axes) @ axes.T

    def _candidates(self, inside: Array, outside: Array, slopes: Array) -> Array:
        """Directions, a row each: the axes, the optimum on each surface, and the stationary points where two meet."""
        found = [np.eye(len(slopes)), _quotients(slopes, inside[None]), _quotients(slopes, outside[None])]
        found += [_on_cone(inside - self.bound / level * outside, outside, slopes) for level in {self.low, self.high}]
        points = np.vstack(found)
        return points[points.any(axis=1)]


def _quotients(slopes: Array, divisors: Array) -> Array:
    """The direction of slopes/divisors for each row, in the limit where a divisor is zero."""
    floors = 1e-100 * np.abs(divisors).max(axis=1, keepdims=True)
    points = slopes / np.where(np.abs(divisors) > floors, divisors, np.where(floors > 0, floors, 1))
    return points / np.maximum(np.abs(points).max(axis=1, keepdims=True), np.finfo(float).tiny)


def _on_cone(weights: Array, outside: Array, slopes: Array) -> Array:
    """Stationary directions on Σ weightsᵢ tᵢ² = 0: there (weightsᵢ − z·outsideᵢ) tᵢ = slopesᵢ for some z."""
    size, negative = len(weights), weights < 0
    if negative.all() or not negative.any():
        return np.zeros((0, size))
    outside = outside * np.max(-weights[negative] / outside[negative])
    scales = 1 / np.sqrt(np.abs(weights) + outside)
    weights, outside, slopes = weights * scales**2, outside * scales**2, slopes * scales
    slopes = slopes / (np.linalg.norm(slopes) or 1)
    pencil = np.diag(np.r_[weights, weights, 0]) - np.diag(np.r_[weights, 0], k=-size)
    pencil[:size, -1] = pencil[-1, size:-1] = slopes
    above, below = eigvals(pencil, np.diag(np.r_[outside, outside, 0]), homogeneous_eigvals=True).real
    points = [_quotients(slopes, np.outer(below, weights) - np.outer(above, outside))]
    # Where a slope is zero, z may sit on its pole, and that coordinate takes whatever value puts t on the cone.
    for index in range(size):
        others = np.where(np.arange(size) == index, 0, slopes)
        point = _quotients(others, (outside[index] * weights - weights[index] * outside)[None])[0]
        if (rest := weights @ point**2) * weights[index] < 0:
            step = np.eye(size)[index] * np.sqrt(-rest / weights[index])
            points.append(np.array([point + step, point - step]))
    return _snapped(np.vstack(points), weights) * scales


def _snapped(points: Array, weights: Array) -> Array:
    """Onto the cone exactly, and mirrored in it. At a stationary point the error that this leaves is second order."""
    negative = weights < 0
    below, above = -(points**2) @ np.minimum(weights, 0), points**2 @ np.maximum(weights, 0)
    usable = (below > 0) & (above > 0)
    moved = points[usable] / np.sqrt(np.where(negative, below[usable, None], above[usable, None]))
    return np.vstack([moved, np.where(negative, -moved, moved)])
