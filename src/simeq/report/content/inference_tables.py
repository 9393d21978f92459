"""Tables of tests, confidence sets, power, and what is withheld."""

from collections.abc import Iterator
from dataclasses import replace

from simeq.catalogue.estimators import is_estimator
from simeq.catalogue.questions import Question
from simeq.catalogue.sets import SETS
from simeq.catalogue.tests import question_of
from simeq.errors import counted
from simeq.report.content import formats, glossary, leading
from simeq.report.content.printed_table import Cell, Footnotes, Panel, Row, Table, numeral, words
from simeq.shared.results import ConfidenceSet, ModelResult, Statistic

CONSTANT_VARIANCE = "Assumes errors that are independent and of constant variance, unlike the model's covariance."
_PROJECTION = "The projection of one of Anderson and Rubin's (1949) regions, which are exact under normal errors."
_RESCALED = "For β in βx′ + γu′ = ζ with {} = 1, whose sign and scale are not those of the other sets."


def place_of(result: ModelResult, equation: str) -> str:
    """`equation demand`, `block private` or `the system`; nothing where the model is one equation."""
    if equation and equation not in (each.name for each in result.equations):
        return f"block {equation}"
    if not result.description.is_system:
        return ""
    return f"equation {equation}" if equation else "the system"


def tables_of_tests(result: ModelResult, folds: bool = False) -> Iterator[Table]:
    """With `folds`, the test that answers each question stands apart from the others."""
    by_place: dict[str, list[Statistic]] = {place_of(result, equation.name): [] for equation in result.equations}
    for each in result.findings.statistics:
        by_place.setdefault(place_of(result, each.equation), []).append(each)
    for place, statistics in by_place.items():
        of = f" of {place}" * bool(place)
        answers = _answers(result, statistics) if folds else statistics
        if answers:
            yield _table_of_tests(f"Tests{of}", result, answers)
        if others := [each for each in statistics if each not in answers]:
            title = f"{counted(len(others), 'more test')}{of}"
            yield replace(_table_of_tests(title, result, others), is_folded=True)


def _answers(result: ModelResult, statistics: list[Statistic]) -> list[Statistic]:
    """Each question's leading test, for every regressor. The study's own hypotheses are each a question."""
    names = set()
    for question in Question:
        if found := [each for each in statistics if question_of(each.test) is question]:
            lead = leading.statistic(result, found[0].equation, question)
            is_asked = question in (Question.HYPOTHESES, Question.OTHER)
            names |= {each.test for each in found} if is_asked or lead is None else {lead.test}
    return [each for each in statistics if each.test in names]


def _table_of_tests(title: str, result: ModelResult, statistics: list[Statistic]) -> Table:
    footnotes, panels = Footnotes(), []
    has_instruments = leading.has_instruments(result, statistics[0].equation)
    for question in Question:
        found = [each for each in statistics if question_of(each.test) is question]
        found.sort(key=lambda each: leading.rank(result, each))
        is_exclusion = question is Question.OVERIDENTIFICATION and not has_instruments
        heading = glossary.EXCLUSIONS if is_exclusion else question.value
        panels.append(Panel(heading, [_test_row(result, each, footnotes) for each in found]))
    columns = ["", "Statistic", "Distribution", "p-value", "Critical value"]
    return Table(title, columns, panels, footnotes.lines()).without_empty_columns()


def _test_row(result: ModelResult, test: Statistic, footnotes: Footnotes) -> Row:
    name = leading.test_name(result, glossary.test_name(test.test))
    name += f", {leading.estimator_name(result, test.estimator)}" if test.estimator else ""
    name += f": {test.term}" if test.term else ""
    degrees = ", ".join(
        f"{df:.0f}" if df == round(df) else f"{df:.2f}" for df in (test.df1, test.df2) if df is not None
    )
    distribution = {"chi2": "χ²"}.get(test.distribution, test.distribution)
    return Row(
        [
            Cell(
                name,
                mark=footnotes.sign(CONSTANT_VARIANCE * test.assumes_constant_variance, glossary.in_words(test.note)),
            ),
            numeral(formats.statistic(test.statistic)),
            Cell(f"{distribution}({degrees})" if test.distribution in ("chi2", "F") and degrees else distribution),
            numeral(p_value_of(test)),
            numeral(formats.statistic(test.critical_value)),
        ]
    )


