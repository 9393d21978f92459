"""The simulated systems, for the Monte Carlo evidence, the tests and the bundled example.

`python -m simulations.system_designs` writes the example's data to standard output.
"""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from arrays_model import build
from scipy.signal import lfilter
from scipy.special import ndtri

from simeq.estimators.run import estimate_all
from simeq.model.equations import Model
from simeq.moments.passes.rows import Rows
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate, Label
from simeq.shared.settings import Settings

Table = dict[str, Array]
SIGMA = np.array([[1.0, 0.5], [0.5, 1.0]])
AUTOREGRESSION = np.array([[0.6, 0.2], [-0.2, 0.4]])  # row j carries equation j's lagged error into each equation
DYNAMIC = {
    "first": ("y1", {"Intercept": 1.0, "y2": 0.4, "L(y1)": 0.4, "w1": 1.0, "w2": 0.6}),
    "second": ("y2", {"Intercept": 2.0, "y1": -0.5, "L(y2)": 0.3, "w3": 1.0, "w4": -0.7}),
}
MARKET = {
    "demand": ("quantity", {"Intercept": 1.0, "price": -0.8, "w1": 1.0, "w2": 0.5}),
    "supply": ("quantity", {"Intercept": -1.0, "price": 0.6, "w3": 1.0, "w4": -0.5}),
}
NONLINEAR = {
    "first": ("y1", {"Intercept": 1.0, "log(y2)": 0.5, "w1": 1.0}),
    "second": ("y3", {"Intercept": 0.5, "y1:y3": -0.05, "w2": 1.0}),
}
Design = dict[str, tuple[str, dict[str, float]]]
_BURN_IN = 100


def truth(design: Design, autoregression: Array | None = None) -> dict[Label, float]:
    values = {(name, term): value for name, (_, terms) in design.items() for term, value in terms.items()}
    if autoregression is not None:
        for (source, into), value in np.ndenumerate(autoregression):
            values[list(design)[into], f"rho[{list(design)[source]}]"] = float(value)
    return values


def equations(design: Design) -> dict[str, tuple[str, ...]]:
    return {name: (dependent, *terms) for name, (dependent, terms) in design.items()}


def dynamic_table(
    rng: np.random.Generator,
    periods: int,
    autoregression: Array = AUTOREGRESSION,
    memory: tuple[float, ...] = (0.5,),
    heteroskedastic: bool = False,
) -> Table:
    """`memory` holds the autoregressive coefficients of the four exogenous series."""
    length = periods + _BURN_IN
    exogenous = lfilter([1], [1, *(-weight for weight in memory)], rng.standard_normal((length, 4)), axis=0)
    table = {f"w{index}": column for index, column in enumerate(exogenous.T, start=1)}
    errors = _recursion(_innovations(rng, table, heteroskedastic), autoregression)
    first, second = DYNAMIC["first"][1], DYNAMIC["second"][1]
    inverse = np.linalg.inv([[1, -second["y1"]], [-first["y2"], 1]])
    feedback = np.diag([first["L(y1)"], second["L(y2)"]]) @ inverse
    outcomes = _recursion((_exogenous_part(DYNAMIC, table) + errors) @ inverse, feedback)
    return {name: column[_BURN_IN:] for name, column in {"y1": outcomes[:, 0], "y2": outcomes[:, 1], **table}.items()}


def dynamic_model(*units: Table, design: Design = DYNAMIC, **structure: Any) -> tuple[Model, Rows]:
    """Of one table, or of a panel of several. Two periods of each go to the lags."""

    def shifted(lag: int) -> Table:
        return {
            name: np.concatenate([unit[name][2 - lag : len(unit[name]) - lag] for unit in units]) for name in units[0]
        }

    now, before = ({**shifted(lag), "L(y1)": shifted(lag + 1)["y1"], "L(y2)": shifted(lag + 1)["y2"]} for lag in (0, 1))
    clusters = {"unit": np.repeat(np.arange(len(units)), [len(unit["y1"]) - 2 for unit in units])}
    lags = {"L(y1)": ("y1", 1), "L(y2)": ("y2", 1)}
    roles = {"lags": lags, "lagged_endogenous": tuple(lags), **structure}
    return build(now, equations(design), clusters=clusters, previous=before, **roles)


