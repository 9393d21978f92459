"""Collects the stages' results for the report, and sums the run up in a few lines."""

import platform
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import Any

from simeq import __version__, analysis
from simeq.catalogue.estimators import is_estimator
from simeq.errors import SimeqError, counted, listed
from simeq.pipeline.code_versions import versions
from simeq.pipeline.jobs import Outcome, ReportJob
from simeq.pipeline.shard_tables import table_of
from simeq.pipeline.worker import Context
from simeq.report.content.leading import amounts_to
from simeq.report.content.sections import decisions_of, notes_of
from simeq.shared.results import DataFile, ModelResult, StudyResult
from simeq.study.spec import FailedSpec

_MOST_LINES = 12


def gather(job: ReportJob, context: Context) -> StudyResult:
    load = cache(context.load)

    def result(outcome: Outcome | FailedSpec) -> ModelResult:
        if isinstance(outcome, FailedSpec):
            return ModelResult(outcome.description, outcome.reason)
        reduced_forms, batch, tests, *forecasts = map(load, outcome.stages)
        reduced, estimated, findings = (items[outcome.position] for items in (reduced_forms, batch.items, tests))
        if isinstance(findings, str):
            return ModelResult(outcome.description, findings)
        more = (items[outcome.position] for items in forecasts)
        return analysis.conclude(outcome.description, outcome.estimators, reduced, estimated, findings, *more)

    models = tuple(map(result, job.outcomes))
    for name, members in _by_model(models):
        if all(member.failure for member in members):
            raise SimeqError(f'no specification of model "{name}" can be estimated. The first: {members[0].failure}')
    files = []
    for dataset, shards in groupby(job.files, lambda file: file[0]):
        _, paths, ingests = zip(*shards, strict=True)
        # As one table, since the whole dataset may overrule what a shard shows by itself.
        sources: Sequence[Any] = table_of(ingests, context).sources
        for shown, ingest, source in zip(paths, ingests, sources, strict=True):
            files.append(DataFile(dataset, shown, ingest.original.sha256, source.n_rows, source.detected))
    software = {"simeq": __version__, "python": platform.python_version(), **versions()}
    return StudyResult(job.name, job.title, job.seed, job.study, tuple(files), software, models, job.templates)


def summary_lines(study: StudyResult) -> list[str]:
    lines, decisions, warnings = [], [], []
    for name, members in _by_model(study.models):
        good = [member for member in members if member.sample]
        estimators = listed(dict.fromkeys(amounts_to(each, e.estimator) for each in good for e in each.estimates))
        sizes = {int(n) for member in good for e in member.estimates for _, key, n in e.fit if key == "n_obs"}
        rows = " to ".join(dict.fromkeys(f"{size:,}" for size in (min(sizes), max(sizes))))
        grid = f"{counted(len(members), 'specification')}; " if members[0].description.grid else ""
        lines.append(f"{name}: {grid}{estimators} on {rows} rows")
        if len(good) < len(members):
            warnings.append(f"{name}: {counted(len(members) - len(good), 'specification')} could not be estimated")
        for member in good:
            withheld = [item for item in member.findings.withheld if is_estimator(item.name)]
            warnings += [f"{name}: {item.name} gives no estimate: {item.reason}" for item in withheld]
            decisions += [f"warning: {name}: {text}" for text in decisions_of(member)]
            warnings += [f"{name}: {note.text}" for note in notes_of(member) if note.is_warning]
    # No decision is cut, however many there are.
    return [*_shortened(lines, ""), *dict.fromkeys(decisions), *_shortened(list(dict.fromkeys(warnings)), "warning: ")]


def _by_model(models: tuple[ModelResult, ...]) -> list[tuple[str, list[ModelResult]]]:
    return [(name, list(group)) for name, group in groupby(models, lambda m: m.description.grid or m.description.name)]


def _shortened(lines: list[str], prefix: str) -> list[str]:
    rest = [f"and {len(lines) - _MOST_LINES} more, in the report"] if len(lines) > _MOST_LINES else []
    return [prefix + line for line in lines[:_MOST_LINES] + rest]
