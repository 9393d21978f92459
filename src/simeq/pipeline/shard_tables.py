"""Opens a job's ingested shards as one table."""

from collections.abc import Sequence

from simeq.data.shard import Shard
from simeq.data.table import Table
from simeq.pipeline.jobs import IngestJob
from simeq.pipeline.worker import Context


def table_of(shards: Sequence[IngestJob], context: Context) -> Table:
    return Table([Shard(context.cached(shard.output), context.watch(shard)) for shard in shards])
