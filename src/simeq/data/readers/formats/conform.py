"""Reads a column of new rows as the fitted column of its name was read, whatever its own type."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from simeq.data.categories.levels import as_text
from simeq.data.categories.meaning import meaning
from simeq.data.precision import at_precision
from simeq.data.readers.cells.buffers import from_strings
from simeq.data.readers.cells.convert import convert
from simeq.data.readers.cells.labels import merged
from simeq.data.readers.formats.series import FRAME, FrameColumn, read_series, uncategorised, unpacked
from simeq.data.source import Column, Labels, ReadOptions, View
from simeq.errors import SimeqError, listed


def conformed(name: str, series: Any, fitted: FrameColumn, options: ReadOptions) -> FrameColumn:
    info = fitted.info
    if info.kind == "empty" and not info.is_text:
        return read_series(name, series, options)
    series = uncategorised(unpacked(series))
    if series.isna().all():  # its type then says nothing
        series = pd.Series([None] * len(series), dtype=object)
    if fitted.zone is not None and series.dtype.kind == "M" and getattr(series.dt, "tz", None) is not None:
        series = series.dt.tz_convert(fitted.zone)
    new = read_series(name, series, _settled(options, fitted))

    @cache
    def labels() -> Labels:
        return _matched(name, read_series(name, series, replace(options, text=[name])), new.info.bits, fitted)

    views: dict[View, Callable[[], Column]] = {**new.views, "labels": labels}
    info = replace(info, has_offsets=info.has_offsets and new.info.has_offsets)
    if info.kind == "text" and not info.is_time and not info.fault:
        values = labels() if info.is_category else _reread(labels(), fitted, options)
        return FrameColumn(info, values, views)
    fault = info.fault or new.info.fault or _mismatch(name, new, fitted)
    if new.info.kind == "empty" and not info.fault:
        return FrameColumn(info, as_text(new.values) if info.is_time else new.values, views)  # type: ignore[arg-type]
    is_float = not info.is_text and not isinstance(new.values, Labels)
    bits = min(info.bits, new.info.bits) if is_float else 64
    info = replace(info, fault=fault, is_single=bits < 64, is_half=bits < 32)
    return FrameColumn(info, None if fault else new.values, views)


def _settled(options: ReadOptions, fitted: FrameColumn) -> ReadOptions:
    """With the marks of the fitted column, so that no cell's reading depends on the others."""
    options = replace(options, text=(), date_order=options.date_order or fitted.reading.date_order)  # type: ignore[arg-type]
    if options.decimal or options.thousands in (".", ","):
        return options
    if fitted.shows_decimal:
        return replace(options, decimal=fitted.reading.decimal)
    return replace(options, decimal=".", thousands=options.thousands or "")


def _mismatch(name: str, new: FrameColumn, fitted: FrameColumn) -> str:
    holds, held = ("dates" if c.info.is_time else "text" if c.info.kind == "text" else "numbers" for c in (new, fitted))
    if holds == held or new.info.kind == "empty":
        return ""
    example = (
        f' (such as "{new.values.values[0]}")' if isinstance(new.values, Labels) and len(new.values.values) else ""
    )
    return f'{FRAME}, column "{name}": it holds {holds}{example}, but held {held} when the model was fitted.'


def _typed(column: FrameColumn) -> Labels:
    values: Column | None = column.views["labels"]() if column.info.is_text else column.values
    if values is None:
        raise SimeqError(column.info.fault)
    return as_text(values)


def _matched(name: str, new: FrameColumn, bits: int, fitted: FrameColumn) -> Labels:
    """The new values under the fitted labels that they stand for. Any other is a new level."""
    labels = _typed(new)
    if new.holds_strings and fitted.holds_strings and not fitted.info.is_time:
        return labels
    known = _typed(fitted).values.tolist()
    reading, bits = fitted.reading, min(bits, fitted.label_bits)

    def sense(label: str, decimal: str) -> float | str:
        value = meaning(label, decimal, reading.date_order)
        return float(at_precision(np.array(value), bits)) if bits < 64 and isinstance(value, float) else value

    spellings = defaultdict(list)
    for label in known:
        spellings[sense(label, reading.decimal)].append(label)
    exact = set(known) if new.holds_strings or not fitted.holds_strings else set()

    def match(label: str) -> str:
        found = [label] if label in exact else spellings.get(sense(label, "."), [label])
        if len(found) > 1:
            raise SimeqError(
                f'{FRAME}, column "{name}": {label} may stand for any of the fitted labels '
                f"{listed(found)}. Give the column as text."
            )
        return found[0]

    return merged(labels.codes, [match(label) for label in labels.values])


def _reread(labels: Labels, fitted: FrameColumn, options: ReadOptions) -> Labels:
    """Without the spaces and the marks of missing values that the fitted column lost."""
    read = as_text(convert(from_strings(labels.values), fitted.reading, options.na))
    return Labels(np.append(read.codes, -1)[labels.codes], read.values)
