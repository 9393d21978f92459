"""Checksums of data. Snakemake trusts dates, and the plan does not."""

import hashlib
import time
from dataclasses import dataclass
from pathlib import Path

from simeq.errors import SimeqError

_ALWAYS_READ = 1 << 23  # bytes
_PIECE = 1 << 23
_COARSEST_NS, _TICK_NS = 2_000_000_000, 200_000_000  # of dates: on any file system; on one that keeps fractions


@dataclass(frozen=True)
class Fingerprint:
    path: str
    sha256: str
    signature: tuple[int, ...]  # size, inode, and both dates; no program can set the date of the last change back
    settled: bool  # large, and read long enough after that date for any later write to move it

    @property
    def size(self) -> int:
        return self.signature[0]


def fingerprint(path: Path, known: Fingerprint | None = None) -> Fingerprint:
    """A large file is read again only if its signature has moved."""
    try:
        before, now = signature(path), time.time_ns()
        if known and known.settled and known.signature == before:
            return known
        checksum = sha256_of(path)
        if signature(path) != before:
            raise changed(path)
    except OSError as error:
        raise SimeqError(f"the data file {path} cannot be read: {error.strerror}.") from None
    is_old = now - before[-1] > (_TICK_NS if all(date % 10_000_000 for date in before[-2:]) else _COARSEST_NS)
    return Fingerprint(str(path), checksum, before, before[0] > _ALWAYS_READ and is_old)


def sha256_of(path: Path) -> str:
    """In large pieces: beside a busy thread, each must wait its turn for the interpreter's lock."""
    checksum = hashlib.sha256()
    with path.open("rb") as file:
        while piece := file.read(_PIECE):
            checksum.update(piece)
    return checksum.hexdigest()


def is_large(path: Path) -> bool:
    return path.stat().st_size > _ALWAYS_READ


def signature(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns


def changed(path: Path) -> SimeqError:
    return SimeqError(f"the data file {path} changed during the run. Run again once nothing is writing to it.")


def digest(*parts: object) -> str:
    """Of values whose `repr` is the same in every process."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:24]
