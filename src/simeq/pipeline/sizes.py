"""How large a data file's table is, and what a step needs for it. A file's bytes say little: it may be compressed."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import comb
from pathlib import Path
from typing import Any

from simeq.catalogue.estimators import estimator_row
from simeq.data.readers.packing import DAMAGE, inner_name, open_bytes, packing
from simeq.shared.settings import Settings
from simeq.study.spec import Dependence, ModelSpec, SampleSpec

_SAMPLE = 1 << 21  # bytes of text whose lines are counted
_UNPACKERS: dict[str, Callable[[Any], Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

# Bytes. docs/pipeline.md says what is held.
_ROW_INDEX, _LAGGED_VALUE, _LEVEL_INDEX, _SHEET_CELL, _HELD_VALUE = 80, 8, 24, 100, 100
_DRAWN_TERM = 80


@dataclass(frozen=True)
class Shape:
    rows: int
    columns: int
    held: int = 0  # bytes of memory while it is ingested


def shape_of(path: Path, size: int, count_columns: Callable[[], int]) -> Shape:
    """Exact for Parquet, and else an estimate. A damaged file is left for its reader to describe."""
    is_sheet = path.suffix.lower() in _WORKBOOKS
    try:
        with path.open("rb", buffering=0) as file:
            start = file.read(8)
            file.seek(0)
            if start.startswith(b"PAR1"):
                import pyarrow.parquet as pq

                footer = pq.read_metadata(file)
                return Shape(footer.num_rows, footer.num_columns)
            columns = max(count_columns(), 1)
            kind = packing(path)
            if Path(inner_name(path) if kind and not is_sheet else path.name).suffix.lower() in _TEXT:
                if kind == "zip":
                    with zipfile.ZipFile(file) as archive, open_bytes(path) as member:
                        text = member.read(_SAMPLE)
                        share = len(text) / max(1, *(item.file_size for item in archive.infolist()))
                else:
                    text = (_UNPACKERS[kind](file) if kind else file).read(_SAMPLE)
                    share = file.tell() / max(size, 1)
                return Shape(int(max(text.count(b"\n"), text.count(b"\r")) / (share or 1)), columns)
    except (OSError, ValueError, *DAMAGE):
        return Shape(size, 1)
    cells = size // 2  # few formats take less for a value
    return Shape(cells // columns, columns, cells * _SHEET_CELL if is_sheet else 0)


def columns_read(sample: SampleSpec) -> int:
    return max(len(sample.factors), 1)


def held_for(rows: int, sample: SampleSpec, dependence: Dependence | None = None) -> int:
    """Bytes of memory that grow with the rows, in a pass over them."""
    lagged = {name for factor in sample.factors.values() for name, lag in factor.tree.leaves if lag}
    effects, ways = len(sample.absorb) + len(sample.slopes), len(dependence.clusters) if dependence else 0
    has_clock = bool(sample.lags or (dependence and dependence.calendar))
    # Each pair of effects or of clusters may have a cell for each row, as a panel's units and periods do.
    row_indexes = max(has_clock, ways > 1, comb(effects, 2))
    return rows * (_ROW_INDEX * row_indexes + _LAGGED_VALUE * len(lagged) + _LEVEL_INDEX * (effects + ways))


def held_for_draws(specs: Iterable[ModelSpec]) -> int:
    """Bytes of memory for the largest forecast's draws."""
    return max(
        _DRAWN_TERM * scenario.draws * (len(spec.roles.terms) + sum(len(e.regressors) for e in spec.roles.equations))
        for spec in specs
        if spec.forecasting
        for scenario in spec.forecasting.scenarios
    )


def held_to_leave_out(cells: int, settings: Iterable[Settings]) -> int:
    """Bytes of memory for the methods that keep the rows."""
    holds = any(s.covariance.row.refits or any(estimator_row(e).holds_rows for e in s.estimators) for s in settings)
    return holds * cells * _HELD_VALUE
