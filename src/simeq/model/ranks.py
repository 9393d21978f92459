"""Decides ranks: drops what is redundant, and refuses what cannot be estimated."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from simeq.errors import SimeqError, counted, listed, located
from simeq.model.equations import Columns, Equation, Model, Sample, Structure
from simeq.moments.algebra import regress
from simeq.shared.results import EquationSummary, Note

_MOST_REMARKS = 12


def assemble(
    structure: Structure,
    columns: Columns,
    sample: Sample,
    empty_cells: Mapping[str, Sequence[str]] | None = None,
    remarks: Sequence[str] = (),
) -> Model:
    """`empty_cells` names, for an endogenous interaction, the cells in which it is zero throughout."""
    if structure.own_instruments:
        parts = {e: assemble(structure.alone(e), columns, sample, empty_cells, remarks) for e in structure.equations}
        return _joined(structure, parts, columns, sample)
    controls = {term for terms in structure.equations.values() for term in terms}
    ordered = sorted(structure.predetermined, key=lambda term: (term not in controls, term in structure.bases))
    redundant = _redundant(columns, ordered)
    instruments = tuple(term for term in structure.predetermined if term not in redundant)
    lost = [
        _dropped("instrument", term, structure, columns, sample)
        for term in redundant
        if term not in controls and term not in structure.stand_ins
    ]
    notes: list[Note] = []
    equations = {}
    for name, (dependent, *regressors) in structure.equations.items():
        dropped = _surplus(
            regressors, structure, columns, sample, empty_cells or {}, len(instruments) + sample.unwritten
        )
        notes += [replace(note, equation=name) for note in dropped.values()]
        equations[name] = (dependent, *(term for term in regressors if term not in dropped))
    remarks = (*(note.text for note in lost), *remarks)
    model = Model(_keeping(structure, equations), columns, instruments, sample, (*notes, *lost), remarks=remarks)
    for equation in model.equations:
        with located(place_of(model, equation)):
            _check_regressors(equation, columns)
    return model


def _joined(structure: Structure, parts: Mapping[str, Model], columns: Columns, sample: Sample) -> Model:
    """Of equations that were assembled apart, each with its own instruments."""
    redundant = _redundant(columns, structure.predetermined)
    return Model(
        _keeping(structure, {name: part.structure.equations[name] for name, part in parts.items()}),
        columns,
        tuple(term for term in structure.predetermined if term not in redundant),
        sample,
        tuple(replace(note, equation=name) for name, part in parts.items() for note in part.notes),
        remarks=tuple(dict.fromkeys(remark for part in parts.values() for remark in part.remarks)),
        own_instruments={name: part.instrument_names for name, part in parts.items()},
    )


def _keeping(structure: Structure, equations: dict[str, tuple[str, ...]]) -> Structure:
    """With the equations' surviving terms."""
    written, kept = ({term for terms in each.values() for term in terms} for each in (structure.equations, equations))
    gone = set(structure.endogenous) & written - kept
    return replace(
        structure,
        equations=equations,
        endogenous=tuple(term for term in structure.endogenous if term not in gone),
        nonlinear=tuple(term for term in structure.nonlinear if term not in gone),
        terms={term: tuple(name for name in names if name not in gone) for term, names in structure.terms.items()},
    )


def _surplus(
    regressors: Sequence[str],
    structure: Structure,
    columns: Columns,
    sample: Sample,
    empty_cells: Mapping[str, Sequence[str]],
    n_instruments: int,
) -> dict[str, Note]:
    """The regressors that an equation loses. An endogenous one goes only as a base level or for an empty cell."""
    endogenous = set(structure.endogenous)
    controls = sorted((term for term in regressors if term not in endogenous), key=structure.bases.__contains__)
    dropped = {term: _dropped("control", term, structure, columns, sample) for term in _redundant(columns, controls)}
    bases = [term for term in regressors if term in endogenous and term in structure.bases]
    if not (bases or empty_cells):
        return dropped
    others = [term for term in regressors if term in endogenous and term not in bases]
    redundant = _redundant(columns, [*(term for term in controls if term not in dropped), *others, *bases])
    for term, cells in empty_cells.items():
        for name in [name for name in redundant if name in structure.terms[term] and name not in bases][: len(cells)]:
            text = f"The endogenous regressor {name} is dropped: {term} is zero in every row with {listed(cells)}."
            dropped[name] = Note(text, warning=True)
    is_short = len(regressors) - len(dropped) > n_instruments  # then the instruments have lost their base level
    return dropped | {term: _base_level(term) for term in bases if is_short or term in redundant}


