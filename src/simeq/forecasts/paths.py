"""Runs a system through its periods: once with the estimates, or for many draws side by side."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from simeq.data.categories.levels import level_name
from simeq.errors import SimeqError, listed
from simeq.forecasts.draws import Draws
from simeq.forecasts.newton import Block
from simeq.forecasts.relations import Relation, unseen_level
from simeq.forecasts.system import System
from simeq.inference.derivatives import differentiate
from simeq.shared.arrays import Array
from simeq.shared.tree import Node

Values = dict[str, Array]  # by variable, for each draw
_HOLDS = 1e-7  # beside its terms, the gap of an identity that is not needed


class Path:
    """Without a `guide`, a period with no solution is a fault. With one, the draw is NaN from there on."""

    def __init__(self, system: System, draws: Draws, guide: Sequence[Values] | None = None) -> None:
        self._system, self._draws, self._guide, self._inputs = system, draws, guide, system.inputs
        relations = [*system.relations.standing, *(relation for relation, _ in system.relations.sets.values())]
        self._longest = max(1, *(leaf.lag for relation in relations for leaf in relation.leaves))
        self._solved: dict[int, Values] = {}
        self.jumps: list[tuple[int, list[str]]] = []  # where a solution is not the one that the past leads to
        self._endogenous = set(system.variables.endogenous)
        self._negated = [-coefficients for coefficients in draws.coefficients]

    def __iter__(self) -> Iterator[Values]:
        system, errors, failed = self._system, None, np.zeros(self._draws.count, dtype=bool)
        for period in system.periods:
            self._solved.pop(period - self._longest - 1, None)
            now = self._solved.setdefault(period, {})
            with np.errstate(all="ignore"):
                errors = self._errors(period, errors)
                for block in system.plan(period).blocks:
                    now |= zip(block.unknowns, self._solve(block, period, errors), strict=True)
                if self._guide is None:
                    self._check(period)
            failed = np.isnan(list(now.values())).any(axis=0) | (failed & (not system.scenario.is_static))
            for values in now.values() if failed.any() else ():
                values[failed] = np.nan
            yield now

    def value(self, tree: Node, period: int, is_actual: bool = False) -> Any:
        def leaf(node: Node) -> tuple[Any, dict[Any, Any]]:
            if not isinstance(node.value, str):
                return self._inputs.at(node, period), {}
            if is_actual or self._is_actual(node, period):
                return self._actual(node.value, period, node.lag), {}
            return self._solved[period - node.lag][node.value], {}

        return differentiate(tree, leaf)[0]

    def _is_actual(self, leaf: Node, period: int) -> bool:
        """A static forecast takes from the data the lags of what the system determines."""
        system, when = self._system, period - leaf.lag
        if not leaf.lag or when < self._inputs.first:
            return bool(leaf.lag)
        return system.scenario.is_static and leaf.value in self._endogenous and leaf.value not in system.set_in(when)

    def _actual(self, name: str, period: int, lag: int = 0) -> float:
        return self._inputs.actual(self._system.variables.used[name], lag)[period - self._inputs.first + 1]

    def _weights(self, relation: Relation) -> Sequence[Any]:
        return relation.weights if relation.equation is None else [*relation.weights, *self._negated[relation.equation]]

    def _parts(self, relation: Relation, period: int, is_actual: bool = False) -> list[Any]:
        pairs = zip(self._weights(relation), (*relation.trees, *relation.regressors), strict=True)
        return [weight * self.value(tree, period, is_actual) for weight, tree in pairs]

    def _errors(self, period: int, before: Array | None) -> Array:
        """Equations × draws. Under uₜ = uₜ₋₁R + eₜ, the first period starts from the data's residuals."""
        system, process, shocks = self._system, self._draws.autoregression, self._draws.shocks(period)
        if process is None:
            return shocks
        if before is None or system.scenario.is_static:
            before = np.zeros_like(shocks)
            for index, relation in enumerate(system.relations.equations):
                before[index] += sum(self._parts(relation, period - 1, is_actual=True))
                if np.isnan(before[index]).any():
                    fault = self._lack([relation], period - 1, is_actual=True) or "it is undefined."
                    raise SimeqError(f"the residual of {self._inputs.name(period - 1)} is carried forward, but {fault}")
        return np.einsum("jd,jid->id", before, process) + shocks

    def _solve(self, block: Block, period: int, errors: Array) -> Array:
        count, relations = self._draws.count, block.relations
        own = [0.0 if relation.equation is None else errors[relation.equation] for relation in relations]
        problem = block.problem(lambda tree: self.value(tree, period), list(map(self._weights, relations)), own, count)
        starts = [np.broadcast_to(start, (len(own), count)) for start in self._starts(block, period)]
        found = problem.solved(starts)
        if self._guide is None:
            if np.isnan(found).any() or not problem.is_regular(found):
                raise self._lack(relations, period) or self._unsolved(block, period, found)
            if problem.lie_apart(starts[0], found):
                self.jumps.append((period, block.unknowns))
        return found

    def _starts(self, block: Block, period: int) -> list[Array]:
        """The path without errors leads the draws, so that they stay on its branch if there are several solutions."""
        names, before = block.unknowns, self._solved.get(period - 1)
        if self._guide is not None:
            guides = [self._guide[period - self._inputs.first], *filter(None, [before])]
            return [np.array([values[name] for name in names]) for values in guides]
        earlier, now = (np.array([[self._actual(name, period, lag)] for name in names]) for lag in (1, 0))
        previous = (
            earlier if before is None or self._system.scenario.is_static else np.array([before[n] for n in names])
        )
        first, second = (
            np.where(np.isnan(a), np.nan_to_num(b, nan=1), a) for a, b in ((previous, now), (now, previous))
        )
        return [first, second, np.abs(first) + (first == 0), np.ones_like(first), np.full_like(first, 0.5)]

    def _lack(self, relations: Sequence[Relation], period: int, is_actual: bool = False) -> SimeqError | None:
        """The fault of a value that the data do not have, if these relations need one."""
        for leaf in (leaf for relation in relations for leaf in relation.leaves):
            if not isinstance(leaf.value, str):
                source = self._inputs.source(leaf)
                if source and np.isnan(self._inputs.at(leaf, period)):
                    return self._inputs.lack(source, period)
            elif (is_actual or self._is_actual(leaf, period)) and np.isnan(self._actual(leaf.value, period, leaf.lag)):
                variable = self._system.variables.used[leaf.value]
                return self._inputs.lack(variable.shifted(leaf.lag), period, is_solved=leaf.value in self._endogenous)
        return None

    def _unsolved(self, block: Block, period: int, found: Array) -> SimeqError:
        where = f"for {listed(block.unknowns)} in {self._inputs.name(period)}"
        labels = listed((relation.label for relation in block.relations), 6)
        if not np.isnan(found).any():
            return SimeqError(f"there is no single solution {where}: {labels} do not determine them.")
        return SimeqError(
            f"no solution was found {where}, from {labels}. The path may leave the range of a term such as a "
            "logarithm, or the relations may contradict each other."
        )

    def _check(self, period: int) -> None:
        system, name = self._system, self._inputs.name(period)
        for relation in system.plan(period).spare:
            parts = self._parts(relation, period)
            in_data = np.nan_to_num(abs(sum(self._parts(relation, period, is_actual=True))))  # from their rounding
            if abs(sum(parts)) > 2 * in_data + _HOLDS * sum(map(abs, parts)):
                raise system.overdetermined(f"{relation.label} does not hold", system.set_in(period), name)
        for factor, (tree, levels) in system.builder.simulated_categories.items():
            if (level := float(np.squeeze(self.value(tree, period)))) not in levels:
                raise unseen_level(factor, level_name(level), name)
