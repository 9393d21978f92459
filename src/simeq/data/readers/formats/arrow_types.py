"""What Arrow's types say of a column, be it in Parquet, in Feather or in memory."""

import json
from collections.abc import Iterable
from dataclasses import replace

import pyarrow as pa

from simeq.data.categories.order import in_natural_order, one_order
from simeq.data.readers.cells.convert import convert, float_bits, is_string
from simeq.data.readers.cells.reading import Reading, Storage
from simeq.data.source import Labels, ReadOptions

_PERIOD_UNITS = {"Y": "y", "A": "y", "Q": "q", "M": "m", "D": "d"}
_MOST_CATEGORIES = 50_000  # a longer dictionary without an order only saves space


def storage_of(field: pa.Field, categories: Iterable[pa.Array] | None, options: ReadOptions) -> Storage:
    """`categories` has those of each piece of the column, if it is a category."""
    plain = Storage(is_string(field.type), float_bits(field.type), is_fixed=True)
    if frequency := _period(field):
        unit = _PERIOD_UNITS.get(frequency)
        return replace(plain, period=unit, unusable="" if unit else f"period[{frequency}]")
    if categories is None:
        return plain
    is_ordered = getattr(field.type, "ordered", False)
    orders: dict[tuple[str, ...], None] = {}
    for values in categories:
        if len(values) > _MOST_CATEGORIES and not is_ordered:
            return plain
        try:
            values.validate(full=True)
            labels = convert(values, Reading("text", keeps_markers=True), options.na)
        except pa.ArrowException:
            return plain  # and the survey tells what is wrong
        assert isinstance(labels, Labels)
        orders[tuple(labels.values)] = None
    order, is_certain = one_order(list(orders), is_ordered)
    if not pa.types.is_dictionary(field.type) or has_no_order(field):
        order = in_natural_order(order)
    fault = f'the pieces of the file do not give the categories of "{field.name}" one order. Save it in one piece.'
    return replace(plain, order=order, is_ordered=is_ordered, order_fault="" if is_certain else fault)


def has_no_order(field: pa.Field) -> bool:
    """Polars lists the values of a `Categorical` as it has met them, and sorts them by their text."""
    return any(key.startswith(b"_PL_CATEGORICAL") for key in field.metadata or {})


def _period(field: pa.Field) -> str:
    """The frequency of pandas' periods, which are stored as counts. Arrow knows their type only if pandas is loaded."""
    entries = field.metadata or {}
    if getattr(field.type, "extension_name", "") == "pandas.period":
        return str(field.type.freq).partition("-")[0]
    if entries.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(entries[b"ARROW:extension:metadata"])["freq"]).partition("-")[0]
    return ""
