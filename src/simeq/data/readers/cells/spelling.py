"""How numbers and missing values are written. The patterns are for Arrow's engine, RE2."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np

from simeq.data.time.periods import canonical
from simeq.shared.arrays import Array

MISSING = ("", ".", "NA", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "\\N")
# These could be labels, so they are missing only among numbers or dates.
MISSING_NUMBER = r"(?i)^(?:n\.?a\.?|n/a|-?nan|null|none|\.[a-z.]|\.\.\.|#(?:nv|n/d|n/b|null!))$"
FLAG = r"(?i)^(?:true|false)$"
_SPACES = " \u00a0\u202f\u2009"
_APOSTROPHES = "'’"
_SIGN = "[-+−]?"


def number_pattern(decimal: str, thousands: str | None = None) -> str:
    """Numbers with this decimal mark. Digits may be grouped in threes, or in India's lakhs."""
    groupers = ["," if decimal == "." else ".", _SPACES, _APOSTROPHES]
    if thousands is not None:
        groupers = [next((marks for marks in groupers if thousands in marks), thousands)] if thousands else []
    forms = [rf"(?:\d+[{decimal}]?\d*|[{decimal}]\d+)(?:[eE]{_SIGN}\d+)?", "(?i:inf|infinity)"]
    for marks in groupers:
        groups = rf"[1-9]\d{{0,2}}(?:[{marks}]\d{{3}})+" + (r"|[1-9]\d?(?:,\d\d)+,\d{3}" if marks == "," else "")
        if marks != decimal:
            forms.append(rf"(?:{groups})(?:[{decimal}]\d*)?")
    return f"^{_SIGN}(?:{'|'.join(forms)})$"


_DIGITS = r"[-+−]?(?:\d[\d.,' ]*|[.,]\d+)"
_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹]|EUR|USD|GBP|CHF)[ \xa0]?"
# Amounts such as $1,200, 12%, (300) and 12.5*, which must not pass for labels.
DECORATED = (
    rf"^(?:[-(]?{_CURRENCY}\(?{_DIGITS}\)?|{_DIGITS}[ \xa0]?(?:%|{_CURRENCY}|\*+|-)|\({_DIGITS}\)"
    rf"|[–']{_DIGITS}|=\"{_DIGITS}\"|[-+]?\d*\.\d+ ?[A-Za-z]{{1,3}}|[-+]?\d*\.\d*[dD][-+]?\d+"
    r"|[-+－]?[０-９][０-９．，]*)$"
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


def holds_text(values: Sequence[Any], na: Sequence[str]) -> bool:
    """Whether cells of any types are a column of text. Marks of missing values among true numbers do not make one."""
    types = set(map(type, values)) - {type(None)}
    n_textual = sum(issubclass(each, str) for each in types)
    if n_textual in (0, len(types)):
        return bool(n_textual)
    texts = {value.strip() for value in values if isinstance(value, str)} - {*MISSING, *na}
    return any(not re.match(MISSING_NUMBER, text) for text in texts)


def spell_cell(value: Any) -> str:
    """A typed value as a label: whole numbers have no point, and dates are canonical."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        is_whole = float(value).is_integer() and -1e16 < float(value) < 1e16
        return "" if np.isnan(value) else str(int(value)) if is_whole else str(value)
    if isinstance(value, date | np.datetime64):
        return canonical(str(value)) or str(value)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
