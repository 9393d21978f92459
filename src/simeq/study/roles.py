"""Decides which terms are endogenous and which are predetermined."""

from collections.abc import Iterable, Mapping, Sequence

from simeq.errors import SimeqError, located
from simeq.study import linear
from simeq.study.formulas import Formulas
from simeq.study.schema import ModelKeys
from simeq.study.spec import INTERCEPT, EquationSpec, IdentitySpec, Roles, Term
from simeq.study.text import quote
from simeq.study.tree import Node


class RoleError(SimeqError):
    """The terms exist, but cannot play these roles. In a grid, only this specification fails."""


class _Endogeneity:
    """Tells whether a term is built from the declared endogenous ones.

    Where a declared term moves with one variable alone, as log(p) and D(y) do, that variable is endogenous too.
    """

    def __init__(self, declared: Iterable[Term]) -> None:
        self._products: list[set[str]] = []
        self._trees: set[str] = set()
        self._variables: set[tuple[str, int]] = set()
        for term in declared:
            self._products.append(set(term.key))
            if len(term.factors) == 1:
                self._trees.add(term.factors[0].tree.text)
            for into_derived in (False, True):
                self._variables |= _only(_latest(term, into_derived))

    def __call__(self, term: Term, into_derived: bool = True) -> bool:
        if any(product <= set(term.key) for product in self._products):
            return True
        return any(self._covers(node) for factor in term.factors for node in factor.tree.walk(into_derived))

    def rules_out_instrument(self, term: Term) -> bool:
        """A column derived from several may cancel their endogenous parts, as age = experience + schooling does."""
        return self(term, into_derived=len(_latest(term, True)) == 1)

    def _covers(self, node: Node) -> bool:
        if node.kind == "call":
            return node.text in self._trees
        is_variable = node.kind in ("column", "derived")
        return is_variable and any(
            n == node.value and (node.lag == k or node.lag < min(k, 0)) for n, k in self._variables
        )


def _latest(term: Term, into_derived: bool) -> set[tuple[str, int]]:
    """The term's variables at its most recent date."""
    kinds = ("column",) if into_derived else ("column", "derived")
    found = {(str(n.value), n.lag) for f in term.factors for n in f.tree.walk(into_derived) if n.kind in kinds}
    latest = min((lag for _, lag in found), default=0)
    return {(name, lag) for name, lag in found if lag == latest}


def _only(variables: set[tuple[str, int]]) -> set[tuple[str, int]]:
    return variables if len(variables) == 1 else set()


def assign(keys: ModelKeys, formulas: Formulas) -> Roles:
    known: dict[tuple[str, ...], Term] = {}

    def once(term: Term) -> Term:
        return known.setdefault(term.key, term)

    equations, declared = [], []
    instruments: list[Term] = []
    for name, text in (keys.equations or {"": keys.equation or ""}).items():
        with located(f'equation "{name}"' if name else "equation"):
            formula = formulas.equation(text)
        equations.append(
            EquationSpec(name or formula.dependent.name, once(formula.dependent), tuple(map(once, formula.regressors)))
        )
        declared += [formula.dependent, *formula.endogenous]
        instruments += formula.instruments
    with located("endogenous"):
        declared += [term for text in keys.endogenous for term in formulas.terms(text) if term != INTERCEPT]
    with located("instruments"):
        instruments += [term for text in keys.instruments for term in formulas.terms(text)]
    listed_instruments = {term.key for term in instruments}
    identities = []
    for text in keys.identities:
        with located("identities"):
            weights, defined = _identity(text, formulas)
        identities.append(IdentitySpec(text, tuple((once(term), weight) for term, weight in weights)))
        declared += [term for term in defined if term.key not in listed_instruments]

    is_endogenous = _Endogeneity(declared)
    for term in instruments:
        if is_endogenous.rules_out_instrument(term):
            raise RoleError(
                f"{term.name} is listed as an instrument, but it is endogenous or built from an endogenous term. "
                "Remove it from the instruments, or use its lag."
            )
    for equation in equations:
        if equation.dependent in equation.regressors:
            raise RoleError(f'{equation.dependent.name} is on both sides of equation "{equation.name}". Remove one.')
    ordered = [*(t for e in equations for t in (e.dependent, *e.regressors)), *map(once, instruments), *known.values()]
    terms = list({term.key: term for term in ordered}.values())
    _require_distinct_names(terms)
    endogenous = {t.key: t for t in terms if t.key not in listed_instruments and is_endogenous(t)}
    predetermined = [term for term in terms if term.key not in endogenous]
    return Roles(
        tuple(equations),
        tuple(identities),
        tuple(endogenous.values()),
        tuple(predetermined),
        is_system=bool(keys.equations or identities),
        lags=_lags(predetermined, known),
        lagged_endogenous=tuple(
            term.name for term in predetermined if any(is_endogenous(term.lagged(-lag)) for lag in _past(term))
        ),
        nonlinear=_nonlinear(list(endogenous.values()), identities),
    )


def _identity(text: str, formulas: Formulas) -> tuple[list[tuple[Term, float]], list[Term]]:
    """The weights, and the term that stands alone on the left, if one does and is not a lag."""
    sides = linear.sides(text)
    if len(sides) != 2:
        raise SimeqError(f"{quote(text)} has more than one equals sign. Write each identity by itself.")
    terms = {name: INTERCEPT if name == linear.CONSTANT else formulas.term(name) for side in sides for name in side}
    weights = [(terms[name], weight) for name, weight in linear.difference(*sides).items()]
    if all(term == INTERCEPT for term, _ in weights):
        raise SimeqError(f"{quote(text)} says nothing about any column.")
    left = [terms[name] for name in sides[0]]
    return weights, left if len(left) == 1 and any(lag == 0 for _, lag in _latest(left[0], True)) else []


def _require_distinct_names(terms: Sequence[Term]) -> None:
    seen: set[str] = set()
    for term in terms:
        if term.name in seen or (term.name == INTERCEPT.name and term.factors):
            raise RoleError(f'two different terms would be called "{term.name}". Rename the column with `derive`.')
        seen.add(term.name)


def _past(term: Term) -> set[int]:
    return {lag for factor in term.factors for _, lag in factor.tree.leaves if lag > 0}


def _lags(predetermined: Sequence[Term], known: Mapping[tuple[str, ...], Term]) -> dict[str, tuple[str, int]]:
    lags = {}
    for term in predetermined:
        lag = next((lag for _, lag in _latest(term, False)), 0) if _past(term) else 0
        if lag > 0:
            base = term.lagged(-lag)
            lags[term.name] = (known.get(base.key, base.canonical).name, lag)
    return lags


def _nonlinear(endogenous: Sequence[Term], identities: Sequence[IdentitySpec]) -> tuple[str, ...]:
    tied = {term.key for identity in identities for term, _ in identity.weights}
    return tuple(
        term.name
        for term in endogenous
        if term.key not in tied
        and (len(term.factors) > 1 or term.factors[0].tree.kind != "column")
        and _Endogeneity(other for other in endogenous if other is not term and other.key not in tied)(term, False)
    )
