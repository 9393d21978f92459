"""Finds the files that a study names."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from simeq.data.locations import is_passed_over, shards_in
from simeq.errors import SimeqError, suggestion
from simeq.shared import limits
from simeq.study.scanning import natural_order


def data_files(patterns: Sequence[str], folder: Path) -> list[Path]:
    """Paths and globs, relative to the study's folder."""
    found: dict[Path, Path] = {}
    for written in patterns:
        for path in _matches(written, folder):
            if path.resolve() in found:
                raise SimeqError(f"the data file {path} is listed twice, so its rows would count twice. Remove one.")
            found[path.resolve()] = path
    return list(found.values())


def shown(path: Path, folder: Path) -> str:
    """A path without the parts that depend on where the study lies."""
    relative = os.path.relpath(path, folder)
    return relative if relative.count("..") <= 2 else path.name


def templates(written: str | None, folder: Path) -> dict[str, str]:
    if written is None:
        return {}
    home = folder / written.replace("\\", "/")
    if not home.is_dir():
        raise SimeqError(f"templates: there is no folder {home}. Its path is relative to the study file.")
    found = {}
    # A template's text can reach the report, so a stranger's study must not make any other file one.
    for path in sorted(path for path in home.glob("[!.]*.j2") if path.is_file() or path.is_symlink()):
        target = Path(os.path.realpath(path))
        if target.suffix != ".j2" or not target.is_file():
            raise SimeqError(f"templates: {path} is a link to {target}, which is not a file that ends in .j2.")
        if path.stat().st_size > limits.STUDY_BYTES:
            raise SimeqError(f"templates: {path} is larger than the limit of {limits.STUDY_BYTES:,} bytes.")
        try:
            found[path.name] = path.read_text(encoding="utf-8-sig")
        except UnicodeDecodeError:
            raise SimeqError(f"templates: {path} is not UTF-8 text. Save it as UTF-8.") from None
    if not found:
        raise SimeqError(f"templates: {home} has no file that ends in .j2, such as index.html.j2.")
    return found


def as_path(written: str) -> str:
    if "\0" in written or len(written) > 1000:
        raise SimeqError("`path` is not a path. Name a data file, relative to the study file.")
    if re.match(r"[a-z][a-z0-9+]+://", written):
        raise SimeqError(f"{written} is in remote storage, and a `path` must be local. Have a rule fetch it first.")
    return os.path.expanduser(written.replace("\\", "/"))  # noqa: PTH111  (Path raises on an unknown user)


def _matches(written: str, folder: Path) -> list[Path]:
    pattern = as_path(written)
    if os.path.isfile(folder / pattern):  # noqa: PTH113  (Path raises on a name that is too long)
        return [folder / pattern]
    if os.path.isdir(folder / pattern) and (shards := shards_in(folder / pattern)):  # noqa: PTH112
        return shards
    names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207  (Path takes no absolute pattern)
    kept = (name for name in sorted(names, key=natural_order) if not is_passed_over(Path(name), pattern))
    paths = [folder / name for name in kept if (folder / name).is_file()]
    if paths:
        return paths
    wanted = folder / pattern
    if names == [pattern]:
        raise SimeqError(
            f"{wanted} is not a regular file. For the files of a folder, write {pattern.rstrip('/')}/*.csv."
        )
    hint = suggestion(wanted.name, glob.glob("*", root_dir=wanted.parent))  # noqa: PTH207
    raise SimeqError(f"there is no data file {wanted}.{hint} A `path` is relative to the study file.")
