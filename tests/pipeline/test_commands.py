import json
import os
import subprocess
import sys

import jsonschema
import pandas as pd
import pytest
import yaml
from project import BIN, Project
from samples import DEMAND, ROOT, market

import simeq
from simeq.cli import main
from simeq.pipeline import npz


def snakemake(*options, cwd=ROOT):
    return subprocess.run([BIN / "snakemake", "--cores", "2", *options], cwd=cwd, capture_output=True, text=True)


def test_plain_snakemake_runs_the_bundled_study_and_is_the_same_workflow(tmp_path):
    assert snakemake("--directory", tmp_path, "--dry-run").returncode == 0
    assert not (tmp_path / "results").exists()
    done = snakemake("--directory", tmp_path)
    assert f"Report: {tmp_path}/reports/klein/index.html" in done.stdout, done.stderr
    table = pd.read_csv(tmp_path / "reports/klein/coefficients.csv").set_index(
        ["model", "estimator", "equation", "term"]
    )
    assert table.estimate["consumption", "liml", "C", "W"] == pytest.approx(0.8225586646, abs=1e-10)
    assert table.estimate["economy", "fiml", "consumption", "Intercept"] == pytest.approx(18.343272, abs=1e-4)  # TSP's
    again = subprocess.run([BIN / "simeq", "run", ROOT / "config/klein.yaml", "--out", tmp_path], capture_output=True)
    assert b"0 jobs run" in again.stdout


def test_plain_snakemake_words_faults_without_a_traceback(tmp_path):
    for equation, words in {"y ~ xx": 'Did you mean "x"', "y ~ [p + q ~ z1]": "not identified"}.items():
        Project(
            tmp_path, {"datasets": {"d": {"path": "d.csv"}}, "models": {"m": {"equation": equation}}}, d=market()
        ).write()
        done = snakemake("--configfile", tmp_path / "study.yaml", "--directory", tmp_path / "out")
        assert done.returncode != 0
        assert words in done.stderr
        assert "Traceback" not in done.stderr


def test_another_workflow_can_use_ours_as_a_module(tmp_path):
    Project(tmp_path, "datasets: {d: {path: d.csv}}\nmodels: {m: {equation: y ~ x}}", d=market()).write()
    manual = (ROOT / "docs/pipeline.md").read_text()
    (tmp_path / "Snakefile").write_text(manual.split("```python\n")[1].split("```")[0])
    done = snakemake(cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "paper/coefficients.csv").read_bytes() == (
        tmp_path / "reports/study/coefficients.csv"
    ).read_bytes()


def test_a_grid_equals_its_models_one_by_one_and_lists_those_that_fail(tmp_path):
    frame = market()
    frame.to_parquet(tmp_path / "d.parquet")
    estimators = ["liml", "2sls", "nagar", *(f"fuller({a})" for a in range(1, 6))]  # enough to use fourth moments
    grid = {"controls": {"few": "x", "all": "x + kind"}, "z": ["z1 + z2", "x"], "covariance": ["classical", "robust"]}
    model = {"equation": "y ~ {controls} + [p ~ {z}]", "estimators": estimators, "grid": grid}
    project = Project(tmp_path, {"datasets": {"d": {"path": "d.parquet"}}, "models": {"wage": model}})
    assert project.run() == ["ingest", "moments", "reduced_form", "estimates", "tests", "report"]
    assert npz.load(next((project.results / "estimates").iterdir())).fourth_moments
    coefficients, tests = project.table("coefficients").query("estimator == 'liml'"), project.table("tests")
    assert set(coefficients.model) == {f"wage.{controls}.1.{i}" for controls in ("few", "all") for i in (1, 2)}
    alone = simeq.fit(frame, "y ~ x + kind + [p ~ z1 + z2]", "liml", covariance="robust")
    assert list(coefficients.query("model == 'wage.all.1.2'").std_error) == pytest.approx(list(alone.std_errors))
    assert list(tests.query("model == 'wage.all.1.2'").statistic) == pytest.approx(list(alone.tests.statistic))
    failed = project.table("specifications").dropna(subset="failure")
    assert failed.model.nunique() == 4
    assert failed.failure.str.contains("not identified").all()


