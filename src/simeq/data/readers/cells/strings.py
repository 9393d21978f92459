"""What cells of text hold: numbers, dates, words or nothing."""

import re
from collections.abc import Sequence
from contextlib import suppress
from enum import IntEnum, auto
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simeq.data.categories.meaning import number_in
from simeq.data.readers.cells import spelling
from simeq.data.readers.cells.buffers import (
    from_numpy,
    from_strings,
    is_present,
    only_where,
    text_bytes,
    to_floats,
    to_mask,
    with_marks_swapped,
)
from simeq.data.readers.cells.labels import encoded, merged, whole_labels
from simeq.data.readers.cells.reading import Reading
from simeq.data.source import Column, Labels
from simeq.data.time.periods import canonical, unit_of
from simeq.shared.arrays import Array, Mask


class Cell(IntEnum):
    MISSING = auto()
    MISSING_NUMBER = auto()  # a label, if it stands among words
    PLAIN = auto()  # the same number whatever the decimal mark: 12, 1e5, TRUE
    POINT = auto()  # 1.5, 1,234.5
    COMMA = auto()  # 1,5
    POINT_OR_GROUP = auto()  # 1.234
    COMMA_OR_GROUP = auto()  # 1,234
    DECORATED = auto()
    DATE = auto()
    DAY_FIRST = auto()
    MONTH_FIRST = auto()
    EITHER_FIRST = auto()
    SHORT_YEAR = auto()
    WEEK = auto()
    MONTH = auto()
    QUARTER = auto()
    HALF_YEAR = auto()
    WORD = auto()


_PADDING = " \t\r\n\u00a0\u202f\u2009\u200b\ufeff\u3000"
# Most dates are canonical already, and this spares them Python. Leap days go the long way.
_CANONICAL_DATE = (
    r"^[12]\d{3}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)"
    r"(?: (?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d)?$"
)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_MAYBE_TIME = rf"(?i)^(?:\d{{4}}[-/:. hkmqstw]|\d\d?[-/.]\d|[hqt]\d|.{{0,5}}{_MONTH}).{{0,40}}$"
ZONED = r"(?i)\d:\d\d(?::[\d.,]+)? ?(?:[ap]m ?)?(?:z|utc|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)$"
_SHORT_YEAR = re.compile(rf"(?i)(?:\d\d?([-/.])\d\d?\1|(?:\d\d?[- ]?)?{_MONTH}[- ]?)\d\d(?: \d\d?:.*)?")


def matches(strings: pa.Array, pattern: str) -> Mask:
    return to_mask(pc.match_substring_regex(strings, pattern))


def trimmed(strings: pa.Array) -> pa.Array:
    return pc.utf8_trim(strings, _PADDING)


@cache
def _lookup(texts: tuple[str, ...]) -> pc.SetLookupOptions:
    return pc.SetLookupOptions(from_strings(texts))


def _is_in(strings: pa.Array, texts: Sequence[str]) -> Mask:
    return to_mask(pc.is_in(strings, options=_lookup(tuple(texts))))


def without_markers(strings: pa.Array, na: Sequence[str]) -> pa.Array:
    """The cells trimmed, with null for each mark of a missing value."""
    if (text_bytes(strings).view(np.int8) <= ord(" ")).any():  # which includes all bytes beyond ASCII
        strings = trimmed(strings)
    return only_where(strings, ~_is_in(strings, [*spelling.MISSING, *na]))


def plain_numbers(strings: pa.Array, decimal: str, na: Sequence[str]) -> Array | None:
    """The numbers, if every cell is missing or is written as programs write them, with this decimal mark."""
    # Codes such as -99,9 are matched only as text.
    numbers = None if any("," in code for code in na) else _cast(strings, decimal)
    if numbers is None:
        with suppress(pa.ArrowInvalid):  # bytes that are no text
            numbers = _cast(without_markers(strings, na), decimal)
    return None if numbers is None else spelling.without_codes(numbers, na)


def _cast(strings: pa.Array, decimal: str) -> Array | None:
    if decimal == ",":
        strings = with_marks_swapped(strings)
    try:
        if len(strings) > 1024:
            to_floats(strings.slice(0, 128))  # a cast that fails is slow, and does not stop at the first failure
        return to_floats(strings)
    except pa.ArrowInvalid:
        return None


