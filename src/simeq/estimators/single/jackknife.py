"""Estimators that leave each row out of its own first stage, and so stay consistent with many instruments.

JIVE is JIVE1 of Angrist, Imbens and Krueger (1999). HFUL is from Hausman, Newey, Woutersen, Chao and Swanson (2012).
Both work on an orthonormal basis of the regressors and y, so that no result depends on their units.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from simeq.errors import Unavailable
from simeq.estimators.single import kclass
from simeq.estimators.single.gmm import sandwich_estimate
from simeq.estimators.single.leverages import Function, Held, Streamed, leveraged
from simeq.model.conventions import fits_exactly
from simeq.model.equations import Equation
from simeq.moments.algebra import project, residualize, solve_upper
from simeq.moments.passes.tasks import Meat, Task, together
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate, Note
from simeq.shared.settings import Settings

_FULL_LEVERAGE = 1e-8  # a row whose leverage is this near 1 has no prediction from the other rows
_SINGULAR = 1e-12
_FULLER_CONSTANT = 1.0
_MANY_CONTROLS = 10


def jive(equation: Equation, settings: Settings) -> Task[Estimate]:
    """δ = (X̃′X)⁻¹X̃′y, where row t of X̃ is predicted from a first stage without row t."""
    y, regressors, change = kclass.identified(equation, settings)
    kclass.solve(y, regressors, equation.basis, 1)  # refuses an equation that fails the rank condition
    basis, triangle = np.linalg.qr(regressors)
    rest, count = residualize(basis, y), len(triangle)
    parts = [basis, project(equation.basis, basis), project(equation.control_basis, basis)]
    over_rows = leveraged(equation, settings.covariance)

    def left_out(leverage: Array, rows: Array) -> tuple[Array, Array]:
        """X̃, and 1/(1 − h). A row that only its own instrument reaches is predicted by the controls."""
        own, fitted, from_controls = np.split(rows[:-1], 3)
        regular = leverage < 1 - _FULL_LEVERAGE
        inflation = regular / np.where(regular, 1 - leverage, 1)
        return np.where(regular, (fitted - leverage * own) * inflation, from_controls), inflation

    def products(leverage: Array, rows: Array) -> Array:
        predicted = left_out(leverage, rows)[0]
        return predicted @ np.vstack([rows[:count], predicted, rows[-1]]).T

    def scores(leverage: Array, rows: Array) -> Array:
        return left_out(leverage, rows)[0] * rows[-1]

    sums = yield from over_rows.total(np.column_stack([*parts, rest]), products)
    inverse = _inverse(sums[:, :count], "X̃′X")
    shift = inverse @ sums[:, -1]
    residual = rest - basis @ shift
    vectors = np.column_stack([*parts, residual])
    if settings.covariance.row.allows_many_instruments:  # Chao, Swanson, Hausman, Newey and Woutersen (2012)
        meat = yield from _many_instrument_meat(
            over_rows, vectors, scores, lambda leverage, rows: rows[:count] * (left_out(leverage, rows)[1] * rows[-1])
        )
    elif settings.covariance.assumes_constant_variance:
        meat = Meat(residual @ residual / equation.sample.free_rows * sums[:, count:-1])
    else:
        meat = yield from over_rows.meat(vectors, scores)
    bread = solve_upper(triangle, inverse)
    covariance = replace(meat, matrix=bread @ meat.matrix @ bread.T)
    coefficients = solve_upper(triangle, basis.T @ y + shift)
    notes = _caveats("JIVE", equation, settings) + _with_many_controls(equation)
    return sandwich_estimate("jive", equation, settings, change, coefficients, covariance, notes)


def hful(equation: Equation, settings: Settings) -> Task[Estimate]:
    """δ = [X′(P − D − α̂)X]⁻¹X′(P − D − α̂)y, where D is the diagonal of P = P_Z."""
    y, regressors, change = kclass.identified(equation, settings)
    first = kclass.solve(y, regressors, equation.basis, 1)
    over_rows, count = leveraged(equation, settings.covariance), regressors.shape[1]
    if fits_exactly(equation, first.residual):
        return sandwich_estimate("hful", equation, settings, change, first.coefficients, Meat(0 * first.bread), ())
    basis, triangle = np.linalg.qr(np.column_stack([regressors, y]))
    explained = equation.basis.T @ basis
    own = yield from over_rows.total(basis, lambda leverage, rows: rows * leverage @ rows.T)
    jackknifed = explained.T @ explained - own
    least = np.linalg.eigvalsh(jackknifed)[0]
    step = (1 - least) * _FULLER_CONSTANT / equation.sample.free_rows
    alpha = (least - step) / (1 - step)
    inverse = _inverse(jackknifed[:-1, :-1] - alpha * np.eye(count), "X′(P − D − α̂)X")
    shift = inverse @ jackknifed[:-1, -1] * triangle[-1, -1]
    residual = basis @ np.r_[-shift, triangle[-1, -1]]
    purged = basis[:, :-1] - np.outer(residual, residual @ basis[:, :-1]) / (residual @ residual)
    meat = yield from _many_instrument_meat(
        over_rows,
        np.column_stack([purged, project(equation.basis, purged), residual]),
        lambda leverage, rows: (rows[count:-1] - leverage * rows[:count]) * rows[-1],
        lambda _, rows: rows[:count] * rows[-1],
    )
    bread = solve_upper(triangle[:-1, :-1], inverse)
    covariance = replace(meat, matrix=bread @ meat.matrix @ bread.T)
    coefficients = solve_upper(triangle[:-1, :-1], triangle[:-1, -1] + shift)
    notes = _caveats("HFUL", equation, settings)
    estimate = sandwich_estimate("hful", equation, settings, change, coefficients, covariance, notes)
    return replace(estimate, fit=(*estimate.fit, (equation.name, "alpha", float(alpha))))


def _many_instrument_meat(over_rows: Streamed | Held, vectors: Array, scores: Function, pairs: Function) -> Task[Meat]:
    """The meat of `scores`, plus Σ Pₛₜ² aₛaₜ′ over s ≠ t for a = `pairs`."""
    sums: list[Task[Any]] = [over_rows.meat(vectors, scores), over_rows.pairs(vectors, pairs)]
    meat, across_rows = yield from together(sums)
    return replace(meat, matrix=meat.matrix + meat.inflation * across_rows)


def _inverse(matrix: Array, name: str) -> Array:
    if np.linalg.svd(matrix, compute_uv=False)[-1] < _SINGULAR:
        raise Unavailable(f"{name} is singular, so the estimate is not finite")
    return np.asarray(np.linalg.inv(matrix), dtype=float)


def _caveats(name: str, equation: Equation, settings: Settings) -> tuple[Note, ...]:
    notes = []
    if not settings.covariance.has_independent_rows:
        text = (
            f"{name} leaves out one row at a time. Where errors are correlated across rows, its standard errors allow "
            "for that, but the bias from many instruments is not all removed."
        )
        notes.append(Note(text, equation.name))
    if equation.sample.absorbed:
        notes.append(
            Note(f"{name} uses the leverages of the instruments after the effects are absorbed.", equation.name)
        )
    return tuple(notes)


def _with_many_controls(equation: Equation) -> tuple[Note, ...]:
    count = len(equation.controls) + equation.sample.absorbed
    if count < _MANY_CONTROLS or not len(equation.endogenous):
        return ()
    text = (
        f"JIVE is biased where controls are many, as the {count:,} here may be, and can even change sign with whether "
        "effects are absorbed or written as dummies. Use the estimator `ujive`, which has neither fault."
    )
    return (Note(text, equation.name, warning=True),)
