"""Newton's method for one block of relations in one period, with all draws side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from simeq.forecasts.elimination import Elimination
from simeq.forecasts.relations import Relation
from simeq.inference.derivatives import Dual, differentiate
from simeq.shared.arrays import Array, Indices
from simeq.shared.tree import Node

# A relation's gap is judged beside the size of its parts.
_SOLVED, _SOLVED_IF_STUCK = 1e-13, 1e-9
_SMALLEST_SIZE = 1e-12  # beside that at the start, for a solution at which every part is zero
_MOST_STEPS, _MOST_HALVINGS = 50, 30
_SINGULAR = 1e12


class Block:
    """What does not move with the block's own unknowns is evaluated once a period."""

    def __init__(self, relations: dict[str, Relation]) -> None:
        self.unknowns, self.relations = list(relations), list(relations.values())
        self._places = {name: place for place, name in enumerate(relations)}
        self.given: list[Node] = []
        # Each summand as its relation, its position there, and its tree.
        self.moving: list[tuple[int, int, Node]] = []
        self.fixed: list[tuple[int, int, Node]] = []
        for row, relation in enumerate(self.relations):
            for position, tree in enumerate((*relation.trees, *relation.regressors)):
                if self._moves(tree):
                    self.moving.append((row, position, self._split(tree)))
                else:
                    self.fixed.append((row, position, tree))
        pattern = [(i, self._places[n]) for i, r in enumerate(self.relations) for n in r.unknowns if n in self._places]
        self.entries = {entry: index for index, entry in enumerate(pattern)}
        self.rows, self.columns = np.array(pattern).T
        self.elimination = Elimination(pattern, len(relations))

    def problem(
        self, value: Callable[[Node], Any], weights: Sequence[Sequence[Any]], errors: Sequence[Any], count: int
    ) -> "Problem":
        """`weights` and `errors` are by relation."""
        constants = np.zeros((len(self.relations), count))
        for row, error in enumerate(errors):
            constants[row] -= error
        sizes = np.abs(constants)
        for row, position, tree in self.fixed:
            part = weights[row][position] * value(tree)
            constants[row] += part
            sizes[row] += abs(part)
        own = [weights[row][position] for row, position, _ in self.moving]
        return Problem(self, constants, sizes, [value(tree) for tree in self.given], own)

    def _moves(self, tree: Node) -> bool:
        return any(node.kind == "column" and not node.lag and node.value in self._places for node in tree.walk())

    def _split(self, tree: Node) -> Node:
        """Its leaves are numbered: the unknowns from 0 up, and what is given from −1 down."""
        if tree.kind == "number":
            return tree
        if not self._moves(tree):
            self.given.append(tree)
            return Node("column", -len(self.given))
        if tree.kind == "column":
            return Node("column", self._places[str(tree.value)])
        return replace(tree, arguments=tuple(map(self._split, tree.arguments)))


class _State(NamedTuple):
    gaps: Array  # relations × draws
    sizes: Array
    slopes: Array  # entries × draws


