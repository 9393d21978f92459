"""Tests of linear hypotheses: Wald's with each estimator's own covariance, and the bootstrap of least squares."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from simeq.catalogue.code import load
from simeq.catalogue.tests import TESTS, tests_taking
from simeq.errors import SimeqError, Unavailable, located
from simeq.inference.blocks.small_bases import sum_of_squares
from simeq.inference.bootstrap import least_squares
from simeq.inference.outcome import Outcome, chi_squared, fisher
from simeq.model.equations import Model
from simeq.model.restrictions import as_matrix
from simeq.moments.algebra import independent, regress, whitener
from simeq.moments.passes.tasks import Task, attempt, together
from simeq.shared.arrays import Array, Mask
from simeq.shared.results import Estimate, Findings, Label, Statistic, Withheld
from simeq.shared.settings import Linear, Questions, Settings

_CANCELLED = 1e-12  # a variance this small beside its terms is rounding
_NO_VARIANCE = "the covariance of what it tests is not positive definite"
_NORMALIZED = "It concerns the coefficients as they are reported, under the model's normalization."


def wald_tests(
    model: Model, settings: Settings, hypotheses: Sequence[Linear], estimates: Sequence[Estimate]
) -> Findings:
    """Each hypothesis by itself, and then all together."""
    findings = Findings()
    if not hypotheses:
        return findings
    labels = list(dict.fromkeys([*model.labels, *(label for estimate in estimates for label in estimate.labels)]))
    with located("hypotheses"):
        weights, constants = as_matrix(hypotheses, labels)
    imposed = as_matrix(settings.restrictions, labels)
    groups = [[row] for row in range(len(hypotheses))]
    if len(hypotheses) > 1:
        groups.append(list(range(len(hypotheses))))
    for (name, test), rows in product(tests_taking("hypothesis").items(), groups):
        text = "; ".join(hypotheses[row].text for row in rows)
        used = weights[rows].any(axis=0)
        named = [labels[index] for index in np.flatnonzero(used)]
        equations = {equation for row in rows for equation, _, _ in hypotheses[row].weights}
        owner = equations.pop() if len(equations) == 1 else ""
        try:
            kept = _testable(weights[rows], constants[rows], *imposed)
        except Unavailable as reason:
            findings.withheld.append(Withheld(owner, name, str(reason), text))
            continue
        for estimator in dict.fromkeys(estimate.estimator for estimate in estimates):
            own = [estimate for estimate in estimates if estimate.estimator == estimator]
            if not set(named) <= {label for estimate in own for label in estimate.labels}:
                continue
            try:
                outcome = load(test.function)(model, own, named, weights[rows][kept][:, used], constants[rows][kept])
            except Unavailable as reason:
                findings.withheld.append(Withheld(owner, name, f"with {estimator}, {reason}", text))
            else:
                findings.statistics.append(Statistic(owner, name, term=text, estimator=estimator, **vars(outcome)))
    return findings


def bootstrap_tests(model: Model, settings: Settings, questions: Questions) -> Task[Findings]:
    """Each hypothesis that concerns one equation, where that is estimated by least squares."""
    findings, asked, tasks = Findings(), [], []
    for equation, hypothesis in product(model.equations if questions.bootstrap else (), questions.hypotheses):
        try:
            weights, constants = as_matrix([hypothesis], model.labels)
        except SimeqError:  # a term that only a renormalized estimate has; or a fault, which the Wald test reports
            continue
        own = np.array([name == equation.name for name, _ in model.labels])
        estimator = least_squares.estimator_of(equation, settings.estimators)
        if estimator and weights[0, own].any() and not weights[0, ~own].any():
            arguments = (equation, settings, questions.bootstrap, weights[0, own], constants[0])
            for name, row in TESTS.items():
                if row.of_hypothesis:
                    asked.append((equation.name, name, hypothesis.text, estimator))
                    tasks.append(attempt(load(row.of_hypothesis)(*arguments), Unavailable))
    for (place, name, text, estimator), outcome in zip(asked, (yield from together(tasks)), strict=True):
        if isinstance(outcome, Outcome):
            findings.statistics.append(Statistic(place, name, term=text, estimator=estimator, **vars(outcome)))
        else:
            findings.withheld.append(Withheld(place, name, str(outcome), text))
    return findings


def _testable(weights: Array, constants: Array, imposed_weights: Array, imposed_constants: Array) -> Mask:
    """The hypotheses that follow neither from the restrictions nor from the ones before them."""
    every, values = np.vstack([imposed_weights, weights]), np.r_[imposed_constants, constants]
    kept = independent(every.T)
    combinations = regress(every[kept].T, every[~kept].T).T
    sizes = np.abs(values[~kept]) + np.abs(combinations) @ np.abs(values[kept])
    if (np.abs(combinations @ values[kept] - values[~kept]) > 1e-9 * sizes).any():
        raise Unavailable("it contradicts itself or the restrictions")
    if not kept[len(imposed_weights) :].any():
        raise Unavailable("the restrictions impose it" if weights.any() else "it holds whatever the coefficients are")
    return kept[len(imposed_weights) :]


def wald(model: Model, own: Sequence[Estimate], named: Sequence[Label], weights: Array, constants: Array) -> Outcome:
    estimate = next((estimate for estimate in own if set(named) <= set(estimate.labels)), None)
    if estimate is None:
        raise Unavailable("the equations are estimated one at a time, and the covariance between them is not known")
    positions = [estimate.labels.index(label) for label in named]
    covariance = estimate.covariance[np.ix_(positions, positions)]
    if not np.isfinite(covariance).all():
        raise Unavailable("the coefficients have no standard errors")
    middle = weights @ covariance @ weights.T
    if (np.diag(middle) <= _CANCELLED * weights**2 @ np.abs(np.diag(covariance))).any():
        raise Unavailable(_NO_VARIANCE)
    statistic = sum_of_squares(whitener(middle, _NO_VARIANCE) @ (weights @ estimate.values[positions] - constants))
    count, dfs = len(weights), [estimate.df[equation] for equation, _ in named if equation in estimate.df]
    outcome = fisher(statistic / count, count, min(dfs)) if dfs else chi_squared(statistic, count)
    is_normalized = any((equation.name, *equation.dependent.names) in estimate.labels for equation in model.equations)
    return replace(outcome, note=_NORMALIZED) if is_normalized else outcome
