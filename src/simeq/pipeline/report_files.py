"""Which files in a report's folder are simeq's. Any other is the user's, and is kept."""

import json
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from simeq.errors import SimeqError
from simeq.pipeline.fingerprints import digest, sha256_of

MANIFEST = ".manifest.json"
SET_ASIDE = "superseded"
_LEDGER = "published.txt"  # in the cache: a line for each file, with each content, that any report has had


def manifest(folder: Path) -> dict[str, Any]:
    """Of any release, since it tells which files may be removed. Empty if there is none."""
    with suppress(OSError, ValueError):
        content = json.loads((folder / MANIFEST).read_bytes())
        if isinstance(content, dict) and isinstance(content.get("files"), dict):
            return content
    return {}


def checksums(folder: Path) -> dict[str, str]:
    return {
        path.relative_to(folder).as_posix(): sha256_of(path) for path in sorted(folder.rglob("*")) if path.is_file()
    }


def is_current(folder: Path, stamp: str) -> bool:
    """Whether this is the report with that stamp, and no file of it has been removed, edited or replaced."""
    found = manifest(folder)
    return found.get("stamp") == stamp and all(
        (folder / name).is_file() and sha256_of(folder / name) == checksum for name, checksum in found["files"].items()
    )


def record(files: dict[str, str], results: Path) -> None:
    """A manifest may be lost, or be overwritten by an older one."""
    new = {digest(*item) for item in files.items()} - _recorded(results)
    with (results / _LEDGER).open("a") as ledger:
        ledger.writelines(f"\n{line}" for line in sorted(new))


def carry_over(old: Path, new: Path, results: Path) -> list[str]:
    """Copy the user's files. Returns those that only seem to be an earlier report's, which are set aside."""
    listed, recorded = manifest(old).get("files", {}), _recorded(results)
    suspects = set() if listed else _named_by_report(old)
    set_aside = []
    for path in sorted(old.rglob("*")):
        name = path.relative_to(old).as_posix()
        target = new / name
        if os.path.lexists(target):
            if path.is_symlink():
                raise SimeqError(
                    f"{path} is a symbolic link, and its target would keep the old numbers. "
                    "Remove it: link the report's whole folder, or link to the report from elsewhere."
                )
            continue
        if path.is_dir() and not path.is_symlink():
            if not any(path.iterdir()):
                target.mkdir(parents=True)
            continue
        is_plain = path.is_file() and not path.is_symlink()
        if name in listed or name.startswith(".stamp-") or (is_plain and digest(name, sha256_of(path)) in recorded):
            continue
        if name in suspects:
            target = new / SET_ASIDE / name
            set_aside.append(name)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, target, follow_symlinks=False)
    return set_aside


def _recorded(results: Path) -> set[str]:
    path = results / _LEDGER
    return set(path.read_text(errors="replace").split()) if path.is_file() else set()


def _named_by_report(folder: Path) -> set[str]:
    names: set[str] = set()
    if (folder / "provenance.json").is_file():
        with suppress(OSError):
            page = (folder / "index.html").read_text(encoding="utf-8", errors="replace")
            names.update(map(unquote, re.findall(r'href="([^"#]+)"', page)))
        with suppress(OSError, TypeError, ValueError):
            charts = json.loads((folder / "figures" / "checksums.json").read_bytes())
            names.update(f"figures/{chart}.{extension}" for chart in charts for extension in ("svg", "pdf"))
    return names
