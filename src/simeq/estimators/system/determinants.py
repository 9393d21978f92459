"""The log determinants of which the likelihoods are made, with their analytic derivatives."""

import numpy as np

from simeq.errors import Unavailable
from simeq.estimators.system.joint import inverse_moments
from simeq.estimators.system.residual_derivatives import Affine, Slopes
from simeq.shared.arrays import Array


def log_volume(residuals: Array) -> float:
    """½ log |U′U|."""
    with np.errstate(divide="ignore"):
        return float(np.log(np.abs(np.diag(np.linalg.qr(residuals, mode="r")))).sum())


def volume_derivatives(residuals: Array, slopes: Slopes) -> tuple[Array, Array]:
    """The gradient and the Hessian of ½ log |U′U|, for U linear in the parameters."""
    weight = inverse_moments(residuals)
    dual = residuals @ weight
    orthogonal = slopes.mapped(lambda vectors: vectors - dual @ (residuals.T @ vectors))
    return -slopes.times(dual), orthogonal.product(weight) - slopes.crossed(dual)


def log_jacobian(jacobian: Affine, point: Array) -> float:
    """log |det B|."""
    return float(np.linalg.slogdet(jacobian.at(point))[1])


def jacobian_derivatives(jacobian: Affine, point: Array) -> tuple[Array, Array]:
    """The gradient and the Hessian of log |det B|."""
    try:
        dual = np.linalg.inv(jacobian.at(point)).T.astype(float)
    except np.linalg.LinAlgError:
        raise Unavailable("the iteration did not converge: it reached a system that has no solution") from None
    return -jacobian.slopes.times(dual), -jacobian.slopes.crossed(dual)


def log_likelihood(criterion: float, free_rows: int, n_equations: int) -> float:
    """The Gaussian one with Σ concentrated out, from criterion = ½ log |U′U| − log |det B|."""
    return float(-free_rows * (criterion + n_equations / 2 * (1 + np.log(2 * np.pi / free_rows))))
