"""The page, the tables and the figures."""

from pathlib import Path

from simeq.pipeline.gather import gather, summary_lines
from simeq.pipeline.jobs import ReportJob
from simeq.pipeline.plan import saved_plan
from simeq.pipeline.publish import publish
from simeq.pipeline.worker import Context, run
from simeq.report.write import write_report


def stage(job: ReportJob, context: Context) -> None:
    study = gather(job, context)

    def write(folder: Path) -> list[str]:
        write_report(study, folder, previous=context.output.parent)
        context.require_as_planned()
        return summary_lines(study)

    def is_current() -> bool:
        plan = saved_plan(job.name, context.results.parents[1])
        return plan is not None and plan.report_step.output == context.output.name

    publish(context.output, job.source, context.results, write, is_current)


if __name__ == "__main__":
    run(stage)
