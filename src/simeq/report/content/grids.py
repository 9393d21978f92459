"""A grid's specifications as one section."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from statistics import median
from typing import Any

from simeq.catalogue.estimators import is_estimator
from simeq.catalogue.questions import Question
from simeq.errors import counted
from simeq.report.content import formats, glossary, leading
from simeq.report.content.coefficients import Inference
from simeq.report.content.estimate_tables import STARS
from simeq.report.content.printed_table import Cell, Footnotes, Panel, Row, Table, numeral, numerals, words
from simeq.report.content.sections import Section, decisions_of, facts_of, formulas_of, notes_of
from simeq.report.content.sentences import Remark
from simeq.report.content.summary_statistics import summary_table
from simeq.shared.results import ModelResult, Statistic

Label = tuple[str, str]  # the equation, in a system, and the term

_MOST_TERMS = 3
_MOST_COLUMNS = 6  # for the keys and the estimates; beyond it the keys share one
_MOST_NOTES = 12


class Grid:
    """`keys` are the model's, from the resolved study."""

    def __init__(self, specifications: Sequence[ModelResult], keys: dict[str, Any]) -> None:
        self.specifications, self.keys = specifications, keys
        self.name = specifications[0].description.grid
        self.estimated = [each for each in specifications if not each.failure]
        levels = sorted({each.description.level for each in specifications})
        self.level = " or ".join(map(formats.percent, levels))
        self.size = " or ".join(formats.percent(1 - level) for level in levels)
        self.choices = {
            key: list(dict.fromkeys(each.description.choices[key] for each in specifications))
            for key in specifications[0].description.choices
        }

    @cached_property
    def terms(self) -> list[Label]:
        """Those that the section follows: the endogenous regressors that are most often there, or else a control."""
        equations = [(_owner(each, e.name), e) for each in self.estimated for e in each.equations]
        endogenous = Counter((owner, term) for owner, e in equations for term in e.endogenous)
        controls = Counter((owner, term) for owner, e in equations for term in e.controls if term != "Intercept")
        return [label for label, _ in endogenous.most_common(_MOST_TERMS) or controls.most_common(1)]

    @cached_property
    def fits(self) -> list[tuple[ModelResult, str, dict[Label, Inference]]]:
        """The followed coefficients of each specification and estimator."""
        fits = []
        for each in self.estimated:
            found: dict[str, dict[Label, Inference]] = {name: {} for name in leading.estimators(each)}
            for c in leading.comparable_coefficients(each, {term for _, term in self.terms}):
                if (label := (_owner(each, c.equation), c.term)) in self.terms and c.inference.estimate is not None:
                    found[c.estimator][label] = c.inference
            fits += [(each, name, coefficients) for name, coefficients in found.items()]
        return fits

    def meaning(self, key: str, choice: str) -> str:
        """The alternative that a label or a position stands for."""
        alternatives = (self.keys.get("grid") or {}).get(key, {})
        if isinstance(alternatives, list):
            alternatives = {str(position): value for position, value in enumerate(alternatives, 1)}
        return _as_text(alternatives[choice]) if choice in alternatives else choice

    def brief(self, key: str, choice: str) -> str:
        """A label says enough, and a position nothing."""
        return self.meaning(key, choice) if isinstance((self.keys.get("grid") or {}).get(key), list) else choice


def term_name(label: Label) -> str:
    return f"{label[0]}[{label[1]}]" if label[0] else label[1]


def grid_section(grid: Grid) -> Section:
    facts = [facts_of(each) for each in grid.estimated or grid.specifications]
    shared = {key: text for key, text in facts[0].items() if all(each.get(key) == text for each in facts)}
    sizes = [each.sample.n_obs for each in grid.estimated if each.sample]
    if sizes and "Sample" not in shared:
        shared["Sample"] = f"{min(sizes):,} to {max(sizes):,} rows"
    written = grid.keys.get("equations") or {"": grid.keys.get("equation")}
    notes = Counter(note for each in grid.estimated for note in notes_of(each))
    common = sorted(notes, key=lambda note: (not note.is_warning, -notes[note]))
    said = [note._replace(text=f"In {counted(notes[note], 'specification')}: {note.text}") for note in common]
    if len(said) > _MOST_NOTES:
        said[_MOST_NOTES:] = [Remark(f"notes.csv has {len(said) - _MOST_NOTES:,} more.")]
    tables = {
        "estimates": [_range_table(grid)],
        "specifications": [_specification_table(grid)],
        "choices": [_choice_table(grid)],
        "summary": [*filter(None, [summary_table(grid.estimated)])],
        "withheld": [_failure_table(grid)],
    }
    return Section(
        grid.name,
        written if all(written.values()) else formulas_of(grid.specifications[0]),
        shared,
        list(_remarks(grid)),
        said,
        {topic: [table for table in found if table.rows] for topic, found in tables.items()},
        list(dict.fromkeys(text for each in grid.estimated for text in decisions_of(each))),
    )


