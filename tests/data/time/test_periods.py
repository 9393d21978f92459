from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simeq.data.time.periods import canonical, ordinals
from simeq.errors import SimeqError


@pytest.mark.parametrize(
    ("spelling", "texts"),
    [
        ("1990Q1", ["1990q1", "1990-Q1", "1990 Q1", "Q1 1990", " 1990Q1 "]),
        ("1990-01", ["1990m1", "1990M01", "1990-1", "1990/01", "Jan 1990", "1990 January", "01/1990"]),
        ("1990-01-31", ["1990/1/31", "31jan1990", "31-Jan-1990", "January 31, 1990", "1990-01-31T00:00:00Z"]),
        ("1990-01-31 13:05:00", ["1990-01-31T13:05", "1990-01-31 1:05 PM", "1990-01-31 13:05:00.000+01:00"]),
        ("1990W07", ["1990w7", "1990-W07"]),
        (None, ["1990", "1990.1", "1990Q5", "1990-13", "1990-02-30", "01/02/1990", "north 1990", "1990-01-31 25:00"]),
    ],
)
def test_one_spelling(spelling, texts):
    assert {canonical(text) for text in texts} == {spelling}


moments = st.datetimes(datetime(1000, 1, 1)) | st.dates().map(lambda day: datetime(day.year, day.month, day.day))


@settings(derandomize=True, database=None)
@given(st.lists(moments, min_size=2))
def test_text_order_is_time_order(times):
    spellings = [canonical(time.isoformat()) for time in sorted(times)]
    assert spellings == sorted(spellings)
    assert [datetime.fromisoformat(spelling) for spelling in spellings] == sorted(times)


def column(values):
    return np.array(values, object if isinstance(values[0], str) else np.float64)


@pytest.mark.parametrize(
    ("values", "frequency", "gaps", "step"),
    [
        ([1990, 1991, 1995], None, [1, 4], "1"),
        ([1990, 1995, 2005], None, [5, 10], "1"),
        ([1990, 1995, 2005], 5, [1, 2], "5"),
        ([1990.75, 1991, 1991.5], 0.25, [1, 2], "0.25"),
        ([1990.917, 1991, 1991.167], "month", [1, 2], "month"),
        ([199012, 199101, 199103], "month", [1, 2], "month"),
        ([19904, 19911], "quarter", [1], "quarter"),
        ([19900131, 19900201], "day", [1], "day"),
        (["1969Q4", "1970Q1", "1970Q3"], None, [1, 2], "quarter"),
        (["1990-12", "1991-01", "1991-03"], None, [1, 2], "month"),
        (["1990-10", "1991-01", "1991-07"], None, [1, 2], "quarter"),
        (["1990H2", "1991H1"], None, [1], "half-year"),
        (["1990W52", "1991W01"], None, [1], "week"),
        (["2020W52", "2020W53", "2021W01"], None, [1, 1], "week"),
        (["1990-07-01", "1991-07-01", "1993-07-01"], None, [1, 2], "year"),
        (["1990-03-31", "1990-06-30", "1990-12-31"], None, [1, 2], "quarter"),
        (["1990-01-30", "1990-02-28", "1990-03-30"], None, [1, 1], "month"),
        (["2021-01-29", "2021-02-26", "2021-03-31"], None, [1, 1], "month"),
        (["1969-12-28", "1970-01-04", "1970-01-18"], None, [1, 2], "week"),
        (["2021-01-07", "2021-01-08", "2021-01-11"], None, [1, 3], "day"),
        (["2021-01-07", "2021-01-08", "2021-01-11"], "weekday", [1, 1], "weekday"),
        (["1990-01-05", "1990-01-20", "1990-02-11"], "month", [0, 1], "month"),
        (["1990-01-01 23:00:00", "1990-01-02", "1990-01-02 02:00:00"], None, [1, 2], "hour"),
    ],
)
def test_one_period_is_one_step(values, frequency, gaps, step):
    found, name = ordinals(column(values), frequency)
    assert (np.diff(found).tolist(), name, found.dtype) == (gaps, step, np.int64)


@pytest.mark.parametrize(
    ("values", "frequency", "message"),
    [
        ([1990, 1990.25], None, "`frequency`"),
        ([1990, 1995, 1997], 5, "1995.0 and 1997.0"),
        ([1990, np.inf], None, "not a time"),
        ([199011, 199012, 199101], None, "may stand for 1990-11"),
        (["1990Q1", "spring"], None, '"spring" is not a time'),
        (["1990-01", "1990Q1"], None, "mixes"),
        (["1990Q1", "1990Q2"], "month", "does not fit"),
        (["1990-01-05", "1990-01-20", "1990-02-11"], None, "no regular step"),
        (["2021-01-08", "2021-01-09"], "weekday", "2021-01-09 falls on a weekend"),
        (["1990-01-01", "1990-01-02"], 2, "step for numbers"),
    ],
)
def test_times_without_a_clear_step_are_refused(values, frequency, message):
    with pytest.raises(SimeqError, match=message):
        ordinals(column(values), frequency)
