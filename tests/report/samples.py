"""Made-up results, so that the report is tested apart from the code that estimates."""

import csv
import os
import shutil
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from simeq.shared.results import (
    ConfidenceSet,
    Curve,
    DataFile,
    Description,
    EquationSummary,
    Estimate,
    Findings,
    Implied,
    Matrix,
    ModelResult,
    Note,
    Power,
    ReducedForm,
    Roots,
    SampleSummary,
    Statistic,
    StudyResult,
    Surface,
    Withheld,
)

AWKWARD = r"""<b id="leak">{{ 7 * 7 }}</b> $\undefined$ 5% & #_^~ é ő ß Ω 中 😀 [*] -- `"""


def estimate(name, labels, values, errors, **more):
    equations = dict.fromkeys(equation for equation, _ in labels)
    fit = tuple((equation, key, value) for equation in equations for key, value in (("n_obs", 1200.0), ("r2", 0.25)))
    return Estimate(name, tuple(labels), np.array(values, float), np.diag(np.square(errors)), **{"fit": fit, **more})


def statistic(test, value=1.0, p=None, equation="y", **more):
    return Statistic(equation, test, value, "" if p is None else "chi2", None if p is None else 1, None, p, **more)


def model(name="wage", covariance="classical", term="p", shift=0.0, estimators=("ols", "2sls"), **findings):
    """y ~ x + [term ~ z1 + z2]."""
    labels = [("y", "Intercept"), ("y", "x"), ("y", term)]
    coefficients = Matrix(("Intercept", "x", "z1", "z2"), ("y", term), np.arange(8.0).reshape(4, 2) / 7)
    omega = Matrix(("y", term), ("y", term), np.eye(2))
    return ModelResult(
        Description(
            name,
            "survey",
            {"": f"y ~ x + [{term} ~ z1 + z2]"},
            False,
            covariance,
            covariance.partition("(")[0],
            False,
            0.95,
            {},
        ),
        sample=SampleSummary(1250, 1200, {"missing x": 50}, {}, 0, False),
        equations=(EquationSummary("y", "y", (term,), ("Intercept", "x"), ("z1", "z2")),),
        reduced_form=ReducedForm(coefficients, np.full((4, 2), 0.2), None, omega, np.ones(2) / 2, (("y", term, 0.1),)),
        estimates=tuple(
            estimate(each, labels, [12.5, -1 / 3, 0.5 + shift + i / 10], [2, 0.25, 0.2])
            for i, each in enumerate(estimators)
        ),
        findings=Findings(**findings),
    )


def examined(name="wage", term="p"):
    x = np.linspace(-2, 3, 41)
    return model(
        name,
        "robust",
        term,
        statistics=[
            statistic("cragg_donald_f", 30.0, critical_value=19.93, assumes_constant_variance=True),
            statistic("effective_f", 4.0, critical_value=19.3, note="A bias of 10%."),
            statistic("sargan", 7.0, 0.008, assumes_constant_variance=True),
            statistic("hansen_j", 1.3, 0.26),
            statistic("anderson_rubin", 5.0, 0.02),
            statistic("wald", 9.0, 0.003, term=f"{term} = 0", estimator="2sls"),
        ],
        sets=[
            ConfidenceSet("y", term, "anderson_rubin", 0.95, ((-np.inf, -1.5), (0.1, np.inf))),
            ConfidenceSet("y", term, "region_a", 0.95, ()),
        ],
        power=[Power("y", term, "overid", 2.0, 1, 0.29)],
        curves=[
            Curve("p_value", "y", term, "anderson_rubin", x, np.exp(-(x**2))),
            Curve("power", "y", term, "overid", x, 1 - 0.95 * np.exp(-(x**2))),
        ],
        surfaces=[Surface("y", (term, "x"), x, x, np.exp(-np.add.outer(x**2, x**2)))],
        withheld=[Withheld("y", "kleibergen_k", f"{term} is constant")],
        notes=[Note(f"The instrument {term} is redundant, and was dropped.")],
    )


def system(name="market", largest_root=0.8):
    labels = [("demand", "p"), ("demand", "income"), ("supply", "p"), ("supply", "cost")]
    decay = 0.5 ** np.arange(5)[:, None, None] * np.array([[1.0, 2.0], [3.0, 4.0]])
    form = Matrix(("income", "cost"), ("q", "p"), decay[0])
    path = np.arange(8.0).reshape(4, 2)
    implied = Implied(
        *("3sls", form, decay[0] / 10, form.rows, form.columns, decay, decay / 4, 2 * decay[0], decay[0] / 3),
        *(("1990", "1991", "1992", "1993"), path, path + 0.5),
    )
    formulas = {"demand": "q ~ 0 + p + income", "supply": "q ~ 0 + p + cost"}
    return ModelResult(
        Description(name, "survey", formulas, True, "classical", "classical", False, 0.95, {}),
        sample=SampleSummary(1200, 1200, {}, {}, 0, False),
        equations=(
            EquationSummary("demand", "q", ("p",), ("income",), ("cost",)),
            EquationSummary("supply", "q", ("p",), ("cost",), ("income",)),
        ),
        estimates=(estimate("3sls", labels, [-1, 0.3, 2, -0.4], [0.1, 0.1, 0.5, 0.3]),),
        findings=Findings(
            [statistic("diagonal_covariance", 6.0, 0.014, equation="")],
            roots=[Roots("3sls", "system", largest_root * np.array([0.6, 0.6]), largest_root * np.array([0.8, -0.8]))],
            implied=[implied],
        ),
    )


def grid(n_keys, name="many"):
    """Each key doubles the specifications. The last one fails."""
    found = []
    for index, labels in enumerate(product("ab", repeat=n_keys)):
        tests = [statistic("cragg_donald_f", 5.0 + 10 * index, critical_value=19.93)]
        each = model(".".join([name, *labels]), shift=index / 100, estimators=["liml"], statistics=tests)
        choices = {f"key{position}": label for position, label in enumerate(labels)}
        found.append(replace(each, description=replace(each.description, grid=name, choices=choices)))
    return [*found[:-1], ModelResult(found[-1].description, "not identified")]


def without_figures(result):
    """No term has a role, so there is nothing to draw: for tests that do not look at figures."""
    return replace(result, equations=tuple(replace(e, endogenous=(), controls=()) for e in result.equations))


def study(*models, title="A study", templates=None):
    files = (DataFile("survey", "data/survey.csv", "ab" * 32, 1250, {"delimiter": ";"}),)
    return StudyResult("study", title, 7, {"level": 0.95}, files, {"simeq": "0.1.0"}, models, templates or {})


def ordinary_study():
    return study(*grid(6), system(), examined())


def awkward_study():
    """Every name is awkward text, and one table is too long and too wide for a page."""
    labels = [("y", f"{'long' * 30}{i}") for i in range(40)]
    values = 10.0 ** np.linspace(-12, 12, 40) * (-1) ** np.arange(40)
    estimates = tuple(estimate(f"kclass(0.{i})", labels, values * i, abs(values) / 3) for i in range(1, 11))
    large = replace(without_figures(model("large")), estimates=estimates)
    labelled = replace(examined(f"../{AWKWARD}", f"={AWKWARD}"), labels={"x": AWKWARD * 20})
    return study(labelled, large, *grid(2, AWKWARD), title=AWKWARD)


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def program(name):
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("SIMEQ_REQUIRE_PROGRAMS") else pytest.skip)(f"{name} is not installed")
    return path
