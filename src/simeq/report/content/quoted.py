"""The one interval to quote for each endogenous regressor, and the reason for it."""

from typing import NamedTuple

from simeq.catalogue.covariances import COVARIANCES
from simeq.catalogue.estimators import ESTIMATORS
from simeq.catalogue.questions import Question
from simeq.catalogue.sets import SETS
from simeq.errors import counted
from simeq.inference import sample_sizes
from simeq.report.content import formats, glossary, leading
from simeq.report.content.cautions import cluster_counts, few_units
from simeq.shared.results import ConfidenceSet, EquationSummary, ModelResult

OPENINGS = _SAFE, _UNSAFE = "Quote the", "No interval is safe to quote, not even the"
_UNKNOWN = "the instruments' strength is not known"
_MOST_SHOWN = 3


class Choice(NamedTuple):
    found: ConfidenceSet | None  # none for the usual interval
    reason: str  # a clause
    estimator: str = ""  # whose usual interval, if not the leading one's
    is_unsafe: bool = False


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
        return _without_a_set(result, equation, sample, strength)
    if doubts:
        return Choice(safe, doubts)
    if "restrictions" in result.description.settings:
        return Choice(None, "the instruments are strong, and no confidence set imposes the model's restrictions")
    if is_exact and (drawn or not result.description.is_system):
        reason = "with no instrument to spare, it loses nothing under strong instruments, and holds under weak ones"
        return Choice(safe, reason + leading.proviso(result, [safe]))
    return Choice(None, "the instruments are strong, and the sample is large enough for it")


def _without_a_set(result: ModelResult, equation: EquationSummary, sample: str, strength: str) -> Choice:
    doubts = " and ".join(filter(None, [sample, strength]))
    if not sample and strength in ("", _UNKNOWN):
        return Choice(None, f"no confidence set exists, although {doubts}" if doubts else "no confidence set exists")
    reason = f"no confidence set exists, and {doubts}"
    # Leaving out one row at a time removes the bias only if rows are independent.
    kind = COVARIANCES[result.description.covariance_kind]
    is_independent = not (cluster_counts(result) or kind.needs_time) and kind.unit[0] == "n_obs"
    test = leading.statistic(result, equation.name, Question.STRENGTH)
    is_identified = test and sample_sizes.suffice_together(test.statistic, len(equation.excluded))
    if is_identified and is_independent and not few_units(result):
        suited = [name for name, row in ESTIMATORS.items() if row.suits_many_instruments]
        for name in (name for name in leading.estimators(result) if name in suited):
            return Choice(None, f"it allows for many instruments. No confidence set exists, and {doubts}", name)
        reason += f". Add the estimator `{suited[0]}`, which allows for many instruments"
    return Choice(None, reason, is_unsafe=True)


def sentences(result: ModelResult) -> list[str]:
    """One for each method and reason; nothing before the tests have run."""
    groups: dict[tuple[str, str, bool], list[str]] = {}
    level = formats.percent(result.description.level)
    usual = {(c.estimator, c.equation, c.term): c.inference for c in leading.comparable_coefficients(result)}
    for equation in leading.instrumented(result) if result.findings.statistics else ():
        for term in equation.endogenous:
            found, reason, estimator, is_unsafe = choice(result, equation, term)
            estimator = estimator or leading.estimator(result)
            *_, low, high = usual.get((estimator, equation.name, term), (None, None))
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
            groups.setdefault((name, reason, is_unsafe), []).append(f"{formats.interval_set(pieces)} for {label}")
    return [
        f"{_UNSAFE if is_unsafe else _SAFE} {name}, {formats.joined(parts, _MOST_SHOWN)}: {reason}."
        for (name, reason, is_unsafe), parts in groups.items()
    ]


def _strength(result: ModelResult, equation: EquationSummary) -> str:
    test = leading.statistic(result, equation.name, Question.STRENGTH)
    if test is None:
        return _UNKNOWN
    if leading.is_weak(test):
        return "the instruments may be weak"
    if test in leading.too_weak_for_intervals(result):
        return "the instruments are not strong enough for the usual interval"
    return _UNKNOWN * test.assumes_constant_variance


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
    own = (each for each in result.estimates if each.estimator == leading.estimator(result))
    if any(note.is_of_many_moments for each in own for note in each.notes):
        return "the system's moments are many beside the sample"
    return "the instruments are many beside the rows" * bool(leading.few_rows_for_instruments(result, equation))
