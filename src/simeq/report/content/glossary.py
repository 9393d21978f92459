"""What estimators, tests and measures are called in prose. A name that no table has is shown as it is."""

import re

from simeq.catalogue.estimators import ESTIMATORS
from simeq.catalogue.measures import MEASURES
from simeq.catalogue.sets import SETS
from simeq.catalogue.tests import TESTS

# The heading of the tests of overidentification, for an equation that needs no instrument.
EXCLUSIONS = "Are the other predetermined variables rightly left out? Null: they are"
_FAMILIES = {"overid": "Overidentification", "exog": "Exogeneity", "joint": "Joint"}
_ABBREVIATIONS = {"Likelihood ratio": "LR", "Lagrange multiplier": "LM"}
_MATRICES = {
    "restricted_reduced_form": "Restricted reduced form",
    "restricted_omega": "Covariance Ω of the restricted reduced form's errors",
    "sigma": "Covariance Σ of the errors",
    "autoregression": "Autoregression R of the errors",
}


def test_name(test: str) -> str:
    """Of a test, of the confidence set that inverts it, or of a family of tests."""
    row = TESTS.get(test) or SETS.get(test)
    return row.label if row else _FAMILIES.get(test, test)


def brief_name(test: str) -> str:
    return _ABBREVIATIONS.get(test_name(test), test_name(test))


def full_name(test: str) -> str:
    """For a test that stands apart from its question, where `Wald` would not say which."""
    family = _FAMILIES.get(test.partition("_")[0])
    name = test_name(test)
    is_ambiguous = family and name.startswith(("Likelihood", "Lagrange", "Wald"))
    return f"{family} {brief_name(test)}" if is_ambiguous else name


def in_words(note: str) -> str:
    """A note of the CSV files refers to another test by its name there."""
    return re.sub(r"\b[a-z]+(_[a-z]+)+\b", lambda name: full_name(name[0]) if name[0] in TESTS else name[0], note)


def estimator_name(estimator: str) -> str:
    name, parenthesis, argument = estimator.partition("(")
    return (ESTIMATORS[name].label if name in ESTIMATORS else name) + parenthesis + argument


def measure_name(measure: str) -> str:
    name, bracket, way = measure.partition("[")
    return MEASURES[name] + f" of {way[:-1]}" * bool(bracket) if name in MEASURES else measure


def matrix_name(matrix: str) -> str:
    return _MATRICES.get(matrix, matrix)
