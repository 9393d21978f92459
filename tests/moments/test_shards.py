"""Any split of the rows, in any order, gives the moments of the whole."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import market

from simeq import SimeqError, analysis
from simeq.data.frame import FrameSource
from simeq.data.table import Table
from simeq.moments.passes.table_stream import TableStream
from simeq.moments.reduction import merge_shards, reduce_shard, reduce_table
from simeq.study import models
from simeq.study.keys.dataset import TableKeys
from simeq.study.keys.model import ModelKeys

FRAME = market().drop([5, 17, 100]).assign(era=lambda frame: (frame.year - 1990) // 7)
FRAME.loc[[30, 31], ["x", "kind"]] = np.nan
MODELS = [
    {"equation": "y ~ x + C(era) * kind + [p ~ z1 + z2]", "covariance": "cluster(firm, year)", "where": "year != 1995"},
    {"equation": "y ~ L(y) + L(kind) + [D(p) ~ z1 + L(z2, 3)]", "covariance": "hac(2)", "weights": "mass"},
    {"equation": "y ~ x + kind + [p ~ z1 + z2]", "absorb": ["firm", "year"], "weights": "mass", "small_sample": True},
    {"equation": "y ~ L(x) + [p ~ z1 + z2]", "absorb": ["kind"], "covariance": "cluster(firm)"},
    {"equation": "y ~ x + [p ~ z1 + z2]", "absorb": ["firm[year]", "kind:era"], "covariance": "cluster(firm:era)"},
    {"equation": "y ~ x + [p ~ z1]", "absorb": ["kind[w]"], "frequency_weights": "era + 1", "covariance": "robust"},
]


def estimate(frames, keys, sharded=True):
    dataset = models.Dataset(TableKeys(time="year", panel="firm"), frames[0].columns)
    (spec,) = models.resolve("m", ModelKeys(**keys, estimators=["liml"]), {"data": dataset}, 0.95)
    table = Table([FrameSource(frame) for frame in frames])
    if sharded:
        parts = [reduce_shard(Table([source]), spec.sample) for source in table.sources]
        moments = merge_shards(table, spec.sample, parts)
    else:
        moments = reduce_table(table, spec.sample)
    reduced = analysis.reduce(spec.roles, moments, False)
    rows = analysis.rows_behind(moments, TableStream(lambda: table, moments, spec.dependence))
    return reduced.sample, rows.run(analysis.estimate(reduced.model, spec.settings)).found[0]


def assert_same(frames, whole, keys):
    (sample, found), (expected_sample, expected) = estimate(frames, keys), estimate([whole], keys, sharded=False)
    assert (sample, found.labels) == (expected_sample, expected.labels)
    np.testing.assert_allclose(found.values, expected.values, rtol=1e-9)
    np.testing.assert_allclose(found.covariance, expected.covariance, rtol=1e-8, atol=1e-13)


@settings(max_examples=60)
@given(
    st.sampled_from(MODELS),
    st.lists(st.integers(0, len(FRAME)), max_size=4),
    st.sampled_from(["year", "firm", "kind", "u"]),
)
def test_any_split_gives_the_same_estimates(keys, cuts, order):
    ordered = FRAME.sort_values(order, kind="stable")
    assert_same([ordered.iloc[a:b] for a, b in pairwise([0, *sorted(cuts), len(FRAME)])], FRAME, keys)


def test_a_shard_that_misjudges_the_frequency_of_dates_does_no_harm():
    whole = FRAME.assign(year=pd.to_datetime([f"{2000 + t // 4}-{1 + t % 4 * 3:02}-01" for t in FRAME.year - 1990]))
    first_quarters = whole.year.dt.month == 1
    assert_same([whole[first_quarters], whole[~first_quarters]], whole, MODELS[1])


def test_a_column_of_text_may_be_empty_in_one_shard():
    whole = FRAME.assign(kind=FRAME.kind.where(FRAME.year > 1992))
    early = whole.year <= 1992
    assert_same([whole[early].assign(kind=None), whole[~early]], whole, MODELS[0] | {"where": "kind != 'east'"})
    assert_same([whole[early].assign(kind=None), whole[~early]], whole, MODELS[2])


def test_a_period_repeated_in_another_shard_is_refused():
    with pytest.raises(SimeqError, match=r'"year" has the period 1990 twice for firm 0'):
        estimate([FRAME, FRAME.head(1)], MODELS[1])


def test_numbers_in_one_shard_and_text_in_another_are_refused():
    with pytest.raises(SimeqError, match='"kind" holds numbers in'):
        estimate([FRAME, FRAME.assign(kind=1.0)], MODELS[0])
