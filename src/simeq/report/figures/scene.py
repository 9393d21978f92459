"""A figure as plain values, so that an unchanged one is recognized without being drawn. Lengths are in points."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

# Okabe and Ito's colours, which readers who are colour-blind can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
BLUE, ORANGE = COLOURS[:2]
INK, GREY, PALE = "#222222", "#8a8a8a", "#c4dcec"
PAGE_WIDTH = 468.0  # the text of a letter page with margins of one inch
CHARACTER = 4.6  # a label's mean width per character

Limits = tuple[float, float]


class Mark(NamedTuple):
    """A NaN breaks a line. A region is where z[i][j], at (x[j], y[i]), is above `size`."""

    kind: Literal["line", "dashes", "area", "region", "o", "<", ">"]
    x: list[float]
    y: list[float]
    colour: str
    size: float
    z: list[list[float]] | None = None


@dataclass
class Plot:
    x_limits: Limits
    y_limits: Limits
    marks: list[Mark]
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    x_ticks: list[tuple[float, str]] | None = None  # None asks for round numbers
    y_ticks: list[tuple[float, str]] | None = None
    box: tuple[float, float, float, float] = (0, 0, 1, 1)  # left, top, width, height


@dataclass
class Chart:
    name: str  # of its files
    topic: str
    caption: str
    plots: list[Plot]
    width: float
    height: float
    legend: list[tuple[str, Mark]] = field(default_factory=list)


def mark(kind: Any, x: Any, y: Any, colour: str = BLUE, size: float = 1.2) -> Mark:
    return Mark(kind, np.asarray(x, dtype=float).tolist(), np.asarray(y, dtype=float).tolist(), colour, size)


def segments(pieces: Iterable[tuple[float, float, float, float]], colour: str, size: float) -> Mark:
    """Straight lines (x₀, x₁, y₀, y₁), as one path."""
    ends = np.array(list(pieces), dtype=float).reshape(-1, 4)
    gaps = np.full((len(ends), 1), np.nan)
    return mark("line", np.hstack([ends[:, :2], gaps]).ravel(), np.hstack([ends[:, 2:], gaps]).ravel(), colour, size)


def horizontal(y: float, x_limits: Limits) -> Mark:
    return mark("dashes", x_limits, [y, y], GREY, 0.6)


def limits_of(values: Any, margin: float = 0.07) -> Limits:
    """Around the finite values, and never of zero length."""
    numbers = np.asarray(values, dtype=float)
    finite = numbers[np.abs(numbers) < 1e300]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    if high - low <= max(1e-9 * abs(high), 1e-290):
        room = 0.1 * abs(high) if abs(high) > 1e-280 else 1
        return low - room, high + room
    return low - margin * (high - low), high + margin * (high - low)


def arrange(
    plots: Sequence[Plot], columns: int, height: float, left: float = 44, gap: float = 40, legend: Sequence[Any] = ()
) -> tuple[float, float]:
    """Sets the plots' boxes in rows beneath the legend, and gives the figure's width and height."""
    columns = min(columns, len(plots))
    rows = math.ceil(len(plots) / columns)
    width = min((PAGE_WIDTH - left - 14 - gap * (columns - 1)) / columns, 270)
    whole = left + columns * width + gap * (columns - 1) + 14
    top = 4 + 13.0 * len(legend_lines(legend, whole))
    for row in range(rows):
        in_row = plots[row * columns : (row + 1) * columns]
        top += 16 if any(plot.title for plot in in_row) else 4
        for column, plot in enumerate(in_row):
            plot.box = (left + column * (width + gap), top, width, height)
        top += height + 6 + 12 * any(plot.x_ticks != [] for plot in in_row) + 13 * any(p.x_label for p in in_row)
    return whole, top


def legend_lines(legend: Sequence[tuple[str, Mark]], width: float) -> list[list[tuple[float, str, Mark]]]:
    """Each line's entries, with their distances from the left edge."""
    lines: list[list[tuple[float, str, Mark]]] = []
    left = math.inf
    for label, sample in legend:
        room = 32 + CHARACTER * len(label)
        if left + room > width:
            lines.append([])
            left = 10
        lines[-1].append((left, label, sample))
        left += room
    return lines
