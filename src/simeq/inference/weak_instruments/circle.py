"""Inverts a test that has no closed form. A coefficient's values, with infinity, make a circle, which a mesh can cover.

The angle θ stands for the residual cos θ · a + sin θ · b, where a and b are combinations of y and the regressor.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import inf, pi

import numpy as np

from simeq.inference.weak_instruments.intervals import Intervals, union
from simeq.shared.arrays import Array

Margin = Callable[[Array], Array]  # of angles; it has the period π, and is negative where the test rejects
_MOST_ZOOMS, _MOST_STEPS = 30, 200
_ROUNDING = 1e-13  # of an angle, beside itself


@dataclass(frozen=True)
class Circle:
    axes: Array  # (y, the regressor) × (a, b)

    def combinations(self, angles: Array) -> Array:
        return self.axes @ np.array([np.cos(angles), np.sin(angles)])

    def angles(self, values: Array) -> Array:
        return self._angles_of(np.vstack([np.ones(len(values)), -values]))

    def _angles_of(self, combinations: Array) -> Array:
        along, across = np.linalg.solve(self.axes, combinations)
        return np.arctan2(np.where(along < 0, -across, across), np.abs(along))

    def intervals(self, ends: Array, start: float, accepts_start: bool) -> Intervals:
        """The set whose `ends` are these angles, all within π after `start`."""
        infinity = start + (self._angles_of(np.array([[0.0], [1.0]]))[0] - start) % pi
        accepts_infinity = accepts_start != bool(np.count_nonzero(ends < infinity) % 2)
        left, right = self.combinations(ends)
        edges = [-inf, *np.sort(-right / left), inf]
        return union(list(pairwise(edges))[0 if accepts_infinity else 1 :: 2])


def around(angles: Array) -> Array:
    """Distinct and in order, on the half turn from −π/2."""
    return np.unique(np.where(np.abs(angles) < pi / 2, angles, (angles + pi / 2) % pi - pi / 2))


def zoomed(margin: Margin, mesh: Array, most_zooms: int = _MOST_ZOOMS) -> tuple[Array, Array]:
    """The mesh and the margins on it, with more points wherever the margin turns back close to zero.

    Such a turn may hide a piece or a gap between two points. The first point is repeated at the end, after π.
    """
    values = margin(mesh)
    for _ in range(most_zooms):
        side = np.where(values >= 0, 1, -1)
        rises = side * (np.array([np.roll(values, 1), np.roll(values, -1)]) - values)
        turns = (rises.min(axis=0) >= 0) & (np.abs(values) < 2 * rises.max(axis=0))
        middles = mesh + np.diff(mesh, append=mesh[0] + pi) / 2
        if not len(added := middles[turns | np.roll(turns, -1)]):
            break
        mesh, order = np.unique(np.r_[mesh, added], return_index=True)
        values = np.r_[values, margin(added)][order]
    return np.r_[mesh, mesh[0] + pi], np.r_[values, values[0]]


def smooth_zeros(margin: Margin, mesh: Array, values: Array) -> Array:
    """One in each cell over which the margin changes sign, by the Illinois method, all side by side."""
    cells = np.flatnonzero(np.diff(values >= 0))
    old, new, at_old, at_new = mesh[cells], mesh[cells + 1], values[cells], values[cells + 1]
    for _ in range(_MOST_STEPS):
        trials = new - at_new * (new - old) / (at_new - at_old)
        if (np.abs(trials - new) <= _ROUNDING * np.abs(new)).all():
            break
        found = margin(trials)
        crossed = (found >= 0) != (at_new >= 0)
        old, at_old = np.where(crossed, new, old), np.where(crossed, at_new, at_old / 2)
        new, at_new = trials, found
    return new


def jumps(margin: Margin, mesh: Array, values: Array, halvings: int) -> Array:
    """The same for a step function, by bisection. Each lies on the side that is accepted."""
    cells = np.flatnonzero(np.diff(values >= 0))
    inside, outside = mesh[cells + (values[cells] < 0)], mesh[cells + (values[cells] >= 0)]
    for _ in range(halvings if len(cells) else 0):
        middles = (inside + outside) / 2
        accepted = margin(middles) >= 0
        inside, outside = np.where(accepted, middles, inside), np.where(accepted, outside, middles)
    return inside
