"""Puts a paper's table together from its keys."""

from collections.abc import Sequence
from string import ascii_uppercase

from simeq.catalogue.measures import MEASURES, OF_THE_SAMPLE
from simeq.errors import SimeqError
from simeq.report.content import formats
from simeq.report.content.estimate_tables import covariance_of
from simeq.report.content.paper.columns import Column, by_columns, columns_of
from simeq.report.content.paper.footer import Footer
from simeq.report.content.paper.panels import Regressions, regressions
from simeq.report.content.paper.terms import Terms
from simeq.report.content.printed_table import NOT_AVAILABLE, Cell, Footnotes, Panel, Row, Style, Table, estimate_rows
from simeq.shared.results import ModelResult
from simeq.study.keys.paper_table import PaperTableKeys

_BELOW = {
    "std_error": "Standard errors in parentheses",
    "interval": "{} confidence intervals in brackets, from these standard errors",
    "p_value": "p-values in parentheses, from these standard errors",
    "statistic": "Ratios of estimates to standard errors in parentheses, with these errors",
}


def paper_table(name: str, keys: PaperTableKeys, results: Sequence[ModelResult]) -> Table:
    """`keys` have passed `check_table`."""
    columns, footnotes = columns_of(keys, results), Footnotes()
    terms = Terms(keys, columns)
    levels = formats.STAR_LEVELS if keys.stars is True else tuple(sorted(set(keys.stars or ()), reverse=True))
    style = Style(keys.digits, levels, keys.below, marks_missing=True)
    parts = list(regressions(keys, columns, terms, footnotes))
    bodies = [_coefficient_rows(part, terms, style) for part in parts]
    if not any(bodies):
        raise SimeqError("it has no coefficient to print. Check `terms`, `panels` and the columns' estimators.")
    footer, last = Footer(columns, keys.digits, footnotes, terms.label), terms.indicator_rows(footnotes)
    for statistic, label in (footer.usual_names() if keys.statistics is None else keys.statistics).items():
        if not _differs_by_panel(statistic, parts):
            last += footer.rows(statistic, label)
            continue
        for part, rows in zip(parts, bodies, strict=True):
            if any(statistic in measures for measures in part.measures):
                rows.append(footer.measure_row(statistic, label, [each.get(statistic) for each in part.measures]))
    if len(parts) == 1:
        panels = [Panel(parts[0].title * bool(keys.panels), bodies[0]), Panel("", parts[0].facts + last)]
    else:
        filled = [(part, rows + part.facts) for part, rows in zip(parts, bodies, strict=True) if rows or part.facts]
        panels = [Panel(f"Panel {_letter(i)}: {part.title}", rows) for i, (part, rows) in enumerate(filled)]
        panels.append(Panel("", last))
    has_labels = any(column.label for column in columns)
    groups = [column.label if has_labels else terms.label(column.equation.dependent) for column in columns]
    notes = _general_notes(keys, columns, terms, parts, has_labels)
    notes += [formats.stars_legend(levels)] * bool(levels)
    notes += dict.fromkeys(note for part in parts for note in part.notes)
    notes += [f"No column has an estimate for {formats.joined(terms.dropped)}."] * bool(terms.dropped)
    if any(cell.text == NOT_AVAILABLE for rows in bodies for row in rows for cell in row.cells[1:]):
        notes.append(f"{NOT_AVAILABLE}: the estimate has no standard error, or a restriction fixes it.")
    return Table(
        keys.title or name,
        ["", *(f"({number})" for number in range(1, len(columns) + 1))],
        [panel for panel in panels if panel.rows],
        [*notes, *footnotes.lines()],
        ["", *groups],
        is_for_paper=True,
    )


def _coefficient_rows(part: Regressions, terms: Terms, style: Style) -> list[Row]:
    rows = []
    for term in part.terms:
        if any(found := [each.get(term) for each in part.coefficients]):
            rows += estimate_rows(Cell(terms.label(term)), found, style)
    return rows


def _differs_by_panel(name: str, parts: list[Regressions]) -> bool:
    """One R² under three panels would not say whose it is."""
    kind = name.partition("[")[0]
    by_column = zip(*(part.measures for part in parts), strict=True)
    values = [{each[name] for each in measures if name in each} for measures in by_column]
    if kind in OF_THE_SAMPLE:
        return any(len(found) > 1 for found in values)
    return kind in MEASURES and any(values) and (len(parts) > 1 or not (parts[0].sole_estimator or parts[0].facts))


def _general_notes(
    keys: PaperTableKeys, columns: list[Column], terms: Terms, parts: list[Regressions], has_labels: bool
) -> list[str]:
    if keys.notes is not None:
        return list(filter(None, keys.notes))
    notes = []
    if not keys.panels and parts[0].sole_estimator:
        notes.append(f"Estimated by {parts[0].sole_estimator}.")
    if has_labels:
        notes.append(f"Dependent variable: {by_columns(columns, lambda c: terms.label(c.equation.dependent))}.")
    level = by_columns(columns, lambda column: formats.percent(column.result.description.level))
    return [*notes, f"{_BELOW[keys.below].format(level)}: {by_columns(columns, lambda c: covariance_of(c.result))}."]


def _letter(position: int) -> str:
    lap, place = divmod(position, len(ascii_uppercase))
    return ascii_uppercase[place] * (lap + 1)
