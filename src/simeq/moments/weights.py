"""A row's weight in the moments."""

from simeq.data.scan import Block
from simeq.shared.arrays import Array


def row_weights(block: Block) -> Array | None:
    """The analytic weight times the number of times that the row counts."""
    if block.weights is None or block.counts is None:
        return block.counts if block.weights is None else block.weights
    return block.weights * block.counts
