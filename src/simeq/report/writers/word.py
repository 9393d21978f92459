"""A table as a Word document, ruled as booktabs rules it. python-docx is slow to import, so import this late."""

import io
import zipfile
from typing import Any

import docx
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT, WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt

from simeq.report.content import formats
from simeq.report.content.printed_table import Cell, Table
from simeq.report.writers.page_fit import Part, Setting, fitted

_LINE = 468  # points, in 6.5 inches
_TIMES = {".": 0.25, ",": 0.25, "(": 0.333, ")": 0.333, "−": 0.564, "<": 0.564, "*": 0.33}  # ems; a digit has 0.5
_HEAVY, _LIGHT = 8, 4  # eighths of a point
_MARGIN = 2  # points, on either side of a cell
_MOST_ROWS_TOGETHER = 45


def as_docx(table: Table) -> bytes:
    setting, parts = fitted(table.labelled())
    document = _blank_document(setting, table.title)
    for index, part in enumerate(parts):
        caption = document.add_paragraph()
        caption.alignment = WD_ALIGN_PARAGRAPH.CENTER
        caption.paragraph_format.keep_with_next = True
        caption.paragraph_format.space_before, caption.paragraph_format.space_after = Pt(18 * bool(index)), Pt(6)
        caption.add_run(formats.one_line(table.title) + " (continued)" * bool(index)).font.size = Pt(11)
        widths = [(width + setting.gap) * _LINE / setting.line for width in part.widths]
        _add_table(document, part, widths, setting.points)
        if table.notes:
            notes = document.add_paragraph()
            layout = notes.paragraph_format
            layout.space_before, layout.keep_together = Pt(4), True
            layout.left_indent = layout.right_indent = Pt(max(_LINE - max(sum(widths), _LINE / 2), 0) / 2)
            for text, is_italic in (("Notes: ", True), (formats.one_line(" ".join(table.notes)), False)):
                run = notes.add_run(text)
                run.italic, run.font.size = is_italic, Pt(max(setting.points - 1, 8))
    return _without_dates(document)


def _blank_document(setting: Setting, title: str) -> Any:
    document = docx.Document()
    page = document.sections[0]
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(1)
    normal: Any = document.styles["Normal"]
    normal.font.name, normal.font.size = "Times New Roman", Pt(setting.points)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(0), 1
    properties = document.core_properties
    properties.title, properties.author, properties.comments = formats.shortened(title, 250), "", ""
    return document


def _add_table(document: Any, part: Part, widths: list[float], points: int) -> None:
    table = part.table
    grid = document.add_table(0, len(widths))
    grid.alignment, grid.autofit = WD_TABLE_ALIGNMENT.CENTER, False
    margins = _element("tblCellMar", *(_element(side, w=20 * _MARGIN, type="dxa") for side in ("left", "right")))
    grid._tbl.tblPr.insert_element_before(margins, "w:tblLook")
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Pt(width)
    is_short = len(table.rows) <= _MOST_ROWS_TOGETHER
    _add_headings(grid, table)
    places = [_place_of_points(table.column(index), width, points) for index, width in enumerate(widths)]
    for panel in table.panels:
        if panel.title:
            cells = _new_row(grid)
            _write(cells[0].merge(cells[-1]), Cell(panel.title), 3).runs[0].italic = True
        for row, following in zip(panel.rows, [*panel.rows[1:], None], strict=True):
            cells = _new_row(grid)
            for index, (target, cell) in enumerate(zip(cells, row.cells, strict=True)):
                layout = _write(target, cell, 0 if row.continues else 2.5).paragraph_format
                layout.keep_with_next = is_short or bool(following and following.continues)
                layout.space_after = Pt(0 if following else 3)
                if cell.is_number:  # a decimal tab would look for a comma in half of the world
                    layout.left_indent = Pt(max(places[index] - _ems(cell.parts()[0]) * points, 0))
                elif index:
                    layout.alignment = WD_ALIGN_PARAGRAPH.CENTER
            if row.continues or (following and following.continues):  # a long label hangs beside the errors
                cells[0]._tc.vMerge = "continue" if row.continues else "restart"
        _rule(grid.rows[-1], "bottom", _HEAVY if panel is table.panels[-1] else _LIGHT)


def _add_headings(grid: Any, table: Table) -> None:
    lines = [table.spans()] * any(table.groups) + [[(text, 1) for text in table.columns]]
    for line in lines:
        cells, start = _new_row(grid, "tblHeader"), 0
        for text, span in line:
            target = cells[start].merge(cells[start + span - 1]) if span > 1 else cells[start]
            target.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
            paragraph = _write(target, Cell(text), 3)
            if text and line is not lines[-1]:  # a paragraph's rule, unlike a cell's, stops short of its neighbour
                rule = _element("pBdr", _element("bottom", val="single", sz=_LIGHT, space=2, color="auto"))
                paragraph._p.pPr.insert_element_before(rule, "w:spacing")
            paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
            paragraph.paragraph_format.space_after = Pt(3 * (line is lines[-1]))
            start += span
    _rule(grid.rows[0], "top", _HEAVY)
    _rule(grid.rows[-1], "bottom", _LIGHT)


def _new_row(grid: Any, *properties: str) -> Any:
    row = grid.add_row()
    row._tr.get_or_add_trPr().extend(_element(name) for name in ("cantSplit", *properties))
    return row.cells


def _write(target: Any, cell: Cell, space_before: float) -> Any:
    paragraph = target.paragraphs[0]
    paragraph.paragraph_format.space_before, paragraph.paragraph_format.keep_with_next = Pt(space_before), True
    paragraph.add_run(formats.one_line(cell.text))
    if cell.mark:
        paragraph.add_run(cell.mark).font.superscript = True
    return paragraph


def _place_of_points(cells: list[Cell], width: float, points: int) -> float:
    """From the cell's left margin. The numbers are centred without their marks, as far as those leave room."""
    numbers = [(*cell.parts(), cell.mark) for cell in cells if cell.is_number]
    before = max((_ems(whole) for whole, _, _ in numbers), default=0) * points
    after = max((_ems(rest) for _, rest, _ in numbers), default=0) * points
    marked = max((_ems(rest + mark) for _, rest, mark in numbers), default=0) * points
    room = width - 2 * _MARGIN
    return max(min((room + before - after) / 2, room - marked - 1), before)


def _ems(text: str) -> float:
    return sum(_TIMES.get(character, 0.5) for character in text)


def _rule(row: Any, side: str, weight: int) -> None:
    for cell in row._tr.tc_lst:
        properties = cell.get_or_add_tcPr()
        borders = properties.find(qn("w:tcBorders"))
        if borders is None:
            borders = properties.insert_element_before(_element("tcBorders"), "w:vAlign")
        borders.append(_element(side, val="single", sz=weight, space=0, color="auto"))


def _element(name: str, *children: Any, **attributes: Any) -> Any:
    element = OxmlElement(f"w:{name}", {qn(f"w:{key}"): str(value) for key, value in attributes.items()})
    element.extend(children)
    return element


def _without_dates(document: Any) -> bytes:
    """python-docx stamps each member of the archive with the time."""
    stamped, plain = io.BytesIO(), io.BytesIO()
    document.save(stamped)
    with zipfile.ZipFile(stamped) as source, zipfile.ZipFile(plain, "w") as archive:
        for name in source.namelist():
            member = zipfile.ZipInfo(name)
            member.create_system = 0
            archive.writestr(member, source.read(name), zipfile.ZIP_DEFLATED)
    return plain.getvalue()
