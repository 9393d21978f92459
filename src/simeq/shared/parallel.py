"""Threads over blocks of rows."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count() -> int:
    """Snakemake sets OMP_NUM_THREADS to a job's threads; anywhere else, every core that we may use."""
    granted = os.environ.get("OMP_NUM_THREADS", "")
    return int(granted) if granted.isdigit() and int(granted) > 0 else usable_cores()


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))])


@cache
def _quotas(memberships: Path, root: Path) -> list[int]:
    """The cores' worth of time that this process's control groups, and those above them, allow. Of versions 1 and 2."""
    found = []
    for line in memberships.read_text().splitlines() if memberships.exists() else ():
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                texts = ((root / controllers / folder / name).read_text() for name in names)
                quota, period = map(int, " ".join(texts).split())
                if quota > 0:
                    found.append(-(-quota // period))
    return found


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _SerialBlas:
    """The number of BLAS threads belongs to the process, so the first to enter sets it and the last restores it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.RLock(), 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_SERIAL_BLAS = _SerialBlas()


def serial_blas() -> _SerialBlas:
    """A context with one thread inside BLAS: faster on small matrices, and rounding that ignores the cores."""
    return _SERIAL_BLAS


def map_in_order(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` on all cores. Few items are in flight at once, and results keep their order, so sums are repeatable."""
    remaining = iter(items)
    first = list(islice(remaining, 2))
    threads = thread_count()
    if len(first) < 2 or threads == 1:
        yield from map(work, chain(first, remaining))
        return
    with serial_blas(), ThreadPoolExecutor(threads) as pool:
        running: deque[Future[Result]] = deque(pool.submit(work, first.pop(0)) for _ in range(2))
        for item in remaining:
            running.append(pool.submit(work, item))
            if len(running) > threads + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
