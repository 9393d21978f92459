"""Opens a job's ingested shards as one table."""

from collections.abc import Sequence
from pathlib import Path

from simeq.data.column_files import ColumnFiles
from simeq.data.shard import Shard
from simeq.data.source import Source
from simeq.data.table import Table
from simeq.pipeline.jobs import IngestJob
from simeq.pipeline.worker import Context


def table_of(shards: Sequence[IngestJob], context: Context, only: int | None = None) -> Table:
    """With `only`, that shard's rows. The others then say no more than what their ingested copies describe."""
    originals = (context.watch(s) if only in (None, i) else Path(s.original.path) for i, s in enumerate(shards))
    table = Table([_source(shard, path, context) for shard, path in zip(shards, originals, strict=True)])
    return table if only is None else table.part(only)


def _source(shard: IngestJob, original: Path, context: Context) -> Source:
    if not shard.columns:
        return Shard(context.cached(shard.output), original)
    files = {name: context.cached(output) for name, output in shard.columns}
    return ColumnFiles(context.cached(shard.output), files, original)
