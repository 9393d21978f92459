"""Absorbed slopes, made orthogonal within each level to its constant and to each other.

Then all that belongs to one column of labels has diagonal normal equations, and a slope on the year loses no more
digits than one on its deviations would.
"""

from collections.abc import Sequence

import numpy as np

from simeq.shared.arrays import Array, Indices

_CONSTANT = 1e-24  # of a variable's square within a level: this little is left only by rounding


class OrthogonalSlopes:
    """`values` and `sums` have an entry for each effect: its variable by cell (None for 1), and its sums by level."""

    def __init__(
        self, owners: Sequence[int], codes: Indices, weights: Array, values: list[Array | None], sums: list[Array]
    ) -> None:
        self.values, self.sums = list(values), list(sums)
        self._steps: list[tuple[int, int, Array]] = []
        for effect, given in enumerate(values):
            if given is not None:
                earlier = [other for other in range(effect) if owners[other] == owners[effect]]
                self._orthogonalize(effect, given, earlier, codes[owners[effect]], weights)

    def restored(self, means: Sequence[Array]) -> tuple[Array, ...]:
        """From coefficients of the orthogonal variables, those of the variables as given."""
        found = list(means)
        for effect, other, shares in reversed(self._steps):
            found[other] = found[other] - shares * found[effect]
        return tuple(found)

    def _orthogonalize(self, effect: int, given: Array, earlier: list[int], codes: Indices, weights: Array) -> None:
        def by_level(products: Array) -> Array:
            return np.bincount(codes, weights * products, self.sums[effect].shape[1]).astype(float, copy=False)

        rest = given
        for other in earlier * 2:  # twice, since the first round leaves a rounding of the mean
            known = self.values[other]
            known = np.ones(len(codes)) if known is None else known
            squares = by_level(known * known)
            shares = np.divide(by_level(rest * known), squares, out=np.zeros(len(squares)), where=squares > 0)
            rest = rest - shares[codes] * known
            self.sums[effect] = self.sums[effect] - shares * self.sums[other]
            self._steps.append((effect, other, shares))
        varies = by_level(rest * rest) > _CONSTANT * by_level(given * given)
        self.values[effect], self.sums[effect] = rest * varies[codes], self.sums[effect] * varies
