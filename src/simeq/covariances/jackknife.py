"""The covariance over fits that each leave out a cluster or a row. Its tests are the clustered or the robust ones.

The fits themselves are in `estimators/single/leave_out.py`.
"""

from collections.abc import Sequence
from typing import Any

from simeq.covariances import cluster, robust
from simeq.moments.passes.sums import Passes, RowFunction
from simeq.moments.passes.tasks import Meat
from simeq.shared.settings import Covariance


def parse(arguments: Sequence[str]) -> dict[str, Any] | None:
    return {"clusters": tuple(arguments)} if len(arguments) < 2 else None


def meats(passes: Passes, covariance: Covariance, functions: Sequence[RowFunction]) -> list[Meat]:
    return (cluster if covariance.clusters else robust).meats(passes, covariance, functions)
