"""Opens a job's ingested shards as one table."""

from collections.abc import Sequence
from pathlib import Path

from simeq.data.shard import Shard
from simeq.data.table import Table
from simeq.pipeline.jobs import IngestJob
from simeq.pipeline.worker import Context


def table_of(shards: Sequence[IngestJob], context: Context, only: int | None = None) -> Table:
    """With `only`, that shard's rows. The others then say no more than what their ingested copies describe."""
    originals = (context.watch(s) if only in (None, i) else Path(s.original.path) for i, s in enumerate(shards))
    table = Table([Shard(context.cached(shard.output), path) for shard, path in zip(shards, originals, strict=True)])
    return table if only is None else table.part(only)
