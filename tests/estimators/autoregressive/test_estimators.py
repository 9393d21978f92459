"""The Dhrymes–Taylor family."""

from dataclasses import replace

import numpy as np
import pytest
from arrays_model import build
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from simeq.errors import SimeqError
from simeq.model.equations import Identity
from simeq.moments.passes.rows import Rows
from simeq.shared.settings import Covariance, Linear
from simulations.autoregressive_errors import FAMILY
from simulations.system_designs import DYNAMIC, dynamic_model, dynamic_table, estimates

INVARIANT = tuple(name for name in FAMILY if not name.startswith("lida"))


class Dense:
    """Eq. 17 of the paper, written out with Kronecker products on the rows."""

    def __init__(self, series):
        def at(lag):
            table = {name: column[2 - lag : 202 - lag] for name, column in series.items()}
            return (
                table | {f"L({y})": series[y][1 - lag : 201 - lag] for y in ("y1", "y2")} | {"Intercept": np.ones(200)}
            )

        def projector(columns):
            matrix = np.column_stack(columns)
            return np.kron(np.eye(2), matrix @ np.linalg.pinv(matrix, rcond=1e-10))

        now, before = at(0), at(1)
        self.y, self.y1 = (np.r_[table["y1"], table["y2"]] for table in (now, before))
        self.z, self.z1 = (
            block_diag(*(np.column_stack([table[term] for term in terms]) for _, terms in DYNAMIC.values()))
            for table in (now, before)
        )
        self.predicted = projector([*before.values(), *(now[f"w{i}"] for i in range(1, 5))]) @ self.z
        first = (
            projector([now["Intercept"], *(table[f"w{i}"] for table in (now, before) for i in range(1, 5))]) @ self.z
        )
        delta = np.linalg.lstsq(first, self.y)[0]
        u, u1 = (self.y - self.z @ delta).reshape(2, -1).T, (self.y1 - self.z1 @ delta).reshape(2, -1).T
        self.start = np.r_[delta, np.linalg.lstsq(u1, u)[0].T.ravel()]

    def errors(self, values):
        delta, r = values[:10], values[10:].reshape(2, 2).T
        return (self.y - self.z @ delta).reshape(2, -1).T - (self.y1 - self.z1 @ delta).reshape(2, -1).T @ r

    def sigma(self, values):
        return self.errors(values).T @ self.errors(values) / 200

    def regressors(self, values, current):
        lagged = np.kron(values[10:].reshape(2, 2), np.eye(200)) @ self.z1
        return np.hstack([current - lagged, np.kron(np.eye(2), (self.y1 - self.z1 @ values[:10]).reshape(2, -1).T)])

    def step(self, values, sigma):
        weighted = self.regressors(values, self.predicted).T @ np.kron(np.linalg.inv(sigma), np.eye(200))
        target = self.y - np.kron(values[10:].reshape(2, 2), np.eye(200)) @ self.y1
        solution = np.linalg.solve(weighted @ self.regressors(values, self.z), weighted @ target)
        return solution + np.r_[np.zeros(10), values[10:]]


def test_the_steps_are_those_of_the_paper(series):
    found, dense = estimates(*dynamic_model(series), *FAMILY), Dense(series)
    values, first = {name: estimate.values for name, estimate in found.items()}, dense.sigma(dense.start)
    assert_allclose(values["fida-2step"], dense.step(dense.start, first), rtol=1e-8)
    assert_allclose(values["lida-2step"], dense.step(dense.start, np.eye(2)), rtol=1e-8)
    assert_allclose(values["fair"][10:], dense.start[10:], rtol=1e-8)
    for name, sigma in {"fida": first, "cifida": dense.sigma(values["cifida"]), "lida": np.eye(2)}.items():
        assert_allclose(dense.step(values[name], sigma), values[name], rtol=1e-8, err_msg=name)
    instruments, sigma = dense.regressors(values["fida"], dense.predicted), dense.sigma(values["fida"])
    information = instruments.T @ np.kron(np.linalg.inv(sigma), np.eye(200)) @ instruments
    assert_allclose(found["fida"].covariance, np.linalg.inv(information), rtol=1e-7)
    assert_allclose(found["fida"].matrices["sigma"].values, sigma)


def test_rho_names_the_equation_whose_lagged_error_it_carries(series):
    estimate = estimates(*dynamic_model(series), "cifida")["cifida"]
    carried = estimate.values[estimate.labels.index(("first", "rho[second]"))]
    assert carried == estimate.matrices["autoregression"].values[1, 0] < 0


def test_a_diagonal_r_has_one_element_for_each_equation(series):
    for estimate in estimates(*dynamic_model(series), *FAMILY, autoregression="diagonal", small_sample=True).values():
        assert estimate.labels[10:] == (("first", "rho[first]"), ("second", "rho[second]"))
        assert_allclose(estimate.matrices["autoregression"].values, np.diag(estimate.values[10:]))
        assert estimate.df == {"first": 194, "second": 194}


def test_one_regression_gives_the_least_squares_of_cochrane_and_orcutt(series):
    y, x = series["y1"], series["w1"]
    model = build({"y": y[1:], "x": x[1:]}, {"y": ("y", "Intercept", "x")}, previous={"y": y[:-1], "x": x[:-1]})
    rho = 0.0
    for _ in range(200):
        beta = np.linalg.lstsq(np.column_stack([np.full(201, 1 - rho), x[1:] - rho * x[:-1]]), y[1:] - rho * y[:-1])[0]
        u = y - beta[0] - beta[1] * x
        rho = u[1:] @ u[:-1] / (u[:-1] @ u[:-1])
    for estimate in estimates(*model, "fida", "cifida", "lida", "fida-ml").values():
        assert_allclose(estimate.values, [*beta, rho], rtol=1e-8)


