"""One data file to typed Parquet: all of it, or those of the columns in use that are not yet cached."""

from contextlib import ExitStack

from simeq.data.readers import ingest, ingest_columns
from simeq.pipeline.atomic_files import atomically
from simeq.pipeline.jobs import IngestJob
from simeq.pipeline.worker import Context, run

# A file's columns are made together, so a fault is not sought again for each.
_faults: dict[tuple[str, object], Exception] = {}


def stage(job: IngestJob, context: Context) -> None:
    if fault := _faults.get((job.output, job.columns)):
        raise fault
    try:
        _ingest(job, context)
    except Exception as error:
        _faults[job.output, job.columns] = error
        raise


def _ingest(job: IngestJob, context: Context) -> None:
    with ExitStack() as stack:
        partial = stack.enter_context(atomically(context.results / job.output))
        if job.columns:
            files = {name: context.results / output for name, output in job.columns}
            missing = {name: stack.enter_context(atomically(file)) for name, file in files.items() if not file.exists()}
            ingest_columns(context.watch(job), job.options, partial, missing)
        else:
            ingest(context.watch(job), job.options, partial)
        context.require_as_planned()


if __name__ == "__main__":
    run(stage)
