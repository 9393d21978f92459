"""Reads a study file into dicts, lists and strings.

Every scalar stays text until the schema says what it is, so a column may be called `no`, `on`, `1e3` or `2020`.
"""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from simeq.errors import SimeqError
from simeq.shared import limits

_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limits.STUDY_BYTES + 1)
    except OSError as error:
        raise SimeqError(f"the study file cannot be read: {error.strerror}. Check its path.") from None
    if len(content) > limits.STUDY_BYTES:
        raise SimeqError(f"the study file is larger than the limit of {limits.STUDY_BYTES:,} bytes.")
    return content


def parse(content: bytes) -> dict[str, Any]:
    text = _decode(content).replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        written = "".join(text.splitlines()[line : line + 1])
        hint = "Indent with spaces, not tabs." if "\t" in written else (
            'Check the indentation, and put a value in "quotes" if it starts with ` [ or {, or holds ": ".'
        )  # fmt: skip
        raise SimeqError(
            f"line {line + 1} is not valid YAML ({error.problem}): {written.strip()[:200]}\n{hint}"
        ) from None
    except yaml.YAMLError as error:
        raise SimeqError(f"this is not a YAML text file: {error}") from None
    except RecursionError:
        raise SimeqError(f"the study is nested too deep: the limit is {limits.STUDY_DEPTH} levels.") from None
    if not isinstance(root, yaml.MappingNode):
        raise SimeqError("a study is a YAML mapping with `datasets` and `models`. `simeq init DIR` writes an example.")
    return dict(_Builder().build(root, 0))


def _decode(content: bytes) -> str:
    marked = [encoding for mark, encoding in _MARKS if content.startswith(mark)]
    if not marked and b"\0" in content[:2]:
        marked = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    # Western text has its accents one or two at a time. Longer runs, or a mix with UTF-8, would only be garbled.
    is_western = not re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", content)
    for encoding in marked[:1] or ["utf-8-sig", "cp1252" if is_western else "ascii"]:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise SimeqError("the study file is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")


class _Builder:
    def __init__(self) -> None:
        self._count = 0

    def build(self, node: yaml.Node, depth: int) -> Any:
        self._count += 1
        if depth > limits.STUDY_DEPTH or self._count > limits.STUDY_VALUES:
            raise SimeqError(
                f"the study is too large: with aliases expanded, the limit is {limits.STUDY_VALUES:,} values and "
                f"{limits.STUDY_DEPTH} levels."
            )
        if node.tag.startswith(("!", "tag:yaml.org,2002:python")):
            raise SimeqError(f"line {node.start_mark.line + 1}: the YAML tag {node.tag} is not allowed. Remove it.")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth)
        if isinstance(node, yaml.SequenceNode):
            items = [self.build(item, depth + 1) for item in node.value]
            return _rejoined(items) if node.flow_style else items
        return node.value

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                raise SimeqError(f'line {line}: a key must be text. Put a value that starts with {{ in "quotes".')
            key, value = key_node.value, self.build(value_node, depth + 1)
            last = next(reversed(own), "")
            if node.flow_style and value == "" and _is_open(own.get(last)):  # YAML cuts {a: L(x, 2)} at its comma
                own[last] += f", {key}"
                continue
            if key in lines:
                raise SimeqError(f'the key "{key}" is given twice, on lines {lines[key]} and {line}. Remove one.')
            lines[key] = line
            parents = value if isinstance(value, list) else [value]
            if key == "<<" and all(isinstance(parent, dict) for parent in parents):
                for parent in parents:
                    inherited = parent | inherited
            else:
                is_plain = isinstance(value_node, yaml.ScalarNode) and not value_node.style
                own[key] = None if is_plain and value in ("", "~", "null") else value
        return inherited | own


def _is_open(value: Any) -> bool:
    return isinstance(value, str) and value.count("(") > value.count(")")


def _rejoined(items: list[Any]) -> list[Any]:
    """YAML cuts `[L(x, 2), z]` at every comma."""
    joined: list[Any] = []
    for item in items:
        last = joined[-1] if joined else None
        if _is_open(last) and isinstance(item, str):
            joined[-1] = f"{last}, {item}"
        else:
            joined.append(item)
    return joined
