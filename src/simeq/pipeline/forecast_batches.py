"""The forecasts of a batch of specifications. In a grid, one that fails is withheld, and the others go on."""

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
        if not job.is_grid:
            found.append(forecast(asked, roles, fits, table))
            continue
        found.append(Findings())
        for scenario in asked.scenarios:
            try:
                found[-1].extend(forecast(asked, roles, fits, table, scenario.name))
            except SimeqError as error:
                text = f"Some specifications have no forecast {scenario.name}; withheld.csv names them. {error}"
                found[-1].withheld.append(Withheld("", "forecasts", str(error), scenario.name))
                found[-1].notes.append(Note(text, warning=True))
    return found
