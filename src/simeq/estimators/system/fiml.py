"""Full-information maximum likelihood for a complete linear system."""

from simeq.estimators.system.determinants import (
    jacobian_derivatives,
    log_jacobian,
    log_likelihood,
    log_volume,
    volume_derivatives,
)
from simeq.estimators.system.joint import Joint, from_two_stage, inverse_moments
from simeq.estimators.system.joint_estimate import Solution, efficient, joint_estimate
from simeq.estimators.system.newton import Criterion, Local, lowest
from simeq.estimators.system.structural import StructuralForm, form_for_estimation
from simeq.estimators.system.subsystem import starting_points
from simeq.model.equations import Model
from simeq.moments.passes.tasks import Task
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate
from simeq.shared.settings import Settings


def fiml(model: Model, settings: Settings) -> Task[Estimate]:
    """The covariance is [X̂′(Σ̂⁻¹ ⊗ I)X̂]⁻¹, with X̂ from the restricted reduced form."""
    form, free_rows = form_for_estimation(model, "subsystem-liml"), model.sample.free_rows
    joint = from_two_stage(model, settings)
    form.solved(joint.start)
    optimum = lowest(concentrated(joint, form), starting_points(joint, settings))
    residuals = joint.residuals.at(optimum.point)
    instruments = joint.slopes(form.predicted(model.columns, joint.coefficients(optimum.point)))
    measures = {
        "loglik": log_likelihood(optimum.value, free_rows, len(model.equations)),
        "iterations": optimum.iterations,
    }
    sandwich = efficient(instruments, residuals, inverse_moments(residuals), free_rows)
    return (yield from joint_estimate("fiml", joint, settings, Solution(optimum.point, residuals, sandwich, measures)))


def concentrated(joint: Joint, form: StructuralForm) -> Criterion:
    """½ log |U′U| − log |det B|."""
    residuals, jacobian = joint.residuals, form.jacobian(joint)

    def value(point: Array) -> float:
        return log_volume(residuals.at(point)) - log_jacobian(jacobian, point)

    def criterion(point: Array) -> Local:
        above, below = volume_derivatives(residuals.at(point), residuals.slopes), jacobian_derivatives(jacobian, point)
        return Local(above[0] - below[0], above[1] - below[1], value)

    return criterion
