"""Estimates side by side: a model's estimators, or several models."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from simeq.catalogue.estimators import is_autoregressive, uses_instruments
from simeq.catalogue.measures import COUNTS, OF_THE_SAMPLE
from simeq.catalogue.questions import Question
from simeq.report.content import formats, glossary, leading
from simeq.report.content.categories import Effects, effect_rows, effects_of
from simeq.report.content.coefficients import Inference, coefficients
from simeq.report.content.printed_table import Cell, Footnotes, Panel, Row, Table, estimate_rows, numerals, words
from simeq.shared.results import EquationSummary, ModelResult, Statistic

STARS = formats.stars_legend(formats.STAR_LEVELS)
RENORMALIZED = (
    "Under the model's normalization: β and γ of βx′ + γu′ = ζ, with the left-hand variable among the terms. "
    "Their signs and scale are not those of right-hand coefficients."
)
_CONSTANT_VARIANCE = "‡ Assumes errors of constant variance, unlike the standard errors."
_IMPOSED = {  # a comparison's row, and the word that carries the footnote
    "weights": ("Weights", "Yes"),
    "frequency_weights": ("Frequency weights", "Yes"),
    "where": ("Sample", "Part"),
    "restrictions": ("Restrictions", "Yes"),
}
_MOST_DUMMIES = 20  # of a category, in a model's own table


@dataclass
class _Column:
    result: ModelResult
    estimator: str
    equations: dict[str, EquationSummary]  # by the title of the panel that shows each
    group: str = ""

    @cached_property
    def is_renormalized(self) -> bool:
        return self.estimator in leading.renormalized(self.result)

    @cached_property
    def _inferences(self) -> dict[tuple[str, str], Inference]:
        return {(c.equation, c.term): c.inference for c in coefficients(self.result) if c.estimator == self.estimator}

    @property
    def heading(self) -> str:
        return leading.estimator_name(self.result, self.estimator) + "†" * self.is_renormalized

    def terms(self, panel: str) -> dict[str, Inference]:
        name = self.equations[panel].name if panel in self.equations else None
        return {term: inference for (equation, term), inference in self._inferences.items() if equation == name}

    def effects(self, panel: str) -> Effects | None:
        return effects_of(self.result, self.equations[panel]) if panel in self.equations else None

    def statistic(self, panel: str, question: Question) -> Statistic | None:
        is_relevant = (
            panel in self.equations and uses_instruments(self.estimator) and not is_autoregressive(self.estimator)
        )
        return leading.statistic(self.result, self.equations[panel].name, question) if is_relevant else None

    def measures(self, equation: str | None) -> dict[str, float]:
        estimates = (estimate for estimate in self.result.estimates if estimate.estimator == self.estimator)
        found = {name: value for estimate in estimates for owner, name, value in estimate.fit if owner == equation}
        if any(name.startswith("n_clusters[") for name in found):
            found.pop("n_clusters", None)  # it repeats the least of them
        return found


def estimates_table(result: ModelResult) -> Table:
    columns = [_Column(result, name, _panels_of(result)) for name in leading.estimators(result)]
    notes = [f"Standard errors in parentheses: {covariance_of(result)}. {STARS}"]
    if not result.description.is_system and result.equations:
        notes.insert(0, _roles(result.equations[0]))
    notes += [
        f"{key.replace('_', ' ').capitalize()}: {formats.sentence(text)}" for key, text in _imposed(result).items()
    ]
    return _side_by_side("Estimates", columns, [], notes, is_comparison=False)


def comparison_table(results: Sequence[ModelResult], names: Sequence[str], leading_only: bool = False) -> Table:
    """Systems are set against each other equation by equation. Among other models each equation takes a column."""
    is_stacked = all(result.description.is_system for result in results)
    columns = []
    for result, name in zip(results, names, strict=True):
        shown = [e for e in leading.estimators(result) if not leading_only or e == leading.estimator(result)]
        if is_stacked:
            columns += [_Column(result, estimator, _panels_of(result), name) for estimator in shown]
        else:
            columns += [_Column(result, e, {"": equation}, name) for equation in result.equations for e in shown]
    facts = [] if is_stacked else [words("Dependent variable", *(c.equations[""].dependent for c in columns))]
    covariances, footnotes = [covariance_of(column.result) for column in columns], Footnotes()
    is_shared = len(set(covariances)) == 1
    facts += [words("Standard errors", *covariances)] * (not is_shared)
    imposed = [_imposed(column.result) for column in columns]
    for key in dict.fromkeys(key for each in imposed for key in each if key != "absorb"):
        heading, word = _IMPOSED[key]
        cells = (Cell(word, mark=footnotes.sign(each[key])) if key in each else Cell() for each in imposed)
        facts.append(Row([Cell(heading), *cells]))
    notes = [f"Standard errors in parentheses{f': {covariances[0]}' * is_shared}. {STARS}", *footnotes.lines()]
    return replace(_side_by_side("Models compared", columns, facts, notes, is_comparison=True), is_for_paper=True)


def covariance_of(result: ModelResult, instead: str | None = None) -> str:
    return (instead or result.description.covariance) + ", small-sample" * result.description.small_sample


def _imposed(result: ModelResult) -> dict[str, str]:
    """The settings without which a table of estimates would be misread."""
    settings = result.description.settings
    return {key: settings[key] for key in ("absorb", *_IMPOSED) if settings.get(key)}


def _roles(equation: EquationSummary) -> str:
    text = f"Dependent variable: {equation.dependent}."
    if equation.endogenous:
        text += f" Endogenous: {formats.joined(equation.endogenous, 12)}."
    if equation.endogenous and equation.excluded:
        text += f" Excluded instruments: {formats.joined(equation.excluded, 12)}."
    return text


def _panels_of(result: ModelResult) -> dict[str, EquationSummary]:
    if not result.description.is_system:
        return {"": result.equations[0]} if result.equations else {}
    return {e.name if e.name == e.dependent else f"{e.name} ({e.dependent})": e for e in result.equations}


def _side_by_side(title: str, columns: list[_Column], facts: list[Row], notes: list[str], is_comparison: bool) -> Table:
    labels = {term: label for column in reversed(columns) for term, label in column.result.labels.items()}
    panels, overall = [], [column.measures("") for column in columns]
    for panel in dict.fromkeys(panel for column in columns for panel in column.equations):
        by_column = [column.terms(panel) for column in columns]
        equations = [column.equations[panel] for column in columns if panel in column.equations]
        effects = [column.effects(panel) for column in columns]
        if not is_comparison:
            effects = [each and {k: e for k, e in each.items() if len(e.dummies) > _MOST_DUMMIES} for each in effects]
        collapsed = {name for each in effects for effect in (each or {}).values() for name in effect.dummies}
        collapsed -= {term for equation in equations for term in equation.endogenous}
        if collapsed and not is_comparison:
            notes = list(dict.fromkeys([*notes, "The coefficients of the rows with Yes are in coefficients.csv."]))
        rows = []
        for term in _in_order((term for terms in by_column for term in terms if term not in collapsed), equations):
            rows += estimate_rows(Cell(term, label=labels.get(term, "")), [terms.get(term) for terms in by_column])
        rows += effect_rows(effects)
        measures = [c.measures(c.equations[panel].name if panel in c.equations else None) for c in columns]
        for own, shared in zip(measures, overall, strict=True):
            common = [name for name in own if not panel or name.partition("[")[0] in OF_THE_SAMPLE]
            shared |= {name: own.pop(name) for name in common}
        if panel:
            rows += _measure_rows(measures) + _diagnostics(columns, panel)
        panels.append(Panel(panel, rows))
    panels.append(Panel("", _measure_rows(overall) + _diagnostics(columns, "") + facts))
    if any(row.cells[0].text.endswith("‡") for panel in panels for row in panel.rows):
        notes = [*notes, _CONSTANT_VARIANCE]
    if any(column.is_renormalized for column in columns):
        notes = [*notes, f"† {RENORMALIZED}"]
    table = Table(title, ["", *(column.heading for column in columns)], [p for p in panels if p.rows], notes)
    return replace(table, groups=["", *(c.group for c in columns)]) if any(c.group for c in columns) else table


def _in_order(terms: Iterable[str], equations: list[EquationSummary]) -> list[str]:
    """What the reader came for goes first: a left-hand side, the endogenous terms, the controls, the intercept, R."""
    ranks = {term: 2 for equation in equations for term in equation.controls} | {"Intercept": 3}
    ranks |= {equation.dependent: 0 for equation in equations}
    ranks |= {term: 1 for equation in equations for term in equation.endogenous}
    return sorted(dict.fromkeys(terms), key=lambda term: ranks.get(term, 4))


def _measure_rows(by_column: list[dict[str, float]]) -> list[Row]:
    rows = []
    for name in dict.fromkeys(name for measures in by_column for name in measures):
        values = [measures.get(name) for measures in by_column]
        if name == "kappa" and set(values) <= {0, 1, None}:
            continue  # it says no more than OLS and 2SLS do
        if name.partition("[")[0] in COUNTS:  # centred, since on the point they would stand far to the left
            rows.append(words(glossary.measure_name(name), *(formats.number(value, 0) for value in values)))
        else:
            texts = (formats.number(value, 4 if name == "kappa" else None) for value in values)
            rows.append(numerals(glossary.measure_name(name), texts))
    return rows


def _diagnostics(columns: list[_Column], panel: str) -> list[Row]:
    """The leading tests of strength and of overidentification, under the estimators that use those instruments."""
    rows: dict[str, list[str]] = {}
    for question in (Question.STRENGTH, Question.OVERIDENTIFICATION):
        for index, column in enumerate(columns):
            if test := column.statistic(panel, question):
                is_strength = question is Question.STRENGTH
                heading = (
                    glossary.full_name(test.test) + ", p" * (not is_strength) + "‡" * test.assumes_constant_variance
                )
                text = formats.statistic(test.statistic) if is_strength else formats.p_value(test.p_value)
                rows.setdefault(heading, [""] * len(columns))[index] = text
    return [numerals(heading, texts) for heading, texts in rows.items()]
