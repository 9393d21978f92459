"""A model whose instruments include categories that have no columns. See moments/dummies/judges.py."""

from dataclasses import replace
from itertools import product

import numpy as np

from simeq.data.categories.contrasts import shown
from simeq.errors import SimeqError, Unavailable
from simeq.model.equations import Columns, Equation, Sample, Structure
from simeq.moments.reduction import Moments
from simeq.shared import limits
from simeq.shared.results import Note
from simeq.study.spec import Roles

TOO_MANY = (
    f"it needs a dense matrix with a row for each instrument, and a category has more than {limits.LEVELS:,} levels"
)


def without_judges(roles: Roles, moments: Moments, with_previous: bool) -> Roles:
    """The roles of the terms that have columns."""
    keys = {term.key for term in moments.layout.judges}
    in_equations = {term.key for equation in roles.equations for term in (equation.dependent, *equation.regressors)}
    own = {term.key: term.name for term in roles.terms}
    for term in moments.layout.judges:
        name, beyond = own.get(term.key, term.name), f"has more levels than the limit of {limits.LEVELS:,} for"
        if term.key not in own:
            raise SimeqError(
                f"{name} {beyond} a category in moments that this model shares, and does not use it. "
                "Set `common_sample: false`."
            )
        if term.key in in_equations or name not in roles.instruments:
            raise SimeqError(
                f"{name} {beyond} a category among the regressors. For fixed effects, take it out of the formula and "
                "list the column under `absorb`."
            )
        if roles.is_system or with_previous:
            raise SimeqError(f"{name} {beyond} a system's instruments. Estimate each equation as a model of its own.")
    gone = {own[key] for key in keys}
    return replace(
        roles,
        predetermined=tuple(term for term in roles.predetermined if term.key not in keys),
        instruments=tuple(name for name in roles.instruments if name not in gone),
        lagged_endogenous=tuple(name for name in roles.lagged_endogenous if name not in gone),
    )


def with_judges(
    structure: Structure, columns: Columns, sample: Sample, roles: Roles, moments: Moments, factor: np.ndarray
) -> tuple[Structure, Columns, Sample]:
    """With stand-ins for the dummies among the instruments: what those explain of each column."""
    assert moments.judges is not None and columns.selection is not None
    explained = factor[:, moments.layout.width :] @ columns.selection
    names = tuple(f"the part of {name} that the categories explain" for name in columns.names)
    errors = None if columns.errors is None else 0 * columns.errors
    parts = Columns(names, explained, 100 * columns.scales, errors, 0 * columns.selection)
    parts = parts.select(name for name, is_new in zip(names, parts.independent(), strict=True) if is_new)
    rank = moments.judges.solution.rank - sample.absorbed
    return (
        replace(structure, predetermined=structure.predetermined + parts.names, stand_ins=parts.names),
        columns + parts,
        replace(sample, unwritten=rank - len(parts), judges=tuple(_names(roles, moments)[:rank])),
    )


def judges_note(roles: Roles, moments: Moments) -> Note:
    keys = {term.key for term in moments.layout.judges}
    names = ", ".join(term.name for term in roles.terms if term.key in keys)
    return Note(
        f"The dummies of {names} are too many to be written out, so the first stage's coefficients are not given."
    )


def require_columns(equation: Equation) -> None:
    if equation.sample.judges:
        raise Unavailable(TOO_MANY)


def _names(roles: Roles, moments: Moments) -> list[str]:
    keys, levels, present = {term.key for term in moments.layout.judges}, moments.layout.levels, moments.present
    return [
        ":".join(parts)
        for term in roles.terms
        if term.key in keys
        for parts in product(
            *([f"{f.name}[{shown(f, v)}]" for v in levels[f.key][present[f.key]].tolist()] for f in term.factors)
        )
    ]
