"""Two-step GMM (Hansen, 1982) and the continuously updated estimator (Hansen, Heaton and Yaron, 1996)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from simeq.errors import Unavailable
from simeq.estimators.single import kclass
from simeq.model.conventions import classical_in_place_of_bekker, correction, fits_exactly, measures_of_fit
from simeq.model.equations import Equation
from simeq.model.judges import require_columns
from simeq.model.restrictions import Substitution
from simeq.moments.algebra import orthonormal, regress, solve_upper
from simeq.moments.passes.tasks import Meat, Task, attempt, meat_of, together
from simeq.shared.arrays import Array
from simeq.shared.results import Estimate, Note
from simeq.shared.settings import Covariance, Settings

NOT_DEFINITE = (
    "the covariance of the instruments' moments is not positive definite, as can happen with two-way clusters, "
    "or with a term that is zero in all but a few rows or clusters"
)
_SINGULAR = 1e-12  # a variance this small, beside the largest or the classical one, is rounding
_MOST_ITERATIONS = 200
_MOST_HALVINGS = 25
_CONVERGED = 1e-13  # the squared distance to the minimum, in standard errors
_CRITERION_NOISE = 1e-9  # relative; a smaller change in the criterion cannot be told from rounding
_RIVAL = 10.0  # a start whose criterion is within this of the best may lie in a deeper valley
_MOST_STARTS = 4
_LONGEST_STEP = 0.5  # beside the unit residual


def moment_whitener(covariance: Array, classical_variance: float) -> Array:
    """W with W′W the inverse of the covariance of orthonormal instruments' moments."""
    factor, failed = lapack.dpotrf(covariance, lower=True)
    if not failed:
        whitener, failed = lapack.dtrtri(factor, lower=True)
    if failed or not np.abs(whitener).max() ** 2 * max(covariance.max(), classical_variance) < 1 / _SINGULAR:
        raise Unavailable(NOT_DEFINITE)
    return whitener


def require_clusters(meat: Meat, n_instruments: int) -> None:
    if meat.n_clusters is not None and meat.n_clusters < n_instruments:
        raise Unavailable(
            f"there are fewer clusters ({meat.n_clusters}) than instruments ({n_instruments}, with the controls), so "
            "the covariance of the moments is singular; absorbed effects would not count"
        )


def two_step(equation: Equation, settings: Settings) -> Task[Estimate]:
    """The weights come from 2SLS residuals, and the sandwich from the final ones.

    It is 2SLS less its regression on the overidentifying moments, so only their covariance has to be inverted.
    """
    y, regressors, change = kclass.identified(equation, settings)
    basis, triangle = np.linalg.qr(regressors)  # on nearly collinear regressors, the adjustments would not cancel
    first = kclass.solve(y, basis, equation.basis, 1)
    coefficients, influence, n_free = first.coefficients, first.influence, len(triangle)
    if _is_weighted(equation, settings, first):
        unused = equation.basis @ np.linalg.qr(equation.basis.T @ basis, mode="complete")[0][:, n_free:]
        meat = yield from meat_of(settings.covariance, (np.hstack([unused, influence]), first.residual))
        require_clusters(meat, len(equation.instruments))
        count = unused.shape[1]
        whitener = _whitener(meat.matrix[:count, :count], first.residual, equation)
        adjustment = unused @ whitener.T @ (whitener @ meat.matrix[:count, count:])
        coefficients, influence = coefficients - adjustment.T @ first.residual, influence - adjustment
    meat = yield from meat_of(settings.covariance, (solve_upper(triangle, influence.T).T, y - basis @ coefficients))
    notes = classical_in_place_of_bekker("gmm", settings)
    return sandwich_estimate("gmm", equation, settings, change, solve_upper(triangle, coefficients), meat, notes)


