"""Functions of the coefficients, with standard errors by the delta method."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from simeq.errors import SimeqError, Unavailable, located
from simeq.estimators.single.normalization import as_written
from simeq.inference.derivatives import differentiate
from simeq.model.equations import Model
from simeq.model.restrictions import as_matrix
from simeq.shared.results import Combined, Estimate, Findings, Label, Note, Withheld
from simeq.shared.settings import Combination, Linear, Questions
from simeq.shared.tree import Node

_CANCELLED = 1e-14  # a variance this small beside its terms is rounding


def combined(model: Model, questions: Questions, estimates: Sequence[Estimate]) -> Findings:
    findings = Findings()
    if not questions.combinations:
        return findings
    estimates = [as_written(estimate, model) for estimate in estimates]
    known = list(dict.fromkeys([*model.labels, *(label for estimate in estimates for label in estimate.labels)]))
    for combination in questions.combinations:
        try:
            with located(f'combination "{combination.name}"'):
                named = [Linear(combination.text, ((*label, 1.0),), 0) for label in combination.labels.values()]
                labels = [known[index] for index in as_matrix(named, known)[0].argmax(axis=1)]
        except SimeqError as error:
            if questions.figures:
                raise
            findings.withheld.append(Withheld("", "combination", str(error), combination.name))  # a grid goes on
            continue
        for estimator in dict.fromkeys(estimate.estimator for estimate in estimates):
            own = [estimate for estimate in estimates if estimate.estimator == estimator]
            if set(labels) <= {label for estimate in own for label in estimate.labels}:
                findings.extend(_by_one_estimator(combination, labels, own, questions.level))
    return findings


def _by_one_estimator(combination: Combination, labels: list[Label], own: Sequence[Estimate], level: float) -> Findings:
    estimator, findings = own[0].estimator, Findings()
    by_label = {label: value for estimate in own for label, value in zip(estimate.labels, estimate.values, strict=True)}
    keys, covariance = list(combination.labels), np.full((len(labels), len(labels)), np.nan)

    def withhold(reason: str) -> None:
        findings.withheld.append(Withheld("", "combination", f"with {estimator}, {reason}", combination.name))

    def delta(tree: Node) -> tuple[float, float]:
        def leaf(node: Node) -> tuple[float, dict[int, float]]:
            return by_label[labels[keys.index(str(node.value))]], {keys.index(str(node.value)): 1.0}

        with np.errstate(all="ignore"):
            value, slopes = differentiate(tree, leaf)
            gradient = np.array([slopes.get(index, 0.0) for index in range(len(labels))])
            variance, size = gradient @ covariance @ gradient, gradient**2 @ np.abs(np.diag(covariance))
            return float(value), 0.0 if abs(variance) <= _CANCELLED * size < np.inf else float(np.sqrt(variance))

    try:
        covariance = _covariance(own, labels)
    except Unavailable as reason:
        withhold(f"it has no standard error: {reason}")
    value, error = delta(combination.tree)
    if not np.isfinite(value):
        withhold("it is undefined at the estimate")
        findings.notes.append(
            Note(f"Under {estimator}, {combination.name} is undefined at the estimate.", warning=True)
        )
        return findings
    df = min((estimate.df[name] for estimate in own for name, _ in labels if name in estimate.df), default=None)
    findings.combinations.append(
        Combined(estimator, combination.name, combination.text, labels[0][0], value, error, df)
    )
    divisors = (delta(node.arguments[1]) for node in combination.tree.walk() if node.value == "/")
    if any(abs(divisor) < special.ndtri((1 + level) / 2) * spread for divisor, spread in divisors):
        text = (
            f"Under {estimator}, {combination.name} divides by what the data cannot tell from zero. Its interval can "
            "then be far too narrow: the data set no bound on it."
        )
        findings.notes.append(Note(text, warning=True))
    return findings


def _covariance(own: Sequence[Estimate], labels: Sequence[Label]) -> np.ndarray:
    estimate = next((estimate for estimate in own if set(labels) <= set(estimate.labels)), None)
    if estimate is None:
        raise Unavailable("the equations are estimated one at a time, and the covariance between them is not known")
    positions = [estimate.labels.index(label) for label in labels]
    return estimate.covariance[np.ix_(positions, positions)]
