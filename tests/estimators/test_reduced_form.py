"""The unrestricted reduced form has the model's covariance."""

import numpy as np
import pytest
from arrays_model import build
from numpy.testing import assert_allclose
from samples import DEMAND, market

import simeq
from simeq import analysis
from simeq.covariances import robust
from simeq.estimators.reduced_form import reduced_form, under_settings
from simeq.shared.settings import Covariance, Settings

CLOCK = {"time": "year", "panel": "firm"}


def assert_columns_are_least_squares(result, frame, right, **keys):
    rows = result.reduced_form.query("form == 'unrestricted'")
    assert set(rows.endogenous) == {"y", "p"}
    for term, column in rows.groupby("endogenous"):
        alone = simeq.fit(frame, f"{term} ~ {right}", "ols", **keys)
        column = column.set_index("term").loc[alone.params.index]
        assert_allclose(column.std_error, alone.std_errors, rtol=1e-9)
        assert_allclose(column[["ci_low", "ci_high"]].astype(float), alone.conf_int(), rtol=1e-9)


@pytest.mark.parametrize("small_sample", [False, True])
@pytest.mark.parametrize("more", [{}, {"absorb": "firm", "weights": "mass"}])
@pytest.mark.parametrize(
    "covariance", ["classical", "bekker", "robust", "cluster(firm)", "cluster(firm, year)", "hac(2)"]
)
def test_each_column_is_a_least_squares_fit(covariance, more, small_sample):
    frame, keys = market(), {"covariance": covariance, "small_sample": small_sample, **more, **CLOCK}
    assert_columns_are_least_squares(simeq.fit(frame, DEMAND, "liml", **keys), frame, "x + z1 + z2 + z3", **keys)


@pytest.mark.parametrize("estimator", ["3sls", "fida"])
def test_a_system_has_the_models_covariance(estimator):
    frame, keys = market(), {"covariance": "cluster(firm)", **CLOCK}
    result = simeq.fit(frame, {"demand": "y ~ p + x", "price": "p ~ y + z1 + z2"}, estimator, **keys)
    assert_columns_are_least_squares(result, frame, "x + z1 + z2", **keys)


def test_an_automatic_bandwidth_is_the_models():
    frame = market()
    result = simeq.fit(frame, DEMAND, covariance="hac", **CLOCK)
    lags = result.fit.set_index("name").value["hac_lags"]
    assert_columns_are_least_squares(result, frame, "x + z1 + z2 + z3", covariance=f"hac({lags:.0f})", **CLOCK)


def test_the_errors_share_the_estimates_pass_or_wait_and_are_never_classical(monkeypatch):
    model, rows = build(market()[["y", "p", "z1"]].to_dict("list"), {"y": ("y", "Intercept", "p")}, ["p"], ["z1"])
    settings, passes, totals = Settings(("2sls",), Covariance("robust")), [], robust.totals
    monkeypatch.setattr(robust, "totals", lambda *arguments: passes.append(1) or totals(*arguments))
    at_once = rows.run(analysis.estimate(model, settings)).reduced_form_errors
    assert len(passes) == 1
    without = rows.run(analysis.estimate(model, settings, with_reduced_form=False))
    form = under_settings(reduced_form(model), model.sample, settings, without.reduced_form_errors)
    assert np.isnan(form.std_errors).all()
    later = rows.run(analysis.add_reduced_form_errors(model, analysis.combine(without, None)))
    assert_allclose(later.static.reduced_form_errors.std_errors, at_once.std_errors)
