"""Decides which terms are endogenous and which are predetermined."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from simeq.errors import SimeqError, located
from simeq.shared.results import Note
from simeq.study import decisions, left_sides
from simeq.study.endogeneity import Endogeneity, latest
from simeq.study.formulas import Formulas
from simeq.study.keys.model import ModelKeys
from simeq.study.remainders import remainders
from simeq.study.spec import INTERCEPT, EquationSpec, IdentitySpec, Roles, Term
from simeq.study.written import Written


class RoleError(SimeqError):
    """The terms exist, but cannot play these roles. In a grid, only this specification fails."""


@dataclass(frozen=True)
class _Decided:
    is_endogenous: Endogeneity
    by_name: Endogeneity  # whatever the definitions of derived columns
    closing: dict[Term, str]  # the remainders of identities, each with the identity's text
    notes: list[Note]


def assign(keys: ModelKeys, formulas: Formulas, in_grid: bool = False) -> Roles:
    written = Written(keys, formulas)
    instruments, exogenous = _keys(written.instruments), _keys(written.exogenous)
    _check_exogenous(written, _declared(written)[0], in_grid)
    decided = _decide(written)
    is_endogenous, notes = decided.is_endogenous, decided.notes
    own = {each.name: _own_instruments(written, each) for each in written.equations if keys.instrument_sets == "own"}
    if not own:
        _check_instruments(written, is_endogenous)
    _check_terms(written)
    uninstrumented = {
        term.key
        for equation in (written.equations if own else ())
        for term in (equation.dependent, *equation.regressors)
        if term not in own[equation.name]
    }
    endogenous = [
        term
        for term in written.terms
        if term.key in uninstrumented or (term.key not in instruments and is_endogenous(term))
    ]
    endogenous_keys = _keys(endogenous)
    predetermined = [term for term in written.terms if term.key not in endogenous_keys]

    notes += [decisions.closes_identity(t, text) for t, text in decided.closing.items() if t.key not in instruments]
    notes += [decisions.through_definition(t) for t in endogenous if is_endogenous(t) and not decided.by_name(t)]
    regressors = [term for equation in written.equations for term in equation.regressors]
    says_none = "endogenous" in keys.model_fields_set and not keys.endogenous
    if _keys(regressors).isdisjoint(endogenous_keys) and not says_none:
        notes += decisions.idle_instruments(regressors, written.instruments, instruments | exogenous)
    if keys.instrument_sets is None:
        notes += decisions.pooled_brackets(written.formulas, predetermined, written.common)
    notes += (decisions.inside_left_side(*each) for each in left_sides.undecided(written, is_endogenous, predetermined))
    notes += decisions.two_roles(own, endogenous_keys)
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
        own_instruments=own if any(_keys(terms) != _keys(predetermined) for terms in own.values()) else {},
    )


def endogeneity_of(written: Written) -> Endogeneity:
    return _decide(written).is_endogenous


def _decide(written: Written) -> _Decided:
    declared, notes = _declared(written)
    declared += [*written.defined, *left_sides.by_elimination(written)]
    by_definition = Endogeneity(declared, written.exogenous)
    by_name = Endogeneity(declared, written.exogenous, definitions=False)
    closing = {
        term: identity.text
        for identity in written.identities
        for term in remainders(identity)
        if by_definition(term) and not by_name(term)
    }
    return _Decided(Endogeneity(declared, [*written.exogenous, *_derived_columns(closing)]), by_name, closing, notes)


def _own_instruments(written: Written, equation: EquationSpec) -> tuple[Term, ...]:
    """Its controls, and then those in its brackets and the model's."""
    view = written.for_equation(equation.name)
    is_endogenous, named = endogeneity_of(view), _keys(view.instruments)
    with located(f'equation "{equation.name}"'):
        _check_instruments(view, is_endogenous)
    controls = [term for term in equation.regressors if term.key in named or not is_endogenous(term)]
    excluded = named - _keys(controls)
    return (*controls, *{term.key: term for term in written.terms if term.key in excluded}.values())


def _keys(terms: Iterable[Term]) -> set[tuple[str, ...]]:
    return {term.key for term in terms}


def _declared(written: Written) -> tuple[list[Term], list[Note]]:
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


def _check_exogenous(written: Written, declared: Sequence[Term], in_grid: bool) -> None:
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


def _check_instruments(written: Written, is_endogenous: Endogeneity) -> None:
    for term in written.instruments:
        if is_endogenous.rules_out_instrument(term):
            raise RoleError(
                f"{term.name} is listed as an instrument, but it is endogenous or built from an endogenous term. "
                "Remove it from the instruments, or use its lag."
                + (" If it is predetermined all the same, list it under `exogenous` too." * _is_built(term, written))
            )


def _check_terms(written: Written) -> None:
    for equation in written.equations:
        if equation.dependent in equation.regressors:
            raise RoleError(f'{equation.dependent.name} is on both sides of equation "{equation.name}". Remove one.')
    seen: set[str] = set()
    for term in written.terms:
        if term.name in seen or (term.name == INTERCEPT.name and term.factors):
            raise RoleError(f'two different terms would be called "{term.name}". Rename the column with `derive`.')
        seen.add(term.name)


def _is_built(term: Term, written: Written) -> bool:
    return term.key not in _keys(_declared(written)[0])


def _derived_columns(terms: Iterable[Term]) -> list[Term]:
    nodes = (node for term in terms for node in term.factors[0].tree.walk(into_derived=False))
    return [Term.of(node) for node in nodes if node.kind == "derived"]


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
