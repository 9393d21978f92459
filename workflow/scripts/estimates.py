"""Coefficients and their covariances."""

from simeq.pipeline import batches
from simeq.pipeline.jobs import EstimatesJob
from simeq.pipeline.worker import Context, run


def stage(job: EstimatesJob, context: Context) -> None:
    context.save(batches.estimates(job, context.load(job.reduced_form), context))


if __name__ == "__main__":
    run(stage)
