"""SUR, 3SLS, FIML and subsystem LIML."""

from dataclasses import replace

import numpy as np
import pytest
from arrays_model import build
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from simeq.errors import SimeqError, Unavailable
from simeq.estimators.run import estimate_all
from simeq.estimators.system import newton
from simeq.model.equations import Identity
from simeq.moments.passes.rows import Rows
from simeq.shared.settings import Covariance, Linear, Settings
from simulations.system_designs import MARKET, equations, estimates, market_model

ALL = ("sur", "3sls", "i3sls", "fiml", "subsystem-liml")  # isur has no maximum in a market: see below
SAME_PROFITS = Linear("same", (("consumption", "P", 1), ("investment", "P", -1)), 0)


def measure(estimate, name, equation=""):
    return {(owner, key): value for owner, key, value in estimate.fit}[equation, name]


def test_klein_matches_published_values(klein):
    """3SLS and its iterate: gretl 2022c and systemfit 1.1-28. FIML: gretl's likelihood and TSP's intercept."""
    found = estimates(*klein(), "3sls", "i3sls", "fiml")
    assert_allclose(found["3sls"].values[1:4], [0.124890474783, 0.163144092784, 0.790080936444], rtol=1e-9)
    assert_allclose(found["i3sls"].values[5:8], [-0.356532276744, 1.011299367676, -0.260200063924], rtol=1e-5)
    assert found["fiml"].values[0] == pytest.approx(18.343272, abs=5e-7)
    assert measure(found["fiml"], "loglik") == pytest.approx(-83.32380967, abs=1e-7)


def test_klein_under_a_restriction_across_equations(klein):
    """gretl 2022c."""
    found = estimates(*klein(), "3sls", "fiml", restrictions=(SAME_PROFITS,))
    assert_allclose(found["3sls"].values[[1, 5]], 0.105341880814, rtol=1e-9)
    assert measure(found["fiml"], "loglik") == pytest.approx(-85.50515179, abs=1e-7)


@pytest.mark.parametrize("restrictions", [(), (SAME_PROFITS,)])
def test_a_complete_subsystem_is_fiml(klein, restrictions):
    found = estimates(*klein(), "fiml", "subsystem-liml", restrictions=restrictions)
    assert_allclose(found["subsystem-liml"].values, found["fiml"].values, rtol=1e-8)


@pytest.mark.parametrize("small_sample", [False, True])
@pytest.mark.parametrize("covariance", [Covariance(), Covariance("robust"), Covariance("hac", lags=2)])
def test_one_equation_gives_the_single_equation_estimators(klein, covariance, small_sample):
    twins = {"subsystem-liml": "liml", "3sls": "2sls", "i3sls": "2sls", "sur": "ols", "isur": "ols"}
    names = (*twins, "liml", "2sls", "ols")
    found = estimates(*klein(["consumption"]), *names, covariance=covariance, small_sample=small_sample)
    for system, single in twins.items():
        assert_allclose(found[system].values, found[single].values, rtol=1e-8)
        assert_allclose(found[system].covariance, found[single].covariance, rtol=1e-7)
        assert found[system].df == found[single].df


@pytest.mark.parametrize("kind", ["classical", "robust", "cluster"])
def test_three_stage_equals_its_kronecker_formula(market, kind):
    groups = np.arange(200) // 5
    covariance = Covariance(kind, ("g",) if kind == "cluster" else ())
    found = estimates(*market_model(market, clusters={"g": groups}), "3sls", "2sls", covariance=covariance)
    table = {"Intercept": np.ones(200), **market}
    z = np.column_stack([table[name] for name in ("Intercept", "w1", "w2", "w3", "w4")])
    x = block_diag(*(np.column_stack([table[term] for term in terms]) for _, terms in MARKET.values()))
    y = np.tile(table["quantity"], 2)
    first = (y - x @ found["2sls"].values).reshape(2, -1)
    instruments = np.kron(np.linalg.inv(first @ first.T / 200), z @ np.linalg.pinv(z)) @ x
    bread = np.linalg.inv(instruments.T @ x)
    values = bread @ instruments.T @ y
    inverse = np.linalg.inv(first @ first.T / 200)
    mixed = (inverse @ (y - x @ values).reshape(2, -1)).reshape(-1, 1)
    scores = (np.kron(np.eye(2), z @ np.linalg.pinv(z)) @ x * mixed).reshape(2, 200, -1).sum(axis=0)
    sums = scores.reshape(40, 5, -1).sum(axis=1) if kind == "cluster" else scores
    assert_allclose(found["3sls"].values, values, rtol=1e-9)
    assert_allclose(
        found["3sls"].covariance, bread if kind == "classical" else bread @ sums.T @ sums @ bread, rtol=1e-7
    )


