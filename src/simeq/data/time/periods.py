"""Dates and periods: one spelling for each, and their places on a line of whole steps."""

import re
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simeq.errors import SimeqError
from simeq.shared.arrays import Indices

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, 9)}
_PER_YEAR = {"h": 2, "q": 4, "m": 12, "w": 53}
_SYNONYMS = {"t": "q", "k": "q", "s": "h"}  # trimestre, kvartal, semester
_CLOCK = (
    r"(?:[t :](?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<noon>[ap]m)? ?(?:z|utc|[+-]\d\d(?::?\d\d)?)?)?"
)
_SPELLINGS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)" + _CLOCK,
        r"(?P<year>\d{4})[-/:. ]?(?P<unit>[hqmwtks])(?P<part>\d\d?)",
        r"(?P<year>(?:1[5-9]|2[01])\d\d):(?P<place>0?[1-9]|1[0-2])",
        r"(?P<unit>[hqt])(?P<part>\d)[-/ ]?(?P<year>\d{4})",
        r"(?P<year>[12]\d{3})[-/](?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/](?P<year>[12]\d{3})",
        r"(?P<month>[a-z]{3,9})\.?[-/ ]?(?P<year>\d{4})",
        r"(?P<year>\d{4})[-/ ]?(?P<month>[a-z]{3,9})",
        r"(?P<day>\d\d?)\.?[-/ ]?(?P<month>[a-z]{3,9})[.,]?[-/ ]?(?P<year>\d{4})" + _CLOCK,
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})" + _CLOCK,
    )
]
_YEAR_LAST = {
    "dmy": re.compile(r"(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.](?P<year>\d{4})" + _CLOCK, re.ASCII),
    "mdy": re.compile(r"(?P<month>\d\d?)[-/.](?P<day>\d\d?)[-/.](?P<year>\d{4})" + _CLOCK, re.ASCII),
}
MONTHS_IN = {"year": 12, "half-year": 6, "quarter": 3, "month": 1}
FREQUENCIES = ("day", "weekday", "week", "month", "quarter", "year")
_SET_FREQUENCY = f"Set the dataset's `frequency` to one of {', '.join(FREQUENCIES)}."


@lru_cache(maxsize=1 << 16)
def canonical(text: str, date_order: str | None = None) -> str | None:
    """The spelling of a date or period whose text order is time order, or None if `text` is neither.

    A date such as 01/02/1990 counts only with a `date_order`. A time zone is dropped, which leaves the local time.
    """
    text = text.strip().lower()
    for spelling in [*_SPELLINGS, _YEAR_LAST[date_order]] if date_order else _SPELLINGS:
        if match := spelling.fullmatch(text):
            try:
                return _spell(match.groupdict())
            except (ValueError, KeyError):
                return None
    return None


def _spell(parts: dict[str, Any]) -> str:
    year = int(parts["year"])
    if "place" in parts:  # a quarter or a month, which only the whole column can tell
        return f"{year}:{int(parts['place']):02}"
    if unit := _SYNONYMS.get(parts.get("unit", ""), parts.get("unit")):
        if not 1 <= int(parts["part"]) <= _PER_YEAR[unit]:
            raise ValueError
        return _period(year, unit, int(parts["part"]))
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS[parts["month"]]
    day = date(year, month, int(parts.get("day", 1))).isoformat()
    if "day" not in parts:
        return day[:7]
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if hour > (12 if parts["noon"] else 23) or minute > 59 or second > 59:
        raise ValueError
    if parts["noon"]:
        hour = hour % 12 + 12 * (parts["noon"] == "pm")
    fraction = f".{parts['fraction'] or ''}".rstrip("0").rstrip(".")
    return f"{day} {hour:02}:{minute:02}:{second:02}{fraction}".removesuffix(" 00:00:00")


def _period(year: int, unit: str, part: int) -> str:
    return f"{year:04}" + {"h": f"H{part}", "q": f"Q{part}", "m": f"-{part:02}", "w": f"W{part:02}"}[unit]


def spell_count(count: int, unit: str, epoch: int) -> str:
    """The period that lies `count` units (h, q, m or Stata's w, 52 to a year) after the start of the year `epoch`."""
    years, part = divmod(count, 52 if unit == "w" else _PER_YEAR[unit])
    return _period(epoch + years, unit, part + 1)


