"""`fit` leaves the process as it found it, and owns the data that it will read again."""

import gc
import sys
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from samples import market
from threadpoolctl import threadpool_info, threadpool_limits

import simeq
from simeq import analysis
from simeq.library import snapshot
from simeq.moments.passes import table_stream

FORMULA = "y ~ [p ~ z]"
BORROWS = int(pd.__version__.partition(".")[0]) >= 3


@pytest.fixture
def values(monkeypatch):
    monkeypatch.setattr(table_stream, "_KEPT_VALUES", 0)  # so that later passes do read the frame
    return np.random.default_rng(0).normal(size=(20_000, 3)) @ np.tril(np.ones((3, 3)))


def fitted(frame):
    return simeq.fit(frame, FORMULA, covariance="robust")


def frame_on(values):
    return pd.DataFrame(values, columns=["y", "p", "z"], copy=False)


@pytest.mark.parametrize("change", ["through pandas", "in the array", "in a large frame through pandas"])
def test_tests_wait_until_asked_for_and_see_the_data_as_they_were(values, monkeypatch, change):
    expected, calls, test = fitted(frame_on(values.copy())).tests, [], analysis.test
    monkeypatch.setattr(analysis, "test", lambda *arguments: calls.append(1) or test(*arguments))
    if "large" in change:
        monkeypatch.setattr(snapshot, "_ALWAYS_COPIED", 0)
    frame = frame_on(values)
    result = fitted(frame)
    repr(result)
    assert not calls
    if change == "in the array":
        values[:, 2] = 1
    else:
        frame.iloc[:, 2] = 1.0
    pd.testing.assert_frame_equal(result.tests, expected)
    assert len(result.confidence_sets)
    assert len(calls) == 1


@pytest.mark.skipif(not BORROWS, reason="without copy-on-write, the columns are always copied")
@pytest.mark.parametrize("change", [np.negative, np.flip, np.sort, lambda column: np.r_[column[:-1], 0]])
def test_a_change_beneath_a_large_frame_is_an_error(values, monkeypatch, change):
    monkeypatch.setattr(snapshot, "_ALWAYS_COPIED", 0)
    result = fitted(frame_on(values))
    values[:, 2] = change(values[:, 2].copy())
    for read in (lambda: result.tests, lambda: result.reduced_form, lambda: result.residuals, result.predict):
        with pytest.raises(simeq.SimeqError, match='"z" has changed'):
            read()


@pytest.mark.parametrize("copied", [0, 1 << 40])
def test_a_result_keeps_only_the_columns_that_it_uses(values, monkeypatch, copied):
    monkeypatch.setattr(snapshot, "_ALWAYS_COPIED", copied)
    wide = np.hstack([values, values])
    watched, result = weakref.ref(wide), fitted(pd.DataFrame(wide, columns=[*"ypzabc"], copy=False))
    del wide
    gc.collect()
    assert watched() is None
    assert len(result.residuals) == len(values)


def test_threads_leave_the_warning_filters_and_blas_as_they_were():
    def fit(_):
        return simeq.fit(frame, "y ~ log(abs(x)) + x:w + I(x ** 2) + [p ~ z1 + z2]", covariance="robust").tests

    frame, interval = market(), sys.getswitchinterval()
    fit(0)
    with threadpool_limits(2, user_api="blas"):
        before = list(warnings.filters), threadpool_info()
        sys.setswitchinterval(1e-5)
        try:
            with ThreadPoolExecutor(4) as pool:
                list(pool.map(fit, range(40)))
        finally:
            sys.setswitchinterval(interval)
        assert (warnings.filters, threadpool_info()) == before


@pytest.mark.filterwarnings("error", "ignore::simeq.SimeqWarning")
def test_pythons_parser_has_nothing_to_warn_of():
    result = simeq.fit(market(), r'y ~ I(kind == "a\d" or x > 1or w > 0)', where=r"kind != '\w' and x < 1e3and x > -9")
    assert result.n_obs == 240