@pytest.mark.parametrize("kind", ["classical", "robust"])
def test_units_and_the_order_of_equations_change_nothing(series, kind):
    plain = estimates(*dynamic_model(series), *INVARIANT, covariance=Covariance(kind))
    moved = series | {"y1": series["y1"] * 1e8, "w3": series["w3"] * 1e-7}
    sizes = {"y1": 1e8, "L(y1)": 1e8, "first": 1e8, "rho[first]": 1e8, "w3": 1e-7}
    model = dynamic_model(moved, design=dict(reversed(DYNAMIC.items())))
    for name, other in estimates(*model, *INVARIANT, covariance=Covariance(kind)).items():
        units = np.array([sizes.get(equation, 1) / sizes.get(term, 1) for equation, term in plain[name].labels])
        order = [other.labels.index(label) for label in plain[name].labels]
        assert_allclose(other.values[order] / units, plain[name].values, rtol=1e-7, err_msg=name)
        assert_allclose(other.std_errors[order] / units, plain[name].std_errors, rtol=1e-7, err_msg=name)


def test_an_identity_equals_the_restriction_that_it_stands_for(series):
    """The first equation has s = y2 + w2 in place of y2 and w2."""
    shared = Linear("", (("first", "y2", 1), ("first", "w2", -1)), 0)
    restricted = estimates(*dynamic_model(series), *FAMILY, restrictions=(shared,))
    table = series | {"s": series["y2"] + series["w2"]}
    now, before = (
        {name: column[2 - lag : 202 - lag] for name, column in table.items()}
        | {f"L({y})": table[y][1 - lag : 201 - lag] for y in ("y1", "y2")}
        for lag in (0, 1)
    )
    written = {"first": ("y1", "Intercept", "s", "L(y1)", "w1"), "second": ("y2", *DYNAMIC["second"][1])}
    model = build(now, written, ["s"], previous=before, identities=(Identity("", {"s": 1, "y2": -1, "w2": -1}),))
    for name, estimate in estimates(*model, *FAMILY, lagged_endogenous=("L(y1)", "L(y2)")).items():
        assert_allclose(estimate.values, np.delete(restricted[name].values, 4), rtol=1e-7, err_msg=name)
        assert_allclose(estimate.std_errors, np.delete(restricted[name].std_errors, 4), rtol=1e-7, err_msg=name)


def test_classical_covariances_read_no_rows(series):
    model, _ = dynamic_model(series)
    found = estimates(model, Rows(model.columns.vectors, 200, None), *FAMILY)
    assert all((estimate.std_errors > 0).all() for estimate in found.values())


@pytest.mark.parametrize(
    "covariance", [Covariance("robust"), Covariance("hac", lags=3), Covariance("cluster", ("unit",))]
)
def test_sandwiches_approach_the_classical_covariance_where_that_holds(covariance):
    table = dynamic_table(np.random.default_rng(3), 40_000)
    model = dynamic_model(
        *({name: v[first : first + 40] for name, v in table.items()} for first in range(0, 40_000, 40))
    )
    classical = estimates(*model, *FAMILY)
    for name, estimate in estimates(*model, *FAMILY, covariance=covariance).items():
        assert_allclose(estimate.std_errors, classical[name].std_errors, rtol=0.08, err_msg=name)


def test_fair_has_no_standard_errors_where_its_r_is_explosive(explosive):
    estimate = estimates(*explosive, "fair")["fair"]
    assert np.isnan(estimate.std_errors).all()
    assert estimate.notes[0].warning and "not stable" in estimate.notes[0].text


def test_fair_allows_for_exogenous_terms_with_a_longer_memory():
    """Clusters of whole series need no model of the exogenous terms, and so are the yardstick."""
    table = dynamic_table(np.random.default_rng(3), 200_000, np.array([[0.85, 0.25], [-0.25, 0.6]]), memory=(0, 0.8))
    model = dynamic_model(*({n: v[first : first + 100] for n, v in table.items()} for first in range(0, 200_000, 100)))
    clustered = estimates(*model, "fair", covariance=Covariance("cluster", ("unit",)))["fair"]
    found = estimates(*model, "fair", "cifida")
    assert_allclose(found["fair"].std_errors, clustered.std_errors, rtol=0.1)
    assert (found["cifida"].std_errors / clustered.std_errors).min() < 0.85


def test_fair_says_what_its_clusters_must_hold(series):
    units = ({name: column[first : first + 20] for name, column in series.items()} for first in range(0, 200, 20))
    estimate = estimates(*dynamic_model(*units), "fair", covariance=Covariance("cluster", ("unit",)))["fair"]
    assert "all of a unit's periods" in estimate.notes[0].text


def test_too_few_rows_for_q(series):
    with pytest.raises(SimeqError, match=r"too few rows for the instruments Q.* 13 rows"):
        estimates(*dynamic_model({name: column[:15] for name, column in series.items()}), "fida")


def test_the_start_needs_exogenous_instruments(series):
    design = {"first": ("y1", {"Intercept": 0, "L(y1)": 0})}
    with pytest.raises(SimeqError, match=r"not identified.*takes L\(y1\) as endogenous"):
        estimates(*dynamic_model(series, design=design), "fida")


@pytest.mark.parametrize("name", ["fida-ml", "fida-2step-restricted"])
def test_two_estimators_need_a_complete_system(series, name):
    model, rows = dynamic_model(series)
    model = replace(model, structure=replace(model.structure, equations={"first": model.structure.equations["first"]}))
    assert estimates(model, rows, "cifida")["cifida"].labels[-1] == ("first", "rho[first]")
    with pytest.raises(SimeqError, match="incomplete"):
        estimates(model, rows, name)
