"""Tables of the reduced form and of what a system implies."""

from collections.abc import Iterator

import numpy as np

from simeq.catalogue import covariances
from simeq.report.content import formats, glossary, leading
from simeq.report.content.coefficients import infer, long_run
from simeq.report.content.estimate_tables import STARS, covariance_of
from simeq.report.content.printed_table import Cell, Panel, Row, Table, estimate_rows, numerals
from simeq.shared.arrays import Array
from simeq.shared.results import EquationSummary, Implied, Matrix, ModelResult, ReducedForm

_MOST_TERMS = 30


def first_stage_tables(result: ModelResult) -> Iterator[Table]:
    """One, or one for each equation that has its own instruments."""
    for name, form in result.forms.items():
        if equations := [each for each in leading.instrumented(result) if name in ("", each.name)]:
            yield _first_stages(result, form, equations, name)


def _first_stages(result: ModelResult, form: ReducedForm, equations: list[EquationSummary], owner: str) -> Table:
    of = f" of equation {owner}" * bool(owner)
    matrix, is_system = form.coefficients, result.description.is_system
    excluded = {term for equation in equations for term in equation.excluded}
    wanted = [i for i, term in enumerate(matrix.rows) if is_system or term in excluded]
    regressors = {term for equation in equations for term in equation.endogenous}
    order = sorted(range(len(matrix.columns)), key=lambda j: matrix.columns[j] not in regressors)
    names = [matrix.columns[j] for j in order]
    rows = []
    for i in wanted[:_MOST_TERMS]:
        cells = [infer(matrix.values[i, j], form.std_errors[i, j], form.df, result.description.level) for j in order]
        rows += estimate_rows(_term(result, matrix.rows[i]), cells)
    measures = [numerals("R²", (formats.number(form.r2[j], 3) for j in order))]
    for equation in equations:
        place = f", {equation.name}" if is_system else ""
        partial = {term: value for owner, term, value in form.partial_r2 if owner == equation.name}
        measures.append(numerals(f"Partial R²{place}", (formats.number(partial.get(name)) for name in names)))
    notes = [f"Each column is a regression on all instruments{of} by least squares."]
    if len(wanted) > _MOST_TERMS:
        notes[0] += f" The first {_MOST_TERMS} of {len(wanted):,} instruments are shown."
    if len(matrix.rows) > len(wanted):
        notes[0] += " The controls are not shown."
    covariance = covariance_of(result, None if leading.is_robust(result) else covariances.DEFAULT)
    notes.append(f"Standard errors in parentheses: {covariance}. {STARS}")
    groups = ["", *("First stage" if name in regressors else "Reduced form" for name in names)]
    panels = [Panel("", rows), Panel("", measures)]
    return Table(f"First stages and reduced form{of}", ["", *names], panels, notes, groups, key=owner)


def matrix_tables(result: ModelResult) -> Iterator[Table]:
    """One for each kind of matrix and set of columns, with a panel for each estimator."""
    panels: dict[tuple[str, tuple[str, ...]], list[Panel]] = {}
    if result.reduced_form and leading.instrumented(result):
        omega = result.reduced_form.omega
        panels["Covariance Ω of the reduced form's errors", omega.columns] = [Panel("", _matrix_rows(omega))]
    for estimate in result.estimates:
        equations = {equation for equation, _ in estimate.labels}
        place = f", {equations.pop()}" if len(equations) == 1 < len(result.equations) else ""
        for name, matrix in estimate.matrices.items():
            panel = Panel(leading.estimator_name(result, estimate.estimator) + place, _matrix_rows(matrix))
            panels.setdefault((glossary.matrix_name(name), matrix.columns), []).append(panel)
    for (title, columns), found in panels.items():
        is_cut = any(len(panel.rows) == _MOST_TERMS for panel in found)
        yield Table(title, ["", *columns], found, [f"The first {_MOST_TERMS} rows; the CSV files have all."] * is_cut)


def multiplier_table(result: ModelResult) -> Table | None:
    implied = leading.implied(result)
    if implied is None or not implied.exogenous:
        return None
    impact = _effects(result, implied, implied.multipliers[0], implied.multiplier_errors[0])
    panels = [Panel("On impact", impact)]
    if lasting := long_run(implied):
        panels.append(Panel("In the long run, of a lasting change", _effects(result, implied, *lasting)))
    name = leading.estimator_name(result, implied.estimator)
    notes = [
        f"The effect of one unit more of the row on the column, as the {name} estimates imply. "
        f"Delta-method standard errors in parentheses. {STARS}",
        "multipliers.csv has every estimator and horizon.",
    ]
    if len(implied.exogenous) > _MOST_TERMS:
        notes.append(f"The first {_MOST_TERMS} exogenous variables are shown.")
    return Table(f"Multipliers ({name})", ["", *implied.endogenous], panels, notes)


def largest_roots(result: ModelResult, of: str) -> dict[str, float]:
    """The largest modulus, by estimator."""
    found = (roots for roots in result.findings.roots if roots.of == of and len(roots.real))
    return {roots.estimator: float(np.hypot(roots.real, roots.imaginary).max()) for roots in found}


def root_table(result: ModelResult) -> Table | None:
    system, errors = largest_roots(result, "system"), largest_roots(result, "errors")
    rows = [
        numerals(leading.estimator_name(result, name), (formats.number(each.get(name), 3) for each in (system, errors)))
        for name in leading.estimators(result)
        if name in system or name in errors
    ]
    notes = ["The largest modulus of the roots, which is below 1 where the process is stable. roots.csv has them all."]
    table = Table("Stability", ["", "System", "Errors"], [Panel("", rows)], notes)
    return table.without_empty_columns() if rows else None


def _effects(result: ModelResult, implied: Implied, values: Array, errors: Array) -> list[Row]:
    rows = []
    for term, effects, spreads in zip(implied.exogenous[:_MOST_TERMS], values, errors, strict=False):
        cells = [infer(*pair, None, result.description.level) for pair in zip(effects, spreads, strict=True)]
        rows += estimate_rows(_term(result, term), cells)
    return rows


def _matrix_rows(matrix: Matrix) -> list[Row]:
    shown = matrix.rows[:_MOST_TERMS]
    return [numerals(name, map(formats.number, row)) for name, row in zip(shown, matrix.values, strict=False)]


def _term(result: ModelResult, term: str) -> Cell:
    return Cell(term, label=result.labels.get(term, ""))
