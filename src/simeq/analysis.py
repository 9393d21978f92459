"""The stages after the moments, for one model in memory. The pipeline and `simeq.fit` both call these."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from simeq.catalogue.estimators import is_autoregressive, needs_identification
from simeq.data.categories.contrasts import shown
from simeq.errors import SimeqError, located
from simeq.estimators.reduced_form import reduced_form, sandwich_errors, under_settings
from simeq.estimators.run import Estimates, estimate_all, settled
from simeq.model import binding
from simeq.model.equations import Model
from simeq.model.ranks import place_of, require_order_condition, summarize
from simeq.moments.passes.rows import Rows
from simeq.moments.passes.stream import Stream
from simeq.moments.passes.tasks import Task, together
from simeq.moments.reduction import Moments
from simeq.shared.results import (
    Description,
    EquationSummary,
    Findings,
    ModelResult,
    ReducedForm,
    SampleSummary,
    TermSummary,
)
from simeq.shared.settings import Questions, Settings
from simeq.study.spec import Roles


@dataclass(frozen=True)
class Reduced:
    model: Model
    sample: SampleSummary
    equations: tuple[EquationSummary, ...]
    reduced_form: ReducedForm | None
    labels: dict[str, str] = field(default_factory=dict)
    own_forms: dict[str, ReducedForm] = field(default_factory=dict)


@dataclass(frozen=True)
class Dynamic:
    """Estimators with autoregressive errors have a sample of their own, and so a model of their own."""

    model: Model
    estimates: Estimates


@dataclass(frozen=True)
class Estimated:
    static: Estimates
    dynamic: Dynamic | None = None

    @property
    def parts(self) -> list[Estimates]:
        return [self.static, self.dynamic.estimates] if self.dynamic else [self.static]


def rows_behind(moments: Moments, stream: Stream) -> Rows:
    factor, scales = binding.frame(moments)
    return Rows(factor, moments.n_obs, stream, scales, moments.absorbed.solution.rank if moments.absorbed else 0)


def reduce(roles: Roles, moments: Moments, pooled: bool, summaries: dict[str, TermSummary] | None = None) -> Reduced:
    model = binding.bind(roles, moments)
    labels = {t.name: moments.labels[t.key[0]] for t in roles.terms if len(t.key) == 1 and t.key[0] in moments.labels}
    labels |= _level_labels(roles, moments)
    summary = binding.summarize_sample(roles, moments, pooled, {} if summaries is None else summaries)
    own_forms = {name: form for name, alone in model.apart.items() if (form := reduced_form(alone))}
    # A copy has none of the bases that were computed on the way, which a grid would keep for every specification.
    return Reduced(replace(model), summary, summarize(model), reduced_form(model), labels, own_forms)


def _level_labels(roles: Roles, moments: Moments) -> dict[str, str]:
    """For the dummies whose levels have value labels: C(x)[T.2] is "Region: south"."""
    if not moments.value_labels:
        return {}
    labels = {}
    for name, column in binding.code(roles, binding.sample_levels(moments), bool(moments.absorbed)).columns.items():
        parts, is_labelled = [], False
        for factor in column.term.factors:
            variable = moments.labels.get(factor.key, factor.tree.text)
            if factor.key in column.levels:
                level = shown(factor, column.levels[factor.key])
                known = moments.value_labels.get(factor.key, {})
                parts.append(f"{variable}: {known.get(level, level)}")
                is_labelled |= level in known
            elif factor.key not in moments.layout.levels:
                parts.append(variable)
        if is_labelled:
            labels[name] = " × ".join(parts)
    return labels


def estimate(model: Model, settings: Settings, with_reduced_form: bool = True) -> Task[Estimates]:
    """The estimators without autoregressive errors and, in the same pass, the reduced form's standard errors."""
    settings = _with_estimators(settings, model, autoregressive=False)
    for equation in model.equations if needs_identification(settings.estimators) and not settings.restrictions else ():
        with located(place_of(model, equation)):
            require_order_condition(equation)
    if not with_reduced_form:
        return (yield from estimate_all(model, settings))
    settings = yield from settled(model, settings)
    tasks: list[Task[Any]] = [estimate_all(model, settings), _errors_of_forms(model, settings)]
    estimates, errors = yield from together(tasks)
    return replace(estimates, **errors)


