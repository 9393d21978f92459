"""The moment kernel beside a bare A′A, both on all cores. It runs in a process of its own and prints JSON."""

import json
import statistics
import time
from collections.abc import Callable

import numpy as np

from simeq.moments.kernel import block_rows, factor_block, merge
from simeq.shared.arrays import Array
from simeq.shared.parallel import map_in_order


def factor(columns: Array) -> Array:
    width, size = len(columns), block_rows(len(columns))
    starts = range(0, columns.shape[1], size)
    return merge(map_in_order(lambda start: factor_block(columns[:, start : start + size].copy()), starts), width)


def seconds(work: Callable[[Array], Array], columns: Array) -> float:
    time.sleep(0.2)  # BLAS threads spin for a while after a call, and would slow the next contender
    start = time.perf_counter()
    work(columns)
    return time.perf_counter() - start


def main() -> None:
    random, found = np.random.default_rng(0), []
    for rows, width in ((2_000_000, 33), (329_509, 242)):
        columns = random.standard_normal((width, rows))
        for kind in ("independent", "nearly collinear"):
            if kind != "independent":
                columns[1:] = columns[0] + 0.01 * columns[1:]
            triangle = factor(columns)
            np.testing.assert_allclose(triangle.T @ triangle / rows, columns @ columns.T / rows, atol=1e-12)
            pairs = [(seconds(factor, columns), seconds(lambda a: a @ a.T, columns)) for _ in range(7)]
            found.append(
                [f"kernel, {rows:,} × {width}, {kind} columns", *map(statistics.median, zip(*pairs, strict=True))]
            )
    print(json.dumps(found))


if __name__ == "__main__":
    main()