@dataclass(frozen=True)
class Problem:
    block: Block
    constants: Array
    sizes: Array
    given: list[Any]
    weights: list[Any]

    def of(self, draws: Indices) -> "Problem":
        given, weights = (
            [each[draws] if np.ndim(each) else each for each in part] for part in (self.given, self.weights)
        )
        return Problem(self.block, self.constants[:, draws], self.sizes[:, draws], given, weights)

    def at(self, point: Array) -> _State:
        def leaf(node: Node) -> Dual:
            place = int(node.value)
            return (point[place], {place: 1.0}) if place >= 0 else (self.given[-place - 1], {})

        block, gaps, sizes = self.block, self.constants.copy(), self.sizes.copy()
        slopes, magnitudes = np.zeros((len(block.entries), point.shape[1])), np.abs(point)
        for (row, _, tree), weight in zip(block.moving, self.weights, strict=True):
            value, own = differentiate(tree, leaf)
            part = weight * value
            gaps[row] += part
            sizes[row] += abs(part)
            for place, slope in own.items():
                slope = weight * slope
                slopes[block.entries[row, place]] += slope
                if tree.kind == "call":  # rounding in a variable may be far larger than D(log(x)) itself
                    sizes[row] += abs(slope) * magnitudes[place]
        return _State(gaps, sizes, slopes)

    def solved(self, starts: Sequence[Array]) -> Array:
        """Unknowns × draws; NaN for a draw that no start leads to a solution. After the first, pivots are chosen."""
        elimination = self.block.elimination
        found = _newton(self, starts[0], elimination.sparse)
        is_posed = np.isfinite(self.constants).all(axis=0)
        for start in starts if found.shape[1] > 1 else starts[1:]:
            if len(failed := np.flatnonzero(np.isnan(found[0]) & is_posed)):
                found[:, failed] = _newton(self.of(failed), start[:, failed], elimination.dense)
        return found

    def is_regular(self, point: Array) -> bool:
        """Whether the first draw's solution is the only one near it, in whatever units."""
        matrix = self._jacobian(point)
        try:
            growth = np.abs(np.linalg.inv(matrix)) @ np.abs(matrix)
        except np.linalg.LinAlgError:
            return False
        # Bauer (1963): the largest root of `growth` is the least condition that scaling can reach.
        vector = growth @ (growth @ np.ones(len(point)))
        return not (growth @ vector / vector).max() > _SINGULAR

    def lie_apart(self, first: Array, second: Array) -> bool:
        """Whether the Jacobian is singular somewhere between two points, as it is between the two roots of x² = 1."""
        return bool(np.linalg.slogdet(self._jacobian(first))[0] * np.linalg.slogdet(self._jacobian(second))[0] < 0)

    def _jacobian(self, point: Array) -> Array:
        matrix = np.zeros((len(point), len(point)))
        matrix[self.block.rows, self.block.columns] = self.at(point).slopes[:, 0]
        return matrix


def _newton(problem: Problem, point: Array, solve: Callable[[Array, Array], Array]) -> Array:
    found, draws, state = np.full(point.shape, np.nan), np.arange(point.shape[1]), problem.at(point)
    floors, is_stuck = _SMALLEST_SIZE * state.sizes + np.finfo(float).tiny, np.zeros(len(draws), dtype=bool)
    for _ in range(_MOST_STEPS):
        sizes = np.maximum(state.sizes, floors)
        worst = (np.abs(state.gaps) / sizes).max(axis=0)
        is_done = (worst <= np.where(is_stuck, _SOLVED_IF_STUCK, _SOLVED)) & np.isfinite(sizes).all(axis=0)
        found[:, draws[is_done]] = point[:, is_done]
        going = np.flatnonzero(~is_done & ~is_stuck & np.isfinite(worst))
        if not len(going):
            break
        if len(going) < len(draws):
            problem, draws, state = problem.of(going), draws[going], _State(*(part[:, going] for part in state))
            point, floors, sizes = point[:, going], floors[:, going], sizes[:, going]
        point, state, is_stuck = _descend(problem, point, solve(state.slopes, state.gaps), state.gaps, sizes)
    return found


def _descend(problem: Problem, point: Array, step: Array, gaps: Array, sizes: Array) -> tuple[Array, _State, Any]:
    """Each draw's step is halved until its gaps shrink. One whose gaps never do stays where it is."""

    def is_worse(trial: _State, draws: Any) -> Any:
        scales = np.maximum(sizes[:, draws], trial.sizes)
        return ~(((trial.gaps / scales) ** 2).sum(axis=0) < ((gaps[:, draws] / scales) ** 2).sum(axis=0))

    moved = point - step
    state = problem.at(moved)
    worse, is_stuck = np.flatnonzero(is_worse(state, slice(None))), np.zeros(point.shape[1], dtype=bool)
    for halving in range(1, _MOST_HALVINGS + 1):
        if not len(worse):
            break
        is_last = halving == _MOST_HALVINGS or not np.isfinite(step[:, worse]).all(axis=0).any()
        moved[:, worse] = point[:, worse] - (0 if is_last else step[:, worse] / 2**halving)
        trial = problem.of(worse).at(moved[:, worse])
        for whole, part in zip(state, trial, strict=True):
            whole[:, worse] = part
        is_stuck[worse] = is_last
        worse = worse[:0] if is_last else worse[is_worse(trial, worse)]
    return moved, state, is_stuck
