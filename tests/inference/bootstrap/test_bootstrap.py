"""The algebra on the clusters' moments against fitting every draw afresh, on dense rows with dummies."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import eigh, null_space, orth

import simeq
from simeq.inference.bootstrap import held, summing
from simeq.inference.bootstrap.weights import weights_for
from simeq.shared.settings import Bootstrap

DRAWS = 199
ONE, TWO = "y ~ x + [p ~ z1 + z2 + z3]", "y ~ x + [p + q ~ z1 + z2 + z3]"


def panel(n_clusters=14, strength=1.0, seed=0):
    random = np.random.default_rng(seed)
    group = random.permutation(np.repeat(np.arange(n_clusters), 6 + np.arange(n_clusters) % 7))
    x, z1, z2, z3, u, v, e, t = random.normal(size=(8, len(group))) + random.normal(size=(8, n_clusters))[:, group] / 2
    p, q = strength * (z1 + z2 / 2) + x + v, 2 * z3 - z2 + e + u / 3
    frame = pd.DataFrame({"x": x, "z1": z1, "z2": z2, "z3": z3, "p": p, "q": q, "t": t, "g": group})
    frame["y"] = 0.15 * p + 0.05 * q + x + (u + v) * (1 + abs(z1)) / 2
    year, half, count = random.integers([5, 2, 3], size=(len(group), 3)).T
    return frame.assign(year=year, half=2 * group + half, w=random.uniform(0.3, 3, len(group)), count=count + 1)


class Afresh:
    def __init__(self, frame, regressors, keys):
        if "frequency_weights" in keys:
            frame = frame.loc[frame.index.repeat(frame["count"])]
        roots = np.sqrt(frame[["w"]].to_numpy()) if "weights" in keys else 1
        controls = [np.ones((len(frame), 1)), frame[["x"]]]
        for effect in keys.get("absorb", ()):
            dummies = pd.get_dummies(frame[effect.removesuffix("[t]")]).to_numpy(float)
            controls += [dummies, dummies * frame[["t"]].to_numpy() * effect.endswith("[t]")]
        self.controls = orth(roots * np.hstack(controls))
        self.terms = self.net(roots * frame[["y", *regressors]].to_numpy())
        self.q = orth(self.net(roots * frame[["z1", "z2", "z3"]].to_numpy()))
        groups = frame.g.to_numpy() if "(g)" in keys["covariance"] else np.arange(len(frame))
        self.sums = np.eye(groups.max() + 1)[groups].T
        (weights,) = weights_for(Bootstrap(DRAWS, 1), len(self.sums), len(self.sums)).batches(DRAWS)
        self.weights = weights[:, groups]

    def net(self, values):
        return values - self.controls @ (self.controls.T @ values)

    def liml(self, terms):
        inside = self.q.T @ terms
        roots, vectors = eigh(inside.T @ inside, terms.T @ terms - inside.T @ inside)
        return roots[0], vectors[:, 0] / vectors[0, 0]

    def t(self, u, p, estimator, index):
        root, spare = self.liml(np.column_stack([u, p]))[0], len(u) - self.controls.shape[1] - 3
        nagar = 1 + (2 - p.shape[1]) / (len(u) - self.controls.shape[1] + 1)
        kappa = {"2sls": 1, "liml": 1 + root, "fuller(4)": 1 + root - 4 / spare, "nagar": nagar}[estimator]
        instruments = (1 - kappa) * p + kappa * self.q @ (self.q.T @ p)
        influence = instruments @ np.linalg.inv(instruments.T @ p)
        estimate = influence.T @ u
        return estimate[index] / np.linalg.norm(self.sums @ (influence[:, index] * (u - p @ estimate)))

    def wild_t(self, estimator, index, value):
        y, p = self.terms[:, 0], self.terms[:, 1:]
        others = np.column_stack([y - value * p[:, index], np.delete(p, index, axis=1)])
        u = others @ self.liml(others)[1]
        fitted = self.q @ np.linalg.lstsq(np.column_stack([self.q, u]), p, rcond=None)[0][:3]
        made = ((self.net(w * u), self.net(fitted + w[:, None] * (p - fitted))) for w in self.weights)
        excess = np.array([self.t(*each, estimator, index) for each in made]) - self.t(u, p, estimator, index)
        return 2 * min(np.mean(excess > 1e-9), np.mean(excess < -1e-9))

    def wild_anderson_rubin(self, u, q):
        def score(u):
            sums = self.sums @ (q * u[:, None])
            return sums.sum(axis=0) @ np.linalg.solve(sums.T @ sums, sums.sum(axis=0))

        return np.mean([score(self.net(w * u)) > score(u) + 1e-9 for w in self.weights])

    def of_coefficient(self, method, estimator, index, value):
        if method == "wild_t":
            return self.wild_t(estimator, index, value)
        u, others = self.terms[:, 0] - value * self.terms[:, 1 + index], np.delete(self.terms, [0, 1 + index], axis=1)
        if not others.size:
            return self.wild_anderson_rubin(u, self.q)
        u = u - others @ np.linalg.lstsq(self.q.T @ others, self.q.T @ u, rcond=None)[0]
        return self.wild_anderson_rubin(u, self.q @ null_space(others.T @ self.q))


def drawn(result, test):
    return result.tests[result.tests.test == test]


def pieces(result, method, term="p"):
    sets = result.confidence_sets
    return sets[(sets.method == method) & (sets.term == term)][["low", "high"]].to_numpy(float)


@pytest.mark.parametrize(
    ("formula", "estimator", "keys"),
    [
        (ONE, "2sls", {}),
        (ONE, "liml", {"weights": "w", "absorb": ["g"]}),
        (ONE, "2sls", {"weights": "w", "absorb": ["g", "year"]}),
        (ONE, "fuller(4)", {"frequency_weights": "count", "absorb": ["year[t]"], "weights": "w"}),
        (ONE, "nagar", {"frequency_weights": "count"}),
        (ONE, "2sls", {"absorb": ["g", "half", "year"]}),
        (ONE, "liml", {"covariance": "robust", "absorb": ["year"], "weights": "w"}),
        (ONE, "2sls", {"covariance": "robust", "frequency_weights": "count"}),
        (ONE, "2sls", {"covariance": "jackknife(g)"}),
        (TWO, "2sls", {"weights": "w"}),
        (TWO, "liml", {"absorb": ["year"]}),
    ],
)
def test_tests_and_sets_are_those_of_fitting_every_draw(formula, estimator, keys):
    frame, keys, regressors = panel(), {"covariance": "cluster(g)"} | keys, ["p", "q"][: 1 + (formula == TWO)]
    result, afresh = simeq.fit(frame, formula, estimator, bootstrap=DRAWS, **keys), Afresh(frame, regressors, keys)
    expected = [afresh.wild_t(estimator, index, 0) for index in range(len(regressors))]
    assert drawn(result, "wild_t").p_value.tolist() == pytest.approx(expected)
    if "jackknife" not in keys["covariance"]:
        assert drawn(result, "wild_t").statistic.tolist() == pytest.approx(
            [*(result.params / result.std_errors)[regressors]]
        )
    expected = afresh.wild_anderson_rubin(afresh.terms[:, 0], afresh.q)
    assert drawn(result, "wild_anderson_rubin").p_value.item() == pytest.approx(expected)
    for method in ("wild_t", "wild_anderson_rubin"):
        ends = pieces(result, method).ravel()
        assert np.isfinite(ends).any()
        for end, outward in zip(ends, np.tile([-1, 1], len(ends) // 2), strict=True):
            if np.isfinite(end):
                inside, outside = (
                    afresh.of_coefficient(method, estimator, 0, end + outward * d) for d in (-1e-9, 2e-4)
                )
                assert outside < 0.05 <= inside


@pytest.mark.parametrize("seed", [1, 2])
def test_a_weak_instrument_set_has_all_the_accepted_values_and_no_others(seed):
    frame, keys = panel(8, 0.2, seed), {"covariance": "cluster(g)"}
    result, afresh = simeq.fit(frame, ONE, bootstrap=DRAWS, **keys), Afresh(frame, ["p"], keys)
    assert "Webb" in drawn(result, "wild_t").note.item()
    for method in ("wild_t", "wild_anderson_rubin"):
        for value in np.tan(np.linspace(-1.56, 1.56, 9)):
            is_inside = any(low <= value <= high for low, high in pieces(result, method))
            assert is_inside == (afresh.of_coefficient(method, "2sls", 0, value) >= 0.05)


@pytest.mark.parametrize(("module", "limit"), [(summing, "_MOST_SCORES"), (held, "_MOST_NUMBERS")])
def test_every_way_to_the_moments_gives_the_same(monkeypatch, module, limit):
    def fitted():
        result = simeq.fit(panel(), ONE, "liml", covariance="cluster(g)", absorb=["g"], bootstrap=DRAWS)
        return [drawn(result, "wild_t").p_value.item(), *pieces(result, "wild_t").ravel()]

    expected = fitted()
    monkeypatch.setattr(summing, "_MOST_SCORES", 0)
    monkeypatch.setattr(module, limit, 0)
    assert fitted() == pytest.approx(expected)


@pytest.mark.parametrize("keys", [{}, {"absorb": ["year"], "weights": "w"}, {"covariance": "robust"}])
def test_least_squares_tests_each_hypothesis(keys):
    frame, keys = panel(), {"covariance": "cluster(g)", "small_sample": True} | keys
    result = simeq.fit(frame, "y ~ x + p + q", hypotheses=["p + 2 * q = 0.7", "q = 0"], bootstrap=DRAWS, **keys)
    afresh, rows = Afresh(frame, ["p", "q"], keys), drawn(result, "wild_t")
    y, x = afresh.terms[:, 0], afresh.terms[:, 1:]
    influence = np.linalg.pinv(x).T @ [1, 2]
    free = orth(x @ [[2], [-1]])
    u = y - 0.7 * x[:, 0] - free @ (free.T @ (y - 0.7 * x[:, 0]))

    def t(u):
        return influence @ u / np.linalg.norm(afresh.sums @ (influence * (u - x @ np.linalg.pinv(x) @ u)))

    excess = np.array([t(afresh.net(w * u)) for w in afresh.weights]) - t(u)
    assert rows.p_value.iloc[0] == pytest.approx(2 * min(np.mean(excess > 1e-9), np.mean(excess < -1e-9)))
    assert (rows.statistic**2).tolist() == pytest.approx(drawn(result, "wald").statistic.tolist()[:2])
    assert "wild bootstrap p" in " ".join(result.summary().split())


def test_it_runs_unasked_below_fifty_clusters_and_follows_the_seed():
    def p_values(n_clusters, **keys):
        return drawn(simeq.fit(panel(n_clusters), ONE, covariance="cluster(g)", **keys), "wild_t").p_value.tolist()

    assert len(p_values(49)) == 1
    assert p_values(50) == p_values(20, bootstrap=0) == []
    assert p_values(20, bootstrap=999) == p_values(20, bootstrap=999, seed=1) != p_values(20, bootstrap=999, seed=2)
    assert p_values(10, seed=1) == p_values(10, seed=2)  # all 1,024 signs


def test_screening_changes_no_set(monkeypatch):
    def sets():
        return simeq.fit(panel(), ONE, covariance="cluster(g)", bootstrap=3999).confidence_sets

    screened = sets()
    monkeypatch.setattr("simeq.inference.bootstrap.draws._SCREENED_TAIL", 10_000)
    pd.testing.assert_frame_equal(sets(), screened)


@pytest.mark.parametrize(
    ("frame", "keys", "reason"),
    [
        (panel(), {"covariance": "classical"}, "clusters in one way"),
        (panel(), {"covariance": "cluster(g, year)"}, "clusters in one way"),
        (panel(), {"estimator": "gmm"}, "k-class"),
        (panel().eval("z1 = z1 * (g < 2)"), {"absorb": ["g"]}, "the sample has 2"),
    ],
)
def test_where_it_cannot_run_it_says_why(frame, keys, reason):
    withheld = simeq.fit(frame, "y ~ [p ~ z1]", **{"covariance": "cluster(g)", "bootstrap": 99} | keys).withheld
    assert [reason in text for text in withheld[withheld.name == "wild_t"].reason] == [True, True]


@pytest.mark.parametrize("given", [True, -1, "many", 2.5])
def test_the_key_is_a_count_or_auto(given):
    with pytest.raises(simeq.SimeqError, match="bootstrap: give auto"):
        simeq.fit(panel(), ONE, bootstrap=given)