def spell_moments(moments: NDArray[np.datetime64]) -> list[str]:
    """NumPy's dates and times in the canonical spelling."""
    texts = np.datetime_as_string(moments).tolist()
    trimmed = (text.rstrip("0").rstrip(".") if "." in text else text for text in texts)
    return [text.replace("T", " ").removesuffix(" 00:00:00") for text in trimmed]


def unit_of(spelling: str) -> str:
    """What a canonical spelling names: a date, week, month, quarter or half-year."""
    if len(spelling) >= len("1990-01-31"):
        return "date"
    return {"-": "month", ":": "month", "Q": "quarter", "H": "half-year", "W": "week"}[spelling[4]]


def ordinals(values: NDArray[Any], frequency: str | float | None, is_part: bool = False) -> tuple[Indices, str]:
    """Integers for the sorted, distinct `values` such that one period earlier is 1 less; and the period's name.

    Under a given `frequency`, dates that fall in one period share its integer. `is_part` says that there may be other
    values, such as 1990.25 beside 1990.
    """
    if isinstance(frequency, str) and frequency not in FREQUENCIES:
        raise SimeqError(f'"{frequency}" is no frequency. {_SET_FREQUENCY}')
    if len(values) == 0:
        return np.empty(0, np.int64), str(frequency or 1)
    if values.dtype.kind in "iuf":
        return _of_numbers(values, frequency, is_part)
    spellings = [canonical(value) or "" for value in values]
    if "" in spellings:
        raise SimeqError(
            f'"{values[spellings.index("")]}" is not a time. Write times as 1990, 1990Q1, 1990-01 or 1990-01-31.'
        )
    if frequency is not None and not isinstance(frequency, str):
        raise SimeqError(f"`frequency: {frequency:g}` is a step for numbers, but these are dates. {_SET_FREQUENCY}")
    spellings = _without_colons(spellings, frequency)
    examples = {unit_of(spelling): spelling for spelling in spellings}
    if len(examples) > 1:
        raise SimeqError(f"it mixes {' and '.join(examples.values())}. Write all times in one way.")
    if "date" in examples:
        return _of_dates(np.array(spellings, "datetime64[us]"), frequency)
    return _of_periods(spellings, frequency)


def _without_colons(spellings: list[str], frequency: str | None) -> list[str]:
    """1990:01 is a quarter where no year has more than four, unless `frequency` says month."""
    highest = max((int(spelling[5:]) for spelling in spellings if spelling[4] == ":"), default=0)
    unit = "m" if highest > 4 or frequency == "month" else "h" if highest == 2 and not frequency else "q"
    return [_period(int(each[:4]), unit, int(each[5:])) if each[4] == ":" else each for each in spellings]


def _after_point(values: NDArray[Any], frequency: str) -> list[str]:
    """The periods that numbers such as 1990.01 and 1947.3 stand for, if they all do. So 1990.1 is October."""
    readings = {"month": [(100, "m")], "quarter": [(10, "q"), (100, "q"), (100, "m")]}.get(frequency, [])
    for base, unit in readings if values[0] >= 1000 and values[-1] < 3000 else ():
        places = np.round(values % 1 * base)
        if np.all((np.abs(values % 1 - places / base) < 2e-4) & (places >= 1) & (places <= _PER_YEAR[unit])):
            return [_period(int(year), unit, int(place)) for year, place in zip(values, places, strict=True)]
    return []


def _refuse_after_point(values: NDArray[Any], step: float | None) -> None:
    """Counting by 0.01 would put a gap between 1990.12 and 1991.01, and silently lose that lag."""
    as_quarters = _after_point(values, "quarter")
    frequency = "quarter" if as_quarters and unit_of(as_quarters[0]) == "quarter" else "month"
    spellings = _after_point(values, frequency)
    if spellings and (step is None or (step <= 0.1 and int(values[0]) < int(values[-1]))):
        raise SimeqError(
            f"{values[0]} is not a whole number, and seems to stand for {spellings[0]}. "
            f"Set the dataset's `frequency` to {frequency}."
        )


