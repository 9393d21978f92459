"""Derivatives of a matrix of residuals, kept so that no Kronecker product is ever formed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simeq.shared.arrays import Array, Indices


@dataclass(frozen=True)
class Slopes:
    """The stacked regressors N of a system: parameter q lowers the residuals by Σₐ mix[a, q] vₐ lₐ′.

    vₐ is a column of `vectors`, and lₐ = loads[group[a]] says how it enters each equation.
    """

    vectors: Array  # frame × a
    group: Indices  # by a, in rising order
    loads: Array  # groups × equations
    mix: Array  # a × parameters

    def mapped(self, function: Callable[[Array], Array]) -> "Slopes":
        return replace(self, vectors=function(self.vectors))

    def move(self, step: Array) -> Array:
        """N θ, as a matrix with a column for each equation."""
        return (self.vectors * (self.mix @ step)) @ self.loads[self.group]

    def times(self, matrix: Array) -> Array:
        """N′ vec(matrix)."""
        return self.mix.T @ np.einsum("fa,fa->a", self.vectors, (matrix @ self.loads.T)[:, self.group])

    def product(self, weight: Array, other: "Slopes | None" = None) -> Array:
        """N′(weight ⊗ I)N, the second N being that of `other`."""
        other = other or self
        weights = (self.loads @ weight @ other.loads.T)[self.group][:, other.group]
        return self.mix.T @ (weights * (self.vectors.T @ other.vectors)) @ other.mix

    def crossed(self, matrix: Array) -> Array:
        """tr(matrix′ Nₚ matrix′ N_q) for each pair of parameters: a term in the Hessian of a log determinant."""
        inner = (self.vectors.T @ matrix @ self.loads.T)[:, self.group]
        return self.mix.T @ (inner * inner.T) @ self.mix

    def parts(self, matrix: Array) -> list[tuple[Array, Array]]:
        """The parts of the `Scores` whose sum, times `mix`, is N′ vec(matrix)."""
        return [(self.vectors[:, self.group == index], matrix @ load) for index, load in enumerate(self.loads)]


def added(terms: Sequence[Slopes]) -> Slopes:
    """The sum of slopes in the same parameters."""
    firsts = np.cumsum([0, *(len(term.loads) for term in terms)])
    return Slopes(
        np.hstack([term.vectors for term in terms]),
        np.concatenate([term.group + first for term, first in zip(terms, firsts[:-1], strict=True)]),
        np.vstack([term.loads for term in terms]),
        np.vstack([term.mix for term in terms]),
    )


@dataclass(frozen=True)
class Affine:
    """A matrix that is linear in the parameters."""

    origin: Array
    slopes: Slopes

    def at(self, point: Array) -> Array:
        return self.origin - self.slopes.move(point)

    def mapped(self, function: Callable[[Array], Array]) -> "Affine":
        return Affine(function(self.origin), self.slopes.mapped(function))
