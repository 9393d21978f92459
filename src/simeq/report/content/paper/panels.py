"""The panels of a paper's table: an estimator's, a first stage's, or the reduced form's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from simeq.report.content import glossary, leading
from simeq.report.content.coefficients import Inference
from simeq.report.content.estimate_tables import RENORMALIZED
from simeq.report.content.paper.columns import Column
from simeq.report.content.paper.terms import Terms
from simeq.report.content.printed_table import Cell, Footnotes, Row
from simeq.study.keys.paper_table import PaperTableKeys
from simeq.study.paper_tables import FIRST_STAGE, REDUCED_FORM, panels_of

_MOST_INSTRUMENTS = 12


@dataclass(frozen=True)
class Regressions:
    """What one panel holds. Its lists have an item for each column."""

    title: str
    terms: list[str]
    coefficients: list[dict[str, Inference]]
    measures: list[dict[str, float]]
    facts: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    sole_estimator: str = ""  # its name in prose, if all columns have the same


def regressions(
    keys: PaperTableKeys, columns: Sequence[Column], terms: Terms, footnotes: Footnotes
) -> Iterator[Regressions]:
    for name, label in (panels_of(keys) or {"": ""}).items():
        if name == FIRST_STAGE:
            endogenous = dict.fromkeys(term for c in columns if c.has_instruments for term in c.equation.endogenous)
            wanted = [term for term in terms.shown if term in endogenous] or list(endogenous)
            for term in wanted:
                title = label if label and len(wanted) == 1 else f"{label or 'First stage'} for {terms.label(term)}"
                dependents = [term * (term in column.equation.endogenous) for column in columns]
                yield _on_instruments(title, dependents, columns, terms)
        elif name == REDUCED_FORM:
            dependents = [column.equation.dependent * bool(column.equation.endogenous) for column in columns]
            yield _on_instruments(label or "Reduced form", dependents, columns, terms)
        else:
            yield _estimates(name, label, columns, terms, footnotes)


def _estimates(panel: str, label: str, columns: Sequence[Column], terms: Terms, footnotes: Footnotes) -> Regressions:
    estimators = [column.by_panel.get(panel) for column in columns]
    cells = [_estimator_cell(*pair, footnotes) for pair in zip(columns, estimators, strict=True)]
    names = {cell.text for cell in cells if cell.text}
    is_plain = len(names) == 1 and not any(cell.mark for cell in cells)
    return Regressions(
        label or (next(iter(names)) if len(names) == 1 else "Estimates"),
        list(terms.shown),
        [column.estimates(name) for column, name in zip(columns, estimators, strict=True)],
        [column.measures(name) for column, name in zip(columns, estimators, strict=True)],
        [] if is_plain else [Row([Cell("Estimator"), *cells])],
        sole_estimator=next(iter(names)) if is_plain else "",
    )


def _estimator_cell(column: Column, estimator: str | None, footnotes: Footnotes) -> Cell:
    if column.result.failure:
        return Cell("none", mark=footnotes.sign(f"Not estimated: {column.result.failure}"))
    if not estimator:
        return Cell()
    note = RENORMALIZED * (estimator in leading.renormalized(column.result))
    if not column.estimates(estimator):
        note = f"No estimate: {glossary.in_words(column.reason_against(estimator)) or 'the model does not ask for it'}"
    return Cell(leading.estimator_name(column.result, estimator), mark=footnotes.sign(note))


def _on_instruments(title: str, dependents: list[str], columns: Sequence[Column], terms: Terms) -> Regressions:
    coefficients, measures, notes = [], [], []
    for column, dependent in zip(columns, dependents, strict=True):
        found, form = column.regression_on_instruments(dependent * column.has_instruments), column.form
        coefficients.append(found)
        measures.append({"r2": float(form.r2[form.coefficients.columns.index(dependent)])} if form and found else {})
    shown = list(terms.shown)
    if terms.is_usual or terms.shown.keys().isdisjoint(terms.instruments):
        shown = list(dict.fromkeys([*terms.instruments[:_MOST_INSTRUMENTS], *shown]))
        if len(terms.instruments) > _MOST_INSTRUMENTS and any(coefficients):
            notes = [f"The first {_MOST_INSTRUMENTS} of {len(terms.instruments):,} excluded instruments are shown."]
    if any(c.has_instruments and c.result.estimates and not c.form for c in columns):
        notes.append(
            "The coefficients of instruments that fit every row, or are too many to be written out, are not given."
        )
    return Regressions(title, shown, coefficients, measures, notes=notes)
