"""What every job does around its stage: find its order, guard the data, and word its faults."""

import gc
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simeq.errors import SimeqError
from simeq.pipeline import npz
from simeq.pipeline.fingerprints import changed, fingerprint, signature
from simeq.pipeline.jobs import IngestJob, Order
from simeq.pipeline.plan import FAULT, order_file

if TYPE_CHECKING:
    from simeq.data.table import Table


@dataclass(frozen=True)
class Context:
    results: Path
    output: Path
    _watched: dict[Path, tuple[int, ...]]

    def load(self, name: str) -> Any:
        return npz.load(self.results / name)

    def save(self, value: Any) -> None:
        self.require_unchanged_data()
        npz.save(self.output, value)

    def watch(self, shard: IngestJob) -> Path:
        """The path of a data file that is as the plan saw it, and must stay so until the job's result is saved."""
        path = Path(shard.original.path)
        now = fingerprint(path, shard.original)
        if now.sha256 != shard.original.sha256:
            raise changed(path)
        self._watched.setdefault(path, now.signature)
        return path

    def require_unchanged_data(self) -> None:
        for path, before in self._watched.items():
            if not path.exists() or signature(path) != before:
                raise changed(path)

    def table(self, shards: Sequence[IngestJob]) -> "Table":
        from simeq.data.shard import Shard
        from simeq.data.table import Table

        return Table([Shard(self.results / shard.output, self.watch(shard)) for shard in shards])


def run(stage: Callable[[Any, Context], None]) -> None:
    """The body of a rule's script, whose one argument is the output's path."""
    # A batch makes many objects and few cycles, and looking for those costs more than the batch's algebra.
    gc.freeze()
    gc.set_threshold(200_000)
    output = Path(sys.argv[1])
    results = output.parents[1] if output.suffix else output.parents[2] / "results" / output.parent.name
    with _worded("the plan"):
        order: Order = npz.load(order_file(results, output.stem.rpartition("-")[2]))
    context = Context(results, output, {})
    with _worded(order.place):
        try:
            stage(order.job, context)
        except Exception:
            context.require_unchanged_data()  # if they did change, that is the cause
            raise
    gc.freeze()  # spares the interpreter a last collection as it exits


@contextmanager
def _worded(place: str) -> Iterator[None]:
    try:
        yield
    except SimeqError as error:
        sys.exit(f"{FAULT}{place}: {error}")
    except OSError as error:
        sys.exit(f"{FAULT}{place}: {error}. Check the disk's free space and permissions, and run again.")
    except MemoryError:
        sys.exit(f"{FAULT}{place}: the job ran out of memory. Give it more, or split the data into shards.")
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        traceback.print_exc()
        sys.exit(f"{FAULT}{place}: a fault in simeq itself ({error!r}). Please report it, with this job's log.")
