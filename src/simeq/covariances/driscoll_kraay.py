"""Errors that are correlated across all units, and over nearby periods (Driscoll and Kraay, 1998)."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from simeq.covariances import bartlett
from simeq.errors import SimeqError
from simeq.moments.passes.groups import sums_by_key
from simeq.moments.passes.stream import RowBlock
from simeq.moments.passes.sums import Passes, RowFunction
from simeq.moments.passes.tasks import Meat, Parts, ScoreSums, Task, ask
from simeq.shared.arrays import Array, Indices
from simeq.shared.settings import Covariance


def meats(passes: Passes, covariance: Covariance, functions: Sequence[RowFunction]) -> list[Meat]:
    """The scores are summed by period, and those sums weighted as under `hac`."""
    periods, sums = _by_period(passes, functions)
    facts = {"n_periods": float(len(periods))}
    return [Meat(bartlett.weighted_sum(each, periods, covariance.lags or 0), facts=facts) for each in sums]


def with_bandwidth(covariance: Covariance, first_scores: Callable[[], Parts], n_obs: int) -> Task[Covariance]:
    if covariance.lags is not None:
        return covariance
    return replace(covariance, lags=(yield from ask(ScoreSums(first_scores(), _bandwidths))))


def _bandwidths(passes: Passes, functions: Sequence[RowFunction], options: Sequence[None]) -> list[int]:
    periods, sums = _by_period(passes, functions)
    pilot = bartlett.pilot_lags(len(periods))
    return [bartlett.bandwidth(bartlett.autocovariances(each, periods, pilot), len(periods)) for each in sums]


def _by_period(passes: Passes, functions: Sequence[RowFunction]) -> tuple[Indices, list[Array]]:
    periods, sums = sums_by_key(lambda work: passes.stream.map(work, clock="periods"), _period, functions)
    if len(periods) < 2:
        raise SimeqError("driscoll_kraay needs many periods, and the sample has one. Choose another covariance.")
    return periods, sums


def _period(block: RowBlock) -> Indices:
    assert block.clock is not None
    return block.clock
