"""How steps share jobs, and what the jobs ask for."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from project import Project
from samples import market

from simeq.errors import SimeqError
from simeq.pipeline import workflow_settings
from simeq.pipeline.session import opened
from simeq.pipeline.sizes import shape_of
from simeq.pipeline.steps import Step, grouped
from simeq.shared.parallel import _quotas


def test_small_steps_share_jobs_and_a_large_one_has_its_own():
    steps = [Step("ingest", str(index), cells=1000) for index in range(40)] + [Step("ingest", "large", cells=10**8)]
    assert sorted(len(group.steps) for group in grouped(steps).values()) == [1, 20, 20]


def test_a_models_fault_loses_no_work_of_those_in_its_job(tmp_path):
    models = {name: {"equation": "y ~ x + [p + q ~ z1]"} for name in ("a", "c")} | {"b": {"equation": "y ~ w"}}
    project = Project(tmp_path, {"datasets": {"d": {"path": "d.csv"}}, "models": models}, d=market())
    errors = project.fails()
    assert 'model "a": not identified' in errors
    assert 'model "c": not identified' in errors
    del models["a"], models["c"]
    assert project.run() == ["tests", "report"]


def test_memory_is_asked_for_by_rows_however_well_they_compress(tmp_path):
    rows = np.arange(300_000)
    frame = pd.DataFrame({"firm": rows // 10, "year": rows % 10, "y": 1, "x": 2})
    for path in (tmp_path / name for name in ("d.csv", "d.csv.gz", "d.csv.zip")):
        frame.to_csv(path, index=False)
        assert shape_of(path, path.stat().st_size, lambda: 4).rows == pytest.approx(len(rows), rel=0.25)
    frame.to_parquet(tmp_path / "d.parquet")
    dataset = {"path": "d.parquet", "time": "year", "panel": "firm"}
    Project(tmp_path, {"datasets": {"d": dataset}, "models": {"m": {"equation": "y ~ L(x)"}}}).write()
    with opened(tmp_path / "study.yaml", tmp_path, writes=False) as session:
        held = {step.rule: step.held for step in session.plan.steps.values()}
    assert (held["ingest"], held["moments"]) == (0, 88 * len(rows))


@pytest.mark.parametrize(
    ("keys", "rule", "measured"),
    [
        ({"absorb": ["firm", "year"]}, "moments", 115),
        ({"absorb": ["firm[year]"]}, "moments", 100),
        ({"absorb": ["firm", "year", "region:year"]}, "moments", 260),
        ({"covariance": "cluster(firm, year)"}, "estimates", 120),
    ],
)
def test_memory_is_asked_for_the_cells_of_crossed_effects_and_clusters(keys, rule, measured, tmp_path):
    """`measured` is the peak in bytes a row, on a panel of 30 million."""
    rows = np.arange(100)
    frame = pd.DataFrame({"firm": rows // 10, "year": rows % 10, "region": rows // 50, "y": 1, "x": 2})
    frame.to_parquet(tmp_path / "d.parquet")
    Project(tmp_path, {"datasets": {"d": {"path": "d.parquet"}}, "models": {"m": {"equation": "y ~ x"} | keys}}).write()
    with opened(tmp_path / "study.yaml", tmp_path, writes=False) as session:
        held = {step.rule: step.held for step in session.plan.steps.values()}
    assert measured <= held[rule] / len(rows) <= 1.5 * measured


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, [3]),
        ("0::/", {"cpu.max": "max 100000"}, []),
        ("3:cpu,cpuacct:/x", {"cpu,cpuacct/cpu.cfs_quota_us": "100000", "cpu,cpuacct/cpu.cfs_period_us": "50000"}, [2]),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, []),
    ],
)
def test_a_control_groups_quota_limits_the_cores(membership, files, cores, tmp_path):
    for name, text in (files | {"own": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert _quotas(tmp_path / "own", tmp_path) == cores


def test_a_storage_provider_is_refused_by_name():
    workflow = SimpleNamespace(storage_settings=SimpleNamespace(default_storage_provider="s3"))
    with pytest.raises(SimeqError, match="--default-storage-provider s3"):
        workflow_settings.require_local_files(workflow)
