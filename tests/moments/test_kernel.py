from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simeq.moments import kernel
from simeq.moments.algebra import independent, lengths, regress

ROWS = 6000


def design(kind):
    """Columns × rows, the first a constant."""
    random = np.random.default_rng(3)
    normal, ones = random.normal(size=(6, ROWS)), np.ones((1, ROWS))
    levels = {
        "dummies": random.integers(4, size=ROWS),
        "sorted dummies": np.arange(ROWS) * 4 // ROWS,
        "rare dummies": np.where(np.isin(np.arange(ROWS), [1, 2]), np.arange(ROWS), 0),
    }
    extra = {
        "plain": normal[:0],
        "far from zero": 1e7 + random.normal(size=(2, ROWS)),
        "nearly collinear": normal[:2] + 1e-3 * random.normal(size=(2, ROWS)),
        "polynomial": random.uniform(-9, -3, ROWS) ** np.arange(1, 11)[:, None],
        "redundant": np.array([normal[0] + normal[1], 0 * normal[0], random.normal(size=ROWS)]),
        "one outlier": np.where(np.arange(ROWS) == 1, 1e9, random.normal(size=(2, ROWS))),
        "tiny and rare": np.where(np.arange(ROWS) == 1, 1e-30, 0)[None],
        **{name: (codes == np.arange(4)[:, None]) * 1.0 for name, codes in levels.items()},
    }
    return np.vstack([ones, normal, extra[kind]])


KINDS = [
    *("plain", "far from zero", "nearly collinear", "polynomial", "redundant", "one outlier", "tiny and rare"),
    *("dummies", "sorted dummies", "rare dummies"),
]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_factor_has_the_ranks_and_residuals_of_a_householder_qr(kind, weighted):
    block = design(kind) * (np.linspace(1, 2, ROWS) if weighted else 1)
    ours, theirs = kernel.factor_block(block.copy()), np.linalg.qr(block.T, mode="r")
    scales = np.where(lengths(theirs) > 0, lengths(theirs), 1)
    kept = independent(theirs)
    assert not np.tril(ours, -1).any()
    assert (independent(ours) == kept).all()
    np.testing.assert_allclose((ours / scales).T @ (ours / scales), (theirs / scales).T @ (theirs / scales), atol=1e-13)
    left = [np.abs(np.diag(np.linalg.qr(factor[:, kept] / scales[kept], mode="r"))) for factor in (ours, theirs)]
    np.testing.assert_allclose(*left, rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("kind", ["plain", "far from zero", "nearly collinear", "redundant", "dummies"])
def test_ordinary_blocks_take_a_cholesky_path(kind):
    assert kernel._by_cholesky(design(kind)) is not None


def exact_least_squares(regressors, target):
    rows = [[Fraction(value) for value in row] for row in [*regressors, target]]
    system = [[sum(a * b for a, b in zip(left, right, strict=True)) for right in rows] for left in rows[:-1]]
    for i, pivot in enumerate(system):
        pivot[:] = [value / pivot[i] for value in pivot]
        for other in system:
            if other is not pivot:
                other[:] = [a - other[i] * b for a, b in zip(other, pivot, strict=True)]
    return np.array([float(row[-1]) for row in system])


@pytest.mark.parametrize(("degree", "digits"), [(3, 11), (10, 6)])
def test_polynomials_keep_the_digits_that_normal_equations_lose(degree, digits):
    random = np.random.default_rng(0)
    x = random.uniform(-9, -3, 2100)
    block = np.vstack([x ** np.arange(degree + 1)[:, None], np.sin(x) + 0.01 * random.normal(size=len(x))])
    factor = kernel.factor_block(block.copy())
    assert independent(factor).all()
    exact = exact_least_squares(block[:-1], block[-1])
    np.testing.assert_allclose(regress(factor[:, :-1], factor[:, -1]), exact, rtol=10.0**-digits)


@settings(max_examples=25)
@given(st.lists(st.integers(0, ROWS), max_size=5), st.sampled_from(KINDS))
def test_any_split_merges_to_the_same_moments(cuts, kind):
    block = design(kind)
    block /= np.maximum(lengths(block.T), 1e-300)[:, None]
    parts = [kernel.factor_block(part.copy()) for part in np.split(block, sorted(cuts), axis=1)]
    merged = kernel.merge(parts, len(block))
    np.testing.assert_allclose(merged.T @ merged, block @ block.T, atol=1e-13)


def test_rank_is_judged_on_unit_columns_and_drops_the_last():
    x, z = np.random.default_rng(0).normal(size=(2, 50)).round(3)
    columns = np.column_stack([np.ones(50), x + 1e7, 1e-12 * z, x, z + x, z**2])
    assert independent(columns).tolist() == [True, True, True, False, False, True]
