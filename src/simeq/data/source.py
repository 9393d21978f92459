"""What every table looks like once it is read, be it a file or a DataFrame."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from numpy.typing import NDArray

from simeq.arrays import Array


@dataclass(frozen=True)
class ReadOptions:
    """The keys of a dataset that say how to read its files. None means: detect it."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header: int | None = None  # the row that holds the names, counted from 1
    date_order: Literal["dmy", "mdy"] | None = None
    na: Sequence[str] = ()  # further missing-value codes; "-999" also matches the number
    text: Sequence[str] = ()  # columns that hold labels, however much they look like numbers


@dataclass(frozen=True)
class Labels:
    """A column as positions in `values`; -1 is missing.

    `values` are distinct, and need not all occur. They are strings (dtype object), or int64 for whole numbers
    that a float cannot hold. Dates and periods are strings in the spelling of `periods.canonical`.
    """

    codes: NDArray[Any]
    values: NDArray[Any]


# Numbers are float64 with NaN for a missing value; TRUE and FALSE are 1 and 0.
Column = Array | Labels
Batch = Mapping[str, Column]


@dataclass(frozen=True)
class ColumnInfo:
    kind: Literal["number", "text", "empty"]  # an empty column reads as NaN
    label: str = ""
    fault: str = ""  # why the column cannot be used; raised only if a model uses it
    order: tuple[Any, ...] = ()  # a DataFrame's categories, in their own order
    is_single: bool = False  # numbers that were stored in single precision, or less
    is_typed_text: bool = False  # numbers that a format with types stored as text
    is_half: bool = False  # less than single precision


class Source(Protocol):
    @property
    def name(self) -> str:
        """What a message calls it."""

    @property
    def n_rows(self) -> int: ...

    @property
    def columns(self) -> Mapping[str, ColumnInfo]: ...

    def batches(self, names: Sequence[str], rows: int) -> Iterator[tuple[int, Callable[[], Batch]]]:
        """The rows in order, at most `rows` at a time: each batch's length, and a loader that any thread may call."""
