"""Everything that is said of one model, in the order in which it is read."""

from dataclasses import dataclass

from simeq.catalogue import is_autoregressive
from simeq.errors import counted
from simeq.records import ModelResult
from simeq.report import inference_tables, system_tables
from simeq.report.estimate_tables import covariance_of, estimates_table
from simeq.report.layout import Table
from simeq.report.reading import Remark, remarks
from simeq.report.tables import note_rows


@dataclass(frozen=True)
class Section:
    name: str
    formulas: dict[str, str]  # by equation; one equation has no name
    facts: dict[str, str]
    remarks: list[Remark]
    notes: list[Remark]
    tables: dict[str, list[Table]]  # by topic


def model_section(result: ModelResult) -> Section:
    tables: dict[str, list[Table | None]] = {
        "estimates": [estimates_table(result) if result.estimates else None],
        "first_stages": [system_tables.first_stage_table(result)],
        "tests": [*inference_tables.tables_of_tests(result)],
        "sets": [inference_tables.set_table(result)],
        "power": [inference_tables.power_table(result)],
        "implied": [system_tables.root_table(result), system_tables.multiplier_table(result)],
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
    )


def formulas_of(result: ModelResult) -> dict[str, str]:
    description = result.description
    return {name if description.is_system else "": text for name, text in description.formulas.items()}


def facts_of(result: ModelResult) -> dict[str, str]:
    facts, sample = {"Dataset": result.description.dataset}, result.sample
    if sample:
        facts["Sample"] = f"{sample.n_obs:,} of {counted(sample.rows_read, 'row')}"
        facts["Sample"] += ", those complete on the dataset's pool" * sample.pooled
        sizes = (n for e in result.estimates if is_autoregressive(e.estimator) for _, key, n in e.fit if key == "n_obs")
        if (lagged := min(sizes, default=sample.n_obs)) != sample.n_obs:
            facts["Sample"] += f"; {lagged:,.0f} with autoregressive errors, which need the period before too"
        facts["Rows lost"] = "; ".join(f"{cause}: {count:,}" for cause, count in sample.lost.items() if count)
        facts["Absorbed"] = ", ".join(f"{name} ({counted(n, 'level')})" for name, n in sample.absorbed.items())
        facts["Singletons"] = f"{counted(sample.singletons, 'row')} alone in a level, kept" * bool(sample.singletons)
    facts["Covariance"] = covariance_of(result)
    for key, text in result.description.settings.items():
        if key != "absorb" or not facts.get("Absorbed"):
            facts.setdefault(key.replace("_", " ").capitalize(), text)
    return {key: text for key, text in facts.items() if text}


def notes_of(result: ModelResult) -> list[Remark]:
    notes = []
    for row in note_rows(result):
        if row["note"].startswith("region_"):
            continue  # it explains confidence_sets.csv; the table of sets has its own footnote
        place = inference_tables.place_of(result, row["equation"]) if row["equation"] else ""
        notes.append(Remark(f"In {place}: {row['note']}" if place else row["note"], row["warning"]))
    return sorted(dict.fromkeys(notes), key=lambda note: not note.is_warning)
