"""The reduced form: unrestricted, and under one equation's restrictions."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from simeq.errors import Unavailable
from simeq.model.conventions import correction, fits_exactly, r_squared
from simeq.model.equations import Equation, Model, Sample
from simeq.moments.algebra import lengths, project, regress, residualize, solve_upper
from simeq.moments.passes.tasks import Task, meat_of, together
from simeq.shared.arrays import Array
from simeq.shared.results import Matrix, ReducedForm
from simeq.shared.settings import Settings


@dataclass(frozen=True)
class SandwichErrors:
    """Of the unrestricted reduced form, under a covariance that reads the rows."""

    std_errors: Array  # instruments × endogenous terms; NaN where the variance is negative
    df: int | None


def reduced_form(model: Model) -> ReducedForm | None:
    """Y on Z by least squares, with classical errors until `under_settings` gives it the model's."""
    if not _exists(model):
        return None
    sample, instruments = model.sample, model.instruments
    endogenous = model.columns.select(model.structure.endogenous)
    basis, triangle = np.linalg.qr(instruments.vectors)
    errors = residualize(basis, endogenous.vectors)
    omega = errors.T @ errors / sample.free_rows
    spreads = lengths(solve_upper(triangle, np.eye(len(triangle))).T)
    partial = [
        (equation.name, term, float(np.sum((equation.excluded_basis.T @ column) ** 2) / (column @ column)))
        for equation in model.equations
        for term, column in zip(
            equation.endogenous.names, equation.partialled(equation.endogenous.vectors).T, strict=True
        )
    ]
    return ReducedForm(
        Matrix(instruments.names, endogenous.names, solve_upper(triangle, basis.T @ endogenous.vectors)),
        np.outer(spreads, np.sqrt(np.diag(omega))),
        None,
        Matrix(endogenous.names, endogenous.names, omega),
        np.array([r_squared(y, v, basis, sample) for y, v in zip(endogenous.vectors.T, errors.T, strict=True)]),
        tuple(partial),
    )


def sandwich_errors(model: Model, settings: Settings) -> Task[SandwichErrors | None]:
    """Each endogenous term's, as if it were fitted alone by `ols`."""
    if settings.covariance.assumes_constant_variance or not _exists(model):
        return None
    if settings.covariance.row.refits:
        from simeq.estimators.single.leave_out import reduced_form_errors

        with suppress(Unavailable):  # the estimators say why
            return SandwichErrors(*(yield from reduced_form_errors(model, settings)))
        return None
    basis, triangle = np.linalg.qr(model.instruments.vectors)
    influence = solve_upper(triangle, basis.T).T
    errors = residualize(basis, model.columns.select(model.structure.endogenous).vectors)
    meats = yield from together(meat_of(settings.covariance, (influence, error)) for error in errors.T)
    adjust = correction(settings, model.sample, len(triangle), meats[0])
    variances = adjust.factor * np.column_stack([np.diag(meat.matrix) for meat in meats])
    return SandwichErrors(np.sqrt(np.where(variances < 0, np.nan, variances)), adjust.df)


def under_settings(
    form: ReducedForm, sample: Sample, settings: Settings, sandwich: SandwichErrors | None
) -> ReducedForm:
    """With the model's covariance and `small_sample`. If it needs a sandwich and has none, it has no errors."""
    adjust = correction(settings, sample, len(form.coefficients.rows))
    form = replace(form, omega=replace(form.omega, values=form.omega.values * adjust.factor))
    if settings.covariance.assumes_constant_variance:
        return replace(form, std_errors=form.std_errors * np.sqrt(adjust.factor), df=adjust.df)
    if sandwich is None:
        return replace(form, std_errors=np.full_like(form.std_errors, np.nan))
    return replace(form, std_errors=sandwich.std_errors, df=sandwich.df)


def _exists(model: Model) -> bool:
    return 0 < len(model.instruments) < model.sample.free_rows and not (model.sample.judges or model.own_instruments)


def restricted_prediction(equation: Equation, vectors: Array, residual: Array) -> Array:
    """Ŷ = P_Z Y − P_Z û (û′M_Z û)⁻¹ û′M_Z Y, for the LIML residual û. Anderson and Rubin (1949), eq. 5.17."""
    predicted = project(equation.basis, vectors)
    if fits_exactly(equation, residual):
        return predicted
    outside = residualize(equation.basis, residual)
    return predicted - np.outer(residual - outside, outside @ vectors) / (outside @ outside)


def restricted_reduced_form(equation: Equation, coefficients: Array) -> dict[str, Matrix]:
    names = equation.dependent.names + equation.endogenous.names
    vectors = np.column_stack([equation.y, equation.endogenous.vectors])
    predicted = restricted_prediction(equation, vectors, equation.residual(coefficients))
    errors = vectors - predicted
    omega = {"restricted_omega": Matrix(names, names, errors.T @ errors / equation.sample.free_rows)}
    if equation.sample.judges:
        return omega
    form = Matrix(equation.instruments.names, names, regress(equation.instruments.vectors, predicted))
    return {"restricted_reduced_form": form} | omega
