"""The restricted reduced form and the multipliers, with standard errors by the delta method."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simeq.estimators.system.structural import StructuralForm
from simeq.inference.system.dynamics import Link, Timing
from simeq.shared.arrays import Array


@dataclass(frozen=True)
class Varying:
    """A matrix that depends on the coefficients."""

    value: Array
    derivatives: Array  # coefficients × rows × columns

    def __add__(self, other: "Varying") -> "Varying":
        return Varying(self.value + other.value, self.derivatives + other.derivatives)

    def __matmul__(self, other: "Varying") -> "Varying":
        return Varying(self.value @ other.value, self.derivatives @ other.value + self.value @ other.derivatives)

    def geometric_sum(self) -> "Varying":
        """(I − A)⁻¹."""
        inverse = np.linalg.inv(np.eye(len(self.value)) - self.value).astype(float)
        return Varying(inverse, inverse @ self.derivatives @ inverse)

    def std_errors(self, covariance: Array) -> Array:
        flat = self.derivatives.reshape(len(covariance), -1)
        variances = np.einsum("ij,ij->j", flat, covariance @ flat)
        # An effect that the identities or restrictions fix has a variance of zero, give or take rounding.
        rounding = 1e-12 * (np.sqrt(np.abs(np.diag(covariance))) @ np.abs(flat)) ** 2
        return np.sqrt(np.where(variances >= -rounding, np.abs(variances), np.nan)).reshape(self.value.shape)


def reduced_form(form: StructuralForm, coefficients: Array) -> Varying:
    """Π = −ΓB⁻¹. A coefficient moves it by its term's own reduced form times its equation's row of B⁻¹."""
    reduced, inverse = form.solved(coefficients)
    terms = np.hstack([reduced, np.eye(len(reduced))])[:, form.rows]
    return Varying(reduced, terms.T[:, :, None] * inverse[form.owner][:, None, :])


def dynamic_multipliers(links: Timing, reduced: Varying, horizon: int) -> Iterator[Varying]:
    """Mₕ = Cₕ + Σⱼ Mₕ₋ⱼ Aⱼ, for yₜ = Σⱼ yₜ₋ⱼ Aⱼ + Σⱼ xₜ₋ⱼ Cⱼ."""
    feedback = {
        lag: _gathered(reduced, [link for link in links.feedback if link.lag == lag], reduced.value.shape[1])
        for lag in sorted({link.lag for link in links.feedback})
    }
    recent: deque[Varying] = deque(maxlen=max(feedback, default=1))
    for ahead in range(horizon + 1):
        direct = _gathered(reduced, [link for link in links.inputs if link.lag == ahead], len(links.exogenous))
        recent.append(sum((recent[-lag] @ matrix for lag, matrix in feedback.items() if lag <= ahead), direct))
        yield recent[-1]


def long_run_multipliers(links: Timing, reduced: Varying) -> Varying:
    """(Σⱼ Cⱼ)(I − Σⱼ Aⱼ)⁻¹."""
    direct = _gathered(reduced, list(links.inputs), len(links.exogenous))
    return direct @ _gathered(reduced, list(links.feedback), reduced.value.shape[1]).geometric_sum()


def _gathered(reduced: Varying, links: list[Link], n_sources: int) -> Varying:
    """The linked rows of the reduced form, summed by source."""
    selector = np.zeros((n_sources, len(reduced.value)))
    for link in links:
        selector[link.source, link.row] = 1
    return Varying(selector @ reduced.value, selector @ reduced.derivatives)
