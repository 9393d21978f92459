"""One data file to typed Parquet."""

from simeq.data.readers import ingest
from simeq.pipeline.atomic_files import atomically
from simeq.pipeline.jobs import IngestJob
from simeq.pipeline.worker import Context, run


def stage(job: IngestJob, context: Context) -> None:
    with atomically(context.output) as partial:
        ingest(context.watch(job), job.options, partial)
        context.require_as_planned()


if __name__ == "__main__":
    run(stage)
