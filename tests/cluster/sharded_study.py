"""Writes a study whose lags, categories, clusters and absorbed effects all cross its shards' borders.

Its second dataset is large enough for each shard's passes to be jobs of their own.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

STUDY = """
datasets:
  panel: {path: shards/*.csv, time: year, panel: firm}
  large: {path: large/*.parquet}
models:
  robust: {dataset: large, equation: "y ~ x + [p ~ z1 + z2]", covariance: robust}
  clustered: {dataset: large, equation: "y ~ x + [p ~ z1 + z2]", covariance: cluster(firm)}
  demand:
    dataset: panel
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
    (folder / "large").mkdir()
    for shard in range(2):
        frame.sample(900_000, replace=True, random_state=shard).to_parquet(
            folder / "large" / f"{shard}.parquet", index=False
        )
    (folder / "study.yaml").write_text(STUDY)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
