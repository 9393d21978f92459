"""Fits a paper's table to a line of 6.5 inches: by narrower gaps, broken lines and smaller type, and else in parts.

Widths are in ems of Computer Modern, which is wider than Times. Those of letters are rough, and on the safe side.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from simeq.report.content.printed_table import Cell, Table
from simeq.report.writers.tex_text import pieces

_EMS = {
    **dict.fromkeys(".,:;'ilfj ", 0.28),
    **dict.fromkeys("()[]Irst-", 0.39),
    **dict.fromkeys("ABCDEFGHJKLNOPQRSTUVXYZw−<>=+", 0.76),
    **dict.fromkeys("mMW∞", 0.92),
}
_MARK, _WIDEST_STUB, _WIDEST_HEADING = 0.42, 24, 8


class Setting(NamedTuple):
    points: int
    line: float
    gap: float  # between columns
    stub: float  # the labels of rows are broken if they are wider
    words: float  # and so are the other cells of text


class Part(NamedTuple):
    table: Table
    widths: list[float]


# From the most to the least comfortable. Smaller type has wider letters, so the line holds fewer ems than one expects.
_SETTINGS = (
    Setting(10, 46, 1.4, 16, 12),
    Setting(9, 50, 1.1, 14, 9),
    Setting(9, 50, 0.8, 11, 6),
    Setting(8, 54.5, 0.7, 10, 6),
    Setting(9, 50, 0.8, 10, 0),
    Setting(8, 54.5, 0.7, 8, 0),
)
_IN_PARTS = _SETTINGS[2]


def fitted(table: Table) -> tuple[Setting, list[Part]]:
    for setting in _SETTINGS if len(table.columns) < 25 else ():
        widths = _least_widths(table, setting)
        if _room(widths, setting) >= 0:
            return setting, [Part(table, _widened(table, widths, setting))]
    widths = _least_widths(table, _IN_PARTS)
    parts = [table.only([0, *part]) for part in divided(widths, 1, _IN_PARTS.line, _IN_PARTS.gap)]
    return _IN_PARTS, [Part(part, _widened(part, _least_widths(part, _IN_PARTS), _IN_PARTS)) for part in parts]


def divided(widths: Sequence[float], n_stubs: int, line: float, gap: float) -> list[list[int]]:
    """The columns after the stubs, in as few parts as fit, and in even ones if they do."""
    rest, room = range(n_stubs, len(widths)), line - sum(widths[:n_stubs]) - gap * n_stubs

    def fits(part: Iterable[int]) -> bool:
        return sum(widths[i] + gap for i in part) <= room

    parts: list[list[int]] = [[]]
    for index in rest:
        if parts[-1] and not fits((*parts[-1], index)):
            parts.append([])
        parts[-1].append(index)
    size = math.ceil(len(rest) / len(parts)) or 1
    even = [list(rest[start : start + size]) for start in range(0, len(rest), size)]
    return even if even and all(map(fits, even)) else parts


@lru_cache(4096)
def length(text: str) -> float:
    # What TeX's fonts lack is spelt as a code, and is some eight letters wide.
    return sum(
        _EMS.get(character, 0.53 if character < "\u0400" or "\u2000" < character < "\u2300" else 4.6)
        for character in text
    )


def longest_piece(texts: Iterable[str]) -> float:
    return max((length(piece) for text in texts for word in text.split() for piece in pieces(word)), default=0)


@lru_cache(4096)
def offset(cell: Cell) -> float:
    """How much more of a number stands after its point than before it."""
    before, after = (sum(_EMS.get(character, 0.5) for character in part) for part in cell.parts())
    return round(after - before, 2)


def usual_offset(cells: Iterable[Cell]) -> float:
    offsets = Counter(offset(cell) for cell in cells if cell.is_number and "e" not in cell.text)
    return max(offsets, key=offsets.__getitem__, default=0)


def number_width(cell: Cell, usual: float) -> float:
    """With the padding that puts its point in line."""
    return length(cell.text) + (1.3 if "e" in cell.text else abs(offset(cell) - usual))


def _least_widths(table: Table, setting: Setting) -> list[float]:
    widths = []
    for index, heading in enumerate(table.columns):
        cells = table.column(index)
        usual, widest = usual_offset(cells), setting.words if index else setting.stub
        needs = [longest_piece([heading]), 1.0]
        for cell in set(cells):
            if cell.is_number:
                need = number_width(cell, usual)
            else:
                need = max(min(length(cell.text), widest), longest_piece([cell.text]))
            needs.append(need + max(_MARK * len(cell.mark) + 0.2 - setting.gap, 0))  # a mark hangs into the gap
        widths.append(max(needs))
    return _under_headings(table, widths, [longest_piece([text]) for text, _ in table.spans()], setting.gap)


def _under_headings(table: Table, widths: list[float], needs: list[float], gap: float) -> list[float]:
    widths, start = list(widths), 0
    for (_, span), need in zip(table.spans(), needs, strict=True):
        lack = max(need - sum(widths[start : start + span]) - gap * (span - 1), 0)
        widths[start : start + span] = [width + lack / span for width in widths[start : start + span]]
        start += span
    return widths


def _widened(table: Table, widths: list[float], setting: Setting) -> list[float]:
    """Spare room goes to the labels of rows, then to making the columns equal, and then to their headings."""

    def toward(widths: list[float], wanted: list[float]) -> list[float]:
        lacks = [max(goal - width, 0) for width, goal in zip(widths, wanted, strict=True)]
        share = min(max(_room(widths, setting), 0) / (sum(lacks) or 1), 1)
        return [width + share * lack for width, lack in zip(widths, lacks, strict=True)]

    stub = min(max(length(cell.text) for cell in table.column(0)) + 0.01, _WIDEST_STUB)
    widths = toward(widths, [stub, *widths[1:]])
    widths = toward(widths, [0, *[max(*widths[1:], 4)] * (len(widths) - 1)])
    needs = [min(length(text) + 0.01, _WIDEST_HEADING * span) for text, span in table.spans()]
    return toward(widths, _under_headings(table, widths, needs, setting.gap))


def _room(widths: Sequence[float], setting: Setting) -> float:
    return setting.line - sum(widths) - setting.gap * len(widths)
