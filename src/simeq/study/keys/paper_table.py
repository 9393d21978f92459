"""The keys of one of a paper's tables."""

# ruff: noqa: RUF012  (pydantic copies the defaults)

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from simeq.study.keys.section import Level, Section, Texts


def _with_labels(value: Any) -> Any:
    """A list is a mapping without labels, though any of its items may bring one."""
    items = value if isinstance(value, list | tuple) else [value]
    pairs = (pair for item in items for pair in (item.items() if isinstance(item, dict) else [(str(item), None)]))
    return {name: "" if label is None else label for name, label in pairs}


def _as_columns(value: Any) -> Any:
    items = value if isinstance(value, list | tuple) else [value]
    return [{"model": item} if isinstance(item, str | int) else item for item in items]


class ColumnKeys(Section):
    model: str
    label: str | None = None
    estimator: str | None = None
    equation: str | None = None


Labelled = Annotated[
    dict[str, str],
    BeforeValidator(_with_labels, json_schema_input_type=str | list[str | dict[str, str]] | dict[str, str | None]),
]
Columns = Annotated[
    list[ColumnKeys],
    Field(min_length=1),
    BeforeValidator(_as_columns, json_schema_input_type=str | list[str | ColumnKeys]),
]
Below = Literal["std_error", "interval", "p_value", "statistic"]


class PaperTableKeys(Section):
    title: str | None = None
    columns: Columns | None = None
    panels: Labelled = {}
    terms: Labelled | None = None
    indicators: dict[str, Annotated[Texts, Field(min_length=1)]] | None = None
    statistics: Labelled | None = None
    below: Below = "std_error"
    digits: Annotated[int, Field(ge=0, le=7)] | None = None
    stars: bool | Annotated[list[Level], Field(max_length=4)] = True
    notes: Texts | None = None
