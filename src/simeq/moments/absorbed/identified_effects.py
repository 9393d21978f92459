"""Whether the sample says what a row's absorbed effects add up to.

It does if the row's dummies are a combination of the sample's. Then any two solutions of the normal equations give it
one value. So draw effects at random, solve for them again from the sums they make, and see where the two differ.
"""

from collections.abc import Sequence

import numpy as np

from simeq.moments.absorbed import effects
from simeq.shared.arrays import Array, Indices, Mask

_DRAWS = 2
_TOLERANCE = 1e-6  # of effects that are about 1


class IdentifiedEffects:
    def __init__(self, sizes: Sequence[int], owners: Sequence[int], cells: effects.Cells) -> None:
        random, self._owners = np.random.default_rng(0), owners
        self._centres = cells.slopes.mean(axis=1, keepdims=True)
        spreads = cells.slopes.std(axis=1, keepdims=True)
        self._spreads = np.where(spreads > 0, spreads, 1)
        cells = effects.Cells(cells.codes, self._standardized(cells.slopes), cells.counts, cells.counts)
        drawn = [random.normal(size=(_DRAWS, size)) for size in effects.by_effect(sizes, owners)]
        values = effects.fitted(drawn, cells.codes, owners, cells.slopes)
        tally = effects.Tally(sizes, owners, _DRAWS)
        tally.add(values * cells.weights, cells)
        solved = effects.solve(tally.sums, cells, owners, np.sqrt(values**2 @ cells.weights)).means
        self._gaps = [one - other for one, other in zip(drawn, solved, strict=True)]

    def __call__(self, codes: Sequence[Indices], slopes: Sequence[Array]) -> Mask:
        variables = self._standardized(np.reshape(slopes, (len(slopes), len(codes[0]))))
        gaps = np.abs(effects.fitted(self._gaps, codes, self._owners, variables)).max(axis=0)
        return gaps <= _TOLERANCE * (1 + np.abs(variables).sum(axis=0))

    def _standardized(self, slopes: Array) -> Array:
        return (slopes - self._centres) / self._spreads
