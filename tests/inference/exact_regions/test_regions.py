"""The exact regions: membership by the paper's inequalities, and projections against a search over the region."""

import numpy as np
import pytest
from inference.dense import annihilator, by_method, by_test, holds, projector, simulated
from pytest import approx
from scipy import stats

from simeq.errors import SimeqError
from simeq.inference.exact_regions.regions import exact_region

PHI = ((1.0, 0.2, 0.0), (0.2, 2.0, 0.5), (0.0, 0.5, 1.0))


def region_of(case, kind, normalization="first", level=0.95):
    return exact_region(case.model()[0].equations[0], kind, level, normalization)


def searched(case, kind, phi):
    """Points on the edge of the region, from a fine grid of directions of β whose first element is not negative."""
    terms = np.column_stack([case.y, case.endogenous])
    turn = np.linspace(-np.pi / 2, np.pi / 2, 40_001 if terms.shape[1] == 2 else 501)
    beta = np.array([np.cos(turn), np.sin(turn)])
    if terms.shape[1] == 3:
        beta = np.array([np.outer(beta[0], beta[0]), np.outer(beta[0], beta[1]), np.outer(beta[1], turn**0)])
        beta = beta.reshape(3, -1)

    def squares(matrix):
        return np.sum(beta * (matrix @ beta), axis=0)

    inside = squares(terms.T @ projector(case.excluded) @ terms)
    outside = squares(terms.T @ annihilator(case.instruments) @ terms)
    df, rest = (case.instruments if kind in "bd" else case.excluded).shape[1], case.residual_df
    if kind in "ab":
        bound, lengths = outside / squares(phi) * df / rest * stats.f.ppf(0.95, df, rest), [1 / squares(phi)]
        kept = inside * lengths[0] <= bound
    else:
        bound, (low, high) = stats.chi2.ppf(0.95**0.5, df), stats.chi2.interval(0.95**0.5, rest)
        shortest, longest = low / outside, np.minimum(high / outside, bound / inside)
        lengths, kept = [shortest + (longest - shortest) * share for share in np.linspace(0, 1, 6)], shortest <= longest
    points = np.hstack([(beta * np.sqrt(np.abs(length)))[:, kept] for length in lengths])
    slack = np.sqrt(np.maximum(np.concatenate([(bound - inside * length)[kept] for length in lengths]), 0))
    values = dict(zip(["y", *case.named("p")], points, strict=True))
    if kind in "bd":
        centre = -np.linalg.lstsq(case.controls, terms)[0][1] @ points
        spread = np.sqrt(np.linalg.inv(case.controls.T @ case.controls)[1, 1]) * slack
        values["w1"] = np.r_[centre - spread, centre + spread]
    return values


@pytest.mark.parametrize("kind", "abcd")
@pytest.mark.parametrize(
    ("n_regressors", "n_excluded", "strength", "seed"),
    [(1, 3, 0.5, 0), (1, 1, 0.3, 1), (1, 3, 0.0, 2), (1, 2, 0.3, 5), (2, 4, 0.6, 0), (2, 3, 0.25, 4), (2, 1, 1.0, 6)],
)
def test_projections_on_a_normalized_scale_match_a_search(kind, n_regressors, n_excluded, strength, seed):
    case = simulated(n_regressors, n_excluded, strength, n_obs=40, seed=seed)
    phi = np.array(PHI)[: n_regressors + 1, : n_regressors + 1]
    region = region_of(case, kind, phi.tolist())
    for term, values in searched(case, kind, phi).items():
        pieces = region.projection(term)
        inside = [values[(values >= low - 1e-9) & (values <= high + 1e-9)] for low, high in pieces]
        assert sum(map(len, inside)) == len(values) > 0, term
        step = 1e-3 if n_regressors == 1 else 0.02
        assert np.array([(part.min(), part.max()) for part in inside]) == approx(np.array(pieces), abs=step), term


