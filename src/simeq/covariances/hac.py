"""Errors that are correlated over nearby periods, with Bartlett's weights (Newey and West, 1987)."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simeq.errors import SimeqError
from simeq.moments.passes.stream import RowBlock
from simeq.moments.passes.sums import Passes, RowFunction, add_up
from simeq.moments.passes.tasks import Meat, Parts, ScoreSums, Task, ask
from simeq.shared import limits
from simeq.shared.arrays import Array, Indices
from simeq.shared.parallel import map_in_order
from simeq.shared.settings import Covariance


def parse(arguments: Sequence[str]) -> dict[str, Any] | None:
    if not arguments:
        return {}
    if len(arguments) > 1 or not re.fullmatch("[0-9]{1,9}", arguments[0]):
        return None
    if int(arguments[0]) > limits.LAG:
        raise SimeqError(f"hac({arguments[0]}) has more lags than the limit of {limits.LAG:,}.")
    return {"lags": int(arguments[0])}


def meats(passes: Passes, covariance: Covariance, functions: Sequence[RowFunction]) -> list[Meat]:
    """Σₜ Σⱼ (1 − |j|/(L + 1)) sₜsₜ₋ⱼ′."""
    spool, most = passes.sorted_by(_clock, clock=True), covariance.lags or 0

    def work(item: tuple[RowBlock, int]) -> list[Array]:
        block, repeated = item
        pairs = _earlier_rows(block, repeated, most)
        matrices = []
        for function in functions:
            scores = function(block.values)
            weighted = scores / 2
            for lag, (now, before) in enumerate(pairs, start=1):
                weighted[:, now] += (1 - lag / (most + 1)) * scores[:, before]
            half = scores[:, repeated:] @ weighted[:, repeated:].T
            matrices.append(half + half.T)
        return matrices

    return [Meat(matrix) for matrix in add_up(map_in_order(work, spool.blocks(most)))]


def with_bandwidth(covariance: Covariance, first_scores: Callable[[], Parts], n_obs: int) -> Task[Covariance]:
    """Newey and West's (1994) choice for the Bartlett kernel, from the 2SLS moments.

    Their weighted sum of the moments is replaced by the trace over standardized ones, which depends on neither the
    order nor the units of the instruments.
    """
    if covariance.lags is not None:
        return covariance
    pilot = int(4 * (n_obs / 100) ** (2 / 9))
    traces = yield from ask(ScoreSums(first_scores(), _autocovariances, pilot))
    level, slope = 2 * traces.sum() - traces[0], 2 * np.arange(pilot + 1) @ traces
    lags = int(1.1447 * abs(slope / level) ** (2 / 3) * n_obs ** (1 / 3)) if level > 0 else pilot
    return replace(covariance, lags=min(lags, n_obs - 1))


def _autocovariances(passes: Passes, functions: Sequence[RowFunction], lags: Sequence[int]) -> list[Array]:
    """Σₜ sₜ′sₜ₋ⱼ, for j from 0 to each function's own number of lags."""
    spool = passes.sorted_by(_clock, clock=True)

    def work(item: tuple[RowBlock, int]) -> list[Array]:
        block, repeated = item
        own = slice(repeated, None)
        pairs = [(own, own), *_earlier_rows(block, repeated, max(lags))]
        return [
            np.array([np.einsum("it,it->", scores[:, now], scores[:, before]) for now, before in pairs[: most + 1]])
            for scores, most in zip((function(block.values) for function in functions), lags, strict=True)
        ]

    return add_up(map_in_order(work, spool.blocks(max(lags))))


def _earlier_rows(block: RowBlock, repeated: int, lags: int) -> list[tuple[Indices | slice, Indices | slice]]:
    """For each lag, the rows that have a row so many periods before them, and those rows."""
    clock = block.clock
    assert clock is not None
    rows = len(clock)
    if clock[-1] - clock[0] == rows - 1:
        firsts = [min(max(repeated, lag), rows) for lag in range(1, lags + 1)]
        return [(slice(n, rows), slice(max(n - lag, 0), max(rows - lag, 0))) for lag, n in enumerate(firsts, start=1)]
    pairs: list[tuple[Indices | slice, Indices | slice]] = []
    for lag in range(1, lags + 1):
        wanted = clock[repeated:] - lag
        before = np.searchsorted(clock, wanted)
        found = np.flatnonzero(clock[before] == wanted)
        pairs.append((found + repeated, before[found]))
    return pairs


def _clock(block: RowBlock) -> Indices:
    assert block.clock is not None
    return block.clock
