"""Writes a study whose lags, categories, clusters and absorbed effects all cross its shards' borders."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

STUDY = """
datasets:
  panel: {path: shards/*.csv, time: year, panel: firm}
models:
  demand:
    equation: y ~ L(x) + C(kind) + [p ~ z1 + z2]
    absorb: [firm, year]
    covariance: cluster(firm)
"""


def write(folder):
    random = np.random.default_rng(1)
    frame = pd.DataFrame(random.normal(size=(3000, 5)), columns=["x", "z1", "z2", "u", "v"])
    frame["firm"], frame["year"] = np.arange(3000) % 200, 2000 + np.arange(3000) // 200
    frame["kind"] = random.integers(3, size=3000) + (frame.year > 2010)
    frame["p"] = frame.z1 + frame.z2 + frame.u + frame.v
    frame["y"] = frame.x - frame.p + frame.firm / 100 + frame.u
    (folder / "shards").mkdir(parents=True)
    for shard in range(3):
        frame[shard * 1000 : (shard + 1) * 1000].to_csv(folder / "shards" / f"part{shard}.csv", index=False)
    (folder / "study.yaml").write_text(STUDY)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
