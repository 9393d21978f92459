"""Turns a study into jobs.

Each output's name is a hash of the job's own settings, its code and its parents' names. So an edit renames exactly
the files that it affects, and a file that exists is never stale.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from simeq.catalogue.estimators import estimator_row
from simeq.data.locations import lasting_name
from simeq.data.readers import can_ingest_columns, read_header
from simeq.errors import listed
from simeq.pipeline import inputs, jobs, sizes
from simeq.pipeline.code_versions import code_of
from simeq.pipeline.fingerprints import Fingerprint, digest
from simeq.pipeline.loaded_study import Study
from simeq.pipeline.report_owner import owner_path
from simeq.pipeline.rules import RULES
from simeq.pipeline.steps import Step, grouped
from simeq.study.paper_tables import needing_first_stages
from simeq.study.spec import Dependence, FailedSpec, ModelSpec, SampleSpec

# Specifications in a job. Where rows are read, larger batches share the pass, which itself runs on all cores.
_BATCH, _BATCH_THAT_READS_ROWS = 512, 2048
_MOST_CELLS_INGESTED_WHOLE = 1 << 22


class Planner:
    def __init__(self, study: Study, source: Path, prints: Mapping[str, Fingerprint]) -> None:
        self._code = {rule: code_of(rule).digest for rule in RULES}
        self._ingests: dict[str, tuple[jobs.IngestJob, ...]] = {}
        self._widths: dict[str, int] = {}
        self._shapes: dict[str, sizes.Shape] = {}  # by ingested file
        self._study, self._source, self._prints = study, source, prints
        self._first_stages = needing_first_stages(study.keys.tables, study.models)
        self._jobs: dict[str, Any] = {}
        self._users: dict[str, dict[str, None]] = defaultdict(dict)
        self.steps: dict[str, Step] = {}

    def plan(self, name: str, templates: dict[str, str], out: Path) -> None:
        outcomes = tuple(
            outcome for model, specs in self._study.models.items() for outcome in self._model(model, specs)
        )
        files = tuple(
            (dataset, inputs.shown(Path(shard.original.path), self._source.parent), shard)
            for dataset in sorted({outcome.description.dataset for outcome in outcomes})
            for shard in self._shards(dataset)
        )
        keys = self._study.keys
        resolved = _sorted_keys(keys.model_dump(exclude_none=True, by_alias=True) | {"name": name})
        owner = owner_path(self._source, out)
        job = jobs.ReportJob(name, keys.title or name, keys.seed, resolved, files, templates, outcomes, owner)
        identity = (resolved, [(*where, shard.output) for *where, shard in files], templates, outcomes)
        self._add("report", identity, job, list(self.steps), "the report")

    def orders(self) -> dict[str, jobs.Orders]:
        """By their group's key. Moments may serve several models, and a fault in them names those."""

        def order(step: Step) -> jobs.Order:
            place = f"{self._source.name}, {listed(self._users[step.key], 5)}"
            return jobs.Order(step.output, place, self._jobs[step.key])

        return {
            key: jobs.Orders(group.rule, self._code[group.rule], tuple(map(order, group.steps)))
            for key, group in grouped(self.steps.values()).items()
        }

    def _add(self, rule: str, identity: Any, job: Any, parents: Sequence[str], user: str, **size: Any) -> str:
        """The output's path. `identity` is all that the job's result depends on, and no absolute path."""
        key = digest(rule, self._code[rule], identity)
        step = Step(rule, key, user, tuple(dict.fromkeys(parents)), **size)
        self.steps.setdefault(step.output, step)
        self._jobs.setdefault(key, job)
        self._users[key][user] = None
        return step.output

    def _shards(self, dataset: str) -> tuple[jobs.IngestJob, ...]:
        if dataset not in self._ingests:
            self._ingests[dataset] = tuple(self._ingest(dataset, path) for path in self._study.files[dataset])
        return self._ingests[dataset]

    def _ingest(self, dataset: str, path: Path) -> jobs.IngestJob:
        original, options = self._prints[str(path)], self._study.options[dataset]
        shape = sizes.shape_of(path, original.size, lambda: self._width(dataset))
        cells, user = shape.rows * shape.columns, f'dataset "{dataset}"'
        # Shards settle each other's decimal mark from all their columns, so they are ingested whole.
        is_apart = cells > _MOST_CELLS_INGESTED_WHOLE and not self._is_sharded(dataset) and can_ingest_columns(path)
        names = self._columns_used(dataset) if is_apart else []
        # Later steps are named after `output`, which must therefore not depend on the choice of columns.
        identity = (original.sha256, lasting_name(path), options, bool(names))
        output, *files = (
            Step("ingest", digest("ingest", self._code["ingest"], each)).output
            for each in (identity, *((identity, name) for name in names))
        )
        job = jobs.IngestJob(output, original, options, tuple(zip(names, files, strict=True)))
        self._shapes[output] = shape
        self._add("ingest", identity, job, (), user, cells=cells, held=shape.held, original=str(path))
        for name in names:
            self._add("ingest", (identity, name), job, (), user, made_with=output)
        return job

    def _is_sharded(self, dataset: str) -> bool:
        patterns = self._study.keys.datasets[dataset].path
        return len(self._study.files[dataset]) > 1 or any("*" in pattern for pattern in patterns)

    def _columns_used(self, dataset: str) -> list[str]:
        specs = (spec for specs in self._study.models.values() for spec in specs if isinstance(spec, ModelSpec))
        return sorted({name for spec in specs if spec.description.dataset == dataset for name in spec.columns})

    def _width(self, dataset: str) -> int:
        if dataset not in self._widths:
            self._widths[dataset] = len(read_header(self._study.files[dataset][0], self._study.options[dataset]))
        return self._widths[dataset]

    def _pass(
        self, shards: Sequence[jobs.IngestJob], sample: SampleSpec, dependence: Dependence | None = None
    ) -> dict[str, int]:
        """The size of a step that reads these shards' rows."""
        rows = sum(self._shapes[shard.output].rows for shard in shards)
        return {"cells": rows * sizes.columns_read(sample), "held": sizes.held_for(rows, sample, dependence)}

    def _moments(self, dataset: str, sample: SampleSpec, user: str) -> str:
        shards = self._shards(dataset)
        ingested, parts = [shard.output for shard in shards], []
        if self._is_sharded(dataset):
            for shard in shards:
                job, size = jobs.MomentsJob((shard,), sample, is_part=True), self._pass([shard], sample)
                parts.append(self._add("shard_moments", (shard.output, sample), job, [shard.output], user, **size))
        job = jobs.MomentsJob(shards, sample, tuple(parts))
        size = {} if parts and not (sample.lags or sample.absorb) else self._pass(shards, sample)
        return self._add("moments", (ingested, parts, sample), job, ingested + parts, user, **size)

    def _model(self, name: str, specs: Sequence[ModelSpec | FailedSpec]) -> list[jobs.Outcome | FailedSpec]:
        groups: dict[tuple[str, int], list[ModelSpec]] = defaultdict(list)
        for spec in specs:
            if isinstance(spec, ModelSpec):
                groups[spec.description.dataset, id(spec.sample)].append(spec)
        outcomes = {}
        for members in groups.values():
            count = -(-len(members) // (_BATCH_THAT_READS_ROWS if _reads_rows(members) else _BATCH))
            for start in range(count):  # dealt out in turn, so that the batches cost about the same
                batch = members[start::count]
                stages = self._batch(f'model "{name}"', batch)
                for position, spec in enumerate(batch):
                    outcomes[spec.description.name] = jobs.Outcome(
                        spec.description, spec.settings.estimators, stages, position
                    )
        return [spec if isinstance(spec, FailedSpec) else outcomes[spec.description.name] for spec in specs]

    def _batch(self, user: str, batch: Sequence[ModelSpec]) -> tuple[str, ...]:
        first = batch[0]
        dataset, is_grid = first.description.dataset, bool(first.description.grid)
        moments = self._moments(dataset, first.sample, user)
        reduce = jobs.ReducedFormJob(moments, tuple(spec.roles for spec in batch), first.pooled, is_grid)
        reduced = self._add("reduced_form", (user, reduce), reduce, [moments], user, specifications=len(batch))

        shards = self._shards(dataset)
        lagged_sample = next((spec.lagged_sample for spec in batch if spec.lagged_sample), None)
        lagged = self._moments(dataset, lagged_sample, user) if lagged_sample else None
        dependence = Dependence(
            {name: tree for spec in batch for name, tree in spec.dependence.clusters.items()},
            next((spec.dependence.calendar for spec in batch if spec.dependence.calendar), None),
        )
        source = jobs.RowSource(shards, dependence, moments, lagged)
        parents = [reduced, moments, *filter(None, [lagged]), *(shard.output for shard in shards)]
        settings = tuple(spec.settings for spec in batch)
        size = self._pass(shards, lagged_sample or first.sample, dependence) if _reads_rows(batch) else {}
        size["specifications"] = len(batch)
        lagged_roles = tuple(spec.roles if spec.lagged_sample else None for spec in batch)
        shown = tuple(not is_grid or spec.description.name in self._first_stages for spec in batch)
        estimate = jobs.EstimatesJob(reduced, source, settings, lagged_roles, is_grid, shown)
        identity: tuple[Any, ...] = (parents, dependence, settings, shown)
        n_passes = max(estimator_row(name).passes for each in settings for name in each.estimators)
        rules = ("shard_weights", "shard_estimates")[-n_passes:]
        held = size.get("held", 0) + sizes.held_to_leave_out(size.get("cells", 0), settings)
        estimates = self._with_passes(
            "estimates", rules, identity, estimate, parents, user, batch, size | {"held": held}
        )

        test = jobs.TestsJob(reduced, estimates, source, tuple(spec.questions for spec in batch), is_grid)
        identity, parents = (estimates, test.questions), [estimates, *parents]
        tests = self._with_passes("tests", ("shard_tests",), identity, test, parents, user, batch, size)
        if not any(asked := tuple(spec.forecasting for spec in batch)):
            return reduced, estimates, tests
        forecast = jobs.ForecastsJob(reduced, estimates, source, reduce.roles, asked, is_grid)
        size = self._pass(shards, first.sample, Dependence(calendar=next(filter(None, asked)).calendar))
        size["held"] += sizes.held_for_draws(batch)
        forecasts = self._add(
            "forecasts", (estimates, asked), forecast, parents, user, specifications=len(batch), **size
        )
        return reduced, estimates, tests, forecasts

    def _with_passes(
        self,
        rule: str,
        shard_rules: Sequence[str],
        identity: Any,
        job: jobs.EstimatesJob | jobs.TestsJob,
        parents: list[str],
        user: str,
        batch: Sequence[ModelSpec],
        size: dict[str, int],
    ) -> str:
        """The step, after one for each shard in each of its passes over the rows, where those can be split."""
        shards, sample, passes = job.source.shards, batch[0].sample, list[tuple[str, ...]]()
        splits = len(shards) > 1 and not sample.lags and any(s.settings.covariance.splits_by_shard for s in batch)
        for shard_rule in shard_rules if splits else ():
            parts, earlier = [], [part for each in passes for part in each]
            for at, shard in enumerate(shards):
                own = replace(job, source=replace(job.source, passes=tuple(passes), shard=at))
                own_size = self._pass([shard], sample, job.source.dependence) | {"specifications": len(batch)}
                parts.append(self._add(shard_rule, (identity, at), own, parents + earlier, user, **own_size))
            passes.append(tuple(parts))
        job = replace(job, source=replace(job.source, passes=tuple(passes)))
        return self._add(rule, identity, job, parents + [part for each in passes for part in each], user, **size)


def _reads_rows(specs: Sequence[ModelSpec]) -> bool:
    return any(
        not spec.settings.covariance.assumes_constant_variance
        or any(estimator_row(name).reads_rows for name in spec.settings.estimators)
        for spec in specs
    )


def _sorted_keys(value: Any, keep_order: bool = False) -> Any:
    """The order of keys matters in a grid, where it names the specifications, and within a table, for its rows."""
    if isinstance(value, dict):
        keys = value if keep_order else sorted(value)
        return {key: _in_order(key, value[key]) for key in keys}
    return [_sorted_keys(item) for item in value] if isinstance(value, list) else value


def _in_order(key: str, value: Any) -> Any:
    if key != "tables" or not isinstance(value, dict) or not all(isinstance(table, dict) for table in value.values()):
        return _sorted_keys(value, key == "grid")
    return {name: dict(sorted(value[name].items())) for name in sorted(value)}
