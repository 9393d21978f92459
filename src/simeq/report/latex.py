"""Tables in LaTeX: cut to a page's width, with aligned points, and with no package but booktabs and longtable."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from markupsafe import Markup

from simeq.report import formats
from simeq.report.layout import Cell, Row, Table
from simeq.report.tex_text import escaped

# Widths are in digits of \small type. 100 fill a line of 6.5 inches.
_LINE, _GAP, _WIDEST_STUB, _WIDEST_WORDS, _WIDEST_HEADING = 99, 2.2, 30, 18, 13
_LINES_ON_PAGE = 48
_LONGEST_TEXT = 300
_EMS = {".": 0.28, ",": 0.28, "(": 0.39, ")": 0.39, "−": 0.78, "<": 0.78}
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
    room = _LINE + _GAP - sum(widths[: table.n_stubs])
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
    numbers = [cell.parts() for cell in cells if cell.is_number]
    digits = max((len(whole) for whole, _ in numbers), default=0) + max((len(rest) for _, rest in numbers), default=0)
    stars = max((len(cell.mark) for cell in cells if cell.is_number), default=0)
    words = max((len(cell.label or cell.text) + len(cell.mark) for cell in cells if not cell.is_number), default=0)
    heading = 1.25 * len(table.columns[index])  # capitals are wide
    widest = _WIDEST_STUB if index == 0 else _WIDEST_HEADING if numbers else _WIDEST_WORDS
    return max(digits + 0.8 * stars, min(1.05 * words, widest), min(heading, _WIDEST_HEADING), 4)


def _part(table: Table) -> dict[str, Any]:
    widths = [_width(table, index) for index in range(len(table.columns))]
    columns = [_column(table, index, width) for index, width in enumerate(widths)]
    alignments = ["c" if table.is_centred(index) else "l" for index in range(len(widths))]
    whole = sum(widths) + _GAP * (len(widths) - 1)
    groups, rules, start = [], [], 0
    for text, span in table.spans():
        box = _boxed(text, sum(widths[start : start + span]) + _GAP * (span - 1), "c", "b")
        groups.append(f"\\multicolumn{{{span}}}{{c}}{{{box}}}" if text else "")
        rules += [f"\\cmidrule(lr){{{start + 1}-{start + span}}}"] * bool(text)
        start += span
    headings = [_boxed(*each, "b") for each in zip(table.columns, widths, alignments, strict=True)]
    lines, panels = iter(zip(*columns, strict=True)), []
    for panel in table.panels:
        rows = [{"line": _line(next(lines)), "continues": row.continues} for row in panel.rows]
        panels.append({"title": Markup(_boxed(panel.title, whole, "l", "t")), "rows": rows})
    height = sum(_depth(row, widths) for row in table.rows) + sum(map(len, table.notes)) / whole + 1.5 * len(panels)
    return {
        "alignment": Markup("".join(alignments)),
        "note_share": round(min(max(whole / _LINE, 0.6), 1), 2),
        "n_columns": len(widths),
        "groups": _line(groups) if rules else "",
        "rules": Markup(" ".join(rules)),
        "headings": _line(headings),
        "panels": panels,
        "is_long": height > _LINES_ON_PAGE,
    }


def _depth(row: Row, widths: list[float]) -> int:
    lengths = (min(len(cell.label or cell.text), _LONGEST_TEXT) for cell in row.cells)
    return max(math.ceil(length / width) for length, width in zip(lengths, widths, strict=True))


def _column(table: Table, index: int, width: float) -> list[str]:
    cells, alignment = table.column(index), "c" if table.is_centred(index) else "l"
    offsets = Counter(map(_offset, filter(_has_point, cells)))
    usual = max(offsets, key=offsets.__getitem__, default=0)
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
            texts.append(_boxed(text, width, alignment, "t") + (f"$^{{\\mathrm{{{cell.mark}}}}}$" if cell.mark else ""))
    return texts


def _has_point(cell: Cell) -> bool:
    return cell.is_aligned and "e" not in cell.text


def _offset(cell: Cell) -> float:
    """How much more of a number stands after its point than before it, in ems."""
    before, after = (sum(_EMS.get(character, 0.5) for character in part) for part in cell.parts())
    return round(after - before, 2)


def _number(cell: Cell, usual_offset: float) -> str:
    text = _EXPONENT.sub(r"{\\times}10^{\1}", cell.text)
    text = text.replace("−", "-").replace(",", "{,}").replace("<", "{<}").replace("∞", r"\infty")
    text = f"${text}$" + (f"\\sym{{{cell.mark}}}" if cell.mark else "")
    # Centred cells of one offset have their points in line. Only the others are padded, so the source stays readable.
    excess = _offset(cell) - usual_offset if _has_point(cell) else 0
    padding = f"\\hspace{{{abs(excess):.2f}em}}" if excess else ""
    return padding + text if excess > 0 else text + padding


def _boxed(text: str, width: float, alignment: str, anchor: str) -> str:
    """Text too long for its column is set in several lines."""
    text = formats.shortened(text, _LONGEST_TEXT)
    if len(text) <= width:
        return escaped(text)
    shape = r"\centering" if alignment == "c" else r"\raggedright"
    return f"\\parbox[{anchor}]{{{width / 2:.1f}em}}{{{shape} {escaped(text, int(width))}\\strut}}"


def _line(cells: Any) -> Markup:
    return Markup(" & ".join(cells))
