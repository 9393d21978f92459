"""What 2,000 draws add to a forecast with a non-linear system of 100 equations and identities."""

import json
import statistics
import sys
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

import simeq
from benchmarks.measure import Row, run

_REGIONS, _SAMPLE, _PERIODS, _DRAWS, _REPEATS, _TARGET = 20, 200, 40, 2000, 3, 50
_PARTNERS = {1: 0.5, -1: 0.3, 7: 0.2}  # by distance round a ring: the share of its imports that a region supplies


def rows(peers: str) -> Iterator[Row]:
    one, drawn = json.loads(run([sys.executable, "-m", "benchmarks.forecasts"])[1])
    work = f"`Result.forecast`: {5 * _REGIONS} non-linear relations in one block, {_PERIODS} periods, {_DRAWS:,} draws"
    figures = (f"{drawn:.2f} s", f"{one:.2f} s", f"{drawn / one:.1f} × its time", f"≤ {_TARGET}")
    yield Row(work, "one deterministic path", *figures, drawn <= _TARGET * one)


def _table() -> pd.DataFrame:
    """Regions that trade with each other, solved here by plain iteration."""
    random, records = np.random.default_rng(0), []
    c, i, m, y = (np.full(_REGIONS, value) for value in (60.0, 20.0, 20.0, 100.0))
    for _ in range(_SAMPLE + _PERIODS):
        g, p, r, *errors = random.normal(size=(6, _REGIONS)) * np.c_[[0.1, 0.1, 1, 0.01, 0.02, 0.02]]
        g, p, (old_c, old_i, old_m, old_y) = 20 * np.exp(g), np.exp(p), (c, i, m, y)
        for _ in range(100):
            c = old_c * (y / old_y) ** 0.4 * (old_c / old_y / 0.6) ** -0.3 * np.exp(errors[0])
            i = 20 * (y / 100) ** 0.3 * (old_i / 20) ** 0.4 * np.exp(errors[1] - 0.03 * r)
            m = 20 * (p * y / 100) ** 0.5 * (old_m / 20) ** 0.4 * np.exp(errors[2])
            y = c + i + g - m + sum(share * np.roll(m, -distance) for distance, share in _PARTNERS.items())
        records.append(np.concatenate([c, i, m, y, p * y, g, p, r]))
    names = [f"{name}{region}" for name in "cimyvgpr" for region in range(_REGIONS)]
    return pd.DataFrame(records, columns=names).assign(t=range(len(records)))


def _fit() -> simeq.Result:
    equations, identities = {}, []
    for k in range(_REGIONS):
        equations[f"c{k}"] = f"D(log(c{k})) ~ L(log(c{k} / y{k})) + [D(log(y{k})) ~ D(g{k}) + r{k}]"
        equations[f"i{k}"] = f"log(i{k}) ~ L(log(i{k})) + r{k} + [log(y{k}) ~ g{k} + L(c{k})]"
        equations[f"m{k}"] = f"log(m{k}) ~ L(log(m{k})) + [log(v{k}) ~ g{k} + log(p{k})]"
        exports = " + ".join(f"{share} * m{(k + distance) % _REGIONS}" for distance, share in _PARTNERS.items())
        identities += [f"y{k} = c{k} + i{k} + g{k} - m{k} + {exports}", f"v{k} = I(p{k} * y{k})"]
    return simeq.fit(
        _table(), equations, identities=identities, instrument_sets="own", time="t", where=f"t < {_SAMPLE}"
    )


def _seconds(result: simeq.Result, draws: int) -> float:
    start = time.perf_counter()
    found = result.forecast(_SAMPLE, _SAMPLE + _PERIODS - 1, draws=draws)
    seconds = time.perf_counter() - start
    assert len(found) == 5 * _REGIONS * _PERIODS
    assert not draws or 0.9 < found.actual.between(found.low, found.high).mean() < 0.99
    return seconds


if __name__ == "__main__":
    fitted = _fit()
    _seconds(fitted, 0)
    print(json.dumps([statistics.median(_seconds(fitted, draws) for _ in range(_REPEATS)) for draws in (0, _DRAWS)]))
