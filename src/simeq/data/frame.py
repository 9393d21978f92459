"""A pandas DataFrame as a `Source`."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from simeq.data.readers.layout import duplicate_fault
from simeq.data.readers.spelling import holds_text, spell_cell, without_codes
from simeq.data.source import Batch, Column, ColumnInfo, Labels, ReadOptions
from simeq.errors import SimeqError


class FrameSource:
    """Reads a column when it is first asked for, by the rules that hold for files, and never changes the frame."""

    name = "the DataFrame"

    def __init__(self, frame: pd.DataFrame, na: Sequence[Any] = (), text: Sequence[str] = (), **marks: Any) -> None:
        """`marks` are the keys `decimal`, `thousands` and `date_order`, for numbers and dates that are held as text."""
        self.n_rows = len(frame)
        self.columns = _Columns(frame, ReadOptions(na=[spell_cell(code) for code in na], text=text, **marks))

    def batches(self, names: Sequence[str], rows: int) -> Iterator[tuple[int, Callable[[], Batch]]]:
        columns = {name: self.columns.data(name) for name in names}
        for start in range(0, self.n_rows, rows):
            yield min(rows, self.n_rows - start), partial(_cut, columns, slice(start, start + rows))


def _cut(columns: Batch, rows: slice) -> Batch:
    return {
        name: Labels(column.codes[rows], column.values) if isinstance(column, Labels) else column[rows]
        for name, column in columns.items()
    }


class _Columns(Mapping[str, ColumnInfo]):
    def __init__(self, frame: pd.DataFrame, options: ReadOptions) -> None:
        self._options = options
        self._read: dict[str, tuple[ColumnInfo, Column | None]] = {}
        getters: dict[str, list[Callable[[], Any]]] = defaultdict(list)
        for position, name in enumerate(frame.columns):
            getters[str(name)].append(partial(frame.iloc.__getitem__, (slice(None), position)))
        taken = set(getters)
        for level, name in enumerate(frame.index.names):
            if name is not None and str(name) not in taken:
                getters[str(name)].append(partial(frame.index.get_level_values, level))
        self._getters = dict(getters)

    def __iter__(self) -> Iterator[str]:
        return iter(self._getters)

    def __len__(self) -> int:
        return len(self._getters)

    def __contains__(self, name: object) -> bool:
        return name in self._getters

    def __getitem__(self, name: str) -> ColumnInfo:
        if name not in self._read:
            getter, *others = self._getters[name]
            if others:
                self._read[name] = ColumnInfo("number", fault=duplicate_fault(FrameSource.name, name)), None
            else:
                self._read[name] = _read(name, getter(), self._options)
        return self._read[name][0]

    def data(self, name: str) -> Column:
        fault = self[name].fault
        column = self._read[name][1]
        if column is None:
            raise SimeqError(fault)
        return column


def _read(name: str, series: Any, options: ReadOptions) -> tuple[ColumnInfo, Column | None]:
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _categories(series.array, options)
    if isinstance(dtype, np.dtype) and dtype.kind in "fbiu" and name not in options.text:
        values = series.to_numpy()
        if dtype.kind == "f" or not len(values) or max(-int(values.min()), int(values.max())) <= 2**53:
            numbers = without_codes(values.astype(np.float64, copy=False), options.na).view()
            numbers.flags.writeable = False
            size = dtype.itemsize if dtype.kind == "f" else 8
            return ColumnInfo("number", is_single=size < 8, is_half=size < 4), numbers

    from simeq.data.readers.convert import Storage, convert, float_bits, is_string
    from simeq.data.readers.survey import Survey
    from simeq.data.readers.verdict import column_info, decide

    cells = _cells(series, name in options.text)
    survey = Survey(name, options)
    if cells is None:
        survey.unusable = str(dtype)
    else:
        survey.add(cells, range(1, len(cells) + 1))
    reading, fault = decide([survey], FrameSource.name)[0]
    if dtype == object:
        storage = Storage(is_text=holds_text(series.to_numpy(na_value=None, copy=True).tolist(), options.na))
    else:
        is_typed = cells is not None and not isinstance(dtype, pd.PeriodDtype)
        storage = Storage(is_string(cells.type), float_bits(cells.type)) if is_typed else Storage()
    return column_info(reading, fault, storage), None if fault else convert(cells, reading, options.na)


def _categories(categorical: Any, options: ReadOptions) -> tuple[ColumnInfo, Column]:
    from simeq.data.readers.convert import merged

    spellings = [spell_cell(value) for value in _plain(categorical.categories)]
    labels = merged(categorical.codes, [None if text in options.na or not text else text for text in spellings])
    return ColumnInfo("text", order=tuple(labels.values)), labels


def _plain(index: Any) -> list[Any]:
    """The values, with each period as a year, a month, a quarter or else the day or time at which it starts."""
    if not isinstance(index.dtype, pd.PeriodDtype):
        return list(index)
    if index.freqstr[0] in "YAQ" or index.freqstr == "M":
        return [str(period) for period in index]
    return list(index.start_time)


def _cells(series: Any, as_text: bool) -> Any:
    """The column as an Arrow array, or None if Arrow has no type for it."""
    import pyarrow as pa

    from simeq.data.readers.buffers import from_objects, from_strings

    if isinstance(series.dtype, pd.PeriodDtype):
        codes, periods = pd.factorize(series)
        return from_strings([spell_cell(value) for value in _plain(periods)]).take(pa.array(codes, mask=codes < 0))
    if isinstance(series.dtype, pd.SparseDtype):
        series = pd.Series(np.asarray(series))
    if series.dtype == object and pd.api.types.infer_dtype(series) != "string":
        return from_objects(series.to_numpy(na_value=None, copy=True).tolist(), as_text)
    try:
        cells = pa.array(series, from_pandas=True)
    except (pa.ArrowException, TypeError, UnicodeError):
        return None
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
