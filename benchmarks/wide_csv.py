"""A wide CSV file of which a clustered model uses six columns: `simeq run`, and a script with pandas and pyfixest."""

import csv
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.measure import Row, Run, require_agreement, run, shown

_ROWS, _ROWS_PER_WRITE = 1_180_000, 59_000
_USED = ["y", "p", "x", "z0", "z1", "firm"]
_MODEL = {"equation": "y ~ x + [p ~ z0 + z1]", "estimators": ["2sls"], "covariance": "cluster(firm)"}
_REPEATS = 3
_SETTLING = 2.5  # seconds; a file that was written just now is hashed again by every job


def write_csv(path: str, rows: int = _ROWS) -> None:
    import numpy as np
    import pyarrow as pa
    from pyarrow.csv import write_csv

    random = np.random.default_rng(0)
    shocks = random.normal(size=5000)
    with Path(path).open("wb") as file:
        for start in range(0, rows, _ROWS_PER_WRITE):
            x, z0, z1, u, v, *others = random.normal(size=(60, _ROWS_PER_WRITE))
            firm = random.integers(len(shocks), size=_ROWS_PER_WRITE)
            p = z0 + z1 + u + v
            used = dict(zip(_USED, (p + x + u + shocks[firm], p, x, z0, z1, firm), strict=True))
            columns = used | {f"w{i}": values for i, values in enumerate(others)}
            table = pa.table({name: values.round(6) for name, values in columns.items()})
            write_csv(table, file, pa.csv.WriteOptions(include_header=not start))


def script(path: str) -> None:
    import pandas as pd
    import pyfixest

    frame = pd.read_csv(path, usecols=_USED)
    ssc = pyfixest.ssc(k_adj=False, G_adj=False)
    result = pyfixest.feols("y ~ x | p ~ z0 + z1", frame, vcov={"CRV1": "firm"}, ssc=ssc)
    print(json.dumps({"estimate": result.coef()["p"], "std_error": result.se()["p"]}))


def _ours(data: Path) -> tuple[Run, int]:
    """With the bytes of its cache."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        study = {"datasets": {"data": {"path": str(data)}}, "models": {"m": _MODEL}}
        (folder / "study.yaml").write_text(json.dumps(study))
        measured, _ = run([Path(sys.executable).with_name("simeq"), "run", "study.yaml"], folder)
        with (folder / "reports/study/coefficients.csv").open() as file:
            row = next(row for row in csv.DictReader(file) if row["term"] == "p")
        cache = sum(path.stat().st_size for path in (folder / "results").rglob("*") if path.is_file())
    return replace(measured, estimate=float(row["estimate"]), std_error=float(row["std_error"])), cache


def _theirs(peers: str, data: Path) -> Run:
    measured, text = run([peers, "-m", "benchmarks.wide_csv", "script", data])
    return replace(measured, **json.loads(text.splitlines()[-1]))


def wide_csv(peers: str) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch, "data.csv")
        # A child starts with its parent's peak memory, so this process never holds a table.
        run([sys.executable, "-m", "benchmarks.wide_csv", "write", data])
        time.sleep(_SETTLING)
        size = data.stat().st_size
        our_runs, caches, their_runs = zip(
            *((*_ours(data), _theirs(peers, data)) for _ in range(_REPEATS)), strict=True
        )
    ours, theirs = (
        replace(runs[0], seconds=statistics.median(each.seconds for each in runs)) for runs in (our_runs, their_runs)
    )
    work = f"`simeq run` from nothing: a {size / 1e6:.0f} MB CSV of 61 columns, of which a clustered model uses 6"
    require_agreement(work, ours, theirs)
    ratio, share = ours.seconds / theirs.seconds, max(caches) / size
    beside = "`pandas.read_csv(usecols=…)` and pyfixest"
    yield Row(work, beside, shown(ours), shown(theirs), f"{ratio:.2f} × its time", "≤ 1", ratio <= 1)
    megabytes = (f"{count / 1e6:.0f} MB" for count in (max(caches), size))
    yield Row("that run's cache", "the file", *megabytes, f"{share:.2f} × its size", "≤ 0.25", share <= 0.25)


if __name__ == "__main__":
    write_csv(sys.argv[2]) if sys.argv[1] == "write" else script(sys.argv[2])
