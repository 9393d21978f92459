"""The robust K and CLR tests against their formulas on dense rows, and their sets against a fine scan."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import null_space, orth

import simeq
from simeq.inference.weak_instruments.clr import conditional_p_values

INSTRUMENTS = "z0 + z1 + z2"


def sample(seed, strength, n_clusters=12):
    random = np.random.default_rng(seed)
    z0, z1, z2, u, v, e = random.standard_t(4, size=(6, 120))
    p, q = strength * (z0 - z1 / 2) + v, 3 * z2 + z1 + e + u / 2
    columns = {"z0": z0, "z1": z1, "z2": z2, "p": p, "q": q, "y": p / 2 + (u + v) * (0.3 + abs(z0))}
    return pd.DataFrame(columns | {"g": random.integers(n_clusters, size=120), "t": np.arange(120)})


def dense(frame, covariance, values, other=None):
    """K and CLR, and their p-values."""
    net = frame - frame.mean()
    q, y, p = orth(net[["z0", "z1", "z2"]]), net.y.to_numpy(), net.p.to_numpy()
    if other:
        fitted = q @ (q.T @ net[other])
        y, p = (each - net[other].to_numpy() * (fitted @ each) / (fitted @ fitted) for each in (y, p))
        q = q @ null_space((q.T @ fitted)[None])
    kernel = {
        "robust": np.eye(len(y)),
        "cluster(g)": np.equal.outer(*[frame.g.to_numpy()] * 2),
        "hac(3)": np.maximum(1 - abs(np.subtract.outer(*[frame.t.to_numpy()] * 2)) / 4, 0),
    }[covariance]
    (yy, yp), (py, pp) = [[(q * a[:, None]).T @ kernel @ (q * b[:, None]) for b in (y, p)] for a in (y, p)]
    b = np.asarray(values)[:, None, None]
    g, cross, inverse = (
        (q.T @ y)[:, None] - b * (q.T @ p)[:, None],
        py - b * pp,
        np.linalg.inv(yy - b * (yp + py) + b * b * pp),
    )
    d = (q.T @ p)[:, None] - cross @ inverse @ g
    s, k = np.sum(g * (inverse @ g), (1, 2)), np.sum(d * (inverse @ g), (1, 2)) ** 2 / np.sum(d * (inverse @ d), (1, 2))
    r = np.sum(d * np.linalg.solve(pp - cross @ inverse @ cross.swapaxes(1, 2), d), (1, 2))
    ratio = (s - r + np.sqrt((s + r) ** 2 - 4 * (s - k) * r)) / 2
    return {
        "kleibergen_k_robust": (k, stats.chi2.sf(k, 1)),
        "clr_robust": (ratio, conditional_p_values(ratio, r, 1, q.shape[1] - 1)),
    }


def check_sets(result, p_values):
    values, sets = np.tan(np.linspace(-1.565, 1.565, 3001)), result.confidence_sets
    for method, (_, found) in p_values(values).items():
        pieces = sets[(sets.method == method) & (sets.term == "p")][["low", "high"]].to_numpy(float)
        inside = ((pieces[:, :1] <= values) & (values <= pieces[:, 1:])).any(axis=0)
        np.testing.assert_array_equal(inside, found >= 0.05)
        np.testing.assert_allclose(p_values(pieces[np.isfinite(pieces)])[method][1], 0.05, rtol=1e-5)


@pytest.mark.parametrize("covariance", ["robust", "cluster(g)", "hac(3)"])
@pytest.mark.parametrize(("seed", "strength"), [(0, 0.05), (1, 0.3), (2, 0.3), (3, 1), (4, 30)])
def test_they_are_the_formulas_and_no_piece_is_missed(covariance, seed, strength):
    frame = sample(seed, strength)
    result = simeq.fit(frame, f"y ~ [p ~ {INSTRUMENTS}]", covariance=covariance, time="t", bootstrap=0)
    tests = result.tests.set_index("test")
    for name, expected in dense(frame, covariance, [0.0]).items():
        assert tests.loc[name, ["statistic", "p_value"]].tolist() == pytest.approx(np.ravel(expected))
    check_sets(result, lambda values: dense(frame, covariance, values))


def test_a_piece_narrower_than_any_grid_is_found():
    random = np.random.default_rng(0)
    z0, z1, u, v = random.normal(size=(4, 200_000))
    frame = pd.DataFrame({"z0": z0, "z1": z1, "p": z0 + z1 + v, "y": u + v})
    sets = simeq.fit(frame, "y ~ [p ~ z0 + z1]", covariance="robust").confidence_sets
    near, far = sets[sets.method == "kleibergen_k_robust"][["low", "high"]].to_numpy(float)
    assert -0.01 < near[0] < near[1] < 0.01 < far[0] < far[1] < far[0] + 1e-3


def test_with_several_regressors():
    frame = sample(5, 0.4, 40)
    keys = {"covariance": "cluster(g)", "bootstrap": 0}
    result = simeq.fit(frame, f"y ~ [p + q ~ {INSTRUMENTS}]", **keys)
    check_sets(result, lambda values: dense(frame, "cluster(g)", values, "q"))
    tests = result.tests.set_index("test").statistic
    assert tests["kleibergen_k_robust"] < tests["clr_robust"] < 3 * tests["anderson_rubin"]
    mixed = simeq.fit(frame.eval("p = 100 * p - q"), f"y ~ [p + q ~ {INSTRUMENTS}]", **keys).tests.set_index("test")
    names = ["kleibergen_k_robust", "clr_robust"]
    assert mixed.statistic[names].tolist() == pytest.approx(tests[names].tolist())


def test_clr_needs_more_clusters_than_twice_the_instruments():
    result = simeq.fit(sample(0, 1, 6), f"y ~ [p ~ {INSTRUMENTS}]", covariance="cluster(g)", bootstrap=0)
    assert result.withheld.name.tolist().count("clr_robust") == 2
    assert "kleibergen_k_robust" in set(result.confidence_sets.method)
