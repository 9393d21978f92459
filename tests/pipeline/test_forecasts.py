import pandas as pd
import pytest
from forecasts.economy import EQUATIONS, KEYS, data, fitted, rows
from project import Project
from samples import market

import simeq

FORECASTS = ["forecasts", "report"]


def economy(folder, **keys):
    model = {"equations": EQUATIONS, "estimators": ["3sls"], **KEYS, **keys}
    study = {"datasets": {"data": {"path": "data.csv", "time": model.pop("time")}}, "models": {"m": model}}
    return Project(folder, study, data=data(2)), model


def test_an_edit_to_a_scenario_estimates_nothing_again(tmp_path):
    project, model = economy(tmp_path)
    assert "forecasts" not in project.run()
    assert not (project.report / "forecasts.csv").exists()
    model["forecasts"] = {"base": {"from": 1938, "to": 1943}}
    assert project.run() == FORECASTS
    scenario = {"from": 1938, "to": 1943, "set": {"G": {1942: 20}}, "baseline": "base"}
    model["forecasts"]["More <G>"] = scenario
    assert project.run() == FORECASTS
    model["forecasts"] = dict(reversed(model["forecasts"].items()))
    assert project.run() == []

    found = project.table("forecasts").query("forecast != 'base'").reset_index(drop=True)
    expected = rows(fitted(data(2), estimator="3sls"), **scenario | {"baseline": True})
    pd.testing.assert_frame_equal(found.iloc[:, 5:], expected.iloc[:, 4:])
    page = (project.report / "index.html").read_text()
    assert "Effect of More &lt;G&gt;, beside base (3SLS)" in page and "Errors of fit (3SLS)" in page
    assert (
        len([*project.report.glob("figures/m--forecast--*.pdf"), *project.report.glob("figures/m--effect--*.pdf")]) == 3
    )

    project.study["seed"] = 5
    assert project.run() == FORECASTS
    model["combinations"] = {"sum": "wages[X] + wages[L(X)]"}
    assert project.run() == ["tests", "report"]
    assert project.table("combinations").name.tolist() == ["sum"]
    scenario["to"] = model["forecasts"]["base"]["to"] = 1944
    assert 'model "m": forecast "base" by 3sls: ' in (error := project.fails()) and "has no value in 1944" in error
    assert (project.report / "index.html").read_text().count("Errors of fit")


def test_in_a_grid_a_specification_without_a_forecast_keeps_its_estimates(tmp_path):
    model = {
        "equation": "X ~ L(X) + {more}",
        "estimators": ["ols"],
        "forecasts": {"ahead": {"from": 1942, "to": 1943, "draws": 0}},
        "combinations": {"long_run": "G / (1 - L(X))"},
        "grid": {"more": {"known": "G", "unknown": "K1"}},
    }
    project = Project(
        tmp_path, {"datasets": {"d": {"path": "data.csv", "time": "year"}}, "models": {"m": model}}, data=data(2)
    )
    project.run()
    assert set(project.table("forecasts").model) == set(project.table("combinations").model) == {"m.known"}
    assert set(project.table("coefficients").model) == {"m.known", "m.unknown"}
    assert "K1 has no value in 1942" in project.table("withheld").query("name == 'forecasts'").reason.item()


def test_a_flow_mapping_keeps_the_commas_of_its_expressions(tmp_path):
    study = """
        datasets: {d: {path: data.csv, time: year}}
        models:
          m:
            equation: C ~ L(C) + [W ~ G + T]
            forecasts:
              a: {from: 1932, to: 1941, set: {W: max(L(W, 2), 40)}, draws: 0}
    """
    project = Project(tmp_path, study, data=data())
    assert 'forecast "a" solves for C, W' in project.call(command="check").stdout
    project.run()
    assert project.table("forecasts").query("endogenous == 'W'").value.tolist()[:4] == [42.1, 40, 42.1, 40]


def test_own_instruments_over_shards_and_in_a_paper_table(tmp_path):
    frame = market(600, firms=60)
    equations = {"a": "y ~ x + [p ~ z1 + z2]", "b": "q ~ w + [p ~ z2 + z3]"}
    model = {
        "equations": equations,
        "instrument_sets": "own",
        "estimators": ["system-gmm"],
        "covariance": "cluster(firm)",
    }
    study = {
        "datasets": {"d": {"path": "part*.csv"}},
        "models": {"m": model},
        "tables": {"t": {"panels": ["system-gmm", "first_stage"], "statistics": ["system_hansen_j", "partial_r2"]}},
    }
    project = Project(tmp_path, study, part1=frame[:250], part2=frame[250:])
    project.run()
    expected = simeq.fit(frame, equations, "system-gmm", instrument_sets="own", covariance="cluster(firm)")
    assert project.table("coefficients").std_error.tolist() == pytest.approx(expected.std_errors.tolist())
    test = project.table("tests").query("test == 'system_hansen_j'").statistic.item()
    assert test == pytest.approx(expected.tests.query("test == 'system_hansen_j'").statistic.item())
    cells = pd.read_csv(project.report / "tables/t.csv", header=None, index_col=0).notna()
    assert cells.loc["z1"].tolist() == [True, False] and cells.loc["z3"].tolist() == [False, True]
    assert f"{test:.2f}" in (project.report / "tables/t.csv").read_text()
    assert (project.report / "tables/m--first_stages--b.tex").exists()
