"""Tables of forecasts, of scenarios' effects, and of the errors of fit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simeq.report.content import formats, leading
from simeq.report.content.forecast_errors import errors_of
from simeq.report.content.printed_table import Cell, Panel, Row, Table, numeral, numerals
from simeq.shared.results import Forecast, ModelResult, Paths

_MOST_PERIODS, _MOST_VARIABLES, _MOST_ROWS = 12, 12, 30


def forecast_tables(result: ModelResult) -> Iterator[Table]:
    for each in leading.forecasts(result):
        title = f"Forecast {each.name} ({leading.estimator_name(result, each.estimator)})"
        table = _paths(result, each, each.values, title, described(each))
        yield replace(table, is_folded=bool(each.baseline or np.isfinite(each.actual).all()))


def effect_tables(result: ModelResult) -> Iterator[Table]:
    for each in leading.forecasts(result):
        if each.differences:
            title = f"Effect of {each.name}, beside {each.baseline} ({leading.estimator_name(result, each.estimator)})"
            opening = f"{described(each)} Each number is its path less that of {each.baseline}, from the same draws."
            yield _paths(result, each, each.differences, title, opening)


def described(forecast: Forecast) -> str:
    kind = "Static: every lag is from the data" if forecast.is_static else "Dynamic: later lags are its own"
    unit = f" It is for {forecast.unit}." * bool(forecast.unit)
    unit += (
        " The baseline takes other lags from the data, so the difference holds model error." * forecast.has_other_lags
    )
    return f"{kind}.{unit}" + f" With {'; '.join(forecast.changes)}." * bool(forecast.changes)


def band_method(result: ModelResult, forecast: Forecast) -> str:
    return (
        f"{formats.percent(result.description.level)} bands, period by period, from {forecast.draws:,} draws of the "
        "coefficients and of errors with a constant variance"
    )


def _paths(result: ModelResult, forecast: Forecast, paths: Paths, title: str, opening: str) -> Table:
    count, variables = len(forecast.periods), forecast.variables[:_MOST_VARIABLES]
    chosen = np.unique(np.r_[np.arange(min(count, 4)), np.linspace(0, count - 1, _MOST_PERIODS).round()]).astype(int)
    lows, highs = paths.bands[0], paths.bands[-1]
    sizes = np.fmax.reduce([np.abs(paths.central), np.abs(lows), np.abs(highs)]).max(axis=0)
    widths = np.fmax.reduce(highs - lows, axis=0)
    decimals = [_decimals(width if width > 1e-9 * size else size) for size, width in zip(sizes, widths, strict=True)]
    rows = []
    for t in chosen.tolist():
        columns = range(len(variables))
        rows.append(numerals(forecast.periods[t], (formats.number(paths.central[t, j], decimals[j]) for j in columns)))
        bands = [_band(lows[t, j], highs[t, j], decimals[j]) for j in columns]
        if any(band.text for band in bands):
            rows.append(Row([Cell(), *bands], continues=True))
    notes = [opening + f" In brackets: {band_method(result, forecast)}." * any(row.continues for row in rows)]
    notes.append("forecasts.csv has every estimator, variable and period.")
    return Table(title, ["", *variables], [Panel("", rows)], notes, key=forecast.name)


def _decimals(size: float) -> int:
    """For three digits of this size."""
    return max(0, 2 - int(np.floor(np.log10(size)))) if 0 < size < np.inf else 0


def _band(low: float, high: float, decimals: int) -> Cell:
    ends = [formats.number(end, decimals).replace(",", "") for end in (low, high)]
    return Cell(f"[{', '.join(ends)}]" if high > low else "")


def error_table(result: ModelResult) -> Table | None:
    panels, forecasts = [], leading.forecasts(result)
    for each in forecasts:
        rows = [
            Row(
                [
                    Cell(variable),
                    numeral(str(e.n_periods)),
                    *(numeral(formats.number(x)) for x in (e.mean_error, e.rmse, e.theil_u)),
                ]
            )
            for variable, e in errors_of(each)
        ]
        if rows:
            kind = "static" if each.is_static else "dynamic"
            panels.append(Panel(f"{each.name}: {kind}, {each.periods[0]} to {each.periods[-1]}", rows[:_MOST_ROWS]))
    if not panels:
        return None
    notes = [
        "An error is the actual value less the forecast. Theil's U is the RMSE over that of predicting no change from "
        "the period before, which knows more than a dynamic forecast does. Periods that were used in the estimates "
        "flatter a model.",
        "forecast_errors.csv has every estimator and variable.",
    ]
    title = f"Errors of fit ({leading.estimator_name(result, forecasts[0].estimator)})"
    return Table(title, ["", "Periods", "Mean error", "RMSE", "Theil's U"], panels, notes)
