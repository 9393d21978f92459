"""Writing files so that they appear whole, and telling whether a cached one still is."""

import fcntl
import json
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from simeq.errors import SimeqError
from simeq.shared.cache_format import FORMAT_MARK, FORMAT_VERSION

_CHECKSUMMED_BYTES = 1 << 22  # a larger file's checksums are verified only when it is read


@contextmanager
def atomically(target: Path) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".partial-{os.urandom(6).hex()}")
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_json(target: Path, content: dict[str, Any]) -> None:
    with atomically(target) as partial:
        partial.write_text(json.dumps({"format": FORMAT_VERSION, **content}), encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    """Empty if the file is absent, damaged or of another format."""
    with suppress(OSError, ValueError):
        content = json.loads(path.read_bytes())
        if isinstance(content, dict) and content.get("format") == FORMAT_VERSION:
            return content
    return {}


def is_intact(path: Path) -> bool:
    """Both kinds of cached file end in their format's mark, so a truncated one fails as a foreign one does."""
    try:
        if path.suffix == ".parquet":
            with path.open("rb") as file:
                file.seek(-8, os.SEEK_END)
                footer_size, magic = int.from_bytes(file.read(4), "little"), file.read(4)
                file.seek(-8 - footer_size, os.SEEK_END)
                return magic == b"PAR1" and FORMAT_MARK in file.read()
        with zipfile.ZipFile(path) as archive:
            is_large = path.stat().st_size > _CHECKSUMMED_BYTES
            return archive.comment == FORMAT_MARK and (is_large or archive.testzip() is None)
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile):
        return False


def lock(path: Path, on_wait: Callable[[], None] = lambda: None) -> IO[bytes]:
    """Hold a lock until the returned file is closed. The system frees it when its process dies, however that is."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("ab")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        on_wait()
        fcntl.flock(file, fcntl.LOCK_EX)
    except OSError as error:
        file.close()
        raise SimeqError(
            f"the lock {path} cannot be taken ({error.strerror}), so two runs could spoil each other's report. "
            "Use an output folder on a file system that has `flock`."
        ) from None
    return file
