"""Passes on the observations among the rows below a header, and records what it leaves out.

Whole chunks are only searched for rows without a number. Those, and the first and last rows, are judged one by one.
"""

import re
from collections.abc import Callable, Container, Iterator, Sequence
from itertools import chain

import numpy as np

from simeq.data.readers.cells.buffers import from_numpy
from simeq.data.readers.cells.labels import encoded
from simeq.data.readers.cells.strings import matches, trimmed
from simeq.data.readers.extent import edges
from simeq.data.readers.extent.lines import Line, Pattern, cut, joined, lines, only
from simeq.data.readers.extent.record import Record
from simeq.data.readers.extent.totals import Totals
from simeq.data.readers.header import SAMPLE_ROWS, NamedOptions, Row, clean, is_datum, row_range
from simeq.data.readers.typed_parquet import Chunk
from simeq.data.source import ReadOptions
from simeq.shared.arrays import Indices

Chunks = Callable[[], Iterator[Chunk]]  # of strings; it starts below the header at each call
_JUDGED_CELLS = 20_000  # at each end of the table
_FEWEST_JUDGED = 24
_FILLED = r"[^\s\xa0\x1a]"
_STARTS_AS_NUMBER = r"^\s*[-+]?[.,]?\d"
_PLAIN_TIME = r"^\s*(?:[\d.]*|\d{4}-\d\d(?:-\d\d(?:[ T][\d:.]+)?)?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d{4}-?[QqMm]\d\d?)\s*$"


def observations(
    top: Sequence[Row],
    names: Sequence[str],
    below_header: Chunks,
    options: ReadOptions,
    detected: dict[str, str],
    ragged: Container[int] = (),
) -> Iterator[Chunk]:
    """`top` is the rows down to the header. `ragged` numbers the rows that had too few or too many cells."""

    def search() -> _Search:
        return _Search(top[-1], Record(len(top)), names, options, ragged)

    def totals(last: int) -> Totals:
        again = (only(chunk, np.asarray(chunk.rows) <= last) for chunk in search().body(below_header()))
        return Totals(again, table.pattern.measures, options.na)

    table, held = search(), None
    for chunk in table.body(below_header()):
        if held and len(chunk.rows) < table.n_judged:
            chunk = joined(held, chunk)
        elif held:
            yield held
        held = chunk
    if held:
        if not table.last:
            foot = lines(held, len(held.rows) - table.n_judged, len(held.rows), table.pattern.spacing)
            held = cut(held, 0, len(held.rows) - edges.count_foot(foot, table.pattern, table.record, totals, ragged))
        yield held
        if line := table.next_table:
            advice = f"Set the dataset's `rows: {len(top)}-{held.rows[-1]}` to confirm that"
            text = f"seems to start another table, so it and all below it are left out. {advice}"
            table.record.warn("another table", line, f"{text}, or `rows: {line.number}-` to read that table.")
    if not (options.header or options.rows):
        _check_above(top, table.record)
    if isinstance(options, NamedOptions):
        detected["header row"] = f"{len(top)}, because it holds the names that the study uses"
    detected |= ({"rows": options.rows} if options.rows else {}) | table.record.entries()


def _check_above(top: Sequence[Row], record: Record) -> None:
    found = [Line(at, row, False) for at, row in enumerate(top[:-1], 1) if sum(map(is_datum, row)) > 1]
    if len(found) > 2:
        text = f"and others with numbers lie above the header in row {len(top)}, and are left out."
        record.warn(
            "rows above the header", found[0], f"{text} Set the dataset's `header` or `rows` to choose a table."
        )


