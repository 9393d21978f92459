"""Tests that the terms Y₂ are predetermined. Equation numbers are Anderson and Kunitomo's (1990).

The `joint` tests also test the overidentifying restrictions; the others take them as true.
"""

import numpy as np

from simeq.errors import Unavailable
from simeq.inference.blocks.block import Block
from simeq.inference.blocks.score import score_test
from simeq.inference.blocks.small_bases import beyond, orthonormalizer, sum_of_squares
from simeq.inference.outcome import Outcome, chi_squared, fisher
from simeq.moments.algebra import independent, lengths
from simeq.moments.passes.tasks import Task, meat_of
from simeq.shared.arrays import Array


def degrees_of_freedom(block: Block) -> int:
    """G₀ times the rank of Ω₂₂."""
    return block.n_equations * len(block.tested_with_errors)


def joint_degrees_of_freedom(block: Block) -> int:
    return block.n_equations * block.surplus + degrees_of_freedom(block)


def joint_likelihood_ratio(block: Block) -> Outcome:
    """T Σ log(1 + λᵢ*), eq. 3.13."""
    return chi_squared(block.free_rows * np.log1p(_joint_roots(block)).sum(), joint_degrees_of_freedom(block))


def joint_lagrange_multiplier(block: Block) -> Outcome:
    """T Σ λᵢ*/(1 + λᵢ*), eq. 3.15."""
    roots = _joint_roots(block)
    return chi_squared(block.free_rows * (roots / (1 + roots)).sum(), joint_degrees_of_freedom(block))


def joint_wald(block: Block) -> Outcome:
    """T Σ λᵢ*, eq. 3.16. With one equation and every regressor tested, it is Revankar and Hartley's (1973)."""
    return chi_squared(block.free_rows * _joint_roots(block).sum(), joint_degrees_of_freedom(block))


def likelihood_ratio(block: Block) -> Outcome:
    """T Σ log((1 + λᵢ*)/(1 + λᵢ)), eq. 3.17."""
    roots = block.identified.smallest_roots(block.n_equations)
    return chi_squared(
        block.free_rows * (np.log1p(_joint_roots(block)) - np.log1p(roots)).sum(), degrees_of_freedom(block)
    )


def lagrange_multiplier(block: Block) -> Outcome:
    """T tr[(U′U)⁻¹U′(P_[F, M_Z Y₂] − P_F)U] at the LIML fit with Y₂ predetermined, eq. 3.18."""
    block.identified.smallest_roots(block.n_equations)
    conditional = block.conditional
    residuals, predicted = conditional.split.liml(block.n_equations)
    directions = beyond(predicted[:, block.n_equations :], conditional.added)
    explained = sum_of_squares(directions.T @ residuals[: len(predicted)])
    return chi_squared(block.free_rows * explained, degrees_of_freedom(block))


def wald(block: Block) -> Outcome:
    """T tr[Σ̂⁻¹η̂′(Ω₂₂ + Ω₂*(S′S/T)⁻¹Ω*₂)⁻¹η̂] at the LIML fit with Y₂ endogenous, eq. 3.23."""
    split, tested, right = block.identified, block.tested_with_errors, slice(block.n_equations, None)
    residuals, predicted = split.liml(block.n_equations)
    if not independent(predicted[:, right], lengths(split.stacked[:, right])).all():
        raise Unavailable("LIML's estimate is not finite")
    errors = np.vstack([split.inside - predicted, split.outside])
    spread = orthonormalizer(predicted[:, right])
    # The covariance in the middle is the square of these stacked rows, so it is never formed.
    root = np.vstack([errors[:, tested], spread.T @ (errors[:, right].T @ errors[:, tested])])
    statistic = block.free_rows * sum_of_squares(orthonormalizer(root).T @ split.stacked[:, tested].T @ residuals)
    return chi_squared(statistic, degrees_of_freedom(block))


def durbin(block: Block) -> Outcome:
    """Eq. 3.20, with Σ̂ from the null's residuals over T. Durbin (1954)."""
    directions, residual = _contrast(block)
    gain = sum_of_squares(directions.T @ residual)
    return chi_squared(block.free_rows * gain / sum_of_squares(residual), degrees_of_freedom(block))


def wu_hausman(block: Block) -> Outcome:
    """Eq. 3.20 as an F, with Σ̂ from the residuals that M_Z Y₂ leaves. Wu (1973), Hausman (1978)."""
    directions, residual = _contrast(block)
    along, df1 = directions.T @ residual, degrees_of_freedom(block)
    df2 = block.n_obs - block.equation.n_parameters - df1
    return fisher(sum_of_squares(along) / df1 / (sum_of_squares(residual - directions @ along) / df2), df1, df2)


def revankar(block: Block) -> Outcome:
    """Eq. 3.20, with Σ̂ from the residuals that Z and Y₂ leave, over T − K − G₂. Revankar (1978)."""
    directions, residual = _contrast(block)
    df = degrees_of_freedom(block)
    variance = sum_of_squares(residual[len(block.conditional.added) :]) / (block.residual_df - df)
    return chi_squared(sum_of_squares(directions.T @ residual) / variance, df)


def robust(block: Block) -> Task[Outcome]:
    """Durbin's test with the model's covariance: Wooldridge's (1995) score test."""
    directions, residual = (block.frame @ (block.conditional.rotation @ part) for part in _contrast(block))
    meat = yield from meat_of(block.settings.covariance, (directions, residual))
    return score_test(directions, residual, meat, block.free_rows)


def _joint_roots(block: Block) -> Array:
    return block.conditional.split.smallest_roots(block.n_equations)


def _contrast(block: Block) -> tuple[Array, Array]:
    block.identified.smallest_roots(1)
    return block.conditional.contrast
