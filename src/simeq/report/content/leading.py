"""Which estimator, test and confidence set speaks for a model where there is room for one."""

from collections.abc import Container, Sequence

from simeq.catalogue import estimators as catalogue
from simeq.catalogue.covariances import COVARIANCES
from simeq.catalogue.estimators import ESTIMATORS, estimator_row, uses_instruments
from simeq.catalogue.questions import Question
from simeq.catalogue.sets import SETS
from simeq.catalogue.tests import TESTS, question_of
from simeq.inference.sample_sizes import CLUSTERS_PER_INSTRUMENT, rows_per_instrument, strength_for_intervals
from simeq.report.content import glossary
from simeq.report.content.coefficients import Coefficient, coefficients
from simeq.shared.results import ConfidenceSet, EquationSummary, Forecast, Implied, ModelResult, Statistic


def amounts_to(result: ModelResult, estimator: str) -> str:
    """Where no regressor is endogenous, 2SLS is least squares and 3SLS, on shared instruments, is SUR."""
    return estimator if instrumented(result) else catalogue.without_endogenous(estimator, bool(result.own_forms))


def estimator_name(result: ModelResult, estimator: str) -> str:
    return glossary.estimator_name(amounts_to(result, estimator))


def test_name(result: ModelResult, name: str) -> str:
    """A test that is named for its estimator follows it, where that amounts to another."""
    for estimator, row in ESTIMATORS.items():
        if row.without_instruments:
            name = name.replace(f"({row.label})", f"({estimator_name(result, estimator)})")
    return name


def has_instruments(result: ModelResult, place: str) -> bool:
    """Whether an equation has an endogenous regressor; for a block or the system, whether any has."""
    own = [equation for equation in result.equations if equation.name == place]
    return any(equation.endogenous for equation in own or result.equations)


def is_robust(result: ModelResult) -> bool:
    return COVARIANCES[result.description.covariance_kind].meats is not None


def estimators(result: ModelResult) -> list[str]:
    return list(dict.fromkeys(estimate.estimator for estimate in result.estimates))


def is_autoregressive(result: ModelResult) -> bool:
    """Whether the errors are, by every estimator or by a test. The tests of the instruments then do not hold."""
    allowing = [catalogue.is_autoregressive(estimate.estimator) for estimate in result.estimates]
    tests = (each for each in result.findings.statistics if question_of(each.test) is Question.AUTOREGRESSION)
    return any(allowing) and (all(allowing) or any(is_rejected(result, test) for test in tests))


def renormalized(result: ModelResult) -> set[str]:
    """The estimators whose coefficients are β and γ of βx′ + γu′ = ζ, and so compare with no others."""
    left_sides = {(equation.name, equation.dependent) for equation in result.equations}
    return {estimate.estimator for estimate in result.estimates if not left_sides.isdisjoint(estimate.labels)}


def comparable_coefficients(result: ModelResult, terms: Container[str] | None = None) -> list[Coefficient]:
    apart = renormalized(result)
    return [each for each in coefficients(result, terms) if each.estimator not in apart]


def estimator(result: ModelResult) -> str:
    """The first listed that suits the errors and uses the instruments and the usual normalization; or the nearest."""
    apart, is_dynamic = renormalized(result), is_autoregressive(result)

    def faults(name: str) -> tuple[bool, ...]:
        return is_dynamic and not catalogue.is_autoregressive(name), not uses_instruments(name), name in apart

    return min(estimators(result), key=faults, default="")


def implied(result: ModelResult) -> Implied | None:
    """The last listed that uses the instruments: studies list their estimators from the crudest to the fullest."""
    return min(reversed(result.findings.implied), key=lambda each: not uses_instruments(each.estimator), default=None)


def forecasts(result: ModelResult) -> list[Forecast]:
    """Those of one estimator, chosen as for `implied`. One that allows for autoregressive errors comes first."""
    found = {each.estimator for each in result.findings.forecasts}

    def faults(name: str) -> tuple[bool, bool]:
        return is_autoregressive(result) != catalogue.is_autoregressive(name), not uses_instruments(name)

    chosen = min((name for name in reversed(estimators(result)) if name in found), key=faults, default="")
    return [each for each in result.findings.forecasts if each.estimator == chosen]


