"""Some whole rows of delimited text, split by Arrow. Gathering a column's cells costs as much as finding them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.csv as arrow_csv


class TextBlock(Sequence[pa.Array]):
    """The columns as strings. Those at `expected` are gathered at once, and the others if anything looks at them.

    A column that is singled out joins `expected`, for the blocks that follow. Raises ArrowInvalid if a row is ragged.
    """

    def __init__(self, text: bytes, delimiter: str, width: int, expected: set[int]) -> None:
        self._text, self._delimiter, self._width, self._expected = text, delimiter, width, expected
        self._has_quotes = b'"' in text
        self._columns = self._gathered(expected.copy() | {0})
        self.n_rows = len(self._columns[0])

    @property
    def may_have_line_breaks(self) -> bool:
        """Within a cell."""
        return self._has_quotes and not (self._text.endswith(b"\n") and self._text.count(b"\n") == self.n_rows)

    def __len__(self) -> int:
        return self._width

    def __getitem__(self, at: Any) -> Any:
        self._expected.add(at)
        if at not in self._columns:
            self._complete()
        return self._columns[at]

    def __iter__(self) -> Iterator[pa.Array]:
        self._complete()
        return (self._columns[at] for at in range(self._width))

    def _complete(self) -> None:
        if rest := set(range(self._width)) - set(self._columns):
            self._columns |= self._gathered(rest)

    def _gathered(self, positions: Iterable[int]) -> dict[int, pa.Array]:
        names = list(map(str, sorted(positions)))
        table = arrow_csv.read_csv(
            pa.py_buffer(self._text),
            arrow_csv.ReadOptions(
                column_names=list(map(str, range(self._width))), use_threads=False, block_size=len(self._text) + 1
            ),
            arrow_csv.ParseOptions(
                delimiter=self._delimiter, newlines_in_values=self._has_quotes, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(
                check_utf8=False,  # Python has encoded it
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                include_columns=names,
            ),
        )
        return {
            int(name): cells.chunk(0) if cells.num_chunks == 1 else cells.combine_chunks()
            for name, cells in zip(names, table.columns, strict=True)
        }
