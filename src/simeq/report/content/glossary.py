"""What estimators, tests and measures are called in prose. A name that is not here is shown as it is."""

from typing import NamedTuple

from simeq.catalogue.estimators import ESTIMATORS


class Question(NamedTuple):
    heading: str
    tests: dict[str, str]  # in the order shown


STRENGTH = Question(
    "Are the instruments strong? The critical value decides; a p-value only tests that they are irrelevant",
    {
        "effective_f": "Effective F",
        "kleibergen_paap_f": "Kleibergen–Paap F",
        "cragg_donald_f": "Cragg–Donald F",
        "first_stage_f": "First-stage F",
        "sanderson_windmeijer_f": "Sanderson–Windmeijer F",
    },
)
IDENTIFICATION = Question(
    "Is the equation identified? Null: it is not",
    {"kleibergen_paap_lm": "Kleibergen–Paap LM", "anderson_lm": "Anderson LM", "koopmans_hood": "Koopmans–Hood"},
)
NO_EFFECT = Question(
    "Do the endogenous regressors matter, however weak the instruments? Null: their coefficients are zero",
    {
        "anderson_rubin": "Anderson–Rubin",
        "kleibergen_k": "Kleibergen K",
        "clr": "Conditional LR",
        "anderson_rubin_wald": "Anderson–Rubin, Wald form",
    },
)
OVERIDENTIFICATION = Question(
    "Do the instruments agree? Null: the overidentifying restrictions hold",
    {
        "hansen_j": "Hansen J",
        "overid_lr": "Likelihood ratio",
        "overid_lm": "Lagrange multiplier",
        "overid_wald": "Wald (2SLS)",
        "overid_wald_liml": "Wald (LIML)",
        "overid_ar_f": "Anderson–Rubin F",
        "overid_conservative_f": "Conservative F",
        "sargan": "Sargan",
        "basmann_f": "Basmann F",
    },
)
# The heading of the same tests, for an equation that needs no instrument.
EXCLUSIONS = "Are the other predetermined variables rightly left out? Null: they are"
EXOGENEITY = Question(
    "Are instruments needed? Null: the tested regressors are predetermined, given the restrictions",
    {
        "exog_robust": "Robust exogeneity",
        "wu_hausman": "Wu–Hausman",
        "durbin": "Durbin",
        "revankar": "Revankar",
        "exog_lr": "Likelihood ratio",
        "exog_lm": "Lagrange multiplier",
        "exog_wald": "Wald",
    },
)
JOINT = Question(
    "Both at once. Null: the restrictions hold and the tested regressors are predetermined",
    {
        "joint_lr": "Likelihood ratio",
        "joint_lm": "Lagrange multiplier",
        "joint_wald": "Wald",
        "revankar_hartley": "Revankar–Hartley",
    },
)
SYSTEM = Question(
    "Does the system fit? Null: all its overidentifying restrictions hold",
    {"system_overid_lr": "Likelihood ratio", "hansen_sargan": "Hansen–Sargan"},
)
CORRELATION = Question(
    "Are the equations' errors correlated? Null: they are not", {"diagonal_covariance": "Diagonal covariance"}
)
AUTOREGRESSION = Question("Are the errors autoregressive? Null: R = 0", {"no_autoregression": "No autoregression"})
HYPOTHESES = Question("The study's hypotheses. Null: each holds", {"wald": "Wald"})
OTHER = Question("Other tests", {})

QUESTIONS = (
    *(STRENGTH, IDENTIFICATION, NO_EFFECT, OVERIDENTIFICATION, EXOGENEITY, JOINT),
    *(SYSTEM, CORRELATION, AUTOREGRESSION, HYPOTHESES, OTHER),
)
_QUESTION_OF = {test: question for question in QUESTIONS for test in question.tests}

_REGIONS = {
    "region_a": "Exact region (a)",
    "region_b": "Exact region (b)",
    "region_c": "Exact region (c)",
    "region_d": "Exact region (d)",
}
_FAMILIES = {"overid": "Overidentification", "exog": "Exogeneity", "joint": "Joint"}
_ABBREVIATIONS = {"Likelihood ratio": "LR", "Lagrange multiplier": "LM"}
_ESTIMATORS = {
    "fuller": "Fuller",
    "kclass": "k-class",
    "nagar": "Nagar",
    "fair": "Fair",
    "subsystem-liml": "Subsystem LIML",
    "fida-2step": "FIDA 2-step",
    "fida-2step-restricted": "FIDA 2-step restricted",
    "lida-2step": "LIDA 2-step",
}
_MEASURES = {
    "n_obs": "Observations",
    "n_clusters": "Clusters",
    "hac_lags": "HAC lags",
    "r2": "R²",
    "sigma2": "σ²",
    "kappa": "κ",
    "loglik": "Log-likelihood",
    "iterations": "Iterations",
}
_MATRICES = {
    "restricted_reduced_form": "Restricted reduced form",
    "restricted_omega": "Covariance Ω of the restricted reduced form's errors",
    "sigma": "Covariance Σ of the errors",
    "autoregression": "Autoregression R of the errors",
}


def question_of(test: str) -> Question:
    return _QUESTION_OF.get(test, OTHER)


def test_name(test: str) -> str:
    """Of a test, of the confidence set that inverts it, or of a family of tests."""
    return question_of(test).tests.get(test) or _REGIONS.get(test) or _FAMILIES.get(test, test)


def brief_name(test: str) -> str:
    return _ABBREVIATIONS.get(test_name(test), test_name(test))


def full_name(test: str) -> str:
    """For a test that stands apart from its question, where `Wald` would not say which."""
    family = _FAMILIES.get(test.partition("_")[0])
    name = test_name(test)
    is_ambiguous = family and name.startswith(("Likelihood", "Lagrange", "Wald"))
    return f"{family} {brief_name(test)}" if is_ambiguous else name


def is_estimator(name: str) -> bool:
    return name.partition("(")[0] in ESTIMATORS


def estimator_name(estimator: str) -> str:
    name, parenthesis, argument = estimator.partition("(")
    return _ESTIMATORS.get(name, name.upper()) + parenthesis + argument


def measure_name(measure: str) -> str:
    name, bracket, way = measure.partition("[")
    return _MEASURES[name] + f" of {way[:-1]}" * bool(bracket) if name in _MEASURES else measure


def matrix_name(matrix: str) -> str:
    return _MATRICES.get(matrix, matrix)
