"""What a chart comes to on paper, in points from the top left corner. SVG and PDF are written from the same shapes."""

from typing import Literal, NamedTuple

Point = tuple[float, float]
Box = tuple[float, float, float, float]  # left, top, width, height
DASHES = (3.7, 1.6)  # on and off, in line widths


class Area(NamedTuple):
    """An outline within another is a hole."""

    outlines: list[list[Point]]
    colour: str
    clip: Box | None = None


class Line(NamedTuple):
    pieces: list[list[Point]]
    colour: str
    width: float
    is_dashed: bool = False
    clip: Box | None = None


class Dots(NamedTuple):
    centres: list[Point]
    colour: str
    radius: float


class Text(NamedTuple):
    at: Point  # on the baseline
    text: str
    anchor: Literal["start", "middle", "end"]
    size: float
    is_upright: bool = False  # read from below


Shape = Area | Line | Dots | Text
