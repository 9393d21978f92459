"""One fit by one package, from a DataFrame in memory: `python -m benchmarks.fits DESIGN PACKAGE ESTIMATOR COVARIANCE`.

It prints the time, and the estimate and standard error of the first endogenous regressor, as JSON.
"""

import json
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from benchmarks.tables import DESIGNS, Design

Answer = tuple[float, float | None]
_REPEATS, _PATIENCE = 5, 15.0  # no further repeat starts after this many seconds


def by_simeq(frame: pd.DataFrame, design: Design, estimator: str, covariance: str) -> Answer:
    import simeq

    if design.n_equations > 1:
        equations = map(design.equation, range(design.n_equations))
        result = simeq.fit(frame, {y: f"{y} ~ {other} + {' + '.join(own)}" for y, other, own in equations}, estimator)
        return result.params["y0", "y1"], result.std_errors["y0", "y1"]
    result = simeq.fit(frame, design.formula, estimator, covariance=covariance, absorb=design.absorbed)
    return result.params["p0"], result.std_errors["p0"]


def by_linearmodels(frame: pd.DataFrame, design: Design, estimator: str, covariance: str) -> Answer:
    from linearmodels import IV3SLS, IVLIML

    frame = frame.assign(constant=1.0)
    if design.n_equations > 1:
        equations = {
            y: {
                "dependent": frame[y],
                "exog": frame[["constant", *own]],
                "endog": frame[[other]],
                "instruments": frame[[name for name in design.instruments if name not in own]],
            }
            for y, other, own in map(design.equation, range(design.n_equations))
        }
        result = IV3SLS(equations).fit(cov_type="unadjusted")
        return result.params["y0_y1"], result.std_errors["y0_y1"]
    model = IVLIML(
        frame["y"], frame[["constant", *design.controls]], frame[design.endogenous], frame[design.instruments]
    )
    result = model.fit(cov_type="robust" if covariance == "robust" else "unadjusted")
    return result.params["p0"], result.std_errors["p0"]


def by_ivmodels(frame: pd.DataFrame, design: Design, estimator: str, covariance: str) -> Answer:
    from ivmodels import KClass

    x, z, c = (frame[names].to_numpy() for names in (design.endogenous, design.instruments, design.controls))
    return KClass(kappa=estimator).fit(X=x, y=frame["y"].to_numpy(), Z=z, C=c).coef_[0], None


def by_pyfixest(frame: pd.DataFrame, design: Design, estimator: str, covariance: str) -> Answer:
    import pyfixest

    parts = [
        f"y ~ {' + '.join(design.controls)}",
        " + ".join(design.absorbed),
        f"p0 ~ {' + '.join(design.instruments)}",
    ]
    result = pyfixest.feols(
        " | ".join(filter(None, parts)),
        frame,
        vcov={"CRV1": "g0"} if design.absorbed else "hetero",
        ssc=pyfixest.ssc(k_adj=False, G_adj=False),
    )
    return result.coef()["p0"], result.se()["p0"]


PACKAGES = {"simeq": by_simeq, "linearmodels": by_linearmodels, "ivmodels": by_ivmodels, "pyfixest": by_pyfixest}


def timed(fit: Callable[[], Answer]) -> dict[str, float | None]:
    times: list[float] = []
    while len(times) < _REPEATS and sum(times) < _PATIENCE:
        start = time.perf_counter()
        estimate, std_error = fit()
        times.append(time.perf_counter() - start)
    return {"seconds": statistics.median(times), "estimate": estimate, "std_error": std_error}


def main(name: str, package: str, estimator: str, covariance: str) -> None:
    warnings.simplefilter("ignore")
    fit, design = PACKAGES[package], DESIGNS[name]
    small = replace(design, rows=2000, effects=tuple(20 for _ in design.effects))
    fit(small.draw(), small, estimator, covariance)  # imports and compilation are not timed
    frame = design.draw()
    print(json.dumps(timed(lambda: fit(frame, design, estimator, covariance))))


if __name__ == "__main__":
    main(*sys.argv[1:])
