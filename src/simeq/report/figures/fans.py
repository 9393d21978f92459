"""Fan charts of forecasts, and of each scenario's difference from its baseline."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from simeq.report.content import formats, leading
from simeq.report.content.forecast_tables import band_method, described
from simeq.report.figures import scene
from simeq.report.figures.scene import BLUE, INK, ORANGE, PALE, Chart, Mark, Plot, limits_of, mark
from simeq.report.writers.file_names import stem
from simeq.shared.arrays import Array
from simeq.shared.results import Forecast, ModelResult, Paths

_MOST_PLOTS = 12
_INNER = "#8fbcdb"


def fan_charts(result: ModelResult) -> Iterator[Chart]:
    for each in leading.forecasts(result):
        by = f"as the {leading.estimator_name(result, each.estimator)} estimates imply. {described(each)}"
        if np.isfinite(each.values.bands).any():
            by += f" The shades are 50% and {band_method(result, each)}."
        yield _chart(result, each, "forecast", f"The forecast {each.name}, {by}", *_against_data(each))
        if each.differences:
            caption = f"The effect of {each.name}: its path less that of {each.baseline}, {by}"
            yield _chart(result, each, "effect", caption, _effects(each, each.differences), [])


def period_ticks(periods: Sequence[str]) -> list[tuple[float, str]]:
    step = math.ceil(len(periods) / (4 if max(map(len, periods)) < 7 else 2))
    return [(float(t), formats.shortened(periods[t], 14)) for t in range(0, len(periods), step)]


def _chart(
    result: ModelResult, forecast: Forecast, kind: str, caption: str, plots: list[Plot], legend: list[tuple[str, Mark]]
) -> Chart:
    caption += f" The first {_MOST_PLOTS} of {len(forecast.variables):,} variables are shown." * (
        len(forecast.variables) > _MOST_PLOTS
    )
    size = scene.arrange(plots, 2 if len(plots) == 4 else 3, 80 if len(plots) > 2 else 130, gap=36, legend=legend)
    name = f"{stem(result.description.name)}--{kind}--{stem(forecast.name)}"
    return Chart(name, f"{kind}s", caption, plots, *size, legend)


def _against_data(forecast: Forecast) -> tuple[list[Plot], list[tuple[str, Mark]]]:
    whole, plots = np.arange(len(forecast.timeline), dtype=float), []
    own = whole[-len(forecast.periods) :]
    for j, variable in enumerate(forecast.variables[:_MOST_PLOTS]):
        marks = [*_fan(own, forecast.values.bands[:, :, j]), _line(whole, forecast.data[:, j], INK)]
        if forecast.differences:
            marks.append(_line(own, forecast.values.central[:, j] - forecast.differences.central[:, j], ORANGE))
        plots.append(_plot([*marks, _line(own, forecast.values.central[:, j], BLUE)], variable, forecast.timeline))
    names = {"Data": INK, forecast.name: BLUE} | ({forecast.baseline: ORANGE} if forecast.baseline else {})
    return plots, [(formats.shortened(name, 30), mark("line", [], [], colour)) for name, colour in names.items()]


def _effects(forecast: Forecast, differences: Paths) -> list[Plot]:
    x, plots = np.arange(len(forecast.periods), dtype=float), []
    for j, variable in enumerate(forecast.variables[:_MOST_PLOTS]):
        marks = [*_fan(x, differences.bands[:, :, j]), scene.horizontal(0, _span(len(x)))]
        plots.append(_plot([*marks, _line(x, differences.central[:, j], BLUE)], variable, forecast.periods))
    return plots


def _plot(marks: list[Mark], title: str, periods: Sequence[str]) -> Plot:
    y_limits = limits_of([y for each in marks for y in each.y])
    return Plot(_span(len(periods)), y_limits, marks, title, x_ticks=period_ticks(periods))


def _span(count: int) -> scene.Limits:
    return -0.4, count - 0.6


def _line(x: Array, y: Array, colour: str) -> Mark:
    return mark("line", x, y, colour) if np.isfinite(y).sum() > 1 else mark("o", x, y, colour, 3.5)


def _fan(x: Array, bands: Array) -> Iterator[Mark]:
    """An area for each run of periods that have a band. One period is given some width."""
    known = np.flatnonzero(np.isfinite(bands).all(axis=0))
    for low, high, colour in ((0, 3, PALE), (1, 2, _INNER)):
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else ():
            at, places = (np.repeat(run, 2), x[run] + [-0.2, 0.2]) if len(run) == 1 else (run, x[run])
            yield mark("area", np.r_[places, places[::-1]], np.r_[bands[low, at], bands[high, at][::-1]], colour)
