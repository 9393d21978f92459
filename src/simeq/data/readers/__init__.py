"""Data files, as people save them, into typed Parquet."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

from simeq.data.readers.header import NamedOptions, possible_headers
from simeq.data.readers.packing import DAMAGE, inner_name, is_workbook, open_bytes, packing, unpacked
from simeq.data.source import ReadOptions
from simeq.errors import SimeqError

__all__ = ["can_ingest_columns", "ingest", "ingest_columns", "other_headers", "read_header"]

# Each module has `read_names` and `ingest`, and is imported only when a file needs it.
# Those whose table may lie anywhere in the file have `top_rows` too.
_BY_SIGNATURE = {b"PAR1\x15": "parquet", b"\xd0\xcf\x11\xe0": "excel", b"PK\x03\x04": "excel", b"ARROW1\0": "feather"}
_BY_SUFFIX = {
    **dict.fromkeys([".parquet", ".pq"], "parquet"),
    **dict.fromkeys([".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt"], "statistical"),
    **dict.fromkeys([".feather", ".arrow", ".ipc"], "feather"),
    **dict.fromkeys([".rds", ".rdata", ".rda"], "r_data"),
}
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def read_header(path: Path, options: ReadOptions) -> list[str]:
    """The distinct names of the columns, as `ingest` gives them."""
    with _opened(path, options) as (reader, file):
        return list(dict.fromkeys(reader.read_names(file, options)))


def other_headers(path: Path, options: ReadOptions) -> list[NamedOptions]:
    """For each row that could be the header, the options that make it so."""
    with _opened(path, options) as (reader, file):
        rows = reader.top_rows(file, options) if hasattr(reader, "top_rows") and not options.header else []
    headers = possible_headers(rows, options).values()
    return [NamedOptions(**vars(options), names=tuple(names)) for names in headers]


def ingest(path: Path, options: ReadOptions, target: Path) -> None:
    """Write what a `Shard` needs to `target`. A fault within one column is recorded there, and not raised."""
    with _opened(path, options, target) as (reader, file):
        reader.ingest(file, options, target)
        if file != path:
            from simeq.data.readers.own_copy import take_in_rows

            take_in_rows(target, file, f"{file.name}, packed with {packing(path)}")


def can_ingest_columns(path: Path) -> bool:
    return hasattr(_reader(path), "ingest_columns")


def ingest_columns(path: Path, options: ReadOptions, outline: Path, targets: Mapping[str, Path]) -> None:
    """Write what `ColumnFiles` needs for these columns. Each has the rows, values and fault that `ingest` gives it."""
    with _opened(path, options) as (reader, file):
        reader.ingest_columns(file, options, outline, targets)


@contextmanager
def _opened(path: Path, options: ReadOptions, target: Path | None = None) -> Iterator[tuple[ModuleType, Path]]:
    """The reader, and the file to give it. Text is unpacked as it is read, and other formats beforehand."""
    reader = _reader(path)
    with _damage_worded(path):
        if options.rows and not hasattr(reader, "top_rows"):
            raise SimeqError(
                f"`rows` is for text files and sheets, but every row of {path.name} is an observation. "
                "Remove the key, and choose rows with a model's `where`."
            )
        if _is_packed(path) and not reader.__name__.endswith(".delimited"):
            with unpacked(path, target) as copy:
                yield reader, copy
        else:
            yield reader, path


def _reader(path: Path) -> ModuleType:
    with _damage_worded(path):
        is_packed = _is_packed(path)
        with open_bytes(path) if is_packed else path.open("rb") as file:
            start = file.read(8)
        by_suffix = _BY_SUFFIX.get(Path(inner_name(path) if is_packed else path.name).suffix.lower(), "delimited")
        module = next((module for mark, module in _BY_SIGNATURE.items() if start.startswith(mark)), by_suffix)
        return import_module(f"{__name__}.formats.{module}")


@contextmanager
def _damage_worded(path: Path) -> Iterator[None]:
    try:
        yield
    except (*DAMAGE, OSError) as error:
        if not isinstance(error, DAMAGE) and str(error) != "Invalid data stream":  # as bz2 says it
            raise
        raise SimeqError(
            f"{path.name} is cut short or damaged, and cannot be unpacked as a {packing(path) or 'packed'} archive. "
            "Copy it again."
        ) from None


def _is_packed(path: Path) -> bool:
    """R's files and workbooks are packed too, but their readers know that."""
    try:
        kind, suffix = packing(path), path.suffix.lower()
    except OSError as error:
        raise SimeqError(f"{path.name} cannot be opened: {error.strerror}. Check the dataset's `path`.") from None
    if kind == "zip":
        return suffix not in _WORKBOOKS and not is_workbook(path)
    return bool(kind) and _BY_SUFFIX.get(suffix) != "r_data"
