"""Reads the names of coefficients, such as `C(region)[T.2]:age`, so that a table can ask for them in any spelling."""

import re
from functools import lru_cache
from typing import NamedTuple

_TOKEN = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'|.""", re.DOTALL)
_LEVEL = re.compile(r"\[(?:T\.)?(.*?)\](?=:|\Z)", re.DOTALL)
_CATEGORY = re.compile(r"C\((.*?)(?:,\s*base\s*=.*)?\)", re.DOTALL)


class NamedFactor(NamedTuple):
    variable: str  # without C() and backticks
    level: str | None
    is_category: bool

    @property
    def key(self) -> str:
        return "".join(self.variable.split())


@lru_cache(1 << 14)
def factors_of(name: str) -> tuple[NamedFactor, ...]:
    found, text, depth, position = [], "", 0, 0
    level = None
    while token := _TOKEN.match(name, position):
        position = token.end()
        if depth == 0 and (bracket := _LEVEL.match(name, token.start())):
            level, position = bracket[1], bracket.end()
        elif depth == 0 and token[0] == ":":
            found.append(_factor(text, level))
            text, level = "", None
        else:
            text += token[0]
            depth += (token[0] == "(") - (token[0] == ")")
    return (*found, _factor(text, level))


def term_key(name: str) -> tuple[str, ...]:
    """Equal for all the levels of a term, whatever the spaces and the order of its factors, and with or without C()."""
    return tuple(sorted(factor.key for factor in factors_of(name)))


def has_level(name: str) -> bool:
    return any(factor.level is not None for factor in factors_of(name))


def covers(wanted: str, name: str) -> bool:
    """Whether `wanted` is this coefficient, or the term that it belongs to."""
    found = {factor.key: factor for factor in factors_of(name)}
    return term_key(wanted) == term_key(name) and all(
        factor.level in (None, found[factor.key].level) and factor.is_category <= found[factor.key].is_category
        for factor in factors_of(wanted)
    )


def _factor(text: str, level: str | None) -> NamedFactor:
    category = _CATEGORY.fullmatch(text.strip())
    variable = (category[1] if category else text).replace("`", "").strip()
    return NamedFactor(variable, level, bool(category) or level is not None)