def _remarks(grid: Grid) -> Iterator[Remark]:
    failed = len(grid.specifications) - len(grid.estimated)
    text = f"The grid has {counted(len(grid.specifications), 'specification')}"
    yield Remark(f"{text}, of which {failed:,} could not be estimated." if failed else f"{text}.", bool(failed))
    caution = " Specifications share their data, so these counts are no test."
    for label in grid.terms:
        fits = [
            (leading.estimator_name(each, name), c[label])
            for each, name, c in grid.fits
            if label in c and name == leading.estimator(each)
        ]
        if fits:
            names = dict.fromkeys(name for name, _ in fits)
            spread = _spread([inference for _, inference in fits])
            low, middle, high, above, below = (*spread[:3], *("none" if n == "0" else n for n in spread[3:]))
            yield Remark(
                f"By {formats.joined(names)}, the coefficient of {term_name(label)} "
                f"runs from {low} to {high}, with a median of {middle}. Its {grid.level} interval is above zero in "
                f"{above} of {len(fits):,} and below zero in {below}.{caution}"
            )
            caution = ""
    strengths = [found for each in grid.estimated if (found := _leading(each, Question.STRENGTH))]
    if weak := sum(any(map(leading.is_weak, found)) for found in strengths):
        text = f"The instruments may be weak in {weak:,} of {len(strengths):,}. There, rely on the confidence sets."
        yield Remark(text, is_warning=True)
    if biased := sum(bool(leading.too_weak_for_intervals(each)) for each in grid.estimated):
        text = f"In {biased:,} that pass the test of strength, the usual intervals may still miss the truth too often."
        yield Remark(f"{text} There, rely on the confidence sets.", is_warning=True)
    tested = [(each, found) for each in grid.estimated if (found := _leading(each, Question.OVERIDENTIFICATION))]
    if tested:
        rejected = sum(any(leading.is_rejected(each, test) for test in found) for each, found in tested)
        has_instruments = any(leading.instrumented(each) for each, _ in tested)
        kind, claim = ("overidentifying", "the instruments valid") if has_instruments else ("exclusion", "them true")
        yield Remark(
            f"The {kind} restrictions are rejected at {grid.size} "
            f"in {f'{rejected:,}' if rejected else 'none'} of the {len(tested):,} that can be tested. Where they are "
            f"not, that does not prove {claim}.",
            is_warning=bool(rejected),
        )
    if missing := sum(any(is_estimator(w.name) for w in each.findings.withheld) for each in grid.estimated):
        yield Remark(f"An estimator gives no estimate in {missing:,}; withheld.csv says why.", is_warning=True)
    if apart := sum(bool(leading.renormalized(each)) for each in grid.estimated):
        yield Remark(f"LIML has another normalization in {apart:,}. Those estimates are only in coefficients.csv.")


def _spread(found: list[Inference]) -> list[str]:
    values, decimals = [each.estimate or 0 for each in found], formats.shared_decimals(found)
    above, below = sum((each.ci_low or 0) > 0 for each in found), sum((each.ci_high or 0) < 0 for each in found)
    return [*(formats.number(f(values), decimals) for f in (min, median, max)), f"{above:,}", f"{below:,}"]


def _range_table(grid: Grid) -> Table:
    panels = []
    for label in grid.terms:
        by_estimator: dict[str, dict[str, Inference]] = {}
        for each, name, coefficients in grid.fits:
            if label in coefficients:
                found = by_estimator.setdefault(leading.estimator_name(each, name), {})
                found[each.description.name] = coefficients[label]  # once, where 2SLS is the OLS beside it
        rows = [numerals(name, [f"{len(of):,}", *_spread(list(of.values()))]) for name, of in by_estimator.items()]
        panels.append(Panel(term_name(label), rows))
    columns = ["", "Specifications", "Least", "Median", "Greatest", "Above 0", "Below 0"]
    groups = ["", "", *["Estimate"] * 3, *[f"{grid.level} interval"] * 2]
    return Table("Estimates across specifications", columns, [p for p in panels if p.rows], [], groups)


