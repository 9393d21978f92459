"""A study in a folder, run through the real command."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

from simeq.pipeline.plan import STAGES

BIN = Path(sys.executable).parent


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
        process = self.start(*options, **keys)
        out, error = process.communicate(timeout=600)
        assert "Traceback" not in out + error, error
        return subprocess.CompletedProcess(process.args, process.returncode, out, error)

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
