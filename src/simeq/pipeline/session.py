"""One run of a study: takes the lock, repairs the cache, and knows what is left to do."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from simeq.errors import SimeqError, counted
from simeq.pipeline import publish
from simeq.pipeline.atomic_files import is_intact, lock
from simeq.pipeline.plan import FAULT, FAULT_END, Plan, read_study, study_name
from simeq.pipeline.replanning import current_plan
from simeq.pipeline.report_owner import require_own_report
from simeq.pipeline.rules import STAGES
from simeq.pipeline.steps import Group

_open: dict[tuple[Path, Path], "Session"] = {}


class Session:
    def __init__(self, plan: Plan, held: IO[bytes] | None = None) -> None:
        """Without the lock, it writes nothing."""
        self.plan, self._held = plan, held
        self.pending = {step.key for step in plan.steps.values() if not plan.path(step.rule, step.output).exists()}
        if self.pending:
            self.pending.add(plan.report_step.key)
        self.is_executed = False  # and not only drawn or listed
        self._mark()

    @property
    def writes(self) -> bool:
        return self._held is not None

    def is_pending(self, group: Group) -> bool:
        return any(step.key in self.pending for step in group.steps)

    def redo(self, is_forced: Callable[[Group], bool]) -> set[str]:
        """Forget the files of these groups and of all that follow them. Returns their keys."""
        keys: set[str] = set()
        for group in self.plan.groups.values():
            if is_forced(group) or not keys.isdisjoint(group.parents):
                keys.add(group.key)
                for step in group.steps:
                    self.pending.add(step.key)
                    if self.writes:
                        self.plan.path(step.rule, step.output).unlink(missing_ok=True)
        self._mark()
        return keys

    def faults(self) -> list[str]:
        """What the failed jobs of this run have to say."""
        logs = (self.plan.results / "logs" / f"{key}.log" for key in self.plan.groups)
        texts = (log.read_text(encoding="utf-8", errors="replace") for log in logs if log.is_file())
        pattern = re.compile(f"{FAULT}(.*?){FAULT_END}", re.DOTALL)
        return list(dict.fromkeys(fault.strip() for text in texts for fault in pattern.findall(text)))

    def print_faults(self) -> None:
        for fault in self.faults():
            print(f"error: {fault}", file=sys.stderr)

    def print_summary(self) -> None:
        if not self.is_executed or not (self.plan.report / self.plan.report_step.output).exists():
            return
        ran = len(self.pending)
        print(f"\n{self.plan.name}: {counted(ran, 'job')} run, {len(self.plan.steps) - ran:,} cached")
        for line in publish.summary(self.plan.report):
            print(f"  {line}", file=sys.stderr if line.startswith("warning") else sys.stdout)
        print(f"Report: {self.plan.report / 'index.html'}")

    def clean(self) -> tuple[int, int]:
        """Remove the cached files that the plan does not use. Returns how many, and their bytes."""
        wanted = {step.output for step in self.plan.steps.values()}
        for key, group in self.plan.groups.items():
            wanted |= {group.marker, f"plan/{key}.npz", f"logs/{key}.log"}
        count = size = 0
        for folder in (*STAGES, "jobs", "plan", "logs"):
            for path in sorted((self.plan.results / folder).glob("*")):
                if f"{folder}/{path.name}" not in wanted and path.is_file():
                    count, size = count + (folder in STAGES), size + path.stat().st_size
                    path.unlink()
        return count, size

    def close(self) -> None:
        if self._held:
            self._held.close()

    def _mark(self) -> None:
        """A group's marker exists if, and only if, all its steps are cached."""
        for group in self.plan.groups.values() if self.writes else ():
            marker = self.plan.path(group.rule, group.marker)
            if self.is_pending(group):
                marker.unlink(missing_ok=True)
            elif not marker.exists():
                marker.parent.mkdir(exist_ok=True)
                marker.touch()


@contextmanager
def opened(source: Path, out: Path, writes: bool = True) -> Iterator[Session]:
    """A session that the Snakefile finds, if it is parsed in this process meanwhile."""
    key = (source.absolute(), out.resolve())
    _open[key] = start(*key, writes)
    try:
        yield _open[key]
    finally:
        _open.pop(key).close()


def already_open(source: Path, out: Path) -> Session | None:
    return _open.get((source.absolute(), out.resolve()))


def start(source: Path, out: Path, writes: bool) -> Session:
    content = read_study(source)
    name = study_name(source, content)
    if not writes:
        return Session(current_plan(source, content, name, out))
    # A study that is at fault leaves no folder behind.
    first = None if (out / "results" / name).is_dir() else current_plan(source, content, name, out)
    held = take_lock(name, out)
    try:
        return resume(source, name, out, held, first)
    except BaseException:
        held.close()
        raise


def take_lock(name: str, out: Path) -> IO[bytes]:
    """Once it is held, whatever is half done belongs to a run that died."""
    results = out / "results" / name
    held = lock(results / ".lock", lambda: print(f"Waiting for another run in {results} …", file=sys.stderr))
    for stale in (out / ".snakemake" / "locks").glob("*.lock"):
        with suppress(OSError):
            if f"results/{name}/".encode() in stale.read_bytes():
                stale.unlink()
    return held


def resume(source: Path, name: str, out: Path, held: IO[bytes] | None, first: Plan | None = None) -> Session:
    """Plan the study as it is now. `first` is a plan that was made before the lock was taken."""
    latest = read_study(source)
    if study_name(source, latest) != name:
        raise SimeqError(f"{source.name} got another name while this run waited. Run it again.")
    is_alone = first is not None and not (first.results / "plan.json").exists()
    plan = first if first and is_alone else current_plan(source, latest, name, out)
    if held:
        require_own_report(plan, source)
        plan.save()
        _repair(plan)
    return Session(plan, held)


def _repair(plan: Plan) -> None:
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
    publish.settle(plan.report, plan.report_step.output, plan.results)
