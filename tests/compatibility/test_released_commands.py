"""The release's commands, flags and study keys. That release passes this file too."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from project import Project

import simeq
from simeq.cli import main

RELEASED = Path(__file__).parent / "released"
DATA = Path(__file__).parents[2] / "config" / "data"


@pytest.mark.parametrize("example", [None, "klein", "kmenta", "card", "dynamic"])
def test_init_writes_a_study_that_checks(example, tmp_path):
    assert main(["init", str(tmp_path / "new"), *(["--example", example] if example else [])]) == 0
    assert (tmp_path / "new" / "data" / f"{example or 'klein'}.csv").is_file()
    assert main(["check", str(tmp_path / "new" / "study.yaml")]) == 0


def test_version_and_schema(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"simeq {simeq.__version__}\n"
    assert main(["schema"]) == 0
    assert {"datasets", "models"} <= set(json.loads(capsys.readouterr().out)["properties"])


def test_a_study_with_every_key_is_checked_and_planned_with_snakemakes_flags(tmp_path):
    shutil.copytree(DATA, tmp_path / "data")
    (tmp_path / "templates").mkdir()
    (tmp_path / "templates" / "index.html.j2").write_text('{% extends "simeq/index.html.j2" %}')
    project = Project(tmp_path, (RELEASED / "every-key.yaml").read_text())
    project.write()
    pd.read_csv(DATA / "kmenta.csv").to_excel(tmp_path / "data" / "book.xlsx", sheet_name="food", index=False)
    assert main(["check", str(tmp_path / "study.yaml")]) == 0
    done = project.call("--out", "elsewhere", "--dry-run", "--verbose", "--cores", "1")
    assert done.returncode == 0, done.stderr
    assert "reports/keys/" in done.stdout + done.stderr
