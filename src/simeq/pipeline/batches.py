"""The stages after the moments, for a batch of specifications that share their passes over the rows.

In a grid, a specification that fails is replaced by the text of its reason from there on.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from simeq import analysis
from simeq.analysis import Estimated, Reduced
from simeq.catalogue.estimators import estimator_row
from simeq.errors import SimeqError
from simeq.model.equations import Model
from simeq.moments.passes.fourth_moments import Summed
from simeq.moments.passes.rows import Rows
from simeq.moments.passes.shard_sums import ShardSums, merge_shard_sums
from simeq.moments.passes.table_stream import TableStream
from simeq.moments.passes.tasks import Task, attempt, together
from simeq.moments.reduction import Moments
from simeq.pipeline.forks import in_shares
from simeq.pipeline.jobs import EstimatesJob, ReducedFormJob, RowSource, TestsJob
from simeq.pipeline.shard_tables import table_of
from simeq.pipeline.worker import Context
from simeq.shared.arrays import Array
from simeq.shared.results import Findings, TermSummary
from simeq.shared.settings import Covariance, Settings
from simeq.study.spec import Roles

Result = TypeVar("Result")


@dataclass(frozen=True)
class EstimatedBatch:
    items: list[Estimated | str]
    fourth_moments: dict[Covariance, Summed]  # if the estimates needed them, the tests need not read the rows


def reduced_forms(job: ReducedFormJob, moments: Moments) -> list[Reduced | str]:
    summaries: dict[str, TermSummary] = {}

    def reduce(share: Sequence[Roles]) -> list[Reduced | str]:
        return [_or_reason(job.is_grid, analysis.reduce, roles, moments, job.pooled, summaries) for roles in share]

    return in_shares(reduce, job.roles)


def estimates(job: EstimatesJob, reduced: list[Reduced | str], context: Context) -> EstimatedBatch | list[ShardSums]:
    passes = _Passes(job.source, context)
    models = {i: item.model for i, item in enumerate(reduced) if isinstance(item, Reduced)}
    first = {i: analysis.estimate(model, job.settings[i], job.with_first_stages[i]) for i, model in models.items()}
    passes.static.focus = _focus([*models.values()], job.settings)
    if job.source.shard is not None:
        return _next_pass(passes.static, first)
    static = _run(passes.static, first, job.is_grid)
    tasks = {
        i: analysis.estimate_dynamics(roles, passes.lagged_moments, job.settings[i])
        for i, roles in enumerate(job.lagged_roles)
        if roles and i in models
    }
    dynamic = _run(passes.lagged, tasks, job.is_grid) if tasks else {}
    found: list[Estimated | str] = []
    for i, item in enumerate(reduced):
        reasons = [part for part in (item, static.get(i), dynamic.get(i)) if isinstance(part, str)]
        found.append(reasons[0] if reasons else _or_reason(job.is_grid, analysis.combine, static[i], dynamic.get(i)))
    return EstimatedBatch(found, passes.static.fourth_moments)


def tests(
    job: TestsJob, reduced: list[Any], batch: EstimatedBatch, context: Context
) -> list[Findings | str] | list[ShardSums]:
    passes = _Passes(job.source, context)
    passes.static.fourth_moments, estimated = batch.fourth_moments, batch.items
    ready = {i: item for i, item in enumerate(estimated) if isinstance(item, Estimated)}
    # Each has a copy of its model, so that the bases which it computes go when it ends.
    tasks = {i: analysis.test(replace(reduced[i].model), item, job.questions[i]) for i, item in ready.items()}
    if job.source.shard is not None:
        return _next_pass(passes.static, tasks)
    rows, covariances = passes.static, {item.static.settings.covariance for item in ready.values()}
    unsummed = [each for each in covariances - batch.fourth_moments.keys() if not each.assumes_constant_variance]
    if unsummed or any(asked.bootstrap for asked in job.questions):  # then all share one pass over the rows
        found = _run(rows, tasks, job.is_grid)
    else:
        found = dict(in_shares(lambda share: [*_run(rows, dict(share), job.is_grid).items()], [*tasks.items()]))
    tasks = {i: analysis.test_dynamics(item.dynamic, job.questions[i]) for i, item in ready.items() if item.dynamic}
    for i, more in (_run(passes.lagged, tasks, job.is_grid) if tasks else {}).items():
        findings = found[i]
        if isinstance(more, str):
            found[i] = more
        elif isinstance(findings, Findings):
            findings.extend(more)
    for i, item in ready.items():
        if isinstance(findings := found[i], Findings):
            findings.extend(analysis.combinations(reduced[i].model, item, job.questions[i]))
    return [item if isinstance(item, str) else found[i] for i, item in enumerate(estimated)]


class _Passes:
    def __init__(self, source: RowSource, context: Context) -> None:
        self._source, self._context = source, context

    @cached_property
    def static(self) -> Rows:
        moments = self._context.load(self._source.moments)
        rows = self._rows(moments)
        for parts in self._source.passes:
            rows.answers += merge_shard_sums(partial(map, self._context.load, parts), moments.n_rows)
        return rows

    @cached_property
    def lagged_moments(self) -> Moments:
        assert self._source.lagged_moments is not None
        return self._context.load(self._source.lagged_moments)

    @cached_property
    def lagged(self) -> Rows:
        return self._rows(self.lagged_moments)

    def _rows(self, moments: Moments) -> Rows:
        source = self._source
        open_table = partial(table_of, source.shards, self._context, source.shard)
        stream = TableStream(open_table, moments, source.dependence, is_whole=source.shard is None)
        return analysis.rows_behind(moments, stream)


def _focus(models: Sequence[Model], settings: Sequence[Settings]) -> tuple[Array, Array] | None:
    """The residuals of the k-class are orthogonal to their controls. `Rows` checks that, so this is only a hint."""
    if len(models) < 2 or not all(estimator_row(name).kappa for each in settings for name in each.estimators):
        return None
    vectors: dict[str, Array] = {}
    shared = set(models[0].structure.predetermined)
    for model in models:
        for terms in model.structure.equations.values():
            vectors |= {name: model.columns.vector(name) for name in terms if name not in vectors}
            shared &= set(terms).intersection(model.structure.predetermined)
    terms_of_all = np.column_stack(list(vectors.values()))
    return terms_of_all[:, [name in shared for name in vectors]], terms_of_all


def _run(rows: Rows, tasks: Mapping[int, Task[Result]], is_grid: bool) -> dict[int, Result | str]:
    results = rows.run(together(attempt(task) if is_grid else task for task in tasks.values()))
    return {
        i: str(result) if isinstance(result, SimeqError) else result for i, result in zip(tasks, results, strict=True)
    }


def _next_pass(rows: Rows, tasks: Mapping[int, Task[Any]]) -> list[ShardSums]:
    """A model's fault is left for the job that merges the shards to tell."""
    return rows.sum_next_pass(together(map(attempt, tasks.values())))


def _or_reason(is_grid: bool, function: Callable[..., Result], *arguments: Any) -> Result | str:
    try:
        return function(*arguments)
    except SimeqError as error:
        if is_grid:
            return str(error)
        raise
