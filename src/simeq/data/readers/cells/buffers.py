"""Between NumPy and Arrow by their buffers, because Arrow's own conversions import pandas."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from simeq.data.readers.cells.spelling import spell_cell
from simeq.shared.arrays import Array, Mask


def _bits(buffer: pa.Buffer, array: pa.Array) -> Mask:
    first, skip = divmod(array.offset, 8)
    bits = np.unpackbits(np.frombuffer(buffer, np.uint8)[first:], count=skip + len(array), bitorder="little")
    return bits[skip:].view(np.bool_)


def is_present(array: pa.Array) -> Mask:
    if array.null_count in (0, len(array)):
        return np.full(len(array), array.null_count == 0)
    return _bits(array.buffers()[0], array)


def to_mask(array: pa.Array) -> Mask:
    """A Boolean array, with False for null."""
    return _bits(array.buffers()[1], array) & is_present(array) if len(array) else np.zeros(0, np.bool_)


def to_numpy(array: pa.Array, dtype: Any, missing: float) -> NDArray[Any]:
    """An array whose values are of `dtype`. Without nulls it is not copied."""
    if array.null_count == len(array):
        return np.full(len(array), missing, dtype)
    values = np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * np.dtype(dtype).itemsize)
    return np.where(is_present(array), values, missing) if array.null_count else values


def to_floats(array: pa.Array) -> Array:
    if array.type != pa.float64():
        array = array.cast(pa.float64(), safe=False)
    return to_numpy(array, np.float64, np.nan)


def text_bytes(strings: pa.Array) -> NDArray[np.uint8]:
    """All the characters of a string array, end to end."""
    _, offsets, data = strings.buffers()
    if data is None or not len(strings):
        return np.zeros(0, np.uint8)
    ends = np.frombuffer(offsets, np.int32, len(strings) + 1, 4 * strings.offset)
    return np.frombuffer(data, np.uint8)[ends[0] : ends[-1]]


def _packed(mask: Mask) -> pa.Buffer:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))


def from_numpy(values: NDArray[Any], present: Mask | None = None) -> pa.Array:
    data = _packed(values) if values.dtype == np.bool_ else pa.py_buffer(np.ascontiguousarray(values))
    validity = None if present is None else _packed(present)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [validity, data])


def from_strings(texts: Sequence[str] | NDArray[Any]) -> pa.Array:
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers).cast(pa.string())


def only_where(strings: pa.Array, keep: Mask) -> pa.Array:
    """The strings, with null in the other places."""
    if keep.all():
        return strings
    present = np.concatenate([np.zeros(strings.offset, np.bool_), keep & is_present(strings)])
    buffers = [_packed(present), *strings.buffers()[1:]]
    return pa.Array.from_buffers(pa.string(), len(strings), buffers, offset=strings.offset)


def with_marks_swapped(strings: pa.Array) -> pa.Array:
    """Points for commas and commas for points."""
    validity, offsets, data = strings.buffers()
    if data is None:
        return strings
    buffers = [validity, offsets, pa.py_buffer(data.to_pybytes().translate(bytes.maketrans(b".,", b",.")))]
    return pa.Array.from_buffers(pa.string(), len(strings), buffers, offset=strings.offset)


def from_objects(values: Sequence[Any], as_labels: bool) -> pa.Array:
    """Cells of any types, with None for missing: as floats if all are, and otherwise as text."""
    if set(map(type, values)) <= {float, np.float64, type(None)}:
        return from_numpy(np.array(values, np.float64))
    return from_strings([spell_cell(value) if as_labels else _without_mark(value) for value in values])


def _without_mark(value: Any) -> str:
    """1.234 as 1234e-3, so that a true number neither depends on the decimal mark of the text around it nor sets it."""
    if isinstance(value, datetime) and value.tzinfo:
        return value.isoformat()
    text = spell_cell(value)
    if not isinstance(value, float | np.floating | Decimal) or "." not in text:
        return text
    sign, digits, exponent = Decimal(text).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
