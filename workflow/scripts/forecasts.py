"""Forecasts and scenarios, from the estimates and the data."""

from simeq.pipeline.forecast_batches import forecasts
from simeq.pipeline.jobs import ForecastsJob
from simeq.pipeline.worker import Context, run


def stage(job: ForecastsJob, context: Context) -> None:
    context.save(forecasts(job, context))


if __name__ == "__main__":
    run(stage)
