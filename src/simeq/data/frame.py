"""A pandas DataFrame as a `Source`."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from simeq.data.evaluate import take
from simeq.data.readers.cells.spelling import spell_cell
from simeq.data.readers.formats.conform import conformed
from simeq.data.readers.formats.series import FRAME, FrameColumn, read_series
from simeq.data.readers.header import duplicate_fault
from simeq.data.source import Batch, Column, ColumnInfo, ReadOptions, Source, split_key
from simeq.errors import SimeqError

# pandas swaps the warning filters in places, and two threads doing so at once would leave them changed.
PANDAS_LOCK = threading.RLock()


class FrameSource:
    """Reads a column when it is first asked for, by the rules that hold for files, and never changes the frame."""

    name = FRAME
    warnings: Sequence[str] = ()

    def __init__(
        self,
        frame: pd.DataFrame,
        na: Sequence[Any] = (),
        text: Sequence[str] = (),
        like: Source | None = None,
        **marks: Any,
    ) -> None:
        """`marks` are the keys `decimal`, `thousands` and `date_order`, for numbers and dates that are held as text.

        Each column is read as the one of its name in `like` was, which is the source of a fitted frame.
        """
        assert like is None or isinstance(like, FrameSource)
        self.n_rows = len(frame)
        options = ReadOptions(na=[spell_cell(code) for code in na], text=text, **marks)
        self.columns: _Columns = _Columns(frame, options, like.columns if like else None)

    def batches(self, names: Sequence[str], rows: int) -> Iterator[tuple[int, Callable[[], Batch]]]:
        columns = {name: self.columns.data(name) for name in names}
        for start in range(0, self.n_rows, rows):
            yield min(rows, self.n_rows - start), partial(_cut, columns, slice(start, start + rows))


def _cut(columns: Batch, rows: slice) -> Batch:
    return {name: take(column, rows) for name, column in columns.items()}


class _Columns(Mapping[str, ColumnInfo]):
    def __init__(self, frame: pd.DataFrame, options: ReadOptions, like: "_Columns | None") -> None:
        self._frame, self._options, self._like = frame, options, like
        self._read: dict[str, FrameColumn] = {}
        places = defaultdict(list)  # the levels of the index follow the columns
        for position, name in enumerate(frame.columns):
            places[str(name)].append(position)
        taken = set(places)
        for position, name in enumerate(frame.index.names, frame.shape[1]):
            if name is not None and str(name) not in taken:
                places[str(name)].append(position)
        self._places = dict(places)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_read": {}}

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __getitem__(self, name: str) -> ColumnInfo:
        return self.column(name).info

    def column(self, name: str) -> FrameColumn:
        if name not in self._read:
            with PANDAS_LOCK:
                if name not in self._read:
                    self._read[name] = self._new_column(name)
        return self._read[name]

    def data(self, key: str) -> Column:
        name, view = split_key(key)
        column = self.column(name)
        if view:
            with PANDAS_LOCK:
                return column.views[view]()
        if column.values is None:
            raise SimeqError(column.info.fault)
        return column.values

    def _new_column(self, name: str) -> FrameColumn:
        position, *others = self._places[name]
        if others:
            return FrameColumn(ColumnInfo("number", fault=duplicate_fault(FRAME, name)))
        level = position - self._frame.shape[1]
        series = self._frame.iloc[:, position] if level < 0 else pd.Series(self._frame.index.get_level_values(level))
        if self._like is not None and name in self._like:
            return conformed(name, series, self._like.column(name), self._options)
        return read_series(name, series, self._options)
