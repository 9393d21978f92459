"""One run of a study: takes the lock, repairs the cache, and answers the Snakefile's questions."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from simeq.errors import SimeqError, counted
from simeq.pipeline import bundle, publish
from simeq.pipeline.atomic_files import is_intact, lock
from simeq.pipeline.plan import FAULT, STAGES, Plan, output_of, read_study, saved_plan, study_name
from simeq.pipeline.replanning import current_plan

_BYTES_PER_THREAD = 1 << 24
_MOST_THREADS = 64  # Snakemake lowers a job's threads to the cores that it is given
_STUDY_KEYS = {"name", "title", "level", "seed", "templates", "datasets", "models"}

_open: dict[tuple[Path, Path], "Session"] = {}


class Session:
    def __init__(self, plan: Plan, held: IO[bytes] | None = None) -> None:
        self.plan, self._held = plan, held
        self._results = Path("results", plan.name)
        self.pending = [
            step for step in plan.steps.values() if not self._home(step.rule, plan.out).joinpath(step.output).exists()
        ]
        self.ran = len(self.pending)  # more, if Snakemake is told to force some

    def output(self, rule: str, key: str = "{key}") -> str:
        return str(self._home(rule, Path()) / output_of(rule, key))

    @property
    def log(self) -> str:
        return str(self._results / "logs" / "{key}.log")

    def targets(self) -> list[str]:
        return [self.output(step.rule, step.key) for step in self.plan.steps.values()]

    def parents(self, key: str) -> list[str]:
        return [str(self._results / parent) for parent in self.plan.steps[key].parents]

    def threads(self, wildcards: Any) -> int:
        step = self.plan.steps[wildcards.key]
        return _MOST_THREADS if step.rule == "report" else min(1 + step.size // _BYTES_PER_THREAD, _MOST_THREADS)

    def memory_mb(self, wildcards: Any, threads: int, attempt: int) -> int:
        step = self.plan.steps[wildcards.key]
        return attempt * (1000 + 150 * threads + (step.size // 2**21 if step.keeps_index else 0))

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return attempt * (15 + self.plan.steps[wildcards.key].size // 2**28)

    def faults(self) -> list[str]:
        """What the failed jobs of this run have to say."""
        logs = (self.plan.results / "logs" / f"{key}.log" for key in self.plan.steps)
        texts = (log.read_text(encoding="utf-8", errors="replace") for log in logs if log.is_file())
        return list(dict.fromkeys(text.partition(FAULT)[2].strip() for text in texts if FAULT in text))

    @property
    def is_finished(self) -> bool:
        return (self.plan.report / self.plan.report_step.output).exists()

    def print_faults(self) -> None:
        for fault in self.faults():
            print(f"error: {fault}", file=sys.stderr)

    def print_summary(self) -> None:
        if not self.is_finished:
            return
        total = len(self.plan.steps)
        print(f"\n{self.plan.name}: {counted(self.ran, 'job')} run, {total - self.ran:,} cached")
        for line in publish.summary(self.plan.report):
            print(f"  {line}", file=sys.stderr if line.startswith("warning") else sys.stdout)
        print(f"Report: {self.plan.report / 'index.html'}")

    def clean(self) -> tuple[int, int]:
        """Remove the cached files that the plan does not use. Returns how many, and their bytes."""
        wanted = {step.output for step in self.plan.steps.values()}
        wanted |= {name for key in self.plan.steps for name in (f"plan/{key}.npz", f"logs/{key}.log")}
        count = size = 0
        for folder in (*STAGES, "plan", "logs"):
            for path in sorted((self.plan.results / folder).glob("*")):
                if f"{folder}/{path.name}" not in wanted and path.is_file():
                    count, size = count + (folder in STAGES), size + path.stat().st_size
                    path.unlink()
        return count, size

    def close(self) -> None:
        if self._held:
            self._held.close()

    def _home(self, rule: str, out: Path) -> Path:
        return out / ("reports" if rule == "report" else "results") / self.plan.name


@contextmanager
def opened(source: Path, out: Path, writes: bool = True) -> Iterator[Session]:
    """A session that the Snakefile finds, if it is parsed in this process meanwhile."""
    key = (source.absolute(), out.resolve())
    _open[key] = _start(*key, writes)
    try:
        yield _open[key]
    finally:
        _open.pop(key).close()


def for_snakefile(workflow: Any, config: dict[str, Any]) -> tuple[Session, bool]:
    """The session, and whether the Snakefile is to speak for it, as it does unless `simeq run` started it."""
    # The rules' commands name these, so that they hold no path and a move of the installation changes no job.
    os.environ["SIMEQ_PYTHON"], os.environ["SIMEQ_SCRIPTS"] = sys.executable, str(bundle.SCRIPTS)
    try:
        source = _study_file(workflow, config)
        key = (source.absolute(), Path.cwd().resolve())
        if key in _open:
            return _open[key], False
        # A cluster's job parses the Snakefile again. It takes the plan as the main process left it, and writes nothing.
        plan = None if workflow.is_main_process else saved_plan(study_name(source, read_study(source)), key[1])
        if plan:
            return Session(plan), False
        _open[key] = _start(*key, writes=workflow.is_main_process and not workflow.output_settings.dryrun)
        return _open[key], True
    except (SimeqError, OSError) as error:
        sys.exit(f"error: {error}")


def _study_file(workflow: Any, config: dict[str, Any]) -> Path:
    """The study is read from its file again: Snakemake's `config` has lost repeated keys, and guessed at types."""
    for key in _STUDY_KEYS & set(workflow.config_settings.config):
        raise SimeqError(f"--config cannot change a study's {key}. Edit the study file.")
    if "study" in config:
        return Path(config["study"])
    if not config and not workflow.configfiles:
        return bundle.EXAMPLES / f"{bundle.DEFAULT_EXAMPLE}.yaml"
    if len(set(workflow.configfiles)) != 1:
        raise SimeqError("a study is one file. Give it to --configfile, or give its path as the config key `study`.")
    return Path(workflow.configfiles[0])


