"""The table of covariances. A new one is a module under `covariances` and a row here."""

from dataclasses import dataclass

from simeq.catalogue.code import Code


@dataclass(frozen=True)
class CovarianceKind:
    """`meats` takes (passes, covariance, score functions) and gives a `Meat` for each, in one pass over the rows.

    `parse` takes the texts in the parentheses, and gives the fields of a `Covariance`, or None if they do not fit.
    `settle` is a task that takes (covariance, a function giving the scores of a first fit, T), and fills in what the
    study left to be chosen.
    """

    label: str
    spellings: tuple[str, ...]
    meats: Code | None = None  # none under a constant variance, where the factor gives them
    parse: Code | None = None  # none if it takes no argument
    settle: Code | None = None
    needs_time: bool = False
    has_independent_rows: bool = True
    is_inflated: bool = True  # by T/(T − a), for absorbed effects of rank a
    allows_many_instruments: bool = False
    few_rows: int = 0  # fewer get a warning: see docs/validation/real-sizes.md


COVARIANCES = {
    "classical": CovarianceKind("classical", ("classical",)),
    "robust": CovarianceKind("robust", ("robust",), "covariances.robust:meats", few_rows=100),
    "cluster": CovarianceKind(
        "clustered",
        ("cluster(firm)", "cluster(firm, year)"),
        "covariances.cluster:meats",
        "covariances.cluster:parse",
        has_independent_rows=False,
        is_inflated=False,
    ),
    "hac": CovarianceKind(
        "HAC",
        ("hac", "hac(4)"),
        "covariances.hac:meats",
        "covariances.hac:parse",
        "covariances.hac:with_bandwidth",
        needs_time=True,
        has_independent_rows=False,
        few_rows=500,
    ),
    "bekker": CovarianceKind("Bekker's", ("bekker",), allows_many_instruments=True),
}
DEFAULT = "classical"
ROW_BY_ROW = "robust"  # sums the scores of an estimator that has no formula for a constant variance
