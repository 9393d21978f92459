"""What the user is told of how a model's terms met its sample."""

from collections.abc import Mapping
from itertools import product

from simeq.data.categories.contrasts import Coded, shown
from simeq.errors import SimeqError, listed
from simeq.model.equations import Model, Structure
from simeq.moments.reduction import Moments
from simeq.shared.results import Note
from simeq.study.decisions import decision
from simeq.study.spec import INTERCEPT, Roles


def sample_notes(roles: Roles, moments: Moments, structure: Structure) -> list[Note]:
    for term in roles.endogenous:
        if not structure.terms[term.name]:
            raise SimeqError(
                f"the endogenous term {term.name} does not vary in the sample. Remove it, or widen the sample."
            )
    used = ["", *(key for term in roles.terms for key in term.key)]
    texts = dict.fromkeys(name for key in used for name in moments.typed_text.get(key, ()))
    notes = [
        decision(
            f"{name} is stored as text, and its digits are read as numbers. List it under the dataset's `text` if they "
            "are labels, and under `numbers` if they are numbers."
        )
        for name in texts
        if name not in roles.numbers
    ]
    notes += map(decision, dict.fromkeys(text for key in used for text in moments.doubts.get(key, ())))
    notes += [
        Note(f"The term {term.name} is dropped: it has a single level in the sample.")
        for term in roles.predetermined
        if term != INTERCEPT
        and not structure.terms[term.name]
        and any(moments.present[key].sum() == 1 for key in term.key if key in moments.present)
    ]
    if moments.absorbed and not moments.absorbed.solution.is_rank_exact:
        notes.append(
            Note(
                "With three or more large effects or slopes, their rank is found from pairs of them. It may be counted "
                "a little too high, which makes tests conservative."
            )
        )
    return notes


def repeated_controls(structure: Structure) -> list[str]:
    if len(structure.equations) > 1:
        return []
    (terms,) = structure.equations.values()
    both = [name for name in structure.instruments if name in terms and name != INTERCEPT.name]
    return [f"A control is no excluded instrument ({listed(both)})."] if both else []


def empty_cells(roles: Roles, moments: Moments) -> dict[str, list[str]]:
    """By endogenous interaction with a category: the cells in which it is zero throughout, if that is not all."""
    layout, found = moments.layout, {}
    for term in roles.endogenous:
        factors = [factor for factor in sorted(term.factors, key=lambda f: f.key) if factor.key in layout.levels]
        if factors and len(term.factors) > 1:
            levels = [zip(layout.levels[f.key].tolist(), moments.present[f.key], strict=True) for f in factors]
            span = layout.spans[term.key]
            cells = [
                " and ".join(f"{f.tree.text} = {shown(f, level)}" for f, (level, _) in zip(factors, cell, strict=True))
                for cell, square in zip(product(*levels), moments.squares[span.start : span.stop], strict=True)
                if square == 0 and all(has_rows for _, has_rows in cell)
            ]
            if cells and moments.squares[span.start : span.stop].any():
                found[term.name] = cells
    return found


def idle_bases(roles: Roles, columns: Mapping[str, Coded], model: Model) -> list[Note]:
    """Warns where `base=` leaves no level out of an interaction, and of nothing else in its equation either."""
    notes = []
    for spec in roles.equations:
        alone = {(term.key[0], term.factors[0].base) for term in spec.regressors if len(term.factors) == 1}
        kept = (columns[name] for name in model.structure.equations[spec.name] if name in model.structure.bases)
        for term in {column.term.name: column.term for column in kept}.values():
            based = [f for f in term.factors if f.base is not None and (f.key, f.base) not in alone]
            if based:
                rest = ":".join(factor.name for factor in term.factors if factor is not based[0])
                text = (
                    f"`base=` leaves no level out of {term.name}, because no other term stands for that level. To "
                    f"measure the others against it, add {rest} as a term, or `absorb` it; else remove `base=`."
                )
                notes.append(decision(text))
    return notes
