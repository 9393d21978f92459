"""Klein's Model I, as the tests of forecasts use it."""

import warnings

import numpy as np
import pandas as pd
from samples import klein

import simeq

EQUATIONS = {"consumption": "C ~ P + L(P) + W", "investment": "I ~ P + L(P) + L(K)", "wages": "Wp ~ X + L(X) + A"}
IDENTITIES = ["P = X - T - Wp", "W = Wp + Wg", "X = C + I + G", "K = L(K) + I"]
KEYS = {"time": "year", "endogenous": ["P", "W", "X", "K"], "instruments": ["G", "T", "Wg"], "identities": IDENTITIES}


def data(future=0):
    frame = klein().eval("K = K1 + I")
    ahead = pd.DataFrame({"year": 1942 + np.arange(future), "A": 11.0 + np.arange(future), "G": 14, "T": 12, "Wg": 9})
    return pd.concat([frame, ahead], ignore_index=True) if future else frame


def fitted(frame=None, equations=None, **keys):
    with warnings.catch_warnings(action="ignore", category=simeq.SimeqWarning):
        return simeq.fit(data() if frame is None else frame, EQUATIONS | (equations or {}), **KEYS | keys)


def rows(result, *periods, **keys):
    with warnings.catch_warnings(action="ignore", category=simeq.SimeqWarning):
        return result.forecast(*periods, **keys)


def path(result, *periods, column="value", **keys):
    """Periods × variables, in the order in which they come."""
    found = rows(result, *periods or (1932, 1941), **{"draws": 0} | keys)
    table = found.pivot(index="period", columns="endogenous", values=column)
    return table.loc[found.period.unique(), found.endogenous.unique()].rename_axis(index=None, columns=None)


def warnings_of(result, *periods, **keys):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result.forecast(*periods or (1932, 1941), **{"draws": 0} | keys)
    return " ".join(str(each.message) for each in caught)
