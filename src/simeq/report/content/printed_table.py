"""A table for people, before it becomes plain text, HTML or LaTeX."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from simeq.report.content import formats
from simeq.report.content.coefficients import Inference

NOT_AVAILABLE = "(n/a)"
_WHOLE_PART = re.compile(r"[^\d]*[\d,]*")


class Cell(NamedTuple):
    text: str = ""
    is_number: bool = False
    mark: str = ""  # stars, or the signs of footnotes
    label: str = ""  # a variable's label, where the text is its name

    def parts(self) -> tuple[str, str]:
        """What stands before the decimal point, and the rest."""
        match = _WHOLE_PART.match(self.text)
        point = match.end() if match else 0
        return self.text[:point], self.text[point:]

    def with_mark(self) -> str:
        """For a format that has no superscripts."""
        return self.text + (f" [{self.mark}]" if self.mark.strip("*") else self.mark)


class Row(NamedTuple):
    cells: Sequence[Cell]
    continues: bool = False  # it belongs with the row above, as standard errors do


class Panel(NamedTuple):
    title: str
    rows: list[Row]


@dataclass(frozen=True)
class Table:
    """`columns` are the headings; `groups`, if any, stand above them, and equal neighbours are merged."""

    title: str
    columns: Sequence[str]
    panels: list[Panel]
    notes: list[str] = field(default_factory=list)
    groups: Sequence[str] = ()
    n_stubs: int = 1  # the first columns say what a row is, and stand in each part of a wide table
    is_for_paper: bool = False  # it is set smaller and tighter before it is cut in parts
    is_folded: bool = False  # on the page, until it is asked for
    key: str = ""  # names its file, among several tables of one topic

    @property
    def rows(self) -> list[Row]:
        return [row for panel in self.panels for row in panel.rows]

    def column(self, index: int) -> list[Cell]:
        return [row.cells[index] for row in self.rows]

    def is_centred(self, index: int) -> bool:
        """Columns of numbers are; columns of words stand at the left."""
        return (self.is_for_paper and index > 0) or any(cell.is_number for cell in self.column(index))

    def spans(self) -> list[tuple[str, int]]:
        merged: list[tuple[str, int]] = []
        for text in self.groups:
            if text and merged and merged[-1][0] == text:
                merged[-1] = (text, merged[-1][1] + 1)
            else:
                merged.append((text, 1))
        return merged

    def only(self, indices: Sequence[int]) -> "Table":
        """These columns, without the rows and panels that are left empty."""
        panels = []
        for panel in self.panels:
            rows = [Row([row.cells[i] for i in indices], row.continues) for row in panel.rows]
            if rows := [row for row in rows if any(cell.text for cell in row.cells[1:])]:
                panels.append(Panel(panel.title, rows))
        groups = [self.groups[i] for i in indices] if self.groups else ()
        return replace(self, columns=[self.columns[i] for i in indices], panels=panels, groups=groups)

    def split(self, most: int) -> list["Table"]:
        """In even parts that have the first column and at most so many more."""
        rest = range(1, len(self.columns))
        if len(rest) <= most:
            return [self]
        size = math.ceil(len(rest) / math.ceil(len(rest) / most))
        first, *others = (self.only([0, *rest[start : start + size]]) for start in range(0, len(rest), size))
        return [first, *(replace(part, title=f"{self.title}, continued") for part in others)]

    def labelled(self) -> "Table":
        """With variables' labels in place of their names, which stay beside a label that several have."""
        names: dict[str, set[str]] = {}
        for cell in self.column(0):
            names.setdefault(cell.label, set()).add(cell.text)

        def renamed(row: Row) -> Row:
            first, *rest = row.cells
            text = f"{first.label} ({first.text})" if len(names[first.label]) > 1 else first.label
            return row._replace(cells=[first._replace(text=text, label=""), *rest]) if first.label else row

        return replace(self, panels=[Panel(panel.title, list(map(renamed, panel.rows))) for panel in self.panels])

    def without_empty_columns(self) -> "Table":
        return self.only([i for i in range(len(self.columns)) if i == 0 or any(cell.text for cell in self.column(i))])


def numeral(text: str, mark: str = "") -> Cell:
    return Cell(text, bool(text), mark)


def words(*texts: str) -> Row:
    return Row([Cell(text) for text in texts])


def numerals(heading: str, texts: Iterable[str]) -> Row:
    return Row([Cell(heading), *map(numeral, texts)])


class Style(NamedTuple):
    digits: int | None = None
    star_levels: Sequence[float] = formats.STAR_LEVELS
    below: str = "std_error"
    marks_missing: bool = False  # what should stand below an estimate, and does not exist


def estimate_rows(heading: Cell, estimates: Sequence[Inference | None], style: Style | None = None) -> list[Row]:
    """Estimates, and beneath them their standard errors in parentheses, or what the style puts there."""
    style, shared = style or Style(), formats.shared_decimals(each for each in estimates if each)
    above, below = [heading], [Cell()]
    for found in estimates:
        each = found or Inference(None)
        if style.digits is None:  # a neighbour on another scale must not drown a number in digits
            decimals = min(shared, formats.shared_decimals([each]) + 1) if each.estimate else min(shared, 4)
        elif formats.looks_like_zero(each.std_error or each.estimate or 0, style.digits):
            decimals = max(formats.shared_decimals([each]), style.digits)
        else:
            decimals = style.digits
        above.append(numeral(formats.number(each.estimate, decimals), formats.stars(each.p_value, style.star_levels)))
        missing = Cell(NOT_AVAILABLE * bool(found and style.marks_missing))
        below.append(_below(each, style.below, decimals) or missing)
    return [Row(above), Row(below, continues=True)] if any(cell.text for cell in below) else [Row(above)]


def _below(each: Inference, kind: str, decimals: int) -> Cell | None:
    if kind == "std_error":
        return None if each.std_error is None else numeral(f"({formats.std_error(each.std_error, decimals)})")
    if each.ci_low is None or each.ci_high is None:
        return None
    if kind == "interval":
        return Cell(formats.interval_set([(each.ci_low, each.ci_high)], decimals))
    return numeral(f"({formats.p_value(each.p_value) if kind == 'p_value' else formats.statistic(each.statistic)})")


class Footnotes:
    """Gives each distinct note a letter."""

    def __init__(self) -> None:
        self._signs: dict[str, str] = {}

    def sign(self, *notes: str) -> str:
        for note in filter(None, notes):
            lap, place = divmod(len(self._signs), 26)
            self._signs.setdefault(note, chr(ord("a") + place) * (lap + 1))
        return ",".join(sorted(self._signs[note] for note in notes if note))

    def lines(self) -> list[str]:
        return [f"[{sign}] {formats.sentence(note)}" for note, sign in self._signs.items()]
