"""Each analytic gradient and Hessian equals the central differences of what it differentiates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simeq.estimators.autoregressive import fida, fida_ml
from simeq.estimators.autoregressive.start import dynamic
from simeq.estimators.system import fiml, subsystem
from simeq.estimators.system.joint import from_two_stage
from simeq.estimators.system.structural import structural_form
from simeq.shared.settings import Linear, Settings
from simulations.system_designs import dynamic_model


def check(criterion, origin):
    point = 0.05 * np.random.default_rng(0).standard_normal(len(origin))
    local, steps = criterion(point), 1e-5 * np.eye(len(point))
    gradient = [(local.value(point + step) - local.value(point - step)) / 2e-5 for step in steps]
    hessian = [(criterion(point + step).gradient - criterion(point - step).gradient) / 2e-5 for step in steps]
    assert_allclose(local.gradient, gradient, atol=1e-8)
    assert_allclose(local.hessian, hessian, atol=1e-7)


def test_fiml_and_the_subsystem(klein):
    model, _ = klein()
    joint = from_two_stage(model, Settings(restrictions=(Linear("", (("consumption", "P", 1), ("wages", "X", 2)), 1),)))
    check(fiml.concentrated(joint, structural_form(model)), joint.origin)
    check(subsystem.half_log_ratio(joint), joint.origin)


@pytest.mark.parametrize("autoregression", ["full", "diagonal"])
def test_fida_and_its_likelihood(series, autoregression):
    model, _ = dynamic_model(series)
    shared = Linear("", (("first", "w1", 1), ("second", "w3", -1)), 0)
    problem = dynamic(model, Settings(restrictions=(shared,), autoregression=autoregression))
    weight = fida.current_weight(problem)(problem.origin)
    check(fida.distance(problem, lambda _: weight), problem.origin)
    check(fida_ml.concentrated(problem, structural_form(model)), problem.origin)
