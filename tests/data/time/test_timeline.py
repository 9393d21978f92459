import numpy as np
import pandas as pd
import pytest
from typed_tables import table_of, values

from simeq.data.time.clock import Clock
from simeq.errors import SimeqError
from simeq.shared.tree import Node
from simeq.study.spec import Calendar


def lags(folder, form, times, frequency=None):
    rows = pd.DataFrame({"t": times, "x": range(len(times))})
    return values(table_of(folder, form, rows[:5], rows[5:]), "L(x)", frequency=frequency)


@pytest.mark.parametrize("form", ["frame", "parquet", "csv"])
@pytest.mark.parametrize("start", ["2021-10-30 22:00", "2021-03-27 22:00"])
@pytest.mark.parametrize("step", ["30min", "h", "2h", "D"])
def test_aware_times_step_across_a_clock_change(tmp_path, form, start, step):
    times = pd.date_range(start, periods=12, freq=step, tz="Europe/Berlin")
    assert lags(tmp_path, form, times) == [None, *range(11)]


@pytest.mark.parametrize("dtype", [object, "category", "str"])
def test_aware_times_of_other_types(dtype):
    times = pd.Series(pd.date_range("2021-11-06 22:00", periods=12, freq="h", tz="America/St_Johns")).astype(dtype)
    assert lags(None, "frame", times) == [None, *range(11)]


def test_times_that_keep_to_the_wall_clock():
    times = pd.date_range("2021-10-30", periods=12, freq="6h").tz_localize("Europe/Berlin")
    assert lags(None, "frame", times) == [None, *range(11)]


@pytest.mark.parametrize(("per_year", "frequency"), [(12, "month"), (10, 0.1), (52, 1 / 52)])
def test_fractional_years_in_single_precision(tmp_path, per_year, frequency):
    assert lags(tmp_path, "dta", np.float32(2000 + np.arange(60) / per_year), frequency) == [None, *range(59)]


@pytest.mark.parametrize(
    ("start", "frequency"),
    [(911202, "weekday"), (1990, "quarter"), (9101, "month"), (199001, "day"), (19901, "year"), (19900125, "day")],
)
def test_a_frequency_that_cannot_apply_is_refused(start, frequency):
    with pytest.raises(SimeqError, match=f'time column "t": `frequency: {frequency}` cannot apply'):
        lags(None, "frame", start + np.arange(8), frequency)


def test_a_count_of_periods_may_name_its_frequency_unless_it_may_hold_the_year():
    assert lags(None, "frame", np.array([120, 121, 122, 123, 124, 125, 127]), "quarter") == [None, *range(5), None]
    with pytest.raises(SimeqError, match="cannot apply"):
        lags(None, "frame", np.array([911, 912, 913, 914, 921, 922]), "quarter")


def test_a_shard_of_first_quarters_is_not_refused():
    table = table_of(None, "frame", {"t": [1990.0, 1991.0]})
    clock = Clock(table, Calendar(Node("column", "t"), frequency="quarter"), is_part=True)
    assert np.diff(clock.keys).tolist() == [4]
