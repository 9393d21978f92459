"""Own instruments and system GMM, against GMM written out on the rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import market
from scipy.linalg import block_diag

import simeq

OWN = {"a": "y ~ x + [p ~ z1 + z2]", "b": "q ~ w + [p ~ z2 + z3 + z1]"}
COVARIANCES = ["classical", "robust", "cluster(firm)", "hac(2)", "cluster(firm, year)", "driscoll_kraay(1)"]
FRAME = market(2400, firms=60)


def fit(equations=OWN, estimator="2sls", frame=FRAME, **keys):
    return simeq.fit(frame, equations, estimator, **{"instrument_sets": "own", "time": "year", "panel": "firm"} | keys)


class Dense:
    def __init__(self, instruments=("x z1 z2", "w z2 z3 z1")):
        def columns(names):
            return np.c_[np.ones(len(FRAME)), FRAME[names.split()]]

        self.each = list(map(columns, instruments))
        self.z, self.x = block_diag(*self.each), block_diag(columns("x p"), columns("w p"))
        self.y = np.r_[FRAME.y, FRAME.q]
        self.start = self.solve(self.z.T @ self.z)[0]

    def solve(self, covariance):
        weighted = self.x.T @ self.z @ np.linalg.inv(covariance)
        influence = np.linalg.solve(weighted @ self.z.T @ self.x, weighted)
        b = influence @ self.z.T @ self.y
        moments = self.z.T @ (self.y - self.x @ b)
        return b, influence, moments @ np.linalg.solve(covariance, moments)

    def meat(self, b, covariance):
        u = (self.y - self.x @ b).reshape(2, -1)
        if covariance == "classical":
            return np.block(
                [
                    [s * zi.T @ zj for s, zj in zip(row, self.each, strict=True)]
                    for row, zi in zip(u @ u.T / len(FRAME), self.each, strict=True)
                ]
            )
        scores = np.hstack([z * own[:, None] for z, own in zip(self.each, u, strict=True)])
        firm, years = (
            np.equal.outer(*[FRAME.firm.to_numpy()] * 2),
            np.abs(np.subtract.outer(*[FRAME.year.to_numpy()] * 2)),
        )
        weights = {
            "robust": np.eye(len(FRAME)),
            "cluster(firm)": firm,
            "hac(2)": firm * np.maximum(1 - years / 3, 0),
            "cluster(firm, year)": firm | (years == 0),
            "driscoll_kraay(1)": np.maximum(1 - years / 2, 0),
        }
        return scores.T @ weights[covariance] @ scores


@pytest.mark.parametrize("covariance", COVARIANCES)
@pytest.mark.parametrize("sets", ["own", "shared"])
def test_system_gmm_and_its_criterion(sets, covariance):
    dense = Dense() if sets == "own" else Dense(["x w z1 z2 z3"] * 2)
    b, influence, criterion = dense.solve(dense.meat(dense.start, covariance))
    result = fit(estimator="system-gmm", covariance=covariance, instrument_sets=sets)
    assert_allclose(result.params, b, rtol=1e-8)
    assert_allclose(result.cov, influence @ dense.meat(b, covariance) @ influence.T, rtol=1e-7)
    test = result.tests.query("test == 'system_hansen_j'").iloc[0]
    assert (test.statistic, test.df1) == (pytest.approx(criterion), dense.z.shape[1] - 6)
    assert not test.assumes_constant_variance


@pytest.mark.parametrize("covariance", COVARIANCES[:3])
def test_3sls_is_gmm_with_the_classical_weight(covariance):
    dense = Dense()
    b, influence, criterion = dense.solve(dense.meat(dense.start, "classical"))
    result = fit(estimator="3sls", covariance=covariance)
    assert_allclose(result.params, b, rtol=1e-8)
    middle = dense.meat(dense.start if covariance == "classical" else b, covariance)
    assert_allclose(result.cov, influence @ middle @ influence.T, rtol=1e-7)
    assert result.tests.query("test == 'hansen_sargan'").statistic.item() == pytest.approx(criterion)


def test_iterated_3sls_is_a_fixed_point():
    b = fit(estimator="i3sls").params.to_numpy()
    assert_allclose(Dense().solve(Dense().meat(b, "classical"))[0], b, rtol=1e-9)


def test_a_restriction_across_equations_is_a_shared_column():
    dense, free = Dense(), np.eye(6)[:, :5]
    free[5, 2] = 1
    dense.x = dense.x @ free
    b, _, criterion = dense.solve(dense.meat(dense.solve(dense.z.T @ dense.z)[0], "robust"))
    result = fit(estimator="system-gmm", covariance="robust", restrictions="a[p] = b[p]")
    assert_allclose(result.params, free @ b, rtol=1e-8)
    assert result.tests.query("test == 'system_hansen_j'").statistic.item() == pytest.approx(criterion)


@pytest.mark.parametrize("keys", [{}, {"absorb": "kind"}, {"weights": "mass", "small_sample": True}])
@pytest.mark.parametrize("covariance", ["robust", "cluster(firm)", "hac", "conley(w, e, 30)"])
def test_system_gmm_of_one_equation_is_gmm(covariance, keys):
    one, system = (fit(OWN["b"], name, covariance=covariance, **keys) for name in ("gmm", "system-gmm"))
    assert_allclose(system.params, one.params)
    assert_allclose(system.cov, one.cov)


@pytest.mark.parametrize("covariance", ["bekker", "jackknife", "jackknife(firm)"])
def test_system_gmm_says_which_covariance_stands_in(covariance):
    stand_in = {"bekker": "classical", "jackknife": "robust", "jackknife(firm)": "cluster(firm)"}[covariance]
    result, expected = (fit(estimator="system-gmm", covariance=each) for each in (covariance, stand_in))
    assert_allclose(result.cov, expected.cov)
    assert "The standard errors of system" in " ".join(result.summary().split()).replace("System", "system")
    assert "system_hansen_j" in set(result.tests.test)


@pytest.mark.parametrize("keys", [{}, {"covariance": "robust", "absorb": "firm"}, {"covariance": "jackknife(firm)"}])
@pytest.mark.parametrize("estimator", ["2sls", "liml"])
def test_each_equation_has_the_results_that_it_has_alone(estimator, keys):
    equations = {"a": "y ~ x + kind + [p ~ z1 + z2]", "b": "q ~ p + [x ~ z2 + z3:kind + u]", "c": "w ~ [p ~ kind + z1]"}
    keys |= {"instruments": "v", "bootstrap": 0}
    system = fit(equations, estimator, **keys)
    for name, formula in equations.items():
        alone = fit(formula, estimator, **keys)
        assert_allclose(system.params[name], alone.params, rtol=1e-8)
        assert_allclose(system.std_errors[name], alone.std_errors, rtol=1e-7)
        for table in ("tests", "confidence_sets", "reduced_form"):
            own, expected = getattr(system, table).query("equation == @name"), getattr(alone, table)
            own, expected = (each.drop(columns="equation").reset_index(drop=True) for each in (own, expected))
            pd.testing.assert_frame_equal(own, expected, rtol=1e-5, check_dtype=False)


def test_a_left_hand_side_is_endogenous_elsewhere_unless_it_is_named_as_an_instrument():
    equations = {"a": "y ~ x + p + [q ~ z1 + z2 + z3]", "b": "p ~ z1 + z2"}
    assert_allclose(fit(equations).params["a"], fit("y ~ x + [p + q ~ z1 + z2 + z3]").params)
    equations["a"] = "y ~ x + [q ~ p + z3]"
    assert_allclose(fit(equations).params["a"], fit(equations["a"]).params)


def test_sets_that_are_all_the_same_are_shared():
    equations = {"a": "y ~ x + [p ~ w + z1]", "b": "q ~ w + [p ~ x + z1]"}
    assert_allclose(
        fit(equations, "subsystem-liml").params, fit(equations, "subsystem-liml", instrument_sets="shared").params
    )


def test_without_endogenous_regressors_3sls_on_own_instruments_is_not_called_sur():
    result = fit({"a": "y ~ x", "b": "q ~ w"}, "3sls")
    assert_allclose(result.params, fit({"a": "y ~ x", "b": "q ~ w"}, "ols").params)
    assert "SUR" not in result.summary()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        *(({"estimator": name}, f"{name} needs one set of instruments") for name in ("fiml", "subsystem-liml", "fida")),
        ({"blocks": {"both": ["a", "b"]}}, "a block needs one set"),
        ({"equations": OWN | {"b": "q ~ w + p"}, "endogenous": "p"}, 'equation "b": not identified'),
        ({"equations": OWN | {"b": "q ~ w + [p ~ log(p)]"}}, r'equation "b": log\(p\) is listed as an instrument'),
    ],
)
def test_a_fault_is_named(keys, message):
    with pytest.raises(simeq.SimeqError, match=message):
        fit(**keys)


def test_tests_that_need_a_common_set_say_so():
    reasons = fit().withheld.set_index("name").reason
    assert all("one set of instruments" in reasons[name] for name in ("system_overid_lr", "diagonal_covariance"))


def test_the_interval_of_system_gmm_is_not_the_one_to_quote_if_its_moments_are_many():
    equations = {name: f"{name} ~ [p ~ z1 + z2 + z3 + x + w]" for name in ("y", "q", "e")}
    text = " ".join(fit(equations, "system-gmm", market(110), covariance="robust").summary().split())
    assert "the system's moments are many beside the sample" in text and "large enough" not in text


def test_few_clusters_for_the_moments():
    frame = FRAME.assign(few=FRAME.firm % 8, some=FRAME.firm % 20)
    with pytest.raises(simeq.SimeqError, match=r"fewer clusters \(8\) than the equations have moments \(9"):
        fit(estimator="system-gmm", frame=frame, covariance="cluster(few)")
    result = fit(estimator="system-gmm", frame=frame, covariance="cluster(some)")
    assert (
        "3 overidentifying moments are many beside the 20 clusters"
        in result.tests.query("test == 'system_hansen_j'").note.item()
    )
    assert "Prefer 3sls or 2sls" in " ".join(result.summary().split())
