"""Systems with serially independent errors: coverage, the tests' size, the multipliers and Rubin's non-linear case."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from arrays_model import build

from simeq.inference.system import system_findings
from simeq.shared.settings import Covariance, Questions, Settings
from simulations.autoregressive_errors import coverage_claims
from simulations.claim import Claim, around
from simulations.system_designs import (
    DYNAMIC,
    MARKET,
    NONLINEAR,
    SIGMA,
    Record,
    dynamic_model,
    dynamic_table,
    estimates,
    market_model,
    market_table,
    nonlinear_model,
    records,
    truth,
)

_DRAWS = 2000
_ROWS = 1000


def claims() -> Iterator[Claim]:
    yield from _market()
    yield from _unrelated_regressions()
    yield from _nonlinear()
    yield from _sizes()
    yield from _multipliers()


def rejection_rates(rng: np.random.Generator, draws: int, n_obs: int) -> dict[str, float]:
    """At 5%, in a market whose errors are uncorrelated: every null hypothesis holds."""
    rejected: Counter[str] = Counter()
    for _ in range(draws):
        model, rows = market_model(market_table(rng, n_obs, sigma=np.eye(2)))
        for test in rows.run(system_findings(model, Settings(), Questions(figures=False), ())).statistics:
            rejected[test.test] += test.p_value < 0.05
    return {name: count / draws for name, count in rejected.items()}


def _market() -> Iterator[Claim]:
    rng, names = np.random.default_rng(11), ("3sls", "i3sls", "fiml", "subsystem-liml")
    for design, kind in (("market", "classical"), ("market, heteroskedastic, `robust`", "robust")):
        models = (market_model(market_table(rng, _ROWS, heteroskedastic=kind == "robust")) for _ in range(_DRAWS))
        draws = (estimates(*model, *names, covariance=Covariance(kind)) for model in models)
        for name, record in records(draws, truth(MARKET)).items():
            yield from coverage_claims(design, name, record)


def _unrelated_regressions() -> Iterator[Claim]:
    rng, written = np.random.default_rng(12), {"a": ("ya", "Intercept", "xa"), "b": ("yb", "Intercept", "xb")}

    def table() -> dict[str, np.ndarray]:
        x = rng.standard_normal((_ROWS, 2))
        y = 1 + x + rng.standard_normal((_ROWS, 2)) @ np.linalg.cholesky(SIGMA).T
        return dict(zip(("xa", "xb", "ya", "yb"), np.hstack([x, y]).T, strict=True))

    true = {(name, term): 1.0 for name, terms in written.items() for term in terms[1:]}
    for name, record in records(
        (estimates(*build(table(), written), "sur", "isur") for _ in range(_DRAWS)), true
    ).items():
        yield from coverage_claims("two regressions", name, record)


def _nonlinear() -> Iterator[Claim]:
    rng, found = np.random.default_rng(13), {}
    for n_obs, draws in ((_ROWS, _DRAWS), (16 * _ROWS, 500)):
        fits = (estimates(*nonlinear_model(rng, n_obs), "subsystem-liml", "ols") for _ in range(draws))
        found[n_obs], design = records(fits, truth(NONLINEAR)), f"non-linear, T = {n_obs:,}"
        bias = {name: record.largest_bias for name, record in found[n_obs].items()}
        yield Claim(design, "`subsystem-liml`: largest bias", bias["subsystem-liml"], high=0.01)
        yield Claim(design, "`ols`: largest bias", bias["ols"], low=0.1)
    small, large = (found[n_obs]["subsystem-liml"] for n_obs in found)
    shrinkage = (large.rmse / small.rmse).max()
    yield Claim("non-linear", "`subsystem-liml`: RMSE at 16 times the rows, largest ratio", shrinkage, high=0.3)
    yield from coverage_claims("non-linear, T = 1,000", "subsystem-liml", small)


def _sizes() -> Iterator[Claim]:
    for name, rate in rejection_rates(np.random.default_rng(14), _DRAWS, _ROWS).items():
        yield Claim("market, Σ = I", f"`{name}`: size at 5%", rate, *around(0.05, _DRAWS))


def _multipliers() -> Iterator[Claim]:
    rng, (first, second) = np.random.default_rng(15), (terms for _, terms in DYNAMIC.values())
    inverse = np.linalg.inv([[1, -second["y1"]], [-first["y2"], 1]])
    impact = np.array([[first.get(f"w{i}", 0), second.get(f"w{i}", 0)] for i in range(1, 5)]) @ inverse
    feedback = np.diag([first["L(y1)"], second["L(y2)"]]) @ inverse
    true = np.array([impact, impact @ feedback, impact @ np.linalg.inv(np.eye(2) - feedback)])
    values, std_errors = [], []
    for _ in range(_DRAWS):
        model, rows = dynamic_model(dynamic_table(rng, _ROWS + 2, np.zeros((2, 2))))
        found = tuple(estimates(model, rows, "3sls").values())
        (implied,) = rows.run(system_findings(model, Settings(), Questions(), found)).implied
        values.append(np.r_[implied.multipliers[:2], [implied.long_run]] - true)
        std_errors.append(np.r_[implied.multiplier_errors[:2], [implied.long_run_errors]])
    record = Record(np.array(values), np.array(std_errors))
    yield from coverage_claims("dynamic, R = 0: impact, next-period and long-run multipliers", "3sls", record)
