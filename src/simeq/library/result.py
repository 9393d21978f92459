"""What `simeq.fit` returns."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from simeq import analysis
from simeq.catalogue.estimators import is_autoregressive
from simeq.data.frame import PANDAS_LOCK
from simeq.data.table import Table
from simeq.errors import SimeqError, SimeqWarning, listed
from simeq.estimators.single.normalization import conventional
from simeq.library.forecasting import NAME, as_keys, plain
from simeq.library.maketables_plugin import ReadByMaketables
from simeq.library.prediction import Predictor
from simeq.library.snapshot import Snapshot, as_frame, table_of
from simeq.moments.passes.rows import Rows
from simeq.moments.passes.table_stream import TableStream
from simeq.moments.reduction import Moments, reduce_table
from simeq.report.content import long_tables
from simeq.shared.parallel import serial_blas
from simeq.shared.results import Estimate, Findings, ModelResult
from simeq.study.keys.dataset import TableKeys
from simeq.study.keys.model import ModelKeys
from simeq.study.models import Dataset
from simeq.study.scenarios import forecasting
from simeq.study.spec import Forecasting, ModelSpec


class Result(ReadByMaketables):
    """One model's estimates. Tests and confidence sets are computed when first asked for.

    Series are indexed by term; for a system, by equation and term.
    """

    def __init__(
        self, snapshot: Snapshot, keys: TableKeys, spec: ModelSpec, model_keys: ModelKeys, header: list[str]
    ) -> None:
        self._snapshot, self._keys, self._spec = snapshot, keys, spec
        self._model_keys, self._header = model_keys, header  # which a later forecast is read against
        self._table = table = table_of(snapshot.frame, keys)
        with serial_blas():
            self._moments = reduce_table(table, spec.sample, with_extremes=False)
            self._reduced = analysis.reduce(spec.roles, self._moments, spec.pooled)
            self._rows = self._rows_behind(self._moments)
            static = self._rows.run(analysis.estimate(self._reduced.model, spec.settings, with_reduced_form=False))
            dynamic = None
            if spec.lagged_sample:
                self._lagged_moments = reduce_table(table, spec.lagged_sample)
                self._lagged_rows = self._rows_behind(self._lagged_moments)
                dynamic = self._lagged_rows.run(
                    analysis.estimate_dynamics(spec.roles, self._lagged_moments, spec.settings)
                )
        self._estimated = analysis.combine(static, dynamic)
        self._combined = analysis.combinations(self._reduced.model, self._estimated, spec.questions)
        self._record = self._conclude(self._estimated, Findings())
        self.estimator: str = spec.settings.estimators[0]
        for item in self._record.findings.withheld:
            if item.name == self.estimator:
                raise SimeqError(f"{item.name} gives no estimate: {item.reason}")
        self._estimates: list[Estimate] = [e for e in self._record.estimates if e.estimator == self.estimator]

    @property
    def params(self) -> pd.Series:
        return pd.Series(np.concatenate([e.values for e in self._estimates]), self._terms, name="estimate")

    @property
    def std_errors(self) -> pd.Series:
        return pd.Series(np.concatenate([e.std_errors for e in self._estimates]), self._terms, name="std_error")

    @property
    def p_values(self) -> pd.Series:
        return self._coefficients(self._spec.description.level)["p_value"]

    @property
    def cov(self) -> pd.DataFrame:
        """NaN between equations that the estimator takes one at a time."""
        matrix, start = np.full((len(self._terms),) * 2, np.nan), 0
        for estimate in self._estimates:
            own = slice(start, start + len(estimate.labels))
            matrix[own, own], start = estimate.covariance, own.stop
        return pd.DataFrame(matrix, self._terms, self._terms)

    def conf_int(self, level: float | None = None) -> pd.DataFrame:
        """Wald intervals, in the columns `ci_low` and `ci_high`."""
        if level is not None and not 0 < level < 1:
            raise SimeqError(f"`level` must lie between 0 and 1, such as 0.95, but it is {level}.")
        return self._coefficients(level or self._spec.description.level).iloc[:, 1:]

    @property
    def n_obs(self) -> int:
        sizes = (int(value) for estimate in self._estimates for _, name, value in estimate.fit if name == "n_obs")
        return min(sizes, default=self._own_moments.n_obs)

    @property
    def fit(self) -> pd.DataFrame:
        """The rows of `fit.csv`: κ, σ², R² and the like."""
        return _frame("fit", long_tables.fit_rows(self._record))

    @property
    def tests(self) -> pd.DataFrame:
        return _frame("tests", long_tables.test_rows(self._tested))

    @property
    def confidence_sets(self) -> pd.DataFrame:
        return _frame("confidence_sets", long_tables.set_rows(self._tested))

    @property
    def influence(self) -> pd.DataFrame:
        """Under `jackknife(g)`: the endogenous regressors' estimates without each cluster."""
        return _frame("influence", long_tables.influence_rows(self._record))

    @property
    def power(self) -> pd.DataFrame:
        return _frame("power", long_tables.power_rows(self._tested))

    @property
    def withheld(self) -> pd.DataFrame:
        """The tests, sets and estimators that do not exist for this model, with the reasons."""
        return _frame("withheld", long_tables.withheld_rows(self._tested))

    @property
    def reduced_form(self) -> pd.DataFrame:
        return _frame("reduced_form", long_tables.reduced_form_rows(self._untested))

    @property
    def multipliers(self) -> pd.DataFrame:
        """Of a complete linear system."""
        return _frame("multipliers", long_tables.multiplier_rows(self._tested))

    @property
    def roots(self) -> pd.DataFrame:
        """The roots that decide the stability of the system, and of autoregressive errors."""
        return _frame("roots", long_tables.root_rows(self._tested))

    @property
    def combinations(self) -> pd.DataFrame:
        """Those that `fit` was given, with standard errors by the delta method."""
        _warn(self._combined)
        return _frame("combinations", long_tables.combination_rows(self._record))

    @property
    def forecasts(self) -> pd.DataFrame:
        """Those that `fit` was given."""
        return self._forecast_frame(self._named_forecasts)

    @property
    def forecast_errors(self) -> pd.DataFrame:
        """Their RMSE and Theil's U."""
        return self._forecast_frame(self._named_forecasts, "forecast_errors")

    def forecast(self, from_: Any = None, to: Any = None, *, frame: Any = None, **keys: Any) -> pd.DataFrame:
        """The rows of `forecasts.csv`, for one forecast or scenario with the keys that it has in a study file.

        >>> result.forecast(1932, 1941, set={"G": "G + 1"}, baseline=True)

        `baseline` is True for the same periods without `set` and `add`, a dict of other keys, or the name of a forecast
        that `fit` was given. `frame` holds other data than the fit's, such as the same with future rows.
        """
        scenarios = as_keys({"from": from_, "to": to} | plain(keys), self._model_keys.forecasts)
        table = self._table if frame is None else table_of(as_frame(frame), self._keys, like=self._table)
        dataset, level = Dataset(self._keys, self._header), self._spec.description.level
        model_keys = self._model_keys.model_copy(update={"forecasts": scenarios})
        asked = forecasting(model_keys, self._spec.roles, dataset.formulas, dataset.calendar, level, seed=1)
        assert asked is not None
        used = [factor.tree for term in self._spec.roles.terms for factor in term.factors]
        needed = {name for tree in (*asked.trees, *used) for name, _ in tree.leaves}
        if absent := sorted(needed - set(table.sources[0].columns)):
            holder = "the fit kept no" if frame is None else "`frame` has no"
            raise SimeqError(f"{holder} column {listed(absent)}. Give `frame` the data with all the columns.")
        return self._forecast_frame(self._forecast(asked, table, NAME))

    def region(self, kind: str = "a", equation: str | None = None) -> Any:
        """One of Anderson and Rubin's exact regions, "a" to "d", with `contains(point)` and `projection(term)`."""
        from simeq.inference.exact_regions.regions import exact_region

        equations = {each.name: each for each in self._reduced.model.equations}
        name = next(iter(equations)) if equation is None and len(equations) == 1 else equation
        if name not in equations:
            raise SimeqError(f"name one of the equations: {listed(equations)}.")
        return exact_region(equations[name], kind, self._spec.description.level, self._spec.settings.normalization)

    def summary(self, tests: bool = True) -> str:
        from simeq.report.writers.plain_text import summary

        if not tests:
            return _Text(summary(self._untested))
        return _Text(summary(self._conclude(self._with_reduced_form, self._findings, self._named_forecasts)))

    def predict(self, frame: pd.DataFrame | Mapping[str, Any] | None = None) -> pd.Series | pd.DataFrame:
        """Xδ and any absorbed effects: for the sample's rows, or for every row of `frame` or of a dict of columns."""
        self._snapshot.require_unchanged()
        if frame is None:
            rows, fitted, _ = self._predictor.in_sample()
            return self._by_row(self._snapshot.frame.index[rows], fitted)
        new = as_frame(frame)
        return self._by_row(new.index, self._predictor.out_of_sample(table_of(new, self._keys, like=self._table)))

    @property
    def residuals(self) -> pd.Series | pd.DataFrame:
        """y less `predict()`, unweighted."""
        self._snapshot.require_unchanged()
        rows, _, residuals = self._predictor.in_sample()
        return self._by_row(self._snapshot.frame.index[rows], residuals)

    def __repr__(self) -> str:
        return self.summary(tests=False)

    def _repr_html_(self) -> str:
        from simeq.report.writers.notebook import as_html

        return as_html(self._untested)

    def _rows_behind(self, moments: Moments) -> Rows:
        stream = TableStream(partial(Table, self._table.sources), moments, self._spec.dependence)
        return analysis.rows_behind(moments, stream)

    def _conclude(self, estimated: analysis.Estimated, *found: Findings) -> ModelResult:
        description, order = self._spec.description, self._spec.settings.estimators
        return analysis.conclude(description, order, self._reduced, estimated, self._combined, *found)

    def _forecast(self, asked: Forecasting | None, table: Table, only: str | None = None) -> Findings:
        from simeq.forecasts.run import Fit, forecast

        if asked is None:
            return Findings()
        self._snapshot.require_unchanged()
        fits = [Fit(self._reduced.model, self._moments, self._estimated.static)]
        if dynamic := self._estimated.dynamic:
            fits.append(Fit(dynamic.model, self._lagged_moments, dynamic.estimates))
        with serial_blas():
            return forecast(asked, self._spec.roles, fits, table, only)

    @cached_property
    def _named_forecasts(self) -> Findings:
        return self._forecast(self._spec.forecasting, self._table)

    def _forecast_frame(self, found: Findings, table: str = "forecasts") -> pd.DataFrame:
        _warn(found, stacklevel=4)
        rows_of = long_tables.forecast_rows if table == "forecasts" else long_tables.forecast_error_rows
        frame = _frame(table, rows_of(self._conclude(self._estimated, found)))
        return frame.astype(dict.fromkeys(frame.columns[4:], float))

    @cached_property
    def _with_reduced_form(self) -> analysis.Estimated:
        self._snapshot.require_unchanged()
        with serial_blas():
            return self._rows.run(analysis.add_reduced_form_errors(self._reduced.model, self._estimated))

    @property
    def _untested(self) -> ModelResult:
        return self._conclude(self._with_reduced_form, Findings())

    @cached_property
    def _tested(self) -> ModelResult:
        return self._conclude(self._with_reduced_form, self._findings)

    @cached_property
    def _findings(self) -> Findings:
        self._snapshot.require_unchanged()
        with serial_blas():
            findings = self._rows.run(analysis.test(self._reduced.model, self._estimated, self._spec.questions))
            if self._estimated.dynamic:
                findings.extend(
                    self._lagged_rows.run(analysis.test_dynamics(self._estimated.dynamic, self._spec.questions))
                )
        return findings

    @property
    def _own_moments(self) -> Moments:
        return self._lagged_moments if is_autoregressive(self.estimator) else self._moments

    @property
    def _terms(self) -> pd.Index:
        labels = [label for estimate in self._estimates for label in estimate.labels]
        if self._is_system:
            with PANDAS_LOCK:
                return pd.MultiIndex.from_tuples(labels, names=["equation", "term"])
        return pd.Index([term for _, term in labels], name="term")

    @property
    def _is_system(self) -> bool:
        return self._spec.roles.is_system

    def _at_level(self, level: float) -> ModelResult:
        description = replace(self._record.description, level=level)
        return replace(self._record, description=description, estimates=tuple(self._estimates))

    def _coefficients(self, level: float) -> pd.DataFrame:
        rows = _frame("coefficients", long_tables.coefficient_rows(self._at_level(level)))
        labels = [label for estimate in self._estimates for label in estimate.labels]
        with PANDAS_LOCK:
            return (
                rows.set_index(["equation", "term"])
                .loc[labels, ["p_value", "ci_low", "ci_high"]]
                .astype(float)
                .set_axis(self._terms)
            )

    @cached_property
    def _predictor(self) -> Predictor:
        dynamic = self._estimated.dynamic
        model = dynamic.model if dynamic and is_autoregressive(self.estimator) else self._reduced.model
        coefficients = [
            conventional(next(e for e in self._estimates if equation.labels[0] in e.labels), equation)
            for equation in model.equations
        ]
        return Predictor(self._spec.roles, self._own_moments, model, coefficients, self._table)

    def _by_row(self, index: pd.Index, values: np.ndarray) -> pd.Series | pd.DataFrame:
        frame = pd.DataFrame(values, index, [equation.name for equation in self._spec.roles.equations])
        return frame if self._is_system else frame.iloc[:, 0]


class _Text(str):
    """Text that a prompt or a notebook shows as it prints."""

    def __repr__(self) -> str:
        return str(self)


def _warn(found: Findings, stacklevel: int = 3) -> None:
    for note in found.notes:
        if note.warning:
            warnings.warn(note.text, SimeqWarning, stacklevel=stacklevel)


def _frame(table: str, rows: Any) -> pd.DataFrame:
    values = list(rows)
    with PANDAS_LOCK:
        return pd.DataFrame(values, columns=list(long_tables.COLUMNS[table])).drop(columns="model")
