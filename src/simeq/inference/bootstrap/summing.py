"""Gets the clusters' moments: in the tests' own pass over the rows where it can, and else from rows in memory."""

from dataclasses import dataclass

import numpy as np

from simeq.errors import Unavailable
from simeq.inference.bootstrap.cluster_moments import ClusterMoments, FromProducts
from simeq.model.equations import Sample
from simeq.moments.passes.tasks import AllRows, Meat, Scores, Task, ask
from simeq.shared.arrays import Array
from simeq.shared.settings import Bootstrap, Covariance

_MOST_SCORES = 1000  # for each row; more columns are multiplied a cluster at a time
_MOST_UNASKED_COLUMNS = 500
_MOST_HELD = 1 << 28  # numbers


@dataclass(frozen=True)
class Wanted:
    vectors: Array  # V, in the frame: each of length 1, and the instruments first
    n_instruments: int
    controls: Array  # orthonormal
    sources: Array  # combinations of V that span all that will be redrawn
    with_own: bool

    @property
    def columns(self) -> Array:
        return np.hstack([self.vectors, self.controls])


def moments_for(wanted: Wanted, covariance: Covariance, sample: Sample, asked: Bootstrap) -> Task[ClusterMoments]:
    is_by_row = covariance.has_independent_rows and not covariance.assumes_constant_variance
    if not (is_by_row or len(covariance.clusters) == 1):
        raise Unavailable("it needs clusters in one way, or a robust covariance, under which each row is a cluster")
    columns, width = wanted.columns, wanted.vectors.shape[1]
    count = columns.shape[1]
    if asked.is_automatic and count > _MOST_UNASKED_COLUMNS:
        raise Unavailable(f"with {count:,} columns it is slow, and runs only if `bootstrap` gives a number of draws")
    first, second = np.triu_indices(count if wanted.with_own else width, m=count)
    if not is_by_row and len(first) <= _MOST_SCORES:
        parts = [(columns[:, index:], columns[:, index]) for index in range(first[-1] + 1)]
        meat: Meat = yield from ask(Scores(covariance, parts, by_cluster=True))
        if meat.are_all_nested:  # a weight that is constant within an effect's levels leaves a vector free of it
            assert meat.by_cluster is not None
            products = np.zeros((len(meat.by_cluster), count, count))
            products[:, first, second] = products[:, second, first] = meat.by_cluster
            return FromProducts(products, wanted.n_instruments, width)
    if sample.n_obs * count > _MOST_HELD:
        raise Unavailable(
            f"it would hold {sample.n_obs:,} rows of {count:,} columns in memory, as it must for absorbed effects that "
            "cross the clusters, for very many columns, and without clusters"
        )
    from simeq.inference.bootstrap.held import moments_of_rows

    read = yield from ask(AllRows(covariance, columns))
    try:
        held = read()
    except Unavailable:
        raise Unavailable("it would hold each row as often as it is counted, and the counts are too large") from None
    return moments_of_rows(held, wanted.n_instruments, wanted.sources)
