"""Bartlett's weights over a series that may have gaps (Newey and West, 1987), and the choice of their bandwidth."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from simeq.errors import SimeqError
from simeq.shared import limits
from simeq.shared.arrays import Array, Indices

_Rows = Indices | slice


def parse(arguments: Sequence[str]) -> dict[str, Any] | None:
    if not arguments:
        return {}
    if len(arguments) > 1 or not re.fullmatch("[0-9]{1,9}", arguments[0]):
        return None
    if int(arguments[0]) > limits.LAG:
        raise SimeqError(f"{int(arguments[0]):,} lags are more than the limit of {limits.LAG:,}.")
    return {"lags": int(arguments[0])}


def weighted_sum(scores: Array, clock: Indices, lags: int, repeated: int = 0) -> Array:
    """Σₜ Σⱼ (1 − |j|/(L + 1)) sₜsₜ₋ⱼ′. The first `repeated` rows count only as earlier ones."""
    scores, clock, repeated = _with_gaps_filled(scores, clock, lags, repeated)
    weighted = scores / 2
    for lag, now, before in _pairs(clock, lags, repeated):
        weighted[:, now] += (1 - lag / (lags + 1)) * scores[:, before]
    half = scores[:, repeated:] @ weighted[:, repeated:].T
    return half + half.T


def autocovariances(scores: Array, clock: Indices, lags: int, repeated: int = 0) -> Array:
    """Σₜ sₜ′sₜ₋ⱼ, for j from 0 to `lags`."""
    traces = np.zeros(lags + 1)
    traces[0] = np.einsum("it,it->", scores[:, repeated:], scores[:, repeated:])
    for lag, now, before in _pairs(clock, lags, repeated):
        traces[lag] = np.einsum("it,it->", scores[:, now], scores[:, before])
    return traces


def pilot_lags(length: int) -> int:
    return int(4 * (length / 100) ** (2 / 9))


def bandwidth(traces: Array, length: int) -> int:
    """Newey and West's (1994) choice, from the autocovariances up to `pilot_lags`.

    Their weighted sum of the moments is replaced by the trace over standardized ones, which depends on neither the
    order nor the units of the instruments.
    """
    level, slope = 2 * traces.sum() - traces[0], 2 * np.arange(len(traces)) @ traces
    lags = int(1.1447 * abs(slope / level) ** (2 / 3) * length ** (1 / 3)) if level > 0 else len(traces) - 1
    return min(lags, length - 1)


def _with_gaps_filled(scores: Array, clock: Indices, lags: int, repeated: int) -> tuple[Array, Indices, int]:
    """Zeros in the gaps, where they are few: slices are many times faster than a search for each lag."""
    places = np.r_[0, np.cumsum(np.minimum(np.diff(clock), lags + 1))]
    if places[-1] == len(clock) - 1 or places[-1] > 2 * len(clock):
        return scores, places, repeated
    filled = np.zeros((len(scores), places[-1] + 1))
    filled[:, places] = scores
    return filled, np.arange(places[-1] + 1), int(places[repeated])


def _pairs(clock: Indices, lags: int, repeated: int) -> Iterator[tuple[int, _Rows, _Rows]]:
    """For each lag in turn, the rows that have a row so many periods before them, and those rows."""
    rows = len(clock)
    for lag in range(1, min(lags, int(clock[-1] - clock[0])) + 1):
        if clock[-1] - clock[0] == rows - 1:
            first = max(repeated, lag)
            yield lag, slice(first, rows), slice(first - lag, rows - lag)
        else:
            wanted = clock[repeated:] - lag
            before = np.searchsorted(clock, wanted)
            found = np.flatnonzero(clock[before] == wanted)
            yield lag, found + repeated, before[found]
