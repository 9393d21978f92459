"""One data file to typed Parquet."""

from simeq.data.readers import ingest
from simeq.pipeline.files import atomically
from simeq.pipeline.job import Context, run
from simeq.pipeline.jobs import IngestJob


def stage(job: IngestJob, context: Context) -> None:
    with atomically(context.output) as partial:
        ingest(context.watch(job), job.options, partial)
        context.require_unchanged_data()


if __name__ == "__main__":
    run(stage)
