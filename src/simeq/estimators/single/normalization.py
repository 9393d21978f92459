"""LIML as βx′ + γu′ = ζ with βΦβ′ = 1: Anderson and Rubin (1950), Corollaries 1 and 2, Theorems 3 and 4."""

from dataclasses import replace

import numpy as np

from simeq.errors import SimeqError, listed
from simeq.estimators.reduced_form import restricted_prediction
from simeq.model.conventions import correction, fits_exactly
from simeq.model.equations import Equation, Model
from simeq.moments.algebra import solve_upper
from simeq.moments.passes.tasks import CustomScores, Task, ask
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate
from simeq.shared.settings import Settings


def renormalize(equation: Equation, first: Estimate, settings: Settings) -> Task[Estimate]:
    """From the estimate whose left-hand coefficient is 1."""
    free_rows, residual = equation.sample.free_rows, equation.residual(first.values)
    unit_variance = settings.normalization == "variance"
    endogenous = np.r_[True, equation.is_endogenous]
    phi = first.matrices["restricted_omega"].values if unit_variance else _given_matrix(equation, settings)
    theta = np.r_[1, -first.values]
    size = theta[endogenous] @ phi @ theta[endogenous]
    if size <= 0 or (unit_variance and fits_exactly(equation, residual)):
        raise SimeqError("normalization: βΦβ′ is not positive at the estimate, so it cannot be 1. Choose another.")
    scale = 1 / np.sqrt(size)
    theta, zeta = scale * theta, scale * residual
    psi = np.zeros(len(theta))
    psi[endogenous] = phi @ theta[endogenous]
    jacobian = (np.eye(len(theta)) - np.outer(theta, psi))[:, 1:]
    basis, triangle = np.linalg.qr(restricted_prediction(equation, equation.regressors.vectors, residual))
    spread = jacobian @ solve_upper(triangle, np.eye(len(triangle)))  # times its transpose, J(D′D)⁻¹J′

    mean_square = free_rows / equation.sample.n_obs  # of ζ, where its variance is 1

    def influences(rows: Array) -> Array:
        found = -rows[1:] * rows[0]
        return found - np.outer(theta, rows[0] ** 2 - mean_square) / (2 * free_rows) if unit_variance else found

    if settings.covariance.assumes_constant_variance:
        if settings.covariance.row.allows_many_instruments:
            covariance = scale**2 * jacobian @ first.covariance @ jacobian.T
        else:
            covariance = correction(settings, equation.sample, len(triangle)).factor * zeta @ zeta / free_rows
            covariance = covariance * spread @ spread.T
        if unit_variance:
            covariance += np.outer(theta, theta) / (2 * free_rows)
    else:
        meat = yield from ask(CustomScores(settings.covariance, np.column_stack([zeta, basis @ spread.T]), influences))
        covariance = correction(settings, equation.sample, len(triangle), meat).factor * meat.matrix
    return replace(
        first,
        labels=((equation.name, equation.dependent.names[0]), *first.labels),
        values=theta,
        covariance=covariance,
        fit=tuple((owner, name, value * scale**2 if name == "sigma2" else value) for owner, name, value in first.fit),
    )


def conventional(estimate: Estimate, equation: Equation) -> Array:
    """An equation's right-hand coefficients, whatever the estimate's normalization."""
    by_label = dict(zip(estimate.labels, estimate.values, strict=True))
    values = np.array([by_label[label] for label in equation.labels])
    left = by_label.get((equation.name, equation.dependent.names[0]))
    return values if left is None else -values / left


def as_written(estimate: Estimate, model: Model) -> Estimate:
    """With the left-hand coefficient at 1 again, and the covariance by the delta method."""
    equation, term = estimate.labels[0]
    if term != model.structure.equations[equation][0]:
        return estimate
    left, values = estimate.values[0], -estimate.values[1:] / estimate.values[0]
    jacobian = -np.column_stack([values, np.eye(len(values))]) / left
    return replace(
        estimate, labels=estimate.labels[1:], values=values, covariance=jacobian @ estimate.covariance @ jacobian.T
    )


def _given_matrix(equation: Equation, settings: Settings) -> Array:
    names = equation.dependent.names + equation.endogenous.names
    phi = np.array(settings.normalization, dtype=float)
    if len(phi) != len(names):
        raise SimeqError(
            f"normalization is a {len(phi)} × {len(phi)} matrix, but it needs a row and a column for each of "
            f"{listed(names)}, in that order."
        )
    return phi
