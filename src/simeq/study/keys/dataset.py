"""The keys of a dataset."""

# ruff: noqa: RUF012  (pydantic copies the defaults)

from typing import Annotated, Literal

from pydantic import Field

from simeq.study.keys.section import Character, Section, Texts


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
    rows: str | None = None
    header: Annotated[int, Field(ge=1)] | None = None
