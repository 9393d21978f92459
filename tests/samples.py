"""Tables for tests, and estimators written out on dense matrices to compare with."""

from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
DEMAND = "y ~ x + [p ~ z1 + z2 + z3]"
CONSUMPTION = "C ~ L(P) + [P + W ~ G + T + Wg + A + K1 + L(X)]"


def klein():
    return pd.read_csv(ROOT / "config/data/klein.csv").eval("W = Wp + Wg")


def market(rows=240, seed=0, firms=12):
    """A balanced panel with two endogenous regressors, p and q."""
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(random.normal(size=(rows, 8)), columns=["x", "w", "z1", "z2", "z3", "u", "v", "e"])
    frame["firm"], frame["year"] = np.arange(rows) % firms, 1990 + np.arange(rows) // firms
    frame["kind"] = random.choice(["east", "north", "south"], rows)
    frame["mass"] = random.uniform(0.5, 3, rows)
    frame["p"] = frame.z1 + 0.5 * frame.z2 + 0.3 * frame.x + frame.v + 0.6 * frame.u
    frame["q"] = frame.z3 - 0.5 * frame.z2 + frame.e + 0.3 * frame.u
    frame["y"] = 1 + frame.x - 0.8 * frame.p + frame.u * (1 + 0.5 * frame.z1.abs()) + 0.1 * (frame.firm % 12)
    return frame


def matrices(frame):
    """y, X and Z of DEMAND."""
    ones = np.ones(len(frame))
    return frame.y.to_numpy(), np.c_[ones, frame[["x", "p"]]], np.c_[ones, frame[["x", "z1", "z2", "z3"]]]


def dense_kclass(y, regressors, instruments, kappa):
    """Coefficients, the bread, the scores and the residuals."""
    outside = regressors - instruments @ np.linalg.lstsq(instruments, regressors)[0]
    weighted = regressors - kappa * outside
    bread = np.linalg.inv(weighted.T @ regressors)
    coefficients = bread @ weighted.T @ y
    residuals = y - regressors @ coefficients
    return coefficients, bread, weighted * residuals[:, None], residuals


def assert_same_estimates(first, second, terms=None, rtol=1e-9):
    terms = list(first.params.index) if terms is None else terms
    np.testing.assert_allclose(first.params[terms], second.params[terms], rtol=rtol)
    np.testing.assert_allclose(first.std_errors[terms], second.std_errors[terms], rtol=rtol)