def rank(result: ModelResult, test: Statistic) -> tuple[bool, int, int]:
    """Orders a question's tests: first those made for the model's covariance."""
    row = TESTS.get(test.test)
    if row is None:
        return test.assumes_constant_variance, 0, 0
    is_second = test.assumes_constant_variance if is_robust(result) else row.has_classical_twin
    return is_second, row.order, list(TESTS).index(test.test)


def statistic(result: ModelResult, equation: str, question: Question) -> Statistic | None:
    found = [
        each for each in result.findings.statistics if question_of(each.test) is question and each.equation == equation
    ]
    if question is not Question.STRENGTH:
        return min((s for s in found if s.p_value is not None), key=lambda s: rank(result, s), default=None)
    if sum(TESTS[each.test].ignores_other_regressors for each in found) > 1:
        # With several regressors, every first stage can be strong while the equation is hardly identified.
        found = [each for each in found if not TESTS[each.test].ignores_other_regressors]
    return min(
        found,
        key=lambda s: (s.assumes_constant_variance, s.critical_value is None, rank(result, s), s.statistic),
        default=None,
    )


def is_weak(strength: Statistic) -> bool:
    """Staiger and Stock's (1997) rule of thumb stands in where no critical value applies."""
    return strength.statistic < (10 if strength.critical_value is None else strength.critical_value)


def strengths(result: ModelResult) -> list[Statistic]:
    return [found for each in instrumented(result) if (found := statistic(result, each.name, Question.STRENGTH))]


def too_weak_for_intervals(result: ModelResult) -> list[Statistic]:
    """Those that pass their test, which may bound only the bias, and yet leave the usual intervals of 2SLS in doubt."""
    if not (result.estimates and estimator_row(estimator(result)).is_biased_as_2sls) or is_autoregressive(result):
        return []
    needed = {e.name: strength_for_intervals(len(e.excluded) - len(e.endogenous)) for e in result.equations}
    return [each for each in strengths(result) if not is_weak(each) and each.statistic < needed[each.equation]]


def few_rows_for_instruments(result: ModelResult, equation: EquationSummary) -> int:
    """The rows that the absorbed effects leave, if they are few beside the instruments; else 0."""
    classical = (each for each in result.findings.statistics if each.test in TESTS and not TESTS[each.test].is_robust)
    left = {each.equation: each.df2 for each in classical if question_of(each.test) is Question.STRENGTH}  # T − K
    count, spare = len(equation.controls) + len(equation.excluded), left.get(equation.name)
    needed = count * rows_per_instrument(len(equation.excluded) - len(equation.endogenous))
    return int(count + spare) if spare and count + spare < needed else 0


def has_many_instruments(equation: EquationSummary, n_clusters: int) -> bool:
    return len(equation.excluded) > max(n_clusters / CLUSTERS_PER_INSTRUMENT, 1)


def is_rejected(result: ModelResult, test: Statistic) -> bool:
    return test.p_value is not None and test.p_value < 1 - result.description.level


def set_assumes_constant_variance(result: ModelResult, found: ConfidenceSet) -> bool:
    """Whether it does although the model's covariance does not."""
    return is_robust(result) and not SETS[found.method].is_robust


def confidence_set(result: ModelResult, equation: str, term: str) -> ConfidenceSet | None:
    """The set to trust under weak instruments. The bootstrap's holds with few clusters, and CLR has the more power."""
    sets = () if is_autoregressive(result) else result.findings.sets
    is_exact = any(e.name == equation and len(e.excluded) == len(e.endogenous) for e in result.equations)
    found = [s for s in sets if (s.equation, s.term) == (equation, term) and SETS[s.method].preference]

    def faults(each: ConfidenceSet) -> tuple[bool, bool, int]:
        row = SETS[each.method]
        return set_assumes_constant_variance(result, each), is_exact and row.needs_spare_instruments, -row.preference

    return min(found, key=faults, default=None)


def is_bootstrapped(test: Statistic) -> bool:
    return test.distribution == "bootstrap"


def proviso(result: ModelResult, sets: Sequence[ConfidenceSet]) -> str:
    """What the coverage of these sets under weak instruments still depends on, as a clause; or nothing."""
    if any(set_assumes_constant_variance(result, each) for each in sets):
        return ", assuming constant variance"
    several = {equation.name for equation in result.equations if len(equation.endogenous) > 1}
    if is_robust(result) and any(each.equation in several for each in sets):
        return ", provided that those for the other regressors are strong"
    return ""


def instrumented(result: ModelResult) -> list[EquationSummary]:
    return [equation for equation in result.equations if equation.endogenous]
