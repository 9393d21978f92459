"""The one optimizer of the system estimators.

Their parameters are free of units (see `Joint`) and their criteria are per row, so the tolerances are pure numbers.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from simeq.errors import Unavailable
from simeq.shared.arrays import Array

MOST_STEPS = 3000  # an iteration that estimates Σ again at each step converges only linearly
_CONVERGED = 1e-11  # the length of a step, relative to 1 + that of the point
_ROUNDING = 1e-6  # steps this short that have stopped shrinking are rounding
_PATIENCE = 5
_SAME_MINIMUM = 1e-3
_RUNAWAY = 1e7
_UNSEEN = 1e-12  # a fall of the criterion that rounding may hide
_FLAT = 1e-12


@dataclass(frozen=True)
class Local:
    """A criterion's derivatives at a point, and the function on which a step from there is judged."""

    gradient: Array
    hessian: Array
    value: Callable[[Array], float]


@dataclass(frozen=True)
class Optimum:
    point: Array
    value: float
    iterations: int


Criterion = Callable[[Array], Local]


def minimize(criterion: Criterion, start: Array, known: Optimum | None = None) -> Optimum:
    """Newton's method, with steps halved until the criterion falls. Anything but a minimum is `Unavailable`.

    It ends early where it is about to arrive at a `known` minimum.
    """
    point, shortest, stalled = start, np.inf, 0
    for iteration in range(1, MOST_STEPS + 1):
        local = criterion(point)
        step, convex = _direction(local)
        if known and convex and relative_size(point + step - known.point, point) < _SAME_MINIMUM:
            return known
        size = relative_size(step, point)
        shortest, stalled = min(size, shortest), 0 if size < shortest else stalled + 1
        if size < _CONVERGED or (size < _ROUNDING and stalled >= _PATIENCE):
            if not convex:
                raise _failure("it stopped where the criterion is flat or has a saddle")
            return Optimum(point + step, local.value(point + step), iteration)
        point = _descend(local, point, step / max(size, 1))
        if np.linalg.norm(point) > _RUNAWAY:
            raise _failure("the coefficients grow without bound")
    raise _failure(f"it was still moving after {MOST_STEPS:,} steps")


def lowest(criterion: Criterion, starts: Iterable[Array]) -> Optimum:
    """The best of the minima that are reached from several starts."""
    best: Optimum | None = None
    failures = []
    for start in starts:
        try:
            found = minimize(criterion, start, best)
        except Unavailable as failure:
            failures.append(failure)
            continue
        if best is None or found.value < best.value - 1e-10:
            best = found
    if best is None:
        raise failures[0]
    return best


def relative_size(step: Array, point: Array) -> float:
    return float(np.linalg.norm(step) / (1 + np.linalg.norm(point)))


def _direction(local: Local) -> tuple[Array, bool]:
    """Newton's step, and whether the Hessian is positive definite. If it is not, negative curvature is reversed."""
    if not (np.isfinite(local.hessian).all() and np.isfinite(local.gradient).all()):
        raise _failure("the criterion is not finite")
    try:
        pivots = np.diag(np.linalg.cholesky(local.hessian)) ** 2
        if (pivots > _FLAT * np.diag(local.hessian)).all():
            return -np.linalg.solve(local.hessian, local.gradient).astype(float), True
    except np.linalg.LinAlgError:
        pass
    curvatures, axes = np.linalg.eigh(local.hessian)
    sizes = np.maximum(np.abs(curvatures), _FLAT * (np.abs(curvatures).max() or 1))
    return -axes @ (axes.T @ local.gradient / sizes), False


def _descend(local: Local, point: Array, step: Array) -> Array:
    here = local.value(point)
    while (promised := -local.gradient @ step) > _UNSEEN and not local.value(point + step) <= here - 1e-4 * promised:
        step = step / 2
    return point + step


def _failure(cause: str) -> Unavailable:
    return Unavailable(
        f"the iteration did not converge: {cause}. The data may identify the system only weakly; "
        "a two-step estimator needs no iteration"
    )
