"""The weight that each draw gives each cluster."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simeq.errors import Unavailable, counted
from simeq.shared.arrays import Array
from simeq.shared.settings import Bootstrap

_SIGNS = np.array([-1.0, 1.0])
_WEBB = np.outer(_SIGNS, np.sqrt([0.5, 1, 1.5])).ravel()  # Webb (2023)
_CLUSTERS_FOR_SIGNS = 10
_FEWEST_CLUSTERS = 4  # with 3, one draw in 36 ties with the sample


@dataclass(frozen=True)
class Weights:
    points: Array
    n_clusters: int
    asked: Bootstrap

    @property
    def is_complete(self) -> bool:
        """Whether every combination is taken once, so that the seed does not matter."""
        return len(self.points) ** min(self.n_clusters, 64) <= self.asked.draws

    def __len__(self) -> int:
        return len(self.points) ** self.n_clusters if self.is_complete else self.asked.draws

    def batches(self, size: int) -> Iterator[Array]:
        """Draws × clusters; the same whatever the size. Any first few are a random sample of all."""
        base, random = len(self.points), np.random.default_rng(0 if self.is_complete else self.asked.seed)
        order = random.permutation(len(self)) if self.is_complete else np.arange(len(self))
        for numbers in np.split(order, range(size, len(self), size)):
            if self.is_complete:
                yield self.points[numbers[:, None] // base ** np.arange(self.n_clusters) % base]
            else:
                yield self.points[(base * random.random((len(numbers), self.n_clusters))).astype(int)]

    @property
    def description(self) -> str:
        kind = "signs" if len(self.points) == len(_SIGNS) else "Webb's six weights"
        if self.is_complete:
            return f"From all {len(self):,} combinations of {kind}."
        return f"From {counted(len(self), 'draw')} of {kind}, with seed {self.asked.seed}."


def weights_for(asked: Bootstrap, n_clusters: int, n_informative: int) -> Weights:
    """Only a cluster in which the instruments vary makes one draw differ from another."""
    if n_informative < _FEWEST_CLUSTERS:
        raise Unavailable(
            f"it needs {_FEWEST_CLUSTERS} clusters with variation that bears on the coefficient, and the sample has "
            f"{n_informative}"
        )
    return Weights(_SIGNS if n_informative >= _CLUSTERS_FOR_SIGNS else _WEBB, n_clusters, asked)