def continuously_updated(equation: Equation, settings: Settings) -> Task[Estimate]:
    """The minimum of g(δ)′S(δ)⁻¹g(δ), with covariance (X′Z S⁻¹ Z′X)⁻¹ there."""
    y, regressors, change = kclass.identified(equation, settings)
    first = kclass.solve(y, regressors, equation.basis, 1)
    notes = classical_in_place_of_bekker("cue", settings)
    if not _is_weighted(equation, settings, first):
        liml = kclass.solve(y, regressors, equation.basis, 1 + kclass.smallest_root(y, regressors, equation.basis))
        meat = yield from meat_of(settings.covariance, (first.influence, liml.residual))
        return sandwich_estimate("cue", equation, settings, change, liml.coefficients, meat, notes)

    criterion = _Criterion(equation, settings.covariance, orthonormal(np.column_stack([regressors, y])))
    best, iterations = yield from criterion.minimum(first.residual)
    on_y = best.point[-1] / (criterion.basis[:, -1] @ y)
    if abs(best.point[-1]) < 1e-10:
        raise Unavailable("its criterion is least where the coefficients are infinite")
    residual = criterion.basis @ best.point / on_y
    _, triangle = np.linalg.qr(best.whitener @ equation.basis.T @ regressors)
    spread = solve_upper(triangle, np.eye(len(triangle))) / on_y
    covariance = replace(best.meat, matrix=spread @ spread.T)
    estimate = sandwich_estimate(
        "cue", equation, settings, change, regress(regressors, y - residual), covariance, notes
    )
    return replace(estimate, fit=(*estimate.fit, (equation.name, "iterations", float(iterations))))


def sandwich_estimate(
    name: str,
    equation: Equation,
    settings: Settings,
    change: Substitution,
    free: Array,
    covariance: Meat,
    notes: tuple[Note, ...],
) -> Estimate:
    """From the free coefficients and their covariance before any small-sample factor."""
    adjust = correction(settings, equation.sample, len(free), covariance)
    coefficients = change.coefficients(free)
    return Estimate(
        name,
        equation.labels,
        coefficients,
        adjust.factor * change.covariance(covariance.matrix),
        {equation.name: adjust.df} if adjust.df else {},
        measures_of_fit(equation, coefficients, len(free), settings, covariance),
        notes=notes,
    )


def _is_weighted(equation: Equation, settings: Settings, first: kclass.Solution) -> bool:
    """Whether the moments' covariance can change the estimate."""
    is_overidentified = len(equation.instruments) > len(first.coefficients)
    has_errors = not fits_exactly(equation, first.residual)
    is_weighted = is_overidentified and has_errors and not settings.covariance.assumes_constant_variance
    if is_weighted:
        require_columns(equation)
    return is_weighted


def _whitener(covariance: Array, residual: Array, equation: Equation) -> Array:
    return moment_whitener(covariance, float(residual @ residual) / equation.sample.free_rows)


@dataclass(frozen=True)
class _Value:
    point: Array
    criterion: float
    meat: Meat
    whitener: Array
    weighted: Array  # Z S⁻¹ g, in the frame


