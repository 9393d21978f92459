"""A system whose errors follow uₜ = uₜ₋₁R + eₜ, and its consistent start: Dhrymes and Taylor (1976)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simeq.errors import SimeqError, counted, listed
from simeq.estimators.system import stacked
from simeq.estimators.system.joint import Joint, join, require_regular
from simeq.estimators.system.joint_estimate import Autoregression, Sandwich, Solution
from simeq.estimators.system.remembered import shared
from simeq.estimators.system.residual_derivatives import Affine, Slopes, added
from simeq.model.equations import Columns, Model
from simeq.moments.algebra import orthonormal, project, regress
from simeq.shared.arrays import Array, Mask
from simeq.shared.settings import Settings


@dataclass(frozen=True)
class Start:
    """2SLS on the strictly exogenous terms. The error of δ̃ is `loading` times the stacked basesᵢ′uᵢ."""

    exogenous: tuple[str, ...]
    coefficients: Array
    bases: list[Array]
    loading: Array


@dataclass(frozen=True)
class Dynamic:
    """The parameters are those of `joint`, then the free elements of R − R̃ in `units`. Zero is the start."""

    joint: Joint
    start: Start
    lagged: Affine  # U₋₁
    instruments: Array  # an orthonormal basis of Q
    first_autoregression: Array  # R̃
    free: Mask  # by element of R

    @cached_property
    def n_structural(self) -> int:
        return len(self.joint.origin)

    @cached_property
    def elements(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns of R's free elements, column after column."""
        into, source = np.nonzero(self.free.T)
        return source, into

    @cached_property
    def units(self) -> Array:
        source, into = self.elements
        return self.joint.scales[into] / self.joint.scales[source]

    @property
    def origin(self) -> Array:
        return np.zeros(self.n_structural + len(self.units))

    def structural(self, point: Array) -> Array:
        return point[: self.n_structural]

    def autoregression(self, point: Array) -> Array:
        matrix = self.first_autoregression.copy()
        matrix[self.elements] += self.units * point[self.n_structural :]
        return matrix

    def expected_errors(self, point: Array) -> Array:
        """U₋₁R."""
        return self.lagged.at(self.structural(point)) @ self.autoregression(point)

    def innovations(self, point: Array) -> Array:
        """E = U − U₋₁R."""
        return self.joint.residuals.at(self.structural(point)) - self.expected_errors(point)

    def slopes(self, point: Array, current: Slopes) -> Slopes:
        """N(Z) = [diag(Zᵢ) − (R′ ⊗ I) diag(Zᵢ,₋₁), I ⊗ U₋₁], where `current` is diag(Zᵢ) or a prediction of it."""
        source, into = self.elements
        for_structure, for_autoregression = self._mixes
        errors = self.lagged.at(self.structural(point))
        return added(
            [
                replace(current, mix=for_structure),
                replace(self.lagged.slopes, loads=-self.autoregression(point), mix=for_structure),
                Slopes(errors[:, source], into, current.loads, for_autoregression),
            ]
        )

    @cached_property
    def predicted(self) -> Slopes:
        """diag(P_Q Zᵢ)."""
        return self.joint.residuals.slopes.mapped(lambda vectors: project(self.instruments, vectors))

    def curvature(self, dual: Array) -> Array:
        """The second derivatives of tr(dual′E), which come from the product U₋₁R."""
        (source, into), slopes, count = self.elements, self.lagged.slopes, self.n_structural
        mixed = (slopes.vectors.T @ dual)[:, into] * (slopes.group[:, None] == source) * self.units
        matrix = np.zeros((len(self.origin),) * 2)
        matrix[:count, count:] = slopes.mix.T @ mixed
        return matrix + matrix.T

    def solution(self, point: Array, sandwich: Sandwich, measures: dict[str, float]) -> Solution:
        process = Autoregression(self.autoregression(point), self.free, self.units)
        return Solution(self.structural(point), self.innovations(point), sandwich, measures, process)

    @cached_property
    def _mixes(self) -> tuple[Array, Array]:
        selector, count = np.eye(len(self.origin)), self.n_structural
        return self.lagged.slopes.mix @ selector[:count], self.units[:, None] * selector[count:]


@shared
def dynamic(model: Model, settings: Settings) -> Dynamic:
    """Steps (i) to (iii) of Theorem 2."""
    previous, structure = previous_columns(model), model.structure
    available = _beside_their_lags(model, structure.predetermined, structure.endogenous + structure.predetermined)
    instruments = orthonormal(available.vectors[:, available.independent()])
    count = len(model.equations)
    free = np.eye(count, dtype=bool) if settings.autoregression == "diagonal" else np.ones((count, count), dtype=bool)
    _require_rows(model, instruments.shape[1], free)
    start = _start(model, settings)
    joint = join(model, settings, start.coefficients)
    earlier = np.column_stack(
        [
            previous.vector(dependent) - previous.select(regressors).vectors @ values
            for (dependent, *regressors), values in zip(
                structure.equations.values(), stacked.split(model, joint.start), strict=True
            )
        ]
    )
    require_regular(model, earlier)
    errors, first = joint.residuals.origin, np.zeros((count, count))
    for index, sources in enumerate(free.T):
        first[sources, index] = regress(earlier[:, sources], errors[:, index])
    require_regular(model, errors - earlier @ first)
    lagged = Affine(earlier, joint.slopes(joint.regressors(previous)))
    return Dynamic(joint, start, lagged, instruments, first, free)


def previous_columns(model: Model) -> Columns:
    assert model.previous is not None
    return model.previous


def lagged_endogenous(model: Model, settings: Settings) -> tuple[str, ...]:
    """The predetermined columns that hold the past of endogenous variables."""
    named = {*model.structure.lagged_endogenous, *settings.lagged_endogenous}
    return tuple(term for term in model.structure.predetermined if term in named)


def _beside_their_lags(model: Model, now: tuple[str, ...], before: tuple[str, ...]) -> Columns:
    earlier = previous_columns(model).select(before)
    return model.columns.select(now) + replace(earlier, names=tuple(f"{name} at t − 1" for name in before))


def _require_rows(model: Model, rank: int, free: Mask) -> None:
    sample = model.sample
    needed = sample.absorbed + max(rank, max(len(e.regressors) for e in model.equations) + int(free[0].sum()))
    if sample.n_obs <= needed:
        raise SimeqError(
            f"too few rows for the instruments Q. Every term exists at t and t − 1 in {counted(sample.n_obs, 'row')}, "
            "and Q (the predetermined terms at t and all terms at t − 1) or an equation would fit them exactly. "
            "Use more rows or fewer terms."
        )


def _start(model: Model, settings: Settings) -> Start:
    structure, lagged = model.structure, lagged_endogenous(model, settings)
    exogenous = tuple(term for term in structure.predetermined if term not in lagged)
    candidates = _beside_their_lags(model, exogenous, exogenous)
    kept = candidates.independent()
    others = model.columns.select(structure.endogenous + lagged)
    columns = candidates + others
    roles = replace(structure, endogenous=others.names, predetermined=candidates.names)
    names = tuple(name for name, keep in zip(candidates.names, kept, strict=True) if keep)
    try:
        return Start(exogenous, *stacked.solve(Model(roles, columns, names, model.sample), settings, instrumented=True))
    except SimeqError as error:
        if not lagged or "not identified" not in str(error):
            raise
        raise SimeqError(
            f"{error} With autoregressive errors the first estimate takes {listed(lagged)} as endogenous, and only "
            "exogenous terms at t and t − 1 as instruments."
        ) from None
