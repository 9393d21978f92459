"""Linear restrictions as a substitution: δ = offset + free θ."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simeq.errors import SimeqError, suggestion
from simeq.model.equations import Equation
from simeq.moments.algebra import independent
from simeq.shared.arrays import Array
from simeq.shared.results import Label
from simeq.shared.settings import Linear, spelling


@dataclass(frozen=True)
class Substitution:
    offset: Array
    free: Array  # coefficients × free coefficients; the identity where nothing is restricted

    def coefficients(self, free: Array) -> Array:
        return self.offset + self.free @ free

    def covariance(self, free: Array) -> Array:
        return self.free @ free @ self.free.T


def as_matrix(statements: Sequence[Linear], labels: Sequence[Label]) -> tuple[Array, Array]:
    """The weights (statements × labels) and the constants."""
    exact = {label: index for index, label in enumerate(labels)}
    loose = {(equation, spelling(term)): index for (equation, term), index in exact.items()}
    weights = np.zeros((len(statements), len(labels)))
    for row, statement in enumerate(statements):
        for equation, term, weight in statement.weights:
            index = exact.get((equation, term), loose.get((equation, spelling(term))))
            if index is None:
                hint = suggestion(term, [known for owner, known in labels if owner == equation])
                raise SimeqError(
                    f'"{statement.text}" names {term}, which is not an estimated term of equation "{equation}".{hint}'
                )
            weights[row, index] += weight
    return weights, np.array([statement.constant for statement in statements])


def substitution(restrictions: Sequence[Linear], labels: Sequence[Label], scales: Array) -> Substitution:
    """Solve the restrictions for some coefficients in terms of the others.

    `scales` are the regressors' lengths: the choice of which to solve for must not depend on the data's units.
    """
    count = len(labels)
    if not restrictions:
        return Substitution(np.zeros(count), np.eye(count))
    from scipy.linalg import qr

    weights, constants = as_matrix(restrictions, labels)
    kept = independent(weights.T)
    for row in np.flatnonzero(~kept).tolist():
        combination = np.linalg.lstsq(weights[kept].T, weights[row])[0]
        size = abs(constants[row]) + np.abs(combination) @ np.abs(constants[kept])
        if abs(combination @ constants[kept] - constants[row]) > 1e-9 * size:
            raise SimeqError(
                f'the restrictions are contradictory: "{restrictions[row].text}" cannot hold together with the ones '
                "before it. Remove or correct one."
            )
    rank = int(kept.sum())
    if rank == count:
        raise SimeqError("the restrictions fix every coefficient, so nothing is left to estimate. Remove one.")
    scaled = weights[kept] / scales
    sizes = np.abs(scaled).max(axis=1, initial=0)
    order = qr(scaled / sizes[:, None], mode="r", pivoting=True)[1] if rank else np.arange(count)
    solved, others = order[:rank], np.sort(order[rank:])
    # Elimination on the weights as written keeps simple restrictions exact.
    solution = np.linalg.solve(weights[kept][:, solved], np.column_stack([constants[kept], -weights[kept][:, others]]))
    offset, free = np.zeros(count), np.eye(count)[:, others]
    offset[solved], free[solved] = solution[:, 0], solution[:, 1:]
    return Substitution(offset, free)


def across_equations(restrictions: Sequence[Linear]) -> list[Linear]:
    return [r for r in restrictions if len({equation for equation, _, _ in r.weights}) > 1]


def restricted(equation: Equation, restrictions: Sequence[Linear]) -> tuple[Array, Array, Substitution]:
    """The left-hand side and the regressors of one equation, with its own restrictions substituted."""
    own = [r for r in restrictions if any(name == equation.name for name, _, _ in r.weights)]
    for restriction in across_equations(own):
        raise SimeqError(
            f'it takes one equation at a time, so it cannot impose "{restriction.text}". '
            "Use ols, 2sls or a system estimator such as 3sls or subsystem-liml."
        )
    change = substitution(own, equation.labels, equation.regressors.scales)
    if not own:
        return equation.y, equation.regressors.vectors, change
    return equation.residual(change.offset), equation.regressors.vectors @ change.free, change
