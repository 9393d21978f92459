"""Gaussian maximum likelihood for a complete linear system with autoregressive errors, given the first rows."""

from collections.abc import Iterator
from contextlib import suppress

from simeq.errors import Unavailable
from simeq.estimators.autoregressive import fida
from simeq.estimators.autoregressive.start import Dynamic, dynamic
from simeq.estimators.system.determinants import (
    jacobian_derivatives,
    log_jacobian,
    log_likelihood,
    log_volume,
    volume_derivatives,
)
from simeq.estimators.system.joint import inverse_moments
from simeq.estimators.system.newton import Criterion, Local, lowest
from simeq.estimators.system.structural import StructuralForm, form_for_estimation
from simeq.model.equations import Model
from simeq.moments.passes.tasks import Task
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate
from simeq.shared.settings import Settings


def maximum_likelihood(model: Model, settings: Settings) -> Task[Estimate]:
    form, problem = form_for_estimation(model, "cifida"), dynamic(model, settings)
    form.solved(problem.joint.start)
    optimum = lowest(concentrated(problem, form), _starting_points(problem))
    loglik = log_likelihood(optimum.value, model.sample.free_rows, len(model.equations))
    measures = {"loglik": loglik, "iterations": optimum.iterations}
    return (yield from fida.efficient_estimate("fida-ml", problem, settings, optimum.point, measures))


def concentrated(problem: Dynamic, form: StructuralForm) -> Criterion:
    """½ log |E′E| − log |det B|."""
    jacobian, count = form.jacobian(problem.joint), problem.n_structural

    def value(point: Array) -> float:
        return log_volume(problem.innovations(point)) - log_jacobian(jacobian, point[:count])

    def criterion(point: Array) -> Local:
        errors = problem.innovations(point)
        gradient, hessian = volume_derivatives(errors, problem.slopes(point, problem.joint.residuals.slopes))
        hessian += problem.curvature(errors @ inverse_moments(errors))
        slope, bend = jacobian_derivatives(jacobian, point[:count])
        gradient[:count] -= slope
        hessian[:count, :count] -= bend
        return Local(gradient, hessian, value)

    return criterion


def _starting_points(problem: Dynamic) -> Iterator[Array]:
    """`fida`, and its own start."""
    weight = inverse_moments(problem.innovations(problem.origin))
    with suppress(Unavailable):
        yield fida.converge(problem, lambda _: weight).point
    yield problem.origin
