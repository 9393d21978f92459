"""Limited-information maximum likelihood for any set of equations: Rubin (1949)."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from simeq.errors import SimeqError, counted, listed
from simeq.estimators.single import kclass
from simeq.estimators.system.determinants import log_volume, volume_derivatives
from simeq.estimators.system.joint import (
    Joint,
    dependent_equations,
    from_two_stage,
    inverse_information,
    inverse_moments,
)
from simeq.estimators.system.joint_estimate import Sandwich, Solution, joint_estimate
from simeq.estimators.system.newton import Criterion, Local, lowest
from simeq.estimators.system.residual_derivatives import Affine, added
from simeq.estimators.system.three_stage import explained, least_squares
from simeq.model.equations import Equation, Model
from simeq.moments.algebra import residualize
from simeq.moments.passes.tasks import Task
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate
from simeq.shared.settings import Settings


def subsystem_liml(model: Model, settings: Settings) -> Task[Estimate]:
    """Minimizes V = |U′U| / |U′M_Z U|. The covariance is 2/T times the inverse Hessian of log V."""
    joint = from_two_stage(model, settings)
    criterion = half_log_ratio(joint)
    optimum = lowest(criterion, starting_points(joint, settings))
    residuals, outside = joint.residuals.at(optimum.point), _unexplained(joint)
    bread = inverse_information(criterion(optimum.point).hessian)
    # Row by row, the gradient: for one equation these are LIML's scores, (I − κM_Z)X times û.
    weight = inverse_moments(residuals)
    inside = explained(joint).slopes
    scores = added(
        [
            replace(inside, loads=weight),
            replace(outside.slopes, loads=weight - inverse_moments(outside.at(optimum.point))),
        ]
    )
    sandwich = Sandwich(bread @ scores.mix.T, scores.parts(residuals), bread / model.sample.free_rows)
    solution = Solution(optimum.point, residuals, sandwich, {"iterations": optimum.iterations})
    return (yield from joint_estimate("subsystem-liml", joint, settings, solution))


def half_log_ratio(joint: Joint) -> Criterion:
    """½ log V."""
    whole, outside = joint.residuals, _unexplained(joint)
    _require_variation(joint.model, outside.origin)

    def value(point: Array) -> float:
        return log_volume(whole.at(point)) - log_volume(outside.at(point))

    def criterion(point: Array) -> Local:
        above, below = (volume_derivatives(part.at(point), part.slopes) for part in (whole, outside))
        return Local(above[0] - below[0], above[1] - below[1], value)

    return criterion


def starting_points(joint: Joint, settings: Settings) -> Iterator[Array]:
    """3SLS, and where the likelihood may have several peaks also 2SLS and each equation's LIML."""
    yield least_squares(explained(joint), inverse_moments(joint.residuals.origin))
    if any(len(equation.endogenous) for equation in joint.model.equations):
        yield joint.origin
        with suppress(SimeqError):  # there is no LIML under restrictions across equations
            separate = np.concatenate([_liml(equation, settings) for equation in joint.model.equations])
            yield joint.coordinates(separate - joint.start)


def _liml(equation: Equation, settings: Settings) -> Array:
    y, regressors, change = kclass.identified(equation, settings)
    kappa = 1 + kclass.smallest_root(y, regressors, equation.basis)
    return change.coefficients(kclass.solve(y, regressors, equation.basis, kappa).coefficients)


def _unexplained(joint: Joint) -> Affine:
    """M_Z U."""
    return joint.residuals.mapped(lambda vectors: residualize(joint.model.basis, vectors))


def _require_variation(model: Model, outside: Array) -> None:
    n_obs, count = model.sample.n_obs, len(model.instruments) + model.sample.absorbed
    if n_obs < count + len(model.equations):
        raise SimeqError(
            f"{counted(n_obs, 'row')} are too few for {counted(count, 'instrument')} and "
            f"{counted(len(model.equations), 'equation')}: there must be as many rows as both together. "
            "Use more rows or fewer instruments."
        )
    if names := dependent_equations(model, outside):
        quoted = listed(f'"{name}"' for name in names)
        raise SimeqError(
            f"U′M_Z U is singular: the instruments fit a combination of the residuals of {quoted} exactly. "
            "List under `endogenous` every variable that these equations determine, or leave one equation out."
        )
