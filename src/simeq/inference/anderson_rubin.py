"""Anderson and Rubin's (1949) test of the endogenous coefficients, and its inversion under any covariance."""

from collections.abc import Callable
from itertools import pairwise
from math import inf

import numpy as np
from scipy import special

from simeq.arrays import Array
from simeq.errors import Unavailable
from simeq.estimators.gmm import moment_whitener
from simeq.inference.block import Block
from simeq.inference.intervals import Intervals, slopes_on_cone, union
from simeq.inference.outcome import Outcome, fisher_quantile
from simeq.inference.reduced_form import Coefficients
from simeq.inference.spans import sum_of_squares
from simeq.inference.split import SINGULAR_OMEGA, Split
from simeq.inference.strength import least_strength

STRONG = 10  # Staiger and Stock's (1997) rule of thumb for a first-stage F


def zero_coefficients(coefficients: Coefficients) -> Outcome:
    """That every endogenous coefficient is zero: the F test of Z₂ in the reduced form of y."""
    n_terms = coefficients.block.relation.inside.shape[1]
    return coefficients.f_test(np.eye(n_terms)[0])


def confidence_set(coefficients: Coefficients, position: int, level: float) -> Intervals:
    """For one of several regressors, the subvector set of Guggenberger, Kleibergen, Mavroeidis and Chen (2012)."""
    block = coefficients.block
    block.require_order_condition()
    df = block.surplus + 1
    bound = df * fisher_quantile(level, df, coefficients.df)
    block.relation.smallest_roots(1)
    if coefficients.meat is None:
        return where_at_most(block, position, bound)
    return _robust_set(coefficients, position, bound)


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


def joint_p_values(coefficients: Coefficients, values: Array) -> Array:
    """At each column of `values`, which has a row for each endogenous regressor."""
    block, combinations = coefficients.block, _with_left_side(values)
    if coefficients.meat is None:
        statistics = ratios(block, combinations)
    else:
        statistics = coefficients.walds(block.relation.combined(combinations))
    return special.fdtrc(block.n_excluded, coefficients.df, statistics / block.n_excluded)


def p_values(coefficients: Coefficients, position: int, values: Array) -> Array:
    """Of the test that `confidence_set` inverts, at each value of the coefficient."""
    block = coefficients.block
    if block.n_regressors == 1:
        return joint_p_values(coefficients, values[None])
    if coefficients.meat is None:
        statistics = block.residual_df * np.array([_least_ratio(block.relation, position, value) for value in values])
    else:
        purged, spare = block.net_of_others[position]
        split = block.relation.combined(purged @ _with_left_side(values[None]))
        statistics = coefficients.walds(Split(spare.T @ split.inside, split.outside), spare)
    return special.fdtrc(block.surplus + 1, coefficients.df, statistics / (block.surplus + 1))


def _with_left_side(values: Array) -> Array:
    return np.vstack([np.ones(values.shape[1]), -values])


def _least_ratio(split: Split, position: int, value: float) -> float:
    combinations = np.eye(split.inside.shape[1])
    combinations[position, 0] = -value
    return float(split.combined(np.delete(combinations, position, axis=1)).canonical.roots[0])


def _robust_set(coefficients: Coefficients, position: int, bound: float) -> Intervals:
    """Other regressors are replaced by their 2SLS fit given β. So the moments g are linear in β and V is quadratic.

    g′V⁻¹g equals the bound where V − gg′/bound is singular: a quadratic eigenvalue problem.
    """
    block = coefficients.block
    purged, spare = block.net_of_others[position]
    coefficients.require_clusters(spare.shape[1])
    if block.n_regressors > 1:
        _require_others_strong(coefficients, position)
    split = block.relation.combined(purged)
    split = Split(spare.T @ split.inside, split.outside)
    with_errors = block.with_errors(purged)
    if not with_errors.any():
        raise Unavailable(SINGULAR_OMEGA)

    def covariance(first: Array, second: Array) -> Array:
        return coefficients.cross_covariance(split.outside @ first, split.outside @ second, spare)

    def excess(first: Array, second: Array) -> Array:
        return covariance(first, second) - np.outer(split.inside @ first, split.inside @ second) / bound

    if not with_errors.all():
        return _with_one_error(split, np.eye(2)[with_errors][0], covariance, bound, block.residual_df)

    def accepts(combination: Array) -> bool:
        return coefficients.wald(split.inside @ combination, split.outside @ combination, spare) <= bound

    axes = split.canonical.vectors / np.sqrt(split.canonical.unexplained)
    ends = _singular_at(excess, axes)
    if len(block.settings.covariance.clusters) == 2:  # V may be indefinite between its own roots, and `accepts` refuses
        ends += _singular_at(covariance, axes)
    edges = [-inf, *sorted(ends), inf]
    at_infinity = accepts(np.array([0.0, 1.0]))
    return union(
        (low, high)
        for low, high in pairwise(edges)
        if (accepts(np.array([1, -(low + high) / 2])) if np.isfinite([low, high]).all() else at_infinity)
    )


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


def _with_one_error(
    split: Split, carrier: Array, covariance: Callable[[Array, Array], Array], bound: float, residual_df: int
) -> Intervals:
    """Where Ω has rank one, V is a fixed matrix times a square, and the set is that of a quadratic."""
    error = split.outside @ carrier
    whitener = moment_whitener(covariance(carrier, carrier), sum_of_squares(error) / residual_df)
    multiples = (error @ split.outside / sum_of_squares(error))[None]
    canonical = Split(whitener @ split.inside, multiples).canonical
    return slopes_on_cone(canonical.explained - bound * canonical.unexplained, *canonical.vectors)


def _require_others_strong(coefficients: Coefficients, position: int) -> None:
    block = coefficients.block
    others = np.delete(np.eye(len(block.terms)), [0, position], axis=1)
    if block.with_errors(others).any() and (strength := least_strength(coefficients, others)) < STRONG:
        raise Unavailable(
            "under this covariance the subvector test needs strong instruments for the other endogenous regressors, "
            f"and their Kleibergen–Paap F is {strength:.2f}, below {STRONG}"
        )
