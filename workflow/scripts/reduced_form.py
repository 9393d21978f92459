"""Moments to roles, ranks and the unrestricted reduced form."""

from simeq.pipeline import batches
from simeq.pipeline.job import Context, run
from simeq.pipeline.jobs import ReducedFormJob


def stage(job: ReducedFormJob, context: Context) -> None:
    context.save(batches.reduced_forms(job, context.load(job.moments)))


if __name__ == "__main__":
    run(stage)
