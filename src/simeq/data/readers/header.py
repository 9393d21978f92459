"""Where a table lies among the rows of a text file or a sheet, and what its columns are called."""

import re
import unicodedata
from collections.abc import Sequence

from simeq.errors import SimeqError

Row = Sequence[str]
SAMPLE_ROWS = 200
_DATUM = re.compile(r"[-+−]?[.,]?\d[\d.,:/' -]*(?:[eEqQmM][-+]?\d+)?|(?i:true|false)")
_TOTAL = re.compile(r"(?i)(?:grand )?totals?:?|sum:?")
_BLANK = " \t\r\n\xa0\ufeff\u200b\x1a"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a")) | {0xA0: " "}


def duplicate_fault(source: str, name: str) -> str:
    return f'{source} has more than one column called "{name}". Rename all but one.'


def clean(cell: str) -> str:
    return cell.translate(_INVISIBLE).strip()


def filled(row: Row) -> list[int]:
    return [position for position, cell in enumerate(row) if cell.strip(_BLANK)]


def is_datum(cell: str) -> bool:
    return bool(_DATUM.fullmatch(cell.strip()))


def find_header(rows: Sequence[Row], given: int | None, source: str) -> int:
    """The position of the row of names: the first that spans most of the table, below any title or notes."""
    if given is not None:
        if not 1 <= given <= len(rows) or not filled(rows[given - 1]):
            raise SimeqError(f"{source}: `header` is {given}, but that row is empty. Rows are counted from 1.")
        return given - 1
    used = {at: cells for at, row in enumerate(rows) if (cells := filled(row))}
    if not used:
        raise SimeqError(f"{source} is empty. It needs a row of column names, and the data below it.")
    width = max(len(cells) for cells in used.values())
    # Of two columns, the first may be an index without a name.
    wide = [at for at, cells in used.items() if 2 * len(cells) > width or (width == 2 and cells == [1])]
    with_data = {at for at in wide if any(is_datum(cell) or cell in ("NA", ".") for cell in rows[at])}
    may_be_names = {at for at in wide if at not in with_data and at < max(with_data, default=0)}
    header, adjacent = wide[0], True
    for below in wide[1:]:
        is_comment = rows[header][0].startswith("#") and len(rows[header][0]) > 1
        stands_apart = below - 1 not in used and len(used[below]) >= len(used[header])
        names_more = bool(set(used[below][1:]) - set(used[header]))
        outranks = (is_comment or stands_apart or names_more) if adjacent else (stands_apart and names_more)
        more_comment = adjacent and is_comment and rows[below][0].startswith("#")
        adjacent = more_comment or (below in may_be_names and outranks)
        if adjacent:
            header = below
    if all(is_datum(rows[header][position]) for position in used[header]):
        raise SimeqError(
            f"{source}: row {header + 1} holds numbers where the column names should be. "
            "Add a row of names, or set the dataset's `header` to the row that has them."
        )
    return header


def column_names(header: Row, width: int) -> list[str]:
    cells = [unicodedata.normalize("NFC", re.sub(r"\s*[\r\n]\s*", " ", clean(cell))) for cell in header]
    cells += [""] * (width - len(cells))
    return [cell or f"Unnamed: {position}" for position, cell in enumerate(cells[:width])]


def count_footer(rows: Sequence[Row]) -> int:
    """How many of these last rows, none of them empty, are not data: lone notes, and a row of totals above them."""
    end = len(rows)
    while end > 1 and len(rows[0]) > 1 and filled(rows[end - 1]) == [0] and not is_datum(rows[end - 1][0]):
        end -= 1
    labels = [clean(row[0]) for row in rows[:end]]
    if end > 1 and _TOTAL.fullmatch(labels[-1]) and labels.count(labels[-1]) == 1:
        end -= 1
    return len(rows) - end


def footer_note(row: int, cell: str) -> str:
    return f'from row {row} on ("{clean(cell)[:40]}")'
