"""Moments to roles, ranks and the unrestricted reduced form."""

from simeq.pipeline import batches
from simeq.pipeline.jobs import ReducedFormJob
from simeq.pipeline.worker import Context, run


def stage(job: ReducedFormJob, context: Context) -> None:
    context.save(batches.reduced_forms(job, context.load(job.moments)))


if __name__ == "__main__":
    run(stage)
