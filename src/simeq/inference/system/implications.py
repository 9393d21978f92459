"""What the estimates of a complete linear system imply: roots, multipliers and a dynamic simulation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from simeq.errors import SimeqError, Unavailable
from simeq.estimators.system.structural import StructuralForm, structural_form
from simeq.inference.system import multipliers
from simeq.inference.system.dynamics import Complex, Timing, is_stable, simulate, system_roots, timing
from simeq.model.equations import Model
from simeq.shared.results import Estimate, Findings, Implied, Matrix, Note, Roots, Withheld
from simeq.shared.settings import Settings

_HORIZON = 20
_CONSEQUENCE = {
    "errors": "the errors are not stationary, and the standard errors do not hold",
    "system": "the system is not stable, and it has no long-run multipliers",
}


def implications(model: Model, settings: Settings, estimates: Sequence[Estimate], in_full: bool) -> Findings:
    """The system's roots; `in_full` adds the `Implied`. Each estimate starts with the model's own labels."""
    findings = Findings()
    try:
        form = structural_form(model)
    except SimeqError as error:
        if estimates and model.structure.is_system:
            findings.withheld.append(Withheld("", "multipliers", str(error)))
        return findings
    links = timing(model, form, settings)
    if not estimates or not (links.is_dynamic or any(len(equation.endogenous) for equation in model.equations)):
        return findings
    if links.opaque:
        findings.withheld.append(Withheld("", "dynamic_multipliers", links.obstacle))
    if in_full and model.series and model.sample.absorbed and links.feedback:
        findings.withheld.append(Withheld("", "dynamic_simulation", "the absorbed effects are not estimated"))
    for estimate in estimates:
        try:
            reduced = multipliers.reduced_form(form, estimate.values[: len(form.rows)])
        except Unavailable as error:
            findings.withheld.append(Withheld("", "multipliers", f"at the estimate of {estimate.estimator}, {error}"))
            continue
        roots = np.zeros(0, complex) if links.opaque else system_roots(links, reduced.value)
        findings.extend(stability(estimate.estimator, "system", roots))
        if in_full:
            implied = _implied(estimate, form, links, reduced, is_stable(roots))
            findings.implied.append(_with_simulation(implied, model, links))
    return findings


def stability(estimator: str, of: Literal["errors", "system"], roots: Complex) -> Findings:
    findings = Findings(roots=[Roots(estimator, of, roots.real, roots.imag)] if len(roots) else [])
    if not is_stable(roots):
        text = (
            f"Under {estimator}, {'R' if of == 'errors' else 'the system'} has a root of modulus "
            f"{np.abs(roots).max():.4g}, which is not inside the unit circle: {_CONSEQUENCE[of]}."
        )
        findings.notes.append(Note(text, warning=True))
    return findings


def _implied(
    estimate: Estimate, form: StructuralForm, links: Timing, reduced: multipliers.Varying, stable: bool
) -> Implied:
    covariance = estimate.covariance[: len(form.rows), : len(form.rows)]
    is_derived = links.is_dynamic and not links.opaque
    horizon = max(_HORIZON, *(link.lag for link in links.inputs + links.feedback)) if is_derived else 0
    by_horizon = [(m.value, m.std_errors(covariance)) for m in multipliers.dynamic_multipliers(links, reduced, horizon)]
    long_run = multipliers.long_run_multipliers(links, reduced) if is_derived and stable else None
    return Implied(
        estimate.estimator,
        Matrix(form.predetermined, form.endogenous, reduced.value),
        reduced.std_errors(covariance),
        links.exogenous,
        form.endogenous,
        np.array([value for value, _ in by_horizon]),
        np.array([errors for _, errors in by_horizon]),
        long_run.value if long_run else None,
        long_run.std_errors(covariance) if long_run else None,
    )


def _with_simulation(implied: Implied, model: Model, links: Timing) -> Implied:
    series, reduced = model.series, implied.reduced_form
    if series is None or not series.periods or links.opaque or model.sample.absorbed:
        return implied
    given, actual = (
        series.values[:, [model.columns.names.index(name) for name in names]]
        for names in (reduced.rows, reduced.columns)
    )
    path = simulate(links, reduced.values, series, given)
    return (
        replace(implied, periods=series.periods, actual=actual, simulated=path) if np.isfinite(path).all() else implied
    )
