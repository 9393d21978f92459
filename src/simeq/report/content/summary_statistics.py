"""The means and spreads of a model's terms, over its own sample."""

import math
from collections.abc import Sequence

from simeq.errors import counted
from simeq.report.content import formats
from simeq.report.content.printed_table import Cell, Panel, Row, Table, numeral
from simeq.shared.results import ModelResult, TermSummary


def summary_table(results: Sequence[ModelResult]) -> Table | None:
    """Of one model, or of a grid's specifications if they share their sample."""
    samples = [result.sample for result in results if result.sample]
    by_term = {each.term: each for sample in samples for each in sample.terms}
    is_shared = len({sample.n_obs for sample in samples}) == 1 and all(
        math.isclose(each.mean, by_term[each.term].mean, abs_tol=1e-9 * each.deviation)
        for sample in samples
        for each in sample.terms
    )
    if not by_term or not is_shared:
        return None
    labels = {term: label for result in results for term, label in result.labels.items()}
    rows = [Row([Cell(term, label=labels.get(term, "")), *_figures(each)]) for term, each in by_term.items()]
    note = f"Over the {counted(samples[0].n_obs, 'observation')} of the model's sample"
    note += ", before any effect is absorbed" * any(sample.absorbed for sample in samples)
    weights = results[0].description.settings.get("weights")
    notes = [f"{note}.", *[f"Means and standard deviations are weighted by {weights}."] * bool(weights)]
    columns = ["", "Mean", "Std. dev.", "Minimum", "Maximum"]
    return Table("Summary statistics", columns, [Panel("", rows)], notes).without_empty_columns()


def _figures(term: TermSummary) -> list[Cell]:
    deviation = 0.0 if term.deviation < 1e-12 * abs(term.mean) else term.deviation  # a constant's is rounding
    decimals = formats.decimals_for(deviation or abs(term.mean))
    extremes = (term.least, term.greatest)
    is_whole = all(value is None or float(value).is_integer() for value in extremes)
    texts = [formats.number(value, decimals) for value in (term.mean, deviation)]
    return [*map(numeral, texts), *(numeral(formats.number(value, 0 if is_whole else decimals)) for value in extremes)]
