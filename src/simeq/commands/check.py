"""`simeq check`: each equation's roles, and the order and rank conditions. It estimates nothing."""

import sys
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from simeq.catalogue.estimators import needs_identification
from simeq.data.categories.contrasts import Level
from simeq.data.readers import ingest
from simeq.data.scan import Scan
from simeq.data.shard import Shard
from simeq.data.table import Table
from simeq.errors import SimeqError, counted, listed, located
from simeq.forecasts.variables import Variables
from simeq.model.binding import code
from simeq.model.equations import Structure
from simeq.pipeline import inputs
from simeq.pipeline.loaded_study import load_study
from simeq.pipeline.plan import in_study, read_study, study_name
from simeq.study.spec import FailedSpec, ModelSpec, SampleSpec

_MOST_BYTES = 200_000_000  # of a dataset that is read to count its categories' levels


def check(source: Path) -> None:
    content = read_study(source)
    study_name(source, content)
    with in_study(source), tempfile.TemporaryDirectory() as scratch:
        study = load_study(content, source.parent)
        inputs.templates(study.keys.templates, source.parent)

        @cache
        def table(dataset: str) -> Table | None:
            files = study.files[dataset]
            if sum(path.stat().st_size for path in files) > _MOST_BYTES:
                print(f'Dataset "{dataset}" is large, so only its header is read: each category counts as one column.')
                return None
            targets = [Path(tempfile.mkdtemp(dir=scratch), "shard.parquet") for _ in files]
            for path, target in zip(files, targets, strict=True):
                ingest(path, study.options[dataset], target)
            return Table([Shard(target, path) for path, target in zip(files, targets, strict=True)])

        @cache
        def levels(dataset: str, sample: SampleSpec) -> Mapping[str, Sequence[Level]] | None:
            rows = table(dataset)
            if rows is None or not rows.n_rows:
                return None
            return {key: values.tolist() for key, values in Scan(rows, sample).survey(())[0].levels.items()}

        failures = []
        for name, specs in study.models.items():
            with located(f'model "{name}"'):
                verdicts = [
                    ([], [spec.reason])
                    if isinstance(spec, FailedSpec)
                    else _examine(spec, levels(spec.description.dataset, spec.sample), study.keys.seed)
                    for spec in specs
                ]
            print(f'model "{name}"', *_shown(specs, verdicts), sep="\n  ", end="\n\n")
            notes = (
                note.text for spec in specs if isinstance(spec, ModelSpec) for note in spec.roles.notes if note.warning
            )
            for text in dict.fromkeys(notes):
                print(f"warning: {name}: {text}", file=sys.stderr)
            if all(faults for _, faults in verdicts):
                failures += [f'model "{name}": {fault}' for fault in verdicts[0][1]]
        if failures:
            raise SimeqError("\n".join(failures))
    print(f"{source.name} is valid.")


def _shown(specs: Sequence[ModelSpec | FailedSpec], verdicts: Sequence[tuple[list[str], list[str]]]) -> list[str]:
    if not specs[0].description.grid:
        return verdicts[0][0]
    failed = [
        f"{spec.description.name}: {faults[0]}" for spec, (_, faults) in zip(specs, verdicts, strict=True) if faults
    ]
    head = f"a grid of {counted(len(specs), 'specification')}, of which {len(failed):,} cannot be estimated"
    return [head, *failed[:10], f"the first, {specs[0].description.name}:", *verdicts[0][0]]


def _examine(spec: ModelSpec, levels: Mapping[str, Sequence[Level]] | None, seed: int) -> tuple[list[str], list[str]]:
    """The lines to show, and the faults."""
    structure = code(spec.roles, levels or {}, absorbs=bool(spec.sample.absorb)).structure
    uncounted = levels is None and any(factor.categorical for factor in spec.sample.factors.values())
    is_complete = len(structure.endogenous) == len(structure.equations) + len(structure.identities)
    lines, faults = [], []
    for name, (dependent, *regressors) in structure.equations.items():
        own = structure.alone(name)
        endogenous = [term for term in regressors if term in own.endogenous]
        excluded = [term for term in own.predetermined if term not in regressors]
        surplus = len(excluded) - len(endogenous)
        order = f"overidentified by {surplus}" if surplus > 0 else "exactly identified" if surplus == 0 else "fails"
        lines += [
            f'equation "{name}"',
            f"  left-hand side:        {dependent}",
            f"  endogenous regressors: {listed(endogenous, 30) or 'none'}",
            f"  predetermined terms:   {listed((term for term in regressors if term not in endogenous), 30) or 'none'}",
            f"  excluded instruments:  {listed(excluded, 30) or 'none'}",
            f"  order condition:       {order}",
        ]
        fault = ""
        if surplus < 0:
            fault = (
                f"It has {counted(len(endogenous), 'endogenous regressor')} ({listed(endogenous)}) and "
                f"{counted(len(excluded), 'excluded instrument')}. "
                "Add an instrument, or make a regressor predetermined."
            )
        if is_complete and structure.is_system and not structure.own_instruments:
            rank, needed = _rank_condition(structure, name, seed), len(structure.endogenous) - 1
            lines.append(f"  rank condition:        {'holds' if rank == needed else 'fails'} (rank {rank} of {needed})")
            if rank < needed and not fault and endogenous:
                fault = "It fails the rank condition. Add to another equation a term that this one leaves out."
        if fault and (spec.settings.restrictions or uncounted):
            lines.append("  restrictions or categories may still identify it; a run will tell")
        elif fault and needs_identification(spec.settings.estimators):
            faults.append(f'equation "{name}" is not identified. {fault}')
    if structure.is_system:
        counts = f"{counted(len(structure.endogenous), 'endogenous term')}, {len(structure.equations)} stochastic"
        state = "complete" if is_complete else "incomplete in its terms, so the rank condition rests on the data"
        lines.append(f"the system is {state} ({counts} and {len(structure.identities)} exact equations)")
    for scenario in spec.forecasting.scenarios if spec.forecasting else ():
        assert spec.forecasting is not None
        with located(f'forecast "{scenario.name}"'):
            variables = Variables(spec.forecasting, spec.roles, scenario)
        lines.append(f'forecast "{scenario.name}" solves for {listed(variables.endogenous, 30)}')
    return lines, faults


def _rank_condition(structure: Structure, name: str, seed: int) -> int:
    """The rank of the other equations' coefficients on the terms that this one leaves out, at a random point."""
    random = np.random.default_rng(seed)
    others = [{t: random.uniform(1, 2) for t in terms} for other, terms in structure.equations.items() if other != name]
    others += [identity.weights for identity in structure.identities]
    left_out = [
        term for term in structure.endogenous + structure.predetermined if term not in structure.equations[name]
    ]
    matrix = np.array([[weights.get(term, 0.0) for term in left_out] for weights in others])
    return int(np.linalg.matrix_rank(matrix)) if matrix.size else 0
