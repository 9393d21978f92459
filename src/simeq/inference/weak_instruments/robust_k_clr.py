"""Kleibergen's (2005) K and conditional likelihood ratio tests under any covariance, in the score form."""

import numpy as np
from scipy import special

from simeq.estimators.single.gmm import moment_whitener
from simeq.inference.blocks.instrument_coefficients import Coefficients
from simeq.inference.blocks.null_moments import NullMoments
from simeq.inference.blocks.score import require_more_clusters
from simeq.inference.blocks.small_bases import basis_of, complement, sum_of_squares
from simeq.inference.outcome import Outcome, chi_squared, chi_squared_quantile
from simeq.inference.weak_instruments import clr
from simeq.inference.weak_instruments.anderson_rubin import require_others_strong, score_at_most
from simeq.inference.weak_instruments.curve_search import accepted
from simeq.inference.weak_instruments.intervals import Intervals
from simeq.inference.weak_instruments.score_curve import ScoreCurve
from simeq.moments.algebra import whitener
from simeq.moments.passes.tasks import Task
from simeq.shared.arrays import Array

_NO_VARIANCE = "the moments of the endogenous regressors have no variance, given those of the left-hand side"


def k_test(null: NullMoments) -> Outcome:
    """The part of S that lies along D, the regressors' moments net of their regression on g."""
    return chi_squared(_at_zero(null)[1], null.block.n_regressors)


def clr_test(null: NullMoments) -> Outcome:
    block = null.block
    s, k, whitening, d = _at_zero(null)
    strength = _strength(null, whitening, d) if block.surplus else 0.0
    return clr.outcome(float(_likelihood_ratio(np.array(s), np.array(k), np.array(strength))), strength, block)


def _at_zero(null: NullMoments) -> tuple[float, float, Array, Array]:
    """S, K, the whitener of g, and D."""
    block = null.block
    block.require_order_condition()
    split, (y, *regressors) = block.relation, np.eye(len(block.terms))
    s = null.statistic(y)
    whitening = moment_whitener(null.cross_covariance(y, y), 0.0)
    g = whitening @ split.inside[:, 0]
    d = split.inside[:, 1:] - np.column_stack([null.cross_covariance(p, y) @ (whitening.T @ g) for p in regressors])
    return s, sum_of_squares(basis_of(whitening @ d).T @ g) if block.surplus else s, whitening, d


def _strength(null: NullMoments, whitening: Array, d: Array) -> float:
    """r. With several regressors it is Kleibergen and Paap's (2006) statistic for the rank of D."""
    assert null.meat is not None
    y, *regressors = np.eye(len(null.block.terms))
    loadings = [null.cross_covariance(p, y) @ whitening.T for p in regressors]
    pairs = list(zip(regressors, loadings, strict=True))
    covariances = np.array([[null.cross_covariance(p, q) - a @ b.T for q, b in pairs] for p, a in pairs])
    require_more_clusters(null.meat, 2 * len(d) - len(pairs) + 1)
    scaling = whitener(np.trace(covariances, axis1=2, axis2=3), _NO_VARIANCE)
    *others, weakest = np.linalg.svd(d @ scaling.T, full_matrices=False)[2] @ scaling
    spare = complement(d @ np.reshape(others, (-1, len(pairs))).T)
    covariance = spare.T @ np.einsum("i,j,ijkl->kl", weakest, weakest, covariances) @ spare
    return sum_of_squares(moment_whitener(covariance, 0.0) @ (spare.T @ d @ weakest))


def _likelihood_ratio(s: Array, k: Array, r: Array) -> Array:
    """½[S − r + √((S − r)² + 4Kr)], without the subtraction that would lose it beside a large r."""
    larger = (np.abs(s - r) + np.sqrt((s - r) ** 2 + 4 * k * r)) / 2
    return np.where(s >= r, larger, k * r / np.maximum(larger, np.finfo(float).tiny))


def k_set(null: NullMoments, coefficients: Coefficients, position: int, level: float) -> Task[Intervals]:
    if not null.block.surplus:  # K and CLR are then S
        return score_at_most(null, coefficients, position, chi_squared_quantile(level, 1))
    return (yield from accepted(_curve(null, coefficients, position), _k_margin, level))


def clr_set(null: NullMoments, coefficients: Coefficients, position: int, level: float) -> Task[Intervals]:
    if not null.block.surplus:
        return (yield from k_set(null, coefficients, position, level))
    curve = _curve(null, coefficients, position)
    return (yield from accepted(curve, _clr_margin, level, curve.total))


def _k_margin(statistics: Array, totals: Array, surplus: int, level: float) -> Array:
    return np.sqrt(chi_squared_quantile(level, 1)) - np.abs(statistics[1])


def _clr_margin(statistics: Array, totals: Array, surplus: int, level: float) -> Array:
    """On the scale of a normal deviate, where it is nearly linear."""
    halves = np.maximum(_clr_p_values(statistics, totals, surplus) / 2, np.finfo(float).tiny)
    return special.ndtri(halves) - special.ndtri((1 - level) / 2)


def k_p_values(null: NullMoments, coefficients: Coefficients, position: int, values: Array) -> Array:
    curve = _curve(null, coefficients, position)
    return special.chdtrc(1, curve.at(curve.circle.angles(values))[1] ** 2)


def clr_p_values(null: NullMoments, coefficients: Coefficients, position: int, values: Array) -> Array:
    if not null.block.surplus:
        return k_p_values(null, coefficients, position, values)
    curve = _curve(null, coefficients, position)
    return _clr_p_values(curve.at(curve.circle.angles(values)), curve.total, null.block.surplus)


def _clr_p_values(statistics: Array, totals: Array | float, surplus: int) -> Array:
    s, root_of_k = statistics
    strength = np.maximum(totals - s, 0)
    return clr.conditional_p_values(_likelihood_ratio(s, root_of_k**2, strength), strength, 1, surplus)


def _curve(null: NullMoments, coefficients: Coefficients, position: int) -> ScoreCurve:
    if position not in null.curves:
        null.block.require_order_condition()
        require_others_strong(coefficients, position)
        null.curves[position] = ScoreCurve(null, position)
    return null.curves[position]
