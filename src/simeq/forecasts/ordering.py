"""Gives each variable the relation that determines it, and orders them in blocks that must be solved together."""

from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from simeq.forecasts.relations import Relation
from simeq.moments.algebra import independent, lengths

_PRIORITY = {"set": 4, "equation": 3, "identity": 2, "definition": 1}  # where there are more than are needed


@dataclass(frozen=True)
class Order:
    blocks: list[dict[str, Relation]]  # each needs only those before it
    undetermined: list[str]
    spare: list[Relation]


def ordered(relations: Sequence[Relation], unknowns: Sequence[str]) -> Order:
    repeated = _repeated_identities(relations)
    useful, places = [each for each in relations if each not in repeated], {name: i for i, name in enumerate(unknowns)}
    gains = np.zeros((len(useful), len(unknowns)))
    for row, relation in enumerate(useful):
        for name in relation.left if relation.kind == "set" else relation.unknowns:
            # A variable on the left is preferred: it is the best pivot, and what is left over is what the user forgot.
            gains[row, places[name]] = _PRIORITY[relation.kind] + (name in relation.left) / (len(unknowns) + 1)
    pairs = zip(*linear_sum_assignment(gains, maximize=True), strict=True)
    matched = {unknowns[column]: useful[row] for row, column in pairs if gains[row, column]}
    undetermined = [name for name in unknowns if name not in matched]
    spare = [relation for relation in relations if relation not in matched.values()]
    return Order([] if undetermined else _blocks(matched, unknowns), undetermined, spare)


def _blocks(matched: dict[str, Relation], unknowns: Sequence[str]) -> list[dict[str, Relation]]:
    needs = np.array([[other in matched[name].unknowns for other in unknowns] for name in unknowns])
    labels = connected_components(needs, connection="strong")[1].tolist()
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for label, row in zip(labels, needs, strict=True):
        sorter.add(label, *(labels[other] for other in np.flatnonzero(row) if labels[other] != label))
    return [
        {name: matched[name] for name, own in zip(unknowns, labels, strict=True) if own == label}
        for label in sorter.static_order()
    ]


def _repeated_identities(relations: Sequence[Relation]) -> list[Relation]:
    """Those that say nothing about the unknowns beyond what earlier ones do."""
    identities = [relation for relation in relations if relation.kind == "identity"]
    rows: dict[str, np.ndarray] = {}
    for column, relation in enumerate(identities):
        for tree, weight in zip(relation.trees, relation.weights, strict=True):
            if any(node.kind == "column" and isinstance(node.value, str) and not node.lag for node in tree.walk()):
                rows.setdefault(repr(tree), np.zeros(len(identities)))[column] += weight
    if not rows:
        return identities
    weights = np.array(list(rows.values()))
    sizes = lengths(weights.T)
    kept = independent(weights / np.where(sizes > 0, sizes, 1)[:, None])
    return [relation for relation, keep in zip(identities, kept, strict=True) if not keep]
