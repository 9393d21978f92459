"""The t of a k-class estimator, judged by Davidson and MacKinnon's (2010) wild restricted efficient bootstrap.

With ρ the slope of p on u outside Z, the restricted reduced form leaves p − p̃ = ρu + M_Z(p − ρu). So at every null, u*
and p* are combinations of the same few variables: the draws of Y, and those of Y with only its part outside Z redrawn.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from simeq.errors import Unavailable
from simeq.estimators.single import kclass
from simeq.inference.blocks.block import Block
from simeq.inference.bootstrap.draws import Draws, Summary, solved
from simeq.inference.bootstrap.wild import Kappa, Wild, estimator_of, parts_of_terms
from simeq.inference.outcome import EstimatorOutcome
from simeq.inference.weak_instruments.circle import Circle
from simeq.inference.weak_instruments.intervals import Intervals
from simeq.inference.weak_instruments.score_curve import circle_of
from simeq.model.conventions import correction
from simeq.shared.arrays import Array


def zero_coefficient(wild: Wild, position: int) -> EstimatorOutcome:
    draws, block, meat = _draws(wild, position), wild.block, wild.null.meat
    circle = circle_of(wild.null, position)
    null = _residuals(block, position, circle, circle.angles(np.zeros(1)))[:, 0]
    null /= null[0]
    assert meat is not None
    adjust = correction(block.settings, block.equation.sample, len(block.equation.regressors), meat)
    statistic = draws.observed(null) / float(np.sqrt(meat.inflation * adjust.factor))
    name, note = _estimator(block)[0], wild.weights.description
    return EstimatorOutcome(statistic, "bootstrap", p_value=draws.p_value(null), note=note, estimator=name)


def confidence_set(wild: Wild, position: int, level: float) -> Intervals:
    """The set lies around the estimate or, as the draws undo its bias, nearer to LIML's."""
    draws, block, circle = _draws(wild, position), wild.block, circle_of(wild.null, position)
    split, kappa = block.identified, _estimator(block)[1]
    value = kappa.constant + (split.smallest_roots(1)[0] if kappa.adds_root else 0)
    instruments = np.eye(len(split.stacked), block.n_excluded)
    estimate = kclass.solve(split.stacked[:, 0], split.stacked[:, 1:], instruments, value).coefficients[[position - 1]]
    centres, error = [circle.angles(estimate)[0], 0.0], wild.angular_error(position, circle)
    return draws.accepted(circle, partial(_residuals, block, position, circle), centres, error, level)


def p_values(wild: Wild, position: int, values: Array, level: float) -> Array:
    circle = circle_of(wild.null, position)
    nulls = _residuals(wild.block, position, circle, circle.angles(values))
    return _draws(wild, position).screened_p_values(nulls, level)


def _estimator(block: Block) -> tuple[str, Kappa]:
    if (found := estimator_of(block)) is None:
        raise Unavailable("it draws the t of a k-class estimator that uses the instruments, and the model lists none")
    return found


def _residuals(block: Block, position: int, circle: Circle, angles: Array) -> Array:
    """u as a combination of Y, with the other coefficients at their LIML values under each null."""
    identity = np.eye(len(block.terms))
    nulls, others = identity[:, [0, position]] @ circle.combinations(angles), np.delete(identity, [0, position], axis=1)
    if not others.size:
        return nulls
    spans = (np.column_stack([null, others]) for null in nulls.T)
    return np.column_stack([span @ block.relation.combined(span).canonical.vectors[:, 0] for span in spans])


def _draws(wild: Wild, position: int) -> Draws:
    if (key := (__name__, position)) in wild.draws:
        return wild.draws[key]
    block, weights, moments = wild.block, wild.weights, wild.moments
    kappa, (sources, fixed) = _estimator(block)[1], parts_of_terms(block)
    with_own, split = kappa != Kappa(1.0), block.identified

    def summarize(some: Array) -> Summary:
        """The variables' moments inside Z and outside; and by cluster, their products with their fits and residuals."""
        scores, own = moments.drawn(some, sources, fixed, with_own)
        inside = scores.sum(axis=3)
        parts = [(inside[:, None] @ scores).reshape(len(some), -1, weights.n_clusters)]
        if own is not None:
            parts.append(own.reshape(parts[0].shape) - parts[0])
        totals = np.array([part.sum(axis=2).T for part in parts])
        by_cluster = np.concatenate(parts, axis=1).swapaxes(1, 2)
        # Only sums of squares over the clusters are needed, and a triangular factor has the same with fewer rows.
        is_tall = weights.n_clusters > by_cluster.shape[2]
        return totals, np.asarray(np.linalg.qr(by_cluster, mode="r") if is_tall else by_cluster).T

    def statistics_at(nulls: Array) -> Callable[[Summary], Array]:
        errors = split.outside @ nulls
        slopes = errors.T @ split.outside / np.maximum(np.sum(errors**2, axis=0), np.finfo(float).tiny)[:, None]
        slopes[:, 0] = 1
        along = nulls.T[:, :, None] * slopes[:, None]
        rest = np.eye(len(nulls)) - along
        rest[:, :, 0] = 0
        recipes = np.hstack([np.linalg.solve(split.canonical.vectors, part) for part in (along, rest)])
        pairs = np.einsum("nia,njb->abnij", recipes, recipes).reshape(len(nulls), len(nulls), len(recipes), -1)
        return partial(_t_statistics, pairs, kappa, position - 1)

    wild.draws[key] = Draws(weights, moments.size * sources.shape[1], summarize, statistics_at, is_two_sided=True)
    return wild.draws[key]


def _t_statistics(pairs: Array, kappa: Kappa, regressor: int, summary: Summary) -> Array:
    """`pairs` turns the variables' products into those of (u*, p*) × (u*, p*) × nulls."""

    def contracted(weights: Array, products: Array) -> Array:
        flat = weights.reshape(-1, len(products)) @ products.reshape(len(products), -1)
        return flat.reshape(*weights.shape[:-1], *products.shape[1:])

    totals, by_cluster = summary
    moments, *outside = (contracted(pairs, total) for total in totals)
    scores, *beyond = (contracted(pairs[:, 1:], part) for part in np.split(by_cluster, len(totals)))
    if outside:
        root = _least_root(moments, outside[0]) if kappa.adds_root else np.zeros(moments.shape[2:])
        share = 1 - kappa.constant - root
        moments, scores = moments + share * outside[0], scores + share[:, None] * beyond[0]
    right = np.zeros((len(moments) - 1, 2, *moments.shape[2:]))
    right[:, 0], right[regressor, 1] = moments[1:, 0], 1
    estimates, bread = solved(moments[1:, 1:], right).swapaxes(0, 1)
    influences = np.einsum("jnb,jngb->ngb", bread, scores[0] - np.einsum("inb,ijngb->jngb", estimates, scores[1:]))
    return estimates[regressor] / np.sqrt(np.einsum("ngb,ngb->nb", influences, influences))


def _least_root(inside: Array, outside: Array) -> Array:
    """λ of each draw, from its least squared canonical correlation, which exists even where `outside` is singular."""
    matrices = solved(inside + outside, inside.copy())
    if len(matrices) == 2:
        (a, b), (c, d) = matrices
        least = 2 * (a * d - b * c) / (a + d + np.sqrt(np.maximum((a - d) ** 2 + 4 * b * c, 0)))
    else:
        least = np.linalg.eigvals(np.nan_to_num(np.moveaxis(matrices, (0, 1), (-2, -1)))).real.min(axis=-1)
    return least / (1 - least)
