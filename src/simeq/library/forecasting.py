"""Turns the arguments of `Result.forecast` into the keys of a study."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from simeq.errors import SimeqError
from simeq.study.keys.forecast import ForecastKeys
from simeq.study.schema import validate

NAME = "forecast"
_BASELINE, _UNCHANGED = "baseline", "baseline=True, which has no set or add"  # as errors and warnings name them


def as_keys(given: Mapping[str, Any], named: Mapping[str, ForecastKeys]) -> dict[str, ForecastKeys]:
    """The forecast and its baseline: the name of one in `named`, its keys, or True for the same without changes."""
    keys = plain(given)
    baseline, found = keys.pop("baseline", None), {}
    if isinstance(baseline, str):
        found = {name: each.model_copy(update={"baseline": None}) for name, each in named.items() if name == baseline}
        keys["baseline"] = baseline
    elif baseline is True or isinstance(baseline, dict):
        shared = {key: value for key, value in keys.items() if key not in ("set", "add")}
        keys["baseline"], own = (_UNCHANGED, {}) if baseline is True else (_BASELINE, baseline)
        found[keys["baseline"]] = validate(ForecastKeys, shared | own)
    elif baseline not in (None, False):
        raise SimeqError(
            "`baseline` is True, a dict of another forecast's keys, or the name of one that `fit` was given."
        )
    return found | {NAME: validate(ForecastKeys, keys)}


def plain(value: Any) -> Any:
    """With dates and periods as text, a Series as a dict, and `from_` as `from`."""
    if isinstance(value, Mapping | pd.Series):
        return {"from" if key == "from_" else plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, pd.Period | date | np.datetime64):
        return str(value)
    return value.item() if isinstance(value, np.generic) else value
