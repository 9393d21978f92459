"""SUR (Zellner, 1962), 3SLS (Zellner and Theil, 1962), and their iterated forms."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simeq.errors import Unavailable
from simeq.estimators.system import stacked
from simeq.estimators.system.determinants import log_likelihood, log_volume
from simeq.estimators.system.joint import (
    Joint,
    from_least_squares,
    from_two_stage,
    inverse_information,
    inverse_moments,
)
from simeq.estimators.system.joint_estimate import Sandwich, Solution, efficient, joint_estimate
from simeq.estimators.system.moment_conditions import Conditions
from simeq.estimators.system.newton import MOST_STEPS, Local, minimize, relative_size
from simeq.estimators.system.residual_derivatives import Affine
from simeq.model.conventions import correction
from simeq.model.equations import Model
from simeq.moments.algebra import project
from simeq.moments.passes.tasks import Task
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate
from simeq.shared.settings import Settings

_CONVERGED = 1e-11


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


def on_common_instruments(joint: Joint) -> tuple[Array, Array, Callable[[Array], list[tuple[Array, Array]]]]:
    """The point of 3SLS, its influence, and the parts of its scores at any residuals."""
    fitted, weight = explained(joint), inverse_moments(joint.residuals.origin)
    influence = inverse_information(fitted.slopes.product(weight)) @ fitted.slopes.mix.T
    return least_squares(fitted, weight), influence, lambda residuals: fitted.slopes.parts(residuals @ weight)


def _estimate(name: str, model: Model, settings: Settings, instrumented: bool, iterated: bool) -> Task[Estimate]:
    joint, free_rows = (from_two_stage if instrumented else from_least_squares)(model, settings), model.sample.free_rows
    counts = stacked.free_coefficients(model, settings)
    inflation = np.sqrt([correction(settings, model.sample, count).factor for count in counts])
    if instrumented and model.own_instruments:
        return (yield from joint_estimate(name, joint, settings, _on_own_instruments(joint, inflation, iterated)))
    fitted = explained(joint) if instrumented else joint.residuals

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


def _on_own_instruments(joint: Joint, inflation: Array, iterated: bool) -> Solution:
    """GMM with the weight [Z′(Σ ⊗ I)Z]⁻¹. The textbook's formula is then inconsistent (Schmidt, 1990)."""
    conditions, point = Conditions(joint), joint.origin
    for iteration in range(1, MOST_STEPS + 1):
        covariance = conditions.classical(joint.residuals.at(point) * inflation)
        found, before = conditions.weighted(covariance), point
        point, influence = found.point, found.influence
        if not iterated or relative_size(point - before, point) < _CONVERGED:
            residuals = joint.residuals.at(point)
            sandwich = Sandwich(influence, conditions.parts(residuals), influence @ covariance @ influence.T, True)
            return Solution(point, residuals, sandwich, {"iterations": iteration} if iterated else {})
    raise Unavailable(f"the iteration did not converge in {MOST_STEPS:,} steps; 3sls needs none")
