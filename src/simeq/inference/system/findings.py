"""The entry points: everything that is found about a whole system. Nothing here reads the rows."""

from collections.abc import Callable, Sequence
from typing import Any

from simeq.catalogue.code import load
from simeq.catalogue.estimators import estimator_row
from simeq.catalogue.tests import tests_taking
from simeq.errors import SimeqError, Unavailable
from simeq.estimators.system.joint import from_two_stage
from simeq.inference.system.dynamics import roots_of
from simeq.inference.system.implications import implications, stability
from simeq.model.equations import Model
from simeq.moments.passes.tasks import Task, call
from simeq.shared.results import Estimate, Findings, Statistic, Withheld
from simeq.shared.settings import Questions, Settings


def system_findings(
    model: Model, settings: Settings, questions: Questions, estimates: Sequence[Estimate]
) -> Task[Findings]:
    return call(_of_system, model, settings, questions, estimates)


def autoregressive_findings(
    model: Model, settings: Settings, questions: Questions, estimates: Sequence[Estimate]
) -> Task[Findings]:
    return call(_of_autoregression, model, settings, questions, estimates)


def _of_system(model: Model, settings: Settings, questions: Questions, estimates: Sequence[Estimate]) -> Findings:
    whole = [estimate for estimate in estimates if estimate.labels == model.labels]
    findings = _tested("system", settings, lambda: (from_two_stage(model, settings), settings, whole))
    if questions.figures:
        findings.extend(implications(model, settings, whole, in_full=True))
    return findings


def _of_autoregression(
    model: Model, settings: Settings, questions: Questions, estimates: Sequence[Estimate]
) -> Findings:
    best = max(estimates, key=lambda estimate: estimator_row(estimate.estimator).efficiency, default=None)

    def of_best() -> tuple[Estimate]:
        if best is None:
            raise Unavailable("there is no estimate of R")
        return (best,)

    findings = _tested("autoregression", settings, of_best, best.estimator if best else "")
    for estimate in estimates:
        findings.extend(stability(estimate.estimator, "errors", roots_of(estimate.matrices["autoregression"].values)))
    findings.extend(implications(model, settings, estimates, in_full=questions.figures))
    return findings


def _tested(kind: str, settings: Settings, arguments: Callable[[], tuple[Any, ...]], estimator: str = "") -> Findings:
    findings = Findings()
    for name, row in tests_taking(kind).items():
        try:
            outcome = load(row.function)(*arguments())
        except SimeqError as error:
            findings.withheld.append(Withheld("", name, str(error)))
        else:
            flagged = not (row.is_robust or settings.covariance.assumes_constant_variance)
            facts = {"estimator": estimator, "assumes_constant_variance": flagged, **vars(outcome)}
            findings.statistics.append(Statistic("", name, **facts))
    return findings
