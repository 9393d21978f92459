"""All of a model's equations as one problem, in parameters that are free of units and of restrictions."""

from dataclasses import dataclass, replace

import numpy as np

from simeq.errors import SimeqError, Unavailable, counted, listed
from simeq.estimators.system import stacked
from simeq.estimators.system.remembered import shared
from simeq.estimators.system.residual_derivatives import Affine, Slopes
from simeq.model.equations import Columns, Model
from simeq.model.ranks import require_spare_rows
from simeq.model.restrictions import substitution
from simeq.model.rounded import rounding_noise
from simeq.moments.algebra import lengths, solve_upper, whitener
from simeq.shared.arrays import Array, Indices
from simeq.shared.settings import Settings

_EXACT_FIT = 1e-12  # a residual this small, beside the left-hand side, is rounding
_DEPENDENT = 2e-6  # a singular value of residuals of unit length, relative to the largest


@dataclass(frozen=True)
class Joint:
    """δ = start + loading θ, for any θ.

    A step of length one moves the fitted values by the length of the starting residuals. So θ is the same, up to a
    rotation, whatever the units of the data and the order of the equations, and collinear regressors do no harm.
    """

    model: Model
    start: Array
    loading: Array  # coefficients × parameters
    residuals: Affine  # U; the vectors of its slopes are an orthonormal basis of each equation's regressors
    triangle: Array  # block diagonal: the regressors are that basis times this
    scales: Array  # the lengths of the starting residuals

    @property
    def owner(self) -> Indices:
        """The equation of each coefficient."""
        return self.residuals.slopes.group

    @property
    def origin(self) -> Array:
        return np.zeros(self.loading.shape[1])

    @property
    def rotation(self) -> Array:
        """Orthonormal columns, coefficients × parameters: how much of each parameter lies in each equation."""
        return self.residuals.slopes.mix / self.scales[self.owner, None]

    def coefficients(self, point: Array) -> Array:
        return self.start + self.loading @ point

    def coordinates(self, change: Array) -> Array:
        """The θ of a change in δ that respects the restrictions; or of each column of a matrix of changes."""
        return (self.rotation.T / self.scales[self.owner]) @ (self.triangle @ change)

    def slopes(self, regressors: Array) -> Slopes:
        """N for other values of the regressors, such as predicted or lagged ones: a column for each coefficient."""
        backwards = solve_upper(self.triangle.T[::-1, ::-1], regressors.T[::-1])  # reversed, a lower triangle is upper
        return replace(self.residuals.slopes, vectors=backwards[::-1].T)

    def regressors(self, columns: Columns) -> Array:
        return columns.select(term for _, term in self.model.labels).vectors


def join(model: Model, settings: Settings, start: Array) -> Joint:
    """Around starting coefficients that satisfy the restrictions."""
    equations = model.equations
    residuals = np.column_stack([e.residual(v) for e, v in zip(equations, stacked.split(model, start), strict=True)])
    require_regular(model, residuals)
    bases, triangles = zip(*(np.linalg.qr(equation.regressors.vectors) for equation in equations), strict=True)
    owner = np.repeat(np.arange(len(equations)), [len(equation.regressors) for equation in equations])
    triangle, scales = np.zeros((len(owner), len(owner))), lengths(residuals)
    triangle[owner[:, None] == owner] = np.concatenate([block.ravel() for block in triangles])
    sizes = np.concatenate([equation.regressors.scales for equation in equations])
    free = substitution(settings.restrictions, model.labels, sizes).free
    rotation, factor = np.linalg.qr(triangle @ free / scales[owner, None])
    slopes = Slopes(np.hstack(bases), owner, np.eye(len(equations)), rotation * scales[owner, None])
    loading = free @ solve_upper(factor, np.eye(len(factor)))
    return Joint(model, start, loading, Affine(residuals, slopes), triangle, scales)


def from_least_squares(model: Model, settings: Settings) -> Joint:
    return join(model, settings, stacked.solve(model, settings, instrumented=False)[0])


@shared
def from_two_stage(model: Model, settings: Settings) -> Joint:
    for equation in model.equations:
        require_spare_rows(equation)
    return join(model, settings, stacked.solve(model, settings, instrumented=True)[0])


def dependent_equations(model: Model, residuals: Array) -> list[str]:
    """The equations whose residuals vanish or take part in a linear dependence."""
    sizes = lengths(residuals)
    involved = sizes <= _EXACT_FIT * np.array([equation.dependent.scales[0] for equation in model.equations])
    if not involved.any():
        _, values, axes = np.linalg.svd(residuals / sizes, full_matrices=len(residuals) < len(sizes))
        errors = model.columns.select(equation.dependent.names[0] for equation in model.equations).errors
        noise = 0 if errors is None else lengths(errors / sizes @ axes[: len(values)].T)
        noise = np.maximum(noise, rounding_noise(model, sizes, axes[: len(values)]))
        rank = np.count_nonzero(values > np.maximum(_DEPENDENT * values[0], noise))
        involved = lengths(axes[rank:]) > max(1e-4, values[rank:].max(initial=0) / 2)
    return [equation.name for equation, is_involved in zip(model.equations, involved, strict=True) if is_involved]


def require_regular(model: Model, residuals: Array) -> None:
    names = [f'"{name}"' for name in dependent_equations(model, residuals)]
    if len(names) == 1:
        raise SimeqError(
            f"the errors' covariance Σ is singular: equation {names[0]} fits exactly. "
            "Write it under `identities`, or remove it."
        )
    if names:
        raise SimeqError(
            f"the errors' covariance Σ is singular: the residuals of equations {listed(names)} are linearly dependent. "
            "If their left-hand sides add up, as shares do, leave one equation out; otherwise "
            f"{counted(model.sample.n_obs, 'row')} may be too few for {counted(len(model.equations), 'equation')}."
        )


def inverse_moments(residuals: Array) -> Array:
    """(U′U)⁻¹ at a point that an iteration has reached."""
    root = whitener(residuals.T @ residuals, "the iteration did not converge: it drives Σ towards a singular matrix")
    return root.T @ root


def inverse_information(information: Array) -> Array:
    root = whitener(information, "its information matrix is singular: the data do not tell all coefficients apart")
    return root.T @ root


def solve_step(matrix: Array, right: Array) -> Array:
    """For a matrix that need not be symmetric."""
    scales = np.sqrt(np.abs(np.diag(matrix)))
    if not (scales > 0).all() or np.linalg.cond(matrix / np.outer(scales, scales)) > 1e12:
        raise Unavailable("its equations are singular: the data do not tell all coefficients apart")
    return np.linalg.solve(matrix / np.outer(scales, scales), right / scales) / scales
