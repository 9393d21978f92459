"""Absorbed cells and slopes give the estimates of their dummies."""

import numpy as np
import pytest
from samples import DEMAND, assert_same_estimates, market

import simeq
from simeq.moments.absorbed import effects

FRAME = market().drop(range(12, 240, 12)).assign(t=lambda f: f.year - 2000.0, seconds=lambda f: 1.7e9 + 86_400 * f.t)


@pytest.mark.parametrize("keys", [{}, {"weights": "mass", "covariance": "robust"}])
@pytest.mark.parametrize(
    ("absorb", "dummies"),
    [
        (["kind:firm"], "C(firm):kind"),
        (["firm[year]"], "C(firm) / t"),
        (["firm[seconds]"], "C(firm) / t"),
        (["firm", "firm[w]", "firm[t, t ** 2]"], "C(firm) / (w + t + I(t ** 2))"),
        (["firm[year]", "year"], "C(firm) / t + C(year)"),
        (["year", "kind[w]"], "C(year) + kind / w"),
        (["firm[t]", "kind[t]", "year"], "C(firm) / t + kind / t + C(year)"),
        (["kind:firm[w]"], "C(firm):kind + C(firm):kind:w"),
    ],
)
def test_they_equal_their_dummies(absorb, dummies, keys):
    absorbed = simeq.fit(FRAME, DEMAND, absorb=absorb, small_sample=True, **keys)
    written = simeq.fit(FRAME, f"{DEMAND} + {dummies}", small_sample=True, **keys)
    assert_same_estimates(absorbed, written, rtol=1e-8)
    np.testing.assert_allclose(absorbed.predict(FRAME), written.predict(), atol=1e-8)


def test_conjugate_gradients_solve_for_slopes_too(monkeypatch):
    direct = simeq.fit(FRAME, DEMAND, absorb=["firm[year]", "kind[w]", "year"])
    monkeypatch.setattr(effects, "_DIRECT", 0)
    iterated = simeq.fit(FRAME, DEMAND, absorb=["firm[year]", "kind[w]", "year"])
    np.testing.assert_allclose(iterated.params, direct.params, rtol=1e-9)


def test_clusters_may_be_cells():
    frame = FRAME.assign(cell=FRAME.kind + FRAME.firm.astype(str))
    assert_same_estimates(*(simeq.fit(frame, DEMAND, covariance=f"cluster({c}, year)") for c in ("kind:firm", "cell")))


def test_slopes_nested_in_the_clusters_cost_no_degrees_of_freedom():
    small, large = (
        simeq.fit(FRAME, DEMAND, absorb="firm[t]", covariance="cluster(firm)", small_sample=s) for s in (True, False)
    )
    np.testing.assert_allclose(small.cov, large.cov * 12 / 11 * (len(FRAME) - 1) / (len(FRAME) - 3))


def test_the_summary_names_them_as_written():
    sample = simeq.fit(FRAME, DEMAND, absorb=["kind:year", "firm[t]"])._record.sample
    assert sample.absorbed == {"firm[t]": 12, "kind:year": len(FRAME.groupby(["kind", "year"]))}
