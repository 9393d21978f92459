"""One equation on its rows: the textbook formulas with T × T matrices, and the same equation run through simeq."""

from dataclasses import dataclass, replace

import numpy as np
from arrays_model import build
from scipy.linalg import eigh

from simeq.estimators.run import estimate_all
from simeq.inference.run import infer
from simeq.shared.settings import Covariance, Questions, Settings

CLASSICAL = Covariance()
ROBUST = Covariance("robust")
CLUSTER = Covariance("cluster", ("group",))
TWO_WAY = Covariance("cluster", ("group", "period"))
HAC = Covariance("hac", lags=3)
DEPENDENT = (ROBUST, CLUSTER, TWO_WAY, HAC)


def projector(*columns):
    matrix = np.column_stack(columns)
    return matrix @ np.linalg.pinv(matrix)


def annihilator(*columns):
    return np.eye(len(columns[0])) - projector(*columns)


def roots(terms, controls, instruments):
    """Ascending, with their vectors."""
    inside = projector(instruments) - projector(controls)
    return eigh(terms.T @ inside @ terms, terms.T @ annihilator(instruments) @ terms)


@dataclass(frozen=True)
class Case:
    data: dict
    clusters: dict

    def named(self, prefix):
        return [name for name in self.data if name.startswith(prefix)]

    def columns(self, prefix):
        return np.column_stack([self.data[name] for name in self.named(prefix)])

    @property
    def y(self):
        return self.data["y"]

    @property
    def n_obs(self):
        return len(self.y)

    @property
    def endogenous(self):
        return self.columns("p")

    @property
    def controls(self):
        return np.column_stack([np.ones(self.n_obs), self.columns("w")])

    @property
    def regressors(self):
        return np.hstack([self.controls, self.endogenous])

    @property
    def instruments(self):
        return np.hstack([self.controls, self.columns("z")])

    @property
    def excluded(self):
        return annihilator(self.controls) @ self.columns("z")

    @property
    def residual_df(self):
        return self.n_obs - self.instruments.shape[1]

    def but(self, **columns):
        """With columns replaced or added; `None` removes one."""
        return replace(
            self, data={name: column for name, column in (self.data | columns).items() if column is not None}
        )

    def meat(self, scores, covariance):
        def same(name):
            return np.equal.outer(self.clusters[name], self.clusters[name])

        distance = np.abs(np.subtract.outer(np.arange(self.n_obs), np.arange(self.n_obs)))
        if covariance.clusters:
            weights = np.logical_or.reduce([same(name) for name in covariance.clusters])
        else:
            weights = np.maximum(1 - distance / ((covariance.lags or 0) + 1), 0)
        return scores.T @ weights @ scores

    def wald(self, target, covariance):
        """That the excluded instruments do not explain `target`."""
        moments = self.excluded.T @ target
        scores = self.excluded * (annihilator(self.instruments) @ target)[:, None]
        return moments @ np.linalg.solve(self.meat(scores, covariance), moments)

    def score(self, target, covariance):
        """The same, with the residuals under that null."""
        moments = self.excluded.T @ target
        scores = self.excluded * (annihilator(self.controls) @ target)[:, None]
        return moments @ np.linalg.solve(self.meat(scores, covariance), moments)

    def model(self):
        equations = {"y": ("y", "Intercept", *self.named("w"), *self.named("p"))}
        return build(self.data, equations, self.named("p"), self.named("z"), self.clusters)

    def estimates(self, *estimators, covariance=CLASSICAL, **settings):
        model, rows = self.model()
        return rows.run(estimate_all(model, Settings(estimators, covariance, **settings)))

    def findings(self, covariance=CLASSICAL, small_sample=False, **questions):
        model, rows = self.model()
        asked = Questions(**{"figures": False, **questions})
        return rows.run(infer(model, Settings(("liml",), covariance, small_sample), asked, []))


def simulated(n_regressors=1, n_excluded=4, strength=0.5, n_obs=150, seed=0):
    random = np.random.default_rng(seed)
    z, w = random.normal(size=(n_excluded, n_obs)), random.normal(size=n_obs)
    u = random.normal(size=n_obs) * np.sqrt(0.5 + 0.5 * z[0] ** 2)
    p = strength * random.normal(size=(n_regressors, n_excluded)) @ z + 0.5 * u + w
    p += random.normal(size=p.shape)
    data = {"y": 1 + w + 0.3 * p.sum(axis=0) + u, "w1": w}
    data |= {f"p{j + 1}": column for j, column in enumerate(p)} | {f"z{j + 1}": c + 0.3 * w for j, c in enumerate(z)}
    return Case(data, {"group": np.arange(n_obs) // 3, "period": random.integers(60, size=n_obs)})


def by_test(findings, equation=None):
    """The statistics, by test, or by test and term."""
    found = [s for s in findings.statistics if equation in (None, s.equation)]
    return {(s.test, s.term) if s.term else s.test: s for s in found}


def by_method(findings):
    return {(found.method, found.term): found.intervals for found in findings.sets}


def reasons(findings):
    return {(w.name, w.term) if w.term else w.name: w.reason for w in findings.withheld}


def holds(intervals, value):
    return any(low <= value <= high for low, high in intervals)
