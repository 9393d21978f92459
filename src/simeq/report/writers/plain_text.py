"""Results as plain text."""

from textwrap import fill, wrap

from simeq.report.content.printed_table import Cell, Table
from simeq.report.content.sections import python_section
from simeq.shared.results import ModelResult

_WIDTH = 100
_WIDEST_CELL = 60
_GAP = "  "


def summary(result: ModelResult) -> str:
    section = python_section(result)
    head = [f"{name}: {formula}" if name else formula for name, formula in section.formulas.items()]
    head += [f"{key}: {text}" for key, text in section.facts.items()]
    said = [f"{'!' if each.is_warning else '-'} {each.text}" for each in section.all_remarks]
    blocks = ["\n".join(fill(line, _WIDTH, subsequent_indent=_GAP) for line in lines) for lines in (head, said)]
    blocks += [as_text(table) for tables in section.tables.values() for table in tables]
    return "\n\n".join(filter(None, blocks))


def as_text(table: Table) -> str:
    columns = [_column(table, index) for index in range(len(table.columns))]
    widths = [
        max(len(line) for cell in [[heading], *cells] for line in cell)
        for heading, cells in zip(table.columns, columns, strict=True)
    ]
    groups, start = [], 0
    for text, span in table.spans():
        room = sum(widths[start : start + span]) + len(_GAP) * (span - 1)
        widths[start + span - 1] += max(len(text) - room, 0)
        groups.append(f" {text} ".center(room, "-") if text and len(text) + 4 <= room else text.center(room))
        start += span
    placers = [str.center if table.is_centred(index) else str.ljust for index in range(len(widths))]

    def line_of(cells: list[str]) -> str:
        return _GAP.join(place(cell, width) for place, cell, width in zip(placers, cells, widths, strict=True))

    width = len(line_of(list(table.columns)))
    lines = [table.title, "=" * width, *([_GAP.join(groups)] if groups else []), line_of(list(table.columns))]
    rows = zip(*columns, strict=True)
    for panel in table.panels:
        lines += ["-" * width, *wrap(panel.title, max(width, _WIDEST_CELL))]
        for _, cells in zip(panel.rows, rows, strict=False):
            depth = max(map(len, cells))
            lines += [line_of([cell[i] if i < len(cell) else "" for cell in cells]) for i in range(depth)]
    lines += ["=" * width, *(line for note in table.notes for line in wrap(note, max(min(width, _WIDTH), 72)))]
    return "\n".join(line.rstrip() for line in lines)


def _column(table: Table, index: int) -> list[list[str]]:
    """Each cell's lines. Numbers are padded to one width, with their points in one place."""
    cells = table.column(index)
    numbers = [(*cell.parts(), cell.mark) for cell in cells if cell.is_number]
    before = max((len(whole) for whole, _, _ in numbers), default=0)
    after = max((len(rest + mark) for _, rest, mark in numbers), default=0)

    def lines(cell: Cell) -> list[str]:
        if cell.is_number:
            whole, rest = cell.parts()
            return [whole.rjust(before) + (rest + cell.mark).ljust(after)]
        return wrap(f"{cell.text} [{cell.mark}]" if cell.mark else cell.text, _WIDEST_CELL) or [""]

    return list(map(lines, cells))
