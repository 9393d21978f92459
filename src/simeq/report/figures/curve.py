"""A grid's specification curve, after Simonsohn, Simmons and Nelson (2020)."""

from itertools import groupby

import numpy as np

from simeq.report.content import formats, leading
from simeq.report.content.grids import Grid, Label, term_name
from simeq.report.figures import scene
from simeq.report.figures.scene import BLUE, GREY, INK, PALE, Chart, Plot, mark
from simeq.report.writers.file_names import stem

_MOST_ALTERNATIVES = 12
_MOST_ROWS = 44
_CURVE_HEIGHT, _ROW_HEIGHT = 150, 9.5


def grid_charts(grid: Grid) -> list[Chart]:
    followed = [label for label in grid.terms if any(label in coefficients for _, _, coefficients in grid.fits)]
    return [_curve(grid, label, index) for index, label in enumerate(followed)]


def _curve(grid: Grid, label: Label, index: int) -> Chart:
    fits = sorted((fit for fit in grid.fits if label in fit[2]), key=lambda fit: fit[2][label].estimate or 0)
    values, _, _, _, low, high = np.array([coefficients[label] for _, _, coefficients in fits], dtype=float).T
    rows = _rows(
        grid,
        [each.description.choices for each, _, _ in fits],
        [leading.estimator_name(each, name) for each, name, _ in fits],
    )
    left = max(60, 12 + 4.2 * max((len(name) for name, _ in rows), default=0))
    width, x_limits = scene.PAGE_WIDTH - left - 10, (-0.5, len(fits) - 0.5)
    pitch, x = width / len(fits), np.arange(len(fits))
    y_limits = _range(values, low, high)
    is_clear, is_inside = (low > 0) | (high < 0), (y_limits[0] <= values) & (values <= y_limits[1])
    ends = np.column_stack([x, x, np.clip(low, *y_limits), np.clip(high, *y_limits)])
    marks = [scene.segments(ends, PALE, min(max(pitch * 0.7, 0.4), 4)), scene.horizontal(0, x_limits)]
    legend = [("Interval excludes zero", mark("o", [], [], BLUE, 4)), ("It does not", mark("o", [], [], GREY, 4))]
    for chosen, colour in ((~is_clear & is_inside, GREY), (is_clear & is_inside, BLUE)):
        marks.append(mark("o", x[chosen], values[chosen], colour, min(max(pitch * 0.8, 1.6), 4.5)))
    plots = [
        Plot(x_limits, y_limits, marks, y_label=term_name(label), x_ticks=[], box=(left, 20, width, _CURVE_HEIGHT))
    ]
    top = 28.0 + _CURVE_HEIGHT
    if rows:
        plots.append(_choices(rows, x_limits, pitch))
        plots[-1].box = (left, top, width, _ROW_HEIGHT * len(rows))
        top += _ROW_HEIGHT * len(rows) + 6
    caption = (
        f"The specification curve: the {len(fits):,} estimates for {term_name(label)} in order, with {grid.level} "
        "intervals. The marks beneath show the choices behind each."
    )
    if (low < y_limits[0]).any() or (high > y_limits[1]).any() or not is_inside.all():
        caption += " The most extreme values are beyond the plot."
    name = f"{stem(grid.name)}--specifications" + (f"_{index + 1}" if index else "")
    return Chart(name, "estimates", caption, plots, scene.PAGE_WIDTH, top, legend)


def _range(values: np.ndarray, low: np.ndarray, high: np.ndarray) -> scene.Limits:
    """A few specifications with hardly any instruments must not flatten the rest."""
    low, high = np.fmin(low, values), np.fmax(high, values)
    bottom, top = float(np.quantile(low, 0.25, method="higher")), float(np.quantile(high, 0.75, method="lower"))
    everything, reach = np.r_[0, low, high], 2 * (top - bottom)
    near = everything[(bottom - reach <= everything) & (everything <= top + reach)]
    return scene.limits_of(near if reach > 0 else everything)


def _rows(grid: Grid, choices: list[dict[str, str]], estimators: list[str]) -> list[tuple[str, list[bool]]]:
    """Each alternative's name, and which of the estimates took it. A row with no name parts two keys."""
    keys = [
        [(f"{key}: {grid.brief(key, choice)}", [each[key] == choice for each in choices]) for choice in alternatives]
        for key, alternatives in grid.choices.items()
        if key != "estimators" and len(alternatives) <= _MOST_ALTERNATIVES
    ]
    keys.insert(0, [(n, [e == n for e in estimators]) for n in sorted(set(estimators))])
    rows: list[tuple[str, list[bool]]] = []
    for key in keys:
        if len(key) > 1 and len(rows) + len(key) <= _MOST_ROWS:
            rows += [("", [])] * bool(rows) + [(formats.shortened(name, 34), taken) for name, taken in key]
    return rows


def _choices(rows: list[tuple[str, list[bool]]], x_limits: scene.Limits, pitch: float) -> Plot:
    if pitch >= 5:
        dots = [(x, -y) for y, (_, taken) in enumerate(rows) for x, is_taken in enumerate(taken) if is_taken]
        marks = [mark("o", [x for x, _ in dots], [y for _, y in dots], INK, 3.5)]
    else:
        bars = []
        for y, (_, taken) in enumerate(rows):
            start = -0.5
            for is_taken, run in groupby(taken):
                end = start + len(list(run))
                bars += [(start, end, -y, -y)] * is_taken
                start = end
        marks = [scene.segments(bars, INK, 6)]
    ticks = [(float(-y), name) for y, (name, _) in enumerate(rows) if name]
    guides = scene.segments([(*x_limits, y, y) for y, _ in ticks], "#e4e4e4", 0.5)
    return Plot(x_limits, (0.3 - len(rows), 0.7), [guides, *marks], x_ticks=[], y_ticks=ticks)
