"""A table that ends early names its later periods as the longer table does."""

import numpy as np
import pandas as pd
import pytest

from simeq.data.categories.levels import level_name
from simeq.data.time.naming import PeriodNames
from simeq.data.time.periods import canonical, ordinals, spell_moments
from simeq.errors import SimeqError

N = np.arange(70)


def dates(frequency, start="1990-01-01"):
    return spell_moments(pd.date_range(start, periods=len(N), freq=frequency).to_numpy())


def packed(frequency):
    return [float(text.replace("-", "")) for text in dates(frequency)]


CALENDARS = {
    "years": (1950.0 + N, None),
    "counts": (N - 5.0, None),
    "fifths": (1800.0 + 5 * N, 5),
    "quarters of a year": (1990 + N / 4, "quarter"),
    "a given step": (1990 + N / 4, 0.25),
    "twelfths": ((1990 + N / 12).round(6), "month"),
    "19901": ((1990 + N // 4) * 10.0 + N % 4 + 1, "quarter"),
    "199001": ((1990 + N // 12) * 100.0 + N % 12 + 1, "month"),
    "199003, 199006": ((1990 + N // 4) * 100.0 + 3 * (N % 4) + 3, "quarter"),
    "1990.1": (((1990 + N // 4) * 10 + N % 4 + 1) / 10, "quarter"),
    "1990.01": (((1990 + N // 12) * 100 + N % 12 + 1) / 100, "month"),
    "19900131": (packed("ME"), "month"),
    "19900102": (packed("B"), "weekday"),
    "1990Q1": ([f"{1990 + n // 4}Q{n % 4 + 1}" for n in N], None),
    "1990H1": ([f"{1990 + n // 2}H{n % 2 + 1}" for n in N], None),
    "1990-01": ([f"{1990 + n // 12}-{n % 12 + 1:02}" for n in N], None),
    "1990:1": ([canonical(f"{1990 + n // 4}:{n % 4 + 1}") for n in N], None),
    "1990:12": ([canonical(f"{1990 + n // 12}:{n % 12 + 1}") for n in N], None),
    "1990W01": ([f"{1990 + n // 52}W{n % 52 + 1:02}" for n in N], None),
    "2020W53": ([f"{day:%GW%V}" for day in pd.date_range("2020-10-05", periods=len(N), freq="7D")], None),
    **{name: (dates(name), None) for name in ("YS-JUL", "QS", "QE", "MS", "ME", "W", "D", "6h", "min")},
    "weekdays": (dates("B"), "weekday"),
}


def names_of(times, frequency=None):
    times = np.array(times, dtype=object if isinstance(times[0], str) else float)
    periods, step = ordinals(times, frequency)
    return PeriodNames(times, periods, step), int(periods[0])


@pytest.mark.parametrize("calendar", CALENDARS)
def test_later_periods_and_gaps(calendar):
    times, frequency = CALENDARS[calendar]
    names, first = names_of([*times[:20], *times[22:41]], frequency)
    expected = [level_name(time if isinstance(time, str) else float(time)) for time in times]
    assert [names.name(first + n) for n in N.tolist()] == expected
    assert [names.place(text) - first for text in expected] == N.tolist()


def test_a_period_may_be_spelt_otherwise_than_the_data_do():
    names, first = names_of(dates("QS"))
    assert {names.place(text) - first for text in ("1991Q2", "1991q2", "1991-05", "1991-06-30", "1991:2")} == {5}
    for text in ("1991", "1989Q4", "1991W02", "soon", "9000Q1"):
        with pytest.raises(SimeqError, match="is not one of the periods"):
            names.place(text)
    names, first = names_of(dates("YE"))
    assert names.place("1995") == first + 5
    names, first = names_of((1990 + N / 12).round(3), "month")
    assert names.place("1990.0833") == first + 1
