"""How numbers and missing values are written. The patterns suit both Python's engine and Arrow's."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np

from simeq.arrays import Array
from simeq.data.periods import canonical

MISSING = ("", ".", "NA", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "\\N")
# These could be labels, so they are missing only among numbers or dates.
MISSING_NUMBER = r"(?i)^(?:n\.?a\.?|n/a|-?nan|null|none|\.[a-z.]|\.\.\.|#(?:nv|n/d|n/b|null!))$"
FLAG = r"(?i)^(?:true|false)$"
SPACERS = " '’\u00a0\u202f\u2009"
_SIGN = "[-+−]?"
_EXPONENT = r"(?:[eE][-+−]?\d+)?"


def number_pattern(decimal: str, thousands: str | None = None) -> str:
    """Numbers with this decimal mark. Digits may be grouped in threes, or in India's lakhs."""
    other = "," if decimal == "." else "."
    marks = other + SPACERS if thousands is None else SPACERS if thousands == " " else thousands
    mark = "[" + "".join(f"\\{mark}" if mark in "\\]^-[" else mark for mark in marks) + "]"
    grouped = rf"|[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:,\d\d)+{mark}\d{{3}}" if marks else ""
    if decimal == ",":
        grouped = grouped.rpartition("|")[0]
    digits = rf"(?:(?:\d+{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}"
    return rf"^{_SIGN}(?:{digits}|(?i:inf|infinity))$"


_DIGITS = r"[-+−]?(?:\d[\d.,' ]*|[.,]\d+)"
_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹]|EUR|USD|GBP|CHF)[ \xa0]?"
# Amounts such as $1,200, 12%, (300) and 12.5*, which must not pass for labels.
DECORATED = (
    rf"^(?:[-(]?{_CURRENCY}\(?{_DIGITS}\)?|{_DIGITS}[ \xa0]?(?:%|{_CURRENCY}|\*+|-)|\({_DIGITS}\)"
    rf"|[–']{_DIGITS}|=\"{_DIGITS}\"|[-+]?\d*\.\d+ ?[A-Za-z]{{1,3}}|[-+]?\d*\.\d*[dD][-+]?\d+)$"
)


def code_numbers(na: Sequence[str]) -> list[float]:
    """The missing-value codes that are numbers."""
    numbers = []
    for code in na:
        with suppress(ValueError):
            numbers.append(float(code))
    # A code such as -99.9 is another number once it has been stored in single precision.
    return numbers + [float(np.float32(number)) for number in numbers if abs(number) < 1e6 and number % 1]


def without_codes(numbers: Array, na: Sequence[str]) -> Array:
    codes = code_numbers(na)
    return np.where(np.isin(numbers, codes), np.nan, numbers) if codes else numbers


def spell_cell(value: Any) -> str:
    """A typed value as a label: whole numbers have no point, and dates are canonical."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(int(value)) if abs(value) < 1e16 and value % 1 == 0 else str(value)
    if isinstance(value, date | np.datetime64):
        return canonical(str(value)) or str(value)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
