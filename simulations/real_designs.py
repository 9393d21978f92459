"""Samples of the sizes that real studies have: few unequal clusters, short panels and short series."""

from dataclasses import dataclass, replace

import numpy as np
from arrays_model import ArrayStream, build

from simeq.model.ranks import summarize
from simeq.moments.passes.rows import Rows
from simeq.shared.arrays import Array
from simeq.shared.results import Description, ModelResult, SampleSummary
from simeq.shared.settings import Bootstrap, Covariance, Questions, Settings
from simulations.single_designs import Table, analyse

SLOPE = 0.5
_ROWS_PER_CLUSTER = 20  # on average
_UNITS = 100
_PERSISTENCE = 0.5
_BURN_IN = 20
_QUESTIONS = Questions(figures=False)
_COVARIANCES = {
    "classical": Covariance(),
    "robust": Covariance("robust"),
    "hac": Covariance("hac"),
    "cluster": Covariance("cluster", ("group",)),
}


@dataclass(frozen=True)
class Design:
    """y = w + p/2 + u and p = w/2 + π Σ zⱼ + v, where π gives the first stage an F of about `strength`."""

    kind: str  # clusters, periods or quarters
    size: int  # how many of those
    n_instruments: int
    strength: int
    covariance: str

    @property
    def title(self) -> str:
        return f"{self.size} {self.kind}, {self.covariance}, K₂ = {self.n_instruments}, F ≈ {self.strength}"

    def result(self, table: Table, bootstrap: Bootstrap | None = None) -> ModelResult:
        """What the report is written from. It skips formulas and figures, which would take most of the time."""
        groups, absorbed = self._groups(), _UNITS * (self.kind == "periods")
        if absorbed:
            table = {name: x - (np.bincount(groups, x) / self.size)[groups] for name, x in table.items()}
        instruments = [name for name in table if name.startswith("z")]
        equation = ("y", *["Intercept"] * (not absorbed), "w", "p")
        model, _ = build(table, {"y": equation}, ["p"], instruments)
        model = replace(model, sample=replace(model.sample, absorbed=absorbed))
        stream = ArrayStream(np.array([np.ones(len(groups)), *table.values()]), {"group": groups})
        rows = Rows(model.columns.vectors, len(groups), stream, absorbed=absorbed)
        settings = Settings(("2sls",), _COVARIANCES[self.covariance])
        estimates, findings = analyse(model, rows, settings, replace(_QUESTIONS, bootstrap=bootstrap))
        return ModelResult(
            Description("", "", {}, False, self.covariance, self.covariance, False, _QUESTIONS.level, {}),
            sample=SampleSummary(len(groups), len(groups), {}, {"group": absorbed} if absorbed else {}, 0, False),
            equations=summarize(model),
            estimates=estimates,
            findings=findings,
        )

    def table(self, random: np.random.Generator, correlation: float) -> Table:
        """`correlation` is that of u with v."""
        groups = self._groups()
        w, u, v, *z = self._shocks(random, groups, 3 + self.n_instruments)
        u = correlation * v + np.sqrt(1 - correlation**2) * u
        if self.covariance != "classical":
            u, v = (error * np.sqrt(0.5 + 0.5 * z[0] ** 2) for error in (u, v))
        p = w / 2 + np.sqrt((self.strength - 1) / self._information(groups)) * np.sum(z, axis=0) + v
        return {"y": w + SLOPE * p + u, "p": p, "w": w} | {f"z{j}": column for j, column in enumerate(z)}

    def _groups(self) -> Array:
        if self.kind == "periods":
            return np.repeat(np.arange(_UNITS), self.size)
        if self.kind == "quarters":
            return np.arange(self.size)
        shares = 20 ** np.linspace(0, 1, self.size)  # the largest is 20 times the smallest
        return np.repeat(np.arange(self.size), np.rint(_ROWS_PER_CLUSTER * shares / shares.mean()).astype(int))

    def _shocks(self, random: np.random.Generator, groups: Array, count: int) -> Array:
        """Each has variance 1."""
        if self.covariance == "hac":
            series = random.normal(size=(count, _BURN_IN + len(groups))) * np.sqrt(1 - _PERSISTENCE**2)
            for period in range(1, series.shape[1]):
                series[:, period] += _PERSISTENCE * series[:, period - 1]
            return series[:, _BURN_IN:]
        own = random.normal(size=(count, len(groups)))
        if self.kind == "clusters":
            return (own + random.normal(size=(count, self.size))[:, groups]) / np.sqrt(2)
        return own

    def _information(self, groups: Array) -> float:
        """The number of independent rows that would estimate the first stage as well."""
        rows = len(groups)
        if self.kind == "clusters":
            return rows / (0.75 + 0.25 * float(np.sum(np.bincount(groups) ** 2)) / rows)
        if self.covariance == "hac":
            return rows * (1 - _PERSISTENCE**2) / (1 + _PERSISTENCE**2)
        return rows - _UNITS * (self.kind == "periods")
