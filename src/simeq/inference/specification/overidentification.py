"""Tests that the excluded instruments are rightly excluded. Equation numbers are Anderson and Kunitomo's (1990)."""

import numpy as np

from simeq.errors import Unavailable
from simeq.estimators.single.gmm import require_clusters
from simeq.inference.blocks.block import Block
from simeq.inference.blocks.instrument_split import Split
from simeq.inference.blocks.score import score_test
from simeq.inference.blocks.small_bases import complement, orthonormalizer, sum_of_squares
from simeq.inference.outcome import Outcome, chi_squared, fisher
from simeq.moments.passes.tasks import Task, meat_of
from simeq.shared.arrays import Array


def degrees_of_freedom(block: Block) -> int:
    """G₀(K₂ − G*)."""
    block.require_order_condition()
    if not block.surplus:
        raise Unavailable("it is exactly identified, so there is no overidentifying restriction to test")
    return block.n_equations * block.surplus


def likelihood_ratio(block: Block) -> Outcome:
    """T Σ log(1 + λᵢ), eq. 3.1."""
    return chi_squared(block.free_rows * np.log1p(_roots(block)).sum(), degrees_of_freedom(block))


def lagrange_multiplier(block: Block) -> Outcome:
    """T Σ λᵢ/(1 + λᵢ), eq. 3.5."""
    roots = _roots(block)
    return chi_squared(block.free_rows * (roots / (1 + roots)).sum(), degrees_of_freedom(block))


def wald(block: Block) -> Outcome:
    """T tr[(B′Y′M_Z YB)⁻¹ B′Y′(P_Z − P_Z₁)YB] at 2SLS, eq. 3.7."""
    residuals = _two_stage_residuals(block)
    ratios = residuals.inside @ orthonormalizer(residuals.outside)
    return chi_squared(block.free_rows * sum_of_squares(ratios), degrees_of_freedom(block))


def wald_at_liml(block: Block) -> Outcome:
    """T Σ λᵢ, eq. 3.12."""
    return chi_squared(block.free_rows * _roots(block).sum(), degrees_of_freedom(block))


def anderson_rubin_f(block: Block) -> Outcome:
    """λ(T − K)/(K₂ − G*)."""
    return fisher(_roots(block)[0] * block.residual_df / block.surplus, block.surplus, block.residual_df)


def conservative_f(block: Block) -> Outcome:
    """λ(T − K)/K₂, which rejects exactly when region (a) is empty. Anderson and Rubin (1949), Theorem 4."""
    return fisher(_roots(block)[0] * block.residual_df / block.n_excluded, block.n_excluded, block.residual_df)


def sargan(block: Block) -> Outcome:
    """T û′P_Z û/û′û at 2SLS. Sargan (1958)."""
    residual = _two_stage_residuals(block)
    return chi_squared(
        block.free_rows * sum_of_squares(residual.inside) / sum_of_squares(residual.stacked), block.surplus
    )


def basmann_f(block: Block) -> Outcome:
    """(û′P_Z û/(K₂ − G*)) / (û′M_Z û/(T − K)) at 2SLS. Basmann (1960)."""
    residual = _two_stage_residuals(block)
    ratio = sum_of_squares(residual.inside) / sum_of_squares(residual.outside)
    return fisher(ratio * block.residual_df / block.surplus, block.surplus, block.residual_df)


def hansen_j(block: Block) -> Task[Outcome]:
    """The two-step GMM criterion at its minimum. Hansen (1982).

    It equals the score test of the K₂ − G* directions of Z that 2SLS leaves unused, so only their meat is needed.
    """
    residual = block.frame @ _two_stage_residuals(block).stacked[:, 0]
    unused = block.equation.excluded_basis @ complement(block.first_stage.inside)
    meat = yield from meat_of(block.settings.covariance, (unused, residual))
    require_clusters(meat, len(block.equation.instruments))
    return score_test(unused, residual, meat, block.free_rows)


def _roots(block: Block) -> Array:
    degrees_of_freedom(block)
    return block.relation.smallest_roots(block.n_equations)


def _two_stage_residuals(block: Block) -> Split:
    _roots(block)
    return block.two_stage_residuals