def _choice_table(grid: Grid) -> Table:
    rows = [
        words(key * (index == 0), choice, grid.meaning(key, choice))._replace(continues=index > 0)
        for key, choices in grid.choices.items()
        for index, choice in enumerate(choices)
    ]
    return Table("Choices", ["Key", "In names", "Stands for"], [Panel("", rows)])


def _specification_table(grid: Grid) -> Table:
    is_narrow = len(grid.choices) == 1 or len(grid.choices) + 2 * len(grid.terms) <= _MOST_COLUMNS
    footnotes, rows = Footnotes(), []
    decimals = [formats.shared_decimals(c[label] for _, _, c in grid.fits if label in c) for label in grid.terms]
    last = None
    for each, estimator, coefficients in grid.fits:
        choices, is_first = each.description.choices, each is not last
        texts = [grid.brief(*choice) for choice in choices.items()] if is_narrow else [".".join(choices.values())]
        cells = [*(Cell(text * is_first) for text in texts), Cell(leading.estimator_name(each, estimator))]
        for label, digits in zip(grid.terms, decimals, strict=True):
            value, error, _, p_value, _, _ = coefficients.get(label) or Inference(None)
            cells.append(numeral(formats.number(value, digits), formats.stars(p_value)))
            cells.append(numeral("" if error is None else f"({formats.std_error(error, digits)})"))
        cells += _diagnosis(grid, each, footnotes) if estimator == leading.estimator(each) else [Cell()] * 3
        rows.append(Row(cells, continues=not is_first))
        last = each
    keys = list(grid.choices) if is_narrow else ["Specification"]
    columns = [*keys, "Estimator", *["Estimate", "SE"] * len(grid.terms), "Robust set", "F", "Overid. p"]
    names = [term_name(label) for label in grid.terms]
    groups = [*[""] * (len(keys) + 1), *(name for name in names for _ in range(2)), "", "Instruments", "Instruments"]
    notes = [] if is_narrow else [f"A specification is named by its choices of {formats.joined(grid.choices, 40)}."]
    notes += [f"{STARS} The CSV files have every term and test.", *footnotes.lines()]
    return Table("Specifications", columns, [Panel("", rows)], notes, groups, len(keys) + 1).without_empty_columns()


def _diagnosis(grid: Grid, result: ModelResult, footnotes: Footnotes) -> list[Cell]:
    """The set, the instruments' strength and overidentification, for the first term that is followed."""
    cells = [Cell()] * 3
    if not grid.terms or not result.equations or leading.is_autoregressive(result):
        return cells

    def sign(name: str, is_partial: bool) -> str:
        return footnotes.sign(name + ", assuming constant variance" * is_partial)

    equation, term = grid.terms[0][0] or result.equations[0].name, grid.terms[0][1]
    where = f" of equation {equation}" * result.description.is_system
    if found := leading.confidence_set(result, equation, term):
        name = f"The {formats.percent(found.level)} {glossary.test_name(found.method)} set for {term}{where}"
        mark = footnotes.sign(f"{name}, which allows for weak instruments{leading.proviso(result, [found])}")
        cells[0] = Cell(formats.interval_set(found.intervals), mark=mark)
    if test := leading.statistic(result, equation, Question.STRENGTH):
        name = glossary.test_name(test.test) + where + ", which suggests weak instruments" * leading.is_weak(test)
        cells[1] = numeral(formats.statistic(test.statistic), sign(name, test.assumes_constant_variance))
    if test := leading.statistic(result, equation, Question.OVERIDENTIFICATION):
        name = glossary.full_name(test.test) + where
        cells[2] = numeral(formats.p_value(test.p_value), sign(name, test.assumes_constant_variance))
    return cells


def _failure_table(grid: Grid) -> Table:
    rows = [words(each.description.name, each.failure) for each in grid.specifications if each.failure]
    return Table("Specifications that could not be estimated", ["Specification", "Why"], [Panel("", rows)])


def _leading(result: ModelResult, question: Question) -> list[Statistic]:
    equations = () if leading.is_autoregressive(result) else result.equations
    return [test for equation in equations if (test := leading.statistic(result, equation.name, question))]


def _owner(result: ModelResult, equation: str) -> str:
    """One equation is named for its left-hand side, which the grid may vary."""
    return equation if result.description.is_system else ""


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_as_text(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list | tuple):
        return ", ".join(map(_as_text, value)) or "none"
    return "none" if value in (None, "", "null", "~") else str(value).lower() if isinstance(value, bool) else str(value)
