"""Kills, damage and full disks give an error or the right tables, never wrong ones."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from types import SimpleNamespace

import pytest
from project import Project
from samples import ROOT, market

from simeq.commands import run
from simeq.pipeline import fingerprints, publish
from simeq.pipeline.session import opened

STUDY = "datasets: {d: {path: d.csv}}\nmodels:\n  demand:\n    equation: y ~ x + w\n"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("finished"), STUDY, d=market())
    project.run()
    return project


@pytest.fixture
def project(finished, tmp_path):
    return Project(shutil.copytree(finished.folder, tmp_path / "copy"), STUDY)


@pytest.mark.parametrize("moment", ["results/study/ingest/*.parquet", "reports/.study.draft"])
def test_the_run_after_a_kill_needs_no_flag(moment, finished, tmp_path):
    project = Project(tmp_path, STUDY, d=market())
    project.write()
    command = [sys.executable, "-m", "snakemake", "-c2", "-s", ROOT / "Snakefile", "--configfile", "study.yaml"]
    process = subprocess.Popen(command, cwd=tmp_path, start_new_session=True, stderr=subprocess.DEVNULL)
    while process.poll() is None and not list(tmp_path.glob(moment)):
        time.sleep(0.005)
    os.killpg(process.pid, signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL
    assert list(tmp_path.glob(".snakemake/locks/*"))
    assert "report" in project.run()
    assert project.tables() == finished.tables()
    assert not list(tmp_path.glob(".snakemake/locks/*"))


def test_damaged_and_foreign_cache_files_are_rebuilt(project, finished):
    for stage in ("ingest", "moments"):
        (path,) = (project.results / stage).iterdir()
        path.write_bytes(path.read_bytes()[:-9])
    with zipfile.ZipFile(next((project.results / "estimates").iterdir()), "a") as archive:
        archive.comment = b"simeq-format-0"
    (project.results / "plan.json").write_text("{")
    assert {"ingest", "moments", "estimates"} <= set(project.run())
    assert project.tables() == finished.tables()


def test_an_edited_report_is_made_again_and_the_users_own_files_stay(project, finished):
    (project.report / "coefficients.csv").write_text("edited")
    (project.report / "notes.txt").write_text("mine")
    assert project.run() == ["report"]
    assert project.tables() == finished.tables()
    assert (project.report / "notes.txt").read_text() == "mine"


def test_two_live_runs_take_turns(finished, tmp_path):
    project = Project(tmp_path, STUDY, d=market())
    project.write()
    runs = [project.start(), project.start()]
    outputs = [each.communicate(timeout=600)[0] for each in runs]
    assert [each.returncode for each in runs] == [0, 0]
    assert sorted("0 jobs run" in output for output in outputs) == [False, True]
    assert project.tables() == finished.tables()


def test_a_failed_run_names_the_cause_and_leaves_the_last_report_whole(project, finished):
    project.study = STUDY.replace("x + w", "x + [p + q ~ z1]")
    assert 'study.yaml, model "demand": not identified' in project.fails()
    assert project.tables() == finished.tables()
    assert (project.report / "index.html").read_bytes() == (finished.report / "index.html").read_bytes()


def test_a_full_disk_is_an_error(project, finished):
    """A limit on the size of files makes writes fail as a full disk does."""
    market(5000).to_csv(project.folder / "d.csv", index=False)
    message = project.fails(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)))
    assert "free space" in message
    assert project.tables() == finished.tables()
    assert not list(project.results.glob("*/.partial-*"))


def test_a_disk_too_full_for_the_jobs_own_message_is_still_named(tmp_path, monkeypatch):
    assert "Killed" in run._unexplained_failure(tmp_path, ["Killed"])
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=0))
    assert "is full" in run._unexplained_failure(tmp_path, ["Killed"])


def test_data_that_change_during_a_run_are_an_error(project):
    market(seed=1).to_csv(project.folder / "d.csv", index=False)
    with opened(project.folder / "study.yaml", project.folder) as session:
        group = next(iter(session.plan.groups.values()))
        market(seed=2).to_csv(project.folder / "d.csv", index=False)
        command = [sys.executable, ROOT / "workflow/scripts/ingest.py", project.results / group.marker]
        done = subprocess.run(command, capture_output=True, text=True)
    assert "d.csv changed during the run" in done.stderr
    assert done.returncode == 1
    assert not (project.results / group.steps[0].output).exists()


def test_a_large_file_is_read_again_only_if_it_was_written_to(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "_ALWAYS_READ", 0)
    monkeypatch.setattr(fingerprints, "_COARSEST_NS", 10**7)
    monkeypatch.setattr(fingerprints, "_TICK_NS", 10**7)
    path = tmp_path / "data"
    path.write_text("one")
    time.sleep(0.05)
    known, before = fingerprints.fingerprint(path), path.stat()
    assert fingerprints.fingerprint(path, known) is known
    path.write_text("two")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert fingerprints.fingerprint(path, known).sha256 != known.sha256


def test_a_report_caught_between_its_two_renames_comes_back(project, finished):
    project.report.rename(project.report.with_name(".study.previous"))
    publish.settle(project.report, "none", project.results)
    assert project.tables() == finished.tables()


def test_a_job_that_outlived_its_run_publishes_nothing(project, finished):
    publish.publish(
        project.report / ".stamp-old", "study.yaml", project.results, lambda folder: [], is_current=lambda: False
    )
    assert project.tables() == finished.tables()