def place_of(model: Model, equation: Equation) -> str:
    """What a message about one equation is `located` at; nothing where it is the only one."""
    return f'equation "{equation.name}"' if model.structure.is_system else ""


def summarize(model: Model) -> tuple[EquationSummary, ...]:
    return tuple(
        EquationSummary(
            equation.name,
            equation.dependent.names[0],
            equation.endogenous.names,
            equation.controls.names,
            _named_instruments(equation, model.structure),
        )
        for equation in model.equations
    )


def _named_instruments(equation: Equation, structure: Structure) -> tuple[str, ...]:
    written = [name for name in excluded_instruments(equation) if name not in structure.stand_ins]
    return (*written, *equation.sample.judges)[: equation.n_excluded]


def excluded_instruments(equation: Equation) -> tuple[str, ...]:
    """K₂ instruments that span Z with the equation's controls."""
    controls, instruments = equation.controls, equation.instruments
    if set(controls.names) <= set(instruments.names):
        return tuple(name for name in instruments.names if name not in controls.names)
    kept = (controls + instruments).independent()[len(controls) :]
    return tuple(name for name, keep in zip(instruments.names, kept, strict=True) if keep)


def require_order_condition(equation: Equation) -> None:
    if equation.overidentification < 0:
        excluded = excluded_instruments(equation)
        raise SimeqError(
            f"not identified. It has {counted(len(equation.endogenous), 'endogenous regressor')} "
            f"({listed(equation.endogenous.names)}) and {counted(len(excluded), 'excluded instrument')}"
            f"{f' ({listed(excluded)})' if excluded else ''} once the redundant ones are dropped. "
            f"{''.join(f'{remark} ' for remark in equation.remarks[:_MOST_REMARKS])}"
            "Add an instrument, or make a regressor predetermined."
        )


def require_spare_rows(equation: Equation) -> None:
    if len(equation.endogenous) and equation.sample.n_obs <= equation.n_instruments:
        raise SimeqError(
            f"the {equation.n_instruments} instruments fit the {equation.sample.n_obs} rows exactly, so the estimate "
            "would be least squares. Use more rows or fewer instruments."
        )


def _redundant(columns: Columns, names: Sequence[str]) -> list[str]:
    return [name for name, kept in zip(names, columns.select(names).independent(), strict=True) if not kept]


def _vanishes(term: str, columns: Columns) -> bool:
    return bool(_redundant(columns, [term]))


def _why_it_vanishes(sample: Sample) -> str:
    return "does not vary once the effects are absorbed" if sample.absorbed else "is zero in every row of the sample"


def _dropped(role: str, term: str, structure: Structure, columns: Columns, sample: Sample) -> Note:
    if term in structure.bases:
        return _base_level(term)
    cause = _why_it_vanishes(sample) if _vanishes(term, columns) else "is a linear combination of earlier terms"
    return Note(f"The {role} {term} is dropped: it {cause}.")


def _base_level(term: str) -> Note:
    return Note(f"{term} is left out, as the base level.")


def _check_regressors(equation: Equation, columns: Columns) -> None:
    sample, (dependent,) = equation.sample, equation.dependent.names
    if sample.n_obs <= equation.n_parameters:
        raise SimeqError(
            f"the sample has {counted(sample.n_obs, 'row')}, and that is too few: there must be more rows than "
            f"coefficients{' and absorbed effects' if sample.absorbed else ''}. Use more rows or fewer terms."
        )
    if not len(equation.regressors):
        raise SimeqError("no regressor is left to estimate. Add one that varies in the sample.")
    if _vanishes(dependent, columns):
        raise SimeqError(f"the left-hand side {dependent} {_why_it_vanishes(sample)}, so there is nothing to explain.")
    ordered = [*equation.controls.names, *equation.endogenous.names]
    for term in _redundant(columns, ordered)[:1]:
        if _vanishes(term, columns):
            cause = _why_it_vanishes(sample)
        else:
            earlier, own = columns.select(ordered[: ordered.index(term)]), columns.select([term])
            shares = np.abs(regress(earlier.vectors, own.vectors[:, 0])) * earlier.scales / own.scales[0]
            smallest = 1e-8 if columns.errors is None else 1e-5
            partners = [name for name, share in zip(earlier.names, shares, strict=True) if share > smallest]
            cause = f"is a linear combination of {listed(partners)}"
        raise SimeqError(
            f"the endogenous regressor {term} {cause}, so its coefficient cannot be estimated. "
            "Remove it, or a term that it repeats."
        )
