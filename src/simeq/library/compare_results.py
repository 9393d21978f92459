"""Checks the keys of a comparison, and computes what its table needs of each result."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from simeq.errors import SimeqError, SimeqWarning
from simeq.library.comparison import Comparison
from simeq.library.result import Result
from simeq.shared.results import ModelResult
from simeq.study.keys.paper_table import ColumnKeys, PaperTableKeys
from simeq.study.paper_tables import check_table
from simeq.study.schema import validate


def compared(results: Sequence[Result], names: Sequence[str], has_names: bool, given: dict[str, Any]) -> Comparison:
    """Results without names are known by their positions."""
    if not given:
        return Comparison(list(map(_with_strength, results)), names)
    keys = validate(PaperTableKeys, given)
    names = names if has_names else [str(position) for position in range(1, len(names) + 1)]
    keys.columns = [
        column.model_copy(update={"label": column.model}) if has_names and column.label is None else column
        for column in keys.columns or [ColumnKeys(model=name) for name in names]
    ]
    specs = zip((result._spec for result in results), names, strict=True)
    check_table(keys, [replace(spec, description=replace(spec.description, name=name)) for spec, name in specs])
    return Comparison([result._tested for result in results], names, keys)


def _with_strength(result: Result) -> ModelResult:
    if not any(equation.endogenous for equation in result._record.equations):
        return result._record
    try:
        return result._tested
    except SimeqError as error:  # the data have changed since the fit, and the estimates still hold
        warnings.warn(f"the table has no tests for a result: {error}", SimeqWarning, stacklevel=4)
        return result._record