def _of_numbers(values: NDArray[Any], frequency: str | float | None, is_part: bool) -> tuple[Indices, str]:
    if not np.all(np.abs(values) < 2.0**63):
        raise SimeqError(f"{values[np.argmax(np.abs(values))]} is not a time. Correct it, or list it under `na`.")
    fractional = values[values != np.round(values)] if values.dtype.kind == "f" else values[:0]
    if len(fractional) and not isinstance(frequency, str):
        _refuse_after_point(values, frequency)
    if len(fractional) and isinstance(frequency, str) and (periods := _after_point(values, frequency)):
        return _of_periods(periods, frequency)
    if frequency is not None and not isinstance(frequency, str):
        exact = len(fractional) == 0 and frequency == round(frequency)
        return _in_steps(values, frequency, 0 if exact else 0.1), f"{frequency:g}"
    if frequency and not len(fractional) and _counts_periods(values, frequency):
        return values.astype(np.int64), "1"
    may_be_years = bool(np.all(np.abs(values) < 10_000))
    if (len(fractional) or (is_part and may_be_years)) and frequency in ("month", "quarter"):
        return _in_steps(values, MONTHS_IN[frequency] / 12, 0.1), frequency
    if len(fractional):
        raise SimeqError(
            f"{fractional[0]} is not a whole number, so the length of a period is unknown. "
            f"Set the dataset's `frequency` to the step from one period to the next, such as {_usual_step(values)}."
        )
    whole = values.astype(np.int64)
    if frequency and (spellings := _unpacked(whole, frequency)):
        return ordinals(np.array(spellings, object), frequency)
    if frequency is None:
        _refuse_packed(whole)
    elif frequency != "year" or not may_be_years:
        raise SimeqError(
            f"`frequency: {frequency}` cannot apply, because not all of the numbers ({whole[0]} to {whole[-1]}) spell "
            f"a {frequency}. If they count periods, set `frequency` to 1. Otherwise write them as dates or periods, "
            "such as 19900131, 1990-01-31 or 1990Q1."
        )
    return whole, frequency or "1"


def _usual_step(values: NDArray[Any]) -> str:
    gap = float(np.diff(values).min()) if len(values) > 1 else 0.25
    return "month" if abs(12 * gap - 1) < 0.1 else f"{gap:.6g}"


def _counts_periods(whole: NDArray[Any], frequency: str) -> bool:
    """Whether small numbers are 1, 2, 3 …, as Stata's quarters are, and not 911, 912 … for the quarters of 1991."""
    base, per_year = {"quarter": (10, 4), "month": (100, 12), "week": (100, 53)}.get(frequency, (100, 31))
    may_be_packed = np.all((whole % base >= 1) & (whole % base <= per_year)) and whole[0] // base < whole[-1] // base
    return bool(whole[0] < 1000 and not may_be_packed)


def _refuse_packed(whole: Indices) -> None:
    """Counting by 1 would put a gap between 199012 and 199101, and silently lose that lag."""
    for frequency, per_year in (("quarter", 10), ("month", 100), ("day", 10_000)):
        is_in_range = 1800 * per_year < whole[0] and whole[-1] < 2200 * per_year
        if is_in_range and np.any(np.diff(whole) > 1) and (spellings := _unpacked(whole, frequency)):
            step = _packed_step(spellings)
            raise SimeqError(
                f"{whole[0]} may be a count of periods, or may stand for {(_unpacked(whole, step) or spellings)[0]}. "
                f"Set the dataset's `frequency` to 1 for a count, or else to the step, such as {step}."
            )


def _packed_step(spellings: list[str]) -> str:
    if unit_of(spellings[0]) == "month" and max(spelling[5:] for spelling in spellings) == "04":
        return "quarter"
    try:
        step = ordinals(np.array(spellings, object), None)[1]
    except SimeqError:
        return "week"
    is_trading = step == "day" and np.is_busday(np.array(spellings, "datetime64[D]")).all()
    return "weekday" if is_trading else step if step in FREQUENCIES else "quarter"


def _unpacked(whole: Indices, frequency: str) -> list[str]:
    """The times that numbers such as 19900131, 199001 and 19901 stand for, if they all do."""
    texts = [str(number) for number in whole.tolist()]
    if all(len(text) == 8 for text in texts):
        spellings = [canonical(f"{text[:4]}-{text[4:6]}-{text[6:]}") for text in texts]
    elif frequency in MONTHS_IN and all(len(text) == 6 for text in texts):
        quarters = frequency == "quarter" and bool(np.all(whole % 100 <= 4)) and bool(np.any(whole % 100 % 3 == 2))
        spellings = [canonical(f"{text[:4]}{'q' if quarters else 'm'}{text[4:]}") for text in texts]
    elif frequency == "quarter" and all(len(text) == 5 for text in texts):
        spellings = [canonical(f"{text[:4]}q{text[4:]}") for text in texts]
    else:
        return []
    return list(filter(None, spellings)) if all(spellings) else []


