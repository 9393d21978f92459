"""Whether one cluster moves a conclusion, from the jackknife's fits without each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simeq.report.content import formats, leading
from simeq.report.content.coefficients import Inference
from simeq.shared.arrays import Array
from simeq.shared.results import ModelResult, Note


class LeftOut(NamedTuple):
    equation: str
    term: str
    whole: Inference
    clusters: tuple[str, ...]
    values: Array


def left_out(result: ModelResult) -> Iterator[LeftOut]:
    """For each endogenous regressor, by the leading estimator."""
    estimator = leading.estimator(result)
    influences = [each.influence for each in result.estimates if each.estimator == estimator and each.influence]
    if influences:
        found = leading.comparable_coefficients(result)
        whole = {(each.equation, each.term): each.inference for each in found if each.estimator == estimator}
        for influence in influences:
            for label, values in zip(influence.labels, influence.values.T, strict=True):
                yield LeftOut(*label, whole[label], influence.clusters, values)


def influence_notes(result: ModelResult) -> Iterator[Note]:
    """Each fit is judged with the whole sample's standard error, which the jackknife has made to allow for it."""
    for equation, term, whole, clusters, values in left_out(result):
        if whole.estimate is None or whole.ci_high is None or whole.std_error is None:
            continue
        reach, moves = whole.ci_high - whole.estimate, np.abs(values - whole.estimate)
        is_clear = abs(whole.estimate) > reach
        changes = ((np.abs(values) > reach) != is_clear) | (values * whole.estimate < 0)
        # Near the edge of significance, or near zero, any cluster would tip it. This one must also stand out.
        chosen = np.flatnonzero(changes & (moves >= whole.std_error / 2))
        if not len(chosen):
            continue
        worst = chosen[np.argmax(moves[chosen])]
        size = formats.percent(1 - result.description.level)
        verdict = f"it would {'no longer ' * is_clear}differ from zero at {size}, by the same standard error"
        before, after = (formats.number(x, formats.decimals_for(2 * reach)) for x in (whole.estimate, values[worst]))
        text = (
            f'One cluster moves the conclusion. Without "{clusters[worst]}", the coefficient of {term} is {after} and '
            f"not {before}: {'its sign changes' if values[worst] * whole.estimate < 0 else verdict}."
        )
        yield Note(text, equation, warning=True)
