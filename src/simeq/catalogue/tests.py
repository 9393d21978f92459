"""The table of tests. A new one is a function and a row here; the rows' order is that of the results."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from simeq.inference.blocks.block import Block
from simeq.inference.specification import exogeneity, overidentification
from simeq.inference.strength import first_stage, identification
from simeq.inference.weak_instruments import anderson_rubin, clr, kleibergen


@dataclass(frozen=True)
class Entry:
    """`function` gives an `Outcome` or a task that does, and raises `Unavailable` where there is none.

    It takes the block, or its `NullMoments`, or the reduced form's `Coefficients`, or those and each regressor's
    position in Y.
    """

    function: Callable[..., Any]
    applies: Callable[[Block], bool]  # where it does not, the test is not mentioned
    takes: Literal["block", "null", "coefficients", "regressor"] = "block"
    is_robust: bool = False  # it uses the model's covariance


def _any_block(block: Block) -> bool:
    return block.n_equations > 1 or bool(block.n_regressors or block.n_excluded)


def _one_equation(block: Block) -> bool:
    return block.n_equations == 1 and _any_block(block)


def _tested(block: Block) -> bool:
    return bool(block.tested)


def _one_tested(block: Block) -> bool:
    return block.n_equations == 1 and _tested(block)


def _one_all_tested(block: Block) -> bool:
    return _one_tested(block) and len(block.tested) == block.n_regressors


def _instrumented(block: Block) -> bool:
    return block.n_regressors > 0


def one_instrumented(block: Block) -> bool:
    return block.n_equations == 1 and _instrumented(block)


TESTS = {
    "overid_lr": Entry(overidentification.likelihood_ratio, _any_block),
    "overid_lm": Entry(overidentification.lagrange_multiplier, _any_block),
    "overid_wald": Entry(overidentification.wald, _any_block),
    "overid_wald_liml": Entry(overidentification.wald_at_liml, _any_block),
    "overid_ar_f": Entry(overidentification.anderson_rubin_f, _one_equation),
    "overid_conservative_f": Entry(overidentification.conservative_f, _one_equation),
    "sargan": Entry(overidentification.sargan, _one_equation),
    "basmann_f": Entry(overidentification.basmann_f, _one_equation),
    "hansen_j": Entry(overidentification.hansen_j, _one_equation, is_robust=True),
    "joint_lr": Entry(exogeneity.joint_likelihood_ratio, _tested),
    "joint_lm": Entry(exogeneity.joint_lagrange_multiplier, _tested),
    "joint_wald": Entry(exogeneity.joint_wald, _tested),
    "revankar_hartley": Entry(exogeneity.joint_wald, _one_all_tested),
    "exog_lr": Entry(exogeneity.likelihood_ratio, _tested),
    "exog_lm": Entry(exogeneity.lagrange_multiplier, _tested),
    "exog_wald": Entry(exogeneity.wald, _tested),
    "wu_hausman": Entry(exogeneity.wu_hausman, _one_tested),
    "durbin": Entry(exogeneity.durbin, _one_tested),
    "revankar": Entry(exogeneity.revankar, _one_tested),
    "exog_robust": Entry(exogeneity.robust, _one_tested, is_robust=True),
    "koopmans_hood": Entry(identification.koopmans_hood, _instrumented),
    "anderson_lm": Entry(identification.anderson_lm, one_instrumented),
    "kleibergen_paap_lm": Entry(identification.kleibergen_paap_lm, one_instrumented, is_robust=True),
    "first_stage_f": Entry(first_stage.first_stage_f, one_instrumented, "regressor", is_robust=True),
    "sanderson_windmeijer_f": Entry(first_stage.sanderson_windmeijer_f, one_instrumented, "regressor", is_robust=True),
    "cragg_donald_f": Entry(first_stage.cragg_donald_f, one_instrumented),
    "kleibergen_paap_f": Entry(first_stage.kleibergen_paap_f, one_instrumented, "coefficients", is_robust=True),
    "effective_f": Entry(first_stage.effective_f, one_instrumented, "coefficients", is_robust=True),
    "anderson_rubin": Entry(anderson_rubin.zero_coefficients, one_instrumented, "null", is_robust=True),
    "anderson_rubin_wald": Entry(anderson_rubin.wald, one_instrumented, "coefficients", is_robust=True),
    "kleibergen_k": Entry(kleibergen.zero_coefficients, one_instrumented),
    "clr": Entry(clr.zero_coefficients, one_instrumented),
}
