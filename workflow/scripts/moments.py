"""Rows to a triangular factor: of one shard, of several shards' factors, or of a table that is one file."""

from simeq.moments.reduction import merge_shards, reduce_shard, reduce_table
from simeq.pipeline.jobs import MomentsJob
from simeq.pipeline.shard_tables import table_of
from simeq.pipeline.worker import Context, run


def stage(job: MomentsJob, context: Context) -> None:
    table = table_of(job.shards, context)
    if job.parts:
        context.save(merge_shards(table, job.sample, map(context.load, job.parts)))
    else:
        context.save((reduce_shard if job.is_part else reduce_table)(table, job.sample))


if __name__ == "__main__":
    run(stage)
