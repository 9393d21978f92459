"""The table of covariances. A new one is a module under `covariances` and a row here."""

from dataclasses import dataclass
from typing import Literal

from simeq.catalogue.code import Code

Clocked = Literal["", "rows", "periods"]  # what a pass knows of time: nothing, each unit's own, or the period alone


@dataclass(frozen=True)
class CovarianceKind:
    """`meats` takes (passes, covariance, score functions) and gives a `Meat` for each, in one pass over the rows.

    `parse` takes the texts in the parentheses, and gives the fields of a `Covariance`, or None if they do not fit.
    `settle` is a task that takes (covariance, a function giving the scores of a first fit, T), and fills in what the
    study left to be chosen. `shard_sums` takes what `meats` does and gives a record for one shard's rows; `merge_sums`
    takes a function that iterates over such records, and gives the meats.
    """

    label: str
    spellings: tuple[str, ...]
    meats: Code | None = None  # none under a constant variance, where the factor gives them
    parse: Code | None = None  # none if it takes no argument
    settle: Code | None = None
    shard_sums: Code | None = None  # none if rows of different shards must meet
    merge_sums: Code | None = None
    clock: Clocked = ""
    is_inflated: bool = True  # by T/(T − a), for absorbed effects of rank a; never under clusters
    allows_many_instruments: bool = False
    refits: bool = False  # the k-class takes its covariance from fits that leave rows out
    few: int = 0  # fewer units get a warning: see docs/validation
    unit: tuple[str, str] = ("n_obs", "row")  # their count's name in fit.csv, and their noun

    @property
    def needs_time(self) -> bool:
        return bool(self.clock)


COVARIANCES = {
    "classical": CovarianceKind("classical", ("classical",)),
    "robust": CovarianceKind(
        "robust",
        ("robust", "hc0", "hc1"),
        "covariances.robust:meats",
        shard_sums="covariances.robust:meats",
        merge_sums="covariances.robust:merge_sums",
        few=100,
    ),
    "cluster": CovarianceKind(
        "clustered",
        ("cluster(firm)", "cluster(firm, year)"),
        "covariances.cluster:meats",
        "covariances.cluster:parse",
        shard_sums="covariances.cluster:shard_sums",
        merge_sums="covariances.cluster:merge_sums",
    ),
    "jackknife": CovarianceKind(
        "jackknife",
        ("jackknife", "jackknife(firm)"),
        "covariances.jackknife:meats",
        "covariances.jackknife:parse",
        refits=True,
    ),
    "hac": CovarianceKind(
        "HAC",
        ("hac", "hac(4)"),
        "covariances.hac:meats",
        "covariances.bartlett:parse",
        "covariances.hac:with_bandwidth",
        clock="rows",
        few=500,
    ),
    "driscoll_kraay": CovarianceKind(
        "Driscoll–Kraay",
        ("driscoll_kraay", "driscoll_kraay(4)"),
        "covariances.driscoll_kraay:meats",
        "covariances.bartlett:parse",
        "covariances.driscoll_kraay:with_bandwidth",
        clock="periods",
        is_inflated=False,
        few=500,  # it is `hac` on the periods' sums
        unit=("n_periods", "period"),
    ),
    "conley": CovarianceKind(
        "Conley",
        ("conley(lat, lon, 100)",),
        "covariances.conley:meats",
        "covariances.conley:parse",
        is_inflated=False,
        few=50,
        unit=("n_neighbourhoods", "neighbourhood"),
    ),
    "bekker": CovarianceKind("Bekker's", ("bekker",), allows_many_instruments=True),
}
SHORTHANDS = {"hc0": ("robust", False), "hc1": ("robust", True)}  # a covariance, and `small_sample`
DEFAULT = "classical"
ROW_BY_ROW = "robust"  # sums the scores of an estimator that has no formula for a constant variance
