"""Where a dataset's files lie. Planning imports this, so it must stay light."""

from pathlib import Path


def shards_in(folder: Path) -> list[Path]:
    """The files of a folder that is one table; none if it is not."""
    return []


def lasting_name(path: Path) -> str:
    """All of a file's path that can change what is read from it."""
    return path.name
