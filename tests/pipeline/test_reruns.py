"""Only what an edit touches runs again, and the tables are never stale."""

import os
import shutil

import yaml
from pandas.testing import assert_frame_equal
from project import Project
from samples import DEMAND, ROOT, market

TESTS = ["tests", "report"]
ESTIMATES = ["estimates", *TESTS]
REDUCED_FORM = ["reduced_form", *ESTIMATES]
MOMENTS = ["moments", *REDUCED_FORM]


def two_models(folder, edited, **dataset):
    """The second model must never run again."""
    study = {
        "datasets": {"data": {"path": "data.csv", **dataset}},
        "models": {"edited": edited, "bystander": {"equation": "q ~ e", "estimators": ["ols"]}},
    }
    project = Project(folder, study, data=market())
    assert project.run() == ["ingest", *(stage for stage in MOMENTS[:-1] for _ in range(2)), "report"]
    return project


def test_edits_of_the_report_and_the_tests(tmp_path):
    model = {
        "equations": {"b": "q ~ w + p", "a": "y ~ x + p + q"},
        "endogenous": ["p"],
        "instruments": ["z1", "z2", "z3"],
    }
    project = two_models(tmp_path / "first", model | {"estimators": ["2sls"]})
    study, model = project.study, project.study["models"]["edited"]
    assert project.run() == []
    project.study = "# A comment.\n" + yaml.safe_dump(study, sort_keys=True)
    assert project.run() == []
    project.folder = shutil.copytree(project.folder, tmp_path / "moved", copy_function=shutil.copy)
    assert project.run() == []
    project.study = study
    study["title"] = "Another"
    assert project.run() == ["report"]
    (project.folder / "mine").mkdir()
    study["templates"] = "mine"
    for text in ("one", "two"):
        (project.folder / "mine" / "index.html.j2").write_text(text)
        assert project.run() == ["report"]
        assert (project.report / "index.html").read_text() == text
    edits = {
        "level": 0.9,
        "hypotheses": ["a[p] = b[p]"],
        "exogeneity": ["p"],
        "blocks": {"both": ["a", "b"]},
        "power": {"leak": {"direct": {"z1": 0.1}}},
    }
    for key, value in edits.items():
        model[key] = value
        assert project.run() == TESTS, key
    study["level"] = 0.8  # the edited model has its own
    assert project.run() == TESTS
    assert project.tables() == project.tables_from_nothing()


def test_edits_of_the_estimates_and_the_roles(tmp_path):
    project = two_models(tmp_path, {"equation": DEMAND})
    model, original = project.study["models"]["edited"], project.tables()
    for key, value in {"estimators": ["liml"], "covariance": "robust", "restrictions": ["x = 1"]}.items():
        model[key] = value
        assert project.run() == ESTIMATES, key
    model["equation"] = "y ~ x + z3 + [p ~ z1 + z2]"
    assert project.run() == REDUCED_FORM
    project.study["models"]["added"] = {"equation": "w ~ u"}
    assert project.run() == MOMENTS
    assert project.tables() == project.tables_from_nothing()

    del project.study["models"]["added"]
    project.study["models"]["edited"] = {"equation": DEMAND}
    assert project.run() == ["report"]
    assert project.tables() == original
    assert f"Removed {3 * 2 + 3 + 4} cached stages" in project.call(command="clean").stdout
    assert project.run() == []


def test_edits_of_the_sample(tmp_path):
    project = two_models(tmp_path, {"equation": DEMAND, "estimators": ["2sls"]}, derive={"s": "w * 2", "idle": "w"})
    model, derive = project.study["models"]["edited"], project.study["datasets"]["data"]["derive"]
    edits = {
        "equation": DEMAND + " + s",
        "covariance": "cluster(firm)",
        "where": "x < 2",
        "weights": "mass",
        "absorb": ["year"],
    }
    for key, value in edits.items():
        model[key] = value
        assert project.run() == MOMENTS, key
    derive["s"] = "w * 3"
    assert project.run() == MOMENTS
    derive["idle"] = "w + 1"
    assert project.run() == ["report"]
    assert project.tables() == project.tables_from_nothing()


def test_a_pooled_model_never_reads_the_rows_again(tmp_path):
    project = two_models(tmp_path, {"equation": DEMAND}, pool=["y", "x", "w", "p", "z1", "z2", "z3"])
    (cached,) = (project.results / "ingest").iterdir()
    cached.write_bytes(bytes(2000) + cached.read_bytes()[2000:])  # the rows are now unreadable; the footer is not
    project.study["models"]["edited"]["equation"] = "y ~ w + [p ~ z1 + z2]"
    assert project.run() == REDUCED_FORM
    project.study["models"]["edited"]["covariance"] = "robust"
    assert "damaged" in project.fails()


def test_only_a_changed_or_added_shard_is_reduced_again(tmp_path):
    frame = market()
    frame["z3"] = frame.z3.clip(1, 2).round()
    model = {"equation": DEMAND + " + L(x) + kind", "absorb": ["firm"], "covariance": "cluster(firm)"}
    study = {"datasets": {"data": {"path": "part*.csv", "time": "year", "panel": "firm"}}, "models": {"m": model}}
    project = Project(tmp_path, study, part1=frame[:100])
    project.run()
    frame[100:].to_csv(tmp_path / "part2.csv", index=False)
    assert project.run() == ["ingest", "moments", *MOMENTS]

    path = tmp_path / "part2.csv"
    before = path.stat()
    frame.loc[150, "z3"] = 3 - frame.z3[150]
    frame[100:].to_csv(path, index=False)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns - 10**12))
    assert path.stat().st_size == before.st_size
    assert project.run() == ["ingest", "moments", *MOMENTS]
    path.touch()
    assert project.run() == []

    study["datasets"]["data"]["path"] = "whole.csv"
    whole = Project(tmp_path / "whole", study, whole=frame)
    whole.run()
    for table in ("coefficients", "tests", "confidence_sets", "fit"):
        assert_frame_equal(project.table(table), whole.table(table), rtol=1e-8)


def test_the_librarys_code_counts_but_not_its_place(tmp_path):
    project = Project(
        tmp_path / "study", {"datasets": {"d": {"path": "d.csv"}}, "models": {"m": {"equation": "y ~ x"}}}, d=market()
    )
    project.run()
    copy = tmp_path / "elsewhere"
    for folder in ("src", "workflow"):
        shutil.copytree(ROOT / folder, copy / folder)
    shutil.copy(ROOT / "Snakefile", copy)
    env = {"PYTHONPATH": str(copy / "src")}
    assert project.run(env=env) == []
    for module, stages in {"inference/run.py": TESTS, "moments/kernel.py": MOMENTS}.items():
        with (copy / "src/simeq" / module).open("a") as file:
            file.write("EDITED = True\n")
        assert project.run(env=env) == stages
