"""A study in a folder, run through the real command."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import yaml

from simeq.cli import main
from simeq.pipeline.rules import STAGES

BIN = Path(sys.executable).parent


def _command(folder, arguments, scratch):
    os.chdir(folder)
    for descriptor in (1, 2):
        os.dup2(os.open(Path(scratch, str(descriptor)), os.O_WRONLY | os.O_CREAT), descriptor)
    sys.exit(main(arguments))


def _forked(folder, arguments):
    """The command in a new process that has Snakemake imported already, which halves the time of a small run."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["snakemake.cli", "simeq.pipeline.planner", "yaml"])
    with tempfile.TemporaryDirectory() as scratch:
        process = context.Process(target=_command, args=(folder, arguments, scratch))
        process.start()
        process.join(600)
        return process.exitcode, Path(scratch, "1").read_text(), Path(scratch, "2").read_text()


class Project:
    def __init__(self, folder, study, **tables):
        self.folder, self.study = folder, study
        folder.mkdir(parents=True, exist_ok=True)
        for name, frame in tables.items():
            frame.to_csv(folder / f"{name}.csv", index=False)

    @property
    def report(self):
        return self.folder / "reports" / "study"

    @property
    def results(self):
        return self.folder / "results" / "study"

    def write(self):
        text = self.study if isinstance(self.study, str) else yaml.safe_dump(self.study, sort_keys=False)
        (self.folder / "study.yaml").write_text(text, encoding="utf-8")

    def start(self, *options, command="run", env=None, **popen):
        arguments = [BIN / "simeq", command, "study.yaml", *options]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(arguments, cwd=self.folder, env=os.environ | (env or {}), **pipes, **popen)

    def call(self, *options, **keys):
        self.write()
        if keys:
            process = self.start(*options, **keys)
            out, error = process.communicate(timeout=600)
            status = process.returncode
        else:
            status, out, error = _forked(self.folder, ["run", "study.yaml", *options])
        assert "Traceback" not in out + error, error
        return subprocess.CompletedProcess(options, status, out, error)

    def run(self, *options, **keys):
        """The stage of each file that the run wrote, in the stages' order."""
        before = self._written()
        done = self.call(*options, **keys)
        assert done.returncode == 0, done.stderr
        return [stage for (stage, path), stamp in self._written().items() if before.get((stage, path)) != stamp]

    def fails(self, *options, **keys):
        done = self.call(*options, **keys)
        assert done.returncode != 0
        return done.stderr

    def table(self, name):
        return pd.read_csv(self.report / f"{name}.csv")

    def tables(self, report=None):
        return {path.name: path.read_bytes() for path in sorted((report or self.report).glob("*.csv"))}

    def tables_from_nothing(self):
        assert self.call("--out", "fresh").returncode == 0
        return self.tables(self.folder / "fresh" / "reports" / "study")

    def _written(self):
        files = [(stage, path) for stage in STAGES for path in sorted((self.results / stage).glob("[!.]*"))]
        files += [("report", path) for path in self.report.glob("index.html")]
        return {(stage, path.name): (path.stat().st_mtime_ns, path.stat().st_ino) for stage, path in files}
