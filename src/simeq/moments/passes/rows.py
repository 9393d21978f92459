"""Answers tasks' requests in as few passes over the rows as it can."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np

from simeq.catalogue.code import load
from simeq.catalogue.covariances import ROW_BY_ROW
from simeq.moments.algebra import independent, solve_upper
from simeq.moments.passes import fourth_moments as fourth
from simeq.moments.passes import score_products
from simeq.moments.passes.shard_sums import Answers, CountingStream, NoRows, Question, ShardSums
from simeq.moments.passes.stream import Stream
from simeq.moments.passes.sums import Passes, RowFunction, totals
from simeq.moments.passes.tasks import Alike, AllRows, CustomScores, Meat, Request, RowSum, Scores, ScoreSums, Task
from simeq.shared.arrays import Array, Indices
from simeq.shared.settings import Covariance

Result = TypeVar("Result")
_MOST_PRODUCTS = 2000  # beyond this the matrix of fourth moments is too large to keep
_ELEMENT_COST = 40  # of making one score, in multiplications inside BLAS


class Rows:
    """The rows behind `factor`, which is net of effects of rank `absorbed`. Nothing is read until it is needed."""

    def __init__(
        self, factor: Array, n_obs: int, stream: Stream, scales: Array | None = None, absorbed: int = 0
    ) -> None:
        self._factor, self._n_obs, self._passes, self._scales = factor, n_obs, Passes(stream), scales
        self._absorbed = absorbed
        self.fourth_moments: dict[Covariance, fourth.Summed] = {}  # once summed, they spare any further pass
        self.focus: tuple[Array, Array] | None = None  # the controls that all equations have, and all their terms
        self._contractions: dict[Covariance, fourth.Contraction] = {}
        self.answers: list[Answers] = []  # summed by the shards' own jobs

    def run(self, task: Task[Result]) -> Result:
        answers: Any = None
        while True:
            try:
                requests = task.send(answers)
            except StopIteration as stop:
                return stop.value
            answers = self._answer(requests)

    def sum_for_many(self, task: Task[Any], times: float) -> None:
        """Sums the fourth moments, if they pay where so many times this task's first requests are to come."""
        with suppress(StopIteration):
            for kind, group in self._grouped(next(task)).items():
                if isinstance(kind, Covariance) and self._fourth_moments_pay(requests := [*group.values()], times):
                    self._under(kind, requests, is_shared=True)

    def sum_next_pass(self, task: Task[Any]) -> list[ShardSums]:
        """Runs the task up to its first pass that `answers` lacks, and makes that pass over this stream alone."""
        answers: Any = None
        with suppress(StopIteration):
            while True:
                requests = task.send(answers)
                groups = {kind: list(group.values()) for kind, group in self._grouped(requests).items()}
                plans = {k: self._to_sum(k, group)[1] for k, group in groups.items() if isinstance(k, Covariance)}
                unknown = {kind: plan for kind, plan in plans.items() if plan and self._known(kind, plan) is None}
                if unknown or len(plans) < len(groups):
                    return [self._shard_sums(kind, plan) for kind, plan in unknown.items() if self._splits(kind, plan)]
                answers = self._answer(requests)
        return []

    def _splits(self, covariance: Covariance, requests: Sequence[Scores | CustomScores]) -> bool:
        return covariance.splits_by_shard and all(map(_question, requests))

    def _shard_sums(self, covariance: Covariance, requests: Sequence[Scores | CustomScores]) -> ShardSums:
        assert covariance.row.shard_sums is not None
        stream, functions = CountingStream(self._passes.stream), [self._function(request) for request in requests]
        try:
            sums = load(covariance.row.shard_sums)(Passes(stream), covariance, functions)
        except NoRows:
            sums = None
        return ShardSums(covariance, tuple(filter(None, map(_question, requests))), sums, stream.n_rows)

    def _known(self, covariance: Covariance, requests: Sequence[Scores | CustomScores]) -> Sequence[Meat] | None:
        ready = [each for each in self.answers if each.covariance == covariance]
        questions = tuple(map(_question, requests)) if ready else ()
        return next((each.meats for each in ready if each.questions == questions), None)

    def _answer(self, requests: Sequence[Request]) -> list[Any]:
        answers: list[Any] = [
            partial(self._held, request)
            if isinstance(request, AllRows)
            else self._classical(request)
            if isinstance(request, Scores) and request.covariance.assumes_constant_variance
            else None
            for request in requests
        ]
        for kind, group in self._grouped(requests).items():
            if kind is not AllRows:
                for index, answer in zip(group, self._one_pass(kind, list(group.values())), strict=True):
                    answers[index] = answer
        alike: dict[Any, dict[int, Any]] = defaultdict(dict)
        for index, request in enumerate(requests):
            if isinstance(request, Alike):
                alike[request.function, request.shared][index] = request.item
        for (function, shared), items in alike.items():
            for index, answer in zip(items, function(list(items.values()), *shared), strict=True):
                answers[index] = answer
        return answers

    def _grouped(self, requests: Sequence[Request]) -> dict[Any, dict[int, Any]]:
        """Those that read the rows, by the pass that they share."""
        passes: dict[Any, dict[int, Any]] = defaultdict(dict)
        for index, request in enumerate(requests):
            if isinstance(request, Alike):
                continue
            if isinstance(request, ScoreSums):
                passes[request.sums][index] = request
            elif isinstance(request, RowSum | AllRows):
                passes[type(request)][index] = request
            elif not request.covariance.assumes_constant_variance:
                passes[request.covariance][index] = request
            elif isinstance(request, CustomScores):
                passes[Covariance(ROW_BY_ROW)][index] = request
        return passes

    def _one_pass(self, kind: Any, requests: Sequence[Any]) -> list[Any]:
        if isinstance(kind, Covariance):
            return self._under(kind, requests)
        functions = [self._function(request) for request in requests]
        if kind is RowSum:
            return totals(self._passes.stream, functions)
        return kind(self._passes, functions, [request.option for request in requests])

    def _classical(self, request: Scores) -> Meat:
        instruments = np.hstack([basis for basis, _ in request.parts])
        residuals = np.column_stack([residual for _, residual in request.parts])
        owner = np.repeat(np.arange(len(request.parts)), [basis.shape[1] for basis, _ in request.parts])
        sigma = residuals.T @ residuals / self._n_obs
        meat = Meat(sigma[np.ix_(owner, owner)] * (instruments.T @ instruments))
        return meat.inflated(request.covariance, self._n_obs, self._absorbed)

    def _held(self, request: AllRows) -> Any:
        from simeq.moments.passes.held_rows import hold

        raw = np.zeros((0 if request.selection is None else request.selection.shape[1], self._factor.shape[1]))
        if request.selection is not None:
            raw[:, : len(request.selection)] = request.selection.T
        return hold(self._passes.stream, request.covariance, self._recipe(request.vectors), raw)

    def _to_sum(
        self, covariance: Covariance, requests: Sequence[Scores | CustomScores], is_shared: bool = False
    ) -> tuple[list[bool], list[Scores | CustomScores]]:
        """Which requests are contractions of the rows' fourth moments, and all that must be summed.

        Every `Scores` is such a contraction, and the fourth moments are cheaper when very many ask.
        """
        known = self.fourth_moments.get(covariance)
        shared = is_shared or known is not None or self._fourth_moments_pay(requests)
        contracted = [shared and isinstance(request, Scores) and not request.by_cluster for request in requests]
        summed = [request for request, is_contracted in zip(requests, contracted, strict=True) if not is_contracted]
        asked = [r for r, c in zip(requests, contracted, strict=True) if c and isinstance(r, Scores)]
        if shared and not (known and known.reach.covers(asked)):
            reach = fourth.Reach.whole(self._frame[0])
            if self.focus and not known and covariance.has_independent_rows:
                reach = narrow if (narrow := fourth.Reach.around(self._frame[0], *self.focus)).covers(asked) else reach
            summed.append(CustomScores(covariance, reach.basis, reach))
        return contracted, summed

    def _under(
        self, covariance: Covariance, requests: Sequence[Scores | CustomScores], is_shared: bool = False
    ) -> list[Meat]:
        contracted, direct = self._to_sum(covariance, requests, is_shared)
        found = self._meats(covariance, direct) if direct else []
        if len(direct) > contracted.count(False):
            last = direct.pop()
            assert isinstance(last, CustomScores) and isinstance(last.function, fourth.Reach)
            self.fourth_moments[covariance] = fourth.Summed(last.function, replace(found.pop(), by_cluster=None))
            self._contractions.pop(covariance, None)
        answers = (
            meat if isinstance(request, Scores) and request.by_cluster else replace(meat, by_cluster=None)
            for request, meat in zip(direct, found, strict=True)
        )
        asked = [r for r, c in zip(requests, contracted, strict=True) if c and isinstance(r, Scores)]
        if asked and covariance not in self._contractions:
            summed = self.fourth_moments[covariance]
            self._contractions[covariance] = fourth.Contraction(summed, covariance.has_independent_rows)
        made = iter(self._contractions[covariance].meats(asked) if asked else ())
        return [next(made if is_contracted else answers) for is_contracted in contracted]

    def _meats(self, covariance: Covariance, requests: Sequence[Scores | CustomScores]) -> list[Meat]:
        row = covariance.row
        assert row.meats is not None
        found = self._known(covariance, requests)
        if found is None:
            found = load(row.meats)(self._passes, covariance, [self._function(request) for request in requests])
        return [meat.inflated(covariance, self._n_obs, self._absorbed) for meat in found]

    @cached_property
    def _frame(self) -> tuple[Array, Array, Indices]:
        """Q and R of the factor's independent columns, and which those are."""
        kept = np.flatnonzero(independent(self._factor, self._scales))
        basis, triangle = np.linalg.qr(self._factor[:, kept])
        return basis, triangle, kept

    def _recipe(self, vectors: Array) -> Array:
        """The matrix that turns a block's values into the rows of `vectors`."""
        basis, triangle, kept = self._frame
        recipe = np.zeros((vectors.shape[1], self._factor.shape[1]))
        recipe[:, kept] = solve_upper(triangle, basis.T @ vectors).T
        return recipe

    def _function(self, request: Scores | CustomScores | RowSum | ScoreSums) -> RowFunction:
        if isinstance(request, Scores | ScoreSums):
            return self._products(request.parts)
        recipe = self._recipe(request.vectors)
        if isinstance(reach := request.function, fourth.Reach):
            return fourth.PairwiseProducts(recipe, reach.residuals, reach.partialled)
        return lambda values: request.function(recipe @ values)

    def _products(self, parts: Sequence[tuple[Array, Array]]) -> RowFunction:
        recipe = self._recipe(np.column_stack([basis for basis, _ in parts] + [residual for _, residual in parts]))
        edges = tuple(accumulate((basis.shape[1] for basis, _ in parts), initial=0))
        return score_products.ScoreProducts(recipe, edges, self._factor if self._n_obs >= score_products.LONG else None)

    def _fourth_moments_pay(self, requests: Sequence[Request], times: float = 1) -> bool:
        widths = [sum(b.shape[1] for b, _ in request.parts) for request in requests if isinstance(request, Scores)]
        rank = len(self._frame[2])
        products = rank * (rank + 1) // 2
        direct = times * sum(width * (width + 2 * rank + _ELEMENT_COST) for width in widths)
        return products <= _MOST_PRODUCTS and direct > products * (products + _ELEMENT_COST)


def _question(request: Scores | CustomScores) -> Question | None:
    """None for scores that only their own function can tell."""
    if isinstance(request, CustomScores):
        reach = request.function
        return (
            Question(request.vectors, (0, reach.residuals, reach.partialled))
            if isinstance(reach, fourth.Reach)
            else None
        )
    vectors = np.column_stack([vector for part in request.parts for vector in part])
    return Question(vectors, tuple(basis.shape[1] for basis, _ in request.parts))
