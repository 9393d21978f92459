"""What a Python file does and imports, read with patterns: parsing the package would take half a second a run."""

import re
from collections.abc import Iterator

_STRING = (
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"""|'
    r"'''(?:[^'\\]++|\\.|'(?!''))*+'''|"
    r'"(?:[^"\\\n]++|\\.)*+"|'
    r"'(?:[^'\\\n]++|\\.)*+'"
)
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|#[^\n]*+", re.DOTALL)
_IMPORT = re.compile(r"\n *+(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))")


def essence(source: str) -> tuple[str, list[str]]:
    """The code without comments, docstrings or blank lines, with a NUL for each string; and those strings."""
    parts = _STRING_OR_COMMENT.split(source)
    code, strings = ["\n"], []
    is_first, depth, before = True, 0, ""
    for index in range(1, len(parts), 2):
        text, string = parts[index - 1], parts[index]
        before += text
        if string is None:
            continue
        depth += sum(map(before.count, "([{")) - sum(map(before.count, ")]}"))
        head = before.rstrip()
        opens_body = (head.endswith(":") and "\n" in before[len(head) :]) if head else is_first
        is_docstring = opens_body and not depth and parts[index + 1].lstrip(" ")[:1] in ("\n", "")
        code.append(before if is_docstring else before + "\0")
        if not is_docstring:
            strings.append(string)
        is_first, before = False, ""
    lines = "".join([*code, before, parts[-1]]).split("\n")
    return "".join(f"\n{line.rstrip()}" for line in lines if line.strip()), strings


def imported(code: str) -> Iterator[str]:
    """Of an essence, wherever the import stands. A name taken from a module is given too, since it may be one."""
    for module, names, whole in _IMPORT.findall(code):
        yield module or whole
        yield from (f"{module}.{name}" for name in re.findall(r"\w+", names))
