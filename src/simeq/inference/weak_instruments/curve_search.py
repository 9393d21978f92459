"""Finds where a test on a `ScoreCurve` accepts. The curves of all tasks that run side by side are searched at once."""

from collections.abc import Callable, Sequence
from math import inf, pi

import numpy as np

from simeq.inference.weak_instruments.circle import Mesh, on_half_turn, smooth_zeros, zoomed
from simeq.inference.weak_instruments.intervals import Intervals
from simeq.inference.weak_instruments.score_curve import BATCH, ScoreCurve, statistics_at
from simeq.moments.passes.tasks import Alike, Task, ask
from simeq.shared.arrays import Array

_CELLS = 48
_CELLS_TO_A_POLE = 8
# Of S and the root of K, S + r, the spare instruments and the level. It is negative where the test rejects.
Criterion = Callable[[Array, Array, int, float], Array]


def accepted(curve: ScoreCurve, criterion: Criterion, level: float, total: float = 0.0) -> Task[Intervals]:
    shared = (criterion, curve.axes[0].shape[1], level)
    return (yield from ask(Alike(_searched, (curve, curve.poles, total), shared)))


def _searched(
    items: Sequence[tuple[ScoreCurve, np.ndarray, float]], criterion: Criterion, size: int, level: float
) -> list[Intervals]:
    if len(items) > (most := max(BATCH // (4 * size**2), 1)):
        parts = (items[start : start + most] for start in range(0, len(items), most))
        return [intervals for part in parts for intervals in _searched(part, criterion, size, level)]
    curves, poles, totals = zip(*items, strict=True)
    moments, covariances = (np.array(part) for part in zip(*(curve.axes for curve in curves), strict=True))

    def statistics(points: Mesh) -> Array:
        return statistics_at(moments, covariances, points)

    def margin(points: Mesh, known: Array | None = None) -> Array:
        found = statistics(points) if known is None else known
        return criterion(found, np.take(totals, points.owner), size - 1, level)

    if not all(curve.searched for curve in curves):
        mesh, found = _with_turns(statistics, _beside_poles(poles))
        for curve, own in zip(curves, np.split(np.vstack([mesh.angles, found]), mesh.starts[1:], axis=1), strict=True):
            curve.searched[:] = [own]
    known = np.hstack([curve.searched[0] for curve in curves])
    mesh = Mesh(np.repeat(np.arange(len(curves)), [curve.searched[0].shape[1] for curve in curves]), known[0])
    mesh, values = zoomed(margin, mesh, margin(mesh, known[1:]))
    zeros = smooth_zeros(margin, mesh, values)
    ends = np.split(zeros.angles, np.searchsorted(zeros.owner, np.arange(1, len(curves))))
    return [
        curve.circle.intervals(own, mesh.angles[first], bool(values[first] >= 0))
        for curve, own, first in zip(curves, ends, mesh.starts, strict=True)
    ]


def _beside_poles(poles: Sequence[np.ndarray]) -> Mesh:
    """Cells that are small beside their distance from any pole."""
    real, height = np.zeros((len(poles), max(map(len, poles)))), np.full((len(poles), max(map(len, poles))), inf)
    for index, own in enumerate(poles):
        real[index, : len(own)], height[index, : len(own)] = own.real, own.imag
    even = np.linspace(-pi / 2, pi / 2, _CELLS, endpoint=False) + 1 / _CELLS  # off LIML, which may be a zero
    mesh = Mesh(np.repeat(np.arange(len(poles)), _CELLS), np.tile(even, len(poles)))
    while True:
        widths = mesh.ends - mesh.angles
        along = on_half_turn((mesh.angles + widths / 2)[:, None] - real[mesh.owner])
        coarse = (widths * _CELLS_TO_A_POLE) ** 2 > (along**2 + height[mesh.owner] ** 2).min(axis=1, initial=inf)
        if not coarse.any():
            return mesh
        mesh = mesh.joined(mesh.middles(coarse))[0]


def _with_turns(statistics: Callable[[Mesh], Array], mesh: Mesh) -> tuple[Mesh, Array]:
    """Adds the points at which S turns: K is zero there, in a piece that may be narrower than any cell."""

    def root_of_k(points: Mesh) -> Array:
        return statistics(points)[1]

    found = statistics(mesh)
    finer, values = zoomed(root_of_k, mesh, found[1])
    zeros = smooth_zeros(root_of_k, finer, values)
    beyond = zeros.angles >= finer.angles[finer.starts][zeros.owner] + pi
    both = finer.joined(Mesh(zeros.owner, zeros.angles - pi * beyond))[0]
    both, order = mesh.joined(both)
    is_new = order >= len(mesh.angles)
    known = found[:, np.where(is_new, 0, order)]
    known[:, is_new] = statistics(Mesh(both.owner[is_new], both.angles[is_new]))
    return both, known
