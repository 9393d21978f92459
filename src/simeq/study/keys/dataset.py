"""The keys of a dataset."""

# ruff: noqa: RUF012  (pydantic copies the defaults)

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from simeq.study.keys.section import Character, Section, Texts

_RANGE = re.compile(r"(?i)(?:from)? *(\d*) *(?:[-–—:,]|\.\.\.?|to|$) *(?:(\d+)|end|last)?")
_ENDS = {"from": 0, "first": 0, "start": 0, "to": 1, "last": 1, "end": 1}


def _as_range(value: Any) -> str:
    """In one spelling: 5-120, 5- or -120."""
    if isinstance(value, dict) and value.keys() <= _ENDS.keys():
        ends = {_ENDS[key]: row for key, row in value.items()}
        value = [ends.get(0), ends.get(1)] if len(ends) == len(value) else value
    if isinstance(value, list | tuple) and len(value) == 2:
        value = "-".join("" if row is None else str(row) for row in value)
    found = _RANGE.fullmatch(text := str(value).strip())
    if not found or not any(found.groups()) or text.isdigit():
        raise ValueError("write the table's first and last row, as in 5-120. With 5- it runs to the end.")
    first, last = (int(row) if row else None for row in found.groups())
    if 0 in (first, last) or (first and last and first > last):
        raise ValueError("rows are counted from 1, and the first must not lie below the last.")
    return f"{first or ''}-{last or ''}"


Rows = Annotated[
    str, BeforeValidator(_as_range, json_schema_input_type=str | int | list[int | None] | dict[str, int | None])
]


class TableKeys(Section):
    """The keys that a DataFrame shares with a dataset of files."""

    time: str | None = None
    panel: str | None = None
    frequency: Literal["day", "weekday", "week", "month", "quarter", "year"] | Annotated[float, Field(gt=0)] | None = (
        None
    )
    na: Texts = []
    text: Texts = []
    numbers: Texts = []
    decimal: Literal[".", ","] | None = None
    thousands: Character | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    derive: dict[str, str] = {}
    pool: Texts = []


class DatasetKeys(TableKeys):
    path: Annotated[Texts, Field(min_length=1)]
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    rows: Rows | None = None
    header: Annotated[int, Field(ge=1)] | None = None
