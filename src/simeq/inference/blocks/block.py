"""What is tested: a block of equations in the sense of Anderson and Kunitomo (1990). One equation is a block."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simeq.errors import Unavailable, counted
from simeq.inference.blocks.instrument_split import SINGULAR_OMEGA, Split
from simeq.inference.blocks.small_bases import basis_of, beyond, complement, rotation_to, slopes_on
from simeq.model.equations import Columns, Equation, Model
from simeq.moments.algebra import independent, regress, residualize
from simeq.shared.arrays import Array, Mask
from simeq.shared.settings import Settings

_NO_CORRELATION = 1e-22  # a squared canonical correlation this small is rounding
_CANCELLED = 1e-3  # how much of the terms that cancel in a fit counts in its scale, where rank is judged


@dataclass(frozen=True)
class Conditional:
    """The block with the tested terms Y₂ added to Z₁ and to Z."""

    split: Split  # of Y₁
    added: Array  # M_Z Y₂, in the coordinates of `split.inside`, as many columns as its rank
    rotation: Array  # from these stacked coordinates to the block's

    @cached_property
    def contrast(self) -> tuple[Array, Array]:
        """Of one equation, stacked: the added instruments net of the fitted regressors, and the 2SLS residual."""
        directions = beyond(self.split.inside[:, 1:], self.added)
        padding = np.zeros((len(self.split.outside), directions.shape[1]))
        return np.vstack([directions, padding]), self.split.stacked @ self.split.two_stage(1)[:, 0]


@dataclass(frozen=True)
class Block:
    name: str
    equation: Equation  # of a block: one with all of its controls, and the terms after the first as regressors
    members: tuple[Equation, ...]
    settings: Settings
    exogeneity: tuple[str, ...] | None = None

    @cached_property
    def n_equations(self) -> int:
        """G₀."""
        return len(self.members)

    @cached_property
    def n_obs(self) -> int:
        return self.equation.sample.n_obs

    @cached_property
    def free_rows(self) -> int:
        """T less the rank of the absorbed effects: the T of the χ² statistics' formulas."""
        return self.equation.sample.free_rows

    @cached_property
    def n_excluded(self) -> int:
        """K₂."""
        return self.equation.n_excluded

    @cached_property
    def n_inside(self) -> int:
        """The coordinates in Z₂: K₂, or fewer where stand-ins carry what thousands of dummies explain."""
        return self.n_excluded - self.equation.sample.unwritten

    @cached_property
    def has_robust_moments(self) -> bool:
        """Whether the instruments' moments take a covariance of their own, which needs a column for each."""
        return not (self.settings.covariance.assumes_constant_variance or self.equation.sample.judges)

    @cached_property
    def n_regressors(self) -> int:
        """G*."""
        return len(self.terms) - self.n_equations

    @cached_property
    def surplus(self) -> int:
        """K₂ − G*."""
        return self.n_excluded - self.n_regressors

    @cached_property
    def residual_df(self) -> int:
        """T − K."""
        return self.n_obs - self.equation.n_instruments

    @cached_property
    def terms(self) -> Columns:
        """Y."""
        return self.equation.dependent + self.equation.endogenous

    @cached_property
    def tested(self) -> list[int]:
        """The positions of Y₂ in Y."""
        right = list(enumerate(self.terms.names))[self.n_equations :]
        return [index for index, name in right if self.exogeneity is None or name in self.exogeneity]

    @cached_property
    def _has_own_error(self) -> Mask:
        return _independent_after(self.equation.instruments, self.terms)

    @cached_property
    def frame(self) -> Array:
        """The basis behind the coordinates of `whole`: the excluded instruments, then the reduced form's errors."""
        errors = residualize(self.equation.basis, self.terms.vectors[:, self._has_own_error])
        # A second projection removes what rounding left of terms that are far from zero.
        return np.hstack([self.equation.excluded_basis, basis_of(residualize(self.equation.basis, errors))])

    @cached_property
    def whole(self) -> Split:
        """Y, whether or not its terms are independent."""
        if self.residual_df <= 0:
            raise Unavailable(
                f"the {counted(self.equation.n_instruments, 'instrument')} fit the {counted(self.n_obs, 'row')} exactly"
            )
        if not self.n_excluded:
            raise Unavailable("no instrument is excluded")
        if self.n_regressors < 0:
            raise Unavailable("the block has more equations than distinct endogenous terms")
        coordinates = self.frame.T @ self.terms.vectors
        return Split(coordinates[: self.n_inside], coordinates[self.n_inside :])

    @cached_property
    def relation(self) -> Split:
        """Y, where the equations have errors."""
        split = self.whole
        if (self.n_equations > 1 or not self._has_own_error.all()) and any(map(_has_no_error, self.members)):
            raise Unavailable("the equation fits exactly, so it has no error to test")
        return split

    @cached_property
    def first_stage(self) -> Split:
        """Y*."""
        return self.part(np.eye(len(self.terms))[:, self.n_equations :])

    def require_order_condition(self) -> None:
        if self.surplus < 0:
            raise Unavailable(
                "without restrictions it is not identified: it has "
                f"{counted(self.n_regressors, 'endogenous regressor')} and "
                f"{counted(self.n_excluded, 'excluded instrument')}"
            )

    @cached_property
    def identified(self) -> Split:
        """Y, where 2SLS and LIML exist."""
        self.require_order_condition()
        self._require_rank_condition()
        return self.relation

    def _require_rank_condition(self) -> None:
        if self.n_regressors and self.first_stage.canonical.explained[0] < _NO_CORRELATION:
            raise Unavailable("the excluded instruments are uncorrelated with a combination of the regressors")

    @cached_property
    def two_stage_residuals(self) -> Split:
        return self.with_variance(self.identified.two_stage(self.n_equations))

    @cached_property
    def net_of_others(self) -> dict[int, tuple[Array, Array]]:
        """By a regressor's position in Y: y and it, less their 2SLS fits on the other regressors, as combinations of Y.

        With them come the directions of Z₂ that those fits leave unused.
        """
        self.require_order_condition()
        if self.n_regressors > 1:
            self._require_rank_condition()
        inside, found = self.whole.inside, {}
        for position in range(1, len(self.terms)):
            others = [index for index in range(1, len(self.terms)) if index != position]
            purged = np.eye(len(self.terms))[:, [0, position]]
            purged[others] = -slopes_on(inside[:, others], inside @ purged)
            found[position] = purged, complement(inside[:, others])
        return found

    def with_errors(self, combinations: Array) -> Mask:
        """Which combinations of Y have a reduced-form error that is no combination of the earlier ones' errors."""
        if self._has_own_error.all():
            return np.ones(combinations.shape[1], dtype=bool)
        scales, errors = self._rank_bounds
        errors = None if errors is None else errors @ combinations
        return independent(self.whole.outside @ combinations, scales @ np.abs(combinations), errors)

    @cached_property
    def _rank_bounds(self) -> tuple[Array, Array | None]:
        """The scales and the storage errors of the reduced form's residuals."""
        instruments, terms = self.equation.instruments, self.terms
        slopes = regress(instruments.vectors, terms.vectors)
        scales = terms.scales + _CANCELLED * instruments.scales @ np.abs(slopes)
        if terms.errors is None or instruments.errors is None:
            return scales, None
        return scales, terms.errors - instruments.errors @ slopes

    def part(self, combinations: Array) -> Split:
        """Combinations of Y. Where their errors are dependent, it has only as many rows outside Z as their rank."""
        split = self.whole.combined(combinations)
        if self._has_own_error.all():
            return split
        return Split(split.inside, basis_of(split.outside[:, self.with_errors(combinations)]).T @ split.outside)

    def with_variance(self, combinations: Array) -> Split:
        """Combinations of Y by whose reduced-form covariance a statistic divides."""
        if not self.with_errors(combinations).all():
            raise Unavailable(SINGULAR_OMEGA)
        return self.whole.combined(combinations)

    @cached_property
    def tested_with_errors(self) -> list[int]:
        """Those of Y₂ that make Ω₂₂ regular. The others are predetermined if these are."""
        kept = self.with_errors(np.eye(len(self.terms))[:, self.tested])
        if not kept.any():
            raise Unavailable("the instruments fit the tested terms exactly, so they are predetermined")
        return [index for index, keep in zip(self.tested, kept, strict=True) if keep]

    @cached_property
    def conditional(self) -> Conditional:
        split, moved, n_written = self.relation, self.tested_with_errors, self.n_inside
        n_inside = n_written + len(moved)
        turn = np.eye(len(split.stacked))
        turn[n_written:, n_written:] = rotation_to(split.outside[:, moved])
        excluded = complement(turn[:, :n_inside].T @ split.stacked[:, self.tested])
        rotation = np.hstack([turn[:, :n_inside] @ excluded, turn[:, n_inside:]])
        others = rotation.T @ np.delete(split.stacked, self.tested, axis=1)
        if len(turn) - n_inside < self.n_equations:
            raise Unavailable(SINGULAR_OMEGA)
        if excluded.shape[1] <= others.shape[1] - self.n_equations:
            raise Unavailable("even with the tested terms predetermined, no restriction is left to test")
        return Conditional(Split(*np.split(others, [excluded.shape[1]])), excluded[n_written:].T, rotation)


