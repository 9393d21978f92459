"""A folder in which the release ran a study: its cache, its report and Snakemake's records."""

import zipfile
from pathlib import Path

import yaml
from project import Project

from simeq.cli import main

FOLDER = Path(__file__).parent / "released" / "folder.zip"
USERS_FILES = ["notes.txt", "reports/study/mine.csv", "reports/study/tables/mine.tex", "results/study/mine.txt"]


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_an_old_folder_is_rebuilt_with_nothing_lost_and_nothing_stale(tmp_path):
    with zipfile.ZipFile(FOLDER) as archive:
        archive.extractall(tmp_path)
    for name in USERS_FILES:
        (tmp_path / name).write_text(name)
    data, old_cache = (tmp_path / "kmenta.csv").read_bytes(), set(tmp_path.glob("results/study/tests/*"))
    project = Project(tmp_path, yaml.safe_load((tmp_path / "study.yaml").read_text()))
    old_tables = project.tables()

    # The model that stays has tests that were corrected since. The one that goes leaves tables with no rows.
    del project.study["models"]["market"]
    assert {"estimates", "tests", "report"} <= set(project.run())

    fresh = project.tables_from_nothing()
    assert project.tables() == fresh | {"mine.csv": b"reports/study/mine.csv"}
    assert {"power.csv", "multipliers.csv"} <= old_tables.keys() - fresh.keys()
    assert files_in(project.report) - files_in(tmp_path / "fresh/reports/study") == {"mine.csv", "tables/mine.tex"}

    assert main(["clean", str(tmp_path / "study.yaml"), "--out", str(tmp_path)]) == 0
    assert {path.exists() for path in old_cache} == {False}
    assert [(tmp_path / name).read_text() for name in USERS_FILES] == USERS_FILES
    assert (tmp_path / "kmenta.csv").read_bytes() == data
