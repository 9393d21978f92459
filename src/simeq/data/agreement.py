"""What a column is in a whole table, given what it is in each shard."""

from collections.abc import Sequence
from dataclasses import replace

from simeq.data.categories.order import one_order
from simeq.data.source import ColumnInfo, Source
from simeq.errors import SimeqError, listed, suggestion

_IN_ANY_SHARD = (
    "is_single", "is_half", "is_typed_text", "is_text", "is_time", "has_offsets", "is_ordered", "is_listed",
)  # fmt: skip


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
    label = next((info.label for info in infos if info.label), "")
    whole = replace(whole, label=label, value_labels=_value_labels(name, sources))
    categories = [source.name for source in sources if source.columns[name].is_category]
    if not categories:
        return whole
    order, is_certain = one_order([info.order for info in infos if info.is_category], whole.is_ordered)
    doubt = f'{listed(categories)} do not give the categories of "{name}" one order. Save each with all of them.'
    return replace(
        whole,
        order=order,
        order_fault=max(info.order_fault for info in infos) if is_certain else doubt,
        is_category=True,
        is_numeric_category=all(info.is_numeric_category for info in infos if info.kind != "empty"),
    )


def _value_labels(name: str, sources: Sequence[Source]) -> tuple[tuple[str, str], ...]:
    """Shards may each label some of the codes, but a code has one meaning, and a meaning keeps its code."""
    by_code: dict[str, tuple[str, str]] = {}
    by_label: dict[str, tuple[str, str]] = {}

    def plain(label: str) -> str:
        return " ".join(label.casefold().split())

    for source in sources:
        own = source.columns[name].value_labels
        codes = {(plain(label), code) for code, label in own}
        for code, label in own:
            is_new = code not in by_code
            known, other = by_code.setdefault(code, (label, source.name))
            clash = f'{code} is "{known}" in {other} and "{label}"' if plain(known) != plain(label) else ""
            first, other = by_label.setdefault(plain(label), (code, source.name))
            if is_new and (plain(label), first) not in codes:
                clash = f'"{label}" is {first} in {other} and {code}'
            if clash:
                raise SimeqError(
                    f'the value labels of column "{name}" differ: {clash} in {source.name}. Recode one of the files, '
                    "or list the column under the dataset's `numbers` if the codes mean the same in both."
                )
    return tuple((code, label) for code, (label, _) in by_code.items())
