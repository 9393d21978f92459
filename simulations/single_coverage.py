"""Coverage of the exact regions and of the many-instrument intervals, and LIML's consistency in a partial model."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np
from arrays_model import build
from scipy.special import ndtri

from simeq.estimators.run import estimate_all
from simeq.inference.exact_regions.regions import exact_region
from simeq.shared.results import Estimate
from simeq.shared.settings import Covariance, Settings
from simulations.claim import Claim, around
from simulations.single_designs import Design, Table, averages, streams

_SLOPE = 0.5


def claims() -> Iterator[Claim]:
    yield from exact_regions(5000)
    yield from many_instruments(2000)
    yield from partial_models(1000)


def exact_regions(draws: int) -> Iterator[Claim]:
    design = Design(20, ((0.0, 0.0),) * 4, correlation=0.9, slope=_SLOPE)
    right = {"Intercept": 1.0, "w": 1.0, "p1": _SLOPE, "p2": _SLOPE}
    standardized = {"y1": 1.0} | {term: -value for term, value in right.items()}  # the error's variance is 1

    def measure(random: np.random.Generator) -> dict[str, float]:
        (equation,) = design.model(design.table(random))[0].equations
        return {kind: exact_region(equation, kind).contains(right if kind in "ab" else standardized) for kind in "abcd"}

    for kind, rate in averages(draws, 30, measure).items():
        yield Claim(
            "T = 20, 2 regressors, 4 useless instruments", f"region ({kind}) covers", rate, *around(0.95, draws)
        )


def many_instruments(draws: int) -> Iterator[Claim]:
    """The concentration parameter is 150, so the first-stage F is about 4."""
    design = Design(500, ((np.sqrt(150 / 500 / 50),),) * 50, correlation=0.6, slope=_SLOPE)
    cases = (
        ("constant variance, bekker", design, ("liml", "fuller(1)", "jive", "hful"), "bekker"),
        ("heteroskedastic, robust", replace(design, errors="heteroskedastic"), ("2sls", "jive", "hful"), "robust"),
    )
    for seed, (title, case, estimators, kind) in enumerate(cases, start=31):
        settings = Settings(estimators, Covariance(kind))

        def measure(
            random: np.random.Generator, case: Design = case, settings: Settings = settings
        ) -> dict[str, float]:
            model, rows = case.model(case.table(random))
            return {estimate.estimator: _covers(estimate) for estimate in rows.run(estimate_all(model, settings)).found}

        for name, rate in averages(draws, seed, measure).items():
            limits = (-inf, 0.5) if name == "2sls" else around(0.95, draws)  # 2SLS shows that the design is hard
            yield Claim(f"50 instruments, T = 500, {title}", f"{name} covers", rate, *limits)


def partial_models(draws: int, sizes: tuple[int, int] = (500, 8000)) -> Iterator[Claim]:
    """Anderson and Rubin (1950): LIML needs neither all of the system's instruments nor a linear rest of the system."""
    for seed, (title, table) in enumerate((("instruments left out", _left_out), ("non-linear first stage", _curved))):
        errors = []
        for n_obs in sizes:
            estimates = [_liml(table(random, n_obs)) for random in streams(draws, 40 + seed)]
            errors.append(np.array([estimate.values[-1] - _SLOPE for estimate in estimates]))
        small, large = (np.median(np.abs(error)) for error in errors)
        design, expected = f"{title}, T = {sizes[1]}", np.sqrt(sizes[0] / sizes[1])
        # The median of |N(0, σ²)| has a relative standard error of 1.17/√draws, and the ratio has two of them.
        spread = np.exp(3.3 * 1.17 * np.sqrt(2 / draws))
        ratio = f"LIML's median error over that at T = {sizes[0]}"
        yield Claim(design, ratio, float(large / small), expected / spread, expected * spread)
        yield Claim(design, "LIML exceeds the truth", float(np.mean(errors[1] > 0)), *around(0.5, draws))
        yield Claim(design, "LIML covers", float(np.mean([_covers(e) for e in estimates])), *around(0.95, draws))


def _left_out(random: np.random.Generator, n_obs: int) -> Table:
    """Two more instruments move p, and are correlated with the three that are used."""
    z, (u, v) = random.normal(size=(5, n_obs)), random.normal(size=(2, n_obs))
    z[3:] += 0.5 * z[:2]
    return _table(z, np.array([0.3, 0.3, 0.3, 0.8, -0.8]) @ z + 0.8 * u + 0.6 * v, u)


def _curved(random: np.random.Generator, n_obs: int) -> Table:
    z, (u, v) = random.normal(size=(3, n_obs)), random.normal(size=(2, n_obs))
    return _table(z, np.exp(0.4 * z[0] + 0.3 * z[1] + 0.4 * u + 0.3 * v) + (z[2] + u > 0), u)


def _table(z: np.ndarray, p: np.ndarray, u: np.ndarray) -> Table:
    return {"y": 1 + _SLOPE * p + u, "p": p, "z1": z[0], "z2": z[1], "z3": z[2]}


def _liml(table: Table) -> Estimate:
    model, rows = build(table, {"y": ("y", "Intercept", "p")}, ["p"], ["z1", "z2", "z3"])
    return rows.run(estimate_all(model, Settings(("liml",)))).found[0]


def _covers(estimate: Estimate) -> bool:
    return bool(abs(estimate.values[-1] - _SLOPE) <= ndtri(0.975) * estimate.std_errors[-1])
