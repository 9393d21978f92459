"""The warnings about roles that simeq chose, each with the key that settles it."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from simeq.errors import listed
from simeq.shared.results import Note
from simeq.study.formulas import Formula
from simeq.study.spec import Term

TermKeys = Collection[tuple[str, ...]]


def decision(text: str) -> Note:
    return Note(text, warning=True, is_decision=True)


def idle_instruments(regressors: Sequence[Term], instruments: Sequence[Term], settled: TermKeys) -> Iterator[Note]:
    """For a model that has no endogenous regressor."""
    own = {term.key for term in regressors}
    excluded = [term.name for term in instruments if term.factors and term.key not in own]
    unsettled = dict.fromkeys(term.name for term in regressors if term.factors and term.key not in settled)
    if excluded and unsettled:
        yield decision(
            f"There are instruments ({listed(excluded)}) but no endogenous regressor, so they change no estimate. "
            f"List under `endogenous` those of {listed(unsettled)} that are; or write `endogenous: []` if none is."
        )


def pooled_brackets(
    formulas: Mapping[str, Formula], predetermined: Sequence[Term], common: Sequence[Term]
) -> Iterator[Note]:
    gains = []
    for name, formula in formulas.items():
        own = {term.key for term in (*formula.regressors, *formula.instruments, *common)}
        more = {term.key: term.name for term in predetermined if term.factors and term.key not in own}
        if formula.instruments and more and len(formulas) > 1:
            gains.append(f'"{name}" also gets {listed(more.values(), 6)}')
    if gains:
        yield decision(
            f"A system's equations share all their instruments, whatever the brackets say: {'; '.join(gains)}. "
            "Write `instrument_sets: shared` if that is meant, and `instrument_sets: own` to give each only its own."
        )


def two_roles(own: Mapping[str, Sequence[Term]], endogenous: TermKeys) -> Iterator[Note]:
    """No warning, since each equation has the roles that its brackets give."""
    for name, terms in own.items():
        if both := [term.name for term in terms if term.key in endogenous]:
            yield Note(f'As the brackets say, "{name}" takes as predetermined what another does not: {listed(both)}.')


def through_definition(term: Term) -> Note:
    return decision(
        f"{term.name} is taken as endogenous, because `derive` ties it to an endogenous term. "
        "List it under `endogenous` if it is, and under `exogenous` if the endogenous parts cancel."
    )


def inside_left_side(left: Term, names: Sequence[str]) -> Note:
    return decision(
        f"The left-hand side {left.name} is tied to {listed(names)}, which is taken as predetermined elsewhere in the "
        "system, and so as an instrument. List each under `endogenous` or `exogenous`."
    )


def closes_identity(term: Term, identity: str) -> Note:
    return decision(
        f'{term.name} is taken as predetermined, because it is derived as the remainder of "{identity}". '
        "List it under `exogenous` if it is, and under `endogenous` if not."
    )


def only_the_product(product: Term, parts: Sequence[Term]) -> Note:
    return decision(
        f"{product.name} is endogenous, but {listed(part.name for part in parts)} are taken as predetermined, because "
        "they are also controls or instruments. List each under `endogenous` or `exogenous`."
    )
