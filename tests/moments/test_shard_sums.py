"""Passes that the shards' own jobs make give the results of one pass over all rows."""

import numpy as np
import pytest
from samples import market

from simeq import analysis
from simeq.data.frame import FrameSource
from simeq.data.table import Table
from simeq.moments import reduction
from simeq.moments.passes import rows as rows_module
from simeq.moments.passes.shard_sums import merge_shard_sums
from simeq.moments.passes.table_stream import TableStream
from simeq.pipeline import npz
from simeq.study import models
from simeq.study.keys.dataset import TableKeys
from simeq.study.keys.model import ModelKeys

FRAME = market().assign(count=lambda f: 1 + f.year % 2)
TABLE = Table([FrameSource(FRAME[start:stop]) for start, stop in ((0, 12), (12, 17), (17, 130), (130, 240))])
MODELS = [
    {"covariance": "robust", "weights": "mass", "where": "year > 1990"},
    {"covariance": "cluster(firm)", "absorb": ["firm", "year"], "small_sample": True, "frequency_weights": "count"},
    {"covariance": "cluster(kind:firm)", "absorb": ["kind:firm"], "small_sample": True, "bootstrap": 99},
]


def never():
    raise AssertionError("it read the rows")


class Study:
    def __init__(self, keys, folder):
        keys = ModelKeys(equation="y ~ x + [p ~ z1 + z2 + z3]", estimators=["liml", "gmm"], **{"bootstrap": 0} | keys)
        (self.spec,) = models.resolve("m", keys, {"d": models.Dataset(TableKeys(), FRAME.columns)}, 0.95)
        self.moments = reduction.reduce_table(TABLE, self.spec.sample)
        self.model, self.folder = analysis.reduce(self.spec.roles, self.moments, False).model, folder

    def rows(self, open_table, answers=(), is_whole=True):
        rows = analysis.rows_behind(self.moments, TableStream(open_table, self.moments, self.spec.dependence, is_whole))
        rows.answers += answers
        return rows

    def by_shard(self, task, passes):
        answers = []
        for _ in range(passes):
            paths = [self.folder / f"{shard}.npz" for shard in range(4)]
            for shard, path in enumerate(paths):
                npz.save(path, self.rows(lambda at=shard: TABLE.part(at), answers, False).sum_next_pass(task()))
            answers += merge_shard_sums(lambda paths=paths: map(npz.load, paths), self.moments.n_rows)
        return answers

    def estimate(self):
        return analysis.estimate(self.model, self.spec.settings)


@pytest.mark.parametrize("by_fourth_moments", [False, True])
@pytest.mark.parametrize("keys", MODELS)
def test_the_last_job_reads_no_row_and_has_the_same_results(keys, by_fourth_moments, tmp_path, monkeypatch):
    monkeypatch.setattr(rows_module.Rows, "_fourth_moments_pay", lambda *_: by_fourth_moments)
    study = Study(keys, tmp_path)
    expected = study.rows(lambda: TABLE).run(study.estimate())
    found = study.rows(never, study.by_shard(study.estimate, 2)).run(study.estimate())
    for one, other in zip(found.found, expected.found, strict=True):
        np.testing.assert_allclose(np.c_[one.values, one.covariance], np.c_[other.values, other.covariance], rtol=1e-9)
        assert (one.df, [name for _, name, _ in one.fit]) == (other.df, [name for _, name, _ in other.fit])

    def test():
        return analysis.test(study.model, analysis.combine(found, None), study.spec.questions)

    tests = study.rows(never, study.by_shard(test, 1)).run(test()), study.rows(lambda: TABLE).run(test())
    np.testing.assert_allclose(*([(s.statistic, s.p_value or 0) for s in each.statistics] for each in tests), rtol=1e-7)


def test_an_answer_to_another_question_is_not_taken(tmp_path):
    study = Study(MODELS[0], tmp_path)
    answers = study.by_shard(study.estimate, 2)
    for each in answers:
        each.questions[0].vectors[:, 0] *= -1  # as another processor's basis might have it
    with pytest.raises(AssertionError, match="it read the rows"):
        study.rows(never, answers).run(study.estimate())


def test_shards_moments_may_be_merged_a_few_at_a_time(tmp_path, monkeypatch):
    study = Study(MODELS[1], tmp_path)
    monkeypatch.setattr(reduction, "_WAITING", 0)
    shards = (reduction.reduce_shard(TABLE.part(shard), study.spec.sample) for shard in range(4))
    merged = reduction.merge_shards(TABLE, study.spec.sample, shards).factor
    np.testing.assert_allclose(merged.T @ merged, study.moments.factor.T @ study.moments.factor, rtol=1e-10)
