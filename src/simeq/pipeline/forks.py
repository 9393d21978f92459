"""Shares work that Python's lock would keep on one core among forked copies of a job."""

import multiprocessing
import sys
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from simeq.errors import SimeqError
from simeq.shared.parallel import serial_blas, thread_count

Item = TypeVar("Item")
Result = TypeVar("Result")
SHARE = 64  # items that go together, whatever the cores, so that no rounding depends on those


def in_shares(work: Callable[[Sequence[Item]], list[Result]], items: Sequence[Item]) -> list[Result]:
    """The results of `work` on each share of the items, joined. Only the results are pickled."""
    shares = [items[start : start + SHARE] for start in range(0, len(items), SHARE)]
    count = max(min(thread_count(), len(shares)), 1) if sys.platform == "linux" else 1
    if len(shares) < 2:
        return work(items)

    def turn(first: int) -> list[list[Result]]:
        return [work(share) for share in shares[first::count]]

    with serial_blas():
        copies = [_forked(turn, first) for first in range(1, count)]
        turns = [turn(0), *map(_received, copies)]
    return [result for index in range(len(shares)) for result in turns[index % count][index // count]]


def _forked(function: Callable[[int], Any], argument: int) -> Connection:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)

    def answer() -> None:
        ours.close()  # or it would wait for ever to write to a job that was killed
        try:
            result = function(argument)
        except Exception as error:
            result = error
        theirs.send(result)

    context.Process(target=answer, daemon=True).start()
    theirs.close()
    return ours


def _received(connection: Connection) -> Any:
    try:
        with connection:
            result = connection.recv()
    except EOFError:
        raise SimeqError("a process of this job was killed, perhaps for want of memory. Try fewer `--cores`.") from None
    if isinstance(result, Exception):
        raise result
    return result
