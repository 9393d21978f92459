"""A model's equations and identities, and a scenario's changes, as relations among variables."""

from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Literal

import numpy as np

from simeq.data.categories.contrasts import Coded
from simeq.data.categories.levels import Coder, as_text
from simeq.data.evaluate import is_missing
from simeq.errors import SimeqError, located
from simeq.forecasts.inputs import Inputs
from simeq.forecasts.variables import Variables
from simeq.model import binding
from simeq.model.equations import Model
from simeq.moments.reduction import Moments
from simeq.shared.arrays import Mask
from simeq.shared.tree import Node, call
from simeq.study.spec import Factor, Path, Roles, Scenario, Term

_ONE = Node("number", 1)


@dataclass(frozen=True, eq=False)
class Relation:
    """Σ weight × tree = 0. An equation has a tree for each regressor beyond these, and equals its error."""

    label: str
    kind: Literal["equation", "set", "identity", "definition"]
    trees: tuple[Node, ...]
    weights: tuple[float, ...]
    left: frozenset[str]
    equation: int | None = None
    regressors: tuple[Node, ...] = ()
    suspended_by: frozenset[str] = frozenset()  # the variables that replace it where they are set
    must_hold: bool = True  # even where the others suffice

    @cached_property
    def leaves(self) -> list[Node]:
        return [node for tree in (*self.trees, *self.regressors) for node in tree.walk() if node.kind == "column"]

    @cached_property
    def unknowns(self) -> list[str]:
        return list(dict.fromkeys(leaf.value for leaf in self.leaves if isinstance(leaf.value, str) and not leaf.lag))


@dataclass
class Relations:
    equations: list[Relation] = field(default_factory=list)  # as they were estimated
    standing: list[Relation] = field(default_factory=list)  # with the add factors, and all the others
    sets: dict[str, tuple[Relation, Mask]] = field(default_factory=dict)  # by variable, with its periods


