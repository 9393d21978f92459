"""A model's results as long tables: the CSV files, and the data frames of `simeq.fit`.

Each `*_rows` function gives dicts whose keys are the table's `COLUMNS`, in order, with None for an empty cell.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np

from simeq.report.content.cautions import all_notes
from simeq.report.content.coefficients import Inference, coefficients, combinations, infer, long_run
from simeq.report.content.forecast_errors import Errors, errors_of
from simeq.shared.results import Matrix, ModelResult, Paths

Row = dict[str, Any]
Cells = tuple[Any, ...]  # a row without its model, as found: a cell may be NaN or an empty text

COLUMNS = {
    "coefficients": ("model", "estimator", "equation", "term", *Inference._fields),
    "combinations": ("model", "estimator", "name", *Inference._fields),
    "fit": ("model", "estimator", "equation", "name", "value"),
    "tests": (
        *("model", "equation", "test", "term", "statistic", "distribution", "df1", "df2", "p_value"),
        *("estimator", "critical_value", "assumes_constant_variance", "note"),
    ),
    "confidence_sets": ("model", "equation", "term", "method", "level", "low", "high"),
    "influence": ("model", "estimator", "equation", "term", "cluster", "estimate"),
    "power": ("model", "equation", "alternative", "test", "noncentrality", "df", "power"),
    "withheld": ("model", "equation", "name", "term", "reason"),
    "notes": ("model", "equation", "warning", "note"),
    "reduced_form": ("model", "form", "estimator", "equation", "endogenous", "term", *Inference._fields),
    "matrices": ("model", "estimator", "equation", "matrix", "row", "column", "value"),
    "multipliers": ("model", "estimator", "exogenous", "endogenous", "horizon", *Inference._fields),
    "simulation": ("model", "estimator", "endogenous", "period", "actual", "simulated"),
    "forecasts": (
        *("model", "estimator", "forecast", "endogenous", "period", "value", "low", "high", "actual"),
        *("difference", "difference_low", "difference_high"),
    ),
    "forecast_errors": ("model", "estimator", "forecast", "endogenous", *Errors._fields),
    "roots": ("model", "estimator", "of", "real", "imaginary", "modulus"),
    "summary_statistics": ("model", "term", "n_obs", "mean", "std_dev", "min", "max"),
    "specifications": ("model", "grid", "key", "choice", "failure"),
}

CELLS: dict[str, Callable[[ModelResult], Iterator[Cells]]] = {}


def _table(name: str) -> Callable[[Callable[[ModelResult], Iterator[Cells]]], Callable[[ModelResult], Iterator[Row]]]:
    """Makes dicts of a function's cells. A grid's CSV files take the bare cells, which is several times faster."""

    def register(cells_of: Callable[[ModelResult], Iterator[Cells]]) -> Callable[[ModelResult], Iterator[Row]]:
        def rows(result: ModelResult) -> Iterator[Row]:
            for cells in cells_of(result):
                yield dict(zip(COLUMNS[name], map(_plain, (result.description.name, *cells)), strict=True))

        CELLS[name] = cells_of
        return rows

    return register


@_table("coefficients")
def coefficient_rows(result: ModelResult) -> Iterator[Cells]:
    for each in coefficients(result):
        yield (each.estimator, each.equation, each.term, *each.inference)


@_table("combinations")
def combination_rows(result: ModelResult) -> Iterator[Cells]:
    for each in combinations(result):
        yield (each.estimator, each.term, *each.inference)


@_table("fit")
def fit_rows(result: ModelResult) -> Iterator[Cells]:
    for estimate in result.estimates:
        for equation, name, value in estimate.fit:
            yield (estimate.estimator, equation, name, value)


@_table("tests")
def test_rows(result: ModelResult) -> Iterator[Cells]:
    for each in result.findings.statistics:
        yield (
            *(each.equation, each.test, each.term, each.statistic, each.distribution),
            *(_whole(each.df1), _whole(each.df2), each.p_value),
            *(each.estimator, each.critical_value, bool(each.assumes_constant_variance), each.note),
        )


@_table("confidence_sets")
def set_rows(result: ModelResult) -> Iterator[Cells]:
    for each in result.findings.sets:
        for low, high in each.intervals or ((None, None),):
            yield (each.equation, each.term, each.method, each.level, low, high)


@_table("power")
def power_rows(result: ModelResult) -> Iterator[Cells]:
    for each in result.findings.power:
        yield (each.equation, each.alternative, each.test, each.noncentrality, each.df, each.power)


@_table("withheld")
def withheld_rows(result: ModelResult) -> Iterator[Cells]:
    for each in result.findings.withheld:
        yield (each.equation, each.name, each.term, each.reason)


@_table("notes")
def note_rows(result: ModelResult) -> Iterator[Cells]:
    for note in all_notes(result):
        yield (note.equation, note.warning, note.text)


@_table("reduced_form")
def reduced_form_rows(result: ModelResult) -> Iterator[Cells]:
    def rows(form: str, estimator: str, equation: str, matrix: Matrix, errors: Any, df: int | None) -> Iterator[Cells]:
        errors = np.full_like(matrix.values, np.nan) if errors is None else errors
        numbers = zip(matrix.values.T.ravel().tolist(), errors.T.ravel().tolist(), strict=True)
        for place, (value, error) in zip(product(matrix.columns, matrix.rows), numbers, strict=True):
            inference = infer(value, error, df, result.description.level)
            yield (form, estimator, equation, *place, *inference)

    for equation, free in result.forms.items():
        yield from rows("unrestricted", "", equation, free.coefficients, free.std_errors, free.df)
    implied = {each.estimator: each for each in result.findings.implied}
    for estimator, equation, name, matrix in _matrices(result):
        if name == "restricted_reduced_form" and (equation or estimator not in implied):
            yield from rows("restricted", estimator, equation, matrix, None, None)
    for each in implied.values():
        yield from rows("implied", each.estimator, "", each.reduced_form, each.reduced_form_errors, None)


@_table("matrices")
def matrix_rows(result: ModelResult) -> Iterator[Cells]:
    omega = [("", equation, "omega", form.omega) for equation, form in result.forms.items()]
    for estimator, equation, name, matrix in (*omega, *_matrices(result)):
        if name != "restricted_reduced_form":
            for place, value in zip(product(matrix.rows, matrix.columns), matrix.values.ravel().tolist(), strict=True):
                yield (estimator, equation, name, *place, value)


@_table("multipliers")
def multiplier_rows(result: ModelResult) -> Iterator[Cells]:
    for each in result.findings.implied:
        steps: list[tuple[Any, Any, Any]] = [
            (horizon, values, each.multiplier_errors[horizon]) for horizon, values in enumerate(each.multipliers)
        ]
        if lasting := long_run(each):
            steps.append(("long_run", *lasting))
        for (i, cause), (j, effect) in product(enumerate(each.exogenous), enumerate(each.endogenous)):
            for horizon, values, errors in steps:
                inference = infer(float(values[i, j]), float(errors[i, j]), None, result.description.level)
                yield (each.estimator, cause, effect, horizon, *inference)


@_table("simulation")
def simulation_rows(result: ModelResult) -> Iterator[Cells]:
    for each in result.findings.implied:
        if each.actual is not None and each.simulated is not None:
            for (j, term), (t, period) in product(enumerate(each.endogenous), enumerate(each.periods)):
                yield (each.estimator, term, period, each.actual[t, j], each.simulated[t, j])


@_table("forecasts")
def forecast_rows(result: ModelResult) -> Iterator[Cells]:
    def with_ends(paths: Paths) -> list[Any]:
        return [paths.central, paths.bands[0], paths.bands[-1]]

    for each in result.findings.forecasts:
        differences = with_ends(each.differences) if each.differences else [np.full_like(each.actual, np.nan)] * 3
        numbers = np.array([*with_ends(each.values), each.actual, *differences]).T.reshape(-1, 7).tolist()
        for place, cells in zip(product(each.variables, each.periods), numbers, strict=True):
            yield (each.estimator, each.name, *place, *cells)


@_table("forecast_errors")
def forecast_error_rows(result: ModelResult) -> Iterator[Cells]:
    for each in result.findings.forecasts:
        for variable, errors in errors_of(each):
            yield (each.estimator, each.name, variable, *errors)


@_table("roots")
def root_rows(result: ModelResult) -> Iterator[Cells]:
    for each in result.findings.roots:
        for real, imaginary in zip(each.real, each.imaginary, strict=True):
            yield (each.estimator, each.of, real, imaginary, np.hypot(real, imaginary))


@_table("influence")
def influence_rows(result: ModelResult) -> Iterator[Cells]:
    for each in result.estimates:
        if influence := each.influence:
            for label, values in zip(influence.labels, influence.values.T.tolist(), strict=True):
                yield from ((each.estimator, *label, *pair) for pair in zip(influence.clusters, values, strict=True))


@_table("summary_statistics")
def summary_rows(result: ModelResult) -> Iterator[Cells]:
    if sample := result.sample:
        for each in sample.terms:
            yield (each.term, sample.n_obs, each.mean, each.deviation, each.least, each.greatest)


@_table("specifications")
def specification_rows(result: ModelResult) -> Iterator[Cells]:
    for key, choice in result.description.choices.items():
        yield (result.description.grid, key, choice, result.failure)


def _matrices(result: ModelResult) -> Iterator[tuple[str, str, str, Matrix]]:
    """With their estimator, and their equation where they belong to one."""
    for estimate in result.estimates:
        equations = {equation for equation, _ in estimate.labels}
        owner = equations.pop() if len(equations) == 1 else ""
        for name, matrix in estimate.matrices.items():
            yield estimate.estimator, owner, name, matrix


def _plain(cell: Any) -> Any:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    return None if cell != cell or cell == "" else cell  # only NaN differs from itself


def _whole(df: float | None) -> float | None:
    return int(df) if df is not None and float(df).is_integer() else df
