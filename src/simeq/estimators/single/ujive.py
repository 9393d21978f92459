"""Kolesár's (2013) jackknife estimator, which stays unbiased with many controls as well as many instruments."""

from dataclasses import replace

import numpy as np

from simeq.errors import Unavailable, counted
from simeq.estimators.single import kclass
from simeq.model.conventions import classical_in_place_of_bekker, correction, measures_of_fit
from simeq.model.equations import Equation
from simeq.moments.absorbed.projection import FULL_LEVERAGE
from simeq.moments.algebra import independent, lengths, regress, solve_upper
from simeq.moments.passes.held_rows import HeldRows
from simeq.moments.passes.tasks import AllRows, Meat, Task, ask
from simeq.shared.results import Estimate, Note
from simeq.shared.settings import Settings

_SINGULAR = 1e-12


def ujive(equation: Equation, settings: Settings) -> Task[Estimate]:
    """β = (P̂′Y*)⁻¹P̂′y with P̂ = (P_Z − P_Z₁)Y* − (h − h₁)/(1 − h) · M_Z Y*, for the leverages h of Z and h₁ of Z₁."""
    if any(name == equation.name for each in settings.restrictions for name, _, _ in each.weights):
        raise Unavailable("it takes no restrictions")
    y, regressors, _ = kclass.identified(equation, settings)
    kclass.solve(y, regressors, equation.basis, 1)  # refuses an equation that fails the rank condition
    terms, n_controls = equation.dependent + equation.endogenous, len(equation.controls)
    vectors = np.hstack([equation.controls.vectors, equation.excluded_basis])
    every: HeldRows = (yield from ask(AllRows(settings.covariance, vectors, terms.selection)))()
    scales = lengths(every.values)
    whole = every.with_judges.with_columns(every.values)
    # Z fits the dropped rows exactly, so the others' leverages and residuals on Z are the same without them.
    kept = whole.leverages < FULL_LEVERAGE if len(terms) > 1 else np.ones(len(every), dtype=bool)
    held, leverages, errors = every.only(kept), whole.leverages[kept], whole.residuals(every.raw)[kept, 1:]
    if len(held) < 2:
        raise Unavailable("the instruments fit every row exactly")
    controls = held.absorbed.residuals(held.values[:, :n_controls])
    is_left = independent(np.array(np.linalg.qr(controls, mode="r")), 100 * scales[:n_controls])
    basis, triangle = np.linalg.qr(controls[:, is_left])
    of_controls = held.absorbed.with_columns(basis)
    net = of_controls.residuals(held.raw)
    share = (leverages - of_controls.leverages) / np.maximum(1 - leverages, 1 - FULL_LEVERAGE)
    instruments = net[:, 1:] - errors - share[:, None] * errors
    products = instruments.T @ held.raw
    sizes = np.outer(lengths(net[:, 1:]), lengths(net[:, 1:]))
    if len(terms) > 1 and (not sizes.all() or np.linalg.svd(products[:, 1:] / sizes)[1][-1] < _SINGULAR):
        raise Unavailable("without the rows that their own instruments fit, nothing identifies the coefficients")
    of_beta = np.linalg.solve(products[:, 1:], instruments.T)
    influences = np.zeros((len(equation.regressors), len(held)))
    influences[equation.is_endogenous] = of_beta
    if is_left.all():
        of_gamma = solve_upper(triangle, basis.T)
        influences[~equation.is_endogenous] = of_gamma - of_gamma @ held.raw[:, 1:] @ of_beta
    coefficients = influences @ held.raw[:, 0]
    if not is_left.all():  # some control rests on the dropped rows alone
        coefficients[~equation.is_endogenous] = regress(equation.controls.vectors, equation.residual(coefficients))
    residual = net @ np.r_[1, -coefficients[equation.is_endogenous]]

    sample = replace(equation.sample, n_obs=len(held), absorbed=held.absorbed.rank)
    variance = residual @ residual / sample.free_rows
    is_classical = settings.covariance.assumes_constant_variance
    meat = Meat(variance * influences @ influences.T) if is_classical else held.meat(influences * residual)
    adjust = correction(settings, sample, len(coefficients), meat)
    own = {"n_obs": len(held), "sigma2": variance * correction(settings, sample, len(coefficients)).factor}
    measures = measures_of_fit(equation, coefficients, len(coefficients), settings, meat)
    has_error = equation.is_endogenous | is_left.all()
    notes = classical_in_place_of_bekker("ujive", settings) + _caveats(
        equation, settings, len(every) - len(held), bool(is_left.all())
    )
    return Estimate(
        "ujive",
        equation.labels,
        coefficients,
        np.where(np.outer(has_error, has_error), adjust.factor * meat.matrix, np.nan),
        {equation.name: adjust.df} if adjust.df else {},
        tuple((owner, name, float(own.get(name, value))) for owner, name, value in measures if name != "r2"),
        notes=notes,
    )


def _caveats(equation: Equation, settings: Settings, dropped: int, has_controls: bool) -> tuple[Note, ...]:
    texts = []
    if dropped:
        texts.append(
            f"UJIVE drops {counted(dropped, 'row')} that the instruments fit exactly, such as a judge's only case. "
            "The tests, and the other estimators, keep them."
        )
    if not has_controls:
        texts.append(
            "Only those rows identify some control, so the controls use all rows, and have no standard errors."
        )
    if not settings.covariance.has_independent_rows:
        texts.append(
            "UJIVE leaves out one row at a time. Where errors are correlated across rows, its standard errors allow "
            "for that, but the bias from many instruments is not all removed."
        )
    return tuple(Note(text, equation.name) for text in texts)
