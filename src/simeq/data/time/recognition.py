"""Tells the cells of a time column that name no time, such as "Total", from those that do."""

import re
from collections.abc import Callable, Iterable

from simeq.data.time.periods import canonical

_NUMBER = re.compile(r"[-+−]?\d[\d.,' ]*(?:[eE][-+]?\d+)?")
_DIGITS = re.compile(r"\d+")
_LETTERS = re.compile(r"[^\W\d]+")


def is_date(text: str) -> bool:
    """Or a period."""
    return bool(canonical(text, "dmy") or canonical(text, "mdy"))


def is_time(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) or is_date(text)


def _shape(text: str) -> str:
    return _LETTERS.sub("a", _DIGITS.sub("0", text))


def stray_test(usual: Iterable[str]) -> Callable[[str], bool] | None:
    """A test for cells that are no time, in a column that starts with `usual`; None if most of those have no digit.

    Times in a spelling that cannot be read, such as FY1990 or Jan-90, are known by their shape.
    """
    cells = [cell.strip() for cell in usual]
    numbered = [cell for cell in cells if _DIGITS.search(cell)]
    if 2 * len(numbered) <= len(cells):
        return None
    shapes = [_shape(cell) for cell in numbered]
    common = {shape for shape in set(shapes) if 4 * shapes.count(shape) > len(shapes)}
    is_readable = 2 * sum(map(is_time, numbered)) > len(numbered)

    def is_stray(cell: str) -> bool:
        cell = cell.strip()
        if not _DIGITS.search(cell):
            return True
        return is_readable and _shape(cell) not in common and not is_time(cell) and not _is_marked(cell)

    return is_stray


def _is_marked(cell: str) -> bool:
    """A time with a flag or a footnote, as in 2020p or 2020 (1). Its row is an observation."""
    bare = re.sub(r"\s*(?:\*+|[¹²³⁴†]|\d\)|[(\[]\w{1,4}[)\]]|(?<=[\d ])[a-zA-Z])$", "", cell)
    return is_time(bare)
