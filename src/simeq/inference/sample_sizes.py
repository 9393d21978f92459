"""The sizes at which large-sample inference gets a warning. docs/validation/real-sizes.md has the evidence."""

FEW_CLUSTERS = 50
FEW_EFFECTIVE_CLUSTERS = 30
CLUSTERS_PER_INSTRUMENT = 10


def rows_per_instrument(surplus: int) -> float:
    """The controls included. A χ² test of overidentification is off by about K√surplus/(2√2 T) standard deviations."""
    return max(10, 1.4 * max(surplus, 0) ** 0.5)


def strength_for_intervals(surplus: int) -> int:
    """The first-stage F below which the bias of 2SLS is large beside its standard error.

    Their ratio is up to √(K₂/F), so F must grow with K₂, as do Stock and Yogo's (2005) values for a test's size.
    """
    return 16 + 4 * surplus


def suffice_together(strength: float, n_excluded: int) -> bool:
    """Whether many instruments, each weak, serve a jackknife estimator: F is ten standard deviations above 1."""
    return n_excluded >= 100 and (strength - 1) * (n_excluded / 2) ** 0.5 >= 10
