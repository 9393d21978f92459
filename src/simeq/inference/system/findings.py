"""The entry points: everything that is found about a whole system. Nothing here reads the rows."""

from collections.abc import Callable, Sequence
from functools import partial

from scipy.special import chdtrc, fdtrc

from simeq.errors import SimeqError, Unavailable
from simeq.estimators.system.joint import from_two_stage
from simeq.inference.system import system_tests
from simeq.inference.system.dynamics import roots_of
from simeq.inference.system.implications import implications, stability
from simeq.model.equations import Model
from simeq.moments.passes.tasks import Task, call
from simeq.shared.results import Estimate, Findings, Statistic, Withheld
from simeq.shared.settings import Questions, Settings

_BY_EFFICIENCY = ("fida-ml", "cifida", "fida", "fida-2step", "fida-2step-restricted", "lida", "lida-2step", "fair")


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
    joint = partial(from_two_stage, model, settings)
    tests: dict[str, Callable[[], tuple[float, int]]] = {
        "system_overid_lr": lambda: system_tests.overidentification_lr(joint(), settings, whole),
        "hansen_sargan": lambda: system_tests.hansen_sargan(joint()),
        "diagonal_covariance": lambda: system_tests.diagonal_covariance(joint()),
    }
    findings, flagged = Findings(), not settings.covariance.assumes_constant_variance
    for name, test in tests.items():
        try:
            value, df = test()
        except SimeqError as error:
            findings.withheld.append(Withheld("", name, str(error)))
        else:
            p_value = float(chdtrc(df, value))
            findings.statistics.append(
                Statistic("", name, value, "chi2", df, p_value=p_value, assumes_constant_variance=flagged)
            )
    if questions.figures:
        findings.extend(implications(model, settings, whole, in_full=True))
    return findings


def _of_autoregression(
    model: Model, settings: Settings, questions: Questions, estimates: Sequence[Estimate]
) -> Findings:
    findings = Findings()
    try:
        findings.statistics.append(_no_autoregression(estimates))
    except Unavailable as error:
        findings.withheld.append(Withheld("", "no_autoregression", str(error)))
    for estimate in estimates:
        findings.extend(stability(estimate.estimator, "errors", roots_of(estimate.matrices["autoregression"].values)))
    findings.extend(implications(model, settings, estimates, in_full=questions.figures))
    return findings


def _no_autoregression(estimates: Sequence[Estimate]) -> Statistic:
    if not estimates:
        raise Unavailable("there is no estimate of R")
    best = min(estimates, key=lambda estimate: _BY_EFFICIENCY.index(estimate.estimator))
    value, df = system_tests.no_autoregression(best)
    name, residual_df = "no_autoregression", min(best.df.values(), default=None)
    if residual_df is None:
        return Statistic("", name, value, "chi2", df, p_value=float(chdtrc(df, value)), estimator=best.estimator)
    p_value = float(fdtrc(df, residual_df, value / df))
    return Statistic("", name, value / df, "F", df, residual_df, p_value, estimator=best.estimator)
