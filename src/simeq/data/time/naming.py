"""Goes between a period's number and its name, also where the table has no row for it."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import cached_property, partial
from typing import Any

import numpy as np

from simeq.data.categories.levels import Levels, level_name
from simeq.data.categories.meaning import number_in
from simeq.data.time.periods import MONTHS_IN, canonical, spell_count, spell_moments, unit_of
from simeq.errors import SimeqError
from simeq.shared import limits
from simeq.shared.arrays import Indices

_Later = Callable[[Any, int], Any]  # the time so many steps after another
_CHECKED = 50  # of the last times, which a way of counting must give back


class PeriodNames:
    """`periods` rise, and `times` are theirs as the table has them: numbers, or text in the canonical spelling."""

    def __init__(self, times: Levels, periods: Indices, step: str) -> None:
        self._times, self._periods, self._step = times.tolist(), periods.tolist(), step
        self._are_texts, self._months = times.dtype == object, MONTHS_IN.get(step, 0)

    def time(self, period: int) -> Any:
        at = min(bisect_left(self._periods, period), len(self._periods) - 1)
        return (
            self._times[at] if self._periods[at] == period else self._later(self._times[at], period - self._periods[at])
        )

    def name(self, period: int) -> str:
        return level_name(self.time(period))

    def place(self, text: str) -> int:
        first, last = self._periods[0], self._periods[-1] + limits.PERIODS_AHEAD
        found = self._by_month(text) if self._are_texts and self._months else self._by_search(text, first, last)
        if found is None or not first <= found <= last:
            raise SimeqError(
                f'"{text}" is not one of the periods. They go from {self.name(first)} to {level_name(self._times[-1])} '
                f"in the data, and up to {limits.PERIODS_AHEAD:,} steps further. Write it like those."
            )
        return found

    def _by_month(self, text: str) -> int | None:
        """A quarter may be named as such, or by any month or day in it."""
        is_year = self._months == 12 and text.isascii() and text.isdigit()
        spelling = canonical(f"{text}-01" if is_year else text)
        if spelling is None or unit_of(spelling) == "week" or self._months_in(spelling) > self._months:
            return None
        return self._periods[-1] + self._month(spelling) // self._months - self._month(self._times[-1]) // self._months

    def _by_search(self, text: str, first: int, last: int) -> int | None:
        is_dated = not self._are_texts and self._step in (*MONTHS_IN, "day", "weekday", "week")
        spelling = canonical(text)
        wanted: Any = spelling if self._are_texts else number_in(text)
        if wanted is None and is_dated and spelling and len(spelling) == len("1990-01-31"):
            wanted = float(spelling.replace("-", ""))
        if wanted is None:
            return None
        # Fractions of a year are rounded in many ways.
        slack = 0.0 if self._are_texts else 0.02 * float(np.diff(self._times[-_CHECKED:]).min(initial=1))
        lowest = wanted if self._are_texts else wanted - slack
        known = bisect_left(self._times, lowest)
        if known < len(self._times) and self._is_near(self._times[known], wanted, slack):
            return int(self._periods[known])
        period = first + bisect_left(range(first, last), lowest, key=self.time)
        return period if self._is_near(self.time(period), wanted, slack) else None

    def _is_near(self, time: Any, wanted: Any, slack: float) -> bool:
        return bool(time == wanted if self._are_texts else abs(time - wanted) <= slack)

    @cached_property
    def _later(self) -> _Later:
        """The first way of counting that gives back the last times."""
        if self._are_texts:
            return self._later_text
        times, periods = self._times[-_CHECKED:], self._periods[-_CHECKED:]
        slack = 0.1 * float(np.diff(times).min(initial=1))
        for way in self._ways_of_numbers():
            if all(abs(way(times[-1], p - periods[-1]) - t) <= slack for t, p in zip(times, periods, strict=True)):
                return way
        if 1e7 < times[-1] < 1e8 and canonical(_with_hyphens(times[-1])):
            return lambda time, count: float(self._later_text(_with_hyphens(time), count).replace("-", ""))
        raise SimeqError(f"the periods beside {level_name(times[-1])} have no names. Add a row for each to the data.")

    def _ways_of_numbers(self) -> Iterator[_Later]:
        if spacing := self._months / 12 or number_in(self._step):
            yield (
                lambda time, count: time + count * int(spacing) if spacing % 1 == 0 else _in_steps(time, count, spacing)
            )
        for scale, base, per_year in (
            (1, 10, 4),
            (1, 100, 4),
            (1, 100, 12),
            (10, 10, 4),
            (100, 100, 4),
            (100, 100, 12),
        ):
            if stride := self._months * per_year // 12:
                yield partial(_packed, scale, base, per_year, stride)

    def _later_text(self, time: str, count: int) -> str:
        unit = unit_of(time)
        if unit == "date":
            return self._later_date(time, count)
        if unit == "week" and any(each[5:] == "53" for each in self._times):
            year, week, _ = (date.fromisocalendar(int(time[:4]), int(time[5:]), 1) + timedelta(7 * count)).isocalendar()
            return f"{year}W{week:02}"
        if unit == "week":
            return spell_count(int(time[5:]) - 1 + count, "w", int(time[:4]))
        year, month = divmod(self._month(time) + count * self._months, 12)
        return f"{year:04}{time[4]}{month // self._months_in(time) + 1:0{len(time) - 5}}"

    def _later_date(self, time: str, count: int) -> str:
        day = np.datetime64(time[:10], "D")
        if self._months:
            month = day.astype("datetime64[M]") + count * self._months
            start, end = month.astype("datetime64[D]"), (month + 1).astype("datetime64[D]") - 1
            are_ends = all(str(np.datetime64(str(each)[:10]) + 1)[8:] == "01" for each in self._last_days)
            return str(end if are_ends else min(start + int(time[8:10]) - 1, end))
        if self._step in ("day", "week", "weekday"):
            days = count * (7 if self._step == "week" else 1)
            return str(np.busday_offset(day, count) if self._step == "weekday" else day + days) + time[10:]
        seconds = {"hour": 3600, "minute": 60, "second": 1}.get(self._step) or float(self._step.split()[0])
        return spell_moments(np.array([time], "datetime64[us]") + round(count * seconds * 1e6))[0]

    @property
    def _last_days(self) -> list[str]:
        return [each if self._are_texts else _with_hyphens(each) for each in self._times[-4:]]

    def _months_in(self, spelling: str) -> int:
        """1990:02 is a month where some year has more than four of them, and else a step."""
        if spelling[4] != ":":
            return MONTHS_IN.get(unit_of(spelling), 1)
        return 1 if any(time[4] == ":" and time[5:] > "04" for time in self._times) else self._months

    def _month(self, spelling: str) -> int:
        return 12 * int(spelling[:4]) + (int(spelling[5:7]) - 1) * self._months_in(spelling)


def _in_steps(time: float, count: int, spacing: float) -> float:
    """On the grid of the steps, if the time is a rounded point of it."""
    steps = time / spacing
    return round((round(steps) if abs(steps - round(steps)) < 0.05 else steps) * spacing + count * spacing, 6)


def _packed(scale: int, base: int, per_year: int, stride: int, time: float, count: int) -> float:
    """As 19901, 199001 and 1990.01 go on."""
    year, part = divmod(round(time * scale), base)
    year, part = divmod(year * per_year + part - 1 + count * stride, per_year)
    return (year * base + part + 1) / scale


def _with_hyphens(number: float) -> str:
    text = f"{number:.0f}"
    return f"{text[:4]}-{text[4:6]}-{text[6:]}"
