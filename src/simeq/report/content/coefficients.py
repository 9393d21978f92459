"""Statistics, p-values and intervals that follow from an estimate and its standard error."""

import math
from collections.abc import Container, Iterator
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from simeq.shared.arrays import Array
from simeq.shared.results import Implied, ModelResult


class Inference(NamedTuple):
    """None stands for what does not exist."""

    estimate: float | None
    std_error: float | None = None
    statistic: float | None = None
    p_value: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None


class Coefficient(NamedTuple):
    estimator: str
    equation: str
    term: str
    inference: Inference


def infer(estimate: float, std_error: float, df: int | None, level: float) -> Inference:
    """Against Student's t, or the normal where `df` is None. A coefficient that a restriction fixes has no test."""
    if not math.isfinite(estimate):
        return Inference(None)
    if not math.isfinite(std_error):
        return Inference(estimate)
    if std_error == 0:
        return Inference(estimate, 0.0)
    statistic, margin = estimate / std_error, critical_value(level, df) * std_error
    return Inference(estimate, std_error, statistic, _p_value(statistic, df), estimate - margin, estimate + margin)


def coefficients(result: ModelResult, terms: Container[str] | None = None) -> Iterator[Coefficient]:
    """Of these terms, or of all."""
    level = result.description.level
    for estimate in result.estimates:
        numbers = zip(estimate.labels, estimate.values.tolist(), estimate.std_errors.tolist(), strict=True)
        for (equation, term), value, error in numbers:
            if terms is None or term in terms:
                inference = infer(value, error, estimate.df.get(equation), level)
                yield Coefficient(estimate.estimator, equation, term, inference)


def combinations(result: ModelResult) -> Iterator[Coefficient]:
    """Each under its name, in the first equation that it names."""
    for each in result.findings.combinations:
        inference = infer(each.value, each.std_error, each.df, result.description.level)
        yield Coefficient(each.estimator, each.equation, each.name, inference)


def long_run(implied: Implied) -> tuple[Array, Array] | None:
    """The multipliers and their standard errors. One that an identity makes zero comes as rounding, and is no test."""
    if implied.long_run is None:
        return None
    errors = np.full_like(implied.long_run, np.nan) if implied.long_run_errors is None else implied.long_run_errors
    is_zero = np.maximum(np.abs(implied.long_run), errors) < 1e-12 * np.abs(implied.multipliers).max(axis=0)
    return np.where(is_zero, 0.0, implied.long_run), np.where(is_zero, 0.0, errors)


@cache
def critical_value(level: float, df: int | None = None) -> float:
    tail = (1 - level) / 2
    if not df:
        return -NormalDist().inv_cdf(tail)
    from scipy.special import stdtrit  # slow to import, and most studies never need it

    return -float(stdtrit(df, tail))


def _p_value(statistic: float, df: int | None) -> float:
    if not df:
        return math.erfc(abs(statistic) / math.sqrt(2))
    from scipy.special import stdtr

    return 2 * float(stdtr(df, -abs(statistic)))
