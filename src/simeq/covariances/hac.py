"""Errors that are correlated over nearby periods of one unit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from simeq.covariances import bartlett
from simeq.moments.passes.stream import RowBlock
from simeq.moments.passes.sums import Passes, RowFunction, add_up
from simeq.moments.passes.tasks import Meat, Parts, ScoreSums, Task, ask
from simeq.shared.arrays import Array
from simeq.shared.parallel import map_in_order
from simeq.shared.settings import Covariance


def meats(passes: Passes, covariance: Covariance, functions: Sequence[RowFunction]) -> list[Meat]:
    lags = [covariance.lags or 0] * len(functions)
    return [Meat(matrix) for matrix in _over_time(bartlett.weighted_sum, passes, functions, lags)]


def with_bandwidth(covariance: Covariance, first_scores: Callable[[], Parts], n_obs: int) -> Task[Covariance]:
    if covariance.lags is not None:
        return covariance
    traces = yield from ask(ScoreSums(first_scores(), _autocovariances, bartlett.pilot_lags(n_obs)))
    return replace(covariance, lags=bartlett.bandwidth(traces, n_obs))


def _autocovariances(passes: Passes, functions: Sequence[RowFunction], lags: Sequence[int]) -> list[Array]:
    return _over_time(bartlett.autocovariances, passes, functions, lags)


def _over_time(
    total: Callable[..., Array], passes: Passes, functions: Sequence[RowFunction], lags: Sequence[int]
) -> list[Array]:
    def work(item: tuple[RowBlock, int]) -> list[Array]:
        block, repeated = item
        return [total(f(block.values), block.clock, most, repeated) for f, most in zip(functions, lags, strict=True)]

    spool = passes.spool(clock="rows")
    return add_up(map_in_order(work, spool.blocks(spool.clock, max(lags))))
