"""The entry points: everything that is found about a whole system."""

from collections.abc import Callable, Sequence
from typing import Any

from simeq.catalogue.code import Code, load
from simeq.catalogue.estimators import estimator_row
from simeq.catalogue.tests import tests_taking
from simeq.errors import SimeqError, Unavailable
from simeq.estimators.system.joint import from_two_stage
from simeq.inference.outcome import Outcome
from simeq.inference.system.dynamics import roots_of
from simeq.inference.system.implications import implications, stability
from simeq.model.equations import Model
from simeq.moments.passes.tasks import Task, attempt, call, together
from simeq.shared.results import Estimate, Findings, Statistic, Withheld
from simeq.shared.settings import Questions, Settings


def system_findings(
    model: Model, settings: Settings, questions: Questions, estimates: Sequence[Estimate]
) -> Task[Findings]:
    whole = [estimate for estimate in estimates if estimate.labels == model.labels]
    findings = yield from _tested("system", settings, lambda: (from_two_stage(model, settings), settings, whole))
    if questions.figures:
        findings.extend(implications(model, settings, whole, in_full=True))
    return findings


def autoregressive_findings(
    model: Model, settings: Settings, questions: Questions, estimates: Sequence[Estimate]
) -> Task[Findings]:
    best = max(estimates, key=lambda estimate: estimator_row(estimate.estimator).efficiency, default=None)

    def of_best() -> tuple[Estimate]:
        if best is None:
            raise Unavailable("there is no estimate of R")
        return (best,)

    findings = yield from _tested("autoregression", settings, of_best, best.estimator if best else "")
    for estimate in estimates:
        findings.extend(stability(estimate.estimator, "errors", roots_of(estimate.matrices["autoregression"].values)))
    findings.extend(implications(model, settings, estimates, in_full=questions.figures))
    return findings


def _tested(
    kind: str, settings: Settings, arguments: Callable[[], tuple[Any, ...]], estimator: str = ""
) -> Task[Findings]:
    def run(function: Code) -> Task[Outcome]:
        return (yield from call(load(function), *arguments()))

    findings, rows = Findings(), tests_taking(kind)
    outcomes = yield from together(attempt(run(row.function)) for row in rows.values())
    for (name, row), outcome in zip(rows.items(), outcomes, strict=True):
        if isinstance(outcome, SimeqError):
            findings.withheld.append(Withheld("", name, str(outcome)))
        else:
            flagged = not (row.is_robust or settings.covariance.assumes_constant_variance)
            facts = {"estimator": estimator, "assumes_constant_variance": flagged, **vars(outcome)}
            findings.statistics.append(Statistic("", name, **facts))
    return findings
