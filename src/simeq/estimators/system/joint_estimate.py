"""From a system estimator's solution to its `Estimate`: the covariance, small-sample factors and measures of fit."""

from dataclasses import dataclass, field

import numpy as np

from simeq.estimators.system import stacked
from simeq.estimators.system.joint import Joint, inverse_information
from simeq.estimators.system.residual_derivatives import Slopes
from simeq.model.conventions import classical_in_place_of_bekker, correction, measures_of_fit
from simeq.moments.algebra import block_diagonal
from simeq.moments.passes.tasks import Task, meat_of
from simeq.shared.arrays import Array, Mask
from simeq.shared.results import Estimate, Label, Matrix
from simeq.shared.settings import Settings


@dataclass(frozen=True)
class Sandwich:
    """The error of the parameters is `influence` times the sum of the scores of `parts`."""

    influence: Array
    parts: list[tuple[Array, Array]]
    classical: Array | None = None  # the covariance under a constant variance, where it has a formula of its own
    is_corrected: bool = False  # `classical` already has the small-sample factors


@dataclass(frozen=True)
class Autoregression:
    """R, whose free elements follow δ among the parameters, column after column."""

    matrix: Array
    free: Mask
    units: Array  # by free element: its change for a unit change of its parameter


@dataclass(frozen=True)
class Solution:
    point: Array  # of the `Joint`
    errors: Array  # the serially independent ones: U, or E
    sandwich: Sandwich
    measures: dict[str, float] = field(default_factory=dict)  # of the whole system
    autoregression: Autoregression | None = None


def efficient(instruments: Slopes, errors: Array, weight: Array, free_rows: int) -> Sandwich:
    """Of the solution to N̂′(Σ⁻¹ ⊗ I)e = 0, with weight = ((T − a)Σ)⁻¹."""
    bread = inverse_information(instruments.product(weight))
    return Sandwich(bread @ instruments.mix.T, instruments.parts(errors @ weight), bread / free_rows)


def joint_estimate(name: str, joint: Joint, settings: Settings, solution: Solution) -> Task[Estimate]:
    model, sandwich, process = joint.model, solution.sandwich, solution.autoregression
    names, sample = tuple(equation.name for equation in model.equations), model.sample
    counts = np.array(stacked.free_coefficients(model, settings)) + (process.free.sum(axis=0) if process else 0)
    meat, covariance = None, sandwich.classical
    if covariance is None or not settings.covariance.assumes_constant_variance:
        meat = yield from meat_of(settings.covariance, *sandwich.parts)
        covariance = sandwich.influence @ meat.matrix @ sandwich.influence.T
    corrections = [correction(settings, sample, int(count), meat) for count in counts]
    inflation = np.sqrt([c.factor for c in corrections])
    coefficients = joint.coefficients(solution.point)
    labels, values, loading = model.labels, coefficients, joint.loading
    if settings.small_sample and (meat or not sandwich.is_corrected):
        # Applied to θ, so that a coefficient shared by two equations still has one standard error.
        loading = loading @ (joint.rotation.T * inflation[joint.owner]) @ joint.rotation
    errors = solution.errors * np.sqrt([correction(settings, sample, int(count)).factor for count in counts])
    sigma = errors.T @ errors / sample.free_rows
    matrices = {"sigma": Matrix(names, names, sigma)}
    if process:
        into, source = np.nonzero(process.free.T)
        labels += tuple(rho_label(names[i], names[j]) for i, j in zip(into, source, strict=True))
        values = np.r_[values, process.matrix[source, into]]
        loading = block_diagonal(loading, np.diag(process.units * inflation[into]))
        matrices["autoregression"] = Matrix(names, names, process.matrix)
    fit = [
        (owner, measure, float(sigma[index, index]) if measure == "sigma2" else value)
        for index, own in enumerate(stacked.split(model, coefficients))
        for owner, measure, value in measures_of_fit(model.equations[index], own, int(counts[index]), settings, meat)
    ]
    fit += [("", measure, float(value)) for measure, value in {"n_obs": sample.n_obs, **solution.measures}.items()]
    covariance = loading @ covariance @ loading.T
    return Estimate(
        name,
        labels,
        values,
        (covariance + covariance.T) / 2,
        {owner: c.df for owner, c in zip(names, corrections, strict=True) if c.df},
        tuple(fit),
        matrices,
        classical_in_place_of_bekker(name, settings),
    )


def rho_label(equation: str, source: str) -> Label:
    """Of the element of R that carries the lagged error of `source` into `equation`."""
    return equation, f"rho[{source}]"
