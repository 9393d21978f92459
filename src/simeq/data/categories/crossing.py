"""The cells that several columns of labels make together, as in state:year."""

from collections.abc import Sequence

import numpy as np

from simeq.data.categories.levels import Levels, level_names
from simeq.data.source import Column, Labels
from simeq.shared.arrays import Indices


def crossed(parts: Sequence[Column]) -> Labels:
    """A cell is named by its parts, so every batch and shard gives it the same label."""
    codes, names = _named(parts[0])
    for part in parts[1:]:
        part_codes, part_names = _named(part)
        width = max(1, len(part_names))
        codes, cells = _compacted(codes * width + part_codes, (codes >= 0) & (part_codes >= 0))
        names = (names + ":")[cells // width] + part_names[cells % width]
    return Labels(codes, names)


def _named(part: Column) -> tuple[Indices, Levels]:
    if not isinstance(part, Labels):
        codes, values = _compacted(part, np.isfinite(part))
        return codes, level_names(values)
    codes, used = _compacted(part.codes, part.codes >= 0)
    # With colons escaped, ("a:b", "c") and ("a", "b:c") stay apart.
    names = [name.replace("\\", "\\\\").replace(":", "\\:") for name in level_names(part.values[used])]
    return codes, np.array(names, dtype=object)


def _compacted(values: np.ndarray, present: np.ndarray) -> tuple[Indices, np.ndarray]:
    codes = np.full(len(values), -1)
    found, codes[present] = np.unique(values[present], return_inverse=True)
    return codes, found
