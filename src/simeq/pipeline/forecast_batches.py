"""The forecasts of a batch of specifications. In a grid, one that fails keeps its estimates, and gives its reason."""

from simeq.analysis import Estimated
from simeq.errors import SimeqError
from simeq.forecasts.run import Fit, forecast
from simeq.pipeline.jobs import ForecastsJob
from simeq.pipeline.shard_tables import table_of
from simeq.pipeline.worker import Context
from simeq.shared.results import Findings, Note, Withheld


def forecasts(job: ForecastsJob, context: Context) -> list[Findings]:
    table, moments = table_of(job.source.shards, context), context.load(job.source.moments)
    lagged = context.load(job.source.lagged_moments) if job.source.lagged_moments else moments
    stages = context.load(job.reduced_form), context.load(job.estimates).items
    found = []
    for asked, roles, reduced, estimated in zip(job.asked, job.roles, *stages, strict=True):
        if asked is None or not isinstance(estimated, Estimated):
            found.append(Findings())
            continue
        fits = [Fit(reduced.model, moments, estimated.static)]
        if estimated.dynamic:
            fits.append(Fit(estimated.dynamic.model, lagged, estimated.dynamic.estimates))
        try:
            found.append(forecast(asked, roles, fits, table))
        except SimeqError as error:
            if not job.is_grid:
                raise
            note = Note(f"A specification has no forecasts: {error}", warning=True)
            found.append(Findings(withheld=[Withheld("", "forecasts", str(error))], notes=[note]))
    return found