@pytest.mark.parametrize("kind", ["classical", "robust"])
def test_units_origins_and_the_order_of_equations_change_nothing(market, kind):
    plain = estimates(*market_model(market), *ALL, covariance=Covariance(kind))
    moved = market | {"quantity": market["quantity"] * 1e9, "price": market["price"] * 1e-6, "w1": market["w1"] + 1e6}
    reverse = dict(reversed(equations(MARKET).items()))
    for name, other in estimates(*build(moved, reverse, ["price"]), *ALL, covariance=Covariance(kind)).items():
        slopes = [label for label in plain[name].labels if label[1] != "Intercept"]
        units = np.array([1e15 if term == "price" else 1e9 for _, term in slopes])
        here, there = ([estimate.labels.index(label) for label in slopes] for estimate in (plain[name], other))
        assert_allclose(other.values[there] / units, plain[name].values[here], rtol=1e-6, err_msg=name)
        assert_allclose(other.std_errors[there] / units, plain[name].std_errors[here], rtol=1e-6, err_msg=name)


def test_a_restriction_can_identify_an_equation(market):
    written = {
        "demand": ("quantity", "Intercept", "price", "w1", "w2", "w3", "w4"),
        "supply": equations(MARKET)["supply"],
    }
    zeros = tuple(Linear(term, (("demand", term, 1),), 0) for term in ("w3", "w4"))
    restricted = estimates(*build(market, written, ["price"]), *ALL, restrictions=zeros, small_sample=True)
    for name, expected in estimates(*market_model(market), *ALL, small_sample=True).items():
        assert_allclose(restricted[name].values, np.insert(expected.values, 4, [0, 0]), rtol=1e-7, err_msg=name)
        assert_allclose(restricted[name].std_errors, np.insert(expected.std_errors, 4, [0, 0]), rtol=1e-7)


def test_a_shared_coefficient_has_one_standard_error_in_small_samples(market):
    written = equations(MARKET) | {"demand": ("quantity", "Intercept", "price", "w1")}
    shared = (Linear("same", (("demand", "w1", 1), ("supply", "w3", -1)), 0),)
    options = {"restrictions": shared, "small_sample": True, "covariance": Covariance("robust")}
    for estimate in estimates(*build(market, written, ["price"]), *ALL, **options).values():
        assert estimate.std_errors[2] == pytest.approx(estimate.std_errors[5], rel=1e-12)
        assert estimate.df == {"demand": 197, "supply": 196}


def test_absorbed_effects_equal_their_dummies(market):
    groups = np.arange(200) % 4
    dummies = {f"d{level}": groups == level for level in range(1, 4)}
    written = {name: (*terms, *dummies) for name, terms in equations(MARKET).items()}
    explicit = estimates(*build(market | dummies, written, ["price"]), *ALL, small_sample=True)
    within = {name: column - (np.bincount(groups, column) / 50)[groups] for name, column in market.items()}
    written = {name: tuple(t for t in terms if t != "Intercept") for name, terms in equations(MARKET).items()}
    model, rows = build(within, written, ["price"])
    model = replace(model, sample=replace(model.sample, absorbed=4))
    for name, absorbed in estimates(model, rows, *ALL, small_sample=True).items():
        shared = [explicit[name].labels.index(label) for label in absorbed.labels]
        assert_allclose(absorbed.values, explicit[name].values[shared], rtol=1e-7, err_msg=name)
        assert_allclose(absorbed.std_errors, explicit[name].std_errors[shared], rtol=1e-7, err_msg=name)


