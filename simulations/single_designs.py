"""The simulated equations behind the evidence on single-equation estimators, tests and sets."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from arrays_model import build

from simeq.estimators.run import estimate_all
from simeq.inference.run import infer
from simeq.model.equations import Model
from simeq.moments.passes.rows import Rows
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate, Findings
from simeq.shared.settings import Questions, Settings

Table = dict[str, Array]
CLUSTER_SIZE = 5
STRONG = ((0.6, 0.0), (0.4, 0.3), (0.0, 0.6), (0.3, -0.4), (0.2, 0.2))
STRONG_FOR_ONE = ((0.5,), (0.3,), (0.2,))


@dataclass(frozen=True)
class Design:
    """yᵢ = 1 + w + slope·Σ pⱼ + uᵢ and pⱼ = w/2 + z′Πⱼ + vⱼ. Every z, u and v has variance 1."""

    n_obs: int
    first_stage: tuple[tuple[float, ...], ...]  # Π: instruments × regressors
    correlation: float = 0.0  # of u₁ with v₁
    errors: str = "normal"  # or skewed, heteroskedastic, clustered, serial
    slope: float = 0.0
    direct: float = 0.0  # the coefficient with which the last instrument enters y₁
    n_equations: int = 1
    tied: bool = True  # v₂ is correlated with v₁, and so with u₁

    @property
    def regressors(self) -> list[str]:
        return [f"p{j + 1}" for j in range(len(self.first_stage[0]))]

    @property
    def instruments(self) -> list[str]:
        return [f"z{j + 1}" for j in range(len(self.first_stage))]

    def table(self, random: np.random.Generator) -> Table:
        z = self._shocks(random, len(self.instruments), is_error=False)
        w = random.normal(size=self.n_obs)
        u, v = np.split(self._shocks(random, self.n_equations + len(self.regressors)), [self.n_equations])
        u[1:] = 0.6 * u[0] + 0.8 * u[1:]
        if self.tied:
            v[1:] = 0.6 * v[0] + 0.8 * v[1:]
        u[0] = self.correlation * v[0] + np.sqrt(1 - self.correlation**2) * u[0]
        if self.errors == "heteroskedastic":
            u, v = (part * np.sqrt(0.3 + 0.7 * z[0] ** 2) for part in (u, v))
        p = w / 2 + np.array(self.first_stage).T @ z + v
        y = 1 + w + self.slope * p.sum(axis=0) + u
        y[0] += self.direct * z[-1]
        names = [*(f"y{i + 1}" for i in range(self.n_equations)), *self.regressors, "w", *self.instruments]
        return dict(zip(names, [*y, *p, w, *z], strict=True))

    def model(self, table: Table) -> tuple[Model, Rows]:
        equations = {f"y{i + 1}": (f"y{i + 1}", "Intercept", "w", *self.regressors) for i in range(self.n_equations)}
        groups = np.arange(self.n_obs) // CLUSTER_SIZE
        return build(table, equations, self.regressors, self.instruments, {"group": groups})

    def _shocks(self, random: np.random.Generator, count: int, is_error: bool = True) -> Array:
        if self.errors == "skewed" and is_error:
            return (random.chisquare(4, size=(count, self.n_obs)) - 4) / np.sqrt(8)
        own = random.normal(size=(count, self.n_obs + 1))
        if self.errors == "serial":
            return (own[:, 1:] + 0.5 * own[:, :-1]) / np.sqrt(1.25)
        if self.errors == "clustered":
            shared = random.normal(size=(count, self.n_obs))[:, np.arange(self.n_obs) // CLUSTER_SIZE]
            return (own[:, 1:] + shared) / np.sqrt(2)
        return own[:, 1:]


def analyse(
    model: Model, rows: Rows, settings: Settings, questions: Questions
) -> tuple[tuple[Estimate, ...], Findings]:
    estimates = rows.run(estimate_all(model, settings))
    return estimates.found, rows.run(infer(model, estimates.settings, questions, estimates.found))


def averages(draws: int, seed: int, measure: Callable[[np.random.Generator], Mapping[str, float]]) -> dict[str, float]:
    """The mean of each measure, over the draws in which it exists."""
    values = defaultdict(list)
    for random in streams(draws, seed):
        for name, value in measure(random).items():
            values[name].append(value)
    return {name: float(np.mean(found)) for name, found in values.items()}


def streams(draws: int, seed: int) -> Iterator[np.random.Generator]:
    return (np.random.default_rng([seed, draw]) for draw in range(draws))


def outcomes(findings: Findings, slope: float) -> dict[str, float]:
    """Whether each test rejects at 5%, and whether each set misses the slope, by `equation: name`."""
    found = {}
    for statistic in findings.statistics:
        if statistic.p_value is not None:
            detail = statistic.estimator or statistic.term
            found[f"{statistic.equation}: {statistic.test} {detail}".strip()] = float(statistic.p_value < 0.05)
    for region in findings.sets:
        covers = any(low <= slope <= high for low, high in region.intervals)
        found[f"{region.equation}: {region.method} set {region.term}"] = float(not covers)
    return found
