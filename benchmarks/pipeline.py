"""`simeq run` as a whole command: a large grid, ten times the rows, and a run with nothing to do."""

import csv
import json
import statistics
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.measure import Row, Run, fit, require_agreement, run, shown

_BIN = Path(sys.executable).parent
_FORMULA = "y ~ {} + [p0 ~ " + " + ".join(f"z{i}" for i in range(10)) + "]"
_CONTROLS = [f"x{i}" for i in range(20)]


def write_parquet(path: str, millions: int) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    from benchmarks.tables import DESIGNS

    tables = (pa.Table.from_pandas(DESIGNS["grid"].draw(seed)) for seed in range(millions))
    first = next(tables)
    with pq.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _from_nothing(millions: int, model: dict[str, Any], name: str) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # A child starts with its parent's peak memory, so this process never holds a table.
        run([sys.executable, "-m", "benchmarks.pipeline", folder / "data.parquet", str(millions)])
        study = {"datasets": {"data": {"path": "data.parquet"}}, "models": {"m": model}}
        (folder / "study.yaml").write_text(json.dumps(study))
        measured, _ = run([_BIN / "simeq", "run", "study.yaml"], folder)
        with (folder / "reports/study/coefficients.csv").open() as file:
            row = next(row for row in csv.DictReader(file) if (row["model"], row["term"]) == (name, "p0"))
    return replace(measured, estimate=float(row["estimate"]), std_error=float(row["std_error"]))


def _median(runs: Sequence[Run]) -> Run:
    return replace(runs[0], seconds=statistics.median(each.seconds for each in runs))


def grid(peers: str) -> Iterator[Row]:
    optional = {f"c{i}": ["", name] for i, name in enumerate(_CONTROLS[10:])}
    equation = _FORMULA.format(" + ".join([*_CONTROLS[:10], *(f"{{{key}}}" for key in optional)]))
    for covariance in ("classical", "robust"):
        model = {"equation": equation, "estimators": ["liml"], "covariance": covariance, "grid": optional}
        work = f"`simeq run` from nothing: 1,024 LIML specifications, {covariance} errors, 1,000,000 × 32"
        turns = [
            (_from_nothing(1, model, "m" + ".2" * 10), fit(peers, "grid", "linearmodels", "liml", covariance))
            for _ in range(3)
        ]
        ours, theirs = map(_median, zip(*turns, strict=True))
        require_agreement(work, ours, theirs)
        ratio = ours.seconds / theirs.seconds
        most = 3 if covariance == "classical" else 1.5
        beside = "one linearmodels fit of the largest"
        yield Row(work, beside, shown(ours), shown(theirs), f"{ratio:.2f} × its time", f"≤ {most}", ratio <= most)


def scaling(peers: str) -> Iterator[Row]:
    model = {"equation": _FORMULA.format(" + ".join(_CONTROLS)), "covariance": "robust"}
    small, large = (_from_nothing(millions, model, "m") for millions in (2, 20))
    time, memory = large.seconds / small.seconds, large.peak_mb / small.peak_mb
    yield Row(
        "`simeq run`, robust errors, 20,000,000 × 32",
        "itself on 2,000,000 rows",
        shown(large),
        shown(small),
        f"{time:.1f} × the time, {memory:.2f} × the memory",
        "≤ 10, ≤ 1.3, under 1 GB",
        time <= 10 and memory <= 1.3 and large.peak_mb < 1000,
    )


def idle(peers: str) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "Snakefile").write_text('rule done:\n    output: "done"\n    shell: "touch {output}"\n')
        study = Path("config/klein.yaml").absolute()
        commands: list[list[str | Path]] = [[_BIN / "simeq", "run", study], [_BIN / "snakemake", "--cores", "2"]]
        pairs = [[run(command, folder)[0] for command in commands] for _ in range(8)][1:]
    ours, theirs = map(_median, zip(*pairs, strict=True))
    ratio = ours.seconds / theirs.seconds
    work, beside = "`simeq run` of the bundled study, nothing to do", "a Snakefile with one finished rule"
    yield Row(work, beside, shown(ours), shown(theirs), f"{ratio:.2f} × its time", "≤ 1.5", ratio <= 1.5)


if __name__ == "__main__":
    write_parquet(sys.argv[1], int(sys.argv[2]))
