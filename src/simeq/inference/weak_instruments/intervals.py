"""Sets of real numbers as intervals, and the set of a coefficient's values on a quadric cone."""

from collections.abc import Iterable
from math import inf, sqrt

import numpy as np

from simeq.shared.arrays import Array

Intervals = tuple[tuple[float, float], ...]
WHOLE_LINE: Intervals = ((-inf, inf),)


def union(pieces: Iterable[tuple[float, float]]) -> Intervals:
    merged: list[tuple[float, float]] = []
    for low, high in sorted(pieces):
        if merged and low <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(float(high), merged[-1][1]))
        else:
            merged.append((float(low), float(high)))
    return tuple(merged)


def slopes_on_cone(weights: Array, left: Array, right: Array) -> Intervals:
    """The values of −right′t / left′t over the t with Σ weightsᵢ tᵢ² ≤ 0.

    β is one of them if the plane (right + β left)′t = 0 meets the cone. With one negative weight that holds where
    Σ (rightᵢ + β leftᵢ)²/weightsᵢ ≥ 0, which is a quadratic in β. See Dufour and Taamouti (2005).
    """
    n_negative = np.count_nonzero(weights <= 0)
    if n_negative != 1:
        return WHOLE_LINE if n_negative else ()
    dual = 1 / np.where(weights == 0, -1e-100 * weights.max(), weights)
    curvature = float(dual @ left**2)
    if curvature == 0:
        tilt, height = float(2 * dual @ (left * right)), float(dual @ right**2)
        return WHOLE_LINE if tilt == 0 else ((-height / tilt, inf),) if tilt > 0 else ((-inf, -height / tilt),)
    centre = -float(dual @ (left * right)) / curvature
    # Taken at the centre, the form loses no digits to a coefficient that is large beside its uncertainty.
    radius_squared = -float(dual @ (right + centre * left) ** 2) / curvature
    radius = sqrt(max(radius_squared, 0))
    if curvature < 0:
        return ((centre - radius, centre + radius),)
    return ((-inf, centre - radius), (centre + radius, inf)) if radius else WHOLE_LINE
