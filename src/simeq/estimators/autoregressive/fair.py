"""The covariance of Fair's estimator, which inherits the errors of R̃ and, through R̃, of the start δ̃.

With H = N(Ẑ)′S N(Ẑ) and G the same with a diagonal S, to first order
    δ̂ − δ = H_δδ⁻¹ [N_δ′S e − H_δr (r̃ − r)],    r̃ − r = G_rr⁻¹ [N_r′S e − G_rδ (δ̃ − δ)].
"""

import numpy as np

from simeq.estimators.autoregressive.start import Dynamic, previous_columns
from simeq.estimators.system.joint import inverse_information, inverse_moments
from simeq.estimators.system.joint_estimate import Sandwich
from simeq.moments.algebra import block_diagonal, independent, lengths, regress, solve_upper
from simeq.moments.passes.tasks import Task, meat_of
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate, Note
from simeq.shared.settings import Covariance


def fair_sandwich(problem: Dynamic, point: Array, covariance: Covariance) -> Task[Sandwich]:
    instruments, errors = problem.slopes(point, problem.predicted), problem.innovations(point)
    weight, separate = inverse_moments(errors), np.diag(lengths(errors) ** -2.0)
    own, of_r = slice(problem.n_structural), slice(problem.n_structural, None)
    joint, single = instruments.product(weight), instruments.product(separate)
    start = _clustered_start(problem, point) if covariance.clusters else _recursive_start(problem, point)
    scores = instruments.mix.T
    start_errors = problem.joint.coordinates(start.influence)
    regression = inverse_information(single[of_r, of_r]) @ np.hstack([scores[of_r], -single[of_r, own] @ start_errors])
    structural = inverse_information(joint[own, own]) @ np.hstack([scores[own], -joint[own, of_r] @ regression])
    influence = np.vstack([structural, np.hstack([np.zeros_like(scores[of_r]), regression])])
    parts = [*instruments.parts(errors @ weight), *instruments.parts(errors @ separate), *start.parts]
    if not covariance.assumes_constant_variance:
        return Sandwich(influence, parts)
    # An efficient estimator is uncorrelated with its distance from any other (Hausman, 1978). So only that
    # distance rests on the model of the exogenous terms, and the result is never below the efficient covariance.
    bound = inverse_information(joint)
    distance = influence - np.pad(bound @ scores, ((0, 0), (0, regression.shape[1])))
    meat = yield from meat_of(covariance, *parts)
    return Sandwich(
        influence, parts, bound / problem.joint.model.sample.free_rows + distance @ meat.matrix @ distance.T
    )


def caveats(estimate: Estimate, covariance: Covariance) -> tuple[Note, ...]:
    if covariance.clusters:
        return (Note("The clustered standard errors of fair hold only if a cluster has all of a unit's periods."),)
    if np.isnan(estimate.covariance).any():
        text = "fair has no standard errors: its R is not stable, or too nearly so for the errors' long-run variance."
        return (Note(text, warning=True),)
    return ()


def _clustered_start(problem: Dynamic, point: Array) -> Sandwich:
    """The error of δ̃, where clusters hold the serial correlation of u."""
    residuals = problem.joint.residuals.at(problem.structural(point))
    return Sandwich(problem.start.loading, list(zip(problem.start.bases, residuals.T, strict=True)))


def _recursive_start(problem: Dynamic, point: Array) -> Sandwich:
    """The error of δ̃ in serially uncorrelated scores.

    It is linear in W′U and W₋₁′U, for the exogenous terms W. With W = W₋₁A + V, and apart from the end rows,
        W′U = W′E + (A′ W′U + V′U₋₁) R,    W₋₁′U = W₋₁′E + W′U R.
    """
    now, before, before_scales = _exogenous(problem)
    size, errors, matrix = now.shape[1], problem.innovations(point), problem.autoregression(point)
    count, kept = len(matrix), independent(before, before_scales)
    persistence = np.zeros((size, size))
    persistence[kept] = regress(before[:, kept], now)
    lagged = problem.lagged.at(problem.structural(point))
    parts = [
        *((now, error) for error in errors.T),
        *((now - before @ persistence, error) for error in (lagged @ matrix).T),
        *((before, error) for error in errors.T),
    ]
    if _radius(matrix) * max(_radius(persistence), 1) >= 1:
        return Sandwich(np.full((len(problem.start.loading), 3 * count * size), np.nan), parts)
    both = np.hstack([now, before])
    kept = independent(both, np.r_[np.ones(size), before_scales])
    recipes = np.zeros((2 * size, sum(basis.shape[1] for basis in problem.start.bases)))
    recipes[kept] = regress(both[:, kept], np.hstack(problem.start.bases))
    pieces = np.split(recipes, np.cumsum([basis.shape[1] for basis in problem.start.bases])[:-1], axis=1)
    on_now = problem.start.loading @ block_diagonal(*(piece[:size].T for piece in pieces))
    on_before = problem.start.loading @ block_diagonal(*(piece[size:].T for piece in pieces))
    recursion = np.eye(count * size) - np.kron(matrix.T, persistence.T)
    total = np.linalg.solve(recursion.T, (on_now + on_before @ np.kron(matrix.T, np.eye(size))).T).T
    return Sandwich(np.hstack([total, total, on_before]), parts)


def _exogenous(problem: Dynamic) -> tuple[Array, Array, Array]:
    """An orthonormal basis of W; the same combinations of W₋₁; and the scales on which their rank is judged."""
    model = problem.joint.model
    now, before = model.columns.select(problem.start.exogenous), previous_columns(model).select(problem.start.exogenous)
    kept = now.independent()
    basis, triangle = np.linalg.qr(now.vectors[:, kept])
    inverse = solve_upper(triangle, np.eye(len(triangle)))
    return basis, before.vectors[:, kept] @ inverse, now.scales[kept] @ np.abs(inverse)


def _radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0))
