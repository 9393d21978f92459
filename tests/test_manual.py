"""The manual's examples run as they are printed, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from project import BIN
from samples import ROOT

from simeq.catalogue.estimators import ESTIMATORS
from simeq.study.expressions import FUNCTIONS
from simeq.study.keys.dataset import DatasetKeys
from simeq.study.keys.forecast import ForecastKeys
from simeq.study.keys.model import ModelKeys
from simeq.study.schema import StudyKeys


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def shell(script, folder):
    env = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["sh", "-ec", script], cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_readmes_study(tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    (tmp_path / "study.yaml").write_text(dict(blocks("README.md"))["yaml"])
    shell("simeq run study.yaml", tmp_path)
    assert "liml,C,W,0.822558664" in (tmp_path / "reports/study/coefficients.csv").read_text()


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples(page):
    done = subprocess.run(
        [sys.executable, "-c", dict(blocks(page))["python"]], cwd=ROOT, capture_output=True, text=True
    )
    assert "Anderson–Rubin" in done.stdout, done.stderr
    assert done.returncode == 0, done.stderr


def test_the_tutorial(tmp_path):
    printed = ""
    for language, text in blocks("docs/tutorial.md"):
        if language == "yaml":
            with (tmp_path / "wages.yaml").open("a") as file:
                file.write(text)
        else:
            printed += shell(text, tmp_path)
    assert "overidentified by 1" in printed
    assert "5 jobs run, 5 cached" in printed
    table = pd.read_csv(tmp_path / "reports/wages/coefficients.csv").query("model == 'schooling' and term == 'educ'")
    assert list(table.estimate.round(3))[:2] == [0.075, 0.157]
    for named in re.findall(r"reports/wages/[\w/]+\.\w+", (ROOT / "docs/tutorial.md").read_text()):
        assert (tmp_path / named).is_file()


def test_the_policy_tutorial(tmp_path):
    printed, page = "", (ROOT / "docs/policy-tutorial.md").read_text()
    for language, text in blocks("docs/policy-tutorial.md"):
        if language == "yaml":
            with (tmp_path / "policy.yaml").open("a") as file:
                file.write(text)
        else:
            printed += shell(text, tmp_path)
    assert "2 jobs run, 5 cached" in printed
    effects = pd.read_csv(tmp_path / "reports/policy/forecasts.csv").query(
        "forecast == 'stimulus' and endogenous == 'X'"
    )
    rows = {
        f"| {e.period} | {e.difference:.1f} | {e.difference_low:.1f} to {e.difference_high:.1f} |"
        for e in effects.itertuples()
    }
    assert len(rows & set(page.replace("−", "-").splitlines())) == 4
    errors = pd.read_csv(tmp_path / "reports/policy/forecast_errors.csv").query("endogenous == 'X'").iloc[0]
    assert f"the RMSE is {errors.rmse:.1f}, and Theil's U is {errors.theil_u:.2f}" in page


def test_every_key_of_a_forecast_is_documented():
    page = (ROOT / "docs/forecasts.md").read_text()
    assert [name for name in ForecastKeys.model_fields if f"`{name.rstrip('_')}`" not in page] == []


def test_every_key_estimator_and_function_is_documented():
    page = (ROOT / "docs/study-file.md").read_text()
    names = [*StudyKeys.model_fields, *DatasetKeys.model_fields, *ModelKeys.model_fields, *ESTIMATORS, *FUNCTIONS]
    assert [name for name in names if not re.search(f"`{name}[`(]", page)] == []


def test_links_lead_to_pages_and_headings():
    broken = []
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text()):
            target = page.parent / path if path else page
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor and target.exists() else []
            slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            if not target.exists() or (anchor and anchor not in slugs):
                broken.append((page.name, path, anchor))
    assert broken == []
