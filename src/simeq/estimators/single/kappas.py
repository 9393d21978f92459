"""Each k-class estimator's κ, for one fit or for an array of fits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Sizes:
    root: Callable[[], Any]  # LIML's κ − 1
    residual_df: Any  # T − K
    free_rows: Any  # T − a
    surplus: Any  # K₂ − G*


def zero(sizes: Sizes) -> float:
    return 0.0


def one(sizes: Sizes) -> float:
    return 1.0


def given(sizes: Sizes, kappa: float) -> float:
    return kappa


def of_liml(sizes: Sizes) -> Any:
    return 1 + sizes.root()


def of_fuller(sizes: Sizes, a: float) -> Any:
    """Fuller (1977): κ_LIML − a/(T − K)."""
    return 1 + sizes.root() - a / sizes.residual_df


def of_nagar(sizes: Sizes) -> Any:
    """Nagar (1959): 1 + (K₂ − G* − 1)/T."""
    return 1 + (sizes.surplus - 1) / sizes.free_rows
