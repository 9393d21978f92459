"""Which variables a scenario solves for, and which it takes from the data.

A derived column is a variable if the system determines it. Its definition then counts as an identity, unless one is
written for it, or it ties the column to nothing else. Any other derived column is written out, so that it follows
whatever it is made of.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from simeq.data.evaluate import ARITHMETIC
from simeq.errors import SimeqError, suggestion
from simeq.shared.tree import Node
from simeq.study.spec import Forecasting, IdentitySpec, Roles, Scenario, Term


class Variables:
    def __init__(self, forecasting: Forecasting, roles: Roles, scenario: Scenario) -> None:
        terms = [term for each in roles.equations for term in (each.dependent, *each.regressors)]
        trees = _trees([*terms, *(term for identity in roles.identities for term, _ in identity.weights)])
        paths = scenario.trees
        self._derived = {node.value for tree in (*trees, *paths) for node in tree.walk() if node.kind == "derived"}
        self._in_system = {node.value for tree in trees for node in tree.walk() if node.kind == "derived"}
        self._endogenous = {self.name(node): node for node in forecasting.endogenous}
        self._given = {
            self.name(node) for tree in (*forecasting.exogenous, forecasting.calendar.time) for node in named(tree)
        }
        self._held = {
            tree.text for tree in forecasting.exogenous if tree.kind == "call" and self._is_simultaneous(tree)
        }
        self.set = {self.name(node): node for node, _ in scenario.sets}
        self.used: dict[str, Node] = {name: node for name, node in self.set.items() if name in self._endogenous}
        for tree in trees:
            self._use(tree)
        self.definitions: dict[str, Node] = {}  # that count as identities
        self.obstacles: dict[str, tuple[str, list[str]]] = {}  # by variable: a definition, and what it cannot take
        self.explained = self.current(_trees(equation.dependent for equation in roles.equations))
        lefts = [*([equation.dependent] for equation in roles.equations), *(each.left for each in roles.identities)]
        self._alone = {names[0] for left in lefts if len(names := self.current(_trees(left))) == 1}
        for tree in paths:
            self._use(tree)
        self._add_definitions(roles.identities)
        self._require_use_of_set(trees)
        self.endogenous = [name for name in self._endogenous if name in self.used]
        self.followers: dict[str, IdentitySpec] = {}  # predetermined, but tied by an identity to what is simulated
        self._add_followers(roles.identities)

    @property
    def solved(self) -> list[str]:
        return list(dict.fromkeys([*self.endogenous, *self.followers, *self.set]))

    def name(self, node: Node) -> str:
        is_hidden = node.kind == "column" and node.value in self._derived
        return f"{node.value} (as stored)" if is_hidden else str(node.value)

    def current(self, trees: Iterable[Node]) -> list[str]:
        return list(dict.fromkeys(self.name(node) for tree in trees for node in named(tree) if not node.lag))

    def left_of(self, terms: Iterable[Term]) -> set[str]:
        """The variables of a left-hand side, and those that their definitions are solved for."""
        found = set(self.current(_trees(terms)))
        if (found - self._alone) & self._endogenous.keys():  # C / Y explains C, where Y has a relation of its own
            found -= self._alone
        while more := {n for name in found & self.definitions.keys() for n in self._solved_from(name)} - found:
            found |= more
        return found

    def under(self, tree: Node) -> Iterator[Node]:
        """Its variables, with the derived columns written out that the system does not determine."""
        if self._is_held(tree):
            return
        if tree.kind in ("column", "derived"):
            yield tree
        if tree.kind == "call" or (tree.kind == "derived" and self.name(tree) not in self._endogenous):
            for argument in tree.arguments:
                yield from self.under(argument)

    def rewritten(
        self, tree: Node, series: Callable[[Node], Node], lead: Callable[[Node], Node], as_data: str = ""
    ) -> Node:
        """With only solved variables and `series` of the data as its leaves. `as_data` is not solved at lag 0."""
        solved = set(self.solved)

        def is_solved(node: Node) -> bool:
            return self.name(node) in solved and (self.name(node) != as_data or bool(node.lag))

        def rewrite(node: Node) -> Node:
            if node.kind == "number":
                return node
            if node.kind in ("column", "derived") and is_solved(node):
                return lead(node) if node.lag < 0 else Node("column", self.name(node), lag=node.lag)
            is_own = node.kind == "derived" and self.name(node) in solved
            if is_own or not any(map(is_solved, self.under(node))):
                return series(node)
            if node.kind == "derived":
                return rewrite(node.arguments[0])
            if node.value not in ARITHMETIC or any(argument.kind == "text" for argument in node.arguments):
                raise SimeqError(f"{node.text} cannot be simulated: only arithmetic on numbers can.")
            return replace(node, arguments=tuple(map(rewrite, node.arguments)))

        return rewrite(tree)

    def is_from_data(self, name: str) -> bool:
        """Where it is not set, and no identity determines it."""
        return self.used[name].kind == "column" or self._is_held(self.used[name])

    def _is_simultaneous(self, tree: Node, lag: int = 0) -> bool:
        inner = (node for argument in tree.arguments for node in argument.walk() if node.kind in ("column", "derived"))
        return any(node.lag == lag and self.name(node) in self._endogenous for node in inner)

    def _is_held(self, node: Node) -> bool:
        """Built from endogenous variables, and predetermined all the same: their parts cancel."""
        if node.kind == "derived":
            has_role = node.value in self._in_system or node.value in self._given  # unlike one that only `set` uses
            return has_role and self.name(node) not in self._endogenous and self._is_simultaneous(node, node.lag)
        if node.kind != "call" or not self._held:
            return False
        return node.shifted(-min((lag for _, lag in node.named), default=0)).text in self._held

    def _use(self, tree: Node) -> None:
        held = (node for node in tree.walk() if node.kind == "derived" and self._is_held(node))
        for node in (*self.under(tree), *held):
            self.used.setdefault(self.name(node), node.shifted(-node.lag))

    def _solved_from(self, name: str) -> set[str]:
        inner = {self.name(node) for node in self.under(self.definitions[name]) if not node.lag}
        inner &= self._endogenous.keys() - self._alone
        return inner if len(inner) == 1 and name in self.explained else set()

    def _add_definitions(self, identities: Iterable[IdentitySpec]) -> None:
        lefts = (self.current(_trees(identity.left)) for identity in identities)
        settled = {names[0] for names in lefts if len(names) == 1}
        while True:
            waiting = {
                name: self._beneath(node)
                for name, node in self.used.items()
                if node.kind == "derived" and name in self._endogenous and name not in settled
            }
            for name, inner in waiting.items():
                elsewhere = self.used.keys() | {n for other, more in waiting.items() if other != name for n in more}
                links = [each for each in inner if each in self._endogenous and each in elsewhere]
                known = self._endogenous.keys() | self.used.keys() | self._given
                strangers = [each for each, node in inner.items() if node.kind == "column" and each not in known]
                if links and strangers and name in self.explained:  # it could as well be solved for a stranger
                    self.obstacles |= dict.fromkeys(links, (name, strangers))
                elif links:
                    settled.add(name)
                    self.definitions[name] = self.used[name].arguments[0]
                    self._use(self.definitions[name])
                    break
            else:
                return

    def _beneath(self, derived: Node) -> dict[str, Node]:
        """The variables of a definition, down to those that the system uses."""
        found = {}
        for node in self.under(derived.arguments[0]):
            found[self.name(node)] = node
            if node.kind == "derived" and self.name(node) in self._endogenous and self.name(node) not in self.used:
                found |= self._beneath(node)
        return found

    def _require_use_of_set(self, trees: list[Node]) -> None:
        in_system = {self.name(n) for tree in (*trees, *self.definitions.values()) for n in self.under(tree)}
        in_system |= {self.name(n) for tree in trees for n in tree.walk() if n.kind == "derived" and self._is_held(n)}
        for name in sorted(self.set.keys() - in_system):
            raise SimeqError(
                f"set: {name} is in no equation or identity, so it would change nothing.{suggestion(name, in_system)}"
            )

    def _add_followers(self, identities: Iterable[IdentitySpec]) -> None:
        for identity in identities:
            nodes = [node for tree in _trees(term for term, _ in identity.weights) for node in self.under(tree)]
            if any(not node.lag and self.name(node) in self._endogenous for node in nodes):
                continue
            sides = self.current(_trees(identity.left)), self.current(_trees(term for term, _ in identity.weights))
            name = next((names[0] for names in sides if len(names) == 1), None)
            others = {self.name(node) for node in nodes if node.lag or self.name(node) != name}
            if name and name not in self.followers and others.intersection(self.solved):
                self.followers[name] = identity
                return self._add_followers(identities)
        return None


def named(tree: Node) -> Iterator[Node]:
    return (node for node in tree.walk(into_derived=False) if node.kind in ("column", "derived"))


def _trees(terms: Iterable[Term]) -> list[Node]:
    return [factor.tree for term in terms for factor in term.factors]
