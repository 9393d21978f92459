"""Fits with many dummies: `python -m benchmarks.dummies DESIGN METHOD` prints the time and the estimate as JSON."""

import json
import sys
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from benchmarks.fits import Answer, timed
from benchmarks.measure import Row, Run, require_agreement, run, shown


def births(rows: int = 329_509) -> pd.DataFrame:
    """In the shape of Angrist and Krueger's (1991) census extract."""
    random = np.random.default_rng(0)
    frame = pd.DataFrame({name: random.integers(n, size=rows) for name, n in (("q", 4), ("year", 10), ("state", 51))})
    error = random.standard_normal(rows)
    frame["p"] = 0.3 * frame.q + error + random.standard_normal(rows)
    # pyfixest refuses an instrument that names a control, so it gets the same dummies as categories of cells.
    frame["by_year"] = (frame.q * 10 + frame.year) * (frame.q > 0)
    frame["by_state"] = (frame.q * 51 + frame.state) * (frame.q * frame.state > 0)
    return frame.assign(y=frame.p + error)


def judges(rows: int = 200_000) -> pd.DataFrame:
    random = np.random.default_rng(0)
    judge, (x, error) = random.integers(1000, size=rows), random.standard_normal((2, rows))
    p = random.standard_normal(1000)[judge] + error
    return pd.DataFrame({"judge": judge, "court": judge // 20, "x": x, "p": p, "y": p + x + error})


def by_simeq(frame: pd.DataFrame) -> Answer:
    import simeq

    if "judge" in frame:
        result = simeq.fit(frame, "y ~ x + [p ~ C(judge)]", absorb="court", covariance="robust")
    else:
        result = simeq.fit(frame, "y ~ C(year) + C(state) + [p ~ C(q):C(year) + C(q):C(state)]", covariance="robust")
    return result.params["p"], result.std_errors["p"]


def by_pyfixest(frame: pd.DataFrame) -> Answer:
    import pyfixest

    formula = "y ~ C(year) + C(state) | p ~ C(by_year) + C(by_state)"
    result = pyfixest.feols(formula, frame, vcov="hetero", ssc=pyfixest.ssc(k_adj=False, G_adj=False))
    return result.coef()["p"], result.se()["p"]


def _measured(design: str, method: str) -> dict[str, float | None]:
    draw = {"births": births, "judges": judges}[design]
    if method == "product":
        dense = np.eye(1000)[draw().judge]
        return timed(lambda: (float((dense.T @ dense)[0, 0]), None))
    fit: Callable[[pd.DataFrame], Answer] = {"simeq": by_simeq, "pyfixest": by_pyfixest}[method]
    fit(draw(20_000))  # imports and compilation are not timed
    frame = draw()
    return timed(lambda: fit(frame))


def rows(peers: str) -> Iterator[Row]:
    def measure(python: str, *arguments: str) -> Run:
        process, text = run([python, "-m", "benchmarks.dummies", *arguments])
        return Run(peak_mb=process.peak_mb, **json.loads(text.splitlines()[-1]))

    work = "`simeq.fit`: 2SLS, robust errors, 329,509 rows, quarter × year and quarter × state as categories"
    ours, theirs = measure(sys.executable, "births", "simeq"), measure(peers, "births", "pyfixest")
    require_agreement(work, ours, theirs)
    ratio = theirs.seconds / ours.seconds
    yield Row(work, "pyfixest", shown(ours), shown(theirs), f"{ratio:.1f} × faster", "≥ 20", ratio >= 20)
    work = "`simeq.fit`: 2SLS, robust errors, 200,000 rows, 1,000 judges, 50 absorbed courts"
    ours, theirs = (measure(sys.executable, "judges", method) for method in ("simeq", "product"))
    ratio = ours.seconds / theirs.seconds
    yield Row(
        work, "A′A of the dense dummies", shown(ours), shown(theirs), f"{ratio:.2f} × its time", "≤ 1", ratio <= 1
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(_measured(*sys.argv[1:])))
