"""Runs a model's estimators side by side."""

from dataclasses import dataclass, field, replace

import numpy as np

from simeq.catalogue.code import load
from simeq.catalogue.estimators import arguments_of, estimator_row
from simeq.errors import SimeqError, Unavailable, listed
from simeq.estimators.reduced_form import SandwichErrors
from simeq.estimators.system import stacked
from simeq.model.equations import Equation, Model
from simeq.model.ranks import place_of
from simeq.moments.passes.tasks import Parts, Task, call, together
from simeq.shared.results import Estimate, Note, Withheld
from simeq.shared.settings import Settings


@dataclass(frozen=True)
class Estimates:
    settings: Settings  # with the automatic bandwidth chosen
    found: tuple[Estimate, ...]
    withheld: tuple[Withheld, ...]
    reduced_form_errors: SandwichErrors | None = None
    own_form_errors: dict[str, SandwichErrors | None] = field(default_factory=dict)  # by equation


def estimate_all(model: Model, settings: Settings) -> Task[Estimates]:
    """An estimator that does not exist here is withheld with its reason; any other fault ends the model."""
    settings = yield from settled(model, settings)
    tasks = []
    for name in settings.estimators:
        if estimator_row(name).group == "equation":
            tasks += [_one(name, model, equation, settings) for equation in model.equations]
        else:
            tasks.append(_one(name, model, None, settings))
    results = yield from together(tasks)
    return Estimates(
        settings,
        tuple(result for result in results if isinstance(result, Estimate)),
        tuple(result for result in results if isinstance(result, Withheld)),
    )


def settled(model: Model, settings: Settings) -> Task[Settings]:
    """With whatever the study left open in its covariance, such as a bandwidth, chosen from the 2SLS moments."""

    def first_scores() -> Parts:
        is_identified = all(equation.overidentification >= 0 for equation in model.equations)
        coefficients = stacked.split(model, stacked.solve(model, settings, instrumented=is_identified)[0])
        residuals = [equation.residual(values) for equation, values in zip(model.equations, coefficients, strict=True)]
        return [(e.basis, u / (np.linalg.norm(u) or 1)) for e, u in zip(model.equations, residuals, strict=True)]

    if (settle := settings.covariance.row.settle) is None:
        return settings
    return replace(
        settings, covariance=(yield from load(settle)(settings.covariance, first_scores, model.sample.n_obs))
    )


def _one(name: str, model: Model, own: Equation | None, settings: Settings) -> Task[Estimate | Withheld]:
    """Of one equation, or else of the whole model."""
    equation = own.name if own else "" if model.structure.is_system else model.equations[0].name
    place, row, arguments = place_of(model, own) if own else "", estimator_row(name), arguments_of(name)
    try:
        estimate: Estimate = yield from call(load(row.function), own or model, settings, *arguments)
        if settings.covariance.row.refits and row.kappa:
            from simeq.estimators.single.leave_out import with_jackknife

            kappa = load(row.kappa)
            estimate = yield from with_jackknife(model, estimate, settings, lambda sizes: kappa(sizes, *arguments))
        elif settings.covariance.row.refits:
            kind = "clustered" if settings.covariance.clusters else "heteroskedasticity-robust"
            text = f"The jackknife covariance is for the k-class. The standard errors of {row.label} are {kind}."
            estimate = replace(estimate, notes=(*estimate.notes, Note(text, warning=True)))
    except Unavailable as error:
        return Withheld(equation, name, str(error))
    except SimeqError as error:
        raise SimeqError(": ".join(filter(None, [f'estimator "{name}"', place, str(error)]))) from None
    if not np.isfinite(estimate.values).all():
        return Withheld(equation, name, "its estimate is not finite")
    return _without_negative_variances(replace(estimate, estimator=name))


def _without_negative_variances(estimate: Estimate) -> Estimate:
    negative = [term for (_, term), v in zip(estimate.labels, np.diag(estimate.covariance), strict=True) if v < 0]
    if not negative:
        return estimate
    text = (
        f"{estimate.estimator} has no standard error for {listed(negative)}: the estimated variance is negative, "
        "as can happen with several ways of clusters, or with Conley's weights."
    )
    return replace(estimate, notes=(*estimate.notes, Note(text, warning=True)))
