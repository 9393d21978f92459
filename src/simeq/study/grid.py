"""Expands a model's `grid` into specifications."""

import re
from collections.abc import Iterator
from itertools import product
from math import prod
from typing import Any

from simeq.errors import SimeqError, located, suggestion
from simeq.shared import limits
from simeq.study.keys.model import ModelKeys
from simeq.study.scanning import natural_order
from simeq.study.schema import validate

_WITH_PLACEHOLDERS = ("equation", "equations", "endogenous", "exogenous", "instruments")


def size(keys: ModelKeys) -> int:
    return prod(len(alternatives) for alternatives in keys.grid.values())


def expand(name: str, keys: ModelKeys) -> Iterator[tuple[str, dict[str, str], ModelKeys]]:
    """Each specification's name, choices and keys."""
    if size(keys) > limits.GRID_SPECIFICATIONS:
        raise SimeqError(
            f"the grid has {size(keys):,} specifications, and the limit is {limits.GRID_SPECIFICATIONS:,}. "
            "Take out some alternatives."
        )
    base = keys.model_dump(exclude={"grid"}, exclude_unset=True, by_alias=True)
    formulas = repr(
        [base.get(key) for key in _WITH_PLACEHOLDERS] + [keys.grid.get("equation"), keys.grid.get("equations")]
    )
    placeholders = {key for key in keys.grid if f"{{{key}}}" in formulas}
    for key, alternatives in keys.grid.items():
        if key not in placeholders and (key not in ModelKeys.model_fields or key == "grid"):
            hint = suggestion(key, [*re.findall(r"\{(\w+)\}", formulas), *ModelKeys.model_fields])
            raise SimeqError(f'grid: "{key}" is neither a model key nor a {{placeholder}} in the formula.{hint}')
        if not alternatives:
            raise SimeqError(f'grid: "{key}" has no alternatives. Add one, or remove the key.')
    for combination in product(*map(_labelled, keys.grid.values())):
        chosen = dict(zip(keys.grid, combination, strict=True))
        specification = ".".join([name, *(label for label, _ in combination)])
        with located(f'specification "{specification}"'):
            given = base | {key: value for key, (_, value) in chosen.items() if key not in placeholders}
            texts = {key: _as_text(key, value) for key, (_, value) in chosen.items() if key in placeholders}
            given |= {key: _filled(given[key], texts) for key in _WITH_PLACEHOLDERS if key in given}
            filled = validate(ModelKeys, given)
        yield specification, {key: label for key, (label, _) in chosen.items()}, filled


def _labelled(alternatives: list[Any] | dict[str, Any]) -> list[tuple[str, Any]]:
    if isinstance(alternatives, dict):
        return sorted(alternatives.items(), key=lambda item: natural_order(item[0]))
    return [
        (str(position), None if value in ("null", "~") else value) for position, value in enumerate(alternatives, 1)
    ]


def _as_text(key: str, value: Any) -> str:
    parts = value if isinstance(value, list) else [value or ""]
    if not all(isinstance(part, str) for part in parts):
        raise SimeqError(f'grid: an alternative for "{key}" must be text, or a list of terms.')
    return " + ".join(parts).strip()


def _filled(value: Any, texts: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _filled(item, texts) for key, item in value.items()}
    if isinstance(value, list):
        return [filled for item in value if (filled := _filled(item, texts))]
    if not isinstance(value, str):
        return value
    for key, text in texts.items():
        if text:
            value = value.replace(f"{{{key}}}", text)
        else:  # an empty alternative takes one of its plus signs with it
            placeholder = re.escape(f"{{{key}}}")
            value = re.sub(rf"\s*\+\s*{placeholder}|{placeholder}\s*\+\s*|{placeholder}", "", value)
        if len(value) > limits.FORMULA_CHARACTERS:
            raise SimeqError(f"a formula has more characters than the limit of {limits.FORMULA_CHARACTERS:,}.")
    return f"{value} 1" if value.rstrip().endswith("~") else value
