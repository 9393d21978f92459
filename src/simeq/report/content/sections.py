"""Everything that is said of one model, in the order in which it is read."""

import re
from dataclasses import dataclass, replace

from simeq.catalogue.estimators import is_autoregressive
from simeq.errors import counted
from simeq.report.content import forecast_tables, inference_tables, system_tables
from simeq.report.content.cautions import all_notes, cluster_counts
from simeq.report.content.combination_table import combination_table
from simeq.report.content.estimate_tables import covariance_of, estimates_table
from simeq.report.content.printed_table import Table
from simeq.report.content.quoted import OPENINGS
from simeq.report.content.sentences import Remark, remarks
from simeq.report.content.summary_statistics import summary_table
from simeq.shared.results import ModelResult, Note

_SAME_NAME = ("confidence_sets", "multipliers", "roots", "forecasts", "forecast_errors")
_ATTRIBUTES = {"coefficients": "params", **{name: name for name in _SAME_NAME}}
_ON_REGIONS = "The exact regions (c) and (d) hold"
_FILE = re.compile(rf"\b({'|'.join(_ATTRIBUTES)})\.csv\b")


@dataclass(frozen=True)
class Section:
    name: str
    formulas: dict[str, str]  # by equation; one equation has no name
    facts: dict[str, str]
    remarks: list[Remark]
    notes: list[Remark]
    tables: dict[str, list[Table]]  # by topic
    decisions: list[str]  # what was decided for the user, and which key settles it

    @property
    def leading_remarks(self) -> list[Remark]:
        return [*self.remarks, *(note for note in self.notes if note.is_warning)]

    @property
    def minor_notes(self) -> list[Remark]:
        return [note for note in self.notes if not note.is_warning]

    @property
    def headline(self) -> str:
        """The first remark, and the interval to quote without the reason for it."""
        texts = [remark.text for remark in self.remarks]
        quotes = [f"{text.partition(': ')[0]}." for text in texts[:2] if text.startswith(OPENINGS)]
        first = [text for text in texts[:1] if not text.startswith(OPENINGS)]
        return " ".join([*first, *quotes]) or "; ".join(self.formulas.values())

    @property
    def decision_notes(self) -> list[Remark]:
        return [Remark(text, is_warning=True) for text in self.decisions]

    @property
    def all_remarks(self) -> list[Remark]:
        """For a display with no head of its own, at which the decisions could stand."""
        return [*self.decision_notes, *self.leading_remarks, *self.minor_notes]


def python_section(result: ModelResult) -> Section:
    """For a `Result`, which has attributes where a report has files."""

    def reworded(table: Table) -> Table:
        return replace(table, notes=[_FILE.sub(lambda file: f"`.{_ATTRIBUTES[file[1]]}`", n) for n in table.notes])

    section = model_section(result, folds=False)
    topics = (topic for topic in section.tables if topic not in ("matrices", "summary"))
    return replace(section, tables={topic: list(map(reworded, section.tables[topic])) for topic in topics})


def model_section(result: ModelResult, folds: bool = True) -> Section:
    tables: dict[str, list[Table | None]] = {
        "estimates": [estimates_table(result) if result.estimates else None],
        "combinations": [combination_table(result)],
        "first_stages": [*system_tables.first_stage_tables(result)],
        "tests": [*inference_tables.tables_of_tests(result, folds)],
        "sets": [inference_tables.set_table(result)],
        "power": [inference_tables.power_table(result)],
        "implied": [system_tables.root_table(result), system_tables.multiplier_table(result)],
        "forecasts": [*forecast_tables.forecast_tables(result)],
        "forecast_errors": [forecast_tables.error_table(result)],
        "effects": [*forecast_tables.effect_tables(result)],
        "summary": [summary_table([result])],
        "withheld": [inference_tables.withheld_table(result)],
        "matrices": [*system_tables.matrix_tables(result)],
    }
    return Section(
        result.description.name,
        formulas_of(result),
        facts_of(result),
        [Remark(f"Not estimated: {result.failure}", is_warning=True)] if result.failure else remarks(result),
        notes_of(result),
        {topic: list(filter(None, found)) for topic, found in tables.items()},
        decisions_of(result),
    )


def formulas_of(result: ModelResult) -> dict[str, str]:
    description = result.description
    return {name if description.is_system else "": text for name, text in description.formulas.items()}


def facts_of(result: ModelResult) -> dict[str, str]:
    facts, sample = {"Dataset": result.description.dataset}, result.sample
    if sample:
        facts["Sample"] = f"{sample.n_rows or sample.n_obs:,} of {counted(sample.rows_read, 'row')}"
        facts["Sample"] += f", which count as {sample.n_obs:,}" * bool(sample.n_rows)
        facts["Sample"] += ", those complete on the dataset's pool" * sample.pooled
        sizes = (n for e in result.estimates if is_autoregressive(e.estimator) for _, key, n in e.fit if key == "n_obs")
        if (lagged := min(sizes, default=sample.n_obs)) != sample.n_obs:
            facts["Sample"] += f"; {lagged:,.0f} with autoregressive errors, which need the period before too"
        facts["Rows lost"] = "; ".join(f"{cause}: {count:,}" for cause, count in sample.lost.items() if count)
        facts["Absorbed"] = ", ".join(f"{name} ({counted(n, 'level')})" for name, n in sample.absorbed.items())
        facts["Singletons"] = f"{counted(sample.singletons, 'row')} alone in a level, kept" * bool(sample.singletons)
    facts["Covariance"] = covariance_of(result)
    facts["Clusters"] = ", ".join(f"{n:,}" + f" of {way}" * bool(way) for way, n in cluster_counts(result).items())
    for key, text in result.description.settings.items():
        if key != "absorb" or not facts.get("Absorbed"):
            facts.setdefault(key.replace("_", " ").capitalize(), text)
    return {key: text for key, text in facts.items() if text}


def notes_of(result: ModelResult) -> list[Remark]:
    """All but the decisions."""
    # The note on the regions explains confidence_sets.csv; the table of sets has its own footnote.
    notes = (note for note in all_notes(result) if not note.is_decision and not note.text.startswith(_ON_REGIONS))
    remarks = dict.fromkeys(Remark(_placed(result, note), note.warning) for note in notes)
    return sorted(remarks, key=lambda note: not note.is_warning)


def decisions_of(result: ModelResult) -> list[str]:
    return list(dict.fromkeys(_placed(result, note) for note in all_notes(result) if note.is_decision))


def _placed(result: ModelResult, note: Note) -> str:
    place = inference_tables.place_of(result, note.equation) if note.equation else ""
    return f"In {place}: {note.text}" if place else note.text
