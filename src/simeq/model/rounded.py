"""How small a combination of the equations' residuals may be from the rounding of the data alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from simeq.model.equations import Model
from simeq.moments.algebra import lengths
from simeq.shared.arrays import Array

_COARSEST = 0.4  # beside the residuals; a left-hand side whose last digit is larger still is a dummy or a count
_MOST_FOR_SUM, _MOST_OTHERWISE = 0.3, 0.05  # of a combination of residuals of unit length


@dataclass(frozen=True)
class RoundedModel(Model):
    """A model that is bound to data, whose last digits are known."""

    rounding: Mapping[str, float] = field(default_factory=dict)  # by column: the root mean square of its error


def rounding_noise(model: Model, sizes: Array, axes: Array) -> Array:
    """For each row of `axes`: what rounding may leave of that combination of residuals of unit length."""
    rounding = model.rounding if isinstance(model, RoundedModel) else {}
    errors = np.array([rounding.get(equation.dependent.names[0], 0.0) for equation in model.equations])
    errors *= np.sqrt(model.sample.n_obs) / sizes
    errors[errors > _COARSEST] = 0
    weights = axes / sizes
    is_sum = np.abs(weights.sum(axis=1)) > 0.95 * np.abs(weights).sum(axis=1)
    return np.minimum(2 * lengths((axes * errors).T), np.where(is_sum, _MOST_FOR_SUM, _MOST_OTHERWISE))
