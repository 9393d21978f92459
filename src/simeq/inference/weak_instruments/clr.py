"""Moreira's (2003) conditional likelihood ratio test of the endogenous coefficients, and its inversion."""

from functools import cache
from math import isinf, log, sqrt

import numpy as np
from scipy import special

from simeq.inference.blocks.block import Block
from simeq.inference.blocks.small_bases import sum_of_squares
from simeq.inference.outcome import Outcome, chi_squared_quantile, secant_root
from simeq.inference.weak_instruments.anderson_rubin import ratios, where_at_most
from simeq.inference.weak_instruments.intervals import WHOLE_LINE, Intervals
from simeq.inference.weak_instruments.kleibergen import scaled_roots, under_the_null
from simeq.shared.arrays import Array

_NODES = 64
_REACH = 9.0  # the root of a χ² variable lies within this of the root of its degrees of freedom, but for 1e-17
_CONSERVATIVE = "With several endogenous regressors the p-value is Kleibergen's (2007) upper bound."


def zero_coefficients(block: Block) -> Outcome:
    """(T − K)(y′(P_Z − P_Z₁)y / y′M_Z y − λ), given the strength of the first stage under the null."""
    y, regressors = under_the_null(block)
    excess = sum_of_squares(y.inside) / sum_of_squares(y.outside) - float(block.relation.smallest_roots(1)[0])
    statistic = block.residual_df * max(excess, 0)
    strength = block.residual_df * float(regressors.canonical.roots[0])
    return outcome(statistic, strength, block)


def outcome(statistic: float, strength: float, block: Block) -> Outcome:
    probability = conditional_p_value(statistic, strength, block.n_regressors, block.surplus)
    note = _CONSERVATIVE if block.n_regressors > 1 and block.surplus else ""
    return Outcome(statistic, "conditional", block.n_regressors, None, probability, note=note)


def conditional_p_value(statistic: float, strength: float, n_regressors: int, surplus: int) -> float:
    return float(conditional_p_values(np.array([statistic]), np.array([strength]), n_regressors, surplus)[0])


def conditional_p_values(statistics: Array, strengths: Array, n_regressors: int, surplus: int) -> Array:
    """P(Q₁/statistic + Q₂/(statistic + strength) > 1), for independent χ² on G* and K₂ − G* degrees of freedom.

    The integral over Q₂ = (statistic + strength) sin²φ is smooth in φ, and is taken by Gauss–Legendre quadrature.
    """
    found = special.chdtrc(n_regressors, statistics)
    if not surplus:
        return found
    rest = np.isfinite(statistics + strengths) & (statistics > 0)
    rest &= special.chdtrc(n_regressors + surplus, statistics) > 0  # which bounds it
    statistic, strength = statistics[rest, None], strengths[rest, None]
    total = statistic + strength
    first = np.arcsin(np.minimum(max(sqrt(surplus) - _REACH, 0) / np.sqrt(total), 1))
    last = np.arcsin((sqrt(surplus) + _REACH) / np.maximum(np.sqrt(strength), sqrt(surplus) + _REACH))
    nodes, weights = _quadrature()
    angles = first + (last - first) * nodes
    half = total * np.sin(angles) ** 2 / 2
    density = 2 * np.exp(surplus / 2 * np.log(half) - half - special.gammaln(surplus / 2)) / np.tan(angles)
    rests = statistic * np.cos(angles) ** 2
    tails = special.erfc(np.sqrt(rests / 2)) if n_regressors == 1 else special.chdtrc(n_regressors, rests)
    found[rest] = np.minimum(special.chdtrc(surplus, total[:, 0]) + ((last - first) * density * tails) @ weights, 1)
    return found


def confidence_set(block: Block, level: float) -> Intervals:
    """The statistic and the strength add up to μ₂, and the p-value falls along that line. Mikusheva (2010)."""
    least, greatest = scaled_roots(block)

    def log_ratio(statistic: float) -> float:
        probability = conditional_p_value(statistic, greatest - statistic, 1, block.surplus)
        return log(max(probability, np.finfo(float).tiny) / (1 - level))

    if not isinf(greatest) and log_ratio(greatest - least) >= 0:
        return WHOLE_LINE
    # The log p-value is convex, so from the χ² quantile the secant climbs to the root without passing it.
    start = chi_squared_quantile(level, 1)
    return where_at_most(block, 1, least + secant_root(log_ratio, 0.99 * start, start))


def p_values(block: Block, values: Array) -> Array:
    least, greatest = scaled_roots(block)
    statistics = np.clip(ratios(block, np.vstack([np.ones(len(values)), -values])) - least, 0, greatest - least)
    strengths = greatest - np.where(np.isinf(statistics), 0, statistics)
    return conditional_p_values(statistics, strengths, 1, block.surplus)


@cache
def _quadrature() -> tuple[Array, Array]:
    """On the unit interval."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2
