"""Cells as positions among their distinct values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from simeq.data.readers.cells.buffers import to_numpy
from simeq.data.readers.cells.spelling import code_numbers, spell_cell
from simeq.data.source import Labels


def encoded(cells: pa.Array) -> tuple[NDArray[np.int32], pa.Array]:
    """Each cell's position among the distinct values (-1 for null), and those values in order of appearance."""
    dictionary = cells.dictionary_encode()
    return to_numpy(dictionary.indices, np.int32, -1), dictionary.dictionary


def merged(codes: NDArray[Any], values: Sequence[Any], dtype: Any = object) -> Labels:
    """Labels from `values` that may repeat, or be None for missing."""
    positions: dict[Any, int] = {}
    recoded = [-1 if value is None else positions.setdefault(value, len(positions)) for value in values]
    if len(positions) < len(values):
        codes = np.array([*recoded, -1], np.int32)[codes]
    return Labels(codes, np.array(list(positions), dtype))


def whole_labels(integers: pa.Array, na: Sequence[str]) -> Labels:
    codes, distinct = encoded(integers)
    if not na:
        return Labels(codes, to_numpy(distinct, np.int64, 0))
    missing = {*na, *(spell_cell(number) for number in code_numbers(na) if abs(number) < 2**53)}
    return merged(codes, [None if str(value) in missing else value for value in distinct.to_pylist()], np.int64)
