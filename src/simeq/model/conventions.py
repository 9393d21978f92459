"""What every estimator does alike: degrees of freedom, small-sample factors and measures of fit."""

from dataclasses import dataclass

import numpy as np

from simeq.errors import SimeqError
from simeq.model.equations import Equation, Sample
from simeq.moments.algebra import orthonormal, residualize
from simeq.moments.passes.tasks import Meat
from simeq.shared.arrays import Array
from simeq.shared.results import Note
from simeq.shared.settings import Settings

_EXACT_FIT = 1e-13  # a residual this small, beside the left-hand side, is rounding


@dataclass(frozen=True)
class Correction:
    factor: float  # of a covariance that already allows for the absorbed effects
    df: int | None  # of t and F; None means normal and χ²


def correction(settings: Settings, sample: Sample, n_coefficients: int, meat: Meat | None = None) -> Correction:
    """The small-sample convention for a regression with this many coefficients beside the absorbed effects."""
    clusters = meat.n_clusters if meat else None
    if clusters is not None and clusters < 2:
        raise SimeqError(
            f"cluster({', '.join(settings.covariance.clusters)}) leaves a single cluster, and a clustered covariance "
            "needs many. Cluster by another column."
        )
    if not settings.small_sample:
        return Correction(1.0, None)
    if meat is None or clusters is None:
        df = sample.free_rows - n_coefficients
        return Correction(sample.free_rows / df, df)
    # Effects that are nested in the clusters cost nothing, but for the constant that they span.
    n_effects = max(sample.absorbed - meat.nested_effects, min(sample.absorbed, 1))
    n_obs, n_parameters = sample.n_obs, n_coefficients + n_effects
    return Correction(clusters / (clusters - 1) * (n_obs - 1) / (n_obs - n_parameters), clusters - 1)


def fits_exactly(equation: Equation, residual: Array) -> bool:
    return bool(np.linalg.norm(residual) <= _EXACT_FIT * equation.dependent.scales[0])


def r_squared(target: Array, residual: Array, regressors: Array, sample: Sample) -> float:
    """Centred where the regressors span a constant; within the effects, where some are absorbed."""
    ones = sample.constant
    if not sample.absorbed and np.linalg.norm(residualize(orthonormal(regressors), ones)) < 1e-8 * np.linalg.norm(ones):
        centred = target - ones * (ones @ target) / (ones @ ones)
        if np.linalg.norm(centred) <= _EXACT_FIT * np.linalg.norm(target):
            return np.nan
        target = centred
    return float(1 - residual @ residual / (target @ target)) if target.any() else np.nan


def measures_of_fit(
    equation: Equation, coefficients: Array, n_free: int, settings: Settings, meat: Meat | None = None
) -> tuple[tuple[str, str, float], ...]:
    """The rows of `Estimate.fit` that every estimator gives for an equation with `n_free` free coefficients."""
    sample, residual = equation.sample, equation.residual(coefficients)
    measures: dict[str, float | None] = {
        "n_obs": sample.n_obs,
        "sigma2": float(residual @ residual) / sample.free_rows * correction(settings, sample, n_free).factor,
        "r2": r_squared(equation.y, residual, equation.regressors.vectors, sample),
        "n_clusters": meat.n_clusters if meat else None,
        **_clusters_by_way(settings, meat),
        **(meat.facts if meat else {}),
        "hac_lags": settings.covariance.lags,
    }
    return tuple((equation.name, k, float(v)) for k, v in measures.items() if v is not None and np.isfinite(v))


def _clusters_by_way(settings: Settings, meat: Meat | None) -> dict[str, int]:
    if meat is None or len(meat.clusters_by_way) < 2:
        return {}
    ways = zip(settings.covariance.clusters, meat.clusters_by_way, strict=True)
    return {f"n_clusters[{name}]": count for name, count in ways}


def classical_in_place_of_bekker(estimator: str, settings: Settings) -> tuple[Note, ...]:
    if not settings.covariance.row.allows_many_instruments:
        return ()
    return (Note(f"Bekker's covariance is that of liml and fuller. The standard errors of {estimator} are classical."),)
