"""A prediction depends on its own row alone, and is NaN where the sample does not identify it."""

import numpy as np
import pandas as pd
import pytest
from samples import DEMAND, market

import simeq

FRAME = market()


def test_a_dict_of_columns_or_of_one_rows_values_will_do():
    result = simeq.fit(FRAME, DEMAND)
    for new in ({"x": [1.0], "p": [2.0]}, {"x": 1, "p": 2}):
        assert result.predict(new).tolist() == pytest.approx([result.params @ [1, 1, 2]])
    with pytest.raises(simeq.SimeqError, match="make no table"):
        result.predict({"x": [1, 2], "p": [1]})


@pytest.mark.parametrize("keys", [{"absorb": ["firm", "year"]}, {"absorb": ["firm"], "more": "C(year)"}, {}])
def test_levels_that_no_chain_of_rows_joins(keys):
    more = keys.pop("more", "1" if keys else "C(firm) + C(year)")
    apart = FRAME[(FRAME.firm < 6) == (FRAME.year < 2000)]
    result = simeq.fit(apart.drop(0), f"{DEMAND} + {more}", **keys)
    assert result.predict(FRAME).notna().equals(pd.Series(FRAME.index.isin(apart.index)))


@pytest.mark.parametrize(
    ("more", "keys", "change"),
    [
        ("twice", {}, {"twice": 0.1}),
        ("size", {"absorb": "firm"}, {"size": 99.0}),
        ("kind", {"where": "kind == 'east'"}, {"kind": "south"}),
        ("rare", {}, {"rare": 1.0}),
        ("1", {"absorb": "firm[size]"}, {"size": 99.0}),
    ],
)
def test_a_row_that_breaks_what_always_held_in_the_sample(more, keys, change):
    frame = FRAME.assign(twice=2 * FRAME.x, size=FRAME.firm**2 / 7, rare=0.0)
    result = simeq.fit(frame, f"{DEMAND} + {more}", **keys)
    rows = frame.loc[result.residuals.index[:5]]
    np.testing.assert_allclose(result.predict(rows), result.predict().head(5), rtol=1e-9)
    assert result.predict(rows.assign(**change)).isna().all()


def test_a_cell_that_had_no_rows():
    frame = FRAME.assign(odd=FRAME.firm % 2)
    empty = (frame.odd == 1) & (frame.kind == "south")
    assert simeq.fit(frame[~empty], f"{DEMAND} + C(odd) * kind").predict(frame).isna().equals(empty)


def test_a_dropped_control_need_not_be_given():
    result = simeq.fit(FRAME.assign(twice=2 * FRAME.x), f"{DEMAND} + twice")
    np.testing.assert_allclose(result.predict(FRAME), result.predict())


def test_an_equation_does_not_miss_anothers_regressors():
    result = simeq.fit(FRAME, {"a": "y ~ x", "b": "p ~ w"}, "sur")
    assert result.predict({"x": 1, "w": np.nan}).notna().to_numpy().tolist() == [[True, False]]


@pytest.mark.parametrize("fitted", ["int64", "category", "float32", "str"])
@pytest.mark.parametrize("given", ["int64", "category", "float64", "str", "Int64", "object"])
@pytest.mark.parametrize("keys", [{"absorb": "firm"}, {"more": "C(firm)"}, {"absorb": "firm:kind"}])
def test_a_label_may_come_in_any_type(fitted, given, keys):
    keys = dict(keys)
    result = simeq.fit(FRAME.astype({"firm": fitted}), f"{DEMAND} + {keys.pop('more', '1')}", **keys)
    for rows in (slice(3, 4), slice(30)):
        np.testing.assert_allclose(result.predict(FRAME[rows].astype({"firm": given})), result.predict()[rows])


def test_lags_keep_the_fitted_step():
    frame = FRAME.assign(month=pd.date_range("2000-01-01", periods=240, freq="MS"))
    result = simeq.fit(frame, "y ~ L(x)", time="month")
    assert result.predict(frame[::12]).isna().all()
    np.testing.assert_allclose(result.predict(frame[5:7]).iloc[1], result.predict()[6])
