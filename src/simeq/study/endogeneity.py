"""Tells whether a term is built from the endogenous ones."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from simeq.shared.tree import Node
from simeq.study.spec import Term

Variable = tuple[str, int]  # a name and a lag


class Endogeneity:
    """Where a declared term moves with one variable alone, as log(p) and D(y) do, that variable is endogenous too.

    Nothing is endogenous through a part that is `exogenous`. Without `definitions`, a derived column is a column
    like any other.
    """

    def __init__(self, declared: Iterable[Term], exogenous: Sequence[Term] = (), definitions: bool = True) -> None:
        self._declared, self._definitions = list(declared), definitions
        self._exogenous = {term.key for term in exogenous}
        self._shields = {_undated(term.factors[0].tree) for term in exogenous if len(term.factors) == 1}
        self._products = [set(term.key) for term in self._declared]
        self._trees = {term.factors[0].tree.text for term in self._declared if len(term.factors) == 1}
        self._variables = {variable for term in self._declared for variable in self._implied(term)}

    def __call__(self, term: Term) -> bool:
        return self._is_built_from(term, self._variables, self._definitions)

    def holds_by_name(self, term: Term) -> bool:
        """Whatever the definitions of the term's own derived columns."""
        return self._is_built_from(term, self._variables, False)

    def rules_out_instrument(self, term: Term) -> bool:
        """Three kinds of instrument are taken at their word.

        A column derived from several may cancel their endogenous parts, as age = experience + schooling does. A level
        two or more periods back may instrument its own difference (Anderson and Hsiao, 1982), and a past difference
        its level (Arellano and Bover, 1995).
        """
        if _is_difference(term) and min(lag for _, lag in latest(term, True)) > 0:
            return any(product <= set(term.key) for product in self._products) and term.key not in self._exogenous
        return self._is_built_from(term, self._barred, len(latest(term, True)) == 1)

    @cached_property
    def _barred(self) -> set[Variable]:
        implied = ((term, variable) for term in self._declared for variable in self._implied(term))
        return {(name, lag) for term, (name, lag) in implied if lag < 2 or not _is_difference(term)}

    def _implied(self, term: Term) -> Iterator[Variable]:
        for into_derived in {False, self._definitions}:
            if len(variables := latest(term, into_derived)) == 1:
                yield from variables

    def _is_built_from(self, term: Term, variables: set[Variable], into_derived: bool) -> bool:
        def holds(node: Node) -> bool:
            if _undated(node) in self._shields:
                return False
            if node.kind == "call":
                return node.text in self._trees or any(map(holds, node.arguments))
            if node.kind not in ("column", "derived"):
                return False
            is_one = any(name == node.value and (node.lag == lag or node.lag < min(lag, 0)) for name, lag in variables)
            return is_one or (into_derived and any(map(holds, node.arguments)))

        if term.key in self._exogenous:
            return False
        return any(product <= set(term.key) for product in self._products) or any(holds(f.tree) for f in term.factors)


def latest(term: Term, into_derived: bool) -> set[Variable]:
    """The term's variables at its most recent date."""
    found = set[Variable]().union(*(f.tree.leaves if into_derived else f.tree.named for f in term.factors))
    if len(found) < 2:
        return found
    newest = min(lag for _, lag in found)
    return {(name, lag) for name, lag in found if lag == newest}


def _is_difference(term: Term) -> bool:
    """Whether it holds each of its variables at several dates."""
    leaves = {leaf for factor in term.factors for leaf in factor.tree.leaves}
    earlier = {name for name, _ in leaves - latest(term, True)}
    return bool(leaves) and earlier == {name for name, _ in leaves}


def _undated(node: Node) -> str:
    """What is said of a derived column holds for its lags."""
    return f"derived {node.value}" if node.kind == "derived" else node.text
