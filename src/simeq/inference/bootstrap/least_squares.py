"""The wild restricted bootstrap of a hypothesis's t under least squares. Cameron, Gelbach and Miller (2008)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simeq.catalogue.estimators import estimator_row, uses_instruments
from simeq.errors import Unavailable
from simeq.estimators.single import kclass
from simeq.inference.bootstrap.draws import Draws, Summary
from simeq.inference.bootstrap.summing import Wanted, moments_for
from simeq.inference.bootstrap.wild import weights_of
from simeq.inference.outcome import Outcome
from simeq.model.conventions import correction, fits_exactly
from simeq.model.equations import Equation
from simeq.moments.algebra import orthonormal
from simeq.moments.passes.tasks import Task, meat_of, together
from simeq.shared.arrays import Array
from simeq.shared.settings import Bootstrap, Settings


def estimator_of(equation: Equation, estimators: Sequence[str]) -> str | None:
    """The first that is least squares for this equation."""
    of_k_class = (name for name in estimators if estimator_row(name).kappa)
    return next((name for name in of_k_class if not (equation.endogenous and uses_instruments(name))), None)


def hypothesis(
    equation: Equation, settings: Settings, asked: Bootstrap, weights: Array, constant: float
) -> Task[Outcome]:
    """That the `weights` of the equation's coefficients add up to the constant."""
    if settings.restrictions:
        raise Unavailable("its draws do not impose the model's restrictions")
    fit = kclass.solve(equation.y, equation.regressors.vectors, equation.basis, 0)
    if fits_exactly(equation, fit.residual):
        raise Unavailable("the equation fits exactly, so it has no error to test")
    influence, departure = fit.influence @ weights, float(weights @ fit.coefficients - constant)
    restricted = fit.residual + influence * departure / (influence @ influence)
    vectors = np.column_stack([each / np.linalg.norm(each) for each in (influence, restricted)])
    source = np.eye(2)[:, 1:]
    wanted = Wanted(vectors, 1, orthonormal(equation.regressors.vectors), source, with_own=False)
    sums: list[Task[Any]] = [
        moments_for(wanted, settings.covariance, equation.sample, asked),
        meat_of(settings.covariance, (influence[:, None], fit.residual)),
    ]
    moments, meat = yield from together(sums)
    signs = weights_of(moments, asked)
    variance = meat.matrix[0, 0] * correction(settings, equation.sample, len(weights), meat).factor
    by_cluster = moments.observed[:, 0, 1]

    def summarize(some: Array) -> Summary:
        scores = moments.drawn(some, source, 0 * source, False)[0][:, 0, 0]
        return (some @ by_cluster / np.linalg.norm(scores, axis=1),)

    draws = Draws(signs, moments.size, summarize, lambda nulls: lambda summary: summary[0][None], is_two_sided=True)
    return Outcome(
        departure / float(np.sqrt(variance)), "bootstrap", p_value=draws.p_value(np.ones(1)), note=signs.description
    )
