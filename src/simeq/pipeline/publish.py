"""Puts a new report in the place of the last one, whole or not at all."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

from simeq.errors import SimeqError, listed
from simeq.pipeline import report_files
from simeq.pipeline.atomic_files import lock, write_json


def publish(
    stamp: Path, study: str, results: Path, write: Callable[[Path], list[str]], is_current: Callable[[], bool]
) -> None:
    """`write` fills an empty folder, and returns the lines of the run's summary."""
    folder = _behind_links(stamp.parent, results)
    with lock(_beside(folder, "lock")):
        _recover(folder)
        draft, previous = _beside(folder, "draft"), _beside(folder, "previous")
        try:
            draft.mkdir()
            summary = write(draft)
            files = report_files.checksums(draft)
            if not is_current():  # this job has outlived its run, and a later run has taken over
                return
            report_files.record(files, results)
            if set_aside := report_files.carry_over(folder, draft, results):
                summary.append(
                    "warning: the last report had no manifest, and these seem to be its files, so they are now in "
                    f"{report_files.SET_ASIDE}/: {listed(set_aside, 5)}"
                )
            content = {"files": files, "summary": summary, "stamp": stamp.name, "study": study}
            write_json(draft / report_files.MANIFEST, content)
            (draft / stamp.name).touch()
            if folder.exists():
                folder.rename(previous)
            draft.rename(folder)
        finally:
            _recover(folder)


def settle(place: Path, stamp: str, results: Path) -> None:
    """Before a run: restore a report that was being replaced, and have one that is not current made again."""
    folder = _behind_links(place, results)
    if folder.parent.is_dir() or place.is_symlink():
        with lock(_beside(folder, "lock")):
            _recover(folder)
            if place.is_symlink():
                folder.mkdir(exist_ok=True)
            if not report_files.is_current(folder, stamp):
                (folder / stamp).unlink(missing_ok=True)


def summary(folder: Path) -> list[str]:
    return report_files.manifest(folder).get("summary", [])


def _behind_links(place: Path, results: Path) -> Path:
    folder = Path(os.path.realpath(place))
    if os.path.ismount(folder) or any(each.resolve().is_relative_to(folder) for each in (results, place.parent)):
        raise SimeqError(
            f"{place} leads to {folder}, which cannot be replaced whole, as a report's folder is. "
            "Link it to a folder of its own."
        )
    return folder


def _recover(folder: Path) -> None:
    """Undo what an interrupted `publish` left."""
    previous = _beside(folder, "previous")
    if previous.is_dir() and not (folder.is_dir() and any(folder.iterdir())):
        previous.replace(folder)
    for leftover in (previous, _beside(folder, "draft")):
        if leftover.is_symlink():
            leftover.unlink()
        shutil.rmtree(leftover, ignore_errors=True)


def _beside(folder: Path, role: str) -> Path:
    return folder.with_name(f".{folder.name}.{role}")
