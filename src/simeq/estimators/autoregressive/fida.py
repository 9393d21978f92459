"""The estimators of Dhrymes and Taylor (1976) that are made of the step in their eq. 17."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from simeq.errors import Unavailable
from simeq.estimators.autoregressive.fair import caveats, fair_sandwich
from simeq.estimators.autoregressive.start import Dynamic, dynamic
from simeq.estimators.system.joint import inverse_information, inverse_moments, solve_step
from simeq.estimators.system.joint_estimate import Sandwich, efficient, joint_estimate
from simeq.estimators.system.newton import Criterion, Local, Optimum, minimize, relative_size
from simeq.estimators.system.residual_derivatives import Slopes
from simeq.estimators.system.structural import form_for_estimation
from simeq.estimators.system.three_stage import half_weighted_squares
from simeq.model.equations import Model
from simeq.moments.algebra import project
from simeq.moments.passes.tasks import Task
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate
from simeq.shared.settings import Settings

Weight = Callable[[Array], Array]  # (TΣ)⁻¹ at a point
_PLAIN_STEPS = 50
_NEAR = 1e-3


def two_step(model: Model, settings: Settings) -> Task[Estimate]:
    """Theorem 2."""
    problem = dynamic(model, settings)
    point = step(problem, problem.origin, current_weight(problem)(problem.origin))
    return (yield from efficient_estimate("fida-2step", problem, settings, point, {}))


def two_step_restricted(model: Model, settings: Settings) -> Task[Estimate]:
    """Remark 2, with the predictions of the restricted reduced form as instruments."""
    form, problem = form_for_estimation(model, "fida-2step"), dynamic(model, settings)
    joint, origin = problem.joint, problem.origin
    predicted = joint.slopes(form.predicted(model.columns, joint.start, problem.expected_errors(origin)))
    instruments, weight = problem.slopes(origin, predicted), current_weight(problem)(origin)
    matrix = instruments.product(weight, problem.slopes(origin, joint.residuals.slopes))
    point = solve_step(matrix, instruments.times(problem.innovations(origin) @ weight))
    return (yield from efficient_estimate("fida-2step-restricted", problem, settings, point, {}))


def fida(model: Model, settings: Settings) -> Task[Estimate]:
    problem = dynamic(model, settings)
    weight = current_weight(problem)(problem.origin)
    optimum = converge(problem, lambda _: weight)
    return (yield from efficient_estimate("fida", problem, settings, optimum.point, {"iterations": optimum.iterations}))


def cifida(model: Model, settings: Settings) -> Task[Estimate]:
    problem = dynamic(model, settings)
    optimum = converge(problem, current_weight(problem))
    measures: dict[str, float] = {"iterations": optimum.iterations}
    return (yield from efficient_estimate("cifida", problem, settings, optimum.point, measures))


def lida(model: Model, settings: Settings) -> Task[Estimate]:
    """Remark 3."""
    problem = dynamic(model, settings)
    weight = _equal_weight(problem)
    optimum = converge(problem, lambda _: weight)
    return (
        yield from _unweighted_estimate("lida", problem, settings, optimum.point, {"iterations": optimum.iterations})
    )


def lida_two_step(model: Model, settings: Settings) -> Task[Estimate]:
    problem = dynamic(model, settings)
    point = step(problem, problem.origin, _equal_weight(problem))
    return (yield from _unweighted_estimate("lida-2step", problem, settings, point, {}))


def fair(model: Model, settings: Settings) -> Task[Estimate]:
    """Remark 5: the step for δ alone, with R held at R̃."""
    problem = dynamic(model, settings)
    point, count = problem.origin, problem.n_structural
    instruments, weight = _instruments(problem, point), current_weight(problem)(point)
    score = instruments.times(problem.innovations(point) @ weight)
    point[:count] = inverse_information(instruments.product(weight)[:count, :count]) @ score[:count]
    sandwich = yield from fair_sandwich(problem, point, settings.covariance)
    estimate = yield from joint_estimate("fair", problem.joint, settings, problem.solution(point, sandwich, {}))
    return replace(estimate, notes=(*estimate.notes, *caveats(estimate, settings.covariance)))


def current_weight(problem: Dynamic) -> Weight:
    return lambda point: inverse_moments(problem.innovations(point))


def step(problem: Dynamic, point: Array, weight: Array) -> Array:
    """Eq. 17, as a change of the parameters. With Ẑ = P_Q Z, N(Ẑ)′S N(Z) equals N(Ẑ)′S N(Ẑ)."""
    instruments = _instruments(problem, point)
    return inverse_information(instruments.product(weight)) @ instruments.times(problem.innovations(point) @ weight)


def converge(problem: Dynamic, weight_at: Weight) -> Optimum:
    """The paper's steps until they are short, then Newton's.

    Whole steps can cross a unit root of R, where an intercept passes through infinity and descent would be trapped.
    If they do not settle, descent starts afresh.
    """
    criterion = distance(problem, weight_at)
    with suppress(Unavailable):
        point = problem.origin
        for count in range(1, _PLAIN_STEPS + 1):
            change = step(problem, point, weight_at(point))
            point = point + change
            if relative_size(change, point) < _NEAR:
                optimum = minimize(criterion, point)
                return replace(optimum, iterations=optimum.iterations + count)
    return minimize(criterion, problem.origin)


def distance(problem: Dynamic, weight_at: Weight) -> Criterion:
    """Half of eq. 15, less a constant: ½ tr(weight E′P_Q E)."""

    def explained(point: Array) -> Array:
        return project(problem.instruments, problem.innovations(point))

    def criterion(point: Array) -> Local:
        instruments, weight = _instruments(problem, point), weight_at(point)
        dual = explained(point) @ weight
        return Local(
            -instruments.times(dual),
            instruments.product(weight) + problem.curvature(dual),
            lambda other: half_weighted_squares(explained(other), weight),
        )

    return criterion


def efficient_estimate(
    name: str, problem: Dynamic, settings: Settings, point: Array, measures: dict[str, float]
) -> Task[Estimate]:
    """With the covariance [N(Ẑ)′S N(Ẑ)]⁻¹ at the final δ, R and Σ (Theorem 1)."""
    errors, free_rows = problem.innovations(point), problem.joint.model.sample.free_rows
    sandwich = efficient(_instruments(problem, point), errors, inverse_moments(errors), free_rows)
    return joint_estimate(name, problem.joint, settings, problem.solution(point, sandwich, measures))


def _unweighted_estimate(
    name: str, problem: Dynamic, settings: Settings, point: Array, measures: dict[str, float]
) -> Task[Estimate]:
    instruments, errors, weight = _instruments(problem, point), problem.innovations(point), _equal_weight(problem)
    free_rows, bread = problem.joint.model.sample.free_rows, inverse_information(instruments.product(weight))
    classical = bread @ instruments.product(weight @ errors.T @ errors @ weight / free_rows) @ bread
    sandwich = Sandwich(bread @ instruments.mix.T, instruments.parts(errors @ weight), classical)
    return joint_estimate(name, problem.joint, settings, problem.solution(point, sandwich, measures))


def _instruments(problem: Dynamic, point: Array) -> Slopes:
    """N(Ẑ)."""
    return problem.slopes(point, problem.predicted)


def _equal_weight(problem: Dynamic) -> Array:
    """Σ = I, times the number that keeps the criterion near one."""
    scales = problem.joint.scales
    return np.eye(len(scales)) / np.mean(scales**2)
