"""The columns of a DataFrame that a fit uses, safe from whatever is done to the frame afterwards."""

import zlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from simeq.data.arrow_stream import from_stream
from simeq.data.frame import PANDAS_LOCK, FrameSource
from simeq.data.table import Table
from simeq.errors import SimeqError
from simeq.shared.arrays import Array
from simeq.shared.parallel import map_in_order
from simeq.study.keys.dataset import TableKeys

_ALWAYS_COPIED = 1 << 26  # bytes
_LANES = 4093  # a prime, so that a change of order changes the sums


def as_pandas(data: object) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if not hasattr(data, "__arrow_c_stream__") or isinstance(data, pd.Series):
        raise SimeqError(
            f"the data must be a pandas DataFrame, not a {type(data).__name__}. A Polars DataFrame or an Arrow table "
            "also serves."
        )
    return from_stream(data)


def as_frame(data: object) -> pd.DataFrame:
    """New rows, which may also be a dict of columns."""
    if isinstance(data, pd.DataFrame) or hasattr(data, "__arrow_c_stream__"):
        return as_pandas(data)
    if not isinstance(data, Mapping):
        raise SimeqError(f"new data must be a DataFrame or a dict of columns, not a {type(data).__name__}.")
    try:
        return pd.DataFrame(data) if any(map(np.ndim, data.values())) else pd.DataFrame([data])
    except ValueError as error:
        raise SimeqError(f"the new data make no table: {error}.") from None


def table_of(frame: pd.DataFrame, keys: TableKeys, like: Table | None = None) -> Table:
    """New rows are read `like` the table that was fitted."""
    spellings = keys.model_dump(include={"decimal", "thousands", "date_order"})
    return Table([FrameSource(frame, keys.na, keys.text, like.sources[0] if like else None, **spellings)], like=like)


class Snapshot:
    """A copy, unless it would be large and free nothing.

    Then copy-on-write keeps edits through pandas away, and a checksum finds those made to the arrays beneath.
    """

    def __init__(self, frame: pd.DataFrame, names: Collection[str]) -> None:
        positions = [position for position, name in enumerate(frame.columns) if str(name) in names]
        columns = [frame.iloc[:, position] for position in positions]
        borrowed = _worth_borrowing(columns)
        kept = {i: column if i in borrowed else column.copy() for i, column in enumerate(columns)}
        with PANDAS_LOCK:
            self.frame = pd.DataFrame(kept, index=frame.index, copy=False).set_axis(frame.columns[positions], axis=1)
        arrays = [columns[i].to_numpy() for i in borrowed]
        self._checksums = dict(zip(borrowed, map_in_order(_checksum, arrays), strict=True))

    def require_unchanged(self) -> None:
        for position, checksum in self._checksums.items():
            if _checksum(self.frame.iloc[:, position].to_numpy()) != checksum:
                raise SimeqError(
                    f'the array behind column "{self.frame.columns[position]}" has changed since the fit. '
                    "Fit again, or give `fit` a copy of the frame."
                )


def _worth_borrowing(columns: list[pd.Series]) -> set[int]:
    """The columns of doubles whose memory holds no other column."""
    if int(pd.__version__.partition(".")[0]) < 3:
        return set()
    by_memory: dict[int, tuple[Any, list[int]]] = {}
    for position, column in enumerate(columns):
        if column.dtype == np.float64:
            root = column.to_numpy()
            while isinstance(root.base, np.ndarray):
                root = root.base
            by_memory.setdefault(id(root), (root, []))[1].append(position)
    size = 8 * len(columns[0]) if columns else 0
    chosen = {i for root, users in by_memory.values() if root.nbytes == size * len(users) for i in users}
    return chosen if size * len(chosen) > _ALWAYS_COPIED else set()


def _checksum(column: Array) -> int:
    """Several times faster than a CRC of the whole. A lane has an odd count, or changes of sign would cancel."""
    words = column.view(np.uint64)
    count = max(len(words) // _LANES - 1, 0) | 1 if len(words) >= _LANES else 0
    lanes = words[: count * _LANES].reshape(count, _LANES).sum(axis=0, dtype=np.uint64)
    return zlib.crc32(np.concatenate([lanes, words[count * _LANES :]]).data)
