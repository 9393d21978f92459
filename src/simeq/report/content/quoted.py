"""The one interval to quote for each endogenous regressor, and the reason for it."""

from typing import NamedTuple

from simeq.catalogue.questions import Question
from simeq.catalogue.sets import SETS
from simeq.errors import counted
from simeq.inference import sample_sizes
from simeq.report.content import formats, glossary, leading
from simeq.report.content.cautions import cluster_counts, few_units
from simeq.shared.results import ConfidenceSet, EquationSummary, ModelResult

_MOST_SHOWN = 3


class Choice(NamedTuple):
    found: ConfidenceSet | None  # none for the usual interval
    reason: str  # a clause


def choice(result: ModelResult, equation: EquationSummary, term: str) -> Choice:
    """With one instrument for each regressor the design decides alone; with more, their strength decides too."""
    safe, strength = leading.confidence_set(result, equation.name, term), _strength(result, equation)
    sample, is_exact = _small_sample(result, equation), len(equation.excluded) == len(equation.endogenous)
    if leading.is_autoregressive(result):
        return Choice(None, "it allows for the autoregressive errors, as no confidence set does")
    own = (each for each in result.findings.sets if (each.equation, each.term) == (equation.name, term))
    drawn = next((each for each in own if SETS[each.method].leads_if_strong), None)
    if drawn and not (safe and (strength or is_exact)):
        caveat = f"; but {strength}, and no set that allows for that exists" if strength else ""
        return Choice(drawn, f"{sample or 'the study asks for the bootstrap'}{caveat}")
    doubts = " and ".join(filter(None, [sample, strength]))
    if safe is None:
        return Choice(None, f"no confidence set exists, although {doubts}" if doubts else "no confidence set exists")
    if doubts:
        return Choice(safe, doubts)
    if "restrictions" in result.description.settings:
        return Choice(None, "the instruments are strong, and no confidence set imposes the model's restrictions")
    if is_exact and (drawn or not result.description.is_system):
        reason = "with no instrument to spare, it loses nothing under strong instruments, and holds under weak ones"
        return Choice(safe, reason + leading.proviso(result, [safe]))
    return Choice(None, "the instruments are strong, and the sample is large enough for it")


def sentences(result: ModelResult) -> list[str]:
    """One for each method and reason; nothing before the tests have run."""
    groups: dict[tuple[str, str], list[str]] = {}
    estimator, level = leading.estimator(result), formats.percent(result.description.level)
    usual = {(c.equation, c.term): c for c in leading.comparable_coefficients(result) if c.estimator == estimator}
    for equation in leading.instrumented(result) if result.findings.statistics else ():
        for term in equation.endogenous:
            found, reason = choice(result, equation, term)
            *_, low, high = usual[equation.name, term].inference if (equation.name, term) in usual else (None, None)
            if found:
                name, pieces = f"{level} {glossary.test_name(found.method)} set", found.intervals
                reason += ". It does not impose the model's restrictions" * (
                    "restrictions" in result.description.settings
                )
                reason += ". An empty set speaks against the instruments or the model" * (not pieces)
            elif low is not None and high is not None:
                name, pieces = f"usual {level} interval of {leading.estimator_name(result, estimator)}", ((low, high),)
            else:
                continue
            label = f"{equation.name}[{term}]" if result.description.is_system else term
            groups.setdefault((name, reason), []).append(f"{formats.interval_set(pieces)} for {label}")
    return [
        f"Quote the {name}, {formats.joined(parts, _MOST_SHOWN)}: {reason}." for (name, reason), parts in groups.items()
    ]


def _strength(result: ModelResult, equation: EquationSummary) -> str:
    test = leading.statistic(result, equation.name, Question.STRENGTH)
    if test is None or test.assumes_constant_variance:
        return "the instruments' strength is not known"
    if leading.is_weak(test):
        return "the instruments may be weak"
    return "the instruments are not strong enough for the usual one" * (test in leading.too_weak_for_intervals(result))


def _small_sample(result: ModelResult, equation: EquationSummary) -> str:
    if counts := cluster_counts(result):
        count = min(counts.values())
        if count < sample_sizes.FEW_CLUSTERS:
            return f"there are only {counted(count, 'cluster')}"
        if any(note.is_of_few_clusters and note.equation == equation.name for note in result.findings.notes):
            return "the clusters are uneven"
        if leading.has_many_instruments(equation, count):
            return "the instruments are many beside the clusters"
    elif units := few_units(result):
        return f"there are only {units}"
    return "the instruments are many beside the rows" * bool(leading.few_rows_for_instruments(result, equation))
