"""The k-class: LIML (Anderson and Rubin, 1949), Fuller's and Nagar's choices of κ, and any other."""

from dataclasses import dataclass, replace

import numpy as np

from simeq.errors import SimeqError, Unavailable
from simeq.estimators.reduced_form import restricted_reduced_form
from simeq.estimators.single import kappas, normalization
from simeq.model.conventions import classical_in_place_of_bekker, correction, measures_of_fit
from simeq.model.equations import Equation
from simeq.model.ranks import require_order_condition, require_spare_rows
from simeq.model.restrictions import Substitution, restricted
from simeq.moments.algebra import independent, orthonormal, project, residualize, solve_upper
from simeq.moments.passes.tasks import Task, meat_of
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate, Note
from simeq.shared.settings import Settings

_NO_CORRELATION = 1e-11  # a canonical correlation this small is rounding


@dataclass(frozen=True)
class Solution:
    coefficients: Array
    residual: Array
    bread: Array  # [X′(I − κM_Z)X]⁻¹
    influence: Array  # (I − κM_Z)X times the bread: the estimate's error is influence′u
    is_definite: bool


def solve(y: Array, regressors: Array, instruments: Array, kappa: float) -> Solution:
    """δ = [X′(I − κM_Z)X]⁻¹X′(I − κM_Z)y, for an orthonormal basis of Z.

    In the canonical basis of X the matrix is diagonal, so no product of X with itself is ever formed.
    """
    basis, triangle = np.linalg.qr(regressors)
    least_squares = basis.T @ y
    if kappa == 0:
        inverse = solve_upper(triangle, np.eye(len(triangle)))
        residual = y - basis @ least_squares
        return Solution(solve_upper(triangle, least_squares), residual, inverse @ inverse.T, basis @ inverse.T, True)
    _, correlations, rotation = np.linalg.svd(instruments.T @ basis, full_matrices=False)
    if len(correlations) < len(triangle) or correlations.min(initial=1) < _NO_CORRELATION:
        raise SimeqError(
            "not identified in this sample: given the controls, the instruments are uncorrelated with an endogenous "
            "regressor or with a combination of them. Add an instrument that moves it."
        )
    canonical = basis @ rotation.T
    diagonal = correlations**2 - (kappa - 1) * (1 - correlations**2)
    if (np.abs(diagonal) < 1e-12 * correlations**2).any():
        raise Unavailable(f"X′(I − κM)X is singular at κ = {kappa:.6g}, so the estimate is not finite")
    weighted = kappa * project(instruments, canonical) + (1 - kappa) * canonical
    coordinates = least_squares + rotation.T @ (weighted.T @ (y - basis @ least_squares) / diagonal)
    back = solve_upper(triangle, rotation.T)
    return Solution(
        solve_upper(triangle, coordinates),
        y - basis @ coordinates,
        back / diagonal @ back.T,
        weighted / diagonal @ back.T,
        bool((diagonal > 0).all()),
    )


def smallest_root(y: Array, regressors: Array, instruments: Array) -> float:
    """λ = κ − 1 of LIML: the least u′P_Z u / u′M_Z u over combinations u of y and X.

    It comes from the smallest canonical correlation with Z, which exists even where Y′M_Z Y is singular.
    """
    both = np.column_stack([regressors, y])
    if instruments.shape[1] < both.shape[1] or not independent(both)[-1]:
        return 0.0
    basis = orthonormal(both)
    _, correlations, rotation = np.linalg.svd(instruments.T @ basis, full_matrices=False)
    unexplained = np.linalg.norm(residualize(instruments, basis @ rotation[-1]))
    if unexplained < _NO_CORRELATION:
        raise Unavailable("the instruments fit every variable of the equation exactly, so κ does not exist")
    return float((correlations[-1] / unexplained) ** 2)


