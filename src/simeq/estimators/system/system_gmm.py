"""Two-step GMM on all the equations' moments (Hansen, 1982)."""

from dataclasses import replace

import numpy as np

from simeq.estimators.system import three_stage
from simeq.estimators.system.joint import from_two_stage
from simeq.estimators.system.joint_estimate import Sandwich, Solution, joint_estimate
from simeq.estimators.system.moment_conditions import Conditions
from simeq.model.equations import Model
from simeq.moments.passes.tasks import Meat, Task
from simeq.shared.results import Estimate, Note
from simeq.shared.settings import Settings

_UNITS_PER_MOMENT = 10  # docs/validation/systems.md has the evidence


def two_step(model: Model, settings: Settings) -> Task[Estimate]:
    """The weights come from 2SLS residuals, and the sandwich from the final ones."""
    joint = from_two_stage(model, settings)
    conditions, notes = Conditions(joint), list[Note]()
    if settings.covariance.assumes_constant_variance and not model.own_instruments:
        point, influence, parts_of = three_stage.on_common_instruments(joint)
    else:
        covariance = np.zeros((0, 0))
        if conditions.surplus:
            meat = yield from conditions.meat_at_start(settings.covariance)
            covariance = meat.matrix
            if (many := many_moments(conditions, meat)) and not settings.covariance.assumes_constant_variance:
                text = f"{many} The standard errors of system-gmm are then too small. Prefer 3sls or 2sls."
                notes.append(Note(text, warning=True, is_of_many_moments=True))
        found = conditions.weighted(covariance)
        point, influence, parts_of = found.point, found.influence, conditions.parts
    residuals = joint.residuals.at(point)
    solution = Solution(point, residuals, Sandwich(influence, parts_of(residuals)))
    estimate = yield from joint_estimate("system-gmm", joint, settings, solution)
    return replace(estimate, notes=(*estimate.notes, *notes))


def many_moments(conditions: Conditions, meat: Meat) -> str:
    """A sentence, if the sample is too small to estimate the spare moments' covariance well."""
    count, unit = (meat.n_clusters, "clusters") if meat.n_clusters else (conditions.joint.model.sample.n_obs, "rows")
    if conditions.surplus <= max(count / _UNITS_PER_MOMENT, 1):
        return ""
    return f"The system's {conditions.surplus:,} overidentifying moments are many beside the {count:,} {unit}."
