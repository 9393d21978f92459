"""Shapes as SVG. Text stays text, in the reader's own fonts."""

import re
from collections.abc import Sequence
from html import escape

from simeq.report.figures.scene import INK
from simeq.report.figures.shapes import DASHES, Area, Box, Dots, Line, Point, Shape, Text

_NOT_IN_XML = re.compile("[\0-\x1f\ud800-\udfff\ufffe\uffff]")


def as_svg(shapes: Sequence[Shape], width: float, height: float) -> bytes:
    boxes = dict.fromkeys(shape.clip for shape in shapes if isinstance(shape, Area | Line) and shape.clip)
    clips = {box: f"frame{index}" for index, box in enumerate(boxes)}
    lines = [
        '<?xml version="1.0" encoding="utf-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}pt" height="{height:g}pt" '
        f'viewBox="0 0 {width:g} {height:g}" stroke-linejoin="round" fill-rule="evenodd" '
        """font-family="'DejaVu Sans', Verdana, Arial, sans-serif">""",
        *(
            '<clipPath id="{}"><rect x="{:g}" y="{:g}" width="{:g}" height="{:g}"/></clipPath>'.format(name, *box)
            for box, name in clips.items()
        ),
        f'<rect width="{width:g}" height="{height:g}" fill="#ffffff"/>',
        *(_element(shape, clips) for shape in shapes),
        "</svg>\n",
    ]
    return "\n".join(lines).encode()


def _element(shape: Shape, clips: dict[Box, str]) -> str:
    if isinstance(shape, Text):
        x, y = (f"{value:.2f}" for value in shape.at)
        turn = f' transform="rotate(-90 {x} {y})"' if shape.is_upright else ""
        style = f'font-size="{shape.size:g}" text-anchor="{shape.anchor}" fill="{INK}"{turn}'
        return f'<text x="{x}" y="{y}" {style}>{escape(_NOT_IN_XML.sub(" ", shape.text), quote=False)}</text>'
    if isinstance(shape, Dots):
        circles = "".join(f'<circle cx="{x:g}" cy="{y:g}" r="{shape.radius:g}"/>' for x, y in shape.centres)
        return f'<g fill="{shape.colour}">{circles}</g>'
    clip = f' clip-path="url(#{clips[shape.clip]})"' if shape.clip else ""
    if isinstance(shape, Area):
        return f'<path d="{_path(shape.outlines, " z")}"{clip} fill="{shape.colour}"/>'
    style = f'fill="none" stroke="{shape.colour}" stroke-width="{shape.width:g}"'
    if shape.is_dashed:
        style += ' stroke-dasharray="{:g},{:g}"'.format(*(length * shape.width for length in DASHES))
    return f'<path d="{_path(shape.pieces, "")}"{clip} {style}/>'


def _path(pieces: Sequence[Sequence[Point]], end: str) -> str:
    return " ".join("M " + " L ".join(f"{x:g} {y:g}" for x, y in piece) + end for piece in pieces)
