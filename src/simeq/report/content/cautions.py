"""What a model's sample and covariance mean for its inference. These notes need the estimates alone, and no test."""

from collections.abc import Iterator

from simeq.catalogue.covariances import COVARIANCES
from simeq.catalogue.estimators import estimator_row
from simeq.errors import counted
from simeq.inference import sample_sizes
from simeq.report.content import formats, glossary, leading
from simeq.report.content.influence import influence_notes
from simeq.shared.results import ModelResult, Note

_FAR_FROM_ONE = 1.05  # of LIML's κ


def all_notes(result: ModelResult) -> list[Note]:
    # An estimate's notes may or may not be among the findings' already.
    found = [*result.findings.notes, *(note for each in result.estimates for note in each.notes)]
    return list(
        dict.fromkeys([*found, *_clusters(result), *_rows(result), *influence_notes(result), *_liml_scores(result)])
    )


def cluster_counts(result: ModelResult) -> dict[str, int]:
    """By column where there are several ways; one way has no name."""
    counts: dict[str, int] = {}
    for name, value in _measures(result):
        if name.startswith("n_clusters"):
            way = name.removeprefix("n_clusters")[1:-1]
            counts[way] = min(counts.get(way, int(value)), int(value))
    return {way: count for way, count in counts.items() if way} or counts


def _measures(result: ModelResult) -> Iterator[tuple[str, float]]:
    return ((name, value) for estimate in result.estimates for _, name, value in estimate.fit)


def _clusters(result: ModelResult) -> Iterator[Note]:
    if not (counts := cluster_counts(result)):
        return
    way = min(counts, key=counts.__getitem__)
    count, equations = counts[way], leading.instrumented(result)
    clusters = counted(count, "cluster") + f" of {way}" * bool(way)
    if count < sample_sizes.FEW_CLUSTERS:
        text = f"There are only {clusters}. With fewer than {sample_sizes.FEW_CLUSTERS}, the usual intervals "
        if COVARIANCES[result.description.covariance_kind].refits:
            text += "can be too narrow, although the jackknife's are much less so."
        else:
            text += "are too narrow, and their tests reject a true null too often."
        if equations:
            text += " A first-stage F can overstate the instruments' strength."
        text += _remedy(result, len(counts))
        yield Note(text, warning=True)
    for equation in equations:
        if leading.has_many_instruments(equation, count):
            text = (
                f"The {len(equation.excluded):,} excluded instruments are many beside the {clusters}. The usual "
                "intervals are then too narrow, and a first-stage F overstates their strength. The Anderson–Rubin test "
                "and Hansen's J lose their power, so a wide set or a large p-value says little. Use fewer instruments."
            )
            yield Note(text, equation.name, warning=True)


def _remedy(result: ModelResult, n_ways: int) -> str:
    if any(map(leading.is_bootstrapped, result.findings.statistics)):
        return " Prefer the wild bootstrap's p-values" + " and sets" * bool(leading.instrumented(result)) + "."
    labels = ((equation.name, term) for equation in result.equations for term in equation.endogenous)
    if names := [glossary.test_name(s.method) for label in labels if (s := leading.confidence_set(result, *label))]:
        return f" Prefer the {formats.joined(dict.fromkeys(names))} set."
    if n_ways > 1 or {"bootstrap", "hypotheses"} & result.description.settings.keys() or result.description.grid:
        return ""
    if leading.instrumented(result):
        return "" if result.findings.statistics else " Prefer the wild bootstrap, which comes with the tests."
    return " The wild bootstrap tests each coefficient that `hypotheses` names."


def few_units(result: ModelResult) -> str:
    """Such as "40 periods", if the covariance needs more."""
    kind = COVARIANCES[result.description.covariance_kind]
    name, noun = kind.unit
    count = min((value for measure, value in _measures(result) if measure == name), default=kind.few)
    return counted(int(count), noun) if count < kind.few else ""


def _rows(result: ModelResult) -> Iterator[Note]:
    if units := few_units(result):
        kind = COVARIANCES[result.description.covariance_kind]
        text = (
            f"There are only {units}. With fewer than {kind.few}, a "
            f"{kind.label} covariance tends to be too small: the usual intervals are too narrow, "
            "and their tests reject a true null too often."
        )
        if leading.instrumented(result):
            text += " So can the test of exogeneity. A set that allows weak instruments is safer"
            text += ", but it can miss the truth too often if the series are persistent." if kind.needs_time else "."
        yield Note(text, warning=True)


def _liml_scores(result: ModelResult) -> Iterator[Note]:
    for estimate in result.estimates if leading.is_robust(result) else ():
        for equation, name, value in estimate.fit:
            if (
                estimator_row(estimate.estimator).has_other_scores_in_stata
                and name == "kappa"
                and value > _FAR_FROM_ONE
            ):
                text = (
                    f"LIML's κ is {value:.2f}, far from 1. Stata's robust standard errors for LIML use other scores, "
                    "and then differ from these: in one such case they were 29% larger."
                )
                yield Note(text, equation)
