"""Each path satisfies the estimated system, written out again here."""

import numpy as np
import pandas as pd
import pytest
from forecasts.economy import data, fitted, path, rows
from numpy.testing import assert_allclose
from samples import ROOT

import simeq
from simeq.catalogue.estimators import ESTIMATORS


def gaps(result, found, frame, lags=None, transform=lambda x: x):
    """Of the three equations and the four identities, by period."""
    b, frame = result.params, frame.set_index("year")
    now = frame.loc[found.index.astype(int)].assign(**{name: found[name].to_numpy() for name in found})
    before = (now.combine_first(frame) if lags is None else lags).shift().loc[now.index]

    def right(equation, *columns):
        return np.column_stack([np.ones(len(now)), *columns]) @ b[equation].to_numpy()

    return pd.DataFrame(
        {
            "consumption": transform(now.C) - right("consumption", now.P, before.P, transform(now.W)),
            "investment": now.I - right("investment", now.P, before.P, before.K),
            "wages": now.Wp - right("wages", now.X, before.X, now.A),
            "P": now.eval("P - X + T + Wp"),
            "W": now.eval("W - Wp - Wg"),
            "X": now.eval("X - C - I - G"),
            "K": now.K - before.K - now.I,
        }
    )


@pytest.mark.parametrize("name", [name for name, row in ESTIMATORS.items() if row.group != "autoregressive"])
def test_every_estimator_gives_a_path_that_solves_its_system(name):
    result = fitted(data(3), estimator="kclass(0.5)" if name == "kclass" else name)
    found = path(result, 1936, 1944)
    assert list(found) == ["C", "I", "Wp", "P", "W", "X", "K"]
    assert_allclose(gaps(result, found, data(3)), 0, atol=1e-8)
    first = rows(result, 1942, 1942, draws=400)
    assert (first.low < first.value).all() and (first.value < first.high).all()
    assert first.actual.isna().all() and first.difference.isna().all()


def test_a_static_path_takes_its_lags_from_the_data():
    result = fitted(data(1))
    found = path(result, 1921, 1942, static=True)
    assert_allclose(gaps(result, found, data(1), lags=data(1).set_index("year")), 0, atol=1e-9)
    assert_allclose(path(result, column="actual").C, data().C[-10:])


def test_logarithms_in_an_equation_meet_levels_in_an_identity():
    result = fitted(equations={"consumption": "log(C) ~ P + L(P) + log(W)"})
    found = gaps(result, path(result, add={"consumption": -0.02}), data(), transform=np.log)
    assert_allclose(found.pop("consumption"), -0.02)
    assert_allclose(found, 0, atol=1e-9)


def test_a_lasting_change_adds_up_the_multipliers():
    result = fitted(estimator="3sls")
    effects = path(result, set={"G": "G + 1"}, baseline=True, column="difference")
    multipliers = result.multipliers.query("exogenous == 'G' and horizon != 'long_run'")
    for name in effects:
        assert_allclose(effects[name], multipliers.query("endogenous == @name").estimate[:10].cumsum().astype(float))


def test_a_variable_that_is_set_suspends_its_equation_in_those_periods_alone():
    result = fitted()
    found = path(result, set={"I": {1934: 2, 1935: 3}}, add={"wages": {1940: 0.5}})
    assert found.I[["1934", "1935"]].tolist() == pytest.approx([2, 3])
    left = gaps(result, found, data())
    assert (left.investment[[1934, 1935]].abs() > 0.1).all()
    assert left.wages[1940] == pytest.approx(0.5)
    left.loc[[1934, 1935], "investment"] = left.loc[1940, "wages"] = 0
    assert_allclose(left, 0, atol=1e-9)


def test_setting_the_left_of_an_identity_suspends_it():
    result = fitted()
    assert_allclose(gaps(result, path(result, set={"X": "X"}), data()).drop(columns="X"), 0, atol=1e-9)