def market_table(rng: np.random.Generator, n_obs: int, sigma: Array = SIGMA, heteroskedastic: bool = False) -> Table:
    table = {f"w{index}": rng.standard_normal(n_obs) for index in range(1, 5)}
    shifts = _exogenous_part(MARKET, table) + _innovations(rng, table, heteroskedastic, sigma)
    quantity, price = (shifts @ np.linalg.inv([[1, 1], [-terms["price"] for _, terms in MARKET.values()]])).T
    return {"quantity": quantity, "price": price, **table}


def market_model(table: Table, **options: Any) -> tuple[Model, Rows]:
    return build(table, equations(MARKET), ["price"], **options)


def nonlinear_model(rng: np.random.Generator, n_obs: int) -> tuple[Model, Rows]:
    """Two equations of three. The third, which is never estimated, makes y2 a non-linear function of all errors."""
    table = {f"w{index}": rng.standard_normal(n_obs) for index in range(1, 5)}
    errors = _innovations(rng, table, False)
    y2 = 1 + (2 + table["w3"] + 0.5 * table["w4"] + 0.5 * errors.sum(axis=1) + 0.5 * rng.standard_normal(n_obs)) ** 2
    shifts = _exogenous_part(NONLINEAR, table) + errors
    y1 = shifts[:, 0] + NONLINEAR["first"][1]["log(y2)"] * np.log(y2)
    y3 = shifts[:, 1] / (1 - NONLINEAR["second"][1]["y1:y3"] * y1)
    table |= {"y1": y1, "y3": y3, "log(y2)": np.log(y2), "y1:y3": y1 * y3, "w1:w2": table["w1"] * table["w2"]}
    built = ("log(y2)", "y1:y3")
    return build(table, equations(NONLINEAR), built, ["w3", "w4", "w1:w2"], nonlinear=("y1:y3",))


def estimates(model: Model, rows: Rows, *names: str, **options: Any) -> dict[str, Estimate]:
    """An estimator that is withheld is an error here: no draw is left out."""
    result = rows.run(estimate_all(model, Settings(names, **options)))
    if result.withheld:
        raise RuntimeError(result.withheld)
    return {estimate.estimator: estimate for estimate in result.found}


@dataclass(frozen=True)
class Record:
    """One estimator over many draws."""

    errors: Array  # draws × coefficients
    std_errors: Array

    @property
    def rmse(self) -> Array:
        return np.sqrt(np.mean(self.errors**2, axis=0))

    @property
    def largest_bias(self) -> float:
        return float(np.abs(self.errors.mean(axis=0)).max())

    @property
    def coverage(self) -> Array:
        return np.mean(np.abs(self.errors) <= ndtri(0.975) * self.std_errors, axis=0)


def records(draws: Iterable[dict[str, Estimate]], true: dict[Label, float]) -> dict[str, Record]:
    pairs: dict[str, list[tuple[Array, Array]]] = {}
    for draw in draws:
        for name, estimate in draw.items():
            error = estimate.values - [true[label] for label in estimate.labels]
            pairs.setdefault(name, []).append((error, estimate.std_errors))
    return {name: Record(*np.swapaxes(found, 0, 1)) for name, found in pairs.items()}


def example_lines() -> Iterator[str]:
    """config/data/dynamic.csv."""
    table = dynamic_table(np.random.default_rng(1976), 240)
    yield ",".join(["period", *table]) + "\n"
    for period, values in enumerate(zip(*table.values(), strict=True), start=1):
        yield ",".join([str(period), *(f"{value:.4f}" for value in values)]) + "\n"


def _innovations(rng: np.random.Generator, table: Table, heteroskedastic: bool, sigma: Array = SIGMA) -> Array:
    errors = rng.standard_normal((len(table["w1"]), 2)) @ np.linalg.cholesky(sigma).T
    return errors * np.sqrt(0.3 + 0.35 * (table["w1"] ** 2 + table["w3"] ** 2))[:, None] if heteroskedastic else errors


def _exogenous_part(design: Design, table: Table) -> Array:
    known = {"Intercept": 1.0, **table}
    return np.column_stack([sum(v * known[t] for t, v in terms.items() if t in known) for _, terms in design.values()])


def _recursion(inputs: Array, matrix: Array) -> Array:
    """xₜ = xₜ₋₁ matrix + inputsₜ, for a matrix with distinct roots."""
    roots, axes = np.linalg.eig(matrix)
    modes = [lfilter([1], [1, -root], mode) for root, mode in zip(roots, (inputs @ axes).T, strict=True)]
    return (np.column_stack(modes) @ np.linalg.inv(axes)).real


if __name__ == "__main__":
    sys.stdout.writelines(example_lines())
