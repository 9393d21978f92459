"""The study as a module of another workflow, and under Snakemake's own options."""

import os
import shutil
import subprocess

import pandas as pd
import pytest
from project import BIN, Project
from samples import ROOT, market

STUDY = "datasets: {d: {path: d.csv}}\nmodels: {m: {equation: y ~ x}}"
MODULE = """
module {0}:
    snakefile: simeq.snakefile()
    config: {{"study": "{1}"}}
    {2}

use rule * from {0} as {0}_*
"""


def snakemake(folder, *options, **variables):
    command = [BIN / "snakemake", "--cores", "2", *options]
    done = subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True, timeout=300)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def test_the_example_goes_from_raw_files_to_a_table_that_follows_them(tmp_path):
    folder = shutil.copytree(ROOT / "examples/paper", tmp_path / "Kmenta's paper")
    table, raw = folder / "paper/demand.tex", folder / "raw/market.csv"
    done = snakemake(folder, "--config", "seed=3")
    assert "0.244" in table.read_text(), done.stderr  # Kmenta's 2SLS coefficient of the price is −0.2436
    assert "Nothing to be done" in snakemake(folder).stderr

    pd.read_csv(raw).eval("Q = 2 * Q").to_csv(raw, index=False)
    done = snakemake(folder)
    assert "0.487" in table.read_text(), done.stderr

    # Snakemake by itself would remake neither, since the paper's table exists.
    (folder / "data/food.csv").unlink()
    (folder / "reports/study/index.html").write_text("edited")
    done = snakemake(folder)
    assert "0.487" in (folder / "reports/study/index.html").read_text(), done.stderr

    study = folder / "study.yaml"
    study.write_text(study.read_text().replace("D + [P ~ F + A]", "[P + D ~ F]"))
    done = snakemake(folder)
    assert done.returncode != 0
    assert 'error: study.yaml, model "demand": not identified' in done.stderr


@pytest.mark.parametrize(
    ("modules", "words"),
    [
        ([("a", "study.yaml", ""), ("b", "other/study.yaml", "")], 'are both called "study"'),
        ([("a", "study.yaml", 'prefix: "deep"')], "takes no `prefix`"),
    ],
)
def test_modules_that_cannot_work_are_refused(modules, words, tmp_path):
    for folder in (tmp_path, tmp_path / "other"):
        Project(folder, STUDY, d=market()).write()
    (tmp_path / "Snakefile").write_text("import simeq\n" + "".join(MODULE.format(*each) for each in modules))
    done = snakemake(tmp_path)
    assert done.returncode != 0
    assert words in done.stderr


def test_the_graph_forced_rules_and_snakemakes_report(tmp_path):
    project = Project(tmp_path, STUDY, d=market())
    graph = project.call("--dag").stdout
    assert graph.startswith("digraph")
    assert not (tmp_path / "results").exists()
    project.run()
    assert project.call("--dag").stdout.rstrip().endswith("}")
    assert project.run("--forcerun", "estimates") == ["estimates", "tests", "report"]
    assert "Nothing to be done" in "".join(map(str, vars(project.call("--dry-run")).values()))
    done = snakemake(tmp_path, "-s", ROOT / "Snakefile", "--configfile", "study.yaml", "--report", "all.html")
    assert "index.html" in (tmp_path / "all.html").read_text(), done.stderr


def test_a_clusters_jobs_never_read_the_study_and_take_apostrophes(tmp_path):
    project = Project(tmp_path / "Card's study", STUDY, d=market())
    env = {
        "PYTHONPATH": os.pathsep.join([str(ROOT / "tests/cluster/plugins"), *filter(None, [os.getenv("PYTHONPATH")])]),
        "SPOILED": str(project.folder / "study.yaml"),
    }
    options = ("--executor", "nearby", "--jobs", "1", "--seconds-between-status-checks", "1", "--until", "moments")
    assert project.run(*options, env=env) == ["ingest", "moments"]
    assert (project.folder / "study.yaml").read_text() == "half: [edited"


def test_a_modules_rule_can_be_changed_and_a_glob_waits_for_its_files(tmp_path):
    Project(tmp_path, STUDY.replace("d.csv", "parts/*.csv"), d=market()).write()
    (tmp_path / "Snakefile").write_text(
        "import simeq\n"
        + MODULE.format("study", "study.yaml", "").replace('"}', '", "needs": ["parts/1.csv"]}')
        + "use rule moments from study as study_moments with:\n    resources: mem_mb=1234\n"
        + 'rule part:\n    output: "parts/{n}.csv"\n    shell: "cp d.csv {output}"\n'
    )
    done = snakemake(tmp_path, "study_all")
    assert (tmp_path / "reports/study/index.html").exists(), done.stderr
    assert "mem_mb=1234" in done.stderr
