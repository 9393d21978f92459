"""The keys of a study, and what each may hold."""

import json
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from simeq.catalogue import covariances
from simeq.errors import SimeqError, listed, suggestion
from simeq.shared import limits

Keys = TypeVar("Keys", bound="Section")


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
        for key in given:
            if key not in cls.model_fields:
                hint = suggestion(str(key), cls.model_fields) or f" The keys here are: {listed(cls.model_fields, 30)}."
                raise ValueError(f'there is no key "{key}".{hint}')
        return {key: value for key, value in given.items() if value is not None}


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
    header: Annotated[int, Field(ge=1)] | None = None


class AlternativeKeys(Section):
    direct: dict[str, float] = {}
    correlation: dict[str, Annotated[float, Field(gt=-1, lt=1)]] = {}


class ModelKeys(Section):
    dataset: str | None = None
    equation: str | None = None
    equations: dict[str, str] = {}
    endogenous: Texts = []
    exogenous: Texts = []
    instruments: Texts = []
    instrument_sets: Literal["shared"] | None = None
    identities: Texts = []
    estimators: Texts | None = None
    covariance: str = covariances.DEFAULT
    small_sample: bool = False
    level: Level | None = None
    where: str | None = None
    weights: str | None = None
    frequency_weights: str | None = None
    absorb: Texts = []
    restrictions: Texts = []
    hypotheses: Texts = []
    normalization: Literal["first", "variance"] | list[list[float]] = "first"
    exogeneity: Texts | None = None
    blocks: dict[str, Texts] = {}
    autoregression: Literal["full", "diagonal"] = "full"
    lagged_endogenous: Texts = []
    power: dict[str, AlternativeKeys] = {}
    grid: dict[str, list[Any] | dict[str, Any]] = {}
    common_sample: bool = True

    @model_validator(mode="before")
    @classmethod
    def _common_sample_in_grid(cls, given: Any) -> Any:
        """It is said of a grid, so it may stand among the grid's keys as well as beside them."""
        grid = given.get("grid") if isinstance(given, dict) else None
        if not isinstance(grid, dict) or not isinstance(grid.get("common_sample"), str | bool):
            return given
        rest = {key: value for key, value in grid.items() if key != "common_sample"}
        return {"common_sample": grid["common_sample"]} | given | {"grid": rest}


class StudyKeys(Section):
    name: str | None = None
    title: str | None = None
    level: Level = 0.95
    seed: Annotated[int, Field(ge=0)] = 1
    templates: str | None = None
    datasets: Annotated[dict[str, DatasetKeys], Field(min_length=1)]
    models: Annotated[dict[str, ModelKeys], Field(min_length=1, max_length=limits.MODELS)]


_EXPECTED = {
    "normalization": "must be first, variance, or a matrix written as a list of rows of numbers",
    "frequency": "must be day, weekday, week, month, quarter, year, or a positive number",
    "grid": "must give each key a list of alternatives, or a mapping from labels to alternatives",
    "level": "must be a number between 0 and 1, such as 0.95",
}
_BY_TYPE = {
    "string_type": 'must be text (put it in "quotes" if it starts with [ or {, or holds ": ")',
    "dict_type": "must be a mapping, with a `name: value` on each line",
    "model_type": "must be a mapping, with a `key: value` on each line",
    "too_short": "must not be empty",
    "too_long": f"has more entries than the limit of {limits.MODELS:,}",
}


def json_schema() -> str:
    return json.dumps(StudyKeys.model_json_schema(), indent=2)


def validate(section: type[Keys], given: Any) -> Keys:
    try:
        return section.model_validate(given)
    except ValidationError as error:
        raise SimeqError("\n".join(list(dict.fromkeys(map(_explain, error.errors())))[:5])) from None


def _explain(error: Any) -> str:
    path = [str(part) for part in error["loc"] if not isinstance(part, int)]
    place = ""
    if len(path) >= 2 and path[0] in ("models", "datasets"):
        place, path = f'{path[0][:-1]} "{path[1]}": ', path[2:]
    if error["type"] == "value_error":
        return f"{place}{''.join(f'{part}: ' for part in path)}{error['ctx']['error']}"
    if error["type"] == "missing":
        return f'{place}the key "{path[-1]}" is missing. Add it.'
    if path and path[0] in _EXPECTED:
        return f'{place}"{path[0]}" {_EXPECTED[path[0]]}.'
    subject = f'"{".".join(path)}"' if path else "it"
    demand = _BY_TYPE.get(error["type"], error["msg"].replace("Input should", "must"))
    found = f', but it is "{error["input"]}"' if isinstance(error["input"], str | int | float) else ""
    return f"{place}{subject} {demand}{found}."
