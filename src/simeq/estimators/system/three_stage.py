"""SUR (Zellner, 1962), 3SLS (Zellner and Theil, 1962), and their iterated forms."""

from dataclasses import replace

import numpy as np

from simeq.estimators.system import stacked
from simeq.estimators.system.determinants import log_likelihood, log_volume
from simeq.estimators.system.joint import (
    Joint,
    from_least_squares,
    from_two_stage,
    inverse_information,
    inverse_moments,
)
from simeq.estimators.system.joint_estimate import Solution, efficient, joint_estimate
from simeq.estimators.system.newton import Local, minimize
from simeq.estimators.system.residual_derivatives import Affine
from simeq.model.conventions import correction
from simeq.model.equations import Model
from simeq.moments.algebra import project
from simeq.moments.passes.tasks import Task
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate
from simeq.shared.settings import Settings


def sur(model: Model, settings: Settings) -> Task[Estimate]:
    return _estimate("sur", model, settings, instrumented=False, iterated=False)


def iterated_sur(model: Model, settings: Settings) -> Task[Estimate]:
    return _estimate("isur", model, settings, instrumented=False, iterated=True)


def three_stage(model: Model, settings: Settings) -> Task[Estimate]:
    return _estimate("3sls", model, settings, instrumented=True, iterated=False)


def iterated_three_stage(model: Model, settings: Settings) -> Task[Estimate]:
    return _estimate("i3sls", model, settings, instrumented=True, iterated=True)


def explained(joint: Joint) -> Affine:
    """P_Z U."""
    return joint.residuals.mapped(lambda vectors: project(joint.model.basis, vectors))


def least_squares(residuals: Affine, weight: Array) -> Array:
    """The point that minimizes tr(weight U′U)."""
    return inverse_information(residuals.slopes.product(weight)) @ residuals.slopes.times(residuals.origin @ weight)


def half_weighted_squares(residuals: Array, weight: Array) -> float:
    return float(np.vdot(residuals @ weight, residuals) / 2)


def _estimate(name: str, model: Model, settings: Settings, instrumented: bool, iterated: bool) -> Task[Estimate]:
    joint, free_rows = (from_two_stage if instrumented else from_least_squares)(model, settings), model.sample.free_rows
    fitted = explained(joint) if instrumented else joint.residuals
    counts = stacked.free_coefficients(model, settings)
    inflation = np.sqrt([correction(settings, model.sample, count).factor for count in counts])

    def weight_at(point: Array) -> Array:
        return inverse_moments(joint.residuals.at(point) * inflation)

    def criterion(point: Array) -> Local:
        weight = weight_at(point)
        return Local(
            -fitted.slopes.times(fitted.at(point) @ weight),
            fitted.slopes.product(weight),
            lambda other: half_weighted_squares(fitted.at(other), weight),
        )

    weight, measures = weight_at(joint.origin), dict[str, float]()
    point = least_squares(fitted, weight)
    if iterated:
        optimum = minimize(criterion, point)
        point, weight, measures["iterations"] = optimum.point, weight_at(optimum.point), optimum.iterations + 1
    residuals = joint.residuals.at(point)
    if iterated and not instrumented:
        measures["loglik"] = log_likelihood(log_volume(residuals), free_rows, len(counts))
    sandwich = replace(efficient(fitted.slopes, residuals, weight, free_rows), is_corrected=True)
    return (yield from joint_estimate(name, joint, settings, Solution(point, residuals, sandwich, measures)))
