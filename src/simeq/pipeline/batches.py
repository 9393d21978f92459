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
from simeq.estimators.run import Estimates
from simeq.model.equations import Model
from simeq.moments.passes.fourth_moments import Summed
from simeq.moments.passes.rows import Rows
from simeq.moments.passes.shard_sums import ShardSums, merge_shard_sums
from simeq.moments.passes.table_stream import TableStream
from simeq.moments.passes.tasks import Task, attempt, together
from simeq.moments.reduction import Moments
from simeq.pipeline.forks import SHARE
from simeq.pipeline.jobs import EstimatesJob, ReducedFormJob, RowSource, TestsJob
from simeq.pipeline.packed import packed
from simeq.pipeline.shard_tables import table_of
from simeq.pipeline.worker import Context
from simeq.shared.arrays import Array
from simeq.shared.results import Findings, TermSummary
from simeq.shared.settings import Covariance

Result = TypeVar("Result")
_SCOUTS = 32


@dataclass(frozen=True)
class EstimatedBatch:
    items: Sequence[Estimated | str]
    fourth_moments: dict[Covariance, Summed]  # if the estimates needed them, the tests need not read the rows


def reduced_forms(job: ReducedFormJob, moments: Moments) -> Sequence[Reduced | str]:
    summaries: dict[str, TermSummary] = {}

    def reduce(share: Sequence[int]) -> list[Reduced | str]:
        return [_or_reason(job.is_grid, analysis.reduce, job.roles[i], moments, job.pooled, summaries) for i in share]

    return packed(reduce, len(job.roles))


def estimates(
    job: EstimatesJob, reduced: Sequence[Reduced | str], context: Context
) -> EstimatedBatch | list[ShardSums]:
    passes, every = _Passes(job.source, context), range(len(reduced))

    def models(share: Sequence[int]) -> dict[int, Model]:
        return {i: item.model for i in share if isinstance(item := reduced[i], Reduced)}

    def first(share: Sequence[int]) -> dict[int, Task[Estimates]]:
        return {i: analysis.estimate(m, job.settings[i], job.with_first_stages[i]) for i, m in models(share).items()}

    def estimate(share: Sequence[int]) -> list[Estimated | str]:
        static = _run(passes.static, first(share), job.is_grid)
        tasks = {
            i: analysis.estimate_dynamics(roles, passes.lagged_moments, job.settings[i])
            for i in static
            if (roles := job.lagged_roles[i])
        }
        dynamic = _run(passes.lagged, tasks, job.is_grid) if tasks else {}
        found: list[Estimated | str] = []
        for i in share:
            reasons = [part for part in (reduced[i], static.get(i), dynamic.get(i)) if isinstance(part, str)]
            found.append(
                reasons[0] if reasons else _or_reason(job.is_grid, analysis.combine, static[i], dynamic.get(i))
            )
        return found

    rows, covariances = passes.static, {each.covariance for each in job.settings}
    is_k_class = all(estimator_row(name).kappa for each in job.settings for name in each.estimators)
    is_uniform = is_k_class and len(every) > SHARE and not any(job.with_first_stages)
    is_uniform &= not any(each.row.refits or (each.row.settle and each.lags is None) for each in covariances)
    if is_uniform and not _are_summed(covariances, rows):
        rows.focus = _focus([*models(every).values()])
    if job.source.shard is not None:
        return _next_pass(rows, first(every))
    if is_uniform and not job.source.passes:  # a few specifications have the rows summed for all
        rows.sum_for_many(together(map(attempt, first(every[:: len(every) // _SCOUTS]).values())), len(every) / _SCOUTS)
    found = packed(estimate, len(every)) if is_uniform and _are_summed(covariances, rows) else estimate(every)
    return EstimatedBatch(found, rows.fourth_moments)


def tests(
    job: TestsJob, reduced: Sequence[Any], batch: EstimatedBatch, context: Context
) -> Sequence[Findings | str] | list[ShardSums]:
    passes, every = _Passes(job.source, context), range(len(reduced))
    passes.static.fourth_moments = batch.fourth_moments
    ready = {i: item for i, item in enumerate(batch.items) if isinstance(item, Estimated)}

    def first(share: Sequence[int]) -> dict[int, Task[Findings]]:
        # Each has a copy of its model, so that the bases which it computes go when it ends.
        return {i: analysis.test(replace(reduced[i].model), ready[i], job.questions[i]) for i in share if i in ready}

    def test(share: Sequence[int]) -> list[Findings | str]:
        found = _run(passes.static, first(share), job.is_grid)
        tasks = {i: analysis.test_dynamics(dynamic, job.questions[i]) for i in found if (dynamic := ready[i].dynamic)}
        more = _run(passes.lagged, tasks, job.is_grid) if tasks else {}
        for i, findings in found.items():
            if isinstance(other := more.get(i, Findings()), str):
                found[i] = other
            elif isinstance(findings, Findings):
                findings.extend(other)
                findings.extend(analysis.combinations(reduced[i].model, ready[i], job.questions[i]))
        return [found[i] if i in found else str(batch.items[i]) for i in share]

    if job.source.shard is not None:
        return _next_pass(passes.static, first(every))
    is_summed = _are_summed({item.static.settings.covariance for item in ready.values()}, passes.static)
    if not is_summed or any(asked.bootstrap for asked in job.questions) or any(e.dynamic for e in ready.values()):
        return test(every)  # so that all share one pass over the rows
    return packed(test, len(every))


def _are_summed(covariances: set[Covariance], rows: Rows) -> bool:
    return all(each.assumes_constant_variance or each in rows.fourth_moments for each in covariances)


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


def _focus(models: Sequence[Model]) -> tuple[Array, Array] | None:
    """The residuals of the k-class are orthogonal to their controls. `Rows` checks that, so this is only a hint."""
    if not models:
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
