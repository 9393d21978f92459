"""Reading a whole source into lists, for the readers' tests."""

import math

from simeq.data.readers import ingest, read_header
from simeq.data.shard import Shard
from simeq.data.source import Labels, ReadOptions


def open_shard(path, **options):
    target = path.with_name(path.name + ".ingested")
    ingest(path, ReadOptions(**options), target)
    shard = Shard(target, path)
    assert read_header(path, ReadOptions(**options)) == list(shard.columns)
    return shard


def contents(source, names=None, rows=1000):
    """Each column as a list, with None for a missing value."""
    table = {name: [] for name in names or source.columns}
    for length, load in source.batches(list(table), rows):
        assert 0 < length <= rows
        for name, column in load().items():
            if isinstance(column, Labels):
                values = column.values.tolist()
                assert len(set(values)) == len(values)
                table[name] += [None if code < 0 else values[code] for code in column.codes]
            else:
                table[name] += [None if math.isnan(value) else value for value in column.tolist()]
    assert all(len(column) == source.n_rows for column in table.values())
    return table


def read(path, **options):
    return contents(open_shard(path, **options))
