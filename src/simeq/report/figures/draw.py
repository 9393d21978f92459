"""Lays a chart out as shapes, and writes those as SVG and PDF.

matplotlib takes a third of a second for such a pair of files, most of it to embed the font, and a paper has dozens.
"""

import math
from itertools import groupby
from typing import Any

import numpy as np

from simeq.report.content import formats
from simeq.report.figures.pdf_file import as_pdf
from simeq.report.figures.scene import CHARACTER, GREY, Chart, Limits, Mark, Plot, legend_lines
from simeq.report.figures.shapes import Area, Box, Dots, Line, Point, Shape, Text
from simeq.report.figures.svg_file import as_svg

_TICK = 2.5
_FAR = 30_000  # points; PDF readers need not take larger numbers


def draw(chart: Chart) -> dict[str, bytes]:
    """The files' contents, by extension."""
    shapes = _Sheet(chart).shapes
    return {"svg": as_svg(shapes, chart.width, chart.height), "pdf": as_pdf(shapes, chart.width, chart.height)}


class _Sheet:
    def __init__(self, chart: Chart) -> None:
        self._areas: list[Shape] = []
        self._marks: list[Shape] = []
        self._rules: list[list[Point]] = []
        self._texts: list[Shape] = []
        for plot in chart.plots:
            self._plot(plot)
        for index, line in enumerate(legend_lines(chart.legend, chart.width)):
            y = 9.0 + 13 * index
            for left, label, sample in line:
                x = [left, left + 16] if sample.kind in ("line", "dashes") else [left + 8]
                self._mark(sample, [[(each, y) for each in x]])
                self._text(left + 20, y + 3, label, "start")
        self.shapes = [*self._areas, *self._marks, Line(self._rules, GREY, 0.6), *self._texts]

    def _plot(self, plot: Plot) -> None:
        left, top, width, height = plot.box
        bottom, (x0, x1), (y0, y1) = top + height, plot.x_limits, plot.y_limits
        for each in plot.marks:
            pieces = _region(each, plot) if each.kind == "region" else _pieces(each.x, each.y, plot)
            if pieces:
                self._mark(each, pieces, plot.box)
        self._rules.append([(left, top), (left, bottom), (left + width, bottom)])
        for value, label in _round_ticks(plot.x_limits, width, True) if plot.x_ticks is None else plot.x_ticks:
            x = left + width * (value - x0) / (x1 - x0)
            self._rules.append([(x, bottom), (x, bottom + _TICK)])
            self._text(x, bottom + 11, label, "middle", 7)
        y_ticks = _round_ticks(plot.y_limits, height, False) if plot.y_ticks is None else plot.y_ticks
        for value, label in y_ticks:
            y = bottom - height * (value - y0) / (y1 - y0)
            self._rules.append([(left - _TICK, y), (left, y)])
            self._text(left - 4.5, y + 2.5, label, "end", 7)
        across, down = int((width + 24) / CHARACTER), int((height + 16) / CHARACTER)
        self._text(left + width / 2, top - 5, formats.shortened(plot.title, across), "middle")
        self._text(left + width / 2, bottom + 24, formats.shortened(plot.x_label, across), "middle")
        beside = max(left - 12 - 4.5 * max([4, *(len(label) for _, label in y_ticks)]), 9)
        self._text(beside, top + height / 2, formats.shortened(plot.y_label, down), "middle", is_upright=True)

    def _mark(self, mark: Mark, pieces: list[list[Point]], clip: Box | None = None) -> None:
        if mark.kind in ("area", "region"):
            self._areas.append(Area(pieces, mark.colour, clip))
        elif mark.kind in ("line", "dashes"):
            self._marks.append(Line(pieces, mark.colour, mark.size, mark.kind == "dashes", clip))
        else:
            centres, half = [point for piece in pieces for point in piece], mark.size / 2
            if mark.kind == "o":
                self._marks.append(Dots(centres, mark.colour, half))
                return
            tip = half if mark.kind == ">" else -half
            for x, y in centres:
                self._marks.append(Area([[(x + tip, y), (x - tip, y - half), (x - tip, y + half)]], mark.colour))

    def _text(self, x: float, y: float, text: str, anchor: Any, size: float = 8, is_upright: bool = False) -> None:
        if text:
            self._texts.append(Text((x, y), text, anchor, size, is_upright))


def _pieces(x: Any, y: Any, plot: Plot) -> list[list[Point]]:
    """The runs of finite values, on the sheet."""
    left, top, width, height = plot.box
    (x0, x1), (y0, y1) = plot.x_limits, plot.y_limits
    values = np.column_stack([x, y]).astype(float)
    with np.errstate(over="ignore", invalid="ignore"):
        points = (values - (x0, y0)) / (x1 - x0, y1 - y0) * (width, -height) + (left, top + height)
    placed = zip(np.isfinite(values).all(axis=1).tolist(), points.clip(-_FAR, _FAR).round(2).tolist(), strict=True)
    return [[(x, y) for _, (x, y) in run] for is_finite, run in groupby(placed, lambda item: item[0]) if is_finite]


def _region(mark: Mark, plot: Plot) -> list[list[Point]]:
    from contourpy import contour_generator

    filled: Any = contour_generator(mark.x, mark.y, mark.z, fill_type="OuterOffset").filled(mark.size, 2)
    outlines = (part for points, offsets in zip(*filled, strict=True) for part in np.split(points, offsets[1:-1]))
    return [piece for outline in outlines for piece in _pieces(outline[:, 0], outline[:, 1], plot)]


def _round_ticks(limits: Limits, length: float, is_across: bool) -> list[tuple[float, str]]:
    """As many as have room for their labels, and at least two."""
    low, high = limits
    most = min(max(int(length / (30 if is_across else 20)), 3), 7)
    unit = 10.0 ** math.floor(math.log10((high - low) / most))
    labelled: list[tuple[float, str]] = []
    for step in (unit * multiple for multiple in (1, 2, 5, 10, 20, 50)):
        multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(multiples) < 2:
            break
        labelled = [(each * step, _tick_label(each * step, step)) for each in multiples]
        widest = max(len(label) for _, label in labelled)
        has_room = not is_across or CHARACTER * widest + 4 < length * step / (high - low)
        if has_room and step * most >= (high - low) * (1 - 1e-9):
            break
    return labelled


def _tick_label(tick: float, step: float) -> str:
    if abs(tick) < step / 2:
        return "0"
    if 1e-4 <= step < 1e5:
        return formats.number(tick, max(0, -math.floor(math.log10(step) + 1e-6)))
    mantissa, exponent = f"{tick:.9e}".split("e")
    return f"{float(mantissa):.10g}e{int(exponent)}".replace("-", formats.MINUS)