@dataclass(frozen=True)
class _Criterion:
    """CUE's criterion as a function of the residual's coordinates on `basis`.

    It does not depend on the residual's length, so the search is over directions. With weak instruments it can then
    pass through infinite coefficients, where a search over δ would run away.
    """

    equation: Equation
    covariance: Covariance
    basis: Array  # orthonormal, of the regressors and then y

    def minimum(self, two_stage_residual: Array) -> Task[tuple[_Value, int]]:
        tried = yield from together(attempt(self._at(start), Unavailable) for start in self._starts(two_stage_residual))
        starts = sorted((value for value in tried if isinstance(value, _Value)), key=lambda value: value.criterion)
        rivals = [start for start in starts[:_MOST_STARTS] if start.criterion <= starts[0].criterion + _RIVAL]
        ends = yield from together(attempt(self._descend(start), Unavailable) for start in rivals)
        found = [end for end in ends if isinstance(end, tuple)]
        if not found:
            raise next(fault for fault in [*ends, *tried] if isinstance(fault, Unavailable))
        return min(found, key=lambda end: end[0].criterion)

    def _starts(self, two_stage_residual: Array) -> list[Array]:
        """LIML; 2SLS, if it is apart; and points around the circles from LIML to the other canonical directions."""
        liml, *others = np.linalg.svd(self.equation.basis.T @ self.basis, full_matrices=False)[2][::-1]
        two_stage = self.basis.T @ two_stage_residual / np.linalg.norm(two_stage_residual)
        is_apart = (1 - (liml @ two_stage) ** 2) * self.equation.sample.free_rows > 1
        around = [
            np.cos(angle) * liml + np.sin(angle) * other
            for other in others[: len(self.equation.endogenous)]
            for angle in np.pi / 4 * np.arange(1, 4)
        ]
        return [liml, *[two_stage][: int(is_apart)], *around]

    def _at(self, point: Array) -> Task[_Value]:
        instruments, residual = self.equation.basis, self.basis @ point
        meat = yield from meat_of(self.covariance, (instruments, residual))
        require_clusters(meat, instruments.shape[1])
        if meat.n_clusters == instruments.shape[1]:
            raise Unavailable("with as many clusters as instruments, its criterion is the same for all coefficients")
        whitener = _whitener(meat.matrix, residual, self.equation)
        moments = whitener @ (instruments.T @ residual)
        return _Value(point, float(moments @ moments), meat, whitener, instruments @ (whitener.T @ moments))

    def _derivatives(self, value: _Value, tangent: Array) -> Task[tuple[Array, Array]]:
        """Half the gradient along `tangent`, and half a Hessian that is exact where the rows are independent."""
        instruments, moves = self.equation.basis, self.basis @ tangent
        parts = (moves, value.weighted), (instruments, self.basis @ value.point)
        matrix, count = (yield from meat_of(self.covariance, *parts)).matrix, tangent.shape[1]
        cross = matrix[count:, :count]
        gradient = moves.T @ value.weighted - cross.T @ (instruments.T @ value.weighted)
        jacobian = value.whitener @ (instruments.T @ moves - 2 * cross)
        return gradient, jacobian.T @ jacobian - matrix[:count, :count]

    def _descend(self, value: _Value) -> Task[tuple[_Value, int]]:
        """Newton's method, with a secant correction for what the Hessian lacks. A step takes two passes."""
        previous = None
        for iteration in range(_MOST_ITERATIONS):
            tangent = np.linalg.qr(value.point[:, None], mode="complete")[0][:, 1:]
            gradient, hessian = yield from self._derivatives(value, tangent)
            if previous is None or self.covariance.has_independent_rows:
                curvatures, axes = np.linalg.eigh(hessian)
                inverse = axes / np.maximum(np.abs(curvatures), _SINGULAR * np.abs(curvatures).max()) @ axes.T
            else:
                last_point, last_gradient, last_inverse = (tangent.T @ part for part in previous)
                inverse = _updated(last_inverse @ tangent, -last_point, gradient - last_gradient)
            step = -inverse @ gradient
            if -step @ gradient < _CONVERGED:
                return value, iteration
            previous = value.point, tangent @ gradient, tangent @ inverse @ tangent.T
            value = yield from self._step(value, tangent @ step)
        raise Unavailable(f"it did not converge in {_MOST_ITERATIONS} iterations")

    def _step(self, value: _Value, step: Array) -> Task[_Value]:
        step = step * min(1, _LONGEST_STEP / float(np.linalg.norm(step)))
        for halving in range(_MOST_HALVINGS):
            point = value.point + step / 2**halving
            trial = yield from attempt(self._at(point / np.linalg.norm(point)), Unavailable)
            if isinstance(trial, _Value) and trial.criterion <= value.criterion * (1 + _CRITERION_NOISE):
                return trial
        raise Unavailable("it did not converge: no step lowers its criterion")


def _updated(inverse: Array, step: Array, change: Array) -> Array:
    """The BFGS update of an inverse Hessian. Where the criterion curves downward, a longer step."""
    curvature = step @ change
    if curvature <= 0:
        return 2 * inverse
    projector = np.eye(len(step)) - np.outer(step, change) / curvature
    return projector @ inverse @ projector.T + np.outer(step, step) / curvature