def classify(strings: pa.Array, thousands: str | None) -> NDArray[np.int8]:
    """The `Cell` of each string that `without_markers` gave."""
    classes = np.where(is_present(strings), Cell.WORD, Cell.MISSING).astype(np.int8)
    point = matches(strings, spelling.number_pattern(".", thousands))
    comma = matches(strings, spelling.number_pattern(",", thousands))
    classes[point] = Cell.POINT
    classes[comma] = Cell.COMMA
    if (both := point & comma).any():
        classes[both] = Cell.PLAIN
        classes[both & to_mask(pc.match_substring(strings, "."))] = Cell.POINT_OR_GROUP
        classes[both & to_mask(pc.match_substring(strings, ","))] = Cell.COMMA_OR_GROUP
    for pattern, cell in (
        (spelling.MISSING_NUMBER, Cell.MISSING_NUMBER),
        (spelling.FLAG, Cell.PLAIN),
        (spelling.DECORATED, Cell.DECORATED),
        *((spelling.number_pattern(mark), Cell.DECORATED) for mark in ".," if thousands is not None),
        (_CANONICAL_DATE, Cell.DATE),
    ):
        if (words := classes == Cell.WORD).any():
            classes[words & matches(strings, pattern)] = cell
    if (words := classes == Cell.WORD).any():
        words &= matches(strings, _MAYBE_TIME)
        classes[words] = [_classify_time(text) for text in strings.filter(from_numpy(words)).to_pylist()]
    return classes


def _classify_time(text: str) -> Cell:
    if time := canonical(text):
        return Cell[unit_of(time).upper().replace("-", "_")]
    day_first, month_first = canonical(text, "dmy"), canonical(text, "mdy")
    if day_first and month_first:
        return Cell.DATE if day_first == month_first else Cell.EITHER_FIRST
    if day_first or month_first:
        return Cell.DAY_FIRST if day_first else Cell.MONTH_FIRST
    return Cell.SHORT_YEAR if _SHORT_YEAR.fullmatch(text) else Cell.WORD


def convert_strings(strings: pa.Array, reading: Reading, na: Sequence[str]) -> Column:
    """Raises ArrowInvalid if a cell does not fit a reading as numbers."""
    if reading.form == "number":
        numbers = plain_numbers(strings, reading.decimal, na)
        if numbers is None:
            numbers = spelling.without_codes(to_floats(_bare(strings, reading.decimal, na)), na)
        return numbers
    if reading.form == "whole":
        return whole_labels(pc.utf8_ltrim(_bare(strings, reading.decimal, na), "+").cast(pa.int64()), na)
    codes, distinct = encoded(strings)
    distinct = trimmed(distinct)
    missing = _is_in(distinct, ["", *na] if reading.keeps_markers else [*spelling.MISSING, *na])
    texts = only_where(distinct, ~missing).to_pylist()
    if reading.form == "time":
        for position in np.flatnonzero(~missing & ~matches(distinct, _CANONICAL_DATE)):
            texts[position] = canonical(texts[position], reading.date_order or "dmy")
        texts = [text and text.removesuffix(" 00:00:00") for text in texts]
    return merged(codes, texts)


def typed_labels(strings: pa.Array, reading: Reading, na: Sequence[str]) -> Labels:
    """Exactly as typed. Only blank cells and the codes of `na` are missing."""
    codes, distinct = encoded(strings)
    texts = only_where(distinct, ~_is_in(trimmed(distinct), ["", *na])).to_pylist()
    if reading.kind != "text" and (numbers := spelling.code_numbers(na)):
        texts = [None if text is None or number_in(text, reading.decimal) in numbers else text for text in texts]
    return merged(codes, texts)


def offsets_in(strings: pa.Array) -> Array:
    """The seconds by which each time is ahead of UTC, where it says so."""
    codes, distinct = encoded(strings)
    zones = pc.extract_regex(trimmed(distinct), ZONED).to_pylist()
    seconds = [
        60 * (60 * int(zone["hours"] or 0) + int(zone["minutes"] or 0)) * (-1 if zone["sign"] == "-" else 1)
        if zone
        else np.nan
        for zone in zones
    ]
    return np.array([*seconds, np.nan])[codes]


def _bare(strings: pa.Array, decimal: str, na: Sequence[str]) -> pa.Array:
    """Numbers as programs write them."""
    strings = without_markers(strings, na)
    strings = only_where(strings, ~matches(strings, spelling.MISSING_NUMBER))
    if matches(strings, rf"[^-+0-9eE{decimal}]").any():
        strings = pc.replace_substring(pc.utf8_lower(strings), "−", "-")
        strings = pc.replace_substring(pc.replace_substring(strings, "true", "1"), "false", "0")
        strings = pc.replace_substring_regex(strings, rf"[^-+0-9a-z{decimal}]", "")
    return strings if decimal == "." else pc.replace_substring(strings, ",", ".")
