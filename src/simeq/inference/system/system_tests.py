"""Tests of a whole system."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simeq.catalogue.estimators import estimator_row
from simeq.errors import Unavailable, counted
from simeq.estimators.system.joint import Joint, inverse_information, inverse_moments
from simeq.estimators.system.joint_estimate import rho_label
from simeq.estimators.system.moment_conditions import Conditions
from simeq.estimators.system.newton import lowest
from simeq.estimators.system.subsystem import half_log_ratio, starting_points
from simeq.estimators.system.system_gmm import many_moments
from simeq.estimators.system.three_stage import explained, half_weighted_squares, least_squares
from simeq.inference.blocks.score import require_more_clusters
from simeq.inference.outcome import Outcome, chi_squared, fisher
from simeq.moments.algebra import residualize, whitener
from simeq.moments.passes.tasks import Task
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate
from simeq.shared.settings import Settings

_MOST_UNASKED = 1000  # moments; their covariance would cost more than all the rest of a model's tests


def overidentification_lr(joint: Joint, settings: Settings, estimates: Sequence[Estimate]) -> Outcome:
    """T log V at its minimum (Rubin, 1949). An estimate that is already there saves the search."""
    _require_common_instruments(joint)
    df = _overidentification(joint)
    optimal = (e for e in estimates if estimator_row(e.estimator).minimizes_variance_ratio)
    known = [joint.coordinates(e.values - joint.start) for e in optimal]
    optimum = lowest(half_log_ratio(joint), known or starting_points(joint, settings))
    return chi_squared(2 * joint.model.sample.free_rows * optimum.value, df)


def hansen_sargan(joint: Joint, settings: Settings, estimates: Sequence[Estimate]) -> Outcome:
    """The 3SLS criterion û′(Σ̂⁻¹ ⊗ P_Z)û at its minimum, with Σ̂ = Û′Û/T from 2SLS."""
    df = _overidentification(joint)
    if joint.model.own_instruments:
        conditions = Conditions(joint)
        return chi_squared(conditions.weighted(conditions.classical(joint.residuals.origin)).criterion, df)
    fitted, weight = explained(joint), inverse_moments(joint.residuals.origin)
    half = half_weighted_squares(fitted.at(least_squares(fitted, weight)), weight)
    return chi_squared(2 * joint.model.sample.free_rows * half, df)


def hansen_j(joint: Joint, settings: Settings, estimates: Sequence[Estimate]) -> Task[Outcome]:
    """The criterion of `system-gmm` at its minimum."""
    if settings.covariance.assumes_constant_variance:
        return hansen_sargan(joint, settings, estimates)
    df, conditions = _overidentification(joint), Conditions(joint)
    is_asked = any(estimator_row(name).weights_all_moments for name in settings.estimators)
    if len(conditions.owner) > _MOST_UNASKED and not is_asked:
        raise Unavailable(f"with {len(conditions.owner):,} moments, it is computed only beside system-gmm")
    meat = yield from conditions.meat_at_start(settings.covariance)
    require_more_clusters(meat, df)
    many = many_moments(conditions, meat)
    outcome = chi_squared(conditions.weighted(meat.matrix).criterion, df)
    return replace(outcome, note=many and f"{many} The test then loses power, so a large p-value says little.")


def diagonal_covariance(joint: Joint, settings: Settings, estimates: Sequence[Estimate]) -> Outcome:
    """Breusch and Pagan's (1980) T Σ r², for the correlations of the 2SLS residuals.

    An endogenous regressor is correlated with the other equations' errors, so the error of its coefficient moves
    the correlations. Their covariance allows for that, and is I/T where no regressor is endogenous.
    """
    _require_common_instruments(joint)
    model, slopes = joint.model, joint.residuals.slopes
    first, second = np.triu_indices(len(model.equations), 1)
    if not len(first):
        raise Unavailable("it needs at least two equations")
    unit = joint.residuals.origin / joint.scales
    moved = residualize(model.basis, slopes.vectors).T @ unit
    owner = joint.owner[:, None]
    gradient = (moved[:, second] * (owner == first) + moved[:, first] * (owner == second)).T @ joint.rotation
    correlations, covariance = (unit.T @ unit)[first, second], _two_stage_covariance(joint)
    # r′(I + DCD′)⁻¹r by Woodbury's identity, as pairs of equations may far outnumber the coefficients.
    along = gradient.T @ correlations
    excess = along @ np.linalg.solve(np.eye(len(along)) + covariance @ gradient.T @ gradient, covariance @ along)
    return chi_squared(model.sample.free_rows * float(correlations @ correlations - excess), len(first))


def no_autoregression(estimate: Estimate) -> Outcome:
    """Wald's test that R = 0."""
    names = estimate.matrices["autoregression"].rows
    elements = {rho_label(equation, source) for equation in names for source in names}
    chosen = np.flatnonzero([label in elements for label in estimate.labels])
    reason = f"the covariance of R under {estimate.estimator} is singular or does not exist"
    root = whitener(estimate.covariance[np.ix_(chosen, chosen)], reason)
    value, df = float(np.sum((root @ estimate.values[chosen]) ** 2)), len(chosen)
    return fisher(value / df, df, min(estimate.df.values())) if estimate.df else chi_squared(value, df)


def _two_stage_covariance(joint: Joint) -> Array:
    """T times the covariance of θ from stacked 2SLS, if Σ is diagonal."""
    instruments = explained(joint).slopes
    bread = inverse_information(instruments.product(np.eye(len(joint.scales))))
    return bread @ instruments.product(np.diag(joint.scales**2)) @ bread


def _require_common_instruments(joint: Joint) -> None:
    if joint.model.own_instruments:
        raise Unavailable("it needs one set of instruments that is valid in all equations, and each has its own")


def _overidentification(joint: Joint) -> int:
    model = joint.model
    count = max(equation.n_instruments for equation in model.equations)
    if model.sample.n_obs <= count:
        raise Unavailable(f"{counted(count, 'instrument')} fit the {counted(model.sample.n_obs, 'row')} exactly")
    df = Conditions(joint).surplus
    if df <= 0:
        raise Unavailable("the system is exactly identified, so it has no overidentifying restriction to test")
    return df
