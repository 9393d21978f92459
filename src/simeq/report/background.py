"""Work in forked processes, since drawing and formatting hold the interpreter's lock.

A pool's workers would wait for ever once their parent is killed, and keep the report's file lock. These end by
themselves.
"""

import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from simeq.shared.parallel import thread_count

Item = TypeVar("Item")
Result = TypeVar("Result")


@contextmanager
def in_background(
    work: Callable[[Item], Result], items: Sequence[Item], most_processes: int
) -> Iterator[Callable[[], list[Result]]]:
    """Gives a function that waits for the results, in no set order. What a process failed to do is done here."""
    may_fork = sys.platform == "linux" and thread_count() > 1 and threading.active_count() == 1
    count = min(thread_count(), most_processes) if may_fork else 0
    workers: list[tuple[Any, Any, Sequence[Item]]] = []

    def results() -> list[Result]:
        found = [] if workers else list(map(work, items))
        for _, receiver, share in workers:
            try:
                found += receiver.recv()
            except (EOFError, OSError):
                found += map(work, share)
        return found

    try:
        for index in range(count):
            (receiver, sender), share = multiprocessing.Pipe(duplex=False), items[index::count]
            process = multiprocessing.get_context("fork").Process(target=_send, args=(work, share, receiver, sender))
            process.start()
            sender.close()
            workers.append((process, receiver, share))
        yield results
    finally:
        for process, receiver, _ in workers:
            process.kill()
            process.join()
            receiver.close()


def _send(work: Callable[[Item], Result], items: Sequence[Item], receiver: Any, sender: Any) -> None:
    receiver.close()  # so that sending fails if the parent is gone
    with suppress(Exception, KeyboardInterrupt):  # the parent meets the same fault, and reports it
        sender.send(list(map(work, items)))
