"""Each cluster's moments of the variables that a draw makes. Roodman, MacKinnon, Nielsen and Webb (2019).

V holds some instruments and then other vectors. A draw's variables are Vf + M(w Vs), for a fixed part f and a source s,
where w is each row's cluster's weight and M nets out the controls and the absorbed effects.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from simeq.shared.arrays import Array, Indices


class ClusterMoments(Protocol):
    @property
    def observed(self) -> Array:
        """Clusters × instruments × V."""

    @property
    def size(self) -> int:
        """About how many numbers it takes to make one variable of one draw."""

    def drawn(self, weights: Array, sources: Array, fixed: Array, with_own: bool) -> tuple[Array, Array | None]:
        """Draws × variables × instruments × clusters; and `with_own`, the same with the variables for instruments."""


@dataclass(frozen=True)
class FromProducts:
    """No row is read. N is an orthonormal basis of all that M can take from a draw."""

    products: Array  # clusters × (V, N) × (V, N); N′N is needed only `with_own`
    n_instruments: int
    n_vectors: int

    @property
    def observed(self) -> Array:
        return self.products[:, : self.n_instruments, : self.n_vectors]

    @property
    def size(self) -> int:
        return self.products.shape[0] * self.products.shape[1]

    def drawn(self, weights: Array, sources: Array, fixed: Array, with_own: bool) -> tuple[Array, Array | None]:
        (n_draws, n_clusters), count, width = weights.shape, sources.shape[1], self.n_vectors
        loadings = sources.T @ self.products[:, :width, width:]
        taken = (weights @ loadings.reshape(n_clusters, -1)).reshape(n_draws * count, -1)
        by_instrument = self.products[:, : self.n_instruments, width:].T.reshape(-1, self.n_instruments * n_clusters)
        scores = (taken @ -by_instrument).reshape(n_draws, count, self.n_instruments, n_clusters)
        scores += weights[:, None, None] * np.ascontiguousarray((self.observed @ sources).T)
        scores += np.ascontiguousarray((self.observed @ fixed).T)
        if not with_own:
            return scores, None
        local = np.empty((n_clusters, n_draws, count, self.products.shape[1]))
        local[..., :width] = weights.T[..., None, None] * sources.T + fixed.T
        local[..., width:] = -taken.reshape(n_draws, count, -1)
        images = (local.reshape(n_clusters, n_draws * count, -1) @ self.products).reshape(local.shape)
        return scores, np.moveaxis(images @ local.swapaxes(2, 3), 0, -1)


@dataclass(frozen=True)
class FromRows:
    """For clusters so small that their products would be larger than their rows, as where each is one row."""

    vectors: Array  # rows × V, in the order of the clusters
    n_instruments: int
    clusters: Indices  # from 0, with none skipped
    net: Callable[[Array], Array]  # M
    summing: Any  # sparse, clusters × rows

    @property
    def observed(self) -> Array:
        return self._sums(self.vectors[:, : self.n_instruments, None] * self.vectors[:, None])

    @property
    def size(self) -> int:
        return len(self.vectors) * self.n_instruments

    def drawn(self, weights: Array, sources: Array, fixed: Array, with_own: bool) -> tuple[Array, Array | None]:
        made = weights.T[self.clusters, :, None] * (self.vectors @ sources)[:, None]
        made = self.net(made.reshape(len(made), -1)).reshape(made.shape) + (self.vectors @ fixed)[:, None]
        scores = self._sums(made[..., None] * self.vectors[:, None, None, : self.n_instruments])
        own = np.moveaxis(self._sums(made[..., None] * made[:, :, None]), 0, -1) if with_own else None
        return np.ascontiguousarray(np.moveaxis(scores, 0, -1)), own

    def _sums(self, by_row: Array) -> Array:
        if self.summing.shape[0] == len(by_row):
            return by_row
        return (self.summing @ by_row.reshape(len(by_row), -1)).reshape(-1, *by_row.shape[1:])
