"""What a forecast assumes that its reader may not expect."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from simeq.errors import counted, listed
from simeq.forecasts.stored_columns import stored_columns
from simeq.forecasts.system import System
from simeq.forecasts.variables import named
from simeq.moments.algebra import regress
from simeq.shared.arrays import Array
from simeq.shared.results import Note
from simeq.shared.tree import Node

MOST_LOST = 0.1  # of the draws, beyond which a period has no band
_FEW_LOST = 0.005
_SHORTFALL = 0.02  # in coverage


def of_system(system: System, given: Sequence[Node]) -> Iterator[Note]:
    """`given` are the trees that the study lists as exogenous, and the time."""
    settled = {system.variables.name(node) for tree in given for node in named(tree)}
    blocks = (block for period in system.periods for block in system.plan(period).blocks)
    used = (relation for block in blocks for relation in block.relations if relation.kind == "definition")
    if defined := sorted({name for relation in used for name in relation.left}):
        yield Note(f"The forecasts take the definition of {listed(defined)} under `derive` as an identity.")
    yield from _of_sets(system, settled)
    yield from stored_columns(system, settled)
    if len(system.periods) > 1 and not system.scenario.is_static:
        yield from _lags_of_parts(system, settled)


def _of_sets(system: System, settled: set[str]) -> Iterator[Note]:
    variables, name = system.variables, system.scenario.name
    leaves = (leaf for each in system.relations.standing if each.kind != "set" for leaf in each.leaves)
    sources = (system.inputs.source(leaf) for leaf in leaves if not isinstance(leaf.value, str))
    from_data = {column for source in sources if source for column, _ in source.leaves} - settled
    for variable, (relation, _) in system.relations.sets.items():
        if inner := listed(each for each in relation.unknowns if each != variable and each in variables.endogenous):
            yield Note(f"In {name}, {variable} is set by a rule: it follows the simulated {inner}, not the data.")
        node = variables.set[variable]
        shared = listed(sorted(from_data.intersection(column for column, _ in node.leaves)))
        if shared and node.kind == "derived" and variable not in variables.endogenous:
            text = f"In {name}, {variable} is set, but {shared}, from which it is derived, keeps its data."
            yield Note(f"{text} Set that in its place, if all that is built from it should follow.", warning=True)


def _lags_of_parts(system: System, settled: set[str]) -> Iterator[Note]:
    variables, inputs = system.variables, system.inputs
    read = {name for name, _ in inputs.columns}
    for derived in variables.endogenous:
        node = variables.used[derived]
        if derived in variables.explained and derived not in variables.definitions and node.kind == "derived":
            lagged = {name for name, lag in node.leaves if not lag and name in read and (name, 0) not in inputs.columns}
            if names := sorted(lagged - settled):
                text = f"{derived} is derived from {listed(names)}, whose lags a dynamic forecast takes from the data."
                yield Note(f"{text} List each under `endogenous` or `exogenous`.", warning=True)


def dropped_terms(system: System) -> Iterator[tuple[str, str, list[tuple[float, Node]]]]:
    """By equation and regressor that the sample cannot tell from the others: a sum that is zero in the sample."""
    model, builder = system.model, system.builder
    for equation in model.equations:
        kept = equation.regressors
        for name in builder.coding.structure.equations[equation.name][1:]:
            own = model.columns.select([name])
            if name not in kept.names and not (kept + own).independent()[-1]:
                weights = regress(kept.vectors, own.vectors[:, 0])
                weights[np.abs(weights) * kept.scales <= 1e-9 * own.scales[0]] = 0
                others = [(-weight, builder.column(other)) for weight, other in zip(weights, kept.names, strict=True)]
                yield equation.name, name, [(1.0, builder.column(name)), *others]


def unidentified(scenario: str, equation: str, term: str, period: str) -> Note:
    text = f"The sample does not identify the effect of {term}, and {scenario} takes it as zero from {period} on."
    return Note(text, equation, warning=True)


def jumped(system: System, estimator: str, period: int, names: list[str]) -> Note:
    text = (
        f"Under {estimator}, the solution of {system.scenario.name} for {listed(names)} in "
        f"{system.inputs.name(period)} lies on another branch than the period before. A non-linear system can have "
        "several solutions, and from there on this one may have no economic meaning."
    )
    return Note(text, warning=True)


def lost_draws(system: System, estimator: str, lost: Array) -> Iterator[Note]:
    """`lost` counts by period."""
    if lost.any():
        count, first = system.scenario.draws, system.inputs.name(system.periods[int(np.flatnonzero(lost)[0])])
        share = lost.max() / count
        text = (
            f"Under {estimator}, up to {int(lost.max()):,} of the {counted(count, 'draw')} of {system.scenario.name} "
            f"have no solution, first in {first}. The bands describe the others, and so can be too narrow."
        )
        text += f" There is none where over {MOST_LOST:.0%} are lost." * bool(share > MOST_LOST)
        yield Note(text, warning=bool(share > _FEW_LOST))


def has_other_lags(system: System, baseline: System) -> bool:
    is_static = system.scenario.is_static
    return is_static != baseline.scenario.is_static or (not is_static and system.periods[0] != baseline.periods[0])


def other_start(system: System, baseline: System) -> Iterator[Note]:
    ours, theirs = system.scenario, baseline.scenario
    if has_other_lags(system, baseline):
        text = (
            f"{ours.name} and its baseline {theirs.name} do not take the same lags from the data, so their difference "
            "holds the model's own errors as well as the scenario's effect. Give both the same `from` and `static`."
        )
        yield Note(text, warning=True)


def short_sample(rows: int, spare_rows: int, level: float) -> Iterator[Note]:
    """By what normal draws would cover in a classical regression of this size."""
    coverage = 2 * special.stdtr(spare_rows, special.ndtri((1 + level) / 2) * np.sqrt(spare_rows / rows)) - 1
    if coverage < level - _SHORTFALL:
        text = (
            f"With {rows:,} rows, the forecasts' bands are too narrow, since they take the errors' estimated variance "
            "as known. `small_sample: true` allows for that."
        )
        yield Note(text, warning=True)