def test_an_expression_takes_its_own_name_from_the_data_and_all_else_from_the_scenario():
    result, frame = fitted(), data().set_index("year")
    found = path(result, set={"T": "0.1 * X + T / 2", "G": "1.1 * L(G)"})
    frame.loc[1932:, "T"] = 0.1 * found.X.to_numpy() + frame.loc[1932:, "T"] / 2
    frame.loc[1932:, "G"] = frame.G[1931] * 1.1 ** np.arange(1, 11)
    assert_allclose(gaps(result, found, frame.reset_index()), 0, atol=1e-9)


def test_future_values_may_come_from_set_or_from_another_frame():
    expected = path(fitted(data(3)), 1942, 1944)
    given = {"A": "year - 1931", "G": 14, "T": {1942: 12, 1943: 12, 1944: 12}, "Wg": "9"}
    pd.testing.assert_frame_equal(path(fitted(), 1942, 1944, set=given), expected)
    pd.testing.assert_frame_equal(path(fitted(), 1942, 1944, frame=data(3)), expected)


def test_the_order_of_the_rows_the_units_and_the_normalization_change_nothing():
    expected = path(fitted(estimator="liml"), draws=400, column="high")
    shuffled = fitted(data().sample(frac=1, random_state=1), estimator="liml")
    assert_allclose(path(shuffled, draws=400, column="high"), expected, rtol=1e-7)
    for scale in (1e-9, 1e12):
        frame = (data().set_index(["year", "A"]) * scale).reset_index()
        assert_allclose(path(fitted(frame, estimator="liml"), draws=400, column="high") / scale, expected, rtol=1e-6)
    assert_allclose(path(fitted(estimator="liml", normalization="variance")), path(fitted(estimator="liml")))


def test_one_equation_in_differences_of_logarithms_is_solved_for_the_level():
    result = simeq.fit(data(), "D(log(X)) ~ L(D(log(X))) + D(G, 2)", time="year", where="year < 1938")
    levels, spending = np.log(data().X[:-4]).tolist(), data().G.diff(2)
    for change in spending[-4:]:
        levels.append(levels[-1] + result.params @ [1, levels[-1] - levels[-2], change])
    assert_allclose(path(result, 1938, 1941).X, np.exp(levels[-4:]))


def test_supply_and_demand_determine_a_price_that_is_on_no_left_side():
    frame = pd.read_csv(ROOT / "config/data/kmenta.csv").rename(columns=str.upper)
    frame["t"], frame["V"] = range(len(frame)), frame.P * frame.Q
    equations = {"demand": "log(Q) ~ log(P) + D", "supply": "Q ~ P + F + A"}
    result = simeq.fit(frame, equations, endogenous="P", identities="V = I(P * Q)", time="t")
    found, b = path(result, 0, 19), result.params
    assert_allclose(np.log(found.Q), np.c_[np.ones(20), np.log(found.P), frame.D] @ b["demand"])
    assert_allclose(found.Q, np.c_[np.ones(20), found.P, frame.F, frame.A] @ b["supply"])
    assert_allclose(found.V, found.P * found.Q)


@pytest.mark.parametrize("static", [False, True])
@pytest.mark.parametrize("estimator", ["fida-2step", "fida-ml", "fair", "lida"])
def test_autoregressive_errors_are_carried_forward(estimator, static):
    frame = pd.read_csv(ROOT / "config/data/dynamic.csv").set_index("period", drop=False)
    equations = {"first": "y1 ~ y2 + L(y1) + w1 + w2", "second": "y2 ~ y1 + L(y2) + w3 + w4"}
    result = simeq.fit(frame, equations, estimator, time="period")
    found, b = path(result, 200, 205, static=static), result.params
    process = np.array([[b.get((into, f"rho[{source}]"), 0) for into in equations] for source in equations])

    def residuals(now, before):
        first = now.y1 - np.c_[np.ones(len(now)), now.y2, before.y1, now.w1, now.w2] @ b["first"][:5]
        return np.c_[first, now.y2 - np.c_[np.ones(len(now)), now.y1, before.y2, now.w3, now.w4] @ b["second"][:5]]

    in_data = residuals(frame.loc[199:204], frame.shift().loc[199:204])
    simulated = found.set_axis(range(200, 206)).combine_first(frame)
    errors = residuals(simulated.loc[200:205], (frame if static else simulated).shift().loc[200:205])
    assert_allclose(errors, (in_data if static else np.r_[in_data[:1], errors[:-1]]) @ process, atol=1e-9)


