"""The reduced form: unrestricted, and under one equation's restrictions."""

from dataclasses import replace

import numpy as np

from simeq.arrays import Array
from simeq.estimators.conventions import fits_exactly, r_squared
from simeq.estimators.model import Equation, Model, Sample
from simeq.moments.algebra import lengths, project, regress, residualize, solve_upper
from simeq.records import Matrix, ReducedForm


def reduced_form(model: Model) -> ReducedForm | None:
    """Y on Z by least squares; None where there are no instruments, or no more rows than instruments."""
    sample, instruments = model.sample, model.instruments
    if sample.n_obs <= len(instruments) + sample.absorbed or not len(instruments):
        return None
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


def for_small_sample(form: ReducedForm, sample: Sample) -> ReducedForm:
    df = sample.n_obs - len(form.coefficients.rows) - sample.absorbed
    factor = sample.free_rows / df
    omega = replace(form.omega, values=form.omega.values * factor)
    return replace(form, std_errors=form.std_errors * np.sqrt(factor), df=df, omega=omega)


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
    return {
        "restricted_reduced_form": Matrix(
            equation.instruments.names, names, regress(equation.instruments.vectors, predicted)
        ),
        "restricted_omega": Matrix(names, names, errors.T @ errors / equation.sample.free_rows),
    }
