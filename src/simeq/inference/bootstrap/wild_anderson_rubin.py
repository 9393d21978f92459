"""The Anderson–Rubin score statistic, judged by its draws under the null."""

from collections.abc import Callable

import numpy as np

from simeq.inference.bootstrap.draws import Draws, Summary, solved
from simeq.inference.bootstrap.wild import Wild
from simeq.inference.outcome import Outcome
from simeq.inference.weak_instruments.anderson_rubin import require_others_strong
from simeq.inference.weak_instruments.intervals import Intervals
from simeq.inference.weak_instruments.score_curve import circle_of
from simeq.shared.arrays import Array


def zero_coefficients(wild: Wild) -> Outcome:
    block, description = wild.block, wild.weights.description
    y = np.eye(len(block.terms))[:, :1]
    statistic = wild.null.statistic(y[:, 0])
    if block.n_regressors == 1:
        p_value = _of_coefficient(wild, 1).p_value(_nulls(circle_of(wild.null, 1).angles(np.zeros(1)))[:, 0])
    else:
        p_value = _draws(wild, y, np.eye(block.n_excluded)).p_value(np.ones(1))
    return Outcome(statistic, "bootstrap", p_value=p_value, note=description)


def confidence_set(wild: Wild, position: int, level: float) -> Intervals:
    """For one of several regressors it uses the moments and the residual that the Anderson–Rubin set does."""
    draws, circle = _of_coefficient(wild, position), circle_of(wild.null, position)
    return draws.accepted(circle, _nulls, [0.0], wild.angular_error(position, circle), level)


def p_values(wild: Wild, position: int, values: Array, level: float) -> Array:
    nulls = _nulls(circle_of(wild.null, position).angles(values))
    return _of_coefficient(wild, position).screened_p_values(nulls, level)


def _nulls(angles: Array) -> Array:
    return np.array([np.cos(angles), np.sin(angles)])


def _of_coefficient(wild: Wild, position: int) -> Draws:
    if (key := (__name__, position)) not in wild.draws:
        purged, spare = wild.block.net_of_others[position]
        require_others_strong(wild.coefficients, position)
        wild.draws[key] = _draws(wild, purged @ circle_of(wild.null, position).axes, spare)
    return wild.draws[key]


def _draws(wild: Wild, combinations: Array, directions: Array) -> Draws:
    """A null is a mixture of these combinations of Y. Its g is linear in the mixture, and its Ψ quadratic."""
    weights, moments, sources = wild.weights, wild.moments, wild.block.whole.stacked @ combinations
    wild.null.statistic(combinations[:, 0], directions)  # too few clusters are refused with their reason
    count, size = combinations.shape[1], directions.shape[1]

    def summarize(some: Array) -> Summary:
        scores = moments.drawn(some, sources, np.zeros_like(sources), False)[0]
        scores = (directions.T @ scores if size < len(directions) else scores).reshape(len(some), count * size, -1)
        squares = (scores @ scores.swapaxes(1, 2)).reshape(-1, count, size, count, size).transpose(2, 4, 1, 3, 0)
        return scores.sum(axis=2).reshape(-1, count, size).T, squares.reshape(size, size, count**2, -1)

    def statistics_at(nulls: Array) -> Callable[[Summary], Array]:
        pairs = (nulls[:, None] * nulls).reshape(count**2, -1).T

        def statistics(summary: Summary) -> Array:
            g = nulls.T @ summary[0]
            return np.sum(g * solved(pairs @ summary[1], g[:, None].copy())[:, 0], axis=0)

        return statistics

    return Draws(weights, moments.size * count, summarize, statistics_at, is_two_sided=False)
