"""What every table looks like once it is read, be it a file or a DataFrame."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, cast, get_args

from numpy.typing import NDArray

from simeq.shared.arrays import Array


@dataclass(frozen=True)
class ReadOptions:
    """The keys of a dataset that say how to read its files. None means: detect it."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header: int | None = None  # the row that holds the names, counted from 1
    rows: str | None = None  # the first and last rows of the table, counted from 1
    time: str | None = None  # the dataset's `time`, which may be a derived column
    date_order: Literal["dmy", "mdy"] | None = None
    na: Sequence[str] = ()  # further missing-value codes; "-999" also matches the number
    text: Sequence[str] = ()  # columns that hold labels, however much they look like numbers
    numbers: Sequence[str] = ()  # columns that hold numbers, whatever labels their values have


@dataclass(frozen=True)
class DecidedOptions(ReadOptions):
    """For a shard that is read again, because the whole dataset calls for other readings than its own."""

    readings: Mapping[str, Any] = field(default_factory=dict)  # a `Reading` by column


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
# Other readings of a column: its values as levels, its times' seconds ahead of UTC, and each row's precision.
View = Literal["labels", "offsets", "bits"]
_VIEW_MARK = "\x1f"


def view_key(name: str, view: View) -> str:
    """What a view is called in a batch."""
    return f"{name}{_VIEW_MARK}{view}"


def split_key(key: str) -> tuple[str, View | None]:
    name, mark, view = key.rpartition(_VIEW_MARK)
    return (name, cast(View, view)) if mark and view in get_args(View) else (key, None)


@dataclass(frozen=True)
class ColumnInfo:
    kind: Literal["number", "text", "empty"]  # an empty column reads as NaN
    label: str = ""
    fault: str = ""  # why the column cannot be used, except as the labels of `is_text`; raised only if a model does
    order: tuple[Any, ...] = ()  # the levels, where their order is not that of their text
    is_single: bool = False  # numbers that were stored in single precision, or less
    is_typed_text: bool = False  # numbers that a format with types stored as text
    is_half: bool = False  # less than single precision
    is_text: bool = False  # a format with types stored it as text, whatever that is read as
    is_time: bool = False
    has_offsets: bool = False  # times with a zone
    is_category: bool = False
    is_numeric_category: bool = False
    is_ordered: bool = False
    order_fault: str = ""  # why the order cannot be used to compare
    is_listed: bool = False  # under the dataset's `text`
    value_labels: tuple[tuple[str, str], ...] = ()  # codes, spelt as levels are, and what each stands for

    @property
    def bits(self) -> int:
        return 16 if self.is_half else 32 if self.is_single else 64

    @property
    def views(self) -> tuple[View, ...]:
        """Those that the source gives. The table makes the others."""
        offered: dict[View, bool] = {"labels": self.is_text, "offsets": self.has_offsets}
        return tuple(view for view, is_offered in offered.items() if is_offered)


class Source(Protocol):
    @property
    def name(self) -> str:
        """What a message calls it."""

    @property
    def n_rows(self) -> int: ...

    @property
    def columns(self) -> Mapping[str, ColumnInfo]: ...

    @property
    def warnings(self) -> Sequence[str]:
        """What its reader decided that changes the numbers of any model."""

    def batches(self, names: Sequence[str], rows: int) -> Iterator[tuple[int, Callable[[], Batch]]]:
        """The rows in order, at most `rows` at a time: each batch's length, and a loader that any thread may call.

        `names` may include the keys of the columns' views.
        """