def identified(equation: Equation, settings: Settings) -> tuple[Array, Array, Substitution]:
    """The equation under its restrictions, if it meets the order condition."""
    y, regressors, change = restricted(equation, settings.restrictions)
    if regressors.shape[1] > len(equation.instruments):
        require_order_condition(equation)
    require_spare_rows(equation)
    return y, regressors, change


def _sizes(equation: Equation, settings: Settings) -> kappas.Sizes:
    y, regressors, _ = identified(equation, settings)
    return kappas.Sizes(
        lambda: smallest_root(y, regressors, equation.basis),
        equation.sample.n_obs - equation.n_instruments,
        equation.sample.free_rows,
        equation.n_excluded + len(equation.controls) - regressors.shape[1],
    )


def liml(equation: Equation, settings: Settings) -> Task[Estimate]:
    estimate = yield from _estimate("liml", equation, settings, kappas.of_liml(_sizes(equation, settings)), True)
    estimate = replace(estimate, matrices=restricted_reduced_form(equation, estimate.values))
    if settings.normalization == "first":
        return estimate
    return (yield from normalization.renormalize(equation, estimate, settings))


def fuller(equation: Equation, settings: Settings, a: float) -> Task[Estimate]:
    return (yield from _estimate("fuller", equation, settings, kappas.of_fuller(_sizes(equation, settings), a), True))


def nagar(equation: Equation, settings: Settings) -> Task[Estimate]:
    return (yield from _estimate("nagar", equation, settings, kappas.of_nagar(_sizes(equation, settings)), False))


def kclass(equation: Equation, settings: Settings, kappa: float) -> Task[Estimate]:
    return (yield from _estimate("kclass", equation, settings, kappa, False))


def _estimate(name: str, equation: Equation, settings: Settings, kappa: float, has_bekker: bool) -> Task[Estimate]:
    y, regressors, change = identified(equation, settings)
    solution = solve(y, regressors, equation.basis, kappa)
    residual, n_free = solution.residual, regressors.shape[1]
    variance = residual @ residual / equation.sample.free_rows
    meat, notes = None, () if has_bekker else classical_in_place_of_bekker(name, settings)
    if not settings.covariance.assumes_constant_variance:
        meat = yield from meat_of(settings.covariance, (solution.influence, residual))
        covariance = meat.matrix
    elif settings.covariance.row.allows_many_instruments and has_bekker and residual.any():
        covariance = variance * _bekker(regressors, residual, equation.basis)
    elif solution.is_definite:
        covariance = variance * solution.bread
    else:
        covariance = np.full_like(solution.bread, np.nan)
        text = f"{name} has no classical standard errors: X′(I − κM)X is not positive definite at κ = {kappa:.6g}."
        notes = (Note(text, equation.name, warning=True),)
    adjust = correction(settings, equation.sample, n_free, meat)
    coefficients = change.coefficients(solution.coefficients)
    return Estimate(
        name,
        equation.labels,
        coefficients,
        adjust.factor * change.covariance(covariance),
        {equation.name: adjust.df} if adjust.df else {},
        (*measures_of_fit(equation, coefficients, n_free, settings, meat), (equation.name, "kappa", kappa)),
        notes=notes,
    )


def _bekker(regressors: Array, residual: Array, instruments: Array) -> Array:
    """Bekker's (1994) covariance over σ², in the form of Hansen, Hausman and Newey (2008)."""
    basis, triangle = np.linalg.qr(regressors)
    unit = residual / np.linalg.norm(residual)
    share = float(np.sum((instruments.T @ unit) ** 2))
    purged = basis - np.outer(unit, unit @ basis)
    inside, outside = instruments.T @ purged, residualize(instruments, purged)
    explained = instruments.T @ basis
    bread = solve_upper(triangle, np.linalg.inv(explained.T @ explained - share * np.eye(len(triangle))))
    return bread @ ((1 - share) ** 2 * inside.T @ inside + share**2 * outside.T @ outside) @ bread.T