def test_a_grid_goes_on_past_a_filter_that_leaves_no_rows(tmp_path):
    model = {"equation": "y ~ x + kind", "absorb": ["firm"], "grid": {"where": ["x > 0", "x > 99"]}}
    project = Project(tmp_path, {"datasets": {"d": {"path": "*.csv"}}, "models": {"m": model}}, d=market())
    assert "1 specification could not be estimated" in project.call().stderr
    assert set(project.table("coefficients").model) == {"m.1"}


def test_a_strangers_names_and_titles_stay_text(tmp_path):
    trap = "$(touch pwned); `touch pwned` ' \" & *"
    name = "../../{output} {{ 7*7 }} <b> " + trap
    market().to_csv(tmp_path / f"{trap}.csv", index=False)
    study = {
        "name": trap,
        "title": name,
        "datasets": {name: {"path": f"{trap}.csv"}},
        "models": {name: {"equation": DEMAND}},
    }
    project = Project(tmp_path, study)
    assert project.call("--out", "deep/out").returncode == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"{trap}.csv", "deep", "study.yaml"]
    assert [path.name for path in (tmp_path / "deep").iterdir()] == ["out"]
    assert not list(tmp_path.rglob("pwned"))
    assert "{{ 7*7 }}" in (tmp_path / "deep/out/reports" / trap / "index.html").read_text()


def test_snakemakes_own_yaml_templates_never_see_the_study(tmp_path):
    project = Project(tmp_path, "__use_yte__: true\ntitle: ?open('pwned', 'w')\n")
    assert "__use_yte__" in project.fails()
    assert [path.name for path in tmp_path.iterdir()] == ["study.yaml"]


@pytest.mark.parametrize("example", ["klein", "kmenta", "card", "dynamic"])
def test_init_writes_a_valid_study_and_overwrites_nothing(example, tmp_path, capsys):
    assert main(["init", str(tmp_path), "--example", example]) == 0
    assert main(["check", str(tmp_path / "study.yaml")]) == 0
    assert "order condition" in capsys.readouterr().out
    (tmp_path / "study.yaml").write_text("mine")
    assert main(["init", str(tmp_path), "--example", example]) == 1
    assert (tmp_path / "study.yaml").read_text() == "mine"


def test_check_counts_levels_and_finds_a_failure_of_rank_where_the_order_holds(tmp_path, capsys):
    models = {
        "levels": {"equation": "y ~ [p + q ~ kind]"},
        "system": {"equations": {"a": "y ~ p + q", "b": "p ~ y", "c": "q ~ x + w"}},
    }
    Project(tmp_path, {"datasets": {"d": {"path": "d.csv"}}, "models": models}, d=market()).write()
    assert main(["check", str(tmp_path / "study.yaml")]) == 1
    shown = capsys.readouterr()
    assert "kind[T.north], kind[T.south]\n    order condition:       exactly identified" in shown.out
    assert "exactly identified\n    rank condition:        fails (rank 1 of 2)" in shown.out
    assert 'model "system": equation "a" is not identified' in shown.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["d.csv", "study.yaml"]


def test_the_schema_accepts_the_examples_and_no_unknown_key(capsys):
    assert main(["schema"]) == 0
    validator = jsonschema.Draft202012Validator(json.loads(capsys.readouterr().out))
    for example in ROOT.glob("config/*.yaml"):
        study = yaml.safe_load(example.read_text())
        assert validator.is_valid(study)
        assert not validator.is_valid(study | {"titel": "x"})


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    site, folder = tmp_path / "site é", tmp_path / "mon étude (1)"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "--target", site, ROOT], check=True)
    env = os.environ | {"PYTHONPATH": str(site)}

    def command(*arguments):
        return subprocess.run([sys.executable, *arguments], cwd=tmp_path, env=env, capture_output=True, text=True)

    assert command("-c", "import simeq; print(simeq.snakefile())").stdout.startswith(str(site))
    assert command("-m", "simeq", "init", folder, "--example", "kmenta").returncode == 0
    done = command("-m", "simeq", "run", folder / "study.yaml", "--out", folder)
    assert str(folder / "reports/kmenta/index.html") in done.stdout, done.stderr


def test_the_cluster_test_leaves_an_existing_slurm_alone():
    env = os.environ | {"SLURM_CONF": "already/there.conf"}
    done = subprocess.run([ROOT / "tests/cluster/run.sh"], env=env, capture_output=True, text=True)
    assert done.returncode == 1
    assert "already has a SLURM set up" in done.stderr
