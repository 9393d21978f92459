"""Reads a model's `combinations`: arithmetic on its coefficients."""

import re
from collections.abc import Mapping

from simeq.errors import SimeqError, located
from simeq.shared.settings import Combination, spelling
from simeq.study import linear
from simeq.study.expressions import FUNCTIONS, Scope
from simeq.study.scanning import natural_order, outermost, quote
from simeq.study.spec import Roles

_SMOOTH = ("log", "ln", "log2", "log10", "log1p", "exp", "expm1", "sqrt", "sin", "cos", "tan", "tanh", "asinh")
_CALL = re.compile(r"(\w*)\s*\((.*)\)", re.DOTALL)


def combinations(given: Mapping[str, str], roles: Roles) -> tuple[Combination, ...]:
    found = []
    for name in sorted(given, key=natural_order):
        with located(f'combination "{name}"'):
            if not name.strip() or not name.isprintable() or any(name == term.name for term in roles.terms):
                raise SimeqError("it needs a name of one line that no term has.")
            found.append(_combination(name, given[name], roles))
    return tuple(found)


def _combination(name: str, text: str, roles: Roles) -> Combination:
    equations = [equation.name for equation in roles.equations]
    bare = {spelling(term.name) for term in roles.equations[0].regressors} if len(equations) == 1 else set()
    labels: dict[tuple[str, str], str] = {}

    def operand(piece: str) -> str:
        """A term comes before a function: where log(x) is a regressor, it means that one's coefficient."""
        if not piece or linear.NUMBER.fullmatch(piece):
            return piece
        call = _CALL.fullmatch(piece)
        is_call = call and [mark for _, mark in outermost(piece)] == ["(", ")"] and spelling(piece) not in bare
        if call and is_call and call[1] in ("", *_SMOOTH):
            return f"{call[1]}({marked(call[2])})"
        if call and is_call and call[1] in FUNCTIONS:
            raise SimeqError(
                f"{quote(piece)} is no term, and the delta method needs a smooth function: {', '.join(_SMOOTH)}."
            )
        return labels.setdefault(linear.label(piece, equations), f"b{len(labels)}")

    def marked(part: str) -> str:
        cuts = [at for at, mark in outermost(part) if mark in "+-*/^" and not linear.is_exponent_sign(part, at)]
        edges = zip([-1, *cuts], [*cuts, len(part)], strict=True)
        return "".join(operand(part[before + 1 : after].strip()) + part[after : after + 1] for before, after in edges)

    if any(mark in "=<>" for _, mark in outermost(text)):
        raise SimeqError(f"{quote(text)} is a statement. Write its value alone, or list it under `hypotheses`.")
    source = marked(text).replace("^", "**")
    if not labels:
        raise SimeqError(f"{quote(text)} names no coefficient.")
    try:
        tree = Scope(list(labels.values()), {}, has_time=False).expression(source)
    except SimeqError:
        raise SimeqError(f"{quote(text)} cannot be read. Write it like x / (1 - L(y)).") from None
    return Combination(name, text, {key: label for label, key in labels.items()}, tree)
