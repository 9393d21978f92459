"""Which variable a left-hand side explains, where it has several: C or pop in log(C / pop)."""

from collections.abc import Iterable, Iterator, Sequence

from simeq.shared.tree import Node
from simeq.study.endogeneity import Endogeneity
from simeq.study.spec import Term
from simeq.study.written import Written


def current(terms: Iterable[Term], into_derived: bool = True) -> dict[str, Node]:
    """The variables that they hold without a lag."""
    kinds = ("column",) if into_derived else ("column", "derived")
    nodes = (node for term in terms for factor in term.factors for node in factor.tree.walk(into_derived))
    return {str(node.value): node for node in nodes if node.kind in kinds and not node.lag}


def by_elimination(written: Written) -> Iterator[Term]:
    """A left-hand side's one variable that is not listed under `exogenous`."""
    for into_derived in (False, True) if written.exogenous else ():
        listed = current((term for term in written.exogenous if _is_variable(term)), into_derived)
        for equation in written.equations:
            own = current([equation.dependent], into_derived)
            if len(own) > 1 and len(rest := [node for name, node in own.items() if name not in listed]) == 1:
                yield Term.of(rest[0])


def explained(written: Written) -> set[str]:
    """The variables that stand alone on some left."""
    lefts = [*(equation.dependent for equation in written.equations), *written.defined]
    return {name for term in lefts for into in (False, True) if len(own := current([term], into)) == 1 for name in own}


def undecided(
    written: Written, is_endogenous: Endogeneity, predetermined: Sequence[Term]
) -> Iterator[tuple[Term, list[str]]]:
    """Left-hand sides, each with the variables that it may explain, and that only other relations make instruments."""
    given, taken = current(predetermined).keys(), explained(written)
    listed = current([*written.exogenous, *written.instruments]).keys()
    for equation in written.equations if len(written.equations) > 1 or written.identities else ():
        unsaid = given - listed - current(term for term in equation.regressors if term in predetermined).keys()
        own = current([equation.dependent])
        is_settled = len(own) < 2 or any(is_endogenous(Term.of(own[name])) for name in own.keys() - taken)
        names = set() if is_settled else own.keys() & unsaid
        for identity in written.identities:  # lc = log(C) makes the left-hand side a function of the instruments
            others = [term for term, _ in identity.weights if term.key != equation.dependent.key]
            if len(others) < len(identity.weights) and all(term in predetermined for term in others):
                names |= current(others).keys() & unsaid
        if names:
            yield equation.dependent, sorted(names)


def _is_variable(term: Term) -> bool:
    return len(term.factors) == 1 and term.factors[0].tree.kind in ("column", "derived")
