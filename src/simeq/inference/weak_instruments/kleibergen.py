"""Kleibergen's (2002) K test of the endogenous coefficients, and its inversion."""

from math import isinf, sqrt

import numpy as np
from scipy import special

from simeq.inference.blocks.block import Block
from simeq.inference.blocks.instrument_split import Split
from simeq.inference.blocks.small_bases import basis_of, sum_of_squares
from simeq.inference.outcome import Outcome, chi_squared, chi_squared_quantile
from simeq.inference.weak_instruments.anderson_rubin import ratios, where_at_most
from simeq.inference.weak_instruments.intervals import WHOLE_LINE, Intervals, slopes_on_cone, union
from simeq.shared.arrays import Array


def zero_coefficients(block: Block) -> Outcome:
    """(T − K) y′P y / y′M_Z y, where P projects on the first stage that is estimated under the null."""
    y, regressors = under_the_null(block)
    explained = sum_of_squares(basis_of(regressors.inside).T @ y.inside)
    return chi_squared(block.residual_df * explained / sum_of_squares(y.outside), block.n_regressors)


def under_the_null(block: Block) -> tuple[Split, Split]:
    """y, and the regressors less the multiple of y that makes their reduced-form errors orthogonal to y's."""
    block.require_order_condition()
    split, identity = block.relation, np.eye(len(block.terms))
    y = block.with_variance(identity[:, :1])
    purged = identity[:, 1:]
    purged[0] = -y.outside[:, 0] @ split.outside[:, 1:] / sum_of_squares(y.outside)
    return y, block.part(purged)


def scaled_roots(block: Block) -> tuple[float, float]:
    """With one regressor: the least and the greatest of the ratios S, of which K and CLR are functions."""
    block.relation.smallest_roots(1)
    least, greatest = block.residual_df * block.relation.canonical.roots
    return float(least), float(greatest)


def confidence_set(block: Block, level: float) -> Intervals:
    """K = S − μ₁μ₂/(μ₁ + μ₂ − S) is small near both μ₁ and μ₂, so the set has a piece around each."""
    least, greatest = scaled_roots(block)
    bound = chi_squared_quantile(level, 1)
    if not block.surplus or isinf(greatest):
        return where_at_most(block, 1, least + bound)
    room = greatest - least - bound
    if room <= 2 * sqrt(bound * least):
        return WHOLE_LINE
    margin = 2 * bound * least / (room + sqrt(room**2 - 4 * bound * least))
    canonical = block.relation.canonical
    # S ≥ μ₂ − margin, written so that the margin is not lost beside μ₂.
    weights = canonical.unexplained * np.array([greatest - least - margin, -margin])
    return union([*where_at_most(block, 1, least + bound + margin), *slopes_on_cone(weights, *canonical.vectors)])


def p_values(block: Block, values: Array) -> Array:
    least, greatest = scaled_roots(block)
    ratio = ratios(block, np.vstack([np.ones(len(values)), -values]))
    if block.surplus and not isinf(greatest):
        ratio = ratio - least * greatest / (least + np.maximum(greatest - ratio, np.finfo(float).tiny ** 0.5))
    else:
        ratio = ratio - least
    return special.chdtrc(1, np.maximum(ratio, 0))
