"""A study file, checked against the schema and the data's headers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path

from simeq.data.source import ReadOptions
from simeq.errors import SimeqError, located
from simeq.pipeline import inputs
from simeq.pipeline.headers import with_headers
from simeq.study import document, models
from simeq.study.keys.dataset import DatasetKeys
from simeq.study.paper_tables import check_tables
from simeq.study.scanning import natural_order
from simeq.study.schema import StudyKeys, validate
from simeq.study.spec import FailedSpec, ModelSpec


@dataclass(frozen=True)
class Study:
    keys: StudyKeys
    files: dict[str, list[Path]]  # by dataset
    options: dict[str, ReadOptions]
    models: dict[str, list[ModelSpec | FailedSpec]]  # in the order of their names


def load_study(content: bytes, folder: Path, on_files: Callable[[list[Path]], object] = len) -> Study:
    """`on_files` is told the data files as soon as they are known."""
    keys = validate(StudyKeys, document.parse(content))
    files, given = {}, {}
    for name, dataset in keys.datasets.items():
        with located(f'dataset "{name}"'):
            files[name], given[name] = inputs.data_files(dataset.path, folder), _read_options(dataset)
    on_files([path for paths in files.values() for path in paths])
    resolved, options = with_headers(partial(_resolve, keys), {name: paths[0] for name, paths in files.items()}, given)
    check_tables(keys.tables, resolved)
    return Study(keys, files, options, resolved)


def _resolve(keys: StudyKeys, headers: Mapping[str, list[str]]) -> dict[str, list[ModelSpec | FailedSpec]]:
    datasets = {}
    for name, dataset in keys.datasets.items():
        with located(f'dataset "{name}"'):
            datasets[name] = models.Dataset(dataset, headers[name])
    resolved = {}
    seen: set[str] = set()
    for name in sorted(keys.models, key=natural_order):
        with located(f'model "{name}"'):
            if not name.strip() or not name.isprintable():
                raise SimeqError("a model's name must be one line of text.")
            resolved[name] = models.resolve(name, keys.models[name], datasets, keys.level, seed=keys.seed)
            for spec in resolved[name]:
                if spec.description.name in seen:
                    raise SimeqError(f'two models or specifications are called "{spec.description.name}". Rename one.')
                seen.add(spec.description.name)
    return resolved


def _read_options(dataset: DatasetKeys) -> ReadOptions:
    given = {field.name: getattr(dataset, field.name) for field in fields(ReadOptions)}
    return replace(ReadOptions(**given), na=tuple(sorted(dataset.na)), text=tuple(sorted(dataset.text)))
