"""Every forecast of a model, by each of its estimators."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np

from simeq.data.history import History
from simeq.data.table import Table
from simeq.errors import SimeqError, located
from simeq.estimators.run import Estimates
from simeq.forecasts import doubts
from simeq.forecasts.draws import Parameters
from simeq.forecasts.paths import Path, Values
from simeq.forecasts.system import System
from simeq.model.equations import Model
from simeq.moments.reduction import Moments
from simeq.shared.arrays import Array
from simeq.shared.results import Findings, Forecast, Note, Paths, Withheld
from simeq.study.spec import Forecasting, Roles

_EARLIER = 10  # periods of data that are kept before a forecast, for its chart
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Fit:
    model: Model
    moments: Moments
    estimates: Estimates


def forecast(
    forecasting: Forecasting, roles: Roles, fits: Sequence[Fit], table: Table, only: str | None = None
) -> Findings:
    findings, history = Findings(), cache(lambda unit: History(table, forecasting.calendar, unit))
    wanted = [scenario for scenario in forecasting.scenarios if only in (None, scenario.name)]
    needed = {name for scenario in wanted for name in (scenario.name, scenario.baseline)}
    for fit in (fit for fit in fits if fit.estimates.found):
        systems = {}
        for scenario in (each for each in forecasting.scenarios if each.name in needed):
            with located(f'forecast "{scenario.name}"'):
                system = System(forecasting, scenario, roles, fit.model, fit.moments, history(scenario.unit))
                findings.notes += doubts.of_system(system, [*forecasting.exogenous, forecasting.calendar.time])
            systems[scenario.name] = system
        for estimator in dict.fromkeys(estimate.estimator for estimate in fit.estimates.found):
            own = [estimate for estimate in fit.estimates.found if estimate.estimator == estimator]
            if len(own) < len(fit.model.equations) and not set(fit.model.labels) <= set(own[0].labels):
                findings.withheld.append(Withheld("", "forecasts", f"{estimator} has no estimate of some equation"))
                continue
            runs = _Runs(forecasting, systems, estimator, Parameters(fit.model, fit.estimates.settings, own), findings)
            findings.forecasts += [runs.forecast(scenario.name) for scenario in wanted]
            if any(scenario.draws for scenario in wanted):
                findings.notes += _on_bands(fit, runs.parameters, estimator, forecasting.level)
    findings.notes = list(dict.fromkeys(findings.notes))
    return findings


def _on_bands(fit: Fit, parameters: Parameters, estimator: str, level: float) -> Iterator[Note]:
    if not parameters.has_covariance:
        yield Note(
            f"The forecasts of {estimator} have no bands, since some standard error does not exist.", warning=True
        )
    elif not fit.estimates.settings.small_sample:
        yield from doubts.short_sample(fit.model.sample.free_rows, parameters.spare_rows, level)
    if fit.moments.spec.weights:
        yield Note("The forecasts' bands are for periods whose weight is the sample's mean.")


class _Runs:
    """Of one estimator."""

    def __init__(
        self,
        forecasting: Forecasting,
        systems: dict[str, System],
        estimator: str,
        parameters: Parameters,
        into: Findings,
    ) -> None:
        self._systems, self._estimator, self.parameters, self._notes = systems, estimator, parameters, into.notes
        self._seed, tail = forecasting.seed, (1 - forecasting.level) / 2
        self._quantiles = [tail, 0.25, 0.75, 1 - tail]
        self._central: dict[str, list[Values]] = {}

    def forecast(self, name: str) -> Forecast:
        system = self._systems[name]
        scenario, inputs, names = system.scenario, system.inputs, system.variables.endogenous
        baseline = self._systems[scenario.baseline] if scenario.baseline else None
        value, difference = _table(self._centre(system), names)[..., 0], None
        if baseline:
            self._require_overlap(system, baseline)
            self._notes += doubts.other_start(system, baseline)
            other = np.array(list(self._beside(system, baseline, iter(self._centre(baseline)))))
            difference = _less(value, other[..., 0])
        bands = self._bands(system, baseline)
        periods = np.arange(max(inputs.first - _EARLIER, inputs.history.first), inputs.last + 1)
        actual = np.column_stack([inputs.history.numbers(system.variables.used[each], periods) for each in names])
        return Forecast(
            name,
            self._estimator,
            tuple(names),
            tuple(map(inputs.name, periods.tolist())),
            actual,
            Paths(value, bands[0]),
            scenario.is_static,
            scenario.draws,
            scenario.changes,
            tuple(each for each in names if each in system.variables.set),
            self._departs(system),
            scenario.baseline or "",
            None if difference is None else Paths(difference, bands[1]),
            scenario.unit or "",
            baseline is not None and doubts.has_other_lags(system, baseline),
        )

    def _centre(self, system: System) -> list[Values]:
        name = system.scenario.name
        if name not in self._central:
            with located(f'forecast "{name}" by {self._estimator}'):
                path, found = Path(system, self.parameters.central()), []
                dropped = list(doubts.dropped_terms(system))
                for period, values in zip(system.periods, path, strict=True):
                    found.append(values)
                    for item in list(dropped):
                        with np.errstate(all="ignore"):
                            parts = [weight * path.value(tree, period) for weight, tree in item[2]]
                        if abs(sum(parts)) > 1e-6 * sum(map(abs, parts)):
                            self._notes.append(doubts.unidentified(name, *item[:2], system.inputs.name(period)))
                            dropped.remove(item)
            self._notes += (doubts.jumped(system, self._estimator, *jump) for jump in path.jumps[:1])
            self._central[name] = found
        return self._central[name]

    def _bands(self, system: System, baseline: System | None) -> Array:
        """For the values and for the differences: quantiles × periods × variables."""
        count, names = system.scenario.draws, system.variables.endogenous
        bands = np.full((2, len(self._quantiles), len(system.periods), len(names)), np.nan)
        if not (count and self.parameters.has_covariance):
            return bands
        draws, lost = self.parameters.drawn(count, self._seed), np.zeros(len(system.periods))
        others = baseline and self._beside(system, baseline, iter(Path(baseline, draws, self._centre(baseline))))
        for at, values in enumerate(Path(system, draws, self._centre(system))):
            own = _table([values], names)[0]
            for band, drawn in zip(bands, [own, _less(own, next(others))] if others else [own], strict=False):
                drawn = drawn[:, ~np.isnan(drawn).all(axis=0)]
                lost[at] = count - drawn.shape[1]
                if lost[at] <= doubts.MOST_LOST * count:
                    band[:, at] = np.quantile(np.sort(drawn), self._quantiles, axis=1, method="weibull")
        self._notes += doubts.lost_draws(system, self._estimator, lost)
        return bands

    def _beside(self, system: System, baseline: System, path: Iterator[Values]) -> Iterator[Array]:
        """The baseline's path, in the scenario's periods and variables."""
        start = system.periods[0] - baseline.periods[0]
        for values in islice(path, start, start + len(system.periods)):
            yield _table([values], system.variables.endogenous)[0]

    def _require_overlap(self, system: System, baseline: System) -> None:
        for period in (system.periods[0], system.periods[-1]):
            if period not in baseline.periods:
                raise SimeqError(
                    f'forecast "{system.scenario.name}": its baseline "{baseline.scenario.name}" does not reach '
                    f"{system.inputs.name(period)}. Give both the same `from` and `to`."
                )

    def _departs(self, system: System) -> bool:
        """Whether it adds to an equation, or sets a variable to something else than the data."""
        names = list(system.variables.set)
        actual = np.array([system.inputs.actual(system.variables.used[name])[1:] for name in names])
        gaps = np.abs(_table(self._centre(system), names)[..., 0].T - actual) if names else actual
        return bool(system.scenario.adds) or bool((gaps > 1e-9 * np.abs(actual)).any())


def _less(first: Array, second: Array) -> Array:
    """What only the solver's rounding sets apart is no effect."""
    difference = first - second
    return np.where(np.abs(difference) <= _ROUNDING * np.abs(first), 0.0, difference)


def _table(path: Sequence[Values], names: Sequence[str]) -> Array:
    """Periods × variables × draws; NaN for a variable that the path does not have."""
    missing = np.full_like(next(iter(path[0].values())), np.nan)
    return np.array([[values.get(name, missing) for name in names] for values in path])