def test_dummies_of_the_time_go_on_beyond_the_last_row():
    quarters = pd.period_range("1990Q1", periods=40, freq="Q")
    noise = np.random.default_rng(1).normal(size=40)
    frame = pd.DataFrame({"date": quarters.to_timestamp(), "y": quarters.quarter + noise})
    result = simeq.fit(frame, "y ~ L(y) + C(quarter(date))", time="date")
    found, b, expected = path(result, "2000Q1", pd.Period("2001Q1")), result.params.to_numpy(), [frame.y.iloc[-1]]
    for effect in (0, *b[2:], 0):
        expected.append(b[0] + b[1] * expected[-1] + effect)
    assert found.index.tolist() == ["2000-01-01", "2000-04-01", "2000-07-01", "2000-10-01", "2001-01-01"]
    assert_allclose(found.y, expected[1:])


def test_a_unit_of_a_panel_has_its_own_lags_and_dummy():
    random = np.random.default_rng(2)
    frame = pd.DataFrame(
        {"firm": np.repeat(["a", "b", "c"], 20), "t": np.tile(range(20), 3), "x": random.normal(size=60)}
    )
    frame["y"] = random.normal(size=60)
    result = simeq.fit(frame, "y ~ L(y) + x + firm", time="t", panel="firm")
    found = path(result, 5, 19, unit="b", static=True)
    assert_allclose(found.y, result.predict().loc[25:39])
    with pytest.raises(simeq.SimeqError, match=r"one firm of the panel\. Name it with `unit`: a, b, c"):
        result.forecast(5, 19)


def test_a_floor_and_a_category_may_depend_on_what_is_simulated():
    frame = data().assign(regime=lambda f: (f.year > 1930) + (f.year > 1936) * 1)
    result = simeq.fit(frame, "X ~ max(L(X), 60) + C(L(X) > 62) + C(regime)", time="year")
    b, expected = result.params.to_numpy(), [frame.X[11]]
    for _ in range(10):
        expected.append(b[0] + b[1] * max(expected[-1], 60) + b[2] * (expected[-1] > 62) + b[4])
    assert_allclose(path(result, set={"regime": 2}).X, expected[1:])


def test_a_unit_keeps_its_dummy_beyond_the_last_row():
    frame = pd.DataFrame({"firm": np.repeat(["a", "b"], 20), "t": np.tile(range(20), 2), "y": np.sin(np.arange(40))})
    result = simeq.fit(frame, "y ~ L(y) + C(firm)", time="t", panel="firm")
    assert path(result, 20, 20, unit="b").y.item() == pytest.approx(result.params @ [1, frame.y[39], 1])


def test_a_period_may_have_an_expression_of_its_own():
    given = {"set": {"G": {1933: "G + 1", 1935: 9, 1936: "L(G) + X / 100"}}, "add": {"wages": {1934: "A / 10"}}}
    spending = "ifelse(year == 1933, G + 1, ifelse(year == 1935, 9, ifelse(year == 1936, 9 + X / 100, G)))"
    assert_allclose(path(fitted(), **given), path(fitted(), set={"G": spending}, add={"wages": {1934: 0.3}}))


def test_a_lead_of_an_exogenous_variable_follows_the_scenario():
    result = simeq.fit(data(), "X ~ L(G, -1)", time="year")
    slope = result.params.iloc[1]
    for given, expected in (("G + 1", [slope, slope, 0]), ({1934: "G + 1"}, [0, slope, 0])):
        found = path(result, 1932, 1934, set={"G": given}, baseline=True, column="difference")
        assert_allclose(found.X, expected, atol=1e-10)
    with pytest.raises(simeq.SimeqError, match="lies in the future"):
        path(result, 1932, 1934, set={"G": "L(G)"})
