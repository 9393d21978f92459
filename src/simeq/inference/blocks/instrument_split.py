"""Endogenous terms, free of the controls, split into what the excluded instruments explain and the rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simeq.errors import Unavailable
from simeq.inference.blocks.small_bases import basis_and_inverse, slopes_on
from simeq.moments.algebra import lengths
from simeq.shared.arrays import Array

SINGULAR_OMEGA = (
    "Ω is singular: the instruments fit exactly a combination of the endogenous terms whose variance is needed, "
    "as they do where an identity links them"
)


@dataclass(frozen=True)
class Canonical:
    """Combinations of Y of unit length, uncorrelated both inside and outside Z, from the least explained."""

    vectors: Array  # terms × combinations
    explained: Array  # the squared canonical correlations
    unexplained: Array  # one minus them, computed without the subtraction; 0 where Ω is singular

    @cached_property
    def roots(self) -> Array:
        """λ of |Y′(P_Z − P_Z₁)Y − λ Y′M_Z Y| = 0. A singular Ω makes the largest infinite."""
        infinite = np.full(len(self.explained), np.inf)
        return np.divide(self.explained, self.unexplained, out=infinite, where=self.unexplained > 0)


@dataclass(frozen=True)
class Split:
    """Coordinates of M_Z₁ Y. The left-hand sides come first."""

    inside: Array  # K₂ × terms: Y′(P_Z − P_Z₁)Y is its square
    outside: Array  # rank × terms: Y′M_Z Y is its square

    @cached_property
    def stacked(self) -> Array:
        return np.vstack([self.inside, self.outside])

    @cached_property
    def canonical(self) -> Canonical:
        n_inside, n_terms = self.inside.shape
        basis, inverse = basis_and_inverse(self.stacked)
        _, correlations, rotation = np.linalg.svd(basis[:n_inside], full_matrices=n_inside < n_terms)
        rotation = rotation[::-1].T
        explained = np.zeros(n_terms)
        explained[n_terms - len(correlations) :] = correlations[::-1] ** 2
        unexplained = lengths(basis[n_inside:] @ rotation) ** 2
        unexplained[len(self.outside) :] = 0
        return Canonical(inverse @ rotation, explained, unexplained)

    def combined(self, combinations: Array) -> "Split":
        return Split(self.inside @ combinations, self.outside @ combinations)

    def smallest_roots(self, count: int) -> Array:
        roots = self.canonical.roots[:count]
        if not np.isfinite(roots).all():
            raise Unavailable(SINGULAR_OMEGA)
        return roots

    def liml(self, n_equations: int) -> tuple[Array, Array]:
        """An orthonormal basis of LIML's residuals, stacked; and the inside of the restricted prediction of Y.

        Anderson and Rubin (1949), eq. 5.17.
        """
        self.smallest_roots(n_equations)
        residuals = self.stacked @ self.canonical.vectors[:, :n_equations]
        inside, outside = residuals[: len(self.inside)], residuals[len(self.inside) :]
        return residuals, self.inside - inside @ slopes_on(outside, self.outside)

    def two_stage(self, n_equations: int) -> Array:
        """B = (I, −B*′)′ of 2SLS. Anderson and Kunitomo (1990), eq. 3.8."""
        slopes = slopes_on(self.inside[:, n_equations:], self.inside[:, :n_equations])
        return np.vstack([np.eye(n_equations), -slopes])
