"""Which files a pattern takes, what the report says of them, and which of their columns are ingested."""

import numpy as np
import pandas as pd
import pytest
from project import Project

import simeq
from simeq.pipeline.inputs import data_files

MODEL = ["moments", "reduced_form", "estimates", "tests", "report"]


@pytest.mark.parametrize(
    ("pattern", "taken"),
    [
        ("_raw/**", ["_k=1/b.csv", "a.csv"]),
        ("_raw/**/*.csv", ["_2020.csv", "_k=1/b.csv", "a.csv"]),
        ("_raw/_t*/*", ["_temporary/a.csv"]),
    ],
)
def test_a_pattern_passes_over_bookkeeping_that_it_does_not_name(pattern, taken, tmp_path):
    for name in ("a.csv", "_2020.csv", "_SUCCESS", "_temporary/a.csv", "_k=1/b.csv"):
        (tmp_path / "_raw" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "_raw" / name).touch()
    for written in (pattern, f"{tmp_path}/{pattern}"):
        assert set(data_files([written], tmp_path)) == {tmp_path / "_raw" / name for name in taken}


def test_the_report_gives_the_marks_that_the_whole_dataset_settled(tmp_path):
    model = {"equation": "y ~ x", "estimators": ["ols"]}
    project = Project(tmp_path, {"datasets": {"data": {"path": "*.tsv"}}, "models": {"m": model}})
    (tmp_path / "a.tsv").write_text("x\ty\n141.891\t1\n12.500\t4\n")
    (tmp_path / "b.tsv").write_text("x\ty\n1.934.969\t2\n7\t9\n")
    project.run()
    provenance = (project.report / "provenance.json").read_text()
    assert '"thousands": "point in x"' in provenance
    assert '"decimal": "point"' not in provenance


def test_a_large_text_file_gives_up_only_the_columns_in_use(tmp_path):
    digits = np.random.default_rng(0).integers(10, size=(1000, 61))
    text = pd.DataFrame(digits).add_prefix("v").to_csv(index=False)
    (tmp_path / "data.csv").write_text(text + text.partition("\n")[2] * 79 + "Source: a survey\n")
    models = {"first": {"equation": "v0 ~ v1 + [v2 ~ v3]", "covariance": "cluster(v4)"}}
    project = Project(tmp_path, {"datasets": {"data": {"path": "data.csv"}}, "models": models})
    assert project.run() == ["ingest"] * 6 + MODEL
    frame = pd.read_csv(tmp_path / "data.csv", nrows=80_000)
    alone = simeq.fit(frame, "v0 ~ v1 + [v2 ~ v3]", "2sls", covariance="cluster(v4)")
    row = project.table("coefficients").set_index(["estimator", "term"]).loc["2sls", "v2"]
    assert [row.estimate, row.std_error] == pytest.approx([alone.params["v2"], alone.std_errors["v2"]], rel=1e-10)

    models["second"] = {"equation": "v0 ~ v1 + v9", "estimators": ["ols"]}
    assert project.run() == ["ingest", "ingest", *MODEL]  # the column, and the outline that all share
    models["second"]["equation"] = "v0 ~ v3"
    assert project.run() == MODEL

    before = project.tables()
    for path in (project.results / "ingest").glob("*"):
        path.write_bytes(b"damaged")
    assert set(project.run()) == {"ingest", "report"}
    assert project.tables() == before
    models["second"]["equation"] = "v0 ~ v600"
    assert "v60" in project.fails().replace("v600", "")
