"""Driscoll–Kraay, Conley and many-way clusters against their definitions as T × T weights."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from samples import DEMAND, assert_same_estimates, dense_kclass, market, matrices

import simeq
from simeq.covariances import conley
from simeq.moments.passes import groups, spool, table_stream

RANDOM = np.random.default_rng(5)
FRAME = market(600, firms=20).query("year not in [1997, 2003]")
FRAME = FRAME.assign(lat=RANDOM.uniform(78, 90, 560).round(1), lon=RANDOM.uniform(-180, 180, 560).round(-1))


def same(*names):
    return np.any([np.equal.outer(FRAME[name].to_numpy(), FRAME[name].to_numpy()) for name in names], axis=0)


def within(km):
    lat, lon = np.radians([FRAME.lat, FRAME.lon])
    half = np.sin(np.subtract.outer(lat, lat) / 2) ** 2
    half += np.outer(np.cos(lat), np.cos(lat)) * np.sin(np.subtract.outer(lon, lon) / 2) ** 2
    return 2 * 6371 * np.arcsin(np.sqrt(half)) <= km + 1e-9


@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.parametrize(
    ("covariance", "weights"),
    [
        ("cluster(firm, year, kind)", lambda: same("firm", "year", "kind")),
        ("cluster(lon, firm, year, lat)", lambda: same("lon", "firm", "year", "lat")),
        ("driscoll_kraay(0)", lambda: same("year")),
        ("driscoll_kraay(3)", lambda: (1 - abs(np.subtract.outer(*[FRAME.year.to_numpy()] * 2)) / 4).clip(0)),
        ("conley(lat, lon, 0)", lambda: within(0)),
        ("conley(lat, lon, 150.5)", lambda: within(150.5)),
    ],
)
def test_the_sandwich_has_these_weights(covariance, weights, in_blocks, monkeypatch):
    if in_blocks:
        for module in (spool, table_stream):
            monkeypatch.setattr(module, "block_rows", lambda width: 50)
        monkeypatch.setattr(groups, "_PENDING", 0)
        monkeypatch.setattr(conley, "_LEAF", 8)
        monkeypatch.setattr(conley, "_MOST_CANDIDATES", 16)
    _, bread, scores, _ = dense_kclass(*matrices(FRAME), 1)
    result = simeq.fit(FRAME, DEMAND, covariance=covariance, time="year")
    np.testing.assert_allclose(result.cov, bread @ scores.T @ weights() @ scores @ bread, rtol=1e-8)


def test_sums_over_groups_get_no_factor_for_absorbed_effects():
    frame = FRAME.assign(lat=FRAME.year - 1990.0, lon=0.0)
    for covariance in ("driscoll_kraay(0)", "conley(lat, lon, 1)"):
        pair = (
            simeq.fit(frame, DEMAND, absorb="firm", covariance=c, time="year") for c in (covariance, "cluster(year)")
        )
        assert_same_estimates(*pair)


def test_for_one_unit_driscoll_kraay_is_hac_with_the_same_automatic_lags():
    series = market().assign(t=np.arange(240), y=lambda f: f.y + f.v.cumsum() / 9, z1=lambda f: f.z1 + f.w.cumsum() / 5)
    first, second = (simeq.fit(series, DEMAND, covariance=c, time="t") for c in ("driscoll_kraay", "hac"))
    assert_same_estimates(first, second)
    assert first.fit.set_index("name").value["n_periods"] == 240


@pytest.mark.parametrize(("name", "small_sample"), [("hc0", False), ("HC1", True)])
def test_the_names_that_other_software_uses(name, small_sample):
    expected = simeq.fit(FRAME, DEMAND, covariance="robust", small_sample=small_sample)
    pd.testing.assert_frame_equal(simeq.fit(FRAME, DEMAND, covariance=name).conf_int(), expected.conf_int())


def test_the_memory_of_hac_does_not_depend_on_gaps():
    def peak(times):
        tracemalloc.start()
        simeq.fit(market(6000).assign(t=times), "y ~ x", covariance="hac(2000)", time="t")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    rows = np.arange(6000)
    assert max(peak(rows + rows // 2000), peak(3 * rows + rows % 2)) < 3 * peak(rows)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"covariance": "conley(lon, lat, 100)"}, '"lon" holds -?180, which is no latitude'),
        ({"covariance": "conley(kind, lon, 100)"}, '"kind" is text'),
        ({"covariance": "conley(lat, lon, 9000)"}, "every two rows lie within 9000 km"),
        ({"covariance": "conley(lat, lon)"}, r"conley\(lat, lon, 100\)"),
        ({"covariance": "driscoll_kraay(2)"}, "`time`"),
        ({"covariance": "driscoll_kraay", "time": "year", "where": "year == 1990"}, "the sample has one"),
        ({"covariance": "hc0", "small_sample": True}, "hc0 means `small_sample: false`"),
        ({"covariance": "jackknife", "restrictions": "p = 1"}, "takes no restrictions"),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(simeq.SimeqError, match=words):
        simeq.fit(FRAME, DEMAND, **keys)
