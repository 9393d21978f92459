"""What a shard's own moments take for granted, and only the whole dataset can confirm."""

import hashlib

import numpy as np

from simeq.data.table import Table
from simeq.data.time.clock import Clock
from simeq.study.spec import SampleSpec


def columns_read(spec: SampleSpec) -> list[str]:
    calendar = (spec.calendar.time, spec.calendar.panel) if spec.calendar and spec.lags else ()
    return sorted({name for tree in (*spec.trees, *filter(None, calendar)) for name, _ in tree.leaves})


def meanings(table: Table, spec: SampleSpec) -> str:
    """A digest of what the columns are taken to be, as far as that can change a shard's moments."""
    infos = [table.stored(name) for name in columns_read(spec)]
    kinds = [(info.kind, info.is_text, info.is_single, info.is_category, bool(info.fault)) for info in infos]
    # Only comparisons and arithmetic are rewritten by a column's labels and order.
    trees = [table.interpret(tree) for tree in spec.trees if any(node.kind == "call" for node in tree.walk())]
    return hashlib.sha256(ascii((kinds, trees)).encode()).hexdigest()


def lagged_rows(clock: Clock, first: int, last: int, lags: tuple[int, ...]) -> str:
    """A digest of the rows from `first` up to `last` whose lags all lie among those, and of where they lie."""
    earlier = np.array([clock.earlier(slice(first, last), lag) for lag in lags], np.int64) - first
    inside = ((earlier >= 0) & (earlier < last - first)).all(axis=0)
    return hashlib.sha256(np.where(inside, earlier, -1).tobytes()).hexdigest()
