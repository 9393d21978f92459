"""Measures of the instruments' strength, each with the critical value that applies to it."""

from dataclasses import replace

import numpy as np

from simeq.errors import Unavailable
from simeq.estimators.single.gmm import NOT_DEFINITE
from simeq.inference.blocks.block import Block
from simeq.inference.blocks.instrument_coefficients import Coefficients
from simeq.inference.blocks.small_bases import complement, sum_of_squares
from simeq.inference.outcome import Outcome
from simeq.inference.strength.critical_values import montiel_olea_pflueger, stock_yogo, worst_bias
from simeq.inference.strength.identification import weakest
from simeq.shared.arrays import Array

_ROUNDING = 1e-12  # of a variance, beside its value under a constant variance


def first_stage_f(coefficients: Coefficients, position: int) -> Outcome:
    """The F test of Z₂ in one regressor's reduced form."""
    block = coefficients.block
    outcome = coefficients.f_test(np.eye(len(block.terms))[position])
    if block.n_regressors > 1:
        note = "No critical value applies with several regressors: see the Sanderson–Windmeijer F."
        return replace(outcome, note=note)
    return _judged(outcome, block, 1, block.n_excluded)


def sanderson_windmeijer_f(coefficients: Coefficients, position: int) -> Outcome:
    """The F test of Z₂ in the residual of one regressor's 2SLS fit on the others. Sanderson and Windmeijer (2016)."""
    block = coefficients.block
    purged, spare = block.net_of_others[position]
    return _judged(coefficients.f_test(purged[:, 1], spare), block, 1, block.surplus + 1)


def cragg_donald_f(block: Block) -> Outcome:
    """The smallest root of the first stage, times (T − K)/K₂. Cragg and Donald (1993)."""
    block.require_order_condition()
    statistic = float(block.first_stage.smallest_roots(1)[0]) * block.residual_df / block.n_excluded
    value, note = stock_yogo(block.n_regressors, block.n_excluded)
    return Outcome(statistic, df1=block.n_excluded, df2=block.residual_df, critical_value=value, note=note)


def kleibergen_paap_f(coefficients: Coefficients) -> Outcome:
    """The rk Wald statistic of Kleibergen and Paap (2006), over K₂."""
    block = coefficients.block
    block.require_order_condition()
    statistic = least_strength(coefficients, np.eye(len(block.terms))[:, 1:])
    outcome = Outcome(statistic, df1=block.n_excluded, df2=coefficients.df)
    return _judged(outcome, block, block.n_regressors, block.n_excluded)


def effective_f(coefficients: Coefficients) -> Outcome:
    """π̂′π̂/tr V(π̂), for orthonormal instruments. Montiel Olea and Pflueger (2013)."""
    block = coefficients.block
    if block.n_regressors > 1:
        raise Unavailable("it is defined for one endogenous regressor")
    regressor = block.with_variance(np.eye(2)[:, 1:])
    error = regressor.outside[:, 0]
    variances = np.linalg.eigvalsh(coefficients.cross_covariance(error, error)).astype(float)
    negligible = _ROUNDING * max(variances[-1], sum_of_squares(error) / block.residual_df)
    if variances[0] < -negligible or variances[-1] <= negligible:
        raise Unavailable(NOT_DEFINITE)
    value, note = montiel_olea_pflueger(variances, _worst_bias(coefficients, error))
    statistic = sum_of_squares(regressor.inside) / float(variances.sum())
    return Outcome(statistic, df1=block.n_excluded, critical_value=value, note=note)


def _worst_bias(coefficients: Coefficients, error: Array) -> float:
    """`error` is the first stage's. With it, any other direction of the errors spans those of y − βp for every β."""
    own = coefficients.cross_covariance(error, error)
    trace, cross = np.trace(own), np.zeros_like(own)
    for other in complement(error[:, None]).T:  # none where Ω is singular
        other = other - error * np.trace(coefficients.cross_covariance(other, error)) / trace
        variance = np.trace(coefficients.cross_covariance(other, other))
        if variance <= 0:  # under two-way clusters; the simplified test needs no such variance
            return 1.0
        cross = coefficients.cross_covariance(other, error) / np.sqrt(variance * trace)
    return min(worst_bias(own / trace, (cross + cross.T) / 2), 1.0)


def least_strength(coefficients: Coefficients, regressors: Array) -> float:
    """Kleibergen and Paap's F for some combinations of Y."""
    if regressors.shape[1] == 1:
        return coefficients.f_test(regressors[:, 0]).statistic
    combination, spare = weakest(coefficients.block.part(regressors))
    return coefficients.f_test(regressors @ combination, spare).statistic * spare.shape[1] / len(spare)


def _judged(outcome: Outcome, block: Block, n_regressors: int, n_excluded: int) -> Outcome:
    # With a single instrument, every covariance of the reduced form has the structure that Stock and Yogo assume.
    if not block.has_robust_moments or block.n_excluded == 1:
        value, note = stock_yogo(n_regressors, n_excluded)
        return replace(outcome, critical_value=value, note=note)
    hint = ": see the effective F" if block.n_regressors == 1 else ""
    return replace(outcome, note=f"No critical value applies, as Stock and Yogo's assume a constant variance{hint}.")
