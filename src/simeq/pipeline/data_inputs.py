"""A study's own files as Snakemake inputs, so that the rules which make them run first."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from simeq.errors import SimeqError
from simeq.pipeline import inputs
from simeq.pipeline.plan import read_study
from simeq.study import document


def made_by_rules(source: Path, rules: Sequence[Any]) -> list[str]:
    """Those of the study's files that one of Snakemake's `rules` makes, spelt as that rule spells them."""
    folder_rules = [rule for rule in rules if any(output.is_directory for output in rule.output)]
    found = []
    for path in _named_by(source):
        candidates = [(spelling, rules) for spelling in _spellings(path)]
        candidates += [
            (spelling, folder_rules) for home in path.parents if folder_rules for spelling in _spellings(home)
        ]
        made = (name for name, makers in candidates if any(rule.is_producer(name) for rule in makers))
        found.append(next(filter(can_be_input, made), None))
    return list(dict.fromkeys(filter(None, found)))


def can_be_input(name: str) -> bool:
    return "{" not in name and "}" not in name  # Snakemake would see a wildcard


def _spellings(path: Path) -> list[str]:
    if any(mark in str(path) for mark in "*?[") and not os.path.lexists(path):
        return []
    real = os.path.realpath(path)
    return list(dict.fromkeys([os.path.relpath(path), str(path), os.path.abspath(path), os.path.relpath(real), real]))  # noqa: PTH100


def _named_by(source: Path) -> Iterator[Path]:
    """The study is not validated yet: planning tells what is wrong with it."""
    yield source
    study = document.parse(read_study(source))
    datasets = study.get("datasets")
    patterns = [f"{study['templates']}/*.j2"] if isinstance(study.get("templates"), str) else []
    for dataset in datasets.values() if isinstance(datasets, dict) else ():
        written = dataset.get("path") if isinstance(dataset, dict) else None
        patterns += [each for each in (written if isinstance(written, list) else [written]) if isinstance(each, str)]
    for pattern in patterns:
        with suppress(SimeqError):
            yield source.parent / inputs.as_path(pattern)
            yield from inputs.data_files([pattern], source.parent)
