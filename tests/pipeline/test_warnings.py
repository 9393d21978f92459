"""What the pipeline decides for the user, it says; and a grid may leave each specification its own rows."""

import numpy as np
from project import Project
from samples import market


def test_a_warning_stands_in_the_summary_and_the_report_until_its_key_is_set(tmp_path):
    model = {"equation": "y ~ rest + [p ~ z1 + z2]"}
    study = {"datasets": {"d": {"path": "d.csv", "derive": {"rest": "total - p"}}}, "models": {"m": model}}
    project = Project(tmp_path, study, d=market().eval("total = p + x"))
    for _ in ("from nothing", "from the cache"):
        assert "warning: m: rest is taken as endogenous" in project.call().stderr
    page = (project.report / "index.html").read_text()
    assert page.index("rest is taken as endogenous") < page.index("<table")
    assert "rest is taken as endogenous" in project.call(command="check").stderr
    model["exogenous"] = ["rest"]
    assert "rest is taken" not in project.call().stderr + (project.report / "index.html").read_text()


def test_a_grid_has_a_common_sample_unless_it_says_otherwise(tmp_path):
    frame = market()
    frame.loc[:39, "w"] = np.nan
    grid = {"equation": "y ~ {more} + [p ~ z1]", "estimators": ["2sls"], "grid": {"more": ["x", "x + w"]}}
    models = {"common": grid, "own": grid | {"common_sample": False}}
    project = Project(tmp_path, {"datasets": {"d": {"path": "d.csv"}}, "models": models}, d=frame)
    project.run()
    sizes = project.table("fit").query("name == 'n_obs'").set_index("model").value
    assert sizes.to_dict() == {"common.1": 200, "common.2": 200, "own.1": 240, "own.2": 200}
