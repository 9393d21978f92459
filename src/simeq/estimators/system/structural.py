"""A complete linear system as YB + ZΓ = (U, 0): a column for each equation, then one for each identity."""

from dataclasses import dataclass, replace

import numpy as np

from simeq.errors import SimeqError, Unavailable, counted, listed
from simeq.estimators.system.joint import Joint
from simeq.estimators.system.residual_derivatives import Affine
from simeq.model.equations import Columns, Identity, Model
from simeq.moments.algebra import independent, lengths
from simeq.shared.arrays import Array, Indices

_SINGULAR = 1e12  # the condition number of B in the units that suit it best


@dataclass(frozen=True)
class StructuralForm:
    endogenous: tuple[str, ...]
    predetermined: tuple[str, ...]  # those that an equation or an identity has
    fixed: Array  # B above Γ, with every estimated coefficient at zero
    rows: Indices  # by coefficient, its term's row
    owner: Indices  # by coefficient, its equation's column

    def matrices(self, coefficients: Array) -> tuple[Array, Array]:
        """B and Γ."""
        both = self.fixed.copy()
        both[self.rows, self.owner] -= coefficients
        return both[: len(self.endogenous)], both[len(self.endogenous) :]

    def solved(self, coefficients: Array) -> tuple[Array, Array]:
        """The reduced form Π = −ΓB⁻¹, and B⁻¹."""
        current, given = self.matrices(coefficients)
        try:
            inverse = np.linalg.inv(current).astype(float)
            # Bauer (1963): this root is the least condition number that scaling rows and columns can reach.
            if np.abs(np.linalg.eigvals(np.abs(inverse) @ np.abs(current))).max() < _SINGULAR:
                return -given @ inverse, inverse
        except np.linalg.LinAlgError:
            pass
        raise Unavailable(
            f"the equations and identities cannot be solved for {listed(self.endogenous)}: "
            "the matrix of their coefficients is singular"
        )

    def jacobian(self, joint: Joint) -> Affine:
        """B as a function of the parameters."""
        size = len(self.endogenous)
        slopes = joint.slopes(np.eye(size, len(self.fixed))[:, self.rows])
        return Affine(self.matrices(joint.start)[0], replace(slopes, loads=np.eye(len(slopes.loads), size)))

    def predicted(self, columns: Columns, coefficients: Array, expected_errors: Array | None = None) -> Array:
        """The regressors, with the endogenous ones as the restricted reduced form predicts them."""
        reduced, inverse = self.solved(coefficients)
        given = columns.select(self.predetermined).vectors
        endogenous = given @ reduced
        if expected_errors is not None:
            endogenous += expected_errors @ inverse[: expected_errors.shape[1]]
        return np.hstack([endogenous, given])[:, self.rows]


def structural_form(model: Model) -> StructuralForm:
    """Raises `SimeqError` unless the system is linear and has an equation or identity for each endogenous term."""
    structure = model.structure
    if structure.nonlinear:
        raise SimeqError(
            f"it needs a linear system, and this one is non-linear in the endogenous variables "
            f"({listed(structure.nonlinear)})."
        )
    identities = binding_identities(model)
    _require_complete(model, identities)
    relations = [{terms[0]: 1.0} for terms in structure.equations.values()] + [i.weights for i in identities]
    used = {term for _, term in model.labels}.union(*relations)
    predetermined = tuple(term for term in structure.predetermined if term in used)
    terms = structure.endogenous + predetermined
    return StructuralForm(
        structure.endogenous,
        predetermined,
        np.array([[weights.get(term, 0.0) for weights in relations] for term in terms]),
        np.array([terms.index(term) for _, term in model.labels]),
        np.repeat(np.arange(len(model.equations)), [len(equation.regressors) for equation in model.equations]),
    )


def binding_identities(model: Model) -> list[Identity]:
    """Without those that follow from earlier ones, or that hold among predetermined terms alone."""
    identities, endogenous = model.structure.identities, model.structure.endogenous
    if not identities:
        return []
    weights = np.array([[identity.weights.get(term, 0.0) for identity in identities] for term in endogenous])
    sizes = lengths(weights.T)
    kept = independent(weights / np.where(sizes > 0, sizes, 1)[:, None])
    return [identity for identity, keep in zip(identities, kept, strict=True) if keep]


def _require_complete(model: Model, identities: list[Identity]) -> None:
    endogenous, n_equations = model.structure.endogenous, len(model.equations)
    missing = len(endogenous) - n_equations - len(identities)
    if not missing:
        return
    state = "incomplete" if missing > 0 else "overdetermined"
    remedy = (
        f"Add {missing} more, as equations or identities."
        if missing > 0
        else "List under `endogenous` every variable that the system determines."
    )
    raise SimeqError(
        f"it needs a complete system, and this one is {state}: it has {counted(len(endogenous), 'endogenous term')} "
        f"({listed(endogenous)}) for {counted(n_equations, 'equation')} and {len(identities)} independent "
        f"{'identity' if len(identities) == 1 else 'identities'}. {remedy}"
    )


def form_for_estimation(model: Model, alternative: str) -> StructuralForm:
    """For an estimator that needs it; `alternative` names one that does not."""
    try:
        return structural_form(model)
    except SimeqError as error:
        raise SimeqError(f"{error} The estimator {alternative} has no such need.") from None
