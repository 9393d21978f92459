from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from arrays_model import build
from scipy.signal import lfilter

from simeq.model.equations import Identity, Series
from simulations.system_designs import dynamic_table, market_table

DATA = Path(__file__).parents[1] / "config" / "data"
KLEIN = {
    "consumption": ("C", "Intercept", "P", "L(P)", "W"),
    "investment": ("I", "Intercept", "P", "L(P)", "L(K)"),
    "wages": ("Wp", "Intercept", "X", "L(X)", "A"),
}
IDENTITIES = (
    Identity("P = X - T - Wp", {"P": 1, "X": -1, "T": 1, "Wp": 1}),
    Identity("W = Wp + Wg", {"W": 1, "Wp": -1, "Wg": -1}),
    Identity("X = C + I + G", {"X": 1, "C": -1, "I": -1, "G": -1}),
    Identity("K = L(K) + I", {"K": 1, "L(K)": -1, "I": -1}),
)


@pytest.fixture
def klein():
    """Builds Klein's Model I, or some of its equations with the whole model's instruments."""
    raw = np.genfromtxt(DATA / "klein.csv", delimiter=",", names=True)
    levels = {name: raw[name] for name in raw.dtype.names} | {"W": raw["Wp"] + raw["Wg"], "K": raw["K1"] + raw["I"]}
    lags = {f"L({name})": (name, 1) for name in "PXK"}
    table = {name: column[1:] for name, column in levels.items()}
    table |= {lag: levels[name][:-1] for lag, (name, _) in lags.items()}

    def model(names=tuple(KLEIN), **structure):
        roles = {"identities": IDENTITIES if len(names) == 3 else (), "lags": lags, "lagged_endogenous": tuple(lags)}
        instruments = ["G", "T", "Wg", "A", *lags]
        built, rows = build(table, {n: KLEIN[n] for n in names}, "PWXK", instruments, **roles | structure)
        values = np.column_stack([np.ones(21), *table.values()])
        series = Series(tuple(f"{year:.0f}" for year in table["year"]), table["year"], values)
        return replace(built, series=series), rows

    return model


@pytest.fixture
def market():
    return market_table(np.random.default_rng(1), 200, heteroskedastic=True)


@pytest.fixture
def series():
    return dynamic_table(np.random.default_rng(2), 202)


@pytest.fixture
def explosive():
    """A regression whose error grows by 5% a period."""
    x, shocks = np.random.default_rng(4).standard_normal((2, 81))
    y = x + lfilter([1], [1, -1.05], shocks)
    return build({"y": y[1:], "x": x[1:]}, {"y": ("y", "x")}, previous={"y": y[:-1], "x": x[:-1]})
