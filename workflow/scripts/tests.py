"""Tests, confidence sets, power, and what a system implies."""

from simeq.pipeline import batches
from simeq.pipeline.jobs import TestsJob
from simeq.pipeline.worker import Context, run


def stage(job: TestsJob, context: Context) -> None:
    context.save(batches.tests(job, context.load(job.reduced_form), context.load(job.estimates), context))


if __name__ == "__main__":
    run(stage)
