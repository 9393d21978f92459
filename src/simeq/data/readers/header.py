"""Which row of a text file or a sheet holds the names, and what the columns are called."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from simeq.data.source import ReadOptions
from simeq.data.time.recognition import is_date
from simeq.errors import SimeqError

Row = Sequence[str]
SAMPLE_ROWS = 200
_DATUM = re.compile(r"[-+−]?[.,]?\d[\d.,:/' -]*(?:[eEqQmM][-+]?\d+)?|(?i:true|false)")
_BLANK = " \t\r\n\xa0\ufeff\u200b\x1a"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a")) | {0xA0: " "}


@dataclass(frozen=True)
class NamedOptions(ReadOptions):
    """For a study whose columns are named by another row than the one that would be taken for the header."""

    names: tuple[str, ...] = ()


def settled(options: ReadOptions, header: int) -> ReadOptions:
    """The options to store with a shard, which keeps no names and may have to be read again."""
    return replace(options, header=header) if isinstance(options, NamedOptions) else options


def row_range(options: ReadOptions) -> tuple[int | None, int | None]:
    first, _, last = (options.rows or "").partition("-")
    return int(first) if first else None, int(last) if last else None


def duplicate_fault(source: str, name: str) -> str:
    return f'{source} has more than one column called "{name}". Rename all but one.'


def clean(cell: str) -> str:
    return cell.translate(_INVISIBLE).strip()


def filled(row: Row) -> list[int]:
    return [position for position, cell in enumerate(row) if cell.strip(_BLANK)]


def is_datum(cell: str) -> bool:
    return bool(_DATUM.fullmatch(cell.strip())) or (len(cell) < 40 and is_date(cell))


def sample(rows: Iterable[Row], options: ReadOptions, size: int = SAMPLE_ROWS) -> list[Row]:
    """The rows from the top to some way into the table. Those that can say nothing of its header are left empty."""
    first, last = row_range(options)
    start = max(first or 0, options.header or 0)
    kept: list[Row] = []
    for number, row in enumerate(islice(rows, min(start + size, max(last, start) if last else start + size)), 1):
        is_near = number <= size or number > start - size or number == options.header
        kept.append(row if is_near or not any(map(is_datum, row)) else ())
    return kept


def find_header(rows: Sequence[Row], options: ReadOptions, source: str) -> int:
    """The position of the row of names."""
    first, last = row_range(options)
    if first and not any(map(filled, rows[first - 1 :])):
        raise SimeqError(f"{source}: `rows` is {options.rows}, but those rows are empty. Rows are counted from 1.")
    if given := options.header:
        if not 1 <= given <= len(rows) or not filled(rows[given - 1]):
            raise SimeqError(f"{source}: `header` is {given}, but that row is empty. Rows are counted from 1.")
        if last and last <= given:
            raise SimeqError(f"{source}: `rows` ({options.rows}) must end below the `header` ({given}).")
        return given - 1
    if isinstance(options, NamedOptions):
        held = {at: len(set(options.names) & set(names)) for at, names in possible_headers(rows, options).items()}
        if any(held.values()):
            return max(held, key=held.__getitem__)
    top = _top_of_table(rows, first - 1) if first else 0
    if not any(map(filled, rows)):
        raise SimeqError(f"{source} is empty. It needs a row of column names, and the data below it.")
    header = top + _likely_header(rows[top:])
    if all(is_datum(rows[header][position]) for position in filled(rows[header])):
        raise SimeqError(
            f"{source}: row {header + 1} holds numbers where the column names should be. "
            "Add a row of names, or set the dataset's `header` to the row that has them."
        )
    return header


def possible_headers(rows: Sequence[Row], options: ReadOptions) -> dict[int, list[str]]:
    """By position, the names in each row that is not plainly an observation. Those nearest to `rows` come first."""
    found, is_in_table = {}, False
    for at, row in enumerate(rows):
        cells = filled(row)
        has_data = any(is_datum(row[position]) for position in cells)
        has_words = not all(is_datum(row[position]) for position in cells)
        if has_words and not (has_data and is_in_table) and (len(cells) > 1 or _fits(row, rows[at + 1 : at + 4])):
            found[at] = [name for name in map(_name, row) if name]
        is_in_table = len(cells) > 1 and (has_words or has_data)
    first = row_range(options)[0] or 0
    return dict(sorted(found.items(), key=lambda item: abs(item[0] + 1 - first)))


def _has_data(row: Row) -> bool:
    return any(is_datum(cell) or cell in ("NA", ".") for cell in row)


def _fits(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row could name the cells of these rows. A first column may do without a name."""
    used, named = {position for cells in below for position in filled(cells)}, set(filled(row))
    return bool(used and named) and set(sorted(used)[1:]) <= named and max(named) < max(map(len, below))


def _top_of_table(rows: Sequence[Row], first: int) -> int:
    """Where the lines of names and titles begin that go with the table at this position."""
    if first <= _likely_header(rows):
        return first
    data = next((at for at in range(first, len(rows)) if _has_data(rows[at]) and len(filled(rows[at])) > 1), first)
    below = rows[data : data + 3]
    names = next((at for at in range(data - 1, -1, -1) if not _has_data(rows[at]) and _fits(rows[at], below)), 0)
    while names and filled(rows[names - 1]) and not _has_data(rows[names - 1]):
        names -= 1
    return names if any(_has_data(row) for row in rows[:names]) else 0


def _likely_header(rows: Sequence[Row]) -> int:
    """The first row that spans most of the table, below any title or notes."""
    used = {at: cells for at, row in enumerate(rows) if (cells := filled(row))}
    width = max(len(cells) for cells in used.values())
    # Of two columns, the first may be an index without a name.
    wide = [at for at, cells in used.items() if 2 * len(cells) > width or (width == 2 and cells == [1])]
    with_data = {at for at, cells in used.items() if (len(cells) > 1 or at in wide) and _has_data(rows[at])}
    header, adjacent = wide[0], True
    body = next((at for at in sorted(with_data) if at >= header and {at + 1, at + 2} <= with_data), None)
    may_be_names = {at for at in wide if at not in with_data and at < (body or max(with_data, default=0))}
    for below in wide[1:]:
        is_comment = rows[header][0].startswith("#") and len(rows[header][0]) > 1
        stands_apart = below - 1 not in used and len(used[below]) >= len(used[header])
        names_more = bool(set(used[below][1:]) - set(used[header]))
        is_numbering = all(is_datum(rows[header][position]) for position in used[header])
        outranks = (
            (is_comment or stands_apart or names_more or is_numbering) if adjacent else stands_apart and names_more
        )
        more_comment = adjacent and is_comment and rows[below][0].startswith("#")
        adjacent = more_comment or (below in may_be_names and outranks)
        if adjacent:
            header = below
    if not body:
        return header
    # Prose with commas, or a key and its value, may be as wide as the table. Names lie directly above their data.
    top = last = max((at for at in used if at < body), default=header)
    while top > header and top not in with_data and _fits(rows[top], rows[body : body + 3]):
        top -= 1
    return top + 1 if header < top < last and top not in wide else header


def _name(cell: str) -> str:
    return unicodedata.normalize("NFC", re.sub(r"\s*[\r\n]\s*", " ", clean(cell)))


def column_names(header: Row, width: int) -> list[str]:
    cells = [*map(_name, header), *[""] * (width - len(header))]
    return [cell or f"Unnamed: {position}" for position, cell in enumerate(cells[:width])]
