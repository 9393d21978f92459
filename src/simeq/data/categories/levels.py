"""The distinct values of a column, and each row's position among them."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simeq.data.source import Column, Labels
from simeq.shared.arrays import Indices

Levels = NDArray[Any]  # sorted: float64, int64, or strings as objects
_DENSE = 1 << 22  # whole numbers within this range are looked up in a table


def distinct(column: Column) -> Levels:
    if isinstance(column, Labels):
        codes = np.unique(column.codes)
        return column.values[codes[codes >= 0]]
    return np.unique(column[np.isfinite(column)]) + 0.0


class Collector:
    """The union of many batches' values, in memory that grows with the distinct ones alone."""

    def __init__(self, parts: Iterable[Levels] = ()) -> None:
        self._parts: list[Levels] = list(parts)
        self._waiting = 0

    def add(self, values: Levels) -> None:
        self._parts.append(values)
        self._waiting += len(values)
        if self._waiting > max(1 << 21, 2 * len(self._parts[0])):
            self.levels()

    def levels(self) -> Levels:
        parts = [part for part in self._parts if len(part)] or self._parts[:1] or [np.zeros(0)]
        if any(part.dtype == object for part in parts):  # labels may be text in one shard and numbers in another
            merged = np.array(sorted(set().union(*map(level_names, parts))), dtype=object)
        elif any(part.dtype.kind == "i" for part in parts) and not any((part % 1).any() for part in parts):
            merged = np.unique(np.concatenate([part.astype(np.int64) for part in parts]))
        else:
            merged = np.unique(np.concatenate(parts))
        self._parts, self._waiting = [merged], 0
        return merged


class Coder:
    """Gives each value its position among `levels`, and -1 if it is missing or not among them."""

    def __init__(self, levels: Levels) -> None:
        self.levels = levels
        self._positions = {value: i for i, value in enumerate(levels)} if levels.dtype == object else {}
        self._last: tuple[Levels, Indices] | None = None  # a DataFrame's batches all share their values
        self._table: Indices | None = None
        if len(levels) and levels.dtype == float and levels[-1] - levels[0] < _DENSE and not (levels % 1).any():
            self._table = np.zeros(int(levels[-1] - levels[0]) + 1, dtype=np.int64)
            self._table[(levels - levels[0]).astype(np.int64)] = np.arange(len(levels))

    def __call__(self, column: Column) -> Indices:
        if not isinstance(column, Labels):
            return self(as_text(column)) if self.levels.dtype == object else self.positions(column)
        last = self._last
        if last is None or last[0] is not column.values:
            last = self._last = (column.values, np.append(self.positions(column.values), -1))
        return last[1][column.codes]

    def positions(self, values: Levels) -> Indices:
        if object in (values.dtype, self.levels.dtype) or not len(self.levels):
            places = self._positions or {name: i for i, name in enumerate(level_names(self.levels))}
            return np.fromiter(map(places.get, level_names(values), repeat(-1)), np.int64, len(values))
        with np.errstate(invalid="ignore"):
            if self._table is not None:
                found = self._table.take((values - self.levels[0]).astype(np.int64), mode="clip")
            else:
                found = np.searchsorted(self.levels, values.astype(self.levels.dtype, copy=False))
                found = found.clip(max=len(self.levels) - 1)
        return np.where(self.levels[found] == values, found, -1)


def coded(column: Column) -> tuple[Levels, Indices]:
    """The levels that occur, and each row's position among them."""
    levels = Collector([distinct(column)]).levels()
    return levels, Coder(levels)(column)


def joined(parts: Sequence[Column]) -> Column:
    """The parts end to end."""
    if not any(isinstance(part, Labels) for part in parts):
        return np.concatenate([np.zeros(0), *parts])
    values = (part.values if isinstance(part, Labels) else part[np.isfinite(part)] for part in parts)
    coder = Coder(Collector({id(each): each for each in values}.values()).levels())
    return Labels(np.concatenate([coder(part) for part in parts]), coder.levels)


def as_text(column: Column) -> Labels:
    """With numbers under their names as levels."""
    if isinstance(column, Labels):
        return Labels(column.codes, level_names(column.values))
    levels, codes = coded(column)
    return Labels(codes, level_names(levels))


def level_name(level: Any) -> str:
    if isinstance(level, float):
        return str(int(level)) if level.is_integer() and abs(level) < 1e16 else repr(float(level))
    return str(level)


def level_names(levels: Levels) -> Levels:
    if levels.dtype == object:
        return levels
    if levels.dtype.kind == "f" and not ((np.abs(levels) < 1e16) & (levels == np.round(levels))).all():
        return np.array([level_name(level) for level in levels.tolist()], dtype=object)
    return np.array(list(map(str, levels.astype(np.int64).tolist())), dtype=object)
