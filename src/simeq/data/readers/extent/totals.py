"""Whether a row's numbers are the sums or the means of the other rows'."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simeq.data.readers.cells.buffers import from_strings, only_where, to_floats
from simeq.data.readers.cells.spelling import without_codes
from simeq.data.readers.cells.strings import matches
from simeq.data.readers.extent.lines import Line
from simeq.data.readers.typed_parquet import Chunk
from simeq.shared.arrays import Array

_MOST_COLUMNS = 12
_FEWEST_ROWS = 3
_NUMBER = r"^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?$"
# The decimal mark is not yet decided, so both are tried. By mark: what may set off thousands.
_GROUPERS = {".": "[,' \xa0\u202f$€£%]", ",": "[.' \xa0\u202f$€£%]"}


class Totals:
    """The count, sum and sum of squares of some columns, under each decimal mark."""

    def __init__(self, chunks: Iterable[Chunk], columns: Sequence[int], na: Sequence[str]) -> None:
        self._columns, self._na = columns[:_MOST_COLUMNS], na
        self._powers = {key: np.zeros(3) for key in product(self._columns, _GROUPERS)}
        for chunk in chunks:
            for at, mark in self._powers:
                self._powers[at, mark] += self._powers_of(chunk.columns[at], mark)

    def chance(self, line: Line, without: Sequence[Line], is_suspect: bool) -> float:
        """Roughly, the probability that an observation comes as near to the totals of all rows but those `without`."""
        chances, has_sum = [], False
        for at in self._columns:
            trials = [trial for mark in _GROUPERS if (trial := self._trial(line, without, at, mark))]
            if trials:
                chance, is_sum = min(trials)
                chances.append(chance)
                has_sum |= is_sum and chance < 0.1
        met = [chance for chance in chances if chance <= 1]
        # Some columns are neither summed nor averaged. But the centre of an experiment's design is at the mean too.
        needed = len(chances) / 2 if is_suspect or has_sum else len(chances)
        return math.prod(met) if len(met) >= max(needed, 1 if is_suspect else 2) else 1.0

    def _trial(self, line: Line, without: Sequence[Line], at: int, mark: str) -> tuple[float, bool] | None:
        """The chance for one cell, which is infinite if it is no total; and whether it is a sum."""
        text = re.sub(_GROUPERS[mark], "", line.cells[at]).replace(",", ".")
        if not re.match(_NUMBER, text, re.ASCII) or (mark == "," and not re.search(r",|\.\d{3}$", line.cells[at])):
            return None
        others = self._powers_of(from_strings([each.cells[at] for each in without]), mark)
        count, total, squares = (self._powers[at, mark] - others).tolist()
        if count < _FEWEST_ROWS or not (spread := math.sqrt(max(squares / count - (total / count) ** 2, 0))):
            return None
        digits, _, exponent = text.lower().partition("e")
        value = float(text)
        rounding = max(0.501 * 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2])), 1e-9 * spread)
        reach = max(spread, abs(value - total / count))
        # The parts of a sum may have been rounded too.
        for target, slack in ((total, rounding), (total / count, rounding), (total, 2 * rounding * math.sqrt(count))):
            if abs(value - target) <= slack:
                return min(2 * slack / reach, 1), target == total
        return math.inf, False

    def _powers_of(self, cells: pa.Array, mark: str) -> Array:
        bare = pc.replace_substring(pc.replace_substring_regex(cells, _GROUPERS[mark], ""), ",", ".")
        numbers = without_codes(to_floats(only_where(bare, matches(bare, _NUMBER))), self._na)
        numbers = numbers[np.abs(numbers) < 1e100]
        return np.array([len(numbers), numbers.sum(), numbers @ numbers])
