"""Small, seeded versions of the Monte Carlo evidence."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simulations.autoregressive_errors import FAMILY, whole_family
from simulations.claim import around
from simulations.system_designs import (
    AUTOREGRESSION,
    DYNAMIC,
    NONLINEAR,
    estimates,
    example_lines,
    nonlinear_model,
    records,
    truth,
)
from simulations.systems import rejection_rates

DRAWS = 60


@pytest.fixture(scope="module")
def family():
    rng = np.random.default_rng(21)
    return records((whole_family(rng, 1002, (*FAMILY, "3sls")) for _ in range(DRAWS)), truth(DYNAMIC, AUTOREGRESSION))


def test_two_steps_are_as_precise_as_the_converged_iterate(family):
    for name in ("fida-2step", "fida-2step-restricted", "fida-ml"):
        assert_allclose(family[name].rmse, family["cifida"].rmse, rtol=0.05)
    assert np.mean(family["start"].rmse / family["cifida"].rmse[:10]) > 1.1


@pytest.mark.parametrize("name", FAMILY)
def test_standard_errors_measure_the_spread(family, name):
    assert_allclose(family[name].rmse, family[name].std_errors.mean(axis=0), rtol=3.3 / np.sqrt(2 * DRAWS))


def test_three_stage_misses_the_truth_on_the_same_data(family):
    assert family["3sls"].coverage.min() < 0.5


def test_the_subsystem_is_consistent_in_a_nonlinear_system():
    found = estimates(*nonlinear_model(np.random.default_rng(22), 100_000), "subsystem-liml", "ols")
    true = np.array(list(truth(NONLINEAR).values()))
    assert_allclose(found["subsystem-liml"].values, true, atol=0.025)
    assert np.abs(found["ols"].values - true).max() > 0.1


def test_the_system_tests_have_their_size():
    low, high = around(0.05, 150)
    rates = rejection_rates(np.random.default_rng(23), 150, 300)
    assert len(rates) == 4 and all(max(low, 0) < rate < high for rate in rates.values())


def test_the_bundled_example_is_what_its_generator_writes():
    bundled = Path(__file__).parents[3] / "config" / "data" / "dynamic.csv"
    assert bundled.read_text().splitlines(keepends=True) == list(example_lines())
