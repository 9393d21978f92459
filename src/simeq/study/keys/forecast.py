"""The keys of a forecast."""

# ruff: noqa: RUF012  (pydantic copies the defaults)

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from simeq.study.keys.section import Section

_MOST_DRAWS = 100_000


def _path(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    try:
        return validate(given)
    except ValidationError:
        raise ValueError("give an expression, a number, or one for each period, as in {1942: 12}.") from None


Label = Annotated[str, BeforeValidator(lambda given: given, json_schema_input_type=str | float)]  # or a number
Path = Annotated[
    str | Annotated[dict[str, str], Field(min_length=1)],
    WrapValidator(_path, json_schema_input_type=str | float | dict[str, str | float]),
]


class ForecastKeys(Section):
    from_: Label = Field(alias="from")
    to: Label
    static: bool = False
    set: dict[str, Path] = {}
    add: dict[str, Path] = {}
    baseline: str | None = None
    draws: Annotated[int, Field(ge=0, le=_MOST_DRAWS)] = 2000
    unit: Label | None = None
