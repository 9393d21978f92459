"""Whether a few clusters hold most of the variation that identifies a coefficient."""

import numpy as np

from simeq.errors import Unavailable
from simeq.inference.blocks.block import Block
from simeq.inference.sample_sizes import FEW_CLUSTERS, FEW_EFFECTIVE_CLUSTERS
from simeq.moments.passes.tasks import Task, meat_of
from simeq.shared.results import Findings, Note


def uneven_clusters(block: Block) -> Task[Findings]:
    """The effective number is 1/Σ s², where s is a cluster's share of the squares of a regressor's own instrument.

    It is that of Carter, Schnepel and Steigerwald (2017) for independent errors.
    """
    covariance = block.settings.covariance
    if not covariance.clusters:
        return Findings()
    try:
        moved = np.column_stack([block.whole.inside @ purged[:, 1] for purged, _ in block.net_of_others.values()])
    except Unavailable:
        return Findings()
    lengths = np.linalg.norm(moved, axis=0)
    if not lengths.all():
        return Findings()
    instruments = block.equation.excluded_basis @ (moved / lengths)
    meat = yield from meat_of(covariance, *((each[:, None], each) for each in instruments.T))
    position = int(np.argmax(np.diag(meat.matrix)))
    effective = 1 / meat.matrix[position, position]
    if (meat.n_clusters or 0) < FEW_CLUSTERS or effective >= FEW_EFFECTIVE_CLUSTERS:  # few have their own warning
        return Findings()
    text = (
        f"The clusters are uneven: the instruments' variation for {block.terms.names[position + 1]} is as "
        f"concentrated as in {max(int(effective), 1)} equal clusters, of the {meat.n_clusters:,} that there are. The "
        "usual intervals are then too narrow, and their tests reject a true null too often. The wild bootstrap holds "
        "up better: with this many clusters it runs where `bootstrap` gives a number of draws, such as 9999."
    )
    return Findings(notes=[Note(text, block.name, warning=True, is_of_few_clusters=True)])
