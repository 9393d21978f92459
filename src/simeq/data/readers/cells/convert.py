"""From a column's raw cells to numbers or labels, once it is known how to read them."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from simeq.data.precision import shortest
from simeq.data.readers.cells.buffers import from_numpy, from_strings, is_present, to_floats, to_numpy
from simeq.data.readers.cells.labels import encoded, merged, whole_labels
from simeq.data.readers.cells.reading import Reading
from simeq.data.readers.cells.spelling import code_numbers, spell_cell, without_codes
from simeq.data.source import Column, Labels, View
from simeq.data.time.periods import spell_count, spell_moments

_STRINGS = (pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary(), pa.binary_view())


def is_time(kind: pa.DataType) -> bool:
    return bool(pa.types.is_date(kind) or pa.types.is_timestamp(kind))


def is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_boolean(kind))


def float_bits(kind: pa.DataType) -> int:
    """The precision in which numbers of this type are stored."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return int(kind.bit_width) if pa.types.is_floating(kind) else 64


def is_string(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return kind in _STRINGS


def simplified(cells: pa.Array) -> pa.Array:
    """The cells without their packaging: every sort of text as strings, and decimals as numbers."""
    if isinstance(cells, pa.ExtensionArray):
        cells = cells.storage
    if pa.types.is_dictionary(cells.type):
        cells = simplified(cells.dictionary).take(cells.indices)
    kind = cells.type
    if pa.types.is_decimal(kind):
        # By way of text, which rounds correctly.
        return cells.cast(pa.string()).cast(pa.float64()) if kind.scale else cells.cast(pa.string())
    if kind in (*_STRINGS, pa.null()):
        return cells.cast(pa.string())
    return cells


def convert(cells: pa.Array, reading: Reading, na: Sequence[str]) -> Column:
    if reading.form == "empty":
        return np.full(len(cells), np.nan)
    cells = simplified(cells)
    if cells.type == pa.string():
        from simeq.data.readers.cells.strings import convert_strings

        return convert_strings(cells, reading, na)
    if reading.form == "number":
        return without_codes(to_floats(cells) + 1970 if reading.period else to_floats(cells), na)
    if reading.form == "whole":
        return whole_labels(cells.cast(pa.int64()), na)
    codes, distinct = encoded(cells)
    if reading.period == "d":
        return merged(codes, spell_moments(to_numpy(distinct, np.int64, 0).view("datetime64[D]")))
    if reading.period:
        return merged(codes, [spell_count(count, reading.period, 1970) for count in distinct.to_pylist()])
    if is_time(cells.type):
        return merged(codes, [None if text in na else text for text in spell_moments(_moments(distinct))])
    missing, bits = code_numbers(na), float_bits(cells.type)
    values = distinct.to_pylist()
    shown = shortest(to_floats(distinct), bits).tolist() if bits < 64 else values
    labels = [None if value in missing else spell_cell(each) or None for value, each in zip(values, shown, strict=True)]
    return merged(codes, labels)


def convert_view(cells: pa.Array, view: View, reading: Reading, na: Sequence[str]) -> Column:
    """One of the views that a source gives."""
    from simeq.data.readers.cells.strings import offsets_in, typed_labels

    cells = simplified(cells)
    if view == "labels":
        return typed_labels(cells, reading, na)
    if not pa.types.is_timestamp(cells.type):
        return offsets_in(cells) if cells.type == pa.string() else np.full(len(cells), np.nan)
    instants = to_numpy(cells, np.int64, 0).view(f"datetime64[{cells.type.unit}]")
    return np.where(is_present(cells), (_moments(cells) - instants) / np.timedelta64(1, "s"), np.nan)


def _moments(times: pa.Array) -> NDArray[np.datetime64]:
    if pa.types.is_date(times.type):
        times = times.cast(pa.timestamp("ms"))
    elif (zone := times.type.tz) and zone[0] in "+-":  # older versions of Arrow know only named zones
        offset = np.timedelta64(datetime.fromisoformat(f"2000-01-01T00:00{zone}").utcoffset()).astype("timedelta64[s]")
        return to_numpy(times, np.int64, 0).view(f"datetime64[{times.type.unit}]") + offset
    elif zone:
        import pyarrow.compute as pc

        times = pc.local_timestamp(times)
    return to_numpy(times, np.int64, 0).view(f"datetime64[{times.type.unit}]")


def to_stored(column: Column) -> pa.Array:
    if not isinstance(column, Labels):
        return from_numpy(column)
    values = from_strings(column.values) if column.values.dtype == object else from_numpy(column.values)
    return values.take(from_numpy(column.codes, column.codes >= 0))


def from_stored(cells: pa.Array) -> Column:
    if cells.type == pa.float64():
        return to_floats(cells)
    if cells.type == pa.int64():
        return whole_labels(cells, ())
    codes, distinct = encoded(cells)
    return Labels(codes, np.array(distinct.to_pylist(), object))