def _in_steps(values: NDArray[Any], step: float, tolerance: float) -> Indices:
    if not 0 < step < np.inf:
        raise SimeqError(f"`frequency` must be a positive step, not {step:g}.")
    # Gap by gap, so that a rounded step such as 0.0833 does not drift.
    gaps = np.diff(values) / step
    steps = np.round(gaps)
    off = np.abs(gaps - steps) > np.where(steps == 0, 1e-6 * tolerance, tolerance)
    if off.any():
        first = int(np.argmax(off))
        raise SimeqError(
            f"{values[first]} and {values[first + 1]} are not a whole number of steps of {step:g} apart. "
            "Check the dataset's `frequency`."
        )
    return np.concatenate([[0], np.cumsum(steps)]).astype(np.int64)


def _of_periods(spellings: list[str], frequency: str | None) -> tuple[Indices, str]:
    unit = unit_of(spellings[0])
    years = np.array([int(spelling[:4]) for spelling in spellings], np.int64)
    parts = np.array([int(spelling[5:]) - 1 for spelling in spellings], np.int64)
    if unit == "week" and frequency in (None, "week"):
        return _of_weeks(years, parts), "week"
    if unit == "week" or (frequency and MONTHS_IN.get(frequency, 0) < MONTHS_IN[unit]):
        raise SimeqError(f"{spellings[0]} is a {unit}, which does not fit `frequency: {frequency}`. Remove that key.")
    months = 12 * years + parts * MONTHS_IN[unit]
    step = frequency or (_longest_step(months) if len(months) > 1 else unit)
    return months // MONTHS_IN[step], step


def _of_weeks(years: Indices, weeks: Indices) -> Indices:
    """Stata's years have 52 weeks; a 53rd shows that the weeks are ISO 8601's."""
    if weeks.max() < 52:
        return 52 * years + weeks
    return np.array([date.fromisocalendar(year, 1, 1).toordinal() // 7 for year in years.tolist()], np.int64) + weeks


def _longest_step(months: Indices) -> str:
    return next(name for name, length in MONTHS_IN.items() if not np.any(np.diff(months) % length))


def _of_dates(moments: NDArray[np.datetime64], frequency: str | None) -> tuple[Indices, str]:
    days = moments.astype("datetime64[D]")
    if frequency is None and len(np.unique(days)) < len(days):
        return within_days(moments.astype(np.int64))
    step = frequency or _step_of(days)
    if step in MONTHS_IN:
        return days.astype("datetime64[M]").astype(np.int64) // MONTHS_IN[step], step
    if step == "week":
        return (days.astype(np.int64) + 3) // 7, step  # weeks start on Monday, and day 0 is a Thursday
    if step == "day":
        return days.astype(np.int64), step
    if not (working := np.is_busday(days)).all():
        raise SimeqError(f"{days[~working][0]} falls on a weekend, but `frequency` is weekday. Set it to day.")
    return np.busday_count(np.datetime64("1970-01-01"), days).astype(np.int64), step


def _step_of(days: NDArray[np.datetime64]) -> str:
    if len(days) == 1:
        return "day"
    months = days.astype("datetime64[M]")
    after_start = (days - months).astype(np.int64)
    before_end = (months + np.timedelta64(1, "M") - days).astype(np.int64) - 1
    same_day = np.all((after_start == after_start.max()) | (before_end == 0))
    # The first or last working day of a month may lie four days from its edge.
    if len(np.unique(months)) == len(days) and (same_day or after_start.max() <= 4 or before_end.max() <= 4):
        return _longest_step(months.astype(np.int64))
    gaps = np.diff(np.sort(days)).astype(np.int64)
    if not np.any(gaps % 7):
        return "week"
    if gaps.min() == 1:
        return "day"
    raise SimeqError(f"the dates ({days[0]}, {days[1]}, ...) follow no regular step. {_SET_FREQUENCY}")


def within_days(ticks: Indices) -> tuple[Indices, str]:
    """As `ordinals`, for times in microseconds."""
    gaps = np.diff(np.unique(ticks))
    if len(gaps) == 0 or np.any(gaps % gaps.min()):
        raise SimeqError(
            "the times of day follow no regular step. Number the periods in a column, and name it as `time`."
        )
    seconds = gaps.min() / 1e6
    return ticks // gaps.min(), {3600: "hour", 60: "minute", 1: "second"}.get(seconds, f"{seconds:g} seconds")
