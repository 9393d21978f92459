"""The tF interval of Lee, McCrary, Moreira and Porter (2022): the usual one, widened for the first stage's F."""

from functools import cache
from math import inf, isinf, sqrt

import numpy as np
from scipy import special

from simeq.errors import Unavailable
from simeq.inference.blocks.instrument_coefficients import Coefficients
from simeq.inference.blocks.null_moments import NullMoments
from simeq.inference.blocks.small_bases import sum_of_squares
from simeq.inference.outcome import chi_squared_quantile, fisher_quantile
from simeq.inference.weak_instruments.intervals import WHOLE_LINE, Intervals
from simeq.model.conventions import correction
from simeq.shared.arrays import Array

# By level, the least critical value: at 99% a test with the usual 2.576 rejects too often however large F is.
_FLOORS = {0.95: sqrt(chi_squared_quantile(0.95, 1)), 0.99: 2.726}
_START = 0.002  # of F above its pole, up to which the function's expansion is used
_STRANDS = 400


def confidence_set(null: NullMoments, coefficients: Coefficients, position: int, level: float) -> Intervals:
    if level not in _FLOORS:
        raise Unavailable("tF has critical values for the levels 95% and 99% alone")
    block = null.block
    residual = block.identified.two_stage(1)[:, 0]
    has_error = block.with_errors(np.eye(2)[:, 1:])[0]
    strength = coefficients.f_test(np.eye(2)[1]).statistic if has_error else inf
    if isinf(widening := factor(strength, level)):
        return WHOLE_LINE
    if null.meat is None:
        variance = sum_of_squares(block.identified.stacked @ residual) / block.free_rows
    else:
        variance = float(null.cross_covariance(residual, residual)[0, 0])
    if variance <= 0:
        raise Unavailable("the estimate has no standard error")
    adjust = correction(block.settings, block.equation.sample, len(block.equation.regressors), null.meat)
    quantile = fisher_quantile(level, 1, adjust.df) if adjust.df else chi_squared_quantile(level, 1)
    reach = widening * sqrt(quantile * adjust.factor * variance) / abs(block.identified.inside[0, 1])
    return ((float(-residual[1] - reach), float(-residual[1] + reach)),)


def factor(strength: float, level: float) -> float:
    """The critical value at this F, over the usual one."""
    pole, root = chi_squared_quantile(level, 1), sqrt(strength)
    if strength <= pole:
        return inf
    if strength <= pole + _START:
        return float(_near_the_pole(np.array(strength), pole)) / sqrt(pole)
    roots, centres = _worst_cases(level)
    centre = float(np.interp(root, roots, centres))
    return max(root * (root - centre) / centre if root < roots[-1] else 0, _FLOORS[level]) / sqrt(pole)


def _near_the_pole(strength: Array, pole: float) -> Array:
    return np.sqrt(pole**3 / (strength - pole) - (3 * pole - pole**2 / 2 + pole**3 / 6))


@cache
def _worst_cases(level: float) -> tuple[Array, Array]:
    """Values of f = √F, each with the mean f₀ of f at which it is the upper end of the values that the test accepts.

    The errors are perfectly correlated in the worst case, and then |t| = |f (f − f₀)| / f₀. A critical value that is
    known at −f fixes the f₀ of which −f is the lower end; the upper end follows from the level, and gives the next.
    """
    pole = chi_squared_quantile(level, 1)

    def advanced(roots: Array, critical: Array) -> tuple[Array, Array]:
        centres = roots**2 / (critical - roots)
        return centres + special.ndtri(level + special.ndtr(-roots - centres)), centres

    first = np.sqrt([pole + _START / 2])
    roots = np.linspace(first[0], advanced(first, _near_the_pole(first**2, pole))[0][0], _STRANDS, endpoint=False)
    critical, found = _near_the_pole(roots**2, pole), []
    while (going := critical > roots).any():
        roots, centres = advanced(roots[going], critical[going])
        critical = roots * (roots - centres) / centres
        found.append((roots, centres))
    roots, centres = np.hstack(found)
    return roots, centres
