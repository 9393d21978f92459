"""Tables in LaTeX: cut to a page's width, with aligned points, and with no package but booktabs and longtable."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from markupsafe import Markup

from simeq.report.content import formats
from simeq.report.content.printed_table import Cell, Row, Table
from simeq.report.writers.tex_text import escaped, pieces

# Widths are in ems of Computer Modern. A line of 6.5 inches holds 50 of them in \small type, and widths are rough.
_LINE, _GAP, _WIDEST_STUB, _WIDEST_WORDS, _WIDEST_HEADING = 49, 1.52, 16, 9, 6
_EMS = {
    **dict.fromkeys(".,:;'ilfj ", 0.28),
    **dict.fromkeys("()[]Irst-", 0.39),
    **dict.fromkeys("ABCDEFGHJKLNOPQRSTUVXYZw−<>=+", 0.76),
    **dict.fromkeys("mMW", 0.92),
}
_LINES_ON_PAGE = 52
_LONGEST_TEXT = 300
_EXPONENT = re.compile(r"e(−?\d+)")


def table_data(table: Table, label: str, caption: str) -> dict[str, Any]:
    """What table.tex.j2 receives. A wide table comes in parts."""
    parts = [_part(part) for part in _fitting_parts(table)]
    return {
        "label": Markup(label),
        "caption": formats.shortened(caption, _LONGEST_TEXT),
        "parts": parts,
        "notes": [formats.shortened(note, 4 * _LONGEST_TEXT) for note in table.notes],
        "is_long": any(part["is_long"] for part in parts),
    }


def _fitting_parts(table: Table) -> Iterator[Table]:
    widths = [_width(table, index) + _GAP for index in range(len(table.columns))]
    stubs, rest = range(table.n_stubs), range(table.n_stubs, len(widths))
    room = _LINE - sum(widths[: table.n_stubs])
    parts: list[list[int]] = [[]]
    for index in rest:
        if parts[-1] and sum(widths[i] for i in (*parts[-1], index)) > room:
            parts.append([])
        parts[-1].append(index)
    size = math.ceil(len(rest) / len(parts)) or 1
    even = [list(rest[start : start + size]) for start in range(0, len(rest), size)]
    if even and all(sum(widths[i] for i in part) <= room for part in even):
        parts = even
    for part in parts:
        yield table if len(parts) == 1 else table.only([*stubs, *part])


def _width(table: Table, index: int) -> float:
    cells = table.column(index)
    numbers, usual = [cell for cell in cells if cell.is_number], _usual_offset(cells)
    digits = max((_length(n.text) + (1.3 if "e" in n.text else abs(_offset(n) - usual)) for n in numbers), default=0)
    texts = {cell.label or cell.text for cell in cells if not cell.is_number}
    widest = _WIDEST_STUB if index == 0 else _WIDEST_HEADING if numbers else _WIDEST_WORDS
    headings = [table.columns[index], *table.groups[index : index + 1]]
    unbroken = (piece for text in (*texts, *headings) for word in text.split() for piece in pieces(word))
    return max(
        digits,
        min(max(map(_length, texts), default=0), widest),
        min(_length(headings[0]), _WIDEST_HEADING),
        *map(_length, unbroken),
        1,
    )


@lru_cache(4096)
def _length(text: str) -> float:
    # What TeX's fonts lack is spelt as a code, and is some eight letters wide.
    return sum(
        _EMS.get(character, 0.53 if character < "\u0400" or "\u2000" < character < "\u2300" else 4.6)
        for character in text
    )


def _part(table: Table) -> dict[str, Any]:
    widths = [_width(table, index) for index in range(len(table.columns))]
    columns = [_column(table, index, width) for index, width in enumerate(widths)]
    alignments = ["c" if table.is_centred(index) else "l" for index in range(len(widths))]
    whole = sum(widths) + _GAP * (len(widths) - 1)
    groups, rules, start = [], [], 0
    for text, span in table.spans():
        box = _boxed(text, sum(widths[start : start + span]) + _GAP * (span - 1), "c")
        groups.append(f"\\multicolumn{{{span}}}{{c}}{{{box}}}" if text else "")
        rules += [f"\\cmidrule(lr){{{start + 1}-{start + span}}}"] * bool(text)
        start += span
    lines, panels = iter(zip(*columns, strict=True)), []
    for panel in table.panels:
        rows = [{"line": _line(next(lines)), "continues": row.continues} for row in panel.rows]
        panels.append({"title": Markup(_boxed(panel.title, whole, "l")), "rows": rows})
    note_width = min(max(whole + _GAP, _LINE / 2), _LINE)
    height = sum(_depth(row, widths) for row in table.rows) + sum(map(_length, table.notes)) / note_width
    return {
        "alignment": Markup("".join(alignments)),
        "n_columns": len(widths),
        "groups": _line(groups) if rules else "",
        "rules": Markup(" ".join(rules)),
        "headings": _line(map(_boxed, table.columns, widths, alignments)),
        "panels": panels,
        "note_width": f"{note_width:.0f}em",
        "is_long": height + 1.5 * len(panels) > _LINES_ON_PAGE,
    }


def _depth(row: Row, widths: list[float]) -> int:
    texts = ("0" if cell.is_number else (cell.label or cell.text)[:_LONGEST_TEXT] for cell in row.cells)
    return max(math.ceil(_length(text) / width) for text, width in zip(texts, widths, strict=True))


def _column(table: Table, index: int, width: float) -> list[str]:
    cells, alignment = table.column(index), "c" if table.is_centred(index) else "l"
    usual = _usual_offset(cells)
    terms_by_label: dict[str, set[str]] = {}
    for cell in cells:
        terms_by_label.setdefault(cell.label, set()).add(cell.text)
    texts = []
    for cell in cells:
        if cell.is_number:
            texts.append(_number(cell, usual))
        else:
            is_shared = len(terms_by_label[cell.label]) > 1
            text = cell.text if not cell.label else f"{cell.label} ({cell.text})" if is_shared else cell.label
            texts.append(_boxed(text, width, alignment) + (f"\\sym{{{cell.mark}}}" if cell.mark else ""))
    return texts


def _usual_offset(cells: list[Cell]) -> float:
    offsets = Counter(_offset(cell) for cell in cells if cell.is_number and "e" not in cell.text)
    return max(offsets, key=offsets.__getitem__, default=0)


@lru_cache(4096)
def _offset(cell: Cell) -> float:
    """How much more of a number stands after its point than before it."""
    before, after = (sum(_EMS.get(character, 0.5) for character in part) for part in cell.parts())
    return round(after - before, 2)


def _number(cell: Cell, usual_offset: float) -> str:
    text = _EXPONENT.sub(r"{\\times}10^{\1}", cell.text)
    text = text.replace("−", "-").replace(",", "{,}").replace("<", "{<}").replace("∞", r"\infty")
    text = f"${text}$" + (f"\\sym{{{cell.mark}}}" if cell.mark else "")
    # Centred cells of one offset have their points in line. Only the others are padded, so the source stays readable.
    excess = 0 if "e" in cell.text else _offset(cell) - usual_offset
    padding = f"\\hspace{{{abs(excess):.2f}em}}" if excess else ""
    return padding + text if excess > 0 else text + padding


@lru_cache(4096)
def _boxed(text: str, width: float, alignment: str) -> str:
    """Text too long for its column is set in several lines, the last of them level with its row."""
    text = formats.shortened(text, _LONGEST_TEXT)
    if _length(text) <= width:
        return escaped(text)
    shape = r"\centering" if alignment == "c" else r"\raggedright"
    return f"\\parbox[b]{{{width + 0.3:.1f}em}}{{{shape}\\strut {escaped(text)}}}"


def _line(cells: Iterable[str]) -> Markup:
    return Markup(" & ".join(cells))
