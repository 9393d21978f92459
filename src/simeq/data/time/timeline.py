"""Places a table's rows on a line of whole steps of time."""

from dataclasses import dataclass, replace

import numpy as np

from simeq.data.categories.levels import Levels, coded, joined
from simeq.data.categories.meaning import number_in
from simeq.data.interpret import unwrapped, viewed
from simeq.data.readers.cells.spelling import MISSING
from simeq.data.source import Column
from simeq.data.table import Table
from simeq.data.time.periods import FREQUENCIES, canonical, ordinals, within_days
from simeq.data.time.strays import stray_rows
from simeq.errors import SimeqError
from simeq.shared.arrays import Array, Indices, Mask
from simeq.shared.tree import Node
from simeq.study.spec import Calendar


@dataclass(frozen=True)
class Timeline:
    times: Levels
    codes: Indices  # each row's position in `times`; -1 where it has none
    periods: Indices  # by time; one step earlier is 1 less
    step: str


def timeline(table: Table, calendar: Calendar, is_part: bool = False) -> Timeline:
    """`is_part` says that the table is one shard, which may show too little to judge the `frequency` by."""
    column, offsets = _read(table, calendar.time)
    if table.like is None:
        return _placed(column, offsets, calendar.frequency, is_part)
    known, known_offsets = _read(table.like, calendar.time)
    step = _placed(known, known_offsets, calendar.frequency).step
    # Among the fitted rows, numbers and weeks are read as they were in the fit, however few the new rows are.
    offsets = None if offsets is None or known_offsets is None else np.concatenate([known_offsets, offsets])
    both = _placed(joined([known, column]), offsets, calendar.frequency or (step if step in FREQUENCIES else None))
    if both.step != step:
        raise SimeqError(f"the new times do not fall on the steps of the fitted ones ({step}).")
    return replace(both, codes=both.codes[table.like.n_rows :])


def _read(table: Table, tree: Node) -> tuple[Column, Array | None]:
    """The local times, and their offsets from UTC if they have any."""
    if (strays := stray_rows(table, tree)) is not None:
        labels = table.whole(table.interpret(tree, "labels"))
        return _without_strays(labels, strays, table.locate(int(strays.argmax()))), None
    column, inner = table.whole(table.interpret(tree, "times")), unwrapped(tree)
    is_aware = inner.kind == "column" and table.stored(str(inner.value)).has_offsets
    return column, np.asarray(table.whole(viewed(tree, "offsets"))) if is_aware else None


def _without_strays(column: Column, strays: Mask, place: str) -> Column:
    from simeq.data.readers.cells.labels import merged

    labels, codes = coded(column)
    codes = np.where(strays, -1, codes)
    used = np.unique(codes[codes >= 0])
    texts = [str(label).strip() for label in labels[used]]
    numbers = [number_in(text) for text in texts]
    if all(number is not None or text in MISSING for text, number in zip(texts, numbers, strict=True)):
        by_code = np.full(len(labels) + 1, np.nan)
        by_code[used] = np.array(numbers, np.float64)
        return by_code[codes]
    orders = [o for o in ("dmy", "mdy") if all(text in MISSING or canonical(text, o) for text in texts)]
    if len(orders) > 1 and not all(text in MISSING or canonical(text) for text in texts):
        raise SimeqError(
            f"{place} has no time, and the other rows do not show whether the day or the month comes first. "
            "Remove the rows that have no time."
        )
    spelt: list[str | None] = [None] * len(labels)
    for code, text in zip(used.tolist(), texts, strict=True):
        spelt[code] = None if text in MISSING else canonical(text, orders[0] if orders else None) or text
    return merged(codes, spelt)


def _placed(column: Column, offsets: Array | None, frequency: str | float | None, is_part: bool = False) -> Timeline:
    times, codes = coded(column)
    if offsets is not None and frequency is None and np.isfinite(offsets[codes >= 0]).all():
        moments = times.astype("datetime64[us]")
        if len(np.unique(moments.astype("datetime64[D]"))) < len(moments):
            return _within_aware_days(times, codes, moments.astype(np.int64), offsets)
    periods, step = ordinals(times, frequency, is_part)
    return Timeline(times, codes, periods, step if len(times) else "")


def _within_aware_days(times: Levels, codes: Indices, local: Indices, offsets: Array) -> Timeline:
    """Steps go by the instant, unless the rows keep to the wall clock, as those at 6, 12 and 18 o'clock do."""
    rows = np.flatnonzero(codes >= 0)
    ticks = local[codes[rows]] - offsets[rows].astype(np.int64) * 1_000_000
    instants, first, places = np.unique(ticks, return_index=True, return_inverse=True)
    if len(instants) == len(local) and _regular_gap(local) > _regular_gap(instants):
        return Timeline(times, codes, *within_days(local))
    instant_codes = np.full(len(codes), -1)
    instant_codes[rows] = places
    return Timeline(times[codes[rows[first]]], instant_codes, *within_days(instants))


def _regular_gap(ticks: Indices) -> int:
    """The shortest gap if it divides all others, and else 0."""
    gaps = np.diff(ticks)
    return int(gaps.min()) if len(gaps) and not np.any(gaps % gaps.min()) else 0