@pytest.mark.parametrize("kind", "ab")
def test_projections_of_the_f_regions_end_where_the_best_point_leaves_them(kind):
    case = simulated(2, 4, strength=0.9)
    region, names = region_of(case, kind), ["Intercept", "w1", "p1", "p2"]
    df = 4 if kind == "a" else 6
    form = projector(case.instruments) - df / 144 * stats.f.ppf(0.95, df, 144) * annihilator(case.instruments)
    for term in region.terms:
        ((low, high),) = region.projection(term)
        own, others = case.regressors[:, names.index(term)], np.delete(case.regressors, names.index(term), axis=1)
        for value, is_inside in ((low - 1e-7, False), (low + 1e-7, True), (high - 1e-7, True), (high + 1e-7, False)):
            best = np.linalg.solve(others.T @ form @ others, others.T @ form @ (case.y - value * own))
            point = dict(zip(names, np.insert(best, names.index(term), value), strict=True))
            assert region.contains(point) == is_inside


def test_region_a_is_the_anderson_rubin_set_in_every_shape():
    shapes = set()
    for seed, strength in enumerate([0.0, 0.1, 0.2, 0.15, 0.5, 0.1, 0.12, 0.14]):
        case = simulated(1, 2, strength, seed=seed)
        sets, region = by_method(case.findings(figures=True)), region_of(case, "a")
        assert np.array(sets["region_a", "p1"]) == approx(np.array(sets["anderson_rubin", "p1"]))
        assert all(region.contains([value]) == holds(region.projection("p1"), value) for value in np.arange(-9, 9, 0.3))
        shapes.add((len(sets["region_a", "p1"]), np.isinf(sets["region_a", "p1"]).sum()))
    assert shapes >= {(1, 0), (1, 2), (2, 2)}


def test_region_a_is_empty_exactly_when_the_conservative_test_rejects():
    case = simulated(2, 5)
    case = case.but(y=case.y + 0.3 * case.data["z1"] - 0.3 * case.data["z4"])
    p_value = by_test(case.findings())["overid_conservative_f"].p_value
    narrow, wide = (region_of(case, "a", level=1 - p_value * factor) for factor in (1.001, 0.999))
    assert narrow.is_empty and narrow.projection("p2") == ()
    assert not wide.is_empty and len(wide.projection("p2")) == 1


def test_a_normalized_point_and_its_negative_are_one_equation():
    case = simulated()
    direction = np.array([1, -0.3])
    on_the_circle = direction / np.linalg.norm(direction)
    region = region_of(case, "a", np.eye(2).tolist())
    assert region.contains(on_the_circle) and region.contains(-on_the_circle) and not region.contains(direction)
    standardized = direction / np.std(case.y - 0.3 * case.data["p1"] - case.data["w1"])
    assert region_of(case, "c").contains(standardized) and not region_of(case, "c").contains(2 * standardized)


def test_a_matrix_normalization_follows_the_units():
    case = simulated(2, 4)
    units = np.array([1e9, 1e-9, 1])
    scaled = case.but(y=case.y * units[0], p1=case.data["p1"] * units[1])
    expected = region_of(case, "b", PHI).projection("p1")
    found = region_of(scaled, "b", (PHI * np.outer(units, units)).tolist()).projection("p1")
    assert np.array(found) * units[1] == approx(np.array(expected))


def test_unit_length_with_very_different_units_is_the_first_normalization_rescaled():
    """With y in billions, the unit vector is (1/|β|, −1) to every digit."""
    case = simulated()
    ((low, high),) = region_of(case, "a").projection("p1")
    (found,) = region_of(case.but(y=1e9 * case.y), "a", np.eye(2).tolist()).projection("y")
    assert np.array(found) * 1e9 == approx([1 / high, 1 / low])


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda case: region_of(case, "e"), "Choose one of a, b, c, d"),
        (lambda case: region_of(case, "a", level=95), "between 0 and 1"),
        (lambda case: region_of(case, "a").projection("w1"), "no coefficient of w1"),
        (lambda case: region_of(case, "b").contains({"p1": 0}), "no coefficient of Intercept, w1"),
        (lambda case: region_of(case, "a").contains([1, 2]), "a finite number for each of p1"),
        (lambda case: region_of(case, "a", PHI), "a row and a column for each of y, p1"),
        (lambda case: region_of(case, "a", [[1, 0], [0, 0]]).projection("y"), "positive definite"),
    ],
)
def test_bad_requests_are_refused(action, message):
    with pytest.raises(SimeqError, match=message):
        action(simulated())
