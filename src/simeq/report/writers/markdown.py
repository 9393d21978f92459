"""A table in Markdown, as GitHub and pandoc read it."""

import re

from simeq.report.content import formats
from simeq.report.content.printed_table import Cell, Table

_SPECIAL = re.compile(r"[\\`*_|~^$@{}]|(?<=\w):(?=//)")
_LINK = re.compile(r"\][(\[:]|\[\[")


def as_markdown(table: Table) -> str:
    """Markdown has one row of headings and no spans, so a shared heading is repeated."""
    table, width = table.labelled(), len(table.columns)
    groups = table.groups or [""] * width
    rows = [[_text(f"{group} {heading}") for group, heading in zip(groups, table.columns, strict=True)]]
    rows.append([":--", *[":-:"] * (width - 1)])
    for panel in table.panels:
        rows += [[f"*{_text(panel.title)}*", *[""] * (width - 1)]] * bool(panel.title)
        rows += [list(map(_cell, row.cells)) for row in panel.rows]
    blocks = [f"**{_text(table.title)}**", "\n".join(f"| {' | '.join(cells)} |" for cells in rows)]
    blocks += [f"*Notes:* {_text(' '.join(table.notes))}"] * bool(table.notes)
    return "\n\n".join(blocks) + "\n"


def _cell(cell: Cell) -> str:
    return _text(cell.with_mark())


def _text(text: str) -> str:
    text = _SPECIAL.sub(r"\\\g<0>", formats.one_line(text))
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return text.replace("[", r"\[").replace("]", r"\]") if _LINK.search(text) else text
