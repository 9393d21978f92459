"""The Monte Carlo evidence with few draws. `make simulate` runs it at full size."""

import pytest

from simulations import single_coverage, single_power, single_sizes


def failures(claims):
    claims = list(claims)
    assert claims
    return [claim for claim in claims if not claim.holds]


@pytest.mark.parametrize(
    ("seed", "case"), list(enumerate(single_sizes.CASES)), ids=[c.title for c in single_sizes.CASES]
)
def test_size(seed, case):
    assert not failures(single_sizes.sizes(case, 50, seed))


def test_local_power():
    assert not failures(single_power.powers(60, 2000))


def test_exact_regions_cover_with_useless_instruments():
    assert not failures(single_coverage.exact_regions(250))


def test_intervals_cover_with_many_instruments():
    assert not failures(single_coverage.many_instruments(50))


def test_liml_is_consistent_in_a_partial_model():
    assert not failures(single_coverage.partial_models(60))
