"""Data files, as people save them, into typed Parquet."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

from simeq.data.source import ReadOptions
from simeq.errors import SimeqError

__all__ = ["ingest", "read_header"]

# Each module has `read_names` and `ingest`, and is imported only when a file needs it.
_BY_SIGNATURE = {b"PAR1\x15": "parquet", b"\xd0\xcf\x11\xe0": "excel"}
_BY_SUFFIX = {
    **dict.fromkeys([".parquet", ".pq"], "parquet"),
    **dict.fromkeys([".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt"], "statistical"),
}
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def read_header(path: Path, options: ReadOptions) -> list[str]:
    """The distinct names of the columns, as `ingest` gives them."""
    with _reading(path):
        return list(dict.fromkeys(_reader(path).read_names(path, options)))


def ingest(path: Path, options: ReadOptions, target: Path) -> None:
    """Write what a `Shard` needs to `target`. A fault within one column is recorded there, and not raised."""
    with _reading(path):
        _reader(path).ingest(path, options, target)


def _reader(path: Path) -> ModuleType:
    try:
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise SimeqError(f"{path.name} cannot be opened: {error.strerror}. Check the dataset's `path`.") from None
    suffix = path.suffix.lower()
    module = next((module for mark, module in _BY_SIGNATURE.items() if start.startswith(mark)), _BY_SUFFIX.get(suffix))
    if start.startswith(b"PK\x03\x04"):
        if suffix not in _WORKBOOKS:
            raise SimeqError(f"{path.name} is a zip archive. Unpack it; or, if it is a workbook, name it .xlsx.")
        module = "excel"
    return import_module(f"{__name__}.formats.{module or 'delimited'}")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    from gzip import BadGzipFile

    try:
        yield
    except (EOFError, BadGzipFile, zlib.error):
        raise SimeqError(f"{path.name} is cut short or damaged, and cannot be unpacked. Copy it again.") from None
