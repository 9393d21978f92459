"""Puts a new report in the place of the last one, whole or not at all."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

from simeq.pipeline.atomic_files import lock, read_json, write_json
from simeq.pipeline.fingerprints import sha256_of

_MANIFEST = ".manifest.json"  # the files that are ours; any other is the user's, and is kept


def publish(folder: Path, stamp: str, write: Callable[[Path], list[str]], is_current: Callable[[], bool]) -> None:
    """`write` fills an empty folder, and returns the lines of the run's summary."""
    with lock(_beside(folder, "lock")):
        _recover(folder)
        draft, previous = _beside(folder, "draft"), _beside(folder, "previous")
        try:
            draft.mkdir()
            summary = write(draft)
            write_json(draft / _MANIFEST, {"files": _checksums(draft), "summary": summary})
            (draft / stamp).touch()
            if not is_current():  # this job has outlived its run, and a later run has taken over
                return
            _carry_over(folder, draft)
            if folder.exists():
                folder.rename(previous)
            draft.rename(folder)
        finally:
            _recover(folder)


def settle(folder: Path, stamp: str) -> None:
    """Before a run: restore a report that was being replaced, and have one that is no longer whole made again."""
    if folder.parent.is_dir():
        with lock(_beside(folder, "lock")):
            _recover(folder)
            if not _is_whole(folder):
                (folder / stamp).unlink(missing_ok=True)


def summary(folder: Path) -> list[str]:
    return read_json(folder / _MANIFEST).get("summary", [])


def _recover(folder: Path) -> None:
    """Undo what an interrupted `publish` left."""
    previous = _beside(folder, "previous")
    if previous.is_dir() and not (folder.is_dir() and any(folder.iterdir())):
        previous.replace(folder)
    for leftover in (previous, _beside(folder, "draft")):
        if leftover.is_symlink():
            leftover.unlink()
        shutil.rmtree(leftover, ignore_errors=True)


def _is_whole(folder: Path) -> bool:
    """Whether no file of ours has been removed or edited."""
    ours = read_json(folder / _MANIFEST).get("files")
    return ours is not None and all(
        (folder / name).is_file() and sha256_of(folder / name) == ours[name] for name in ours
    )


def _beside(folder: Path, role: str) -> Path:
    return folder.with_name(f".{folder.name}.{role}")


def _checksums(folder: Path) -> dict[str, str]:
    return {
        path.relative_to(folder).as_posix(): sha256_of(path) for path in sorted(folder.rglob("*")) if path.is_file()
    }


def _carry_over(old: Path, new: Path) -> None:
    ours = read_json(old / _MANIFEST).get("files", {})
    for path in old.rglob("*"):
        name = path.relative_to(old).as_posix()
        is_users = name not in ours and not name.startswith(".stamp-") and not os.path.lexists(new / name)
        if is_users and (path.is_symlink() or not path.is_dir()):
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, new / name, follow_symlinks=False)