def test_bekker_falls_back_to_classical_and_reads_no_rows(market):
    model, _ = market_model(market)
    without_rows = Rows(model.columns.vectors, 200, None)
    classical = estimates(model, without_rows, *ALL)
    for name, estimate in estimates(model, without_rows, *ALL, covariance=Covariance("bekker")).items():
        assert_allclose(estimate.covariance, classical[name].covariance)
        assert "classical" in estimate.notes[0].text


def test_an_identity_that_repeats_others_changes_nothing(klein):
    repeated = Identity("X = P + T + W - Wg", {"X": 1, "P": -1, "T": -1, "W": -1, "Wg": 1})
    model, rows = klein(identities=(*klein()[0].structure.identities, repeated))
    assert measure(estimates(model, rows, "fiml")["fiml"], "loglik") == pytest.approx(-83.32380967, abs=1e-7)


@pytest.mark.parametrize(
    ("structure", "message"),
    [({"identities": ()}, "incomplete.*Add 4 more.*subsystem-liml"), ({"nonlinear": ("W",)}, r"non-linear.*\(W\)")],
)
def test_fiml_refuses_a_system_that_it_cannot_solve(klein, structure, message):
    with pytest.raises(SimeqError, match=message):
        estimates(*klein(**structure), "fiml")


@pytest.mark.parametrize("name", [*ALL, "isur"])
def test_a_singular_sigma_names_its_equations(market, name):
    table = market | {"rest": 1 - market["quantity"]}
    written = {
        "a": ("quantity", "Intercept", "w1"),
        "b": ("price", "Intercept", "w2"),
        "c": ("rest", "Intercept", "w1"),
    }
    with pytest.raises(SimeqError, match=r'singular.*equations "a", "c" are'):
        estimates(*build(table, written), name)


def test_an_equation_without_error_is_named(market):
    written = {"a": ("quantity", "Intercept", "w1"), "b": ("total", "w1", "w2")}
    with pytest.raises(SimeqError, match='singular: equation "b" fits exactly'):
        estimates(*build(market | {"total": market["w1"] + market["w2"]}, written), "sur")


def test_contradictory_restrictions_are_refused(klein):
    with pytest.raises(SimeqError, match="contradictory"):
        estimates(*klein(), "fiml", restrictions=(SAME_PROFITS, replace(SAME_PROFITS, constant=1)))


def test_a_subsystem_needs_a_row_for_each_instrument_and_equation(market):
    with pytest.raises(SimeqError, match="6 rows are too few for 5 instruments and 2 equations"):
        estimates(*market_model({name: column[:6] for name, column in market.items()}), "subsystem-liml")


def test_iterated_sur_is_withheld_where_its_likelihood_has_no_maximum(market):
    """Two equations in the same pair of variables can be given the same residuals."""
    model, rows = market_model(market)
    (item,) = rows.run(estimate_all(model, Settings(("isur",)))).withheld
    assert "did not converge" in item.reason and "singular" in item.reason


def test_an_unfinished_iteration_is_withheld_and_the_rest_goes_on(klein, monkeypatch):
    monkeypatch.setattr(newton, "MOST_STEPS", 2)
    model, rows = klein()
    result = rows.run(estimate_all(model, Settings((*ALL, "isur"))))
    assert [estimate.estimator for estimate in result.found] == ["sur", "3sls"]
    assert all("did not converge" in item.reason for item in result.withheld)


@pytest.mark.parametrize(
    ("value", "gradient", "curvature", "start", "cause"),
    [
        (lambda x: 1 / x[0], lambda x: -(x**-2), lambda x: 2 * x**-3, 1.0, "without bound"),
        (lambda x: np.cos(x[0]), lambda x: -np.sin(x), lambda x: -np.cos(x), 0.0, "saddle"),
    ],
)
def test_an_asymptote_or_a_peak_is_not_a_minimum(value, gradient, curvature, start, cause):
    with pytest.raises(Unavailable, match=cause):
        newton.minimize(lambda x: newton.Local(gradient(x), np.diag(curvature(x)), value), np.array([start]))
