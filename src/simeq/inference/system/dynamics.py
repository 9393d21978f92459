"""How the predetermined terms of a complete system hang together in time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simeq.errors import listed
from simeq.estimators.autoregressive.start import lagged_endogenous
from simeq.estimators.system.structural import StructuralForm
from simeq.model.equations import Model, Series
from simeq.shared.arrays import Array
from simeq.shared.settings import Settings

Complex = NDArray[np.complex128]
_CIRCLE = 1 - 1e-9  # a root that is one by construction may be computed a little short of it


@dataclass(frozen=True)
class Link:
    """A row of the reduced form is variable `source`, `lag` periods earlier."""

    row: int
    source: int
    lag: int


@dataclass(frozen=True)
class Timing:
    exogenous: tuple[str, ...]
    inputs: tuple[Link, ...]  # from the exogenous variables
    feedback: tuple[Link, ...]  # from the endogenous ones
    opaque: tuple[str, ...]  # built from the endogenous variables' past, but not as the lag of an endogenous term

    @property
    def is_dynamic(self) -> bool:
        return bool(self.feedback or self.opaque or any(link.lag for link in self.inputs))

    @property
    def obstacle(self) -> str:
        return (
            f"the dynamics cannot be derived, because the system does not say how {listed(self.opaque)} "
            f"{'follows' if len(self.opaque) == 1 else 'follow'} from its endogenous terms. Write such a term as "
            "L(x), with x endogenous and, if need be, defined by an identity"
        )


def timing(model: Model, form: StructuralForm, settings: Settings) -> Timing:
    structure, inherited = model.structure, _inherited(model, settings)
    exogenous: dict[str, int] = {}
    inputs, feedback, opaque = [], [], []
    for row, term in enumerate(form.predetermined):
        source, lag = structure.lags.get(term, (term, 0))
        if source in form.endogenous:
            feedback.append(Link(row, form.endogenous.index(source), lag))
        elif term in inherited or source in inherited:
            opaque.append(term)
        elif term != "Intercept":
            inputs.append(Link(row, exogenous.setdefault(source, len(exogenous)), lag))
    return Timing(tuple(exogenous), tuple(inputs), tuple(feedback), tuple(opaque))


def system_roots(links: Timing, reduced: Array) -> Complex:
    """The eigenvalues of the companion matrix, whose state is each variable's lags up to its longest."""
    states = sorted({(link.source, lag) for link in links.feedback for lag in range(1, link.lag + 1)})
    companion = np.zeros((len(states), len(states)))
    for column, (variable, lag) in enumerate(states):
        if lag > 1:
            companion[column - 1, column] = 1
        else:
            for link in links.feedback:
                companion[states.index((link.source, link.lag)), column] += reduced[link.row, variable]
    return roots_of(companion)


def roots_of(matrix: Array) -> Complex:
    """The largest first."""
    roots = np.linalg.eigvals(matrix).astype(complex)
    return roots[np.lexsort((-roots.imag, -np.abs(roots)))]


def is_stable(roots: Complex) -> bool:
    return bool((np.abs(roots) < _CIRCLE).all())


def simulate(links: Timing, reduced: Array, series: Series, given: Array) -> Array:
    """The path without errors, where lags are its own. It starts from the data, and again after each gap."""
    path, unbroken = np.zeros((len(given), reduced.shape[1])), 0
    with np.errstate(over="ignore", invalid="ignore"):
        for period, values in enumerate(given.copy()):
            unbroken = unbroken + 1 if period and series.clock[period] - series.clock[period - 1] == 1 else 0
            for link in links.feedback:
                if link.lag <= unbroken:
                    values[link.row] = path[period - link.lag, link.source]
            path[period] = values @ reduced
    return path


def _inherited(model: Model, settings: Settings) -> set[str]:
    """The lagged endogenous columns, and those that an identity among predetermined terms ties to them."""
    structure = model.structure
    lagged = set(lagged_endogenous(model, settings))
    for identity in structure.identities:
        if lagged & identity.weights.keys() and not identity.weights.keys() & set(structure.endogenous):
            lagged |= identity.weights.keys() - {"Intercept"}
    return lagged
