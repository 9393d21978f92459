"""One equation's confidence sets, and the figures that show them."""

from contextlib import suppress

import numpy as np

from simeq.catalogue.code import load
from simeq.catalogue.sets import SETS, SetMethod
from simeq.errors import Unavailable
from simeq.inference.blocks.block import Block
from simeq.inference.blocks.instrument_coefficients import Coefficients
from simeq.inference.blocks.null_moments import NullMoments
from simeq.inference.bootstrap.wild import Wild
from simeq.inference.exact_regions.regions import KINDS, Region
from simeq.inference.weak_instruments import anderson_rubin
from simeq.inference.weak_instruments.intervals import Intervals
from simeq.model.judges import require_columns
from simeq.moments.passes.tasks import Task, call
from simeq.shared.arrays import Array
from simeq.shared.results import ConfidenceSet, Curve, Findings, Note, Surface, Withheld
from simeq.shared.settings import Questions

_CURVE_POINTS, _DRAWN_POINTS = 201, 61
_SURFACE_POINTS = 61
_MANY_INSTRUMENTS = 40  # a robust statistic factors a matrix of their number at every point
_NOT_ROBUST = "its confidence set assumes a constant variance; its robust form uses the model's covariance"


def confidence_sets(
    null: NullMoments, coefficients: Coefficients, wild: Wild | None, questions: Questions
) -> Task[Findings]:
    block, level, findings = coefficients.block, questions.level, Findings()
    is_classical = block.settings.covariance.assumes_constant_variance
    axes = []
    for position, term in enumerate(block.terms.names[1:], start=1):
        given = {"block": (block,), "null": (null, coefficients, position), "draws": (wild, position)}
        found: dict[str, Intervals] = {}
        for name, row in SETS.items():
            is_idle = (row.is_only_robust and is_classical) or (row.takes == "draws" and not wild)
            if is_idle or not (row.invert and row.applies(block)):
                continue
            if not (row.is_robust or is_classical):
                findings.withheld.append(Withheld(block.name, name, _NOT_ROBUST, term))
                continue
            try:
                if not is_classical:
                    require_columns(block.equation)
                found[name] = yield from call(load(row.invert), *given[row.takes], level)
            except Unavailable as reason:
                findings.withheld.append(Withheld(block.name, name, f"no confidence set: {reason}", term))
        findings.sets += [ConfidenceSet(block.name, term, name, level, pieces) for name, pieces in found.items()]
        if questions.figures:
            with suppress(Unavailable):
                drawn = {name: pieces for name, pieces in found.items() if _has_curve(SETS[name], block)}
                axes.append(_axis(block, position, drawn))
                x = _with_ends(np.linspace(*axes[-1], _CURVE_POINTS), drawn)
                for name in drawn:
                    row = SETS[name]
                    assert row.p_values is not None
                    points = (_with_ends(np.linspace(*axes[-1], _DRAWN_POINTS), {name: drawn[name]}), level)
                    arguments = points if row.takes == "draws" else (x,)
                    p_values = load(row.p_values)(*given[row.takes], *arguments)
                    findings.curves.append(Curve("p_value", block.name, term, name, arguments[0], p_values))
    if findings.sets and block.n_regressors > 1 and not is_classical:
        text = (
            "Each confidence set uses the model's covariance. It allows for weak instruments for its own "
            "regressor, and takes those for the other endogenous regressors to be strong."
        )
        findings.notes.append(Note(text, block.name))
    if block.n_regressors == len(axes) == 2 and (is_classical or block.has_robust_moments):
        with suppress(Unavailable):
            findings.surfaces.append(_surface(null, axes))
    if questions.figures and is_classical:
        findings.extend(_regions(block, level))
    return findings


def _has_curve(row: SetMethod, block: Block) -> bool:
    """With no instrument to spare, the robust K and CLR curves would hide the Anderson–Rubin one, which they equal."""
    return row.p_values is not None and bool(block.surplus or not row.is_only_robust)


def _axis(block: Block, position: int, found: dict[str, Intervals]) -> tuple[float, float]:
    """The first set's ends with a margin; where it has none, five standard errors around 2SLS."""
    first = found.get(next(iter(SETS)), ())
    ends = [end for piece in first for end in piece if np.isfinite(end)]
    if len(ends) > 1:
        margin = (max(ends) - min(ends)) * (0.5 if np.isfinite(first[0][0]) else 1.5)
        return min(ends) - margin, max(ends) + margin
    split = block.identified
    combination = split.two_stage(1)[:, 0]
    moved = np.linalg.norm(split.inside @ block.net_of_others[position][0][:, 1])
    reach = 5 * np.linalg.norm(split.stacked @ combination) / np.sqrt(block.equation.sample.free_rows) / moved
    return -combination[position] - reach, -combination[position] + reach


def _with_ends(grid: Array, found: dict[str, Intervals]) -> Array:
    """A piece may be narrower than the grid's step, so each one in view has points of its own."""
    pieces = [piece for pieces in found.values() for piece in pieces if grid[0] < piece[0] and piece[1] < grid[-1]]
    return np.unique(np.concatenate([grid, *(np.linspace(*piece, 9) for piece in pieces)]))


def _surface(null: NullMoments, axes: list[tuple[float, float]]) -> Surface:
    block = null.block
    is_costly = null.meat is not None and block.n_excluded > _MANY_INSTRUMENTS
    x, y = (np.linspace(*axis, _SURFACE_POINTS // 2 + 1 if is_costly else _SURFACE_POINTS) for axis in axes)
    p_values = anderson_rubin.joint_p_values(null, np.array(np.meshgrid(x, y)).reshape(2, -1))
    return Surface(block.name, (block.terms.names[1], block.terms.names[2]), x, y, p_values.reshape(len(y), len(x)))


def _regions(block: Block, level: float) -> Findings:
    findings = Findings()
    for kind in KINDS:
        try:
            region = Region(block, kind, level, block.settings.normalization)
            projections = {term: region.projection(term) for term in region.terms}
        except Unavailable as reason:
            findings.withheld.append(Withheld(block.name, f"region_{kind}", str(reason)))
        else:
            findings.sets += [ConfidenceSet(block.name, t, f"region_{kind}", level, p) for t, p in projections.items()]
    if findings.sets:
        scaled = "" if isinstance(block.settings.normalization, str) else ", and (a) and (b) those with βΦβ′ = 1"
        text = (
            f"The exact regions (c) and (d) hold the coefficients of βx′ + γu′ = ζ with σ² = 1{scaled}: the left-hand "
            "variable has a positive coefficient, and the regressors' signs are reversed."
        )
        findings.notes.append(Note(text, block.name))
    return findings
