"""The number or date that a label spells, so that 3 finds "03", and a datetime finds "31jan1990"."""

import re
from collections.abc import Collection
from typing import Any

from simeq.data.categories.levels import level_name
from simeq.data.time.periods import canonical

_WHOLE = re.compile(r"[-+]?\d{1,40}", re.ASCII)
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.ASCII)
_TRUTH = {"true": 1, "false": 0}


def number_in(label: str, decimal: str = ".") -> float | None:
    text = label.strip().lower().replace(decimal, ".")
    return int(text) if _WHOLE.fullmatch(text) else float(text) if _NUMBER.fullmatch(text) else _TRUTH.get(text)


def meaning(label: str, decimal: str = ".", date_order: str | None = None) -> float | str:
    """Equal for all spellings of one number or date."""
    number = number_in(label, decimal)
    return canonical(label, date_order) or label.strip() if number is None else number


def find_level(literal: Any, names: Collection[str]) -> str | None:
    """The level that a literal names: the one that is spelt so, or else the only one that means the same."""
    name = level_name(literal)
    if name in names:
        return name
    found = [other for other in names if meaning(name) in (meaning(other, ".", "dmy"), meaning(other, ",", "mdy"))]
    return found[0] if len(found) == 1 else None
