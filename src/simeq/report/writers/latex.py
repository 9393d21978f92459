"""Tables in LaTeX: cut to a page's width, with aligned points, and with no package but booktabs and longtable."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from markupsafe import Markup

from simeq.report.content import formats
from simeq.report.content.printed_table import Cell, Row, Table
from simeq.report.writers import page_fit
from simeq.report.writers.page_fit import length, offset, usual_offset
from simeq.report.writers.tex_text import escaped

# Widths are in ems of Computer Modern. A line of 6.5 inches holds 50 of them in \small type, and widths are rough.
_LINE, _GAP, _WIDEST_STUB, _WIDEST_WORDS, _WIDEST_HEADING = 49, 1.52, 16, 9, 6
_SPARE = 0.3  # a box of several lines is so much wider than its text
_LINES_ON_PAGE = 52
_LONGEST_TEXT = 300
_EXPONENT = re.compile(r"e(−?\d+)")


def table_data(table: Table, label: str, caption: str) -> dict[str, Any]:
    """What table.tex.j2 receives. A wide table comes in parts."""
    table = table.labelled()
    if table.is_for_paper:
        setting, fitted = page_fit.fitted(table)
        parts = [_part(part.table, part.widths, setting.gap) for part in fitted]
        # In points, so that it fits whatever the document's own size is.
        size, note_size = (_font(points) for points in (setting.points, max(setting.points - 1, 8)))
        size += f"\\setlength{{\\tabcolsep}}{{{(setting.gap - _SPARE) / 2:.2f}em}}"
    else:
        parts = [_part(part, _widths(part), _GAP) for part in _fitting_parts(table)]
        size, note_size = r"\small\setlength{\tabcolsep}{7pt}", r"\footnotesize"
    return {
        "size": Markup(size),
        "note_size": Markup(note_size + r"\raggedright" + r"\textit{Notes:}" * table.is_for_paper),
        "label": Markup(label),
        "caption": formats.shortened(caption, _LONGEST_TEXT),
        "parts": parts,
        "notes": [formats.shortened(note, (20 if table.is_for_paper else 4) * _LONGEST_TEXT) for note in table.notes],
        "is_long": any(part["is_long"] for part in parts),
    }


def _font(points: int) -> str:
    return f"\\fontsize{{{points}}}{{{1.2 * points:g}}}\\selectfont"


def _fitting_parts(table: Table) -> list[Table]:
    parts = page_fit.divided(_widths(table), table.n_stubs, _LINE, _GAP)
    return [table] if len(parts) == 1 else [table.only([*range(table.n_stubs), *part]) for part in parts]


def _widths(table: Table) -> list[float]:
    return [_width(table, index) for index in range(len(table.columns))]


def _width(table: Table, index: int) -> float:
    cells = table.column(index)
    numbers, usual = [cell for cell in cells if cell.is_number], usual_offset(cells)
    texts = {cell.text for cell in cells if not cell.is_number}
    widest = _WIDEST_STUB if index == 0 else _WIDEST_HEADING if numbers else _WIDEST_WORDS
    headings = [table.columns[index], *table.groups[index : index + 1]]
    return max(
        max((page_fit.number_width(cell, usual) for cell in numbers), default=0),
        min(max(map(length, texts), default=0), widest),
        min(length(headings[0]), _WIDEST_HEADING),
        page_fit.longest_piece([*texts, *headings]),
        1,
    )


def _part(table: Table, widths: list[float], gap: float) -> dict[str, Any]:
    columns = [_column(table, index, width) for index, width in enumerate(widths)]
    alignments = ["c" if table.is_centred(index) else "l" for index in range(len(widths))]
    whole = sum(widths) + gap * (len(widths) - 1)
    groups, rules, start = [], [], 0
    for text, span in table.spans():
        box = _boxed(text, sum(widths[start : start + span]) + gap * (span - 1), "c")
        groups.append(f"\\multicolumn{{{span}}}{{c}}{{{box}}}" if text else "")
        rules += [f"\\cmidrule(lr){{{start + 1}-{start + span}}}"] * bool(text)
        start += span
    lines, panels = iter(zip(*columns, strict=True)), []
    for panel in table.panels:
        rows = [{"line": _line(next(lines)), "continues": row.continues} for row in panel.rows]
        panels.append({"title": Markup(_boxed(panel.title, whole, "l")), "rows": rows})
    note_width = min(max(whole + gap, _LINE / 2), math.inf if table.is_for_paper else _LINE)
    headings = list(map(_boxed, table.columns, widths, alignments))
    if table.is_for_paper:  # its columns are as wide as planned, which leaves room for the marks
        headings = [
            f"\\makebox[{width + _SPARE:.2f}em]{{{text}}}" for text, width in zip(headings, widths, strict=True)
        ]
    height = sum(_depth(row, widths) for row in table.rows) + sum(map(length, table.notes)) / note_width
    return {
        "alignment": Markup("".join(alignments)),
        "n_columns": len(widths),
        "groups": _line(groups) if rules else "",
        "rules": Markup(" ".join(rules)),
        "headings": _line(headings),
        "panels": panels,
        "note_width": f"{note_width - _SPARE:.1f}em",
        "is_long": height + 1.5 * len(panels) > _LINES_ON_PAGE,
    }


def _depth(row: Row, widths: list[float]) -> int:
    texts = ("0" if cell.is_number else cell.text[:_LONGEST_TEXT] for cell in row.cells)
    return max(math.ceil(length(text) / width) for text, width in zip(texts, widths, strict=True))


def _column(table: Table, index: int, width: float) -> list[str]:
    cells, alignment = table.column(index), "c" if table.is_centred(index) else "l"
    usual = usual_offset(cells)
    is_followed = [*(row.continues for row in table.rows[1:]), False]
    texts = []
    for cell, has_row_below in zip(cells, is_followed, strict=False):
        if cell.is_number:
            texts.append(_number(cell, usual))
        elif not table.is_for_paper or (has_row_below and _n_lines(cell.text, width) > 2):
            texts.append(_boxed(cell.text, width, alignment, mark=_mark(cell)))
        else:
            box = _boxed(cell.text, width, alignment, "t", _mark(cell))
            hangs = has_row_below and length(cell.text) > width  # beside the standard errors
            texts.append(f"\\smash{{{box}}}" if hangs else box)
    return texts


def _n_lines(text: str, width: float) -> int:
    count, used = 1, 0.0
    for word in map(length, text.split()):
        count += (used + word > width) + (word > width)
        used = (word if used + word > width else used + word) + length(" ") + 0.1
    return count


def _mark(cell: Cell) -> str:
    return f"\\sym{{{cell.mark}}}" if cell.mark else ""


def _number(cell: Cell, usual: float) -> str:
    text = _EXPONENT.sub(r"{\\times}10^{\1}", cell.text)
    text = text.replace("−", "-").replace(",", "{,}").replace("<", "{<}").replace("∞", r"\infty")
    text = f"${text}$" + _mark(cell)
    # Centred cells of one offset have their points in line. Only the others are padded, so the source stays readable.
    excess = 0 if "e" in cell.text else offset(cell) - usual
    padding = f"\\hspace{{{abs(excess):.2f}em}}" if excess else ""
    return padding + text if excess > 0 else text + padding


@lru_cache(4096)
def _boxed(text: str, width: float, alignment: str, level: str = "b", mark: str = "") -> str:
    """Text too long for its column is set in several lines, the bottom or the top one level with its row."""
    text = formats.shortened(text, _LONGEST_TEXT)
    if length(text) <= width:
        return escaped(text) + mark
    shape = r"\centering" if alignment == "c" else r"\raggedright"
    strut = r"\strut" * (level == "t")
    return f"\\parbox[{level}]{{{width + _SPARE:.2f}em}}{{{shape}\\strut {escaped(text)}{mark}{strut}}}"


def _line(cells: Iterable[str]) -> Markup:
    return Markup(" & ".join(cells))
