"""Answers the Snakefile's questions about a study.

The study is planned when Snakemake first asks for a job's inputs. Only then is it known whether anything is to run,
and in another workflow only then do the data exist.
"""

import atexit
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from simeq.errors import SimeqError
from simeq.pipeline import data_inputs, launch, session, warm, workflow_settings
from simeq.pipeline.plan import saved_plan
from simeq.pipeline.report_owner import same_name
from simeq.pipeline.rules import RULES
from simeq.pipeline.session import Session
from simeq.pipeline.steps import Group, marker_of

_CELLS_PER_THREAD, _CELLS_PER_MINUTE = 1 << 21, 1 << 25
_GRID_PER_THREAD = 128  # specifications
_MOST_THREADS = 64  # Snakemake lowers a job's threads to the cores that it is given


def study_in(workflow: Any, config: dict[str, Any]) -> "StudyWorkflow":
    """One for each study, though every `use rule` parses a module's Snakefile again."""
    # The rules' commands name this, so that they hold no path and a move of the installation changes no job.
    os.environ["SIMEQ_PYTHON"] = sys.executable
    out, studies = Path.cwd().resolve(), vars(workflow).setdefault("simeq_studies", {})
    with _worded():
        workflow_settings.require_local_files(workflow)
        source, name = workflow_settings.study_of(workflow, config, out)
        study = studies.setdefault(name, StudyWorkflow(workflow, source, name, out, workflow_settings.needs_of(config)))
        if source and study.source.resolve() != source.resolve():
            raise same_name(name, study.source, source)
    return study


