"""Tests whose null is that the rank condition fails."""

import numpy as np

from simeq.inference.blocks.block import Block
from simeq.inference.blocks.instrument_split import Split
from simeq.inference.blocks.score import score_test
from simeq.inference.blocks.small_bases import complement
from simeq.inference.outcome import Outcome, chi_squared
from simeq.moments.passes.tasks import Task, meat_of
from simeq.shared.arrays import Array


def koopmans_hood(block: Block) -> Outcome:
    """T Σ log(1 + λᵢ) over one root more than there are equations. Koopmans and Hood (1953)."""
    block.require_order_condition()
    count = block.n_equations + 1
    return chi_squared(
        block.free_rows * np.log1p(block.relation.smallest_roots(count)).sum(), count * (block.surplus + 1)
    )


def anderson_lm(block: Block) -> Outcome:
    """T times the least squared canonical correlation of Y* with Z₂, given Z₁. Anderson (1951)."""
    block.require_order_condition()
    return chi_squared(block.free_rows * block.first_stage.canonical.explained[0], block.surplus + 1)


def kleibergen_paap_lm(block: Block) -> Task[Outcome]:
    """The rk statistic of Kleibergen and Paap (2006), with its covariance estimated under the null."""
    block.require_order_condition()
    combination, spare = weakest(block.first_stage)
    residual = block.equation.partialled(block.equation.endogenous.vectors) @ combination
    directions = block.equation.excluded_basis @ spare
    meat = yield from meat_of(block.settings.covariance, (directions, residual))
    return score_test(directions, residual, meat, block.free_rows)


def weakest(split: Split) -> tuple[Array, Array]:
    """The least explained combination of the terms, and the directions of Z₂ that the other ones leave unused."""
    vectors = split.canonical.vectors
    return vectors[:, 0], complement(split.inside @ vectors[:, 1:])