class _Search:
    """One pass over the rows."""

    def __init__(
        self, header: Row, record: Record, names: Sequence[str], options: ReadOptions, ragged: Container[int]
    ) -> None:
        self.record, self._names, self._options, self._ragged = record, names, options, ragged
        self._header = [cell for cell in map(clean, header) if cell]
        self._has_years_as_names = any(map(is_datum, self._header))
        self._first, self.last = row_range(options)
        self.n_judged = min(SAMPLE_ROWS, max(_FEWEST_JUDGED, _JUDGED_CELLS // len(names)))
        self.pattern = Pattern([], names, options)
        self.next_table: Line | None = None
        self._previous: Chunk | None = None

    def body(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        """From the first observation to the end of the table, with whatever lies at its foot."""
        chunks = self._in_range(map(_without_empty_rows, chunks))
        start = next(chunks, None)
        while start and len(start.rows) < self.n_judged and (more := next(chunks, None)):
            start = joined(start, more)
        if not start:
            return
        self.pattern = Pattern(lines(start, 0, self.n_judged), self._names, self._options)
        if (self._first or 0) <= self.record.header:
            first = lines(start, 0, self.n_judged, self.pattern.spacing)
            start = cut(start, edges.count_top(first, self.pattern, self.record))
        for chunk in chain([start], chunks):
            kept, is_last = self._without_text(chunk, chunks)
            kept = self._with_times(kept)
            if len(kept.rows):
                self._check_subtotals(kept)
                yield kept
            if is_last:
                return

    def _in_range(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        has_skipped = False
        for chunk in chunks:
            start = int(np.searchsorted(chunk.rows, self._first or 0))
            stop = int(np.searchsorted(chunk.rows, self.last, "right")) if self.last else len(chunk.rows)
            if start and not has_skipped:
                has_skipped = True
                self.record.left_out.append(f"rows {chunk.rows[0]} to {(self._first or 0) - 1}, above `rows`")
            if start < stop:
                yield cut(chunk, start, stop)
            if stop < len(chunk.rows):
                self.record.leave_out_from(lines(chunk, stop, stop + 1)[0], "below `rows`")
                return

    def _without_text(self, chunk: Chunk, rest: Iterator[Chunk]) -> tuple[Chunk, bool]:
        """Without comments and repeats of the header, and up to any other table; and whether one was met."""
        kept, is_last = np.ones(len(chunk.rows), np.bool_), False
        for at in self._without_numbers(chunk).tolist():
            *above, line = [*([] if at else self._row_above()), *lines(chunk, at - 1, at + 1, self.pattern.spacing)]
            below_title = bool(above) and self.pattern.is_text(above[-1]) and len(above[-1].used) == 1
            is_set_off = below_title or (bool(above) and line.number - above[-1].number > self.pattern.spacing)
            is_header = [cell for cell in line.cells if cell] == self._header
            if line.number in self._ragged and line.cells[0].startswith("# "):
                self.record.leave_out(line, "a comment")
                kept[at] = False
            elif is_header and (self.last or not is_set_off) and self.pattern.data:
                self.record.leave_out(line, "the header again")
                self._warn_joined(line, "repeats the header")
                kept[at] = False
            elif not self.last and self.pattern.data and (is_header or self._heads_table(line, is_set_off)):
                more = next(rest, None) if len(chunk.rows) - at <= self.n_judged else None
                self._end_at(line, lines(joined(chunk, more) if more else chunk, at + 1, at + 1 + self.n_judged))
                kept[at:], is_last = False, True
                break
            elif is_set_off and self.pattern.is_text(line) and self._has_data(lines(chunk, at + 1, at + 4), 3):
                self._warn_joined(line, "looks like the title of another table")
        self._previous = chunk if len(chunk.rows) else self._previous
        return only(chunk, kept), is_last

    def _row_above(self) -> list[Line]:
        """The last of the chunk before, if there is one."""
        chunk = self._previous
        return lines(chunk, len(chunk.rows) - 1, len(chunk.rows)) if chunk else []

    def _without_numbers(self, chunk: Chunk) -> Indices:
        """The rows that may be text, or the header again. Each column is read only where the others left that open."""
        data = self.pattern.data
        rows = np.flatnonzero(~matches(chunk.columns[data[0]], _STARTS_AS_NUMBER)) if data else np.zeros(0, np.int64)
        for at in data[1:]:
            if len(rows):
                rows = rows[~matches(chunk.columns[at].take(from_numpy(rows)), _STARTS_AS_NUMBER)]
        if len(rows) > self.n_judged:  # mostly observations whose values are missing
            is_odd = np.diff(chunk.rows, prepend=0)[rows] > self.pattern.spacing
            for at in data:
                codes, distinct = encoded(trimmed(chunk.columns[at].take(from_numpy(rows))))
                is_odd |= np.array([*map(self.pattern.is_word, distinct.to_pylist()), False])[codes]
            rows = rows[is_odd]
        found = [rows, np.flatnonzero(matches(chunk.columns[0], "^# ")) if self._ragged else rows]
        if self._has_years_as_names:
            found.append(np.flatnonzero(np.diff(chunk.rows, prepend=chunk.rows[:1]) > self.pattern.spacing))
            found.append(np.flatnonzero(matches(chunk.columns[0], rf"^\s*{re.escape(self._header[0])}\s*$")))
        return np.unique(np.concatenate(found))

    def _heads_table(self, line: Line, is_set_off: bool) -> bool:
        if self._has_years_as_names and is_set_off and self.pattern.names_years(line):
            return True
        n_names, n_measures = len(set(self.pattern.words(line))), len(self.pattern.measures)
        needed = max(1, min(2, n_measures)) if is_set_off else max(2, n_measures)
        return self.pattern.is_text(line) and line.used != [0] and n_names >= needed

    def _has_data(self, below: Sequence[Line], n_rows: int = 1) -> bool:
        return sum(any(is_datum(cell) for cell in line.cells[1:]) for line in below) >= n_rows

    def _end_at(self, line: Line, below: Sequence[Line]) -> None:
        has_data = self._has_data(below)
        self.record.leave_out_from(line, "another table" if has_data else "")
        if has_data or len(below) == self.n_judged:  # unless all that follows is seen to be notes
            self.next_table = line

    def _warn_joined(self, line: Line, what: str) -> None:
        if not self.last:
            advice = "Set the dataset's `rows` to the first and last row that you want, such as"
            text = f"{what}, and the rows below it are read as part of the same one. {advice}"
            self.record.warn("joined tables", line, f"{text} `rows: {self.record.header}-{line.number - 1}`.")

    def _with_times(self, chunk: Chunk) -> Chunk:
        pattern = self.pattern
        if pattern.time is None or pattern.is_stray_time is None:
            return chunk
        cells = chunk.columns[pattern.time]
        rows = np.flatnonzero(~matches(cells, _PLAIN_TIME) & matches(cells, _FILLED))
        codes, distinct = encoded(trimmed(cells.take(from_numpy(rows))))
        strays = [not pattern.is_missing(text) and pattern.is_stray_time(text) for text in distinct.to_pylist()]
        kept = np.ones(len(chunk.rows), np.bool_)
        kept[rows] = ~np.array([*strays, False])[codes]
        for at in np.flatnonzero(~kept).tolist():
            (line,) = lines(chunk, at, at + 1)
            self.record.leave_out(line, "which has no time")
            if pattern.values(line):
                text = f'is left out, like any other whose time is no time: "{line.cells[pattern.time]}".'
                self.record.warn("times", line, f"{text} Correct the cell if the row is an observation.")
        return only(chunk, kept)

    def _check_subtotals(self, chunk: Chunk) -> None:
        if self.pattern.label is not None and not self._options.rows:
            found = np.flatnonzero(matches(chunk.columns[self.pattern.label], rf"(?i)^\s*{edges.TOTAL}:?\s*$"))
            for at in found[found < len(chunk.rows) - edges.MOST_SUMMARIES][:1].tolist():
                advice = f"Leave such rows out with a model's `where`; the dataset's `rows: {self.record.header}-`"
                text = f"may be a total, but is read as an observation. {advice} ends this warning."
                self.record.warn("totals among the rows", lines(chunk, at, at + 1)[0], text)


def _without_empty_rows(chunk: Chunk) -> Chunk:
    used = np.zeros(len(chunk.rows), np.bool_)
    for at in range(len(chunk.columns)):  # by position, so that a text file need not gather the others
        used |= matches(chunk.columns[at], _FILLED)
        if used.all():
            break
    return only(chunk, used)
