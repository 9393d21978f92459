"""A system as the stacked moments Bᵢ′uᵢ of each equation's instruments, and GMM on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simeq.errors import Unavailable
from simeq.estimators.single.gmm import moment_whitener
from simeq.estimators.system.joint import Joint
from simeq.moments.algebra import solve_upper
from simeq.moments.passes.tasks import Meat, Task, meat_of
from simeq.shared import limits
from simeq.shared.arrays import Array
from simeq.shared.settings import Covariance


@dataclass(frozen=True)
class Weighted:
    point: Array
    influence: Array  # the error of the point is this times the moments
    criterion: float


@dataclass(frozen=True)
class Conditions:
    """Each equation's residual is divided by its starting length, so the moments are free of units."""

    joint: Joint

    @cached_property
    def owner(self) -> np.ndarray:
        """The equation of each moment."""
        counts = [len(equation.instruments) for equation in self.joint.model.equations]
        return np.repeat(np.arange(len(counts)), counts)

    @property
    def surplus(self) -> int:
        return len(self.owner) - len(self.joint.origin)

    def parts(self, residuals: Array) -> list[tuple[Array, Array]]:
        units = residuals / self.joint.scales
        return [(equation.basis, unit) for equation, unit in zip(self.joint.model.equations, units.T, strict=True)]

    def classical(self, residuals: Array) -> Array:
        """Z′(Σ ⊗ I)Z, with the Σ of these residuals."""
        units = residuals / self.joint.scales
        return (units.T @ units / self.joint.model.sample.free_rows)[np.ix_(self.owner, self.owner)] * self._overlap

    def meat_at_start(self, covariance: Covariance) -> Task[Meat]:
        count, n_obs = len(self.owner), self.joint.model.sample.n_obs
        if count > limits.COLUMNS:
            raise Unavailable(f"the equations have {count:,} moments in all, and the limit is {limits.COLUMNS:,}")
        if n_obs <= count and not covariance.assumes_constant_variance:
            raise Unavailable(f"the equations' {count:,} moments need more rows than that, and there are {n_obs:,}")
        meat = yield from meat_of(covariance, *self.parts(self.joint.residuals.origin))
        if meat.n_clusters is not None and meat.n_clusters < count:
            raise Unavailable(
                f"there are fewer clusters ({meat.n_clusters}) than the equations have moments ({count}, with the "
                "controls), so the covariance of the moments is singular; absorbed effects would not count"
            )
        return meat

    def weighted(self, covariance: Array) -> Weighted:
        """Any unbiased solution less its regression on the spare moments, so only their covariance is inverted."""
        moments, plain, spare = self._decomposed
        if not self.surplus:
            return Weighted(plain @ moments, plain, 0.0)
        whitened = moment_whitener(spare @ covariance @ spare.T, 1 / self.joint.model.sample.free_rows) @ spare
        influence = plain - (plain @ covariance @ whitened.T) @ whitened
        return Weighted(influence @ moments, influence, float(np.sum((whitened @ moments) ** 2)))

    @cached_property
    def _overlap(self) -> Array:
        bases = np.hstack([equation.basis for equation in self.joint.model.equations])
        return bases.T @ bases

    @cached_property
    def _decomposed(self) -> tuple[Array, Array, Array]:
        """The moments at the start; a left inverse of their slopes; and the combinations that no parameter moves."""
        joint, slopes = self.joint, self.joint.residuals.slopes
        parts = self.parts(joint.residuals.origin)
        own = (joint.owner == index for index in range(len(parts)))
        design = np.vstack(
            [b.T @ slopes.vectors[:, each] @ joint.rotation[each] for (b, _), each in zip(parts, own, strict=True)]
        )
        rotation, triangle = np.linalg.qr(design, mode="complete")
        count = design.shape[1]
        moments = np.concatenate([basis.T @ unit for basis, unit in parts])
        return moments, solve_upper(triangle[:count], rotation[:, :count].T), rotation[:, count:].T
