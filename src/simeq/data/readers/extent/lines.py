"""Single rows as text, and what a table's first rows show an observation to look like."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

import numpy as np
import pyarrow as pa

from simeq.data.readers.cells.buffers import from_numpy
from simeq.data.readers.cells.spelling import MISSING, MISSING_NUMBER
from simeq.data.readers.header import Row, clean, is_datum
from simeq.data.readers.typed_parquet import Chunk
from simeq.data.source import ReadOptions
from simeq.data.time.recognition import is_date, stray_test
from simeq.shared.arrays import Mask

# A number, whatever its symbols and flags: $5, (300), 2400 p.
_AMOUNT = re.compile(r"[^\w\s]{0,2} ?\d[\d.,' \xa0\u202f]*(?:[^\w\s]{1,3}| ?[(\[]?[A-Za-z]{1,3}[)\]]?)?|-?(?i:inf)")
_GAP_MARK = re.compile(r"[-–—.…:/*?]+|[(\[][A-Za-z][)\]]|: \w{1,2}")
_YEAR = re.compile(r"(?:1[6-9]|2[01])\d\d(?:\.\d+|\d\d|\d{4})?")
_NOTE = re.compile(r"(?i)(?:sources?|(?:foot)?notes?|quelle|fuente|last updated?)\s*(?::|$)|copyright\b|[#*©]\s")


@dataclass(frozen=True)
class Line:
    number: int
    cells: Row
    is_apart: bool  # a blank row lies above it

    @property
    def used(self) -> list[int]:
        return [at for at, cell in enumerate(self.cells) if cell]

    @property
    def shown(self) -> str:
        return '"' + ", ".join(cell for cell in self.cells[: self.used[-1] + 1])[:40] + '"' if self.used else '""'


def lines(chunk: Chunk, start: int, stop: int, spacing: int = 1) -> list[Line]:
    """`spacing` is the usual step from one row's number to the next."""
    start = max(start, 0)
    numbers = [int(number) for number in chunk.rows[start:stop]]
    columns = [[clean(cell or "") for cell in cells.slice(start, len(numbers)).to_pylist()] for cells in chunk.columns]
    before = [int(chunk.rows[max(start - 1, 0)]), *numbers] if numbers else []
    return [
        Line(number, cells, number - previous > spacing)
        for number, previous, cells in zip(numbers, before, zip(*columns, strict=True), strict=False)
    ]


def cut(chunk: Chunk, start: int, stop: int | None = None) -> Chunk:
    rows = chunk.rows[start:stop]
    if len(rows) == len(chunk.rows) and not chunk.labels:
        return chunk
    return Chunk(rows, [cells.slice(start, len(rows)) for cells in chunk.columns])


def only(chunk: Chunk, kept: Mask) -> Chunk:
    if kept.all():
        return chunk
    return Chunk(np.asarray(chunk.rows)[kept], [cells.filter(from_numpy(kept)) for cells in chunk.columns])


def joined(first: Chunk, second: Chunk) -> Chunk:
    columns = [pa.concat_arrays(pair) for pair in zip(first.columns, second.columns, strict=True)]
    return Chunk(np.concatenate([first.rows, second.rows]), columns)


class Pattern:
    """Which columns hold numbers or dates, and which one tells the rows apart."""

    def __init__(self, first: Sequence[Line], names: Sequence[str], options: ReadOptions) -> None:
        self.width, self._missing = len(names), {*MISSING, *options.na}
        self.spacing = median_low([b.number - a.number for a, b in pairwise(first)] or [1])
        self.usual: list[Line] = []  # those with a number, down to a blank row
        for above, line in zip([*first[:1], *first], first, strict=False):
            if line.number - above.number > self.spacing and len(self.usual) > 2:
                break
            self.usual += [line] * any(map(is_datum, line.cells))
        self.data = [at for at, name in enumerate(names) if name not in options.text and self._holds_data(at)]
        self.time = names.index(options.time) if options.time in names else None
        self.is_stray_time = None if self.time is None else stray_test(self.column(self.time))
        labels = [at for at in range(self.width) if at not in self.data and self.column(at)]
        self.label = labels[0] if labels else None
        keys = self.column(0) if 0 in self.data else []
        self.starts_with_time = 2 * sum(is_date(key) or bool(_YEAR.fullmatch(key)) for key in keys) > max(len(keys), 3)
        self.measures = [at for at in self.data if at != self.time and not (at == 0 and self.starts_with_time)]
        # The columns that say whose row it is, and that nearly every observation fills.
        naming = {0, *labels[:1], *([] if self.time is None else [self.time])}
        self._keys = [at for at in naming if len(self.column(at)) >= 0.8 * len(self.usual) > 0]

    def column(self, at: int) -> list[str]:
        return [line.cells[at] for line in self.usual if not self.is_missing(line.cells[at])]

    def is_missing(self, cell: str) -> bool:
        return cell in self._missing or bool(re.match(MISSING_NUMBER, cell))

    def is_word(self, cell: str) -> bool:
        return not (self.is_missing(cell) or self.is_value(cell) or _GAP_MARK.fullmatch(cell))

    def is_value(self, cell: str) -> bool:
        return is_datum(cell) or bool(_AMOUNT.fullmatch(cell))

    def words(self, line: Line) -> list[str]:
        """Those that stand where numbers belong."""
        return [line.cells[at] for at in self.data if self.is_word(line.cells[at])]

    def values(self, line: Line) -> list[str]:
        return [line.cells[at] for at in self.data if self.is_value(line.cells[at])]

    def is_nameless(self, line: Line) -> bool:
        return any(not line.cells[at] for at in self._keys)

    def lacks_time(self, line: Line) -> bool:
        """Whether a word stands in a first column of times."""
        return self.starts_with_time and self.is_word(line.cells[0]) and not re.search(r"\d", line.cells[0])

    def names_years(self, line: Line) -> bool:
        years = self.values(line)
        return len(years) > 1 and all(map(_YEAR.fullmatch, years)) and years == sorted(set(years))

    def is_sparse(self, line: Line) -> bool:
        """Whether it leaves most columns blank, in a table where no label or time shows whose row it is."""
        is_anonymous = self.label is None and self.measures == self.data
        return is_anonymous and 2 * sum(not line.cells[at] for at in self.data) >= len(self.data)

    def has_stray_time(self, line: Line) -> bool:
        """Whether the column that the study names as `time` holds something else."""
        if self.time is None or self.is_stray_time is None or self.is_missing(line.cells[self.time]):
            return False
        return self.is_stray_time(line.cells[self.time])

    def is_text(self, line: Line) -> bool:
        """Whether it is a title, a note, or a row of names or units."""
        if self.width == 1 or not line.used:
            return False
        if _NOTE.match(line.cells[line.used[0]]) and 2 * len(self.values(line)) <= len(self.data):
            return bool(self.data) or len(line.used) == 1
        words = self.words(line)
        if any(is_datum(line.cells[at]) for at in self.data) or len(self.values(line)) > len(words):
            return False
        if line.used == [0]:
            return not is_datum(line.cells[0]) and not self.is_missing(line.cells[0])
        return bool(words) and (2 * len(words) >= len(self.data) > 1 or self.is_nameless(line) or line.is_apart)

    def _holds_data(self, at: int) -> bool:
        cells = self.column(at)
        return sum(map(self.is_value, cells)) >= max(1, sum(map(self.is_word, cells)))
