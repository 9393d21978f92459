"""A model as vectors in the frame of its factor: what estimators and tests work on."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from simeq.moments.algebra import independent, orthonormal, residualize
from simeq.shared.arrays import Array, Mask
from simeq.shared.results import Label, Note


@dataclass(frozen=True)
class Columns:
    names: tuple[str, ...]
    vectors: Array  # frame × names; any inner product equals that of the terms' rows
    scales: Array  # the lengths before effects were absorbed, against which rank is judged
    errors: Array | None = None  # like `vectors`, of what single precision may have done to the columns
    selection: Array | None = None  # the moments' columns × names: which add up to each
    is_regular: bool = False  # so far from dependent that no choice among them needs a test of rank

    def __len__(self) -> int:
        return len(self.names)

    def select(self, names: Iterable[str]) -> "Columns":
        chosen = tuple(names)
        places = [self._positions[name] for name in chosen]
        positions = np.array(places, dtype=np.intp)
        errors = None if self.errors is None else self.errors[:, positions]
        selection = None if self.selection is None else self.selection[:, positions]
        is_regular = self.is_regular and len(set(places)) == len(places)
        return Columns(chosen, self.vectors[:, positions], self.scales[positions], errors, selection, is_regular)

    def __add__(self, other: "Columns") -> "Columns":
        """Side by side. Names may repeat."""
        pairs = (self.errors, other.errors), (self.selection, other.selection)
        errors, selection = (None if a is None or b is None else np.hstack([a, b]) for a, b in pairs)
        vectors, scales = np.hstack([self.vectors, other.vectors]), np.concatenate([self.scales, other.scales])
        return Columns(self.names + other.names, vectors, scales, errors, selection)

    def independent(self) -> Mask:
        """Which are not combinations of earlier ones, at the precision in which they were stored."""
        if self.is_regular:
            return np.ones(len(self), dtype=bool)
        return independent(self.vectors, self.scales, self.errors)

    def vector(self, name: str) -> Array:
        return self.vectors[:, self._positions[name]]

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}


@dataclass(frozen=True)
class Sample:
    n_obs: int  # T
    absorbed: int  # the rank of the absorbed effects, which count in K₁, K and k
    constant: Array  # the column of ones, whether or not the model has it; zero if effects are absorbed
    judges: tuple[str, ...] = ()  # the instruments that have no columns, as many as their rank
    unwritten: int = 0  # how many more those are than the columns that stand in for them

    @property
    def free_rows(self) -> int:
        """T − a: the rows that the absorbed effects leave. It divides every variance, and multiplies every χ²."""
        return self.n_obs - self.absorbed


@dataclass(frozen=True)
class Equation:
    """y = Y*β + Z₁γ + u, with instruments Z = (Z₁, Z₂). Redundant columns are already gone."""

    name: str
    dependent: Columns  # y alone
    regressors: Columns  # X, in the order written
    is_endogenous: Mask  # by regressor
    instruments: Columns  # Z: independent, and spanning Z₁
    basis: Array  # orthonormal, of Z
    sample: Sample
    remarks: tuple[str, ...] = ()  # sentences on what may have left it short of instruments

    @property
    def y(self) -> Array:
        return self.dependent.vectors[:, 0]

    @property
    def labels(self) -> tuple[Label, ...]:
        return tuple((self.name, term) for term in self.regressors.names)

    @cached_property
    def endogenous(self) -> Columns:
        """Y*."""
        return self.regressors.select(n for n, e in zip(self.regressors.names, self.is_endogenous, strict=True) if e)

    @cached_property
    def controls(self) -> Columns:
        """Z₁."""
        return self.regressors.select(name for name in self.regressors.names if name not in self.endogenous.names)

    @cached_property
    def control_basis(self) -> Array:
        return orthonormal(self.controls.vectors)

    @cached_property
    def excluded_basis(self) -> Array:
        """Orthonormal, of Z₂ with Z₁ partialled out: it projects by P_Z − P_Z₁."""
        rotation = np.linalg.qr(self.basis.T @ self.control_basis, mode="complete")[0]
        return self.basis @ rotation[:, len(self.controls) :]

    @property
    def n_excluded(self) -> int:
        """K₂."""
        return len(self.instruments) + self.sample.unwritten - len(self.controls)

    @property
    def n_instruments(self) -> int:
        """K."""
        return len(self.instruments) + self.sample.unwritten + self.sample.absorbed

    @property
    def n_parameters(self) -> int:
        """k."""
        return len(self.regressors) + self.sample.absorbed

    @property
    def overidentification(self) -> int:
        """K₂ − G*. It is negative only where restrictions identify the equation."""
        return self.n_excluded - len(self.endogenous)

    def residual(self, coefficients: Array) -> Array:
        return self.y - self.regressors.vectors @ coefficients

    def partialled(self, vectors: Array) -> Array:
        """M_Z₁ v."""
        return residualize(self.control_basis, vectors)


@dataclass(frozen=True)
class Identity:
    text: str
    weights: dict[str, float]  # Σ weight × column = 0; a constant is the weight of `Intercept`


@dataclass(frozen=True)
class Series:
    """The first periods of the data (of a panel's first unit), in order and unweighted, for a dynamic simulation."""

    periods: tuple[str, ...]
    clock: Array  # consecutive periods differ by 1
    values: Array  # periods × the model's columns


@dataclass(frozen=True)
class Structure:
    """The roles of a model's columns, by name."""

    equations: dict[str, tuple[str, ...]]  # the left-hand side, then the regressors as written
    endogenous: tuple[str, ...]
    predetermined: tuple[str, ...]  # the equations' controls first; redundant ones too
    identities: tuple[Identity, ...] = ()
    is_system: bool = False  # written as `equations`, even if there is only one
    # L(x, k) as (x, k), where x is the name of a term that may or may not be among the columns.
    lags: dict[str, tuple[str, int]] = field(default_factory=dict)
    # The predetermined columns that are built from the past of endogenous variables: L(y), log(L(y)), L(y):w.
    lagged_endogenous: tuple[str, ...] = ()
    nonlinear: tuple[str, ...] = ()  # the endogenous columns that are built from other endogenous ones
    # The columns of each term as the study names it: C(region) has several.
    terms: dict[str, tuple[str, ...]] = field(default_factory=dict)
    instruments: tuple[str, ...] = ()  # the columns of the terms that the study lists as such
    bases: tuple[str, ...] = ()  # the columns of a level that `base=` names, in terms that have all their levels
    stand_ins: tuple[str, ...] = ()  # the predetermined columns that stand in for `Sample.judges`
    own_instruments: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by equation, unless they are shared

    def alone(self, equation: str) -> "Structure":
        """As one equation has it, where that has its own instruments."""
        if not self.own_instruments:
            return self
        terms, own = self.equations[equation], self.own_instruments[equation]
        endogenous = tuple(term for term in terms if term not in own)
        return replace(
            self,
            equations={equation: terms},
            endogenous=endogenous,
            predetermined=own,
            identities=(),
            own_instruments={},
        )


@dataclass(frozen=True)
class Model:
    structure: Structure  # without the controls that were dropped from an equation
    columns: Columns  # every endogenous and predetermined column
    instrument_names: tuple[str, ...]  # a basis of the predetermined columns
    sample: Sample
    notes: tuple[Note, ...] = ()
    previous: Columns | None = None  # under the same names, the columns at t − 1: for autoregressive errors
    series: Series | None = None
    remarks: tuple[str, ...] = ()  # sentences on lost instruments and inferred roles
    own_instruments: dict[str, tuple[str, ...]] = field(default_factory=dict)  # a basis of each equation's

    @cached_property
    def apart(self) -> dict[str, "Model"]:
        """Each equation as a model, if each has its own instruments."""
        return {
            name: Model(self.structure.alone(name), self.columns, own, self.sample, remarks=self.remarks)
            for name, own in self.own_instruments.items()
        }

    @cached_property
    def instruments(self) -> Columns:
        return self.columns.select(self.instrument_names)

    @cached_property
    def basis(self) -> Array:
        """Orthonormal, of Z."""
        return orthonormal(self.instruments.vectors)

    @cached_property
    def equations(self) -> tuple[Equation, ...]:
        if self.own_instruments:
            return tuple(model.equations[0] for model in self.apart.values())
        return tuple(
            Equation(
                name,
                self.columns.select([dependent]),
                self.columns.select(regressors),
                np.array([regressor in self.structure.endogenous for regressor in regressors], dtype=bool),
                self.instruments,
                self.basis,
                self.sample,
                self.remarks,
            )
            for name, (dependent, *regressors) in self.structure.equations.items()
        )

    @property
    def labels(self) -> tuple[Label, ...]:
        return tuple(label for equation in self.equations for label in equation.labels)
