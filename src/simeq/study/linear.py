"""Linear statements: identities among terms, and restrictions and hypotheses on coefficients."""

import re
from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise
from math import isfinite

from simeq.errors import SimeqError, suggestion
from simeq.shared.settings import Linear
from simeq.study.scanning import outermost, quote, split, unquoted

NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_ENDS_IN_EXPONENT = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)[eE]$")
CONSTANT = ""  # the key of a sum's constant
Sum = dict[str, float]


def sides(text: str) -> list[Sum]:
    """The sides of `a = b`, or of `a = b = c`, as weights by name."""
    parts = split(re.sub(r"(?<![=!<>])==(?![^()]*\))", "=", text), "=")
    if len(parts) < 2 or not all(parts) or any(mark in "<>!" for _, mark in outermost(text)):
        raise SimeqError(f"{quote(text)} is not an equality. Write it like a + 2 * b = 1.")
    return [_sum(part, text) for part in parts]


def difference(left: Sum, right: Sum) -> Sum:
    weights = {name: left.get(name, 0.0) - right.get(name, 0.0) for name in left | right}
    return {name: weight for name, weight in weights.items() if weight}


def statements(text: str, equations: Collection[str]) -> list[Linear]:
    """Restrictions on coefficients. A term stands alone only where there is one equation; else `equation[term]`."""
    found = []
    parsed = sides(text)
    for left, right in pairwise(parsed):
        weights = difference(left, right)
        constant = -weights.pop(CONSTANT, 0.0)
        if not weights:
            raise SimeqError(f"{quote(text)} says nothing about any coefficient.")
        found.append(Linear(text, tuple((*label(n, equations), w) for n, w in weights.items()), constant + 0.0))
    return found


def label(name: str, equations: Collection[str]) -> tuple[str, str]:
    for equation in sorted(equations, key=len, reverse=True):
        for prefix in (f"{equation}[", f"`{equation}`["):
            if name.startswith(prefix) and name.endswith("]"):
                return equation, unquoted(name[len(prefix) : -1])
    if len(equations) == 1:
        return next(iter(equations)), unquoted(name)
    hint = suggestion(name.partition("[")[0], equations) if "[" in name else ""
    raise SimeqError(
        f"{quote(name)} does not name an equation of the system. Write a coefficient as equation[term].{hint}"
    )


def is_exponent_sign(text: str, position: int) -> bool:
    """As in 1e-3."""
    return text[position] in "+-" and bool(_ENDS_IN_EXPONENT.search(text[max(position - 40, 0) : position]))


def _sum(text: str, whole: str) -> Sum:
    cuts = [
        (position, mark)
        for position, mark in outermost(text)
        if mark in "+-" and not is_exponent_sign(text, position) and not text[:position].rstrip().endswith(("*", "/"))
    ]
    total: Sum = defaultdict(float)
    sign, start = 1, 0
    for position, mark in [*cuts, (len(text), "")]:
        piece = text[start:position].strip()
        if piece:
            for name, weight in _product(piece, whole).items():
                total[name] += sign * weight
            sign = 1
        elif not mark:
            raise SimeqError(f"{quote(whole)} has a sign or an operator with nothing after it.")
        sign, start = -sign if mark == "-" else sign, position + 1
    if not all(map(isfinite, total.values())):
        raise SimeqError(f"{quote(whole)} has a number that is too large.")
    return dict(total)


def _product(text: str, whole: str) -> Sum:
    cuts = [(position, mark) for position, mark in outermost(text) if mark in "*/"]
    if not cuts:
        return _atom(text, whole)
    result, operator, start = {CONSTANT: 1.0}, "*", 0
    for position, mark in [*cuts, (len(text), "")]:
        operand = _sum(text[start:position].strip(), whole)
        if operator == "*" and set(result) == {CONSTANT}:
            result, operand = operand, result
        if set(operand) != {CONSTANT} or (operator == "/" and not operand[CONSTANT]):
            raise SimeqError(f"{quote(whole)} is not linear: only a number may multiply or divide a term.")
        number = operand[CONSTANT]
        result = {name: weight * number if operator == "*" else weight / number for name, weight in result.items()}
        operator, start = mark, position + 1
    return result


def _atom(text: str, whole: str) -> Sum:
    if NUMBER.fullmatch(text):
        return {CONSTANT: float(text)}
    if [mark for _, mark in outermost(text)] == ["(", ")"] and text[0] == "(" and text[-1] == ")":
        return _sum(text[1:-1].strip(), whole)
    return {text: 1.0}
