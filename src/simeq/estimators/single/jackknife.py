"""Estimators that leave each row out of its own first stage, and so stay consistent with many instruments.

JIVE is JIVE1 of Angrist, Imbens and Krueger (1999). HFUL is from Hausman, Newey, Woutersen, Chao and Swanson (2012).
Both work on an orthonormal basis of the regressors and y, so that no result depends on their units.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simeq.errors import Unavailable
from simeq.estimators.single import kclass
from simeq.estimators.single.gmm import sandwich_estimate
from simeq.model.conventions import fits_exactly
from simeq.model.equations import Equation
from simeq.moments.algebra import project, residualize, solve_upper
from simeq.moments.passes.tasks import CustomScores, Meat, RowSum, Task, ask, together
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate, Note
from simeq.shared.settings import Covariance, Settings

_FULL_LEVERAGE = 1e-8  # a row whose leverage is this near 1 has no prediction from the other rows
_SINGULAR = 1e-12
_FULLER_CONSTANT = 1.0
_RowFunction = Callable[[Array], Array]


def jive(equation: Equation, settings: Settings) -> Task[Estimate]:
    """δ = (X̃′X)⁻¹X̃′y, where row t of X̃ is predicted from a first stage without row t."""
    y, regressors, change = kclass.identified(equation, settings)
    kclass.solve(y, regressors, equation.basis, 1)  # refuses an equation that fails the rank condition
    basis, triangle = np.linalg.qr(regressors)
    rest, count = residualize(basis, y), len(triangle)
    parts = [equation.basis, basis, project(equation.basis, basis), project(equation.control_basis, basis)]
    edges = np.cumsum([part.shape[1] for part in parts])

    def left_out(rows: Array) -> tuple[Array, Array]:
        """X̃, and 1/(1 − h). A row that only its own instrument reaches is predicted by the controls."""
        instruments, own, fitted, from_controls, _ = np.split(rows, edges)
        leverage = _leverage(instruments)
        regular = leverage < 1 - _FULL_LEVERAGE
        inflation = regular / np.where(regular, 1 - leverage, 1)
        return np.where(regular, (fitted - leverage * own) * inflation, from_controls), inflation

    def products(rows: Array) -> Array:
        predicted = left_out(rows)[0]
        return predicted @ np.vstack([rows[edges[0] : edges[1]], predicted, rows[-1]]).T

    sums = yield from ask(RowSum(np.column_stack([*parts, rest]), products))
    inverse = _inverse(sums[:, :count], "X̃′X")
    shift = inverse @ sums[:, -1]
    residual = rest - basis @ shift
    vectors = np.column_stack([*parts, residual])
    if settings.covariance.row.allows_many_instruments:
        # Chao, Swanson, Hausman, Newey and Woutersen (2012)
        meat = yield from _many_instrument_meat(
            equation,
            settings.covariance,
            vectors,
            lambda rows: left_out(rows)[0] * rows[-1],
            lambda rows: rows[edges[0] : edges[1]] * (left_out(rows)[1] * rows[-1]),
        )
    elif settings.covariance.assumes_constant_variance:
        meat = Meat(residual @ residual / equation.sample.free_rows * sums[:, count:-1])
    else:
        meat = yield from ask(CustomScores(settings.covariance, vectors, lambda rows: left_out(rows)[0] * rows[-1]))
    bread = solve_upper(triangle, inverse)
    covariance = replace(meat, matrix=bread @ meat.matrix @ bread.T)
    coefficients = solve_upper(triangle, basis.T @ y + shift)
    return sandwich_estimate(
        "jive", equation, settings, change, coefficients, covariance, _caveats("jive", equation, settings)
    )


def hful(equation: Equation, settings: Settings) -> Task[Estimate]:
    """δ = [X′(P − D − α̂)X]⁻¹X′(P − D − α̂)y, where D is the diagonal of P = P_Z."""
    y, regressors, change = kclass.identified(equation, settings)
    first = kclass.solve(y, regressors, equation.basis, 1)
    n_instruments, count = len(equation.instruments), regressors.shape[1]
    if fits_exactly(equation, first.residual):
        return sandwich_estimate("hful", equation, settings, change, first.coefficients, Meat(0 * first.bread), ())
    basis, triangle = np.linalg.qr(np.column_stack([regressors, y]))

    def own_products(rows: Array) -> Array:
        return rows[n_instruments:] * _leverage(rows[:n_instruments]) @ rows[n_instruments:].T

    explained = equation.basis.T @ basis
    jackknifed = explained.T @ explained - (yield from ask(RowSum(np.hstack([equation.basis, basis]), own_products)))
    least = np.linalg.eigvalsh(jackknifed)[0]
    step = (1 - least) * _FULLER_CONSTANT / equation.sample.free_rows
    alpha = (least - step) / (1 - step)
    inverse = _inverse(jackknifed[:-1, :-1] - alpha * np.eye(count), "X′(P − D − α̂)X")
    shift = inverse @ jackknifed[:-1, -1] * triangle[-1, -1]
    residual = basis @ np.r_[-shift, triangle[-1, -1]]
    purged = basis[:, :-1] - np.outer(residual, residual @ basis[:, :-1]) / (residual @ residual)
    own = slice(n_instruments, n_instruments + count)
    meat = yield from _many_instrument_meat(
        equation,
        settings.covariance,
        np.column_stack([equation.basis, purged, project(equation.basis, purged), residual]),
        lambda rows: (rows[own.stop : -1] - _leverage(rows[:n_instruments]) * rows[own]) * rows[-1],
        lambda rows: rows[own] * rows[-1],
    )
    bread = solve_upper(triangle[:-1, :-1], inverse)
    covariance = replace(meat, matrix=bread @ meat.matrix @ bread.T)
    coefficients = solve_upper(triangle[:-1, :-1], triangle[:-1, -1] + shift)
    notes = _caveats("hful", equation, settings)
    estimate = sandwich_estimate("hful", equation, settings, change, coefficients, covariance, notes)
    return replace(estimate, fit=(*estimate.fit, (equation.name, "alpha", float(alpha))))


def _many_instrument_meat(
    equation: Equation, covariance: Covariance, vectors: Array, scores: _RowFunction, pairs: _RowFunction
) -> Task[Meat]:
    """The meat of `scores`, plus Σ Pₛₜ² aₛaₜ′ over s ≠ t for a = `pairs`. `vectors` starts with the basis q of Z.

    Pₛₜ² is the inner product of qₛqₛ′ and qₜqₜ′, so the double sum is the square of a single one.
    """
    size = len(equation.instruments)

    def sums(rows: Array) -> Array:
        instruments, values = rows[:size], pairs(rows)
        own = values * _leverage(instruments)
        return np.vstack([*(instruments[i:] * instruments[i] @ values.T for i in range(size)), own @ own.T])

    requests = ask(CustomScores(covariance, vectors, scores)), ask(RowSum(vectors, sums))
    meat, totals = yield from together(requests)
    first, second = np.triu_indices(size)
    products, diagonal = totals[: len(first)], totals[len(first) :]
    across_rows = products.T * np.where(first == second, 1, 2) @ products - diagonal
    return replace(meat, matrix=meat.matrix + meat.inflation * across_rows)


def _leverage(instruments: Array) -> Array:
    return np.einsum("it,it->t", instruments, instruments)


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
