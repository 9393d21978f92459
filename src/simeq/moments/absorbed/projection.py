"""Least squares on dummies and a few dense columns, for rows in memory, with each row's leverage.

The projection is FF′ + QQ′. F has the dummies of the effect with the most levels, which are orthogonal as they stand.
Q is an orthonormal basis of all else, net of F. It is kept as a sparse matrix times a dense one, and beside that the
dense columns' own part, so that nothing has both many rows and many columns.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from simeq.errors import Unavailable
from simeq.moments.algebra import independent, lengths, orthonormal
from simeq.shared.arrays import Array, Indices

FULL_LEVERAGE = 1 - 1e-8  # a row with more has no prediction from the others
_MOST_LEVELS = 8000  # beside those of the largest effect
_STRIP = 1 << 22  # numbers


@dataclass(frozen=True)
class Dummies:
    codes: Indices
    values: Array  # the roots of the weights, times a slope's variable
    has_slope: bool = False

    def __getitem__(self, rows: Any) -> "Dummies":
        return Dummies(self.codes[rows], self.values[rows], self.has_slope)

    @cached_property
    def matrix(self) -> Any:
        """Rows × the levels that have any, each of unit length."""
        codes = np.unique(self.codes, return_inverse=True)[1]
        sizes = np.sqrt(np.bincount(codes, self.values**2))
        values = np.divide(self.values, sizes[codes], out=np.zeros(len(codes)), where=sizes[codes] > 0)
        return sparse.csr_array((values, codes, np.arange(len(codes) + 1)), shape=(len(codes), len(sizes)))


class Projection:
    def __init__(self, n_rows: int, effects: Sequence[Dummies]) -> None:
        plain = [effect for effect in effects if not effect.has_slope]
        largest = max(plain, key=lambda effect: effect.matrix.shape[1], default=None)
        nothing = sparse.csr_array((n_rows, 0))
        self.first = largest.matrix if largest else nothing
        self._rest = sparse.hstack([nothing, *(e.matrix for e in effects if e is not largest)], format="csr")
        if self._rest.shape[1] > _MOST_LEVELS:
            raise Unavailable(
                f"it needs each row's leverage, which takes a dense matrix for the {self._rest.shape[1]:,} levels "
                f"beside those of the largest effect; the limit is {_MOST_LEVELS:,}"
            )
        self._cross = (self.first.T @ self._rest).tocsr()
        self._mix = _whitener((self._rest.T @ self._rest - self._cross.T @ self._cross).toarray())
        self.dense = np.zeros((n_rows, 0))

    def with_columns(self, columns: Array, scales: Array | None = None) -> "Projection":
        """On these columns too. Those that add nothing, beside their `scales`, are left out."""
        wider = Projection.__new__(Projection)
        rest = self.residuals(self.residuals(columns))
        kept = independent(
            np.array(np.linalg.qr(rest, mode="r")), 100 * (lengths(columns) if scales is None else scales)
        )
        vars(wider).update(vars(self), dense=np.hstack([self.dense, orthonormal(rest[:, kept])]))
        vars(wider).pop("leverages", None)
        vars(wider)["_effect_leverages"] = self._effect_leverages
        return wider

    @property
    def rank(self) -> int:
        return int(self.first.shape[1] + self._mix.shape[1] + self.dense.shape[1])

    def residuals(self, values: Array) -> Array:
        values = values - self.first @ (self.first.T @ values)
        fitted = self._mix @ (self._mix.T @ (self._rest.T @ values))
        values = values - self._rest @ fitted + self.first @ (self._cross @ fitted)
        return values - self.dense @ (self.dense.T @ values)

    @cached_property
    def leverages(self) -> Array:
        return self._effect_leverages + np.einsum("ij,ij->i", self.dense, self.dense)

    def basis_rows(self, rows: Any) -> Array:
        """Some rows of Q."""
        if not self._mix.size:
            return self.dense[rows]
        return np.hstack([self._rest[rows] @ self._mix - self.first[rows] @ self._by_first, self.dense[rows]])

    def basis_strips(self) -> Iterator[Array]:
        """Q, a few columns at a time."""
        width = max(_STRIP // len(self.dense), 1)
        for start in range(0, self._mix.shape[1], width):
            columns = slice(start, start + width)
            yield self._rest @ self._mix[:, columns] - self.first @ self._by_first[:, columns]
        if self.dense.size:
            yield self.dense

    def coordinates(self, values: Array) -> Array:
        """(F, Q)′ times the values."""
        on_first = self.first.T @ values
        on_rest = self._mix.T @ (self._rest.T @ values - self._cross.T @ on_first)
        return np.vstack([on_first, on_rest, self.dense.T @ values])

    @cached_property
    def _by_first(self) -> Array:
        return self._cross @ self._mix

    @cached_property
    def _effect_leverages(self) -> Array:
        """With S the sparse part of Q and H the inverse of its moments, the diagonal of SHS′, from few entries of H."""
        leverages = np.asarray(self.first.multiply(self.first).sum(axis=1))
        if not self._mix.size:
            return leverages
        inverse, rest = self._mix @ self._mix.T, self._rest
        levels, values = (part.reshape(len(leverages), -1) for part in (rest.indices, rest.data))
        for i in range(levels.shape[1]):
            leverages += values[:, i] * (inverse[levels[:, [i]], levels] * values).sum(axis=1)
        if not self.first.shape[1]:
            return leverages
        own, order = self.first.indices, np.argsort(self.first.indices, kind="stable")
        step = max(_STRIP // len(inverse), 1)
        for start in range(0, self.first.shape[1], step):
            strip = self._cross[start : start + step]
            mixed = strip @ inverse
            rows = order[slice(*np.searchsorted(own[order], [start, start + step]))]
            place, size = own[rows] - start, self.first.data[rows]
            leverages[rows] += size**2 * np.asarray(strip.multiply(mixed).sum(axis=1))[place]
            leverages[rows] -= 2 * size * (mixed[place[:, None], levels[rows]] * values[rows]).sum(axis=1)
        return leverages


def paired_squares(left: Projection, right: Projection, values: Array) -> Array:
    """Σₛₜ PₛₜRₛₜ aₛaₜ′ for the two projections and a = `values` (n × rows): the inner products of B′ diag(aᵢ) C."""
    blocks = [left.first.T @ right.first.multiply(each[:, None]) for each in values]
    total = np.array([[first.multiply(second).sum() for second in blocks] for first in blocks])
    for strips, apply in ((right.basis_strips(), left.coordinates), (left.basis_strips(), right.first.T.dot)):
        for strip in strips:
            products = np.array([apply(each[:, None] * strip).ravel() for each in values])
            total += products @ products.T
    return total


def _whitener(moments: Array) -> Array:
    """L with L′ML = I and as many columns as M's rank, for M of at most unit diagonal."""
    if not moments.size or np.diag(moments).max() <= 1e-10:  # LAPACK takes the first pivot whatever the tolerance
        return np.zeros((len(moments), 0))
    factor, pivots, rank, _ = lapack.dpstrf(moments, tol=1e-10, overwrite_a=True)
    mix = np.zeros((len(moments), rank))
    mix[pivots[:rank] - 1] = np.triu(lapack.dtrtri(factor[:rank, :rank])[0])
    return mix
