import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import CONSUMPTION, DEMAND, ROOT, assert_same_estimates, dense_kclass, klein, market, matrices
from scipy.linalg import eigh

import simeq


def measure(result, name):
    return result.fit.set_index("name").value[name]


def residuals(columns, regressors):
    return columns - regressors @ np.linalg.lstsq(regressors, columns)[0]


def test_kleins_consumption_function_has_its_published_estimates():
    """As gretl and linearmodels give them."""
    result = simeq.fit(klein(), CONSUMPTION, "liml", time="year")
    assert result.n_obs == 21
    assert result.params["W"] == pytest.approx(0.8225586646, abs=1e-10)
    assert measure(result, "kappa") == pytest.approx(1.498746, abs=1e-6)
    assert simeq.fit(klein(), CONSUMPTION, time="year").params["W"] == pytest.approx(0.810183, abs=1e-6)


@pytest.mark.parametrize("estimator", ["ols", "2sls", "liml", "fuller(4)", "nagar", "kclass(0.3)", "kclass(-1)"])
def test_each_kappa_and_its_classical_covariance(estimator):
    frame = market()
    y, regressors, instruments = matrices(frame)
    partialled, errors = (residuals(frame[["y", "p"]].to_numpy(), z) for z in (instruments[:, :2], instruments))
    liml = eigh(partialled.T @ partialled, errors.T @ errors, eigvals_only=True)[0]
    kappas = {"ols": 0, "2sls": 1, "liml": liml, "fuller(4)": liml - 4 / 235, "nagar": 1 + 1 / 240}
    kappa = kappas.get(estimator) if estimator in kappas else float(estimator[7:-1])
    coefficients, bread, _, errors = dense_kclass(y, regressors, instruments, kappa)
    result = simeq.fit(frame, DEMAND, estimator)
    assert measure(result, "kappa") == pytest.approx(kappa, abs=1e-12)
    np.testing.assert_allclose(result.params, coefficients, rtol=1e-10)
    np.testing.assert_allclose(result.cov, errors @ errors / 240 * bread, rtol=1e-9)
    assert measure(result, "r2") == pytest.approx(1 - errors @ errors / 240 / y.var())


def test_liml_is_2sls_if_exactly_identified_and_ols_without_endogenous_regressors():
    frame = market()
    assert_same_estimates(simeq.fit(frame, "y ~ [p ~ z1]", "liml"), simeq.fit(frame, "y ~ [p ~ z1]", "2sls"))
    assert_same_estimates(simeq.fit(frame, "y ~ x", "liml", instruments=["z1"]), simeq.fit(frame, "y ~ x", "ols"))


def test_liml_does_not_depend_on_which_variable_is_on_the_left():
    forward, backward = (simeq.fit(market(), f"{a} ~ x + [{b} ~ z1 + z2 + z3]", "liml") for a, b in ("yp", "py"))
    assert forward.params["p"] * backward.params["y"] == pytest.approx(1, rel=1e-11)


def test_liml_exists_where_omega_is_singular():
    """Card's experience is age less schooling less 6, so the equation can be written with age as a control."""
    card = pd.read_csv(ROOT / "config/data/card.csv")
    singular = simeq.fit(card, "lwage ~ [educ + exper ~ nearc2 + nearc4 + age]", "liml")
    regular = simeq.fit(card, "lwage ~ age + [educ ~ nearc2 + nearc4]", "liml")
    assert singular.params["educ"] - singular.params["exper"] == pytest.approx(regular.params["educ"], rel=1e-9)
    assert measure(singular, "kappa") == pytest.approx(measure(regular, "kappa"), rel=1e-12)


def test_both_reduced_forms():
    frame = market()
    result = simeq.fit(frame, DEMAND, "liml", small_sample=True)
    first_stage = simeq.fit(frame, "p ~ x + z1 + z2 + z3", "ols", small_sample=True)
    form = result._record.reduced_form
    np.testing.assert_allclose(form.coefficients.values[:, 1], first_stage.params, rtol=1e-10)
    np.testing.assert_allclose(form.std_errors[:, 1], first_stage.std_errors, rtol=1e-10)
    found = result._record.estimates[0].matrices
    beta = np.array([1, -result.params["p"]])
    # The restricted form makes the equation hold exactly: it gives γ, and nothing for the excluded instruments.
    np.testing.assert_allclose(
        found["restricted_reduced_form"].values @ beta, [*result.params[:2], 0, 0, 0], atol=1e-12
    )
    ratio = np.linalg.det(found["restricted_omega"].values) / np.linalg.det(form.omega.values * 235 / 240)
    assert ratio == pytest.approx(measure(result, "kappa"), rel=1e-12)


@settings(max_examples=15)
@given(
    st.lists(st.integers(-12, 12), min_size=5, max_size=5), st.integers(0, 99), st.sampled_from(["classical", "robust"])
)
def test_row_order_and_units_change_nothing(powers, seed, covariance):
    frame, units = market(), dict(zip(["y", "x", "p", "z1", "mass"], 10.0 ** np.array(powers), strict=True))
    changed = frame.assign(**{name: frame[name] * unit for name, unit in units.items()}).sample(
        frac=1, random_state=seed
    )
    before, after = (simeq.fit(f, DEMAND, "liml", weights="mass", covariance=covariance) for f in (frame, changed))
    scale = units["y"] / np.array([1, units["x"], units["p"]])
    np.testing.assert_allclose(after.params, before.params * scale, rtol=1e-10)
    np.testing.assert_allclose(after.std_errors, before.std_errors * scale, rtol=1e-10)
    np.testing.assert_allclose(after.tests.statistic, before.tests.statistic, rtol=1e-7)


def test_bekkers_errors_exceed_the_classical_ones_only_with_many_instruments():
    def ratio(frame, formula):
        bekker, classical = (simeq.fit(frame, formula, "liml", covariance=c) for c in ("bekker", "classical"))
        return bekker.std_errors["p"] / classical.std_errors["p"]

    assert ratio(market(), "y ~ x + [p ~ z1]") == pytest.approx(1, rel=1e-9)
    assert ratio(market().assign(cell=np.arange(240) // 3), "y ~ x + [p ~ z1 + C(cell)]") > 1.1


def test_an_indefinite_kclass_has_no_classical_errors_and_says_so():
    result = simeq.fit(market(), DEMAND, "kclass(50)")
    assert result.std_errors.isna().all()
    assert "not positive definite" in " ".join(result.summary(tests=False).split())