def add_reduced_form_errors(model: Model, estimated: Estimated) -> Task[Estimated]:
    """What `estimate` leaves out without `with_reduced_form`."""
    errors = yield from _errors_of_forms(model, estimated.static.settings)
    return replace(estimated, static=replace(estimated.static, **errors))


def _errors_of_forms(model: Model, settings: Settings) -> Task[dict[str, Any]]:
    """As fields of `Estimates`."""
    common, *own = yield from together(sandwich_errors(each, settings) for each in (model, *model.apart.values()))
    return {"reduced_form_errors": common, "own_form_errors": dict(zip(model.apart, own, strict=True))}


def estimate_dynamics(roles: Roles, lagged_moments: Moments, settings: Settings) -> Task[Dynamic]:
    model = binding.bind(roles, lagged_moments, with_previous=True)
    return Dynamic(model, (yield from estimate_all(model, _with_estimators(settings, model, autoregressive=True))))


def combine(static: Estimates, dynamic: Dynamic | None) -> Estimated:
    estimated = Estimated(static, dynamic)
    if not any(part.found for part in estimated.parts):
        reasons = (f"{item.name}: {item.reason.rstrip('.')}." for part in estimated.parts for item in part.withheld)
        raise SimeqError(f"no estimate exists. {' '.join(reasons)}")
    return estimated


def test(model: Model, estimated: Estimated, questions: Questions) -> Task[Findings]:
    from simeq.inference.run import infer

    if questions.exogeneity is not None:
        questions = replace(questions, exogeneity=_columns(model, questions.exogeneity))
    if estimated.dynamic:  # hypotheses on R concern the autoregressive estimators alone
        kept = tuple(h for h in questions.hypotheses if not any(term.startswith("rho[") for _, term, _ in h.weights))
        questions = replace(questions, hypotheses=kept if estimated.static.found else ())
    arguments = (model, estimated.static.settings, questions, estimated.static.found)
    tasks = [infer(*arguments)]
    if model.structure.is_system:
        from simeq.inference.system import system_findings

        tasks.append(system_findings(*arguments))
    findings = Findings()
    for part in (yield from together(tasks)):
        findings.extend(part)
    return findings


def test_dynamics(dynamic: Dynamic, questions: Questions) -> Task[Findings]:
    from simeq.inference.hypotheses import wald_tests
    from simeq.inference.system import autoregressive_findings

    arguments = (dynamic.model, dynamic.estimates.settings, questions, dynamic.estimates.found)
    findings = yield from autoregressive_findings(*arguments)
    findings.extend(
        wald_tests(dynamic.model, dynamic.estimates.settings, questions.hypotheses, dynamic.estimates.found)
    )
    return findings


def combinations(model: Model, estimated: Estimated, questions: Questions) -> Findings:
    if not questions.combinations:
        return Findings()
    from simeq.inference.combinations import combined

    return combined(model, questions, [estimate for part in estimated.parts for estimate in part.found])


def conclude(
    description: Description, order: Sequence[str], reduced: Reduced, estimated: Estimated, *found: Findings
) -> ModelResult:
    """One record of all the stages, with the estimators in the study's order."""
    parts = estimated.parts
    estimates = sorted((e for part in parts for e in part.found), key=lambda e: order.index(e.estimator))
    notes = [*reduced.model.notes, *(note for e in estimates for note in e.notes)]
    findings = Findings(withheld=[item for part in parts for item in part.withheld], notes=notes)
    for part in found:
        findings.extend(part)
    findings.notes = list(dict.fromkeys(findings.notes))
    form, static = reduced.reduced_form, estimated.static
    if form:
        form = under_settings(form, reduced.model.sample, static.settings, static.reduced_form_errors)
    own = {
        name: under_settings(each, reduced.model.sample, static.settings, static.own_form_errors.get(name))
        for name, each in reduced.own_forms.items()
    }
    return ModelResult(
        description, "", reduced.sample, reduced.equations, form, tuple(estimates), findings, reduced.labels, own
    )


def _columns(model: Model, terms: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for term in terms for name in model.structure.terms[term])


def _with_estimators(settings: Settings, model: Model, autoregressive: bool) -> Settings:
    chosen = tuple(name for name in settings.estimators if is_autoregressive(name) == autoregressive)
    return replace(settings, estimators=chosen, lagged_endogenous=_columns(model, settings.lagged_endogenous))
