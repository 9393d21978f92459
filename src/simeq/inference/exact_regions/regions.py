"""Anderson and Rubin's (1949) exact confidence regions, Theorem 3.

(a) holds the endogenous coefficients and (b) all coefficients, by an F ratio. (c) and (d) are the same with σ² = 1: a
χ² ellipsoid cut by a χ² shell, each with the square root of the level. They are exact in any sample, whatever the
instruments' strength, if the instruments are fixed and the equation's errors are independent and normal.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import sqrt
from typing import Any

import numpy as np

from simeq.errors import SimeqError, Unavailable, listed, suggestion
from simeq.inference.blocks.block import Block, single
from simeq.inference.blocks.small_bases import sum_of_squares
from simeq.inference.exact_regions.quadric_in_shell import Shell
from simeq.inference.outcome import chi_squared_quantile, fisher_quantile
from simeq.inference.weak_instruments.intervals import Intervals, slopes_on_cone
from simeq.model.equations import Equation
from simeq.model.judges import require_columns
from simeq.moments.algebra import lengths, solve_upper, whitener
from simeq.shared.arrays import Array
from simeq.shared.settings import Settings, spelling

KINDS = ("a", "b", "c", "d")
Normalization = str | Sequence[Sequence[float]]
_ON_THE_QUADRIC = 1e-6  # how far from 1 a point's βΦβ′ may be


def exact_region(
    equation: Equation, kind: str, level: float = 0.95, normalization: Normalization = "first"
) -> "Region":
    """Region "a", "b", "c" or "d". A matrix `normalization` applies to (a) and (b); (c) and (d) have σ² = 1."""
    return Region(single(equation, Settings()), kind, level, normalization)


class Region:
    """A set of coefficient vectors, in the order of `terms`.

    In (a) and (b) they are those of the right-hand side. Under a matrix normalization, and in (c) and (d), they are
    β and γ of βx′ + γu′ = ζ, and the left-hand variable is the first term. A vector and its negative are then the same
    equation: `contains` accepts both, and `projection` takes the one whose left-hand coefficient is positive.
    """

    def __init__(self, block: Block, kind: str, level: float, normalization: Normalization) -> None:
        if kind not in KINDS:
            raise SimeqError(f'there is no region "{kind}". Choose one of {listed(KINDS)}.')
        if not 0 < level < 1:
            raise SimeqError(f"the level is {level}, but it must lie between 0 and 1, as 0.95 does.")
        require_columns(block.equation)
        self.kind, self.level = kind, level
        self._block, self._split = block, block.relation
        self._split.smallest_roots(1)
        self._has_controls, self._has_unit_variance = kind in "bd", kind in "cd"
        self._phi = None if self._has_unit_variance or isinstance(normalization, str) else self._matrix(normalization)
        self._has_left_side = self._has_unit_variance or self._phi is not None
        equation = block.equation
        right = equation.regressors if self._has_controls else equation.endogenous
        self.terms = equation.dependent.names + right.names if self._has_left_side else right.names

        df, residual_df = len(equation.instruments) if self._has_controls else block.n_excluded, block.residual_df
        if self._has_unit_variance:
            share = sqrt(level)
            self._bound = chi_squared_quantile(share, df)
            self._shell = tuple(chi_squared_quantile((1 + side * share) / 2, residual_df) for side in (-1, 1))
        else:
            self._bound = df * fisher_quantile(level, df, residual_df) / residual_df

    def __repr__(self) -> str:
        return f"Region({self.kind}, level={self.level}, terms={listed(self.terms)})"

    @property
    def is_empty(self) -> bool:
        limit = self._bound / self._shell[0] if self._has_unit_variance else self._bound
        return bool(self._split.canonical.roots[0] > limit)

    def contains(self, point: Mapping[str, float] | Sequence[float]) -> bool:
        """Whether the region holds these coefficients, given by term or in the order of `terms`."""
        values = self._values(point)
        by_term = dict(zip(self.terms, values if self._has_left_side else -values, strict=True))
        equation, names = self._block.equation, self._block.terms.names
        beta = np.array([by_term.get(name, 1.0) for name in names])
        explained, unexplained = (sum_of_squares(part @ beta) for part in (self._split.inside, self._split.outside))
        if self._has_controls:
            gamma = np.array([by_term[name] for name in equation.controls.names])
            error = self._block.terms.vectors @ beta + equation.controls.vectors @ gamma
            explained += sum_of_squares(equation.control_basis.T @ error)
        if self._has_unit_variance:
            return explained <= self._bound and self._shell[0] <= unexplained <= self._shell[1]
        is_normalized = self._phi is None or bool(abs(beta @ self._phi @ beta - 1) <= _ON_THE_QUADRIC)
        return is_normalized and explained <= self._bound * unexplained

    def projection(self, term: str) -> Intervals:
        """The values that one coefficient takes in the region: intervals in order, with ±inf for a ray."""
        name = {spelling(known): known for known in self.terms}.get(spelling(term))
        if name is None:
            raise SimeqError(f"region ({self.kind}) has no coefficient of {term}.{suggestion(term, self.terms)}")
        canonical = self._split.canonical
        on_terms, own_spread = self._loadings[name]
        weights = canonical.explained - self._bound * canonical.unexplained
        if not self._has_left_side:
            left, right = np.r_[canonical.vectors[0], 0], np.r_[on_terms @ canonical.vectors, own_spread]
            return slopes_on_cone(np.r_[weights, 1], left, right)
        if self._has_unit_variance:
            vectors = canonical.vectors
            shell = Shell(canonical.explained, canonical.unexplained, self._bound, *self._shell)
        else:
            weights, vectors = self._on_the_ellipsoid
            shell = Shell(weights, np.ones(len(weights)), 0, 1, 1)
        return shell.projection(on_terms @ vectors, own_spread, vectors[0])

    @cached_property
    def _loadings(self) -> dict[str, tuple[Array, float]]:
        """Each coefficient as a′β + b τ, where τ² is its part of the error's sum of squares inside Z₁."""
        block, controls = self._block, self._block.equation.controls
        loadings = {name: (row, 0.0) for name, row in zip(block.terms.names, np.eye(len(block.terms)), strict=True)}
        if self._has_controls and len(controls):
            basis, triangle = np.linalg.qr(controls.vectors)
            slopes = -solve_upper(triangle, basis.T @ block.terms.vectors)
            spreads = lengths(solve_upper(triangle, np.eye(len(triangle))).T)
            loadings.update(zip(controls.names, zip(slopes, spreads, strict=True), strict=True))
        return loadings

    @cached_property
    def _on_the_ellipsoid(self) -> tuple[Array, Array]:
        """The cone's weights on axes that are orthonormal in Φ, and those axes."""
        assert self._phi is not None
        whitener(self._phi, "the region's projections need a positive definite normalization")
        split = self._split
        cone = split.inside.T @ split.inside - self._bound * split.outside.T @ split.outside
        # With the largest terms first, the small eigenvalues keep their digits whatever the terms' units.
        order = np.argsort(lengths(split.stacked) ** 2 / np.diag(self._phi))
        axes = np.zeros(cone.shape)
        axes[order] = np.linalg.inv(np.linalg.cholesky(self._phi[np.ix_(order, order)]).T)[:, ::-1]
        weights, rotation = np.linalg.eigh(axes.T @ cone @ axes)
        return weights, axes @ rotation

    def _matrix(self, normalization: Sequence[Sequence[float]]) -> Array:
        names = self._block.terms.names
        if len(normalization) != len(names) or any(len(row) != len(names) for row in normalization):
            raise Unavailable(f"normalization needs a row and a column for each of {listed(names)}, in that order")
        phi = np.array(normalization, dtype=float)
        return (phi + phi.T) / 2

    def _values(self, point: Any) -> Array:
        if hasattr(point, "keys"):
            given = {spelling(name): value for name, value in point.items()}
            if missing := [term for term in self.terms if spelling(term) not in given]:
                raise SimeqError(
                    f"the point has no coefficient of {listed(missing)}, which region ({self.kind}) needs."
                )
            point = [given[spelling(term)] for term in self.terms]
        values = np.atleast_1d(np.asarray(point, dtype=float))
        if values.shape != (len(self.terms),) or not np.isfinite(values).all():
            raise SimeqError(f"a point of region ({self.kind}) needs a finite number for each of {listed(self.terms)}.")
        return values
