"""Each shard has a step in each pass over the rows."""

import pandas as pd
from project import Project
from samples import DEMAND, market


def test_shards_give_the_tables_of_one_file(tmp_path):
    frame = market(firms=60)
    models = {
        "robust": {"equation": DEMAND, "covariance": "robust", "estimators": ["2sls", "gmm"]},
        "clustered": {"equation": DEMAND, "covariance": "cluster(firm)", "absorb": "firm"},
    }
    study = {
        "datasets": {"one": {"path": "whole.csv"}, "three": {"path": "part*.csv"}},
        "models": {f"{name}_{d}": keys | {"dataset": d} for name, keys in models.items() for d in ("one", "three")},
    }
    project = Project(tmp_path, study, whole=frame, part1=frame[:50], part2=frame[50:90], part3=frame[90:])
    project.run()
    counts = [len(list(project.results.glob(name))) for name in ("estimates/w*", "estimates/shard*", "tests/shard*")]
    assert counts == [3, 6, 6]
    for name in ("coefficients", "tests", "confidence_sets", "reduced_form"):
        table = project.table(name)
        one, three = (table[table.model.str.endswith(d)].iloc[:, 1:].reset_index(drop=True) for d in ("one", "three"))
        pd.testing.assert_frame_equal(one, three, rtol=1e-8)
