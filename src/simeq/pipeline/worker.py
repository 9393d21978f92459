"""What every job does around its stage: go through its steps, guard the data and the code, and word its faults."""

import gc
import os
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simeq.errors import SimeqError
from simeq.pipeline import npz
from simeq.pipeline.code_versions import require_code
from simeq.pipeline.fingerprints import changed, fingerprint, signature
from simeq.pipeline.jobs import IngestJob, Orders
from simeq.pipeline.plan import FAULT, FAULT_END, order_file

_PATIENCE = 60  # seconds, for a file of another node to show on a shared file system


@dataclass(frozen=True)
class Context:
    results: Path
    output: Path
    _orders: Orders
    _watched: dict[Path, tuple[int, ...]]

    def cached(self, name: str) -> Path:
        """The path of an earlier step's file. Snakemake has waited only for its job's marker."""
        path, deadline = self.results / name, time.monotonic() + _PATIENCE
        while not path.exists() and path.name not in os.listdir(path.parent) and time.monotonic() < deadline:  # noqa: PTH208
            time.sleep(1)
        return path

    def load(self, name: str) -> Any:
        return npz.load(self.cached(name))

    def save(self, value: Any) -> None:
        self.require_as_planned()
        npz.save(self.output, value)

    def watch(self, shard: IngestJob) -> Path:
        """The path of a data file that is as the plan saw it, and must stay so until the job's result is saved."""
        path = Path(shard.original.path)
        if path not in self._watched:
            now = fingerprint(path, shard.original)
            if now.sha256 != shard.original.sha256:
                raise changed(path)
            self._watched[path] = now.signature
        return path

    def require_as_planned(self) -> None:
        require_code(self._orders.rule, self._orders.code)
        for path, before in self._watched.items():
            if not path.exists() or signature(path) != before:
                raise changed(path)


def run(stage: Callable[[Any, Context], None]) -> None:
    """The body of a rule's script, whose one argument is its marker's path. A step's fault stops no other step."""
    # A batch makes many objects and few cycles, and looking for those costs more than the batch's algebra.
    gc.freeze()
    gc.set_threshold(200_000)
    marker = Path(sys.argv[1])
    results = marker.parents[1] if marker.suffix else marker.parents[2] / "results" / marker.parent.name
    try:
        succeeded = _run_steps(stage, results, marker)
    except Exception as error:
        succeeded = _tell("the plan", error)
    except KeyboardInterrupt:
        sys.exit(130)
    gc.freeze()  # spares the interpreter a last collection as it exits
    sys.exit(0 if succeeded else 1)


def _run_steps(stage: Callable[[Any, Context], None], results: Path, marker: Path) -> bool:
    orders: Orders = npz.load(order_file(results, marker.stem.rpartition("-")[2]))
    require_code(orders.rule, orders.code)
    watched: dict[Path, tuple[int, ...]] = {}
    if orders.rule == "report":  # its marker appears with the report
        return _attempt(stage, orders.steps[0].job, orders.steps[0].place, Context(results, marker, orders, watched))
    outcomes = [
        _attempt(stage, order.job, order.place, Context(results, results / order.output, orders, watched))
        for order in orders.steps
        if not (results / order.output).exists()
    ]
    if all(outcomes):
        marker.parent.mkdir(exist_ok=True)
        marker.touch()
    return all(outcomes)


def _attempt(stage: Callable[[Any, Context], None], job: Any, place: str, context: Context) -> bool:
    try:
        try:
            stage(job, context)
        except Exception:
            context.require_as_planned()  # if the data or the code did change, that is the cause
            raise
    except Exception as error:
        return _tell(place, error)
    return True


def _tell(place: str, error: Exception) -> bool:
    if isinstance(error, SimeqError):
        text = str(error)
    elif isinstance(error, OSError):
        text = f"{error}. Check the disk's free space and permissions, and run again."
    elif isinstance(error, MemoryError):
        text = "the job ran out of memory. Give it more, or split the data into shards."
    else:
        traceback.print_exception(error)
        text = f"a fault in simeq itself ({error!r}). Please report it, with this job's log in results/*/logs."
    print(f"{FAULT}{place}: {text}{FAULT_END}", file=sys.stderr)
    return False
