"""The head of a report names one interval to quote, and says why."""

import numpy as np
import pandas as pd
import pytest

import simeq
from simeq.report.content import formats
from simeq.report.content.sentences import remarks


@pytest.mark.parametrize(
    ("instruments", "strength", "keys", "method", "words"),
    [
        ("z", 1, {"covariance": "cluster(few)"}, "wild_anderson_rubin", "only 12 clusters."),
        ("z + s", 1, {"covariance": "cluster(few)"}, "wild_t", "only 12 clusters."),
        ("z + s", 0.05, {"covariance": "cluster(few)"}, "wild_anderson_rubin", "and the instruments may be weak."),
        ("z", 1, {"covariance": "cluster(few)", "bootstrap": 0}, "anderson_rubin", "only 12 clusters."),
        ("z + s", 1, {"covariance": "cluster(many)", "bootstrap": 99}, "wild_t", "asks for the bootstrap."),
        ("z + s", 0.05, {"covariance": "robust"}, "clr_robust", "may be weak."),
        ("z + s", 0.05, {}, "clr", "may be weak."),
        ("z", 1, {"covariance": "robust"}, "anderson_rubin", "no instrument to spare"),
        ("z + s", 1, {"covariance": "cluster(many)"}, None, "the instruments are strong"),
        ("z + s", 1, {"where": "many < 4"}, "clr", "many beside the rows"),
        ("z", 1, {"restrictions": ["Intercept = 0"]}, None, "imposes the model's restrictions"),
    ],
)
def test_the_design_chooses(instruments, strength, keys, method, words):
    z, s, u, v = np.random.default_rng(0).normal(size=(4, 600))
    rows = np.arange(600)
    frame = pd.DataFrame(
        {"z": z, "s": s, "p": strength * (z + s) + v, "y": u + v, "few": rows % 12, "many": rows % 100}
    )
    result = simeq.fit(frame, f"y ~ [p ~ {instruments}]", **keys)
    pieces = {each.method: each.intervals for each in result._tested.findings.sets}
    pieces[None] = [tuple(result.conf_int().loc["p"])]
    texts = [remark.text for remark in remarks(result._tested)]
    assert [text for text in texts if "[" in text or "∞" in text] == [texts[1]]
    assert texts[1].startswith("Quote the")
    assert f"{formats.interval_set(pieces[method])} for p: " in texts[1]
    assert words in texts[1]