class Builder:
    def __init__(self, roles: Roles, model: Model, moments: Moments, variables: Variables, inputs: Inputs) -> None:
        self._roles, self._model, self._variables, self._inputs = roles, model, variables, inputs
        self._levels = {key: levels[moments.present[key]] for key, levels in moments.layout.levels.items()}
        self._paths: dict[str, Path] = {}
        self.coding = binding.code(roles, binding.sample_levels(moments), absorbs=False)
        self.simulated_categories: dict[str, tuple[Node, np.ndarray]] = {}  # each with the sample's levels

    def relations(self, scenario: Scenario) -> Relations:
        found, variables = Relations(), self._variables
        self._paths = {variables.name(node): path for node, path in scenario.sets}
        for index, (name, (dependent, *regressors)) in enumerate(self._model.structure.equations.items()):
            left = frozenset(variables.left_of([self.coding.columns[dependent].term]))
            trees, suspended_by = tuple(map(self.column, regressors)), left.intersection(variables.endogenous)
            label = f'equation "{name}"'
            relation = Relation(label, "equation", (self.column(dependent),), (1.0,), left, index, trees, suspended_by)
            found.equations.append(relation)
            if name in scenario.adds:
                with located(f'add "{name}"'):
                    added = self._path(scenario.adds[name], "", fill=0.0)[0]
                relation = replace(relation, trees=(*relation.trees, added), weights=(1.0, -1.0))
            found.standing.append(relation)
        for identity in self._roles.identities:
            trees = tuple(self._product(term, {}) for term, _ in identity.weights)
            own = {name for name, other in variables.followers.items() if other is identity}
            left = frozenset(own or variables.left_of(identity.left))
            weights = tuple(weight for _, weight in identity.weights)
            relation = Relation(f'the identity "{identity.text}"', "identity", trees, weights, left)
            endogenous = set(variables.endogenous)
            suspended_by = left if endogenous.isdisjoint(relation.unknowns) else left & endogenous
            found.standing.append(replace(relation, suspended_by=suspended_by))
        for name, definition in variables.definitions.items():
            is_explained = name in variables.explained
            relation = _equality(f"the definition of {name}", "definition", name, self._tree(definition))
            found.standing.append(
                replace(relation, suspended_by=frozenset(() if is_explained else [name]), must_hold=is_explained)
            )
        for node, path in scenario.sets:
            name = variables.name(node)
            with located(f'set "{name}"'):
                self._inputs.actual(node)  # which refuses text
                tree, periods = self._path(path, name)
                found.sets[name] = _equality(f"the value set for {name}", "set", name, tree), periods
            if name not in variables.endogenous and name not in variables.followers:
                usual = self._inputs.series(node) if variables.is_from_data(name) else self._tree(node.arguments[0])
                found.standing.append(replace(_equality(name, "set", name, usual), suspended_by=frozenset([name])))
        return found

    def column(self, name: str) -> Node:
        coded: Coded = self.coding.columns[name]
        return self._product(coded.term, coded.levels)

    def _tree(self, tree: Node, as_data: str = "") -> Node:
        return self._variables.rewritten(tree, self._inputs.series, self._lead, as_data)

    def _path(self, path: Path, own: str, fill: float = np.nan) -> tuple[Node, Mask]:
        """With the periods in which it is given. Plain numbers share one series."""
        inputs, trees = self._inputs, self._inputs.by_period(path)
        is_given = np.isin(inputs.periods, list(trees))
        if isinstance(path, Node):
            return self._tree(path, own), is_given
        numbers = {period: float(tree.value) for period, tree in trees.items() if tree.kind == "number"}
        found = inputs.of_values(np.array([numbers.get(period, fill) for period in inputs.periods.tolist()]))
        for tree in dict.fromkeys(tree for tree in trees.values() if tree.kind != "number"):
            applies = np.array([float(trees.get(period) == tree) for period in inputs.periods.tolist()])
            found = call("ifelse", inputs.of_values(applies), self._tree(tree, own), found)
        return found, is_given

    def _lead(self, node: Node) -> Node:
        """Of a variable whose path is known beforehand: it is set from the data alone."""
        variables, inputs, name = self._variables, self._inputs, self._variables.name(node)
        trees = inputs.by_period(self._paths[name]) if name in self._paths else {}
        inner = [each for tree in (*trees.values(), node) for each in variables.under(tree)]
        moving = {
            variables.name(each) for each in inner if each is not node and (each.lag or variables.name(each) != name)
        }
        if not trees or name in (*variables.endogenous, *variables.followers) or moving.intersection(variables.solved):
            raise SimeqError(f"{node.text} lies in the future, and the system is solved one period at a time.")
        values = inputs.history.numbers(node, inputs.periods)
        for at, period in enumerate((inputs.periods - node.lag).tolist()):
            if period in trees:
                values[at] = inputs.history.numbers(trees[period], np.array([period]))[0]
        return inputs.of_values(values, node)

    def _product(self, term: Term, levels: dict[str, str | float | int]) -> Node:
        parts = [
            self._dummy(factor, levels[factor.key]) if factor.key in levels else self._tree(factor.tree)
            for factor in term.factors
            if factor.key in levels or factor.key not in self._levels
        ]
        return reduce(lambda a, b: call("*", a, b), parts) if parts else _ONE

    def _dummy(self, factor: Factor, level: str | float | int) -> Node:
        variables, inputs, levels = self._variables, self._inputs, self._levels[factor.key]
        if any(variables.name(node) in variables.solved for node in variables.under(factor.tree)):
            if levels.dtype == object:
                raise SimeqError(f"{factor.name} has levels of text, and only numbers can be set or simulated.")
            self.simulated_categories[factor.name] = self._tree(factor.tree), levels
            return call("==", self._tree(factor.tree), Node("number", level))
        column = inputs.history.values(factor.tree, inputs.periods, "labels" if factor.categorical else "term")
        codes = Coder(levels)(column)
        for at in np.flatnonzero((codes < 0) & ~is_missing(column) & (inputs.periods >= inputs.first))[:1]:
            labels = as_text(column)
            raise unseen_level(factor.name, labels.values[labels.codes[at]], inputs.name(int(inputs.periods[at])))
        return inputs.of_values(np.where(codes < 0, np.nan, codes == levels.tolist().index(level)), factor.tree)


def unseen_level(factor: str, level: str, period: str) -> SimeqError:
    return SimeqError(f"{factor} is {level} in {period}, and the sample has no such level, so its effect is not known.")


def _equality(label: str, kind: Literal["set", "definition"], name: str, tree: Node) -> Relation:
    return Relation(label, kind, (Node("column", name), tree), (1.0, -1.0), frozenset([name]))
