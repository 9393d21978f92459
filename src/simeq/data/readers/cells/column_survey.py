"""What a column holds, gathered batch by batch."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from simeq.data.readers.cells.buffers import from_numpy, text_bytes, to_floats
from simeq.data.readers.cells.convert import is_number, is_time, simplified
from simeq.data.readers.cells.labels import encoded
from simeq.data.readers.cells.reading import Reading
from simeq.data.readers.cells.strings import ZONED, Cell, classify, matches, plain_numbers, without_markers
from simeq.data.source import ReadOptions
from simeq.errors import SimeqError
from simeq.shared.arrays import Array, Mask

Rows = Sequence[int] | NDArray[np.int64]
Parsed = tuple[Reading, Array]
NUMBERS = (Cell.PLAIN, Cell.POINT, Cell.COMMA, Cell.POINT_OR_GROUP, Cell.COMMA_OR_GROUP)
TIMES = tuple(cell for cell in Cell if Cell.DATE <= cell <= Cell.HALF_YEAR)
_ENOUGH_DISTINCT = 200
# A mark that cannot be one between thousands.
_NO_THOUSANDS = re.compile(r"[.,](?!\d{3}$)|\d{4}[.,]|^[-+]?(?:0\d*)?[.,]")


class Survey:
    def __init__(self, name: str, options: ReadOptions) -> None:
        _check_marks(options)
        self.name = name
        self.options = options
        self.counts: Counter[Cell] = Counter()
        self.first: dict[Cell, tuple[int, str]] = {}  # a row and its cell
        self.distinct_words: set[Any] = set()
        self.distinct_others: set[Any] = set()
        self.only_integers = True
        self.largest = 0.0  # magnitude, while there are only integers
        self.n_zoned = 0  # times with a zone
        self.unusable = ""  # the name of a type that holds neither numbers, text nor dates

    def count(self, *cells: Cell) -> int:
        return sum(self.counts[cell] for cell in cells)

    def add(self, cells: pa.Array, rows: Rows) -> Parsed | None:
        """Take note of some cells. Plain numbers in text are returned, to save parsing them twice."""
        try:
            cells = simplified(cells)
        except pa.ArrowInvalid:
            self.unusable = str(cells.type)
            return None
        if cells.type == pa.string():
            return self._add_strings(cells, rows)
        if is_number(cells.type):
            self.only_integers &= pa.types.is_integer(cells.type)
            self._add_numbers(to_floats(cells), Cell.PLAIN)
        elif is_time(cells.type):
            self.add_times(cells.type, len(cells) - cells.null_count)
        else:
            self.unusable = str(cells.type)
        return None

    def add_times(self, kind: pa.DataType, count: int) -> None:
        self.counts[Cell.DATE] += count
        self.n_zoned += count if getattr(kind, "tz", None) else 0

    def _add_strings(self, strings: pa.Array, rows: Rows) -> Parsed | None:
        if not self.count(Cell.WORD, *TIMES):
            commas = self.counts[Cell.COMMA] or ord(",") in text_bytes(strings)[:4096].tobytes()
            decimal = "," if commas else "."
            numbers = plain_numbers(strings, decimal, self.options.na)
            if numbers is not None and (cell := self._sole_class(strings, numbers, decimal, rows)):
                self._add_numbers(numbers, cell)
                return Reading("number", decimal), numbers
        self._add_mixed(strings, rows)
        return None

    def _sole_class(self, strings: pa.Array, numbers: Array, decimal: str, rows: Rows) -> Cell | None:
        """The class under which these plain numbers can all be counted, if there is one."""
        proven = Cell.POINT if decimal == "." else Cell.COMMA
        if proven in self.first and not self.counts[Cell.COMMA if decimal == "." else Cell.POINT]:
            return proven
        present = ~np.isnan(numbers)
        characters = text_bytes(strings if present.all() else strings.filter(from_numpy(present)))
        if not (characters == ord(decimal)).any():
            if self.only_integers and (characters > ord("9")).any():
                self.only_integers = not np.isin(characters, list(b"eEiI")).any()  # 1e5, inf
            return Cell.PLAIN
        head = np.flatnonzero(present[:256]).tolist()
        proof = next((at for at in head if _NO_THOUSANDS.search(strings[at].as_py().strip())), None)
        if proof is None or self.count(Cell.POINT, Cell.COMMA):
            return None
        self.first[proven] = int(rows[proof]), strings[proof].as_py()
        self.only_integers = False
        return proven

    def _add_numbers(self, numbers: Array, cell: Cell) -> None:
        present = ~np.isnan(numbers)
        self.counts[cell] += int(np.count_nonzero(present))
        if len(self.distinct_others) < _ENOUGH_DISTINCT:
            self.distinct_others.update(numbers[:_ENOUGH_DISTINCT][present[:_ENOUGH_DISTINCT]].tolist())
        if self.only_integers:
            self.largest = float(np.fmax.reduce(np.abs(numbers), initial=self.largest))

    def _add_mixed(self, strings: pa.Array, rows: Rows) -> None:
        codes, distinct = encoded(strings)
        distinct = without_markers(distinct, self.options.na)
        classes = classify(distinct, self.options.thousands)
        by_row = np.append(classes, Cell.MISSING)[codes]
        for cell, count in enumerate(np.bincount(by_row).tolist()):
            if count and cell != Cell.MISSING:
                self.counts[Cell(cell)] += count
                position = int(np.argmax(by_row == cell))
                self.first.setdefault(Cell(cell), (int(rows[position]), distinct[int(codes[position])].as_py()))
        if (is_time_cell := np.isin(classes, TIMES)).any():
            self.n_zoned += int(np.append(is_time_cell & matches(distinct, ZONED), False)[codes].sum())
        _collect(self.distinct_words, distinct, classes == Cell.WORD)
        _collect(self.distinct_others, distinct, (classes >= Cell.PLAIN) & (classes != Cell.WORD))
        if self.only_integers and (numeric := np.isin(classes, NUMBERS)).any():
            numbers = distinct.filter(from_numpy(numeric))
            self.only_integers = bool(matches(numbers, r"^[-+]?\d+$").all())
            if self.only_integers:
                self.largest = max(self.largest, float(np.abs(to_floats(numbers)).max()))


def _check_marks(options: ReadOptions) -> None:
    if options.decimal not in (None, ".", ","):
        raise SimeqError(f'`decimal` must be "." or ",", not "{options.decimal}".')
    if options.thousands not in (None, "", ".", ",", " ", "'", "_"):
        raise SimeqError(f'`thousands` must be one of . , \' _ or a space, or empty, not "{options.thousands}".')
    if options.decimal and options.decimal == options.thousands:
        raise SimeqError(f'`decimal` and `thousands` are both "{options.decimal}". Change or remove one.')


def _collect(seen: set[Any], distinct: pa.Array, chosen: Mask) -> None:
    if len(seen) < _ENOUGH_DISTINCT:
        seen.update(distinct.take(from_numpy(np.flatnonzero(chosen)[:_ENOUGH_DISTINCT])).to_pylist())


def looks_like_labels(survey: Survey) -> bool:
    """Whether words outnumber the other cells, and are no less varied: a few codes among numbers are not."""
    words, others = survey.counts[Cell.WORD], survey.count(*NUMBERS, *TIMES, Cell.DECORATED)
    varied = len(survey.distinct_words) >= min(len(survey.distinct_others) + 1, _ENOUGH_DISTINCT)
    return words > others and varied
