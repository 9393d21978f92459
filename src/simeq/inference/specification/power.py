"""Local power of the ten tests of Anderson and Kunitomo (1990), Theorems 4 to 6.

What the alternative does not say (Π, Ω and Σ) comes from the LIML fit and its restricted reduced form.
"""

from collections.abc import Mapping, Sequence
from math import inf, sqrt

import numpy as np
from scipy import special

from simeq.catalogue.tests import TESTS
from simeq.errors import SimeqError, Unavailable, suggestion
from simeq.inference.blocks.block import Block, single
from simeq.inference.blocks.small_bases import basis_and_inverse, orthonormalizer, sum_of_squares, unexplained_by
from simeq.inference.outcome import chi_squared_quantile
from simeq.inference.specification import exogeneity, overidentification
from simeq.model.equations import Model
from simeq.moments.algebra import independent, lengths, regress
from simeq.shared.arrays import Array
from simeq.shared.results import Curve, Findings, Note, Power, Withheld
from simeq.shared.settings import Alternative, Questions, spelling

_Departures = dict[tuple[str, str], float]  # by equation and term
_DEGREES_OF_FREEDOM = {  # by family
    "overid": overidentification.degrees_of_freedom,
    "joint": exogeneity.joint_degrees_of_freedom,
    "exog": exogeneity.degrees_of_freedom,
}
_CURVE_POINTS = 101
_CERTAIN = 1e6  # a non-centrality beyond which the power is 1 to every digit


def local_power(model: Model, blocks: Sequence[Block], questions: Questions) -> Findings:
    findings = Findings()
    for name, alternative in questions.power.items():
        direct, correlation = _resolved(model, name, alternative)
        for block in blocks:
            found = {}
            for family, count in _DEGREES_OF_FREEDOM.items():
                tests = [test for test, row in TESTS.items() if row.power == family]
                if not TESTS[tests[0]].applies(block):
                    continue
                try:
                    found[family] = count(block), _noncentrality(family, model, block, direct, correlation)
                except Unavailable as reason:
                    findings.withheld.append(Withheld(block.name, f"power of the {family} tests", str(reason), name))
                    continue
                df, noncentrality = found[family]
                rate = float(power(np.array(noncentrality), df, questions.level))
                findings.power += [Power(block.name, name, test, noncentrality, df, rate) for test in tests]
            if questions.figures and found:
                findings.curves += _curves(block.name, name, found, correlation, questions.level)
    if findings.power and not blocks[0].settings.covariance.assumes_constant_variance:
        findings.notes.append(Note("The tests' local power is computed for errors with a constant variance."))
    return findings


def power(noncentrality: Array, df: int, level: float) -> Array:
    return 1 - special.chndtr(chi_squared_quantile(level, df), df, np.minimum(noncentrality, _CERTAIN))


def _noncentrality(family: str, model: Model, block: Block, direct: _Departures, correlation: _Departures) -> float:
    """tr(Σ⁻¹N). N is the square of what the coefficients cannot absorb of the shift in the null's moments."""
    split, right, free_rows = block.identified, slice(block.n_equations, None), block.free_rows
    residuals, predicted = _errors_as_written(block)
    whitener = orthonormalizer(residuals) * sqrt(free_rows)
    shift = np.zeros((block.n_inside, block.n_equations))
    members = {member.name: index for index, member in enumerate(block.members)}
    for (equation, term), coefficient in direct.items():
        if equation in members and term not in block.equation.controls.names:
            shift[:, members[equation]] += coefficient * model.columns.vector(term) @ block.equation.excluded_basis
    overid = sum_of_squares(unexplained_by(predicted[:, right], shift) @ whitener)
    if family == "overid":
        return overid

    tested, errors = block.tested_with_errors, np.vstack([split.inside - predicted, split.outside])
    correlations = np.array([[correlation.get((e, block.terms.names[i]), 0.0) for e in members] for i in block.tested])
    if len(tested) < len(block.tested) and correlations.any():
        raise Unavailable("Ω is singular, so the tested terms' correlations cannot be chosen one by one")
    basis, inverse = basis_and_inverse(errors[:, tested])
    products = correlations[: len(tested)] * np.outer(lengths(errors[:, tested]), lengths(residuals))
    shift = np.vstack([shift, inverse.T @ products])
    design = np.vstack([predicted[:, right], basis.T @ errors[:, right]])
    joint = sum_of_squares(unexplained_by(design, shift) @ whitener)
    return joint if family == "joint" else max(joint - overid, 0.0)


def _errors_as_written(block: Block) -> tuple[Array, Array]:
    """The block's LIML residuals, combined to have each equation's own coefficients on the left-hand sides."""
    split, count = block.identified, block.n_equations
    residuals, predicted = split.liml(count)
    on_left = np.eye(count)
    if count > 1:
        own = np.column_stack([_liml_residual(single(member, block.settings)) for member in block.members])
        on_left = regress(split.stacked, block.frame.T @ own)[:count]
    corner = split.canonical.vectors[:count, :count]
    if not independent(corner.T).all():
        raise Unavailable("LIML's estimate is not finite")
    residuals = residuals @ np.linalg.solve(corner, on_left)
    if not independent(residuals).all():
        raise Unavailable("the block's equations are not distinct")
    return residuals, predicted


def _liml_residual(block: Block) -> Array:
    combination = block.identified.canonical.vectors[:, 0]
    return block.terms.vectors @ combination / combination[0]


def _curves(
    equation: str, alternative: str, found: Mapping[str, tuple[int, float]], correlation: _Departures, level: float
) -> list[Curve]:
    """As far as the best test needs to be nearly certain, but not beyond a correlation of 1."""
    reach = min((sqrt((25 + df) / size) for df, size in found.values() if size > 1e-12), default=2)
    limit = min((1 / abs(value) for value in correlation.values() if value), default=inf)
    x = np.linspace(0, min(max(reach, 1.25), limit), _CURVE_POINTS)
    return [
        Curve("power", equation, alternative, family, x, power(size * x**2, df, level))
        for family, (df, size) in found.items()
    ]


def _resolved(model: Model, name: str, alternative: Alternative) -> tuple[_Departures, _Departures]:
    equations = model.equations
    instruments = {e.name: model.structure.alone(e.name).predetermined for e in equations}
    excluded = {e.name: [t for t in instruments[e.name] if t not in e.controls.names] for e in equations}
    endogenous = {equation.name: list(equation.endogenous.names) for equation in equations}
    for key, value in alternative.correlation.items():
        if not -1 < value < 1:
            raise SimeqError(f'power "{name}": the correlation with {key} is {value}. Choose one between -1 and 1.')
    return (
        _by_equation(alternative.direct, excluded, f'power "{name}": direct', "an excluded instrument"),
        _by_equation(alternative.correlation, endogenous, f'power "{name}": correlation', "an endogenous regressor"),
    )


def _by_equation(given: Mapping[str, float], terms: Mapping[str, Sequence[str]], place: str, role: str) -> _Departures:
    """A bare term departs in every equation where it has the role. `equation[term]` takes precedence."""
    values = {spelling(key): value for key, value in given.items()}
    keys = {(name, term): (f"{name}[{term}]", term) for name, own in terms.items() for term in own}
    known = {spelling(key): key for pair in keys.values() for key in pair}
    for key in given:
        if spelling(key) not in known:
            raise SimeqError(f"{place} names {key}, which is not {role}.{suggestion(key, known.values())}")
    return {
        label: values[spelling(key)] for label, pair in keys.items() for key in pair[::-1] if spelling(key) in values
    }
