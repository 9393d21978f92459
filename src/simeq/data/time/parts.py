"""The year, quarter, month and weekday of a time."""

from datetime import date

import numpy as np

from simeq.data.categories.levels import coded
from simeq.data.source import Column
from simeq.data.time.periods import canonical, unit_of
from simeq.errors import SimeqError
from simeq.shared.arrays import Array

PARTS = ("year", "quarter", "month", "weekday")
_PER_YEAR = {"quarter": 4, "month": 12}


def part_of(column: Column, part: str, subject: str) -> Array:
    """`subject` is the column's name in messages."""
    times, codes = coded(column)
    found = np.full(len(times) + 1, np.nan)
    for code in np.unique(codes[codes >= 0]).tolist():
        time = times[code]
        spelling = canonical(time) if isinstance(time, str) else _spelt(float(time), part)
        if spelling is None or (number := _part(spelling, part)) is None:
            shown = f'"{time}"' if isinstance(time, str) else f"{time:.10g}"
            raise SimeqError(f"{part}({subject}): {shown} does not tell its {part}. {_advice(part, subject, time)}")
        found[code] = number
    return found[codes]


def _spelt(number: float, part: str) -> str | None:
    """19900131, 199001, 1990.01 for a month, 1947.3 for a quarter, or any fraction of a year for the year."""
    if 1000 <= number < 3000:
        place = number % 1 * (10 if part == "quarter" else 100)
        if part == "year":
            return f"{int(number)}-01"
        return canonical(f"{int(number)}:{round(place)}") if abs(place - round(place)) < 0.2 else None
    text = f"{number:.10g}"
    return canonical({6: f"{text[:4]}:{text[4:]}", 8: f"{text[:4]}-{text[4:6]}-{text[6:]}"}.get(len(text), ""))


def _part(spelling: str, part: str) -> int | None:
    unit = unit_of(spelling)
    if part == "year":
        return int(spelling[:4])
    if part == "weekday":
        return date.fromisoformat(spelling[:10]).isoweekday() if unit == "date" else None
    place = int(spelling[5:7])
    if spelling[4] == ":":  # it may be either, so the function says which
        return place if place <= _PER_YEAR[part] else None
    if unit in ("date", "month"):
        return place if part == "month" else (place + 2) // 3
    return place if unit == part else None


def _advice(part: str, subject: str, time: str | float) -> str:
    as_month = canonical(time) if isinstance(time, str) else _spelt(float(time), "month")
    if part == "quarter" and as_month and _part(as_month, "month"):
        return f"If these are months, write ceil(month({subject}) / 3)."
    if part in _PER_YEAR and not isinstance(time, str) and 1000 <= time < 3000:
        return f"For fractions of a year, write floor({_PER_YEAR[part]} * ({subject} % 1) + 0.1) + 1."
    return f"It needs dates such as 1990-01-31{'' if part == 'weekday' else f', or periods no longer than a {part}'}."
