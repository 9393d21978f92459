"""Decides which terms are endogenous and which are predetermined."""

from collections.abc import Iterable, Mapping, Sequence

from simeq.errors import SimeqError, located
from simeq.shared.results import Note
from simeq.study import decisions, linear
from simeq.study.endogeneity import Endogeneity, latest
from simeq.study.formulas import Formula, Formulas
from simeq.study.keys.model import ModelKeys
from simeq.study.remainders import remainders
from simeq.study.scanning import quote
from simeq.study.spec import INTERCEPT, EquationSpec, IdentitySpec, Roles, Term


class RoleError(SimeqError):
    """The terms exist, but cannot play these roles. In a grid, only this specification fails."""


class _Written:
    """A model's terms, where the study puts them. A term has the first spelling that it was given."""

    def __init__(self, keys: ModelKeys, formulas: Formulas) -> None:
        self._known: dict[object, Term] = {}
        self.formulas: dict[str, Formula] = {}
        for name, text in (keys.equations or {"": keys.equation or ""}).items():
            with located(f'equation "{name}"' if name else "equation"):
                formula = formulas.equation(text)
            self.formulas[name or formula.dependent.name] = formula
        self.equations = [
            EquationSpec(name, self._once(formula.dependent), tuple(map(self._once, formula.regressors)))
            for name, formula in self.formulas.items()
        ]
        with located("endogenous"):
            self.listed = [summand for text in keys.endogenous for summand in formulas.summands(text)]
        with located("instruments"):
            self.common = [term for text in keys.instruments for term in formulas.terms(text)]
        with located("exogenous"):
            self.exogenous = [term for text in keys.exogenous for term in formulas.terms(text) if term.factors]
        self.identities, self.defined = [], []
        for text in keys.identities:
            with located("identities"):
                weights, defined = _identity(text, formulas)
            self.identities.append(IdentitySpec(text, tuple((self._once(term), weight) for term, weight in weights)))
            self.defined += defined
        self.instruments = [term for formula in self.formulas.values() for term in formula.instruments] + self.common
        in_equations = [term for equation in self.equations for term in (equation.dependent, *equation.regressors)]
        used = {term.key for term in in_equations}
        others = {term.key: term for term in [*map(self._once, self.instruments), *self._known.values()]}
        distinct = {id(term): term for term in in_equations}.values()
        self.terms = [*distinct, *(term for key, term in others.items() if key not in used)]

    def _once(self, term: Term) -> Term:
        bases = frozenset((factor.key, factor.base) for factor in term.factors)
        return self._known.setdefault((term.key, bases), term)


def assign(keys: ModelKeys, formulas: Formulas, in_grid: bool = False) -> Roles:
    written = _Written(keys, formulas)
    instruments, exogenous = _keys(written.instruments), _keys(written.exogenous)
    declared, notes = _declared(written)
    _check_exogenous(written, declared, in_grid)
    declared += [term for term in written.defined if term.key not in instruments | exogenous]
    by_definition = Endogeneity(declared, written.exogenous)
    by_name = Endogeneity(declared, written.exogenous, definitions=False)
    closing = {
        term: identity.text
        for identity in written.identities
        for term in remainders(identity)
        if by_definition(term) and not by_name(term)
    }
    is_endogenous = Endogeneity(declared, [*written.exogenous, *_derived_columns(closing)])
    _check_consistency(written, is_endogenous)
    endogenous = [term for term in written.terms if term.key not in instruments and is_endogenous(term)]
    endogenous_keys = _keys(endogenous)
    predetermined = [term for term in written.terms if term.key not in endogenous_keys]

    notes += [decisions.closes_identity(term, text) for term, text in closing.items() if term.key not in instruments]
    notes += [decisions.through_definition(term) for term in endogenous if not by_name(term)]
    regressors = [term for equation in written.equations for term in equation.regressors]
    says_none = "endogenous" in keys.model_fields_set and not keys.endogenous
    if _keys(regressors).isdisjoint(endogenous_keys) and not says_none:
        notes += decisions.idle_instruments(regressors, written.instruments, instruments | exogenous)
    if keys.instrument_sets is None:
        notes += decisions.pooled_brackets(written.formulas, predetermined, written.common)
    return Roles(
        tuple(written.equations),
        tuple(written.identities),
        tuple(endogenous),
        tuple(predetermined),
        is_system=bool(keys.equations or written.identities),
        lags=_lags(predetermined, {term.key: term for term in written.terms}),
        lagged_endogenous=tuple(
            term.name for term in predetermined if any(is_endogenous(term.lagged(-lag)) for lag in _past(term))
        ),
        nonlinear=_nonlinear(endogenous, written.identities),
        instruments=tuple(term.name for term in predetermined if term.key in instruments),
        notes=tuple(notes),
    )


