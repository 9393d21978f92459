"""The k-class without each cluster or row in turn, from downdated moments: the covariance `jackknife`.

A fit needs only the moments of Y = (y, Y*) net of Z₁, and net of Z. Each is a regression's residual moments, whatever
the controls and the absorbed effects lose with the rows.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from simeq.data.categories.levels import level_name
from simeq.errors import listed
from simeq.estimators.single.kappas import Sizes
from simeq.model.equations import Equation, Model
from simeq.moments.absorbed.leaving_out import LeftOut, left_out
from simeq.moments.algebra import solve_upper
from simeq.moments.passes.held_rows import HeldRows
from simeq.moments.passes.tasks import AllRows, Task, ask, together
from simeq.shared.arrays import Array, Indices
from simeq.shared.results import Estimate, Influence, Note
from simeq.shared.settings import Settings

_UNIDENTIFIED = 1e-10  # of a regressor's moments: this little is left only by rounding


def with_jackknife(
    model: Model, estimate: Estimate, settings: Settings, kappa: Callable[[Sizes], Any]
) -> Task[Estimate]:
    """(G − 1)/G · Σ (δ̂₍g₎ − δ̂)(δ̂₍g₎ − δ̂)′, with Student's t on G − 1."""
    equations = [equation for equation in model.equations if equation.labels[0] in estimate.labels]
    fits = yield from together(_fits(equation, settings, kappa) for equation in equations)
    values, names = np.hstack([values for values, _ in fits]), fits[0][1]
    count, changes = len(values), values - estimate.values
    endogenous = np.concatenate([equation.is_endogenous for equation in equations])
    notes = estimate.notes
    if lost := [term for (_, term), column in zip(estimate.labels, changes.T, strict=True) if np.isnan(column).any()]:
        unit = "cluster" if names else "row"
        text = f"{listed(lost)}: no jackknife standard error, since a single {unit} identifies the coefficient."
        notes += (Note(text, warning=bool(np.isnan(changes[:, endogenous]).any())),)
    labels = tuple(label for label, is_chosen in zip(estimate.labels, endogenous, strict=True) if is_chosen)
    return replace(
        estimate,
        covariance=(count - 1) / count * changes.T @ changes,
        df={equation.name: count - 1 for equation in equations},
        notes=notes,
        influence=Influence(labels, names, values[:, endogenous]) if names and labels else None,
    )


def reduced_form_errors(model: Model, settings: Settings) -> Task[tuple[Array, int]]:
    """The standard errors of each endogenous term's regression on Z, and their degrees of freedom."""
    count = len(model.instruments)
    vectors = np.hstack([model.instruments.vectors, model.columns.select(model.structure.endogenous).vectors])
    held: HeldRows = (yield from ask(AllRows(settings.covariance, vectors)))()
    groups, _ = _groups(held)
    _, changes, _ = _regression(held.absorbed, groups, *np.hsplit(held.values, [count]))
    return np.sqrt((len(changes) - 1) / len(changes) * (changes**2).sum(axis=0)), len(changes) - 1


def _fits(equation: Equation, settings: Settings, kappa: Callable[[Sizes], Any]) -> Task[tuple[Array, tuple[str, ...]]]:
    """The coefficients of each fit, and the names of the clusters."""
    terms, n_controls = equation.dependent + equation.endogenous, len(equation.controls)
    vectors = np.hstack([terms.vectors, equation.controls.vectors, equation.excluded_basis])
    held: HeldRows = (yield from ask(AllRows(settings.covariance, vectors)))()
    groups, names = _groups(held)
    targets, controls, excluded = np.hsplit(held.values, [len(terms), len(terms) + n_controls])
    slopes, changes, (residuals, of_controls) = _regression(held.absorbed, groups, controls, targets)
    whole = held.with_judges.with_columns(np.hstack([controls, excluded]))
    errors = whole.residuals(targets)
    of_all = left_out(whole, groups, errors, targets[:, :0])
    net, unexplained = _downdated(residuals, of_controls, groups), _downdated(errors, of_all, groups)

    def root() -> Array:
        shares = np.linalg.eigvals(np.linalg.pinv(net, hermitian=True) @ unexplained).real.max(axis=1)
        return 1 / np.maximum(shares, np.finfo(float).tiny) - 1

    sample, rows = equation.sample, np.ones(len(held)) if groups is None else np.bincount(groups)
    lost_effects = left_out(held.absorbed, groups, targets[:, :0], targets[:, :0]).lost_rank
    sizes = Sizes(
        root,
        sample.n_obs - rows - equation.n_instruments + of_all.lost_rank,
        sample.free_rows - rows + lost_effects,
        equation.overidentification - of_all.lost_rank + of_controls.lost_rank,
    )
    weights = np.c_[np.ones(len(net)), -_endogenous(net, unexplained, np.broadcast_to(kappa(sizes), len(net)))]
    values = np.empty((len(net), len(equation.regressors)))
    values[:, equation.is_endogenous] = -weights[:, 1:]
    values[:, ~equation.is_endogenous] = np.einsum("gij,gj->gi", slopes + changes, weights)
    return values, names


def _endogenous(net: Array, unexplained: Array, kappa: Array) -> Array:
    """β of each fit, and NaN where it has none."""
    moments = net - kappa[:, None, None] * unexplained
    scales = np.sqrt(np.einsum("gii->gi", net).max(axis=0))[1:]
    square = moments[:, 1:, 1:] / np.outer(scales, scales)
    exists = np.abs(np.linalg.eigvalsh(square)).min(axis=1, initial=1) > _UNIDENTIFIED
    found = np.full((len(net), len(scales)), np.nan)
    found[exists] = np.linalg.solve(square[exists], (moments[exists, 1:, :1] / scales[:, None]))[..., 0] / scales
    return found


def _regression(
    effects: Any, groups: Indices | None, regressors: Array, targets: Array
) -> tuple[Array, Array, tuple[Array, LeftOut]]:
    """The slopes; their change in each fit, NaN if some fit has none; and the residuals, whole and left out."""
    basis, triangle = np.linalg.qr(regressors)
    influences, residuals = solve_upper(triangle, basis.T).T, targets - basis @ (basis.T @ targets)
    out = left_out(effects.with_columns(basis), groups, residuals, influences)
    changes = -_products(influences, out.residuals, groups)
    changes[:, ~out.is_identified] = np.nan
    return influences.T @ targets, changes, (residuals, out)


def _downdated(residuals: Array, out: LeftOut, groups: Indices | None) -> Array:
    return residuals.T @ residuals - _products(residuals, out.residuals, groups)


def _products(left: Array, right: Array, groups: Indices | None) -> Array:
    """Groups × the columns of `left` × those of `right`."""
    if groups is None:
        return left[:, :, None] * right[:, None, :]
    sums = [[np.bincount(groups, first * second) for second in right.T] for first in left.T]
    return np.moveaxis(np.reshape(sums, (left.shape[1], right.shape[1], groups.max() + 1)), -1, 0)


def _groups(held: HeldRows) -> tuple[Indices | None, tuple[str, ...]]:
    if not held.labels:
        return None, ()
    present, groups = np.unique(held.labels[0], return_inverse=True)
    return groups, tuple(map(level_name, held.source.levels(held.covariance.clusters[0])[present].tolist()))
