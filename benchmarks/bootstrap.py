"""What the wild bootstrap adds to a fit and its tests."""

import json
import statistics
import sys
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

import simeq
from benchmarks.measure import Row, run

_ROWS, _CLUSTERS, _YEARS, _REPEATS, _TARGET = 1_000_000, 40, 20, 3, 3
_FORMULA = "y ~ x0 + x1 + x2 + x3 + x4 + [p ~ z0 + z1]"


def rows(peers: str) -> Iterator[Row]:
    """With no absorbed effect, and with one that is nested in the clusters and one that crosses them."""
    for effects, (without, drawn) in json.loads(run([sys.executable, "-m", "benchmarks.bootstrap"])[1]).items():
        work = f"`simeq.fit`: 9,999 draws and both sets, {_ROWS:,} rows, {_CLUSTERS} clusters, {effects}"
        figures = (f"{drawn:.2f} s", f"{without:.2f} s", f"{drawn / without:.1f} × its time", f"≤ {_TARGET}")
        yield Row(work, "the same fit and tests without them", *figures, drawn <= _TARGET * without)


def _table(n_rows: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    state, year = random.integers(_CLUSTERS, size=n_rows), random.integers(_YEARS, size=n_rows)
    shared = random.normal(size=(9, _CLUSTERS, _YEARS))[:, state, year]
    *x, z0, z1, u, v = random.normal(size=(9, n_rows)) + shared / 2
    p = (z0 + z1) / 2 + x[0] + v
    columns = {"y": p / 2 + sum(x) + u + v, "p": p, "z0": z0, "z1": z1, "state": state, "year": year}
    return pd.DataFrame(columns | {f"x{index}": column for index, column in enumerate(x)})


def _seconds(frame: pd.DataFrame, absorb: list[str], draws: int) -> float:
    start = time.perf_counter()
    sets = simeq.fit(frame, _FORMULA, covariance="cluster(state)", absorb=absorb, bootstrap=draws).confidence_sets
    assert ({"wild_t", "wild_anderson_rubin"} <= set(sets.method)) == bool(draws)
    return time.perf_counter() - start


def _measured() -> dict[str, list[float]]:
    frame = _table(_ROWS)
    return {
        effects: [statistics.median(_seconds(frame, absorb, draws) for _ in range(_REPEATS)) for draws in (0, 9999)]
        for effects, absorb in (("no effects", []), ("two effects", ["state", "year"]))
    }


if __name__ == "__main__":
    print(json.dumps(_measured()))
