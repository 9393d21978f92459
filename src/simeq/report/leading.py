"""Which estimator, test and confidence set speaks for a model where there is room for one."""

from collections.abc import Container

from simeq.records import ConfidenceSet, EquationSummary, Implied, ModelResult, Statistic
from simeq.report import glossary
from simeq.report.coefficients import Coefficient, coefficients


def uses_instruments(estimator: str) -> bool:
    return estimator not in ("ols", "sur", "isur", "kclass(0)")


def is_robust(result: ModelResult) -> bool:
    return not result.description.covariance.strip().lower().startswith(("classical", "bekker"))


def estimators(result: ModelResult) -> list[str]:
    return list(dict.fromkeys(estimate.estimator for estimate in result.estimates))


def renormalized(result: ModelResult) -> set[str]:
    """The estimators whose coefficients are β and γ of βx′ + γu′ = ζ, and so compare with no others."""
    left_sides = {(equation.name, equation.dependent) for equation in result.equations}
    return {estimate.estimator for estimate in result.estimates if not left_sides.isdisjoint(estimate.labels)}


def comparable_coefficients(result: ModelResult, terms: Container[str] | None = None) -> list[Coefficient]:
    apart = renormalized(result)
    return [each for each in coefficients(result, terms) if each.estimator not in apart]


def estimator(result: ModelResult) -> str:
    """The first listed that uses the instruments and the usual normalization; or else the nearest to that."""
    apart = renormalized(result)
    return min(estimators(result), key=lambda name: (not uses_instruments(name), name in apart), default="")


def implied(result: ModelResult) -> Implied | None:
    """The last listed that uses the instruments: studies list their estimators from the crudest to the fullest."""
    return min(reversed(result.findings.implied), key=lambda each: not uses_instruments(each.estimator), default=None)


def statistic(result: ModelResult, equation: str, question: glossary.Question) -> Statistic | None:
    """The first of a question's tests that holds under the model's covariance, if one does."""
    order = list(question.tests)
    found = [each for each in result.findings.statistics if each.equation == equation and each.test in question.tests]
    if question is not glossary.STRENGTH:
        found = [each for each in found if each.p_value is not None]
        return min(found, key=lambda each: (each.assumes_constant_variance, order.index(each.test)), default=None)
    if not is_robust(result):
        order.insert(0, "cragg_donald_f")
    if sum(each.test == "first_stage_f" for each in found) > 1:
        # With several regressors, every first stage can be strong while the equation is hardly identified.
        found = [each for each in found if each.test != "first_stage_f"]
    return min(
        found,
        key=lambda s: (s.assumes_constant_variance, s.critical_value is None, order.index(s.test), s.statistic),
        default=None,
    )


def is_weak(strength: Statistic) -> bool:
    """Staiger and Stock's (1997) rule of thumb stands in where no critical value applies."""
    return strength.statistic < (10 if strength.critical_value is None else strength.critical_value)


def is_rejected(result: ModelResult, test: Statistic) -> bool:
    return test.p_value is not None and test.p_value < 1 - result.description.level


def assumes_constant_variance(result: ModelResult, equation: str, test: str) -> bool:
    """Whether a test does although the model's covariance does not. One that is not known to be robust is not."""
    return is_robust(result) and not any(
        (each.equation, each.test) == (equation, test) and not each.assumes_constant_variance
        for each in result.findings.statistics
    )


def set_assumes_constant_variance(result: ModelResult, found: ConfidenceSet) -> bool:
    """A set assumes what the test that it inverts does."""
    return assumes_constant_variance(result, found.equation, found.method)


def confidence_set(result: ModelResult, equation: str, term: str) -> ConfidenceSet | None:
    """The set to trust under weak instruments. CLR is the more powerful, where it holds."""
    order = ("clr", "anderson_rubin")
    found = [s for s in result.findings.sets if (s.equation, s.term) == (equation, term) and s.method in order]
    return min(found, key=lambda s: (set_assumes_constant_variance(result, s), order.index(s.method)), default=None)


def instrumented(result: ModelResult) -> list[EquationSummary]:
    return [equation for equation in result.equations if equation.endogenous]
