"""Critical values, at the 5% level, for the null that the instruments are weak.

The tables are from Stock and Yogo (2005), "Testing for weak instruments in linear IV regression", as gretl and Stata
both reproduce them. They are keyed by the number of endogenous regressors, and each row ends at 30 instruments.
"""

from functools import cache

import numpy as np
from scipy import special

from simeq.inference.outcome import secant_root
from simeq.shared.arrays import Array

_MOST_INSTRUMENTS = 30
_TOLERATED_BIAS = 0.10
_CONFIDENCE = 0.95
_ANGLES = 32  # the bias is a support function, so their best is within 1 − cos(π/64) = 0.12% of the greatest
_ZOOMS = 2

# fmt: off
_TWO_STAGE_SIZE = {
    1: (16.38, 19.93, 22.30, 24.58, 26.87, 29.18, 31.50, 33.84, 36.19, 38.54, 40.90, 43.27, 45.64, 48.01, 50.39,
        52.77, 55.15, 57.53, 59.92, 62.30, 64.69, 67.07, 69.46, 71.85, 74.24, 76.62, 79.01, 81.40, 83.79, 86.17),
    2: (7.03, 13.43, 16.87, 19.45, 21.68, 23.72, 25.64, 27.51, 29.32, 31.11, 32.88, 34.62, 36.36, 38.08,
        39.80, 41.51, 43.22, 44.92, 46.62, 48.31, 50.01, 51.70, 53.39, 55.07, 56.76, 58.45, 60.13, 61.82, 63.51),
}
_LIML_SIZE = {
    1: (16.38, 8.68, 6.46, 5.44, 4.84, 4.45, 4.18, 3.97, 3.81, 3.68, 3.58, 3.50, 3.42, 3.36, 3.31,
        3.27, 3.24, 3.20, 3.18, 3.21, 3.39, 3.57, 3.68, 3.75, 3.79, 3.82, 3.85, 3.86, 3.87, 3.88),
    2: (7.03, 5.44, 4.72, 4.32, 4.06, 3.90, 3.78, 3.70, 3.64, 3.60, 3.58, 3.56, 3.55, 3.54,
        3.55, 3.55, 3.56, 3.57, 3.58, 3.59, 3.60, 3.62, 3.64, 3.65, 3.67, 3.74, 3.87, 4.02, 4.12),
}
_TWO_STAGE_BIAS = {
    1: (9.08, 10.27, 10.83, 11.12, 11.29, 11.39, 11.46, 11.49, 11.51, 11.52, 11.52, 11.52, 11.51,
        11.50, 11.49, 11.48, 11.46, 11.45, 11.44, 11.42, 11.41, 11.40, 11.38, 11.37, 11.36, 11.34, 11.33, 11.32),
    2: (7.56, 8.78, 9.48, 9.92, 10.22, 10.43, 10.58, 10.69, 10.78, 10.84, 10.89, 10.93,
        10.96, 10.99, 11.00, 11.02, 11.03, 11.04, 11.05, 11.05, 11.05, 11.06, 11.06, 11.06, 11.05, 11.05, 11.05),
    3: (6.61, 7.77, 8.50, 9.01, 9.37, 9.64, 9.85, 10.01, 10.14, 10.25, 10.33,
        10.41, 10.47, 10.52, 10.56, 10.60, 10.63, 10.65, 10.68, 10.70, 10.71, 10.73, 10.74, 10.75, 10.76, 10.77),
}
# fmt: on


@cache
def stock_yogo(n_regressors: int, n_excluded: int) -> tuple[float | None, str]:
    """The first value that exists, and a sentence on what each of them bounds."""
    bias = _look_up(_TWO_STAGE_BIAS, n_regressors, n_excluded)
    if n_regressors == 1 and n_excluded > _MOST_INSTRUMENTS:
        bias = bias_in_closed_form(n_excluded)
    bounds = {
        "a 5% Wald test at 2SLS has size at most 10%": _look_up(_TWO_STAGE_SIZE, n_regressors, n_excluded),
        "the bias of 2SLS is at most 10% of that of OLS": bias,
        "a 5% Wald test at LIML has size at most 10%": _look_up(_LIML_SIZE, n_regressors, n_excluded),
    }
    known = {claim: value for claim, value in bounds.items() if value is not None}
    if not known:
        return None, "Stock and Yogo give no critical value for these numbers of regressors and instruments."
    claims = "; ".join(f"above {value:.2f}, {claim}" for claim, value in known.items())
    return next(iter(known.values())), f"Stock and Yogo: {claims}."


def bias_in_closed_form(n_excluded: int) -> float:
    """With one regressor the relative bias is ₁F₁(1; K₂/2; −μ²/2). Skeels and Windmeijer (2018)."""

    def excess(concentration: float) -> float:
        return float(_TOLERATED_BIAS / special.hyp1f1(1, n_excluded / 2, -concentration / 2) - 1)

    concentration = secant_root(excess, 8.0 * n_excluded, 9.0 * n_excluded)
    return float(special.chndtrix(_CONFIDENCE, n_excluded, concentration) / n_excluded)


def montiel_olea_pflueger(variances: Array, bias: float = 1.0) -> tuple[float, str]:
    """Their test for 2SLS (2013), from the eigenvalues of the first stage's covariance and `worst_bias`.

    Their simplified test takes that at its upper bound, 1.
    """
    value, simplified = (_patnaik(variances / variances.sum(), each / _TOLERATED_BIAS) for each in (bias, 1))
    return value, (
        f"Montiel Olea and Pflueger: above {value:.2f}, the bias of 2SLS is at most 10% of its worst case. Their "
        f"simplified value is {simplified:.2f}."
    )


def worst_bias(own: Array, cross: Array) -> float:
    """Montiel Olea and Pflueger's B: the greatest |tr S − 2e| over S = cos θ `own` + sin θ `cross` and its roots e.

    These are the first stage's covariance, and its symmetric cross-covariance with an error that is uncorrelated with
    it in trace. Both errors are scaled to a trace of 1, so the angle covers every β, whatever the units.
    """

    def biases(angles: Array) -> Array:
        roots = np.linalg.eigvalsh(np.cos(angles)[:, None, None] * own + np.sin(angles)[:, None, None] * cross)
        return np.maximum(*np.abs(roots.sum(axis=1) - 2 * roots[:, [0, -1]].T))

    step = np.pi / _ANGLES
    found = biases(np.linspace(0, np.pi, _ANGLES, endpoint=False))
    best = int(found.argmax())
    angle, greatest, (left, middle, right) = best * step, found[best], found[[best - 1, best, (best + 1) % _ANGLES]]
    for _ in range(_ZOOMS):  # a support function is smooth at its peak, so parabolas find that
        if (bend := 2 * middle - left - right) <= 0:
            break
        angle, step = angle + step * (right - left) / (2 * bend), step / 32
        left, middle, right = biases(np.array([angle - step, angle, angle + step]))
        greatest = max(greatest, left, middle, right)
    return float(greatest)


def _patnaik(shares: Array, threshold: float) -> float:
    effective_df = (1 + 2 * threshold) / (np.sum(shares**2) + 2 * threshold * shares.max())
    return float(special.chndtrix(_CONFIDENCE, effective_df, threshold * effective_df) / effective_df)


def _look_up(table: dict[int, tuple[float, ...]], n_regressors: int, n_excluded: int) -> float | None:
    row = table.get(n_regressors, ())
    position = len(row) - 1 - (_MOST_INSTRUMENTS - n_excluded)
    return row[position] if 0 <= position < len(row) else None