def p_value_of(test: Statistic) -> str:
    """That none of some hundred draws went further does not show that p is below 0.001."""
    return (
        formats.number(0, 3) if test.p_value == 0 and leading.is_bootstrapped(test) else formats.p_value(test.p_value)
    )


def set_table(result: ModelResult) -> Table | None:
    by_term: dict[tuple[str, str], list[ConfidenceSet]] = {}
    for each in result.findings.sets:
        by_term.setdefault((each.equation, each.term), []).append(each)
    estimator, footnotes, panels = leading.estimator(result), Footnotes(), []
    usual = {
        (c.equation, c.term): c.inference for c in leading.comparable_coefficients(result) if c.estimator == estimator
    }
    endogenous = [(equation.name, term) for equation in result.equations for term in equation.endogenous]
    for equation, term in filter(by_term.__contains__, endogenous):
        sets = sorted(by_term.pop((equation, term)), key=lambda s: leading.set_assumes_constant_variance(result, s))
        rows = [_set_row(result, each, footnotes) for each in sets]
        wald = usual.get((equation, term))
        if wald and wald.ci_low is not None and wald.ci_high is not None:
            name = f"{leading.estimator_name(result, estimator)}, from its standard error"
            mark = footnotes.sign("For comparison. It loses its coverage under weak instruments.")
            rows.append(Row([Cell(name, mark=mark), Cell(formats.interval_set([(wald.ci_low, wald.ci_high)]))]))
        panels.append(Panel(f"{equation}: {term}" if result.description.is_system else term, rows))
    if not panels:
        return None
    notes = [*footnotes.lines(), *["The sets of the other terms are in confidence_sets.csv."] * bool(by_term)]
    return Table("Confidence sets", ["", f"{formats.percent(result.description.level)} set"], panels, notes)


def set_cautions(result: ModelResult, found: ConfidenceSet) -> tuple[str, ...]:
    """Those that do not apply are empty."""
    row = SETS[found.method]
    has_matrix = result.description.settings.get("normalization", "first") not in ("first", "variance")
    return (
        CONSTANT_VARIANCE * leading.set_assumes_constant_variance(result, found),
        _PROJECTION * (row.invert is None),
        _RESCALED.format(row.rescaled_by) * bool(row.rescaled_by and (has_matrix or row.is_always_rescaled)),
    )


def _set_row(result: ModelResult, found: ConfidenceSet, footnotes: Footnotes) -> Row:
    mark = footnotes.sign(*set_cautions(result, found))
    return Row([Cell(glossary.test_name(found.method), mark=mark), Cell(formats.interval_set(found.intervals))])


def power_table(result: ModelResult) -> Table | None:
    panels: dict[str, list[Row]] = {}
    for each in result.findings.power:
        title = ", ".join(filter(None, [each.alternative, place_of(result, each.equation)]))
        figures = (formats.statistic(each.noncentrality), str(each.df), formats.number(each.power, 3))
        panels.setdefault(title, []).append(Row([Cell(glossary.full_name(each.test)), *map(numeral, figures)]))
    size = formats.percent(1 - result.description.level)
    notes = [f"The chance that a test at the {size} level rejects under each alternative, from the non-central χ²."]
    columns = ["", "Non-centrality", "Degrees of freedom", "Power"]
    return Table("Local power", columns, [Panel(*panel) for panel in panels.items()], notes) if panels else None


def withheld_table(result: ModelResult) -> Table | None:
    by_place: dict[str, dict[str, list[str]]] = {}
    for each in result.findings.withheld:
        names = by_place.setdefault(place_of(result, each.equation), {}).setdefault(glossary.in_words(each.reason), [])
        name = leading.estimator_name(result, each.name) if is_estimator(each.name) else glossary.full_name(each.name)
        name = leading.test_name(result, name)
        names.append(f"{name} ({each.term})" if each.term else name)
    panels = [
        Panel(place[:1].upper() + place[1:], [words(formats.joined(names, 12), why) for why, names in reasons.items()])
        for place, reasons in by_place.items()
    ]
    return Table("Not available", ["What", "Why"], panels) if panels else None
