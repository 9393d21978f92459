"""The pipeline's stages on a DataFrame, in memory."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simeq.catalogue import estimators
from simeq.errors import SimeqError, SimeqWarning
from simeq.library.forecasting import plain
from simeq.library.result import Result
from simeq.library.snapshot import Snapshot, as_pandas, table_of
from simeq.study import models
from simeq.study.keys.dataset import TableKeys
from simeq.study.keys.model import ModelKeys
from simeq.study.schema import validate
from simeq.study.spec import ModelSpec

if TYPE_CHECKING:
    from simeq.library.comparison import Comparison


def fit(frame: Any, equation: str | Mapping[str, str], estimator: str | None = None, **keys: Any) -> Result:
    """Estimate one equation, or a system given as a dict of formulas.

    >>> fit(frame, "y ~ x + [p ~ z1 + z2]", estimator="liml", covariance="robust")

    `frame` is a pandas or Polars DataFrame, an Arrow table, or anything else with Arrow's stream interface.
    `keys` are those of a model in a study file (`covariance`, `where`, `absorb`, `instruments`, ...), and the dataset
    keys `time`, `panel`, `frequency`, `derive`, `pool`, `na`, `text`, `numbers`, `decimal`, `thousands` and
    `date_order`. The estimator is 2SLS unless named. With `estimators=[...]`, the first gives `params`, and `summary()`
    shows them all. Where simeq makes a choice that changes a number, it issues a `SimeqWarning`.
    """
    frame = as_pandas(frame)
    if estimator is not None and "estimators" in keys:
        raise SimeqError("give `estimator` or `estimators`, not both.")
    if "grid" in keys:
        raise SimeqError("a grid runs from a study file. Here, call `fit` in a loop.")
    keys = {key: value.tolist() if isinstance(value, np.ndarray | pd.Index) else value for key, value in keys.items()}
    if "forecasts" in keys:
        keys["forecasts"] = plain(keys["forecasts"])
    table_keys = validate(TableKeys, {key: keys.pop(key) for key in TableKeys.model_fields if key in keys})
    formulas = {"equations": dict(equation)} if isinstance(equation, Mapping) else {"equation": equation}
    model_keys = validate(ModelKeys, {"estimators": [estimator or estimators.DEFAULT], **keys, **formulas})
    header = list(table_of(frame, table_keys).sources[0].columns)
    dataset = models.Dataset(table_keys, header)
    (spec,) = models.resolve("", model_keys, {"data": dataset}, level=0.95, sort_equations=False)
    assert isinstance(spec, ModelSpec)
    result = Result(Snapshot(frame, spec.columns), table_keys, spec, model_keys, header)
    for note in result._record.findings.notes:
        if note.is_decision:
            warnings.warn(note.text, SimeqWarning, stacklevel=2)
    return result


def compare(results: Sequence[Result] | Mapping[str, Result], **keys: Any) -> "Comparison":
    """Several results side by side; a dict names the columns.

    `keys` are those of a table in a study file (`panels`, `terms`, `statistics`, `digits`, ...). The table prints,
    displays, and has `to_latex()`, `to_docx(path)`, `to_markdown()` and `to_csv()`.
    """
    from simeq.library.compare_results import compared

    named = results if isinstance(results, Mapping) else {f"({i})": result for i, result in enumerate(results, 1)}
    if not named or not all(isinstance(result, Result) for result in named.values()):
        raise SimeqError("`compare` takes a list or a dict of results from `simeq.fit`.")
    return compared(list(named.values()), [str(name) for name in named], isinstance(results, Mapping), keys)
