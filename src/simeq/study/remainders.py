"""Finds the derived columns that are defined so as to close an identity, as `other: gdp - C - I` is."""

from collections import defaultdict
from collections.abc import Iterable

from simeq.shared.tree import Node
from simeq.study.spec import IdentitySpec, Term

_Sum = dict[str, float]  # weights by the text of what cannot be taken apart; "" for the constant


def remainders(identity: IdentitySpec) -> list[Term]:
    """The terms with a derived column that is made from all the others, and by whose definition the identity holds."""
    trees = [(term, term.factors[0].tree) for term, _ in identity.weights if len(term.factors) == 1]
    leaves = {leaf for term, _ in identity.weights for factor in term.factors for leaf in factor.tree.leaves}
    return [
        term
        for term, tree in trees
        for node in tree.walk(into_derived=False)
        if node.kind == "derived" and node.leaves >= leaves and _holds(identity, None) and not _holds(identity, node)
    ]


def _holds(identity: IdentitySpec, opaque: Node | None) -> bool:
    """Whether the identity is true of any data, when every derived column but `opaque` is written out."""

    def of_term(term: Term) -> _Sum:
        if len(term.factors) > 1:
            return {term.canonical.name: 1.0}
        return _linear(term.factors[0].tree, opaque) if term.factors else {"": 1.0}

    total = _combined((weight, of_term(term)) for term, weight in identity.weights)
    return all(abs(weight) < 1e-9 for weight in total.values())


def _linear(node: Node, opaque: Node | None) -> _Sum:
    node = _written_out(node, opaque)
    if node.kind == "number":
        return {"": float(node.value)}
    if node.kind != "call":
        return {node.text: 1.0}
    if node.value in ("log", "log2", "log10"):
        return _logarithm(str(node.value), node.arguments[0], opaque)
    parts = [_linear(argument, opaque) for argument in node.arguments]
    if node.value in ("+", "-"):
        return _combined([(1, parts[0]), (1 if node.value == "+" else -1, parts[1])])
    if node.value == "*" and set(parts[0]) == {""}:
        return _combined([(parts[0][""], parts[1])])
    if node.value in ("*", "/") and set(parts[1]) == {""} and parts[1][""]:
        return _combined([(parts[1][""] if node.value == "*" else 1 / parts[1][""], parts[0])])
    return {f"{node.value}{[sorted(part.items()) for part in parts]}": 1.0}


def _logarithm(name: str, node: Node, opaque: Node | None) -> _Sum:
    node = _written_out(node, opaque)
    if node.kind == "call" and node.value in ("*", "/"):
        first, second = (_logarithm(name, argument, opaque) for argument in node.arguments)
        return _combined([(1, first), (1 if node.value == "*" else -1, second)])
    if node.kind == "call" and node.value == "**" and node.arguments[1].kind == "number":
        return _combined([(float(node.arguments[1].value), _logarithm(name, node.arguments[0], opaque))])
    if node.kind == "call" and node.value == "exp" and name == "log":
        return _linear(node.arguments[0], opaque)
    return {f"{name}{sorted(_linear(node, opaque).items())}": 1.0}


def _written_out(node: Node, opaque: Node | None) -> Node:
    while node.kind == "derived" and node != opaque:
        node = node.arguments[0]
    return node


def _combined(parts: Iterable[tuple[float, _Sum]]) -> _Sum:
    total: _Sum = defaultdict(float)
    for weight, part in parts:
        for name, value in part.items():
            total[name] += weight * value
    return dict(total)
