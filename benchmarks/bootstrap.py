"""What the wild bootstrap adds to a fit and its tests: `python -m benchmarks.bootstrap`."""

import time

import numpy as np
import pandas as pd

import simeq
from benchmarks.measure import Row

_CLUSTERS, _YEARS, _REPEATS, _TARGET = 40, 20, 2, 3
_FORMULA = "y ~ x0 + x1 + x2 + x3 + x4 + [p ~ z0 + z1]"


def bootstrap_rows(n_rows: int = 1_000_000) -> list[Row]:
    """With no absorbed effect, and with one that is nested in the clusters and one that crosses them."""
    frame, rows = _table(n_rows), []
    for absorb in ([], ["state", "year"]):
        without, drawn = (min(_seconds(frame, absorb, draws) for _ in range(_REPEATS)) for draws in (0, 9999))
        work = f"9,999 draws and both sets, {n_rows:,} rows, {_CLUSTERS} clusters" + ", two effects" * bool(absorb)
        figures = (f"{drawn:.2f} s", f"{without:.2f} s", f"{drawn / without:.1f} × its time", f"≤ {_TARGET}")
        rows.append(Row(work, "the same fit and tests without them", *figures, drawn <= _TARGET * without))
    return rows


def _table(n_rows: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    state, year = random.integers(_CLUSTERS, size=n_rows), random.integers(_YEARS, size=n_rows)
    shared = random.normal(size=(9, _CLUSTERS, _YEARS))[:, state, year]
    *x, z0, z1, u, v = random.normal(size=(9, n_rows)) + shared / 2
    p = (z0 + z1) / 2 + x[0] + v
    columns = {"y": p / 2 + sum(x) + u + v, "p": p, "z0": z0, "z1": z1, "state": state, "year": year}
    return pd.DataFrame(columns | {f"x{index}": column for index, column in enumerate(x)})


def _seconds(frame: pd.DataFrame, absorb: list[str], draws: int) -> float:
    start = time.process_time()
    sets = simeq.fit(frame, _FORMULA, covariance="cluster(state)", absorb=absorb, bootstrap=draws).confidence_sets
    assert ({"wild_t", "wild_anderson_rubin"} <= set(sets.method)) == bool(draws)
    return time.process_time() - start


if __name__ == "__main__":
    for row in bootstrap_rows():
        print(f"{row.work}: {row.ours} beside {row.theirs}, {row.ratio}")
