"""What a model's numbers mean, in a few sentences that claim no more than the tests show."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simeq.catalogue.estimators import is_estimator
from simeq.catalogue.questions import Question
from simeq.catalogue.tests import TESTS, question_of
from simeq.report.content import formats, glossary, leading, quoted
from simeq.report.content.formats import joined
from simeq.report.content.inference_tables import place_of
from simeq.report.content.system_tables import largest_roots
from simeq.shared.results import ConfidenceSet, ModelResult, Statistic

_UNIT_CIRCLE = 1 - 1e-9  # a root that is one by construction may be computed a little short of it
_STAND_IN = (
    "That says little: this test of overidentification ignores the model's covariance, and can reject a true null far "
    "too often."
)
# By whether a regressor is endogenous: the restrictions' name, what a rejection means, and what no test proves.
_RESTRICTIONS = {
    True: (
        "overidentifying",
        "An instrument may be invalid or the model misspecified; the test does not say which.",
        "the instruments valid",
    ),
    False: (
        "exclusion",
        "A variable that an equation leaves out may belong in it, or the model may be misspecified in another way.",
        "them true",
    ),
}


class Remark(NamedTuple):
    text: str
    is_warning: bool = False


def remarks(result: ModelResult) -> list[Remark]:
    of_instruments = (_identification, _strength, _few_rows, _restrictions, _exogeneity)
    topics = (
        _effects,
        _to_quote,
        *of_instruments * (not leading.is_autoregressive(result)),
        _hypotheses,
        _errors,
        _stability,
        _missing_estimates,
    )
    return [remark for topic in topics for remark in topic(result)]


def _effects(result: ModelResult) -> Iterator[Remark]:
    if result.description.is_system or not result.equations:
        return
    estimator, parts = leading.estimator(result), []
    has_another = bool(result.findings.statistics)  # the next sentence then names the one interval to quote
    for each in leading.comparable_coefficients(result):
        value, _, _, _, low, high = each.inference
        if each.estimator == estimator and each.term in result.equations[0].endogenous:
            if low is None or high is None:
                parts.append(f"{each.term} at {formats.number(value)}")
            else:
                figure = formats.number(value, formats.decimals_for(high - low))
                interval = f"{formats.percent(result.description.level)} interval {formats.interval_set([(low, high)])}"
                parts.append(f"{each.term} at {figure}" + f" ({interval})" * (not has_another))
    if 0 < len(parts) <= 3:
        yield Remark(f"{leading.estimator_name(result, estimator)} puts the coefficient of {joined(parts)}.")


def _to_quote(result: ModelResult) -> Iterator[Remark]:
    return map(Remark, quoted.sentences(result))


def _identification(result: ModelResult) -> Iterator[Remark]:
    if doubtful := _verdicts(result, Question.IDENTIFICATION)[1]:
        yield Remark(
            f"Identification is in doubt{_evidence(result, doubtful)}: the data do not reject that the instruments "
            "fail to move the endogenous regressors independently.",
            is_warning=True,
        )


def _strength(result: ModelResult) -> Iterator[Remark]:
    found, biased = leading.strengths(result), leading.too_weak_for_intervals(result)
    if weak := [each for each in found if leading.is_weak(each)]:
        text = f"The instruments may be weak{_evidence(result, weak)}, so {_misled(result, weak)}"
        yield Remark(text + _advice(result, [each.equation for each in weak]), is_warning=True)
    if biased:
        text = (
            f"The instruments pass the test of strength{_evidence(result, biased)}. But for their number, the bias "
            f"can still be large beside the standard error, so {_misled(result, biased)}"
        )
        yield Remark(text + _advice(result, [each.equation for each in biased]), is_warning=True)
    if strong := [each for each in found if not leading.is_weak(each) and each not in biased]:
        yield Remark(f"The evidence is against weak instruments{_evidence(result, strong)}.")


def _misled(result: ModelResult, strengths: list[Statistic]) -> str:
    can_test = any(leading.statistic(result, each.equation, Question.OVERIDENTIFICATION) for each in strengths)
    tests = "the tests of overidentification and exogeneity" if can_test else "the test of exogeneity"
    return f"the usual intervals can miss the truth too often, and {tests} can reject a true null too often."


def _few_rows(result: ModelResult) -> Iterator[Remark]:
    """The χ² tests and the default standard errors take no account of the rows that the instruments use up."""
    for equation in leading.instrumented(result):
        if rows := leading.few_rows_for_instruments(result, equation):
            count = len(equation.controls) + len(equation.excluded)
            yield Remark(
                f"The {count:,} instruments, controls included, are many beside the {rows:,} rows"
                f"{' that the absorbed effects leave' * bool(result.sample and result.sample.absorbed)}. The usual "
                "intervals can then be too narrow, and the χ² tests of overidentification and exogeneity can reject a "
                "true null too often.",
                is_warning=True,
            )
            return  # once is enough for a system


def _advice(result: ModelResult, equations: list[str]) -> str:
    terms = [(e.name, term) for e in result.equations if e.name in equations for term in e.endogenous]
    sets = [found for label in terms if (found := leading.confidence_set(result, *label))]
    if not sets:
        return ""
    names = joined(dict.fromkeys(glossary.test_name(each.method) for each in sets))
    subject = "set, which keeps its" if len(sets) == 1 else "sets, which keep their"
    text = f" Rely on the {formats.percent(sets[0].level)} {names} {subject} coverage under weak instruments"
    text += leading.proviso(result, sets)
    text += "."
    if unbounded := [each for each in sets if any(math.isinf(end) for piece in each.intervals for end in piece)]:
        text += f" The data cannot bound the coefficient of {_terms(result, unbounded)}."
    if empty := [each for each in sets if not each.intervals]:
        text += (
            f" The empty set for {_terms(result, empty)} is no sign of precision. A valid model gives one in up to "
            f"{_size(result)} of samples, so it is evidence against the model only as any rejection at that level is."
        )
    return text


def _restrictions(result: ModelResult) -> Iterator[Remark]:
    rejected, kept = (
        [*equations, *system]
        for equations, system in zip(
            _verdicts(result, Question.OVERIDENTIFICATION), _verdicts(result, Question.SYSTEM), strict=True
        )
    )
    for has_instruments, (kind, blame, claim) in _RESTRICTIONS.items():
        if tests := [each for each in rejected if leading.has_instruments(result, each.equation) == has_instruments]:
            meaning = _STAND_IN if all(each.assumes_constant_variance for each in tests) else blame
            text = f"The {kind} restrictions are rejected at {_size(result)}{_evidence(result, tests)}. {meaning}"
            yield Remark(text + _dissent(result, tests), is_warning=True)
        if tests := [each for each in kept if leading.has_instruments(result, each.equation) == has_instruments]:
            text = f"The {kind} restrictions are not rejected at {_size(result)}{_evidence(result, tests)}."
            yield Remark(f"{text} That does not prove {claim}.{_dissent(result, tests)}")
    exact = [e.name for e in leading.instrumented(result) if len(e.excluded) == len(e.endogenous)]
    if exact and "restrictions" not in result.description.settings:  # a restriction can free an instrument
        where = f" in {joined(exact)}" if result.description.is_system else ""
        yield Remark(f"With no instrument to spare{where}, the instruments' validity is assumed and cannot be tested.")


def _dissent(result: ModelResult, tests: list[Statistic]) -> str:
    """Says where another test of the same null, as valid as the leading one, gives the other verdict."""
    places = [
        place_of(result, lead.equation)
        for lead in tests
        if any(
            (other.equation, other.assumes_constant_variance) == (lead.equation, lead.assumes_constant_variance)
            and question_of(other.test) is question_of(lead.test)
            and not TESTS[other.test].is_conservative
            and other.p_value is not None
            and leading.is_rejected(result, other) != leading.is_rejected(result, lead)
            for other in result.findings.statistics
        )
    ]
    return f" Not every test agrees{f' for {joined(places)}' if any(places) else ''}." if places else ""


def _exogeneity(result: ModelResult) -> Iterator[Remark]:
    rejected, kept = _verdicts(result, Question.EXOGENEITY)
    endogenous = () if result.description.is_system or not result.equations else result.equations[0].endogenous
    tested = result.description.settings.get("exogeneity") or joined(endogenous) or "the endogenous regressors"
    if rejected:
        yield Remark(
            f"Exogeneity of {tested} is rejected at {_size(result)}{_evidence(result, rejected)}. If the instruments "
            f"are valid, least squares is inconsistent.{_dissent(result, rejected)}"
        )
    if kept:
        yield Remark(
            f"Exogeneity of {tested} is not rejected at {_size(result)}{_evidence(result, kept)}. That does not show "
            f"that least squares is consistent.{_dissent(result, kept)}"
        )


def _hypotheses(result: ModelResult) -> Iterator[Remark]:
    tests = [
        each
        for each in result.findings.statistics
        if question_of(each.test) is Question.HYPOTHESES and each.p_value is not None
    ]
    drawn = {(each.term, each.estimator): each for each in result.findings.statistics if leading.is_bootstrapped(each)}
    tests = [drawn.get((each.term, each.estimator), each) for each in tests]
    for hypothesis in dict.fromkeys(each.term for each in tests):
        verdicts: dict[str, list[str]] = {}
        for each in tests:
            if each.term == hypothesis:
                verdict = "rejected" if leading.is_rejected(result, each) else "not rejected"
                verdicts.setdefault(verdict, []).append(
                    f"{leading.estimator_name(result, each.estimator)} ({_figure(each)})"
                )
        clauses = ", and ".join(f"{verdict} with {joined(by)}" for verdict, by in verdicts.items())
        yield Remark(f"At {_size(result)}, the hypothesis {hypothesis} is {clauses}.")


def _errors(result: ModelResult) -> Iterator[Remark]:
    rejected, kept = _verdicts(result, Question.AUTOREGRESSION)
    for test in (*rejected, *kept):
        verdict = "There is evidence" if test in rejected else "There is no clear evidence"
        source = f"{leading.estimator_name(result, test.estimator)}, " if test.estimator else ""
        text = f"{verdict} of autoregressive errors ({source}{_figure(test)})."
        yield Remark(f"{text} The first stages, the tests of the instruments and the confidence sets assume none.")


def _stability(result: ModelResult) -> Iterator[Remark]:
    subjects = {"system": "The estimated system", "errors": "The errors' estimated autoregression"}
    for of, subject in subjects.items():
        largest = largest_roots(result, of)
        if unstable := {name: modulus for name, modulus in largest.items() if modulus >= _UNIT_CIRCLE}:
            names = joined(leading.estimator_name(result, name) for name in unstable)
            yield Remark(
                f"{subject} is not stable under {names}: a root has modulus "
                f"{formats.number(max(unstable.values()), 3)}. Shocks do not die out, and the standard errors, which "
                "assume stability, can mislead.",
                is_warning=True,
            )
        elif largest and of == "system":
            modulus = max(largest.values())
            figure = f"{modulus:.{formats.decimals_for(1 - modulus)}f}"
            yield Remark(f"{subject} is stable: the largest modulus of a root is {figure}.")


def _missing_estimates(result: ModelResult) -> Iterator[Remark]:
    for each in result.findings.withheld:
        if is_estimator(each.name):
            place = place_of(result, each.equation)
            text = f"{leading.estimator_name(result, each.name)} gives no estimate{f' of {place}' if place else ''}"
            yield Remark(formats.sentence(f"{text}: {each.reason}"), is_warning=True)


def _verdicts(result: ModelResult, question: Question) -> tuple[list[Statistic], list[Statistic]]:
    """The leading test of each equation, block or system: those that reject, and those that do not."""
    places = dict.fromkeys(each.equation for each in result.findings.statistics)
    tests = [test for place in places if (test := leading.statistic(result, place, question))]
    return [t for t in tests if leading.is_rejected(result, t)], [
        t for t in tests if not leading.is_rejected(result, t)
    ]


def _evidence(result: ModelResult, tests: Sequence[Statistic]) -> str:
    """` (Hansen J, p = 0.260)`, or ` in equation demand (…) and the system (…)`."""
    parts = []
    for test in sorted(tests, key=lambda test: not place_of(result, test.equation).startswith("equation ")):
        name, place = glossary.brief_name(test.test), place_of(result, test.equation).removeprefix("equation ")
        separator = " " if question_of(test.test) is Question.STRENGTH else ", "
        parts.append(f"{place} ({name}{separator}{_figure(test)})".strip())
    count = sum(place_of(result, test.equation).startswith("equation ") for test in tests)
    opening = ("in ", "in equation ", "in equations ")[min(count, 2)] * result.description.is_system
    return f" {opening}{joined(parts)}"


def _figure(test: Statistic) -> str:
    if question_of(test.test) is Question.STRENGTH:
        bound = "rule of thumb 10" if test.critical_value is None else f"critical value {test.critical_value:.2f}"
        text = f"{formats.statistic(test.statistic)}, {bound}"
    elif leading.is_bootstrapped(test) and not test.p_value:  # how small p is then depends on the draws
        text = "beyond every draw of the wild bootstrap"
    else:
        text = "wild bootstrap " * leading.is_bootstrapped(test) + formats.p_clause(test.p_value or 0)
    return f"{text}, assuming constant variance" if test.assumes_constant_variance else text


def _terms(result: ModelResult, sets: list[ConfidenceSet]) -> str:
    return joined(f"{each.equation}[{each.term}]" if result.description.is_system else each.term for each in sets)


def _size(result: ModelResult) -> str:
    return formats.percent(1 - result.description.level)