def single(equation: Equation, settings: Settings, exogeneity: tuple[str, ...] | None = None) -> Block:
    return Block(equation.name, equation, (equation,), settings, exogeneity)


def several(
    name: str, model: Model, equations: Sequence[str], settings: Settings, exogeneity: tuple[str, ...] | None
) -> Block:
    """Y holds the left-hand sides and then the other endogenous terms, and Z₁ all the controls.

    A term that is a combination of earlier ones is left out, so that every count is a rank.
    """
    by_name = {equation.name: equation for equation in model.equations}
    members = tuple(by_name[member] for member in dict.fromkeys(equations))
    if len(members) == 1:
        return Block(name, members[0], members, settings, exogeneity)
    controls = model.columns.select(dict.fromkeys(term for member in members for term in member.controls.names))
    controls = controls.select(np.array(controls.names)[controls.independent()].tolist())
    left = [member.dependent.names[0] for member in members]
    terms = model.columns.select(dict.fromkeys([*left, *(t for member in members for t in member.endogenous.names)]))
    first, *right = [terms.names[index] for index in np.flatnonzero(_independent_after(controls, terms))] or left[:1]
    merged = Equation(
        name,
        model.columns.select([first]),
        model.columns.select([*right, *controls.names]),
        np.arange(len(right) + len(controls)) < len(right),
        members[0].instruments,
        members[0].basis,
        model.sample,
    )
    return Block(name, merged, members, settings, exogeneity)


def _independent_after(known: Columns, terms: Columns) -> Mask:
    if known.is_regular and terms.is_regular and set(known.names).isdisjoint(terms.names):  # both are of one model
        return np.ones(len(terms), dtype=bool)
    return (known + terms).independent()[len(known) :]


def _has_no_error(equation: Equation) -> bool:
    return not _independent_after(equation.controls + equation.endogenous, equation.dependent)[0]