class StudyWorkflow:
    def __init__(self, workflow: Any, source: Path | None, name: str, out: Path, needs: list[str]) -> None:
        self._workflow, self.source, self._name, self._out, self._needs = workflow, source, name, out, needs
        self.is_embedded = workflow_settings.is_embedded(workflow)
        self._redone: set[str] = set()
        self._started: Session | None = None
        self._has_spoken = False
        self._results = Path("results", self._name)
        self.log = str(self._results / "logs" / "{key}.log")
        self.data_marker = str(self._results / "data.ready")

    def output(self, rule: str, key: str = "{key}") -> str:
        return str(Path("reports" if rule == "report" else "results", self._name, marker_of(rule, key)))

    def made_files(self, wildcards: Any) -> list[str]:
        """The study's files that other rules make. Planning waits for them."""
        if not self._workflow.is_main_process:
            return []
        with _worded():
            if self._held:
                workflow_settings.leave_name(self.source, self._name, self._out)
            files = self._made_files
        if not all(Path(file).exists() for file in files):  # Snakemake would take them for spent intermediates
            self._workflow.dag.forcefiles.add(self.data_marker)
        return files

    def targets(self) -> list[str]:
        return self._markers(self._session.plan.groups)

    def parents(self, key: str, ancient: Callable[[str], str]) -> list[str]:
        """A file's name is a hash of all that it depends on, so dates say nothing, unless a parent is forced."""
        group = self._session.plan.groups[key]
        forced = self._markers(parent for parent in group.parents if parent in self._redone)
        files = [*self._markers(group.parents), *self._data_of(group)]
        return [file if file in forced else ancient(file) for file in files]

    def page(self, key: str) -> list[str]:
        """For Snakemake's --report. As an output, the page would be removed before the next one is made."""
        page = Path("reports", self._name, "index.html")
        is_wanted = any(word.partition("=")[0] in ("--report", "--reporter") for word in sys.argv)
        return [str(page)] if is_wanted and self._group(key).rule == "report" and page.exists() else []

    def script(self, wildcards: Any) -> str:
        return RULES[self._group(wildcards.key).rule].script

    def threads(self, wildcards: Any) -> int:
        group = self._group(wildcards.key)
        if group.rule == "report":
            return _MOST_THREADS
        more = (max(step.cells // _CELLS_PER_THREAD, step.specifications // _GRID_PER_THREAD) for step in group.steps)
        return min(1 + max(more), _MOST_THREADS)

    def memory_mb(self, wildcards: Any, threads: int, attempt: int) -> int:
        return attempt * (1000 + 150 * threads + max(step.held for step in self._group(wildcards.key).steps) // 10**6)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return attempt * (15 + sum(step.cells for step in self._group(wildcards.key).steps) // _CELLS_PER_MINUTE)

    def speak(self) -> None:
        """The faults or the summary, unless `simeq run` gives them."""
        if self._started and self._started.writes and not self._has_spoken:
            self._has_spoken = True
            self._started.print_faults()
            self._started.print_summary()

    @cached_property
    def _executes(self) -> bool:
        workflow = self._workflow
        return workflow.is_main_process and workflow.execution_settings is not None and not workflow.dryrun

    @cached_property
    def _held(self) -> IO[bytes] | None:
        return session.take_lock(self._name, self._out) if self._executes else None

    @cached_property
    def _made_files(self) -> list[str]:
        assert self.source is not None
        return [*data_inputs.made_by_rules(self.source, list(self._workflow.rules)), *self._needs]

    @cached_property
    def _session(self) -> Session:
        with _worded():
            if not self._workflow.is_main_process:  # a cluster's job takes the plan as the main process left it
                if plan := saved_plan(self._name, self._out):
                    return Session(plan)
                raise SimeqError(f"the plan in {self._results} has gone since this job was submitted. Run again.")
            assert self.source is not None
            found = session.already_open(self.source, self._out) or self._start(self.source.absolute())
            self._prepare(found)
        return found

    def _start(self, source: Path) -> Session:
        if self.is_embedded:
            self._started = session.resume(source, self._name, self._out, self._held)
            atexit.register(self.speak)  # Snakemake calls no module's handlers
        else:
            self._started = session.start(source, self._out, self._executes)
        return self._started

    def _prepare(self, found: Session) -> None:
        dag = self._workflow.dag
        markers = {key: self._marker(group) for key, group in found.plan.groups.items()}
        forced = {
            *dag.forcefiles,
            *(file for rule in dag.forcerules for file in markers.values() if rule.is_producer(file)),
        }
        self._redone = found.redo(lambda group: markers[group.key] in forced)
        for group in filter(found.is_pending, found.plan.groups.values()):
            # Snakemake makes no missing input for a rule whose own output exists.
            if self.is_embedded or found.plan.path(group.rule, group.marker).exists():
                dag.forcefiles.add(self._marker(group))
        if self._executes:
            self._workflow.iocache.deactivate()  # files have come and gone since Snakemake first looked
        found.is_executed = self._executes
        if self._executes and found.pending and self._workflow.local_exec and (address := warm.start()):
            os.environ[launch.ADDRESS] = address

    def _group(self, key: str) -> Group:
        return self._session.plan.groups[key]

    def _marker(self, group: Group) -> str:
        return self.output(group.rule, group.key)

    def _markers(self, keys: Any) -> list[str]:
        """A run that writes nothing has not marked the groups whose steps were all cached as parts of others."""
        found = self._session
        return [
            self._marker(group)
            for group in map(self._group, keys)
            if found.is_pending(group) or not self._workflow.dryrun or Path(self._marker(group)).exists()
        ]

    def _data_of(self, group: Group) -> list[str]:
        if not self._workflow.is_main_process:
            return []
        if self.is_embedded:  # the report checks the data too, so a temporary file must last until then
            return self._made_files if group.rule == "report" else []
        files = (os.path.relpath(step.original) for step in group.steps if step.original)
        return list(filter(data_inputs.can_be_input, files))


@contextmanager
def _worded() -> Iterator[None]:
    """Snakemake would show any exception with a traceback."""
    try:
        yield
    except (SimeqError, OSError) as error:
        sys.exit(f"error: {error}")
