"""Decides ranks: drops what is redundant, and refuses what cannot be estimated."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simeq.errors import SimeqError, counted, listed
from simeq.estimators.model import Columns, Equation, Model, Sample, Structure
from simeq.moments.algebra import independent, regress
from simeq.records import EquationSummary, Note


def assemble(structure: Structure, columns: Columns, sample: Sample) -> Model:
    notes: list[Note] = []
    equations = {}
    for name, (dependent, *regressors) in structure.equations.items():
        controls = [term for term in regressors if term not in structure.endogenous]
        redundant = _redundant(columns, controls)
        notes += [_dropped("control", term, columns, sample, name) for term in redundant]
        equations[name] = (dependent, *(term for term in regressors if term not in redundant))
    redundant = _redundant(columns, structure.predetermined)
    in_equations = {term for terms in structure.equations.values() for term in terms}
    notes += [_dropped("instrument", term, columns, sample) for term in redundant if term not in in_equations]
    instruments = tuple(term for term in structure.predetermined if term not in redundant)
    model = Model(replace(structure, equations=equations), columns, instruments, sample, tuple(notes))
    for equation in model.equations:
        _check_regressors(equation, columns, place_of(model, equation))
    return model


def place_of(model: Model, equation: Equation) -> str:
    """How a message about one equation starts."""
    return f'equation "{equation.name}": ' if model.structure.is_system else ""


def summarize(model: Model) -> tuple[EquationSummary, ...]:
    return tuple(
        EquationSummary(
            equation.name,
            equation.dependent.names[0],
            equation.endogenous.names,
            equation.controls.names,
            excluded_instruments(equation),
        )
        for equation in model.equations
    )


def excluded_instruments(equation: Equation) -> tuple[str, ...]:
    """K₂ instruments that span Z with the equation's controls."""
    controls, instruments = equation.controls, equation.instruments
    if set(controls.names) <= set(instruments.names):
        return tuple(name for name in instruments.names if name not in controls.names)
    vectors, scales = np.hstack([controls.vectors, instruments.vectors]), np.r_[controls.scales, instruments.scales]
    kept = independent(vectors, scales)[len(controls) :]
    return tuple(name for name, keep in zip(instruments.names, kept, strict=True) if keep)


def require_order_condition(equation: Equation) -> None:
    if equation.overidentification < 0:
        excluded = excluded_instruments(equation)
        raise SimeqError(
            f"not identified. It has {counted(len(equation.endogenous), 'endogenous regressor')} "
            f"({listed(equation.endogenous.names)}) and {counted(len(excluded), 'excluded instrument')}"
            f"{f' ({listed(excluded)})' if excluded else ''} once the redundant ones are dropped. "
            "Add an instrument, or make a regressor predetermined."
        )


def _redundant(columns: Columns, names: Sequence[str]) -> list[str]:
    chosen = columns.select(names)
    return [name for name, kept in zip(names, independent(chosen.vectors, chosen.scales), strict=True) if not kept]


def _vanishes(term: str, columns: Columns) -> bool:
    return bool(_redundant(columns, [term]))


def _why_it_vanishes(sample: Sample) -> str:
    return "does not vary once the effects are absorbed" if sample.absorbed else "is zero in every row of the sample"


def _dropped(role: str, term: str, columns: Columns, sample: Sample, equation: str = "") -> Note:
    cause = _why_it_vanishes(sample) if _vanishes(term, columns) else "is a linear combination of earlier terms"
    return Note(f"The {role} {term} is dropped: it {cause}.", equation)


def _check_regressors(equation: Equation, columns: Columns, place: str) -> None:
    sample, (dependent,) = equation.sample, equation.dependent.names
    if sample.n_obs <= equation.n_parameters:
        raise SimeqError(
            f"{place}the sample has {counted(sample.n_obs, 'row')}, and that is too few: there must be more rows than "
            f"coefficients{' and absorbed effects' if sample.absorbed else ''}. Use more rows or fewer terms."
        )
    if not len(equation.regressors):
        raise SimeqError(f"{place}no regressor is left to estimate. Add one that varies in the sample.")
    if _vanishes(dependent, columns):
        raise SimeqError(
            f"{place}the left-hand side {dependent} {_why_it_vanishes(sample)}, so there is nothing to explain."
        )
    ordered = [*equation.controls.names, *equation.endogenous.names]
    for term in _redundant(columns, ordered)[:1]:
        if _vanishes(term, columns):
            cause = _why_it_vanishes(sample)
        else:
            earlier, own = columns.select(ordered[: ordered.index(term)]), columns.select([term])
            shares = np.abs(regress(earlier.vectors, own.vectors[:, 0])) * earlier.scales / own.scales[0]
            partners = [name for name, share in zip(earlier.names, shares, strict=True) if share > 1e-8]
            cause = f"is a linear combination of {listed(partners)}"
        raise SimeqError(
            f"{place}the endogenous regressor {term} {cause}, so its coefficient cannot be estimated. "
            "Remove it, or a term that it repeats."
        )
