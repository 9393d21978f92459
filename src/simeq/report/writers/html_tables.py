"""A table in HTML. Loops over cells are slow in a sandboxed template, and a grid has tens of thousands."""

from collections.abc import Iterator
from html import escape

from simeq.report.content.printed_table import Cell, Row, Table

_MOST_ROWS_UNFOLDED = 120
_LONGEST_UNBROKEN = 26


def as_html(table: Table) -> str:
    widths = [_widths(table, index) for index in range(len(table.columns))]
    head = ""
    if any(table.groups):
        spans = (
            f'<th colspan="{n}" class="group">{_breakable(text)}</th>' if text else "<td></td>"
            for text, n in table.spans()
        )
        head = f"<tr>{''.join(spans)}</tr>"
    headings = (
        f'<th scope="col"{_classes(text, width is not None)}>{escape(text)}</th>' if text else "<td></td>"
        for text, width in zip(table.columns, widths, strict=True)
    )
    lines = [f"<thead>{head}<tr>{''.join(headings)}</tr></thead>"]
    for panel in table.panels:
        lines.append("<tbody>")
        if panel.title:
            lines.append(f'<tr class="panel"><th colspan="{len(widths)}"><div>{escape(panel.title)}</div></th></tr>')
        lines += _rows(panel.rows, widths)
        lines.append("</tbody>")
    title, body = escape(table.title), "\n".join(lines)
    notes = "".join(f"<p>{escape(note)}</p>" for note in table.notes)
    n_rows = len(table.rows)
    shape = " long" * (n_rows > _MOST_ROWS_UNFOLDED) + " short" * (n_rows < 30) + " wide" * (len(widths) > 6)
    shape += " paper" * table.is_for_paper
    caption = "" if table.is_folded else f"<figcaption>{title}</figcaption>"
    figure = (
        f'<figure class="table{shape}">{caption}\n'
        f'<div class="scroll" tabindex="0" role="group" aria-label="{title}"><table>\n{body}\n</table></div>\n'
        f'<div class="notes">{notes}</div></figure>'
    )
    return f"<details><summary>{title}</summary>{figure}</details>" if table.is_folded else figure


def _rows(rows: list[Row], widths: list[tuple[float, float] | None]) -> Iterator[str]:
    is_covered = False
    for row, following in zip(rows, [*rows[1:], None], strict=False):
        first, *rest = map(_cell, row.cells, widths)
        if is_covered:
            first, is_covered = "", False
        elif following and following.continues and not following.cells[0].text:
            # A long name, or its label, hangs beside the standard errors and does not push them down.
            first, is_covered = first.replace("<td", '<td rowspan="2"', 1), True
        opening = '<tr class="more">' if row.continues else "<tr>"
        yield f"{opening}{first}{''.join(rest)}</tr>"


def _widths(table: Table, index: int) -> tuple[float, float] | None:
    """The room that a column of numbers needs before and after its points, in digits."""
    if not table.is_centred(index):
        return None
    numbers = [(*cell.parts(), cell.mark) for cell in table.column(index) if cell.is_number]
    before = max((len(whole) + 0.3 for whole, _, _ in numbers), default=0)
    return before, max((len(rest) + 0.6 * len(mark) for _, rest, mark in numbers), default=0)


def _cell(cell: Cell, widths: tuple[float, float] | None) -> str:
    mark = f"<sup>{cell.mark}</sup>" if cell.mark else ""
    if widths and cell.is_number:
        whole, rest = cell.parts()
        return (
            f'<td class="n"><span style="width:{widths[0]:g}ch">{escape(whole)}</span>'
            f'<span style="width:{widths[1]:g}ch">{rest}{mark}</span></td>'
        )
    label = f"<small>{escape(cell.label)}</small>" if cell.label else ""
    classes = _classes(max(cell.text, cell.label, key=len), widths is not None) if cell.text else ""
    return f"<td{classes}>{escape(cell.text)}{mark}{label}</td>"


def _breakable(name: str) -> str:
    return escape(name).replace("_", "_<wbr>")


def _classes(text: str, is_centred: bool) -> str:
    names = ["c"] * is_centred + ["wrap"] * (len(text) > (14 if is_centred else _LONGEST_UNBROKEN))
    return f' class="{" ".join(names)}"' if names else ""
