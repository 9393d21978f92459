"""The score form that the robust χ² tests share."""

from simeq.errors import Unavailable, counted
from simeq.estimators.single.gmm import moment_whitener
from simeq.inference.blocks.small_bases import sum_of_squares
from simeq.inference.outcome import Outcome, chi_squared
from simeq.moments.passes.tasks import Meat
from simeq.shared.arrays import Array


def score_test(directions: Array, residual: Array, meat: Meat, n_obs: int) -> Outcome:
    """u′D S⁻¹ D′u, for orthonormal D and the meat S of D times u."""
    df = directions.shape[1]
    require_more_clusters(meat, df)
    whitener = moment_whitener(meat.matrix, sum_of_squares(residual) / n_obs)
    return chi_squared(sum_of_squares(whitener @ (directions.T @ residual)), df)


def require_more_clusters(meat: Meat, n_moments: int) -> None:
    """With as many clusters as moments, a score statistic is that number and a Wald statistic is infinite."""
    if meat.n_clusters is not None and meat.n_clusters <= n_moments:
        raise Unavailable(
            f"it tests {counted(n_moments, 'moment')} of the instruments, and needs more clusters than that; "
            f"the sample has {counted(meat.n_clusters, 'cluster')}"
        )
