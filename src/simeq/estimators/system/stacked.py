"""OLS and 2SLS for all of a model's equations at once, so that restrictions and hypotheses may span them."""

import numpy as np

from simeq.errors import SimeqError, located
from simeq.estimators.single import kclass
from simeq.model.conventions import classical_in_place_of_bekker, correction, measures_of_fit
from simeq.model.equations import Model
from simeq.model.ranks import place_of
from simeq.model.restrictions import across_equations, restricted, substitution
from simeq.moments.algebra import block_diagonal, independent, solve_upper
from simeq.moments.passes.tasks import Task, meat_of
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate
from simeq.shared.settings import Settings


def ols(model: Model, settings: Settings) -> Task[Estimate]:
    return (yield from _estimate("ols", model, settings, instrumented=False))


def two_stage(model: Model, settings: Settings) -> Task[Estimate]:
    return (yield from _estimate("2sls", model, settings, instrumented=True))


def split(model: Model, stacked: Array) -> list[Array]:
    """Stacked coefficients, or the rows of a matrix that has one for each, by equation."""
    return np.split(stacked, np.cumsum([len(equation.regressors) for equation in model.equations])[:-1])


def solve(model: Model, settings: Settings, instrumented: bool) -> tuple[Array, list[Array], Array]:
    """The stacked coefficients δ; and Bᵢ and L, such that the error of δ is L times the stacked Bᵢ′uᵢ."""
    if across_equations(settings.restrictions):
        return _solve_jointly(model, settings, instrumented)
    coefficients, influences, loadings = [], [], []
    for equation in model.equations:
        with located(place_of(model, equation)):
            if instrumented:
                y, regressors, change = kclass.identified(equation, settings)
            else:
                y, regressors, change = restricted(equation, settings.restrictions)
            solution = kclass.solve(y, regressors, equation.basis, float(instrumented and len(equation.endogenous) > 0))
        coefficients.append(change.coefficients(solution.coefficients))
        influences.append(solution.influence)
        loadings.append(change.free)
    return np.concatenate(coefficients), influences, block_diagonal(*loadings)


def _solve_jointly(model: Model, settings: Settings, instrumented: bool) -> tuple[Array, list[Array], Array]:
    equations = model.equations
    change = substitution(settings.restrictions, model.labels, np.concatenate([e.regressors.scales for e in equations]))
    bases = [e.basis if instrumented else np.linalg.qr(e.regressors.vectors)[0] for e in equations]
    design = block_diagonal(*(basis.T @ e.regressors.vectors for basis, e in zip(bases, equations, strict=True)))
    target = np.concatenate([basis.T @ e.y for basis, e in zip(bases, equations, strict=True)])
    if not independent(design @ change.free).all():
        raise SimeqError("not identified, even under the restrictions. Add an instrument or a restriction.")
    rotation, triangle = np.linalg.qr(design @ change.free)
    loading = change.free @ solve_upper(triangle, rotation.T)
    return change.offset + loading @ (target - design @ change.offset), bases, loading


def free_coefficients(model: Model, settings: Settings) -> list[int]:
    """How many coefficients each equation has, less the restrictions within it."""
    shared = across_equations(settings.restrictions)
    within = [restriction for restriction in settings.restrictions if restriction not in shared]
    return [restricted(equation, within)[1].shape[1] for equation in model.equations]


def _estimate(name: str, model: Model, settings: Settings, instrumented: bool) -> Task[Estimate]:
    coefficients, bases, loading = solve(model, settings, instrumented)
    by_equation = list(
        zip(model.equations, split(model, coefficients), free_coefficients(model, settings), strict=True)
    )
    residuals = [equation.residual(values) for equation, values, _ in by_equation]
    meat = yield from meat_of(settings.covariance, *zip(bases, residuals, strict=True))
    corrections = [correction(settings, model.sample, n_free, meat) for _, _, n_free in by_equation]
    loading = loading * np.repeat([np.sqrt(c.factor) for c in corrections], [basis.shape[1] for basis in bases])
    return Estimate(
        name,
        model.labels,
        coefficients,
        loading @ meat.matrix @ loading.T,
        {equation.name: c.df for equation, c in zip(model.equations, corrections, strict=True) if c.df},
        tuple(
            row
            for equation, values, n_free in by_equation
            for row in (
                *measures_of_fit(equation, values, n_free, settings, meat),
                (equation.name, "kappa", float(instrumented)),
            )
        ),
        notes=classical_in_place_of_bekker(name, settings),
    )
