"""The Dhrymes–Taylor family: efficiency, coverage, and what happens to 3SLS on the same data."""

from collections.abc import Iterator

import numpy as np

from simeq.catalogue.estimators import ESTIMATORS
from simeq.estimators.autoregressive.start import dynamic
from simeq.inference.system import autoregressive_findings
from simeq.shared.results import Estimate
from simeq.shared.settings import Covariance, Questions, Settings
from simulations.claim import Claim, around
from simulations.system_designs import (
    AUTOREGRESSION,
    DYNAMIC,
    Record,
    dynamic_model,
    dynamic_table,
    estimates,
    records,
    truth,
)

FAMILY = tuple(name for name, entry in ESTIMATORS.items() if entry.group == "autoregressive")
_DRAWS = 2000
_PERIODS = 1002  # two go to the lags
_TRUE = truth(DYNAMIC, AUTOREGRESSION)


def claims() -> Iterator[Claim]:
    yield from _main_design()
    yield from _long_sample()
    yield from _other_designs()
    yield from _size()


def whole_family(rng: np.random.Generator, periods: int, names: tuple[str, ...] = FAMILY) -> dict[str, Estimate]:
    """With the initial instrumental-variable estimate as `start`."""
    model, rows = dynamic_model(dynamic_table(rng, periods))
    start = dynamic(model, Settings(names)).start.coefficients
    return {**estimates(model, rows, *names), "start": Estimate("start", model.labels, start, np.eye(len(start)))}


def coverage_claims(design: str, name: str, record: Record) -> Iterator[Claim]:
    yield Claim(design, f"`{name}`: lowest coverage", record.coverage.min(), 0.93, 0.97)
    yield Claim(design, f"`{name}`: highest coverage", record.coverage.max(), 0.93, 0.97)


def _main_design() -> Iterator[Claim]:
    rng, design = np.random.default_rng(1), "dynamic, T = 1,000"
    found = records((whole_family(rng, _PERIODS, (*FAMILY, "3sls")) for _ in range(_DRAWS)), _TRUE)
    best = found["cifida"].rmse
    for name in ("fida-2step", "fida-2step-restricted", "fida-ml"):
        gap = np.abs(found[name].rmse / best - 1).max()
        yield Claim(design, f"`{name}`: largest relative gap to `cifida`'s RMSE", gap, high=0.03)
    ratios = found["start"].rmse / best[: len(found["start"].rmse)]
    yield Claim(design, "initial IV: RMSE over `cifida`'s, mean of the coefficients", ratios.mean(), low=1.1)
    yield Claim(design, "`fair`: RMSE over `cifida`'s, largest", (found["fair"].rmse / best).max())
    for name in FAMILY:
        yield from coverage_claims(design, name, found[name])
    yield Claim(design, "`3sls`: lowest coverage", found["3sls"].coverage.min(), high=0.5)
    yield from _biases(design, found)


def _long_sample() -> Iterator[Claim]:
    rng = np.random.default_rng(2)
    models = (dynamic_model(dynamic_table(rng, 16_002)) for _ in range(200))
    yield from _biases("dynamic, T = 16,000", records((estimates(*m, "3sls", "fida-2step") for m in models), _TRUE))


def _biases(design: str, found: dict[str, Record]) -> Iterator[Claim]:
    yield Claim(design, "`3sls`: largest bias", found["3sls"].largest_bias, low=0.05)
    yield Claim(design, "`fida-2step`: largest bias", found["fida-2step"].largest_bias, high=0.01)


def _other_designs() -> Iterator[Claim]:
    rng, diagonal = np.random.default_rng(3), np.diag(np.diag(AUTOREGRESSION))
    designs = {
        "diagonal R": (("fair",), {"autoregression": diagonal}, {"autoregression": "diagonal"}),
        "exogenous terms AR(2)": (("fair",), {"memory": (0.0, 0.8)}, {}),
        "heteroskedastic, `robust`": (
            ("fida-2step", "fair"),
            {"heteroskedastic": True},
            {"covariance": Covariance("robust")},
        ),
    }
    for design, (names, process, options) in designs.items():
        models = (dynamic_model(dynamic_table(rng, _PERIODS, **process)) for _ in range(_DRAWS))
        for name, record in records((estimates(*model, *names, **options) for model in models), _TRUE).items():
            yield from coverage_claims(design, name, record)
    clustered = Covariance("cluster", ("unit",))
    panels = (dynamic_model(*_panel(rng, units=250, periods=6)) for _ in range(_DRAWS))
    found = records((estimates(*panel, "fida-2step", "fair", covariance=clustered) for panel in panels), _TRUE)
    for name, record in found.items():
        yield from coverage_claims("250 units × 4 periods, `cluster`", name, record)


def _panel(rng: np.random.Generator, units: int, periods: int) -> Iterator[dict[str, np.ndarray]]:
    """Stretches of one long series, far enough apart to be all but independent."""
    stride = periods + 30
    table = dynamic_table(rng, units * stride)
    for first in range(0, units * stride, stride):
        yield {name: column[first : first + periods] for name, column in table.items()}


def _size() -> Iterator[Claim]:
    rng, rejected = np.random.default_rng(4), 0
    for _ in range(_DRAWS):
        model, rows = dynamic_model(dynamic_table(rng, _PERIODS, np.zeros((2, 2))))
        found = tuple(estimates(model, rows, "fida-2step").values())
        (test,) = rows.run(autoregressive_findings(model, Settings(), Questions(figures=False), found)).statistics
        rejected += test.p_value < 0.05
    yield Claim("R = 0", "`no_autoregression`: size at 5%", rejected / _DRAWS, *around(0.05, _DRAWS))
