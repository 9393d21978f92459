"""What all the parts have in common."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from simeq.errors import listed, suggestion


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


Texts = Annotated[list[str], BeforeValidator(_as_list, json_schema_input_type=str | float | list[str | float])]
Level = Annotated[float, Field(gt=0, lt=1)]
Character = Annotated[str, Field(max_length=1)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given:
            if key not in known:
                hint = suggestion(str(key), known) or f" The keys here are: {listed(known, 30)}."
                raise ValueError(f'there is no key "{key}".{hint}')
        return {key: value for key, value in given.items() if value is not None}
