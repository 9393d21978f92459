"""`simeq run`: Snakemake on our Snakefile, in this process, with a line for each job in place of its own log."""

import gc
import json
import logging
import re
import shutil
import sys
from pathlib import Path

from simeq.errors import SimeqError
from simeq.pipeline import bundle, warm
from simeq.pipeline.session import Session, opened

_NEARLY_FULL = 1 << 16  # bytes
_ONLY_SHOWS = (
    *("dryrun", "dag", "rulegraph", "filegraph", "d3dag", "lint", "report"),
    *("summary", "detailed_summary", "list_rules", "list_target_rules"),
)
_NOT_LOCAL = re.compile(r" (-n|-e|--dry|--dag|--profile|--executor)")


def run(study: Path, out: Path, options: list[str]) -> int:
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)  # imports make many objects and few cycles
    try:
        if _seems_edited(study, out) and not _NOT_LOCAL.search(" ".join(["", *options])):
            warm.start()  # so that its imports run beside Snakemake's
        return _run(study, out, options)
    finally:
        warm.stop()
        gc.set_threshold(*thresholds)


def _seems_edited(study: Path, out: Path) -> bool:
    plans = out.glob("results/*/plan.json")
    return study.is_file() and all(plan.stat().st_mtime < study.stat().st_mtime for plan in plans)


def _run(study: Path, out: Path, options: list[str]) -> int:
    from snakemake import cli
    from snakemake.exceptions import print_exception
    from snakemake.logging import logger

    parser, given = cli.parse_args(["--snakefile", bundle.snakefile(), *_with_bundled_profile(options)])
    if given.directory or given.configfile:
        raise SimeqError("`simeq run` sets --directory and --configfile itself. Use --out for the folder.")
    # The study is not given as a config file: Snakemake would read it with a loader that can run templates.
    given.config = [*(given.config or []), f"study={json.dumps(str(study.absolute()), ensure_ascii=False)}"]
    given.directory = out.resolve()
    given.nolock = given.rerun_incomplete = True  # our own lock dies with its process
    given.scheduler = given.scheduler if any(option.startswith("--scheduler") for option in options) else "greedy"
    if given.executor in (None, "local") and not given.profile and "--max-jobs-per" not in " ".join(options):
        given.max_jobs_per_timespan = None  # the limit spares a cluster's queue, and its timer delays the exit by 1 s
    if given.cores is None and given.jobs is None:
        from simeq.shared.parallel import usable_cores

        given.cores = usable_cores()
    only_shows = any(getattr(given, flag) for flag in _ONLY_SHOWS)
    is_plain = not (only_shows or given.verbose or given.printshellcmds)
    with opened(study, out, writes=not only_shows) as session:
        progress = _Progress(session, quiet=given.quiet is not None)
        if is_plain:
            logger.addFilter(progress)
        try:
            succeeded = cli.args_to_api(given, parser)
        except Exception as error:
            print_exception(error)
            succeeded = False
        finally:
            logger.removeFilter(progress)
        if not succeeded:
            session.print_faults()
            if not session.faults():
                raise SimeqError(_unexplained_failure(out, progress.errors))
        else:
            session.print_summary()
    return 0 if succeeded else 1


def _unexplained_failure(out: Path, errors: list[str]) -> str:
    if shutil.disk_usage(out).free < _NEARLY_FULL:  # then a job could not even write its message
        return f"the disk that holds {out.resolve()} is full. Free some space, and run again."
    return "\n".join(["the run failed.", *errors])


def _with_bundled_profile(options: list[str]) -> list[str]:
    """`--profile slurm` means ours, unless a folder here has that name."""
    words = [
        word for option in options for word in (option.split("=", 1) if option.startswith("--profile=") else [option])
    ]
    return [
        str(bundle.PROFILES / word)
        if before == "--profile" and not Path(word).exists() and (bundle.PROFILES / word).is_dir()
        else word
        for before, word in zip(["", *words], words, strict=False)
    ]


class _Progress(logging.Filter):
    """Snakemake's errors are kept back: a job's own message says more, and they are shown only if there is none."""

    def __init__(self, session: Session, quiet: bool) -> None:
        super().__init__()
        self._session, self._quiet = session, quiet
        self._started: dict[int, str] = {}
        self._finished = 0
        self.errors: list[str] = []

    def filter(self, record: logging.LogRecord) -> bool:
        event = str(getattr(record, "event", ""))
        details = vars(record)
        if event == "job_info" and "key" in details.get("wildcards", {}):
            self._started[details["jobid"]] = details["wildcards"]["key"]
        elif event == "job_finished" and details.get("job_id") in self._started:
            pending = self._session.pending
            for step in self._session.plan.groups[self._started[details["job_id"]]].steps:
                if step.key in pending and not self._quiet:
                    self._finished += 1
                    count = f"{self._finished:>{len(str(len(pending)))}}/{len(pending)}"
                    print(f"[{count}] {step.rule:<13} {step.subject}", file=sys.stderr)
        elif record.levelno >= logging.WARNING:
            self.errors.append(record.getMessage())
        return False
