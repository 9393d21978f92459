"""Rank is judged at the precision in which a column was stored."""

import numpy as np
import pytest
from samples import DEMAND, assert_same_estimates, market

import simeq


def shares(rows=240):
    frame = market(rows)
    frame[["s1", "s2", "s3"]] = np.random.default_rng(1).dirichlet([2, 2, 2], rows).astype("float32")
    frame[["big", "small"]] = (frame[["mass", "x"]].abs() * [1e6, 1]).astype("float32")
    return frame.assign(
        ratio=frame.big / frame.small, copy=frame.x.astype("float32"), twice=2 * frame.p.astype("float32")
    )


@pytest.mark.parametrize("rows", [240, 40_000])
@pytest.mark.parametrize("keys", [{}, {"covariance": "robust", "weights": "mass"}, {"absorb": "firm"}])
@pytest.mark.parametrize(
    ("kept", "dropped"),
    [
        ("s1 + s2", "s3"),
        ("s1 + s2 + I(s1 ** 2) + I(s2 ** 2) + I(s3 ** 2)", "s3"),
        ("w + s1:w + s2:w", "s3:w"),
        ("kind + s1:kind + s2:kind", "s3:kind"),
        ("log(big) + log(small)", "log(ratio)"),
        ("w", "copy"),
    ],
)
def test_what_differs_only_by_rounding_is_redundant(rows, keys, kept, dropped):
    result, plain = (simeq.fit(shares(rows), f"{DEMAND} + {right}", **keys) for right in (f"{kept} + {dropped}", kept))
    assert list(result.params.index) == list(plain.params.index)
    assert_same_estimates(result, plain, rtol=1e-6)


def test_a_redundant_instrument_costs_no_degree_of_freedom():
    tests = simeq.fit(shares(), "y ~ [p ~ z1 + s1 + s2 + s3]").tests.set_index("test")
    assert tests.df1["sargan"] == 2


def test_powers_of_one_column_share_its_rounding_and_stay():
    frame = market().assign(when=lambda f: (f.year + f.mass / 7).astype("float32"))
    formula = f"{DEMAND} + when + I(when ** 2) + I(when ** 3)"
    assert_same_estimates(simeq.fit(frame, formula), simeq.fit(frame.astype({"when": float}), formula), rtol=0)


def test_whole_numbers_are_exact():
    frame = market().assign(code=lambda f: (16_000_000 + f.firm % 2).astype("float32"))
    assert "code" in simeq.fit(frame, f"{DEMAND} + code").params


def test_an_endogenous_copy_is_refused():
    with pytest.raises(simeq.SimeqError, match="twice is a linear combination of p,"):
        simeq.fit(shares(), "y ~ [p + twice ~ z1 + z2 + z3]")


def test_a_system_of_all_the_shares_is_singular():
    with pytest.raises(simeq.SimeqError, match="singular"):
        simeq.fit(shares(), {name: f"{name} ~ x + w" for name in ("s1", "s2", "s3")}, "isur")
