"""One column of a DataFrame."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from simeq.data.readers.cells.buffers import from_objects, from_strings
from simeq.data.readers.cells.column_decision import category_info, column_info, decide
from simeq.data.readers.cells.column_survey import REPLACEMENT, Survey
from simeq.data.readers.cells.convert import convert, convert_view, float_bits, is_string
from simeq.data.readers.cells.labels import merged
from simeq.data.readers.cells.reading import Reading, Storage
from simeq.data.readers.cells.spelling import holds_text, spell_cell, without_codes
from simeq.data.readers.cells.strings import Cell
from simeq.data.source import Column, ColumnInfo, ReadOptions, View

FRAME = "the DataFrame"


@dataclass(frozen=True)
class FrameColumn:
    info: ColumnInfo
    values: Column | None = None  # unless it has a fault
    views: Mapping[View, Callable[[], Column]] = field(default_factory=dict)
    reading: Reading = field(default=Reading("number"))
    shows_decimal: bool = False  # whether its text settled the decimal mark
    holds_strings: bool = False
    zone: Any = None
    label_bits: int = 64  # of the floats that its labels spell


def read_series(name: str, series: Any, options: ReadOptions) -> FrameColumn:
    series = unpacked(series)
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _categories(name, series, options)
    if isinstance(dtype, np.dtype) and dtype.kind in "fbiu" and name not in options.text:
        values = series.to_numpy()
        if dtype.kind == "f" or not len(values) or max(-int(values.min()), int(values.max())) <= 2**53:
            numbers = without_codes(values.astype(np.float64, copy=False), options.na).view()
            numbers.flags.writeable = False
            storage = Storage(bits=8 * dtype.itemsize if dtype.kind == "f" else 64)
            return FrameColumn(column_info(Reading("number"), "", storage), numbers)

    cells, storage = _cells(series, name in options.text, options)
    survey = Survey(name, options)
    if cells is None:
        survey.unusable = str(dtype)
    else:
        survey.add(cells, range(1, len(cells) + 1))
    reading, fault = decide([survey], FRAME)[0]
    info = column_info(reading, fault, Storage() if survey.is_unreadable else storage)

    def view(which: View) -> Column:
        is_respelt = which == "labels" and dtype == np.dtype(object)
        return convert_view(_cells(series, True, options)[0] if is_respelt else cells, which, reading, options.na)

    return FrameColumn(
        info,
        None if fault else convert(cells, reading, options.na),
        {which: cache(partial(view, which)) for which in info.views},
        reading,
        bool(survey.count(Cell.POINT, Cell.COMMA, Cell.POINT_OR_GROUP, Cell.COMMA_OR_GROUP)),
        info.is_text,
        getattr(dtype, "tz", None) or getattr(getattr(dtype, "pyarrow_dtype", None), "tz", None),
        storage.bits,
    )


def unpacked(series: Any) -> Any:
    """A sparse column as a dense one, and Arrow's dictionary as a `Categorical`."""
    if isinstance(series.dtype, pd.SparseDtype):
        return pd.Series(np.asarray(series))
    if isinstance(getattr(series.dtype, "pyarrow_dtype", None), pa.DictionaryType):
        return pa.array(series).to_pandas()
    return series


def uncategorised(series: Any) -> Any:
    """The values of a `Categorical` in the type of its categories, which is nullable if they are whole numbers."""
    if not isinstance(series.dtype, pd.CategoricalDtype):
        return series
    categories = series.array.categories
    is_whole = isinstance(categories.dtype, np.dtype) and categories.dtype.kind in "biu"
    values = pd.array(categories.to_numpy()) if is_whole else categories.array
    return pd.Series(values.take(series.array.codes, allow_fill=True))


def _categories(name: str, series: Any, options: ReadOptions) -> FrameColumn:
    categories = series.array.categories
    spellings = [spell_cell(value) for value in _plain(categories)]
    labels = merged(series.array.codes, [None if text in options.na or not text else text for text in spellings])
    if any(REPLACEMENT in text for text in spellings):
        plain = read_series(name, uncategorised(series), options)
        if plain.info.fault and not plain.info.is_text:
            return plain
    info = category_info(tuple(labels.values), bool(series.dtype.ordered))
    bits = 8 * categories.dtype.itemsize if categories.dtype.kind == "f" else 64
    column = FrameColumn(info, labels, holds_strings=holds_text(list(categories), options.na), label_bits=bits)
    if getattr(categories.dtype, "tz", None) is None:
        return column
    times = read_series(name, uncategorised(series), replace(options, text=()))
    return replace(column, info=replace(info, has_offsets=times.info.has_offsets), views=times.views, zone=times.zone)


def _plain(index: Any) -> list[Any]:
    """The values, with each period as a year, a month, a quarter or else the day or time at which it starts."""
    if index.dtype.kind == "f":
        return list(index.to_numpy())  # NumPy's floats are spelt at their own precision
    if not isinstance(index.dtype, pd.PeriodDtype):
        return list(index)
    if index.freqstr[0] in "YAQ" or index.freqstr == "M":
        return [str(period) for period in index]
    return list(index.start_time)


def _cells(series: Any, as_text: bool, options: ReadOptions) -> tuple[Any, Storage]:
    """The column as an Arrow array, or None if Arrow has no type for it."""
    if isinstance(series.dtype, pd.PeriodDtype):
        codes, periods = pd.factorize(series)
        spellings = from_strings([spell_cell(value) for value in _plain(periods)])
        return spellings.take(pa.array(codes, mask=codes < 0)), Storage()
    if series.dtype == np.dtype(object):
        values = series.to_numpy(na_value=None, copy=True).tolist()
        types = set(map(type, values)) - {type(None)}
        if types in ({np.float32}, {np.float16}):
            return _cells(pd.Series(np.array(values, types.pop())), as_text, options)
        if types != {str}:
            return from_objects(values, as_text), Storage(is_text=holds_text(values, options.na))
    try:
        cells = pa.array(series, from_pandas=True)
    except (pa.ArrowException, TypeError, UnicodeError):
        return None, Storage()
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    return cells, Storage(is_string(cells.type), float_bits(cells.type))
