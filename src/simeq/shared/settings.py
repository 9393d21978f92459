"""A model's options, parsed. The study writes them and the numerical code reads them."""

from dataclasses import dataclass, field
from typing import Literal

from simeq.catalogue.covariances import COVARIANCES, DEFAULT, CovarianceKind
from simeq.shared.tree import Node


@dataclass(frozen=True)
class Covariance:
    kind: str = DEFAULT
    clusters: tuple[str, ...] = ()
    lags: int | None = None  # None asks for an automatic choice, made before any estimator sees it
    coordinates: tuple[str, ...] = ()  # latitude and longitude
    distance: float = 0.0  # km

    @property
    def columns(self) -> tuple[str, ...]:
        """Those that it reads, beside the time."""
        return self.clusters + self.coordinates

    @property
    def splits_by_shard(self) -> bool:
        """With several ways of clusters, the cells are too many to be handed from job to job."""
        return self.row.shard_sums is not None and len(self.clusters) < 2

    @property
    def has_independent_rows(self) -> bool:
        return not (self.columns or self.row.clock)

    @property
    def row(self) -> CovarianceKind:
        return COVARIANCES[self.kind]

    @property
    def assumes_constant_variance(self) -> bool:
        return self.row.meats is None


@dataclass(frozen=True)
class Linear:
    """Σ weight × coefficient = constant."""

    text: str
    weights: tuple[tuple[str, str, float], ...]  # equation, term, weight
    constant: float


@dataclass(frozen=True)
class Settings:
    """What the estimates depend on."""

    estimators: tuple[str, ...] = ()
    covariance: Covariance = Covariance()
    small_sample: bool = False
    restrictions: tuple[Linear, ...] = ()
    normalization: Literal["first", "variance"] | tuple[tuple[float, ...], ...] = "first"
    autoregression: Literal["full", "diagonal"] = "full"
    lagged_endogenous: tuple[str, ...] = ()


@dataclass(frozen=True)
class Alternative:
    """A departure from the null, at which power is computed. Keys are a term, or `equation[term]`."""

    direct: dict[str, float] = field(default_factory=dict)
    correlation: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Bootstrap:
    draws: int = 9999
    seed: int = 1
    is_automatic: bool = False  # not asked for, so it runs only where the clusters are few


@dataclass(frozen=True)
class Combination:
    """A function of coefficients."""

    name: str
    text: str
    labels: dict[str, tuple[str, str]]  # the equation and term of each of the tree's columns
    tree: Node


@dataclass(frozen=True)
class Questions:
    """What the tests depend on, beyond the settings."""

    level: float = 0.95
    hypotheses: tuple[Linear, ...] = ()
    exogeneity: tuple[str, ...] | None = None  # None: all endogenous regressors
    blocks: dict[str, tuple[str, ...]] = field(default_factory=dict)
    power: dict[str, Alternative] = field(default_factory=dict)
    figures: bool = True  # false in a grid, whose specifications are not drawn one by one
    bootstrap: Bootstrap | None = None
    combinations: tuple[Combination, ...] = ()


def spelling(term: str) -> str:
    """A term's name without the spaces and back quotes that do not change its meaning."""
    return "".join(term.replace("`", "").split())
