"""Identities and shares in data that were rounded."""

import numpy as np
import pandas as pd
import pytest

import simeq
from simeq.data.digits import last_digits
from simeq.errors import SimeqError


def significant(digits):
    return lambda frame: frame.map(lambda value: float(f"{value:.{digits}g}"))


def accounts(n_rows=400, growth=12):
    rng = np.random.default_rng(1)
    level = 100 * np.exp(np.linspace(0, growth, n_rows))
    frame = pd.DataFrame(level[:, None] * rng.uniform(1, 2, (n_rows, 3)) * [5, 1, 1], columns=["Cons", "Inv", "G"])
    return frame.assign(Y=frame.sum(axis=1))


def fit_accounts(frame, **keys):
    return simeq.fit(frame, {"c": "Cons ~ Y"}, identities=["Y = Cons + Inv + G"], **keys)


@pytest.mark.parametrize(
    ("frame", "rounded"),
    [
        (accounts(), significant(6)),
        (accounts(), significant(4)),
        (accounts()[::-1], significant(4)),
        (accounts(20_000), significant(5)),
        (accounts(growth=2), lambda frame: frame.round(1).astype("float32")),
        (accounts(growth=0), lambda frame: pd.concat([frame[:300].round(2), frame[300:].round()])),
        (accounts(growth=0), lambda frame: pd.concat([frame[:1], frame[1:].round()])),
    ],
)
def test_an_identity_may_be_off_by_its_rounding_and_no_more(frame, rounded):
    data = rounded(frame)
    assert fit_accounts(data).n_obs == len(frame)
    with pytest.raises(SimeqError, match="does not hold"):
        fit_accounts(rounded(frame.assign(Y=frame.Y * 1.003)))


def test_trailing_zeros_are_not_taken_for_rounding():
    values = np.append(np.random.default_rng(1).uniform(100, 999, 500).round(2), 1000)
    units = last_digits(values)
    assert units[:-1] == pytest.approx(0.01)
    assert units[-1] <= 1


def shares(decimals):
    rng = np.random.default_rng(2)
    x = rng.normal(size=200)
    parts = np.exp(0.2 * rng.normal(size=(200, 3)) + np.outer(x, [0.1, 0, -0.1]))
    frame = pd.DataFrame(parts / parts.sum(axis=1, keepdims=True), columns=[*"abc"]).round(decimals)
    return frame.assign(x=x, other=rng.normal(size=200))


@pytest.mark.parametrize("decimals", [2, 3, 4, 6])
@pytest.mark.parametrize("estimator", ["sur", "3sls"])
def test_rounded_shares_make_a_singular_system(decimals, estimator):
    with pytest.raises(SimeqError, match='equations "a", "b", "c" are linearly dependent'):
        simeq.fit(shares(decimals), {name: f"{name} ~ x" for name in ["a", "b", "c", "other"]}, estimator)
    assert simeq.fit(shares(decimals), {name: f"{name} ~ x" for name in "ab"}, estimator).n_obs == 200


def test_dummies_that_nearly_add_up_do_not():
    rng = np.random.default_rng(3)
    choice = rng.choice(3, 500, p=[0.5, 0.48, 0.02])
    frame = pd.DataFrame({"a": 1 * (choice == 0), "b": 1 * (choice == 1), "x": rng.normal(size=500)})
    assert simeq.fit(frame, {"a": "a ~ x", "b": "b ~ x"}, "sur").n_obs == 500
