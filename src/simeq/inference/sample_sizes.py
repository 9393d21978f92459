"""The sizes at which large-sample inference gets a warning. docs/validation/real-sizes.md has the evidence."""

FEW_CLUSTERS = 50
FEW_EFFECTIVE_CLUSTERS = 30
CLUSTERS_PER_INSTRUMENT = 10
ROWS_PER_INSTRUMENT = 10  # the controls included


def strength_for_intervals(surplus: int) -> int:
    """The first-stage F below which the bias of 2SLS is large beside its standard error.

    Their ratio is up to √(K₂/F), so F must grow with K₂, as do Stock and Yogo's (2005) values for a test's size.
    """
    return 16 + 4 * surplus
