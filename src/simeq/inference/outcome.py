"""A test's value with its distribution, and the quantiles that invert one."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy import special

from simeq.errors import Unavailable

_MOST_STEPS = 100


@dataclass(frozen=True)
class Outcome:
    statistic: float
    distribution: str = ""
    df1: int | None = None
    df2: int | None = None
    p_value: float | None = None
    critical_value: float | None = None
    note: str = ""


@dataclass(frozen=True)
class EstimatorOutcome(Outcome):
    """Of a test that picks the estimator itself."""

    estimator: str = ""


def chi_squared(statistic: float, df: int) -> Outcome:
    statistic = max(float(statistic), 0.0)  # a difference of equal terms can round below zero
    return Outcome(statistic, "chi2", df, None, float(special.chdtrc(df, statistic)))


def fisher(statistic: float, df1: int, df2: int) -> Outcome:
    return Outcome(float(statistic), "F", df1, df2, float(special.fdtrc(df1, df2, statistic)))


def chi_squared_quantile(level: float, df: int) -> float:
    return float(special.chdtri(df, 1 - level))


def fisher_quantile(level: float, df1: int, df2: int) -> float:
    return float(special.fdtri(df1, df2, level))


def secant_root(function: Callable[[float], float], first: float, second: float) -> float:
    """The zero of a nearly linear function. Importing scipy.optimize would cost more than all of a model's tests."""
    before, now = function(first), function(second)
    for _ in range(_MOST_STEPS):
        if abs(now) < 1e-13 or abs(second - first) <= 1e-12 * abs(second):
            return second
        first, second = second, second - now * (second - first) / (now - before)
        before, now = now, function(second)
    raise Unavailable("the search for the critical value did not converge")
