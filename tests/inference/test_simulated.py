"""The Monte Carlo evidence with few draws. `make simulate` runs it at full size."""

import numpy as np
import pytest

from simulations import real_sizes, robust_sets, single_coverage, single_power, single_sizes
from simulations.real_designs import SLOPE, Design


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


@pytest.mark.parametrize(
    "design",
    [
        Design("clusters", 20, 5, 3, "cluster"),
        Design("periods", 2, 5, 3, "classical"),
        Design("quarters", 40, 5, 150, "hac"),
    ],
    ids=lambda design: design.title,
)
def test_the_report_holds_its_level_or_warns_at_real_sizes(design):
    assert not failures([real_sizes.claim(design, most_draws=100)])


def test_the_bootstrap_and_the_robust_sets_hold_their_level_with_few_clusters():
    assert not failures(robust_sets.claims_of(Design("clusters", 20, 5, 3, "cluster"), 25))


def test_with_few_clusters_the_score_form_holds_its_level_where_the_wald_form_does_not():
    design, random, rejections = Design("clusters", 20, 5, 3, "cluster"), np.random.default_rng(0), []
    for _ in range(60):
        table = design.table(random, 0.8)
        statistics = design.result(table | {"y": table["y"] - SLOPE * table["p"]}).findings.statistics
        rejections.append([each.p_value < 0.05 for each in statistics if each.test.startswith("anderson_rubin")])
    score, wald = np.mean(rejections, axis=0)
    assert score <= 0.08 and wald > 0.25
