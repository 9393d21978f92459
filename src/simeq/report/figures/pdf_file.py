"""Shapes as PDF, with the font embedded as TrueType: many journals refuse Type 3 fonts."""

import re
from collections.abc import Sequence
from functools import cache
from importlib.metadata import distribution
from io import BytesIO
from typing import Any

from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from simeq.report.figures.scene import INK
from simeq.report.figures.shapes import DASHES, Area, Dots, Line, Shape, Text


def as_pdf(shapes: Sequence[Shape], width: float, height: float) -> bytes:
    file = BytesIO()
    canvas = Canvas(file, (width, height), invariant=True, pageCompression=True, initialFontName=font())
    for clear in (canvas.setTitle, canvas.setAuthor, canvas.setSubject, canvas.setCreator):
        clear("")
    canvas.setDateFormatter(lambda *_: "D:20000101000000Z")  # SOURCE_DATE_EPOCH would change it, and the ID
    canvas.transform(1, 0, 0, -1, 0, height)
    canvas.setLineJoin(1)
    canvas.setFillColor("#ffffff")
    canvas.rect(0, 0, width, height, stroke=0, fill=1)
    for shape in shapes:
        canvas.saveState()
        if isinstance(shape, Text):
            _write(canvas, shape)
        elif isinstance(shape, Dots):
            canvas.setFillColor(shape.colour)
            for x, y in shape.centres:
                canvas.circle(x, y, shape.radius, stroke=0, fill=1)
        else:
            _trace(canvas, shape)
        canvas.restoreState()
    canvas.save()
    return re.sub(rb"/ID \n\[<\w+><\w+>\]\n", b"", file.getvalue())


@cache
def font() -> str:
    """DejaVu Sans, which has Greek and Cyrillic, as matplotlib ships it."""
    path = distribution("matplotlib").locate_file("matplotlib/mpl-data/fonts/ttf/DejaVuSans.ttf")
    registerFont(TTFont("simeq-sans", str(path), asciiReadable=False))
    return "simeq-sans"


def _write(canvas: Any, shape: Text) -> None:
    canvas.transform(*((0, -1, -1, 0) if shape.is_upright else (1, 0, 0, -1)), *shape.at)
    canvas.setFillColor(INK)
    canvas.setFont(font(), shape.size)
    write = {"start": canvas.drawString, "middle": canvas.drawCentredString, "end": canvas.drawRightString}
    write[shape.anchor](0, 0, shape.text)


def _trace(canvas: Any, shape: Area | Line) -> None:
    if shape.clip:
        frame = canvas.beginPath()
        frame.rect(*shape.clip)
        canvas.clipPath(frame, stroke=0, fill=0)
    is_area = isinstance(shape, Area)
    path = canvas.beginPath()
    for first, *rest in shape[0]:
        path.moveTo(*first)
        for point in rest:
            path.lineTo(*point)
    if isinstance(shape, Area):
        canvas.setFillColor(shape.colour)
    else:
        canvas.setStrokeColor(shape.colour)
        canvas.setLineWidth(shape.width)
        canvas.setDash([length * shape.width for length in DASHES] if shape.is_dashed else [])
    canvas.drawPath(path, stroke=not is_area, fill=is_area)
