"""A measured number and the range that it must lie in."""

from dataclasses import dataclass
from math import inf, sqrt


@dataclass(frozen=True)
class Claim:
    design: str
    quantity: str
    measured: float
    low: float = -inf
    high: float = inf

    @property
    def holds(self) -> bool:
        return self.low <= self.measured <= self.high


def around(rate: float, draws: int) -> tuple[float, float]:
    """Simulation error: 3.3 standard errors, which one true claim in a thousand exceeds."""
    margin = 3.3 * sqrt(rate * (1 - rate) / draws)
    return rate - margin, rate + margin
