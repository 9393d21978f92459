"""One estimator's coefficients and errors: as estimated, or drawn from their distributions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from simeq.catalogue.estimators import uses_instruments
from simeq.estimators.single.normalization import as_written
from simeq.estimators.system import stacked
from simeq.estimators.system.joint_estimate import rho_label
from simeq.model.conventions import correction
from simeq.model.equations import Model
from simeq.moments.algebra import block_diagonal, project, solve_upper
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate
from simeq.shared.settings import Settings

_COEFFICIENTS, _SCALES, _ERRORS = range(3)  # streams of random numbers


@dataclass(frozen=True)
class Draws:
    count: int
    coefficients: list[Array]  # by equation: regressors × draws
    autoregression: Array | None  # R, with the draws last
    spread: Array | None = None  # a root of Σ
    scales: Array | float = 1.0  # of each draw's errors
    seed: int = 0

    def shocks(self, period: int) -> Array:
        """A period has its own stream, so a scenario and its baseline share their errors wherever each starts."""
        shape = (len(self.coefficients), self.count)
        if self.spread is None:
            return np.zeros(shape)
        return self.spread @ np.random.default_rng([self.seed, _ERRORS, period]).standard_normal(shape) * self.scales


class Parameters:
    """`estimates` are one estimator's: of the whole model, or of each equation in turn."""

    def __init__(self, model: Model, settings: Settings, estimates: Sequence[Estimate]) -> None:
        self._model, self._estimates = model, [as_written(estimate, model) for estimate in estimates]
        self._labels = [label for estimate in self._estimates for label in estimate.labels]
        self._values = np.concatenate([estimate.values for estimate in self._estimates])
        counts = stacked.free_coefficients(model, settings)
        self.spare_rows, self._is_small = model.sample.free_rows - max(counts), settings.small_sample
        if "sigma" in estimates[0].matrices:
            self._sigma = estimates[0].matrices["sigma"].values
        else:
            pairs = zip(model.equations, stacked.split(model, self._values), counts, strict=True)
            errors = np.array([e.residual(v) * np.sqrt(correction(settings, e.sample, k).factor) for e, v, k in pairs])
            self._sigma = errors @ errors.T / model.sample.free_rows

    @property
    def has_covariance(self) -> bool:
        return all(
            np.isfinite(each.covariance).all() and np.isfinite(each.std_errors).all() for each in self._estimates
        )

    def central(self) -> Draws:
        return Draws(1, *self._arranged(self._values[:, None]))

    def drawn(self, count: int, seed: int) -> Draws:
        """Normal; or, where the estimates have Student's t, with a scale for each draw that makes them so."""
        normal = np.random.default_rng([seed, _COEFFICIENTS]).standard_normal((len(self._values), count))
        shares = np.random.default_rng([seed, _SCALES]).random(count)

        def scales(df: int | None) -> Array | float:
            return np.sqrt(df / special.chdtri(df, shares)) if df else 1.0

        df = min((df for estimate in self._estimates for df in estimate.df.values()), default=None)
        values = self._values[:, None] + self._loading() @ normal * scales(df)
        return Draws(count, *self._arranged(values), _root(self._sigma), scales(self.spare_rows * self._is_small), seed)

    def _arranged(self, values: Array) -> tuple[list[Array], Array | None]:
        model, names = self._model, [equation.name for equation in self._model.equations]
        coefficients = stacked.split(model, values[: len(model.labels)])
        if "autoregression" not in self._estimates[0].matrices:
            return coefficients, None
        drawn, zeros = dict(zip(self._labels, values, strict=True)), np.zeros(values.shape[1])
        return coefficients, np.array(
            [[drawn.get(rho_label(into, source), zeros) for into in names] for source in names]
        )

    def _loading(self) -> Array:
        """A root of the coefficients' covariance.

        Equations that were estimated one at a time keep their own, and are correlated as they would be under 2SLS.
        """
        if len(self._estimates) == 1:
            return _root(self._estimates[0].covariance)
        bases, roots = [], []
        for equation, estimate in zip(self._model.equations, self._estimates, strict=True):
            regressors = equation.regressors.vectors
            is_projected = uses_instruments(estimate.estimator) and equation.overidentification >= 0
            basis, triangle = np.linalg.qr(project(equation.basis, regressors) if is_projected else regressors)
            bases.append(basis)
            roots.append(solve_upper(triangle, _symmetric_root(triangle @ estimate.covariance @ triangle.T)))
        owner, together = np.repeat(np.arange(len(bases)), [basis.shape[1] for basis in bases]), np.hstack(bases)
        correlations = _standardized(self._sigma)[1][np.ix_(owner, owner)] * (together.T @ together)
        return block_diagonal(*roots) @ _symmetric_root(correlations)


def _standardized(covariance: Array) -> tuple[Array, Array]:
    deviations = np.sqrt(np.diag(covariance))
    divisors = np.where(deviations > 0, deviations, 1)
    return deviations, covariance / np.outer(divisors, divisors)


def _root(covariance: Array) -> Array:
    deviations, correlations = _standardized(covariance)
    return deviations[:, None] * _symmetric_root(correlations)


def _symmetric_root(matrix: Array) -> Array:
    """It is unique, so a seed gives the same draws on every machine. Negative roots count as zero."""
    values, axes = np.linalg.eigh(matrix)
    return axes * np.sqrt(np.where(values > 1e-14 * values[-1], values, 0)) @ axes.T
