"""Inverts a test that has no closed form. A coefficient's values, with infinity, make a circle, which a mesh can cover.

The angle θ stands for the residual cos θ · a + sin θ · b, where a and b are combinations of y and the regressor.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import inf, pi

import numpy as np

from simeq.inference.weak_instruments.intervals import Intervals, union
from simeq.shared.arrays import Array, Indices, Mask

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


@dataclass(frozen=True)
class Mesh:
    """Points on several circles at once, which spares a grid's specifications most of their time.

    They are in the order of their circles, and then of their angles, which span less than π on each.
    """

    owner: Indices  # of each point, its circle
    angles: Array

    @cached_property
    def starts(self) -> Indices:
        """Each circle's first point."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    @cached_property
    def following(self) -> Indices:
        following = np.arange(1, len(self.owner) + 1)
        following[np.r_[self.starts[1:], len(self.owner)] - 1] = self.starts
        return following

    @cached_property
    def ends(self) -> Array:
        """Of the cell that each point starts."""
        return self.angles[self.following] + pi * (self.following <= np.arange(len(self.owner)))

    def middles(self, cells: Mask) -> "Mesh":
        return Mesh(self.owner[cells], (self.angles[cells] + self.ends[cells]) / 2)

    def joined(self, other: "Mesh") -> tuple["Mesh", Indices]:
        """The distinct points of both, and the place of each among these points followed by the other's."""
        owner, angles = np.concatenate([self.owner, other.owner]), np.concatenate([self.angles, other.angles])
        order = np.lexsort((angles, owner))
        order = order[(np.diff(owner[order], prepend=-1) != 0) | (np.diff(angles[order], prepend=inf) != 0)]
        return Mesh(owner[order], angles[order]), order

    def crossings(self, values: Array) -> Indices:
        """The cells over which the values change sign."""
        return np.flatnonzero((values >= 0) != (values[self.following] >= 0))


Margin = Callable[[Mesh], Array]  # it has the period π, and is negative where the test rejects


def on_half_turn(angles: Array) -> Array:
    """From −π/2."""
    return np.where(np.abs(angles) < pi / 2, angles, (angles + pi / 2) % pi - pi / 2)


def zoomed(margin: Margin, mesh: Mesh, values: Array, most_zooms: int = _MOST_ZOOMS) -> tuple[Mesh, Array]:
    """The mesh and the margins on it, with more points wherever the margin turns back close to zero.

    Such a turn may hide a piece or a gap between two points.
    """
    for _ in range(most_zooms):
        before = np.empty_like(values)
        before[mesh.following] = values
        rises = np.where(values >= 0, 1, -1) * (np.array([before, values[mesh.following]]) - values)
        turns = (rises.min(axis=0) >= 0) & (np.abs(values) < 2 * rises.max(axis=0))
        if not turns.any():
            break
        added = mesh.middles(turns | turns[mesh.following])
        mesh, order = mesh.joined(added)
        values = np.concatenate([values, margin(added)])[order]
    return mesh, values


def smooth_zeros(margin: Margin, mesh: Mesh, values: Array) -> Mesh:
    """One in each cell over which the margin changes sign, by the Illinois method, all side by side."""
    cells = mesh.crossings(values)
    owner, zeros, moving = mesh.owner[cells], mesh.ends[cells], np.arange(len(cells))
    old, new, at_old, at_new = mesh.angles[cells], mesh.ends[cells], values[cells], values[mesh.following[cells]]
    for _ in range(_MOST_STEPS):
        trials = new - at_new * (new - old) / (at_new - at_old)
        far = np.abs(trials - new) > _ROUNDING * np.abs(new)
        if not far.any():
            break
        moving = moving[far]
        trials, old, new, at_old, at_new = (part[far] for part in (trials, old, new, at_old, at_new))
        found = margin(Mesh(owner[moving], trials))
        crossed = (found >= 0) != (at_new >= 0)
        old, at_old = np.where(crossed, new, old), np.where(crossed, at_new, at_old / 2)
        new, at_new, zeros[moving] = trials, found, trials
    return Mesh(owner, zeros)


def jumps(margin: Margin, mesh: Mesh, values: Array, halvings: int) -> Array:
    """The same for a step function, by bisection. Each lies on the side that is accepted."""
    cells = mesh.crossings(values)
    sides = mesh.angles[cells], mesh.ends[cells]
    inside, outside = np.where(values[cells] >= 0, sides, sides[::-1])
    for _ in range(halvings if len(cells) else 0):
        middles = (inside + outside) / 2
        accepted = margin(Mesh(mesh.owner[cells], middles)) >= 0
        inside, outside = np.where(accepted, middles, inside), np.where(accepted, outside, middles)
    return inside
