"""CSV and its kin. Only the first lines are read here, so that asking for the names imports no Arrow."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from simeq.data.readers.formats.dialect import sniff
from simeq.data.readers.header import Row, settled
from simeq.data.source import ReadOptions


def read_names(path: Path, options: ReadOptions) -> list[str]:
    return sniff(path, options).names


def top_rows(path: Path, options: ReadOptions) -> Sequence[Row]:
    return sniff(path, options).top


def ingest(path: Path, options: ReadOptions, target: Path) -> None:
    from simeq.data.readers.formats.text_rows import raw_table
    from simeq.data.readers.typed_parquet import store

    dialect = sniff(path, options)
    store(raw_table(path, dialect, options), settled(options, dialect.header), target)


def ingest_columns(path: Path, options: ReadOptions, outline: Path, targets: Mapping[str, Path]) -> None:
    from simeq.data.readers.by_column import store_by_column
    from simeq.data.readers.formats.text_rows import raw_table

    dialect = sniff(path, options)
    store_by_column(partial(raw_table, path, dialect, options), settled(options, dialect.header), outline, targets)
