"""Scanning formulas and statements for what lies outside their quotes and brackets."""

import re
from collections.abc import Iterator

from simeq.errors import SimeqError
from simeq.shared import limits

QUOTED = r"""`[^`]*`|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_MARK = re.compile(rf"{QUOTED}|[^\w\s]", re.DOTALL)
_NUMBER_BEFORE_WORD = r"(?<![\w.])\.?\d[\d_.]*(?:[eE][-+]?\d+)?j?(?=and|or|not|in|is|if|else|for)"
_ESCAPE = re.compile(r"""(\\[\\'"abfnrtvxNuU\n]|\\[0-3]|\\[4-7](?![0-7]{2}))|\\""")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


def outermost(text: str) -> Iterator[tuple[int, str]]:
    """The symbols, with their positions, that no quote or bracket encloses; and the outermost brackets."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise SimeqError(f"it has {len(text):,} characters, and the limit is {limits.FORMULA_CHARACTERS:,}.")
    expected: list[str] = []
    for match in _MARK.finditer(text):
        mark = match.group()
        if mark in ("`", '"', "'"):
            raise SimeqError(f"the quote {mark} in {quote(text)} is never closed.")
        if mark in (")", "]", "}") and (not expected or expected.pop() != mark):
            raise SimeqError(f'the "{mark}" in {quote(text)} closes nothing. Check the brackets.')
        if not expected and len(mark) == 1:
            yield match.start(), mark
        if mark in _CLOSERS:
            expected.append(_CLOSERS[mark])
            if len(expected) > limits.NESTING:
                raise SimeqError(f"brackets are nested too deep: the limit is {limits.NESTING}.")
    if expected:
        raise SimeqError(f'{quote(text)} lacks a closing "{expected[-1]}".')


def for_python(text: str) -> str:
    """The same expression without what Python's parser warns of: unknown escapes, and `1or`.

    To silence those warnings would mean changing the filters, which all the process's threads share.
    """

    def mended(match: re.Match[str]) -> str:
        part = match.group()
        if part[0] in "\"'":
            return _ESCAPE.sub(lambda escape: escape[1] or "\\\\", part)
        return part if part[0] == "`" else f"{part} "

    return re.sub(f"{QUOTED}|{_NUMBER_BEFORE_WORD}", mended, text)


def split(text: str, separator: str) -> list[str]:
    cuts = [position for position, mark in outermost(text) if mark == separator]
    return [text[start + 1 : stop].strip() for start, stop in zip([-1, *cuts], [*cuts, len(text)], strict=True)]


def quote(text: str) -> str:
    text = text.strip()
    return f'"{text}"' if len(text) <= 200 else f'"{text[:200]}…"'


def unquoted(name: str) -> str:
    name = name.strip()
    return name[1:-1] if re.fullmatch("`[^`]*`", name) else name


def natural_order(name: str) -> tuple[list[tuple[str, int]], str]:
    """A sort key that puts `m2` before `m10`."""
    return [(word, int(digits or -1)) for word, digits in re.findall(r"([^0-9]*)([0-9]{0,18})", name.casefold())], name
