"""Which absorbed effects lie within clusters. Those cost no degree of freedom."""

from collections.abc import Sequence

import numpy as np

from simeq.shared.arrays import Indices

Owners = Sequence[Indices | None]  # by effect: each level's cluster, or −1; None once a level is found in two


class Nesting:
    def __init__(self) -> None:
        self.owners: list[Indices | None] = []

    def add(self, clusters: Indices, effects: Sequence[Indices]) -> None:
        for effect, levels in enumerate(effects):
            self._note(effect, levels, clusters)

    def add_owners(self, others: Owners) -> None:
        for effect, owners in enumerate(others):
            levels = np.zeros(0, dtype=np.int64) if owners is None else np.flatnonzero(owners >= 0)
            self._note(effect, levels, levels if owners is None else owners[levels])
            if owners is None:
                self.owners[effect] = None

    def _note(self, effect: int, levels: Indices, clusters: Indices) -> None:
        if effect == len(self.owners):
            self.owners.append(np.zeros(0, dtype=np.int64))
        if (owners := self.owners[effect]) is None:
            return
        if (size := int(levels.max(initial=-1)) + 1) > len(owners):
            owners = np.r_[owners, np.full(max(size - len(owners), len(owners) // 2), -1)]
        new = owners[levels] < 0
        owners[levels[new]] = clusters[new]
        self.owners[effect] = owners if (owners[levels] == clusters).all() else None


def free_levels(ways: Sequence[Owners]) -> int:
    levels = [max(0 if o is None else int(np.count_nonzero(o >= 0)) for o in each) for each in zip(*ways, strict=True)]
    # An effect that is not nested still has a constant to pay for, which the nested ones had shared with it.
    return sum(levels) - (0 if all(levels) else sum(count > 0 for count in levels))
