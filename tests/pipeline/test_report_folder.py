"""Whatever was done to the report's folder, no stale table stays, and no file of the user's goes."""

import errno
import fcntl
import shutil
from types import SimpleNamespace

import pytest

from simeq.errors import SimeqError
from simeq.pipeline import inputs, publish
from simeq.pipeline.atomic_files import lock
from simeq.pipeline.report_owner import require_own_report


@pytest.fixture
def report(tmp_path):
    (tmp_path / "results/study").mkdir(parents=True)
    return tmp_path / "reports/study"


def run(report, model):
    """Whether the report was made."""

    def write(folder):
        (folder / "tables").mkdir()
        (folder / f"tables/{model}.tex").write_text(model)
        (folder / "provenance.json").write_text("{}")
        (folder / "index.html").write_text(f'<a href="tables/{model}.tex">')
        return []

    stamp, results = report / f".stamp-{model}", report.parents[1] / "results/study"
    publish.settle(report, stamp.name, results)
    if stamp.exists():
        return False
    publish.publish(stamp, "study.yaml", results, write, lambda: True)
    return True


def tables(folder):
    return sorted(path.stem for path in folder.glob("tables/*"))


def test_an_older_report_copied_over_the_folder_is_not_current(report, tmp_path):
    run(report, "old")
    shutil.copytree(report, tmp_path / "saved")
    run(report, "new")
    assert not run(report, "new")
    shutil.copytree(tmp_path / "saved", report, dirs_exist_ok=True)
    assert run(report, "new")
    assert tables(report) == ["new"]
    shutil.copytree(tmp_path / "saved", report, dirs_exist_ok=True)
    assert run(report, "third")
    assert tables(report) == ["third"]


@pytest.mark.parametrize("has_cache", [True, False])
def test_a_renamed_models_files_go_without_the_manifest(has_cache, report, tmp_path):
    run(report, "old")
    (report / ".manifest.json").unlink()
    (report / "tables/mine.tex").write_text("mine")
    if not has_cache:
        (tmp_path / "results/study/published.txt").unlink()
    run(report, "new")
    assert tables(report) == ["mine", "new"]
    assert tables(report / "superseded") == ([] if has_cache else ["old"])
    assert bool(publish.summary(report)) != has_cache


def test_a_linked_folder_is_followed_and_a_link_within_it_is_refused(report, tmp_path):
    target = tmp_path / "paper"
    (target / "empty").mkdir(parents=True)
    report.parent.mkdir()
    report.symlink_to(target)
    for model in ("old", "new"):
        run(report, model)
        assert (report.is_symlink(), tables(target), (target / "empty").is_dir()) == (True, [model], True)
    (target / "tables").rename(tmp_path / "elsewhere")
    (target / "tables").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(SimeqError, match="tables is a symbolic link"):
        run(report, "third")
    report.unlink()
    report.symlink_to(tmp_path)
    with pytest.raises(SimeqError, match="a folder of its own"):
        run(report, "third")


def test_a_study_does_not_take_the_report_of_its_namesake(report, tmp_path):
    first, second = tmp_path / "study.yaml", tmp_path / "second.yaml"
    for path in (first, second):
        path.write_text("name: study")
    run(report, "old")
    plan = SimpleNamespace(name="study", out=tmp_path, report=report, report_step=SimpleNamespace(output=".stamp-new"))
    require_own_report(plan, first)
    with pytest.raises(SimeqError, match='both called "study"'):
        require_own_report(plan, second)
    first.unlink()
    require_own_report(plan, second)


def test_a_lock_that_cannot_be_taken_is_an_error(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.raises(SimeqError, match="No locks available"):
        lock(tmp_path / "lock")


def test_a_linked_template_is_followed_only_to_a_template(tmp_path):
    link = tmp_path / "mine/index.html.j2"
    link.parent.mkdir()
    for name in ("house.j2", "notes.txt"):
        (tmp_path / name).write_text(name)
    link.symlink_to(tmp_path / "house.j2")
    assert inputs.templates("mine", tmp_path) == {"index.html.j2": "house.j2"}
    link.unlink()
    link.symlink_to(tmp_path / "notes.txt")
    with pytest.raises(SimeqError, match=r"index\.html\.j2 is a link"):
        inputs.templates("mine", tmp_path)
