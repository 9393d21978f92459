"""Anderson and Rubin's (1949) test of the endogenous coefficients, and its inversion under any covariance."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np
from scipy import special

from simeq.errors import Unavailable
from simeq.inference.blocks.block import Block
from simeq.inference.blocks.instrument_coefficients import Coefficients
from simeq.inference.blocks.instrument_split import Split
from simeq.inference.blocks.null_moments import NullMoments
from simeq.inference.blocks.score import require_more_clusters
from simeq.inference.outcome import Outcome, fisher, fisher_quantile
from simeq.inference.strength.first_stage import least_strength
from simeq.inference.weak_instruments.intervals import Intervals, slopes_on_cone, union
from simeq.shared.arrays import Array

STRONG = 10  # Staiger and Stock's (1997) rule of thumb for a first-stage F
_OVERSIZED = "For comparison with other software. It rejects too often with few clusters or periods."


def zero_coefficients(null: NullMoments) -> Outcome:
    """That every endogenous coefficient is zero. A robust covariance takes the residuals under that null."""
    block = null.block
    y = np.eye(block.relation.inside.shape[1])[:, :1]
    if null.meat is None:
        block.with_variance(y)
    return fisher(_joint_statistics(null, y)[0] / block.n_excluded, block.n_excluded, block.residual_df)


def wald(coefficients: Coefficients) -> Outcome:
    """The F test of Z₂ in the reduced form of y, with that form's residuals. It rejects too often in small samples."""
    n_terms = coefficients.block.relation.inside.shape[1]
    outcome = coefficients.f_test(np.eye(n_terms)[0])
    return outcome if coefficients.meat is None else replace(outcome, note=_OVERSIZED)


def confidence_set(null: NullMoments, coefficients: Coefficients, position: int, level: float) -> Intervals:
    """For one of several regressors, the subvector set of Guggenberger, Kleibergen, Mavroeidis and Chen (2012)."""
    block = null.block
    block.require_order_condition()
    df = block.surplus + 1
    bound = df * fisher_quantile(level, df, block.residual_df)
    block.relation.smallest_roots(1)
    if null.meat is None:
        return where_at_most(block, position, bound)
    return score_at_most(null, coefficients, position, bound)


def where_at_most(block: Block, position: int, bound: float) -> Intervals:
    """A coefficient's values at which the least (T − K) u′(P_Z − P_Z₁)u / u′M_Z u is at most `bound`."""
    canonical = block.relation.canonical
    weights = canonical.explained - bound / block.residual_df * canonical.unexplained
    return slopes_on_cone(weights, canonical.vectors[0], canonical.vectors[position])


def ratios(block: Block, combinations: Array) -> Array:
    """(T − K) u′(P_Z − P_Z₁)u / u′M_Z u for each combination u of Y; infinite where it has no variance."""
    split = block.relation.combined(combinations)
    explained, unexplained = np.sum(split.inside**2, axis=0), np.sum(split.outside**2, axis=0)
    return block.residual_df * np.divide(
        explained, unexplained, out=np.full(len(explained), inf), where=unexplained > 0
    )


def joint_p_values(null: NullMoments, values: Array) -> Array:
    """At each column of `values`, which has a row for each endogenous regressor."""
    block, statistics = null.block, _joint_statistics(null, _with_left_side(values))
    return special.fdtrc(block.n_excluded, block.residual_df, statistics / block.n_excluded)


def p_values(null: NullMoments, coefficients: Coefficients, position: int, values: Array) -> Array:
    """Of the test that `confidence_set` inverts, at each value of the coefficient."""
    block = null.block
    if block.n_regressors == 1:
        return joint_p_values(null, values[None])
    if null.meat is None:
        statistics = block.residual_df * np.array([_least_ratio(block.relation, position, value) for value in values])
    else:
        purged, spare = block.net_of_others[position]
        statistics = null.statistics(purged @ _with_left_side(values[None]), spare)
    return special.fdtrc(block.surplus + 1, block.residual_df, statistics / (block.surplus + 1))


def _joint_statistics(null: NullMoments, combinations: Array) -> Array:
    return ratios(null.block, combinations) if null.meat is None else null.statistics(combinations)


def _with_left_side(values: Array) -> Array:
    return np.vstack([np.ones(values.shape[1]), -values])


def _least_ratio(split: Split, position: int, value: float) -> float:
    combinations = np.eye(split.inside.shape[1])
    combinations[position, 0] = -value
    return float(split.combined(np.delete(combinations, position, axis=1)).canonical.roots[0])


def score_at_most(null: NullMoments, coefficients: Coefficients, position: int, bound: float) -> Intervals:
    """Other regressors are replaced by their 2SLS fit given β. So the moments g are linear in β and Ψ is quadratic.

    g′Ψ⁻¹g equals the bound where Ψ − gg′/bound is singular: a quadratic eigenvalue problem.
    """
    block = null.block
    assert null.meat is not None
    require_more_clusters(null.meat, block.surplus + 1)
    require_others_strong(coefficients, position)
    purged, spare = block.net_of_others[position]
    split = block.relation.combined(purged)
    split = Split(spare.T @ split.inside, split.outside)

    def covariance(first: Array, second: Array) -> Array:
        return null.cross_covariance(purged @ first, purged @ second, spare)

    def excess(first: Array, second: Array) -> Array:
        return covariance(first, second) - np.outer(split.inside @ first, split.inside @ second) / bound

    def accepts(combination: Array) -> bool:
        return null.statistic(purged @ combination, spare) <= bound

    axes = split.canonical.vectors
    accepts(axes[:, 0])  # a singular Ψ is refused with its reason, before it is inverted
    ends = _singular_at(excess, axes)
    if _may_be_indefinite(block):  # as Ψ then is between its own roots, where `accepts` refuses
        ends += _singular_at(covariance, axes)
    edges = [-inf, *sorted(ends), inf]
    at_infinity = accepts(np.array([0.0, 1.0]))
    return union(
        (low, high)
        for low, high in pairwise(edges)
        if (accepts(np.array([1, -(low + high) / 2])) if np.isfinite([low, high]).all() else at_infinity)
    )


def _may_be_indefinite(block: Block) -> bool:
    covariance = block.settings.covariance
    return not (len(covariance.clusters) == 1 or covariance.has_independent_rows or covariance.row.needs_time)


def _singular_at(form: Callable[[Array, Array], Array], axes: Array) -> list[float]:
    """The real β at which form(b, b) is singular, for b ∝ (1, −β).

    With b = s·LIML + the other axis, the ends of a narrow set are the largest eigenvalues s, and so the most accurate.
    """
    liml, other = axes.T
    cross = form(liml, other)
    size = len(cross)
    companion = np.eye(2 * size, k=size)
    try:
        companion[size:] = -np.linalg.solve(form(liml, liml), np.hstack([form(other, other), cross + cross.T]))
    except np.linalg.LinAlgError:
        raise Unavailable("the covariance of the instruments' moments is singular") from None
    roots = np.linalg.eigvals(companion)
    points = np.outer(roots.real[roots.imag == 0], liml) + other
    return [float(-right / left) for left, right in points if left]


def require_others_strong(coefficients: Coefficients, position: int) -> None:
    block = coefficients.block
    if block.n_regressors == 1:
        return
    others = np.delete(np.eye(len(block.terms)), [0, position], axis=1)
    if block.with_errors(others).any() and (strength := least_strength(coefficients, others)) < STRONG:
        raise Unavailable(
            "under this covariance the subvector test needs strong instruments for the other endogenous regressors, "
            f"and their Kleibergen–Paap F is {strength:.2f}, below {STRONG}"
        )
