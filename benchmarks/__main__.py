"""Prints a table of ratios. It fails if estimates disagree; a missed target is marked, since machines differ."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks import bootstrap, dummies, forecasts, paper, pipeline, wide_csv
from benchmarks.measure import Row, fit, require_agreement, run, shown

# By design: the work in words, the estimator, the covariance, and how many times faster than each peer we mean to be.
_FITS = {
    "tall": ("LIML, robust errors, 2,000,000 rows, 20 controls, 2 endogenous, 10 instruments", "liml", "robust",
             {"linearmodels": 50, "ivmodels": 4}),
    "tall-one": ("2SLS, the same with 1 endogenous", "2sls", "robust", {"pyfixest": 15}),
    "wide": ("LIML, 329,509 rows, 60 controls, 180 instruments", "liml", "classical",
             {"linearmodels": 50, "ivmodels": 4}),
    "system": ("3SLS, 15 equations, 45 instruments, 100,000 rows", "3sls", "classical", {"linearmodels": 50}),
    "effects": ("2SLS, 20,000 and 500 absorbed levels, clustered, 1,000,000 rows", "2sls", "cluster(g0)",
                {"pyfixest": 2}),
}  # fmt: skip


def _kernel(peers: str) -> Iterator[Row]:
    for work, ours, theirs in json.loads(run([sys.executable, "-m", "benchmarks.kernel"])[1]):
        yield Row(
            work,
            "A′A",
            f"{ours:.2f} s",
            f"{theirs:.2f} s",
            f"{ours / theirs:.2f} × its time",
            "≤ 3",
            ours <= 3 * theirs,
        )


def _fits(design: str, peers: str) -> Iterator[Row]:
    work, estimator, covariance, targets = _FITS[design]
    ours = fit(sys.executable, design, "simeq", estimator, covariance)
    for package, target in targets.items():
        theirs = fit(peers, design, package, estimator, covariance)
        require_agreement(work, ours, theirs)
        ratio = theirs.seconds / ours.seconds
        yield Row(
            f"`simeq.fit`: {work}",
            package,
            shown(ours),
            shown(theirs),
            f"{ratio:.1f} × faster",
            f"≥ {target}",
            ratio >= target,
        )


_BENCHMARKS: dict[str, Callable[[str], Iterator[Row]]] = {
    "kernel": _kernel,
    **{design: partial(_fits, design) for design in _FITS},
    "dummies": dummies.rows,
    "bootstrap": bootstrap.rows,
    "forecasts": forecasts.rows,
    "paper": paper.paper,
    "wide-csv": wide_csv.wide_csv,
    "grid": pipeline.grid,
    "scaling": pipeline.scaling,
    "idle": pipeline.idle,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--peers", required=True, help="the Python of an environment with benchmarks/requirements.txt")
    parser.add_argument("only", nargs="*", help=f"any of {', '.join(_BENCHMARKS)}")
    given = parser.parse_args()
    for name in set(given.only) - set(_BENCHMARKS):
        parser.error(f"there is no benchmark {name}")
    print("| work | beside | simeq | the other | ratio | target |\n| --- | --- | --- | --- | --- | --- |")
    for name in given.only or _BENCHMARKS:
        for row in _BENCHMARKS[name](given.peers):
            target = row.target if row.met else f"{row.target}, **missed**"
            print(f"| {row.work} | {row.beside} | {row.ours} | {row.theirs} | {row.ratio} | {target} |", flush=True)


if __name__ == "__main__":
    main()
