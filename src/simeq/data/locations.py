"""Where a dataset's files lie. Planning imports this, so it must stay light."""

import glob
import os
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from simeq.errors import SimeqError
from simeq.study.scanning import natural_order

_PARTITION = re.compile(r"[^=]+=.*", re.DOTALL)
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_PARQUET = (".parquet", ".pq", ".parq")
_NO_DATA = (".md", ".json", ".crc", ".yaml", ".yml", ".log", ".pdf", ".html", ".ini", ".db")
_NOTES = re.compile(r"(?i)readme|licen[cs]e")
# Such tables keep files whose rows were deleted or replaced, and only their log tells which.
_LOGS = {"_delta_log": "Delta", "metadata/*.metadata.json": "Iceberg", ".hoodie": "Hudi"}


def shards_in(folder: Path) -> list[Path]:
    """The files of a folder that is one table; none if it is not."""
    names = sorted(glob.glob("**", root_dir=folder, recursive=True), key=natural_order)  # noqa: PTH207  (it follows links)
    files = [folder / name for name in names if not _is_bookkeeping(Path(name)) and (folder / name).is_file()]
    shards = [path for path in files if _is_parquet(path)]
    if not shards:
        return []
    for pattern, kind in _LOGS.items():
        if any(folder.glob(pattern)):
            raise SimeqError(f"{folder} is a {kind} table, whose files may hold deleted rows. Export it as Parquet.")
    for path in sorted(set(files) - set(shards)):
        if path.suffix.lower() not in _NO_DATA and not _NOTES.match(path.name):
            raise SimeqError(
                f"{folder} holds Parquet files, but also {path.relative_to(folder)}. Move that away, or name the "
                f"files with a pattern such as {folder.name}/**/*.parquet."
            )
    return shards


def is_passed_over(path: Path, pattern: str) -> bool:
    """Whether a pattern's match is bookkeeping that only a wildcard let in. `*.csv` still takes `_2020.csv`."""
    written = Path(pattern).parts
    named = [part for part in written if part.startswith("_")]
    parts = path.parts if set(written[-1]) == {"*"} else path.parts[:-1]
    return _is_bookkeeping(Path(*(part for part in parts if not any(fnmatchcase(part, each) for each in named))))


def lasting_name(path: Path) -> str:
    """All of a file's path that can change what is read from it."""
    return "/".join([*_partition_folders(path), path.name])


def partitions(path: Path) -> dict[str, str]:
    """The columns that folders such as year=2020 give to a file, with "" for a missing value."""
    pairs = (folder.split("=", 1) for folder in _partition_folders(path))
    return {unquote(name): "" if text == _NO_VALUE else unquote(text) for name, text in pairs}


def distinct_names(paths: Sequence[Path]) -> list[str]:
    """Each path from the last folder that all share."""
    parts = [Path(os.path.normpath(path.absolute())).parts for path in paths]
    folders = zip(*(each[:-1] for each in parts), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, folders)))
    return ["/".join(each[shared:]) for each in parts]


def _partition_folders(path: Path) -> list[str]:
    folders = Path(os.path.normpath(path.absolute())).parent.parts
    return list(takewhile(_PARTITION.fullmatch, reversed(folders)))[::-1]


def _is_bookkeeping(path: Path) -> bool:
    return any(part.startswith("_") and "=" not in part for part in path.parts) or path.name.endswith("$folder$")


def _is_parquet(path: Path) -> bool:
    """Hive and Trino give their files no suffix."""
    if path.suffix.lower() in _PARQUET:
        return True
    try:
        with path.open("rb") as file:
            return file.read(4) == b"PAR1"
    except OSError as error:
        raise SimeqError(f"{path} cannot be opened: {error.strerror}.") from None
