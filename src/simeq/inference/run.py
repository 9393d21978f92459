"""Runs every test and set that applies to each equation and each block, side by side."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite
from typing import Any

from simeq.catalogue.code import load
from simeq.catalogue.tests import TESTS, block_tests, one_instrumented
from simeq.errors import Unavailable
from simeq.inference.blocks.block import Block, several, single
from simeq.inference.blocks.instrument_coefficients import coefficients_of
from simeq.inference.blocks.null_moments import null_moments_of
from simeq.inference.bootstrap.wild import Wild, moments_of, to_run
from simeq.inference.hypotheses import bootstrap_tests, wald_tests
from simeq.inference.outcome import Outcome
from simeq.inference.specification.power import local_power
from simeq.inference.strength.uneven_clusters import uneven_clusters
from simeq.inference.weak_instruments.sets import confidence_sets
from simeq.model.equations import Model
from simeq.model.judges import require_columns
from simeq.moments.passes.tasks import Task, call, together
from simeq.shared.results import Estimate, Findings, Note, Statistic, Withheld
from simeq.shared.settings import Questions, Settings

_UNRESTRICTED = "Each equation's own tests and confidence sets concern it without the restrictions."


def infer(model: Model, settings: Settings, questions: Questions, estimates: Sequence[Estimate]) -> Task[Findings]:
    """One pass over the rows serves all of it, and under a constant variance none is needed."""
    blocks = [single(equation, settings, questions.exogeneity) for equation in model.equations]
    blocks += [several(name, model, names, settings, questions.exogeneity) for name, names in questions.blocks.items()]
    questions = replace(questions, bootstrap=to_run(questions.bootstrap, estimates))
    tasks = [_examine(block, questions) for block in blocks]
    *examined, drawn = yield from together([*tasks, bootstrap_tests(model, settings, questions)])
    findings = _gathered(examined)
    if findings.statistics and settings.restrictions:
        findings.notes.append(Note(_UNRESTRICTED))
    findings.extend(local_power(model, blocks, questions))
    findings.extend(wald_tests(model, settings, questions.hypotheses, estimates))
    findings.extend(drawn)
    return findings


def _examine(block: Block, questions: Questions) -> Task[Findings]:
    is_classical = block.settings.covariance.assumes_constant_variance
    names = [n for n, row in block_tests().items() if row.applies(block) and not (row.is_only_robust and is_classical)]
    tasks: list[Task[Any]] = [_test(name, block, "", block) for name in names if TESTS[name].takes == "block"]
    if one_instrumented(block):
        tasks += [_on_the_reduced_form(block, names, questions), uneven_clusters(block)]
    findings = _gathered((yield from together(tasks)))
    findings.statistics.sort(key=lambda statistic: names.index(statistic.test))
    return findings


def _on_the_reduced_form(block: Block, names: Sequence[str], questions: Questions) -> Task[Findings]:
    sums: list[Task[Any]] = [null_moments_of(block), coefficients_of(block)]
    if questions.bootstrap:
        sums.append(moments_of(block, questions.bootstrap))
    null, coefficients, *summed = yield from together(sums)
    wild = Wild(null, coefficients, questions.bootstrap, summed[0]) if questions.bootstrap else None
    taken = {"null": null, "coefficients": coefficients, "draws": wild}
    by_regressor = {"regressor": coefficients, "regressor's draws": wild}
    tasks = [_test(name, block, "", given) for name in names if (given := taken.get(TESTS[name].takes))]
    tasks += [
        _test(name, block, term, given, position)
        for name in names
        if (given := by_regressor.get(TESTS[name].takes))
        for position, term in enumerate(block.terms.names[1:], start=1)
    ]
    tested = yield from together(tasks)
    return _gathered([*tested, (yield from confidence_sets(null, coefficients, wild, questions))])


def _test(name: str, block: Block, term: str, *arguments: Any) -> Task[Statistic | Withheld]:
    entry = TESTS[name]
    try:
        if entry.needs_columns:
            require_columns(block.equation)
        outcome: Outcome = yield from call(load(entry.function), *arguments)
        if not (isfinite(outcome.statistic) and isfinite(outcome.p_value or 0)):
            raise Unavailable("its value is not finite")
    except Unavailable as reason:
        return Withheld(block.name, name, str(reason), term)
    is_robust = entry.is_robust and (entry.takes == "block" or block.has_robust_moments)
    flagged = not (is_robust or block.settings.covariance.assumes_constant_variance)
    return Statistic(block.name, name, term=term, assumes_constant_variance=flagged, **vars(outcome))


def _gathered(parts: Sequence[Statistic | Withheld | Findings]) -> Findings:
    findings = Findings()
    for part in parts:
        if isinstance(part, Statistic):
            findings.statistics.append(part)
        elif isinstance(part, Withheld):
            findings.withheld.append(part)
        else:
            findings.extend(part)
    return findings
