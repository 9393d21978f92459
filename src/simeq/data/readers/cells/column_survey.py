"""What a column holds, gathered batch by batch and shard by shard."""

import base64
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from simeq.data.categories.meaning import number_in
from simeq.data.readers.cells.buffers import from_numpy, from_strings, text_bytes, to_floats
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
REPLACEMENT = "\ufffd"  # what a decoder leaves for bytes that make no character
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
        self.origins: dict[Cell, str] = {}  # the shard that each of `first` is from, once several are merged
        self.distinct_words: set[int] = set()  # as hashes
        self.distinct_others: set[int] = set()
        self.only_integers = True
        self.largest = 0.0  # magnitude, while there are only integers
        self.n_zoned = 0  # times with a zone
        self.unusable = ""  # the name of a type that holds neither numbers, text nor dates
        self.undecoded: tuple[int, str] | None = None  # the first row, and its cell, with bytes that are no text

    @property
    def is_unreadable(self) -> bool:
        """Even as labels, and whatever other shards hold."""
        return bool(self.unusable or self.undecoded)

    def record(self) -> dict[str, Any]:
        """What `merge` takes, in the types of JSON."""
        hashes = (np.array(sorted(seen), "<u4").tobytes() for seen in (self.distinct_words, self.distinct_others))
        return {
            "counts": {cell.name: count for cell, count in self.counts.items()},
            "first": {cell.name: place for cell, place in self.first.items()},
            "distinct": [base64.b64encode(each).decode() for each in hashes],
            "largest": min(self.largest, 2.0**64) if self.only_integers else None,
            "n_zoned": self.n_zoned,
        }

    def merge(self, record: Mapping[str, Any], source: str) -> None:
        """Take note of the cells of a further shard."""
        for name, count in record["counts"].items():
            self.counts[Cell[name]] += count
            if count and Cell[name] not in self.first:
                if name in record["first"]:
                    self.first[Cell[name]], self.origins[Cell[name]] = tuple(record["first"][name]), source
                self.origins.setdefault(Cell[name], source)
        for seen, hashes in zip((self.distinct_words, self.distinct_others), record["distinct"], strict=True):
            if len(seen) < _ENOUGH_DISTINCT:
                seen.update(np.frombuffer(base64.b64decode(hashes), "<u4").tolist())
        self.only_integers &= record["largest"] is not None
        self.largest = max(self.largest, record["largest"] or 0.0)
        self.n_zoned += record["n_zoned"]

    def count(self, *cells: Cell) -> int:
        return sum(self.counts[cell] for cell in cells)

    def add(self, cells: pa.Array, rows: Rows) -> Parsed | None:
        """Take note of some cells. Plain numbers in text are returned, to save parsing them twice."""
        try:
            cells = simplified(cells)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            self.unusable = str(cells.type)
            return None
        if cells.type == pa.string():
            return self._add_strings(cells, rows)
        if is_number(cells.type):
            self.only_integers &= pa.types.is_integer(cells.type) or cells.null_count == len(cells)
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
        for some in (numbers[: 4 * _ENOUGH_DISTINCT], numbers):
            if len(self.distinct_others) < _ENOUGH_DISTINCT:
                found = np.unique(some)[:_ENOUGH_DISTINCT]
                self.distinct_others.update(_hashes_of_numbers(found[~np.isnan(found)]))
        if self.only_integers:
            self.largest = float(np.fmax.reduce(np.abs(numbers), initial=self.largest))

    def _add_mixed(self, strings: pa.Array, rows: Rows) -> None:
        codes, distinct = encoded(strings)
        distinct = _as_valid_text(distinct)
        if not self.undecoded and (bad := matches(distinct, REPLACEMENT)).any():
            position = int(np.argmax(np.append(bad, False)[codes]))
            self.undecoded = int(rows[position]), distinct[int(codes[position])].as_py()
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


def _as_valid_text(strings: pa.Array) -> pa.Array:
    """Arrow trusts a file that says its strings are UTF-8."""
    try:
        strings.validate(full=True)
    except pa.ArrowInvalid:
        return from_strings([cell.decode(errors="replace") for cell in strings.view(pa.binary()).to_pylist()])
    return strings


def _collect(seen: set[int], distinct: pa.Array, chosen: Mask) -> None:
    """A number has one hash, whether it is met among words or not."""
    if len(seen) < _ENOUGH_DISTINCT:
        texts = distinct.take(from_numpy(np.flatnonzero(chosen)[: 2 * _ENOUGH_DISTINCT])).to_pylist()
        numbers = {text: number_in(text, ",") for text in texts}
        seen.update(zlib.crc32(text.encode()) for text, number in numbers.items() if number is None)
        seen.update(_hashes_of_numbers(np.array([each for each in numbers.values() if each is not None], float)))


def _hashes_of_numbers(numbers: Array) -> Iterable[int]:
    bits = (numbers + 0.0).view(np.uint64)
    return ((bits ^ bits >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)).tolist()


def looks_like_labels(survey: Survey) -> bool:
    """Whether words outnumber the other cells, and are no less varied: a few codes among numbers are not."""
    words, others = survey.counts[Cell.WORD], survey.count(*NUMBERS, *TIMES, Cell.DECORATED)
    varied = len(survey.distinct_words) >= min(len(survey.distinct_others) + 1, _ENOUGH_DISTINCT)
    return words > others and varied
