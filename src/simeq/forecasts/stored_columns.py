"""Finds the columns that hold an endogenous variable's lag, logarithm or difference without saying so."""

from collections.abc import Iterator

import numpy as np

from simeq.forecasts.system import System
from simeq.shared.arrays import Array
from simeq.shared.results import Note

_COMPARED, _FEWEST = 40, 6  # periods
_LAGS = (0, 1, 2, 3, 4, 12)
_SAME = 1e-3  # of a column's standard deviation


def stored_columns(system: System, settled: set[str]) -> Iterator[Note]:
    variables, inputs, margin = system.variables, system.inputs, max(_LAGS) + 1
    periods = np.arange(inputs.first - _COMPARED - margin, min(inputs.last, inputs.first + _COMPARED) + 1)
    takes_lags = len(system.periods) > 1 and not system.scenario.is_static
    candidates = {}
    for name in variables.endogenous:
        for text, values in _transforms(name, inputs.history.numbers(variables.used[name], periods)):
            for lag in _LAGS if takes_lags else (0,):
                shown = text if not lag else f"L({text})" if lag == 1 else f"L({text}, {lag})"
                candidates[shown] = values[margin - lag : len(values) - lag]
    texts, table = list(candidates), np.array(list(candidates.values()))
    for name in sorted(
        {name for name, _ in inputs.columns}.intersection(variables.used) - settled - set(variables.solved)
    ):
        own = inputs.history.values(variables.used[name], periods[margin:], "labels")
        if not isinstance(own, np.ndarray) or len(np.unique(own[np.isfinite(own)])) < _FEWEST:
            continue
        gaps = np.abs(table - own)
        is_same = (~np.isnan(gaps)).sum(axis=1) >= _FEWEST
        for index in np.flatnonzero(is_same & ~(gaps > _SAME * np.std(own[np.isfinite(own)])).any(axis=1))[:1]:
            text = f"{name} equals {texts[index]} in the data, but a forecast takes it from there, as if exogenous."
            yield Note(f"{text} Write {texts[index]} in its place, or list {name} under `exogenous`.", warning=True)


def _transforms(name: str, values: Array) -> Iterator[tuple[str, Array]]:
    with np.errstate(all="ignore"):
        levels = {name: values, f"log({name})": np.log(values), f"exp({name})": np.exp(np.minimum(values, 300))}
        changes = {f"D({text})": np.diff(each, prepend=np.nan) for text, each in list(levels.items())[:2]}
    yield from (levels | changes).items()
