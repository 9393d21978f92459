"""Draws a chart with matplotlib.

Plots are put straight on the figure. An `Axes` with its ticks costs several times as much to build and to save, and
a system's multipliers need dozens.
"""

import math
import warnings
from io import BytesIO
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, Bbox, BboxTransform, Transform, TransformedBbox

from simeq.report.content import formats
from simeq.report.figures.scene import CHARACTER, GREY, INK, Chart, Limits, Mark, Plot, legend_lines

_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "text.parse_math": False,
    "text.hinting": "none",
    "pdf.fonttype": 42,  # TrueType: many journals refuse Type 3 fonts
    "svg.fonttype": "none",
    "svg.hashsalt": "simeq",
    "lines.solid_capstyle": "butt",
}
_METADATA = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
_TICK = 2.5


def draw(chart: Chart) -> dict[str, bytes]:
    """The files' contents, by extension. No matplotlibrc has a say in them."""
    files = {}
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        sheet = _Sheet(chart)
        for extension, metadata in _METADATA.items():
            file = BytesIO()
            sheet.figure.savefig(file, format=extension, metadata=metadata)
            files[extension] = file.getvalue()
    return files


class _Sheet:
    """A figure whose coordinates are points from its top left corner."""

    def __init__(self, chart: Chart) -> None:
        self.figure = Figure(figsize=(chart.width / 72, chart.height / 72), dpi=72)
        self.points = Affine2D().scale(1 / chart.width, -1 / chart.height).translate(0, 1) + self.figure.transFigure
        self.rules: list[tuple[float, float]] = []
        for plot in chart.plots:
            self._plot(plot)
        for index, line in enumerate(legend_lines(chart.legend, chart.width)):
            y = 9.0 + 13 * index
            for left, label, sample in line:
                x = [left, left + 16] if sample.kind in ("line", "dashes") else [left + 8]
                self._mark(sample._replace(x=x, y=[y] * len(x)), self.points)
                self._text(left + 20, y + 3, label, "left")
        x, heights = (list(values) for values in zip(*self.rules, strict=True))
        self._mark(Mark("line", x, heights, GREY, 0.6), self.points)

    def _plot(self, plot: Plot) -> None:
        left, top, width, height = plot.box
        bottom, (x0, x1), (y0, y1) = top + height, plot.x_limits, plot.y_limits
        frame = Bbox([[left, bottom], [left + width, top]])
        to_points = BboxTransform(Bbox([[x0, y0], [x1, y1]]), frame)
        clip = TransformedBbox(Bbox.from_bounds(*plot.box), self.points)
        for each in plot.marks:
            if each.kind == "region":
                self._region(each, plot, frame)
            else:
                is_cut = each.kind in ("line", "dashes", "area")
                self._mark(each, to_points + self.points, clip if is_cut else None)
        self._rule((left, top), (left, bottom), (left + width, bottom))
        for value, label in _round_ticks(plot.x_limits, width, True) if plot.x_ticks is None else plot.x_ticks:
            x = left + width * (value - x0) / (x1 - x0)
            self._rule((x, bottom), (x, bottom + _TICK))
            self._text(x, bottom + 11, label, "center", 7)
        y_ticks = _round_ticks(plot.y_limits, height, False) if plot.y_ticks is None else plot.y_ticks
        for value, label in y_ticks:
            y = bottom - height * (value - y0) / (y1 - y0)
            self._rule((left - _TICK, y), (left, y))
            self._text(left - 4.5, y + 2.5, label, "right", 7)
        across, down = int((width + 24) / CHARACTER), int((height + 16) / CHARACTER)
        self._text(left + width / 2, top - 5, formats.shortened(plot.title, across), "center")
        self._text(left + width / 2, bottom + 24, formats.shortened(plot.x_label, across), "center")
        beside = max(left - 12 - 4.5 * max([4, *(len(label) for _, label in y_ticks)]), 9)
        self._text(beside, top + height / 2, formats.shortened(plot.y_label, down), "center", rotation=90)

    def _mark(self, mark: Mark, transform: Transform, clip: Any = None) -> None:
        if not mark.x:
            return
        style: dict[str, Any] = {"color": mark.colour, "transform": transform, "clip_box": clip}
        if mark.kind == "area":
            self.figure.add_artist(Polygon(np.column_stack([mark.x, mark.y]), linewidth=0, **style))
        elif mark.kind in ("line", "dashes"):
            dashes: Any = "-" if mark.kind == "line" else "--"
            self.figure.add_artist(Line2D(mark.x, mark.y, linewidth=mark.size, linestyle=dashes, **style))
        else:
            style |= {"marker": mark.kind, "markersize": mark.size, "markeredgewidth": 0, "linestyle": "none"}
            self.figure.add_artist(Line2D(mark.x, mark.y, **style))

    def _region(self, mark: Mark, plot: Plot, frame: Bbox) -> None:
        box = frame.transformed(self.points - self.figure.transFigure)
        axes = self.figure.add_axes(box.bounds, zorder=0)
        axes.set_axis_off()
        axes.contourf(mark.x, mark.y, mark.z, levels=[mark.size, 2], colors=[mark.colour])
        axes.set(xlim=plot.x_limits, ylim=plot.y_limits)

    def _rule(self, *corners: tuple[float, float]) -> None:
        self.rules += [*corners, (math.nan, math.nan)]

    def _text(self, x: float, y: float, text: str, align: str, size: float = 8, rotation: float = 0) -> None:
        if text:
            style = {"ha": align, "size": size, "rotation": rotation, "rotation_mode": "anchor"}
            self.figure.text(x, y, text, style, transform=self.points)


def _round_ticks(limits: Limits, length: float, is_across: bool) -> list[tuple[float, str]]:
    """As many as have room for their labels."""
    low, high = limits
    for bins in range(min(max(int(length / (30 if is_across else 20)), 3), 7), 0, -1):
        locator = MaxNLocator(bins, steps=[1, 2, 5, 10], min_n_ticks=2)
        ticks = np.asarray(locator.tick_values(low, high)).tolist()
        step = ticks[1] - ticks[0]
        labelled = [(tick, _tick_label(tick, step)) for tick in ticks if low <= tick <= high]
        widest = max((len(label) for _, label in labelled), default=0)
        if not is_across or CHARACTER * widest + 4 < length * step / (high - low):
            break
    return labelled


def _tick_label(tick: float, step: float) -> str:
    if abs(tick) < step / 2:
        return "0"
    if 1e-4 <= step < 1e5:
        return formats.number(tick, max(0, -math.floor(math.log10(step) + 1e-6)))
    mantissa, exponent = f"{tick:.9e}".split("e")
    return f"{float(mantissa):.10g}e{int(exponent)}".replace("-", formats.MINUS)
