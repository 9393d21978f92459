"""Answers tasks' requests in as few passes over the rows as it can."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from simeq.moments.algebra import independent, solve_upper
from simeq.moments.passes import meats
from simeq.moments.passes.meats import RowFunction
from simeq.moments.passes.spool import Spool
from simeq.moments.passes.stream import RowBlock, Stream
from simeq.moments.passes.tasks import Autocovariances, CustomScores, Meat, Request, RowSum, Scores, Task
from simeq.shared.arrays import Array, Indices
from simeq.shared.settings import Covariance

Result = TypeVar("Result")
_ROBUST = Covariance("robust")
_MOST_PRODUCTS = 2000  # beyond this the matrix of fourth moments is too large to keep
_ELEMENT_COST = 40  # of making one score, in multiplications inside BLAS


class Rows:
    """The rows behind `factor`, which is net of effects of rank `absorbed`. Nothing is read until it is needed."""

    def __init__(
        self, factor: Array, n_obs: int, stream: Stream, scales: Array | None = None, absorbed: int = 0
    ) -> None:
        self._factor, self._n_obs, self._stream, self._scales = factor, n_obs, stream, scales
        self._absorbed = absorbed
        self.fourth_moments: dict[Covariance, Meat] = {}  # once summed, they spare any further pass
        self._spools: dict[tuple[str, ...], Spool] = {}

    def run(self, task: Task[Result]) -> Result:
        answers: Any = None
        while True:
            try:
                requests = task.send(answers)
            except StopIteration as stop:
                return stop.value
            answers = self._answer(requests)

    def _answer(self, requests: Sequence[Request]) -> list[Any]:
        answers: list[Any] = [None] * len(requests)
        passes: dict[Covariance | None, dict[int, Any]] = defaultdict(dict)
        for index, request in enumerate(requests):
            if isinstance(request, Scores) and request.covariance.assumes_constant_variance:
                answers[index] = self._classical(request)
            elif isinstance(request, Autocovariances):
                passes[None][index] = request
            elif isinstance(request, RowSum) or request.covariance.assumes_constant_variance:
                passes[_ROBUST][index] = request
            else:
                passes[request.covariance][index] = request
        for covariance, group in passes.items():
            members = list(group.values())
            found = self._autocovariances(members) if covariance is None else self._under(covariance, members)
            for index, answer in zip(group, found, strict=True):
                answers[index] = answer
        return answers

    def _classical(self, request: Scores) -> Meat:
        instruments = np.hstack([basis for basis, _ in request.parts])
        residuals = np.column_stack([residual for _, residual in request.parts])
        owner = np.repeat(np.arange(len(request.parts)), [basis.shape[1] for basis, _ in request.parts])
        sigma = residuals.T @ residuals / self._n_obs
        return self._inflated(Meat(sigma[np.ix_(owner, owner)] * (instruments.T @ instruments)))

    def _inflated(self, meat: Meat) -> Meat:
        """Absorbed effects shrink each row's squared residual by (T − a)/T, on average."""
        if not self._absorbed:
            return meat
        inflation = self._n_obs / (self._n_obs - self._absorbed)
        return replace(meat, matrix=inflation * meat.matrix, inflation=inflation)

    def _autocovariances(self, requests: Sequence[Autocovariances]) -> list[Array]:
        functions = [self._products(request.parts) for request in requests]
        return meats.autocovariances(self._spool(()), functions, [request.lags for request in requests])

    def _under(self, covariance: Covariance, requests: Sequence[Scores | CustomScores | RowSum]) -> list[Any]:
        """Every `Scores` is a contraction of the rows' fourth moments, which are cheaper when very many ask."""
        shared = covariance in self.fourth_moments or self._fourth_moments_pay(requests)
        direct = [request for request in requests if not (shared and isinstance(request, Scores))]
        extra = []
        if shared and covariance not in self.fourth_moments:
            extra = [CustomScores(covariance, self._frame[0], _pairwise_products)]
        found = self._pass(covariance, [*direct, *extra]) if direct or extra else []
        if extra:
            self.fourth_moments[covariance] = found.pop()
        answers = iter(found)
        return [self._contract(r) if shared and isinstance(r, Scores) else next(answers) for r in requests]

    def _pass(self, covariance: Covariance, requests: Sequence[Scores | CustomScores | RowSum]) -> list[Any]:
        functions = [self._function(request) for request in requests]
        if covariance.kind == "hac":
            found = meats.bartlett(self._spool(()), functions, [covariance.lags or 0] * len(functions))
            return [self._inflated(meat) for meat in found]
        if len(covariance.clusters) == 2:
            return meats.two_way(self._spool(covariance.clusters), functions)
        if covariance.clusters:
            return meats.one_way(self._stream, covariance.clusters[0], functions)
        plain = [isinstance(request, RowSum) for request in requests]
        sums = meats.totals(self._stream, [f if p else meats.squared(f) for f, p in zip(functions, plain, strict=True)])
        return [total if p else self._inflated(Meat(total)) for total, p in zip(sums, plain, strict=True)]

    def _spool(self, clusters: tuple[str, ...]) -> Spool:
        if clusters not in self._spools:
            blocks = self._stream.map(lambda block: block, clusters=clusters, clock=not clusters)
            shape = (self._n_obs, self._factor.shape[1])
            self._spools[clusters] = Spool(blocks, shape, meats.pair_key if clusters else _clock)
        return self._spools[clusters]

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

    def _function(self, request: Scores | CustomScores | RowSum) -> RowFunction:
        if isinstance(request, Scores):
            return self._products(request.parts)
        recipe = self._recipe(request.vectors)
        return lambda values: request.function(recipe @ values)

    def _products(self, parts: Sequence[tuple[Array, Array]]) -> RowFunction:
        recipe = self._recipe(np.column_stack([basis for basis, _ in parts] + [residual for _, residual in parts]))
        edges = np.cumsum([0] + [basis.shape[1] for basis, _ in parts])

        def scores(values: Array) -> Array:
            rows = recipe @ values
            for index, residual in enumerate(rows[edges[-1] :]):
                rows[edges[index] : edges[index + 1]] *= residual
            return rows[: edges[-1]]

        return scores

    def _fourth_moments_pay(self, requests: Sequence[Request]) -> bool:
        widths = [sum(b.shape[1] for b, _ in request.parts) for request in requests if isinstance(request, Scores)]
        rank = len(self._frame[2])
        products = rank * (rank + 1) // 2
        direct = sum(width * (width + 2 * rank + _ELEMENT_COST) for width in widths)
        return products <= _MOST_PRODUCTS and direct > products * (products + _ELEMENT_COST)

    def _contract(self, request: Scores) -> Meat:
        basis = self._frame[0]
        first, second = np.triu_indices(basis.shape[1])
        weights = []
        for instruments, residual in request.parts:
            b, u = basis.T @ instruments, (basis.T @ residual)[:, None]
            weights.append(b[first] * u[second] + (first != second)[:, None] * b[second] * u[first])
        stacked = np.hstack(weights)
        moments = self.fourth_moments[request.covariance]
        return replace(moments, matrix=stacked.T @ moments.matrix @ stacked)


def _pairwise_products(rows: Array) -> Array:
    count = len(rows)
    products = np.empty((count * (count + 1) // 2, rows.shape[1]))
    start = 0
    for index, row in enumerate(rows):
        np.multiply(rows[index:], row, out=products[start : start + count - index])
        start += count - index
    return products


def _clock(block: RowBlock) -> Indices:
    assert block.clock is not None
    return block.clock
