"""Finds the row that lies some periods before another, whatever the order of the rows."""

import numpy as np

from simeq.data.categories.levels import coded, level_name
from simeq.data.table import Table
from simeq.data.time.strays import stray_rows
from simeq.data.time.timeline import timeline
from simeq.errors import SimeqError, located
from simeq.shared import limits
from simeq.shared.arrays import Indices
from simeq.study.spec import Calendar

NO_TIME = -(2**62)


class Clock:
    """A whole number for each row, which is k less at the same unit's row k periods earlier."""

    def __init__(self, table: Table, calendar: Calendar, is_part: bool = False) -> None:
        if stray_rows(table, calendar.time) is None:
            table.interpret(calendar.time, "times")  # a fault in the column names its own place
        with located(f'time column "{calendar.time.value}"'):
            line = timeline(table, calendar, is_part)
        self.times, self.time_codes, self.step = line.times, line.codes, line.step
        periods = np.append(line.periods - line.periods.min(initial=2**62), 0)
        units, unit_codes = coded(
            table.whole(table.interpret(calendar.panel, "labels")) if calendar.panel else np.ones(1)
        )
        self.units = units
        # Units lie so far apart that no lag, and no HAC bandwidth, reaches from one to the next.
        self.stride = int(periods.max()) + max(limits.LAG, table.n_rows) + 2
        if self.stride * len(units) >= 2**62:
            raise SimeqError(
                f'time column "{calendar.time.value}" spans too many steps. Set the dataset\'s `frequency`.'
            )
        known = (self.time_codes >= 0) & (unit_codes >= 0)
        self.keys = np.where(known, unit_codes * self.stride + periods[self.time_codes], NO_TIME)
        self._order = np.argsort(self.keys, kind="stable")
        self._sorted = self.keys[self._order]
        for place in np.flatnonzero((self._sorted[1:] == self._sorted[:-1]) & (self._sorted[1:] != NO_TIME))[:1]:
            first, second = self._order[place : place + 2]
            unit = f" for {calendar.panel.value} {level_name(units[unit_codes[first]])}" if calendar.panel else ""
            if self.time_codes[first] != self.time_codes[second]:
                both = " and ".join(level_name(self.times[self.time_codes[row]]) for row in (first, second))
                raise SimeqError(
                    f'time column "{calendar.time.value}" has {both}{unit} in one {self.step} ({table.locate(first)} '
                    f"and {table.locate(second)}), so its lag is ambiguous. Set a shorter `frequency`, "
                    + ("or remove one." if unit else "or name the unit with the dataset's `panel` key.")
                )
            raise SimeqError(
                f'time column "{calendar.time.value}" has the period {level_name(self.times[self.time_codes[first]])} '
                f"twice{unit} ({table.locate(first)} and {table.locate(second)}), so its lag is ambiguous. "
                + (
                    "Remove the repeated row."
                    if unit
                    else "Remove one, or name the unit with the dataset's `panel` key."
                )
            )

    def earlier(self, rows: slice, lag: int) -> Indices:
        """Positions in the table; -1 where there is no such row."""
        keys = self.keys[rows]
        found = np.searchsorted(self._sorted, keys - lag).clip(max=len(self._sorted) - 1)
        return np.where((self._sorted[found] == keys - lag) & (keys != NO_TIME), self._order[found], -1)
