"""Errors that are correlated within a distance (Conley, 1999), with a weight of 1 for every such pair of rows."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from simeq.errors import SimeqError
from simeq.moments.passes.groups import sums_by_key
from simeq.moments.passes.stream import RowBlock, Stream
from simeq.moments.passes.sums import Passes, RowFunction, add_up
from simeq.moments.passes.tasks import Meat
from simeq.shared.arrays import Array, Indices
from simeq.shared.parallel import map_in_order
from simeq.shared.settings import Covariance

_RADIUS = 6371.0  # km
_LEAF = 128  # places whose neighbours are looked for together
_MOST_CANDIDATES = 1 << 14  # that are set against a leaf at once


def parse(arguments: Sequence[str]) -> dict[str, Any] | None:
    if len(arguments) != 3 or arguments[0] == arguments[1] or not re.fullmatch(r"\d{1,9}\.?\d*|\.\d+", arguments[2]):
        return None
    return {"coordinates": tuple(arguments[:2]), "distance": float(arguments[2])}


def meats(passes: Passes, covariance: Covariance, functions: Sequence[RowFunction]) -> list[Meat]:
    """Σ sₛsₜ′ over the pairs of rows within the distance. Rows are summed by place, and a k-d tree finds the pairs."""
    from scipy.spatial import cKDTree

    stream = passes.stream
    places, sums = sums_by_key(lambda work: stream.map(work, covariance.coordinates), _place, [_one, *functions])
    points = _on_unit_sphere(stream, covariance, places)
    reach = 2 * np.sin(min(covariance.distance / _RADIUS, np.pi) / 2) + 1e-12  # a chord, and 6 µm for rounding
    tree, edges = cKDTree(points, _LEAF), np.cumsum([len(each) for each in sums])[:-1]
    by_place = np.ascontiguousarray(np.vstack(sums).T)

    def work(own: Indices) -> list[Array]:
        centre = points[own].mean(axis=0)
        near = points[own] - centre  # small numbers, whose differences keep their digits
        radius = np.linalg.norm(near, axis=1).max()
        candidates = np.array(tree.query_ball_point(centre, (reach + radius) * (1 + 1e-9), return_sorted=True))
        around = np.zeros((len(own), by_place.shape[1]))
        for part in np.array_split(candidates, len(candidates) // _MOST_CANDIDATES + 1):
            others = points[part] - centre
            squares = (near**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * near @ others.T
            around += (squares <= reach**2 + 1e-14 * (reach + radius) ** 2) @ by_place[part]
        return [a.T @ b for a, b in zip(np.hsplit(by_place[own], edges), np.hsplit(around, edges), strict=True)]

    pairs, *matrices = add_up(map_in_order(work, _leaves(tree)))
    # In clusters of equal size, this would be their number.
    neighbourhoods = float(sums[0].sum() ** 2 / pairs[0, 0])
    if neighbourhoods < 1 + 1e-9:
        raise SimeqError(
            f"every two rows lie within {covariance.distance:g} km, so conley would give errors of zero. "
            "Use a shorter distance, and check that the coordinates are in degrees."
        )
    return [Meat((matrix + matrix.T) / 2, facts={"n_neighbourhoods": neighbourhoods}) for matrix in matrices]


def _one(values: Array) -> Array:
    return np.ones((1, values.shape[1]))


def _place(block: RowBlock) -> Indices:
    return block.clusters[0].astype(np.int64) << 32 | block.clusters[1]


def _on_unit_sphere(stream: Stream, covariance: Covariance, places: Indices) -> Array:
    latitude, longitude = (
        np.radians(_degrees(stream.levels(name)[codes], name, word, most))
        for name, codes, (word, most) in zip(
            covariance.coordinates, (places >> 32, places % 2**32), (("latitude", 90), ("longitude", 360)), strict=True
        )
    )
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _degrees(values: np.ndarray, name: str, word: str, most: int) -> Array:
    advice = "Write conley(latitude, longitude, km), with the coordinates in degrees."
    try:
        degrees = values.astype(float)
    except ValueError:
        raise SimeqError(f'covariance: "{name}" is text, and no {word}. {advice}') from None
    if (np.abs(degrees) > most).any():
        raise SimeqError(
            f'covariance: "{name}" holds {degrees[np.abs(degrees).argmax()]:g}, which is no {word}. {advice}'
        )
    return degrees


def _leaves(tree: Any) -> list[Indices]:
    leaves, waiting = [], [tree.tree]
    while waiting:
        node = waiting.pop()
        if node.lesser is None:
            leaves.append(tree.indices[node.start_idx : node.end_idx])
        else:
            waiting += [node.greater, node.lesser]
    return leaves