def _keys(terms: Iterable[Term]) -> set[tuple[str, ...]]:
    return {term.key for term in terms}


def _declared(written: _Written) -> tuple[list[Term], list[Note]]:
    """The left-hand sides and the listed terms, less the controls and instruments that `p * x` merely brings along."""
    declared, notes = [equation.dependent for equation in written.equations], []
    predetermined = _keys([*written.instruments, *written.exogenous])
    controls = _keys(term for formula in written.formulas.values() for term in formula.controls)
    bracketed = [summand for formula in written.formulas.values() for summand in formula.endogenous]
    for summands, elsewhere in ((bracketed, predetermined | controls), (written.listed, predetermined)):
        for summand in summands:
            parts = {term.key for term in summand if any(set(term.key) < set(other.key) for other in summand)}
            declared += [term for term in summand if term.factors and term.key not in parts & elsewhere]
    settled = _keys([*declared, *written.exogenous])
    for summand in bracketed + written.listed:
        plain = [term for term in summand if len(term.factors) == 1]
        if plain and _keys(plain).isdisjoint(_keys(declared)) and not _keys(plain) <= settled:
            notes.append(decisions.only_the_product(summand[-1], plain))
    return declared, notes


def _check_exogenous(written: _Written, declared: Sequence[Term], in_grid: bool) -> None:
    if not written.exogenous:
        return
    parts: set[object] = {node.text for term in written.terms for factor in term.factors for node in factor.tree.walk()}
    parts |= {node.value for t in written.terms for f in t.factors for node in f.tree.walk() if node.kind == "derived"}
    for term in written.exogenous:
        if term.key in _keys(declared):
            raise RoleError(f"{term.name} is listed under `exogenous`, but it is also endogenous. Remove one.")
        is_part = len(term.factors) == 1 and term.factors[0].tree.text in parts
        if not (in_grid or is_part or term.key in _keys(written.terms)):
            raise RoleError(
                f"exogenous: {term.name} is in no term of the model. Remove it, or list it under `instruments`."
            )


def _check_consistency(written: _Written, is_endogenous: Endogeneity) -> None:
    for term in written.instruments:
        if is_endogenous.rules_out_instrument(term):
            raise RoleError(
                f"{term.name} is listed as an instrument, but it is endogenous or built from an endogenous term. "
                "Remove it from the instruments, or use its lag."
                + (" If it is predetermined all the same, list it under `exogenous` too." * _is_built(term, written))
            )
    for equation in written.equations:
        if equation.dependent in equation.regressors:
            raise RoleError(f'{equation.dependent.name} is on both sides of equation "{equation.name}". Remove one.')
    seen: set[str] = set()
    for term in written.terms:
        if term.name in seen or (term.name == INTERCEPT.name and term.factors):
            raise RoleError(f'two different terms would be called "{term.name}". Rename the column with `derive`.')
        seen.add(term.name)


def _is_built(term: Term, written: _Written) -> bool:
    return term.key not in _keys(_declared(written)[0])


def _derived_columns(terms: Iterable[Term]) -> list[Term]:
    nodes = (node for term in terms for node in term.factors[0].tree.walk(into_derived=False))
    return [Term.of(node) for node in nodes if node.kind == "derived"]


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
    return weights, left if len(left) == 1 and any(lag == 0 for _, lag in latest(left[0], True)) else []


def _past(term: Term) -> set[int]:
    return {lag for factor in term.factors for _, lag in factor.tree.leaves if lag > 0}


def _lags(predetermined: Sequence[Term], known: Mapping[tuple[str, ...], Term]) -> dict[str, tuple[str, int]]:
    lags = {}
    for term in predetermined:
        lag = next((lag for _, lag in latest(term, False)), 0) if _past(term) else 0
        if lag > 0:
            base = term.lagged(-lag)
            lags[term.name] = (known.get(base.key, base.canonical).name, lag)
    return lags


def _nonlinear(endogenous: Sequence[Term], identities: Sequence[IdentitySpec]) -> tuple[str, ...]:
    tied = {term.key for identity in identities for term, _ in identity.weights}
    loose = [term for term in endogenous if term.key not in tied]
    return tuple(
        term.name
        for term in loose
        if (len(term.factors) > 1 or term.factors[0].tree.kind != "column")
        and Endogeneity(other for other in loose if other.key != term.key).holds_by_name(term)
    )
