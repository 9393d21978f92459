"""What a column is in a whole table, given what it is in each shard."""

from collections.abc import Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from simeq.data.source import ColumnInfo, Source
from simeq.errors import SimeqError, listed, suggestion

_IN_ANY_SHARD = ("is_single", "is_half", "is_typed_text", "is_text", "is_time", "has_offsets", "is_ordered")


def agreed(name: str, sources: Sequence[Source]) -> ColumnInfo:
    """A fault is raised, unless the column is typed text, which can still serve as labels."""
    by_kind: dict[str, tuple[str, ColumnInfo]] = {}
    for source in sources:
        if name not in source.columns:
            raise SimeqError(f'{source.name} has no column "{name}".{suggestion(name, source.columns)}')
        info = source.columns[name]
        if info.fault and not info.is_text:
            raise SimeqError(info.fault)
        by_kind.setdefault(info.kind, (source.name, info))
    infos = [source.columns[name] for source in sources]
    flags = {flag: any(getattr(info, flag) for info in infos) for flag in _IN_ANY_SHARD}
    fault = next((info.fault for info in infos if info.fault), "")
    if "number" in by_kind and "text" in by_kind:
        fault = fault or (
            f'column "{name}" holds numbers in {by_kind["number"][0]} and text in {by_kind["text"][0]}. '
            "Correct the file, or list the column under the dataset's `text` key if it holds labels."
        )
        if not flags["is_text"]:
            raise SimeqError(fault)
    whole = replace((by_kind.get("number") or by_kind.get("text") or by_kind["empty"])[1], fault=fault, **flags)  # type: ignore[arg-type]
    categories = [source.name for source in sources if source.columns[name].is_category]
    if not categories:
        return whole
    order, is_certain = one_order([info.order for info in infos if info.is_category])
    doubt = f'{listed(categories)} do not give the categories of "{name}" one order. Save each with all of them.'
    return replace(
        whole,
        order=order,
        order_fault=max(info.order_fault for info in infos) if is_certain else doubt,
        is_category=True,
        is_numeric_category=all(info.is_numeric_category for info in infos if info.kind != "empty"),
    )


def one_order(orders: Sequence[tuple[str, ...]]) -> tuple[tuple[str, ...], bool]:
    """An order of all the categories, and whether it is the only one that agrees with each of `orders`."""
    if len(set(orders)) == 1:
        return orders[0], True
    steps = dict.fromkeys(step for order in orders for step in pairwise(order))
    levels = dict.fromkeys(level for order in orders for level in order)
    sorter = TopologicalSorter[str](dict.fromkeys(levels, ()))
    for earlier, later in steps:
        sorter.add(later, earlier)
    try:
        order = tuple(sorter.static_order())
    except CycleError:
        return tuple(levels), False
    return order, all(step in steps for step in pairwise(order))