def _start(source: Path, out: Path, writes: bool) -> Session:
    content = read_study(source)
    name = study_name(source, content)
    if not writes:
        return Session(current_plan(source, content, name, out))
    results = out / "results" / name
    # A study that is at fault leaves no folder behind.
    first = None if results.is_dir() else current_plan(source, content, name, out)
    held = lock(results / ".lock", lambda: print(f"Waiting for another run in {results} …", file=sys.stderr))
    try:
        latest = read_study(source)
        if study_name(source, latest) != name:
            raise SimeqError(f"{source.name} got another name while this run waited. Run it again.")
        is_alone = first is not None and not (results / "plan.json").exists()
        plan = first if first and is_alone else current_plan(source, latest, name, out)
        plan.save()
        _repair(plan)
    except BaseException:
        held.close()
        raise
    return Session(plan, held)


def _repair(plan: Plan) -> None:
    """With the lock held, whatever is half done belongs to a run that died."""
    for step in plan.steps.values():
        path = plan.results / step.output
        if step.rule != "report" and path.exists() and not is_intact(path):
            print(f"Rebuilding {path.relative_to(plan.out)}: it is damaged, or of another format.", file=sys.stderr)
            path.unlink()
    for partial in plan.results.glob("*/.partial-*"):
        partial.unlink(missing_ok=True)
    for log in (plan.results / "logs").glob("*.log"):
        if log.stat().st_size:
            log.unlink()
    publish.settle(plan.report, plan.report_step.output)
    for stale in (plan.out / ".snakemake" / "locks").glob("*.lock"):
        with suppress(OSError):
            if f"results/{plan.name}/".encode() in stale.read_bytes():
                stale.unlink()
