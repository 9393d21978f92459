"""Errors that are independent, with any variances (White, 1980)."""

from collections.abc import Callable, Iterable, Sequence

from simeq.moments.passes.sums import Passes, RowFunction, add_up, outer, totals
from simeq.moments.passes.tasks import Meat
from simeq.shared.settings import Covariance


def meats(passes: Passes, covariance: Covariance, functions: Sequence[RowFunction]) -> list[Meat]:
    """Σ sₜsₜ′."""
    return [Meat(total) for total in totals(passes.stream, [_squared(function) for function in functions])]


def merge_sums(parts: Callable[[], Iterable[Sequence[Meat]]]) -> list[Meat]:
    return [Meat(total) for total in add_up([meat.matrix for meat in part] for part in parts())]


def _squared(scores: RowFunction) -> RowFunction:
    """A function may know a shorter way."""
    return getattr(scores, "squared", lambda values: outer(scores(values)))
