"""How far a forecast lies from the data."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simeq.shared.results import Forecast


class Errors(NamedTuple):
    """An error is the actual value less the forecast. NaN stands for what does not exist."""

    n_periods: int
    mean_error: float
    mae: float
    rmse: float
    theil_u: float  # Theil (1966): beside the error of predicting no change from the period before
    theil_u1: float  # Theil (1958): between 0 and 1


def errors_of(forecast: Forecast) -> Iterator[tuple[str, Errors]]:
    """By variable. A scenario that departs from the data is not meant to fit them."""
    changes = np.diff(forecast.data, axis=0, prepend=np.nan)[-len(forecast.periods) :]
    for index, variable in enumerate(() if forecast.is_counterfactual else forecast.variables):
        known = np.isfinite(forecast.actual[:, index])
        if not known.any() or variable in forecast.held:
            continue
        actual, value, change = (each[known, index] for each in (forecast.actual, forecast.values.central, changes))
        errors, has_past = actual - value, np.isfinite(change)
        rmse = _ratio(np.linalg.norm(errors), np.sqrt(len(errors)))
        beside_changes = _ratio(np.linalg.norm(errors[has_past]), np.linalg.norm(change[has_past]))
        beside_levels = _ratio(np.linalg.norm(errors), np.linalg.norm(actual) + np.linalg.norm(value))
        mean, absolute = float(errors.mean()), float(np.abs(errors).mean())
        yield variable, Errors(len(errors), mean, absolute, rmse, beside_changes, beside_levels)


def _ratio(above: np.floating, below: np.floating) -> float:
    return float(above / below) if below else np.nan
