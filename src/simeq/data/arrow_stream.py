"""A Polars frame, an Arrow table, or anything else with Arrow's stream interface, as a DataFrame."""

from typing import Any

import pandas as pd
import pyarrow as pa

from simeq.data.categories.order import in_natural_order
from simeq.data.frame import PANDAS_LOCK
from simeq.data.readers.formats.arrow_types import has_no_order
from simeq.errors import SimeqError


def from_stream(data: Any) -> pd.DataFrame:
    try:
        table = pa.RecordBatchReader.from_stream(data).read_all()
        for position, field in enumerate(table.schema):
            if (kind := _known_to_pandas(field.type)) != field.type:
                table = table.set_column(position, field.with_type(kind), table.column(position).cast(kind))
        with PANDAS_LOCK:
            frame = table.to_pandas(types_mapper=_dtype, split_blocks=True)
    except (pa.ArrowException, ValueError) as error:
        raise SimeqError(f"the {type(data).__name__} cannot be read as a table: {error}") from None
    for name in (field.name for field in table.schema if has_no_order(field)):
        frame[name] = frame[name].cat.reorder_categories(list(in_natural_order(frame[name].cat.categories)))
    return frame


def _known_to_pandas(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        return pa.dictionary(pa.int32(), _known_to_pandas(kind.value_type), kind.ordered)
    return {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}.get(kind, kind)


def _dtype(kind: pa.DataType) -> pd.ArrowDtype | None:
    """Arrow's own type where NumPy's would lose something, as with long integers beside a missing value."""
    tests = (pa.types.is_floating, pa.types.is_dictionary, pa.types.is_timestamp)
    return None if isinstance(kind, pa.ExtensionType) or any(test(kind) for test in tests) else pd.ArrowDtype(kind)
