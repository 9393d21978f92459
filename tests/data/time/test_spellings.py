"""Times as they are written, through a whole fit."""

import re

import numpy as np
import pandas as pd
import pytest

import simeq
from simeq.errors import SimeqError, SimeqWarning

N = 36
DATA = pd.DataFrame(np.random.default_rng(1).normal(size=(N, 2)), columns=["y", "x"])
MONTHS = [(1990 + at // 12, at % 12 + 1) for at in range(N)]
QUARTERS = [(1990 + at // 4, at % 4 + 1) for at in range(N)]
DAYS = pd.date_range("1990-12-20", periods=N)


def lagged(times, **keys):
    return simeq.fit(DATA.assign(t=times), "y ~ L(x)", time="t", **keys).params.tolist()


def spelt(pattern, periods, kind=str):
    return [kind(pattern.format(*period)) for period in periods]


@pytest.mark.parametrize(
    ("times", "frequency"),
    [
        *(
            (spelt(pattern, QUARTERS), None)
            for pattern in ("{}:{}", "{}:{:02}", "{}-T{}", "{}T{}", "{}K{}", "T{1} {0}")
        ),
        *((spelt(pattern, MONTHS), None) for pattern in ("{}:{}", "{}:{:02}")),
        ([f"{1990 + at // 2}-S{at % 2 + 1}" for at in range(N)], None),
        (spelt("{}:{}", QUARTERS), "quarter"),
        (spelt("{}.{:02}", MONTHS, float), "month"),
        (np.array(spelt("{}.{:02}", MONTHS, float), np.float32), "month"),
        (spelt("{}.{}", QUARTERS, float), "quarter"),
        (spelt("{}.{:02}", QUARTERS, float), "quarter"),
        ([year + 3 * quarter / 100 for year, quarter in QUARTERS], "quarter"),
        ([round(year + (month - 0.5) / 12, 3) for year, month in MONTHS], "month"),
    ],
)
def test_no_lag_is_lost_at_the_turn_of_a_year(times, frequency):
    assert lagged(times, frequency=frequency) == pytest.approx(lagged(range(N)))


def packed(dates):
    return dates.strftime("%Y%m%d").astype(int)


@pytest.mark.parametrize(
    ("times", "frequency"),
    [
        (spelt("{}.{:02}", MONTHS, float), None),
        (spelt("{}.{:02}", MONTHS, float), 0.01),
        (spelt("{}.{}", QUARTERS, float), None),
        (spelt("{}.{}", QUARTERS, float), 0.1),
        (1990 + np.arange(N) / 4, None),
        (1990 + np.arange(N) / 2, None),
        (np.round(1990 + np.arange(N) / 12, 3), None),
        (spelt("{}{:02}", MONTHS, int), None),
        (spelt("{}{:02}", QUARTERS, int), None),
        (spelt("{}{}", QUARTERS, int), None),
        *((packed(pd.date_range("1990-12-03", periods=N, freq=step)), None) for step in ("D", "B", "7D", "MS", "QS")),
        (DAYS, "weekday"),
    ],
)
def test_the_frequency_that_a_message_advises_is_right(times, frequency):
    with pytest.raises(SimeqError) as caught:
        lagged(times, frequency=frequency)
    advised = re.search(r"(?:such as|to) ([\w.]+)\.$", str(caught.value))[1]
    assert lagged(times, frequency=advised if advised.isalpha() else float(advised)) == pytest.approx(lagged(range(N)))


@pytest.mark.parametrize(
    ("times", "frequency", "advice", "following"),
    [
        (spelt("{}Q{}", QUARTERS), "month", "Remove that key", {}),
        (DAYS, "month", "Set a shorter `frequency`", {"frequency": "day"}),
        (DAYS, 1, "one of day,", {"frequency": "day"}),
        (range(5000, 5000 + N), "quarter", "set `frequency` to 1", {"frequency": 1}),
        (spelt("01/{1:02}/{0}", MONTHS), None, "`date_order` to dmy", {"date_order": "dmy"}),
    ],
)
def test_other_advice_works(times, frequency, advice, following):
    with pytest.raises(SimeqError, match=advice):
        lagged(times, frequency=frequency)
    assert lagged(times, **following) == pytest.approx(lagged(range(N)))


def equals(times, expression, expected):
    frame = DATA.assign(t=times, expected=expected)
    return simeq.fit(frame, "y ~ x", where=f"{expression} == expected").n_obs == N


@pytest.mark.parametrize("times", [DAYS, DAYS.strftime("%d %b %Y"), packed(DAYS), DAYS.tz_localize("Asia/Tokyo")])
def test_the_parts_of_a_date(times):
    parts = {"year": DAYS.year, "quarter": DAYS.quarter, "month": DAYS.month, "weekday": DAYS.day_of_week + 1}
    assert [part for part, expected in parts.items() if not equals(times, f"{part}(t)", expected)] == []


@pytest.mark.parametrize(
    ("part", "periods", "pattern", "kind"),
    [
        *(("quarter", QUARTERS, *each) for each in [("{}Q{}", str), ("{}:{}", str), ("{}.{}", float)]),
        *(("month", MONTHS, *each) for each in [("{}m{}", str), ("{}:{}", str), ("{}.{:02}", float), ("{}{:02}", int)]),
    ],
)
def test_the_parts_of_a_period(part, periods, pattern, kind):
    years, places = zip(*periods, strict=True)
    assert equals(spelt(pattern, periods, kind), "year(t)", years)
    assert equals(spelt(pattern, periods, kind), f"{part}(t)", places)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (spelt("{}.{:02}", MONTHS, float), [(month + 2) // 3 for _, month in MONTHS]),
        (spelt("{}:{}", MONTHS), [(month + 2) // 3 for _, month in MONTHS]),
        (1990 + np.arange(N) / 4, [quarter for _, quarter in QUARTERS]),
    ],
)
def test_a_part_that_is_not_told_has_advice(times, expected):
    with pytest.raises(SimeqError, match="does not tell its quarter") as caught:
        equals(times, "quarter(t)", expected)
    assert equals(times, re.search(r"write (.*)\.$", str(caught.value))[1], expected)


def test_parts_serve_as_categories_and_in_conditions():
    frame = DATA.assign(t=spelt("{}:{}", QUARTERS))
    assert len(simeq.fit(frame, "y ~ C(quarter(t)) + year(t)").params) == 5
    assert {simeq.fit(frame, "y ~ x", where=f't >= "{start}"').n_obs for start in ("1991:2", "1991Q2")} == {N - 5}


@pytest.mark.parametrize("times", [list(range(1990, 1990 + N)), spelt("{}Q{}", QUARTERS)])
def test_a_row_without_a_time_is_no_lag_and_has_none(times):
    frame = pd.concat([DATA.assign(t=times), pd.DataFrame({"y": [9.0], "x": [9.0], "t": ["Total"]})])
    with pytest.warns(SimeqWarning, match="1 row whose `time` is not a time"):
        assert simeq.fit(frame, "y ~ L(x)", time="t").params.tolist() == pytest.approx(lagged(range(N)))


@pytest.mark.parametrize("times", [list(range(1990, 1990 + N)), spelt("{}Q{}", QUARTERS), spelt("FY{}-{}", MONTHS)])
def test_without_lags_a_missing_time_stays_and_a_word_goes(times):
    frame = pd.concat([DATA.assign(t=[None, *times[1:]]), pd.DataFrame({"y": [9.0], "x": [9.0], "t": ["Total"]})])
    with pytest.warns(SimeqWarning, match="1 row whose `time` is not a time"):
        result = simeq.fit(frame, "y ~ x", time="t")
    assert result.params.tolist() == pytest.approx(simeq.fit(DATA, "y ~ x").params.tolist())
    assert len(result.predict(DATA)) == N
