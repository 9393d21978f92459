"""tF against the figures of Lee, McCrary, Moreira and Porter (2022), and against the level that it promises."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simeq
from simeq.inference.weak_instruments.tf import factor


def test_the_published_figures_are_the_function_rounded_up():
    for root, critical in {2.0: 18.66, 2.1: 9.74, 2.5: 4.92, 3.0: 3.65, 4.0: 2.80, 5.0: 2.46, 10.3: 1.96}.items():
        assert critical - 0.01 < factor(root**2, 0.95) * stats.norm.isf(0.025) <= critical
    for strength, published in {4.449: 4.809, 6.440: 2.430, 10.253: 1.727, 27.058: 1.228}.items():
        assert factor(strength + 5e-4, 0.95) <= published < factor(strength - 5e-4, 0.95) + 1e-3 + 2e-3 * (strength < 5)
    assert (factor(3.84, 0.95), factor(104.7, 0.95)) == (np.inf, 1)
    for strength, published in {80.502: 1.220, 128.950: 1.136, 174.370: 1.097, 252.342: 1.059, 1e5: 1.059}.items():
        assert published - 1e-3 < factor(strength, 0.99) <= published


@pytest.mark.parametrize("level", [0.95, 0.99])
def test_it_keeps_its_level_at_every_strength_and_correlation(level):
    f = np.arange(-9, 45, 0.002) + 0.001
    critical = np.array([factor(each**2, level) for each in f]) * stats.norm.isf((1 - level) / 2)
    f, critical = f[np.isfinite(critical)], critical[np.isfinite(critical)]
    rates = []
    for rho in (0, 0.6, 0.9, 0.99, 0.9999):
        # Given f, t² > c² is a quadratic inequality in the Anderson–Rubin deviate, which is normal.
        a, b, c = 1 - critical**2 / f**2, critical**2 * rho / f, -(critical**2)
        reach = np.sqrt(np.maximum(b**2 - a * c, 0))
        low, high = np.sort([(-b - reach) / a, (-b + reach) / a], axis=0)
        for centre in (0.1, 0.5, 1, 2, 4, 6, 9, 12, 14, 16, 20, 35):
            between = np.diff(stats.norm.cdf([low, high], rho * (f - centre), np.sqrt(1 - rho**2)), axis=0)[0]
            rates.append(0.002 * stats.norm.pdf(f - centre) @ np.where(a > 0, 1 - between, between))
    assert max(rates) == pytest.approx(1 - level, rel=0.005)


@pytest.mark.parametrize("keys", [{}, {"covariance": "robust", "weights": "w"}, {"covariance": "cluster(g)"}])
@pytest.mark.parametrize("small_sample", [False, True])
def test_it_is_the_usual_interval_widened(keys, small_sample):
    random = np.random.default_rng(0)
    z, u, v = random.normal(size=(3, 300))
    frame = pd.DataFrame({"z": z, "p": z / 3 + v, "y": u + v, "g": np.arange(300) % 60, "w": 1 + np.arange(300) % 7})
    result = simeq.fit(frame, "y ~ [p ~ z]", absorb=["g"], small_sample=small_sample, **keys)
    widening = factor(result.tests.set_index("test").statistic["first_stage_f"], 0.95)
    expected = result.params["p"] + widening * (result.conf_int().loc["p"] - result.params["p"])
    assert widening > 1.05
    assert result.confidence_sets.set_index("method").loc["tf", ["low", "high"]].tolist() == pytest.approx([*expected])
    withheld = simeq.fit(frame, "y ~ [p ~ z]", level=0.9, **keys).withheld
    assert "95% and 99%" in withheld.set_index("name").reason["tf"]
