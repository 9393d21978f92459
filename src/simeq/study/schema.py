"""A whole study's keys, and the messages for those that are wrong."""

# ruff: noqa: RUF012  (pydantic copies the defaults)

import json
from typing import Annotated, Any, TypeVar

from pydantic import Field, ValidationError

from simeq.errors import SimeqError
from simeq.shared import limits
from simeq.study.keys.dataset import DatasetKeys
from simeq.study.keys.model import ModelKeys
from simeq.study.keys.paper_table import PaperTableKeys
from simeq.study.keys.section import Level, Section

Keys = TypeVar("Keys", bound="Section")


class StudyKeys(Section):
    name: str | None = None
    title: str | None = None
    level: Level = 0.95
    seed: Annotated[int, Field(ge=0)] = 1
    templates: str | None = None
    datasets: Annotated[dict[str, DatasetKeys], Field(min_length=1)]
    models: Annotated[dict[str, ModelKeys], Field(min_length=1, max_length=limits.MODELS)]
    tables: dict[str, PaperTableKeys] = {}


_EXPECTED = {
    "normalization": "must be first, variance, or a matrix written as a list of rows of numbers",
    "frequency": "must be day, weekday, week, month, quarter, year, or a positive number",
    "grid": "must give each key a list of alternatives, or a mapping from labels to alternatives",
    "stars": "must be true, false, or up to four levels, such as [0.05, 0.01]",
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
    if len(path) >= 2 and path[0] in ("models", "datasets", "tables"):
        place, path = f'{path[0][:-1]} "{path[1]}": ', path[2:]
    if error["type"] == "value_error":
        return f"{place}{''.join(f'{part}: ' for part in path)}{error['ctx']['error']}"
    if error["type"] == "missing":
        return f'{place}{"".join(f"{part}: " for part in path[:-1])}the key "{path[-1]}" is missing. Add it.'
    if path and path[0] in _EXPECTED:
        return f'{place}"{path[0]}" {_EXPECTED[path[0]]}.'
    subject = f'"{".".join(path)}"' if path else "it"
    demand = _BY_TYPE.get(error["type"], error["msg"].replace("Input should", "must"))
    found = f', but it is "{error["input"]}"' if isinstance(error["input"], str | int | float) else ""
    return f"{place}{subject} {demand}{found}."
