"""How often a forecast's band holds what then happens, and a scenario's band its true effect."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import simeq
from simeq.shared.arrays import Array
from simulations.claim import Claim, around
from simulations.system_designs import dynamic_table

_SAMPLES, _DRAWS, _AHEAD, _BURN_IN = 1000, 400, 8, 30
_ECONOMY = {"c": "log(c) ~ log(y) + L(log(c))", "i": "D(log(i)) ~ L(log(i / y)) + r"}
_ROLES = {"identities": "y = c + i + g", "time": "t"}
_DYNAMIC = {"first": "y1 ~ y2 + L(y1) + w1 + w2", "second": "y2 ~ y1 + L(y2) + w3 + w4"}


def claims() -> Iterator[Claim]:
    """A band that the report warns of has no requirement. Any other may be short by 0.03 beyond simulation error."""
    nominal = around(0.95, _SAMPLES)
    allowed = (nominal[0] - 0.03, nominal[1])
    for rows, keys, required in (
        (25, {"estimator": "3sls"}, ()),
        (25, {"estimator": "3sls", "small_sample": True}, allowed),
        (100, {"estimator": "2sls"}, allowed),
        (100, {"estimator": "liml", "small_sample": True}, allowed),
    ):
        covered = _of_economy(np.random.default_rng(rows), rows, keys)
        design = f"non-linear, T = {rows}, `{keys['estimator']}`" + ", `small_sample`" * ("small_sample" in keys)
        for (quantity, horizon), share in covered.items():
            yield Claim(design, f"{quantity}, period {horizon}", share, *required)
    for horizon, share in _with_autoregression(np.random.default_rng(3), 100).items():
        yield Claim("autoregressive errors, T = 100, `fida-2step`", f"value, period {horizon}", share, *allowed)


def _economy(g: Array, r: Array, errors: Array) -> dict[str, Array]:
    """Periods × samples, solved by plain iteration."""
    c, i, y = (np.full(g.shape, value) for value in (60.0, 20.0, 100.0))
    for t in range(1, len(g)):
        i[t] = i[t - 1] * (i[t - 1] / y[t - 1] / 0.2) ** -0.4 * np.exp(errors[1, t] - 0.03 * r[t])
        for _ in range(30):
            c[t] = 60 * (y[t] / 100) ** 0.4 * (c[t - 1] / 60) ** 0.4 * np.exp(errors[0, t])
            y[t] = c[t] + i[t] + g[t]
    return {"c": c, "i": i, "y": y, "g": g, "r": r}


def _of_economy(random: np.random.Generator, rows: int, keys: dict[str, Any]) -> dict[tuple[str, int], float]:
    g, r, first, second = random.normal(size=(4, _BURN_IN + rows + _AHEAD, _SAMPLES))
    g, errors = 20 + 2 * g, np.array([0.015 * first, 0.015 * first + 0.025 * second])
    usual = _economy(g, r, errors)
    effects = _economy(g + 2 * (np.arange(len(g)) >= len(g) - _AHEAD)[:, None], r, errors)["y"] - usual["y"]
    held = []
    for sample in range(_SAMPLES):
        frame = pd.DataFrame({name: values[_BURN_IN - 1 :, sample] for name, values in usual.items()})
        asked = {"to": rows + _AHEAD, "draws": _DRAWS}
        with warnings.catch_warnings(action="ignore", category=simeq.SimeqWarning):
            result = simeq.fit(
                frame.assign(t=frame.index), _ECONOMY, where=f"t <= {rows}", seed=sample, **_ROLES, **keys
            )
            found = result.forecast(rows + 1, set={"g": "g + 2"}, baseline=True, **asked).query("endogenous == 'y'")
        effect = pd.Series(effects[-_AHEAD:, sample], found.index)
        value = (found.actual + effect).between(found.low, found.high)
        held.append([value, effect.between(found.difference_low, found.difference_high)])
    shares = np.mean(held, axis=0)
    return {(name, h): shares[k, h - 1] for k, name in enumerate(("value", "difference")) for h in (1, _AHEAD)}


def _with_autoregression(random: np.random.Generator, rows: int) -> dict[int, float]:
    held = []
    for sample in range(_SAMPLES):
        frame = pd.DataFrame(dynamic_table(random, rows + 2 + _AHEAD))
        keys = {"time": "t", "where": f"t < {rows + 2}", "seed": sample}
        result = simeq.fit(frame.assign(t=frame.index), _DYNAMIC, "fida-2step", **keys)
        found = result.forecast(rows + 2, rows + 1 + _AHEAD, draws=_DRAWS).query("endogenous == 'y1'")
        held.append(found.actual.between(found.low, found.high))
    return {horizon: np.mean(held, axis=0)[horizon - 1] for horizon in (1, _AHEAD)}
