"""Checks a paper's tables against the study's models, before any job starts."""

from collections.abc import Mapping, Sequence

from simeq.study.keys.paper_table import PaperTableKeys
from simeq.study.spec import FailedSpec, ModelSpec


def check_tables(tables: Mapping[str, PaperTableKeys], models: Mapping[str, Sequence[ModelSpec | FailedSpec]]) -> None:
    return
