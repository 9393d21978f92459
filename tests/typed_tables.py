"""Tables in every typed format, and the values that trees take in them."""

import numpy as np
import pandas as pd
import pyreadstat
from read_back import open_shard

from simeq.data.frame import FrameSource
from simeq.data.scan import Cells, Scan
from simeq.data.source import Labels
from simeq.data.table import Table
from simeq.shared.tree import Node
from simeq.study.expressions import Scope
from simeq.study.spec import Calendar, SampleSpec

WRITERS = {
    "parquet": lambda frame, path: frame.to_parquet(path, index=False),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "sav": lambda frame, path: pyreadstat.write_sav(frame, path),
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, path),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "csv": lambda frame, path: frame.to_csv(path, index=False),
}
TYPED = ["frame", "parquet", "dta", "sav", "xpt", "xlsx"]


def table_of(folder, form, *shards, **options):
    frames = [pd.DataFrame(shard).reset_index(drop=True) for shard in shards]
    if form == "frame":
        return Table([FrameSource(frame, **options) for frame in frames])
    paths = [folder / f"{number}.{form}" for number in range(len(frames))]
    for frame, path in zip(frames, paths, strict=True):
        WRITERS[form](frame, path)
    return Table([open_shard(path, **options) for path in paths])


def like(fitted, new, **options):
    """The table of `new`, read as that of `fitted`."""
    source = FrameSource(pd.DataFrame(fitted), **options)
    return Table([FrameSource(pd.DataFrame(new), like=source, **options)], like=Table([source]))


def values(table, expression, use="values", frequency=None, **derive):
    """By row, with None for a missing value. The time is `t`."""
    scope = Scope(table.sources[0].columns, derive, has_time=True)
    tree = expression if isinstance(expression, Node) else scope.expression(expression)
    calendar = Calendar(Node("column", "t"), frequency=frequency)
    where, also = (tree, []) if use == "values" else (None, [tree])
    scan = Scan(table, SampleSpec((), where), also=also, calendar=calendar)
    found = []
    for piece in table.pieces((name for name, lag in table.interpret(tree, use).leaves if not lag), 3):
        column = Cells(scan, piece)(tree, use)
        if isinstance(column, Labels):
            found += [None if code < 0 else column.values[code] for code in column.codes]
        else:
            found += [None if np.isnan(value) else value for value in column.tolist()]
    return found
