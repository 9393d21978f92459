"""Whole processes, as the operating system accounts for them."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from math import isclose
from pathlib import Path


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mb: float  # of the largest single process
    estimate: float | None = None
    std_error: float | None = None


@dataclass(frozen=True)
class Row:
    work: str
    beside: str
    ours: str
    theirs: str
    ratio: str
    target: str
    met: bool


def run(command: Sequence[str | Path], cwd: Path | None = None) -> tuple[Run, str]:
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=cwd, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        output.seek(0)
        text = output.read()
    if status:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{text}")
    return Run(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)), text


def fit(python: str, *arguments: str) -> Run:
    process, text = run([python, "-m", "benchmarks.fits", *arguments])
    return Run(peak_mb=process.peak_mb, **json.loads(text.splitlines()[-1]))


def require_agreement(work: str, ours: Run, theirs: Run) -> None:
    """linearmodels builds LIML's robust scores from P_Z X, not (I − κM_Z)X, which differs by the order of κ − 1."""
    for mine, other, tolerance in ((ours.estimate, theirs.estimate, 1e-7), (ours.std_error, theirs.std_error, 1e-4)):
        if other is not None and (mine is None or not isclose(mine, other, rel_tol=tolerance)):
            sys.exit(f"{work}: simeq has {mine}, and its peer {other}")


def shown(measured: Run) -> str:
    return f"{measured.seconds:.2f} s, {measured.peak_mb:,.0f} MB"
